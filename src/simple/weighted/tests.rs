use glam::DVec3;

use super::equations::Equations;
use super::label::Kind;
use super::rows::{PartialSums, Rows};
use super::sources::Sources;
use super::subspace::Subspace;
use super::writer::Linearisation;
use crate::data::{Array, Dataset, Fluid, Lattice, Mesh, SymmetryAxis};
use crate::geometry::{WallCondition, shapes};
use crate::monitor::Silent;
use crate::numerics::random_values;
use crate::numerics::vector::dot;
use crate::simple::measurement::Measurement;
use crate::simple::options::{Gaps, Method, Options, WeightedOptions};
use crate::simple::problem::Problem;
use crate::simple::refinement::Refinement;
use crate::simple::solution::Flow;

const MOST_UNKNOWNS: usize = 4 * 24 * 12;

/// Random vectors and stresses around a cylinder, with a shadow, linearised about them plus a multiple of a step.
fn linearised(condition: WallCondition, axis: Option<SymmetryAxis>, share: f64, step: &[f32]) -> Rows {
    let lattice = Lattice::uniform([24, 12, 1], [-1.3, -1.1, 0.0], [0.2, 0.22, 1.0]).unwrap();
    let shadowed = |width: usize, seed: u64| -> Vec<f64> {
        let values = random_values(width * lattice.len(), seed).into_iter().enumerate();
        values.map(|(index, value)| if index / width % 24 == 10 { f64::NAN } else { value }).collect()
    };
    let data = Dataset::new(Mesh::Image(lattice.clone()))
        .with(Array::new("velocity", 3, shadowed(3, 1)))
        .with(Array::new("reynolds_stress", 6, shadowed(6, 2)));
    let options = Options {
        fluid: Fluid { density: 1.0, viscosity: 0.05 },
        axis,
        method: Method::Weighted(WeightedOptions { is_two_dimensional: false, has_error_bar: false }),
        velocity_array: None,
        stress_array: None,
        uncertainty: None,
        refinement: Refinement { factor: 1, margin: 0 },
        gaps: Gaps::Fill,
        tolerance: 1e-4,
        max_iterations: None,
    };
    let wall = shapes::still(shapes::circle(0.45, 60), &data.mesh.points());
    let measurement = Measurement::new(&data, Some((&wall, Some(condition))), &options, &Silent).unwrap();
    let problem = Problem::new(&measurement, &lattice, &options, &Silent).unwrap();
    let sources = Sources::new(&problem, &problem.velocity, axis.is_none(), &Silent).unwrap();
    assert!(sources.stress.eddy_viscosity.iter().any(|&viscosity| viscosity > 0.0));
    let equations = Equations::new(&problem, &sources);
    let mut flow = Flow { velocity: problem.velocity.clone(), pressure: vec![0.0; problem.nodes.len()] };
    equations.unknowns.add(share, step, &mut flow);
    let mut rows = Rows::new(problem.nodes.len(), equations.unknowns.per_node());
    equations.linearise(&flow, Linearisation::Newton, &mut rows);
    rows
}

fn narrowed(values: &[f64]) -> Vec<f32> {
    values.iter().map(|&value| value as f32).collect()
}

#[test]
fn the_rows_are_the_derivatives_of_their_residuals() {
    let step = random_values(MOST_UNKNOWNS, 3);
    for condition in [WallCondition::NoSlip, WallCondition::Slip] {
        for axis in [None, Some(SymmetryAxis { along: 0, offset: 0.0 })] {
            let [before, here, after] =
                [-1.0, 0.0, 1.0].map(|share| linearised(condition, axis, share, &narrowed(&step)));
            assert!(here.of_kind(Kind::Wall).count() > 0);
            for (row, change) in here.times(&step).into_iter().enumerate() {
                // The equations are quadratic, so a central difference of any size is exact.
                let difference = 0.5 * (after.residuals[row] - before.residuals[row]);
                assert!((difference - change).abs() < 1e-5, "row {row}, {condition:?}, {axis:?}");
            }
        }
    }
}

#[test]
fn the_normal_product_is_the_rows_with_their_transpose_and_a_full_subspace_inverts_it() {
    let rows = linearised(WallCondition::NoSlip, None, 0.0, &[0.0; MOST_UNKNOWNS]);
    let count = rows.unknown_count();
    let weights: Vec<f32> = random_values(rows.len(), 4).iter().map(|&value| 1.5 + value as f32).collect();
    let [exact, other] = [5, 6].map(|seed| random_values(count, seed));
    let mut image = vec![0.0; count];
    rows.normal_product(&weights, &exact, None, &mut PartialSums::default(), &mut image);
    let weighted: Vec<f64> =
        rows.times(&exact).iter().zip(&weights).map(|(value, &weight)| value * f64::from(weight)).collect();
    assert!((dot(&other, &image) - dot(&rows.times(&other), &weighted)).abs() < 1e-9);

    let places: Vec<DVec3> = (0..count).map(|unknown| DVec3::X * (unknown % (count / 3)) as f64).collect();
    let mut everything = Subspace::new(&rows, (0..count as u32).collect(), &places).unwrap();
    everything.factorise(&rows, &weights).unwrap();
    let mut found = vec![0.0; count];
    everything.add_correction(&narrowed(&image), &mut found);
    assert!(found.iter().zip(&exact).all(|(&found, exact)| (f64::from(found) - exact).abs() < 1e-4));
}
