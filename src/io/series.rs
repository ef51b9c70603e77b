//! Files as a series: their order, their times, and frames that are read when they are asked for.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::calibration::calibrated;
use super::loaded::{Clock, Loaded, with_track_times};
use super::options::{Context, Quiet, ReadOptions, Recording, quiet};
use super::step::{FILES_AT_ONCE, Step};
use super::timeline::{self, Survey, Timeline};
use super::{even_grid, format, meaning, record, reshape, sheet, source};
use crate::data::{Dataset, Frames, Lattice, Mesh, Series, names, no_frame, timing};
use crate::error::{Error, Result};
use crate::keeping::locked;
use crate::monitor::{Monitor, Silent};

/// Time derivatives ask for each frame several times, so the latest few are kept.
const KEPT_FRAMES: usize = 8;
const KEPT_BYTES: usize = 1 << 28;
/// The frames that are tried for one that stands for the series.
const FIRST_FRAMES: usize = 4;

pub(super) struct Opened {
    pub series: Arc<dyn Series>,
    pub format: &'static str,
}

pub(super) fn open(paths: &[PathBuf], options: &ReadOptions, monitor: &dyn Monitor) -> Result<Opened> {
    let recording = Recording::new(monitor);
    let context = Context { options, monitor: &recording };
    let paths = source::in_natural_order(paths);
    if let Some(pair) = paths.windows(2).find(|pair| pair[0] == pair[1]) {
        monitor.warn(&format!("{} is named more than once, and is a frame each time", pair[0].display()));
    }
    let mut steps = format::steps(&paths, context)?;
    let first = first_readable(&steps, context)?;
    let format = first.format;
    let is_even = stays_even(&steps, &first, context);
    let finish = |loaded| finished(loaded, is_even, context).map_err(|fault| fault.within(paths[0].display()));
    if steps.len() == 1 {
        return Ok(Opened { series: lone(finish(first)?, context)?, format });
    }
    let Survey::Instants(stamps) = timeline::survey(&steps, &first, context)? else {
        let record = record::joined(&steps, &first, &recording.warnings(), context)?;
        return Ok(Opened { series: lone(finish(record)?, context)?, format });
    };
    let sample = finish(first.clone())?;
    let mut series = Files {
        timeline: timeline::arrange(&mut steps, stamps, &first, context)?,
        steps,
        is_even,
        lattice: None,
        options: options.clone(),
        quiet: quiet(monitor),
        said: recording.warnings(),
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
    let others = || steps.iter().take(FIRST_FRAMES).skip(1).find_map(|step| step.read(context).ok());
    first.read(context).or_else(|fault| others().ok_or(fault))
}

/// Whether the grid is stored as a curvilinear one although it is even. One that deforms may only start so, and a
/// wall is a surface even if it is flat.
fn stays_even(steps: &[Step], first: &Loaded, context: Context) -> bool {
    let is_field = !context.options.is_further_input || first.data.has(names::VELOCITY);
    let later = Context { monitor: &quiet(context.monitor), ..context };
    let is_unmoved =
        |&index: &usize| steps[index].read(later).ok().is_none_or(|other| other.data.mesh.is_same_as(&first.data.mesh));
    let others = [1, steps.len() / 2, steps.len() - 1];
    is_field && even_grid::as_image(&first.data).is_some() && (steps.len() == 1 || others.iter().all(is_unmoved))
}

/// What was read, with its meaning and in the user's units.
fn finished(mut loaded: Loaded, is_even: bool, context: Context) -> Result<Dataset> {
    if let Some(image) = is_even.then(|| even_grid::as_image(&loaded.data)).flatten() {
        loaded.data = image;
    }
    calibrated(meaning::interpreted(loaded, context)?, context)
}

/// One file's contents: a frame, a record of particles, or a table of frames.
fn lone(data: Dataset, Context { options, monitor }: Context) -> Result<Arc<dyn Series>> {
    let has_times = data.point_data.get(names::TIME.name).is_some_and(|times| times.tuples() > 0);
    if has_times && Clock::of(&data) == Clock::Frame {
        monitor.warn("times count frames, so rates are per frame: give --frame-rate for seconds");
    }
    let unused_rate = options.frame_rate.filter(|&rate| !options.is_further_input && !timing::is_timed_at(&data, rate));
    let data = with_track_times(data);
    if let Some(frames) = sheet::frames_of(&data) {
        return Ok(timing::at_frame_rate(Arc::new(Frames::new(frames)?), unused_rate));
    }
    if has_times && unused_rate.is_some() {
        monitor.warn("frame-rate is not used: the rows have times of their own, which do not count frames");
    }
    Ok(Arc::new(Frames::from(data)))
}

struct Files {
    steps: Vec<Step>,
    timeline: Timeline,
    is_even: bool,
    /// The lattice that every frame shares, as far as its nodes allow.
    lattice: Option<Lattice>,
    options: ReadOptions,
    quiet: Quiet,
    /// The warnings that were given on opening, which later frames need not repeat.
    said: Vec<String>,
    kept: Mutex<VecDeque<Frame>>,
}

#[derive(Clone)]
struct Frame {
    index: usize,
    data: Dataset,
    warnings: Vec<String>,
}

impl Files {
    fn read(&self, step: &Step, monitor: &dyn Monitor) -> Result<Dataset> {
        let context = Context { options: &self.options, monitor };
        finished(step.read(context)?, self.is_even, context).map_err(|fault| fault.within(step.path.display()))
    }

    /// The lattice that holds every frame, where files leave out the rows of missing vectors.
    fn reach(&self, mut lattice: Lattice, monitor: &dyn Monitor) -> Result<Lattice> {
        for (batch, steps) in self.steps.chunks(FILES_AT_ONCE).enumerate() {
            monitor.advance("finding the grid's extent", (FILES_AT_ONCE * batch) as f64 / self.steps.len() as f64)?;
            let meshes: Vec<Mesh> =
                steps.par_iter().filter_map(|step| Some(self.read(step, &self.quiet).ok()?.mesh)).collect();
            lattice = meshes.iter().filter_map(Mesh::lattice).try_fold(lattice, reshape::grown)?;
        }
        Ok(lattice)
    }

    fn made(&self, index: usize) -> Result<Frame> {
        let step = self.steps.get(index).ok_or_else(|| no_frame(index))?;
        let recording = Recording::new(&self.quiet);
        let time = Some(self.timeline.times[index]);
        let mut data = with_track_times(Dataset { time, ..self.read(step, &recording)? });
        self.timeline.clock.record(&mut data);
        if let Some(rate) = self.timeline.rate {
            timing::record_rate(&mut data, rate);
        }
        if let Some(lattice) = self.lattice.as_ref().filter(|_| data.cell_data.iter().len() == 0) {
            data = reshape::padded(data, lattice);
        }
        Ok(Frame { index, data, warnings: recording.news(&self.said, &step.path) })
    }

    fn kept_or_made(&self, index: usize) -> Result<Frame> {
        let kept = || locked(&self.kept);
        if let Some(frame) = kept().iter().find(|frame| frame.index == index) {
            return Ok(frame.clone());
        }
        let frame = self.made(index)?;
        let mut kept = kept();
        kept.push_front(frame.clone());
        kept.truncate(KEPT_FRAMES.min(KEPT_BYTES / frame.data.bytes().max(1)));
        Ok(frame)
    }
}

impl Series for Files {
    fn times(&self) -> &[f64] {
        &self.timeline.times
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        self.frame_with_monitor(index, &Silent)
    }

    fn frame_with_monitor(&self, index: usize, monitor: &dyn Monitor) -> Result<Dataset> {
        let Frame { data, warnings, .. } = self.kept_or_made(index)?;
        warnings.iter().for_each(|warning| monitor.warn(warning));
        Ok(data)
    }
}
