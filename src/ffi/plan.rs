//! Filters and readers, made ready and run.

use std::ffi::c_char;
use std::mem::MaybeUninit;
use std::path::PathBuf;
use std::sync::Arc;

use super::dataset::BarotraceDataset;
use super::input::{BarotraceInput, HostSeries};
use super::mesh::BarotraceLayout;
use super::monitor::{BarotraceMonitor, Listener};
use super::pointers::{self, give, required, slice, text};
use super::relay::Line;
use super::status::{BarotraceStatus, entry, free};
use crate::data::{Dataset, Layout, Series};
use crate::error::{Error, Result};
use crate::filters::settings::Settings;
use crate::filters::{Job, Prepared, reading};

/// A parameter and its value, as on the command line: "density" and "1.2". An empty value is the default.
#[repr(C)]
pub struct BarotraceSetting {
    pub name: *const c_char,
    pub value: *const c_char,
}

/// Each setting's name and value.
///
/// # Safety
/// There are `count` settings, and their members are C strings.
pub(super) unsafe fn pairs(settings: *const BarotraceSetting, count: usize) -> Result<Vec<(String, String)>> {
    // SAFETY: the caller vouches for the list and for its strings.
    unsafe {
        let pair = |one: &BarotraceSetting| Ok((text(one.name, "a name")?, text(one.value, "a value")?));
        slice(settings, count, "settings")?.iter().map(pair).collect()
    }
}

enum Work {
    Filter(Prepared),
    Files(Arc<dyn Series>),
}

/// A filter or a set of files that is ready to give results at any of its times. It runs on one thread at a time.
pub struct BarotracePlan {
    work: Work,
    pub(super) layouts: Vec<BarotraceLayout>,
    line: Arc<Line>,
}

impl BarotracePlan {
    /// The inputs must fetch their frames through `line`.
    pub(super) fn of_filter(
        name: &str,
        settings: &[(String, String)],
        inputs: Vec<HostSeries>,
        line: Arc<Line>,
        host: &Listener,
    ) -> Result<Self> {
        let mut job = Job::new(name)?;
        for (name, value) in settings {
            job.set(name, value)?;
        }
        let inputs: Vec<_> = inputs.into_iter().map(Arc::new).collect();
        for input in &inputs {
            job.connect(&input.name, input.clone())?;
        }
        let main = inputs.iter().find(|input| input.name == "input");
        line.attend(host, |monitor| {
            let prepared = job.prepare(monitor)?;
            let layouts = (0..job.filter().outputs.len()).map(|output| match (prepared.layout(output), main) {
                (Layout::SameAsInput, Some(main)) => Ok((&main.layout()?).into()),
                (layout, _) => Ok((&layout).into()),
            });
            Ok(Self { layouts: layouts.collect::<Result<_>>()?, work: Work::Filter(prepared), line: line.clone() })
        })
    }

    pub(super) fn of_files(paths: &[PathBuf], settings: &[(String, String)], host: &Listener) -> Result<Self> {
        if paths.is_empty() {
            return Err(Error::parameter("name at least one file"));
        }
        let mut options = Settings::new(reading::PARAMETERS.iter().copied());
        for (name, value) in settings {
            options.set(name, value)?;
        }
        Line::default().attend(host, |monitor| {
            let series = reading::open(paths, &options, monitor)?;
            let layouts = vec![(&series.frame(0)?.mesh.layout()).into()];
            Ok(Self { work: Work::Files(series), layouts, line: Arc::default() })
        })
    }

    pub(super) fn times(&self) -> &[f64] {
        match &self.work {
            Work::Filter(prepared) => prepared.times(),
            Work::Files(series) => series.times(),
        }
    }

    /// The time is NaN for none.
    pub(super) fn run(&self, time: f64, host: &Listener) -> Result<Vec<Dataset>> {
        let time = Some(time).filter(|time| !time.is_nan());
        let only_time = if let [only] = *self.times() { Some(only) } else { None };
        let results = self.line.attend(host, |monitor| match &self.work {
            Work::Filter(prepared) => prepared.run(time.or(only_time), monitor),
            Work::Files(series) => {
                let index = series.index_at(time)?;
                let mut frame = series.frame_with_monitor(index, monitor)?;
                frame.time = series.times().get(index).copied().or(frame.time);
                Ok(vec![frame])
            }
        })?;
        results.iter().try_for_each(Dataset::validate).map(|()| results)
    }

    fn into_handle(self) -> *mut Self {
        Box::into_raw(Box::new(self))
    }
}

/// Makes a filter ready, by its command name such as "pressure". `monitor` may be null, here and in every call.
///
/// # Safety
/// `filter` is a C string, the lists are as long as their counts, and all members are as their comments say.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_plan_filter(
    filter: *const c_char,
    settings: *const BarotraceSetting,
    setting_count: usize,
    inputs: *const BarotraceInput,
    input_count: usize,
    monitor: Option<&BarotraceMonitor>,
    plan: Option<&mut MaybeUninit<*mut BarotracePlan>>,
) -> BarotraceStatus {
    // SAFETY: the caller vouches for the name, the lists and the callbacks.
    let make = || unsafe {
        let line = Arc::default();
        let name = text(filter, "the filter's name")?;
        let settings = pairs(settings, setting_count)?;
        let inputs = slice(inputs, input_count, "inputs")?.iter().map(|input| HostSeries::of(input, &line));
        BarotracePlan::of_filter(&name, &settings, inputs.collect::<Result<_>>()?, line, &Listener::new(monitor))
    };
    entry(|| give(plan, || make().map(BarotracePlan::into_handle)))
}

/// Opens a file, or several as a series, with the reader's settings. The plan has one output: the frame at a time.
///
/// # Safety
/// The lists are as long as their counts, the paths are C strings, and all members are as their comments say.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_plan_files(
    paths: *const *const c_char,
    path_count: usize,
    settings: *const BarotraceSetting,
    setting_count: usize,
    monitor: Option<&BarotraceMonitor>,
    plan: Option<&mut MaybeUninit<*mut BarotracePlan>>,
) -> BarotraceStatus {
    // SAFETY: the caller vouches for the lists and the callbacks.
    let make = || unsafe {
        let paths = pointers::paths(paths, path_count)?;
        BarotracePlan::of_files(&paths, &pairs(settings, setting_count)?, &Listener::new(monitor))
    };
    entry(|| give(plan, || make().map(BarotracePlan::into_handle)))
}

/// What a plan will give. The times last as long as the plan.
#[repr(C)]
pub struct BarotraceOutlook {
    /// The times at which there is a result. None where there is one result for the whole input.
    pub times: *const f64,
    pub time_count: usize,
    pub output_count: usize,
}

impl BarotraceOutlook {
    pub(super) fn of(times: &[f64], layouts: &[BarotraceLayout]) -> Self {
        Self { times: times.as_ptr(), time_count: times.len(), output_count: layouts.len() }
    }
}

/// A plan's times and its number of outputs.
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_plan_outlook(
    plan: Option<&BarotracePlan>,
    outlook: Option<&mut MaybeUninit<BarotraceOutlook>>,
) -> BarotraceStatus {
    entry(|| give(outlook, || required(plan, "the plan").map(|it| BarotraceOutlook::of(it.times(), &it.layouts))))
}

/// The type and size that an output will have, counted from zero in the order of the filter reference.
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_plan_layout(
    plan: Option<&BarotracePlan>,
    output: usize,
    layout: Option<&mut MaybeUninit<BarotraceLayout>>,
) -> BarotraceStatus {
    entry(|| {
        let found = required(plan, "the plan")?.layouts.get(output).copied();
        give(layout, || found.ok_or_else(|| Error::parameter(format!("the plan has no output {output}"))))
    })
}

/// Gives the first `output_count` outputs at a time, as datasets for the caller to free. The time may be NaN where
/// there is only one result.
///
/// # Safety
/// `outputs` has room for `output_count` pointers, and the monitor's callbacks may be called.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_plan_run(
    plan: Option<&BarotracePlan>,
    time: f64,
    monitor: Option<&BarotraceMonitor>,
    outputs: *mut *mut BarotraceDataset,
    output_count: usize,
) -> BarotraceStatus {
    entry(|| {
        let plan = required(plan, "the plan")?;
        if outputs.is_null() || output_count > plan.layouts.len() {
            return Err(Error::parameter(format!("give room for at most {} output(s)", plan.layouts.len())));
        }
        // SAFETY: the callbacks may be called during this call.
        let results = plan.run(time, &unsafe { Listener::new(monitor) })?;
        for (index, result) in results.into_iter().take(output_count).enumerate() {
            // SAFETY: the index is below `output_count`.
            unsafe { outputs.add(index).write(BarotraceDataset::from_result(result)) };
        }
        Ok(())
    })
}

/// Frees a plan, or nothing for null. Its results stay valid.
#[unsafe(no_mangle)]
pub extern "C" fn barotrace_plan_free(plan: Option<Box<BarotracePlan>>) {
    free(plan);
}

/// Writes a `.pvd` file that lists one file for each time. The members' paths are relative to its folder.
///
/// # Safety
/// `path` is a C string, and there are `count` times and `count` C strings.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_write_collection(
    path: *const c_char,
    times: *const f64,
    members: *const *const c_char,
    count: usize,
) -> BarotraceStatus {
    // SAFETY: the caller vouches for the path and the lists.
    entry(|| unsafe {
        let members = slice(times, count, "times")?.iter().copied().zip(pointers::paths(members, count)?);
        crate::io::write_collection(&pointers::path(path)?, &members.collect::<Vec<_>>())
    })
}
