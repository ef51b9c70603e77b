//! Which side of a wall the fluid is on.

use glam::DVec3;

use super::wall::{Wall, Wetted};
use crate::monitor::Monitor;
use crate::text::percent;

/// The most places that are asked which side they lie on.
const VOTERS: usize = 3000;
/// The share of the data on its lesser side that makes an open wall a sheet, if they reach past its rim on both.
const SURROUNDED_SHEET: f64 = 0.1;
/// The same if they do not. It is high, since false vectors behind a floor are common.
const SPANNING_SHEET: f64 = 0.4;

/// The user's word on where the fluid is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FluidSide {
    /// Outside closed walls; on one or both sides of open ones, as the data lie.
    Automatic,
    /// Only on the side of an open wall that has most of the data.
    One,
    /// On both sides of open walls.
    Both,
    /// As `One`, for closed walls too, so that the fluid may be inside one.
    Inside,
}

#[derive(Clone, Copy, Default)]
struct Votes {
    /// In front and behind, facing the wall.
    facing: [f64; 2],
    /// In front and behind, past its rim.
    beyond: [f64; 2],
}

impl Wall {
    /// Settles each part's fluid side from the places that have data.
    pub(super) fn find_fluid(&mut self, choice: FluidSide, data: &[DVec3], monitor: &dyn Monitor) {
        if choice == FluidSide::Inside || !self.is_closed() {
            let mut dropped: f64 = 0.0;
            for (Votes { facing, beyond }, part) in self.votes(data).into_iter().zip(&mut self.parts) {
                if part.is_closed && choice != FluidSide::Inside {
                    continue;
                }
                let [front, back] = if facing == [0.0; 2] { beyond } else { facing };
                let lesser = front.min(back) / (front + back).max(1.0);
                let is_surrounded = beyond[0].min(beyond[1]) > 0.005 * (front + back);
                let is_sheet = lesser > if is_surrounded { SURROUNDED_SHEET } else { SPANNING_SHEET };
                if choice == FluidSide::Both || (choice == FluidSide::Automatic && is_sheet) {
                    part.wetted = Wetted::Both;
                } else {
                    part.wetted = if back > front { Wetted::Back } else { Wetted::Front };
                    dropped = dropped.max(lesser);
                }
            }
            if choice == FluidSide::Inside {
                self.ensure_a_vessel();
            }
            if choice == FluidSide::Automatic && self.has_sheets() {
                monitor
                    .note("data lie on both sides of an open wall, so it is a thin sheet; if not, set fluid-side=one");
            } else if choice == FluidSide::Automatic && dropped > SURROUNDED_SHEET {
                let share = percent(dropped);
                monitor.warn(&format!(
                    "{share} of the data lie behind an open wall and count as solid; if it is a thin sheet, set fluid-side=both"
                ));
            }
        }
        let meet = |a: [DVec3; 2], b: [DVec3; 2]| a[0].cmple(b[1]).all() && b[0].cmple(a[1]).all();
        let parts = &self.parts;
        let is_reached =
            |k: usize| (0..parts.len()).any(|other| other != k && meet(parts[k].bounds, parts[other].bounds));
        let bodies = (0..parts.len()).filter(|&k| parts[k].is_closed && parts[k].wetted == Wetted::Front);
        self.overlapping = bodies.filter(|&k| is_reached(k)).collect();
    }

    /// Puts the fluid inside the largest closed part, where most of the data lie outside them all.
    fn ensure_a_vessel(&mut self) {
        if self.parts.iter().any(|part| part.is_closed && part.wetted == Wetted::Back) {
            return;
        }
        let size = |[low, high]: [DVec3; 2]| low.distance(high);
        let closed = self.parts.iter_mut().filter(|part| part.is_closed);
        if let Some(largest) = closed.max_by(|a, b| size(a.bounds).total_cmp(&size(b.bounds))) {
            largest.wetted = Wetted::Back;
        }
    }

    fn votes(&self, data: &[DVec3]) -> Vec<Votes> {
        let mut votes = vec![Votes::default(); self.parts.len()];
        for voter in 0..data.len().min(VOTERS) {
            // Golden-ratio steps, since an even stride can fall on one column of a grid.
            let spread = ((voter as f64 * 0.618_033_988_749_895).fract() * data.len() as f64) as usize;
            let place = data[if data.len() > VOTERS { spread } else { voter }];
            let Some(leaf) = self.nearest_leaf(place, f64::INFINITY, |_| true) else { continue };
            let point = self.seen_from(place, leaf);
            let votes = &mut votes[self.part_of[leaf.patch]];
            let [low, high] = self.bounds();
            // Nodes on the wall itself say nothing.
            if point.normal.dot(place - point.position).abs() > 1e-5 * low.distance(high) {
                let tally = if point.is_on_rim { &mut votes.beyond } else { &mut votes.facing };
                tally[usize::from(point.distance < 0.0)] += 1.0;
            }
        }
        votes
    }
}
