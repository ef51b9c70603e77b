//! Closed contours around a body that keep clear of the gaps in the data.
//!
//! A contour is a function φ of the nodes that is 1 inside it and 0 outside, so that ∮ f n dS = −∫ f ∇φ dV. Where φ
//! falls over several cells, that is the mean over many thin contours. It is the same all over each gap, which then
//! adds nothing.

use glam::DVec3;

use super::cells::Elements;
use crate::error::{Error, Result};
use crate::fluid::Regions;
use crate::geometry::{Wall, bounds_of};

/// The bands that the room around a body is cut into: enough for a spread, and each several cells wide in most windows.
const BANDS: usize = 8;
/// With fewer cells of room than this the bands share their nodes, and their spread says nothing.
const LEAST_ROOM: u32 = 4;
const UNREACHED: u32 = u32::MAX;

/// Nested contours: number k has φ = k + 1 − level, kept between 0 and 1.
pub(super) struct Contours {
    levels: Vec<f64>,
    pub count: usize,
}

impl Contours {
    /// Bands that fill the room between a body and the edge of the data. Without nodes `at_body`, it is the largest gap.
    pub fn around(elements: &Elements, has_value: &[bool], at_body: &[usize]) -> Result<Self> {
        let groups = gaps_and_edges(elements, has_value);
        let sides = sides_of(elements, &groups, at_body)?;
        let side_of = |node: usize| sides[groups[node]];
        let from_body = steps_from(elements, side_of, Side::Inside);
        let from_edge = steps_from(elements, side_of, Side::Outside);
        let depth = |node: usize| match (from_body[node], from_edge[node]) {
            (_, UNREACHED) => 0.0,
            (UNREACHED, _) => 1.0,
            (inner, outer) => f64::from(inner) / f64::from(inner + outer),
        };
        let mut sums = vec![(0.0, 0.0); sides.len()];
        for (node, &group) in groups.iter().enumerate() {
            sums[group] = (sums[group].0 + depth(node), sums[group].1 + 1.0);
        }
        let room = from_body.iter().zip(&from_edge).filter_map(|(inner, &outer)| inner.checked_add(outer));
        let is_roomy = room.filter(|&room| room != UNREACHED).max().is_some_and(|room| room >= LEAST_ROOM);
        let count = if is_roomy { BANDS } else { 1 };
        Ok(Self { levels: groups.iter().map(|&group| count as f64 * sums[group].0 / sums[group].1).collect(), count })
    }

    /// The one contour that the user drew, about two cells thick.
    pub fn along(elements: &Elements, has_value: &[bool], contour: &Wall) -> Result<Self> {
        if !contour.is_closed() {
            return Err(Error::input("the contour is open: give a closed one, such as rectangle:X0,X1,Y0,Y1"));
        }
        let level = |(&place, &reach): (&DVec3, &f64)| match contour.nearest_within(place, reach) {
            Some(point) => 0.5 + 0.5 * point.distance / reach,
            None => f64::from(!contour.contains(place)),
        };
        let levels: Vec<f64> = elements.points.iter().zip(&elements.reaches).map(level).collect();
        let contours = Self { levels, count: 1 };
        let cut = || elements.corners().filter(|corners| contours.cuts(0, corners)).flatten();
        let has_own_boundary = (0..has_value.len()).filter(|&node| elements.is_on_boundary[node]);
        let [low, high] = bounds_of(has_own_boundary.map(|node| elements.points[node]));
        let [from, to] = contour.bounds();
        let sticks_out = (0..3).any(|a| Some(a) != elements.plane && (from[a] < low[a] || to[a] > high[a]));
        if sticks_out || cut().next().is_none() || cut().any(|&node| !has_value[node] || elements.is_on_boundary[node])
        {
            return Err(Error::input(
                "the contour meets the body, a gap or the edge of the data: move it, or leave it out for contours that \
                 avoid them",
            ));
        }
        Ok(contours)
    }

    /// φ at a node.
    pub fn inside(&self, contour: usize, node: usize) -> f64 {
        ((contour + 1) as f64 - self.levels[node]).clamp(0.0, 1.0)
    }

    fn cuts(&self, contour: usize, corners: &[usize]) -> bool {
        corners.iter().any(|&corner| self.inside(contour, corner) != self.inside(contour, corners[0]))
    }

    /// The nodes of a contour, each with its part of the outward area.
    pub fn areas(&self, contour: usize, elements: &Elements, girth: impl Fn(DVec3) -> f64) -> Vec<(usize, DVec3)> {
        let mut areas = vec![DVec3::ZERO; self.levels.len()];
        for cell in elements.those(|corners| self.cuts(contour, corners)) {
            let pairs = cell.corners.iter().zip(&cell.weights);
            let inward: DVec3 = pairs.map(|(&corner, weight)| self.inside(contour, corner) * weight).sum();
            let share = inward * girth(cell.centre) / cell.corners.len() as f64;
            cell.corners.iter().for_each(|&corner| areas[corner] -= share);
        }
        areas.into_iter().enumerate().filter(|(_, area)| *area != DVec3::ZERO).collect()
    }
}

/// Where a group of nodes must lie.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Inside,
    Outside,
    Either,
}

/// Each node's group. The nodes that no contour may pass between share one: those around a gap, and along a boundary.
fn gaps_and_edges(elements: &Elements, has_value: &[bool]) -> Vec<usize> {
    let ties = elements.corners().flat_map(|corners| {
        let is_gap = corners.iter().any(|&corner| !has_value[corner]);
        let tied = corners.iter().copied().filter(move |&corner| is_gap || elements.is_on_boundary[corner]);
        tied.clone().zip(tied.skip(1))
    });
    Regions::linking(has_value.len(), ties).labels
}

fn sides_of(elements: &Elements, groups: &[usize], at_body: &[usize]) -> Result<Vec<Side>> {
    let mut sizes = vec![0usize; groups.iter().max().map_or(0, |last| last + 1)];
    groups.iter().for_each(|&group| sizes[group] += 1);
    let mut sides = vec![Side::Either; sizes.len()];
    let boundary = || (0..groups.len()).filter(|&node| elements.is_on_boundary[node]);
    let [low, high] = bounds_of(boundary().map(|node| elements.points[node]));
    let is_outermost =
        |place: DVec3| (0..3).any(|a| Some(a) != elements.plane && [low[a], high[a]].contains(&place[a]));
    boundary().filter(|&node| is_outermost(elements.points[node])).for_each(|node| sides[groups[node]] = Side::Outside);

    let mut bodies: Vec<usize> = at_body.iter().map(|&node| groups[node]).collect();
    if bodies.is_empty() {
        let gaps = (0..sizes.len()).filter(|&group| sizes[group] > 1 && sides[group] != Side::Outside);
        bodies.extend(gaps.max_by_key(|&group| sizes[group]));
    }
    if bodies.is_empty() || bodies.iter().any(|&group| sides[group] == Side::Outside) {
        return Err(Error::input(
            "the data do not go all round the body. Fill a shadow with simple, or small gaps with clean; give \
             symmetry-plane for a body that is half seen, wake for the drag alone, or a contour if part of the wall is \
             not the body",
        ));
    }
    bodies.into_iter().for_each(|group| sides[group] = Side::Inside);
    Ok(sides)
}

/// The fewest cells from each node to those of one side, by a way that does not cross the other side.
fn steps_from(elements: &Elements, side_of: impl Fn(usize) -> Side, start: Side) -> Vec<u32> {
    let mut steps: Vec<u32> =
        (0..elements.points.len()).map(|node| if side_of(node) == start { 0 } else { UNREACHED }).collect();
    let mut cells: Vec<&[usize]> = elements.corners().collect();
    loop {
        let mut has_changed = false;
        for corners in &cells {
            let next = corners.iter().map(|&corner| steps[corner]).min().unwrap_or(UNREACHED).saturating_add(1);
            for &corner in corners.iter() {
                if next < steps[corner] && side_of(corner) == Side::Either {
                    steps[corner] = next;
                    has_changed = true;
                }
            }
        }
        if !has_changed {
            return steps;
        }
        // On a grid, sweeps to and fro settle in a few passes.
        cells.reverse();
    }
}
