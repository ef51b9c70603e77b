//! A field as seen from its wall: which nodes each place of the wall may draw on, and with what weights.

use std::sync::OnceLock;

use glam::DVec3;
use rayon::prelude::*;

use super::nodes::{CellShape, Near, Nodes};
use super::shear::Shear;
use super::stencil::{DEPTH, Neighbourhood};
use super::values::{Arrays, Stencil, Values};
use super::{Method, Options};
use crate::data::Mesh;
use crate::error::{Error, Result};
use crate::geometry::{Wall, WallCondition, WallPoint};
use crate::monitor::Monitor;

/// A place is seen if a node with a value is within this many cells of the normal through it.
const BESIDE: f64 = 1.2;
/// The places that are done between two reports of progress.
const BATCH: usize = 4096;

/// The wall around one of its points, as seen from the fluid just off it.
struct View<'a> {
    wall: &'a Wall,
    point: &'a WallPoint,
    /// That of a cell, along the normal.
    width: f64,
    /// The height over the point above which no wall can hide a node. Most nodes are, which spares a ray to each.
    clear_above: f64,
}

impl<'a> View<'a> {
    /// The height of the eye, in cells.
    const EYE: f64 = 0.3;
    /// A node within this many cells of the wall is on it.
    const HAIR: f64 = 0.05;
    /// For nodes up to `reach` cells away.
    fn new(wall: &'a Wall, point: &'a WallPoint, shape: &CellShape, reach: f64) -> Self {
        let width = shape.width_along(point.normal);
        let ceiling = wall.ceiling(point, reach * shape.size(), 0.5 * Self::EYE * width) + Self::HAIR * width;
        Self { wall, point, width, clear_above: if ceiling < Self::EYE * width { ceiling } else { f64::INFINITY } }
    }
}

pub(crate) struct Probe<'a> {
    pub(super) nodes: Nodes<'a>,
    pub(super) arrays: &'a Arrays,
    pub(super) options: Options,
    pub(super) wall: Option<&'a Wall>,
    /// Each node's distance from the wall, and the wall's velocity there.
    feet: Vec<OnceLock<Box<(f64, DVec3)>>>,
}

impl<'a> Probe<'a> {
    /// With no wall, places have no normal: they get a pressure from the nodes all around them, and no shear.
    pub fn new(mesh: &'a Mesh, arrays: &'a Arrays, wall: Option<&'a Wall>, options: &Options) -> Result<Self> {
        if matches!(mesh, Mesh::Table { .. }) {
            return Err(Error::input("the input is a table: give a pressure field on a grid or a mesh"));
        }
        if options.method == Method::Kernel && arrays.gradient.is_none() {
            return Err(Error::input("the kernel method needs the array pressure_gradient: choose another method"));
        }
        let nodes = Nodes::new(mesh, &arrays.pressure.values);
        if nodes.plane.is_some() && wall.is_some_and(|wall| wall.plane() != nodes.plane) {
            return Err(Error::input(
                "the field is planar, and its plane does not cut the wall: give the wall's outline",
            ));
        }
        let feet = std::iter::repeat_with(OnceLock::new).take(nodes.len()).collect();
        Ok(Self { nodes, arrays, options: *options, wall, feet })
    }

    /// The values at the points of the wall nearest to some places, on their side of a sheet or on the far one.
    /// A place that is further from the wall than `max_distance` has none.
    pub fn on_wall(&self, places: &[DVec3], is_far_side: bool, monitor: &dyn Monitor) -> Result<Vec<Values>> {
        let stencil = |&place: &DVec3| {
            let Some(wall) = self.wall else { return self.stencil(place, None) };
            let point = wall.nearest(place);
            let is_near = point.distance.abs() <= self.options.max_distance * self.nodes.shape_at(place).size();
            let point = if is_far_side {
                WallPoint { normal: -point.normal, normal_rate: -point.normal_rate, ..point }
            } else {
                point
            };
            (is_near && (point.is_on_sheet || !is_far_side)).then(|| self.stencil(point.position, Some(&point)))?
        };
        in_batches(places, monitor, |place| Values::new(stencil(place).as_ref(), self.arrays))
    }

    /// None where the field does not see the place.
    pub(super) fn stencil(&self, place: DVec3, point: Option<&WallPoint>) -> Option<Stencil> {
        let mut around = self.neighbourhood(Some(place).filter(|place| place.is_finite())?, point)?;
        let gradients = self.arrays.gradient.as_ref().map(|gradient| gradient.values.as_vectors());
        let shear = point.and_then(|point| self.shear(&around, place, point));
        let (mut of_wall, mut errors) = (0.0, None);
        let pressure = match self.options.method {
            Method::Nearest => around.nearest(),
            Method::Linear => around.linear(point.map(|point| point.normal)),
            Method::Kernel => {
                around.nodes.retain(|near| gradients.is_some_and(|gradients| gradients[near.node].is_finite()));
                let carried =
                    point.filter(|_| self.options.condition == WallCondition::NoSlip && self.arrays.density.is_some());
                let (weights, own) = around.nodes.first().map(|_| around.kernel(carried.is_some()))?;
                of_wall = carried.map_or(0.0, |point| -own.dot(point.acceleration));
                weights
            }
            Method::Fit => {
                errors = (gradients.is_some() && self.arrays.errors.is_some()).then(|| around.fit(None));
                around.fit(gradients)
            }
        };
        Some(Stencil { pressure, of_wall, errors, shear })
    }

    fn neighbourhood(&self, place: DVec3, point: Option<&WallPoint>) -> Option<Neighbourhood> {
        let (shape, depth) = (self.nodes.shape_at(place), DEPTH.max(self.options.smoothing));
        let mut nodes: Vec<Near> = Vec::new();
        // Most places have a node within a cell, which spares the wider search.
        for gap in [self.options.max_distance.min(1.0), self.options.max_distance] {
            nodes.clear();
            let view = point.zip(self.wall).map(|(point, wall)| View::new(wall, point, &shape, gap + depth));
            for near in self.nodes.around(place, &shape, gap + depth) {
                if near.cells >= nodes.first().map_or(gap + 1e-9, |first| first.cells + depth) {
                    break;
                }
                nodes.extend(view.as_ref().is_none_or(|view| self.is_in_view(view, &near)).then_some(near));
            }
            if !nodes.is_empty() {
                break;
            }
        }
        let normal = point.map(|point| point.normal);
        let is_over = |near: &Near| {
            let aside = normal.map_or(0.0, |normal| shape.cells_in(near.offset.reject_from_normalized(normal)));
            aside <= BESIDE && near.cells <= self.options.max_distance + 1e-9
        };
        nodes
            .iter()
            .any(is_over)
            .then(|| Neighbourhood::new(nodes, &shape, normal, self.nodes.plane, self.options.smoothing))
    }

    /// Whether no wall comes between a node and the fluid just off a point of the wall.
    fn is_in_view(&self, view: &View, near: &Near) -> bool {
        let View { wall, point, width, clear_above } = *view;
        let eye = point.position + View::EYE * width * point.normal;
        let node = point.position + near.offset;
        let ray = || wall.crossing_share(eye, node);
        let hair = View::HAIR * width;
        match if near.offset.dot(point.normal) > clear_above { None } else { ray() } {
            // Past the rim of an open wall, nothing shields the solid behind it.
            None => point.is_on_sheet || wall.is_closed() || self.foot(near, point.position).0 > -hair,
            // The nodes of a fitted grid lie on the wall, or a hair below it.
            Some(share) if (1.0 - share) * (node - eye).dot(point.normal).abs() < hair => !point.is_on_sheet,
            Some(_) => false,
        }
    }

    fn foot(&self, near: &Near, place: DVec3) -> (f64, DVec3) {
        **self.feet[near.node].get_or_init(|| {
            let foot = self.wall.map(|wall| wall.nearest(place + near.offset));
            Box::new(foot.map_or((0.0, DVec3::ZERO), |foot| (foot.distance, foot.velocity)))
        })
    }

    fn shear(&self, around: &Neighbourhood, place: DVec3, point: &WallPoint) -> Option<Shear> {
        let velocity = self.arrays.velocity.as_ref().filter(|_| self.arrays.viscosity.is_some_and(|mu| mu > 0.0))?;
        let velocity = velocity.values.as_vectors();
        let is_usable = |near: &Near| near.cells < around.nodes[0].cells + DEPTH && velocity[near.node].is_finite();
        let nodes: Vec<Near> = around.nodes.iter().copied().filter(is_usable).collect();
        let around = Some(Neighbourhood { nodes, axes: around.axes, smoothing: 0.0 })
            .filter(|around| !around.nodes.is_empty())?;
        match self.options.condition {
            WallCondition::NoSlip => {
                let feet: Vec<_> = around.nodes.iter().map(|near| self.foot(near, place)).collect();
                Shear::no_slip(&around, point, &feet)
            }
            WallCondition::None => Shear::free(&around, point.normal),
            WallCondition::Slip => None,
        }
    }
}

/// Maps in parallel, with progress and the chance to cancel.
pub(super) fn in_batches<T: Sync, U: Send>(
    items: &[T],
    monitor: &dyn Monitor,
    map: impl Fn(&T) -> U + Sync,
) -> Result<Vec<U>> {
    let mut results = Vec::with_capacity(items.len());
    for batch in items.chunks(BATCH) {
        monitor.advance("carrying the field to the wall", results.len() as f64 / items.len() as f64)?;
        results.par_extend(batch.par_iter().map(&map));
    }
    Ok(results)
}
