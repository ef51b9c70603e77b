//! Data as a wind tunnel gives them: a boundary layer thinner than a vector, overlapping windows, correlated noise.

use super::*;

const SIDE: usize = 75;
const SPACING: f64 = 0.08;

/// Potential flow with lift past a cylinder.
fn outer([x, y, _]: [f64; 3]) -> [f64; 3] {
    let r2 = x * x + y * y;
    [1.0 - (x * x - y * y) / (r2 * r2) + 0.5 * y / r2, -2.0 * x * y / (r2 * r2) - 0.5 * x / r2, 0.0]
}

fn outer_pressure(place: [f64; 3]) -> [f64; 1] {
    [-0.5 * outer(place).iter().map(|u| u * u).sum::<f64>()]
}

/// Means over windows of two spacings, to which the body and its layer add zeros, with noise of this level.
fn measured(noise: f64) -> Dataset {
    let window_mean = |[x, y, _]: [f64; 3]| {
        let offset = |n: usize| SPACING * ((n as f64 + 0.5) / 4.0 - 1.0);
        let places = || (0..64).map(|n| [x + offset(n % 8), y + offset(n / 8), 0.0]);
        let stuck = |[x, y, _]: [f64; 3]| ((x.hypot(y) - 1.0).max(0.0) / (0.1 * SPACING)).tanh();
        if x.hypot(y) < 1.0 {
            GAP
        } else {
            [0, 1, 2].map(|c| places().map(|p| stuck(p) * outer(p)[c]).sum::<f64>() / 64.0)
        }
    };
    let end = SPACING * (SIDE - 1) as f64 - 2.95;
    let data = sampled(image([SIDE, SIDE, 1], [-2.95, -2.95, 0.0], [end, end, 0.0]), "velocity", window_mean);
    let mut rng = StdRng::seed_from_u64(2);
    let white: Vec<f64> = (0..3 * (SIDE + 2) * SIDE).map(|_| StandardNormal.sample(&mut rng)).collect();
    let shared = |n: usize| 0.5 * [0, 1, SIDE, SIDE + 1].iter().map(|shift| white[n + 3 * shift]).sum::<f64>();
    let noisy = |(n, u): (usize, &f64)| if n % 3 == 2 { *u } else { u + noise * shared(n) };
    let velocity: Vec<f64> = values(&data, "velocity").iter().enumerate().map(noisy).collect();
    data.with(Array::new("velocity", 3, velocity))
}

fn solved(settings: &str, noise: f64) -> (Dataset, String) {
    solve(&format!("viscosity=1e-6 {settings}"), measured(noise), &[("wall", &[circle(1.0)])])
}

#[test]
fn a_thin_layer_is_found_and_the_vectors_that_it_biases_are_replaced() {
    let (field, log) = solved("", 0.01);
    let at_wall = velocity_miss(&field, outer, |[x, y, _]| (1.0..1.0 + SPACING).contains(&x.hypot(y)));
    let error = relative_error(&field, "pressure", outer_pressure);
    assert!(field.text("wall_condition") == Some("slip") && at_wall < 0.03 && error < 0.02, "{at_wall} {error} {log}");
    println!("errors {at_wall} {error}");
    let (stuck, _) = solved("no-slip=true", 0.01);
    assert!(stuck.text("wall_condition") == Some("no-slip"));
    assert!(relative_error(&stuck, "pressure", outer_pressure) > 2.0 * error);
}

#[test]
fn iterating_on_a_large_plane_finds_what_a_factor_of_everything_does() {
    let is_dark = |[x, y, _]: [f64; 3]| (x - 0.5).abs() < 0.08 && y < 0.6;
    let data = noisy(sampled(square(81), "velocity", |p| if is_dark(p) { GAP } else { kovasznay(p) }), 0.01, 2);
    let [iterated, factored] = ["false", "true"].map(|is_exact| {
        let (field, _) = solve(&format!("{KOVASZNAY} gaps=fill two-dimensional={is_exact}"), data.clone(), &[]);
        assert!(field.number("simple_iterations").unwrap() < 10.0);
        velocity_miss(&field, kovasznay, |_| true)
    });
    assert!(iterated < 1.2 * factored && factored < 0.002, "{iterated} {factored}");
}

#[test]
fn the_error_bar_covers_the_error_from_clean_data_to_poor() {
    for noise in [0.003, 0.03] {
        let (field, log) = solved("error-bar=true", noise);
        let misses =
            points(&field).into_iter().zip(values(&field, "pressure")).map(|(place, p)| p - outer_pressure(place)[0]);
        let pairs: Vec<(f64, &f64)> =
            misses.zip(values(&field, "pressure_uncertainty")).filter(|pair| pair.0.is_finite()).collect();
        let mean = |term: &dyn Fn(f64, f64) -> f64| {
            pairs.iter().map(|&(miss, &bar)| term(miss, bar)).sum::<f64>() / pairs.len() as f64
        };
        let offset = mean(&|miss, _| miss);
        let ratio = (mean(&|miss, _| (miss - offset).powi(2)) / mean(&|_, bar| bar * bar)).sqrt();
        let within = mean(&|miss, bar| f64::from((miss - offset).abs() < 2.0 * bar));
        assert!((0.4..2.0).contains(&ratio) && within > 0.85, "{noise}: {ratio} {within} {log}");
        assert!(field.point_data.get("pressure_error_samples").is_some() && log.contains("would help most"));
    }
}
