//! Mean pressure and a corrected mean flow, from a measured mean flow and its Reynolds stresses.

mod classic;
mod crossings;
mod diagnostics;
mod domain;
mod estimate;
mod gaps;
mod history;
mod measurement;
mod noise;
mod overlap;
mod problem;
mod refinement;
mod spreading;
mod stress;

use glam::DVec3;

pub(crate) use self::classic::ClassicOptions;
use self::diagnostics::Comparison;
pub(crate) use self::gaps::Gaps;
use self::history::{History, root_mean_square};
use self::measurement::Measurement;
pub(crate) use self::measurement::{lattice_of, measured_places};
pub(crate) use self::overlap::overlap;
use self::problem::Problem;
pub(crate) use self::refinement::Refinement;
use self::stress::Stress;
use crate::data::{Array, Dataset, Fluid, Lattice, Storage, names};
use crate::error::Result;
use crate::estimate::stated::ErrorLevel;
use crate::geometry::{Wall, WallCondition};
use crate::loads::forget_pressure;
use crate::monitor::Monitor;
use crate::numerics::solver::SolverControl;
use crate::numerics::vector::quantile;
use crate::text::brief;

/// About the memory that a node takes, without a factor.
const BYTES_PER_NODE: f64 = 4000.0;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Method {
    /// The most probable flow, given the data and the equations.
    Weighted {
        allows_out_of_plane: bool,
    },
    Classic(ClassicOptions),
}

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub fluid: Fluid,
    pub method: Method,
    pub velocity_array: Option<String>,
    pub stress_array: Option<String>,
    /// The standard deviation of the velocity's components, if known.
    pub uncertainty: Option<ErrorLevel>,
    pub refinement: Refinement,
    pub gaps: Gaps,
    pub tolerance: f64,
    pub max_iterations: Option<usize>,
}

type WallWithCondition<'a> = (&'a Wall, WallCondition);

/// On a problem's nodes and in its units. The pressure is over the density.
#[derive(Clone)]
struct Flow {
    velocity: Vec<DVec3>,
    pressure: Vec<f64>,
}

struct Solution {
    flow: Flow,
    stress: Stress,
    /// How much less than expected the momentum equation could be trusted at each node, if the method learns that.
    misfit: Option<Vec<f64>>,
    history: History,
}

/// The solved field, and the table of its residuals.
pub(crate) fn solve(
    data: &Dataset,
    wall: Option<WallWithCondition>,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<[Dataset; 2]> {
    let coarse = lattice_of(data)?;
    check_size(coarse, options.refinement, monitor)?;
    let measurement = Measurement::new(data, wall.map(|(wall, _)| wall), options, monitor)?;
    let fine = options.refinement.lattice(coarse)?;
    let problem = Problem::new(&measurement, &fine, wall, options, monitor)?;
    let control =
        |usual| SolverControl { tolerance: options.tolerance, max_iterations: options.max_iterations.unwrap_or(usual) };
    let mut field = options.refinement.dataset(data, coarse, &fine);
    let solution = match options.method {
        Method::Weighted { allows_out_of_plane } => {
            let noise = quantile(measurement.uncertainty.iter().copied(), 0.5).unwrap_or(0.0);
            monitor.note(&format!(
                "the velocity's uncertainty is typically {}, {}",
                brief(noise),
                measurement.uncertainty_source
            ));
            field.set_number("typical_velocity_uncertainty", noise);
            estimate::solve(&problem, allows_out_of_plane, control(estimate::MAX_ITERATIONS), monitor)?
        }
        Method::Classic(classic) => classic::solve(&problem, classic, control(classic::MAX_ITERATIONS), monitor)?,
    };
    let before = options.refinement.array(&measurement.velocity, coarse, &fine);
    let after = write_solution(&problem, &solution, options.fluid, &mut field);
    let comparison = Comparison {
        measurement: &measurement,
        lattice: &fine,
        before: before.values.as_vectors(),
        after: after.values.as_vectors(),
    };
    let scatter = root_mean_square(measurement.uncertainty.iter().copied().filter(|value| value.is_finite()));
    comparison.report(scatter, &mut field, monitor);
    field.point_data.set(Array { name: "measured_velocity".into(), ..before });
    wall.inspect(|(_, condition)| condition.record(&mut field));
    solution.history.outcome().report("simple", &mut field, monitor);
    Ok([field, Dataset { time: data.time, ..solution.history.table() }])
}

/// Refuses a refinement of a grid that would not fit in memory.
pub(crate) fn check_size(coarse: &Lattice, refinement: Refinement, monitor: &dyn Monitor) -> Result<()> {
    let count = refinement.node_count(coarse);
    monitor.check_memory(
        BYTES_PER_NODE * count,
        &format!("a grid of {} nodes", brief(count)),
        "lower refinement or margin, crop the field",
    )
}

/// Puts a solution into a field in the input's units, and returns its velocity.
fn write_solution(problem: &Problem, solution: &Solution, fluid: Fluid, field: &mut Dataset) -> Array {
    let (Problem { domain, speed, .. }, Solution { flow, stress, .. }) = (problem, solution);
    forget_pressure(field);
    fluid.record(field);
    let velocity =
        Array::vectors(names::VELOCITY.name, domain.scatter(flow.velocity.iter().map(|u| u * speed), DVec3::NAN));
    field.point_data.set(velocity.clone());
    let pressure = without_means(problem, &flow.pressure).into_iter().map(|p| p * fluid.density * speed * speed);
    field.point_data.set(Array::scalars(names::PRESSURE.name, domain.scatter(pressure, f64::NAN)));
    if problem.stress.is_some() {
        let tensors =
            (0..domain.len()).map(|node| stress.total(domain, node, &flow.velocity).map(|r| r * speed * speed));
        field.point_data.set(Array::new(
            names::REYNOLDS_STRESS.name,
            6,
            domain.scatter(tensors, [f64::NAN; 6]).into_flattened(),
        ));
    }
    let is_filled = problem.is_covered.iter().map(|&is_covered| f64::from(!is_covered));
    field.point_data.set(Array::scalars("filled", domain.scatter(is_filled, 0.0)).stored_as(Storage::UInt8));
    if let Some(misfit) = &solution.misfit {
        field.point_data.set(Array::scalars("momentum_misfit", domain.scatter(misfit.iter().copied(), f64::NAN)));
    }
    velocity
}

/// A pressure with zero mean over each connected region.
fn without_means(problem: &Problem, pressure: &[f64]) -> Vec<f64> {
    let (regions, count) = problem.domain.regions();
    let mut sums = vec![(0.0, 0.0); count];
    for (&region, value) in regions.iter().zip(pressure).filter(|(_, value)| value.is_finite()) {
        sums[region] = (sums[region].0 + value, sums[region].1 + 1.0);
    }
    regions.iter().zip(pressure).map(|(&region, value)| value - sums[region].0 / sums[region].1).collect()
}
