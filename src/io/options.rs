//! What a user can say about files that do not say it themselves.

use crate::error::Result;
use crate::monitor::Monitor;

#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// Frames a second.
    pub frame_rate: Option<f64>,
    /// Whether it is a wall or the like, whose stamps hold even with a frame rate, and whose table is never split.
    pub is_further_input: bool,
    /// Metres a pixel.
    pub scale: Option<f64>,
    /// The seconds that a displacement took.
    pub pulse_separation: Option<f64>,
    /// The unit of positions that state none, in metres.
    pub length_unit: Option<f64>,
    /// The unit of velocities that state none, in metres a second.
    pub velocity_unit: Option<f64>,
    /// Axes to mirror, with their components.
    pub flip: [bool; 3],
    /// Components whose sign alone is to change.
    pub negate: [bool; 3],
    /// Names for all of a table's columns, or pairs such as "u=Vel_1", with commas between.
    pub columns: Option<String>,
}

/// What every reader is handed.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub options: &'a ReadOptions,
    pub monitor: &'a dyn Monitor,
}

impl Context<'_> {
    pub fn check_memory(&self, bytes: f64) -> Result<()> {
        self.monitor.check_memory(bytes, "reading it", "split it into smaller files")
    }
}

/// The monitor of every frame but the first, whose messages would be the same.
#[derive(Clone, Copy)]
pub(super) struct Quiet {
    pub memory_limit: f64,
}

impl Monitor for Quiet {
    fn memory_limit(&self) -> f64 {
        self.memory_limit
    }
}

pub(super) fn quiet(monitor: &dyn Monitor) -> Quiet {
    Quiet { memory_limit: monitor.memory_limit() }
}
