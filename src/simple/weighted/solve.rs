//! The steps of the weighted method.

use super::equations::Equations;
use super::error_bar::draw_errors;
use super::fit::Fit;
use super::reach::Reach;
use super::sources::Sources;
use super::variances::Variances;
use super::writer::Linearisation;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::solver::SolverControl;
use crate::simple::history::History;
use crate::simple::options::WeightedOptions;
use crate::simple::problem::Problem;
use crate::simple::solution::{Flow, Solution};

pub(crate) const MAX_ITERATIONS: usize = 100;
/// The share of the memory limit that a factor may take.
const FACTOR_MEMORY: f64 = 0.7;
/// A flow that a step changes by less than this has its shape, and Newton's linearisation takes over.
const SHAPED: f64 = 0.01;
/// The most steps that the flow may take to find its shape.
const MOST_SHAPING_STEPS: usize = 30;
/// The least and the most estimates of the variance components once the flow has its shape.
const LEAST_ESTIMATES: usize = 3;
const MOST_ESTIMATES: usize = 6;
/// Variances that change by less than this, as a logarithm, have settled.
const SETTLED: f64 = 0.3;
/// Smoothing may move the start by this many standard deviations, which is as far as noise goes.
const MOST_SMOOTHING: f64 = 3.0;

pub(in crate::simple) fn solve(
    problem: &Problem,
    options: WeightedOptions,
    control: SolverControl,
    monitor: &dyn Monitor,
) -> Result<Solution> {
    let allows_out_of_plane = problem.nodes.is_plane() && problem.symmetry.is_none() && !options.is_two_dimensional;
    let memory = FACTOR_MEMORY * monitor.memory_limit();
    let start = smooth_start(problem);
    let sources = Sources::new(problem, &start.velocity, allows_out_of_plane, monitor)?;
    let equations = Equations::new(problem, &sources);
    let reach = Reach::new(problem, options.is_two_dimensional, memory);
    let mut variances = Variances::new(problem, &sources.stress, reach, allows_out_of_plane);
    let mut fit = Fit::new(&equations, start, &variances, memory)?;
    let history = converge(&mut fit, &mut variances, control, monitor)?;
    let errors = if options.has_error_bar { draw_errors(problem, &fit, &variances, monitor)? } else { Vec::new() };
    let misfit = Some(variances.misfit());
    Ok(Solution { flow: fit.flow, stress: sources.stress, misfit, errors, history })
}

/// Steps until the variances have settled and the flow no longer changes.
fn converge(
    fit: &mut Fit,
    variances: &mut Variances,
    control: SolverControl,
    monitor: &dyn Monitor,
) -> Result<History> {
    let mut history = History::new(control);
    let mut shaped_steps = 0;
    let mut is_settled = false;
    loop {
        let step = fit.step(monitor)?;
        if step.change < SHAPED || history.iterations() >= MOST_SHAPING_STEPS {
            shaped_steps += 1;
        }
        if !is_settled {
            let drift = fit.estimate(variances, &step, monitor)?;
            is_settled = shaped_steps >= MOST_ESTIMATES || (shaped_steps >= LEAST_ESTIMATES && drift <= SETTLED);
        }
        fit.advance(&step, if shaped_steps > 0 { Linearisation::Newton } else { Linearisation::Picard });
        history.record(fit.residuals(&step), step.change, is_settled && step.outcome.is_converged, monitor)?;
        if history.is_over() {
            return Ok(history);
        }
        fit.prepare_next((!is_settled).then_some(variances), &step)?;
    }
}

/// The measurement without its roughest noise, which would mislead the first linearisation and the first weights.
fn smooth_start(problem: &Problem) -> Flow {
    let nodes = &problem.nodes;
    let smooth = nodes.blurred(problem.velocity.iter().copied(), problem.refinement);
    let within_noise = |node: usize| {
        let most = MOST_SMOOTHING * problem.deviation(node);
        problem.velocity[node] + problem.solved_part(smooth[node] - problem.velocity[node]).clamp_length_max(most)
    };
    Flow { velocity: (0..nodes.len()).map(within_noise).collect(), pressure: vec![0.0; nodes.len()] }
}
