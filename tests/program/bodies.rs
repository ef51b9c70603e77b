//! Walls that are named in words, placed and moved.

use std::f64::consts::PI;

use barotrace::Dataset;

use crate::support::*;

pub fn body(settings: &str, time: Option<f64>) -> Dataset {
    apply("body", settings, &[], time).unwrap().0.remove(0)
}

/// The size of a body, from its buoyancy in a pressure that falls with y.
fn displaced(field: Dataset, wall: Dataset) -> f64 {
    let field = sampled(field, "pressure", |[_, y, _]| [-y]);
    let (outputs, _) = apply("surface", "", &[("input", &[field]), ("wall", &[wall])], None).unwrap();
    values(&outputs[1], "pressure_y")[0]
}

#[test]
fn each_shape_has_its_size() {
    let plane = image([61, 61, 1], [-1.5, -1.5, 0.0], [1.5, 1.5, 0.0]);
    let volume = image([13; 3], [-1.5; 3], [1.5; 3]);
    // The integral of the thickness polynomial.
    let section = 0.680_883 * 0.12;
    for (shape, field, size) in [
        ("circle:0.2,-0.1,0.5", &plane, PI / 4.0),
        ("ellipse:0,0,1,0.25", &plane, PI / 4.0),
        ("rectangle:-1,0.5,0,0.4", &plane, 0.6),
        ("naca0012", &plane, section),
        ("NACA2412", &plane, section),
        ("sphere:0.1,0,0,1", &volume, 4.0 * PI / 3.0),
    ] {
        let found = displaced(field.clone(), body(&format!("shape={shape}"), None));
        assert!((found / size - 1.0).abs() < 3e-3, "{shape}: {found}, not {size}");
    }
}

#[test]
fn a_shape_stands_for_a_file_and_a_mistyped_one_says_how_it_is_written() {
    let folder = Folder::new();
    folder.run("fit-grid circle:0,0,0.5 --spacing=0.2 --output=grid.vts");
    folder.write("r.toml", "version = 1\n[[step]]\nfilter = 'convert'\ninput = 'naca0012'\noutput = 'wing.vtp'");
    folder.run("run r.toml");
    for (shape, said) in [("circle:0,0", "circle:X,Y,RADIUS"), ("cirle:0,0,1", "'circle'?"), ("naca012", "four digits")]
    {
        let run = folder.attempt(&format!("pressure grid.vts --density=1 --wall={shape} --output=p.vts"));
        assert!(run.status == 2 && run.text.contains(said), "{}", run.text);
    }
}

#[test]
fn a_recorded_wall_keeps_the_side_that_the_fluid_is_on() {
    let field = sampled(image([41, 41, 1], [-2.0, -2.0, 0.0], [2.0, 2.0, 0.0]), "velocity", |[x, y, _]| [-y, x, 0.0]);
    let tank = [body("shape=circle:0,0,1.5", None)];
    let settings = "density=1 fluid-side=inside body-force=0,-1,0";
    let (solved, _) = apply("pressure", settings, &[("input", &[field]), ("wall", &tank)], None).unwrap();
    let (outputs, _) = apply("surface", "", &[("input", &solved)], None).unwrap();
    let weight = -values(&outputs[1], "pressure_y")[0];
    assert!((weight / (PI * 1.5 * 1.5) - 1.0).abs() < 0.01, "{weight}");
}

#[test]
fn the_wall_has_the_pressure_that_any_force_on_the_fluid_makes() {
    let still = sampled(image([21, 21, 1], [-2.0, -2.0, 0.0], [2.0, 2.0, 0.0]), "velocity", |_| [0.0; 3]);
    let field = sampled(sampled(still, "lift", |_| [0.0, -1.0, 0.0]), "rho", |_| [1.0]);
    let cylinder = [body("shape=circle:0,0,1", None)];
    // Each makes the pressure fall by one for each unit of y, on average over the cylinder.
    let forces = [
        "body-force=0,-1,0",
        "body-force-array=lift",
        "body-force=0,-1,0 density-array=rho",
        "frame-rotation=0,0,1 frame-centre=0,1,0",
    ];
    for force in forces {
        let inputs: [(&str, &[Dataset]); 2] = [("input", std::slice::from_ref(&field)), ("wall", &cylinder)];
        let (solved, _) = apply("pressure", &format!("density=1 {force}"), &inputs, None).unwrap();
        for method in ["auto", "kernel"] {
            let (outputs, _) = apply("surface", &format!("method={method}"), &[("input", &solved)], None).unwrap();
            let buoyancy = values(&outputs[1], "pressure_y")[0];
            assert!((buoyancy / PI - 1.0).abs() < 0.005, "{force}, {method}: {buoyancy}");
        }
    }
}

#[track_caller]
fn assert_at(found: [f64; 3], exact: [f64; 3]) {
    assert!((0..3).all(|axis| (found[axis] - exact[axis]).abs() < 1e-9), "{found:?}, not {exact:?}");
}

#[test]
fn a_wall_is_scaled_turned_and_moved_and_its_chord_follows() {
    let placement = "wall-scale=2 wall-turn=-30 wall-pivot=0.25,0,0 wall-move=-1,0.1,0";
    let inputs = [
        ("input", &[sampled(image([61, 61, 1], [-1.5, -1.5, 0.0], [1.5, 1.5, 0.0]), "pressure", |_| [1.0])][..]),
        ("wall", &[body("shape=naca0012", None)]),
    ];
    let wing = apply("surface", placement, &inputs, None).unwrap().0.remove(0);
    assert_at(points(&wing)[0], [-0.5 + 1.5 * 0.75f64.sqrt(), 0.1 - 0.75, 0.0]);
    for (point, [x, y, _]) in points(&inputs[1].1[0]).into_iter().enumerate() {
        assert!((values(&wing, "x_over_c")[point] - x).abs() < 1e-9);
        assert!(y.abs() < 1e-9 || values(&wing, "side")[point] == y.signum());
    }
    let arcs = values(&wing, "arc_length");
    assert!(arcs.is_sorted() && (arcs[359] - 2.0 * 2.0393).abs() < 2e-3, "{}", arcs[359]);
    assert_at(points(&body("shape=plate:0,1,0,2 wall-turn=90 wall-axis=1,0,0", None))[0], [0.0, 0.0, 1.0]);
}

#[test]
fn a_wall_pitches_and_heaves_as_told_or_as_a_table_says() {
    let plate = [body("shape=plate:1,0,0,0", None)];
    let settings = "frequency=2 pitch=90 pitch-phase=90 heave=0,3,0 heave-phase=30 time-range=-1,1 wall-pivot=0.5,0,0";
    for (time, tip) in [(0.0, [0.5, 2.0, 0.0]), (-0.75, [0.5, -2.0, 0.0])] {
        assert_at(points(&apply("move-wall", settings, &[("input", &plate)], Some(time)).unwrap().0[0])[0], tip);
    }
    let folder = Folder::new();
    folder.write("motion.csv", "t,x,y,angle\n0,0,0,0\n1,2,0,90\n2,4,1,180\n");
    folder.run("move-wall plate:1,0,0,0 --motion=motion.csv --time=2 --output=last.csv");
    let text = std::fs::read_to_string(folder.path("last.csv")).unwrap();
    let tip: Vec<f64> = text.lines().nth(1).unwrap().split(',').map(|word| word.parse().unwrap()).collect();
    assert_at([tip[0], tip[1], tip[2]], [3.0, 1.0, 0.0]);
}

#[test]
fn no_column_of_a_motion_is_dropped_in_silence() {
    let folder = Folder::new();
    let command = "move-wall plate:1,0,0,0 --motion=motion.csv --time=1 --output=last.csv";
    for (column, angle) in [("angle [deg]", 90.0), ("Pitch (rad)", PI / 2.0), ("alpha_deg", 90.0)] {
        folder.write("motion.csv", format!("t,Y,{column},torque\n0,0,0,0\n1,2,{angle},5\n"));
        assert!(folder.run(command).contains("'torque' is not used"));
        let text = std::fs::read_to_string(folder.path("last.csv")).unwrap();
        let tip: Vec<f64> = text.lines().nth(1).unwrap().split(',').map(|word| word.parse().unwrap()).collect();
        assert_at([tip[0], tip[1], tip[2]], [0.0, 3.0, 0.0]);
    }
    folder.write("motion.csv", "t,y\n0,0\n1,2000\n");
    folder.run(&format!("{command} --other-length-unit=mm"));
    assert!(std::fs::read_to_string(folder.path("last.csv")).unwrap().lines().nth(1).unwrap().starts_with("1,2,0"));
    folder.write("motion.csv", "t,heave\n0,0\n1,2\n");
    let run = folder.attempt(command);
    assert!(run.status == 1 && run.text.contains("no displacement and no angle"), "{}", run.text);
}

/// Still fluid around a masked ellipse with half axes 0.8 and 0.4, centred at (0.3, 0.2) and turned by 0.2 rad.
fn masked(shadow_width: f64) -> Dataset {
    let is_masked = |[x, y, _]: [f64; 3]| {
        let (sine, cosine) = 0.2f64.sin_cos();
        let [along, across] = [cosine * (x - 0.3) + sine * (y - 0.2), cosine * (y - 0.2) - sine * (x - 0.3)];
        (along / 0.8).hypot(across / 0.4) < 1.0
            || (y < 0.0 && (x - 0.3).abs() < shadow_width)
            || (x + 1.0).hypot(y) < 0.05
    };
    let grid = image([101, 101, 1], [-1.5, -1.5, 0.0], [1.5, 1.5, 0.0]);
    sampled(grid, "velocity", |at| [if is_masked(at) { f64::NAN } else { 0.0 }; 3])
}

#[test]
fn the_datas_mask_is_a_wall_and_a_shape_is_fitted_to_it_despite_a_shadow() {
    let size = displaced(masked(0.0), body("shape=mask", None));
    assert!((size / (0.32 * PI) - 1.0).abs() < 0.01, "{size}");
    let field = sampled(masked(0.25), "pressure", |_| [0.0]);
    let inputs = [("input", &[field][..]), ("wall", &[body("shape=ellipse:0,0,0.76,0.36", None)])];
    let (outputs, log) = apply("surface", "fit-wall=true", &inputs, None).unwrap();
    let [x, y, _] = points(&outputs[0])[0];
    let miss = (x - 0.3 - 0.76 * 0.2f64.cos()).hypot(y - 0.2 - 0.76 * 0.2f64.sin());
    assert!(miss < 0.01 && log.contains("turned by 11."), "{miss}: {log}");
}

#[test]
fn a_floor_spans_the_data_and_a_wall_that_misses_them_is_refused() {
    let field = [sampled(image([41, 21, 1], [3.0, 1.0, 0.0], [7.0, 3.0, 0.0]), "pressure", |_| [2.0])];
    let on = |shape: &str| apply("surface", "", &[("input", &field), ("wall", &[body(shape, None)])], None);
    assert!((values(&on("shape=floor:0.95").unwrap().0[1], "force_y")[0] + 8.0).abs() < 1e-9);
    for shape in ["shape=circle:5000,2000,500", "shape=circle:5,2,0.0005", "shape=floor:-950"] {
        assert!(on(shape).unwrap_err().to_string().contains("misses the data"), "{shape}");
    }
}

#[test]
fn plots_show_the_wall_and_cp_along_it() {
    let folder = Folder::new();
    let rows = points(&image([31, 31, 1], [-3.0, -3.0, 0.0], [3.0, 3.0, 0.0])).into_iter().map(|[x, y, _]| {
        let square = (x * x + y * y).max(0.5).powi(2);
        format!("{x},{y},{},{}\n", 1.0 + (y * y - x * x) / square, -2.0 * x * y / square)
    });
    folder.write("flow.csv", format!("x,y,u,v\n{}", rows.collect::<String>()));
    folder.write("taps.csv", "x,y,p\n-1,0,0.5\n0,1,-1.5\n");
    let svg = |command: &str| {
        folder.run(&format!("{command} --plot=look.svg"));
        std::fs::read_to_string(folder.path("look.svg")).unwrap()
    };
    let lines = |command: &str| svg(command).matches("<polyline").count();
    assert!(lines("info flow.csv --wall=circle:0,0,1") >= lines("info flow.csv") + 360);
    let solve = "pressure flow.csv --wall=circle:0,0,1 --slip --density=1 --velocity-uncertainty=0.01 --output=p.vti";
    let map = svg(&format!("{solve} --plot-array=velocity --plot-range=0,700"));
    assert!(map.contains("|velocity|") && map.contains("600") && map.contains("<image") && map.contains("<circle"));
    let curve = svg("surface p.vti --reference-taps=taps.csv --reference-speed=1");
    assert!(curve.contains("Cp along the wall") && curve.contains("<polygon") && curve.matches("<circle").count() == 2);
    assert!(folder.attempt("surface p.vti --plot=a.png --plot-array=presure").text.contains("mean 'pressure'"));
}

#[test]
fn a_fitted_grid_has_the_layers_asked_for_and_follows_its_wall_within_the_support() {
    let floor = [body("shape=floor:0,-1,5", None)];
    let heaving =
        |time| apply("move-wall", "frequency=1 heave=0,0.1,0", &[("input", &floor)], Some(time)).unwrap().0.remove(0);
    let wall: Vec<Dataset> = (0..=16).map(|step| heaving(f64::from(step) / 64.0)).collect();
    let settings = "bounds=0,4,-0.5,4,0,0 spacing=0.25 wall-spacing=0.02 growth=1.5 grid-time=0.25 support-radius=1.5";
    let [made, earlier] = [0.25, 0.0].map(|time| {
        let nodes = points(&apply("fit-grid", settings, &[("input", &wall)], Some(time)).unwrap().0[0]);
        nodes.into_iter().filter(|node| (node[0] - 2.0).abs() < 0.01).map(|node| node[1]).collect::<Vec<_>>()
    });
    let [first, second] = [made[1] - made[0], made[2] - made[1]];
    assert!((first - 0.02).abs() < 2e-3 && (second / first - 1.5).abs() < 0.05, "{made:?}");
    assert!((made[0] - 0.1).abs() < 1e-9 && earlier[0].abs() < 1e-3, "{earlier:?}");
    assert!(made.iter().zip(&earlier).all(|(made, earlier)| *made < 1.7 || (made - earlier).abs() < 1e-9));
}

#[test]
fn the_wall_is_seen_as_far_as_allowed_and_its_pressure_smoothed_as_widely() {
    let rippled = |[x, y, _]: [f64; 3]| [if y < 0.35 { f64::NAN } else { 2.0 + (10.0 * PI * x).cos() }];
    let field = [sampled(image([41, 21, 1], [0.0; 3], [4.0, 2.0, 0.0]), "pressure", rippled)];
    let worst = |settings: &str| {
        let inputs = [("input", &field[..]), ("wall", &[body("shape=floor:0,1.5,2.5", None)])];
        let wall = apply("surface", &format!("method=fit {settings}"), &inputs, None).unwrap().0.remove(0);
        largest(values(&wall, "pressure").iter().map(|pressure| (pressure - 2.0).abs()))
    };
    assert!(worst("max-distance=3").is_nan());
    assert!(worst("max-distance=5 smoothing-radius=10") < 0.3 * worst("max-distance=5"));
}
