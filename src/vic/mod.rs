//! Vortex-in-cell assimilation of particle tracks: VIC+, and with a wall ImVIC+ and ALE-VIC+ (Cakir et al. 2022).

mod body;
mod cells;
mod cost;
mod descent;
mod fit;
mod layer;
mod measurements;
mod model;
mod panels;
mod prior;
mod probe;
mod sampling;
mod snapshot;
mod spectrum;
mod splines;
mod survey;
#[cfg(test)]
mod tests;
mod transport;

use crate::data::{Dataset, Fluid, names};
use crate::error::{Error, Result};
use crate::estimate::ghosts;
use crate::monitor::Monitor;
use crate::numerics::solver::{Convergence, SolverControl};
use crate::text::percent;
use crate::tracks::{self, Boundary, Particles};
use cost::{Cost, Terms};
use descent::Descent;
pub(crate) use fit::Start;
use fit::{Fit, Outcome};
use sampling::Nodes;
use snapshot::Snapshot;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub fluid: Fluid,
    /// That of the result.
    pub spacing: f64,
    /// The usual distance between particles.
    pub distance: f64,
    pub rejects_ghosts: bool,
    /// Its iterations are evaluations of the cost and its gradient.
    pub control: SolverControl,
}

pub(crate) struct Assimilated {
    /// A table with a row for each evaluation.
    pub history: Dataset,
    pub next: Start,
}

/// Gives a grid `velocity`, `vorticity` and `support`, and if the particles have accelerations, `acceleration` and
/// `pressure_gradient`. A curvilinear grid must be fitted to the wall.
pub(crate) fn assimilate(
    particles: &Particles,
    boundary: Option<Boundary>,
    options: &Options,
    start: Option<&Start>,
    output: &mut Dataset,
    monitor: &dyn Monitor,
) -> Result<Assimilated> {
    let in_fluid = boundary.map_or_else(|| Ok(particles.clone()), |wall| wall.fluid_particles(particles, monitor))?;
    let particles =
        &if options.rejects_ghosts { tracks::without_ghosts(&in_fluid, boundary, monitor)? } else { in_fluid.clone() };
    let snapshot = Snapshot::new(particles, boundary, output.mesh.bounds(), options, monitor)?;
    let (mut fit, survey) = snapshot.fit(&output.mesh, start, monitor)?;
    let outcome = fit.run(survey, start)?;
    let support = tracks::support(particles, boundary, output, monitor)?;
    let nodes = Nodes::new(fit.descent.cost.model.cells, output, &support);
    sample(&mut fit.descent, &nodes, options.fluid, output)?;
    if options.rejects_ghosts {
        ghosts::report(in_fluid.len() - particles.len() + outcome.ghosts, in_fluid.len(), output, monitor);
    }
    report(&outcome, &fit, output, monitor);
    Ok(Assimilated { history: fit.descent.history_table(), next: outcome.next })
}

fn sample(descent: &mut Descent, nodes: &Nodes, fluid: Fluid, output: &mut Dataset) -> Result<()> {
    let Descent { cost: Cost { model, state, .. }, controls, .. } = descent;
    if !controls.iter().all(|control| control.is_finite()) {
        return Err(Error::solver("the assimilation diverged: check the tracks with fit-tracks, and the viscosity"));
    }
    output.point_data.set(nodes.values(names::VELOCITY.name, &state.velocity, 1.0));
    output.point_data.set(nodes.curl(names::VORTICITY.name, &state.velocity));
    if descent.joint_terms == Terms::Both {
        output.point_data.set(nodes.values(names::ACCELERATION.name, &state.acceleration, 1.0));
        model.pressure_force(controls, state);
        output.point_data.set(nodes.values(names::PRESSURE_GRADIENT.name, &state.acceleration, -fluid.density));
    }
    Ok(())
}

fn report(outcome: &Outcome, fit: &Fit, output: &mut Dataset, monitor: &dyn Monitor) {
    let cells = fit.descent.cost.model.cells;
    let iterations = fit.descent.history.len();
    Convergence { iterations, ..outcome.convergence }.report("assimilation", output, monitor);
    output.set_number("assimilation_spacing", cells.spacing);
    output.set_number("assimilation_warm_start", f64::from(outcome.is_warm));
    let mut misses = Vec::new();
    for (name, error) in [names::VELOCITY.name, names::ACCELERATION.name].into_iter().zip(outcome.held_out_errors) {
        if error.is_finite() {
            output.set_number(&format!("{name}_held_out_error"), error);
            misses.push(format!("{} in {name}", percent(error)));
        }
    }
    if !misses.is_empty() {
        monitor.note(&format!("tracks left out of the fit are missed by {}", misses.join(" and ")));
    }
    if cells.plane().is_some() {
        monitor.note("the particles lie in a plane, so the flow is taken as two-dimensional");
    }
    if outcome.held_out_errors[0] > 0.5 {
        monitor.warn(
            "the fit hardly predicts tracks that it has not seen: they are too sparse or too noisy for this flow",
        );
    }
}
