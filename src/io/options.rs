//! What a user can say about files that do not say it themselves.

use std::path::Path;
use std::sync::Mutex;

use glam::DVec3;

use crate::data::names::Quantity;
use crate::error::Result;
use crate::keeping::locked;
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
    /// Arrays that a filter is told to use, with what they hold, so that units and mirrors apply to them.
    pub chosen_arrays: Vec<(Quantity, String)>,
    /// The lowest and the highest corner of the part to keep, after units and mirrors.
    pub crop: Option<[DVec3; 2]>,
    /// The first and the last frame to keep, counted from zero.
    pub frame_range: Option<[usize; 2]>,
    pub frame_stride: Option<usize>,
    /// How far to move the window of each camera. With fewer than two, the files are one series.
    pub camera_offsets: Vec<DVec3>,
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

/// The monitor of a reading whose messages were heard already, or will be.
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

/// Passes everything on to a host, and keeps a copy of the warnings.
pub(super) struct Recording<'a> {
    host: &'a dyn Monitor,
    warnings: Mutex<Vec<String>>,
}

impl<'a> Recording<'a> {
    pub fn new(host: &'a dyn Monitor) -> Self {
        Self { host, warnings: Mutex::default() }
    }

    pub fn warnings(&self) -> Vec<String> {
        locked(&self.warnings).clone()
    }

    /// The warnings that are not among those `said`, each with the name of its file.
    pub fn news(&self, said: &[String], file: &Path) -> Vec<String> {
        let news = self.warnings().into_iter().filter(|warning| !said.contains(warning));
        news.map(|warning| format!("{}: {warning}", file.display())).collect()
    }
}

impl Monitor for Recording<'_> {
    fn progress(&self, stage: &str, fraction: f64) {
        self.host.progress(stage, fraction);
    }

    fn note(&self, message: &str) {
        self.host.note(message);
    }

    fn warn(&self, message: &str) {
        locked(&self.warnings).push(message.into());
        self.host.warn(message);
    }

    fn is_cancelled(&self) -> bool {
        self.host.is_cancelled()
    }

    fn memory_limit(&self) -> f64 {
        self.host.memory_limit()
    }
}
