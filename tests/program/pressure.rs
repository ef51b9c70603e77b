//! The pressure filter against flows known in closed form.

mod boundaries;
mod equations;
mod error_bar;
mod measurement;
mod meshes;
mod sources;
mod time;
mod tunnel;
mod walls;

use std::f64::consts::PI;

use barotrace::{Dataset, Lattice, Mesh};

use crate::support::{apply, image, relative_error, sampled, values};

fn solved(data: &Dataset, settings: &str) -> Dataset {
    apply("pressure", &format!("density=1 {settings}"), &[("input", std::slice::from_ref(data))], None)
        .unwrap()
        .0
        .remove(0)
}

fn refusal(data: &Dataset, settings: &str) -> String {
    apply("pressure", settings, &[("input", std::slice::from_ref(data))], None).unwrap_err().to_string()
}

/// The observed order of an error between two sizes, the second with half the spacing.
fn order(error: impl Fn(usize) -> f64) -> f64 {
    (error(17) / error(33)).log2()
}

fn wave([x, y, z]: [f64; 3]) -> [f64; 1] {
    [(3.0 * x - 2.0 * y + 4.0 * z + 0.4).sin() + (x + 5.0 * y - 2.0 * z).cos()]
}

fn wave_gradient([x, y, z]: [f64; 3]) -> [f64; 3] {
    let (a, b) = ((3.0 * x - 2.0 * y + 4.0 * z + 0.4).cos(), -(x + 5.0 * y - 2.0 * z).sin());
    [3.0 * a + b, -2.0 * a + 5.0 * b, 4.0 * a - 2.0 * b]
}

/// Steady inviscid Taylor-Green cells.
fn cells([x, y, _]: [f64; 3]) -> [f64; 3] {
    [(PI * x).sin() * (PI * y).cos(), -(PI * x).cos() * (PI * y).sin(), 0.0]
}

fn cells_pressure([x, y, _]: [f64; 3]) -> [f64; 1] {
    [((2.0 * PI * x).cos() + (2.0 * PI * y).cos()) / 4.0]
}

fn plane(side: usize) -> Dataset {
    image([side, side, 1], [0.1, 0.05, 0.0], [1.3, 0.95, 0.0])
}

/// A field with no value within a distance of the place (0.45, 0.45, 0).
fn holed<const N: usize>(radius: f64, field: impl Fn([f64; 3]) -> [f64; N]) -> impl Fn([f64; 3]) -> [f64; N] {
    move |[x, y, z]| if (x - 0.45).hypot(y - 0.45).hypot(z) < radius { [f64::NAN; N] } else { field([x, y, z]) }
}

#[test]
fn a_given_gradient_converges_at_fourth_order_on_any_lattice() {
    let even = |n: usize| Vec::from_iter((0..n).map(|i| i as f64 / (n - 1) as f64));
    let stretched = |n: usize| Vec::from_iter(even(n).into_iter().map(|x| x * (0.5 + 0.5 * x)));
    let axes: [&dyn Fn(usize) -> [Vec<f64>; 3]; 4] = [
        &|n| [even(n), even(2 * n - 1), even(n)],
        &|n| [stretched(n), even(n), stretched(n)],
        &|n| [vec![0.45], even(n), even(n)],
        &|n| [stretched(n), vec![0.45], even(n)],
    ];
    for (case, axes) in axes.iter().enumerate() {
        for radius in [0.0, 0.25] {
            let found = order(|n| {
                let grid = Dataset::new(Mesh::Rectilinear(Lattice::new(axes(n)).unwrap()));
                let result =
                    solved(&sampled(grid, "pressure_gradient", holed(radius, wave_gradient)), "tolerance=1e-9");
                relative_error(&result, "pressure", wave)
            });
            assert!(found > 3.6, "case {case}, hole {radius}: order {found}");
        }
    }
}

#[test]
fn separate_regions_each_have_zero_mean_and_holes_do_not_spread() {
    let grid = image([21, 11, 1], [0.0; 3], [2.0, 1.0, 0.0]);
    let data = sampled(grid, "U", |[x, y, _]| if (x - 1.2).abs() < 0.01 { [f64::NAN; 3] } else { [x, -y, 0.0] });
    let (results, log) = apply("pressure", "density=2", &[("input", &[data])], None).unwrap();
    let pressure = values(&results[0], "pressure");
    assert!(pressure.iter().enumerate().all(|(node, value)| value.is_nan() == (node % 21 == 12)));
    for side in [0..12, 13..21] {
        assert!(
            (0..231).filter(|node| side.contains(&(node % 21))).map(|node| pressure[node]).sum::<f64>().abs() < 1e-9
        );
    }
    assert!((pressure[0] - pressure[10] - 1.0).abs() < 1e-5);
    assert!(log.contains("warning: the data fall into separate regions"), "{log}");
}

#[test]
fn accuracy_does_not_depend_on_units() {
    let errors =
        [(1.0, 1.0, 1.0), (1e-6, 1e-5, 1e3), (1e3, 1e2, 1.2)].map(|(length, speed, density): (f64, f64, f64)| {
            let grid = image([30, 25, 1], [0.0; 3], [length, length, 0.0]);
            let data = sampled(grid, "velocity", |x| holed(0.2, cells)(x.map(|x| x / length)).map(|u| u * speed));
            let result = solved(&data, &format!("density={density}"));
            relative_error(&result, "pressure", |x| {
                cells_pressure(x.map(|x| x / length)).map(|p| p * density * speed * speed)
            })
        });
    assert!(errors[0] < 2e-3 && errors.iter().all(|error| (error / errors[0] - 1.0).abs() < 1e-2), "{errors:?}");
}

#[test]
fn a_bad_patch_shows_in_the_misfit_and_does_not_spoil_the_robust_fit() {
    let is_within = |[x, y, _]: [f64; 3], radius: f64| (x - 0.4).hypot(y - 0.6) < radius;
    let data =
        sampled(
            plane(49),
            "velocity",
            |x| if is_within(x, 0.08) { [(300.0 * x[1]).sin(), 1.0, 0.0] } else { cells(x) },
        );
    let far_error = |result: &Dataset| {
        relative_error(result, "pressure", |x| if is_within(x, 0.17) { [f64::NAN] } else { cells_pressure(x) })
    };
    let [plain, robust, default] = ["fit=plain", "fit=robust", ""].map(|fit| solved(&data, fit));
    assert!(far_error(&robust) < 0.01 * far_error(&plain), "{} {}", far_error(&robust), far_error(&plain));
    assert!(far_error(&default) < 0.15 * far_error(&plain), "{} {}", far_error(&default), far_error(&plain));
    let misfits = crate::support::points(&robust).into_iter().zip(values(&robust, "gradient_misfit"));
    assert!(is_within(misfits.max_by(|a, b| a.1.total_cmp(b.1)).unwrap().0, 0.11));
}

#[test]
fn a_solve_that_stops_short_says_so() {
    let data = sampled(plane(33), "pressure_gradient", holed(0.2, wave_gradient));
    let (results, log) = apply("pressure", "density=1 max-iterations=1", &[("input", &[data])], None).unwrap();
    assert!(log.contains("warning: the pressure solver did not converge"), "{log}");
    assert_eq!(results[0].number("pressure_converged"), Some(0.0));
}

#[test]
fn unusable_input_is_refused_with_its_cause() {
    let good = sampled(plane(5), "velocity", cells);
    let cloud =
        Dataset::new(Mesh::Poly { points: vec![0.0, 0.0, 0.0, 1.0, 0.0, 0.0].into(), cells: Default::default() });
    let chequered = |[x, y, _]: [f64; 3]| [if (x + y) % 2.0 == 0.0 { 1.0 } else { f64::NAN }; 3];
    for (data, settings, cause) in [
        (good.clone(), "", "density must be given"),
        (good.clone(), "density=1 source=series", "several frames"),
        (good.clone(), "density=1 dirichlet=xmin", "did you mean 'x-min'"),
        (good, "density=1 dirichlet-values=bernoulli", "give dirichlet"),
        (sampled(plane(5), "temperature", wave), "density=1", "'temperature'"),
        (sampled(plane(5), "velocity", |_| [f64::NAN; 3]), "density=1", "no valid vector"),
        (sampled(image([4, 4, 1], [0.0; 3], [3.0; 3]), "velocity", chequered), "density=1", "valid neighbours"),
        (sampled(plane(1), "velocity", cells), "density=1", "single point"),
        (sampled(cloud, "velocity", cells), "density=1", "on a grid first"),
    ] {
        let message = refusal(&data, settings);
        assert!(message.contains(cause), "{message}");
    }
}
