//! Eddies in a fast stream: along pseudo-tracks, and from one frame.

use super::measurement::{at_time, measured, true_over_claimed};
use super::*;

const STREAM: f64 = 6.0;

/// The cells, in a stream that carries them four spacings a frame.
fn frame(time: f64, noise: f64, seed: u64) -> Dataset {
    let flow = |[x, y, z]: [f64; 3]| {
        let [u, v, w] = cells([x - STREAM * time, y, z]);
        [u + STREAM, v, w]
    };
    at_time(time, measured(image([81, 41, 1], [0.0; 3], [4.0, 2.0, 0.0]), flow, noise, seed))
}

fn pressure_at_zero(frames: &[Dataset], settings: &str) -> (Dataset, String) {
    let (mut results, log) =
        apply("pressure", &format!("density=1 {settings}"), &[("input", frames)], Some(0.0)).unwrap();
    (results.remove(0), log)
}

#[test]
fn pseudo_tracks_beat_differences_at_fixed_points() {
    for noise in [0.0, 0.02] {
        let frames: Vec<Dataset> = (0..9).map(|n| frame((n as f64 - 4.0) / 30.0, noise, n)).collect();
        let error = |settings| relative_error(&pressure_at_zero(&frames, settings).0, "pressure", cells_pressure);
        assert!(error("") < 0.3 * error("time-window=3"), "noise {noise}: {} {}", error(""), error("time-window=3"));
        let (result, log) = pressure_at_zero(&frames, "error-bar=true");
        let ratio = true_over_claimed(&result, cells_pressure);
        assert!((0.3..2.0).contains(&ratio) && !log.contains("warning"), "noise {noise}: {ratio}\n{log}");
    }
}

#[test]
fn one_frame_is_warned_of_as_steady_and_right_as_a_snapshot() {
    let lone = [frame(0.0, 0.005, 1)];
    assert!(pressure_at_zero(&lone, "").1.contains("source=snapshot"));
    let mean = [sampled(lone[0].clone(), "velocity", |_| [STREAM, 0.0, 0.0])];
    let given = apply("pressure", "density=1", &[("input", &lone), ("mean", &mean)], None).unwrap().0.remove(0);
    for result in [given, pressure_at_zero(&lone, "source=snapshot").0] {
        assert!(relative_error(&result, "pressure", cells_pressure) < 0.05);
    }
    let elsewhere = [sampled(plane(9), "velocity", cells)];
    let refused = apply("pressure", "density=1", &[("input", &lone), ("mean", &elsewhere)], None);
    assert!(refused.unwrap_err().to_string().contains("another grid"));
}

#[test]
fn uncorrelated_frames_are_taken_as_snapshots() {
    let phases = [0.0, 0.9, 0.3, 1.5, 0.5, 1.2, 1.8, 0.7, 1.3, 0.2, 1.0, 1.7];
    let frames: Vec<Dataset> = (0..12).map(|n| at_time(n as f64, frame(phases[n] / STREAM, 0.005, n as u64))).collect();
    let (result, log) = pressure_at_zero(&frames, "");
    assert!(log.contains("taken as snapshots") && result.text("pressure_source") == Some("snapshot"), "{log}");
}

#[test]
fn a_snapshot_in_a_volume_gives_the_pressure_of_a_passing_vortex_blob() {
    // Hill's spherical vortex is steady in its own frame, and this stream is much faster than that frame.
    let hill = |[x, y, z]: [f64; 3]| {
        let square = x * x + y * y + z * z;
        let (along, across) = match square < 1.0 {
            true => (1.0 + 1.5 * (1.0 - square - y * y - z * z), 1.5 * x),
            false => ((3.0 * x * x - square) / (2.0 * square.powf(2.5)), 1.5 * x / square.powf(2.5)),
        };
        [along, across * y, across * z]
    };
    let pressure = |at @ [x, y, z]: [f64; 3]| {
        let [u, v, w] = hill(at);
        let inside = (1.0 - x * x - y * y - z * z).max(0.0);
        [-0.5 * ((u - 1.0).powi(2) + v * v + w * w) - 7.5 * 0.75 * (y * y + z * z) * inside]
    };
    let data = sampled(image([33; 3], [-2.0; 3], [2.0; 3]), "velocity", |x| [hill(x)[0], hill(x)[1] + 8.0, hill(x)[2]]);
    let error = relative_error(&solved(&data, "source=snapshot"), "pressure", pressure);
    assert!(error < 0.15, "{error}");
}
