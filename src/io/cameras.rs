//! The series of several cameras as one, whose frames are their windows joined.

use std::path::PathBuf;
use std::sync::Arc;

use glam::DVec3;

use super::options::{Quiet, ReadOptions, quiet};
use super::series::{self, Opened};
use super::source;
use crate::data::timing::STAMP_ROUNDING;
use crate::data::{Dataset, Lattice, Mesh, Series, stitch};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Silent};
use crate::text::percent;

/// Cameras that differ by more than this share of the speed are misplaced or out of step. PIV's own noise is 1 to 3%.
const LARGEST_MISMATCH: f64 = 0.1;

pub(super) fn open(paths: &[PathBuf], options: &ReadOptions, monitor: &dyn Monitor) -> Result<Opened> {
    let mut cameras = Vec::new();
    let mut format = "";
    for files in files_by_camera(paths, options, monitor)? {
        let opened = series::open(&files, options, monitor)?;
        format = opened.format;
        cameras.push(opened.series);
    }
    check_times(&cameras, monitor)?;
    let series = Cameras { cameras, offsets: options.camera_offsets.clone(), quiet: quiet(monitor) };
    // A bad frame is reported when its turn comes.
    if let Ok(windows) = series.windows(0, &Silent) {
        report(stitch(&windows, monitor)?.mismatch, monitor);
    }
    Ok(Opened { series: Arc::new(series), format })
}

/// Each camera's files, in the order in which the cameras were first named.
fn files_by_camera(paths: &[PathBuf], options: &ReadOptions, monitor: &dyn Monitor) -> Result<Vec<Vec<PathBuf>>> {
    let count = options.camera_offsets.len();
    if paths.is_empty() || !paths.len().is_multiple_of(count) {
        return Err(Error::parameter(format!(
            "{} file(s) cannot be shared among {count} cameras: give each camera as many",
            paths.len()
        )));
    }
    let sorted = source::in_natural_order(paths);
    let frames = sorted.len() / count;
    let in_runs: Vec<Vec<PathBuf>> = sorted.chunks(frames).map(Vec::from).collect();
    let in_turn: Vec<Vec<PathBuf>> =
        (0..count).map(|camera| sorted.iter().skip(camera).step_by(count).cloned().collect()).collect();
    let mut cameras = if takes_turns(&sorted, count, options, monitor) { in_turn } else { in_runs };
    cameras.sort_by_key(|files| paths.iter().position(|path| *path == files[0]));
    if frames > 1 {
        let firsts: Vec<String> = cameras.iter().map(|files| files[0].display().to_string()).collect();
        monitor.note(&format!("the cameras' files start with {}", firsts.join(" and ")));
    }
    Ok(cameras)
}

/// Whether sorted names take the cameras in turn, or run through one after the other. The windows tell, or else the
/// names' last letters.
fn takes_turns(sorted: &[PathBuf], count: usize, options: &ReadOptions, monitor: &dyn Monitor) -> bool {
    if sorted.len() == count {
        return false;
    }
    let window = |index: usize| {
        let opened = series::open(&sorted[index..=index], options, &quiet(monitor)).ok()?;
        Some(opened.series.frame(0).ok()?.mesh.bounds())
    };
    let gap = |other: usize| window(0).zip(window(other)).map(|(a, b)| a[0].distance(b[0]) + a[1].distance(b[1]));
    let next_camera = sorted.len() / count;
    match (gap(1), gap(next_camera), gap(count)) {
        (Some(next), _, Some(round_later)) if next > 2.0 * round_later => true,
        (Some(next), Some(run_later), _) if run_later > 2.0 * next => false,
        _ => {
            let ending =
                |index: usize| sorted[index].file_stem().and_then(|stem| stem.to_string_lossy().chars().last());
            let ends_alike = |step: usize| (step..sorted.len()).all(|index| ending(index) == ending(index - step));
            ends_alike(count) && !ends_alike(next_camera)
        }
    }
}

fn check_times(cameras: &[Arc<dyn Series>], monitor: &dyn Monitor) -> Result<()> {
    let times = cameras[0].times();
    let step = times.windows(2).map(|pair| pair[1] - pair[0]).fold(f64::INFINITY, f64::min);
    for (number, camera) in (1..).zip(cameras).skip(1) {
        if camera.frame_count() != cameras[0].frame_count() {
            let [own, first] = [camera, &cameras[0]].map(|camera| camera.frame_count());
            return Err(Error::input(format!("camera {number} has {own} frame(s), but the first has {first}")));
        }
        if times.iter().zip(camera.times()).any(|(a, b)| (a - b).abs() > STAMP_ROUNDING * step) {
            monitor.warn(&format!(
                "the times of camera {number} are not the first one's, but its frames are joined in their order"
            ));
        }
    }
    Ok(())
}

fn report(mismatch: Option<f64>, monitor: &dyn Monitor) {
    match mismatch {
        None => monitor.warn("the cameras' windows have no vector in common, so pressure cannot be carried from one to the next"),
        Some(share) if share > LARGEST_MISMATCH => monitor.warn(&format!(
            "where the windows overlap, the cameras differ by {} of the speed: check camera-offsets, and that they show the same instant",
            percent(share)
        )),
        Some(share) => monitor.note(&format!("where the windows overlap, the cameras differ by {} of the speed", percent(share))),
    }
}

struct Cameras {
    cameras: Vec<Arc<dyn Series>>,
    offsets: Vec<DVec3>,
    quiet: Quiet,
}

impl Cameras {
    fn windows(&self, index: usize, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let window = |(camera, offset): (&Arc<dyn Series>, &DVec3)| {
            let mut frame = camera.frame_with_monitor(index, monitor)?;
            if let Mesh::Image(lattice) | Mesh::Rectilinear(lattice) = &mut frame.mesh {
                *lattice = Lattice::new([0, 1, 2].map(|a| lattice.axes()[a].iter().map(|x| x + offset[a]).collect()))?;
            }
            Ok(frame)
        };
        self.cameras.iter().zip(&self.offsets).map(window).collect()
    }
}

impl Series for Cameras {
    fn times(&self) -> &[f64] {
        self.cameras[0].times()
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        self.frame_with_monitor(index, &Silent)
    }

    fn frame_with_monitor(&self, index: usize, monitor: &dyn Monitor) -> Result<Dataset> {
        Ok(stitch(&self.windows(index, monitor)?, &self.quiet)?.field)
    }
}
