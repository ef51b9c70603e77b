//! The caller's callbacks for progress, messages and cancellation.

use std::cell::RefCell;
use std::ffi::{c_char, c_void};

use super::pointers::c_string;

/// The caller's side of a running call. Any member may be null or zero. Callbacks come on the calling thread, and may
/// use the library, though not the plan that is running.
#[repr(C)]
#[derive(Clone, Copy, Default)]
pub struct BarotraceMonitor {
    /// The first argument of each callback.
    pub context: *mut c_void,
    /// The share done, from 0 to 1, of the named stage.
    pub progress: Option<unsafe extern "C" fn(context: *mut c_void, stage: *const c_char, fraction: f64)>,
    /// Something that was done or assumed or, as a warning, a reason to distrust the result.
    pub message: Option<unsafe extern "C" fn(context: *mut c_void, is_warning: bool, text: *const c_char)>,
    /// Whether to stop. It is asked about twenty times a second.
    pub is_cancelled: Option<unsafe extern "C" fn(context: *mut c_void) -> bool>,
    /// The most memory that the call may ask for, in bytes; 8e9 for zero.
    pub memory_limit: f64,
}

pub(super) struct Message {
    pub is_warning: bool,
    pub text: String,
}

/// A monitor whose callbacks may be called. It cannot leave the calling thread.
#[derive(Default)]
pub(super) struct Listener<'a> {
    host: BarotraceMonitor,
    /// Where messages wait, if they are not to be passed on at once.
    held: Option<&'a RefCell<Vec<Message>>>,
}

impl<'a> Listener<'a> {
    /// # Safety
    /// The monitor's callbacks may be called with its context for `'a`.
    pub unsafe fn new(host: Option<&'a BarotraceMonitor>) -> Self {
        Self { host: host.copied().unwrap_or_default(), held: None }
    }

    /// The same, with its messages held back and another memory limit.
    pub fn holding(&self, held: &'a RefCell<Vec<Message>>, memory_limit: f64) -> Self {
        Self { host: BarotraceMonitor { memory_limit, ..self.host }, held: Some(held) }
    }

    pub fn memory_limit(&self) -> Option<f64> {
        Some(self.host.memory_limit).filter(|&bytes| bytes != 0.0)
    }

    pub fn progress(&self, stage: &str, fraction: f64) {
        if let Some(tell) = self.host.progress {
            // SAFETY: `new` was promised the callback, and the string outlasts the call.
            unsafe { tell(self.host.context, c_string(stage).as_ptr(), fraction) };
        }
    }

    pub fn message(&self, message: Message) {
        if let Some(held) = self.held {
            held.borrow_mut().push(message);
        } else if let Some(tell) = self.host.message {
            // SAFETY: `new` was promised the callback, and the string outlasts the call.
            unsafe { tell(self.host.context, message.is_warning, c_string(&message.text).as_ptr()) };
        }
    }

    pub fn is_cancelled(&self) -> bool {
        // SAFETY: `new` was promised the callback.
        self.host.is_cancelled.is_some_and(|ask| unsafe { ask(self.host.context) })
    }
}
