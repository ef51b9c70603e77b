//! The particles of one time step that are worth fitting, and the part that each plays.

use std::sync::Arc;

use glam::DVec3;

use super::settings::Settings;
use crate::data::Dataset;
use crate::error::Result;
use crate::estimate::layer::Verdict;
use crate::geometry::Wall;
use crate::monitor::Monitor;
use crate::tracks::{self, Boundary, Particles};

/// A slice through a volume needs the flow on both its sides, to this many distances between particles in all.
const THINNEST: f64 = 4.0;

/// What was measured at one time, and the grid that wants values.
pub(crate) struct Step {
    pub particles: Particles,
    pub wall: Option<(Arc<Wall>, Verdict)>,
    pub output: Dataset,
}

impl Step {
    pub fn boundary(&self) -> Option<Boundary<'_>> {
        self.wall.as_ref().map(|(wall, verdict)| Boundary { wall, verdict })
    }
}

/// A record, whose steps are fetched when they are needed.
pub(crate) trait Steps: Sync {
    fn at(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Step>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Part {
    Fitted,
    /// It tests the fit, and joins it last.
    HeldOut,
    /// Its window overlaps those of the others, so it could test nothing. It joins the fit last.
    Overlapping,
}

pub(super) struct Sample<'a> {
    pub step: &'a Step,
    /// Those in the fluid that are no ghosts.
    pub particles: Particles,
    pub parts: Vec<Part>,
    /// The held-out particles within the bounds.
    pub witnesses: Vec<usize>,
    pub ghosts: usize,
    /// The box to fit the flow in.
    pub bounds: [DVec3; 2],
    pub axes: Vec<usize>,
}

impl<'a> Sample<'a> {
    pub fn new(step: &'a Step, settings: &Settings, monitor: &dyn Monitor) -> Result<Self> {
        let in_fluid = match step.boundary() {
            Some(boundary) => boundary.fluid_particles(&step.particles, monitor)?,
            None => step.particles.clone(),
        };
        let particles = match settings.options.rejects_ghosts {
            true => tracks::without_ghosts(&in_fluid, step.boundary(), monitor)?,
            false => in_fluid.clone(),
        };
        // By its number, so that a track is held out at every step of a series.
        let part = |n: usize| match settings.options.interrogation.is_independent(particles.positions()[n]) {
            false => Part::Overlapping,
            true if scrambled(particles.label(n)).is_multiple_of(settings.held_out_period) => Part::HeldOut,
            true => Part::Fitted,
        };
        let parts: Vec<Part> = (0..particles.len()).map(part).collect();
        let axes = particles.axes()?;
        let [mut low, mut high] = step.output.mesh.bounds();
        for &axis in &axes {
            let lacking = (THINNEST * settings.distance - (high[axis] - low[axis])).max(0.0);
            low[axis] -= 0.5 * lacking;
            high[axis] += 0.5 * lacking;
        }
        let is_inside = |position: DVec3| axes.iter().all(|&axis| (low[axis]..=high[axis]).contains(&position[axis]));
        let is_witness = |&n: &usize| parts[n] == Part::HeldOut && is_inside(particles.positions()[n]);
        let witnesses = (0..particles.len()).filter(is_witness).collect();
        Ok(Self {
            step,
            ghosts: in_fluid.len() - particles.len(),
            particles,
            parts,
            witnesses,
            bounds: [low, high],
            axes,
        })
    }
}

/// The finaliser of SplitMix64, which spreads consecutive numbers evenly.
fn scrambled(label: u64) -> u64 {
    let mixed = (label ^ label >> 30).wrapping_add(0x9e37_79b9_7f4a_7c15).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}
