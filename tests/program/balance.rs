//! The momentum balance, and loads as they are published, against flows known in closed form.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use barotrace::{CellKind, Cells, Dataset, Field, Mesh};

use crate::bodies::body;
use crate::support::*;

fn plane(nodes: usize, half_width: f64) -> Dataset {
    image([nodes, nodes, 1], [-half_width, -half_width, 0.0], [half_width, half_width, 0.0])
}

fn with_flow(mesh: Dataset, flow: impl Fn([f64; 3]) -> ([f64; 3], f64)) -> Dataset {
    sampled(sampled(mesh, "velocity", |at| flow(at).0), "pressure", |at| [flow(at).1])
}

const HIDDEN: ([f64; 3], f64) = ([f64::NAN; 3], f64::NAN);

/// The table of loads that a filter gives, and its messages.
fn loads(filter: &str, settings: &str, field: &[Dataset], wall: &[Dataset], time: Option<f64>) -> (Dataset, String) {
    let inputs = [("input", field), ("wall", wall)];
    let (mut outputs, log) = apply(filter, settings, &inputs[..1 + usize::from(!wall.is_empty())], time).unwrap();
    (outputs.remove(usize::from(filter == "surface")), log)
}

#[track_caller]
fn assert_near(table: &Dataset, column: &str, exact: f64, tolerance: f64) {
    let found = values(table, column)[0];
    assert!((found - exact).abs() <= tolerance, "{column} is {found}, not {exact}");
}

/// A unit stream of density 2 past the unit cylinder, with the circulation 2π that gives it a lift of 4π.
fn lifting([x, y, _]: [f64; 3]) -> ([f64; 3], f64) {
    let square = x * x + y * y;
    let u = 1.0 + (y * y - x * x) / square.powi(2) + y / square;
    let v = -2.0 * x * y / square.powi(2) - x / square;
    if square < 0.999 { HIDDEN } else { ([u, v, 0.0], 1e5 - u * u - v * v) }
}
const LIFT: f64 = 4.0 * PI;

/// An O-grid about the unit circle whose seam repeats its nodes, and the same as triangles.
fn rings() -> [Dataset; 2] {
    let at = |node: u32| {
        let angle = TAU * f64::from(node % 121) / 120.0;
        let radius = 1.05f64.powf(f64::from(node / 121));
        [radius * angle.cos(), radius * angle.sin(), 0.0]
    };
    let points: Vec<f64> = (0..121 * 25).flat_map(at).collect();
    let mut cells = Cells::default();
    for first in (0..121 * 24).filter(|node| node % 121 < 120) {
        cells.push(CellKind::TRIANGLE, [first, first + 1, first + 122]);
        cells.push(CellKind::TRIANGLE, [first, first + 121, first + 122]);
    }
    let curved = Mesh::Curvilinear { dims: [121, 25, 1], points: points.clone().into() };
    [curved, Mesh::Unstructured { points: points.into(), cells: Arc::new(cells) }].map(Dataset::new)
}

#[test]
fn the_lift_of_a_circulation_is_found_on_every_mesh_and_past_gaps() {
    let is_lost =
        |[x, y, _]: [f64; 3]| x.hypot(y) < 1.4 || (x - 2.0).hypot(y - 1.0) < 0.3 || (y < -2.3 && x.abs() < 0.5);
    let patchy = with_flow(plane(81, 3.0), |at| if is_lost(at) { HIDDEN } else { lifting(at) });
    let [curved, triangles] = rings().map(|mesh| with_flow(mesh, lifting));
    let circle = [body("shape=circle:0,0,1", None)];
    for (field, wall) in [(&patchy, &circle[..]), (&patchy, &[]), (&curved, &circle), (&triangles, &circle)] {
        let (table, log) = loads("balance", "density=2 moment-centre=1,0,0", std::slice::from_ref(field), wall, None);
        assert_near(&table, "force_y", LIFT, 0.003 * LIFT);
        assert_near(&table, "force_x", 0.0, 0.003 * LIFT);
        assert_near(&table, "moment_z", -LIFT, 0.003 * LIFT);
        assert_near(&table, "force_uncertainty_y", 0.0, 0.003 * LIFT);
        let terms = values(&table, "convective_term_y")[0] + values(&table, "pressure_term_y")[0];
        assert_near(&table, "force_y", terms, 1e-9);
        assert!(log.contains("N per m of span") && !log.contains("warning"), "{log}");
    }
}

#[test]
fn a_drawn_contour_is_used_or_refused_and_a_shadow_names_its_remedies() {
    let field = [with_flow(plane(61, 3.0), lifting)];
    let along = |shape: &str| {
        apply("balance", "density=2", &[("input", &field), ("contour", &[body(&format!("shape={shape}"), None)])], None)
    };
    assert_near(&along("rectangle:-2,2.5,-1.5,2").unwrap().0[0], "force_y", LIFT, 0.003 * LIFT);
    for shape in ["circle:0,0,1", "rectangle:-2,3.5,-2,2", "plate:-2,2,2,2"] {
        assert!(along(shape).unwrap_err().to_string().contains("the contour"), "{shape}");
    }
    let shaded = with_flow(plane(61, 3.0), |at| if at[0].abs() < 0.5 && at[1] < 0.0 { HIDDEN } else { lifting(at) });
    let refusal = apply("balance", "density=2", &[("input", &[shaded])], None).unwrap_err().to_string();
    assert!(refusal.contains("simple") && refusal.contains("symmetry-plane"), "{refusal}");
}

#[test]
fn a_false_net_flux_gives_no_drag_and_pressure_errors_reach_the_uncertainty() {
    // A magnification that is wrong by 0.1% across the window. Uncorrected, its drag would be ρU times its flux, or -0.03.
    let field = with_flow(plane(61, 3.0), |at| {
        let ([u, v, w], p) = lifting(at);
        ([u, v + 1e-3 * at[1], w], p)
    });
    // A dipole of pressure, which loads every contour alike, and an offset, which loads none.
    let field = sampled(field, "pressure_error_samples", |[x, y, _]| [y / (x * x + y * y), 7.0]);
    let (table, _) = loads("balance", "density=2 reference-speed=1 reference-length=2", &[field], &[], None);
    assert_near(&table, "force_x", 0.0, 0.01);
    assert_near(&table, "force_uncertainty_y", PI / 2f64.sqrt(), 0.02);
    assert_near(&table, "lift_coefficient_uncertainty", PI / 8f64.sqrt(), 0.01);
}

/// Stokes flow past a unit sphere in fluid that also spins, on a plane through its axis. The drag is 6π and the torque 8π.
fn stokes(along: f64, across: f64) -> ([f64; 3], f64) {
    let r = along.hypot(across);
    let bend = -0.75 * (r.powi(-3) - r.powi(-5)) * along;
    let velocity = [1.0 - 0.75 / r - 0.25 / r.powi(3) + bend * along, bend * across, across - across / r.powi(3)];
    if r < 1.0 { HIDDEN } else { (velocity, 50.0 - 1.5 * along / r.powi(3)) }
}

#[test]
fn a_body_of_revolution_has_its_drag_and_torque_from_one_side_or_both() {
    let both = with_flow(plane(101, 2.5), |[x, y, _]| stokes(x, y));
    let upper = with_flow(image([101, 50, 1], [-2.5, 0.025, 0.0], [2.5, 2.475, 0.0]), |[x, y, _]| stokes(x, y));
    let left = with_flow(image([51, 101, 1], [0.5, -2.5, 0.0], [3.0, 2.5, 0.0]), |[x, y, _]| {
        let ([along, across, swirl], p) = stokes(y, x - 3.0);
        ([across, along, -swirl], p)
    });
    for (field, axis, offset) in [(both, "x", 0), (upper, "x", 0), (left, "y", 3)] {
        let (field, wall) = ([field], [body(&format!("shape=circle:{offset},0,1"), None)]);
        let fluid = "density=1e-6 viscosity=1 reference-speed=1 reference-area=1e6";
        let settings = format!("{fluid} axisymmetric={axis} axis-offset={offset} moment-centre={offset},0,0");
        for filter in ["balance", "surface"] {
            let (table, log) = loads(filter, &settings, &field, &wall, None);
            assert_near(&table, &format!("force_{axis}"), 6.0 * PI, 0.15);
            assert_near(&table, &format!("moment_{axis}"), 8.0 * PI, 0.25);
            assert_near(&table, if axis == "x" { "drag_coefficient" } else { "lift_coefficient" }, 12.0 * PI, 0.3);
            assert!(log.contains("[N]") && !log.contains("covers"), "{log}");
        }
    }
}

/// The place, velocity and acceleration along x of a body that swings.
fn swing(time: f64) -> [f64; 3] {
    let (sine, cosine) = (3.0 * time + 0.6).sin_cos();
    [0.2 * sine, 0.6 * cosine, -1.8 * sine]
}

/// Potential flow of unit density about that body, of radius 0.5: a cylinder in 2 dimensions, or a sphere in 3.
fn swinging(dimension: i32, time: f64, [x, y, z]: [f64; 3]) -> ([f64; 3], f64) {
    let [centre, speed, acceleration] = swing(time);
    let offset = [x - centre, y, z];
    let square: f64 = offset.iter().map(|part| part * part).sum();
    let strength = (0.5 / square.sqrt()).powi(dimension) / f64::from(dimension - 1);
    let mut velocity = offset.map(|part| strength * speed * f64::from(dimension) * offset[0] * part / square);
    velocity[0] -= strength * speed;
    let kinetic = 0.5 * velocity.iter().map(|part| part * part).sum::<f64>();
    if square < 0.25 { HIDDEN } else { (velocity, strength * acceleration * offset[0] + speed * velocity[0] - kinetic) }
}

fn over_time(times: impl Iterator<Item = f64>, frame: impl Fn(f64) -> Dataset) -> Vec<Dataset> {
    let timed = |time| {
        let mut frame = frame(time);
        frame.time = Some(time);
        frame
    };
    times.map(timed).collect()
}

fn swinging_wall(shape: &str) -> Vec<Dataset> {
    let times = (-3..=3).map(|step| 0.02 * f64::from(step));
    over_time(times, |time| body(&format!("shape={shape} wall-move={},0,0", swing(time)[0]), None))
}

#[test]
fn balance_and_surface_agree_on_the_added_mass_of_a_moving_sphere() {
    let field = over_time([-0.01, 0.0, 0.01].into_iter(), |time| {
        with_flow(image([33; 3], [-1.1; 3], [1.1; 3]), |at| swinging(3, time, at))
    });
    let exact = -0.5 * PI / 6.0 * swing(0.0)[2];
    for filter in ["balance", "surface"] {
        let (table, _) = loads(filter, "density=1 viscosity=0", &field, &swinging_wall("sphere:0,0,0,0.5"), Some(0.0));
        assert_near(&table, "force_x", exact, 0.01 * exact);
    }
}

#[test]
fn every_source_of_the_unsteady_term_gives_the_added_mass_of_a_half_seen_cylinder() {
    let half = || image([97, 48, 1], [-1.5, 0.015, 0.0], [1.5, 1.5, 0.0]);
    let series = over_time((-2..=2).map(|k| 0.01 * f64::from(k)), |t| with_flow(half(), |at| swinging(2, t, at)));
    let gradient = |[x, y, z]: [f64; 3]| {
        let pressure = |dx: f64, dy: f64| swinging(2, 0.0, [x + dx, y + dy, z]).1;
        [pressure(1e-6, 0.0) - pressure(-1e-6, 0.0), pressure(0.0, 1e-6) - pressure(0.0, -1e-6), 0.0].map(|d| d / 2e-6)
    };
    let accelerated = [sampled(series[2].clone(), "acceleration", |at| gradient(at).map(|part| -part))];
    let mut solved = [sampled(series[2].clone(), "pressure_gradient", gradient)];
    solved[0].fields.insert("pressure_source".into(), Field::Text("series".into()));
    let snapshots = over_time([-1.0, 0.0, 1.0].into_iter(), |_| {
        let mut snapshot = solved[0].clone();
        snapshot.fields.insert("pressure_source".into(), Field::Text("snapshot".into()));
        snapshot
    });
    let (wall, exact) = (swinging_wall("circle:0,0,0.5"), -PI / 4.0 * swing(0.0)[2]);
    let settings = "density=1 viscosity=0 symmetry-plane=y symmetry-offset=0";
    for (field, said) in
        [(&series[..], "neighbouring"), (&accelerated, "acceleration"), (&solved, "gradient"), (&snapshots, "gradient")]
    {
        let (table, log) = loads("balance", &format!("{settings} time-window=5"), field, &wall, Some(0.0));
        assert_near(&table, "force_x", exact, 0.01 * exact);
        assert_near(&table, "body_term_x", -exact, 1e-3 * exact);
        assert!(log.contains(said), "{log}");
    }
    let (table, _) = loads("surface", settings, &series, &wall, Some(0.0));
    assert_near(&table, "force_x", exact, 0.01 * exact);
    assert_near(&table, "force_y", 0.0, 0.0);
    let (table, log) = loads("surface", "", &series, &wall, Some(0.0));
    assert!(values(&table, "force_x")[0].is_nan() && log.contains("balance"), "{log}");
}

#[test]
fn a_wakes_drag_is_its_momentum_deficit() {
    let deficit = |square: f64| [2.0 - (-square).exp(), 0.0, 0.0];
    let line = |low: f64| image([1, 200, 1], [5.0, low, 0.0], [5.0, 5.0, 0.0]);
    let profile = |mesh: Dataset| sampled(mesh, "velocity", |[_, y, z]| deficit(y * y + z * z));
    let scattered = Mesh::Poly { points: points(&line(-5.0)).concat().into(), cells: Arc::default() };
    let (planar, round) = (2.0 * PI.sqrt() - (PI / 2.0).sqrt(), 1.5 * PI);
    // A vortex with no net circulation, whose kinetic energy is π/8.
    let swirling = sampled(image([1, 61, 61], [5.0, -5.0, -5.0], [5.0; 3]), "velocity", |[_, y, z]| {
        let fading = (-y * y - z * z).exp();
        [2.0 - fading, -z * fading, y * fading]
    });
    for (field, settings, exact) in [
        (profile(line(-5.0)), "", planar),
        (profile(Dataset::new(scattered)), "", planar),
        (profile(line(0.01)), "symmetry-plane=y", planar),
        (profile(line(-3.0)), "axisymmetric=x", round),
        (sampled(profile(plane(81, 5.0)), "pressure", |_| [3.0]), "wake=true", planar),
        (swirling, "", round + PI / 8.0),
    ] {
        let (table, log) = loads("balance", &format!("density=1 reference-speed=2 {settings}"), &[field], &[], None);
        assert_near(&table, "force_x", exact, 1e-3 * exact);
        assert!(values(&table, "force_y")[0].is_nan() && !log.contains("warning"), "{log}");
    }
    let (_, log) = loads("balance", "density=1 reference-speed=3", &[profile(line(-5.0))], &[], None);
    assert!(log.contains("check reference-speed"), "{log}");
}

#[test]
fn later_filters_find_the_wall_and_publish_its_coefficients() {
    // The lifting flow, turned by a right angle so that the stream runs along y.
    let turned = sampled(plane(121, 3.0), "velocity", |[x, y, z]| {
        let [u, v, w] = lifting([y, -x, z]).0;
        [-v, u, w]
    });
    let inputs = [("input", &[turned][..]), ("wall", &[body("shape=circle:0,0,1", None)])];
    let (solved, _) = apply("pressure", "density=2 viscosity=1e-9 slip=true", &inputs, None).unwrap();
    let settings = "reference-speed=1 reference-length=2 stream-direction=0,1 moment-centre=0,1,0";
    for filter in ["balance", "surface"] {
        let (table, log) = loads(filter, settings, &solved, &[], None);
        assert_near(&table, "lift_coefficient", TAU, 0.02 * TAU);
        assert_near(&table, "drag_coefficient", 0.0, 0.02 * TAU);
        assert_near(&table, "moment_coefficient", PI, 0.02 * TAU);
        assert_eq!(log.contains("leaves out the shear"), filter == "surface", "{log}");
    }
    let (table, _) = loads("balance", &format!("{settings} lift-direction=1,1,0"), &solved, &[], None);
    assert_near(&table, "lift_coefficient", -TAU, 0.02 * TAU);
    for (settings, said) in [("reference-length=1", "reference-speed"), ("reference-area=1", "per unit span")] {
        assert!(apply("surface", settings, &[("input", &solved)], None).unwrap_err().to_string().contains(said));
    }
}

#[test]
fn an_error_of_pressure_that_all_contours_share_is_lessened_and_owned_up_to() {
    // A dipole, as a bad patch beside the body leaves. Alone it would add 0.02π to the drag.
    let field = with_flow(plane(121, 4.0), |at| {
        let (velocity, pressure) = lifting(at);
        (velocity, pressure - 0.02 * at[0] / (at[0] * at[0] + at[1] * at[1]))
    });
    let (table, _) = loads("balance", "density=2", &[field], &[], None);
    assert_near(&table, "force_x", 0.0, 0.01 * PI);
    assert_near(&table, "force_x", 0.0, 2.0 * values(&table, "force_uncertainty_x")[0]);
}
