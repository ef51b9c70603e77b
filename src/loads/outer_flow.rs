//! The pressure that the flow outside a thin boundary layer makes by following the wall.
//!
//! It is taken from the nodes' pressure before a fit and given back at the wall, so the fit carries only a smooth
//! remainder across the gap. Beside a gently curved wall that flow is a free vortex. Where the wall turns within a
//! few cells it is a potential flow, as far as the vectors bear that out.

use glam::DVec3;

use super::nodes::Near;
use super::potential::{Datum, PotentialFlow, Source};
use super::stencil::{DEPTH, Neighbourhood};
use crate::estimate::local_fit::Observation;
use crate::geometry::{Wall, WallPoint};
use crate::numerics::neighbours::Neighbours;

/// The distances, in cells, between the wall's points and between its sources: in a plane, and in a volume.
const POINT_SPACING: [f64; 2] = [0.35, 0.8];
const SOURCE_SPACING: [f64; 2] = [0.7, 1.3];
/// A wall whose normal turns to this cosine within a neighbourhood is too sharp for a free vortex.
const GENTLE: f64 = 0.9;
/// Points whose normal has turned further than this are on the far face of a thin part.
const FAR_FACE: f64 = -0.7;
/// The weight of a point of the wall beside the centre, where a near vector has one.
const WALL_WEIGHT: f64 = 9.0;
/// The relative misfit of the vectors at which a potential flow is half believed. An attached flow's is a few percent.
const DOUBTFUL: f64 = 0.2;
/// Vectors nearer to the wall than this, in cells, may have been averaged over its boundary layer.
const HALF_WINDOW: f64 = 1.0;

/// Over the density.
pub(super) struct OuterPressure {
    pub at_nodes: Vec<f64>,
    pub at_wall: f64,
    /// The normal gradient that the remainder has at the wall, for the wall's turning.
    pub slope: f64,
}

/// The nodes around a point of the wall, with their heights over it and their velocities relative to it.
pub(super) struct Layer<'a> {
    pub around: &'a Neighbourhood,
    pub point: &'a WallPoint,
    pub heights: Vec<f64>,
    pub velocities: Vec<DVec3>,
}

impl Layer<'_> {
    fn sliding(&self, node: usize) -> DVec3 {
        self.velocities[node].reject_from_normalized(self.point.normal)
    }

    /// About the velocity at which the flow slides over the wall: that of the nearest node.
    pub fn slip(&self) -> DVec3 {
        self.sliding(0)
    }

    pub fn free_vortex(&self) -> OuterPressure {
        let sliding = |node: usize| self.sliding(node);
        let direction = (0..self.heights.len()).map(sliding).sum::<DVec3>().normalize_or_zero();
        let curvature = direction.dot(self.point.normal_gradient * direction);
        // A concave wall's centre of curvature may lie among the nodes.
        let stretch = |height: f64| (1.0 + curvature * height).max(0.5);
        let observe =
            |near: &Near| Observation::value(self.around.coordinates(near).with_x(0.0), self.around.closeness(near));
        let influence =
            self.around.local_fit(1, &self.around.nodes.iter().map(observe).collect::<Vec<_>>()).influence(0);
        let slip: DVec3 = (0..self.heights.len()).map(|n| influence[n] * stretch(self.heights[n]) * sliding(n)).sum();
        let at_wall = -0.5 * slip.length_squared();
        OuterPressure {
            at_nodes: self.heights.iter().map(|&height| at_wall / stretch(height).powi(2)).collect(),
            at_wall,
            slope: 2.0 * slip.dot(self.point.normal_rate),
        }
    }
}

/// Points of a wall and sources under it, at the resolution of a field.
pub(super) struct Lining {
    cell: f64,
    axes: Vec<usize>,
    points: Vec<WallPoint>,
    point_tree: Neighbours,
    /// Each with its depth in cells.
    sources: Vec<(WallPoint, f64)>,
    source_tree: Neighbours,
}

impl Lining {
    pub fn new(wall: &Wall, cell: f64, region: [DVec3; 2], plane: Option<usize>) -> Self {
        let spaced = |spacings: [f64; 2]| -> Vec<WallPoint> {
            wall.panels(cell * spacings[usize::from(plane.is_none())], region)
                .0
                .iter()
                .map(|panel| panel.point)
                .collect()
        };
        let tree = |points: &mut dyn Iterator<Item = &WallPoint>| {
            Neighbours::new(&points.map(|point| point.position).collect::<Vec<_>>())
        };
        let buried = |point: WallPoint| {
            // Halfway to the centre of curvature at most, and clear of every other face.
            let curvature = point.normal_gradient.diagonal().element_sum();
            let deepest = (0.5 / (curvature * cell).max(0.5)).min(1.0);
            let is_clear = |&depth: &f64| {
                wall.nearest(point.position - depth * cell * point.normal).distance < -0.7 * depth * cell
            };
            [deepest, 0.5 * deepest].into_iter().find(is_clear).map(|depth| (point, depth))
        };
        let points = spaced(POINT_SPACING);
        let sources: Vec<(WallPoint, f64)> = spaced(SOURCE_SPACING).into_iter().filter_map(buried).collect();
        Self {
            cell,
            axes: (0..3).filter(|&axis| Some(axis) != plane).collect(),
            point_tree: tree(&mut points.iter()),
            source_tree: tree(&mut sources.iter().map(|(point, _)| point)),
            points,
            sources,
        }
    }

    /// The free vortex's pressure, or the potential flow's where the wall turns sharply and that flow fits.
    pub fn outer_pressure(&self, layer: &Layer) -> OuterPressure {
        let vortex = layer.free_vortex();
        let Some((flow, belief)) = self.potential_flow(layer) else { return vortex };
        let blend = |vortex: f64, offset: DVec3| {
            vortex + belief * (-0.5 * flow.velocity(self.in_cells(offset)).length_squared() - vortex)
        };
        OuterPressure {
            at_nodes: vortex
                .at_nodes
                .iter()
                .zip(&layer.around.nodes)
                .map(|(&own, near)| blend(own, near.offset))
                .collect(),
            at_wall: blend(vortex.at_wall, DVec3::ZERO),
            slope: vortex.slope * (1.0 - 0.5 * belief),
        }
    }

    fn in_cells(&self, offset: DVec3) -> DVec3 {
        self.axes.iter().map(|&axis| DVec3::AXES[axis] * offset[axis] / self.cell).sum()
    }

    fn potential_flow(&self, layer: &Layer) -> Option<(PotentialFlow, f64)> {
        let Layer { around, point, .. } = *layer;
        let reach = around.nodes[0].cells + DEPTH;
        let place_of = |other: &WallPoint| self.in_cells(other.position - point.position);
        let within = |tree: &Neighbours| {
            let mut found = Vec::new();
            tree.within(point.position, reach * self.cell, |near| found.push(near.index));
            found
        };
        let is_near_face = |other: &WallPoint| other.normal.dot(point.normal) > FAR_FACE;
        let points: Vec<&WallPoint> =
            within(&self.point_tree).into_iter().map(|n| &self.points[n]).filter(|it| is_near_face(it)).collect();
        if points.iter().all(|other| other.normal.dot(point.normal) > GENTLE) {
            return None;
        }
        let normal = |other: &&WallPoint| Datum {
            place: place_of(other),
            vector: other.normal,
            weight: WALL_WEIGHT * (-4.0 * place_of(other).length_squared() / (reach * reach)).exp(),
        };
        let source =
            |&(other, depth): &(WallPoint, f64)| Source { place: place_of(&other) - depth * other.normal, depth };
        let sources =
            within(&self.source_tree).into_iter().map(|n| &self.sources[n]).filter(|(other, _)| is_near_face(other));
        let vector = |n: usize| Datum {
            place: self.in_cells(around.nodes[n].offset),
            vector: self.in_cells(layer.velocities[n]) * self.cell,
            weight: around.closeness(&around.nodes[n]),
        };
        let vectors: Vec<Datum> = (0..around.nodes.len())
            .filter(|&n| layer.heights[n] >= 0.99 * HALF_WINDOW * self.cell)
            .map(vector)
            .collect();
        let flow = PotentialFlow::fit(
            self.axes.clone(),
            &vectors,
            &points.iter().map(normal).collect::<Vec<_>>(),
            sources.map(source).collect(),
        );
        let misfit: f64 =
            vectors.iter().map(|datum| datum.weight * datum.vector.distance_squared(flow.velocity(datum.place))).sum();
        let energy: f64 = vectors.iter().map(|datum| datum.weight * datum.vector.length_squared()).sum();
        let belief = 1.0 / (1.0 + (misfit / (energy * DOUBTFUL * DOUBTFUL)).powi(2));
        (belief.is_finite() && vectors.len() > 2 * self.axes.len()).then_some((flow, belief))
    }
}
