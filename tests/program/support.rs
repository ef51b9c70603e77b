//! What the tests share.

use std::path::PathBuf;
use std::process::Command;
use std::sync::{Arc, Mutex};

use barotrace::{Array, Dataset, Frames, Job, Lattice, Mesh, Monitor, Result};

/// A scratch folder to run the program in.
pub struct Folder(tempfile::TempDir);

/// What a run of the program left: its exit status and all that it printed.
pub struct Run {
    pub status: i32,
    pub text: String,
}

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), contents).unwrap();
    }

    pub fn attempt(&self, arguments: &str) -> Run {
        let mut command = Command::new(env!("CARGO_BIN_EXE_barotrace"));
        let output = command.args(arguments.split_whitespace()).current_dir(self.0.path()).output().unwrap();
        let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
        Run { status: output.status.code().unwrap_or(-1), text }
    }

    /// Runs the program, which must succeed, and returns what it printed.
    pub fn run(&self, arguments: &str) -> String {
        let Run { status, text } = self.attempt(arguments);
        assert_eq!(status, 0, "barotrace {arguments}\n{text}");
        text
    }
}

/// Keeps a job's notes and warnings.
#[derive(Default)]
pub struct Log(Mutex<String>);

impl Monitor for Log {
    fn note(&self, message: &str) {
        *self.0.lock().unwrap() += &format!("note: {message}\n");
    }

    fn warn(&self, message: &str) {
        *self.0.lock().unwrap() += &format!("warning: {message}\n");
    }
}

/// Runs a filter in this process, with settings such as "density=1 slip=true". Returns its outputs and messages.
pub fn apply(
    filter: &str,
    settings: &str,
    inputs: &[(&str, &[Dataset])],
    time: Option<f64>,
) -> Result<(Vec<Dataset>, String)> {
    let mut job = Job::new(filter)?;
    for (name, value) in settings.split_whitespace().map(|pair| pair.split_once('=').unwrap()) {
        job.set(name, value)?;
    }
    for (name, frames) in inputs {
        job.connect(name, Arc::new(Frames::new(frames.to_vec())?))?;
    }
    let log = Log::default();
    let outputs = job.prepare(&log)?.run(time, &log)?;
    Ok((outputs, log.0.into_inner().unwrap()))
}

/// An evenly spaced grid between two corners.
pub fn image(dims: [usize; 3], low: [f64; 3], high: [f64; 3]) -> Dataset {
    let spacing = [0, 1, 2].map(|a| if dims[a] > 1 { (high[a] - low[a]) / (dims[a] - 1) as f64 } else { 1.0 });
    Dataset::new(Mesh::Image(Lattice::uniform(dims, low, spacing).unwrap()))
}

pub fn points(data: &Dataset) -> Vec<[f64; 3]> {
    match &data.mesh {
        Mesh::Image(lattice) | Mesh::Rectilinear(lattice) => {
            let [xs, ys, zs] = lattice.axes();
            zs.iter().flat_map(|&z| ys.iter().flat_map(move |&y| xs.iter().map(move |&x| [x, y, z]))).collect()
        }
        Mesh::Curvilinear { points, .. } | Mesh::Unstructured { points, .. } | Mesh::Poly { points, .. } => {
            points.as_chunks().0.to_vec()
        }
        _ => panic!("a table has no points"),
    }
}

/// The dataset with a point array that is a function of position.
pub fn sampled<const N: usize>(data: Dataset, name: &str, field: impl Fn([f64; 3]) -> [f64; N]) -> Dataset {
    let values: Vec<f64> = points(&data).into_iter().flat_map(field).collect();
    data.with(Array::new(name, N, values))
}

pub fn values<'a>(data: &'a Dataset, name: &str) -> &'a [f64] {
    &data.point_data.get(name).unwrap_or_else(|| panic!("no array '{name}'")).values
}

/// The largest of some numbers. It is NaN if any of them is, or if there are none, so that no limit holds for it.
pub fn largest(numbers: impl IntoIterator<Item = f64>) -> f64 {
    numbers
        .into_iter()
        .reduce(|most, number| if number > most || number.is_nan() { number } else { most })
        .unwrap_or(f64::NAN)
}

/// The r.m.s. error of a point array over the truth's r.m.s. variation, where it has a value, which it must at half the
/// points or more. A truth of NaN leaves a point out.
/// The mean error of a scalar is left out, since pressure is known up to a constant.
pub fn relative_error<const N: usize>(data: &Dataset, name: &str, truth: impl Fn([f64; 3]) -> [f64; N]) -> f64 {
    let pairs = values(data, name).as_chunks::<N>().0.iter().zip(points(data).into_iter().map(truth));
    let due: Vec<_> = pairs.filter(|(_, exact)| !exact[0].is_nan()).collect();
    let pairs: Vec<_> = due.iter().filter(|(found, _)| !found[0].is_nan()).collect();
    assert!(!due.is_empty() && 2 * pairs.len() >= due.len(), "'{name}' has {} of {} values", pairs.len(), due.len());
    let square = |values: Vec<f64>, centred: bool| {
        let mean = if centred { values.iter().sum::<f64>() / values.len() as f64 } else { 0.0 };
        values.iter().map(|value| (value - mean).powi(2)).sum::<f64>()
    };
    let miss: f64 =
        (0..N).map(|c| square(pairs.iter().map(|(found, exact)| found[c] - exact[c]).collect(), N == 1)).sum();
    let variation: f64 = (0..N).map(|c| square(pairs.iter().map(|(_, exact)| exact[c]).collect(), true)).sum();
    (miss / variation).sqrt()
}

#[test]
fn no_measure_of_error_passes_on_missing_values() {
    assert_eq!(largest([1.0, 3.0, 2.0]), 3.0);
    assert!([vec![], vec![f64::NAN, 1.0], vec![1.0, f64::NAN, 2.0]].map(largest).iter().all(|most| most.is_nan()));
    let line = image([10, 1, 1], [0.0; 3], [9.0, 0.0, 0.0]);
    let mostly_missing = sampled(line, "f", |[x, ..]| [if x < 3.0 { x } else { f64::NAN }]);
    let measure = std::panic::AssertUnwindSafe(|| relative_error(&mostly_missing, "f", |[x, ..]| [x]));
    assert!(std::panic::catch_unwind(measure).is_err());
}
