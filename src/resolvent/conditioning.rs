//! A mean flow fit to linearise about: free of divergence, at rest on the wall, and defined in gaps and past the window.
//!
//! It solves the steady equations with a pull towards the data. Where there are data the pull rules; beside the wall,
//! in gaps and outside the window the equations do.

use faer::c64;
use glam::DVec3;
use rayon::prelude::*;

use super::boundary::{End, face_values};
use super::cell_plan::CellPlan;
use super::equations::{Absorption, Equations, Linearisation};
use super::grid::{Grid, PRESSURE, Site};
use super::measured::Measured;
use super::projection::Projection;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::interpolation::spacing_at;
use crate::numerics::sparse_lu::{Dissection, SparseLu, SparseMatrix};
use crate::numerics::vector::quantile;

/// How often the equations are solved, each time carried by the last solution.
const PASSES: usize = 3;
/// The pull outside the window, in units of the flow's speed over the body's size.
const OUTER_PULL: f64 = 0.2;
/// The share of the divergence that a projection may leave: far below any error of the grid.
const PROJECTION_TOLERANCE: f64 = 1e-8;
/// The distance past the window, in sizes of the body, at which the body's disturbance has fallen to a quarter. It
/// falls as the square of the distance, like that of a potential flow.
const FADING: f64 = 3.0;

/// The data at every slot of the grid.
pub(super) struct Target<'a> {
    grid: &'a Grid,
    plan: &'a CellPlan,
    data: &'a Measured,
    pub values: Vec<f64>,
    /// Whether measurements surround each unknown velocity.
    is_measured: Vec<bool>,
}

impl<'a> Target<'a> {
    pub fn new(grid: &'a Grid, plan: &'a CellPlan, data: &'a Measured) -> Self {
        let stream = free_stream(plan, data);
        let sample = |&site: &Site| {
            let point = grid.position(site);
            if site.field == PRESSURE || is_through_wall(grid, site) {
                return (0.0, false);
            }
            let (edge, is_measured) = data.velocity_at(point);
            let excess = data.excess(point);
            let velocity = stream.map_or(edge, |stream| stream.lerp(edge, persistence(plan, excess)));
            (velocity[site.field], is_measured && excess == DVec3::ZERO)
        };
        let (values, mut is_measured): (Vec<f64>, Vec<bool>) = grid.sites.par_iter().map(sample).unzip();
        is_measured.truncate(grid.velocities);
        Self { grid, plan, data, values, is_measured }
    }

    /// The r.m.s. difference of a mean flow from the data, where there are any.
    pub fn distance_to(&self, mean: &[f64]) -> f64 {
        let rows = || (0..self.is_measured.len()).filter(|&row| self.is_measured[row]);
        (rows().map(|row| (mean[row] - self.values[row]).powi(2)).sum::<f64>() / rows().count().max(1) as f64).sqrt()
    }

    /// The data with only their divergence removed, which needs no factorisation.
    pub fn projected(&self, equations: &Equations, monitor: &dyn Monitor) -> Result<Vec<f64>> {
        let mut state: Vec<c64> = self.values.iter().map(c64::from).collect();
        Projection::new(self.grid, equations, 0.0).apply(&mut state, PROJECTION_TOLERANCE, monitor)?;
        Ok(state.iter().map(|value| value.re).collect())
    }

    /// The solution of the steady equations that are pulled towards the data.
    pub fn assimilated(
        &self,
        equations: &Equations,
        dissection: &Dissection,
        monitor: &dyn Monitor,
    ) -> Result<Vec<f64>> {
        let grid = self.grid;
        let absorption: Vec<Absorption> =
            (0..grid.velocities).map(|row| self.pull(row, equations.viscosity(row))).collect();
        let mut mean = self.values.clone();
        let mut aim = self.values.clone();
        for pass in 0..PASSES {
            monitor.advance("conditioning the mean flow", pass as f64 / PASSES as f64)?;
            let mut solution = vec![0.0; grid.unknowns];
            for row in 0..grid.velocities {
                // Aiming past the data by what was missed makes up for the Reynolds stresses, which are left out.
                aim[row] += if self.is_measured[row] { self.values[row] - mean[row] } else { 0.0 };
                solution[row] = absorption[row].damping * grid.volume(grid.sites[row]) * aim[row];
            }
            let about = Linearisation { mean: &mean, is_complete: false, wavenumber: 0.0, absorption: &absorption };
            let entries = equations.entries(grid, &about).chain(equations.anchors(grid));
            let among_unknowns = entries.filter_map(|(row, column, coefficient)| {
                if column >= grid.unknowns {
                    solution[row] -= coefficient.re * self.values[column];
                }
                (column < grid.unknowns).then_some((row, column, coefficient.re))
            });
            let matrix = SparseMatrix::new(grid.unknowns, among_unknowns);
            SparseLu::new(dissection, &matrix, monitor)?.solve(&mut solution);
            mean[..grid.velocities].copy_from_slice(&solution[..grid.velocities]);
        }
        Ok(mean)
    }

    /// The rate of the pull, which on data matches the flow's own across one of their cells, and the upwinding.
    fn pull(&self, row: usize, viscosity: f64) -> Absorption {
        let Self { grid, plan, data, .. } = *self;
        let point = grid.position(grid.sites[row]);
        if !self.is_measured[row] {
            let is_outside = data.excess(point) != DVec3::ZERO;
            let damping = if is_outside { OUTER_PULL * data.speed / plan.length } else { 0.0 };
            return Absorption { damping, upwinding: 1.0 };
        }
        let axes = data.lattice.axes().iter().enumerate().filter(|(_, nodes)| nodes.len() > 1);
        let spacing = axes.map(|(axis, nodes)| spacing_at(nodes, point[axis])).fold(f64::INFINITY, f64::min);
        Absorption { damping: data.speed / spacing + 4.0 * viscosity / spacing.powi(2), upwinding: 0.0 }
    }
}

fn is_through_wall(grid: &Grid, Site { field, cell }: Site) -> bool {
    let axis = &grid.axes[field];
    let is_shut = |side: usize| matches!(axis.ends[side], End::Wall | End::Slip);
    (is_shut(0) && cell[field] == 0) || (is_shut(1) && cell[field] + 2 == axis.centres.len())
}

/// The flow far from a body in an unbounded stream: the median over the window's open faces.
fn free_stream(plan: &CellPlan, data: &Measured) -> Option<DVec3> {
    if data.body_bounds().is_none() || plan.ends.as_flattened().contains(&End::Wall) {
        return None;
    }
    let faces = (0..6).filter(|face| plan.ends[face / 2][face % 2] == End::Far);
    let values: Vec<DVec3> = faces.flat_map(|face| face_values(data, face / 2, face % 2)).collect();
    let [x, y, z] = [0, 1, 2].map(|axis| quantile(values.iter().map(|u| u[axis]), 0.5));
    Some(DVec3::new(x?, y?, z?))
}

/// How much of the body's disturbance at the window's edge is left further out. A wake keeps all of it.
fn persistence(plan: &CellPlan, excess: DVec3) -> f64 {
    let is_far = |axis: &usize| plan.ends[*axis][usize::from(excess[*axis] > 0.0)] == End::Far;
    let distance = (0..3).filter(is_far).map(|axis| excess[axis].powi(2)).sum::<f64>().sqrt();
    (1.0 + distance / (FADING * plan.length)).powi(-2)
}
