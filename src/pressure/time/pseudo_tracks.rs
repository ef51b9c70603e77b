//! The acceleration of a series: at fixed points, and along the paths of virtual particles where that is better.
//!
//! In a stream, the velocity at a fixed point changes as fast as the eddies pass, and its rate of change nearly cancels
//! the convective term. Along a particle's path it changes only as fast as the eddies do (Liu and Katz 2006; van Gent
//! et al. 2017). Each node weighs the two by their estimated errors. A path ends at the window's edge, a gap or a wall.

use std::borrow::Cow;

use glam::DVec3;

use super::history::{History, Neighbour};
use super::slopes::{Changes, MOST, Slope, Slopes};
use super::unsteady::Unsteady;
use crate::data::{Buffer, Lattice};
use crate::estimate::noise::Noise;
use crate::fluid::FluidGrid;
use crate::numerics::interpolation::Sampler;
use crate::numerics::vector::{quantile, sample};

/// The other frames that are read for one.
pub(in crate::pressure) const NEIGHBOURS: usize = MOST;
/// A path is followed only where it might halve the variance ...
const WORTHWHILE: f64 = 2.0;
/// ... and where the error is more than a thousandth of the typical rate.
const NEGLIGIBLE: f64 = 1e-6;

/// `now` and `others` are the velocities as they were measured.
pub(in crate::pressure) fn from_series(
    grid: &FluidGrid,
    history: &History,
    now: &[DVec3],
    others: &[Buffer],
    noise: Noise,
) -> Unsteady {
    let offsets: Vec<f64> = history.neighbours.iter().map(|neighbour| neighbour.offset).collect();
    let slopes = Slopes::new(grid, &offsets, noise.deviation.length_squared());
    let frames: Vec<&[DVec3]> = others.iter().map(Buffer::as_vectors).collect();
    let padded: [&[DVec3]; MOST] = std::array::from_fn(|frame| &frames.get(frame).unwrap_or(&now)[..now.len()]);
    let fluid: Vec<usize> = (0..now.len()).filter(|&node| grid.is_fluid()[node]).collect();
    let fixed = slopes.along(
        &fluid,
        #[inline(always)]
        move |nodes, changes| {
            for (&node, changes) in nodes.iter().zip(changes) {
                for frame in 0..MOST {
                    changes[frame] = padded[frame][node] - now[node];
                }
            }
        },
    );
    let mut unsteady = Unsteady::at_fixed_points(vec![DVec3::NAN; now.len()]);
    fluid.iter().zip(&fixed).for_each(|(&node, slope)| unsteady.rate[node] = slope.value);

    let typical = quantile(sample(&unsteady.rate).map(DVec3::length_squared), 0.75).unwrap_or(0.0);
    let is_poor = |slope: &Slope| slope.variance > WORTHWHILE * slope.least_variance + NEGLIGIBLE * typical;
    let poor = fluid.iter().zip(&fixed).filter(|(_, slope)| is_poor(slope));
    let (poor, variances): (Vec<usize>, Vec<f64>) = poor.map(|(&node, slope)| (node, slope.variance)).unzip();
    if poor.is_empty() {
        return unsteady;
    }
    drop(fixed);
    let record = Record::new(grid.lattice(), history, &frames);
    let followed = slopes.along(
        &poor,
        #[inline(always)]
        |nodes, changes| record.follow(nodes, now, changes),
    );
    let blend = |((node, fixed_variance), along): ((usize, f64), Slope)| {
        let share = 1.0 / (1.0 + along.variance / fixed_variance);
        (along.value.is_finite() && share > 0.0).then_some((node, along.value, share))
    };
    unsteady.followed = poor.into_iter().zip(variances).zip(followed).filter_map(blend).collect();
    unsteady
}

/// The other frames, as a particle meets them.
struct Record<'a> {
    lattice: &'a Lattice,
    sampler: Sampler<'a>,
    /// Each frame's offset in time and its velocity, with NaN where an interpolation would reach across a wall.
    frames: Vec<(f64, Cow<'a, [DVec3]>)>,
}

impl<'a> Record<'a> {
    fn new(lattice: &'a Lattice, history: &History, velocities: &[&'a [DVec3]]) -> Self {
        let frame = |(neighbour, &velocity): (&Neighbour, &&'a [DVec3])| {
            let mut velocity = Cow::Borrowed(velocity);
            if let Some(cuts) = &neighbour.cuts {
                let solid = memchr::memchr_iter(1, bytemuck::cast_slice(&cuts.is_solid));
                for node in solid.chain(cuts.nodes_beside_thin_parts(lattice)) {
                    if velocity[node].is_finite() {
                        velocity.to_mut()[node] = DVec3::NAN;
                    }
                }
            }
            (neighbour.offset, velocity)
        };
        Self {
            lattice,
            sampler: Sampler::new(lattice),
            frames: history.neighbours.iter().zip(velocities).map(frame).collect(),
        }
    }

    /// The changes of velocity of the particles that are now at some nodes, both ways in time. All pass through a frame
    /// together, which reads it in order and keeps none waiting for its own last step.
    #[inline(always)]
    fn follow(&self, nodes: &[usize], now: &[DVec3], changes: &mut [Changes]) {
        let start = |&node: &usize| {
            Some(Particle { place: self.lattice.point(node), velocity: now[node], acceleration: DVec3::ZERO })
        };
        let starts: Vec<Option<Particle>> = nodes.iter().map(start).collect();
        for direction in [1.0, -1.0] {
            let mut particles = starts.clone();
            let mut last_time = 0.0;
            let ahead = self.frames.iter().enumerate().filter(|(_, (time, _))| time * direction > 0.0);
            for (frame, &(time, ref field)) in ahead {
                for ((particle, changes), &node) in particles.iter_mut().zip(changes.iter_mut()).zip(nodes) {
                    if let Some(before) = *particle {
                        *particle = self.moved(before, [last_time, time], field, now[node]);
                    }
                    changes[frame] = particle.map_or(DVec3::NAN, |particle| particle.velocity - now[node]);
                }
                last_time = time;
            }
        }
    }

    /// A step between two times by the trapezoidal rule. `field` is that of the second.
    #[inline(always)]
    fn moved(&self, before: Particle, [from, to]: [f64; 2], field: &[DVec3], start: DVec3) -> Option<Particle> {
        let step = to - from;
        let expected = before.velocity + 0.5 * step * before.acceleration;
        let mut velocity = self.sampler.vector_at(field, before.place + step * expected)?;
        // The first step knows no acceleration yet, and is taken again.
        if from == 0.0 {
            velocity = self.sampler.vector_at(field, before.place + step * before.velocity.midpoint(velocity))?;
        }
        let place = before.place + 0.5 * step * (before.velocity + velocity);
        Some(Particle { place, velocity, acceleration: (velocity - start) * to.recip() })
    }
}

#[derive(Clone, Copy)]
struct Particle {
    place: DVec3,
    velocity: DVec3,
    acceleration: DVec3,
}
