//! How far each edge is trusted: beforehand, by what is known of its nodes, and then by how well it fits.
//!
//! The misfit of a first fit shows where the gradient is wrong. But the errors of a turbulent region, such as a missing
//! time derivative, are mostly free of divergence: even weights cancel them, and weights that vary among them do not.
//! So the default trusts such a region less only as a whole, and a single place less only where it stands out from its
//! own region, or lies at a wall, where an error would pass for a flux into the field. Both factors are roots of
//! the misfit's: in full, they would hang the nodes at a corner on their far neighbours and blunt its peak.

use std::sync::Arc;

use glam::DVec3;
use rayon::prelude::*;

use super::domain::Domain;
use super::fit::Fit;
use super::momentum::Gradient;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::solver::SolverControl;
use crate::numerics::vector::{BLOCK, quantile, sample};

/// The variance of a gradient that was guessed from the neighbours, relative to a measured one's.
const GUESSED_VARIANCE: f64 = 30.0;
/// What a node on a wall adds to that. It fades over one spacing.
const WALL_VARIANCE: f64 = 3.0;
/// The squared misfit, in medians, that halves an edge's trust. With less, the weights follow ordinary noise, which
/// adds to the error and makes the error bar too small.
const MISFIT_SCALE: f64 = 8.0;
/// No measured gradient is better than 1%. Without this floor, rounding errors would set the weights of exact data.
const LEAST_SQUARED_ERROR: f64 = 1e-4;
/// No vector is taken to be more than ten times as exact as a typical one.
const LEAST_VARIANCE: f64 = 1e-2;
/// The widths, in nodes, of the means that give a region's misfit and its usual level: several of the least eddies.
const REGION_WIDTH: f64 = 10.0;
const LEVEL_WIDTH: f64 = 6.0;
/// The excess misfit from which a place far from any wall is taken for bad data, and distrusted in full.
const GROSS: f64 = 30.0;
/// The nearness below which a place is far from any wall. Closer in, a large misfit is a corner and not bad data.
const FAR: f64 = 0.05;
/// The mean misfit over the typical one, above which some places hold most of it. Even noise gives about 1.3.
const UNEVEN: f64 = 3.0;
/// The solves that find the weights: at most, by default, and for the robust fit.
const ADAPTIVE_ROUNDS: usize = 3;
const ROUNDS: usize = 4;
/// The least trust, which keeps every node tied to its neighbours.
const LEAST_TRUST: f64 = 1e-5;
/// The solves that only serve to find the weights may leave a tenth of the least error of a gradient.
const ROUGH: SolverControl = SolverControl { tolerance: 1e-3, max_iterations: 100 };

/// What is known of the nodes' errors before any fit, as variances relative to a typical node's.
pub(super) struct Prior {
    /// Of the measurement, where its level varies.
    stated: Option<Vec<f64>>,
    /// The factors of the nodes that are worse for their place.
    factors: Vec<(usize, f64)>,
}

impl Prior {
    /// `heights` are the nodes near a wall, in spacings; `levels` the measurement's standard deviation at each node.
    pub fn new(domain: &dyn Domain, gradient: &Gradient, heights: &[(usize, f64)], levels: Option<&[f64]>) -> Self {
        let relative = |levels: &[f64]| {
            // A derivative mixes the errors of a node's neighbours.
            let squares = smoothed(domain, &levels.iter().map(|level| level * level).collect::<Vec<_>>());
            let typical = quantile(squares.iter().copied().filter(|&square| square > 0.0), 0.5)?;
            Some(squares.iter().map(|square| (square / typical).max(LEAST_VARIANCE)).collect())
        };
        let guessed = gradient.guessed.iter().map(|&node| (node, GUESSED_VARIANCE));
        let at_wall = heights.iter().map(|&(node, height)| (node, 1.0 + WALL_VARIANCE * (-height * height).exp()));
        Self { stated: levels.and_then(relative), factors: guessed.chain(at_wall).collect() }
    }

    /// None if all nodes are alike.
    fn variances(&self, count: usize) -> Option<Vec<f64>> {
        let mut variances = self.stated.clone().or_else(|| (!self.factors.is_empty()).then(|| vec![1.0; count]))?;
        self.factors.iter().for_each(|&(node, factor)| variances[node] *= factor);
        Some(variances)
    }

    /// None if all edges are alike.
    pub fn trust(&self, domain: &dyn Domain) -> Option<Vec<f64>> {
        self.variances(domain.node_count()).map(|variances| trust_of(domain, &variances))
    }
}

fn trust_of(domain: &dyn Domain, variances: &[f64]) -> Vec<f64> {
    domain.edges().map(|edge| (2.0 / (variances[edge.ends[0]] + variances[edge.ends[1]])).max(LEAST_TRUST))
}

/// The mean over each node and its neighbours, of the values that are finite.
fn smoothed(domain: &dyn Domain, values: &[f64]) -> Vec<f64> {
    domain.edges().means_at_nodes(|node| values[node], |_, other| values[other])
}

/// The mean square, over each node's edges, of the measured slope less the fitted one. NaN at a node with no edge.
pub(super) fn squared_misfits(domain: &dyn Domain, increments: &[f64], pressure: &[f64]) -> Vec<f64> {
    let mut squares = domain.edges().squared_misfits(increments, pressure);
    domain.twins().iter().for_each(|&[twin, first]| squares[twin] = squares[first]);
    squares
}

/// A gradient, and the first fit to it.
pub(super) struct Reweighting<'a> {
    pub plain: &'a Fit,
    pub gradient: &'a [DVec3],
    pub increments: &'a [f64],
    pub prior: &'a Prior,
    pub monitor: &'a dyn Monitor,
    /// That of the last fit, which starts the next.
    pub pressure: Option<Vec<f64>>,
}

impl Reweighting<'_> {
    /// The squared misfit around each node, and its typical value. None where the fit is exact.
    fn misfits(&mut self, trust: Option<Vec<f64>>) -> Result<Option<(Vec<f64>, f64)>> {
        let domain = &*self.plain.domain;
        let weighted = trust.map(|trust| Fit::new(Arc::clone(&self.plain.domain), Some(trust), Vec::new()));
        let fit = weighted.as_ref().unwrap_or(self.plain);
        let (pressure, _) = fit.solve_from(self.pressure.take().as_deref(), self.gradient, &[], ROUGH, self.monitor)?;
        let squares = smoothed(domain, &squared_misfits(domain, self.increments, self.pressure.insert(pressure)));
        let signal = quantile(sample(self.gradient).map(|value| value.length_squared()), 0.75).unwrap_or(0.0);
        let typical = quantile(sample(&squares).filter(|&square| square > 0.0), 0.5);
        Ok(typical.map(|typical| (squares, typical.max(LEAST_SQUARED_ERROR * signal))))
    }

    /// The trust by region and by place. `nearness` is 1 at a wall or a hole, and 0 far from any.
    pub fn adaptive(&mut self, nearness: &[f64]) -> Result<Option<Vec<f64>>> {
        let domain = &*self.plain.domain;
        let mut trust = None;
        for round in 0..ADAPTIVE_ROUNDS {
            self.monitor.advance("weighting", round as f64 / ADAPTIVE_ROUNDS as f64)?;
            let Some((squares, typical)) = self.misfits(trust)? else { return Ok(self.prior.trust(domain)) };
            let relative: Vec<f64> = squares.iter().map(|square| square / typical).collect();
            let (regional, excess) =
                rayon::join(|| domain.local_means(&relative, REGION_WIDTH), || self.excess(&relative, nearness));
            let variance = |node: usize| {
                let of_region = (1.0 + regional[node] / MISFIT_SCALE).sqrt();
                let of_region = match &self.prior.stated {
                    Some(stated) => stated[node].max(of_region * stated[node].min(1.0)),
                    None => of_region,
                };
                let farness = (1.0 - nearness[node] / FAR).max(0.0);
                let gross = 1.0 + excess[node] * farness / GROSS;
                of_region * ((1.0 + excess[node] / MISFIT_SCALE) * gross).sqrt()
            };
            let mut variances: Vec<f64> =
                (0..relative.len()).into_par_iter().with_min_len(BLOCK).map(variance).collect();
            self.prior.factors.iter().for_each(|&(node, factor)| variances[node] *= factor);
            trust = Some(trust_of(domain, &variances));
            // An even fit spreads the misfit of a few bad places around them, and each round gathers it.
            let known = || relative.iter().filter(|ratio| ratio.is_finite());
            if known().sum::<f64>() < UNEVEN * known().count() as f64 {
                break;
            }
        }
        Ok(trust)
    }

    /// Each misfit over the usual one around it, or near a wall over that of the whole field.
    fn excess(&self, relative: &[f64], nearness: &[f64]) -> Vec<f64> {
        let logarithms: Vec<f64> = relative.iter().map(|&ratio| f64::from((ratio as f32).ln())).collect();
        let levels = self.plain.domain.local_means(&logarithms, LEVEL_WIDTH);
        let excess =
            |node: usize| relative[node] / f64::from(((levels[node] * (1.0 - nearness[node])).max(0.0) as f32).exp());
        (0..relative.len()).map(excess).collect()
    }

    /// Cauchy's weights on the misfit around each node, found by iteration.
    pub fn robust(&mut self) -> Result<Option<Vec<f64>>> {
        let domain = &*self.plain.domain;
        let prior = self.prior.variances(domain.node_count());
        let mut trust = self.prior.trust(domain);
        for round in 0..ROUNDS {
            self.monitor.advance("reweighting", round as f64 / ROUNDS as f64)?;
            let Some((mut variances, typical)) = self.misfits(trust)? else { return Ok(self.prior.trust(domain)) };
            variances.par_iter_mut().enumerate().with_min_len(BLOCK).for_each(|(node, variance)| {
                *variance = prior.as_ref().map_or(1.0, |prior| prior[node]) + *variance / (MISFIT_SCALE * typical);
            });
            trust = Some(trust_of(domain, &variances));
        }
        Ok(trust)
    }
}

/// 1 at the nodes beside a wall or a hole, falling to 0 over about three nodes.
pub(super) fn nearness(domain: &dyn Domain, heights: &[(usize, f64)]) -> Vec<f64> {
    let mut is_beside = vec![0.0; domain.node_count()];
    if let Some(grid) = domain.index_grid() {
        (0..is_beside.len()).filter(|&node| grid.is_beside_break(node)).for_each(|node| is_beside[node] = 1.0);
    }
    heights.iter().filter(|&&(_, height)| height < 1.0).for_each(|&(node, _)| is_beside[node] = 1.0);
    domain.local_means(&is_beside, 2.0).into_iter().map(|share| (3.0 * share).min(1.0)).collect()
}
