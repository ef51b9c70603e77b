//! A grid that follows its wall, by radial basis functions of compact support.

use glam::DVec3;
use rayon::prelude::*;

use super::options::Options;
use super::sections::Outline;
use crate::error::Result;
use crate::geometry::rbf::{Interpolant, spread_out};
use crate::geometry::{MovingWall, Wall, WallPoint};
use crate::monitor::Monitor;
use crate::numerics::interpolation::smooth_step;

/// The centres along one support radius.
const CENTRES_ALONG: f64 = 6.0;
/// The most in all, since their dense system is factored at every time.
const MOST_CENTRES: usize = 1500;
/// A wall whose normal speed is below this share of its speed slides in itself, like a belt or a spinning cylinder.
const SLIDING: f64 = 0.02;

/// A grid as it was generated, and what it was fitted to.
pub(super) struct Deformation<'a> {
    pub options: &'a Options,
    pub fluid: &'a [DVec3],
    pub wall: &'a Wall,
    pub outline: &'a Outline,
    pub dims: [usize; 3],
}

impl Deformation<'_> {
    /// The nodes and their velocities at a time.
    pub(super) fn deformed(
        &self,
        points: &[DVec3],
        moving: &MovingWall,
        time: Option<f64>,
        monitor: &dyn Monitor,
    ) -> Result<(Vec<DVec3>, Vec<DVec3>)> {
        let [ni, nj, nk] = self.dims;
        let feet: Vec<DVec3> = (0..ni * nk).map(|column| points[column % ni + ni * nj * (column / ni)]).collect();
        let motion = self.motion_of(&feet, moving, time, monitor)?;
        let depth = self.outline.depths()[0];
        let support = self.options.support.unwrap_or(depth);
        let across = (support / CENTRES_ALONG / self.options.spacing).max(1.0).powi(if nk > 1 { 2 } else { 1 });
        let chosen = spread_out(&feet, ((feet.len() as f64 / across) as usize).clamp(64, MOST_CENTRES));
        let pick = |values: &[DVec3]| chosen.iter().map(|&column| values[column]).collect::<Vec<_>>();
        let spread = Interpolant::new(pick(&feet), &motion.each_ref().map(|field| pick(field)), support)?;
        monitor.check_cancelled()?;
        // What the centres miss at a node of the wall is made up along its line.
        let missed = |(column, &foot): (usize, &DVec3)| {
            let found = spread.at(foot);
            [0, 1].map(|field| motion[field][column] - found[field])
        };
        let missed: Vec<[DVec3; 2]> = feet.par_iter().enumerate().map(missed).collect();
        let follow = |(node, &point): (usize, &DVec3)| {
            let column = node % ni + ni * (node / (ni * nj));
            let found = spread.at(point);
            let share = 1.0 - smooth_step(point.distance(feet[column]) / support.min(depth));
            (point + found[0] + share * missed[column][0], found[1] + share * missed[column][1])
        };
        Ok(points.par_iter().enumerate().map(follow).unzip())
    }

    /// The displacement and the velocity of the nodes on the wall. They keep to its material, unless it only slides.
    fn motion_of(
        &self,
        feet: &[DVec3],
        moving: &MovingWall,
        time: Option<f64>,
        monitor: &dyn Monitor,
    ) -> Result<[Vec<DVec3>; 2]> {
        let before: Vec<WallPoint> = feet.par_iter().map(|&foot| self.wall.nearest(foot)).collect();
        let fastest = |speed: fn(&WallPoint) -> f64| before.iter().map(speed).fold(0.0, f64::max);
        let slides = fastest(|at| at.velocity.dot(at.normal).abs()) < SLIDING * fastest(|at| at.velocity.length());
        let carried = if slides { feet.to_vec() } else { moving.carry(feet, self.options.time, time)? };
        let wall = moving.at(time, self.fluid, monitor)?;
        let in_plane =
            |vector: DVec3| wall.plane().map_or(vector, |axis| vector.reject_from_normalized(DVec3::AXES[axis]));
        let follow = |(&foot, carried): (&DVec3, DVec3)| {
            let now = wall.nearest(carried);
            let velocity = if slides { now.velocity.project_onto_normalized(now.normal) } else { now.velocity };
            (in_plane(now.position - foot), in_plane(velocity))
        };
        let (displacements, velocities) = feet.par_iter().zip(carried).map(follow).unzip();
        Ok([displacements, velocities])
    }
}
