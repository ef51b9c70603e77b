//! The time steps around a result. On each side a chain of them is fitted from the far end inwards, each as a correction to
//! the forecast from the one before.
//!
//! Tracks that have hardly moved tell nothing new, so a chain takes a step only when the flow has rearranged them. It starts
//! at a multiple of half its reach. Neighbouring results then share their chains, and a result is the same whichever steps
//! ran before it.
//!
//! A forecast gains because viscosity wipes out its finest errors while the flow makes new eddies from the known ones. Back
//! in time that is reversed, and later steps of the same tracks only blur it. So they serve for vectors, whose every frame
//! has noise of its own, and for tracks with no step before.

use std::sync::{Arc, Mutex};

use glam::DVec3;

use super::fit::{Fit, Foreknowledge};
use super::flow::Flow;
use super::forecast::Neighbours;
use super::sample::{Sample, Steps};
use super::settings::Settings;
use super::snapshot::Snapshot;
use crate::data::bounds;
use crate::error::{ErrorKind, Result};
use crate::keeping::locked;
use crate::monitor::{Monitor, Quiet};
use crate::numerics::solver::SolverControl;
use crate::numerics::vector::quantile;

/// The time between the links of a chain of tracks, in turnovers. Over twice that, the fluid that enters spoils a forecast.
const STRIDE: f64 = 0.3;
/// The default reach before and after, in links. A chain uses half to all of it, and has gained most by its fourth link.
const LINKS: [usize; 2] = [8, 4];
/// Steps that lie more turnovers or viscous times apart than this say nothing of each other.
const LONGEST_STEP: f64 = 2.0;
/// The finest eddies between particles a distance `d` apart decay at about this many times `ν / d²`.
const VISCOUS_RATE: f64 = 10.0;
/// A link is only a forecast's start, so it may stop this many times earlier than a result does.
const LINK_TOLERANCE: f64 = 5.0;
/// The most cells of a link between two particles.
const LINK_CELLS: f64 = 4.0;

/// A fitted step, or None for one that could not be fitted.
type Link = (usize, Option<Arc<Flow>>);

/// Which steps a result uses on one side.
#[derive(Clone, Copy, Debug)]
pub(super) struct Schedule {
    /// The most steps to its side.
    pub reach: usize,
    /// The steps from one link to the next.
    pub stride: usize,
}

impl Schedule {
    fn new(times: &[f64], links: usize, settings: &Settings) -> Self {
        let step = quantile(times.windows(2).map(|pair| pair[1] - pair[0]), 0.5).unwrap_or(f64::INFINITY);
        let viscous_rate = VISCOUS_RATE * settings.viscous_rate();
        let turn = step * settings.turnover_rate.max(viscous_rate);
        // Each frame of vectors has noise of its own, and the nearest two give the acceleration.
        let stride =
            if settings.has_accelerations { (STRIDE / turn).round().clamp(1.0, times.len() as f64) } else { 1.0 };
        let reach = match settings.options.time_window {
            _ if turn > LONGEST_STEP || times.len() < 2 => 0,
            Some(window) => window / 2,
            None => links * stride as usize,
        };
        Self { reach, stride: (stride as usize).min(reach).max(1) }
    }

    /// The links before a step, the earliest first.
    pub fn chain(self, step: usize) -> Vec<usize> {
        if step == 0 || self.reach == 0 {
            return Vec::new();
        }
        let earliest = step.saturating_sub(self.reach);
        let latest = step.saturating_sub(self.stride.div_ceil(2));
        let block = (self.reach / 2 / self.stride).max(1) * self.stride;
        let first = Some(earliest.next_multiple_of(block)).filter(|&first| first <= latest).unwrap_or(earliest);
        (first..=latest).step_by(self.stride).collect()
    }
}

pub(super) struct Window {
    times: Vec<f64>,
    schedules: [Schedule; 2],
    is_two_sided: bool,
    /// The chains that were fitted last, before and after.
    chains: Mutex<[Vec<Link>; 2]>,
}

/// What a link takes from the result that needs it.
pub(super) struct Likeness {
    pub spacing: f64,
    pub stretch: DVec3,
}

impl Window {
    pub fn new(times: &[f64], settings: &Settings) -> Self {
        Self {
            times: times.to_vec(),
            schedules: LINKS.map(|links| Schedule::new(times, links, settings)),
            is_two_sided: !settings.has_accelerations,
            chains: Mutex::default(),
        }
    }

    /// The recorded step that is nearest to a time.
    pub fn step_at(&self, time: Option<f64>) -> usize {
        self.times.windows(2).take_while(|pair| Some(pair[0].midpoint(pair[1])) < time).count()
    }

    fn chains_around(&self, step: usize) -> [Vec<usize>; 2] {
        let mirrored = |step: usize| self.times.len().saturating_sub(step + 1);
        let [before, after] = self.schedules;
        let later = if self.is_two_sided || step == 0 { after.chain(mirrored(step)) } else { Vec::new() };
        [before.chain(step), later.into_iter().map(mirrored).collect()]
    }

    /// The number of steps from the first to the last that a time uses.
    pub fn span(&self, time: Option<f64>) -> usize {
        let step = self.step_at(time);
        let [first, last] = self.chains_around(step).map(|chain| chain.first().copied().unwrap_or(step));
        last - first + 1
    }

    /// The links on each side of a time, if there are any.
    pub fn neighbours(
        &self,
        time: Option<f64>,
        steps: &dyn Steps,
        like: &Likeness,
        settings: &Settings,
        monitor: &dyn Monitor,
    ) -> Result<Option<Neighbours>> {
        let Some(time) = time else { return Ok(None) };
        let chains = || locked(&self.chains);
        let mut sides = [Vec::new(), Vec::new()];
        for (side, wanted) in self.chains_around(self.step_at(Some(time))).into_iter().enumerate() {
            let mut chain = std::mem::take(&mut chains()[side]);
            chain.truncate(chain.iter().zip(&wanted).take_while(|((done, _), wanted)| done == *wanted).count());
            let last = |chain: &[Link]| chain.iter().rev().find_map(|(_, flow)| flow.clone());
            for &step in &wanted[chain.len()..] {
                let flow = match link(self.times[step], last(&chain), steps, like, settings, &Quiet(monitor)) {
                    Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                    // A bad step is reported when its own time is asked for.
                    flow => flow.ok().map(Arc::new),
                };
                chain.push((step, flow));
            }
            sides[side].extend(chain.iter().rev().filter_map(|(_, flow)| flow.clone()));
            chains()[side] = chain;
        }
        Ok(sides.iter().any(|side| !side.is_empty()).then_some(Neighbours { sides, time }))
    }
}

/// The flow at a time, from its particles but for the held-out ones, and from the link before.
fn link(
    time: f64,
    before: Option<Arc<Flow>>,
    steps: &dyn Steps,
    like: &Likeness,
    settings: &Settings,
    monitor: &dyn Monitor,
) -> Result<Flow> {
    let step = steps.at(Some(time), monitor)?;
    let sample = Sample::new(&step, settings, monitor)?;
    let snapshot = Snapshot::new(&sample, like.spacing.max(settings.distance / LINK_CELLS), settings, monitor)?;
    let neighbours = Neighbours { sides: [before.into_iter().collect(), Vec::new()], time };
    let forecast = neighbours.forecast(&snapshot, settings.turnover_rate);
    let known = Foreknowledge { stretch: Some(like.stretch), forecast, ..Default::default() };
    let control = settings.options.control;
    let control = SolverControl { tolerance: LINK_TOLERANCE * control.tolerance, ..control };
    let mut fit = Fit::learnt(&snapshot, known, control, monitor)?;
    let seen = bounds(snapshot.data.cloud.places.iter().map(|&place| snapshot.cells.position(place)));
    Ok(Flow {
        cells: snapshot.cells.clone(),
        time,
        force: fit.pressure_force(),
        velocity: fit.velocity().clone(),
        fluid_shares: snapshot.fluid_shares.clone(),
        viscosity: snapshot.viscosity,
        seen,
    })
}
