//! A frame has the same time whichever command, filter or format it passes through.

use std::sync::Arc;

use barotrace::{Dataset, Frames, Job, Silent};

use crate::support::{Folder, image, sampled};

/// Frames of a uniform flow that gains 1 m/s each second, at 1000 frames a second.
fn accelerating(numbers: &[u32]) -> Folder {
    let folder = Folder::new();
    for number in numbers {
        let row = |node: u32| format!("{},{},{},0\n", node % 6, node / 6, 1.0 + f64::from(*number) / 1000.0);
        folder.write(&format!("u{number}.csv"), format!("x,y,u,v\n{}", (0..36).map(row).collect::<String>()));
    }
    folder
}

fn listed_times(folder: &Folder, name: &str) -> Vec<f64> {
    let text = std::fs::read_to_string(folder.path(name)).unwrap();
    text.split("timestep=\"").skip(1).map(|rest| rest.split('"').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn pressure_keeps_the_gap_of_a_missing_frame() {
    let folder = accelerating(&[0, 1, 2, 3, 5, 6]);
    folder.run("convert u*.csv --output=counted.pvd");
    folder.run("convert u*.csv --frame-rate=1000 --output=timed.pvd");
    folder.run("convert u*.csv --frame-rate=40 --output=mistimed.pvd");
    for input in ["u*.csv", "counted.pvd", "timed.pvd", "mistimed.pvd"] {
        folder.run(&format!("pressure {input} --frame-rate=1000 --density=1 --viscosity=0 --output=p.pvd"));
        assert_eq!(listed_times(&folder, "p.pvd"), [0.0, 0.001, 0.002, 0.003, 0.005, 0.006], "{input}");
        for beside_gap in ["p/p_0003.vti", "p/p_0004.vti"] {
            let report = folder.run(&format!("info {beside_gap}"));
            assert!(report.contains("pressure: -2.5 to 2.5"), "{input}: {report}");
        }
    }
}

#[test]
fn a_range_of_frames_keeps_its_place_in_the_record() {
    let folder = accelerating(&[0, 1, 2, 3, 4, 5]);
    folder.run("pressure u*.csv --frame-range=3,5 --frame-rate=1000 --density=1 --output=p.pvd");
    assert_eq!(listed_times(&folder, "p.pvd"), [0.003, 0.004, 0.005]);
}

#[test]
fn a_hosts_frames_are_timed_as_files_are() {
    let field = sampled(image([4, 4, 1], [0.0; 3], [1.0, 1.0, 0.0]), "velocity", |_| [1.0, 0.0, 0.0]);
    for (stamps, times) in [
        ([0.0, 1.0, 2.0, 4.0], [0.0, 0.25, 0.5, 1.0]),
        ([8.0, 9.0, 11.0, 12.0], [0.0, 0.25, 0.75, 1.0]),
        ([0.0, 10.0, 30.0, 40.0], [0.0, 0.25, 0.75, 1.0]),
        ([0.0, 0.3, 0.7, 1.6], [0.0, 0.25, 0.5, 0.75]),
    ] {
        let frame = |stamp| {
            let mut frame: Dataset = field.clone();
            frame.time = Some(stamp);
            frame
        };
        let mut job = Job::new("pressure").unwrap();
        job.set("density", "1").unwrap().set("frame-rate", "4").unwrap();
        job.connect("input", Arc::new(Frames::new(stamps.map(frame).into()).unwrap())).unwrap();
        assert_eq!(job.prepare(&Silent).unwrap().times(), times);
    }
}
