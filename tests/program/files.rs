//! Files through the program: `info`, `convert` and the options for reading.

mod choosing;
mod layouts;
mod records;
mod writing;

use crate::support::{Folder, largest};

/// What the program made of some files, as the table that `convert` writes.
struct Converted {
    labels: Vec<String>,
    rows: Vec<Vec<f64>>,
    /// The notes and warnings.
    said: String,
}

impl Converted {
    fn by(folder: &Folder, command: &str) -> Self {
        let said = folder.run(&format!("{command} --output=converted.csv"));
        let text = std::fs::read_to_string(folder.path("converted.csv")).unwrap();
        let labels =
            text.lines().next().unwrap().split(',').map(|label| label.split(" [").next().unwrap().into()).collect();
        let rows =
            text.lines().skip(1).map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect()).collect();
        Self { labels, rows, said }
    }

    fn of(contents: impl AsRef<[u8]>, options: &str) -> Self {
        let folder = Folder::new();
        folder.write("input", contents);
        Self::by(&folder, &format!("convert input {options}"))
    }

    fn column(&self, label: &str) -> Vec<f64> {
        let index = self
            .labels
            .iter()
            .position(|own| own == label)
            .unwrap_or_else(|| panic!("no {label} in {:?}", self.labels));
        self.rows.iter().map(|row| row[index]).collect()
    }

    fn valid(&self) -> usize {
        self.column("velocity_x").iter().filter(|u| u.is_finite()).count()
    }

    /// The largest error of a column, as a function of x and y.
    fn miss(&self, label: &str, truth: impl Fn(f64, f64) -> f64) -> f64 {
        let [xs, ys, found] = ["x", "y", label].map(|label| self.column(label));
        largest((0..found.len()).map(|row| (found[row] - truth(xs[row], ys[row])).abs()))
    }

    fn distinct(&self, label: &str) -> usize {
        self.column(label).iter().map(|value| value.to_bits()).collect::<std::collections::HashSet<_>>().len()
    }

    #[track_caller]
    fn assert_says(&self, words: &str) {
        assert!(self.said.contains(words), "'{words}' is not in: {}", self.said);
    }

    #[track_caller]
    fn assert_calm(&self) {
        assert!(!self.said.contains("warning"), "{}", self.said);
    }
}

/// The nodes of a 4 x 3 grid, with x running fastest.
fn nodes() -> impl Iterator<Item = (f64, f64)> + Clone {
    (0..12).map(|node| (f64::from(node % 4), f64::from(node / 4)))
}

fn each_node(text: impl Fn(f64, f64) -> String) -> String {
    nodes().map(|(x, y)| text(x, y)).collect()
}

#[track_caller]
fn assert_refused(folder: &Folder, command: &str, words: &str) {
    let run = folder.attempt(command);
    assert!([1, 2].contains(&run.status) && run.text.contains(words), "{command}: {} {}", run.status, run.text);
}

/// A solid-body rotation in pixels a frame, on 8 x 8 nodes 16 pixels apart.
fn rotation_in_pixels() -> String {
    let row = |node: i32| {
        let (x, y) = (16 * (node % 8), 16 * (node / 8));
        format!("{x},{y},{},{}\n", f64::from(-y) / 100.0, f64::from(x) / 100.0)
    };
    format!("x [px],y [px],u [px/frame],v [px/frame]\n{}", (0..64).map(row).collect::<String>())
}

#[test]
fn pressure_from_pixels_warns_until_they_are_calibrated() {
    let folder = Folder::new();
    folder.write("piv.csv", rotation_in_pixels());
    folder.run("convert piv.csv --output=piv.vti");
    for input in ["piv.csv", "piv.vti"] {
        let command = format!("pressure {input} --density=1000 --output=p.vti");
        let warning = folder.run(&command);
        assert!(warning.contains("--scale") && warning.contains("--pulse-separation"), "{warning}");
        assert!(!folder.run(&format!("{command} --scale=1e-3 --pulse-separation=0.01")).contains("pixels"));
        let report = folder.run("info p.vti");
        assert!(report.contains("x 0 to 0.112") && report.contains("velocity: -0.112 to 0, 0 to 0.112"), "{report}");
    }
}

#[test]
fn every_output_format_reads_back_as_the_same_field() {
    let folder = Folder::new();
    folder.write("piv.csv", rotation_in_pixels());
    let without_format = |report: String| report.lines().skip(1).collect::<Vec<_>>().join("\n");
    let original = without_format(folder.run("info piv.csv"));
    assert!(original.contains("8 x 8 x 1") && original.contains("64 of 64"), "{original}");
    for extension in ["vti", "vtk", "dat", "csv"] {
        folder.run(&format!("convert piv.csv --output=out.{extension}"));
        assert_eq!(without_format(folder.run(&format!("info out.{extension}"))), original, "{extension}");
    }
}

#[test]
fn a_bad_file_or_option_is_refused_by_name() {
    let folder = Folder::new();
    folder.write("piv.csv", rotation_in_pixels());
    folder.write("bad.csv", rotation_in_pixels().replace("16,0,", "16,zero,"));
    for (arguments, said) in [
        ("bad.csv", "bad.csv: line 3: 'zero'"),
        ("piv.csv --flip=q", "flip must be x, y or z"),
        ("piv.csv --scale=1e-3", "pulse-separation"),
        ("piv.csv --memory-limit=1e-7", "memory-limit"),
    ] {
        let run = folder.attempt(&format!("convert {arguments} --output=out.vti"));
        assert!([1, 2].contains(&run.status) && run.text.contains(said), "{arguments}: {}", run.text);
        assert!(!folder.path("out.vti").exists());
    }
}
