//! A box of the data, some of its frames, and the windows of several cameras.

use super::*;

/// A window of a linear flow, in mm, whose u grows with the frame. Its own x starts `shift` too low.
fn window(left: f64, spacing: f64, shift: f64, frame: u32) -> String {
    let row = |node: u32| {
        let (x, y) = (left + spacing * f64::from(node % 11), spacing * f64::from(node / 11));
        format!("{},{y},{},{}\n", x - shift, f64::from(frame) + 1.0 + x / 10.0, -y / 10.0)
    };
    format!("x [mm],y [mm],u [m/s],v [m/s]\n{}", (0..66).map(row).collect::<String>())
}

#[test]
fn a_crop_keeps_the_box_of_any_mesh() {
    let folder = Folder::new();
    folder.write("piv.csv", window(0.0, 1.0, 0.0, 0));
    for extension in ["vti", "vtr", "vts", "vtu", "vtp"] {
        folder.run(&format!("convert piv.csv --output=piv.{extension}"));
        for crop in ["0.002,0.005,0.001,0.0035", "0.005,0.002,0.001,0.0035,0,0"] {
            let found = Converted::by(&folder, &format!("convert piv.{extension} --crop={crop}"));
            assert_eq!([found.rows.len(), found.distinct("x")], [12, 4], "{extension}");
            assert!(found.miss("velocity_x", |x, _| 1.0 + 100.0 * x) < 1e-12);
        }
    }
    assert_refused(&folder, "info piv.csv --crop=2,5,1,3", "span x 0 to 0.01,");
}

#[test]
fn every_box_may_be_given_by_four_numbers() {
    let folder = Folder::new();
    folder.write("piv.csv", window(0.0, 1.0, 0.0, 0));
    folder.write("floor.dat", "-1 0\n0.5 0\n2 0\n");
    for command in [
        "grid piv.csv --spacing=0.001 --bounds=0,0.004,0,0.003",
        "pressure piv.csv --density=1 --viscosity=0 --reference-speed=1 --bernoulli-region=0,0.004,0,0.003",
        "fit-grid floor.dat --spacing=0.25 --bounds=0,1,0,1",
    ] {
        let [four, six] = ["", ",0,0"].map(|depth| Converted::by(&folder, &format!("{command}{depth}")).rows);
        assert!(!four.is_empty() && format!("{four:?}") == format!("{six:?}"), "{command}");
    }
}

#[test]
fn a_range_and_a_stride_leave_the_frames_their_times() {
    let folder = Folder::new();
    (0..10).for_each(|frame| folder.write(&format!("f{frame}.csv"), window(0.0, 1.0, 0.0, frame)));
    let chosen = "f*.csv --frame-rate=1000 --frame-range=2,8 --frame-stride=3";
    assert!(folder.run(&format!("info {chosen}")).contains("3 steps from 0.002 to 0.008 s"));
    folder.run(&format!("convert {chosen} --output=some.pvd"));
    let solve =
        |input: &str| Converted::by(&folder, &format!("pressure {input} --density=1 --viscosity=0 --time=0.005"));
    let all = solve("f*.csv --frame-rate=1000").column("pressure");
    for input in [chosen, "some.pvd --frame-rate=1000"] {
        assert!(
            largest(solve(input).column("pressure").iter().zip(&all).map(|(a, b)| (a - b).abs())) < 1e-6,
            "{input}"
        );
    }
    assert_refused(&folder, "info f*.csv --frame-range=10,20", "numbered 0 to 9");
    let tracks: String = (0..10).map(|frame| format!("7,{frame},{frame}.5,1\n")).collect();
    let found =
        Converted::of(format!("track_id,frame,x,y\n{tracks}"), "--frame-rate=10 --frame-range=1,5 --frame-stride=2");
    assert_eq!(found.column("time"), [0.1, 0.3, 0.5]);
}

#[test]
fn a_stored_part_counts_from_the_start_of_its_record_at_a_rate_that_is_given_later() {
    let folder = Folder::new();
    (0..8).for_each(|frame| folder.write(&format!("f{frame}.csv"), window(0.0, 1.0, 0.0, frame)));
    folder.run("convert f*.csv --frame-range=2,7 --output=part.pvd");
    for (name, range, times) in
        [("all", "", "from 0.02 to 0.07 s"), ("late", "--frame-range=1,5", "from 0.03 to 0.07 s")]
    {
        folder.run(&format!("pressure part.pvd {range} --frame-rate=100 --density=1 --output={name}.pvd"));
        let report = folder.run(&format!("info {name}.pvd"));
        assert!(report.contains(times), "{report}");
    }
}

#[test]
fn the_windows_of_cameras_make_one_field_however_their_files_are_named() {
    let namings: [fn(u32, u32) -> String; 2] =
        [|camera, frame| format!("c{camera}_{frame}.csv"), |camera, frame| format!("c{frame}_{camera}.csv")];
    for name in namings {
        for (shift, offsets) in [(0.0, ""), (7.3, "--camera-offsets=0.0073,0")] {
            let folder = Folder::new();
            for frame in 0..3 {
                folder.write(&name(1, frame), window(0.0, 1.0, 0.0, frame));
                folder.write(&name(2, frame), window(7.3, 1.2, shift, frame));
            }
            let found = Converted::by(
                &folder,
                &format!("convert c?_?.csv --cameras=2 {offsets} --frame-rate=1 --time=2 --crop=0,1,0,0.005"),
            );
            found.assert_calm();
            assert_eq!([found.distinct("x"), found.distinct("y")], [20, 6]);
            assert!(
                found.miss("velocity_x", |x, _| 3.0 + 100.0 * x) < 1e-9
                    && found.miss("velocity_y", |_, y| -100.0 * y) < 1e-9
            );
        }
    }
}

#[test]
fn cameras_that_disagree_are_blended_without_a_step_and_reported() {
    let folder = Folder::new();
    folder.write("left.csv", window(0.0, 1.0, 0.0, 0));
    folder.write("right.csv", window(6.0, 1.0, 0.0, 1));
    let found = Converted::by(&folder, "convert left.csv right.csv --cameras=2");
    found.assert_says("warning: where the windows overlap");
    let row = &found.column("velocity_x")[..17];
    assert!(largest(row.windows(2).map(|pair| (pair[1] - pair[0]).abs())) < 0.1 + 0.21, "{row:?}");
    assert_refused(&folder, "info left.csv right.csv --cameras=3", "cannot be shared among 3 cameras");
}

#[test]
fn clean_voids_a_bad_border_by_speed_by_quality_or_by_a_polygon() {
    let folder = Folder::new();
    let row = |node: u32| {
        let (x, y) = (node % 12, node / 12);
        let is_bad = x < 3 || (x, y) == (7, 4);
        format!(
            "{x},{y},{},0,{}\n",
            if is_bad { 9.0 } else { 1.0 + 0.1 * f64::from(y) },
            if is_bad { 0.2 } else { 0.9 }
        )
    };
    folder.write("piv.csv", format!("x,y,u,v,correlation\n{}", (0..108).map(row).collect::<String>()));
    let cleaned = |options: &str| Converted::by(&folder, &format!("clean piv.csv {options}"));
    assert_eq!(cleaned("").valid(), 108);
    for options in
        ["--max-speed=5", "--quality-array=correlation --min-quality=0.5", "--void-polygon=-1,-1,2.5,-1,2.5,9,-1,9"]
    {
        let found = cleaned(options);
        let lone = 4 * 12 + 7;
        assert!(found.valid() == 81 && (found.column("velocity_x")[lone] - 1.4).abs() < 1e-9, "{options}");
        assert_eq!([0, lone, lone + 1].map(|node| found.column("replaced")[node]), [3.0, 1.0, 0.0]);
    }
    for options in ["--min-speed=5", "--quality-array=correlation --max-quality=0.5"] {
        assert_eq!(cleaned(&format!("{options} --outliers=keep")).valid(), 28);
    }
    assert_refused(&folder, "clean piv.csv --min-quality=1 --output=c.vti", "quality-array");
    assert_refused(&folder, "clean piv.csv --max-speed=0.1 --output=c.vti", "no vector is left");
}
