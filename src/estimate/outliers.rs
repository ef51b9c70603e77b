//! The normalised median test (Westerweel and Scarano 2005).

use glam::DVec3;
use rayon::prelude::*;

use super::neighbourhood::Neighbourhoods;
use super::noise::Noise;
use crate::data::Lattice;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::vector::quantile;

/// Later passes find the outliers that others shielded.
const PASSES: usize = 4;
const FEWEST_NEIGHBOURS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub(crate) struct MedianTest {
    pub threshold: f64,
    /// In nodes; None for about 25 neighbours.
    pub radius: Option<usize>,
    /// The fluctuation that is accepted anywhere; None to take it from the data.
    pub noise_floor: Option<f64>,
}

impl MedianTest {
    /// Sets the outliers to NaN, and returns the noise floor that it used.
    pub(crate) fn reject(&self, around: Neighbourhoods, vectors: &mut [DVec3], monitor: &dyn Monitor) -> Result<f64> {
        let floor = self.noise_floor.unwrap_or_else(|| noise_floor(around.lattice, vectors));
        let measured = vectors.to_vec();
        let mut candidates: Vec<usize> = (0..vectors.len()).collect();
        let mut suspects = Vec::new();
        for pass in 0..PASSES {
            monitor.advance("finding outliers", pass as f64 / PASSES as f64)?;
            let fails = |&node: &usize| vectors[node].is_finite() && self.fails(around, vectors, node, floor);
            let found: Vec<usize> = candidates.into_par_iter().filter(fails).collect();
            found.iter().for_each(|&node| vectors[node] = DVec3::NAN);
            candidates =
                found.iter().flat_map(|&node| around.lattice.nodes_around(node, self.radius(around.lattice))).collect();
            candidates.sort_unstable();
            candidates.dedup();
            suspects.extend(found);
        }
        // The median also fails good vectors at a peak and on a steep edge, which a local quadratic explains.
        for _ in 0..PASSES {
            let is_explained = |&node: &usize| {
                around.predict(vectors, node, 4).is_some_and(|fit| {
                    fit.value.distance(measured[node]) <= self.threshold * (floor * fit.noise_gain).max(fit.scatter)
                })
            };
            let acquitted: Vec<usize>;
            (acquitted, suspects) = suspects.into_par_iter().partition(is_explained);
            acquitted.iter().for_each(|&node| vectors[node] = measured[node]);
            if acquitted.is_empty() {
                break;
            }
        }
        Ok(floor)
    }

    fn radius(&self, lattice: &Lattice) -> usize {
        self.radius.unwrap_or(if lattice.dims().contains(&1) { 2 } else { 1 })
    }

    /// Whether the neighbours' median lies so near a vector that it passes whatever their scatter. Most do, and to
    /// count is far quicker than to find the median.
    fn is_amid(&self, own: DVec3, others: impl ExactSizeIterator<Item = DVec3>, floor: f64) -> bool {
        let half = DVec3::splat(0.5 * others.len() as f64);
        let margin = self.threshold * floor / 3.0_f64.sqrt();
        let count = |is_beyond: glam::BVec3| DVec3::select(is_beyond, DVec3::ONE, DVec3::ZERO);
        let tally = |[below, above]: [DVec3; 2], other: DVec3| {
            [below + count(other.cmplt(own - margin)), above + count(other.cmpgt(own + margin))]
        };
        others.fold([DVec3::ZERO; 2], tally).iter().all(|beyond| beyond.cmplt(half).all())
    }

    fn fails(&self, around: Neighbourhoods, vectors: &[DVec3], node: usize, floor: f64) -> bool {
        let mut others = Vec::with_capacity(26);
        around.around(vectors, node, self.radius(around.lattice)).for_each(|other| others.push(other));
        if others.len() < FEWEST_NEIGHBOURS
            || self.is_amid(vectors[node], others.iter().map(|&other| vectors[other]), floor)
        {
            return false;
        }
        let mut values = Vec::with_capacity(others.len());
        let residual = |component: usize| {
            values.clear();
            values.extend(others.iter().map(|&other| vectors[other][component]));
            let middle = median(&mut values);
            values.iter_mut().for_each(|value| *value = (*value - middle).abs());
            (vectors[node][component] - middle) / (median(&mut values) + floor).max(f64::MIN_POSITIVE)
        };
        DVec3::from([0, 1, 2].map(residual)).length() > self.threshold
    }
}

fn median(values: &mut [f64]) -> f64 {
    let count = values.len();
    let (below, &mut middle, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count % 2 == 1 { middle } else { middle.midpoint(below.iter().copied().fold(f64::MIN, f64::max)) }
}

/// Stands for the paper's 0.1 pixel in any unit: twice the noise, and no less than 1% of the velocity's spread.
fn noise_floor(lattice: &Lattice, vectors: &[DVec3]) -> f64 {
    let noise = Noise::of(lattice, vectors).deviation;
    let middle = DVec3::from([0, 1, 2].map(|c| quantile(vectors.iter().map(|v| v[c]), 0.5).unwrap_or(0.0)));
    let spread = quantile(vectors.iter().map(|vector| vector.distance(middle)), 0.75).unwrap_or(0.0);
    (2.0 * noise.max_element()).max(0.01 * spread).max(1e-6 * middle.length())
}
