//! Files written to their formats' own rules, with the values that they stand for.

use super::*;

const VARIABLES: &str = "VARIABLES = \"X\", \"Y\", \"U\", \"V\"\n";

/// The field that most of these files hold.
fn field(x: f64, y: f64) -> [f64; 4] {
    [x, y, 5.0 + 0.5 * x, 9.0 - 0.5 * y]
}

fn in_lines(numbers: impl IntoIterator<Item = f64>, a_line: usize) -> String {
    let words: Vec<String> = numbers.into_iter().map(|number| number.to_string()).collect();
    words.chunks(a_line).map(|line| line.join(" ") + "\n").collect()
}

fn by_point(a_line: usize) -> String {
    in_lines(nodes().flat_map(|(x, y)| field(x, y)), a_line)
}

fn by_block(a_line: usize) -> String {
    in_lines((0..4).flat_map(|variable| nodes().map(move |(x, y)| field(x, y)[variable])), a_line)
}

#[track_caller]
fn assert_is_the_field(found: &Converted) {
    let misses = [found.miss("velocity_x", |x, y| field(x, y)[2]), found.miss("velocity_y", |x, y| field(x, y)[3])];
    assert!(found.rows.len() == 12 && found.distinct("x") == 4 && largest(misses) < 1e-6, "{:?}", found.rows);
}

#[test]
fn tecplots_unstated_packing_is_told_by_the_numbers() {
    for a_line in [1, 3, 4, 5, 8, 12, 48] {
        for numbers in [by_point(a_line), by_block(a_line)] {
            let found = Converted::of(format!("{VARIABLES}ZONE I=4, J=3\n{numbers}"), "");
            assert_is_the_field(&found);
            found.assert_calm();
        }
    }
    Converted::of(format!("{VARIABLES}ZONE I=12\n{}", by_block(5)), "")
        .assert_says("warning: the zone states no packing");
}

#[test]
fn tecplots_other_records_are_not_taken_for_the_zones() {
    let quads = "1 2 6 5\n2 3 7 6\n3 4 8 7\n5 6 10 9\n6 7 11 10\n7 8 12 11\n";
    for (header, after) in [
        ("ZONE I=4, J=3, F=POINT\nAUXDATA K=\"0.41\"\nAUXDATA Zone=\"wake\"", ""),
        ("GEOMETRY X=0, Y=0, T=CIRCLE, CS=GRID\n0.5\nZONE I=4, J=3, F=POINT", ""),
        ("ZONE T=Text, I=\n4, J=3, F=POINT", "GEOMETRY X=0, Y=0, T=LINE\n1\n2\n0 0\n1 1\n"),
        ("ZONE N=12, E=6, F=FEPOINT", quads),
        ("ZONE I=12, J=2, F=FEPOINT", "1 2 6\n2 3 7\n"),
        ("ZONE I=4, J=3, F=POINT", "ZONE T=\"body\", I=2, F=POINT\n5 5 0 0\n6 6 0 0\n"),
    ] {
        assert_is_the_field(&Converted::of(format!("{VARIABLES}{header}\n{}{after}", by_point(4)), ""));
    }
}

#[test]
fn a_static_zone_leaves_the_others_their_times() {
    let timed = |time| format!("ZONE I=4, J=3, F=POINT, STRANDID=1, SOLUTIONTIME={time}\n{}", by_point(4));
    for stated in ["", ", STRANDID=0, SOLUTIONTIME=0"] {
        let folder = Folder::new();
        let body = format!("ZONE I=2, J=2, F=POINT{stated}\n5 5 0 0\n6 5 0 0\n5 6 0 0\n6 6 0 0\n");
        folder.write("all.dat", format!("{VARIABLES}{body}{}{}{}", timed(1), timed(2), timed(3)));
        assert!(folder.run("info all.dat").contains("3 steps from 1 to 3"));
        let found = Converted::by(&folder, "convert all.dat --time=2");
        assert_is_the_field(&found);
        found.assert_says("warning: 1 zone(s)");
    }
}

#[test]
fn components_are_found_under_wrapped_scaled_and_indexed_names() {
    for header in [
        "\"x\n[m]\",\"y\r\n[m]\",\"u\n[m/s]\",\"v\n[m/s]\"",
        "x/H,y/H,u/U_in,v/U_in",
        "x/delta,y/delta,U/U0,V/U0",
        "X (m),Y (m),Velocity[i] (m/s),Velocity[j] (m/s)",
        "Position[X],Position[Y],Velocity[i],Velocity[j]",
    ] {
        assert_is_the_field(&Converted::of(format!("{header}\n{}", by_point(4).replace(' ', ",")), ""));
    }
    let scaled = format!("x y u/U v/U uu/U^2 vv/U^2 uv/U^2 du/dx\n{}", by_point(4).replace('\n', " 4 2 -1 7\n"));
    assert_eq!(Converted::of(scaled, "").column("reynolds_stress_xy")[0], -1.0);
}

#[test]
fn a_column_that_marks_bad_vectors_is_applied_or_warned_of() {
    let marked = |header: &str, good: &str, bad: &str| {
        let row = |x, y| format!("{x} {y} {} 2 {}\n", 1.0 + y, if (x, y) == (1.0, 1.0) { bad } else { good });
        Converted::of(header.to_string() + &each_node(row), "")
    };
    let prana = "VARIABLES = X Y U V Eval\nZONE I=4 J=3\n";
    for (header, good, bad) in [
        (prana, "0", "-1"),
        (prana, "0", "200"),
        ("", "0.63", "-1"),
        ("", "1", "-1"),
        ("", "1", "0"),
        ("", "0 2.31", "1 2.31"),
        ("", "2.31 0", "2.31 1"),
    ] {
        let found = marked(header, good, bad);
        assert!(found.valid() == 11 && found.column("velocity_x")[5].is_nan(), "{header}{good}: {}", found.said);
    }
    for name in ["is_outlier", "vector_flag", "Rejected"] {
        marked(&format!("x y u v {name}\n"), "0", "1").assert_says(&format!("warning: column '{name}' is not applied"));
    }
    marked("x y u v state_flag\n", "good", "bad").assert_says("is not applied");
    marked("", "0.3", "-0.2").assert_says("if it is the third component");
}

/// A legacy VTK grid that lists its points, with y running fastest and downwards.
fn listed_grid(title: &str, arrays: &str) -> String {
    let points = in_lines(turned_nodes().flat_map(|(x, y)| [x, y, 0.0]), 3);
    format!(
        "# vtk DataFile Version 3.0\n{title}\nASCII\nDATASET STRUCTURED_GRID\nDIMENSIONS 3 4 1\nPOINTS 12 float\n{points}POINT_DATA 12\n{arrays}"
    )
}

fn turned_nodes() -> impl Iterator<Item = (f64, f64)> {
    (0..12).map(|node| (f64::from(node / 3), f64::from(2 - node % 3)))
}

fn vectors(name: &str, factor: f64) -> String {
    let vector = |(x, y)| [factor * field(x, y)[2], factor * field(x, y)[3], 0.0];
    format!("VECTORS {name} float\n{}", in_lines(turned_nodes().flat_map(vector), 3))
}

fn scalars(name: &str, value: impl Fn(f64, f64) -> f64) -> String {
    format!("SCALARS {name} float\nLOOKUP_TABLE default\n{}", in_lines(turned_nodes().map(|(x, y)| value(x, y)), 6))
}

#[test]
fn an_even_grid_that_lists_its_points_is_an_image_and_its_only_vector_the_velocity() {
    let folder = Folder::new();
    let cells = "CELL_DATA 6\nSCALARS place float\nLOOKUP_TABLE default\n10 0 11 1 12 2\n";
    folder.write("even.vtk", listed_grid("", &(vectors("flow", 1.0) + &vectors("Normals", 2.0) + cells)));
    assert!(folder.run("info even.vtk").contains("4 x 3 x 1 nodes, an image grid"));
    let found = Converted::by(&folder, "convert even.vtk");
    assert_is_the_field(&found);
    found.assert_says("'flow' is the only vector array");
    assert_eq!([0, 3, 8, 11].map(|corner| found.column("place")[corner]), [0.0, 2.0, 10.0, 12.0]);
    folder.write("bent.vtk", listed_grid("", &vectors("flow", 1.0)).replace("\n1 1 0\n", "\n1.05 1 0\n"));
    assert!(folder.run("info bent.vtk").contains("a curvilinear grid"));
}

#[test]
fn pivlabs_vtk_is_in_the_units_of_its_title() {
    let in_pixels = listed_grid("VTK from PIVlab [px/frame]", &vectors("velocity_vectors", 0.25));
    assert_is_the_field(&Converted::of(&in_pixels, "--scale=1 --pulse-separation=0.25"));
    let folder = Folder::new();
    folder.write("piv.vtk", in_pixels);
    assert_refused(&folder, "info piv.vtk --scale=1e-4", "pulse-separation");
}

#[test]
fn a_unit_reaches_every_array_that_has_it_or_the_run_is_refused() {
    let folder = Folder::new();
    folder.write("two.vtk", listed_grid("", &(vectors("raw", 1e3) + &vectors("tidy", 1e3))));
    assert_refused(&folder, "info two.vtk --velocity-unit=mm/s", "cannot be applied to 'raw', 'tidy'");
    for command in ["clean two.vtk --velocity-array=tidy --outliers=keep", "convert two.vtk --columns=velocity=tidy"] {
        let found = Converted::by(&folder, &format!("{command} --velocity-unit=mm/s"));
        assert_is_the_field(&found);
        found.assert_says("cannot be applied to 'raw',");
    }
    let arrays = vectors("velocity", 1e3) + &vectors("measured_velocity", 1e3) + &scalars("speed", |_, _| 2e3);
    let found = Converted::of(listed_grid("", &arrays), "--velocity-unit=mm/s");
    assert_eq!((found.column("measured_velocity_x"), found.column("speed")[0]), (found.column("velocity_x"), 2.0));
}

#[test]
fn a_mask_in_a_vtk_file_is_warned_of_until_it_is_named() {
    let text = listed_grid("", &(vectors("velocity", 1.0) + &scalars("mask", |x, _| f64::from(x == 0.0))));
    Converted::of(&text, "").assert_says("warning: array 'mask' is not applied");
    let found = Converted::of(&text, "--columns=invalid=mask");
    found.assert_calm();
    assert_eq!(found.valid(), 9);
}

#[test]
fn openfoams_stresses_go_with_its_mean_and_its_pressure_is_over_the_density() {
    let folder = Folder::new();
    let uniform = format!("VECTORS UMean float\n{}", "1 0 0\n".repeat(12));
    let stress = format!("TENSORS6 UPrime2Mean float\n{}", "0.1 0.1 0.1 0 0 0\n".repeat(12));
    folder.write("foam.vtk", listed_grid("", &(vectors("U", 1.0) + &uniform + &stress + &scalars("p", |_, _| 2.0))));
    let found = Converted::by(&folder, "pressure foam.vtk --density=1 --viscosity=0");
    found.assert_says("UMean is taken as the velocity");
    assert!(found.miss("pressure", |_, _| 0.0) < 1e-9);
    folder.write("floor.dat", "0 0\n1.5 0\n3 0\n");
    for (options, pressure) in [("", 2000.0), ("--pressure-array=p", 2.0)] {
        let found = Converted::by(&folder, &format!("surface foam.vtk --wall=floor.dat --density=1000 {options}"));
        assert!(found.miss("pressure", |_, _| pressure) < 1e-6, "{:?}", found.column("pressure"));
    }
}

#[test]
fn a_component_with_no_name_does_not_end_the_metadata() {
    let metadata =
        "\nMETADATA\nCOMPONENT_NAMES\n\n\nw\nINFORMATION 1\nNAME L2_NORM_RANGE LOCATION vtkDataArray\nDATA 2 0 1\n\n";
    let found =
        Converted::of(listed_grid("", &(vectors("velocity", 1.0) + metadata + &scalars("after", |x, _| x))), "");
    assert_eq!(found.miss("after", |x, _| x), 0.0);
}

fn image_xml(attributes: &str, extent: &str, arrays: &str) -> String {
    format!(
        "<VTKFile type=\"ImageData\"><ImageData {attributes} WholeExtent=\"{extent}\"><Piece Extent=\"{extent}\">\
         <PointData>{arrays}</PointData></Piece></ImageData></VTKFile>"
    )
}

#[test]
fn time_steps_inside_a_file_and_a_list_of_files_are_series() {
    let folder = Folder::new();
    let array = |name, steps, value| {
        format!("<DataArray type=\"Float64\" Name=\"{name}\" {steps} format=\"ascii\">{value} {value}</DataArray>")
    };
    let versions = [("f", "0", 1), ("f", "1", 2), ("f", "2", 3), ("g", "0", 7)];
    let arrays: String =
        versions.map(|(name, step, value)| array(name, format!("TimeStep=\"{step}\""), value)).concat();
    folder.write("steps.vti", image_xml("TimeValues=\"\n0\n0.1\n0.2\n\"", "0 1 0 0 0 0", &arrays));
    for value in 1..=3 {
        let arrays = array("f", String::new(), value) + &array("g", String::new(), 7);
        folder.write(&format!("{value}.vti"), image_xml("", "0 1 0 0 0 0", &arrays));
    }
    let entries = r#"{"name": "3.vti", "time": 0.2}, {"name": "1.vti", "time": 0}, {"name": "2.vti", "time": 0.1},"#;
    folder.write("all.vti.series", format!(r#"{{"file-series-version": "1.0", "files": [{entries}]}}"#));
    for input in ["steps.vti", "all.vti.series"] {
        for (time, value) in [(0.0, 1.0), (0.1, 2.0), (0.2, 3.0)] {
            let found = Converted::by(&folder, &format!("convert {input} --time={time}"));
            assert_eq!([found.column("f")[0], found.column("g")[0]], [value, 7.0], "{input}");
        }
    }
    assert_refused(&folder, "convert all.vti.series --time=0 --output=2.vti", "is an input");
}

#[test]
fn a_size_that_a_file_merely_claims_is_refused() {
    let folder = Folder::new();
    let wide = r#"<DataArray type="Float32" Name="a" NumberOfComponents="1000000000000" format="ascii"></DataArray>"#;
    let legacy = "# vtk DataFile Version 3.0\n\nASCII\nDATASET POLYDATA\nPOINTS 0 float\nPOINT_DATA 0\nFIELD f 1\na 99999999999 0 float\n";
    for (text, words) in [
        (image_xml("", "0 -1 0 -1 0 -1", wide), "claims 1000000000000 components"),
        (legacy.into(), "claims 99999999999 components"),
        (image_xml("", "0 200000000 0 0 0 0", ""), "holds no values"),
        (format!("{VARIABLES}ZONE I=4, J=3, F=BLOCK\n240000000*1\n"), "more often than the zone has room for"),
        (format!("{VARIABLES}ZONE I=60000000, F=BLOCK\n240000000*1\n"), "more often than the zone has room for"),
    ] {
        folder.write("huge", text);
        assert_refused(&folder, "convert huge --output=out.csv", words);
    }
}

#[test]
fn a_warning_is_heard_from_any_frame() {
    let folder = Folder::new();
    for frame in 0..4 {
        let flag = |x: f64| u8::from(frame == 2 && x == 1.0);
        folder.write(
            &format!("f{frame}.csv"),
            format!("x,y,u,v,flag\n{}", each_node(|x, y| format!("{x},{y},1,0,{}\n", flag(x)))),
        );
    }
    let said = folder.run("statistics f*.csv --output=mean.vti");
    assert!(said.contains("warning: f2.csv: column 'flag' is not applied"), "{said}");
}

#[test]
fn a_wall_far_larger_than_the_field_costs_no_more_than_one_that_fits() {
    let folder = Folder::new();
    folder.write("p.vtk", listed_grid("", &scalars("pressure", |x, _| x)));
    folder.write("wall.dat", "0.5 0.5\n1e12 0.5\n1e12 1e12\n0.5 1e12\n0.5 0.5\n");
    folder.write("wall.obj", "v -1e12 -1e12 -1e11\nv 1e12 -1e12 -1e11\nv 0 1e12 1e11\nf 1 2 3\n");
    for wall in ["wall.dat", "wall.obj"] {
        let run = folder.attempt(&format!("surface p.vtk --wall={wall} --output=out.vtp"));
        assert!([0, 1, 2].contains(&run.status) && !run.text.contains("fault in"), "{}", run.text);
    }
}
