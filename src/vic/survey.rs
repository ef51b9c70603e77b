//! What the particles say of a field before any fit: its scales, where it is lively, and which of them are ghosts.

use glam::DVec3;
use rayon::prelude::*;

use super::spectrum::Spectrum;
use crate::estimate::ghosts;
use crate::numerics::kriging::krige;
use crate::numerics::neighbours::Neighbours;
use crate::numerics::vector::quantile;

/// The particles that predict another.
const PREDICTORS: usize = 24;

/// The particles in the lattice, with lengths in cells.
pub(super) struct Cloud {
    pub places: Vec<DVec3>,
    pub tree: Neighbours,
    pub axes: Vec<usize>,
    /// How many times the usual squared miss a particle is allowed: more in a boundary layer, any where ghosts are kept.
    pub allowances: Vec<f64>,
    /// Each particle's nearest others.
    company: Vec<Vec<u32>>,
}

impl Cloud {
    pub fn new(places: Vec<DVec3>, axes: &[usize], allowances: Vec<f64>) -> Self {
        let tree = Neighbours::new(&places);
        let others = |(own, &place): (usize, &DVec3)| {
            let near = tree.nearest(place, PREDICTORS + 7).into_iter();
            near.filter(|near| near.index != own).map(|near| near.index as u32).collect()
        };
        let company = places.par_iter().enumerate().map(others).collect();
        Self { places, tree, axes: axes.to_vec(), allowances, company }
    }

    fn others<'a>(&'a self, own: usize, is_used: &'a [bool]) -> impl Iterator<Item = usize> + 'a {
        self.company[own].iter().map(|&other| other as usize).filter(|&other| is_used[other])
    }

    /// Each particle's squared miss of a component when it is kriged from the others, and the miss's variance.
    fn misses(&self, spectrum: &Spectrum, values: &[DVec3], is_used: &[bool]) -> Vec<[f64; 2]> {
        let miss = |own: usize| {
            let others = self.others(own, is_used).take(PREDICTORS);
            let known: Vec<_> = others.map(|other| (self.places[other] - self.places[own], values[other])).collect();
            let (found, variance) = krige(&known, |offset| spectrum.covariance(offset), spectrum.noise);
            [found.distance_squared(values[own]) / self.axes.len() as f64, variance]
        };
        (0..values.len()).into_par_iter().map(miss).collect()
    }

    fn screen(&self, misses: &[[f64; 2]], is_used: &[bool]) -> Vec<bool> {
        let surprises: Vec<f64> = misses.iter().map(|[square, variance]| square / variance).collect();
        ghosts::screen(&self.company, &surprises, &self.allowances, is_used)
    }
}

pub(super) struct Survey {
    /// The spectrum, for a liveliness of one.
    pub spectrum: Spectrum,
    /// The factor on the spectrum around each particle.
    pub liveliness: Vec<f64>,
    /// The usual variance of a prediction from the other particles, for a liveliness of one.
    pub gap_variance: f64,
    /// False for a ghost, and for a particle with no value.
    pub is_trusted: Vec<bool>,
}

impl Survey {
    /// `free_axes` are those along which the scales may be stretched. Variances are no less than `least`.
    pub fn new(cloud: &Cloud, values: &[DVec3], finest: DVec3, free_axes: &[usize], least: f64) -> Self {
        let mut is_trusted: Vec<bool> = values.iter().map(|value| value.is_finite()).collect();
        let mut spectrum = Spectrum::guess(finest);
        for _ in 0..2 {
            is_trusted = cloud.screen(&cloud.misses(&spectrum, values, &is_trusted), &is_trusted);
        }
        let trusted = |all: &[DVec3]| (0..all.len()).filter(|&n| is_trusted[n]).map(|n| all[n]).collect::<Vec<_>>();
        spectrum = spectrum.fitted(&trusted(&cloud.places), &trusted(values), free_axes);
        let misses = cloud.misses(&spectrum, values, &is_trusted);
        is_trusted = cloud.screen(&misses, &is_trusted);
        let gap_variance = quantile(misses.iter().map(|miss| miss[1]), 0.5).unwrap_or(1.0);
        let around = |own: usize| {
            let near = cloud.others(own, &is_trusted).take(PREDICTORS / 2).chain(is_trusted[own].then_some(own));
            let (sum, count) =
                near.fold((0.0, 0.0), |(sum, count), n| (sum + misses[n][0] / misses[n][1], count + 1.0));
            (sum / count).max(least / gap_variance)
        };
        Self { spectrum, liveliness: (0..values.len()).map(around).collect(), gap_variance, is_trusted }
    }

    /// The mean variance of a prediction from the other particles.
    pub fn mean_gap_variance(&self) -> f64 {
        self.gap_variance * self.liveliness.iter().sum::<f64>() / self.liveliness.len() as f64
    }

    /// The mean liveliness of the particles nearest to a place.
    pub fn liveliness_at(&self, cloud: &Cloud, place: DVec3, count: usize) -> f64 {
        let near = cloud.tree.nearest(place, count);
        near.iter().map(|near| self.liveliness[near.index]).sum::<f64>() / near.len() as f64
    }

    /// The variance to allow a measurement near a particle: its noise, and a little of what the particles cannot resolve.
    pub fn tolerance(&self, particle: usize, noise: f64, share: f64) -> f64 {
        let liveliness = self.liveliness[particle];
        noise.max(liveliness * self.spectrum.noise * 0.5) + share * liveliness * self.gap_variance
    }
}
