//! Local polynomial regression: overlapping fits, blended into one smooth field.

mod basis;
mod model;
mod patch;
mod tuning;

use glam::{DVec3, DVec4};
use rayon::prelude::*;

use super::scene::{Samples, Scene, Target};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::neighbours::{Neighbour, Neighbours};
use model::{Extent, Model};
use patch::Fitter;
pub(super) use tuning::{Given, Kind, Tuned, tune};

pub(crate) const HIGHEST_DEGREE: usize = 6;
/// Every target is within this share of the radius from the centre of a fit.
const COVER: f64 = 0.28;
/// A fit counts out to this share of its radius.
const BLEND: f64 = 0.48;

/// The regression's values at the targets.
pub(super) fn evaluate(
    scene: &Scene,
    samples: &Samples,
    model: Model,
    targets: &[Target],
    monitor: &dyn Monitor,
) -> Result<Vec<DVec3>> {
    let fitter = Fitter::new(scene, samples, model);
    let tree = Neighbours::new(&targets.iter().map(|target| target.position).collect::<Vec<_>>());
    let centres = choose_centres(scene, model.extent, targets, &tree, monitor)?;
    let contributions = |&(centre, radius): &(Target, f64)| {
        let particles = scene.within(centre.position, centre.eye, radius);
        let Some(patch) = fitter.fit(centre, &particles, radius) else { return Vec::new() };
        let mut reached = Vec::new();
        tree.within(centre.position, BLEND * radius, |near| reached.push(near));
        reached.retain(|near| scene.sees(centre.eye, targets[near.index].eye));
        let places: Vec<DVec3> = reached.iter().map(|near| targets[near.index].position).collect();
        let part = |(near, value): (&Neighbour, DVec3)| {
            // Where fits of different sizes overlap, the smaller knows more.
            let weight = (1.0 - near.distance_squared / (BLEND * radius).powi(2)).powi(3) / radius.powi(2);
            (near.index, weight * value.extend(1.0))
        };
        reached.iter().zip(patch.values(&fitter.basis, &places)).map(part).collect()
    };
    let mut sums = vec![DVec4::ZERO; targets.len()];
    for (done, batch) in centres.chunks(256).enumerate() {
        monitor.advance("fitting", (256 * done) as f64 / centres.len() as f64)?;
        let parts: Vec<_> = batch.par_iter().map(contributions).collect();
        parts.into_iter().flatten().for_each(|(target, part)| sums[target] += part);
    }
    Ok(sums.into_iter().map(|sum| sum.truncate() / sum.w).collect())
}

/// Targets to centre fits on, with their radii, such that every target is near one that it sees.
fn choose_centres(
    scene: &Scene,
    extent: Extent,
    targets: &[Target],
    tree: &Neighbours,
    monitor: &dyn Monitor,
) -> Result<Vec<(Target, f64)>> {
    let order: Vec<usize> = tree.order().collect();
    let mut ranks = vec![0; targets.len()];
    order.iter().enumerate().for_each(|(rank, &target)| ranks[target] = rank);
    let groups = order.par_chunks(1 << 15).map(|group| {
        monitor.check_cancelled()?;
        let mut is_covered = vec![false; group.len()];
        let mut centres = Vec::new();
        for (n, &target) in group.iter().enumerate() {
            if !is_covered[n] {
                let centre = targets[target];
                let radius = extent.radius(&extent.gather(scene, centre));
                centres.push((centre, radius));
                tree.within(centre.position, COVER * radius, |near| {
                    if let Some(is_covered) = is_covered.get_mut(ranks[near.index].wrapping_sub(ranks[group[0]])) {
                        *is_covered = *is_covered || scene.sees(centre.eye, targets[near.index].eye);
                    }
                });
            }
        }
        Ok(centres)
    });
    Ok(groups.collect::<Result<Vec<_>>>()?.concat())
}
