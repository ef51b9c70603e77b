//! Flows about an axis.

use super::*;

/// Burgers's vortex about the x axis, for a viscosity of 0.05.
fn burgers([x, r, _]: [f64; 3]) -> [f64; 3] {
    [0.4 * x, -0.2 * r, if r == 0.0 { 0.0 } else { -(-2.0 * r * r).exp_m1() / r }]
}

fn burgers_pressure([x, r, _]: [f64; 3]) -> [f64; 1] {
    let rings = (0..400).map(|n| (f64::from(n) + 0.5) / 400.0 * r).filter(|&ring| ring != 0.0);
    let rise: f64 = rings.map(|ring| burgers([0.0, ring, 0.0])[2].powi(2) / ring * r / 400.0).sum();
    [rise - 0.08 * x * x - 0.02 * r * r]
}

#[test]
fn burgers_vortex_converges_at_second_order_on_one_side_of_the_axis_or_both() {
    for lowest in [0.0, -1.0, -0.93] {
        let [coarse, fine] = [16, 31].map(|side| {
            let data = sampled(image([side, side, 1], [-1.0, lowest, 0.0], [1.0, 2.0, 0.0]), "velocity", burgers);
            let (field, log) = solve("viscosity=0.05 axisymmetric=x", data, &[]);
            assert!(
                !log.contains("through the plane") && field.number("continuity_after_rms").unwrap() < 1e-3,
                "{log}"
            );
            relative_error(&field, "pressure", burgers_pressure)
        });
        println!("errors {coarse} {fine}");
        assert!(fine < 0.01 && fine < 0.35 * coarse, "{lowest}: {coarse} {fine}");
    }
}

#[test]
fn a_noisy_swirl_is_corrected_and_filled_about_an_offset_axis_along_y() {
    let local = |[x, y, _]: [f64; 3]| [y, x - 3.0, 0.0];
    let flow = |place| [1, 0, 2].map(|component| burgers(local(place))[component]);
    let is_dark = |[x, y, _]: [f64; 3]| (x - 3.7).hypot(y) < 0.25;
    let grid = image([41, 31, 1], [3.0, -1.0, 0.0], [5.0, 1.0, 0.0]);
    let data = noisy(sampled(grid, "velocity", |p| if is_dark(p) { GAP } else { flow(p) }), 0.01, 3);
    let (field, _) = solve("viscosity=0.05 axisymmetric=y axis-offset=3 gaps=fill", data, &[]);
    let [seen, dark] = [false, true].map(|side| velocity_miss(&field, flow, |p| is_dark(p) == side));
    let pressure = relative_error(&field, "pressure", |place| burgers_pressure(local(place)));
    assert!(seen.max(dark) < 0.3 * 0.01 * 3f64.sqrt() && pressure < 0.02, "{seen} {dark} {pressure}");
}

#[test]
fn stokes_flow_past_a_sphere_has_its_pressure() {
    let stokes = |[x, y, _]: [f64; 3]| {
        let r = x.hypot(y);
        let inwards = 0.75 * (r.powi(-3) - r.powi(-5)) * x;
        if r < 1.0 { GAP } else { [1.0 - 0.75 / r - 0.25 / r.powi(3) - inwards * x, -inwards * y, 0.0] }
    };
    let data = sampled(image([61, 31, 1], [-3.0, 0.0, 0.0], [3.0, 3.0, 0.0]), "velocity", stokes);
    let (field, _) = solve("density=0.001 viscosity=1 axisymmetric=x", data, &[("wall", &[circle(1.0)])]);
    let error = relative_error(&field, "pressure", |[x, y, _]| [-1.5 * x / x.hypot(y).powi(3)]);
    assert!(error < 0.05, "{error}");
}

#[test]
fn a_turbulent_pipe_has_the_pressure_of_its_stresses() {
    // With the shear stress r / 10, and a hoop stress that exceeds the radial one by r² / 5.
    let stress = |[_, r, _]: [f64; 3]| [0.3, 0.2 - 0.05 * r * r, 0.2 + 0.15 * r * r, 0.1 * r, 0.0, 0.0];
    let data = sampled(square(21), "velocity", |[_, r, _]| [1.0 - 0.3 * r * r, 0.0, 0.0]);
    let (field, _) = solve("viscosity=0.01 axisymmetric=x", sampled(data, "reynolds_stress", stress), &[]);
    let error = relative_error(&field, "pressure", |[x, r, _]| [-0.212 * x + 0.15 * r * r]);
    assert!(error < 0.006, "{error}");
}
