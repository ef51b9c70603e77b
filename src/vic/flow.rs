//! A fitted flow, and its motion through time by the Navier-Stokes equations.
//!
//! A step is half a kick by the pressure, a drift of every parcel along a straight line, and the other half of the kick,
//! which a projection corrects. It is of second order, and has no limit from the speed of the stream. The fluid that enters
//! the lattice is unknown, and takes the value at the side.

use std::sync::Arc;

use glam::{DVec3, Vec3};
use rayon::prelude::*;

use super::cells::{Cells, Vector, sweep};
use super::probe::Probe;
use super::transport;
use crate::numerics::simd::dispatch;

/// The most that one step may deform the fluid, as the turnover rate times its length.
const LARGEST_TURN: f64 = 0.25;
/// The iterations for a parcel's velocity, each of which gains about that factor.
const ITERATIONS: usize = 2;
/// Values are read no nearer to the lattice's sides than this many cells.
const READING_DEPTH: f64 = 2.5;
/// The largest diffusion number of one explicit sweep, which is stable up to a sixth.
const LARGEST_DIFFUSION: f32 = 0.1;
/// The width of the blur that parts the resolved scales from the rest, in cells. With a wider one, a
/// chain of simulated turbulence grew too smooth.
const REVERSIBLE_WIDTH: f64 = 1.0;
/// The poles of the filters that turn values into the coefficients of quadratic and of cubic B-splines (Unser 1999).
const SPLINE_POLES: [f32; 2] = [-0.171_572_88, -0.267_949_2];

#[derive(Clone)]
pub(super) struct Flow {
    pub cells: Arc<Cells>,
    pub time: f64,
    pub velocity: Vector,
    /// Minus the pressure gradient over the density.
    pub force: Vector,
    pub fluid_shares: Vec<f32>,
    /// Kinematic, in the lattice's units.
    pub viscosity: f64,
    /// The box in which particles were seen.
    pub seen: [DVec3; 2],
}

impl Flow {
    /// In the data's units; NaN beyond the particles.
    pub fn velocity_at(&self, position: DVec3) -> DVec3 {
        let cells = &*self.cells;
        let [low, high] = self.seen;
        if !cells.axes.iter().all(|&axis| (low[axis]..=high[axis]).contains(&position[axis])) {
            return DVec3::NAN;
        }
        cells.units.restored(Probe::new(cells, cells.place(position)).vector(cells, &self.velocity))
    }

    /// The velocity at an earlier or a later time, on any lattice with the same unit of speed.
    pub fn forecast(&self, time: f64, turnover_rate: f64, target: &Cells) -> Vector {
        let span = time - self.time;
        let steps = (span.abs() * turnover_rate / LARGEST_TURN).ceil().max(1.0);
        let mut flow = self.clone();
        for step in 0..steps as usize {
            if step > 0 {
                flow.update_force();
            }
            flow.advance(span / steps / self.cells.units.time());
        }
        flow.onto(target)
    }

    fn advance(&mut self, step: f64) {
        self.calm_solid();
        self.diffuse(0.5 * step);
        self.kick(0.5 * step);
        self.drift(step);
        self.kick(0.5 * step);
        self.diffuse(0.5 * step);
        project(&self.cells, &self.fluid_shares, &mut self.velocity);
    }

    /// Smooths what lies under a wall, where no particle corrects it and the panels make it singular.
    fn calm_solid(&mut self) {
        let mut smooth = self.velocity.clone();
        transport::add_diffusion(&self.cells, Vec3::splat(LARGEST_DIFFUSION), &self.velocity, &mut smooth);
        for (component, smooth) in self.velocity.iter_mut().zip(&smooth) {
            sweep(component, [(smooth, 0), (&self.fluid_shares, 0)], |own, [smooth, share]| {
                smooth + share * (own - smooth)
            });
        }
    }

    fn kick(&mut self, step: f64) {
        let step = step as f32;
        for (component, force) in self.velocity.iter_mut().zip(&self.force) {
            sweep(component, [(force, 0), (&self.fluid_shares, 0)], move |own, [force, share]| {
                own + step * share * force
            });
        }
    }

    /// Back in time viscosity would amplify the finest errors without bound. So it is reversed only for the scales that
    /// particles resolve, and goes on damping the rest.
    fn diffuse(&mut self, step: f64) {
        let number = (self.viscosity * step.abs()) as f32;
        if step < 0.0 {
            let mut smooth = self.velocity.clone();
            smooth.iter_mut().for_each(|component| blur(&self.cells, component, REVERSIBLE_WIDTH));
            transport::add_diffusion(&self.cells, Vec3::splat(-2.0 * number), &smooth, &mut self.velocity);
        }
        let sweeps = (number / LARGEST_DIFFUSION).ceil();
        for _ in 0..sweeps as usize {
            let before = self.velocity.clone();
            transport::add_diffusion(&self.cells, Vec3::splat(number / sweeps), &before, &mut self.velocity);
        }
    }

    fn drift(&mut self, step: f64) {
        let cells = &*self.cells;
        let arrivals = self.arriving_velocities(step);
        let stream = cells.units.stream / cells.units.speed;
        self.velocity = resampled(cells, &self.velocity, cells, |cell, axis, face| {
            let below = cell.saturating_sub(cells.strides[axis] as usize);
            face - step * (stream + arrivals[cell].midpoint(arrivals[below]).as_dvec3())
        });
    }

    /// The velocity of the parcel that reaches each centre in a step: `v = u(x - step v)`.
    fn arriving_velocities(&self, step: f64) -> Vec<Vec3> {
        let cells = &*self.cells;
        let stream = cells.units.stream / cells.units.speed;
        let length = cells.dims[cells.axes[0]];
        let mut arrivals = vec![Vec3::ZERO; cells.len()];
        arrivals.par_chunks_mut(length).enumerate().for_each(|(row, arrivals)| {
            let mut centre = cells.centre(row * length);
            let mut last = [DVec3::ZERO; 2];
            dispatch(
                #[inline(always)]
                || {
                    for (n, arrival) in arrivals.iter_mut().enumerate() {
                        let mut velocity = if n > 1 { 2.0 * last[0] - last[1] } else { last[0] };
                        for _ in 0..ITERATIONS {
                            let start = cells.clamped(centre - step * (stream + velocity), READING_DEPTH);
                            velocity = Probe::new(cells, start).vector(cells, &self.velocity);
                        }
                        *arrival = velocity.as_vec3();
                        last = [velocity, last[0]];
                        centre[cells.axes[0]] += 1.0;
                    }
                },
            );
        });
        arrivals
    }

    /// Gives the force the divergence that the velocity asks for. The pressure at the sides and in a wall stays as it was.
    fn update_force(&mut self) {
        let cells = &*self.cells;
        let mut potential = cells.scalar();
        let mut spare = cells.scalar();
        transport::divergence(cells, &self.velocity, &self.fluid_shares, &mut potential, &mut spare);
        transport::outflow(cells, 1.0, &self.force, &mut spare);
        sweep(&mut potential, [(&spare, 0), (&self.fluid_shares, 0)], |wanted, [found, share]| wanted - share * found);
        cells.solve_inside(&mut potential);
        transport::add_gradient(cells, -1.0, &potential, &mut self.force);
    }

    fn onto(self, target: &Cells) -> Vector {
        let cells = &*self.cells;
        let is_same = cells.dims == target.dims && cells.position(DVec3::ONE) == target.position(DVec3::ONE);
        let mut velocity = match is_same {
            true => self.velocity,
            false => resampled(cells, &self.velocity, target, |_, _, face| cells.place(target.position(face))),
        };
        let shift = target.units.reduced(cells.units.stream).as_vec3();
        for (component, shift) in velocity.iter_mut().zip(shift.to_array()) {
            sweep(component, [], move |value, []| value + shift);
        }
        velocity
    }
}

/// Removes a velocity's divergence in the fluid.
pub(super) fn project(cells: &Cells, fluid_shares: &[f32], velocity: &mut Vector) {
    let mut potential = cells.scalar();
    transport::outflow(cells, 1.0, velocity, &mut potential);
    sweep(&mut potential, [(fluid_shares, 0)], |outflow, [share]| outflow * share);
    cells.solve_inside(&mut potential);
    transport::add_gradient(cells, 1.0, &potential, velocity);
}

/// The splines on `target` that pass through a field's values. `origin` gives the place to read for a cell's face along an
/// axis, from that face's own place.
fn resampled(
    cells: &Cells,
    field: &Vector,
    target: &Cells,
    origin: impl Fn(usize, usize, DVec3) -> DVec3 + Sync,
) -> Vector {
    let length = target.dims[target.axes[0]];
    [0, 1, 2].map(|axis| {
        let mut values = target.scalar();
        values.par_chunks_mut(length).enumerate().for_each(|(row, values)| {
            let mut face = target.centre(row * length) - 0.5 * DVec3::AXES[axis];
            dispatch(
                #[inline(always)]
                || {
                    for (cell, value) in (row * length..).zip(values) {
                        let place = cells.clamped(origin(cell, axis, face), READING_DEPTH);
                        *value = Probe::new(cells, place).read(cells, &field[axis], Some(axis));
                        face[target.axes[0]] += 1.0;
                    }
                },
            );
        });
        target
            .axes
            .iter()
            .for_each(|&along| filter(target, &mut values, along, SPLINE_POLES[usize::from(along == axis)]));
        values
    })
}

/// Local means with exponential weights, whose standard deviation along each axis is `width` cells.
pub(super) fn blur(cells: &Cells, values: &mut [f32], width: f64) {
    let variance = width * width;
    let pole = (variance + 1.0 - (2.0 * variance + 1.0).sqrt()) / variance;
    cells.axes.iter().for_each(|&axis| filter(cells, values, axis, pole as f32));
}

/// A recursive filter of one pole, up and down an axis. It leaves a constant as it is.
fn filter(cells: &Cells, values: &mut [f32], axis: usize, pole: f32) {
    let stride = cells.strides[axis] as usize;
    for stack in values.chunks_exact_mut(stride * cells.dims[axis]) {
        for n in stride..stack.len() {
            stack[n] = (1.0 - pole) * stack[n] + pole * stack[n - stride];
        }
        for n in (0..stack.len() - stride).rev() {
            stack[n] = (1.0 - pole) * stack[n] + pole * stack[n + stride];
        }
    }
}
