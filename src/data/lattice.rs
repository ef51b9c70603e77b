//! A grid whose nodes are the products of three lists of coordinates.

use std::ops::Range;

use glam::DVec3;

use crate::error::{Error, Result};

/// Nodes at every combination of ascending x, y and z coordinates, with x running fastest.
#[derive(Clone, Debug, PartialEq)]
pub struct Lattice {
    axes: [Vec<f64>; 3],
}

impl Lattice {
    /// A lattice from its coordinates, which must ascend.
    pub fn new(axes: [Vec<f64>; 3]) -> Result<Self> {
        for (axis, name) in axes.iter().zip(["x", "y", "z"]) {
            if !(axis.iter().all(|value| value.is_finite()) && axis.windows(2).all(|pair| pair[0] < pair[1])) {
                return Err(Error::input(format!(
                    "the grid's {name} coordinates must be finite, distinct and ascending"
                )));
            }
        }
        Ok(Self { axes })
    }

    /// An evenly spaced lattice.
    pub fn uniform(dims: [usize; 3], origin: [f64; 3], spacing: [f64; 3]) -> Result<Self> {
        Self::new([0, 1, 2].map(|axis| (0..dims[axis]).map(|i| origin[axis] + i as f64 * spacing[axis]).collect()))
    }

    /// The x, y and z coordinates.
    pub fn axes(&self) -> &[Vec<f64>; 3] {
        &self.axes
    }

    /// The number of nodes along each axis.
    pub fn dims(&self) -> [usize; 3] {
        self.axes.each_ref().map(Vec::len)
    }

    pub(crate) fn len(&self) -> usize {
        self.dims().iter().product()
    }

    /// The step in node number along each axis.
    pub(crate) fn strides(&self) -> [usize; 3] {
        let [nx, ny, _] = self.dims();
        [1, nx, nx * ny]
    }

    /// The axes with more than one node: two for a plane.
    pub(crate) fn active_axes(&self) -> Vec<usize> {
        (0..3).filter(|&axis| self.axes[axis].len() > 1).collect()
    }

    pub(crate) fn origin(&self) -> DVec3 {
        self.axes.each_ref().map(|axis| axis.first().copied().unwrap_or(0.0)).into()
    }

    /// The mean spacing along each axis; 1 where the grid is one node thick.
    pub(crate) fn spacing(&self) -> DVec3 {
        let mean = |axis: &Vec<f64>| match axis[..] {
            [first, .., last] => (last - first) / (axis.len() - 1) as f64,
            _ => 1.0,
        };
        self.axes.each_ref().map(mean).into()
    }

    /// The least of the mean spacings along the axes with more than one node.
    pub(crate) fn least_spacing(&self) -> f64 {
        self.active_axes().into_iter().map(|axis| self.spacing()[axis]).reduce(f64::min).unwrap_or(1.0)
    }

    /// Whether every axis is evenly spaced, up to rounding.
    pub(crate) fn is_uniform(&self) -> bool {
        let spacing = self.spacing();
        (0..3).all(|a| self.axes[a].windows(2).all(|pair| (pair[1] - pair[0] - spacing[a]).abs() <= 1e-7 * spacing[a]))
    }

    pub(crate) fn node(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.axes[0].len() * (j + self.axes[1].len() * k)
    }

    pub(crate) fn indices(&self, node: usize) -> [usize; 3] {
        let [nx, ny, _] = self.dims();
        [node % nx, node / nx % ny, node / (nx * ny)]
    }

    pub(crate) fn point(&self, node: usize) -> DVec3 {
        let [i, j, k] = self.indices(node);
        DVec3::new(self.axes[0][i], self.axes[1][j], self.axes[2][k])
    }

    pub(crate) fn points(&self) -> Vec<DVec3> {
        let [xs, ys, zs] = &self.axes;
        let mut points = Vec::with_capacity(self.len());
        for &z in zs {
            for &y in ys {
                points.extend(xs.iter().map(|&x| DVec3::new(x, y, z)));
            }
        }
        points
    }

    /// The distance to the next node on one side, 0 or 1; past the last node, that of the step before.
    pub(crate) fn step(&self, node: usize, axis: usize, side: usize) -> f64 {
        let coordinates = &self.axes[axis];
        let high = (self.indices(node)[axis] + side).clamp(1, coordinates.len() - 1);
        coordinates[high] - coordinates[high - 1]
    }

    /// The block of nodes up to `radius` away from one along each axis, itself included.
    pub(crate) fn nodes_around(&self, node: usize, radius: usize) -> impl Iterator<Item = usize> + use<> {
        self.rows_around(node, radius).flatten()
    }

    /// The same nodes, row by row.
    #[inline]
    pub(crate) fn rows_around(&self, node: usize, radius: usize) -> impl Iterator<Item = Range<usize>> + use<> {
        let index = self.indices(node);
        let dims = self.dims();
        let span = move |axis: usize| index[axis].saturating_sub(radius)..dims[axis].min(index[axis] + radius + 1);
        let Range { start, end } = span(0);
        let firsts = span(2).flat_map(move |k| span(1).map(move |j| dims[0] * (j + dims[1] * k)));
        firsts.map(move |first| first + start..first + end)
    }

    /// The corners of the cell that holds a point, with their weights for multilinear interpolation. An axis one node
    /// thick is ignored, and gives corners of zero weight. None outside the grid.
    pub(crate) fn corners_around(&self, point: DVec3) -> Option<[(usize, f64); 8]> {
        let mut corners = [(0, 1.0); 8];
        for (axis, stride) in self.strides().into_iter().enumerate() {
            let nodes = &self.axes[axis];
            let (low, step, share) = match nodes.len() {
                0 => return None,
                1 => (0, 0, 0.0),
                count => {
                    let low = nodes.partition_point(|&x| x <= point[axis]).clamp(1, count - 1) - 1;
                    (low, 1, (point[axis] - nodes[low]) / (nodes[low + 1] - nodes[low]))
                }
            };
            if !(-1e-6..=1.0 + 1e-6).contains(&share) {
                return None;
            }
            for (corner, (node, weight)) in corners.iter_mut().enumerate() {
                let is_high = corner >> axis & 1 == 1;
                *node += (low + if is_high { step } else { 0 }) * stride;
                *weight *= if is_high { share } else { 1.0 - share };
            }
        }
        Some(corners)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn interpolation_reproduces_position_on_a_stretched_plane() {
        let lattice = Lattice::new([vec![0.0, 1.0, 3.0], vec![5.0], vec![-1.0, 0.0, 0.5]]).unwrap();
        let corners = lattice.corners_around(DVec3::new(2.5, 7.0, -0.25)).unwrap();
        let position: DVec3 = corners.iter().map(|&(node, weight)| weight * lattice.point(node)).sum();
        assert!(position.abs_diff_eq(DVec3::new(2.5, 5.0, -0.25), 1e-14));
        assert!(lattice.corners_around(DVec3::new(3.1, 5.0, 0.0)).is_none());
    }

    #[test]
    fn descending_coordinates_are_refused() {
        assert!(
            Lattice::new([vec![0.0], vec![1.0, 0.0], vec![0.0]]).unwrap_err().to_string().contains("y coordinates")
        );
    }
}
