//! The regression's model, chosen by how well it predicts particles that are left out of their own fit.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use glam::DVec3;
use rayon::prelude::*;

use super::model::{Extent, Model};
use super::patch::Fitter;
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::neighbours::Neighbour;
use crate::numerics::vector::median;
use crate::tracks::scene::{Samples, Scene, Target, WallValue};

/// The most particles that are left out.
const TRIALS: usize = 400;
const COUNTS: [usize; 10] = [12, 18, 27, 40, 60, 90, 135, 200, 300, 450];
const RIDGES: [f64; 9] = [1e-10, 1e-7, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1, 1.0];
const FIRMNESS: [f64; 6] = [0.0, 1e-3, 1e-2, 1e-1, 1.0, 1e6];
const WALL_WEIGHTS: [f64; 3] = [0.1, 1.0, 10.0];
/// The share by which a model must lower the miss to replace another.
const LEAST_GAIN: f64 = 0.01;
/// Misses judge a field's values, and not what pressure makes of them. Within this share, the pressure's needs decide.
const TIE: f64 = 0.025;

/// What the user fixed, and what the physics suggests.
#[derive(Clone, Copy, Debug)]
pub(in crate::tracks) struct Given {
    pub degree: Option<usize>,
    pub radius: Option<f64>,
    pub kind: Kind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::tracks) enum Kind {
    /// Likely free of divergence.
    Velocity,
    /// A velocity without an acceleration, so that the pressure comes from its derivatives.
    LoneVelocity,
    /// Nearly free of curl.
    Acceleration,
    /// Any three numbers.
    Other,
}

#[derive(Clone, Debug)]
pub(in crate::tracks) struct Tuned {
    pub model: Model,
    /// The usual radius of a fit.
    pub radius: f64,
    /// The r.m.s. miss at particles left out, over the r.m.s. variation of their values. NaN unless most of them
    /// can be predicted.
    pub error: f64,
    /// The place of each particle that was left out, and the length of its miss.
    pub misses: Vec<(DVec3, f64)>,
}

/// A degree, and places in the lists of counts, ridges, the firmness of divergence and curl, and wall weights.
type Choice = [usize; 6];

struct Trial {
    centre: Target,
    value: DVec3,
    others: Vec<Neighbour>,
}

struct Search<'a> {
    scene: &'a Scene<'a>,
    samples: &'a Samples<'a>,
    given: Given,
    trials: Vec<Trial>,
    tried: BTreeSet<Choice>,
    /// The best choice so far, with its miss at each trial.
    best: (Choice, Vec<f64>),
    /// The least total miss of any choice. Ties are measured from it, so that they do not add up.
    least: f64,
}

pub(in crate::tracks) fn tune(scene: &Scene, samples: &Samples, given: Given, monitor: &dyn Monitor) -> Result<Tuned> {
    let (ranges, start) = choices(scene, samples, given);
    let trials = leave_out(scene, samples, given.radius);
    let tried = BTreeSet::from([start]);
    let mut search = Search { scene, samples, given, trials, tried, best: (start, vec![]), least: 0.0 };
    search.best.1 = search.misses(start, &search.trials);
    search.least = total(&search.best.1);
    let mut has_moved = true;
    while std::mem::take(&mut has_moved) {
        for step in moves() {
            monitor.advance("cross-validating", search.tried.len() as f64 / 60.0)?;
            while shifted(search.best.0, step, &ranges).is_some_and(|choice| search.adopts(choice)) {
                has_moved = true;
            }
        }
    }
    Ok(search.outcome())
}

/// The least and the greatest value of each setting, and the choice to start from.
fn choices(scene: &Scene, samples: &Samples, given: Given) -> ([(usize, usize); 6], Choice) {
    let is_planar = scene.seeding.axes.len() == 2;
    // Pressure averages out the noise of an acceleration but not its bias, which a low degree would trade for noise.
    let least_degree = if given.kind == Kind::Acceleration { 4 } else { 1 };
    let degrees = given.degree.map_or((least_degree, 5), |degree| (degree, degree));
    let counts = if given.radius.is_some() { (0, 0) } else { (0, COUNTS.len() - 1) };
    let sticks = samples.on_wall.iter().any(|value| matches!(value, WallValue::Whole(_)));
    let slips = samples.on_wall.iter().any(|value| matches!(value, WallValue::Normal(_)));
    let walls = match (sticks, slips) {
        (false, false) => (0, 0),
        // The acceleration falls to the wall's own inside the boundary layer. Where that is not resolved, to insist on
        // it would hide the pressure gradient.
        (true, _) if given.kind == Kind::Acceleration => (0, 0),
        (true, _) => (0, WALL_WEIGHTS.len() - 1),
        (false, true) => (1, WALL_WEIGHTS.len() - 1),
    };
    let firmness = (0, FIRMNESS.len() - 1);
    let divergences = if matches!(given.kind, Kind::Velocity | Kind::LoneVelocity) { firmness } else { (0, 0) };
    let curls = if given.kind == Kind::Other { (0, 0) } else { firmness };
    let ranges = [degrees, counts, (0, RIDGES.len() - 1), divergences, curls, walls];
    let count = if is_planar { 2 } else { 4 };
    let divergence = if is_planar { 0 } else { firmness.1 };
    let curl = if given.kind == Kind::Acceleration { 3 } else { 0 };
    let usual = [4, count, 4, divergence, curl, 1];
    (ranges, std::array::from_fn(|n| usize::clamp(usual[n], ranges[n].0, ranges[n].1)))
}

/// Steps along each setting, leaps between no law and a firm one, and degree and count together.
fn moves() -> impl Iterator<Item = [isize; 6]> {
    let along = |(setting, size): (usize, isize)| std::array::from_fn(|n| if n == setting { size } else { 0 });
    let single = [(3, 9), (4, 9), (2, 1), (1, 1), (3, 1), (4, 1), (0, 1), (5, 1)].map(along);
    single.into_iter().chain([[1, 1, 0, 0, 0, 0]]).flat_map(|step| [step.map(|size| -size), step])
}

fn shifted(choice: Choice, step: [isize; 6], ranges: &[(usize, usize); 6]) -> Option<Choice> {
    let moved = std::array::from_fn(|n| choice[n].saturating_add_signed(step[n]).clamp(ranges[n].0, ranges[n].1));
    (moved != choice).then_some(moved)
}

/// Particles from all over the data, in an order whose every part is spread out too.
fn leave_out(scene: &Scene, samples: &Samples, radius: Option<f64>) -> Vec<Trial> {
    let usable: Vec<usize> = scene.seeding.tree.order().filter(|&n| samples.weights[n] > 0.5).collect();
    let count = usable.len().min(TRIALS);
    let mut picks: Vec<usize> = (0..count).collect();
    picks.sort_by_key(|pick| pick.reverse_bits());
    let extent = radius.map_or(Extent::Count(COUNTS[COUNTS.len() - 1] + 1), Extent::Radius);
    let trial = |pick: usize| {
        let particle = usable[pick * usable.len() / count];
        let position = scene.positions[particle];
        let centre = Target { position, eye: scene.particle_eye(particle) };
        let mut others = extent.gather(scene, centre);
        others.retain(|other| other.distance_squared > 0.0);
        Trial { centre, value: samples.values[particle], others }
    };
    picks.into_par_iter().map(trial).collect()
}

fn total(misses: &[f64]) -> f64 {
    misses.iter().filter(|miss| miss.is_finite()).sum()
}

impl Search<'_> {
    fn model(&self, [degree, count, ridge, divergence, curl, wall]: Choice) -> Model {
        let extent = self.given.radius.map_or(Extent::Count(COUNTS[count]), Extent::Radius);
        Model {
            degree,
            extent,
            ridge: RIDGES[ridge],
            solenoidal: FIRMNESS[divergence],
            irrotational: FIRMNESS[curl],
            wall_weight: WALL_WEIGHTS[wall],
        }
    }

    /// The length of the error at each trial; NaN where there is nothing to fit.
    fn misses(&self, choice: Choice, trials: &[Trial]) -> Vec<f64> {
        let model = self.model(choice);
        let fitter = Fitter::new(self.scene, self.samples, model);
        let miss = |trial: &Trial| {
            let others = trial.taken(model.extent);
            let patch = fitter.fit(trial.centre, others, model.extent.radius(others));
            patch.map_or(f64::NAN, |patch| patch.central_value().distance(trial.value))
        };
        trials.par_iter().map(miss).collect()
    }

    /// The total miss that a choice must stay under to replace the best.
    fn bar(&self, choice: Choice) -> f64 {
        let (best, misses) = &self.best;
        let smoothness = |[degree, count, _, divergence, curl, _]: Choice| (count, degree, Reverse(divergence + curl));
        let count = |[_, count, ..]: Choice| count;
        let curl = |[.., curl, _]: Choice| curl;
        match self.given.kind {
            // Derivatives amplify noise, which a wide fit averages out. A needless law only biases them.
            Kind::LoneVelocity if smoothness(choice) > smoothness(*best) => (1.0 + TIE) * self.least,
            Kind::LoneVelocity => (1.0 - TIE) * total(misses),
            // Viscosity gives an acceleration a curl, and to damp that biases the rest.
            Kind::Acceleration if curl(choice) > curl(*best) => (1.0 - TIE) * total(misses),
            // Where noise rules the miss, a wider fit lowers it little, and the true error much.
            _ if count(choice) > count(*best) => total(misses),
            _ => (1.0 - LEAST_GAIN) * total(misses),
        }
    }

    /// Takes a choice if it passes the bar. A poor one is given up early.
    fn adopts(&mut self, choice: Choice) -> bool {
        if !self.tried.insert(choice) {
            return false;
        }
        let (first, rest) = self.trials.split_at(self.trials.len() / 4);
        let mut misses = self.misses(choice, first);
        if total(&misses) > 1.04 * total(&self.best.1[..first.len()]) {
            return false;
        }
        misses.extend(self.misses(choice, rest));
        self.least = self.least.min(total(&misses));
        let is_adopted = total(&misses) < self.bar(choice);
        if is_adopted {
            self.best = (choice, misses);
        }
        is_adopted
    }

    fn outcome(&self) -> Tuned {
        let model = self.model(self.best.0);
        let radii = self.trials.iter().map(|trial| model.extent.radius(trial.taken(model.extent)));
        let mean = self.trials.iter().map(|trial| trial.value).sum::<DVec3>() / self.trials.len() as f64;
        let squares = self.trials.iter().zip(&self.best.1).filter(|(_, miss)| miss.is_finite());
        let (miss, variation) =
            squares.fold((0.0, 0.0), |(a, b), (trial, miss)| (a + miss * miss, b + trial.value.distance_squared(mean)));
        let predicted = self.best.1.iter().filter(|miss| miss.is_finite()).count();
        let error = match variation > 1e-20 * mean.length_squared() {
            _ if 2 * predicted <= self.trials.len() => f64::NAN,
            true => (miss / variation).sqrt(),
            false => 0.0,
        };
        Tuned {
            model,
            radius: median(radii).unwrap_or(0.0),
            error,
            misses: self.trials.iter().map(|trial| trial.centre.position).zip(self.best.1.iter().copied()).collect(),
        }
    }
}

impl Trial {
    fn taken(&self, extent: Extent) -> &[Neighbour] {
        match extent {
            Extent::Count(count) => &self.others[..count.min(self.others.len())],
            Extent::Radius(_) => &self.others,
        }
    }
}
