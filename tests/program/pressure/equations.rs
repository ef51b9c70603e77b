//! Axisymmetric, compressible, rotating and stratified flows.

use std::f64::consts::PI;

use barotrace::Dataset;

use super::{order, refusal, solved};
use crate::bodies::body;
use crate::support::{apply, image, largest, points, relative_error, sampled, values};

#[test]
fn a_stretched_vortex_converges_on_either_side_of_its_axis() {
    // Burgers's strain, with a swirl whose pressure has a closed form. No other term sees the swirl's own decay.
    let velocity = |along: f64, radius: f64| [0.4 * along, -0.2 * radius, radius * (-radius * radius).exp()];
    let pressure = |along: f64, radius: f64| {
        [-0.25 * (-2.0 * radius * radius).exp() - 0.08 * along * along - 0.02 * radius * radius]
    };
    for [low, high] in [[0.0, 2.0], [-2.0, 2.0], [-2.0, -0.01]] {
        let error = |n: usize| {
            let data =
                sampled(image([n, 2 * n - 1, 1], [-1.0, low, 0.0], [1.0, high, 0.0]), "velocity", |[x, y, _]| {
                    velocity(x, y)
                });
            relative_error(&solved(&data, "axisymmetric=x viscosity=0.05"), "pressure", |[x, y, _]| pressure(x, y))
        };
        assert!(order(error) > 1.7 && error(33) < 0.005, "{low}: {}", error(33));
    }
    let upright = sampled(image([65, 33, 1], [3.0, -1.0, 0.0], [5.0, 1.0, 0.0]), "velocity", |[x, y, _]| {
        let [along, across, swirl] = velocity(y, x - 3.0);
        [across, along, swirl]
    });
    // A second solve finds the axis that the first recorded.
    let again = solved(&solved(&upright, "axisymmetric=y axis-offset=3"), "");
    assert!(relative_error(&again, "pressure", |[x, y, _]| pressure(y, x - 3.0)) < 0.005);
}

#[test]
fn a_pipe_has_poiseuilles_drop_and_that_of_its_stresses() {
    let pipe =
        sampled(image([21, 21, 1], [0.0, -1.0, 0.0], [2.0, 1.0, 0.0]), "velocity", |[_, y, _]| [1.0 - y * y, 0.0, 0.0]);
    let pipe = sampled(pipe, "reynolds_stress", |[_, y, _]| [1.0, 1.0 + y * y, 1.0, 0.3 * y, 0.0, 0.0]);
    let found = solved(&pipe, "axisymmetric=x viscosity=0.5");
    assert!(relative_error(&found, "pressure", |[x, y, _]| [-2.6 * x - 1.5 * y * y]) < 1e-4);
}

#[test]
fn stokes_flow_gives_a_spheres_drag_from_its_velocity() {
    let velocity = |[x, y, _]: [f64; 3]| {
        let r = x.hypot(y);
        let bend = -0.75 * (r.powi(-3) - r.powi(-5)) * x;
        [1.0 - 0.75 / r - 0.25 / r.powi(3) + bend * x, bend * y, 0.0]
    };
    let half = sampled(image([81, 41, 1], [-3.0, 0.0, 0.0], [3.0, 3.0, 0.0]), "velocity", velocity);
    let inputs = [("input", &[half][..]), ("wall", &[body("shape=circle:0,0,1", None)])];
    let (field, _) = apply("pressure", "density=1e-3 viscosity=1 axisymmetric=x", &inputs, None).unwrap();
    for (filter, output) in [("balance", 0), ("surface", 1)] {
        let drag = values(&apply(filter, "", &[("input", &field)], None).unwrap().0[output], "force_x")[0];
        assert!((drag / (6.0 * PI) - 1.0).abs() < 0.03, "{filter}: {drag}");
    }
}

#[test]
fn a_turning_frame_adds_its_forces_to_the_pressure_and_to_the_balance() {
    // A uniform stream in the frame, which Coriolis's force presses sideways.
    let stream = sampled(image([41, 41, 1], [-1.0, -1.0, 0.0], [3.0, 3.0, 0.0]), "velocity", |_| [0.5, 0.0, 0.0]);
    let field = solved(&stream, "frame-rotation=0,0,2 frame-centre=-1,0,0 body-force=0,-3,0");
    let exact = |[x, y, _]: [f64; 3]| [2.0 * ((x + 1.0).powi(2) + y * y) - 2.0 * y - 3.0 * y];
    assert!(relative_error(&field, "pressure", exact) < 1e-5);
    // In fluid at rest in the frame, a body has the buoyancy of its volume.
    let still = solved(&sampled(stream, "velocity", |_| [0.0; 3]), "frame-rotation=0,0,2 body-force=0,-3,0");
    let inputs = [("input", &[still][..]), ("wall", &[body("shape=circle:1,1,0.5", None)])];
    let table = apply("balance", "", &inputs, None).unwrap().0.remove(0);
    for (column, exact) in [("force_x", -PI), ("force_y", -0.25 * PI), ("moment_z", 0.75 * PI)] {
        assert!((values(&table, column)[0] - exact).abs() < 0.01, "{column}: {:?}", values(&table, column));
    }
}

#[test]
fn a_stratified_vortex_with_stresses_has_its_pressure() {
    let square = |[x, y, _]: [f64; 3]| x * x + y * y;
    let error = |n: usize| {
        let data = sampled(image([n, n, 1], [-1.0, -1.0, 0.0], [1.0, 1.0, 0.0]), "velocity", |[x, y, _]| [-y, x, 0.0]);
        let data = sampled(sampled(data, "rho", |at| [2.0 + square(at)]), "reynolds_stress", |_| {
            [0.3, 0.3, 0.3, 0.0, 0.0, 0.0]
        });
        relative_error(&solved(&data, "density-array=rho"), "pressure", |at| {
            [0.7 * square(at) + 0.25 * square(at).powi(2)]
        })
    };
    assert!(order(error) > 1.7 && error(33) < 0.003, "{}", error(33));
}

/// A gas of unit density and pressure, with a ratio of heats of 1.4.
fn gas(data: &Dataset, speed: f64, settings: &str) -> Dataset {
    solved(data, &format!("compressible=true heat-ratio=1.4 reference-pressure=1 reference-speed={speed} {settings}"))
}

#[test]
fn a_free_vortex_in_a_gas_is_isentropic_whatever_ties_it() {
    let temperature = |[x, y, _]: [f64; 3]| 1.0 - (4.0 / (x * x + y * y) - 0.25) / 7.0;
    let data = sampled(image([49, 49, 1], [1.0, 1.0, 0.0], [4.0, 4.0, 0.0]), "velocity", |[x, y, _]| {
        [-y, x, 0.0].map(|part| 2.0 * part / (x * x + y * y))
    });
    for reference in ["", "bernoulli-region=3,4,3,4,0,0", "reference-point=3.2,2.4,0"] {
        let field = gas(&data, 0.5, reference);
        let worst = |name: &str, exact: &dyn Fn([f64; 3]) -> f64| {
            largest(values(&field, name).iter().zip(points(&field)).map(|(found, at)| (found / exact(at) - 1.0).abs()))
        };
        assert!(worst("pressure", &|at| temperature(at).powf(3.5)) < 4e-3, "{reference}");
        assert!(worst("density", &|at| temperature(at).powf(2.5)) < 4e-3, "{reference}");
        assert!(worst("mach_number", &|at| 2.0 / at[0].hypot(at[1]) / (1.4 * temperature(at)).sqrt()) < 1e-3);
    }
}

#[test]
fn an_oblique_shock_has_its_jump_however_it_is_smeared_and_leaves_the_rest_even() {
    // Mach 2 across the shock, so the pressure rises by 4.5 times where the isentropic rise would be 6.2.
    let normal_speed = 2.0 * 1.4f64.sqrt();
    let normal = [0.8, -0.6];
    let speed = normal_speed / normal[0];
    let distance = |[x, y, _]: [f64; 3]| normal[0] * x + normal[1] * y + 0.013;
    for thickness in [0.002, 0.06] {
        let data = sampled(image([61, 41, 1], [-1.5, -1.0, 0.0], [1.5, 1.0, 0.0]), "velocity", |at| {
            let slowing = 0.625 * normal_speed * 0.5 * (1.0 + (distance(at) / thickness).tanh());
            [speed - slowing * normal[0], -slowing * normal[1], 0.0]
        });
        let field = gas(&data, speed, "");
        let clear = values(&field, "pressure").iter().zip(points(&field)).filter(|(_, at)| distance(*at).abs() > 0.3);
        let worst = largest(clear.map(|(found, at)| (found / if distance(at) > 0.0 { 4.5 } else { 1.0 } - 1.0).abs()));
        assert!(worst < 0.04, "{thickness}: {worst}");
    }
}

#[test]
fn fast_air_gets_a_warning_and_terms_that_do_not_go_together_are_refused() {
    let stream = |speed: f64| sampled(image([9, 9, 1], [0.0; 3], [1.0, 1.0, 0.0]), "velocity", |_| [speed, 0.0, 0.0]);
    let free_stream = "density=1.2 compressible=true reference-pressure=1e5 reference-speed=240";
    for (speed, settings, warns) in [
        (240.0, "density=1.2", true),
        (80.0, "density=1.2", false),
        (240.0, "density=998", false),
        (240.0, free_stream, false),
    ] {
        let (_, log) = apply("pressure", settings, &[("input", &[stream(speed)])], None).unwrap();
        assert_eq!(log.contains("warning") && log.contains("give compressible"), warns, "{log}");
    }
    let volume = sampled(image([5; 3], [0.0; 3], [1.0; 3]), "velocity", |_| [1.0; 3]);
    assert!(refusal(&volume, "density=1 axisymmetric=x").contains("plane of constant z"));
    for (settings, said) in [
        ("density=1 compressible=true reference-speed=240".into(), "absolute pressure"),
        (format!("{free_stream} frame-rotation=0,0,1"), "rotating frame"),
        (format!("{free_stream} density-array=rho"), "finds the density"),
        ("density=1 axisymmetric=x frame-rotation=0,0,1".into(), "about its axis"),
        ("density=1 frame-rotation=0,0,1 bernoulli-region=0,1,0,1,0,0".into(), "frame at rest"),
    ] {
        assert!(refusal(&stream(240.0), &settings).contains(said), "{settings}");
    }
}
