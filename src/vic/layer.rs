//! The vorticity of a boundary layer: a thin profile across the wall, times a field that is smooth along it.
//!
//! The field is carried by the cells (ImVIC+) or by the wall face of a fitted grid, with which it moves (ALE-VIC+).

use glam::DVec3;

use super::cells::{Cells, Vector};
use super::splines::{Field, Workspace};

/// A profile ends this many thicknesses from the wall.
pub(super) const REACH: f64 = 4.0;
/// The thin profile's thickness over the distance between particles, and the least that the cells can show.
const THIN_SHARE: f64 = 0.12;
const THINNEST: f64 = 0.5;
/// The thick profile's over the thin one's, which lets their sum take any thickness between.
const THICK_RATIO: f64 = 3.0;

/// The thicknesses of the two profiles for a distance between particles, in cells.
pub(super) fn thicknesses(distance: f64) -> [f64; 2] {
    let thin = (THIN_SHARE * distance).max(THINNEST);
    [thin, THICK_RATIO * thin]
}

/// The nodes that carry the smooth field.
pub(super) struct Carrier {
    pub dims: [usize; 3],
    /// The usual distance between nodes along each index, in cells.
    pub steps: DVec3,
    /// Where the nodes are, in cells; empty if they are the cells.
    pub places: Vec<DVec3>,
    /// The cells near the wall, each with a node that it takes a share of its value from.
    pub links: Vec<Link>,
}

#[derive(Clone, Copy)]
pub(super) struct Link {
    pub cell: u32,
    pub node: u32,
    pub weight: f32,
}

pub(super) struct Layer {
    pub fields: [Field; 3],
    dims: [usize; 3],
    places: Vec<DVec3>,
    links: Vec<Link>,
}

impl Layer {
    /// `distances` are those of the cells from the wall. They and the thickness are in cells.
    pub fn new(carrier: &Carrier, distances: &[f64], thickness: f64, fields: [Field; 3]) -> Self {
        let shaped = |link: &Link| {
            let height = distances[link.cell as usize] / thickness;
            let decay = (-height.abs()).exp() * (1.0 - (height / REACH).powi(2)).max(0.0).powi(2);
            // It goes on into the solid with the same slope, so that splines see no kink.
            let profile = if height < 0.0 { 2.0 - decay } else { decay };
            (profile > 0.0).then_some(Link { weight: 0.5 * profile as f32 * link.weight, ..*link })
        };
        Self {
            fields,
            dims: carrier.dims,
            places: carrier.places.clone(),
            links: carrier.links.iter().filter_map(shaped).collect(),
        }
    }

    /// Where a knot of the fields lies, in cells.
    pub fn place(&self, knot: DVec3) -> DVec3 {
        let [i, _, k] = [0, 1, 2].map(|axis| (knot[axis] as usize).min(self.dims[axis] - 1));
        self.places.get(i + self.dims[0] * k).copied().unwrap_or(knot)
    }

    pub fn add(&self, cells: &Cells, controls: &[f32], sums: &mut Vector, values: &mut Vec<f32>, work: &mut Workspace) {
        values.resize(self.dims.iter().product(), 0.0);
        for ((field, sums), step) in self.fields.iter().zip(sums).zip(cells.strides) {
            field.expand(controls, values, work);
            for &Link { cell, node, weight } in &self.links {
                sums[cell as usize] += weight * values[node as usize];
                sums[cell as usize + step as usize] += weight * values[node as usize];
            }
        }
    }

    /// The transpose of [`Self::add`].
    pub fn gather(
        &self,
        cells: &Cells,
        sensitivity: &Vector,
        gradient: &mut [f32],
        values: &mut Vec<f32>,
        work: &mut Workspace,
    ) {
        for ((field, faces), step) in self.fields.iter().zip(sensitivity).zip(cells.strides) {
            values.clear();
            values.resize(self.dims.iter().product(), 0.0);
            for &Link { cell, node, weight } in &self.links {
                values[node as usize] += weight * (faces[cell as usize] + faces[cell as usize + step as usize]);
            }
            field.contract(values, gradient, work);
        }
    }
}
