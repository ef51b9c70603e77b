//! Ghosts: particles whose velocity has nothing to do with the flow around them.
//!
//! Each particle is predicted from its neighbours. A ghost misses by far more than they do, and in a direction of its
//! own. Real particles in a layer or a jet too thin for the seeding miss badly too, but all along one direction.
//!
//! [`find`] needs nothing but the particles. A method that has learnt the flow's covariance predicts them better, and
//! can [`screen`] its own misses by the same rule.

use glam::DVec3;
use rayon::prelude::*;

use crate::data::Dataset;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::kriging::krige;
use crate::numerics::neighbours::Neighbour;
use crate::numerics::vector::{median, quantile};

/// The particles that predict another, and the nearest that they are picked from.
const PREDICTORS: usize = 20;
pub(crate) const COMPANY: usize = 28;
/// The field that the search assumes.
const SEARCH: Smoothness = Smoothness { length: 3.0, noise: 2e-4 };
/// A ghost must also stand out, by these factors, in a more exact field and in a rougher one.
const SECOND_OPINIONS: [(Smoothness, f64); 2] =
    [(Smoothness { length: 3.0, noise: 1e-7 }, 10.0), (Smoothness { length: 1.0, noise: 1e-5 }, 16.0)];
/// Squared misses, over the usual one nearby, that keep a particle from predicting others and that make it a ghost.
const SUSPECT: f64 = 10.0;
const GHOST: f64 = 25.0;
/// Turbulence alone makes a few particles in a thousand look like ghosts. Where no more do, squared misses must
/// be this many times larger still.
const RARE: f64 = 0.005;
const GROSS: f64 = 4.0;
/// A miss below this share of the velocity's spread makes no ghost, however smooth the flow is.
const HARMLESS: f64 = 0.1;
/// Witnesses are those of this many nearest particles whose miss is at least this share of the suspect's.
const CROWD: usize = 128;
const WITNESS_SHARE: f64 = 0.15;
/// A suspect is real if this many witnesses, and this share of them, miss along its line, within this cosine.
const FEWEST_ALIGNED: usize = 3;
const ALIGNED_SHARE: f64 = 0.4;
const ALIGNED_COSINE: f64 = 0.98;
/// Later passes find the ghosts that worse ones hid.
const PASSES: usize = 4;
/// A ghost makes this many of its nearest neighbours miss too, so only the worst of them is suspected at a time.
const MISLED: usize = 8;
/// The usual miss nearby is this quantile of the neighbours' when [`screen`] judges, and at least this share of the
/// whole field's median, since a few neighbours can all miss little by chance.
const USUAL_QUANTILE: f64 = 0.6;
const LEAST_USUAL: f64 = 0.1;
/// A particle beside a wall is real if its miss is within this many times the wall's own.
const WALL_MARGIN: f64 = 1.5;
/// The particles between two reports of progress.
const BATCH: usize = 1 << 15;

/// Particles, and what a wall does to their view of each other.
pub(crate) trait Surroundings: Sync {
    fn positions(&self) -> &[DVec3];

    /// Up to `count` of the nearest particles that one can see, the nearest first and itself among them.
    fn in_sight_of(&self, particle: usize, count: usize) -> Vec<Neighbour>;

    /// The wall's velocity, if the particle is among the first off it.
    fn wall_velocity_beside(&self, particle: usize) -> Option<DVec3>;
}

/// A random field: its correlation length over the distance of the furthest predictor, and its share of noise.
#[derive(Clone, Copy)]
struct Smoothness {
    length: f64,
    noise: f64,
}

#[derive(Clone, Copy)]
struct Miss {
    vector: DVec3,
    /// Its square over its expected variance, which is larger at edges and in gaps.
    surprise: f64,
}

struct Screening<'a> {
    scene: &'a dyn Surroundings,
    velocities: &'a [DVec3],
    /// Each particle's nearest others in sight.
    company: Vec<Vec<u32>>,
    is_suspect: Vec<bool>,
    misses: Vec<Miss>,
    harmless: f64,
}

/// The particles that are ghosts, in order.
pub(crate) fn find(scene: &dyn Surroundings, velocities: &[DVec3], monitor: &dyn Monitor) -> Result<Vec<usize>> {
    let all = || (0..velocities.len()).into_par_iter();
    let mut screening = Screening::new(scene, velocities, monitor)?;
    for _ in 0..PASSES {
        monitor.check_cancelled()?;
        screening.suspect(all().map(|own| screening.is_suspicious(own)).collect());
    }
    let is_ghost = |&own: &usize| {
        screening.stands_out(own, GHOST)
            && !screening.follows_wall(own)
            && !screening.has_witnesses(own)
            && screening.is_confirmed(own, 1.0)
    };
    let mut ghosts: Vec<usize> = all().filter(|&own| screening.is_suspect[own]).filter(is_ghost).collect();
    if (ghosts.len() as f64) < RARE * velocities.len() as f64 {
        ghosts.retain(|&own| screening.stands_out(own, GROSS * GHOST) && screening.is_confirmed(own, GROSS));
    }
    Ok(ghosts)
}

/// Which particles to trust, given each one's squared miss over its expected variance when it is predicted from the
/// trusted ones of its `company`, who are listed nearest first. A particle's allowance multiplies the limit.
pub(crate) fn screen(company: &[Vec<u32>], surprises: &[f64], allowances: &[f64], is_trusted: &[bool]) -> Vec<bool> {
    let least = LEAST_USUAL * median(surprises.iter().copied()).unwrap_or(0.0);
    let is_ghost = |own: usize| {
        let others = company[own].iter().filter(|&&other| is_trusted[other as usize]);
        let around = others.map(|&other| surprises[other as usize]);
        let is_worst = !is_trusted[own] || around.clone().take(MISLED).all(|other| other <= surprises[own]);
        let usual = || quantile(around, USUAL_QUANTILE).unwrap_or(f64::INFINITY).max(least);
        is_worst && surprises[own] > GHOST * allowances[own] * usual()
    };
    (0..surprises.len()).into_par_iter().map(|own| surprises[own].is_finite() && !is_ghost(own)).collect()
}

/// Records and tells how many of the particles were left out.
pub(crate) fn report(ghosts: usize, particles: usize, output: &mut Dataset, monitor: &dyn Monitor) {
    output.set_number("ghost_count", ghosts as f64);
    let counted = format!("{ghosts} of {particles} particles disagree with the flow around them and are left out");
    if ghosts > particles / 10 {
        monitor.warn(&format!("{counted}. Among so many ghosts some stay hidden: check the tracking"));
    } else if ghosts > 0 {
        monitor.note(&format!("{counted}; set ghosts to keep if they are real"));
    }
}

impl<'a> Screening<'a> {
    fn new(scene: &'a dyn Surroundings, velocities: &'a [DVec3], monitor: &dyn Monitor) -> Result<Self> {
        let middle = DVec3::from([0, 1, 2].map(|axis| median(velocities.iter().map(|v| v[axis])).unwrap_or(0.0)));
        let spread = quantile(velocities.iter().map(|velocity| velocity.distance(middle)), 0.75).unwrap_or(0.0);
        // In a uniform stream the spread is only rounding.
        let harmless = (HARMLESS * spread).max(1e-6 * middle.length());
        let count = velocities.len();
        let mut screening =
            Self { scene, velocities, company: vec![], is_suspect: vec![false; count], misses: vec![], harmless };
        for first in (0..count).step_by(BATCH) {
            monitor.advance("looking for ghosts", first as f64 / count as f64)?;
            let batch = (first..count.min(first + BATCH)).into_par_iter();
            let company: Vec<_> = batch.clone().map(|own| screening.nearest(own, COMPANY)).collect();
            screening.company.extend(company);
            let misses: Vec<Miss> = batch.map(|own| screening.miss(own)).collect();
            screening.misses.extend(misses);
        }
        Ok(screening)
    }

    /// A particle that is listed twice does not vouch for itself.
    fn nearest(&self, own: usize, count: usize) -> Vec<u32> {
        let near = self.scene.in_sight_of(own, count + 1);
        near.iter().filter(|near| near.distance_squared > 0.0).map(|near| near.index as u32).collect()
    }

    fn predictors(&self, own: usize) -> impl Iterator<Item = usize> {
        self.company[own].iter().map(|&other| other as usize).filter(|&other| !self.is_suspect[other]).take(PREDICTORS)
    }

    /// The distance of the furthest predictor.
    fn reach(&self, own: usize) -> f64 {
        let positions = self.scene.positions();
        self.predictors(own).last().map_or(f64::NAN, |furthest| positions[furthest].distance(positions[own]))
    }

    fn miss(&self, own: usize) -> Miss {
        self.miss_in(own, SEARCH, self.reach(own))
    }

    /// NaN where too few others are in sight to judge.
    fn miss_in(&self, own: usize, field: Smoothness, reach: f64) -> Miss {
        let positions = self.scene.positions();
        let mut known = Vec::with_capacity(PREDICTORS);
        known.extend(self.predictors(own).map(|other| (positions[other] - positions[own], self.velocities[other])));
        if known.len() < PREDICTORS / 2 {
            return Miss { vector: DVec3::NAN, surprise: f64::NAN };
        }
        let length_squared = (field.length * reach).powi(2);
        let (found, variance) =
            krige(&known, |offset| length_squared / (length_squared + offset.length_squared()), field.noise);
        let vector = self.velocities[own] - found;
        Miss { vector, surprise: vector.length_squared() / variance }
    }

    fn stands_out(&self, own: usize, factor: f64) -> bool {
        self.stands_out_by(own, factor, |n| self.misses[n])
    }

    fn stands_out_by(&self, own: usize, factor: f64, miss_of: impl Fn(usize) -> Miss) -> bool {
        let Miss { vector, surprise } = miss_of(own);
        let usual = || median(self.predictors(own).map(|other| miss_of(other).surprise));
        vector.length() > self.harmless && usual().is_some_and(|usual| surprise > factor * usual)
    }

    /// The search gives each particle a scale of its own, which wrongs those at edges and in gaps. Here a suspect and
    /// its neighbours share one.
    fn is_confirmed(&self, own: usize, strictness: f64) -> bool {
        let reach = median(self.predictors(own).map(|other| self.reach(other))).unwrap_or(f64::NAN);
        let agrees =
            |(field, factor): (_, f64)| self.stands_out_by(own, strictness * factor, |n| self.miss_in(n, field, reach));
        SECOND_OPINIONS.into_iter().all(agrees)
    }

    fn is_suspicious(&self, own: usize) -> bool {
        let is_worse = |other: usize| self.misses[other].surprise > self.misses[own].surprise;
        self.stands_out(own, SUSPECT) && (self.is_suspect[own] || !self.predictors(own).take(MISLED).any(is_worse))
    }

    /// Takes new suspects, and predicts again where they matter.
    fn suspect(&mut self, is_suspect: Vec<bool>) {
        let before = std::mem::replace(&mut self.is_suspect, is_suspect);
        let has_changed = |&other: &u32| before[other as usize] != self.is_suspect[other as usize];
        let miss =
            |own: usize| if self.company[own].iter().any(has_changed) { self.miss(own) } else { self.misses[own] };
        self.misses = (0..before.len()).into_par_iter().map(miss).collect();
    }

    /// Whether it is beside a wall whose own velocity is missed about as badly. The flow may change that fast there.
    fn follows_wall(&self, own: usize) -> bool {
        let miss = self.misses[own].vector;
        let predicted = self.velocities[own] - miss;
        self.scene.wall_velocity_beside(own).is_some_and(|wall| miss.length() < WALL_MARGIN * wall.distance(predicted))
    }

    fn has_witnesses(&self, own: usize) -> bool {
        let (line, size) = self.misses[own].vector.normalize_and_length();
        let others = self.nearest(own, CROWD).into_iter().map(|other| self.misses[other as usize].vector);
        let witnesses: Vec<DVec3> = others.filter(|miss| miss.length() > WITNESS_SHARE * size).collect();
        let aligned = witnesses.iter().filter(|miss| miss.dot(line).abs() > ALIGNED_COSINE * miss.length()).count();
        aligned >= FEWEST_ALIGNED && aligned as f64 >= ALIGNED_SHARE * witnesses.len() as f64
    }
}
