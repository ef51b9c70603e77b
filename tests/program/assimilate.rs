//! `assimilate`, on flows that are known in closed form.

use std::sync::Arc;

use barotrace::{Array, Dataset, Frames, Job, Mesh, Silent};
use glam::DVec3;

use crate::support::{apply, image, largest, points, relative_error, sampled, values};
use crate::tracks::{Row, STEP, at, beltrami, cells, cloud, follow, haunted, outline, scatter, swing, tracks};

const STREAM: DVec3 = DVec3::new(1.0, 0.4, 0.0);
const PLANE: &str = "density=2 viscosity=0 spacing=0.3 bounds=-5,5,-5,5,0,0";

/// Cells carried along by a stream.
fn drifting(p: DVec3, time: f64) -> DVec3 {
    STREAM + cells(p - time * STREAM, time)
}

/// The pressure of the cells for a unit density, at time zero.
fn cell_pressure([x, y, _]: [f64; 3]) -> [f64; 1] {
    [0.25 * ((2.0 * x).cos() + (2.0 * y).cos())]
}

/// Fast eddies of three wavenumbers of one length, which makes them an exact inviscid flow, in a stream.
fn eddies(p: DVec3, time: f64) -> DVec3 {
    let p = p - time * STREAM;
    let wave = |angle: f64| {
        let direction = DVec3::X.rotate_z(angle);
        2.0 * DVec3::Z.cross(direction) * (2.0 * direction.dot(p) + 3.0 * angle).cos()
    };
    STREAM + wave(0.2) + wave(1.3) + wave(2.2)
}

fn assimilate(settings: &str, input: Dataset, wall: &[Dataset]) -> (Dataset, Dataset, String) {
    let inputs = [("input", &[input][..]), ("wall", wall)];
    let (outputs, messages) = apply("assimilate", settings, &inputs[..1 + wall.len().min(1)], Some(0.0)).unwrap();
    (outputs[0].clone(), outputs[1].clone(), messages)
}

#[test]
fn sparse_planar_tracks_give_velocity_vorticity_and_pressure() {
    let input = tracks(&follow(&scatter(130, [5.3, 5.3, 0.0], 1), 3, 1e-4, drifting));
    let (field, history, messages) = assimilate(PLANE, input, &[]);
    let errors = [
        relative_error(&field, "velocity", at(drifting, 0.0)),
        relative_error(&field, "vorticity", |[x, y, _]| [0.0, 0.0, 2.0 * x.sin() * y.sin()]),
        relative_error(&field, "pressure", |[x, y, _]| [0.5 * ((2.0 * x).cos() + (2.0 * y).cos())]),
    ];
    assert!(errors[0] < 0.04 && errors[1] < 0.1 && errors[2] < 0.1, "{errors:?} {messages}");
    let claimed = field.number("velocity_held_out_error").unwrap();
    assert!((0.4..3.0).contains(&(claimed / errors[0])), "{claimed} {errors:?}");
    assert!(values(&history, "misfit").len() <= 300);
    assert_eq!(field.number("assimilation_converged") == Some(0.0), messages.contains("did not converge"));
}

#[test]
fn a_volume_is_assimilated_the_same_in_any_units() {
    let rows = follow(&scatter(200, [2.2; 3], 2), 3, 1e-4, beltrami);
    let errors = [(1.0, 1.0), (1e-4, 1e-3)].map(|(length, period): (f64, f64)| {
        let scaled: Vec<Row> =
            rows.iter().map(|&row| Row { time: row.time * period, position: row.position * length, ..row }).collect();
        let settings =
            format!("density=1 spacing={} bounds={1},{2},{1},{2},{1},{2}", 0.3 * length, -1.8 * length, 1.8 * length);
        let (field, ..) = assimilate(&settings, tracks(&scaled), &[]);
        let flow = move |p: DVec3, t: f64| beltrami(p / length, t) * length / period;
        let pressure = relative_error(&field, "pressure", |p| [-0.5 * flow(p.into(), 0.0).length_squared()]);
        [relative_error(&field, "velocity", at(flow, 0.0)), pressure]
    });
    assert!(errors[0][0] < 0.025 && errors[0][1] < 0.03, "{errors:?}");
    assert!((errors[1][0] / errors[0][0] - 1.0).abs() < 0.1, "{errors:?}");
}

#[test]
fn two_percent_of_ghost_tracks_cost_less_than_a_fifth_more_error() {
    let (starts, kicks) = (scatter(408, [5.3, 5.3, 0.0], 3), scatter(408, [1.5, 1.5, 0.0], 4));
    let mut rows = follow(&starts, 3, 1e-3, drifting);
    for row in rows.iter_mut().filter(|row| row.track >= 400) {
        row.position = starts[row.track] + row.time * (STREAM + kicks[row.track]);
    }
    let real: Vec<Row> = rows.iter().copied().filter(|row| row.track < 400).collect();
    let [clean, haunted] = [real, rows].map(|rows| assimilate(PLANE, tracks(&rows), &[]).0);
    let errors = [&clean, &haunted].map(|field| relative_error(field, "velocity", at(drifting, 0.0)));
    assert!(errors[1] < 1.2 * errors[0], "{errors:?}");
    assert!((7.0..=10.0).contains(&haunted.number("ghost_count").unwrap()));
}

#[test]
fn one_ghost_in_twelve_tracks_is_withstood_unless_ghosts_are_kept() {
    let input = haunted(&scatter(900, [5.3, 5.3, 0.0], 3), 75, cells);
    let errors = ["auto", "keep"].map(|choice| {
        let (field, ..) = assimilate(&format!("{PLANE} ghosts={choice}"), input.clone(), &[]);
        relative_error(&field, "velocity", at(cells, 0.0))
    });
    assert!(errors[0] < 0.02 && errors[1] > 0.05, "{errors:?}");
}

#[test]
fn exact_solid_rotation_converges() {
    let rotation = |p: DVec3, _| DVec3::Z.cross(p);
    let input = tracks(&follow(&scatter(400, [1.0, 1.0, 0.0], 9), 3, 0.0, rotation));
    let (field, _, messages) = assimilate("density=1 viscosity=0 bounds=-0.9,0.9,-0.9,0.9,0,0", input, &[]);
    let pressure = relative_error(&field, "pressure", |[x, y, _]| [0.5 * (x * x + y * y)]);
    let errors = [relative_error(&field, "velocity", at(rotation, 0.0)), pressure];
    assert!(errors[0] < 0.001 && errors[1] < 0.002 && !messages.contains("warning"), "{errors:?} {messages}");
}

#[test]
fn a_moving_wall_beats_no_wall_both_immersed_and_fitted() {
    let (input, wall) = (swing::measured(200, 0.15), swing::wall());
    let settings = "density=1 viscosity=0 spacing=0.06 bounds=-1.3,1.3,-1.3,1.3,0,0";
    let without = swing::error_near_wall(&assimilate(settings, input.clone(), &[]).0);
    for is_fitted in [false, true] {
        let (field, ..) = assimilate(&format!("{settings} slip=true fitted={is_fitted}"), input.clone(), &wall);
        assert_eq!(matches!(field.mesh, Mesh::Curvilinear { .. }), is_fitted);
        let errors = [swing::error_near_wall(&field), relative_error(&field, "pressure", swing::pressure)];
        assert!(errors[0] < 0.02_f64.min(0.5 * without) && errors[1] < 0.02, "{errors:?} {without}");
    }
}

#[test]
fn a_boundary_layer_thinner_than_the_seeding_comes_to_rest_on_the_wall() {
    let profile = |p: DVec3, _| DVec3::X * (1.0 - (-p.y / 0.06).exp());
    let starts: Vec<DVec3> = scatter(120, [1.2, 0.5, 0.0], 5).into_iter().map(|p| p + 0.51 * DVec3::Y).collect();
    let (input, floor) =
        (tracks(&follow(&starts, 3, 1e-4, profile)), [outline([-2.0 * DVec3::X, 2.0 * DVec3::X], None)]);
    for is_fitted in [false, true] {
        let settings = format!("density=1 spacing=0.04 bounds=-1,1,0,0.8,0,0 no-slip=true fitted={is_fitted}");
        let (field, ..) = assimilate(&settings, input.clone(), &floor);
        let error = relative_error(&field, "velocity", at(profile, 0.0));
        let nodes = points(&field).into_iter().zip(values(&field, "velocity").chunks(3));
        let slip = largest(nodes.filter(|(p, _)| p[1].abs() < 1e-9).map(|(_, u)| u[0].abs()));
        assert!(error < 0.1 && slip < 0.05, "{error} {slip}");
    }
}

#[test]
fn a_step_of_a_series_starts_from_the_one_before() {
    let input = tracks(&follow(&scatter(200, [5.3, 5.3, 0.0], 6), 4, 1e-4, drifting));
    let mut job = Job::new("assimilate").unwrap();
    job.set("density", "1").unwrap().set("bounds", "-5,5,-5,5,0,0").unwrap().set("time-window", "1").unwrap();
    let prepared = job.connect("input", Arc::new(Frames::from(input))).unwrap().prepare(&Silent).unwrap();
    let [cold, _, warm] = [0.05, 0.0, 0.05].map(|time| prepared.run(Some(time), &Silent).unwrap());
    assert_eq!([&cold, &warm].map(|step| step[0].number("assimilation_warm_start")), [Some(0.0), Some(1.0)]);
    let first_misfit =
        |history: &Dataset| values(history, "misfit")[values(history, "stage").partition_point(|&stage| stage < 2.0)];
    assert!(first_misfit(&warm[1]) < 0.05 * first_misfit(&cold[1]));
    let errors = [cold, warm].map(|step| relative_error(&step[0], "velocity", at(drifting, 0.05)));
    assert!(errors[1] < 1.2 * errors[0], "{errors:?}");
}

#[test]
fn a_window_beats_a_lone_step_and_gives_the_same_in_any_order() {
    let input = tracks(&follow(&scatter(400, [8.0, 8.0, 0.0], 6), 12, 1e-3, eddies));
    let settings = "density=1 viscosity=0 spacing=0.2 bounds=-5,5,-5,5,0,0 grid-share=0";
    let alone = assimilate(&format!("{settings} time-window=1"), input.clone(), &[]).0;
    let (together, _, messages) = assimilate(settings, input.clone(), &[]);
    let errors = [&alone, &together].map(|field| relative_error(field, "velocity", at(eddies, 0.0)));
    assert!(errors[1] < 0.7 * errors[0] && messages.contains("lowers the miss"), "{errors:?} {messages}");
    assert!(alone.number("time_window") == Some(1.0) && together.number("time_window") > Some(3.0));

    let mut job = Job::new("assimilate").unwrap();
    for (name, value) in settings.split(' ').map(|pair| pair.split_once('=').unwrap()) {
        job.set(name, value).unwrap();
    }
    let prepared = job.connect("input", Arc::new(Frames::from(input))).unwrap().prepare(&Silent).unwrap();
    let [_, in_series] = [-STEP, 0.0].map(|time| prepared.run(Some(time), &Silent).unwrap());
    let pairs = values(&in_series[0], "velocity").iter().zip(values(&together, "velocity"));
    let squares: Vec<f64> = pairs.map(|(a, b)| (a - b).powi(2)).filter(|square| square.is_finite()).collect();
    // The velocity's r.m.s. variation is the root of 6.
    let difference = (3.0 * squares.iter().sum::<f64>() / squares.len() as f64 / 6.0).sqrt();
    assert!(difference < 0.3 * errors[1], "{difference} {errors:?}");
}

#[test]
fn the_error_bar_is_within_a_factor_of_two_of_the_error_from_sparse_to_noisy_tracks() {
    for (count, noise) in [(130, 1e-4), (500, 2e-3)] {
        let input = tracks(&follow(&scatter(count, [5.3, 5.3, 0.0], 1), 3, noise, drifting));
        let (field, _, messages) = assimilate(&format!("{PLANE} time-window=1 error-bar=true"), input, &[]);
        // The pressure's r.m.s. variation is a half.
        let error = 0.5 * relative_error(&field, "pressure", |p| cell_pressure(p).map(|unit| 2.0 * unit));
        let claimed = field.number("pressure_error").unwrap();
        assert!((0.5..2.0).contains(&(claimed / error)), "{claimed} {error} {messages}");
        let mut pairs = values(&field, "pressure_uncertainty").iter().zip(values(&field, "pressure"));
        assert!(pairs.all(|(bar, pressure)| (*bar > 0.0) == pressure.is_finite()));
    }
}

#[test]
fn an_even_time_window_is_refused() {
    let input = [tracks(&follow(&scatter(50, [1.0, 1.0, 0.0], 1), 2, 0.0, cells))];
    let error = apply("assimilate", "density=1 time-window=4", &[("input", &input)], Some(0.0)).unwrap_err();
    assert!(error.to_string().contains("3 or 5"), "{error}");
}

/// PIV of a flow, in windows one wide that overlap by half, with noise to match.
fn piv_frame(time: f64, flow: impl Fn(DVec3) -> DVec3, noise: f64, seed: u64) -> Dataset {
    let mut frame = image([33, 29, 1], [-8.0, -7.0, 0.0], [8.0, 7.0, 0.0]);
    frame.time = Some(time);
    let cells = scatter(34 * 30, [noise, noise, 0.0], seed);
    let vector = |(node, point): (usize, [f64; 3])| {
        let offset = |n: i32| DVec3::new(f64::from(n % 8) - 3.5, f64::from(n / 8) - 3.5, 0.0) / 8.0;
        let mean = (0..64).map(|n| flow(DVec3::from(point) + offset(n))).sum::<DVec3>() / 64.0;
        let first = node + node / 33;
        (mean + cells[first] + cells[first + 1] + cells[first + 34] + cells[first + 35]).to_array()
    };
    let vectors: Vec<f64> = points(&frame).into_iter().enumerate().flat_map(vector).collect();
    frame.with(Array::new("velocity", 3, vectors))
}

#[test]
fn a_piv_series_gives_the_pressure_and_what_its_windows_smoothed() {
    let frame = |step: i32| {
        let time = 0.2 * f64::from(step);
        piv_frame(time, |p| drifting(p, time), 0.02, (step + 3) as u64)
    };
    let frames: Vec<Dataset> = (-3..=3).map(frame).collect();
    let run = |more: &str| {
        let settings = format!("density=1 viscosity=0 spacing=0.25 bounds=-8,8,-7,7,0,0 {more}");
        apply("assimilate", &settings, &[("input", &frames)], Some(0.0)).unwrap()
    };
    let (outputs, messages) = run("");
    assert_eq!(outputs[0].number("interrogation_window"), Some(1.0), "{messages}");
    let unsharpened = &run("interrogation-window=0 time-window=1").0[0];
    let errors = [&outputs[0], unsharpened].map(|field| relative_error(field, "velocity", at(drifting, 0.0)));
    // Paths leave the view at its edges.
    let inner = |p: [f64; 3]| if p[0].abs() < 6.5 && p[1].abs() < 5.5 { cell_pressure(p) } else { [f64::NAN] };
    let pressure = relative_error(&outputs[0], "pressure", inner);
    assert!(errors[0] < 0.5 * errors[1] && pressure < 0.15, "{errors:?} {pressure} {messages}");
    assert!(messages.contains("before and after") && !messages.contains("warning"), "{messages}");
}

#[test]
fn frames_of_unrelated_flows_are_fitted_alone() {
    let frame = |step: u32| {
        let shift = 1.7 * f64::from(step) * DVec3::X;
        piv_frame(0.1 * f64::from(step), |p| cells(p + shift, 0.0), 0.005, step.into())
    };
    let frames: Vec<Dataset> = (0..2).map(frame).collect();
    let (outputs, messages) = apply("assimilate", "density=1 spacing=0.25", &[("input", &frames)], Some(0.0)).unwrap();
    assert!(messages.contains("fitted alone") && outputs[0].number("time_window") == Some(1.0), "{messages}");
    assert!(relative_error(&outputs[0], "pressure", cell_pressure) < 0.15);
}

#[test]
fn vectors_with_no_acceleration_are_steady_or_a_snapshot_as_their_vorticity_shows() {
    let run = |flow: fn(DVec3, f64) -> DVec3, more: &str| {
        let vectors = sampled(cloud(scatter(300, [5.3, 5.3, 0.0], 7)), "velocity", at(flow, 0.0));
        let (field, _, messages) = assimilate(&format!("{PLANE} {more}"), vectors, &[]);
        (relative_error(&field, "pressure", |p| cell_pressure(p).map(|unit| 2.0 * unit)), messages)
    };
    let (error, messages) = run(cells, "");
    assert!(error < 0.1 && messages.contains("steady") && !messages.contains("warning"), "{error} {messages}");
    let (error, messages) = run(drifting, "");
    assert!(error < 0.15 && messages.contains("not of a steady flow"), "{error} {messages}");
    assert!(run(drifting, "steady=true").0 > 3.0 * error);
}

#[test]
fn a_mean_keeps_its_stresses_in_the_pressure() {
    let mean = sampled(cloud(scatter(300, [5.3, 5.3, 0.0], 7)), "velocity", at(cells, 0.0));
    let normal = |x: f64| 0.5 + 0.3 * (0.5 * x).sin();
    let mean = sampled(mean, "reynolds_stress", |[x, ..]| [normal(x), 0.0, 0.0, 0.0, 0.0, 0.0]);
    let (field, _, messages) = assimilate(PLANE, mean, &[]);
    let error = relative_error(&field, "pressure", |p| cell_pressure(p).map(|unit| 2.0 * (unit - normal(p[0]))));
    assert!(error < 0.1 && messages.contains("steady or mean"), "{error} {messages}");
}

#[test]
fn creeping_flow_is_no_worse_than_by_grid() {
    // Stokes flow, with the stream function x y³ / 6 - x³ y / 3 + exp(x) x sin(y).
    let flow = |[x, y, _]: [f64; 3]| {
        let along = 0.5 * x * y * y - x.powi(3) / 3.0 + x.exp() * x * y.cos();
        [along, x * x * y - y.powi(3) / 6.0 - x.exp() * (x + 1.0) * y.sin(), 0.0]
    };
    let pressure = |[x, y, _]: [f64; 3]| [0.5 * (y * y - x * x) + 2.0 * x.exp() * y.cos()];
    let input = sampled(cloud(scatter(400, [1.0, 1.0, 0.0], 2)), "velocity", flow);
    let fluid = "density=1e-4 viscosity=1";
    let grid = "spacing=0.04 bounds=-0.9,0.9,-0.9,0.9,0,0";
    let gridded = apply("grid", grid, &[("input", std::slice::from_ref(&input))], None).unwrap().0;
    let by_grid = &apply("pressure", fluid, &[("input", &gridded)], None).unwrap().0[0];
    let (field, _, messages) = assimilate(&format!("{fluid} {grid}"), input.clone(), &[]);
    let unblended = assimilate(&format!("{fluid} {grid} grid-share=0"), input, &[]).0;
    let errors = [by_grid, &field, &unblended].map(|field| relative_error(field, "pressure", pressure));
    assert!(errors[1] < 1.1 * errors[0] && errors[1] < 0.02 && errors[2] > errors[1], "{errors:?} {messages}");
    assert!(!messages.contains("warning"), "{messages}");
}

#[test]
fn a_uniform_stream_and_still_fluid_stay_as_they_are() {
    for stream in [STREAM, DVec3::ZERO] {
        let (field, ..) =
            assimilate(PLANE, tracks(&follow(&scatter(200, [5.3, 5.3, 0.0], 8), 2, 0.0, |_, _| stream)), &[]);
        assert!(values(&field, "velocity").chunks(3).all(|found| DVec3::from_slice(found).abs_diff_eq(stream, 1e-6)));
        assert!(values(&field, "pressure").iter().all(|pressure| pressure.abs() < 1e-6));
    }
}
