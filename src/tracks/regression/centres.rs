//! Where to centre the fits: on few targets, such that every target is near one that it sees.

use std::ops::Range;

use glam::DVec3;
use rayon::prelude::*;

use super::model::Extent;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::neighbours::Cluster;
use crate::tracks::scene::{Scene, Target};
use crate::tracks::targets::Targets;

/// Every target is within this share of the radius from the centre of a fit.
const COVER: f64 = 0.42;
/// In covers: how far a bare target looks for others, and how far towards them its fit may be centred.
const LOOK: f64 = 1.5;
const STEP: f64 = 0.95;
/// The targets that one task covers.
const GROUP: usize = 1 << 16;

/// The centres, with their radii.
pub(super) fn choose(
    scene: &Scene,
    extent: Extent,
    targets: &Targets,
    monitor: &dyn Monitor,
) -> Result<Vec<(Target, f64)>> {
    let of_group = |group: Cluster| {
        monitor.check_cancelled()?;
        let first = group[0].1;
        let cover = Cover {
            scene,
            extent,
            targets,
            group: first..first + group.len(),
            is_covered: vec![false; group.len()],
            centres: Vec::new(),
        };
        Ok(cover.completed())
    };
    Ok(targets.tree.clusters(GROUP).into_par_iter().map(of_group).collect::<Result<Vec<_>>>()?.concat())
}

struct Cover<'a> {
    scene: &'a Scene<'a>,
    extent: Extent,
    targets: &'a Targets,
    group: Range<usize>,
    is_covered: Vec<bool>,
    centres: Vec<(Target, f64)>,
}

impl Cover<'_> {
    fn completed(mut self) -> Vec<(Target, f64)> {
        for target in self.group.clone() {
            if self.is_bare(target) {
                self.add(self.ahead_of(target));
            }
            // The radius ahead may prove the smaller.
            if self.is_bare(target) {
                self.add(target);
            }
        }
        self.centres
    }

    fn is_bare(&self, target: usize) -> bool {
        self.is_covered.get(target.wrapping_sub(self.group.start)) == Some(&false)
    }

    fn last_radius(&self) -> f64 {
        self.centres.last().map_or(0.0, |&(_, radius)| radius)
    }

    /// A target that would cover a bare one, and as many others as may be: the nearest to the middle of those.
    fn ahead_of(&self, target: usize) -> usize {
        let position = |target: usize| self.targets.list[target].position;
        let cover = COVER * self.last_radius();
        let around = self.targets.in_sight(self.scene, self.targets.list[target], LOOK * cover);
        let bare = || around.iter().filter(|near| self.is_bare(near.index));
        let middle = bare().map(|near| position(near.index)).sum::<DVec3>() / bare().count() as f64;
        let covering = around.iter().filter(|near| near.distance_squared <= (STEP * cover).powi(2));
        covering
            .map(|near| near.index)
            .min_by_key(|&other| position(other).distance_squared(middle).to_bits())
            .unwrap_or(target)
    }

    fn add(&mut self, target: usize) {
        let centre = self.targets.list[target];
        let radius = self.extent.radius_at(self.scene, centre, self.last_radius());
        self.centres.push((centre, radius));
        for near in self.targets.in_sight(self.scene, centre, COVER * radius) {
            if let Some(is_covered) = self.is_covered.get_mut(near.index.wrapping_sub(self.group.start)) {
                *is_covered = true;
            }
        }
    }
}
