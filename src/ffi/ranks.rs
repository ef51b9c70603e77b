//! A pipeline that may span several processes. The first rank does a filter's work on the whole input, and the others
//! gather their pieces when it asks.

use std::ffi::{c_char, c_void};

use super::dataset::BarotraceDataset;
use super::pointers::{required, text};
use crate::data::Dataset;
use crate::error::{Error, Result, guarded};

/// The host's side of a stage. Callbacks come on the calling thread, and may use other stages.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct BarotracePipeline {
    /// The first argument of each callback. It must last as long as the stage.
    pub context: *mut c_void,
    /// Null in a host that is always one process.
    pub is_first_rank: Option<unsafe extern "C" fn(context: *mut c_void) -> bool>,
    /// Overwrites every rank's numbers with the first one's. Null in a host that is always one process.
    pub broadcast: Option<unsafe extern "C" fn(context: *mut c_void, numbers: *mut f64, count: usize)>,
    /// Every rank is called to bring an input to a time, or to NaN for any. The first then sets `frame` to a new
    /// dataset of all their pieces, which the library frees. Returns null, or the cause of a failure.
    pub gather: Option<
        unsafe extern "C" fn(
            context: *mut c_void,
            port: usize,
            time: f64,
            frame: *mut *mut BarotraceDataset,
        ) -> *const c_char,
    >,
}

/// A pipeline whose callbacks may be called.
#[derive(Clone, Copy)]
pub(super) struct Ranks(BarotracePipeline);

// SAFETY: a stage calls it on the host's thread, and its inputs do so only through their line.
unsafe impl Send for Ranks {}
// SAFETY: as for `Send`.
unsafe impl Sync for Ranks {}

impl Ranks {
    /// # Safety
    /// The callbacks do as their comments say, for as long as this or a copy is used.
    pub unsafe fn new(pipeline: BarotracePipeline) -> Self {
        Self(pipeline)
    }

    /// The first rank's numbers. Every rank must call this.
    pub fn share(&self, mut numbers: Vec<f64>) -> Vec<f64> {
        let mut count = [numbers.len() as f64];
        self.broadcast(&mut count);
        numbers.resize(count[0] as usize, 0.0);
        self.broadcast(&mut numbers);
        numbers
    }

    /// Runs `work` on the first rank, while the others serve its calls of `fetch`. Every rank must call this.
    pub fn lead<T>(&self, work: impl FnOnce() -> Result<Option<T>>) -> Result<Option<T>> {
        // SAFETY: `new` was promised the callback.
        if self.0.is_first_rank.is_none_or(|ask| unsafe { ask(self.0.context) }) {
            let outcome = guarded(work);
            self.share(Vec::new());
            return outcome;
        }
        while let [port, time] = self.share(Vec::new())[..] {
            // Only the first rank gets a frame, or reports the lack of one.
            self.gather(port as usize, time).ok();
        }
        Ok(None)
    }

    /// A whole frame. Only for the work that `lead` runs.
    pub fn fetch(&self, port: usize, time: f64) -> Result<Dataset> {
        self.share(vec![port as f64, time]);
        self.gather(port, time)
    }

    fn broadcast(&self, numbers: &mut [f64]) {
        if let Some(broadcast) = self.0.broadcast.filter(|_| !numbers.is_empty()) {
            // SAFETY: `new` was promised the callback, which writes no more than these numbers.
            unsafe { broadcast(self.0.context, numbers.as_mut_ptr(), numbers.len()) };
        }
    }

    fn gather(&self, port: usize, time: f64) -> Result<Dataset> {
        let gather = required(self.0.gather, "the pipeline's gather")?;
        let mut frame = std::ptr::null_mut();
        // SAFETY: `new` was promised the callback, which leaves a dataset of ours to own and a C string, or nulls.
        unsafe {
            let failure = gather(self.0.context, port, time, &mut frame);
            let cause = text(failure, "").unwrap_or_else(|_| "an input could not be fetched".into());
            BarotraceDataset::take(frame).ok_or_else(|| Error::input(cause))
        }
    }
}
