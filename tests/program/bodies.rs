//! Walls that are named in words, placed and moved.

use std::f64::consts::PI;

use barotrace::Dataset;

use crate::support::*;

fn body(settings: &str, time: Option<f64>) -> Dataset {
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
