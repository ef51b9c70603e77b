//! A wall over time: still, a series of surfaces, or a reference surface with markers.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use glam::DVec3;
use rayon::prelude::*;

use super::facets::{Facets, Vertex};
use super::markers::Markers;
use super::rbf::rigid_fit;
use super::sides::FluidSide;
use super::wall::Wall;
use super::{bounds_of, flat_axes, plane_of};
use crate::data::{Buffer, Cells, Dataset, Frames, Mesh, Series, names};
use crate::error::{Error, Result};
use crate::keeping::locked;
use crate::monitor::{Monitor, Silent};
use crate::numerics::interpolation;
use crate::numerics::neighbours::Neighbours;
use crate::numerics::polynomial::fit_weights;
use crate::text::brief;

/// The degree of the polynomial in time that is fitted to each point's path.
const DEGREE: usize = 4;
/// How far a wall may lie from the data, in their own size. No method carries a value over such a gap.
const FURTHEST_STILL: f64 = 0.25;
const FURTHEST_MOVING: f64 = 10.0;
/// A wall under this share of the data's size would fit in a cell of any measured grid.
const SMALLEST: f64 = 1.5e-3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct WallOptions {
    pub fluid_side: FluidSide,
    /// Folds sharper than this, in degrees, are edges of the body.
    pub feature_angle: f64,
    /// The number of frames that the wall's motion is fitted over.
    pub window: usize,
}

impl Default for WallOptions {
    fn default() -> Self {
        Self { fluid_side: FluidSide::Automatic, feature_angle: 35.0, window: 7 }
    }
}

/// The wall that was last built, with the time and the plane of the data that it was built for.
type Built = ((Option<f64>, Option<usize>), Arc<Wall>);

pub(crate) struct MovingWall {
    surfaces: Arc<dyn Series>,
    markers: Option<Markers>,
    options: WallOptions,
    last: Mutex<Option<Built>>,
}

impl From<Dataset> for MovingWall {
    /// A still wall, with the default options.
    fn from(surface: Dataset) -> Self {
        let surfaces = Arc::new(Frames::from(surface));
        Self { surfaces, markers: None, options: WallOptions::default(), last: Mutex::default() }
    }
}

impl MovingWall {
    pub fn new(surfaces: Arc<dyn Series>, markers: Option<&dyn Series>, options: WallOptions) -> Result<Self> {
        if markers.is_some() && surfaces.frame_count() > 1 {
            return Err(Error::input(
                "markers move one reference surface, but the wall is a series: give one or the other",
            ));
        }
        let read = |markers| {
            let bounds = surfaces.frame(0)?.mesh.bounds();
            let lies_in = |axis: &usize| flat_axes(bounds).any(|flat| flat == *axis);
            Markers::new(markers, lies_in).map_err(|error| error.within("markers"))
        };
        Ok(Self { markers: markers.map(read).transpose()?, surfaces, options, last: Mutex::default() })
    }

    /// The times at which the wall was seen. Empty if it is still.
    pub fn times(&self) -> &[f64] {
        let times = self.markers.as_ref().map_or(self.surfaces.times(), |markers| &markers.times);
        if times.len() > 1 { times } else { &[] }
    }

    pub fn is_moving(&self) -> bool {
        !self.times().is_empty()
    }

    /// The wall at a time. `data` are the places that have data: they show an open wall's fluid side, and if they lie in a
    /// plane that cuts a surface, the wall is its section.
    pub fn at(&self, time: Option<f64>, data: &[DVec3], monitor: &dyn Monitor) -> Result<Arc<Wall>> {
        let key = (time.filter(|_| self.is_moving()), plane_of(bounds_of(data.iter().copied())));
        let last = || locked(&self.last);
        if let Some((_, wall)) = last().as_ref().filter(|(built_for, _)| *built_for == key) {
            return Ok(wall.clone());
        }
        let (surface, vertices) = self.state(time, monitor)?;
        let wall = Arc::new(self.build(vertices, &surface.mesh.cells(), data, monitor)?);
        if let Some(fit) = surface.text(names::WALL_FIT) {
            monitor.note(fit);
        }
        if !data.is_empty() {
            self.check_reach(&wall, bounds_of(data.iter().copied()))?;
            *last() = Some((key, wall.clone()));
        }
        Ok(wall)
    }

    /// The wall's own points, cells and arrays at a time.
    pub fn surface_at(&self, time: Option<f64>) -> Result<Dataset> {
        let (surface, vertices) = self.state(time, &Silent)?;
        if !vertices.iter().any(|vertex| vertex.position.is_finite()) {
            return Err(Error::input("the wall has no points: give a surface, or an outline in a plane"));
        }
        let points = Buffer::from_vectors(vertices.iter().map(|vertex| vertex.position).collect());
        Ok(Dataset { mesh: Mesh::Poly { points, cells: surface.mesh.cells() }, time, ..surface })
    }

    /// Where places that are fixed to the wall, and are given at one time, are at another.
    pub fn carry(&self, places: &[DVec3], from: Option<f64>, to: Option<f64>) -> Result<Vec<DVec3>> {
        let then = self.surface_at(from)?.mesh;
        let now = self.surface_at(to)?.mesh;
        if !self.is_moving() || then.point_count() != now.point_count() || then.cells() != now.cells() {
            return Ok(places.to_vec());
        }
        let plane = plane_of(then.bounds()).filter(|&axis| Some(axis) == plane_of(now.bounds()));
        let then = then.points();
        let now = now.points();
        let tree = Neighbours::new(&then);
        let carried = |&place: &DVec3| {
            let (from, to): (Vec<_>, Vec<_>) =
                tree.nearest(place, 8).iter().map(|near| (then[near.index], now[near.index])).unzip();
            rigid_fit(&from, &to, plane).transform_point3(place)
        };
        Ok(places.iter().map(carried).collect())
    }

    fn build(&self, vertices: Vec<Vertex>, cells: &Cells, data: &[DVec3], monitor: &dyn Monitor) -> Result<Wall> {
        let bounds = bounds_of(data.iter().copied());
        let mut facets = Facets::new(vertices, cells, bounds)?;
        facets.weld();
        facets.outline_if_filled(bounds);
        let (parts, holes) = facets.mend();
        if holes > 0 {
            monitor.note(&format!("closed {holes} small gap(s) in the wall"));
        }
        let mut wall = Wall::new(&facets, parts, self.options.feature_angle.to_radians(), bounds)?;
        if let (Some(own), Some(of_data)) = (wall.plane(), plane_of(bounds))
            && own != of_data
        {
            let [own, of_data] = [own, of_data].map(|axis| ["x", "y", "z"][axis]);
            return Err(Error::input(format!(
                "the wall is an outline at constant {own}, but the data lie at constant {of_data}: turn one to match"
            )));
        }
        wall.find_fluid(self.options.fluid_side, data, monitor);
        Ok(wall)
    }

    /// Refuses a wall that has nothing to do with the data, as when one of them is in mm and the other in m.
    fn check_reach(&self, wall: &Wall, [low, high]: [DVec3; 2]) -> Result<()> {
        let size = low.distance(high);
        let [from, to] = wall.bounds();
        let gap = (from - wall.flattened(high)).max(wall.flattened(low) - to).max(DVec3::ZERO).length();
        let clearance = wall.nearest(low.midpoint(high)).distance - 0.5 * size;
        // A moving body may leave the data for a while, and a tank may be far larger than they are.
        let allowed = size * if self.is_moving() { FURTHEST_MOVING } else { FURTHEST_STILL };
        let is_far = gap.max(clearance) > allowed && self.options.fluid_side != FluidSide::Inside;
        if size == 0.0 || !(is_far || from.distance(to) < SMALLEST * size) {
            return Ok(());
        }
        let [from, to, low, high] = [from, to, low, high].map(|corner| corner.to_array().map(brief).join(", "));
        Err(Error::input(format!(
            "the wall misses the data: it runs from ({from}) to ({to}), and they from ({low}) to ({high}). Check the \
             units, or place it with wall-scale and wall-move; info --plot draws both"
        )))
    }

    /// The surface that gives the cells, and the motion of each of its points.
    fn state(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<(Dataset, Vec<Vertex>)> {
        if !self.is_moving() {
            let surface = self.surfaces.frame(0)?;
            let vertices = at_rest(&surface);
            return Ok((surface, vertices));
        }
        let (time, nearest, frames) = self.window(time)?;
        let surface = self.surfaces.frame(if self.markers.is_some() { 0 } else { nearest })?;
        let paths = match &self.markers {
            Some(markers) => markers.paths(&surface.mesh.points(), frames.clone())?,
            None => self.paths(&surface, frames.clone(), monitor)?,
        };
        if frames.len() < 3 {
            monitor.warn("the wall is given at only two times, so its acceleration is taken as zero");
        }
        let times = &self.times()[frames.clone()];
        let about = |centre: f64| fit_weights(&times.iter().map(|t| t - centre).collect::<Vec<_>>(), DEGREE);
        let now = about(time);
        let then = about(self.times()[nearest]);
        let vertex = |path: &Vec<DVec3>| {
            let seen = path[nearest - frames.start];
            let fitted =
                |weights: &[f64]| path.iter().zip(weights).map(|(at, weight)| (at - seen) * weight).sum::<DVec3>();
            // A surface is kept where its file has it, while markers' noise is smoothed.
            let misfit = if self.markers.is_some() { DVec3::ZERO } else { fitted(&then[0]) };
            let position = seen + (fitted(&now[0]) - misfit);
            Vertex { position, velocity: fitted(&now[1]), acceleration: fitted(&now[2]) }
        };
        Ok((surface, paths.iter().map(vertex).collect()))
    }

    /// The time, its nearest frame, and the frames around that.
    fn window(&self, time: Option<f64>) -> Result<(f64, usize, Range<usize>)> {
        let times = self.times();
        let first = times[0];
        let last = times[times.len() - 1];
        let record = format!("its record runs from {} to {}", brief(first), brief(last));
        let time = time.ok_or_else(|| Error::parameter(format!("the wall moves, so choose a time: {record}")))?;
        let margin = 0.5 * (last - first) / (times.len() - 1) as f64;
        if !(first - margin..=last + margin).contains(&time) {
            return Err(Error::parameter(format!("the wall is not known at time {}: {record}", brief(time))));
        }
        let nearest = interpolation::nearest(times, time);
        let count = self.options.window.clamp(2, times.len());
        let start = nearest.saturating_sub(count / 2).min(times.len() - count);
        Ok((time, nearest, start..start + count))
    }

    /// Where each point of a surface is in each of some frames.
    fn paths(&self, surface: &Dataset, frames: Range<usize>, monitor: &dyn Monitor) -> Result<Vec<Vec<DVec3>>> {
        let points = surface.mesh.points();
        let cells = surface.mesh.cells();
        let mut others = Vec::new();
        let mut is_remeshed = false;
        for frame in frames {
            let other = self.surfaces.frame(frame)?;
            if other.mesh.point_count() == points.len() && other.mesh.cells() == cells {
                others.push(other.mesh.points().into_owned());
            } else {
                let wall = self.build(at_rest(&other), &other.mesh.cells(), &[], &Silent)?;
                others.push(points.par_iter().map(|&point| wall.nearest(point).position).collect());
                is_remeshed = true;
            }
        }
        if is_remeshed {
            monitor.warn("the wall's frames have different meshes, so only its motion along the normal is known");
        }
        Ok((0..points.len()).map(|point| others.iter().map(|other| other[point]).collect()).collect())
    }
}

fn at_rest(surface: &Dataset) -> Vec<Vertex> {
    surface.mesh.points().iter().map(|&position| Vertex { position, ..Vertex::default() }).collect()
}
