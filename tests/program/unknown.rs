//! What the data do not tell is NaN, and never a plausible number.

use std::sync::Arc;

use barotrace::{Array, Dataset, Mesh};
use rand::rngs::StdRng;
use rand::{RngExt, SeedableRng};

use crate::support::{apply, largest, sampled, values};

fn cloud(places: &[[f64; 2]]) -> Dataset {
    let points: Vec<f64> = places.iter().flat_map(|&[x, y]| [x, y, 0.0]).collect();
    Dataset::new(Mesh::Poly { points: points.into(), cells: Arc::default() })
}

#[test]
fn a_grid_that_cannot_be_checked_claims_no_accuracy() {
    let mut random = StdRng::seed_from_u64(1);
    let places: Vec<[f64; 2]> =
        (0..121).map(|n| [n % 11, n / 11].map(|i| 0.1 * f64::from(i) + random.random_range(-0.01..0.01))).collect();
    let noise: Vec<f64> = (0..242).map(|_| random.random_range(-1.0..1.0)).collect();
    let input = [cloud(&places).with(Array::new("velocity", 2, noise))];
    let (outputs, log) = apply("grid", "radius=0.075 ghosts=keep", &[("input", &input)], None).unwrap();
    assert!(
        outputs[0].number("velocity_held_out_error").unwrap().is_nan() && log.contains("cannot be checked"),
        "{log}"
    );
}

#[test]
fn a_bins_fit_is_not_carried_past_its_samples() {
    // The bin of the middle node, at 0.5, reaches from 0.25 to 0.75. Each flow is fastest at the edge of its samples.
    type Edge = fn(f64, f64) -> f64;
    let edges: [Edge; 3] = [|x, _| x - 0.4, |x, _| x - 0.47, |x, y| x + y - 0.85];
    let mut random = StdRng::seed_from_u64(2);
    for beyond in edges {
        let frame = |time: u32| {
            let places = (0..3000).map(|_| [(); 2].map(|()| random.random_range(0.0..1.0)));
            let places: Vec<[f64; 2]> = places.filter(|&[x, y]| beyond(x, y) < 0.0).collect();
            let mut frame = sampled(cloud(&places), "velocity", |[x, y, _]| [1.0 + beyond(x, y), 0.0, 0.0]);
            frame.time = Some(time.into());
            frame
        };
        let frames: Vec<Dataset> = (0..4).map(frame).collect();
        let (outputs, _) = apply("statistics", "spacing=0.5 bounds=0,1,0,1", &[("input", &frames)], None).unwrap();
        let speeds: Vec<f64> = values(&outputs[0], "velocity").iter().step_by(3).copied().collect();
        assert!(speeds[4].is_nan() && values(&outputs[0], "sample_count")[4] > 100.0, "{speeds:?}");
        assert!(largest([0, 3].map(|node| (speeds[node] - 1.0 - beyond(0.0, (node / 3) as f64 / 2.0)).abs())) < 1e-9);
    }
}
