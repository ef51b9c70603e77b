//! Noise, gaps, stresses and walls.

use super::*;
use crate::support::largest;

/// A mixing layer that the stress `uv = -0.01 du/dy` and a force from `uu` hold steady, with `p = -vv`.
fn mixing_layer(is_seen: impl Fn([f64; 3]) -> bool) -> Dataset {
    let stress = |p @ [x, y, _]: [f64; 3]| {
        let t = (6.0 * (y - 0.5)).tanh();
        let (slope, bend) = (3.0 * (1.0 - t * t), -36.0 * t * (1.0 - t * t));
        if is_seen(p) {
            [0.2 + 0.01 * bend * (x - 0.5), -layer_pressure(p)[0], 0.0, -0.01 * slope, 0.0, 0.0]
        } else {
            [f64::NAN; 6]
        }
    };
    let data = sampled(square(41), "velocity", |p| if is_seen(p) { layer(p) } else { GAP });
    sampled(data, "reynolds_stress", stress)
}

fn layer([_, y, _]: [f64; 3]) -> [f64; 3] {
    [1.0 + 0.5 * (6.0 * (y - 0.5)).tanh(), 0.0, 0.0]
}

fn layer_pressure([_, y, _]: [f64; 3]) -> [f64; 1] {
    [-0.2 * (PI * y).sin()]
}

#[test]
fn noise_and_an_outlier_are_removed_and_a_shadow_is_filled() {
    let is_dark = |[x, y, _]: [f64; 3]| (x - 0.5).abs() < 0.08 && y < 0.7;
    let data = noisy(mixing_layer(|p| !is_dark(p)), 0.02, 2);
    let mut velocity = values(&data, "velocity").to_vec();
    velocity[3 * (41 * 30 + 8)] = -20.0;
    let (field, log) = solve("viscosity=0 gaps=fill", data.with(Array::new("velocity", 3, velocity)), &[]);
    let [seen, dark] = [false, true].map(|side| velocity_miss(&field, layer, |p| is_dark(p) == side));
    let pressure = relative_error(&field, "pressure", layer_pressure);
    assert!(seen < 0.3 * 0.028 && dark < 0.015 && pressure < 0.12, "{seen} {dark} {pressure}");
    assert!((field.number("typical_velocity_uncertainty").unwrap() / 0.02 - 1.0).abs() < 0.25, "{log}");
    assert!((values(&field, "reynolds_stress")[6 * (41 * 20 + 20) + 3] + 0.03).abs() < 0.005);
    assert_eq!(values(&field, "filled").iter().sum::<f64>(), 7.0 * 28.0);
}

#[test]
fn the_stresses_set_the_pressure_in_the_classic_method_too() {
    let (field, log) = solve("viscosity=1e-4 method=classic", mixing_layer(|_| true), &[]);
    let error = relative_error(&field, "pressure", layer_pressure);
    assert!(error < 0.05 && !log.contains("laminar"), "{error} {log}");
}

#[test]
fn data_that_break_the_equations_are_kept_and_the_misfit_is_shown() {
    let spreading = |[x, y, _]: [f64; 3]| {
        let width = 0.06 + 0.1 * x;
        let s = (y - 0.5) / width;
        [1.0 + 5.0 * 0.01 / width * (-s * s).exp(), 0.005 / width * s * (-s * s).exp(), 0.0]
    };
    let (field, log) = solve("viscosity=1e-5", noisy(sampled(square(41), "velocity", spreading), 0.003, 2), &[]);
    let miss = velocity_miss(&field, spreading, |_| true);
    let misfit = largest(values(&field, "momentum_misfit").iter().copied().filter(|misfit| !misfit.is_nan()));
    assert!(miss < 0.003 * 2f64.sqrt() && misfit > 3.0, "{miss} {misfit}");
    assert!(log.contains("warning: the input has no Reynolds stresses"));
}

#[test]
fn the_gap_to_a_slanted_wall_outside_the_grid_is_filled() {
    let height = |[x, y, _]: [f64; 3]| (y + 0.12 - 0.05 * x) / 0.05_f64.hypot(1.0);
    let channel = |p| [1.0, 0.05, 0.0].map(|along| along / 0.05_f64.hypot(1.0) * height(p) * (2.0 - height(p)));
    let data = noisy(sampled(square(25), "velocity", channel), 0.002, 2);
    let (field, _) = solve("viscosity=0.05 margin=4", data, &[("wall", &[outline(&[[-1.0, -0.17], [2.0, -0.02]])])]);
    let miss = velocity_miss(&field, channel, |p| p[1] < 0.0 && height(p) > 0.0 && (p[0] - 0.5).abs() < 0.5);
    let pressure = relative_error(&field, "pressure", |[x, y, _]| [-0.1 * (x + 0.05 * y)]);
    assert!(miss < 0.002 && pressure < 0.1, "{miss} {pressure}");
}

fn past_cylinder([x, y, _]: [f64; 3]) -> [f64; 3] {
    let r4 = (x * x + y * y).powi(2);
    [1.0 - (x * x - y * y) / r4, -2.0 * x * y / r4, 0.0]
}

fn cylinder_pressure(place: [f64; 3]) -> [f64; 1] {
    [-0.5 * past_cylinder(place).iter().map(|u| u * u).sum::<f64>()]
}

#[test]
fn no_slip_on_a_boundary_layer_thinner_than_a_cell_does_not_spoil_the_pressure() {
    let data = sampled(image([61, 61, 1], [-1.6, -1.6, 0.0], [1.6, 1.6, 0.0]), "velocity", past_cylinder);
    let (field, _) = solve("viscosity=1e-5 no-slip=true", noisy(data, 0.003, 2), &[("wall", &[circle(1.0)])]);
    let error = relative_error(&field, "pressure", cylinder_pressure);
    assert!(error < 0.08, "{error}");
}

#[test]
fn a_slip_wall_carries_potential_flow_and_a_finer_grid_resolves_it_better() {
    let grid = image([31, 31, 1], [-2.5, -2.5, 0.0], [2.5, 2.5, 0.0]);
    let data = sampled(grid, "velocity", |p| if p[0].hypot(p[1]) > 1.25 { past_cylinder(p) } else { GAP });
    let [coarse, fine] = [1, 2].map(|factor| {
        let (field, _) =
            solve(&format!("viscosity=0 slip=true refinement={factor}"), data.clone(), &[("wall", &[circle(1.0)])]);
        assert_eq!(field.mesh.point_count(), (30 * factor + 1_usize).pow(2));
        assert!(velocity_miss(&field, past_cylinder, |p| (1.02..1.25).contains(&p[0].hypot(p[1]))) < 0.1);
        relative_error(&field, "pressure", cylinder_pressure)
    });
    assert!(coarse < 0.08 && fine < 0.7 * coarse, "{coarse} {fine}");
}

#[test]
fn without_a_wall_dropouts_are_filled_and_a_possible_body_is_not() {
    let is_lost = |[x, y, _]: [f64; 3]| (x - 0.7).hypot(y - 0.5) < 0.15 || (x - 0.2).hypot(y - 0.2) < 0.01;
    let data = sampled(square(31), "velocity", |p| if is_lost(p) { GAP } else { kovasznay(p) });
    let (field, log) = solve(KOVASZNAY, data.clone(), &[]);
    let pressure = values(&field, "pressure");
    assert!(pressure[31 * 6 + 6].is_finite() && pressure[31 * 15 + 21].is_nan() && log.contains("may be solid"));
    assert!(values(&solve(&format!("{KOVASZNAY} gaps=keep"), data, &[]).0, "pressure")[31 * 6 + 6].is_nan());
}

#[test]
fn flow_out_of_the_plane_is_kept_unless_the_flow_is_declared_two_dimensional() {
    let jet = |[x, y, _]: [f64; 3]| [1.0 + 0.2 * x, 0.1 * y, 0.5];
    let data = noisy(sampled(square(31), "velocity", jet), 0.002, 2);
    let (kept, log) = solve("viscosity=0.01", data.clone(), &[]);
    let miss = velocity_miss(&kept, jet, |_| true);
    assert!(miss < 0.002 && log.contains("through the plane"), "{miss} {log}");
    assert!((values(&kept, "out_of_plane")[0] - 0.5).abs() < 0.01);
    let mean_speed = 1.1015;
    assert!((kept.number("net_outflow_before").unwrap() - 0.3 / mean_speed).abs() < 0.005);
    assert!((values(&kept, "continuity_after")[31 * 15 + 15] - 0.3 * 2.0 / 30.0 / mean_speed).abs() < 0.002);
    let (balanced, _) = solve("viscosity=0.01 two-dimensional=true", data, &[]);
    assert!(balanced.number("net_outflow_after").unwrap().abs() < 0.003);
}

#[test]
fn a_volume_with_empty_bins_is_solved() {
    let (along, across) = ([2.0, 2.0, 1.0].map(|c| c / 3.0), [-2.0, 1.0, 2.0].map(|c| c / 3.0));
    let turned = |p: [f64; 3]| [along, across, [0.0; 3]].map(|axis| (0..3).map(|c| axis[c] * p[c]).sum());
    let flow = |p| [0, 1, 2].map(|c| kovasznay(turned(p))[0] * along[c] + kovasznay(turned(p))[1] * across[c]);
    let is_empty =
        |[x, y, z]: [f64; 3]| (977.0 * x + 613.0 * y + 331.0 * z).sin() > 0.95 && (x - 0.3).hypot(y - 0.3) < 0.25;
    let data = sampled(image([14; 3], [0.0; 3], [0.6; 3]), "velocity", |p| if is_empty(p) { GAP } else { flow(p) });
    let data = [noisy(data, 0.02, 3)];
    let (field, _) = solve(&format!("{KOVASZNAY} gaps=fill"), data[0].clone(), &[]);
    let (plain, _) = apply("pressure", &format!("density=1 {KOVASZNAY}"), &[("input", &data)], None).unwrap();
    let [seen, empty] = [false, true].map(|side| velocity_miss(&field, flow, |p| is_empty(p) == side));
    let [pressure, plain] =
        [&field, &plain[0]].map(|data| relative_error(data, "pressure", |p| kovasznay_pressure(turned(p))));
    assert!(
        largest([seen, empty]) < 0.45 * 0.02 * 3f64.sqrt() && pressure < 0.7 * plain,
        "{seen} {empty} {pressure} {plain}"
    );
}
