//! The normalised median test (Westerweel and Scarano 2005).

use glam::{DVec3, Vec4};
use rayon::prelude::*;

use super::neighbourhood::Neighbourhoods;
use super::noise::Noise;
use crate::data::Lattice;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::vector::{SAMPLES, quantile, sample, sample_indices};

/// Later passes find the outliers that others shielded.
const PASSES: usize = 4;
const FEWEST_NEIGHBOURS: usize = 3;
/// Beyond this many margins, single precision would blur a margin.
const FARTHEST: f32 = 1e4;

#[derive(Clone, Copy, Debug)]
pub(crate) struct MedianTest {
    pub threshold: f64,
    /// In nodes; None for about 25 neighbours.
    pub radius: Option<usize>,
    /// The fluctuation that is accepted anywhere; None to take it from the data.
    pub noise_floor: Option<f64>,
}

impl MedianTest {
    /// Whether a wall may hide some of each node's neighbours.
    pub(crate) fn nodes_near_wall(&self, around: Neighbourhoods) -> Vec<bool> {
        let radius = self.radius(around.lattice);
        (0..around.lattice.len()).into_par_iter().map(|node| around.wall_near(node, radius).is_some()).collect()
    }

    /// Sets the outliers to NaN, and returns the noise floor that it used.
    pub(crate) fn reject(
        &self,
        around: Neighbourhoods,
        is_near_wall: &[bool],
        vectors: &mut [DVec3],
        monitor: &dyn Monitor,
    ) -> Result<f64> {
        let floor = self.noise_floor.unwrap_or_else(|| noise_floor(around.lattice, vectors));
        let measured = vectors.to_vec();
        let mut tally = Tally::new(around.lattice, self.radius(around.lattice), vectors, self.threshold * floor);
        let mut candidates: Vec<usize> = (0..vectors.len()).collect();
        let mut suspects = Vec::new();
        for pass in 0..PASSES {
            monitor.advance("finding outliers", pass as f64 / PASSES as f64)?;
            let passes_at_once = |node: usize| is_near_wall.get(node) != Some(&true) && tally.is_amid(node);
            let is_doubtful = |&node: &usize| vectors[node].is_finite() && !passes_at_once(node);
            let fails = |&node: &usize| self.fails(around, vectors, node, floor);
            let found: Vec<usize> = candidates.into_par_iter().filter(is_doubtful).filter(fails).collect();
            for &node in &found {
                vectors[node] = DVec3::NAN;
                tally.vectors[node] = Vec4::NAN;
            }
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

    fn fails(&self, around: Neighbourhoods, vectors: &[DVec3], node: usize, floor: f64) -> bool {
        let mut others = Vec::with_capacity(26);
        around.around(vectors, node, self.radius(around.lattice)).for_each(|other| others.push(other));
        if others.len() < FEWEST_NEIGHBOURS {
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

/// Most vectors lie so near their neighbours' median that they pass whatever the scatter. To count shows that far
/// more quickly than to find the median.
struct Tally<'a> {
    lattice: &'a Lattice,
    radius: usize,
    /// Less their middle, in units of how far a component may be off. The fourth component is zero.
    vectors: Vec<Vec4>,
}

impl<'a> Tally<'a> {
    /// A vector passes if it is within `margin` of the median.
    fn new(lattice: &'a Lattice, radius: usize, vectors: &[DVec3], margin: f64) -> Self {
        let middle = middle_of(vectors);
        let varies = |&axis: &usize| vectors.iter().any(|vector| (vector[axis] - middle[axis]).abs() > 0.0);
        let scale = ((0..3).filter(varies).count() as f64).sqrt() / margin;
        let scaled = |&vector: &DVec3| {
            let scaled = (scale * (vector - middle)).as_vec3().extend(0.0);
            if vector.is_finite() { scaled } else { Vec4::NAN }
        };
        Self { lattice, radius, vectors: vectors.iter().map(scaled).collect() }
    }

    fn is_amid(&self, node: usize) -> bool {
        let own = self.vectors[node];
        let one_where = |holds| Vec4::select(holds, Vec4::ONE, Vec4::ZERO);
        let mut not_below = Vec4::NEG_ONE;
        let mut not_above = Vec4::NEG_ONE;
        for row in self.lattice.rows_around(node, self.radius) {
            for other in &self.vectors[row] {
                not_below += one_where(other.cmpge(own - 1.0));
                not_above += one_where(other.cmple(own + 1.0));
            }
        }
        let half = Vec4::splat(0.5 * not_below.w);
        own.abs().max_element() < FARTHEST && not_below.min(not_above).cmpgt(half).all()
    }
}

fn middle_of(vectors: &[DVec3]) -> DVec3 {
    let some: Vec<DVec3> = valid_sample(vectors).collect();
    DVec3::from([0, 1, 2].map(|axis| quantile(some.iter().map(|vector| vector[axis]), 0.5).unwrap_or(0.0)))
}

/// Vectors of which enough for a quantile are valid.
fn valid_sample(vectors: &[DVec3]) -> impl Iterator<Item = DVec3> {
    let valid = sample(vectors).filter(|vector| vector.is_finite()).count();
    sample_indices(vectors.len(), SAMPLES * SAMPLES / valid.max(1)).map(|node| vectors[node])
}

fn median(values: &mut [f64]) -> f64 {
    let count = values.len();
    let (below, &mut middle, _) = values.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count % 2 == 1 { middle } else { middle.midpoint(below.iter().copied().fold(f64::MIN, f64::max)) }
}

/// Stands for the paper's 0.1 pixel in any unit: twice the noise, and no less than 1% of the velocity's spread.
fn noise_floor(lattice: &Lattice, vectors: &[DVec3]) -> f64 {
    let noise = Noise::of(lattice, vectors).deviation;
    let middle = middle_of(vectors);
    let spread = quantile(valid_sample(vectors).map(|vector| vector.distance(middle)), 0.75).unwrap_or(0.0);
    (2.0 * noise.max_element()).max(0.01 * spread).max(1e-6 * middle.length())
}
