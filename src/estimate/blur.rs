//! Local means over the fluid, which never reach across a wall or a hole.

use rayon::prelude::*;

use crate::fluid::{FluidGrid, Linear};
use crate::numerics::vector::BLOCK;

/// Local means with about Gaussian weights, whose standard deviation is `width` nodes. The cost grows as its square.
pub(crate) fn blurred<T: Linear>(grid: &FluidGrid, mut values: Vec<T>, width: f64) -> Vec<T> {
    let share = 1.0 / (2 * grid.lattice().active_axes().len() + 1) as f64;
    for _ in 0..(0.5 * width * width / share).ceil() as usize {
        let mean = |node: usize| {
            let add = |(sum, own): (T, f64), (_, other): (usize, usize)| (sum + values[other] * share, own - share);
            let (sum, own) = grid.neighbours(node).fold((T::default(), 1.0), add);
            sum + values[node] * own
        };
        values = (0..values.len()).into_par_iter().with_min_len(BLOCK).map(mean).collect();
    }
    values
}
