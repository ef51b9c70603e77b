//! A host's series, whose frames are fetched when a filter wants them.

use std::collections::VecDeque;
use std::ffi::{c_char, c_void};
use std::sync::{Arc, Mutex};

use super::dataset::BarotraceDataset;
use super::pointers;
use super::relay::Line;
use crate::data::{Dataset, Layout, Series};
use crate::error::{Error, Result};
use crate::keeping::locked;

/// A filter's input: frames that the library asks for, one at a time, when it needs them.
#[repr(C)]
pub struct BarotraceInput {
    /// "input" for the main one; else a name from the filter reference, such as "wall".
    pub name: *const c_char,
    /// The frames' ascending times. None for a single frame that holds at any time.
    pub times: *const f64,
    pub time_count: usize,
    /// The first argument of `fetch`. It must last as long as the plan.
    pub context: *mut c_void,
    /// Returns a new dataset, which the library frees, or null for a failure. It is called on the thread that makes or
    /// runs the plan.
    pub fetch: Option<unsafe extern "C" fn(context: *mut c_void, index: usize) -> *mut BarotraceDataset>,
}

/// Successive time steps share their neighbours, so the latest frames are kept, within these bounds.
const KEPT_FRAMES: usize = 8;
const KEPT_NUMBERS: usize = 1 << 26;

/// A host's `fetch` with its context.
struct Fetcher(*mut c_void, unsafe extern "C" fn(*mut c_void, usize) -> *mut BarotraceDataset);

// SAFETY: a `HostSeries` calls it only through its line, on the host's own thread.
unsafe impl Send for Fetcher {}
// SAFETY: as for `Send`.
unsafe impl Sync for Fetcher {}

impl Fetcher {
    fn fetch(&self, index: usize) -> Option<Dataset> {
        // SAFETY: `HostSeries::of` was promised the callback, which returns a dataset of ours to own, or null.
        unsafe { BarotraceDataset::take((self.1)(self.0, index)) }
    }
}

struct Source {
    /// To be called on the host's thread.
    fetch: Box<dyn Fn(usize) -> Result<Dataset> + Send + Sync>,
    /// The latest first.
    kept: Mutex<VecDeque<(usize, Dataset)>>,
}

impl Source {
    fn kept_frame(&self, index: usize) -> Option<Dataset> {
        let mut kept = locked(&self.kept);
        let place = kept.iter().position(|(number, _)| *number == index)?;
        let entry = kept.remove(place)?;
        kept.push_front(entry.clone());
        Some(entry.1)
    }

    fn fetched_frame(&self, index: usize) -> Result<Dataset> {
        let frame = (self.fetch)(index)?;
        let mut kept = locked(&self.kept);
        kept.push_front((index, frame.clone()));
        kept.truncate((KEPT_NUMBERS / numbers_in(&frame).max(1)).clamp(1, KEPT_FRAMES));
        Ok(frame)
    }
}

fn numbers_in(frame: &Dataset) -> usize {
    frame.point_data.iter().chain(frame.cell_data.iter()).map(|array| array.values.len()).sum()
}

pub(super) struct HostSeries {
    pub name: String,
    times: Vec<f64>,
    source: Arc<Source>,
    line: Arc<Line>,
}

impl HostSeries {
    /// `fetch` is called on the thread that attends the line.
    pub fn new(
        name: String,
        times: Vec<f64>,
        line: &Arc<Line>,
        fetch: impl Fn(usize) -> Result<Dataset> + Send + Sync + 'static,
    ) -> Self {
        let source = Arc::new(Source { fetch: Box::new(fetch), kept: Mutex::default() });
        Self { name, times, source, line: line.clone() }
    }

    /// # Safety
    /// The input's members are as their comments say.
    pub unsafe fn of(input: &BarotraceInput, line: &Arc<Line>) -> Result<Self> {
        // SAFETY: the name is a C string.
        let name = unsafe { pointers::text(input.name, "an input's name") }?;
        // SAFETY: there are `time_count` times.
        let times = unsafe { pointers::slice(input.times, input.time_count, "an input's times") }?.to_vec();
        let fetch = input.fetch.ok_or_else(|| Error::parameter(format!("'{name}' needs a function to fetch it")))?;
        let fetcher = Fetcher(input.context, fetch);
        Ok(Self::new(name.clone(), times, line, move |index| {
            fetcher.fetch(index).ok_or_else(|| Error::input(format!("frame {index} of '{name}' could not be fetched")))
        }))
    }

    /// The layout of whichever frame is at hand.
    pub fn layout(&self) -> Result<Layout> {
        let known = locked(&self.source.kept).front().map(|(_, frame)| frame.mesh.layout());
        known.map_or_else(|| Ok(self.frame(0)?.mesh.layout()), Ok)
    }
}

impl Series for HostSeries {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        if index >= self.times.len().max(1) {
            return Err(Error::input(format!("'{}' has no frame {index}", self.name)));
        }
        if let Some(frame) = self.source.kept_frame(index) {
            return Ok(frame);
        }
        // Another thread may have asked for the same frame first.
        let source = self.source.clone();
        self.line.call(move || source.kept_frame(index).map_or_else(|| source.fetched_frame(index), Ok))
    }
}
