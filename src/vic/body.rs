//! A wall as the cells see it.

use glam::DVec3;
use rayon::prelude::*;

use super::cells::Cells;
use super::layer::{Carrier, Link};
use super::probe::DEPTH;
use crate::data::Mesh;
use crate::error::Result;
use crate::estimate::layer::Verdict;
use crate::geometry::{Wall, WallCondition, WallPoint};
use crate::numerics::neighbours::{Neighbour, Neighbours};
use crate::numerics::vector::quantile;
use crate::tracks::extruded;

/// The distance between panels, in cells.
const PANEL_SIZE: f64 = 1.8;
/// The flow's equations hold to the first of these depths under a wall, as far as a probe on it reads, and fade out by
/// the second. In cells.
const FADING_DEPTHS: [f64; 2] = [1.0, 3.0];
/// The cells at each side of the lattice whose stencils reach boundary values.
const SIDE_CELLS: f64 = 2.0;

pub(super) struct Body<'a> {
    pub wall: &'a Wall,
    pub verdict: &'a Verdict,
    /// Where the wall condition is imposed, one point for each panel.
    pub points: Vec<WallPoint>,
    /// Each centre's signed distance from the wall, in cells; infinite beyond the band that was asked for.
    pub distances: Vec<f64>,
}

impl<'a> Body<'a> {
    pub fn new(cells: &Cells, wall: &'a Wall, verdict: &'a Verdict, band: f64) -> Result<Self> {
        let centres = cells.centres()?;
        let size = PANEL_SIZE * cells.units.spacing;
        let region = [centres.origin(), centres.point(centres.len() - 1)];
        let panels = wall.panels(size, region).0.into_iter();
        let points = panels.flat_map(|panel| extruded(wall, panel.point, region, size));
        let distance = |(cell, is_solid): (usize, bool)| match wall
            .nearest_within(centres.point(cell), band * cells.units.spacing)
        {
            Some(foot) => foot.distance / cells.units.spacing,
            None if is_solid => f64::NEG_INFINITY,
            None => f64::INFINITY,
        };
        Ok(Self {
            wall,
            verdict,
            points: points.filter(|point| cells.holds(cells.place(point.position), DEPTH)).collect(),
            distances: wall.solid_nodes(&centres).into_par_iter().enumerate().map(distance).collect(),
        })
    }

    pub fn slips_at(&self, point: &WallPoint) -> bool {
        self.verdict.at(point.position, point.normal) == WallCondition::Slip
    }

    /// The cells that a boundary layer may reach, with the solid under it.
    fn band(&self, cells: &Cells) -> impl Iterator<Item = usize> {
        let end = cells.len() - cells.strides.into_iter().max().unwrap_or(0) as usize;
        (0..end).filter(|&cell| self.distances[cell] < f64::INFINITY)
    }

    /// The cells as the carrier of their own boundary layer.
    pub fn immersed_carrier(&self, cells: &Cells) -> Carrier {
        let links = self.band(cells).map(|cell| Link { cell: cell as u32, node: cell as u32, weight: 1.0 });
        Carrier { dims: cells.dims, steps: DVec3::ONE, places: Vec::new(), links: links.collect() }
    }

    /// The wall face (j = 0) of a fitted grid as the carrier: each cell takes from the nodes nearest to it.
    pub fn fitted_carrier(&self, cells: &Cells, grid: &Mesh, [ni, nj, nk]: [usize; 3]) -> Result<Carrier> {
        let nodes = grid.points();
        let centres = cells.centres()?;
        let face: Vec<DVec3> = (0..ni * nk).map(|node| nodes[node % ni + node / ni * ni * nj]).collect();
        let usual = |pairs: &mut dyn Iterator<Item = usize>, step: usize| {
            quantile(pairs.map(|node| face[node].distance(face[node + step]) / cells.units.spacing), 0.5).unwrap_or(1.0)
        };
        let steps = DVec3::new(
            usual(&mut (0..ni * nk).filter(|node| node % ni + 1 < ni), 1),
            1.0,
            usual(&mut (0..ni * nk - ni), ni),
        );
        let tree = Neighbours::new(&face);
        let links = |cell: usize| {
            let near = tree.nearest(centres.point(cell), 1 + 2 * cells.axes.len());
            // Weights that end at the furthest node change smoothly from cell to cell.
            let edge = near.last().map_or(0.0, |last| last.distance_squared) + 1e-9 * cells.units.spacing.powi(2);
            let total: f64 = near.iter().map(|node| edge - node.distance_squared).sum();
            let link = move |node: Neighbour| Link {
                cell: cell as u32,
                node: node.index as u32,
                weight: ((edge - node.distance_squared) / total) as f32,
            };
            near.into_iter().map(link)
        };
        let band: Vec<usize> = self.band(cells).filter(|&cell| self.distances[cell] > f64::NEG_INFINITY).collect();
        Ok(Carrier {
            dims: [ni, 1, nk],
            steps,
            places: face.iter().map(|&node| cells.place(node)).collect(),
            links: band.into_par_iter().flat_map_iter(links).collect(),
        })
    }
}

/// The share of each cell in which the flow obeys its equations: it fades out under a wall and at the lattice's sides.
pub(super) fn fluid_shares(cells: &Cells, body: Option<&Body>) -> Vec<f32> {
    let [whole, none] = FADING_DEPTHS;
    let share = |cell: usize| {
        let in_fluid = body.map_or(1.0, |body| ((none + body.distances[cell]) / (none - whole)).clamp(0.0, 1.0));
        if cells.holds(cells.centre(cell), SIDE_CELLS) { in_fluid as f32 } else { 0.0 }
    };
    (0..cells.len()).into_par_iter().map(share).collect()
}
