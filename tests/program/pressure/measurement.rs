//! Flows as PIV gives them: averaged over windows that overlap by half, with the noise of such windows.

use rand::SeedableRng;
use rand::rngs::StdRng;
use rand_distr::{Distribution, StandardNormal};

use super::*;
use crate::support::points;

/// A plane's vectors, each the mean of the flow over two spacings where that has a value, with noise of this deviation.
pub fn measured(grid: Dataset, flow: impl Fn([f64; 3]) -> [f64; 3], noise: f64, seed: u64) -> Dataset {
    let Mesh::Image(lattice) = &grid.mesh else { panic!("PIV is on an image grid") };
    let [width, height, _] = lattice.dims();
    let spacing = lattice.axes()[0][1] - lattice.axes()[0][0];
    let mut rng = StdRng::seed_from_u64(seed);
    let cells: Vec<f64> = (0..2 * (width + 1) * (height + 1)).map(|_| StandardNormal.sample(&mut rng)).collect();
    let vector = |(node, [x, y, z]): (usize, [f64; 3])| {
        let offset = |n: u32| spacing * (f64::from(n) - 2.5) / 3.0;
        let window = (0..36).map(|n| flow([x + offset(n % 6), y + offset(n / 6), z])).filter(|u| u[0].is_finite());
        let window: Vec<[f64; 3]> = window.collect();
        let first = node + node / width;
        let error =
            |c: usize| [0, 1, width + 1, width + 2].iter().map(|step| cells[2 * (first + step) + c]).sum::<f64>() / 2.0;
        let mean = |c: usize| window.iter().map(|u| u[c]).sum::<f64>() / window.len() as f64 + 0.0 * flow([x, y, z])[0];
        [mean(0) + noise * error(0), mean(1) + noise * error(1), 0.0]
    };
    let velocity: Vec<f64> = points(&grid).into_iter().enumerate().flat_map(vector).collect();
    grid.with(barotrace::Array::new("velocity", 3, velocity))
}

pub fn at_time(time: f64, mut frame: Dataset) -> Dataset {
    frame.time = Some(time);
    frame
}

/// The r.m.s. error of the pressure over its r.m.s. error bar.
pub fn true_over_claimed(result: &Dataset, truth: impl Fn([f64; 3]) -> [f64; 1]) -> f64 {
    let misses = points(result).into_iter().zip(values(result, "pressure")).map(|(x, pressure)| pressure - truth(x)[0]);
    let misses: Vec<f64> = misses.filter(|miss| miss.is_finite()).collect();
    let mean = misses.iter().sum::<f64>() / misses.len() as f64;
    let variance = misses.iter().map(|miss| (miss - mean).powi(2)).sum::<f64>() / misses.len() as f64;
    variance.sqrt() / result.number("pressure_error").unwrap()
}
