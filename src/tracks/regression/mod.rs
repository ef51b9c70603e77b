//! Local polynomial regression: overlapping fits, blended into one smooth field.

mod basis;
mod centres;
mod model;
mod patch;
mod tuning;

use glam::{DVec3, DVec4};
use rayon::prelude::*;

use super::batches::in_order;
use super::scene::{Samples, Scene, Target};
use super::targets::Targets;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::neighbours::Neighbour;
use crate::numerics::vector::zeros;
use model::Model;
use patch::Fitter;
pub(super) use tuning::{Given, Kind, Tuned, tune};

pub(crate) const HIGHEST_DEGREE: usize = 6;
/// A fit counts out to this share of its radius.
const BLEND: f64 = 0.58;

/// The regression's values at the targets.
pub(super) fn evaluate(
    scene: &Scene,
    samples: &Samples,
    model: Model,
    targets: &Targets,
    monitor: &dyn Monitor,
) -> Result<Vec<DVec3>> {
    let fitter = Fitter::new(scene, samples, model);
    let centres = centres::choose(scene, model.extent, targets, monitor)?;
    let contributions = |&(centre, radius): &(Target, f64)| {
        let particles = scene.within(centre.position, centre.eye, radius);
        let Some(patch) = fitter.fit(centre, &particles, radius) else { return Vec::new() };
        let reach = BLEND * radius;
        let reached = targets.in_sight(scene, centre, reach);
        let places: Vec<DVec3> = reached.iter().map(|near| targets.list[near.index].position).collect();
        let scale = reach.powi(-2);
        let part = |(near, value): (&Neighbour, DVec3)| {
            // Where fits of different sizes overlap, the smaller knows more.
            let weight = (1.0 - scale * near.distance_squared).powi(3) * scale;
            (near.index, weight * value.extend(1.0))
        };
        reached.iter().zip(patch.values(&fitter.basis, &places)).map(part).collect()
    };
    let mut sums = zeros::<DVec4>(targets.list.len());
    let add = |parts: Vec<(usize, DVec4)>| parts.into_iter().for_each(|(target, part)| sums[target] += part);
    in_order(&centres, contributions, add, "fitting", monitor)?;
    Ok(sums.into_par_iter().map(|sum| sum.truncate() / sum.w).collect())
}
