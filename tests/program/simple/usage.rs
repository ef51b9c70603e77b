//! Units, references, reports and refusals.

use super::*;

fn refusal(settings: &str, data: Dataset) -> String {
    apply("simple", &format!("density=1 {settings}"), &[("input", &[data])], None).unwrap_err().to_string()
}

#[test]
fn units_and_the_planes_orientation_do_not_matter() {
    let data = noisy(sampled(square(21), "velocity", kovasznay), 0.01, 2);
    let (length, speed) = (1e-4, 3e-3);
    let upright: Vec<f64> =
        values(&data, "velocity").chunks(3).flat_map(|u| [0.0, speed * u[0], speed * u[1]]).collect();
    let small = image([1, 21, 21], [0.0; 3], [0.0, length, length]).with(Array::new("U", 3, upright));
    let (plain, _) = solve(KOVASZNAY, data, &[]);
    let (scaled, _) = solve(&format!("density=1000 viscosity={}", 25.0 * length * speed), small, &[]);
    for (a, b) in values(&plain, "pressure").iter().zip(values(&scaled, "pressure")) {
        assert!((a - b / (1000.0 * speed * speed)).abs() < 1e-5);
    }
}

#[test]
fn overlapping_and_crossing_windows_share_one_reference() {
    let window = |x: f64| sampled(image([31, 31, 1], [x, 0.0, 0.0], [x + 1.0, 1.0, 0.0]), "velocity", kovasznay);
    let reference = format!("{KOVASZNAY} reference-point=0,0.5,0 reference-pressure=7 reference-speed=2");
    let first = [solve(&reference, window(0.0), &[]).0];
    let crossing = image([21, 1, 11], [0.5, 0.5, -0.2], [1.5, 0.5, 0.2]);
    let (second, _) = solve(KOVASZNAY, window(0.73), &[("tie-to", &first)]);
    let last = second.mesh.point_count() - 1;
    let expected = kovasznay_pressure([1.73; 3])[0] + 0.5;
    assert!((values(&second, "pressure")[last] - 7.0 - expected).abs() < 0.005);
    assert!((values(&second, "pressure_coefficient")[last] - expected / 2.0).abs() < 0.003);
    let uniform = sampled(crossing, "velocity", |_| [1.0, 0.0, 0.0]);
    let mean = (0..=10).map(|n| 7.5 + kovasznay_pressure([0.5 + 0.05 * f64::from(n); 3])[0]).sum::<f64>() / 11.0;
    assert!((values(&solve(KOVASZNAY, uniform, &[("tie-to", &first)]).0, "pressure")[0] - mean).abs() < 0.005);
    let apart = [window(2.0)];
    let error = apply("simple", "density=1", &[("input", &apart), ("tie-to", &first)], None).unwrap_err();
    assert!(error.to_string().contains("overlaps"));
}

#[test]
fn the_residuals_are_a_table_and_an_early_stop_is_reported() {
    let data = [noisy(sampled(square(15), "velocity", kovasznay), 0.01, 2)];
    for method in ["weighted", "classic"] {
        let settings = format!("density=1 {KOVASZNAY} method={method} max-iterations=2");
        let (outputs, log) = apply("simple", &settings, &[("input", &data)], None).unwrap();
        assert_eq!(
            (values(&outputs[1], "iteration"), outputs[0].number("simple_converged")),
            (&[1.0, 2.0][..], Some(0.0))
        );
        assert!(
            values(&outputs[1], "change")[1] < values(&outputs[1], "change")[0] && log.contains("did not converge")
        );
    }
}

#[test]
fn the_uncertainty_is_a_number_or_an_array() {
    let data = sampled(sampled(square(11), "velocity", kovasznay), "sigma", |_| [0.03]);
    for (given, level) in [("=0.02", 0.02), ("-array=sigma", 0.03)] {
        let (field, _) = solve(&format!("{KOVASZNAY} velocity-uncertainty{given}"), data.clone(), &[]);
        assert!((field.number("typical_velocity_uncertainty").unwrap() - level).abs() < 1e-12);
    }
}

#[test]
fn a_smooth_turbulent_mean_is_no_surer_than_ten_thousand_samples_make_it() {
    let data = sampled(square(11), "velocity", |_| [1.0, 0.0, 0.0]);
    let (field, _) = solve("viscosity=0", sampled(data, "reynolds_stress", |_| [0.05, 0.03, 0.0, 0.0, 0.0, 0.0]), &[]);
    assert!((field.number("typical_velocity_uncertainty").unwrap() - 0.002).abs() < 1e-12);
}

#[test]
fn the_classic_methods_settings_change_its_pace_and_its_border() {
    let data = sampled(sampled(square(15), "mean", kovasznay), "covariance", |_| [0.0; 6]);
    let run = |settings: &str| {
        let named = "velocity-array=mean stress-array=covariance";
        solve(&format!("{KOVASZNAY} method=classic {named} {settings}"), data.clone(), &[]).0
    };
    let iterations = |settings: &str| run(settings).number("simple_iterations").unwrap();
    let usual = iterations("");
    assert!(iterations("velocity-relaxation=0.3") > usual && iterations("pressure-relaxation=0.02") > usual);
    assert!(iterations("tolerance=0.01") < usual);
    assert_eq!(values(&run("held-layers=1"), "pressure").iter().filter(|p| p.is_finite()).count(), 13 * 13);
}

#[test]
fn fluid_at_rest_has_no_pressure() {
    for method in ["weighted", "classic"] {
        let (field, _) = solve(&format!("method={method}"), sampled(square(11), "velocity", |_| [0.0; 3]), &[]);
        assert_eq!(values(&field, "pressure")[60], 0.0);
    }
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let flow = |data| sampled(data, "velocity", kovasznay);
    let cases = [
        ("", sampled(square(9), "velocity", |_| GAP), "no valid vector"),
        ("", sampled(square(9), "speed", |_| [0.0; 3]), "'speed'"),
        ("", flow(image([9, 1, 1], [0.0; 3], [1.0; 3])), "3 x 3"),
        ("", flow(circle(1.0)), "rectilinear grid"),
        ("", sampled(square(9), "velocity", |p| if p[1] == 0.5 { [1.0; 3] } else { GAP }), "denser"),
        ("velocity-uncertainty-array=sigma", flow(square(9)), "no array 'sigma'"),
        ("method=classic", flow(square(6)), "held-layers"),
        ("method=classic axisymmetric=x", flow(square(9)), "no axisymmetric form"),
        ("method=classic error-bar=true", flow(square(9)), "no error bar"),
        ("axisymmetric=x", flow(image([4; 3], [0.0; 3], [1.0; 3])), "plane of constant z"),
        ("compressible=true", flow(square(9)), "compressible"),
        ("refinement=16 margin=1000", flow(square(9)), "lower refinement"),
    ];
    for (settings, data, cause) in cases {
        let message = refusal(settings, data);
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn a_window_tied_to_itself_beside_a_wall_is_not_shifted() {
    let data = sampled(square(15), "velocity", |[x, y, _]| [x, -y - 0.5, 0.0]);
    let wall = [outline(&[[-1.0, -0.01], [2.0, -0.01]])];
    let first = [solve("geometry-only=true", data.clone(), &[("wall", &wall)]).0];
    let (second, _) = solve("geometry-only=true", data, &[("wall", &wall), ("tie-to", &first)]);
    let shift = values(&second, "pressure")[100] - values(&first[0], "pressure")[100];
    assert!(shift.abs() < 1e-4, "{shift}");
}

#[test]
fn masked_vectors_with_a_zero_third_component_do_not_count_as_fluid() {
    let shear = |[_, y, _]: [f64; 3]| if y > 0.7 { [y - 0.7, 0.0, 0.0] } else { [f64::NAN, f64::NAN, 0.0] };
    let wall = [outline(&[[-1.0, 0.7], [2.0, 0.7]])];
    let (field, _) = solve("viscosity=0.1", sampled(square(25), "velocity", shear), &[("wall", &wall)]);
    assert!(velocity_miss(&field, shear, |p| p[1] > 0.7) < 1e-4 && values(&field, "pressure")[0].is_nan());
}

#[test]
fn an_earlier_pressures_reference_gives_no_cp_to_the_new_one() {
    let data = sampled(square(15), "velocity", kovasznay);
    let (tied, _) = solve(&format!("{KOVASZNAY} reference-point=0,0.5,0 reference-speed=2"), data, &[]);
    assert!(tied.point_data.get("pressure_coefficient").is_some());
    assert!(solve(KOVASZNAY, tied, &[]).0.point_data.get("pressure_coefficient").is_none());
}
