//! `assimilate`, on flows that are known in closed form.

use std::sync::Arc;

use barotrace::{Dataset, Frames, Job, Mesh, Silent};
use glam::DVec3;

use crate::support::{apply, largest, points, relative_error, sampled, values};
use crate::tracks::{Row, at, beltrami, cells, cloud, follow, haunted, outline, scatter, swing, tracks};

const STREAM: DVec3 = DVec3::new(1.0, 0.4, 0.0);
const PLANE: &str = "density=2 viscosity=0 spacing=0.3 bounds=-5,5,-5,5,0,0";

/// Cells carried along by a stream.
fn drifting(p: DVec3, time: f64) -> DVec3 {
    STREAM + cells(p - time * STREAM, time)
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
    assert!(errors[0] < 0.008 && errors[1] < 0.01 && !messages.contains("warning"), "{errors:?} {messages}");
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
        let settings = format!("density=1 spacing=0.04 bounds=-1,1,0,0.8,0,0 fitted={is_fitted}");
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
    job.set("density", "1").unwrap().set("bounds", "-5,5,-5,5,0,0").unwrap();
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
fn vectors_with_no_acceleration_are_taken_as_steady_and_say_so() {
    let (field, _, messages) =
        assimilate(PLANE, sampled(cloud(scatter(300, [5.3, 5.3, 0.0], 7)), "velocity", at(cells, 0.0)), &[]);
    assert!(messages.contains("steady"), "{messages}");
    assert!(relative_error(&field, "pressure", |[x, y, _]| [0.5 * ((2.0 * x).cos() + (2.0 * y).cos())]) < 0.1);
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
