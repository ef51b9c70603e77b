//! MATLAB, HDF5, netCDF, NumPy, VTKHDF, DaVis and PLY files, as `arrays/make.py` wrote them with other libraries.

use std::path::Path;

use crate::support::Folder;

const PIXELS: &str = "--scale=1e-3 --pulse-separation=0.01";

/// A folder that holds a copy of the files.
fn with_files() -> Folder {
    let folder = Folder::new();
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/program/arrays");
    for place in ["", "run"] {
        std::fs::create_dir_all(folder.path(place)).unwrap();
        for file in source.join(place).read_dir().unwrap().map(|entry| entry.unwrap()).filter(|it| it.path().is_file())
        {
            std::fs::copy(file.path(), folder.path(place).join(file.file_name())).unwrap();
        }
    }
    folder
}

/// What was read, by way of CSV.
struct Table {
    names: Vec<String>,
    rows: Vec<Vec<f64>>,
    messages: String,
}

impl Table {
    fn of(folder: &Folder, arguments: &str) -> Self {
        let messages = folder.run(&format!("convert {arguments} --output=out.csv"));
        let text = std::fs::read_to_string(folder.path("out.csv")).unwrap();
        let names =
            text.lines().next().unwrap().split(',').map(|name| name.split(" [").next().unwrap().into()).collect();
        let rows =
            text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
        Self { names, rows, messages }
    }

    fn column(&self, name: &str) -> Vec<f64> {
        let at = self.names.iter().position(|it| it == name).unwrap_or_else(|| panic!("no {name} in {:?}", self.names));
        self.rows.iter().map(|row| row[at]).collect()
    }

    /// The number of valid vectors, each of which must be the script's flow in its row's frame.
    fn count_of_flow(&self, frame: impl Fn(usize) -> f64, case: &str) -> usize {
        let [x, y, u, v] = ["x", "y", "velocity_x", "velocity_y"].map(|name| self.column(name));
        let valid: Vec<usize> = (0..u.len()).filter(|&row| !u[row].is_nan()).collect();
        for &row in &valid {
            let misses =
                [u[row] - (1.0 + 2.0 * x[row] + 3.0 * y[row] + frame(row)), v[row] - (x[row] / 2.0 - 2.0 * y[row])];
            assert!(misses.iter().all(|miss| miss.abs() < 1e-5), "{case}: row {row} is off by {misses:?}");
        }
        valid.len()
    }
}

/// Checks series of three frames, a quarter of a second apart, by the count of valid vectors in the last.
fn assert_series(cases: &[(&str, usize)]) {
    let folder = with_files();
    for &(arguments, valid) in cases {
        let report = folder.run(&format!("info {arguments}"));
        assert!(report.contains("3 steps from 0 to 0.5"), "{arguments}: {report}");
        let table = Table::of(&folder, &format!("{arguments} --time=0.5"));
        assert_eq!(table.count_of_flow(|_| 2.0, arguments), valid, "{arguments}");
    }
}

#[test]
fn matlab_structs_and_stacks_are_series_in_either_index_order() {
    assert_series(&[
        ("struct.mat", 20),
        ("struct-7.3.mat", 20),
        ("structs.mat", 20),
        ("structs-7.3.mat", 20),
        ("ndgrid.mat --frame-rate=4", 20),
        ("repeated.mat --frame-rate=4", 20),
        ("rows.mat", 20),
    ]);
}

#[test]
fn numpy_and_hdf5_stacks_and_groups_are_series() {
    assert_series(&[
        ("lists.npz", 20),
        ("vectors.npz --frame-rate=4", 20),
        ("meshes.npz", 20),
        ("apart.h5", 20),
        ("volume.h5 --frame-rate=4", 40),
        ("groups.h5", 19),
    ]);
}

#[test]
fn known_programs_keep_their_units_marks_and_index_order() {
    assert_series(&[
        ("pivlab.mat --frame-rate=4", 19),
        ("session.mat --frame-rate=4", 19),
        ("pivmat.mat --frame-rate=4", 15),
        ("pivpy.nc", 19),
        ("piv2hdf.h5", 19),
    ]);
    let folder = with_files();
    for (file, valid) in [("fluidimage.h5", 20), ("uvmat.nc", 19)] {
        assert_eq!(Table::of(&folder, &format!("{file} {PIXELS}")).count_of_flow(|_| 0.0, file), valid);
    }
}

#[test]
fn cf_gives_missing_values_unsigned_bytes_and_times_from_dates() {
    assert_series(&[("packed.nc", 15), ("dated.nc", 16), ("day0.nc day1.nc day2.nc", 16)]);
}

#[test]
fn vtkhdf_gives_grids_surfaces_meshes_and_blocks() {
    assert_series(&[("image.vtkhdf", 20), ("surface.vtkhdf", 20), ("mesh.vtkhdf", 20)]);
    let folder = with_files();
    assert_eq!(Table::of(&folder, "blocks.vtkhdf").count_of_flow(|_| 0.0, "blocks"), 20);
    for file in ["surface.vtkhdf", "mesh.vtkhdf", "blocks.vtkhdf", "text.ply", "binary.ply"] {
        let report = folder.run(&format!("info {file}"));
        assert!(report.contains("20 points and 12 cell") && report.contains("x 1 to 1.4, y 0 to 0.6"), "{report}");
    }
}

#[test]
fn tracks_come_from_tables_structs_and_padded_matrices() {
    let folder = with_files();
    for (arguments, rows) in [
        ("tracks.mat", 14),
        ("particles.npz", 14),
        ("records.npy", 20),
        ("pandas.h5 --frame-rate=4", 20),
        ("pandas.h5 --frame-rate=4 --columns=track_id=particle,u=f/u", 20),
        ("flowtracks.h5 --frame-rate=4", 20),
        ("proptv.h5 --frame-rate=4 --length-unit=mm", 14),
    ] {
        let table = Table::of(&folder, arguments);
        let [ids, times, y] = ["track_id", "time", "y"].map(|name| table.column(name));
        assert_eq!(table.count_of_flow(|row| 4.0 * times[row], arguments), rows);
        let first = ids.iter().copied().fold(f64::INFINITY, f64::min);
        assert!(ids.iter().zip(y).all(|(id, y)| ((id - first).powi(2) / 9.0 - y).abs() < 1e-9), "{arguments}: {ids:?}");
    }
}

#[test]
fn unknown_arrays_are_listed_and_can_be_named() {
    let folder = with_files();
    let listing = folder.run("info unknown.mat");
    assert!(listing.contains("run/first: 3 x 4 x 5") && listing.contains("--columns"), "{listing}");
    let refusal = folder.attempt("convert unknown.mat --output=out.pvd");
    assert!(refusal.status > 0 && refusal.text.contains("run/when: 1 x 3"), "{}", refusal.text);
    assert!(folder.attempt("info unknown.mat --columns=u=run/frist").text.contains("did you mean 'run/first'"));
    assert_series(&[
        ("unknown.mat --columns=x=run/a,y=run.b,u=/run/first,v=second,t[ms]=when", 20),
        ("vectors.npz --frame-rate=4 --columns=u=velocity:0,v=velocity:1", 20),
    ]);
    for (arguments, frame, valid) in [
        ("matrix.npy --columns=x,y,u,v", 0.0, 20),
        ("matrix.npy --columns=x=1,y=2,u=3,v=4", 0.0, 20),
        ("groups.h5 --columns=u=step9/u,v=step9/v", 1.0, 19),
    ] {
        assert_eq!(Table::of(&folder, arguments).count_of_flow(|_| frame, arguments), valid);
    }
}

#[test]
fn a_square_grid_is_turned_only_by_its_divergence_or_by_the_user() {
    let folder = with_files();
    let is_upright = |table: &Table| table.column("velocity_y") == table.column("x");
    let square = Table::of(&folder, "square.npz");
    assert!(is_upright(&square) && !square.messages.contains("warning"), "{}", square.messages);
    let transposed = Table::of(&folder, "transposed.npz");
    assert!(is_upright(&transposed) && transposed.messages.contains("taken as xy"), "{}", transposed.messages);
    assert!(!is_upright(&Table::of(&folder, "square.npz --columns=u=u@xy")));
}

#[test]
fn absent_coordinates_count_nodes_and_absent_frames_leave_a_gap() {
    let folder = with_files();
    let bare = folder.run("info bare.npz");
    assert!(bare.contains("x 0 to 0.4, y 0 to 0.6") && bare.contains("3 steps"), "{bare}");
    let halves = Table::of(&folder, "halves.npz");
    assert!(halves.messages.contains("no coordinates"), "{}", halves.messages);
    assert_eq!(format!("{:.2?}", halves.column("velocity_x")), "[1.50, -2.00, 0.00, NaN]");
    assert_eq!(Table::of(&folder, "gap.h5 --frame-rate=4 --time=0.75").count_of_flow(|_| 2.0, "gap"), 20);
    assert!(folder.run("info gap.h5 --frame-rate=4").contains("3 steps from 0 to 0.75"));
}

#[test]
fn davis_files_agree_with_the_makers_library() {
    assert_series(&[("run.set --frame-rate=4", 19)]);
    let folder = with_files();
    let [offset, choices, average] = ["offset.vc7", "choices.vc7", "average.vc7"].map(|file| Table::of(&folder, file));
    assert_eq!([&offset, &choices, &average].map(|table| table.count_of_flow(|_| 0.0, "DaVis")), [19, 19, 20]);
    assert_eq!(offset.column("velocity_uncertainty_y")[0], 0.5);
    assert_eq!(choices.column("vector_choice")[..5], [1.0, 2.0, 3.0, 4.0, 5.0]);
    assert!(choices.messages.contains("filled in or smoothed 4 of the 20"), "{}", choices.messages);
    assert!(average.column("scalar_1").iter().zip(average.column("x")).all(|(scalar, x)| (scalar - x).abs() < 1e-6));
    std::fs::rename(folder.path("run.set"), folder.path("images.set")).unwrap();
    assert!(folder.attempt("info images.set").text.contains("export"));
}

#[test]
fn a_series_is_written_as_one_vtkhdf_file() {
    let folder = with_files();
    for (input, options, valid) in [("pivpy.nc", "--compress", 19), ("mesh.vtkhdf", "--output-precision=single", 20)] {
        folder.run(&format!("convert {input} {options} --output=all.vtkhdf"));
        assert_eq!(Table::of(&folder, "all.vtkhdf --time=0.25").count_of_flow(|_| 1.0, input), valid);
    }
    folder.run("convert offset.vc7 --output=one.vtkhdf");
    let report = folder.run("info one.vtkhdf");
    assert!(report.contains("times    none") && report.contains("lengths in m"), "{report}");
}

/// Each frame is a chunk of its own, and more than 64 of those need a second level of the tree that lists them.
#[test]
fn a_long_series_in_vtkhdf_keeps_every_frame() {
    let folder = Folder::new();
    let header = format!("{:117}\n", "{'descr': '|u1', 'fortran_order': False, 'shape': (70, 130, 130), }");
    let frames: Vec<u8> = (0..70).flat_map(|frame| [frame; 130 * 130]).collect();
    folder.write("long.npy", [b"\x93NUMPY\x01\x00\x76\x00", header.as_bytes(), &frames].concat());
    folder.run("convert long.npy --columns=p=array@tyx --compress --output=long.vtkhdf");
    for frame in [0, 63, 64, 69] {
        let pressure = Table::of(&folder, &format!("long.vtkhdf --time={frame}")).column("pressure");
        assert_eq!(pressure, [f64::from(frame); 130 * 130]);
    }
}
