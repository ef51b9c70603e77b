//! Integrals and gradients over the cells of any mesh, by Gauss's theorem on each cell.

use std::borrow::Cow;
use std::sync::Arc;

use glam::{DMat3, DVec3};

use crate::data::{CellKind, Cells, Mesh};
use crate::error::{Error, Result};
use crate::geometry::{outer, plane_of};
use crate::numerics::neighbours::Neighbours;

/// Faces that cancel to this share of their area are shared, and nodes this share of a cell apart are one.
const ROUNDING: f64 = 1e-3;

/// A mesh's cells of its own dimension, joined across any seam of repeated nodes.
pub(super) struct Elements<'a> {
    pub points: Cow<'a, [DVec3]>,
    cells: Arc<Cells>,
    /// The axis normal to a planar mesh.
    pub plane: Option<usize>,
    /// For each node, half the diagonal of its largest cell; zero if it is in none.
    pub reaches: Vec<f64>,
    pub is_on_boundary: Vec<bool>,
}

pub(super) struct Element<'a> {
    pub corners: &'a [usize],
    /// The integral of a field's gradient over the cell is the sum of these, each times the value at its corner.
    pub weights: Vec<DVec3>,
    /// An area in a plane.
    pub volume: f64,
    pub centre: DVec3,
}

impl<'a> Elements<'a> {
    pub fn new(mesh: &'a Mesh) -> Result<Self> {
        let mut elements = Self {
            points: mesh.points(),
            cells: mesh.cells(),
            plane: plane_of(mesh.bounds()),
            reaches: Vec::new(),
            is_on_boundary: Vec::new(),
        };
        if elements.corners().next().is_none() {
            return Err(Error::input(format!(
                "the input is {} with no cells that fill a plane or a volume: put it on a grid first",
                mesh.description()
            )));
        }
        elements.survey();
        if mesh.lattice().is_none() {
            elements.close_seams();
            elements.survey();
        }
        Ok(elements)
    }

    fn filling(&self) -> impl Iterator<Item = (CellKind, &[usize])> {
        self.cells.iter().filter(|(kind, corners)| match self.plane {
            Some(_) => corners.len() >= 3 && POLYGONS.contains(kind),
            None => faces_of(*kind).iter().copied().flatten().max().is_some_and(|last| last + 1 == corners.len()),
        })
    }

    pub fn corners(&self) -> impl Iterator<Item = &[usize]> {
        self.filling().map(|cell| cell.1)
    }

    /// The cells whose corners are wanted.
    pub fn those(&self, is_wanted: impl Fn(&[usize]) -> bool) -> impl Iterator<Item = Element<'_>> {
        self.filling().filter(move |cell| is_wanted(cell.1)).map(|(kind, corners)| self.element(kind, corners))
    }

    fn element<'b>(&self, kind: CellKind, corners: &'b [usize]) -> Element<'b> {
        let count = corners.len();
        let centre = corners.iter().map(|&corner| self.points[corner]).sum::<DVec3>() / count as f64;
        let at = |corner: usize| self.points[corners[corner]] - centre;
        let mut weights = vec![DVec3::ZERO; count];
        let mut share = |face: &[usize], area: DVec3| {
            face.iter().for_each(|&corner| weights[corner] += area / face.len() as f64);
        };
        match self.plane {
            Some(axis) => {
                let round = |k: usize| if kind == CellKind::PIXEL { [0, 1, 3, 2][k % 4] } else { k % count };
                for [a, b] in (0..count).map(|k| [round(k), round(k + 1)]) {
                    share(&[a, b], (at(b) - at(a)).cross(DVec3::AXES[axis]));
                }
            }
            None => {
                for &face in faces_of(kind) {
                    // Half the cross product of the diagonals, of which a triangle's are two of its sides.
                    share(face, 0.5 * (at(face[2]) - at(face[0])).cross(at(face[face.len() - 1]) - at(face[1])));
                }
            }
        }
        let dimension = if self.plane.is_some() { 2.0 } else { 3.0 };
        let volume = (0..count).map(|corner| weights[corner].dot(at(corner))).sum::<f64>() / dimension;
        // A cell's corners may run either way round.
        weights.iter_mut().for_each(|weight| *weight *= volume.signum());
        Element { corners, weights, volume: volume.abs(), centre }
    }

    /// Finds each node's reach, and whether the faces around it fail to cancel, as on the boundary.
    fn survey(&mut self) {
        let count = self.points.len();
        let mut reaches = vec![0.0f64; count];
        let mut net_areas = vec![DVec3::ZERO; count];
        let mut gross_areas = vec![0.0; count];
        for Element { corners, weights, centre, .. } in self.those(|_| true) {
            let reach = corners.iter().map(|&corner| self.points[corner].distance(centre)).fold(0.0, f64::max);
            for (&corner, weight) in corners.iter().zip(weights) {
                reaches[corner] = reaches[corner].max(reach);
                net_areas[corner] += weight;
                gross_areas[corner] += weight.length();
            }
        }
        self.is_on_boundary =
            net_areas.iter().zip(gross_areas).map(|(net, gross)| net.length() > ROUNDING * gross).collect();
        self.reaches = reaches;
    }

    /// Makes the cells use the first of any boundary nodes that coincide.
    fn close_seams(&mut self) {
        let count = self.points.len();
        let on_boundary = |node: usize| if self.is_on_boundary[node] { self.points[node] } else { DVec3::NAN };
        let tree = Neighbours::new(&(0..count).map(on_boundary).collect::<Vec<_>>());
        let mut first: Vec<usize> = (0..count).collect();
        for node in (0..count).filter(|&node| self.is_on_boundary[node]) {
            let radius = ROUNDING * self.reaches[node];
            tree.within(self.points[node], radius, |twin| first[node] = first[node].min(twin.index));
        }
        let mut cells = Cells::default();
        self.filling().for_each(|(kind, corners)| cells.push(kind, corners.iter().map(|&corner| first[corner])));
        self.cells = Arc::new(cells);
    }

    /// The mean Jacobian over the cells around each node that have all their values; NaN where none has.
    pub fn jacobians(&self, vectors: &[DVec3]) -> Vec<DMat3> {
        let mut sums = vec![(DMat3::ZERO, 0.0); vectors.len()];
        for cell in self.those(|corners| corners.iter().all(|&corner| vectors[corner].is_finite())) {
            let pairs = cell.corners.iter().zip(&cell.weights);
            let integral: DMat3 = pairs.map(|(&corner, &weight)| outer(vectors[corner], weight)).sum();
            for &corner in cell.corners {
                sums[corner] = (sums[corner].0 + integral, sums[corner].1 + cell.volume);
            }
        }
        sums.into_iter().map(|(integral, volume)| integral / volume).collect()
    }

    /// The divergence of a symmetric tensor.
    pub fn divergences(&self, tensors: &[DMat3]) -> Vec<DVec3> {
        let mut sums = vec![DVec3::ZERO; tensors.len()];
        for axis in (0..3).filter(|&axis| Some(axis) != self.plane) {
            let fluxes: Vec<DVec3> = tensors.iter().map(|tensor| tensor.col(axis)).collect();
            sums.iter_mut().zip(self.jacobians(&fluxes)).for_each(|(sum, jacobian)| *sum += jacobian.col(axis));
        }
        sums
    }
}

const POLYGONS: [CellKind; 4] = [CellKind::TRIANGLE, CellKind::QUAD, CellKind::PIXEL, CellKind::POLYGON];

/// A solid cell's faces, all running the same way round.
fn faces_of(kind: CellKind) -> &'static [&'static [usize]] {
    match kind {
        CellKind::TETRA => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
        CellKind::PYRAMID => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
        CellKind::WEDGE => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
        CellKind::HEXAHEDRON => {
            &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]]
        }
        CellKind::VOXEL => &[&[0, 2, 3, 1], &[4, 5, 7, 6], &[0, 1, 5, 4], &[1, 3, 7, 5], &[3, 2, 6, 7], &[2, 0, 4, 6]],
        _ => &[],
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Buffer;

    #[test]
    fn every_solid_cell_has_its_volume_and_the_gradient_of_a_linear_field() {
        let skew = DMat3::from_cols_array(&[1.0, 0.2, 0.0, -0.3, -2.0, 0.1, 0.4, 0.0, 1.5]);
        let cube = (0..8).map(|k| skew * DVec3::from([k & 1, k >> 1 & 1, k >> 2].map(f64::from)));
        let points = Buffer::from_vectors(cube.collect());
        let shapes: [(CellKind, &[usize], f64); 5] = [
            (CellKind::TETRA, &[0, 1, 2, 4], 1.0 / 6.0),
            (CellKind::PYRAMID, &[0, 1, 3, 2, 4], 1.0 / 3.0),
            (CellKind::WEDGE, &[0, 1, 2, 4, 5, 6], 0.5),
            (CellKind::HEXAHEDRON, &[0, 1, 3, 2, 4, 5, 7, 6], 1.0),
            (CellKind::VOXEL, &[0, 1, 2, 3, 4, 5, 6, 7], 1.0),
        ];
        for (kind, corners, share) in shapes {
            let mut cells = Cells::default();
            cells.push(kind, corners.iter().copied());
            let mesh = Mesh::Unstructured { points: points.clone(), cells: Arc::new(cells) };
            let elements = Elements::new(&mesh).unwrap();
            let volume = elements.those(|_| true).next().unwrap().volume;
            assert!((volume - share * skew.determinant().abs()).abs() < 1e-12, "{kind:?}");
            assert!(elements.jacobians(&elements.points)[0].abs_diff_eq(DMat3::IDENTITY, 1e-12), "{kind:?}");
        }
    }
}
