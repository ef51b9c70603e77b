//! How a running job talks to its host: progress, messages, cancellation and the memory it may take.

use crate::error::{Error, ErrorKind, Result};

/// The memory that one job may ask for unless the host says otherwise, in bytes.
pub(crate) const DEFAULT_MEMORY_LIMIT: f64 = 8e9;

/// The host's side of a running job. Methods may be called from any thread.
///
/// ```
/// use barotrace::Monitor;
///
/// struct Console;
///
/// impl Monitor for Console {
///     fn warn(&self, message: &str) {
///         eprintln!("warning: {message}");
///     }
/// }
///
/// assert!(!Console.is_cancelled());
/// ```
pub trait Monitor: Sync {
    /// The share done, from 0 to 1, of the named stage.
    fn progress(&self, _stage: &str, _fraction: f64) {}

    /// Something that was done or assumed.
    fn note(&self, _message: &str) {}

    /// A reason to distrust the result.
    fn warn(&self, _message: &str) {}

    /// Whether the job should stop.
    fn is_cancelled(&self) -> bool {
        false
    }

    /// The most memory that the job may ask for, in bytes.
    fn memory_limit(&self) -> f64 {
        DEFAULT_MEMORY_LIMIT
    }
}

/// A host that listens to nothing.
#[derive(Clone, Copy, Debug, Default)]
pub struct Silent;

impl Monitor for Silent {}

impl dyn Monitor + '_ {
    /// Fails if the host has asked to stop.
    pub(crate) fn check_cancelled(&self) -> Result<()> {
        if self.is_cancelled() { Err(Error::new(ErrorKind::Cancelled, "cancelled")) } else { Ok(()) }
    }

    /// Reports progress, and fails if the host has asked to stop.
    pub(crate) fn advance(&self, stage: &str, fraction: f64) -> Result<()> {
        self.progress(stage, fraction.clamp(0.0, 1.0));
        self.check_cancelled()
    }

    /// Refuses work past the memory limit before it is allocated. `remedy` names the parameter to change.
    pub(crate) fn check_memory(&self, bytes: f64, what: &str, remedy: &str) -> Result<()> {
        if bytes <= self.memory_limit() {
            return Ok(());
        }
        let needed = crate::text::brief(bytes / 1e9);
        let limit = crate::text::brief(self.memory_limit() / 1e9);
        Err(Error::parameter(format!(
            "{what} needs about {needed} GB, past the limit of {limit} GB: {remedy}, or raise memory-limit"
        )))
    }
}

/// A monitor that keeps what it is told, for tests.
/// Passes on cancellation and the memory limit, but no message: for work whose result the user does not see.
pub(crate) struct Quiet<'a>(pub &'a dyn Monitor);

impl Monitor for Quiet<'_> {
    fn progress(&self, stage: &str, fraction: f64) {
        self.0.progress(stage, fraction);
    }

    fn is_cancelled(&self) -> bool {
        self.0.is_cancelled()
    }

    fn memory_limit(&self) -> f64 {
        self.0.memory_limit()
    }
}

#[cfg(test)]
#[derive(Default)]
pub(crate) struct Log(std::sync::Mutex<String>);

#[cfg(test)]
impl Log {
    pub(crate) fn text(&self) -> String {
        self.0.lock().unwrap().clone()
    }
}

#[cfg(test)]
impl Monitor for Log {
    fn note(&self, message: &str) {
        *self.0.lock().unwrap() += &format!("note: {message}\n");
    }

    fn warn(&self, message: &str) {
        *self.0.lock().unwrap() += &format!("warning: {message}\n");
    }
}
