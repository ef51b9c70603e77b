//! From a measured field to the solved one, by either method.
//!
//! Both solve the steady Reynolds-averaged equations, with the measured covariance R in place of a turbulence model:
//!
//! ∇·u = 0,  u·∇u = −∇p/ρ + ν∇²u − ∇·R.
//!
//! They differ in what they take from the measured velocity: `classic` its border, and `weighted` every vector.

use super::diagnostics::Comparison;
use super::measurement::{Measurement, lattice_of};
use super::options::{Method, Options};
use super::problem::Problem;
use super::refinement::Refinement;
use super::{classic, weighted};
use crate::data::{Array, Dataset, Equation, Lattice, forget_pressure};
use crate::error::Result;
use crate::geometry::{Wall, WallCondition};
use crate::monitor::Monitor;
use crate::numerics::solver::SolverControl;
use crate::text::brief;

/// About the memory that a node of a volume takes, without a factor. Measured.
const BYTES_PER_NODE: f64 = 2000.0;

/// The solved field, and the table of its residuals. A wall comes with the condition that the user stated, if any.
pub(crate) fn solve(
    data: &Dataset,
    wall: Option<(&Wall, Option<WallCondition>)>,
    options: &Options,
    monitor: &dyn Monitor,
) -> Result<[Dataset; 2]> {
    let coarse = lattice_of(data)?;
    check_size(coarse, options.refinement, monitor)?;
    let fine = options.refinement.lattice(coarse)?;
    let mut field = options.refinement.dataset(data, coarse, &fine);
    let measurement = Measurement::new(data, wall, options, monitor)?;
    let problem = Problem::new(&measurement, &fine, options, monitor)?;

    let control =
        |usual| SolverControl { tolerance: options.tolerance, max_iterations: options.max_iterations.unwrap_or(usual) };
    let solution = match options.method {
        Method::Weighted(weighted) => {
            measurement.report_uncertainty(&mut field, monitor);
            weighted::solve(&problem, weighted, control(weighted::MAX_ITERATIONS), monitor)?
        }
        Method::Classic(classic) => classic::solve(&problem, classic, control(classic::MAX_ITERATIONS), monitor)?,
    };

    forget_pressure(&mut field);
    options.fluid.record(&mut field);
    Equation { axis: options.axis, ..Equation::default() }.record(&mut field);
    if wall.is_some() {
        measurement.verdict.record(&mut field);
    }
    let before = options.refinement.array(&measurement.velocity, coarse, &fine);
    let after = solution.write(&problem, options.fluid.density, &mut field, monitor);
    let comparison = Comparison {
        measurement: &measurement,
        lattice: &fine,
        axis: options.axis,
        before: before.values.as_vectors(),
        after: after.values.as_vectors(),
    };
    comparison.report(&mut field, monitor);
    field.point_data.set(Array { name: "measured_velocity".into(), ..before });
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
