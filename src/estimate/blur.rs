//! Local means over the fluid, which never reach across a wall or a hole.

use glam::DVec2;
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

/// Local means of the finite values, with weights that fall exponentially and have the standard deviation `width`.
/// The cost does not grow with the width. NaN where no value is in reach.
pub(crate) fn local_means(grid: &FluidGrid, values: impl IntoIterator<Item = f64>, width: f64) -> Vec<f64> {
    let decay = 1.0 + (1.0 - (1.0 + 2.0 * width * width).sqrt()) / (width * width);
    let counted = |value: f64| if value.is_finite() { DVec2::new(value, 1.0) } else { DVec2::ZERO };
    let mut sums: Vec<DVec2> = values.into_iter().map(counted).collect();
    for axis in grid.lattice().active_axes() {
        let stride = grid.lattice().strides()[axis];
        for node in stride..sums.len() {
            if grid.joins(node, axis)[0] {
                sums[node] = sums[node] + decay * sums[node - stride];
            }
        }
        for node in (0..sums.len() - stride).rev() {
            if grid.joins(node, axis)[1] {
                sums[node] = sums[node] + decay * sums[node + stride];
            }
        }
    }
    sums.into_iter().map(|sum| sum.x / sum.y).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Lattice;

    #[test]
    fn both_means_spread_a_point_by_their_width() {
        let lattice = Lattice::uniform([121, 1, 1], [-60.0, 0.0, 0.0], [1.0; 3]).unwrap();
        let grid = FluidGrid::new(&lattice, &[true; 121], None);
        let point: Vec<f64> = (0..121).map(|node| f64::from(node == 60)).collect();
        for spread in [blurred(&grid, point.clone(), 4.0), local_means(&grid, point.clone(), 4.0)] {
            let variance: f64 = (0..121).map(|node| spread[node] * lattice.point(node).x.powi(2)).sum();
            assert!((variance - 16.0).abs() < 0.1, "{variance}");
        }
    }
}
