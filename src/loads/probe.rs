//! A field as seen from its wall: which nodes each place of the wall may draw on, and with what weights.

use std::sync::OnceLock;

use glam::DVec3;
use rayon::prelude::*;

use super::crossing::{Crossing, best_degree};
use super::nodes::{CellShape, Near, Nodes};
use super::outer_flow::{Layer, Lining, OuterPressure};
use super::shear::Shear;
use super::stencil::{DEPTH, Neighbourhood, Weights};
use super::values::{Arrays, Stencil, Values};
use super::wall_law;
use super::{Method, Options};
use crate::data::Mesh;
use crate::error::{Error, Result};
use crate::estimate::layer::Verdict;
use crate::estimate::local_fit::DEGREE;
use crate::geometry::{Wall, WallCondition, WallPoint};
use crate::monitor::Monitor;
use crate::numerics::vector::sample_indices;

/// A place is seen if a node with a value is within this many cells of the normal through it.
const BESIDE: f64 = 1.2;
/// The places that are done between two reports of progress.
const BATCH: usize = 4096;
/// The places at which the degrees of a fit are tried.
const TRIALS: usize = 300;
/// The Reynolds number of a cell beside the wall at which viscosity and inertia count alike for the normal gradient.
const VISCOUS_CELL: f64 = 10.0;
/// The sublayer reaches to 5 wall units, where this is the Reynolds number of the speed and the height.
const SUBLAYER: f64 = 25.0;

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
    /// The same for a sheet, whose nodes are not set off it by facets.
    const ON_SHEET: f64 = 1e-3;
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
    /// For the automatic method, on a lattice.
    lining: Option<Lining>,
    /// That method's degree.
    degree: usize,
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
        let mut probe = Self { nodes, arrays, options: *options, wall, feet, lining: None, degree: DEGREE };
        if let Some(wall) = wall.filter(|_| options.method == Method::Automatic) {
            probe.learn(wall, mesh.lattice().is_some());
        }
        Ok(probe)
    }

    /// Prepares the automatic method: lines the wall, and tries each degree at places all over it.
    fn learn(&mut self, wall: &Wall, is_lattice: bool) {
        let [low, high] = self.nodes.bounds;
        let Some(cell) = self.nodes.resolution(wall.bounds().map(|corner| corner.clamp(low, high))) else { return };
        let margin = 2.0 * self.options.max_distance * cell;
        let region = [low - margin, high + margin];
        self.lining = is_lattice.then(|| Lining::new(wall, cell, region, self.nodes.plane));
        let panels = wall.panels(if self.nodes.plane.is_some() { cell } else { 3.0 * cell }, region).0;
        let trial = |panel: usize| {
            let point = &panels[panel].point;
            let crossing = self.crossing(self.neighbourhood(point.position, Some(point))?, point)?;
            Some(crossing.misses(&self.arrays.pressure.values, self.arrays.density?))
        };
        let trials: Vec<usize> = sample_indices(panels.len(), TRIALS).collect();
        let misses: Vec<[f64; DEGREE]> = trials.into_par_iter().filter_map(trial).collect();
        self.degree = best_degree(std::array::from_fn(|n| misses.iter().map(|misses| misses[n]).sum()));
    }

    pub(super) fn condition_at(&self, point: &WallPoint) -> WallCondition {
        self.arrays.verdict.as_ref().map_or(WallCondition::NoSlip, |verdict| verdict.at(point.position, point.normal))
    }

    /// The nodes' heights over a point of the wall and their velocities relative to it. None unless all have one.
    fn layer<'b>(&self, around: &'b Neighbourhood, point: &'b WallPoint) -> Option<Layer<'b>> {
        let velocity = self.arrays.velocity.as_ref()?.values.as_vectors();
        let velocities: Vec<DVec3> = around.nodes.iter().map(|near| velocity[near.node] - point.velocity).collect();
        let heights = around.nodes.iter().map(|near| self.foot(near, point.position).0.max(0.0)).collect();
        velocities.iter().all(|velocity| velocity.is_finite()).then_some(Layer { around, point, heights, velocities })
    }

    /// None where the wall's gradient is not known.
    fn crossing(&self, around: Neighbourhood, point: &WallPoint) -> Option<Crossing> {
        let density = self.arrays.density?;
        let layer = self.layer(&around, point)?;
        let condition = self.condition_at(point);
        let mut outer = match (condition, &self.lining) {
            (WallCondition::None, _) => return None,
            (WallCondition::NoSlip, _) => {
                OuterPressure { at_nodes: vec![0.0; around.nodes.len()], at_wall: 0.0, slope: 0.0 }
            }
            (WallCondition::Slip, Some(lining)) => lining.outer_pressure(&layer),
            (WallCondition::Slip, None) => layer.free_vortex(),
        };
        let slip = if condition == WallCondition::Slip { layer.slip() } else { DVec3::ZERO };
        outer.slope += self.push(point, slip, around.axes[0].length().recip())?.dot(point.normal);
        let speed = layer.velocities.iter().map(|velocity| velocity.length()).fold(f64::MIN_POSITIVE, f64::max);
        let reynolds = density * speed / (around.axes[0].length() * self.arrays.viscosity.unwrap_or(0.0));
        Some(Crossing { around, outer, inertia: 1.0 / (1.0 + (VISCOUS_CELL / reynolds).powi(2)) })
    }

    /// The forces on the fluid at a point of the wall, less the wall's acceleration. None where they are not known.
    fn push(&self, point: &WallPoint, slip: DVec3, cell: f64) -> Option<DVec3> {
        Some(self.arrays.forcing.as_ref()?.at(point.position, point.velocity + slip, cell) - point.acceleration)
    }

    /// The weights of the automatic method and its part over the density, without the nodes' gradients or with them.
    fn automatic(&self, crossing: &Crossing, degree: usize, gradients: Option<&[DVec3]>) -> (Weights, f64) {
        let mut fits = (1..=degree).rev().map(|degree| crossing.weights(degree));
        let Some((weights, of_wall)) = fits.find(|(weights, _)| weights.is_steady()) else {
            return (crossing.around.fit(gradients), 0.0);
        };
        let viscous = 1.0 - crossing.inertia;
        // The plain fit costs as much again, and a thousandth of it changes nothing.
        if viscous < 1e-3 {
            (weights, of_wall)
        } else {
            (weights.blended(&crossing.around.fit(gradients), viscous), crossing.inertia * of_wall)
        }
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
        let gap = around.nodes[0].cells;
        let condition = point.map(|point| self.condition_at(point));
        let wants_errors = gradients.is_some() && self.arrays.errors.is_some();
        let is_automatic = self.options.method == Method::Automatic && self.options.smoothing == 0.0;
        if let Some(crossing) = point.filter(|_| is_automatic).and_then(|point| self.crossing(around.clone(), point)) {
            let value = |(weights, of_wall): &(Weights, f64)| self.arrays.pressure_by(weights, *of_wall);
            let chosen = self.automatic(&crossing, self.degree, gradients);
            let other = || self.automatic(&crossing, if self.degree == 1 { 2 } else { self.degree - 1 }, None);
            let doubt = if self.arrays.has_whole_error { value(&chosen) - value(&other()) } else { 0.0 };
            let errors = wants_errors.then(|| self.automatic(&crossing, self.degree, None).0);
            return Some(Stencil { pressure: chosen.0, of_wall: chosen.1, errors, shear, doubt, gap, condition });
        }
        let mut of_wall = 0.0;
        let mut errors = None;
        let pressure = match self.options.method {
            Method::Nearest => around.nearest(),
            Method::Linear => around.linear(point.map(|point| point.normal)),
            Method::Kernel => {
                around.nodes.retain(|near| gradients.is_some_and(|gradients| gradients[near.node].is_finite()));
                let push = point
                    .filter(|point| self.condition_at(point) == WallCondition::NoSlip && self.arrays.density.is_some())
                    .and_then(|point| self.push(point, DVec3::ZERO, around.axes[0].length().recip()));
                let (weights, own) = around.nodes.first().map(|_| around.kernel(push.is_some()))?;
                of_wall = push.map_or(0.0, |push| own.dot(push));
                weights
            }
            Method::Fit | Method::Automatic => {
                errors = wants_errors.then(|| around.fit(None));
                around.fit(gradients)
            }
        };
        Some(Stencil { pressure, of_wall, errors, shear, doubt: 0.0, gap, condition })
    }

    fn neighbourhood(&self, place: DVec3, point: Option<&WallPoint>) -> Option<Neighbourhood> {
        let shape = self.nodes.shape_at(place);
        let depth = DEPTH.max(self.options.smoothing);
        let mut nodes: Vec<Near> = Vec::new();
        // Most places have a node within a cell, which spares the wider search.
        for gap in [1.0, 2.5, f64::INFINITY].map(|gap| self.options.max_distance.min(gap)) {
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
            // A field does not say which side of a sheet a node on it belongs to.
            None if point.is_on_sheet => self.foot(near, point.position).0 > View::ON_SHEET * width,
            // Past the rim of an open wall, nothing shields the solid behind it.
            None => wall.is_closed() || self.foot(near, point.position).0 > -hair,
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
        let resolved = || {
            Shear::no_slip(&around, point, &around.nodes.iter().map(|near| self.foot(near, place)).collect::<Vec<_>>())
        };
        match self.condition_at(point) {
            WallCondition::NoSlip => resolved(),
            WallCondition::None => Shear::free(&around, point.normal),
            WallCondition::Slip => {
                let layer = self.layer(&around, point)?;
                let viscosity = self.arrays.viscosity? / self.arrays.density?;
                // On a wall that is resolved elsewhere, a layer as thin as a cell may still have a node in its sublayer.
                let is_mixed = matches!(self.arrays.verdict, Some(Verdict::Mixed(_)));
                if is_mixed && layer.velocities[0].length() * layer.heights[0] < SUBLAYER * viscosity {
                    return resolved();
                }
                wall_law::shear(&layer, around.axes[0].length().recip(), viscosity)
                    .map(|stress| Shear::WallLaw(stress / viscosity))
            }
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
