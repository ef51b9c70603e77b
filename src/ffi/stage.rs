//! A filter or the reader as a stage of a pipeline such as VTK's: all that the two plugins have in common.
//!
//! A pipeline wants the type, size and times of the outputs before any data, and ParaView asks before the user has
//! applied anything. So a stage is prepared in silence, and what it has to say waits until it is run.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::sync::{Arc, OnceLock};

use super::dataset::BarotraceDataset;
use super::input::HostSeries;
use super::mesh::BarotraceLayout;
use super::monitor::{BarotraceMonitor, Listener, Message};
use super::plan::{BarotraceOutlook, BarotracePlan, BarotraceSetting, pairs};
use super::pointers::{self, give, required, slice, text};
use super::ranks::{BarotracePipeline, Ranks};
use super::relay::Line;
use super::status::{BarotraceStatus, entry, free};
use crate::data::Dataset;
use crate::error::{Error, Result};
use crate::filters::Job;
use crate::filters::parameter::{Fallback, Key, Kind, Parameter};
use crate::filters::settings::Settings;
use crate::monitor::Silent;

static TIME: Key<Option<f64>> = Key::new(
    "time",
    Kind::ANY_NUMBER,
    Fallback::Automatic("the time that ParaView shows"),
    "The one time to compute. It need not be a time step.",
)
.unit("s")
.advanced();

static MEMORY_LIMIT: Key<f64> =
    Key::new("memory-limit", Kind::Positive, Fallback::Value("8"), "The most memory that the filter may ask for.")
        .unit("GB")
        .advanced();

static WALL_SHAPE: Key<Option<String>> = Key::new(
    "wall-shape",
    Kind::Text,
    Fallback::Automatic("none"),
    "In place of a wall from the pipeline, a shape as the source Body takes it: circle:X,Y,RADIUS, naca0012 and others.",
);

/// What a stage takes beside its filter's parameters.
pub(super) static PARAMETERS: &[&Parameter] = &[&TIME.parameter, &MEMORY_LIMIT.parameter, &WALL_SHAPE.parameter];

/// What the pipeline offers at a connected input.
#[repr(C)]
pub struct BarotraceOffer {
    /// The input's place in the filter reference, from zero.
    pub port: usize,
    pub times: *const f64,
    pub time_count: usize,
    /// Whether it changes with time, with or without time steps.
    pub varies: bool,
    /// Two numbers of which one changes whenever the data may have: say, the source's address and its time stamp.
    pub version: [u64; 2],
}

/// What a stage is to do.
#[repr(C)]
pub struct BarotraceRequest {
    /// A filter's command name, or "reader".
    pub command: *const c_char,
    /// Its parameters, and those that the catalogue lists under "stage".
    pub settings: *const BarotraceSetting,
    pub setting_count: usize,
    /// The reader's files.
    pub paths: *const *const c_char,
    pub path_count: usize,
    pub offers: *const BarotraceOffer,
    pub offer_count: usize,
}

/// A filter or the reader in a pipeline. It serves one call at a time, which every rank must make.
pub struct BarotraceStage {
    ranks: Ranks,
    /// Every new plan looks at a series' first frame. Keeping it spares a slow filter upstream two runs at each change.
    first_frames: BTreeMap<(usize, [u64; 2]), Arc<OnceLock<Dataset>>>,
    command: String,
    /// Only the first rank has one.
    plan: Result<Option<BarotracePlan>>,
    memory_limit: f64,
    times: Vec<f64>,
    layouts: Vec<BarotraceLayout>,
    unsaid: RefCell<Vec<Message>>,
    /// An animation says each note once.
    noted: BTreeSet<String>,
}

impl BarotraceStage {
    fn new(ranks: Ranks) -> Self {
        Self {
            ranks,
            first_frames: BTreeMap::new(),
            command: String::new(),
            plan: Err(Error::parameter("the stage has not been prepared")),
            memory_limit: 0.0,
            times: Vec::new(),
            layouts: Vec::new(),
            unsaid: RefCell::default(),
            noted: BTreeSet::new(),
        }
    }

    /// # Safety
    /// The request's members are as their comments say.
    unsafe fn make_plan(&mut self, request: &BarotraceRequest) -> Result<BarotracePlan> {
        // SAFETY: it is a C string.
        self.command = unsafe { text(request.command, "the command") }?;
        // SAFETY: there are `setting_count` settings.
        let mut settings = unsafe { pairs(request.settings, request.setting_count) }?;
        let mut own = Settings::new(PARAMETERS.iter().copied());
        for (name, value) in settings.extract_if(.., |(name, _)| PARAMETERS.iter().any(|it| it.name == name)) {
            own.set(&name, &value)?;
        }
        self.memory_limit = 1e9 * own.get(&MEMORY_LIMIT)?;
        let line = Arc::default();
        // SAFETY: there are `offer_count` offers, each with its times.
        let mut inputs = unsafe { self.inputs(slice(request.offers, request.offer_count, "offers")?, &line) }?;
        if let Some(shape) = own.get(&WALL_SHAPE)? {
            if inputs.iter().any(|input| input.name == "wall") {
                return Err(Error::parameter("wall and wall-shape exclude each other: clear one"));
            }
            let wall = Job::new("body")?.set("shape", &shape)?.prepare(&Silent)?.run(None, &Silent)?.swap_remove(0);
            inputs.push(HostSeries::new("wall".into(), Vec::new(), &line, move |_| Ok(wall.clone())));
        }
        let host = Listener::default().holding(&self.unsaid, self.memory_limit);
        let plan = match self.command.as_str() {
            "reader" => {
                // SAFETY: there are `path_count` C strings.
                let paths = unsafe { pointers::paths(request.paths, request.path_count) }?;
                BarotracePlan::of_files(&paths, &settings, &host)
            }
            name => BarotracePlan::of_filter(name, &settings, inputs, line, &host),
        }?;
        self.times = own.get(&TIME)?.map_or_else(|| plan.times().to_vec(), |time| vec![time]);
        self.layouts = plan.layouts.clone();
        Ok(plan)
    }

    /// # Safety
    /// Each offer has `time_count` times.
    unsafe fn inputs(&mut self, offers: &[BarotraceOffer], line: &Arc<Line>) -> Result<Vec<HostSeries>> {
        let mut earlier = std::mem::take(&mut self.first_frames);
        let series = |&BarotraceOffer { port, times, time_count, varies, version }| {
            let input = Job::new(&self.command)?.filter().inputs.get(port);
            let name = input.ok_or_else(|| Error::parameter(format!("the filter has no input {port}")))?.name;
            // SAFETY: the caller vouches for them.
            let mut times = unsafe { slice(times, time_count, "an input's times") }?.to_vec();
            // Force Time offers its one time over and over.
            if times.iter().all(|&time| time == times[0]) {
                times.truncate(1);
            }
            if varies && times.is_empty() {
                let remedy = "save it as a series, and open that";
                return Err(Error::input(format!("'{name}' changes with time but has no time steps: {remedy}")));
            }
            let first = earlier.remove(&(port, version)).filter(|_| times.len() > 1).unwrap_or_default();
            self.first_frames.insert((port, version), first.clone());
            let ranks = self.ranks;
            Ok(HostSeries::new(name.into(), times.clone(), line, move |index| {
                let fetch = || ranks.fetch(port, times.get(index).copied().unwrap_or(f64::NAN));
                match (index, first.get()) {
                    (0, Some(frame)) => Ok(frame.clone()),
                    (0, None) => fetch().inspect(|frame| drop(first.set(frame.clone()))),
                    _ => fetch(),
                }
            }))
        };
        offers.iter().map(series).collect()
    }

    /// The time step that is nearest to the one asked for, or the first for NaN; NaN where there are none.
    fn step_near(&self, time: f64) -> f64 {
        let nearer = |best: f64, step: f64| if (step - time).abs() < (best - time).abs() { step } else { best };
        self.times.iter().copied().reduce(nearer).unwrap_or(f64::NAN)
    }

    fn run(&self, time: f64, host: &Listener) -> Result<Vec<Dataset>> {
        let is_in_step = self.ranks.share(vec![time])[0].total_cmp(&time).is_eq();
        let results = self.ranks.lead(|| {
            let plan = self.plan.as_ref().map_err(Error::clone)?;
            plan.as_ref().map(|plan| plan.run(time, &host.holding(&self.unsaid, self.memory_limit))).transpose()
        });
        if !is_in_step {
            let remedy = "to share out time steps, give each a controller of its own";
            return Err(Error::parameter(format!("the ranks ask for different times: {remedy}")));
        }
        let results = results?.unwrap_or_default();
        let kinds = results.iter().map(|result| BarotraceLayout::from(&result.mesh.layout()).kind);
        if kinds.zip(&self.layouts).any(|(kind, expected)| kind != expected.kind) {
            return Err(Error::input("the time steps have meshes of different types: process them separately"));
        }
        Ok(results)
    }
}

/// Makes a stage.
///
/// # Safety
/// The pipeline's callbacks do as their comments say, for as long as the stage lasts.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_stage_new(
    pipeline: Option<&BarotracePipeline>,
    stage: Option<&mut MaybeUninit<*mut BarotraceStage>>,
) -> BarotraceStatus {
    entry(|| {
        // SAFETY: the caller vouches for the callbacks.
        let ranks = unsafe { Ranks::new(*required(pipeline, "the pipeline")?) };
        give(stage, || Ok(Box::into_raw(Box::new(BarotraceStage::new(ranks)))))
    })
}

/// Gives every rank the outlook, and `layouts` its outputs' layouts. Both last until the stage is prepared again. A
/// request that is refused has no outputs, and running the stage gives the reason.
///
/// # Safety
/// The request's members are as their comments say.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_stage_prepare(
    stage: Option<&mut BarotraceStage>,
    request: Option<&BarotraceRequest>,
    outlook: Option<&mut MaybeUninit<BarotraceOutlook>>,
    layouts: Option<&mut MaybeUninit<*const BarotraceLayout>>,
) -> BarotraceStatus {
    entry(|| {
        let stage = required(stage, "the stage")?;
        let ranks = stage.ranks;
        *stage = BarotraceStage { first_frames: std::mem::take(&mut stage.first_frames), ..BarotraceStage::new(ranks) };
        // SAFETY: the caller vouches for the request.
        stage.plan = ranks.lead(|| unsafe { stage.make_plan(required(request, "the request")?) }.map(Some));
        stage.times = ranks.share(std::mem::take(&mut stage.times));
        let numbers = ranks.share(stage.layouts.iter().flat_map(|it| it.to_numbers()).flatten().collect());
        stage.layouts = numbers.as_chunks().0.as_chunks().0.iter().map(BarotraceLayout::from_numbers).collect();
        give(outlook, || Ok(BarotraceOutlook::of(&stage.times, &stage.layouts)))?;
        give(layouts, || Ok(stage.layouts.as_ptr()))
    })
}

/// Runs the time step that is nearest to `time`, or the first for NaN, and sets `time` to it even on failure. Only the
/// first rank gets outputs, which it must free. Messages come at the end, and the memory limit is the request's.
///
/// # Safety
/// `outputs` has room for the outlook's outputs, and the monitor's callbacks may be called.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_stage_run(
    stage: Option<&mut BarotraceStage>,
    time: Option<&mut f64>,
    monitor: Option<&BarotraceMonitor>,
    outputs: *mut *mut BarotraceDataset,
) -> BarotraceStatus {
    entry(|| {
        let stage = required(stage, "the stage")?;
        let time = required(time, "the time")?;
        let outputs = required(std::ptr::NonNull::new(outputs), "the outputs")?;
        // SAFETY: the callbacks may be called during this call.
        let host = unsafe { Listener::new(monitor) };
        *time = stage.step_near(*time);
        let outcome = stage.run(*time, &host);
        let speaker = format!("barotrace {}", stage.command);
        for Message { is_warning, text } in stage.unsaid.take() {
            if is_warning || stage.noted.insert(text.clone()) {
                host.message(Message { is_warning, text: format!("{speaker}: {text}") });
            }
        }
        let results = outcome.map_err(|error| error.within(speaker))?;
        for (index, result) in results.into_iter().take(stage.layouts.len()).enumerate() {
            // SAFETY: the index is below the outlook's number of outputs.
            unsafe { outputs.add(index).write(BarotraceDataset::from_result(result)) };
        }
        Ok(())
    })
}

/// Frees a stage, or nothing for null. Its results stay valid.
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_stage_free(stage: Option<Box<BarotraceStage>>) {
    free(stage);
}
