//! Dirichlet and mixed conditions.

use super::*;
use crate::support::{largest, points};

fn largest_miss(result: &Dataset, truth: impl Fn([f64; 3]) -> f64) -> f64 {
    let pairs = points(result).into_iter().map(truth).zip(values(result, "pressure"));
    largest(pairs.filter(|(exact, _)| !exact.is_nan()).map(|(exact, found)| (found - exact).abs()))
}

#[test]
fn values_from_an_array_hold_on_faces_or_at_marks() {
    let absolute = |x: [f64; 3]| 101_325.0 + wave(x)[0];
    let data = sampled(sampled(plane(33), "pressure_gradient", holed(0.2, wave_gradient)), "known", |x| [absolute(x)]);
    let data = sampled(data, "mark", |[x, y, _]| [f64::from(x > 1.2 && y > 0.9)]);
    for place in ["dirichlet=all", "dirichlet=x-min,y-max", "dirichlet=holes", "dirichlet-marker=mark"] {
        let result = solved(&data, &format!("{place} dirichlet-array=known"));
        assert!(largest_miss(&result, |x| holed(0.2, |x| [absolute(x)])(x)[0]) < 2e-4, "{place}");
    }
}

#[test]
fn an_error_in_the_source_has_the_closed_form_of_a_mixed_problem() {
    // Fixed at both ends, a gradient x leaves the parabola with the same curvature.
    let data = sampled(image([21, 5, 1], [0.0; 3], [1.0; 3]), "pressure_gradient", |[x, _, _]| [x, 0.0, 0.0]);
    let result = solved(&sampled(data, "zero", |_| [0.0]), "dirichlet=x-min,x-max dirichlet-array=zero");
    assert!(largest_miss(&result, |[x, _, _]| 0.5 * x * (x - 1.0)) < 1e-6);
}

#[test]
fn bernoulli_values_fall_where_the_flow_is_fast() {
    let result = solved(
        &sampled(plane(17), "velocity", |[x, y, _]| [x, -y, 0.0]),
        "density=2 dirichlet=y-min dirichlet-values=bernoulli reference-speed=3",
    );
    assert!(largest_miss(&result, |[x, y, _]| 9.0 - (x * x + y * y)) < 1e-5);
}

#[test]
fn bernoulli_holds_the_same_weight_of_fluid_in_a_region_as_on_a_face() {
    let flow = sampled(plane(17), "velocity", |[x, y, _]| [x, -y, 0.0]);
    for reference in ["bernoulli-region=0,1,0.5,1,0,0", "dirichlet=y-max dirichlet-values=bernoulli"] {
        let result = solved(&flow, &format!("density=2 body-force=0,-10,0 reference-speed=3 {reference}"));
        assert!(largest_miss(&result, |[x, y, _]| 9.0 - (x * x + y * y) - 20.0 * y) < 1e-4, "{reference}");
    }
}

#[test]
fn a_second_solve_does_not_inherit_a_reference() {
    let flow = sampled(plane(17), "velocity", |[x, y, _]| [x, -y, 0.0]);
    let first = solved(&flow, "reference-point=0.5,0.5,0 reference-speed=3");
    let has_coefficient = |data: &barotrace::Dataset| data.point_data.get("pressure_coefficient").is_some();
    assert!(has_coefficient(&first) && !has_coefficient(&solved(&first, "density=2")));
}

#[test]
fn values_integrated_along_the_boundary_ignore_the_interior() {
    for faces in ["all", "x-min,x-max"] {
        let result =
            solved(&sampled(plane(33), "pressure_gradient", holed(0.2, wave_gradient)), &format!("dirichlet={faces}"));
        assert!(relative_error(&result, "pressure", wave) < 1e-4, "{faces}");
    }
    let spoilt = |x: [f64; 3]| if (x[0] - 0.7).hypot(x[1] - 0.5) < 0.2 { [9.0; 3] } else { wave_gradient(x) };
    let result = solved(&sampled(plane(33), "pressure_gradient", spoilt), "dirichlet=all");
    assert!(relative_error(&result, "pressure", |x| if x[1] < 0.06 { wave(x) } else { [f64::NAN] }) < 1e-4);
}
