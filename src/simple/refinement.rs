//! The grid that the flow is solved on: the measurement's, with its cells divided and a margin around it.

use crate::data::names::Quantity;
use crate::data::{Array, Dataset, Lattice, Mesh, Storage};
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Refinement {
    /// The parts that each cell is divided into along each axis.
    pub factor: usize,
    /// The measurement's cells added on every side.
    pub margin: usize,
}

impl Refinement {
    const NONE: Self = Self { factor: 1, margin: 0 };

    /// The number of nodes, as a float because an absurd request must not overflow.
    pub(super) fn node_count(self, coarse: &Lattice) -> f64 {
        let along = |count: usize| if count > 1 { (count - 1 + 2 * self.margin) * self.factor + 1 } else { count };
        coarse.dims().iter().map(|&count| along(count) as f64).product()
    }

    pub fn lattice(self, coarse: &Lattice) -> Result<Lattice> {
        Lattice::new(coarse.axes().each_ref().map(|axis| self.axis(axis)))
    }

    fn axis(self, coarse: &[f64]) -> Vec<f64> {
        let count = coarse.len();
        if count < 2 {
            return coarse.to_vec();
        }
        let (first, last) = (coarse[0], coarse[count - 1]);
        let before = (1..=self.margin).rev().map(|n| first - n as f64 * (coarse[1] - first));
        let after = (1..=self.margin).map(|n| last + n as f64 * (last - coarse[count - 2]));
        let wide: Vec<f64> = before.chain(coarse.iter().copied()).chain(after).collect();
        let parts = |pair: &[f64]| {
            let start = pair[0];
            let step = (pair[1] - start) / self.factor as f64;
            (0..self.factor).map(move |part| start + part as f64 * step)
        };
        wide.windows(2).flat_map(parts).chain(wide.last().copied()).collect()
    }

    /// The node of the fine lattice that lies on one of the coarse.
    pub(super) fn fine_node(self, coarse: &Lattice, fine: &Lattice, node: usize) -> usize {
        let index = coarse.indices(node);
        let dims = coarse.dims();
        fine.node([0, 1, 2].map(|a| if dims[a] > 1 { (index[a] + self.margin) * self.factor } else { 0 }))
    }

    /// A dataset on the fine lattice. Its cell arrays become point arrays if the grid changes.
    pub(super) fn dataset(self, data: &Dataset, coarse: &Lattice, fine: &Lattice) -> Dataset {
        if self == Self::NONE {
            return data.clone();
        }
        let at_points = |array: &Array| {
            let any = Quantity { name: "", aliases: &[], components: array.components };
            data.require(any, Some(&array.name)).ok()
        };
        let arrays = data.point_data.iter().chain(data.cell_data.iter()).filter_map(at_points);
        Dataset {
            point_data: arrays.map(|array| self.array(&array, coarse, fine)).collect(),
            fields: data.fields.clone(),
            time: data.time,
            ..Dataset::new(self.mesh(&data.mesh, fine.clone()))
        }
    }

    /// A fine lattice as a mesh of the measurement's type.
    pub fn mesh(self, coarse: &Mesh, fine: Lattice) -> Mesh {
        if matches!(coarse, Mesh::Image(_)) { Mesh::Image(fine) } else { Mesh::Rectilinear(fine) }
    }

    /// An array interpolated linearly, with NaN in the margin and beside a NaN. Whole numbers take the nearest value.
    pub(super) fn array(self, array: &Array, coarse: &Lattice, fine: &Lattice) -> Array {
        if self == Self::NONE {
            return array.clone();
        }
        let width = array.components;
        let is_whole = matches!(array.storage, Storage::Int64 | Storage::UInt8);
        let mut values = vec![if is_whole { 0.0 } else { f64::NAN }; fine.len() * width];
        for (node, tuple) in values.chunks_mut(width).enumerate() {
            let Some(corners) = coarse.corners_around(fine.point(node)) else { continue };
            let nearest = corners.into_iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(corner, _)| corner);
            for (component, value) in tuple.iter_mut().enumerate() {
                let at = |corner: usize| array.values[corner * width + component];
                let terms = corners.iter().filter(|(_, weight)| *weight > 1e-9);
                *value = if is_whole { at(nearest) } else { terms.map(|&(corner, weight)| weight * at(corner)).sum() };
            }
        }
        Array { values: values.into(), ..array.clone() }
    }
}
