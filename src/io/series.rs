//! Files as a series: their order, their times, and frames that are read when they are asked for.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

use rayon::prelude::*;

use super::calibration::calibrated;
use super::loaded::{Clock, Loaded};
use super::options::{Context, Quiet, ReadOptions, quiet};
use super::step::Step;
use super::timeline::Timeline;
use super::{format, reshape, sheet, timeline};
use crate::data::{Array, Dataset, Frames, Lattice, Mesh, Series, names, timing};
use crate::error::{Error, Result};
use crate::monitor::Monitor;

/// Time derivatives ask for each frame several times, so the latest few are kept.
const KEPT_FRAMES: usize = 8;
const KEPT_BYTES: usize = 1 << 28;

pub(super) struct Opened {
    pub series: Arc<dyn Series>,
    pub format: &'static str,
}

pub(super) fn open(paths: &[PathBuf], options: &ReadOptions, monitor: &dyn Monitor) -> Result<Opened> {
    let context = Context { options, monitor };
    let mut paths = paths.to_vec();
    paths.sort_by(|a, b| natord::compare_ignore_case(&a.to_string_lossy(), &b.to_string_lossy()));
    if let Some(pair) = paths.windows(2).find(|pair| pair[0] == pair[1]) {
        monitor.warn(&format!("{} is named more than once, and is a frame each time", pair[0].display()));
    }
    let mut steps = format::steps(&paths, context)?;
    let first = first_readable(&steps, context)?;
    let format = first.format;
    let within = |fault: Error| fault.within(paths[0].display());
    let sample = calibrated(first.clone(), context).map_err(within)?;
    if steps.len() == 1 {
        return Ok(Opened { series: lone(sample, context)?, format });
    }
    let Timeline { times, clock, rate } = timeline::arrange(&mut steps, &first, context)?;
    let mut series = Files {
        steps,
        times,
        clock,
        rate,
        lattice: None,
        options: options.clone(),
        quiet: quiet(monitor),
        kept: Mutex::default(),
    };
    if let Mesh::Image(lattice) = sample.mesh
        && !format.starts_with("VTK")
    {
        series.lattice = Some(if first.lacks_rows { series.reach(lattice, monitor)? } else { lattice });
    }
    Ok(Opened { series: Arc::new(series), format })
}

/// The frame that stands for the series. A bad file is reported when its turn comes, and costs no others.
fn first_readable(steps: &[Step], context: Context) -> Result<Loaded> {
    let first = steps.first().ok_or_else(|| Error::parameter("name at least one file to read"))?;
    first.read(context).or_else(|fault| steps[1..].iter().take(3).find_map(|step| step.read(context).ok()).ok_or(fault))
}

fn lone(mut data: Dataset, Context { options, monitor }: Context) -> Result<Arc<dyn Series>> {
    if let Some(times) = data.point_data.get(names::TIME.name) {
        if data.text(names::TIME_UNIT) == Some("frame") {
            monitor.warn("times count frames, so rates are per frame: give --frame-rate for seconds");
        } else if options.frame_rate.is_some() && !options.is_further_input && times.tuples() > 0 {
            monitor.note("frame-rate applies only to times that count frames");
        }
    }
    data = with_track_times(data);
    Ok(Arc::new(match sheet::frames_of(&data) {
        Some(frames) => Frames::new(frames)?,
        None => data.into(),
    }))
}

/// Gives the particles of one instant its time.
fn with_track_times(mut data: Dataset) -> Dataset {
    let own = data.point_data.get(names::TIME.name);
    let is_instant = own.is_none_or(|own| own.values.iter().all(|&time| time == own.values[0]));
    let is_tracked = matches!(data.mesh, Mesh::Poly { .. }) && matches!(data.find(names::TRACK_ID, None), Ok(Some(_)));
    if let Some(time) = data.time.filter(|_| is_instant && (is_tracked || own.is_some())) {
        data.point_data.set(Array::scalars(names::TIME.name, vec![time; data.mesh.point_count()]));
    }
    data
}

struct Files {
    steps: Vec<Step>,
    times: Vec<f64>,
    clock: Clock,
    /// The frames a second, if the times are made from that.
    rate: Option<f64>,
    /// The lattice that every frame shares, as far as its nodes allow.
    lattice: Option<Lattice>,
    options: ReadOptions,
    quiet: Quiet,
    kept: Mutex<VecDeque<(usize, Dataset)>>,
}

impl Files {
    fn read(&self, step: &Step) -> Result<Dataset> {
        let context = Context { options: &self.options, monitor: &self.quiet };
        calibrated(step.read(context)?, context).map_err(|fault| fault.within(step.path.display()))
    }

    /// The lattice that holds every frame, where files leave out the rows of missing vectors.
    fn reach(&self, mut lattice: Lattice, monitor: &dyn Monitor) -> Result<Lattice> {
        for (batch, steps) in self.steps.chunks(16).enumerate() {
            monitor.advance("finding the grid's extent", (16 * batch) as f64 / self.steps.len() as f64)?;
            let meshes: Vec<Mesh> = steps.par_iter().filter_map(|step| Some(self.read(step).ok()?.mesh)).collect();
            lattice = meshes.iter().filter_map(Mesh::lattice).try_fold(lattice, reshape::grown)?;
        }
        Ok(lattice)
    }
}

impl Series for Files {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        let kept = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((_, frame)) = kept().iter().find(|(kept, _)| *kept == index) {
            return Ok(frame.clone());
        }
        let step = self.steps.get(index).ok_or_else(|| Error::input(format!("the series has no frame {index}")))?;
        let mut frame = with_track_times(Dataset { time: Some(self.times[index]), ..self.read(step)? });
        self.clock.record(&mut frame);
        if let Some(rate) = self.rate {
            timing::record_rate(&mut frame, rate);
        }
        if let Some(lattice) = self.lattice.as_ref().filter(|_| frame.cell_data.iter().len() == 0) {
            frame = reshape::padded(frame, lattice);
        }
        let bytes =
            8 * frame.point_data.iter().map(|array| array.values.len()).sum::<usize>() + 24 * frame.mesh.point_count();
        let mut kept = kept();
        kept.push_front((index, frame.clone()));
        kept.truncate(KEPT_FRAMES.min(KEPT_BYTES / bytes.max(1)));
        Ok(frame)
    }
}
