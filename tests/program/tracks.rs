//! `fit-tracks` and `grid`, on flows that are known in closed form.

use std::f64::consts::TAU;
use std::sync::{Arc, Mutex};

use barotrace::{Array, CellKind, Cells, Dataset, Frames, Job, Mesh, Result, Series, Silent};
use glam::DVec3;
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::support::{apply, points, relative_error, sampled, values};

pub const STEP: f64 = 0.05;

/// Points between minus and plus a size.
pub fn scatter(count: usize, size: [f64; 3], seed: u64) -> Vec<DVec3> {
    let mut random = StdRng::seed_from_u64(seed);
    (0..count).map(|_| DVec3::from(size) * (2.0 * DVec3::from(random.random::<[f64; 3]>()) - 1.0)).collect()
}

pub fn cloud(points: impl IntoIterator<Item = DVec3>) -> Dataset {
    let points: Vec<f64> = points.into_iter().flat_map(|point| point.to_array()).collect();
    Dataset::new(Mesh::Poly { points: points.into(), cells: Arc::default() })
}

pub fn outline(corners: impl IntoIterator<Item = DVec3>, time: Option<f64>) -> Dataset {
    let mut line = cloud(corners);
    let mut lines = Cells::default();
    lines.push(CellKind::POLY_LINE, 0..line.mesh.point_count());
    if let Mesh::Poly { cells, .. } = &mut line.mesh {
        *cells = Arc::new(lines);
    }
    line.time = time;
    line
}

#[derive(Clone, Copy)]
pub struct Row {
    pub track: usize,
    pub time: f64,
    pub position: DVec3,
}

/// The paths through places at time zero, from `steps` before to as many after, with noise in their plane.
pub fn follow(starts: &[DVec3], steps: i32, noise: f64, flow: impl Fn(DVec3, f64) -> DVec3) -> Vec<Row> {
    let mut random = StdRng::seed_from_u64(9);
    let advance = |x: DVec3, t: f64, h: f64| {
        let a = flow(x, t);
        let b = flow(x + 0.5 * h * a, t + 0.5 * h);
        let c = flow(x + 0.5 * h * b, t + 0.5 * h);
        x + h / 6.0 * (a + 2.0 * b + 2.0 * c + flow(x + h * c, t + h))
    };
    let row = |(track, step): (usize, i32)| {
        let (start, h) = (starts[track], STEP * f64::from(step.signum()));
        let position = (0..step.abs()).fold(start, |x, n| advance(x, f64::from(n) * h, h));
        let error = DVec3::from([(); 3].map(|()| random.sample::<f64, _>(StandardNormal)));
        Row {
            track,
            time: STEP * f64::from(step),
            position: position + noise * error * start.map(|x| f64::from(x != 0.0)),
        }
    };
    let pairs = (-steps..=steps).flat_map(|step| (0..starts.len()).map(move |track| (track, step)));
    pairs.map(row).collect()
}

pub fn tracks(rows: &[Row]) -> Dataset {
    let column = |name: &str, value: fn(&Row) -> f64| Array::new(name, 1, rows.iter().map(value).collect::<Vec<_>>());
    cloud(rows.iter().map(|row| row.position))
        .with(column("track_id", |row| row.track as f64))
        .with(column("time", |row| row.time))
}

/// Steady inviscid cells in a plane.
pub fn cells(p: DVec3, _time: f64) -> DVec3 {
    DVec3::new(p.x.sin() * p.y.cos(), -p.x.cos() * p.y.sin(), 0.0)
}

fn cells_acceleration([x, y, _]: [f64; 3]) -> [f64; 3] {
    [0.5 * (2.0 * x).sin(), 0.5 * (2.0 * y).sin(), 0.0]
}

/// A steady inviscid Beltrami flow, whose pressure is minus half its squared speed.
pub fn beltrami(p: DVec3, _time: f64) -> DVec3 {
    DVec3::new(p.z.sin() + p.y.cos(), p.x.sin() + p.z.cos(), p.y.sin() + p.x.cos())
}

pub fn at(flow: impl Fn(DVec3, f64) -> DVec3, time: f64) -> impl Fn([f64; 3]) -> [f64; 3] {
    move |point| flow(point.into(), time).into()
}

/// Potential flow around a cylinder of radius one half that swings along x through still fluid.
pub mod swing {
    use super::*;

    pub fn centre(time: f64) -> DVec3 {
        0.2 * (2.0 * time + 0.6).sin() * DVec3::X
    }

    pub fn velocity(p: DVec3, time: f64) -> DVec3 {
        let (d, speed) = (p - centre(time), 0.4 * (2.0 * time + 0.6).cos() * DVec3::X);
        0.25 * (2.0 * d.dot(speed) * d / d.length_squared() - speed) / d.length_squared()
    }

    /// At time zero.
    pub fn pressure(point: [f64; 3]) -> [f64; 1] {
        let (p, h) = (DVec3::from(point), 1e-5);
        let potential = |t: f64| -0.1 * (2.0 * t + 0.6).cos() * (p - centre(t)).x / p.distance_squared(centre(t));
        [-(potential(h) - potential(-h)) / (2.0 * h) - 0.5 * velocity(p, 0.0).length_squared()]
    }

    pub fn wall() -> Vec<Dataset> {
        let ring = |time: f64| (0..=90).map(move |n| centre(time) + 0.5 * DVec3::X.rotate_z(TAU * f64::from(n) / 90.0));
        (-3..=3).map(|step| STEP * f64::from(step)).map(|time| outline(ring(time), Some(time))).collect()
    }

    /// Tracks that keep a gap from the wall.
    pub fn measured(count: usize, gap: f64) -> Dataset {
        let starts = scatter(count, [1.5, 1.5, 0.0], 5).into_iter().filter(|p| p.distance(centre(0.0)) > 0.5 + gap);
        tracks(&follow(&starts.collect::<Vec<_>>(), 3, 2e-5, velocity))
    }

    /// The r.m.s. error of the velocity beside the wall, over the wall's speed.
    pub fn error_near_wall(field: &Dataset) -> f64 {
        let nodes = points(field).into_iter().map(DVec3::from).zip(values(field, "velocity").as_chunks::<3>().0);
        let near = nodes.filter(|(p, found)| (0.499..0.62).contains(&p.distance(centre(0.0))) && found[0].is_finite());
        let squares: Vec<f64> = near.map(|(p, &found)| velocity(p, 0.0).distance_squared(found.into())).collect();
        assert!(squares.len() > 30);
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt() / (0.4 * 0.6_f64.cos())
    }
}

fn run(filter: &str, settings: &str, input: Dataset, time: Option<f64>) -> (Dataset, String) {
    let (mut outputs, messages) = apply(filter, settings, &[("input", &[input])], time).unwrap();
    (outputs.remove(0), messages)
}

#[test]
fn fitted_tracks_keep_their_order_despite_gaps_and_state_their_true_uncertainty() {
    let mut rows = follow(&scatter(150, [3.0, 3.0, 0.0], 1), 15, 1e-3, cells);
    rows.retain(|row| !(row.track + (row.time / STEP).round().abs() as usize).is_multiple_of(11));
    rows.reverse();
    rows.push(Row { track: 999, time: 0.0, position: DVec3::X });
    let (fitted, messages) = run("fit-tracks", "", tracks(&rows), None);
    assert!(points(&fitted).iter().zip(&rows).all(|(&point, row)| row.position.distance(point.into()) < 6e-3));
    assert!((fitted.number("position_noise").unwrap() / 1e-3 - 1.0).abs() < 0.15, "{messages}");
    assert!(fitted.number("track_window").unwrap() >= 11.0, "{messages}");
    assert!(relative_error(&fitted, "velocity", at(cells, 0.0)) < 0.02);
    assert!(values(&fitted, "velocity")[3 * rows.len() - 3].is_nan());
    let pairs = points(&fitted).into_iter().zip(values(&fitted, "acceleration").chunks(3));
    let scores = pairs.zip(values(&fitted, "acceleration_uncertainty").chunks(3)).take(rows.len() - 1);
    let square: f64 =
        scores.map(|((p, found), spread)| ((found[0] - cells_acceleration(p)[0]) / spread[0]).powi(2)).sum();
    assert!((0.7..1.5).contains(&(square / rows.len() as f64).sqrt()), "{}", square / rows.len() as f64);
}

#[test]
fn noisy_tracks_in_a_vortex_keep_the_size_of_their_acceleration() {
    let rows = follow(&scatter(1500, [1.0, 1.0, 0.0], 10), 3, 4e-3, |p, _| 4.0 * DVec3::Z.cross(p));
    let (fitted, messages) = run("fit-tracks", "", tracks(&rows), None);
    let middles = rows.iter().zip(values(&fitted, "acceleration").chunks(3)).filter(|(row, _)| row.time == 0.0);
    let sums = middles.map(|(row, found)| (DVec3::from_slice(found), -16.0 * row.position));
    let (product, square) =
        sums.fold((0.0, 0.0), |(a, b), (found, exact)| (a + found.dot(exact), b + exact.dot(exact)));
    // A parabola through seven positions would lose 3%.
    assert!((product / square - 1.0).abs() < 0.012, "{} {messages}", product / square);
}

#[test]
fn every_method_grids_planar_tracks_and_regression_is_the_best() {
    let input = tracks(&follow(&scatter(700, [3.0, 3.0, 0.0], 2), 3, 1e-4, cells));
    for (method, limit) in [("polynomial", 0.003), ("linear", 0.03), ("agw", 0.12)] {
        let (grid, _) =
            run("grid", &format!("method={method} bounds=-2.5,2.5,-2.5,2.5,0,0"), input.clone(), Some(0.02));
        let errors = [
            relative_error(&grid, "velocity", at(cells, 0.0)),
            relative_error(&grid, "acceleration", cells_acceleration),
        ];
        assert!(errors[0] < limit && errors[1] < 0.03 + 2.0 * limit, "{method}: {errors:?}");
        assert!(values(&grid, "velocity").iter().all(|value| value.is_finite()) && grid.time == Some(0.02));
    }
}

#[test]
fn regression_in_a_volume_knows_its_error_and_ignores_units() {
    let places = scatter(250, [2.0; 3], 3);
    let gridded = |length: f64, speed: f64| {
        let vectors = cloud(places.iter().map(|&place| length * place));
        let vectors = sampled(vectors, "U", at(|p, t| speed * beltrami(p / length, t), 0.0));
        run(
            "grid",
            &format!("degree=3 spacing={} bounds={1},{2},{1},{2},0,0", 0.3 * length, -1.5 * length, 1.5 * length),
            vectors,
            None,
        )
    };
    let ((grid, messages), (tiny, _)) = (gridded(1.0, 1.0), gridded(1e-5, 1e3));
    let error = relative_error(&grid, "velocity", at(beltrami, 0.0));
    assert!(
        error < 0.015 && (error..5.0 * error).contains(&grid.number("velocity_held_out_error").unwrap()),
        "{error} {messages}"
    );
    assert!(messages.contains("damping divergence"));
    assert!(relative_error(&tiny, "velocity", at(|p, t| 1e3 * beltrami(p / 1e-5, t), 0.0)) < 1.2 * error);
}

/// A field at some places, with normal noise along x and y.
fn noisy_in_plane(name: &str, places: &[DVec3], field: impl Fn([f64; 3]) -> [f64; 3], noise: f64, seed: u64) -> Array {
    let mut random = StdRng::seed_from_u64(seed);
    let mut draw = || noise * DVec3::new(random.sample(StandardNormal), random.sample(StandardNormal), 0.0);
    let noisy = places.iter().flat_map(|place| (DVec3::from(field(place.to_array())) + draw()).to_array());
    Array::new(name, 3, noisy.collect::<Vec<f64>>())
}

#[test]
fn noisy_vectors_without_an_acceleration_are_smoothed_enough_for_their_derivatives() {
    for seed in 0..4 {
        let places = scatter(3000, [3.0, 3.0, 0.0], seed);
        let velocity = noisy_in_plane("velocity", &places, at(cells, 0.0), 0.03, 100 + seed);
        let vectors = cloud(places).with(velocity);
        let (grid, messages) = run("grid", "bounds=-2.7,2.7,-2.7,2.7 spacing=0.07", vectors, None);
        let (field, _) = run("pressure", "density=1 viscosity=0.02", grid, None);
        let error = relative_error(&field, "pressure", |[x, y, _]| [((2.0 * x).cos() + (2.0 * y).cos()) / 4.0]);
        assert!(error < 0.035, "{seed}: {error} {messages}");
    }
}

#[test]
fn noisy_accelerations_of_a_smooth_flow_are_averaged_widely() {
    let places = scatter(3000, [1.0, 1.0, 0.0], 11);
    let acceleration = noisy_in_plane("acceleration", &places, cells_acceleration, 0.3, 12);
    let vectors = sampled(cloud(places), "velocity", at(cells, 0.0)).with(acceleration);
    let error = |method: &str| {
        let (grid, _) = run("grid", &format!("method={method} bounds=-0.9,0.9,-0.9,0.9"), vectors.clone(), None);
        relative_error(&grid, "acceleration", cells_acceleration)
    };
    let [regressed, binned] = ["polynomial", "agw"].map(error);
    assert!(regressed < 0.4 * binned, "{regressed} {binned}");
}

#[test]
fn uneven_seeding_is_followed_and_a_void_stays_empty() {
    let places = scatter(2500, [1.0, 1.0, 0.0], 4).into_iter().map(|p| 3.0 * p * p.abs().max_element().powi(2));
    let seen = places.filter(|p| p.x < 1.0).chain([DVec3::new(6.0, 0.0, 0.0)]);
    let (grid, _) =
        run("grid", "spacing=0.1 bounds=-2,5,-2,2,0,0", sampled(cloud(seen), "velocity", at(cells, 0.0)), None);
    let where_seeded = |place: [f64; 3]| if place[0] < 2.0 { at(cells, 0.0)(place) } else { [f64::NAN; 3] };
    assert!(relative_error(&grid, "velocity", where_seeded) < 0.005);
    for (([x, ..], velocity), &support) in
        points(&grid).into_iter().zip(values(&grid, "velocity").chunks(3)).zip(values(&grid, "support"))
    {
        assert_eq!(velocity[0].is_finite(), support > 0.0);
        assert!(if support > 0.0 { x < 2.0 } else { x > 0.9 }, "{x}");
    }
}

#[test]
fn the_inputs_own_velocities_are_used_unless_they_contradict_the_positions() {
    let raw = tracks(&follow(&scatter(300, [2.0, 2.0, 0.0], 5), 2, 2e-3, cells));
    let gridded = |factor: f64| {
        let input = sampled(raw.clone(), "velocity", at(|p, t| factor * cells(p, t), 0.0));
        let (grid, messages) = run("grid", "bounds=-1,1,-1,1,0,0", input, Some(0.0));
        (relative_error(&grid, "velocity", at(cells, 0.0)), messages)
    };
    let ((kept, said), (refitted, warned)) = (gridded(1.0), gridded(1000.0));
    assert!(kept < 1e-3 && said.contains("own velocities are used"), "{kept} {said}");
    assert!(refitted < 0.03 && warned.contains("check the units"), "{refitted} {warned}");
}

#[test]
fn numbers_that_only_count_rows_are_not_taken_for_tracks() {
    let frame = |step: u8| {
        let vectors = sampled(cloud(scatter(200, [2.0, 2.0, 0.0], step.into())), "velocity", at(cells, 0.0));
        let mut frame = vectors.with(Array::new("id", 1, (0..200).map(f64::from).collect::<Vec<_>>()));
        frame.time = Some(step.into());
        frame
    };
    let refusal = apply("grid", "", &[("input", &[0, 1, 2, 3, 4].map(frame))], Some(2.0)).unwrap_err().to_string();
    assert!(refusal.contains("only count rows"), "{refusal}");
}

#[test]
fn pairs_of_positions_claim_no_uncertainty() {
    let rows = follow(&scatter(50, [2.0, 2.0, 0.0], 1), 1, 1e-4, cells);
    for settings in ["", "track-window=2"] {
        let (fitted, _) = run("fit-tracks", settings, tracks(&rows[..100]), None);
        assert!(relative_error(&fitted, "velocity", at(cells, 0.0)) < 0.05);
        assert!(values(&fitted, "velocity_uncertainty").iter().all(|spread| spread.is_nan()));
    }
}

#[test]
fn an_instant_of_a_long_record_has_exactly_the_tracks_that_pass_through_it() {
    let places = scatter(600, [1.0, 1.0, 0.0], 2);
    let life = |track: usize| if track == 7 { 0..=100 } else { track % 97..=track % 97 + 1 + track % 5 };
    let row = |track: usize, step: usize| Row { track, time: step as f64, position: places[track] };
    let rows: Vec<Row> = (0..600).flat_map(|track| life(track).map(move |step| row(track, step))).collect();
    for time in [0.0_f64, 1.0, 17.5, 50.0, 96.0] {
        let (grid, _) = run("grid", "method=agw radius=9 spacing=1", tracks(&rows), Some(time));
        let is_alive =
            |&track: &usize| [time.floor(), time.ceil()].iter().all(|&t| life(track).contains(&(t as usize)));
        assert_eq!(values(&grid, "support")[0], (0..600).filter(is_alive).count() as f64);
    }
}

/// Tracks of which the first `ghosts` fly straight at random velocities.
pub fn haunted(starts: &[DVec3], ghosts: usize, flow: impl Fn(DVec3, f64) -> DVec3) -> Dataset {
    let kicks = scatter(ghosts, starts[0].to_array().map(|x| if x == 0.0 { 0.0 } else { 1.5 }), 4);
    let mut rows = follow(starts, 3, 1e-4, flow);
    for row in rows.iter_mut().filter(|row| row.track < ghosts) {
        row.position = starts[row.track] + row.time * kicks[row.track];
    }
    tracks(&rows)
}

#[test]
fn ghosts_are_counted_and_do_no_harm() {
    type Flow = fn(DVec3, f64) -> DVec3;
    for (flow, size) in [(cells as Flow, [3.0, 3.0, 0.0]), (beltrami, [2.0; 3])] {
        let input = haunted(&scatter(800, size, 3), 32, flow);
        let gridded = |settings: &str| {
            let settings = format!("{settings} spacing=0.3 bounds=-1.5,1.5,-1.5,1.5,0,0");
            let (grid, _) = run("grid", &settings, input.clone(), Some(0.0));
            (relative_error(&grid, "velocity", at(flow, 0.0)), grid.number("ghost_count"))
        };
        let (rejected, kept) = (gridded(""), gridded("ghosts=keep"));
        assert!(rejected.0 < 0.1 * kept.0 && kept.1.is_none(), "{rejected:?} {kept:?}");
        assert!((29.0..=32.0).contains(&rejected.1.unwrap()), "{rejected:?}");
        for method in ["linear", "agw"] {
            let [rejected, kept] =
                ["reject", "keep"].map(|choice| gridded(&format!("method={method} ghosts={choice}")));
            assert!(rejected.0 < kept.0, "{method}: {rejected:?} {kept:?}");
        }
    }
}

#[test]
fn under_one_in_a_thousand_sparse_particles_is_taken_for_a_ghost() {
    let ghosts = (0..8).zip([130, 400].into_iter().cycle()).map(|(seed, count)| {
        let vectors = sampled(cloud(scatter(count, [5.3, 5.3, 0.0], seed)), "velocity", at(cells, 0.0));
        run("grid", "method=linear", vectors, None).0.number("ghost_count").unwrap()
    });
    assert!(ghosts.sum::<f64>() <= 2.0);
}

#[test]
fn layers_and_jets_thinner_than_the_seeding_hold_no_ghosts() {
    let profiles: [fn(DVec3) -> f64; 4] =
        [|p| p.y.signum(), |p| (p.y / 0.02).tanh(), |p| (-(p.y + 1.0) / 0.02).exp(), |p| (-(p.y / 0.05).powi(2)).exp()];
    for (number, profile) in profiles.into_iter().enumerate() {
        for depth in [0.0, 1.0] {
            let flow = |p: [f64; 3]| [profile(p.into()), 0.0, 0.0];
            let vectors = sampled(cloud(scatter(2000, [1.0, 1.0, depth], 5)), "velocity", flow);
            let (grid, _) = run("grid", "method=linear spacing=0.5", vectors, None);
            assert_eq!(grid.number("ghost_count"), Some(0.0), "profile {number}, depth {depth}");
        }
    }
}

#[test]
fn the_only_particle_in_a_boundary_layer_is_no_ghost_beside_its_wall() {
    let places = scatter(300, [1.0, 0.5, 0.0], 8).into_iter().map(|p| p + 0.53 * DVec3::Y).chain([1e-3 * DVec3::Y]);
    let vectors = [sampled(cloud(places), "velocity", |[_, y, _]| [(y / 0.003).tanh(), 0.0, 0.0])];
    let floor = [outline([-2.0 * DVec3::X, 2.0 * DVec3::X], None)];
    let inputs = [("input", &vectors[..]), ("wall", &floor[..])];
    let ghosts =
        [1, 2].map(|count| apply("grid", "method=linear", &inputs[..count], None).unwrap().0[0].number("ghost_count"));
    assert_eq!(ghosts, [Some(1.0), Some(0.0)]);
}

struct Watched(Frames, Mutex<Vec<usize>>);

impl Series for Watched {
    fn times(&self) -> &[f64] {
        self.0.times()
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        self.1.lock().unwrap().push(index);
        self.0.frame(index)
    }
}

#[test]
fn a_series_gives_what_the_whole_record_does_from_a_window_of_frames() {
    let rows = follow(&scatter(100, [2.0, 2.0, 0.0], 6), 25, 1e-4, cells);
    let frame = |rows: &[Row]| {
        let mut frame = tracks(rows);
        frame.time = Some(rows[0].time);
        frame
    };
    let series = Arc::new(Watched(Frames::new(rows.chunks(100).map(frame).collect()).unwrap(), Mutex::default()));
    let settings = "track-order=3 track-window=5 method=agw radius=1 spacing=0.5 bounds=-1,1,-1,1,0,0";
    let mut job = Job::new("grid").unwrap();
    for (name, value) in settings.split(' ').filter_map(|pair| pair.split_once('=')) {
        job.set(name, value).unwrap();
    }
    let prepared = job.connect("input", series.clone()).unwrap().prepare(&Silent).unwrap();
    series.1.lock().unwrap().clear();
    for time in [-1.0, -0.95] {
        let (stepped, (whole, _)) =
            (prepared.run(Some(time), &Silent).unwrap(), run("grid", settings, tracks(&rows), Some(time)));
        assert!(
            values(&stepped[0], "acceleration")
                .iter()
                .zip(values(&whole, "acceleration"))
                .all(|(a, b)| (a - b).abs() < 1e-9)
        );
    }
    series.1.lock().unwrap().sort_unstable();
    assert_eq!(*series.1.lock().unwrap(), (1..=10).collect::<Vec<_>>());
}

#[test]
fn no_method_takes_particles_from_the_far_side_of_a_thin_plate() {
    let streams = |p: DVec3, _| DVec3::X * p.y.signum();
    let vectors = [sampled(cloud(scatter(500, [1.0, 1.0, 0.0], 7)), "velocity", at(streams, 0.0))];
    let plate = [outline([-2.0 * DVec3::X, 2.0 * DVec3::X], None)];
    for method in ["polynomial", "agw", "linear"] {
        let settings = format!("method={method} slip=true spacing=0.1 bounds=-0.8,0.8,-0.75,0.75,0,0");
        let (outputs, _) = apply("grid", &settings, &[("input", &vectors), ("wall", &plate)], None).unwrap();
        assert!(relative_error(&outputs[0], "velocity", at(streams, 0.0)) < 1e-6, "{method}");
        assert_eq!(outputs[0].text("wall_condition"), Some("slip"));
    }
}

#[test]
fn a_no_slip_wall_fills_the_gap_that_particles_leave() {
    let profile = |p: DVec3, _| DVec3::X * (5.0 * p.y).tanh();
    let places = scatter(300, [1.0, 0.5, 0.0], 8).into_iter().map(|p| p + 0.62 * DVec3::Y);
    let (vectors, floor) =
        ([sampled(cloud(places), "velocity", at(profile, 0.0))], [outline([-2.0 * DVec3::X, 2.0 * DVec3::X], None)]);
    for method in ["polynomial", "linear"] {
        let settings = format!("method={method} spacing=0.05 bounds=-0.7,0.7,0,0.15,0,0");
        let (outputs, _) = apply("grid", &settings, &[("input", &vectors), ("wall", &floor)], None).unwrap();
        let error = relative_error(&outputs[0], "velocity", at(profile, 0.0));
        assert!(error < 0.25, "{method}: {error}");
    }
}

#[test]
fn a_moving_wall_is_data_on_a_fitted_grid() {
    let (input, wall) = ([swing::measured(900, 0.01)], swing::wall());
    let settings = "slip=true fitted=true spacing=0.08 bounds=-1.3,1.3,-1.3,1.3,0,0";
    let (outputs, _) = apply("grid", settings, &[("input", &input), ("wall", &wall)], Some(0.0)).unwrap();
    assert!(matches!(outputs[0].mesh, Mesh::Curvilinear { .. }));
    assert!(swing::error_near_wall(&outputs[0]) < 0.02, "{}", swing::error_near_wall(&outputs[0]));
    let (field, _) = run("pressure", "density=1 viscosity=0", outputs[0].clone(), None);
    assert!(
        relative_error(&field, "pressure", swing::pressure) < 0.03,
        "{}",
        relative_error(&field, "pressure", swing::pressure)
    );
}

#[test]
fn bad_input_is_refused_with_its_cause() {
    let places = scatter(50, [1.0; 3], 9);
    let good = tracks(&follow(&places, 2, 0.0, beltrami));
    let line = sampled(cloud(places.iter().map(|p| p.x * DVec3::X)), "velocity", |_| [1.0; 3]);
    let oblique = sampled(cloud(places.iter().map(|p| p.with_z(0.5 * p.x))), "velocity", at(beltrami, 0.0));
    for (filter, settings, input, time, cause) in [
        ("grid", "", oblique.clone(), None, "oblique"),
        ("assimilate", "density=1", oblique, None, "oblique"),
        ("grid", "", cloud([]), None, "empty"),
        ("grid", "", cloud(places.clone()), None, "track_id"),
        ("grid", "", sampled(cloud(places.clone()), "velocity", |_| [f64::NAN; 3]), None, "valid"),
        ("grid", "", line.clone(), None, "line"),
        ("grid", "", good.clone(), None, "choose a time"),
        ("grid", "", good.clone(), Some(3.0), "from -0.1 to 0.1"),
        ("grid", "spacing=1e-7", good.clone(), Some(0.0), "spacing"),
        ("grid", "bounds=5,6,0,1,0,1", good.clone(), Some(0.0), "miss the particles"),
        ("grid", "fitted=true", good.clone(), Some(0.0), "wall"),
        ("grid", "method=agw radius=1e-9", good.clone(), Some(0.0), "radius"),
        ("fit-tracks", "track-order=4 track-window=4", good.clone(), None, "window of 5"),
        ("fit-tracks", "", line, None, "track_id"),
        (
            "assimilate",
            "density=1 bounds=0,0.1,0,0.1,0,0.1",
            tracks(&follow(&places[..20], 2, 0.0, beltrami)),
            Some(0.0),
            "needs 30",
        ),
    ] {
        let message = apply(filter, settings, &[("input", &[input])], time).err().unwrap().to_string();
        assert!(message.contains(cause), "{message}");
    }
}

#[test]
fn stresses_and_other_arrays_go_to_the_nodes_with_the_velocity() {
    let mut rng = StdRng::seed_from_u64(5);
    let places: Vec<f64> = (0..1800).map(|n| if n % 3 == 2 { 0.0 } else { rng.random() }).collect();
    let stress = |[x, y, _]: [f64; 3]| [x * x, 2.0 * y, 0.0, x * y, 0.0, 0.0];
    let cloud = Dataset::new(Mesh::Poly { points: places.into(), cells: Default::default() });
    let cloud = sampled(sampled(cloud, "velocity", |[_, y, _]| [y, 0.0, 0.0]), "reynolds_stress", stress);
    let cloud = sampled(cloud, "temperature", |[x, y, _]| [300.0 + x - y]);
    for (method, limit) in [("polynomial", 0.005), ("linear", 0.02), ("agw", 0.08)] {
        let settings = format!("method={method} bounds=0.1,0.9,0.1,0.9 spacing=0.05");
        let grid = apply("grid", &settings, &[("input", std::slice::from_ref(&cloud))], None).unwrap().0.remove(0);
        assert!(relative_error(&grid, "reynolds_stress", stress) < limit, "{method}");
        assert!(relative_error(&grid, "temperature", |[x, y, _]| [x - y]) < limit, "{method}");
    }
}

#[test]
fn an_axis_lets_the_divergence_of_an_axisymmetric_flow_be_damped() {
    // From the stream function r² sin 4x exp(-3r²), on both sides of the axis.
    let flow = |[x, r, _]: [f64; 3]| {
        let envelope = (-3.0 * r * r).exp();
        [(2.0 - 6.0 * r * r) * (4.0 * x).sin() * envelope, -4.0 * r * (4.0 * x).cos() * envelope, 0.0]
    };
    let mut rng = StdRng::seed_from_u64(6);
    let places: Vec<f64> = (0..1200).map(|n| if n % 3 == 2 { 0.0 } else { rng.random_range(-1.0..1.0) }).collect();
    let cloud =
        sampled(Dataset::new(Mesh::Poly { points: places.into(), cells: Default::default() }), "velocity", flow);
    let noisy = values(&cloud, "velocity")
        .iter()
        .enumerate()
        .map(|(n, u)| if n % 3 == 2 { 0.0 } else { u + 0.03 * rng.sample::<f64, _>(StandardNormal) });
    let cloud = [cloud.clone().with(Array::new("velocity", 3, noisy.collect::<Vec<f64>>()))];
    let gridded = |more: &str| {
        apply("grid", &format!("bounds=-0.8,0.8,-0.8,0.8 spacing=0.05 {more}"), &[("input", &cloud)], None).unwrap()
    };
    let (planar, _) = gridded("");
    let (about_axis, log) = gridded("axisymmetric=x");
    let errors = [&planar[0], &about_axis[0]].map(|grid| relative_error(grid, "velocity", flow));
    assert!(errors[1] < 0.9 * errors[0] && log.contains("damping divergence"), "{errors:?}\n{log}");
    assert_eq!(about_axis[0].text("symmetry_axis"), Some("x"));
}
