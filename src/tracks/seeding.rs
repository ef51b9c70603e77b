//! How densely particles lie, and which places they support.

use std::f64::consts::PI;

use glam::{DMat3, DVec3};
use rayon::prelude::*;

use crate::data::bounds;
use crate::error::{Error, Result};
use crate::estimate::ghosts;
use crate::numerics::neighbours::{Neighbour, Neighbours, nearest_to_each};
use crate::numerics::vector::median;

/// A particle's reach holds this many others. In even seeding hardly any place is so far from every particle.
const COMPANY: usize = 14;

pub(crate) struct Seeding {
    pub tree: Neighbours,
    /// The axes along which the particles spread: two for a plane.
    pub axes: Vec<usize>,
    /// The distance that each particle supports.
    pub reaches: Vec<f64>,
    /// Each particle's nearest, itself among them: as many as the search for ghosts asks for.
    pub nearest: Vec<Vec<u32>>,
}

impl Seeding {
    pub fn new(positions: &[DVec3]) -> Result<Self> {
        let tree = Neighbours::new(positions);
        let axes = spread_axes(bounds(positions.iter().copied()))?;
        let nearest = nearest_to_each(&tree, ghosts::COMPANY + 1);
        let company = |particle: usize| nearest[particle].iter().take(COMPANY + 1).map(|&other| other as usize);
        let all = || (0..positions.len()).into_par_iter();
        let radius =
            |n: usize| company(n).next_back().map_or(0.0, |furthest| positions[furthest].distance(positions[n]));
        let own: Vec<f64> = all().map(radius).collect();
        // Its neighbours vouch for a particle, so that a stray one cannot claim the void around it.
        let reaches = all().map(|n| median(company(n).map(|other| own[other])).unwrap_or(0.0)).collect();
        Ok(Self { tree, axes, reaches, nearest })
    }

    /// The reach of the particle that is closest to a place.
    pub fn reach_of(&self, closest: Option<Neighbour>) -> f64 {
        closest.map_or(0.0, |closest| self.reaches[closest.index])
    }

    pub fn usual_reach(&self) -> f64 {
        median(self.reaches.iter().copied()).unwrap_or(0.0)
    }

    /// The side of the square or cube that holds one particle, where particles have this reach.
    pub fn distance(&self, reach: f64) -> f64 {
        distance_for(reach, self.axes.len())
    }
}

/// The usual distance between particles, from a sample of them.
pub(crate) fn mean_distance(positions: &[DVec3]) -> Result<f64> {
    let tree = Neighbours::new(positions);
    let axes = spread_axes(bounds(positions.iter().copied()))?;
    let radii = tree.order().step_by(positions.len() / 2000 + 1).map(|n| company_radius(&tree, positions[n]));
    let distance = median(radii.filter(|&radius| radius > 0.0)).map(|reach| distance_for(reach, axes.len()));
    distance.ok_or_else(|| Error::input("the particles lie on top of each other: give a spacing"))
}

/// The axes along which a box has a size beyond rounding, of which there must be two.
pub(super) fn spread_axes([low, high]: [DVec3; 2]) -> Result<Vec<usize>> {
    let size = high - low;
    let axes: Vec<usize> = (0..3).filter(|&axis| size[axis] > 1e-6 * size.max_element()).collect();
    if axes.len() < 2 {
        return Err(Error::input(
            "the particles lie at a point or on a line: a grid needs a plane or a volume of them",
        ));
    }
    Ok(axes)
}

/// Whether points are thinner across some plane than a hundredth of their least spread along an axis.
pub(super) fn is_oblique_sheet(positions: &[DVec3]) -> bool {
    let sample = || positions.iter().step_by(positions.len() / 2000 + 1);
    let mean = sample().sum::<DVec3>() / sample().count() as f64;
    let outer = |offset: DVec3| DMat3::from_cols(offset.x * offset, offset.y * offset, offset.z * offset);
    let DMat3 { x_axis: x, y_axis: y, z_axis: z } = sample().map(|&point| outer(point - mean)).sum();
    // The determinant over the sum of the principal minors is close to an eigenvalue that is much the smallest.
    let minors = y.cross(z).x + z.cross(x).y + x.cross(y).z;
    x.dot(y.cross(z)) < 1e-4 * x.x.min(y.y).min(z.z) * minors
}

fn company_radius(tree: &Neighbours, point: DVec3) -> f64 {
    tree.nearest(point, COMPANY + 1).last().map_or(0.0, |furthest| furthest.distance_squared.sqrt())
}

fn distance_for(reach: f64, dimensions: usize) -> f64 {
    let count = COMPANY as f64;
    reach * if dimensions == 2 { (PI / count).sqrt() } else { (4.0 / 3.0 * PI / count).cbrt() }
}
