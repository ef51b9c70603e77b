//! One quantity from the particles to the nodes, by the method that the user chose.

use glam::DVec3;
use rayon::prelude::*;

use super::regression::{self, Given, Kind, Tuned};
use super::scene::{Samples, Scene};
use super::targets::Targets;
use super::{binning, linear};
use crate::data::{Dataset, SymmetryAxis};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::neighbours::Neighbours;
use crate::text::{brief, percent};

/// The particles left out whose misses give the error near one of them, to about 15%.
const WITNESSES: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Polynomial,
    GaussianWindow,
    Linear,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct GridOptions {
    pub method: Method,
    pub radius: Option<f64>,
    pub degree: Option<usize>,
    pub rejects_ghosts: bool,
    /// That of an axisymmetric flow.
    pub axis: Option<SymmetryAxis>,
}

pub(super) struct Interpolator<'a> {
    pub scene: &'a Scene<'a>,
    pub options: GridOptions,
    pub monitor: &'a dyn Monitor,
}

impl Interpolator<'_> {
    /// The values at the targets, and how well a regression predicts.
    pub fn values(&self, samples: &Samples, kind: Kind, targets: &Targets) -> Result<(Vec<DVec3>, Option<Tuned>)> {
        let GridOptions { method, degree, radius, .. } = self.options;
        let tune = || regression::tune(self.scene, samples, Given { degree, radius, kind }, self.monitor);
        let tuned = (method == Method::Polynomial).then(tune).transpose()?;
        Ok((self.values_as_tuned(samples, tuned.as_ref(), targets)?, tuned))
    }

    /// The same field at other targets.
    pub fn values_as_tuned(&self, samples: &Samples, tuned: Option<&Tuned>, targets: &Targets) -> Result<Vec<DVec3>> {
        let Self { scene, options, monitor } = *self;
        match (tuned, options.method, options.radius) {
            _ if targets.list.is_empty() => Ok(Vec::new()),
            (Some(tuned), ..) => regression::evaluate(scene, samples, tuned.model, targets, monitor),
            (None, Method::GaussianWindow, Some(radius)) => {
                Ok(targets.list.par_iter().map(|&target| binning::mean_at(scene, samples, target, radius)).collect())
            }
            (None, ..) => linear::interpolate(scene, samples, &targets.list, monitor),
        }
    }
}

/// One standard deviation of each component at the targets, from the misses at the nearest particles that were left
/// out. `noise` is the variance that those particles have of their own.
pub(super) fn uncertainties(tuned: &Tuned, noise: f64, dimension: usize, targets: &Targets) -> Vec<f64> {
    let (places, misses): (Vec<DVec3>, Vec<f64>) =
        tuned.misses.iter().copied().filter(|(_, miss)| miss.is_finite()).unzip();
    let tree = Neighbours::new(&places);
    let level = |place: &DVec3| {
        let around = tree.nearest(*place, WITNESSES);
        let variance =
            around.iter().map(|near| misses[near.index].powi(2)).sum::<f64>() / (dimension * around.len()) as f64;
        // A fit passes on about a fifth of the noise's variance.
        (variance - noise).max(0.2 * variance).sqrt()
    };
    let levels: Vec<f64> = places.iter().map(level).collect();
    targets.closest_of(&places).into_iter().map(|witness| levels.get(witness).copied().unwrap_or(f64::NAN)).collect()
}

pub(super) fn report(
    &Tuned { model, radius, error, .. }: &Tuned,
    name: &str,
    output: &mut Dataset,
    monitor: &dyn Monitor,
) {
    for (field, value) in [("degree", model.degree as f64), ("radius", radius), ("held_out_error", error)] {
        output.set_number(&format!("{name}_{field}"), value);
    }
    let laws = match (model.solenoidal > 0.0, model.irrotational > 0.0) {
        (true, true) => ", damping divergence and curl",
        (true, false) => ", damping divergence",
        (false, true) => ", damping curl",
        (false, false) => "",
    };
    let degree = model.degree;
    let radius = brief(radius);
    let miss = percent(error);
    if error.is_nan() {
        return monitor.warn(&format!(
            "the {name} on the grid cannot be checked, since most particles have no other within {radius}: choose a larger radius"
        ));
    }
    monitor
        .note(&format!("{name}: degree {degree} within about {radius}{laws}; particles left out are missed by {miss}"));
    if error > 0.7 {
        monitor.warn(&format!(
            "the {name} on the grid says little: the particles are too sparse or too noisy for this flow"
        ));
    }
}
