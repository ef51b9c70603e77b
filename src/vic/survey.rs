//! What the particles say of a field before any fit: its variance components, its local variance, and which of them to
//! trust. Each particle is predicted from its neighbours by kriging.

use glam::DVec3;
use rayon::prelude::*;

use super::components::VarianceComponents;
use crate::estimate::ghosts;
use crate::numerics::kriging::krige;
use crate::numerics::neighbours::{Neighbours, nearest_to_each};
use crate::numerics::simd::dispatch;
use crate::numerics::vector::quantile;

/// The particles that predict another, and the nearest that they are picked from.
const PREDICTORS: usize = 24;
const COMPANY: usize = 30;
/// The neighbours whose misses give the local variance: enough for 25% in a volume.
const WITNESSES: usize = 12;
/// If more than this share of the particles is distrusted, they have spoilt the variance components too.
const SPOILING_SHARE: f64 = 0.01;
/// The share of the white component that is surely noise. The rest may be flow too fine for the smallest scale.
const SURE_NOISE: f64 = 0.5;

/// The particles in the lattice, with lengths in cells.
pub(super) struct Cloud {
    pub places: Vec<DVec3>,
    pub tree: Neighbours,
    pub axes: Vec<usize>,
    /// How many times the usual squared miss a particle is allowed: more in a boundary layer, any where ghosts are kept.
    allowances: Vec<f64>,
    /// Each particle's nearest others.
    company: Vec<Vec<u32>>,
}

/// How a particle's component differs from its prediction.
#[derive(Clone, Copy)]
struct Miss {
    /// The square over the expected variance.
    surprise: f64,
    variance: f64,
}

impl Cloud {
    pub fn new(places: Vec<DVec3>, axes: &[usize], allowances: Vec<f64>) -> Self {
        let tree = Neighbours::new(&places);
        let mut company = nearest_to_each(&tree, COMPANY + 1);
        company.iter_mut().enumerate().for_each(|(own, company)| company.retain(|&other| other as usize != own));
        Self { places, tree, axes: axes.to_vec(), allowances, company }
    }

    fn others<'a>(&'a self, own: usize, is_used: &'a [bool]) -> impl Iterator<Item = usize> + 'a {
        self.company[own].iter().map(|&other| other as usize).filter(|&other| is_used[other])
    }

    fn miss(&self, own: usize, components: &VarianceComponents, values: &[DVec3], is_used: &[bool]) -> Miss {
        let others = self.others(own, is_used).take(PREDICTORS);
        let known: Vec<_> = others.map(|other| (self.places[other] - self.places[own], values[other])).collect();
        let (found, variance) = dispatch(
            #[inline(always)]
            || krige(&known, |offset| components.covariance(offset), components.noise),
        );
        Miss { surprise: found.distance_squared(values[own]) / (self.axes.len() as f64 * variance), variance }
    }

    fn screen(&self, misses: &[Miss], is_used: &[bool]) -> Vec<bool> {
        let surprises: Vec<f64> = misses.iter().map(|miss| miss.surprise).collect();
        ghosts::screen(&self.company, &surprises, &self.allowances, is_used)
    }
}

/// What a survey takes as given.
#[derive(Clone, Copy)]
pub(super) struct Assumptions<'a> {
    /// The smallest scale along each axis.
    pub finest: DVec3,
    /// The axes along which that may be stretched.
    pub free_axes: &'a [usize],
    /// No variance is less than this.
    pub least: f64,
    /// Whether a value that stands out is to be distrusted.
    pub has_ghosts: bool,
}

pub(super) struct Survey {
    /// They sum to one.
    pub components: VarianceComponents,
    /// The factor on the components around each particle.
    local_variances: Vec<f64>,
    /// The usual variance of a prediction from the other particles, for a local variance of one.
    gap_share: f64,
    /// False for a ghost, and for a particle with no value.
    pub is_trusted: Vec<bool>,
}

impl Survey {
    pub fn new(
        cloud: &Cloud,
        values: &[DVec3],
        Assumptions { finest, free_axes, least, has_ghosts }: Assumptions,
    ) -> Self {
        let screen = |misses: &[Miss], is_used: &[bool]| {
            if has_ghosts { cloud.screen(misses, is_used) } else { is_used.to_vec() }
        };
        let all = || (0..values.len()).into_par_iter();
        let learn = |is_used: &[bool]| {
            let used = |all: &[DVec3]| (0..all.len()).filter(|&n| is_used[n]).map(|n| all[n]).collect::<Vec<_>>();
            let components = VarianceComponents::guess(finest).fitted(&used(&cloud.places), &used(values), free_axes);
            (components, all().map(|own| cloud.miss(own, &components, values, is_used)).collect::<Vec<_>>())
        };
        let has_value: Vec<bool> = values.iter().map(|value| value.is_finite()).collect();
        let (mut components, mut misses) = learn(&has_value);
        let is_used = screen(&misses, &has_value);
        let is_dropped = |n: usize| is_used[n] != has_value[n];
        if all().filter(|&n| is_dropped(n)).count() as f64 > SPOILING_SHARE * values.len() as f64 {
            (components, misses) = learn(&is_used);
        } else {
            let misled =
                misses.par_iter_mut().enumerate().filter(|(own, _)| cloud.others(*own, &has_value).any(is_dropped));
            misled.for_each(|(own, miss)| *miss = cloud.miss(own, &components, values, &is_used));
        }
        let is_trusted = screen(&misses, &is_used);
        let gap_share = quantile(misses.iter().map(|miss| miss.variance), 0.5).unwrap_or(1.0);
        let around = |own: usize| {
            let near = || cloud.others(own, &is_trusted).take(WITNESSES).chain(is_trusted[own].then_some(own));
            (near().map(|n| misses[n].surprise).sum::<f64>() / near().count() as f64).max(least / gap_share)
        };
        Self { components, local_variances: all().map(around).collect(), gap_share, is_trusted }
    }

    /// The variance of a prediction from the other particles, near one of them.
    pub fn gap_variance(&self, particle: usize) -> f64 {
        self.gap_share * self.local_variances[particle]
    }

    pub fn mean_gap_variance(&self) -> f64 {
        self.gap_share * self.local_variances.iter().sum::<f64>() / self.local_variances.len() as f64
    }

    /// The mean local variance of the particles nearest to a place.
    pub fn local_variance_at(&self, cloud: &Cloud, place: DVec3, count: usize) -> f64 {
        let near = cloud.tree.nearest(place, count);
        near.iter().map(|near| self.local_variances[near.index]).sum::<f64>() / near.len() as f64
    }

    /// The variance of the noise near a particle, as far as the values show it.
    pub fn noise(&self, particle: usize) -> f64 {
        SURE_NOISE * self.components.noise * self.local_variances[particle]
    }
}

/// The mean of the finite values that are picked, and the mean square of their distance from it.
pub(super) fn moments(values: &[DVec3], is_picked: impl Fn(usize) -> bool) -> (DVec3, f64) {
    let picked = || (0..values.len()).filter(|&n| is_picked(n) && values[n].is_finite()).map(|n| values[n]);
    let count = picked().count() as f64;
    let mean = picked().sum::<DVec3>() / count;
    (mean, picked().map(|value| value.distance_squared(mean)).sum::<f64>() / count)
}

/// The mean square of the finite values that are picked.
pub(super) fn mean_square(values: &[DVec3], is_picked: impl Fn(usize) -> bool) -> f64 {
    let (mean, variance) = moments(values, is_picked);
    mean.length_squared() + variance
}
