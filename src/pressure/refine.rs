//! From the arrays as they were measured to those that the momentum equation takes: with less noise and bias, and
//! with what other frames say of the acceleration.

use glam::DVec3;

use super::measured::Measured;
use super::options::Source;
use super::reuse::{PlacedWall, Region};
use super::time::{self, History, Unsteady};
use crate::data::Buffer;
use crate::error::Result;
use crate::estimate::denoise::denoised;
use crate::estimate::noise::Noise;
use crate::fluid::{FluidGrid, Stencil};
use crate::monitor::Monitor;
use crate::numerics::vector::quantile;

pub(super) struct Refiner<'a> {
    pub region: &'a Region,
    pub wall: Option<&'a PlacedWall>,
    pub history: Option<&'a History>,
    /// The mean velocity, for a snapshot.
    pub mean: Option<&'a Buffer>,
    /// That of the velocity, where it is differenced on a lattice.
    pub noise: Option<Noise>,
    /// The velocity's standard deviation at each node, where it is stated.
    pub levels: Option<&'a [f64]>,
    pub removes_noise: bool,
    pub monitor: &'a dyn Monitor,
}

/// The noise of a velocity that will be differenced on a lattice.
pub(super) fn noise_of(region: &Region, measured: &Measured) -> Option<Noise> {
    let lattice = region.domain.stencil().filter(|_| !measured.source.is_given())?.grid().lattice();
    Some(Noise::of(lattice, &within(&region.has_value, measured.velocity.as_ref()?)))
}

fn within(has_value: &[bool], velocity: &Buffer) -> Vec<DVec3> {
    velocity
        .as_vectors()
        .iter()
        .zip(has_value)
        .map(|(&value, &has_value)| if has_value { value } else { DVec3::NAN })
        .collect()
}

impl Refiner<'_> {
    pub fn refined(&self, measured: &Measured) -> Result<Measured> {
        let mut refined = measured.clone();
        let Some(raw) = measured.velocity.as_ref().filter(|_| !measured.source.is_given()) else { return Ok(refined) };
        let velocity = self.cleaned(raw);
        refined.unsteady = match self.history {
            Some(history) => Some(self.of_series(history, raw.as_vectors(), &measured.others)),
            None if measured.source == Source::Snapshot => Some(self.of_snapshot(velocity.as_vectors())?),
            None => None,
        };
        refined.velocity = Some(velocity);
        Ok(refined)
    }

    fn lattice(&self) -> Option<(&FluidGrid, Noise)> {
        self.region.domain.stencil().map(Stencil::grid).zip(self.noise)
    }

    fn cleaned(&self, raw: &Buffer) -> Buffer {
        let Some((grid, noise)) = self.lattice().filter(|_| self.removes_noise) else { return raw.clone() };
        let relative = self.levels.and_then(|levels| {
            let typical = quantile(levels.iter().copied().filter(|&level| level > 0.0), 0.5)?;
            // A file may state errors that are too smooth to remove, but no vector is taken to be worse than it says.
            let typical = typical.max(noise.deviation.length());
            Some(levels.iter().map(|level| level / typical).collect::<Vec<f64>>())
        });
        let mut velocity = denoised(grid, raw.as_vectors(), noise, relative.as_deref());
        self.wall.inspect(|placed| placed.near.remove_wall_bias(&placed.wall, noise.window, &mut velocity));
        Buffer::from_vectors(velocity)
    }

    fn of_series(&self, history: &History, now: &[DVec3], others: &[Buffer]) -> Unsteady {
        match self.lattice().filter(|_| history.is_adaptive) {
            Some((grid, noise)) => time::from_series(grid, history, now, others, noise),
            None => {
                Unsteady::at_fixed_points(history.rate(now, &others.iter().map(Buffer::as_vectors).collect::<Vec<_>>()))
            }
        }
    }

    fn of_snapshot(&self, velocity: &[DVec3]) -> Result<Unsteady> {
        let wall = self.wall.map(|placed| &*placed.wall);
        let mean = self.mean.map(Buffer::as_vectors);
        time::from_snapshot(&*self.region.domain, &self.region.has_value, wall, velocity, mean, self.monitor)
    }
}
