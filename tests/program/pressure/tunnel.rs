//! The defaults on data as a wind tunnel gives them, beside the plainest method.

use std::f64::consts::TAU;

use super::measurement::{measured, true_over_claimed};
use super::walls::outline;
use super::*;
use crate::support::{largest, points};

const PLAINEST: &str = "fit=plain keep-noise=true geometry-only=true";

/// Potential flow at 10 degrees past an ellipse of unit chord, with lift, by Joukowski's map of a circle.
struct Ellipse {
    /// The thickness of a boundary layer that slows the flow and leaves its pressure.
    layer: f64,
}

impl Ellipse {
    const RADIUS: f64 = 0.3;
    /// The square of the map's constant, which makes the half axes 0.5 and 0.1.
    const FOCUS: f64 = 0.06;
    const ANGLE: f64 = 0.1745;

    /// The place in the circle's plane.
    fn unmapped([x, y, _]: [f64; 3]) -> Complex {
        let z = Complex::new(x, y);
        let root = (z * z - 4.0 * Self::FOCUS).sqrt();
        std::cmp::max_by(0.5 * (z + root), 0.5 * (z - root), |a, b| a.norm().total_cmp(&b.norm()))
    }

    fn outer(x: [f64; 3]) -> [f64; 3] {
        let zeta = Self::unmapped(x);
        let turn = Complex::from_polar(1.0, Self::ANGLE);
        let vortex = Complex::new(0.0, 2.0 * Self::RADIUS * Self::ANGLE.sin()) / zeta;
        let velocity =
            (turn.conj() - turn * Self::RADIUS.powi(2) / (zeta * zeta) + vortex) / (1.0 - Self::FOCUS / (zeta * zeta));
        if zeta.norm() < Self::RADIUS - 1e-9 { [f64::NAN; 3] } else { [velocity.re, -velocity.im, 0.0] }
    }

    fn velocity(&self, x: [f64; 3]) -> [f64; 3] {
        Self::outer(x).map(|u| u * ((Self::unmapped(x).norm() - Self::RADIUS) / self.layer).tanh())
    }

    fn pressure(x: [f64; 3]) -> [f64; 1] {
        [-0.5 * Self::outer(x).iter().map(|u| u * u).sum::<f64>()]
    }

    fn wall() -> Dataset {
        let corner = |n: u32| TAU * f64::from(n) / 400.0;
        outline((0..400).map(corner).map(|angle| [0.5 * angle.cos(), 0.1 * angle.sin(), 0.0]).collect(), true)
    }

    /// With no vector within `gap` spacings of the wall.
    fn measured(&self, noise: f64, gap: f64) -> Dataset {
        let wall = points(&Self::wall());
        let data =
            measured(image([141, 61, 1], [-0.703, -0.302, 0.0], [0.697, 0.298, 0.0]), |x| self.velocity(x), noise, 1);
        let is_hidden = |[x, y, _]: [f64; 3]| wall.iter().any(|at| (x - at[0]).hypot(y - at[1]) < 0.01 * gap);
        let vectors = points(&data).into_iter().zip(values(&data, "velocity").as_chunks::<3>().0);
        let seen: Vec<f64> = vectors.flat_map(|(x, &u)| if is_hidden(x) { [f64::NAN; 3] } else { u }).collect();
        data.with(barotrace::Array::new("velocity", 3, seen))
    }
}

type Complex = rustfft::num_complex::Complex64;

fn run(filter: &str, settings: &str, data: &Dataset, wall: &Dataset) -> (Vec<Dataset>, String) {
    apply(filter, settings, &[("input", std::slice::from_ref(data)), ("wall", std::slice::from_ref(wall))], None)
        .unwrap()
}

#[test]
fn the_defaults_beat_the_plainest_method_round_a_sharp_nose_with_a_thin_layer() {
    let wall = Ellipse::wall();
    for gap in [0.0, 1.0, 3.0] {
        let data = Ellipse { layer: 0.001 }.measured(0.01, gap);
        let errors = |settings: &str, method: &str| {
            let (fields, log) = run("pressure", &format!("density=1 viscosity=1e-6 {settings}"), &data, &wall);
            let surface = run("surface", method, &fields[0], &wall).0.remove(0);
            let errors = [&fields[0], &surface].map(|result| relative_error(result, "pressure", Ellipse::pressure));
            (errors, surface, log)
        };
        let (plain, ..) = errors(PLAINEST, "method=nearest");
        let (ours, surface, log) = errors("", "");
        assert!(ours[0] < 0.7 * plain[0] && ours[1] < 0.5 * plain[1], "gap {gap}: {ours:?} {plain:?}");
        assert!(log.contains("the flow slips") && !log.contains("warning"), "{log}");
        assert!(values(&surface, "layer_resolved").iter().sum::<f64>() < 20.0);
    }
}

#[test]
fn a_stated_condition_overrules_the_verdict() {
    let wall = Ellipse::wall();
    let data = Ellipse { layer: 0.001 }.measured(0.0, 0.0);
    let field = run("pressure", "density=1 no-slip=true", &data, &wall).0.remove(0);
    assert_eq!(field.text("wall_condition"), Some("no-slip"));
    assert!(values(&run("surface", "", &field, &wall).0[0], "layer_resolved").iter().all(|&mark| mark == 1.0));
    let both = apply("pressure", "density=1 slip=true no-slip=true", &[("input", &[data]), ("wall", &[wall])], None);
    assert!(both.unwrap_err().to_string().contains("exclude each other"));
}

#[test]
fn a_turbulent_layer_gets_its_shear_from_the_law_of_the_wall_and_a_uniform_stream_none() {
    let floor = outline(vec![[-1.0, 0.0, 0.0], [2.0, 0.0, 0.0]], false);
    let surface = |profile: fn(f64) -> f64| {
        let data = sampled(image([41, 21, 1], [0.0, 0.02, 0.0], [1.0, 0.52, 0.0]), "velocity", |[_, y, _]| {
            [profile(y), 0.0, 0.0]
        });
        let field = run("pressure", "density=2 viscosity=2e-6", &data, &floor).0.remove(0);
        run("surface", "partial=true", &field, &outline(vec![[0.3, 0.0, 0.0], [0.7, 0.0, 0.0]], false))
    };
    let (results, log) = surface(|y| 0.04 * ((y * 0.04 / 1e-6).ln() / 0.41 + 5.0));
    let stresses = values(&results[0], "wall_shear_stress").iter().step_by(3);
    assert!(largest(stresses.map(|stress| (stress / (2.0 * 0.04 * 0.04) - 1.0).abs())) < 0.02);
    assert!(log.contains("law of the wall"), "{log}");
    assert!(values(&surface(|_| 1.0).0[0], "wall_shear_stress").iter().all(|stress| stress.is_nan()));
}

#[test]
fn the_whole_error_bar_is_near_the_true_error_from_clean_to_poor_data() {
    let wall = Ellipse::wall();
    for noise in [0.002, 0.01, 0.04] {
        let data = Ellipse { layer: 0.001 }.measured(noise, 1.0);
        let (fields, log) = run("pressure", "density=1 error-bar=true", &data, &wall);
        let ratio = true_over_claimed(&fields[0], Ellipse::pressure);
        assert!((0.35..2.0).contains(&ratio) && log.contains("what would help most"), "noise {noise}: {ratio}\n{log}");
        assert!(values(&run("surface", "", &fields[0], &wall).0[1], "pressure_uncertainty_y")[0] > 0.0);
    }
}

#[test]
fn strong_flow_through_a_plane_is_warned_of() {
    for (through, is_warned) in [(0.1, false), (2.0, true)] {
        let data = sampled(plane(21), "velocity", |x| [cells(x)[0], cells(x)[1], through]);
        let log = apply("pressure", "density=1", &[("input", &[data])], None).unwrap().1;
        assert_eq!(log.contains("warning: the flow through the plane"), is_warned, "{log}");
    }
}
