//! Cleaning any frame of a series, with what a few frames from all over it show.

use std::sync::{Arc, OnceLock};

use super::clean::{CleanOptions, SMOOTHING_WAVELENGTH, clean};
use super::kept_wall::KeptWall;
use crate::data::{Dataset, Series, names};
use crate::error::Result;
use crate::geometry::MovingWall;
use crate::keeping::kept;
use crate::monitor::{Monitor, Quiet};
use crate::numerics::vector::median;

/// The frames that are looked at for nodes that are never measured, and those that choose the smoothing.
const MASK_FRAMES: usize = 8;
const SMOOTHING_FRAMES: usize = 3;

pub(crate) struct Cleaner {
    input: Arc<dyn Series>,
    wall: Option<KeptWall>,
    options: CleanOptions,
    mask: OnceLock<Vec<bool>>,
    wavelength: OnceLock<Option<f64>>,
}

impl Cleaner {
    pub fn new(input: Arc<dyn Series>, wall: Option<MovingWall>, options: CleanOptions) -> Self {
        Self { input, wall: wall.map(KeptWall::new), options, mask: OnceLock::new(), wavelength: OnceLock::new() }
    }

    pub fn times(&self) -> &[f64] {
        self.input.times()
    }

    pub fn cleaned(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Dataset> {
        let mut frame = self.input.frame_at(time)?;
        frame.time = frame.time.or(time);
        let mask = kept(&self.mask, || self.never_measured());
        let mut options = self.options.clone();
        if let Some(smoothing) = options.smoothing.as_mut().filter(|smoothing| smoothing.wavelength.is_none()) {
            smoothing.wavelength = self.shared_wavelength(mask, monitor)?;
        }
        clean(&frame, self.wall.as_ref(), mask, &options, monitor)
    }

    /// The nodes that have no vector in any of the frames: a mask. Empty where there are too few frames to tell.
    fn never_measured(&self) -> Vec<bool> {
        let count = self.input.frame_count();
        let taken = count.min(MASK_FRAMES);
        let gaps = |sample: usize| {
            let frame = self.input.frame(sample * count / taken).ok()?;
            let velocity = frame.require(names::VELOCITY, self.options.velocity_array.as_deref()).ok()?;
            Some(velocity.values.as_vectors().iter().map(|vector| !vector.is_finite()).collect::<Vec<bool>>())
        };
        // A frame that cannot be read is reported when its own time comes.
        let frames: Vec<Vec<bool>> = (0..taken).filter(|_| taken >= 3).filter_map(gaps).collect();
        if frames.len() < 3 || frames.iter().any(|frame| frame.len() != frames[0].len()) {
            return Vec::new();
        }
        (0..frames[0].len()).map(|node| frames.iter().all(|frame| frame[node])).collect()
    }

    /// One for all frames, since a smoothing that varied would pass for an acceleration. None for a lone frame.
    fn shared_wavelength(&self, mask: &[bool], monitor: &dyn Monitor) -> Result<Option<f64>> {
        let count = self.input.frame_count();
        if count == 1 || self.wavelength.get().is_some() {
            return Ok(self.wavelength.get().copied().flatten());
        }
        let taken = count.min(SMOOTHING_FRAMES);
        let choice = |sample: usize| {
            let index = (2 * sample + 1) * count / (2 * taken);
            let mut frame = self.input.frame(index).ok()?;
            frame.time = frame.time.or(Some(self.times()[index]));
            clean(&frame, self.wall.as_ref(), mask, &self.options, &Quiet(monitor)).ok()?.number(SMOOTHING_WAVELENGTH)
        };
        let wavelength = median((0..taken).filter_map(choice));
        monitor.check_cancelled()?;
        Ok(*self.wavelength.get_or_init(|| wavelength))
    }
}
