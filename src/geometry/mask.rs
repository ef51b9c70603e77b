//! The outline of the gaps in planar data, and the place at which a wall fits it best.

use std::collections::BTreeMap;

use glam::{DAffine3, DMat4, DQuat, DVec2, DVec3, DVec4, Vec3Swizzles};
use rayon::prelude::*;

use super::bounds_of;
use super::wall::Wall;
use crate::data::{Dataset, Lattice, names};
use crate::error::{Error, Result};

/// An outline shorter than this share of the longest is that of some lost vectors, not of a body.
const LEAST_SHARE: f64 = 0.3;
/// The fewest grid lines that a body's outline crosses: those around three nodes by three.
const LEAST_CROSSINGS: usize = 12;
/// Passes of smoothing, which spread a step of the grid over about four cells.
const SMOOTHING_PASSES: usize = 20;
/// The factors of one pass, whose second undoes the shrinking of the first (Taubin 1995).
const TAUBIN: [f64; 2] = [0.5, -0.53];
/// The fit starts from the given place, and from this many more along each side of the mask's box.
const STARTS: usize = 5;
/// Its steps. The misses that count narrow from the widest margin to one cell over the first two thirds.
const FIT_STEPS: usize = 30;
/// As a share of the body's radius. A wider view lets a shadow pull the body into it.
const WIDEST_MARGIN: f64 = 0.25;
/// The points of the mask that the fit uses, at most: ample for four unknowns.
const MOST_POINTS: usize = 300;
/// A placement must have this many times the agreement of an earlier one to replace it.
const CLEARLY: f64 = 1.05;
/// What holds the place where the mask does not, as a circle's angle: a hundredth of the weight of the points.
const DAMPING: f64 = 0.01;

/// The edges of the large gaps in a plane, half way between the nodes with a vector and those without.
pub(super) struct Mask {
    /// One that is closed ends where it began.
    pub lines: Vec<Vec<DVec2>>,
    pub level: f64,
    spacing: f64,
}

impl Mask {
    pub fn of(data: &Dataset) -> Result<Self> {
        let lattice = data.mesh.lattice().filter(|lattice| lattice.active_axes() == [0, 1]).ok_or_else(|| {
            Error::input("a mask's outline needs vectors on a grid in a plane of constant z: give a wall or a shape")
        })?;
        let velocity = data.require(names::VELOCITY, None)?;
        let is_gap: Vec<bool> = velocity.values.as_vectors().iter().map(|vector| !vector.is_finite()).collect();
        let mut lines = traced(lattice, &is_gap);
        let longest = lines.iter().map(Vec::len).max().unwrap_or(0);
        lines.retain(|line| line.len() >= LEAST_CROSSINGS && line.len() as f64 >= LEAST_SHARE * longest as f64);
        if lines.is_empty() {
            return Err(Error::input("the data have no masked area to take a wall from: give a wall or a shape"));
        }
        lines.iter_mut().for_each(|line| smooth(line));
        Ok(Self { lines, level: lattice.origin().z, spacing: lattice.spacing().xy().max_element() })
    }

    /// The shift and turn that put a wall an even margin inside the mask. Points far off it, as a shadow's, count little.
    pub fn fit(&self, wall: &Wall) -> DAffine3 {
        let all = || self.lines.iter().flatten().map(|point| point.extend(self.level));
        let points: Vec<DVec3> = all().step_by(all().count().div_ceil(MOST_POINTS)).collect();
        let [low, high] = bounds_of(all());
        let middle = wall.bounds()[0].midpoint(wall.bounds()[1]);
        let shift = |start: usize| {
            let shares = (DVec3::new((start % STARTS) as f64, (start / STARTS) as f64, 0.0) + 0.5) / STARTS as f64;
            (low + shares * (high - low) - middle).with_z(0.0)
        };
        let from = |shift: DVec3| self.refined(wall, &points, DAffine3::from_translation(shift));
        let others: Vec<_> = (0..STARTS * STARTS).into_par_iter().map(shift).map(from).collect();
        // A body that looks the same when turned fits as well in several ways, so the given place comes first.
        others
            .into_iter()
            .fold(from(DVec3::ZERO), |best, other| if other.1 > CLEARLY * best.1 { other } else { best })
            .0
    }

    /// A placement by Gauss–Newton steps with Geman–McClure weights, and the weight of the points that agree with it.
    fn refined(&self, wall: &Wall, points: &[DVec3], mut placement: DAffine3) -> (DAffine3, f64) {
        let [low, high] = wall.bounds();
        let size = 0.5 * low.distance(high);
        let widest = (WIDEST_MARGIN * size).max(self.spacing);
        let mut margin = 0.0;
        let mut agreement = 0.0;
        for step in 0..FIT_STEPS {
            let narrowing = (1.5 * step as f64 / FIT_STEPS as f64).min(1.0);
            let scale = widest * (self.spacing / widest).powf(narrowing);
            let centre = placement.transform_point3(low.midpoint(high));
            let inverse = placement.inverse();
            let mut normal_matrix = DMat4::ZERO;
            let mut right_side = DVec4::ZERO;
            agreement = 0.0;
            for &point in points {
                let foot = wall.nearest(inverse.transform_point3(point));
                let normal = placement.transform_vector3(foot.normal);
                let miss = foot.distance - margin;
                let weight = (1.0 + (miss / scale).powi(2)).powi(-2);
                let slopes = DVec4::new(normal.x, normal.y, (point - centre).cross(normal).z / size, 1.0);
                let row = weight * slopes;
                normal_matrix += DMat4::from_cols(row * slopes.x, row * slopes.y, row * slopes.z, row * slopes.w);
                right_side += row * miss;
                agreement += weight;
            }
            let change = (normal_matrix + DAMPING * agreement * DMat4::IDENTITY).inverse() * right_side;
            let turn = DAffine3::from_quat(DQuat::from_rotation_z(change.z / size));
            let shift = DAffine3::from_translation(centre + DVec3::new(change.x, change.y, 0.0));
            placement = shift * turn * DAffine3::from_translation(-centre) * placement;
            margin = (margin + change.w).clamp(-self.spacing, widest);
        }
        (placement, agreement)
    }
}

/// The lines that part the gaps from the data, by marching squares. Gaps that touch at a corner stay apart.
fn traced(lattice: &Lattice, is_gap: &[bool]) -> Vec<Vec<DVec2>> {
    let [columns, rows, _] = lattice.dims();
    // A crossing is named by its node in the gap and its node outside. Each leads to the next, with the gap on the left.
    let mut next: BTreeMap<[usize; 2], [usize; 2]> = BTreeMap::new();
    for first in (0..columns * (rows - 1)).filter(|node| node % columns + 1 < columns) {
        let corner = |k: usize| first + [0, 1, columns + 1, columns][k % 4];
        for leaving in (4..8).filter(|&k| is_gap[corner(k)] && !is_gap[corner(k + 1)]) {
            let entering = (leaving - 3..=leaving).rev().find(|&k| !is_gap[corner(k - 1)]).unwrap_or(leaving);
            next.insert([corner(leaving), corner(leaving + 1)], [corner(entering), corner(entering - 1)]);
        }
    }
    let followers: std::collections::BTreeSet<[usize; 2]> = next.values().copied().collect();
    let mut starts: Vec<[usize; 2]> = next.keys().copied().collect();
    starts.sort_by_key(|start| followers.contains(start));
    let place = |[a, b]: [usize; 2]| lattice.point(a).midpoint(lattice.point(b)).xy();
    let follow = |start| std::iter::successors(Some(start), |crossing| next.remove(crossing)).map(place).collect();
    starts.into_iter().map(follow).collect()
}

fn smooth(line: &mut [DVec2]) {
    let last = line.len() - 1;
    let is_closed = line[0] == line[last];
    for factor in TAUBIN.into_iter().cycle().take(2 * SMOOTHING_PASSES) {
        let before = line.to_vec();
        let pulled = |own: usize, previous: usize| before[own].lerp(before[previous].midpoint(before[own + 1]), factor);
        (1..last).for_each(|k| line[k] = pulled(k, k - 1));
        if is_closed {
            line[0] = pulled(0, last - 1);
            line[last] = line[0];
        }
    }
}
