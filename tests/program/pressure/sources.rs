//! Each source of the pressure gradient, and each term of the momentum equation.

use super::*;

/// Kovasznay's steady flow at a Reynolds number of 10, whose pressure needs the viscous term.
fn kovasznay([x, y, _]: [f64; 3]) -> ([f64; 3], [f64; 1]) {
    let rate = 5.0 - (25.0 + 4.0 * PI * PI).sqrt();
    let (decay, turn) = ((rate * x).exp(), 2.0 * PI * y);
    ([1.0 - decay * turn.cos(), rate / (2.0 * PI) * decay * turn.sin(), 0.0], [-0.5 * decay * decay])
}

/// The cells, carried along by a stream.
fn carried(time: f64, grid: Dataset) -> Dataset {
    let mut frame = sampled(grid, "velocity", |[x, y, z]| {
        let [u, v, w] = cells([x - 1.5 * time, y - 0.4 * time, z]);
        [u + 1.5, v + 0.4, w]
    });
    frame.time = Some(time);
    frame
}

fn carried_error(frames: &[Dataset], settings: &str, time: f64) -> f64 {
    let (results, _) = apply("pressure", &format!("density=1 {settings}"), &[("input", frames)], Some(time)).unwrap();
    assert_eq!(results[0].text("pressure_source"), Some("series"));
    relative_error(&results[0], "pressure", |[x, y, z]| cells_pressure([x - 1.5 * time, y - 0.4 * time, z]))
}

#[test]
fn steady_viscous_flow_converges_at_second_order_up_to_the_boundary() {
    for (radius, fit) in [(0.0, "plain"), (0.2, "plain"), (0.2, "robust")] {
        let found = order(|n| {
            let data = sampled(plane(4 * n - 3), "velocity", holed(radius, |x| kovasznay(x).0));
            relative_error(&solved(&data, &format!("viscosity=0.1 fit={fit}")), "pressure", |x| kovasznay(x).1)
        });
        assert!(found > 1.8, "hole {radius}, {fit}: order {found}");
    }
}

#[test]
fn an_acceleration_takes_the_viscous_term_and_the_body_force() {
    let data = sampled(plane(9), "velocity", |[_, y, _]| [y * (1.0 - y), 0.0, 0.0]);
    let data = sampled(sampled(data, "acceleration", |_| [0.5, 0.0, 0.0]), "buoyancy", |[_, y, _]| [0.0, 2.0 * y, 0.0]);
    let result = solved(&data, "density=2 viscosity=3 body-force=0,-9.8,0 body-force-array=buoyancy");
    assert!(relative_error(&result, "pressure", |[x, y, _]| [-7.0 * x - 19.6 * y + 2.0 * y * y]) < 1e-5);
}

#[test]
fn reynolds_stresses_give_the_mean_pressure() {
    let stress = |[x, y, z]: [f64; 3]| [x * x, 2.0 * y, z * z, x * y, 3.0 * z, 0.0];
    let data = sampled(
        sampled(image([7, 6, 5], [0.0; 3], [1.0; 3]), "velocity", |_| [1.0, 0.0, 0.0]),
        "reynolds_stress",
        stress,
    );
    assert!(
        relative_error(&solved(&data, ""), "pressure", |[x, y, z]| [-1.5 * x * x - 0.5 * y * y - 5.0 * y - z * z])
            < 1e-5
    );
}

#[test]
fn a_second_solve_does_not_take_the_gradient_of_the_first() {
    let again = solved(&solved(&sampled(plane(33), "velocity", cells), ""), "density=3");
    assert!(relative_error(&again, "pressure", |x| cells_pressure(x).map(|p| 3.0 * p)) < 2e-3);
}

#[test]
fn uneven_time_steps_give_the_order_of_the_stencil_at_the_ends_too() {
    for (settings, frame, least) in
        [("", 2, 1.8), ("", 0, 1.8), ("", 4, 1.8), ("time-window=2", 2, 0.9), ("time-window=5 time-order=4", 2, 3.5)]
    {
        let [coarse, fine] = [0.08, 0.04].map(|step| {
            let times = [-2.1, -0.8, 0.0, 1.0, 1.7].map(|n: f64| n * step);
            let times = times.map(|time| time - times[frame]);
            carried_error(&times.map(|time| carried(time, plane(97))), &format!("fit=plain {settings}"), 0.0)
        });
        assert!((coarse / fine).log2() > least, "{settings} at frame {frame}: {coarse} {fine}");
    }
}

#[test]
fn a_node_or_a_frame_missing_from_a_series_is_bridged() {
    let mut frames = [-0.02, -0.01, 0.0, 0.01, 0.02].map(|time| carried(time, plane(33)));
    frames[1] = sampled(frames[1].clone(), "velocity", |_| [f64::NAN; 3]);
    let mut gappy = values(&frames[3], "velocity").to_vec();
    gappy[1500..1530].fill(f64::NAN);
    frames[3].point_data.set(barotrace::Array::new("velocity", 3, gappy));
    assert!(carried_error(&frames, "", 0.0) < 0.015);
    let (results, log) = apply("pressure", "density=1", &[("input", &frames)], Some(0.0)).unwrap();
    assert!(values(&results[0], "pressure").iter().all(|value| value.is_finite()));
    assert!(log.contains("warning: a time derivative does without the frame at time -0.01"), "{log}");
}

#[test]
fn a_periodic_series_wraps_around() {
    let period = 2.0 * PI;
    let frame = |n: usize| {
        let time = period * n as f64 / 12.0;
        let mut frame = sampled(plane(5), "velocity", |_| [time.sin(), 0.0, 0.0]);
        frame.time = Some(time);
        frame
    };
    let frames = Vec::from_iter((0..12).map(frame));
    let (results, _) =
        apply("pressure", "density=1 periodic=true time-window=3", &[("input", &frames)], Some(0.0)).unwrap();
    let central = (period / 12.0).sin() / (period / 12.0);
    assert!(relative_error(&results[0], "pressure", |[x, _, _]| [-central * x]) < 1e-5);
}

#[test]
fn frames_without_times_need_a_frame_rate() {
    let numbered = [0.0, 1.0, 2.0].map(|number| {
        let mut frame = carried(0.01 * number, plane(33));
        frame.time = Some(number);
        frame.fields.insert("time_unit".into(), barotrace::Field::Text("frame".into()));
        frame
    });
    assert!(
        apply("pressure", "density=1", &[("input", &numbered)], Some(1.0))
            .unwrap_err()
            .to_string()
            .contains("frame-rate")
    );
    assert!(carried_error(&numbered, "frame-rate=100", 0.01) < 0.01);
}

#[test]
fn the_motion_of_a_grid_is_not_taken_for_the_flows() {
    let bent = |time: f64| {
        meshes::curvilinear([41, 41, 1], |[x, y, z]| {
            [x + 2.0 * time * y, y * (1.0 + (3.0 * x).sin() * (0.1 + 3.0 * time)), z]
        })
    };
    assert!(carried_error(&[-0.004, 0.0, 0.004].map(|time| carried(time, bent(time))), "", 0.0) < 0.01);
}
