//! Local means over the fluid, which never reach across a wall or a hole.

use std::ops::{Add, Mul};

use glam::Vec4;
use rayon::prelude::*;

use crate::fluid::{FluidGrid, Linear, along_lines};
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
    let counted = |value: f64| if value.is_finite() { [value, 1.0] } else { [0.0; 2] };
    let mut sums: Vec<[f64; 2]> = values.into_iter().map(counted).collect();
    spread(grid, &mut sums, decay(width));
    sums.into_iter().map(|[sum, count]| sum / count).collect()
}

/// Four such means of energies for the cost of one, in single precision. They mean nothing where no value is in reach.
pub(crate) struct LocalEnergies(Vec<[Vec4; 2]>);

impl LocalEnergies {
    /// Keeps the sums far from any value out of the subnormal numbers, which some processors are very slow with.
    const LEAST: Vec4 = Vec4::splat(1e-36);

    /// `energies` come with their nodes.
    pub fn new(grid: &FluidGrid, energies: impl IntoIterator<Item = (usize, Vec4)>, widths: [f64; 4]) -> Self {
        let mut sums = vec![[Self::LEAST; 2]; grid.is_fluid().len()];
        for (node, energy) in energies {
            let counted = |value: Vec4| Vec4::select(energy.is_finite_mask(), value, Vec4::ZERO) + Self::LEAST;
            sums[node] = [counted(energy), counted(Vec4::ONE)];
        }
        spread(grid, &mut sums, Vec4::from(widths.map(|width| decay(width) as f32)));
        Self(sums)
    }

    #[inline]
    pub fn at(&self, node: usize) -> Vec4 {
        let [sum, count] = self.0[node];
        sum / count
    }
}

/// The factor by which the weights fall from node to node.
fn decay(width: f64) -> f64 {
    1.0 + (1.0 - (1.0 + 2.0 * width * width).sqrt()) / (width * width)
}

/// Passes each node's sum and count on to all in reach.
fn spread<T: Copy + Send + Sync + Add<Output = T> + Mul<Output = T>>(grid: &FluidGrid, sums: &mut [[T; 2]], decay: T) {
    let joined = move |own: [T; 2], other: [T; 2]| [own[0] + decay * other[0], own[1] + decay * other[1]];
    for axis in grid.lattice().active_axes() {
        along_lines(grid.lattice(), axis, sums, move |lines, sums| {
            lines.forward(|node| {
                if grid.joins(lines.first + node, axis)[0] {
                    sums[node] = joined(sums[node], sums[node - lines.stride]);
                }
            });
            lines.backward(|node| {
                if grid.joins(lines.first + node, axis)[1] {
                    sums[node] = joined(sums[node], sums[node + lines.stride]);
                }
            });
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Lattice;
    use crate::numerics::random_values;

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

    #[test]
    fn four_energies_have_the_means_that_each_has_alone() {
        let lattice = Lattice::uniform([13, 9, 3], [0.0; 3], [1.0; 3]).unwrap();
        let random = random_values(5 * lattice.len(), 1);
        let draws = random.as_chunks::<5>().0;
        let grid = FluidGrid::new(&lattice, &draws.iter().map(|draw| draw[4] > -0.8).collect::<Vec<_>>(), None);
        // A quarter of the values are missing.
        let energy = |node: usize, lane: usize| (draws[node][lane] + 0.5).sqrt();
        let widths = [1.0, 2.0, 3.0, 9.0];
        let all = (0..lattice.len()).map(|node| (node, Vec4::from([0, 1, 2, 3].map(|lane| energy(node, lane) as f32))));
        let together = LocalEnergies::new(&grid, all, widths);
        for (lane, width) in widths.into_iter().enumerate() {
            let alone = local_means(&grid, (0..lattice.len()).map(|node| energy(node, lane)), width);
            for (node, mean) in alone.into_iter().enumerate().filter(|(_, mean)| mean.is_finite()) {
                assert!((f64::from(together.at(node)[lane]) - mean).abs() < 1e-5);
            }
        }
    }
}
