//! Which frames belong to which phase.

/// Equal bins of the phase of a periodic flow.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Phases {
    pub frequency: f64,
    pub count: usize,
    /// A time at the middle of the first bin.
    pub origin: f64,
}

impl Phases {
    /// The middles of the bins, over one period.
    pub fn times(&self) -> Vec<f64> {
        (0..self.count).map(|bin| self.origin + bin as f64 / (self.count as f64 * self.frequency)).collect()
    }

    pub fn bin_of(&self, time: f64) -> usize {
        // The nudge sends every frame that is locked to a bin's edge the same way.
        let place = (time - self.origin) * self.frequency * self.count as f64 + 0.5 + 1e-6;
        place.floor().rem_euclid(self.count as f64) as usize
    }
}
