//! Particles beside a wall: which of them a place can see, and the wall's own motion as data.

use glam::DVec3;
use rayon::prelude::*;

use super::particles::Particles;
use super::seeding::Seeding;
use crate::data::{SymmetryAxis, bounds};
use crate::error::{Error, Result};
use crate::estimate::ghosts::Surroundings;
use crate::estimate::layer::Verdict;
use crate::geometry::{Wall, WallCondition, WallPoint};
use crate::monitor::Monitor;
use crate::numerics::neighbours::{Neighbour, Neighbours, View};
use crate::numerics::vector::median;
use crate::text::percent;

/// A wall at one instant, and what the fluid does there.
#[derive(Clone, Copy)]
pub(crate) struct Boundary<'a> {
    pub wall: &'a Wall,
    pub verdict: &'a Verdict,
}

impl Boundary<'_> {
    /// The particles outside the wall.
    pub fn fluid_particles(&self, particles: &Particles, monitor: &dyn Monitor) -> Result<Particles> {
        let is_inside: Vec<bool> = particles.positions().par_iter().map(|&point| self.wall.contains(point)).collect();
        let outside = particles.filtered(|n| !is_inside[n]);
        let share = 1.0 - outside.len() as f64 / particles.len() as f64;
        if outside.len() == 0 {
            return Err(Error::input("every particle is inside the wall: check the wall's position and units"));
        } else if share > 0.05 {
            monitor.warn(&format!("{} of the particles are inside the wall and are dropped", percent(share)));
        }
        Ok(outside)
    }
}

/// The acceleration along a wall's normal of fluid that slips over it with a velocity.
pub(crate) fn normal_acceleration(point: &WallPoint, velocity: DVec3) -> f64 {
    let slip = (velocity - point.velocity).reject_from_normalized(point.normal);
    point.acceleration.dot(point.normal) - slip.dot(2.0 * point.normal_rate + point.normal_gradient * slip)
}

/// A point of a surface; or copies of a point of an outline, a spacing apart through the thickness of a box.
pub(crate) fn extruded(wall: &Wall, point: WallPoint, [low, high]: [DVec3; 2], spacing: f64) -> Vec<WallPoint> {
    let Some(axis) = wall.plane() else { return vec![point] };
    let count = ((high[axis] - low[axis]) / spacing).ceil().max(1.0);
    let copy = |layer: usize| {
        let mut copy = point;
        copy.position[axis] = low[axis] + (layer as f64 + 0.5) / count * (high[axis] - low[axis]);
        copy
    };
    (0..count as usize).map(copy).collect()
}

/// A place to look from, raised off the wall so that it sees along a curved one.
#[derive(Clone, Copy, Debug)]
pub(super) struct Eye {
    position: DVec3,
    clearance: f64,
}

/// What is known of a vector on the wall.
#[derive(Clone, Copy, Debug)]
pub(super) enum WallValue {
    Whole(DVec3),
    Normal(f64),
    Free,
}

pub(super) struct Scene<'a> {
    pub positions: &'a [DVec3],
    pub seeding: Seeding,
    /// Points of the wall that carry its motion, about as dense as the particles beside it.
    pub wall_points: Vec<WallPoint>,
    /// That of an axisymmetric flow.
    pub axis: Option<SymmetryAxis>,
    wall_tree: Neighbours,
    wall: Option<&'a Wall>,
    lift: f64,
    eyes: Vec<Eye>,
}

impl<'a> Scene<'a> {
    pub fn new(positions: &'a [DVec3], boundary: Option<Boundary<'a>>) -> Result<Self> {
        let seeding = Seeding::new(positions)?;
        let wall = boundary.map(|boundary| boundary.wall);
        let wall_tree = Neighbours::new(&[]);
        let mut scene =
            Self { positions, seeding, wall_points: vec![], axis: None, wall_tree, wall, lift: 0.0, eyes: vec![] };
        let Some(Boundary { wall, verdict }) = boundary else { return Ok(scene) };
        let feet: Vec<WallPoint> = positions.par_iter().map(|&point| wall.nearest(point)).collect();
        let beside = feet.iter().zip(&scene.seeding.reaches).filter(|(foot, reach)| foot.distance < **reach);
        let reach = median(beside.map(|(_, &reach)| reach)).unwrap_or_else(|| scene.seeding.usual_reach());
        let distance = scene.seeding.distance(reach);
        scene.lift = 0.3 * distance;
        scene.eyes = positions.iter().zip(&feet).map(|(&point, foot)| scene.eye_over(point, foot)).collect();
        if !verdict.has(WallCondition::None) && distance > 0.0 {
            scene.wall_points = scene.sample(wall, distance);
            scene.wall_tree =
                Neighbours::new(&scene.wall_points.iter().map(|point| point.position).collect::<Vec<_>>());
        }
        Ok(scene)
    }

    /// Points of the wall that particles come near.
    fn sample(&self, wall: &Wall, spacing: f64) -> Vec<WallPoint> {
        let [low, high] = bounds(self.positions.iter().copied());
        let margin = self.seeding.usual_reach();
        let is_near = |point: &WallPoint| {
            let nearest = self.seeding.tree.closest(point.position);
            nearest.is_some_and(|near| near.distance_squared.sqrt() <= 2.0 * self.seeding.reaches[near.index])
        };
        let points = wall.panels(spacing, [low - margin, high + margin]).0.into_iter().map(|panel| panel.point);
        points.flat_map(|point| extruded(wall, point, [low, high], spacing)).filter(is_near).collect()
    }

    pub fn eye(&self, place: DVec3) -> Eye {
        let Some(wall) = self.wall else { return Eye { position: place, clearance: f64::INFINITY } };
        let far = 12.0 * self.lift;
        wall.nearest_within(place, far)
            .map_or(Eye { position: place, clearance: far }, |foot| self.eye_over(place, &foot))
    }

    pub fn particle_eye(&self, particle: usize) -> Eye {
        self.eyes.get(particle).copied().unwrap_or_else(|| self.eye(self.positions[particle]))
    }

    fn eye_over(&self, place: DVec3, foot: &WallPoint) -> Eye {
        let distance = foot.distance.abs();
        let position = if distance < self.lift { foot.position + self.lift * foot.normal } else { place };
        Eye { position, clearance: distance.max(self.lift) }
    }

    pub fn sees(&self, a: Eye, b: Eye) -> bool {
        (a.clearance + b.clearance).powi(2) > a.position.distance_squared(b.position)
            || !self.wall.is_some_and(|wall| wall.separates(a.position, b.position))
    }

    /// Whether nothing hides any place within a distance.
    pub fn sees_all_within(&self, eye: Eye, distance: f64) -> bool {
        eye.clearance > distance + self.lift
    }

    pub fn sees_particle(&self, eye: Eye, particle: usize) -> bool {
        self.eyes.get(particle).is_none_or(|&other| self.sees(eye, other))
    }

    pub fn sees_wall_point(&self, eye: Eye, index: usize) -> bool {
        self.sees(eye, self.wall_target(index).eye)
    }

    /// A point of the wall, looking from its own side of a sheet.
    pub fn wall_target(&self, index: usize) -> Target {
        let WallPoint { position, normal, .. } = self.wall_points[index];
        Target { position, eye: Eye { position: position + self.lift * normal, clearance: self.lift } }
    }

    /// Up to `count` of the nearest particles in sight, the nearest first.
    pub fn nearest(&self, place: DVec3, eye: Eye, count: usize) -> Vec<Neighbour> {
        let visible = |tried: usize| {
            let found = self.seeding.tree.nearest(place, tried).into_iter();
            found.filter(|near| self.sees_particle(eye, near.index)).take(count).collect::<Vec<_>>()
        };
        Some(visible(count)).filter(|found| found.len() == count).unwrap_or_else(|| visible(2 * count))
    }

    /// The particles in sight within a radius.
    pub fn within(&self, place: DVec3, eye: Eye, radius: f64) -> Vec<Neighbour> {
        let mut found = self.seeding.tree.gather(place, radius);
        if !self.sees_all_within(eye, radius) {
            found.retain(|near| self.sees_particle(eye, near.index));
        }
        found
    }

    /// At most `most` of the wall points in sight within a radius, evenly picked.
    pub fn wall_within(&self, place: DVec3, eye: Eye, radius: f64, most: usize) -> Vec<Neighbour> {
        let mut found = Vec::new();
        self.wall_tree.within(place, radius, |near| found.push(near));
        let picked = found.iter().copied().step_by(found.len() / most + 1);
        picked.filter(|near| self.sees_wall_point(eye, near.index)).collect()
    }

    /// The number of particles in sight within a radius, or else within the reach of the nearest. That reach counts
    /// double beside a wall that gives data, since particles are often lost there.
    pub fn support(&self, Target { position: place, eye }: Target, view: &View, radius: Option<f64>) -> usize {
        let reach = radius.unwrap_or_else(|| self.seeding.reach_of(view.closest()));
        let is_by_wall = || self.wall_tree.closest(place).is_some_and(|near| near.distance_squared <= reach * reach);
        let count_within = |radius: f64| match self.sees_all_within(eye, radius) {
            true => view.count_within(radius),
            false => self.within(place, eye, radius).len(),
        };
        match count_within(reach) {
            0 if radius.is_none() && is_by_wall() => count_within(2.0 * reach),
            count => count,
        }
    }
}

impl Surroundings for Scene<'_> {
    fn positions(&self) -> &[DVec3] {
        self.positions
    }

    fn in_sight_of(&self, particle: usize, count: usize) -> Vec<Neighbour> {
        let place = self.positions[particle];
        let eye = self.particle_eye(particle);
        let at = |index: usize| Neighbour { index, distance_squared: self.positions[index].distance_squared(place) };
        match self.seeding.nearest[particle].get(..count) {
            Some(nearest) if nearest.iter().all(|&other| self.sees_particle(eye, other as usize)) => {
                nearest.iter().map(|&other| at(other as usize)).collect()
            }
            _ => self.nearest(place, eye, count),
        }
    }

    fn wall_velocity_beside(&self, particle: usize) -> Option<DVec3> {
        let near = self.wall_tree.closest(self.positions[particle])?;
        let distance = 1.5 * self.seeding.distance(self.seeding.reaches[particle]);
        (near.distance_squared < distance * distance).then(|| self.wall_points[near.index].velocity)
    }
}

/// A vector known at the particles and on the wall.
pub(super) struct Samples<'a> {
    pub values: &'a [DVec3],
    /// Zero where a particle has no value, or is a ghost.
    pub weights: Vec<f64>,
    pub on_wall: Vec<WallValue>,
}

/// A place that wants a value.
#[derive(Clone, Copy, Debug)]
pub(super) struct Target {
    pub position: DVec3,
    pub eye: Eye,
}
