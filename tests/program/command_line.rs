//! The program: its flags, its outputs, long series, recipes and plots.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;
use std::process::Command;

use crate::support::Folder;

const PRESSURE: &str = "pressure frames/u*.csv --frame-rate=10 --density=1.2 --viscosity=0";

/// A folder with frames/u0.csv and so on: vortices that a stream carries along.
fn with_frames(count: usize) -> Folder {
    let folder = Folder::new();
    fs::create_dir(folder.path("frames")).unwrap();
    for frame in 0..count {
        let mut text = String::from("x,y,u,v\n");
        for (x, y) in (0..12 * 9).map(|node| (f64::from(node % 12) / 4.0, f64::from(node / 12) / 4.0)) {
            let along = x - 0.1 * frame as f64;
            writeln!(text, "{x},{y},{},{}", 1.0 + along.sin() * y.cos(), -along.cos() * y.sin()).unwrap();
        }
        folder.write(&format!("frames/u{frame}.csv"), text);
    }
    folder
}

/// Every file under a folder, with what it holds.
fn contents(root: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = BTreeMap::new();
    for entry in fs::read_dir(root).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_dir() {
            files.extend(contents(&entry.path()).into_iter().map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)));
            files.insert(name, Vec::new());
        } else {
            files.insert(name, fs::read(entry.path()).unwrap());
        }
    }
    files
}

fn text(folder: &Folder, name: &str) -> String {
    fs::read_to_string(folder.path(name)).unwrap()
}

#[test]
fn help_teaches_every_command() {
    let folder = Folder::new();
    let overview = folder.run("--help");
    assert!(
        ["info", "convert", "grid", "pressure", "error-bound", "run", "doctor"].iter().all(|c| overview.contains(c))
    );
    let help = folder.run("pressure --help");
    assert!(["--density", "kg/m^3", "required", "--frame-rate", "Example:"].iter().all(|w| help.contains(w)), "{help}");
}

#[test]
fn a_refusal_names_its_cause_and_changes_nothing() {
    let folder = with_frames(3);
    ["p.vti", "p.pvd", "t.csv"].iter().for_each(|name| folder.write(name, "earlier result"));
    let before = contents(&folder.path(""));
    for (arguments, status, cause) in [
        ("pressure frames/u0.csv --output=p.vti", 2, "density must be given"),
        ("pressure frames/u0.csv --density -1e-3 --output=p.vti", 2, "density must be a number above 0"),
        ("pressure frames/u0.csv --densty=1 --output=p.vti", 2, "--density"),
        ("pressure frames/u0.csv --density=1", 2, "--output"),
        ("clean frames/u*.csv --output=p.vti", 2, "--time"),
        ("clean frames/u*.csv --time=-7 --output=p.vti", 2, "no frame at time -7"),
        ("clean frames/none*.csv --output=p.pvd", 1, "no file matches"),
        ("clean frames/u*.csv --velocity-array=speed --output=p.pvd", 1, "no array 'speed'"),
        ("clean frames/u0.csv --output=frames/u0.csv", 2, "is an input"),
        ("clean frames/u0.csv --output=frames", 1, "folder"),
        ("clean frames/u0.csv --output=p.vti/inner.vti", 1, "not a folder"),
        ("clean frames/u0.csv --output=p.vti --plot=p.jpg", 2, ".png"),
        ("clean frames/u0.csv --plot=p.png --plot-range=-1e308,1e308", 2, "plot-range must lie"),
        ("clean frames/u0.csv --output=p.vti --memory-limit=1e-9", 2, "memory-limit"),
        ("clean frames/u*.csv --output=p.pvd --shard=0/2", 2, "from 1 to N"),
        ("error-bound frames/u0.csv --output=t.csv --table=t.csv", 2, "two outputs"),
        ("error-bound frames/u0.csv --output=p.vti --table=p.pvd", 2, "is a table"),
    ] {
        let run = folder.attempt(arguments);
        assert!(run.status == status && run.text.contains(cause), "{arguments}: {} {}", run.status, run.text);
        assert!(contents(&folder.path("")) == before, "{arguments} left a trace");
    }
    assert!(folder.attempt("clean frames/u0.csv --output=p.xyz").text.contains(".vti"));
}

#[test]
fn a_series_is_the_same_in_parallel_in_shards_and_frame_by_frame() {
    let [serial, parallel, sharded] = [(); 3].map(|()| with_frames(11));
    let summary = serial.run(&format!("{PRESSURE} --threads=1 --output=p.pvd"));
    let lines: Vec<&str> = summary.lines().collect();
    assert!(lines.len() < 11 && (1..lines.len()).all(|n| !lines[..n].contains(&lines[n])), "{summary}");
    assert!(text(&serial, "p.pvd").contains("file=\"p/p_0010.vti\""));
    assert_eq!(parallel.run(&format!("{PRESSURE} --threads=3 --quiet --output=p.pvd")), "");
    for shard in [3, 1, 2] {
        assert!(!sharded.path("p.pvd").exists());
        sharded.run(&format!("{PRESSURE} --shard={shard}/3 --output=p.pvd"));
    }
    assert!([parallel, sharded].iter().all(|other| contents(&other.path("")) == contents(&serial.path(""))));
    serial.run(&format!("{PRESSURE} --time 0.4 --output=one.vti"));
    assert!(fs::read(serial.path("one.vti")).unwrap() == fs::read(serial.path("p/p_0004.vti")).unwrap());
}

#[test]
fn shards_that_run_at_once_make_one_collection() {
    let [serial, sharded] = [(); 2].map(|()| with_frames(6));
    let command = "error-bound frames/u*.csv --frame-rate=10 --output=mode.pvd --table=gains.csv";
    serial.run(command);
    std::thread::scope(|scope| {
        for shard in 1..=2 {
            let sharded = &sharded;
            scope.spawn(move || sharded.run(&format!("{command} --shard={shard}/2")));
        }
    });
    assert!(contents(&sharded.path("")) == contents(&serial.path("")));
    let table = text(&serial, "gains.csv");
    let times: Vec<&str> = table.lines().map(|row| row.split(',').next().unwrap()).collect();
    assert_eq!(
        times[1..].iter().map(|time| time.parse::<f64>().unwrap()).collect::<Vec<_>>(),
        [0.0, 0.1, 0.2, 0.3, 0.4, 0.5]
    );
}

#[test]
fn a_run_resumes_only_with_the_same_inputs_and_parameters() {
    let folder = with_frames(6);
    let clean = |more: &str| folder.run(&format!("clean frames/u*.csv --output=c.pvd {more}"));
    clean("--shard=1/2");
    assert!(clean("--threads=1").contains("resuming: 3 of 6"));
    clean("--shard=1/2");
    assert!(!clean("--threshold=3").contains("resuming"));
    clean("--shard=1/2");
    folder.write("frames/u0.csv", text(&folder, "frames/u0.csv") + "\n");
    assert!(clean("").contains("other inputs or parameters"));
    assert!(!folder.path("c.pvd.partial").exists());
}

#[test]
fn a_run_that_is_killed_resumes_to_the_same_result() {
    let [whole, killed] = [(); 2].map(|()| with_frames(60));
    let arguments = "clean frames/u*.csv --quiet --output=c.pvd";
    whole.run(arguments);
    let mut command = Command::new(env!("CARGO_BIN_EXE_barotrace"));
    let mut child = command.args(arguments.split(' ')).current_dir(killed.path("")).spawn().unwrap();
    let runs = || fs::read_dir(killed.path("c.pvd.partial")).into_iter().flatten().flatten();
    while child.try_wait().unwrap().is_none() && !runs().any(|run| run.path().join("0/5.vti").exists()) {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    killed.run(arguments);
    assert!(contents(&killed.path("c")) == contents(&whole.path("c")));
    assert_eq!(text(&killed, "c.pvd"), text(&whole, "c.pvd"));
}

#[test]
fn a_time_between_frames_is_reported_as_the_nearest() {
    let folder = with_frames(3);
    assert!(folder.run("clean frames/u*.csv --frame-rate=10 --time=0.12 --output=c.pvd").contains("that of time 0.1"));
    assert!(text(&folder, "c.pvd").contains("timestep=\"0.1\""));
}

#[test]
fn a_common_frame_rate_leaves_the_times_of_phases_alone() {
    let folder = with_frames(8);
    let recipe = include_str!("recipes/version-1.toml").replace("mean.vti", "mean.pvd");
    folder.write("recipe.toml", recipe.replace("\"statistics\"", "\"statistics\"\nfrequency = 1.25\nphases = 4"));
    folder.run("run recipe.toml");
    assert!(text(&folder, "results/mean.pvd").contains("timestep=\"0.6\""));
}

#[test]
fn a_bad_frame_costs_only_itself() {
    let folder = with_frames(5);
    folder.run("clean frames/u*.csv --frame-rate=10 --output=c.pvd");
    folder.write("c/notes.txt", "mine");
    for bad in [0, 3] {
        folder.write(&format!("frames/u{bad}.csv"), "x,y,u,v\n0,0,1,0\n1,0,1,0\n0,1,oops,0\n1,1,1,0\n");
    }
    let run = folder.attempt("clean frames/u*.csv --frame-rate=10 --output=c.pvd");
    assert!(run.status == 1 && run.text.contains("oops") && run.text.contains("at time 0, 0.3"), "{}", run.text);
    assert_eq!(text(&folder, "c.pvd").matches("<DataSet").count(), 3);
    assert!(contents(&folder.path("c")).keys().eq(["c_0001.vti", "c_0002.vti", "c_0004.vti", "notes.txt"]));
}

#[test]
fn frames_of_tracks_are_joined_and_other_points_are_not() {
    let folder = Folder::new();
    for step in 0..4 {
        let rows: String =
            (0..3).map(|id| format!("{id},{step},{},{},{id}\n", 0.5 * f64::from(step), id * id)).collect();
        folder.write(&format!("t{step}.csv"), format!("track_id,t,x,y,z\n{rows}"));
        folder.write(&format!("v{step}.csv"), "x,y,u,v\n0,0,1,0\n1,0.3,1,0\n0.2,1.7,1,0\n2.9,0.8,1,0\n0.7,2.3,1,0\n");
    }
    folder.run("convert t?.csv --output=tracks.csv");
    assert_eq!(text(&folder, "tracks.csv").lines().count(), 13);
    let run = folder.attempt("convert v?.csv --output=vectors.vtp");
    assert!(run.status == 2 && run.text.contains("vectors.pvd"), "{}", run.text);
}

#[test]
fn the_committed_recipe_gives_what_its_commands_do() {
    let folder = with_frames(5);
    folder.write("recipe.toml", include_str!("recipes/version-1.toml"));
    folder.run("run recipe.toml");
    folder.run("clean frames/u*.csv --frame-rate=10 --smooth --max-gap=4 --output=clean.pvd");
    folder.run("statistics clean.pvd --output=mean.vti");
    for (source, result) in
        [("clean.pvd --time=0.2", "results/pressure/pressure_0002.vti"), ("mean.vti", "results/mean.vti")]
    {
        folder.run(&format!("pressure {source} --density=1.2 --viscosity=1.8e-5 --output=expected.csv"));
        folder.run(&format!("convert {result} --output=found.csv"));
        let [expected, found] = ["expected.csv", "found.csv"].map(|name| text(&folder, name));
        let numbers = |table: &str| table.split([',', '\n']).filter_map(|word| word.parse().ok()).collect::<Vec<f64>>();
        let (expected, found) = (numbers(&expected), numbers(&found));
        assert!(expected.len() > 1000 && expected.len() == found.len());
        assert!(expected.iter().zip(&found).all(|(a, b)| (a - b).abs() < 1e-6), "{result}");
    }
    assert!(folder.path("results/pressure.png").exists());
}

#[test]
fn a_faulty_recipe_is_refused_with_a_suggestion() {
    let folder = with_frames(3);
    for (right, wrong, said) in [
        ("smooth =", "smoth =", "step 1: there is no key 'smoth'; did you mean 'smooth'?"),
        ("density", "densty", "did you mean 'density'?"),
        ("\"clean\"", "\"claen\"", "did you mean 'clean'?"),
        ("step = \"vectors\"", "step = \"vector\"", "did you mean 'vectors'?"),
        ("[common]", "[comon]", "did you mean 'common'?"),
        ("version = 1", "version = 2", "update barotrace"),
        ("version = 1", "", "version = 1"),
        ("max-gap = 4", "max-gap = -4", "step 1 (clean): max-gap must be"),
        ("output = \"results/mean.vti\"", "", "nothing uses the result of step 4"),
        ("plot =", "scale = 2\nplot =", "scale is for reading files"),
        ("smooth = true", "smooth = ", "line 13"),
        ("[common]", "[common]\ntime = 0.1", "time would leave each step one frame"),
    ] {
        folder.write("recipe.toml", include_str!("recipes/version-1.toml").replace(right, wrong));
        let run = folder.attempt("run recipe.toml");
        assert!(run.status == 2 && run.text.contains(said), "{wrong}: {}", run.text);
        assert!(!folder.path("results").exists());
    }
    folder.write("recipe.toml", b"version = 1 # 5 \xb5m");
    assert!(folder.attempt("run recipe.toml").text.contains("not in UTF-8, so save it"));
}

#[test]
fn a_map_puts_high_pressure_in_red_where_it_is() {
    let folder = Folder::new();
    let rows: String =
        (0..81).map(|node| (node % 9 - 4, node / 9 - 4)).map(|(x, y)| format!("{x},{y},{},{x}\n", -y)).collect();
    folder.write("rotation.csv", format!("x,y,u,v\n{rows}"));
    folder.run("pressure rotation.csv --density=1 --plot=p.png");
    let mut reader =
        png::Decoder::new(std::io::Cursor::new(fs::read(folder.path("p.png")).unwrap())).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    let width = reader.next_frame(&mut pixels).unwrap().width as usize;
    let redness =
        |x: usize, y: usize| i32::from(pixels[3 * (y * width + x)]) - i32::from(pixels[3 * (y * width + x) + 2]);
    assert!(redness(457, 400) < -50 && redness(122, 65) > 50 && redness(792, 735) > 50);
}

#[test]
fn a_common_length_unit_reaches_the_wall_of_a_later_step() {
    let folder = with_frames(1);
    folder.write("body.csv", "x,y\n0.9,0.6\n1.6,0.6\n1.6,1.4\n0.9,1.4\n0.9,0.6\n");
    let recipe = "version = 1\n[common]\nlength-unit = 'mm'\n[[step]]\nfilter = 'convert'\ninput = 'frames/u0.csv'\n\
                  [[step]]\nfilter = 'pressure'\ndensity = 1\nwall = 'body.csv'\noutput = 'p.csv'";
    folder.write("recipe.toml", recipe);
    folder.run("run recipe.toml");
    assert_eq!(text(&folder, "p.csv").lines().filter(|row| row.contains("nan")).count(), 3 * 3);
}

#[test]
fn a_common_frame_rate_and_scale_reach_the_moving_wall_of_a_later_step() {
    let folder = with_frames(5);
    for frame in 0..5 {
        let [left, right] = [70, 140].map(|x| x + 10 * frame);
        let outline = format!("x [pixel],y [pixel]\n{left},60\n{right},60\n{right},140\n{left},140\n{left},60\n");
        folder.write(&format!("wall{frame}.csv"), outline);
    }
    folder.run("convert frames/u*.csv --frame-rate=10 --length-unit=m --output=u.pvd");
    let recipe = "version = 1\n[common]\nframe-rate = 10\nscale = 0.01\n[[step]]\nfilter = 'convert'\ninput = 'u.pvd'\n\
                  [[step]]\nfilter = 'pressure'\ndensity = 1\nwall = 'wall?.csv'\ntime = 0.4\noutput = 'p.csv'";
    folder.write("recipe.toml", recipe);
    folder.run("run recipe.toml");
    let table = text(&folder, "p.csv");
    let solid = table.lines().filter(|row| row.contains("nan")).map(|row| row.split(',').next().unwrap());
    assert_eq!(solid.collect::<Vec<_>>(), ["1.25", "1.5", "1.75"].repeat(3));
}

#[test]
fn paths_may_start_at_home_and_have_patterns_in_their_folders() {
    let folder = with_frames(2);
    let mut command = Command::new(env!("CARGO_BIN_EXE_barotrace"));
    command.args(["convert", "~/fr*/u?.csv", "--quiet", "--output=~/c.pvd"]).current_dir(folder.path("frames"));
    assert!(command.envs(["HOME", "USERPROFILE"].map(|name| (name, folder.path("")))).status().unwrap().success());
    assert_eq!(text(&folder, "c.pvd").matches("<DataSet").count(), 2);
}

#[test]
fn a_plot_or_a_time_that_cannot_be_had_is_reported_and_costs_no_result() {
    let folder = Folder::new();
    folder.write("body.csv", "x,y\n0,0\n1,0\n1,1\n0,0\n");
    assert!(
        folder.run("convert body.csv --output=b.vtp --plot=b.png").contains("warning: b.png: the result has no array")
    );
    assert!(folder.path("b.vtp").exists() && folder.attempt("convert body.csv --plot=b.png").status == 1);
    folder.write("tracks.csv", "track_id,t,x,y\n1,0,0,0\n1,0.5,1,0\n");
    assert!(folder.run("convert tracks.csv --time=0.5 --output=t.vtp").contains("time selects nothing"));
}

#[test]
fn each_step_of_a_recipe_prints_its_own_force() {
    let folder = Folder::new();
    let mut rows = String::from("x,y,u,v\n");
    for (x, y) in (0..41 * 41).map(|node| (f64::from(node % 41 - 20) / 10.0, f64::from(node / 41 - 20) / 10.0)) {
        let doublet = if x.hypot(y) < 0.5 { f64::NAN } else { 0.25 / x.hypot(y).powi(4) };
        writeln!(rows, "{x},{y},{},{}", 1.0 - doublet * (x * x - y * y), -2.0 * doublet * x * y).unwrap();
    }
    folder.write("cylinder.csv", rows);
    let recipe = "version = 1\n\
                  [[step]]\nfilter = 'pressure'\ninput = 'cylinder.csv'\ndensity = 1\nwall = 'circle:0,0,0.5'\n\
                  [[step]]\nfilter = 'surface'\nloads = 'surface.csv'\n\
                  [[step]]\nfilter = 'balance'\ninput = { step = 'pressure' }\noutput = 'balance.csv'";
    folder.write("recipe.toml", recipe);
    let said = folder.run("run recipe.toml");
    assert!(said.contains("step 2 (surface): force [") && said.contains("step 3 (balance): force ["), "{said}");
}
