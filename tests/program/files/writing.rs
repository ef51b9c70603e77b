//! Smaller outputs, and outputs that cannot be written.

use std::process::{Command, Stdio};

use super::*;

fn with_waves() -> Folder {
    let folder = Folder::new();
    let row = |node: u32| {
        format!("{},{},{},0.1,{}\n", node % 100, node / 100, f64::from(node / 100).sin(), f64::from(node).cos())
    };
    folder.write("piv.csv", format!("x,y,u,v,other\n{}", (0..8000).map(row).collect::<String>()));
    folder
}

#[test]
fn precision_compression_and_a_choice_of_arrays_shrink_a_file_and_keep_its_values() {
    let folder = with_waves();
    let original = Converted::by(&folder, "convert piv.csv").column("velocity_x");
    for extension in ["vti", "vtu"] {
        let size = |options: &str, tolerance: f64| {
            folder.run(&format!("convert piv.csv {options} --output=out.{extension}"));
            let found = Converted::by(&folder, &format!("convert out.{extension}"));
            assert!(largest(found.column("velocity_x").iter().zip(&original).map(|(a, b)| (a - b).abs())) <= tolerance);
            assert_eq!(found.labels.contains(&"other".into()), !options.contains("arrays"));
            folder.path(&format!("out.{extension}")).metadata().unwrap().len() as f64
        };
        let whole = size("", 0.0);
        let smaller =
            [size("--output-precision=single", 1e-7), size("--compress", 0.0), size("--output-arrays=velocity", 0.0)];
        let limits = if extension == "vti" { [0.51, 0.4, 0.76] } else { [0.9, 0.4, 0.95] };
        assert!(smaller.iter().zip(limits).all(|(size, limit)| size / whole < limit), "{smaller:?} of {whole}");
    }
    assert_refused(&folder, "convert piv.csv --output-arrays=speed --output=a.vti", "has 'velocity', 'other'");
    assert_refused(&folder, "convert piv.csv --compress --output=a.csv", "cannot be compressed");
}

#[test]
fn times_and_ids_keep_their_digits_in_single_precision() {
    let tracks = "track_id,t,x,y,size\n123456789,1000.00001,0.1,0,0.3\n123456789,1000.00002,0.2,0,0.3\n";
    let found = Converted::of(tracks, "--output-precision=single --output-arrays=size");
    assert_eq!([found.column("track_id")[1], found.column("time")[1]], [123456789.0, 1000.00002]);
}

#[test]
fn the_memory_limit_covers_writing() {
    let folder = with_waves();
    folder.run("convert piv.csv --output=piv.vti");
    folder.run("convert piv.vti --memory-limit=1e-3 --output=copy.vti");
    assert_refused(&folder, "convert piv.vti --memory-limit=1e-3 --output=cells.vtu", "writing .vtu needs");
    assert!(!folder.path("cells.vtu").exists());
}

#[test]
fn tecplot_output_says_which_cells_it_cannot_hold() {
    let folder = Folder::new();
    let surface = "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 2 2 0\nf 1 2 3\n";
    folder.write("plain.obj", surface);
    folder.write("mixed.obj", format!("{surface}l 3 4\n"));
    assert!(!folder.run("convert plain.obj --output=out.dat").contains("warning"));
    assert!(folder.run("convert mixed.obj --output=out.dat").contains("warning: 1 cell(s) are left out"));
}

#[test]
#[cfg(target_os = "linux")]
fn a_full_or_closed_standard_output_never_panics() {
    let folder = with_waves();
    let run = |arguments: &str, output: Stdio| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_barotrace"));
        let done = command.args(arguments.split(' ')).current_dir(folder.path("")).stdout(output).output().unwrap();
        let said = String::from_utf8_lossy(&done.stderr).into_owned();
        assert!(!said.contains("panic") && !said.contains("fault in"), "{arguments}: {said}");
        done.status.code()
    };
    let full = || std::fs::OpenOptions::new().write(true).open("/dev/full").unwrap().into();
    let closed = || std::io::pipe().unwrap().1.into();
    for (arguments, when_full) in [("info piv.csv", 1), ("doctor", 1), ("convert piv.csv --output=out.vti", 0)] {
        assert_eq!(run(arguments, full()), Some(when_full), "{arguments}");
    }
    assert_eq!(run("info piv.csv", closed()), Some(0));
    run("doctor", closed());
}
