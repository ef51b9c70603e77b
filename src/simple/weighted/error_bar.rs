//! Likely errors of the pressure: the errors of the rows are drawn at random, and carried through the last linear fit.
//!
//! The weights take each row's error to be independent of the next. That is good enough to fit by, but real errors
//! are alike over many nodes and add up, so they are drawn with their correlation. It takes 49 linear solves.

use glam::DVec3;

use super::fit::Fit;
use super::label::{Kind, Label};
use super::linear::{Iterate, Need};
use super::roughness::roughness;
use super::variances::Variances;
use crate::error::Result;
use crate::estimate::error_budget::Cause;
use crate::estimate::random_field::RandomField;
use crate::monitor::Monitor;
use crate::simple::nodes::Link;
use crate::simple::problem::Problem;
use crate::simple::solution::ErrorDraws;

/// The draws of a cause. They give its standard deviation at a node to 18%.
const DRAWS: usize = 16;
/// Errors of discretisation keep their sign over a corner's few cells or along a whole layer, so the draws take these
/// widths, in cells of the measurement, in turn.
const COHERENT_WIDTHS: [f64; 4] = [4.0, 8.0, 16.0, 32.0];
/// The width over which terms that the data lack are alike: that of the means that found them.
const MISSING_WIDTH: f64 = 20.0;
/// Only the curl of such terms shows in the residuals, and only past a margin. Their whole is this much larger, as
/// found on a plane through a turbulent wake.
const WHOLE_OVER_SEEN: f64 = 2.0;

const NOISE: Cause =
    Cause { name: "noise", description: "the noise of the vectors", remedy: "more frames in the mean" };
const DISCRETISATION: Cause = Cause {
    name: "wall",
    description: "the flow beside walls, in gaps and in thin layers",
    remedy: "a finer spacing there",
};
const MISSING_TERMS: Cause = Cause {
    name: "misfit",
    description: "wrong stresses, or motion that the data lack",
    remedy: "more frames in the mean, or a volume",
};
const RESOLUTION: Cause =
    Cause { name: "resolution", description: "what the windows average away", remedy: "smaller windows" };

pub(super) fn draw_errors(
    problem: &Problem,
    fit: &Fit,
    variances: &Variances,
    monitor: &dyn Monitor,
) -> Result<Vec<ErrorDraws>> {
    let carrier = Carrier { problem, fit, monitor };
    let is_vector = |label: &Label| label.kind == Kind::Data && problem.is_covered[label.nodes[0]];
    let noise = carrier.draws(0, &[problem.window], |_, label| {
        if is_vector(&label) { problem.uncertainty[label.nodes[0]] } else { 0.0 }
    })?;

    let roughness = roughness(problem, &fit.flow.velocity);
    let discretisation = carrier.draws(1, &COHERENT_WIDTHS, |_, label| {
        variances.truncation(&label, label.nodes[0], &roughness[label.nodes[0]]).sqrt()
    })?;

    let missing_terms = carrier.draws(2, &[MISSING_WIDTH], |row, label| {
        let share = if label.kind == Kind::Momentum { variances.missing_share(label.nodes[0]) } else { 0.0 };
        WHOLE_OVER_SEEN * (share / f64::from(fit.linear.weights[row])).sqrt()
    })?;

    let averaging = fit.linear.rows.map(|_, label| {
        let velocity = |node: usize| fit.flow.velocity[node][label.direction];
        if is_vector(&label) { window_bias(problem, label.nodes[0], velocity) } else { 0.0 }
    });
    let mut resolution = carrier.pressure_of(&averaging)?;
    for (node, error) in resolution.iter_mut().enumerate() {
        *error = error.hypot(window_bias(problem, node, |other| fit.flow.pressure[other])).copysign(*error);
    }
    Ok(vec![
        (NOISE, noise),
        (DISCRETISATION, discretisation),
        (MISSING_TERMS, missing_terms),
        (RESOLUTION, vec![resolution]),
    ])
}

/// A mean over a window of width w adds w² / 24 times the second derivative.
fn window_bias(problem: &Problem, node: usize, value: impl Fn(usize) -> f64) -> f64 {
    let second_difference = |&axis: &usize| {
        let [before, after] = problem.nodes.links[node][axis].map(Link::node);
        Some(value(before?) + value(after?) - 2.0 * value(node))
    };
    (problem.window * problem.refinement).powi(2) / 24.0
        * problem.nodes.axes.iter().filter_map(second_difference).sum::<f64>()
}

struct Carrier<'a> {
    problem: &'a Problem,
    fit: &'a Fit<'a>,
    monitor: &'a dyn Monitor,
}

impl Carrier<'_> {
    /// The pressures of random errors of the rows, of the given `size`, that are alike over each of the `widths` in
    /// turn. `cause` numbers the three that are drawn.
    fn draws(&self, cause: usize, widths: &[f64], size: impl Fn(usize, Label) -> f64 + Sync) -> Result<Vec<Vec<f64>>> {
        let Problem { nodes, refinement, .. } = self.problem;
        let rows = &self.fit.linear.rows;
        let sizes = rows.map(size);
        let draw = |(draw, width): (usize, &f64)| {
            self.monitor.advance("error bar", (cause * DRAWS + draw) as f64 / (3 * DRAWS) as f64)?;
            let [of_momentum, of_others] = [0, 1].map(|family| {
                let random = RandomField::labelled(&[cause as u64, draw as u64, family]);
                nodes.gather(&random.windowed(nodes.grid.lattice(), DVec3::splat(width * refinement)))
            });
            self.pressure_of(&rows.map(|row, label| {
                let unit = if label.kind == Kind::Momentum { &of_momentum } else { &of_others };
                sizes[row] * unit[label.nodes[0]][label.direction]
            }))
        };
        widths.iter().cycle().take(DRAWS).enumerate().map(draw).collect()
    }

    /// The change of pressure that errors of the rows make.
    fn pressure_of(&self, errors: &[f64]) -> Result<Vec<f64>> {
        let mut step = Iterate::zero(&self.fit.linear.rows);
        self.fit.linear.solve(errors, &mut step, Need::Values, self.monitor)?;
        let pressures = &step.values[step.values.len() - self.problem.nodes.len()..];
        Ok(pressures.iter().map(|&value| f64::from(value)).collect())
    }
}
