//! A wall's triangles, or an outline's segments, and how they meet.

use glam::DVec3;

use super::{bounds_of, flat_axes, plane_of};
use crate::data::{CellKind, Cells};
use crate::error::{Error, Result};

/// A material point of a wall.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Vertex {
    pub position: DVec3,
    pub velocity: DVec3,
    pub acceleration: DVec3,
}

/// What lies across a facet's side: an edge of a triangle, or an end of a segment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Across {
    Nothing,
    /// One facet, and which of its sides.
    Facet(usize, usize),
    /// Several, where walls branch.
    Branch,
}

pub(super) struct Facets {
    pub vertices: Vec<Vertex>,
    /// A segment repeats its second corner.
    pub corners: Vec<[usize; 3]>,
    /// The axis normal to an outline's plane.
    pub plane: Option<usize>,
}

impl Facets {
    /// The surface cells, or else the lines. `data` is the box around the data, which settles a straight line's plane.
    pub fn new(vertices: Vec<Vertex>, cells: &Cells, data: [DVec3; 2]) -> Result<Self> {
        let mut triangles = Vec::new();
        let mut segments = Vec::new();
        for (kind, corners) in cells.iter() {
            if corners.iter().any(|&corner| !vertices[corner].position.is_finite()) {
                continue;
            }
            match (kind, corners) {
                (CellKind::VERTEX | CellKind::POLY_VERTEX, _) => {}
                (CellKind::LINE | CellKind::POLY_LINE, _) => {
                    segments.extend(corners.windows(2).map(|ends| [ends[0], ends[1], ends[1]]));
                }
                (CellKind::TRIANGLE | CellKind::TRIANGLE_STRIP | CellKind::PIXEL, _) => {
                    triangles.extend(corners.windows(3).map(|three| [three[0], three[1], three[2]]));
                }
                (CellKind::QUAD | CellKind::POLYGON, _) => clip_ears(corners, &vertices, &mut triangles),
                _ => {
                    return Err(Error::input(
                        "the wall has cells that are neither flat polygons nor lines: extract its surface first",
                    ));
                }
            }
        }
        let is_outline = triangles.is_empty();
        let mut facets = Self { vertices, corners: if is_outline { segments } else { triangles }, plane: None };
        if facets.corners.is_empty() {
            return Err(Self::nothing_there());
        }
        if is_outline {
            let flat: Vec<usize> = flat_axes(facets.bounds()).collect();
            let shared = plane_of(data).filter(|axis| flat.contains(axis));
            facets.plane = Some(shared.or(flat.first().copied()).ok_or_else(|| {
                Error::input("the wall is a line that lies in no plane of constant x, y or z: give a surface instead")
            })?);
        }
        Ok(facets)
    }

    pub fn nothing_there() -> Error {
        Error::input("the wall has no polygons or lines of any size: give a surface, or an outline in a plane")
    }

    /// A flat surface in the plane of the data is a section drawn filled, and stands for its edge.
    pub fn outline_if_filled(&mut self, data: [DVec3; 2]) {
        let [low, high] = self.bounds();
        let both = plane_of([low.min(data[0]), high.max(data[1])]);
        if self.plane.is_none() && both.is_some() && both == plane_of(data) {
            let ends = self.free_sides().into_iter().map(|(facet, side)| self.ends(facet, side));
            (self.corners, self.plane) = (ends.map(|[a, b]| [a, b, b]).collect(), both);
        }
    }

    /// The number of a facet's corners, and of its sides.
    pub fn order(&self) -> usize {
        if self.plane.is_some() { 2 } else { 3 }
    }

    pub fn position(&self, vertex: usize) -> DVec3 {
        self.vertices[vertex].position
    }

    pub fn positions(&self, facet: usize) -> [DVec3; 3] {
        self.corners[facet].map(|vertex| self.position(vertex))
    }

    pub fn bounds(&self) -> [DVec3; 2] {
        bounds_of(self.corners.iter().flatten().map(|&vertex| self.position(vertex)))
    }

    /// The normal times the area, or times a segment's length.
    pub fn area_vector(&self, facet: usize) -> DVec3 {
        area_vector(self.positions(facet), self.plane)
    }

    /// The vertices of a side: the same one twice at a segment's end.
    pub fn ends(&self, facet: usize, side: usize) -> [usize; 2] {
        let corners = self.corners[facet];
        [corners[side], corners[if self.plane.is_some() { side } else { (side + 1) % 3 }]]
    }

    /// Whether two facets that share a side face the same way.
    pub fn agree(&self, (facet, side): (usize, usize), (other, other_side): (usize, usize)) -> bool {
        match self.plane {
            Some(_) => side != other_side,
            None => self.ends(facet, side) != self.ends(other, other_side),
        }
    }

    pub fn flip(&mut self, facet: usize) {
        let [a, b, c] = self.corners[facet];
        self.corners[facet] = if self.plane.is_some() { [b, a, a] } else { [a, c, b] };
    }

    pub fn sides(&self) -> impl Iterator<Item = (usize, usize)> + use<> {
        let order = self.order();
        (0..self.corners.len()).flat_map(move |facet| (0..order).map(move |side| (facet, side)))
    }

    pub fn neighbours(&self) -> Vec<[Across; 3]> {
        let keyed = |(facet, side)| {
            let [a, b] = self.ends(facet, side);
            ((a.min(b), a.max(b)), facet, side)
        };
        let mut sides: Vec<_> = self.sides().map(keyed).collect();
        sides.sort_unstable();
        let mut across = vec![[Across::Nothing; 3]; self.corners.len()];
        for shared in sides.chunk_by(|a, b| a.0 == b.0) {
            match *shared {
                [_] => {}
                [(_, a, side_of_a), (_, b, side_of_b)] => {
                    across[a][side_of_a] = Across::Facet(b, side_of_b);
                    across[b][side_of_b] = Across::Facet(a, side_of_a);
                }
                _ => shared.iter().for_each(|&(_, facet, side)| across[facet][side] = Across::Branch),
            }
        }
        across
    }

    /// The sides with nothing across them.
    pub fn free_sides(&self) -> Vec<(usize, usize)> {
        let across = self.neighbours();
        self.sides().filter(|&(facet, side)| across[facet][side] == Across::Nothing).collect()
    }
}

/// The normal times the area of a triangle, or times the length of a segment in a plane.
pub(super) fn area_vector([a, b, c]: [DVec3; 3], plane: Option<usize>) -> DVec3 {
    match plane {
        Some(axis) => (b - a).cross(DVec3::AXES[axis]),
        None => 0.5 * (b - a).cross(c - a),
    }
}

/// Cuts a polygon, convex or not, into triangles.
fn clip_ears(corners: &[usize], vertices: &[Vertex], triangles: &mut Vec<[usize; 3]>) {
    let at = |vertex: usize| vertices[vertex].position;
    let normal: DVec3 = corners.windows(2).map(|e| (at(e[0]) - at(corners[0])).cross(at(e[1]) - at(corners[0]))).sum();
    let is_left = |a: usize, b: usize, point: usize| (at(b) - at(a)).cross(at(point) - at(a)).dot(normal) > 0.0;
    let mut ring = corners.to_vec();
    let mut start = 0;
    while ring.len() >= 3 {
        let count = ring.len();
        let around = |tip: usize| [ring[(tip + count - 1) % count], ring[tip], ring[(tip + 1) % count]];
        let is_ear = |&tip: &usize| {
            let [a, b, c] = around(tip);
            let covers =
                |&p: &usize| ![a, b, c].contains(&p) && !is_left(b, a, p) && !is_left(c, b, p) && !is_left(a, c, p);
            is_left(a, b, c) && !ring.iter().any(covers)
        };
        let tip = (0..count).map(|step| (start + step) % count).find(is_ear).unwrap_or(0);
        triangles.push(around(tip));
        ring.remove(tip);
        start = tip + 1;
    }
}
