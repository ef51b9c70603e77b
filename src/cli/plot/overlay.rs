//! The lines that are drawn over a map: the wall, and the vectors.

use glam::{DVec2, DVec3};

use crate::data::{Array, CellKind, Dataset};
use crate::numerics::vector::quantile;

/// The distance between arrows, in pixels, and the length of a fast one.
const ARROW_PITCH: f64 = 26.0;
/// A barb's length as a share of its arrow's, and its angle to it in radians.
const BARB_LENGTH: f64 = 0.3;
const BARB_ANGLE: f64 = 0.45;

pub(super) struct Overlay<'a> {
    pub wall: Option<&'a Dataset>,
    pub velocity: Option<Array>,
}

impl Overlay<'_> {
    /// An outline's segments, or those in which a plane cuts a surface.
    pub fn wall_segments(&self, depth: usize, level: f64) -> Vec<[DVec3; 2]> {
        let Some(wall) = self.wall else { return Vec::new() };
        let points = wall.mesh.points();
        let mut segments = Vec::new();
        for (kind, corners) in wall.mesh.cells().iter() {
            if [CellKind::LINE, CellKind::POLY_LINE].contains(&kind) {
                segments.extend(corners.windows(2).map(|ends| [points[ends[0]], points[ends[1]]]));
            } else if kind.0 > CellKind::POLY_LINE.0 {
                let edges = (0..corners.len()).map(|k| [k, (k + 1) % corners.len()].map(|end| points[corners[end]]));
                let crossed = edges.filter(|[a, b]| (a[depth] > level) != (b[depth] > level));
                let crossings: Vec<DVec3> =
                    crossed.map(|[a, b]| a.lerp(b, (level - a[depth]) / (b - a)[depth])).collect();
                segments.extend(crossings.as_chunks::<2>().0);
            }
        }
        segments.retain(|[a, b]| (a + b).is_finite());
        segments
    }

    /// The strokes of evenly spread arrows, given each node's place in pixels and the axes that the map shows.
    pub fn arrows(&self, nodes: impl Iterator<Item = (usize, DVec2)>, axes: [usize; 2]) -> Vec<Vec<DVec2>> {
        let Some(velocity) = &self.velocity else { return Vec::new() };
        let mut taken = std::collections::HashSet::new();
        let vectors: Vec<(DVec2, DVec2)> = nodes
            .map(|(node, place)| (place, DVec2::from(axes.map(|axis| velocity.values[3 * node + axis]))))
            .filter(|(place, vector)| (place + vector).is_finite() && taken.insert((place / ARROW_PITCH).as_ivec2()))
            .collect();
        let fast = quantile(vectors.iter().map(|arrow| arrow.1.length()), 0.95).unwrap_or(0.0);
        let stroke = |&(tail, vector): &(DVec2, DVec2)| {
            let shaft = (vector * 0.8 * ARROW_PITCH / fast).clamp_length_max(2.0 * ARROW_PITCH);
            let barb = |angle: f64| tail + shaft - BARB_LENGTH * DVec2::from_angle(angle).rotate(shaft);
            vec![tail, tail + shaft, barb(BARB_ANGLE), tail + shaft, barb(-BARB_ANGLE)]
        };
        vectors.iter().filter(|_| fast > 0.0).map(stroke).collect()
    }
}

/// The part of a segment inside a box from the origin to a corner.
pub(super) fn clipped([a, b]: [DVec2; 2], corner: DVec2) -> Option<[DVec2; 2]> {
    let [entries, exits] = [DVec2::ZERO, corner].map(|side| (side - a) / (b - a));
    let from = entries.min(exits).max_element().max(0.0);
    let to = entries.max(exits).min_element().min(1.0);
    (from <= to).then(|| [a.lerp(b, from), a.lerp(b, to)])
}
