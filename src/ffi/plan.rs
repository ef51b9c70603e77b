//! Filters and readers, made ready and run.

use std::ffi::c_char;
use std::path::PathBuf;
use std::sync::Arc;

use super::dataset::BarotraceDataset;
use super::input::{BarotraceInput, HostSeries};
use super::mesh::BarotraceLayout;
use super::pointers::{give, reference, slice, text};
use super::relay::{BarotraceMonitor, Line};
use super::{BarotraceStatus, entry};
use crate::data::{Dataset, Layout, Series};
use crate::error::{Error, Result};
use crate::filters::settings::Settings;
use crate::filters::{FILTERS, Job, Prepared, reading};
use crate::monitor::Monitor;

/// A parameter and its value, as on the command line: "density" and "1.2". An empty value is the default.
#[repr(C)]
pub struct BarotraceSetting {
    pub name: *const c_char,
    pub value: *const c_char,
}

enum Work {
    Filter(Prepared),
    Files(Arc<dyn Series>),
}

/// A filter or a set of files that is ready to give results at any of its times. It runs on one thread at a time.
pub struct BarotracePlan {
    work: Work,
    layouts: Vec<Layout>,
    line: Arc<Line>,
}

impl BarotracePlan {
    fn times(&self) -> &[f64] {
        match &self.work {
            Work::Filter(prepared) => prepared.times(),
            Work::Files(series) => series.times(),
        }
    }

    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>> {
        let only_time = if let [only] = *self.times() { Some(only) } else { None };
        match &self.work {
            Work::Filter(prepared) => prepared.run(time.or(only_time), monitor),
            Work::Files(series) => {
                let index = series.index_at(time)?;
                let mut frame = series.frame_with_monitor(index, monitor)?;
                frame.time = series.times().get(index).copied().or(frame.time);
                Ok(vec![frame])
            }
        }
    }
}

unsafe fn pairs(settings: *const BarotraceSetting, count: usize) -> Result<Vec<(String, String)>> {
    let pair = |one: &BarotraceSetting| unsafe { Ok((text(one.name, "a name")?, text(one.value, "a value")?)) };
    unsafe { slice(settings, count, "settings") }?.iter().map(pair).collect()
}

unsafe fn paths_of(paths: *const *const c_char, count: usize) -> Result<Vec<PathBuf>> {
    unsafe { slice(paths, count, "paths")?.iter().map(|&path| Ok(text(path, "a path")?.into())).collect() }
}

/// Makes a filter ready, by its command name such as "pressure". `monitor` may be null, here and in every call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_plan_filter(
    filter: *const c_char,
    settings: *const BarotraceSetting,
    setting_count: usize,
    inputs: *const BarotraceInput,
    input_count: usize,
    monitor: *const BarotraceMonitor,
    plan: *mut *mut BarotracePlan,
) -> BarotraceStatus {
    let make = || {
        let name = unsafe { text(filter, "the filter's name") }?;
        let (mut job, line, mut main) = (Job::new(&name)?, Arc::new(Line::default()), None);
        for (name, value) in unsafe { pairs(settings, setting_count) }? {
            job.set(&name, &value)?;
        }
        for input in unsafe { slice(inputs, input_count, "inputs") }? {
            let series = Arc::new(unsafe { HostSeries::new(input, line.clone()) }?);
            job.connect(series.name(), series.clone())?;
            main = main.or((series.name() == "input").then_some(series));
        }
        let outputs = FILTERS.iter().find(|filter| filter.name == name).map_or(0, |filter| filter.outputs.len());
        let (prepared, layouts) = line.attend(unsafe { monitor.as_ref() }, |monitor| {
            let prepared = job.prepare(monitor)?;
            let layouts = (0..outputs).map(|output| match (prepared.layout(output), &main) {
                (Layout::SameAsInput, Some(main)) => main.layout(),
                (layout, _) => Ok(layout),
            });
            layouts.collect::<Result<_>>().map(|layouts| (prepared, layouts))
        })?;
        Ok(Box::into_raw(Box::new(BarotracePlan { work: Work::Filter(prepared), layouts, line })))
    };
    entry(|| unsafe { give(plan, make) })
}

/// Opens a file, or several as a series, with the reader's settings. The plan has one output: the frame at a time.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_plan_files(
    paths: *const *const c_char,
    path_count: usize,
    settings: *const BarotraceSetting,
    setting_count: usize,
    monitor: *const BarotraceMonitor,
    plan: *mut *mut BarotracePlan,
) -> BarotraceStatus {
    let make = || {
        let paths = unsafe { paths_of(paths, path_count) }?;
        if paths.is_empty() {
            return Err(Error::parameter("name at least one file"));
        }
        let (mut options, line) = (Settings::new(reading::PARAMETERS.iter().copied()), Arc::new(Line::default()));
        for (name, value) in unsafe { pairs(settings, setting_count) }? {
            options.set(&name, &value)?;
        }
        let (layout, series) = line.attend(unsafe { monitor.as_ref() }, |monitor| {
            let series = reading::open(&paths, &options, monitor)?;
            Ok((series.frame(0)?.mesh.layout(), series))
        })?;
        Ok(Box::into_raw(Box::new(BarotracePlan { work: Work::Files(series), layouts: vec![layout], line })))
    };
    entry(|| unsafe { give(plan, make) })
}

/// What a plan will give. The times last as long as the plan.
#[repr(C)]
pub struct BarotraceOutlook {
    /// The times at which there is a result. None where there is one result for the whole input.
    pub times: *const f64,
    pub time_count: usize,
    pub output_count: usize,
}

/// A plan's times and its number of outputs.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_plan_outlook(
    plan: *const BarotracePlan,
    outlook: *mut BarotraceOutlook,
) -> BarotraceStatus {
    entry(|| {
        let plan = unsafe { reference(plan, "the plan") }?;
        let (times, time_count, output_count) = (plan.times().as_ptr(), plan.times().len(), plan.layouts.len());
        unsafe { give(outlook, || Ok(BarotraceOutlook { times, time_count, output_count })) }
    })
}

/// The type and size that an output will have, counted from zero in the order of the filter reference.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_plan_layout(
    plan: *const BarotracePlan,
    output: usize,
    layout: *mut BarotraceLayout,
) -> BarotraceStatus {
    entry(|| {
        let found = unsafe { reference(plan, "the plan") }?.layouts.get(output);
        let found = found.ok_or_else(|| Error::parameter(format!("the plan has no output {output}")))?;
        unsafe { give(layout, || Ok(found.into())) }
    })
}

/// Gives the first `output_count` outputs at a time, as datasets for the caller to free. The time may be NaN where
/// there is only one result.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_plan_run(
    plan: *const BarotracePlan,
    time: f64,
    monitor: *const BarotraceMonitor,
    outputs: *mut *mut BarotraceDataset,
    output_count: usize,
) -> BarotraceStatus {
    entry(|| {
        let plan = unsafe { reference(plan, "the plan") }?;
        if outputs.is_null() || output_count > plan.layouts.len() {
            return Err(Error::parameter(format!("give room for at most {} output(s)", plan.layouts.len())));
        }
        let time = Some(time).filter(|time| !time.is_nan());
        let results = plan.line.attend(unsafe { monitor.as_ref() }, |monitor| plan.run(time, monitor))?;
        results[..output_count].iter().try_for_each(Dataset::validate)?;
        for (index, result) in results.into_iter().take(output_count).enumerate() {
            unsafe { outputs.add(index).write(BarotraceDataset::from_result(result)) };
        }
        Ok(())
    })
}

/// Frees a plan, or nothing for null. Its results stay valid.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_plan_free(plan: *mut BarotracePlan) {
    entry(|| {
        drop((!plan.is_null()).then(|| unsafe { Box::from_raw(plan) }));
        Ok(())
    });
}

/// Writes a `.pvd` file that lists one file for each time. The members' paths are relative to its folder.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn barotrace_write_collection(
    path: *const c_char,
    times: *const f64,
    members: *const *const c_char,
    count: usize,
) -> BarotraceStatus {
    entry(|| {
        let (path, times, members) =
            unsafe { (text(path, "the path")?, slice(times, count, "times")?, paths_of(members, count)?) };
        crate::io::write_collection(path.as_ref(), &times.iter().copied().zip(members).collect::<Vec<_>>())
    })
}
