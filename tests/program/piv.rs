//! Cleaning, statistics and error bounds, on flows whose truth is known.

use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use barotrace::{Array, CellKind, Cells, Dataset, Mesh};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;

use crate::support::{apply, image, points, relative_error, sampled, values};

const NAN: f64 = f64::NAN;

fn vortices([x, y, _]: [f64; 3]) -> [f64; 3] {
    [(TAU * x).sin() * (TAU * y).cos(), -(TAU * x).cos() * (TAU * y).sin(), 0.0]
}

fn square(nodes: usize, flow: impl Fn([f64; 3]) -> [f64; 3]) -> Dataset {
    sampled(image([nodes, nodes, 1], [0.0; 3], [1.0, 1.0, 0.0]), "velocity", flow)
}

fn changed(data: &Dataset, mut change: impl FnMut(usize, &mut [f64; 3])) -> Dataset {
    let mut vectors = values(data, "velocity").to_vec();
    vectors.as_chunks_mut().0.iter_mut().enumerate().for_each(|(node, vector)| change(node, vector));
    data.clone().with(Array::new("velocity", 3, vectors))
}

fn at(time: f64, mut data: Dataset) -> Dataset {
    data.time = Some(time);
    data
}

fn normal(rng: &mut StdRng) -> f64 {
    rng.sample(StandardNormal)
}

fn outline(corners: &[[f64; 2]], order: &[usize]) -> Dataset {
    let mut cells = Cells::default();
    cells.push(CellKind::POLY_LINE, order.iter().copied());
    let points: Vec<f64> = corners.iter().flat_map(|&[x, y]| [x, y, 0.0]).collect();
    Dataset::new(Mesh::Poly { points: points.into(), cells: Arc::new(cells) })
}

fn run(filter: &str, settings: &str, frames: &[Dataset], time: Option<f64>) -> Dataset {
    apply(filter, settings, &[("input", frames)], time).unwrap().0.remove(0)
}

#[test]
fn outliers_alone_and_in_clusters_are_found_in_any_unit() {
    let mut rng = StdRng::seed_from_u64(1);
    let is_bad: Vec<bool> =
        (0..64 * 64).map(|n| rng.random_bool(0.05) || (n % 64 / 3 == 7 && n / 64 / 3 == 9)).collect();
    let noisy = changed(&square(64, vortices), |node, vector| {
        let (size, angle) =
            if is_bad[node] { (rng.random_range(0.5..2.0), rng.random_range(0.0..TAU)) } else { (0.0, 0.0) };
        vector[0] += 0.01 * normal(&mut rng) + size * angle.cos();
        vector[1] += 0.01 * normal(&mut rng) + size * angle.sin();
    });
    let clean = run("clean", "", std::slice::from_ref(&noisy), None);
    let marks = values(&clean, "replaced");
    let count = |bad: bool, mark: f64| (0..marks.len()).filter(|&n| is_bad[n] == bad && marks[n] == mark).count();
    assert!(
        count(true, 0.0) == 0 && count(false, 1.0) <= 2,
        "{} missed, {} wronged",
        count(true, 0.0),
        count(false, 1.0)
    );
    assert!(relative_error(&clean, "velocity", vortices) < 0.021);
    assert_eq!(values(&clean, "measured_velocity"), values(&noisy, "velocity"));
    let holed = run("clean", "outliers=remove", std::slice::from_ref(&noisy), None);
    assert!(values(&holed, "velocity").chunks(3).zip(marks).all(|(vector, &mark)| vector[0].is_nan() == (mark == 1.0)));
    let tiny = run("clean", "", &[changed(&noisy, |_, vector| *vector = vector.map(|value| 1e-7 * value))], None);
    assert_eq!(values(&tiny, "replaced"), marks);
}

#[test]
fn a_field_without_noise_is_left_alone() {
    let jet = |[_, y, _]: [f64; 3]| [(12.0 * (y - 0.5)).cosh().powi(-2), 0.0, 0.0];
    for data in [square(33, vortices), square(49, jet), square(9, |_| [1.0, 0.0, 0.0]), square(9, |_| [0.0; 3])] {
        assert_eq!(values(&run("clean", "", std::slice::from_ref(&data), None), "velocity"), values(&data, "velocity"));
    }
}

#[test]
fn small_gaps_are_filled_exactly_in_a_quadratic_volume_and_large_ones_stay() {
    let flow = |[x, y, z]: [f64; 3]| [x * y + z, 1.0 - z * z, x * x - y];
    let in_block = |node: usize, from: usize, to: usize| {
        [node % 14, node / 14 % 14, node / 196].iter().all(|i| (from..to).contains(i))
    };
    let full = sampled(image([14; 3], [0.0; 3], [1.0; 3]), "velocity", flow);
    let holed = changed(&full, |node, vector| {
        if in_block(node, 2, 5) || in_block(node, 8, 12) || node == 7 {
            *vector = [NAN; 3];
        }
    });
    let clean = run("clean", "", &[holed], None);
    assert!((0..14 * 196).all(|node| values(&clean, "velocity")[3 * node].is_nan() == in_block(node, 8, 12)));
    assert_eq!(values(&clean, "replaced").iter().sum::<f64>(), 2.0 * 28.0);
    assert!(relative_error(&clean, "velocity", flow) < 1e-10);
}

#[test]
fn small_solids_are_never_filled() {
    let wire = 10 * 21 + 10;
    let frame = |gap: usize| {
        changed(&square(21, vortices), |node, v| *v = if node == wire || node == gap { [NAN; 3] } else { *v })
    };
    let is_filled = |clean: &Dataset| [wire, 50].map(|node| values(clean, "velocity")[3 * node].is_finite());
    assert_eq!(is_filled(&run("clean", "", &[frame(50)], None)), [true, true]);
    let series = [50, 70, 90].map(|gap| at(gap as f64, frame(gap)));
    assert_eq!(is_filled(&run("clean", "", &series, Some(50.0))), [false, true]);
    let marked = sampled(frame(50), "body", |[x, y, _]| [f64::from((x - 0.5).hypot(y - 0.5) < 0.01)]);
    assert_eq!(is_filled(&run("clean", "solid-array=body", &[marked], None)), [false, true]);
    let wall = outline(&[[0.48, 0.48], [0.52, 0.48], [0.52, 0.52], [0.48, 0.52]], &[0, 1, 2, 3, 0]);
    let (outputs, _) = apply("clean", "", &[("input", &[frame(50)]), ("wall", &[wall])], None).unwrap();
    assert_eq!(is_filled(&outputs[0]), [false, true]);
}

#[test]
fn nothing_is_taken_from_behind_a_thin_plate() {
    let flow = |[x, y, _]: [f64; 3]| [if y > 0.52 { 1.0 + x } else { -1.0 }, 0.0, 0.0];
    let holed =
        changed(&square(21, flow), |node, vector| *vector = if node == 10 * 21 + 5 { [NAN; 3] } else { *vector });
    let plate = outline(&[[-1.0, 0.52], [2.0, 0.52]], &[0, 1]);
    let (outputs, _) =
        apply("clean", "smooth=true smoothing-wavelength=0.5", &[("input", &[holed]), ("wall", &[plate])], None)
            .unwrap();
    assert!(relative_error(&outputs[0], "velocity", flow) < 1e-9);
}

#[test]
fn automatic_smoothing_is_near_the_best_for_white_and_for_overlapping_noise() {
    let mut rng = StdRng::seed_from_u64(2);
    let white: Vec<f64> = (0..2 * 66 * 66).map(|_| 0.05 * normal(&mut rng)).collect();
    for (overlap, shifts, size) in [(0, &[0][..], 1.0), (50, &[0, 1, 64, 65], 0.5)] {
        let noise = |place: usize| size * shifts.iter().map(|shift| white[place + shift]).sum::<f64>();
        let noisy =
            [changed(&square(64, vortices), |node, v| *v = [v[0] + noise(node), v[1] + noise(node + 66 * 66), 0.0])];
        let error = |more: &str| {
            let clean = run("clean", &format!("outliers=keep smooth=true overlap={overlap} {more}"), &noisy, None);
            relative_error(&clean, "velocity", vortices)
        };
        let best = [0.25, 0.35, 0.45, 0.55].map(|length| error(&format!("smoothing-wavelength={length}")));
        let automatic = error("");
        assert!(
            best.iter().all(|fixed| automatic < 1.15 * fixed)
                && automatic < 0.35 * relative_error(&noisy[0], "velocity", vortices),
            "{automatic} {best:?}"
        );
    }
}

/// Sixty frames over five periods of a wave.
fn waves() -> Vec<Dataset> {
    let frame = |time: f64| {
        let wave = (TAU * 2.0 * time).cos();
        let data = square(4, |[x, _, _]| [3.0 + x * wave, -2.0 * wave, 0.0]);
        at(time, sampled(sampled(data, "pressure", |_| [7.0 + wave]), "pressure_uncertainty", |_| [1.0]))
    };
    (0..60).map(|step| frame(f64::from(step) / 24.0)).collect()
}

#[test]
fn a_wave_has_its_known_mean_and_stresses() {
    let mut frames = waves();
    frames[3..]
        .iter_mut()
        .for_each(|frame| *frame = changed(frame, |node, v| *v = if node == 0 { [NAN; 3] } else { *v }));
    let mean = run("statistics", "", &frames, None);
    assert!(values(&mean, "velocity")[0].is_nan() && values(&mean, "sample_count")[..2] == [3.0, 60.0]);
    let stress = |[x, _, _]: [f64; 3]| [x * x, 4.0, 0.0, -2.0 * x, 0.0, 0.0].map(|value| 0.5 * value * 60.0 / 59.0);
    assert!(relative_error(&mean, "reynolds_stress", stress) < 1e-12);
    assert!((values(&mean, "velocity")[9] - 3.0).abs() < 1e-12 && (values(&mean, "pressure")[5] - 7.0).abs() < 1e-12);
    assert!(mean.point_data.get("pressure_uncertainty").is_none());
}

#[test]
fn averaging_by_phase_recovers_the_wave() {
    let sixth = run("statistics", "frequency=2 phases=12", &waves(), Some(1.0 + 0.5 / 6.0));
    assert!(relative_error(&sixth, "velocity", |[x, _, _]| [3.0 + 0.5 * x, -1.0, 0.0]) < 1e-12);
    assert!(values(&sixth, "reynolds_stress").iter().all(|stress| stress.abs() < 1e-20));
    assert_eq!((sixth.number("phase"), values(&sixth, "sample_count")[0]), (Some(60.0), 5.0));
}

#[test]
fn binned_vectors_in_a_shear_give_their_stresses_and_an_honest_standard_error() {
    let mut rng = StdRng::seed_from_u64(3);
    let mut frame = |time: f64| {
        let places: Vec<f64> = (0..300).flat_map(|_| [rng.random(), rng.random(), 0.0]).collect();
        let velocity = |place: &[f64]| {
            let (a, b) = (normal(&mut rng), normal(&mut rng));
            [10.0 * place[1] + 0.2 * a, 0.1 * (b - a), 0.0]
        };
        let velocities: Vec<f64> = places.chunks(3).flat_map(velocity).collect();
        let cloud = Dataset::new(Mesh::Poly { points: places.into(), cells: Arc::default() });
        at(time, cloud.with(Array::new("velocity", 3, velocities)))
    };
    let frames: Vec<Dataset> = (0..100).map(|step| frame(f64::from(step))).collect();
    let mean = run("statistics", "spacing=0.1 bounds=0,1,0,1,0,0", &frames, None);
    // About a plain mean, the shear alone would add 0.083 to the first.
    for (component, exact) in [(0, 0.04), (1, 0.02), (3, -0.02)] {
        let found = values(&mean, "reynolds_stress").iter().skip(component).step_by(6).sum::<f64>() / 121.0;
        assert!((found / exact - 1.0).abs() < 0.03, "{found} is not {exact}");
    }
    let miss = |(node, place): (usize, &[f64; 3])| {
        ((values(&mean, "velocity")[3 * node] - 10.0 * place[1]) / values(&mean, "standard_error")[3 * node]).powi(2)
    };
    let spread = (points(&mean).iter().enumerate().map(miss).sum::<f64>() / 121.0).sqrt();
    assert!((0.75..1.15).contains(&spread), "{spread}");
    assert_eq!(values(&mean, "sample_count").iter().sum::<f64>(), 30_000.0);
}

#[test]
fn tracks_are_binned_over_their_record() {
    let mut rng = StdRng::seed_from_u64(4);
    let starts: Vec<[f64; 3]> = (0..400).map(|_| rng.random()).collect();
    let rows = || {
        starts.iter().enumerate().flat_map(|(id, &start)| (0..9).map(move |step| (id, start, 0.01 * f64::from(step))))
    };
    let places: Vec<f64> = rows().flat_map(|(_, [x, y, z], time)| [x + time * y, y, z]).collect();
    let tracks = Dataset::new(Mesh::Poly { points: places.into(), cells: Arc::default() })
        .with(Array::new("track_id", 1, rows().map(|row| row.0 as f64).collect::<Vec<_>>()))
        .with(Array::new("time", 1, rows().map(|row| row.2).collect::<Vec<_>>()));
    let mean = run("statistics", "spacing=0.4 bounds=0.1,0.9,0.1,0.9,0.1,0.9", &[tracks], None);
    assert!(relative_error(&mean, "velocity", |[_, y, _]| [y, 0.0, 0.0]) < 1e-6);
}

#[test]
fn tracks_with_clocks_of_their_own_count_once_a_step() {
    let mut rng = StdRng::seed_from_u64(5);
    let starts: Vec<[f64; 3]> = (0..300).map(|_| rng.random()).collect();
    let rows = || (0..300).flat_map(|id| (0..9).map(move |step| (id, f64::from(step))));
    let places: Vec<f64> = rows().flat_map(|(id, step)| [starts[id][0] + 1e-3 * step, starts[id][1], 0.0]).collect();
    let tracks = Dataset::new(Mesh::Poly { points: places.into(), cells: Arc::default() })
        .with(Array::new("track_id", 1, rows().map(|(id, _)| id as f64).collect::<Vec<_>>()))
        .with(Array::new("time", 1, rows().map(|(id, step)| step + starts[id][2]).collect::<Vec<_>>()));
    let samples: f64 = values(&run("statistics", "spacing=0.25", &[tracks], None), "sample_count").iter().sum();
    assert!((7.5..=9.0).contains(&(samples / 300.0)), "{samples}");
}

#[test]
fn the_bound_holds_for_the_pressure_filter_and_its_worst_error_reaches_it() {
    let grid = image([41, 21, 1], [0.0; 3], [2.0, 1.0, 0.0]);
    let bound = run("error-bound", "gradient-error=1", std::slice::from_ref(&grid), None)
        .number("pressure_error_bound")
        .unwrap();
    let caused = |error: &dyn Fn([f64; 3]) -> [f64; 3]| {
        let field = run("pressure", "density=1", &[sampled(grid.clone(), "pressure_gradient", error)], None);
        let weights =
            points(&grid).into_iter().map(|[x, y, _]| [x / 2.0, y].map(|s| if s % 1.0 == 0.0 { 0.5 } else { 1.0 }));
        (values(&field, "pressure").iter().zip(weights).map(|(p, [a, b])| a * b * p * p).sum::<f64>() / 800.0).sqrt()
    };
    let worst = caused(&|[x, _, _]| [2f64.sqrt() * (0.5 * PI * x).sin(), 0.0, 0.0]);
    assert!((0.995 * bound..=bound).contains(&worst), "{worst} {bound}");
    assert!(caused(&|_| [0.8, 0.6, 0.0]) < bound);
}

#[test]
fn a_plan_ranks_the_layouts_of_a_box() {
    let (outputs, log) =
        apply("error-bound", "size=4,1 source-error=1 dirichlet-error=0.1 dirichlet=all", &[], None).unwrap();
    let gain = 1.0 / (PI * PI * (1.0 + 1.0 / 16.0));
    assert!((outputs[0].number("source_share").unwrap() - gain / (gain + 0.1)).abs() < 0.002, "{log}");
    let bounds = values(&outputs[1], "pressure_error_bound");
    assert!(bounds.is_sorted() && (bounds[bounds.len() - 1] / (64.0 / (PI * PI) + 0.1) - 1.0).abs() < 0.002);
    assert_eq!(values(&outputs[1], "dirichlet_faces_y")[..2], [2.0, 2.0]);
}

#[test]
fn unusable_input_is_refused_with_its_cause() {
    let cloud = outline(&[[0.0, 0.0], [1.0, 0.0]], &[0, 1]).with(Array::new("velocity", 3, vec![0.0; 6]));
    let (blank, point) = (square(5, |_| [NAN; 3]), square(1, vortices));
    for (filter, settings, frames, cause) in [
        ("clean", "", vec![blank.clone()], "no valid vector"),
        ("clean", "", vec![cloud.clone()], "with grid"),
        ("statistics", "", vec![square(5, vortices)], "two frames or more"),
        ("statistics", "", vec![at(0.0, square(5, vortices)), at(1.0, square(6, vortices))], "one grid"),
        ("statistics", "", vec![at(0.0, blank.clone()), at(1.0, blank.clone())], "valid samples"),
        ("error-bound", "", vec![blank], "no valid vector"),
        ("error-bound", "", vec![point.clone()], "neighbouring nodes"),
        ("error-bound", "", vec![cloud], "with grid"),
        ("error-bound", "size=1,2", vec![point.clone()], "either"),
    ] {
        let message = apply(filter, settings, &[("input", &frames)], None).unwrap_err().to_string();
        assert!(message.contains(cause), "{filter}: {message}");
    }
    assert_eq!(values(&run("clean", "smooth=true", &[point], None), "replaced"), [0.0]);
}
