//! The fluctuations that the probes' signals stand for.

use faer::c64;
use glam::DVec3;

use super::algebra::{inner, norm, scaled};
use super::balance::{Balance, Gauge, KRYLOV_SIZE};
use super::matrix;
use super::model::Model;
use super::modes::Modes;
use super::probes::{Channel, Probes, energy};
use super::sweep::leading_modes;
use super::tones::{self, Tone};
use crate::data::{Dataset, Field};
use crate::error::{Error, Result};
use crate::monitor::{Monitor, Silent};
use crate::numerics::interpolation::smooth_step;
use crate::numerics::solver::Convergence;
use crate::text::{brief, percent};

/// A probe is at a node where the mode has less than this share of its greatest amplitude.
const NODE: f64 = 0.05;
/// One mode describes a flow if its gain is this many times the next.
const CLEAR_LEAD: f64 = 3.0;
/// A model that explains less than this share of the signals is not to be trusted.
const WELL_EXPLAINED: f64 = 0.8;
/// A probe whose mean is off the mean flow's by this share of the flow's speed is not where it is said to be.
const OTHER_MEAN: f64 = 0.25;
/// A record whose mean is below this share of its fluctuation is taken to hold the fluctuation alone.
const NO_MEAN: f64 = 0.1;
/// Readings below this share of the mode's peak are the solver's error.
const UNSEEN: f64 = 1e-6;

pub(crate) struct Calibration {
    /// Angular. Empty where they are to be found.
    pub frequencies: Vec<f64>,
    /// Of the strongest frequency. One gives the rank-one model.
    pub harmonics: usize,
    /// The periods over which amplitude and phase are smoothed.
    pub drift: f64,
    /// How far from the body and the probes the harmonics interact, in sizes of the body.
    pub reach: f64,
}

/// A state that goes as a power of a tone's phasor.
pub(super) struct Wave {
    pub tone: usize,
    pub harmonic: i32,
    pub state: Vec<c64>,
}

pub(super) struct Fluctuation {
    pub tones: Vec<Tone>,
    pub waves: Vec<Wave>,
    explained: f64,
    balance: Option<Convergence>,
}

impl Fluctuation {
    pub fn new(model: &Model, probes: &Probes, options: &Calibration, monitor: &dyn Monitor) -> Result<Self> {
        let channels = usable_channels(model, probes, monitor)?;
        let signals: Vec<Vec<f64>> = channels.iter().map(|channel| channel.values.clone()).collect();
        let tones = tones::find(&probes.times, &signals, &options.frequencies, options.drift)?;
        let fitter = Fitter { model, channels: &channels, options, monitor };
        let mut waves = Vec::new();
        let mut balance = None;
        for (index, tone) in tones.iter().enumerate() {
            let states = if index == 0 && options.harmonics > 1 {
                fitter.balanced(tone, &mut balance)?
            } else {
                vec![fitter.rank_one(tone)?]
            };
            waves.extend(states.into_iter().zip(1..).map(|(state, harmonic)| Wave { tone: index, harmonic, state }));
        }
        let fluctuation = Self { explained: fitter.explained(&tones, &waves), tones, waves, balance };
        fluctuation.report(monitor);
        Ok(fluctuation)
    }

    fn report(&self, monitor: &dyn Monitor) {
        let list = self.tones.iter().map(|tone| brief(tone.frequency)).collect::<Vec<_>>().join(", ");
        let share = percent(self.explained);
        monitor.note(&format!("angular frequency {list}; the model explains {share} of the probes' variance"));
        if self.explained < WELL_EXPLAINED {
            monitor.warn(&format!(
                "the model explains only {share} of the probes' variance, and the forces hold no more than that part: \
                 check the probes' places and units"
            ));
        }
    }

    pub fn record(&self, data: &mut Dataset) {
        let frequencies = self.tones.iter().map(|tone| tone.frequency).collect();
        data.fields.insert("angular_frequency".into(), Field::Numbers(frequencies));
        data.set_number("explained_share", self.explained);
        data.set_number("harmonics", self.waves.iter().filter(|wave| wave.tone == 0).count() as f64);
        self.balance.inspect(|outcome| outcome.report("balance", data, &Silent));
    }
}

fn place(point: DVec3) -> String {
    format!("({})", point.to_array().map(brief).join(", "))
}

/// The channels of the probes that lie in the fluid that was measured.
fn usable_channels<'a>(model: &Model, probes: &'a Probes, monitor: &dyn Monitor) -> Result<Vec<&'a Channel>> {
    let mut usable = Vec::new();
    for probe in probes.channels.chunk_by(|a, b| a.position == b.position) {
        let point = probe[0].position;
        if model.data.excess(point) != DVec3::ZERO {
            monitor.warn(&format!("the probe at {} is outside the mean flow, and is left out", place(point)));
        } else if model.data.is_in_body(point, model.grid.margin) {
            monitor.warn(&format!("the probe at {} is inside the body, and is left out", place(point)));
        } else {
            compare_with_mean_flow(model, probe, monitor);
            usable.extend(probe.iter().filter(|channel| model.grid.components.contains(&channel.component)));
        }
    }
    if usable.is_empty() {
        return Err(Error::input(
            "every probe is inside the body or outside the mean flow: give their places in the mean flow's axes and units",
        ));
    }
    Ok(usable)
}

/// Warns of a probe in other units or axes than the mean flow. The fit cannot: any one signal matches a scaled mode.
fn compare_with_mean_flow(model: &Model, probe: &[Channel], monitor: &dyn Monitor) {
    let point = probe[0].position;
    let speed = model.data.speed;
    let (expected, is_measured) = model.data.velocity_at(point);
    let size = |of: &dyn Fn(&Channel) -> f64| probe.iter().map(|channel| of(channel).powi(2)).sum::<f64>().sqrt();
    let samples = |channel: &Channel| channel.values.iter().filter(|value| value.is_finite()).count() as f64;
    let swing = size(&|channel| (energy(&channel.values) / samples(channel)).sqrt());
    let mean = size(&|channel| channel.mean);
    let miss = size(&|channel| channel.mean - expected[channel.component]);
    let has_other_mean = is_measured && mean > NO_MEAN * swing && miss > OTHER_MEAN * speed;
    if has_other_mean || swing > speed {
        let [mean, swing, expected] = [mean, swing, size(&|channel| expected[channel.component])].map(brief);
        monitor.warn(&format!(
            "the probe at {} does not match the mean flow: its mean has the size {mean} and its fluctuation {swing}, \
             where the mean flow has {expected}. Check its place, axes and units, since the forces scale with it",
            place(point)
        ));
    }
}

struct Fitter<'a> {
    model: &'a Model,
    channels: &'a [&'a Channel],
    options: &'a Calibration,
    monitor: &'a dyn Monitor,
}

impl Fitter<'_> {
    fn readings(&self, state: &[c64]) -> Vec<c64> {
        self.channels.iter().map(|channel| self.model.sample(state, channel.component, channel.position)).collect()
    }

    fn rank_one(&self, tone: &Tone) -> Result<Vec<c64>> {
        self.fitted(&leading_modes(self.model, tone.frequency, 2, self.monitor)?, tone)
    }

    /// The multiple of the first of two modes that is nearest to a tone's first harmonic over all channels.
    fn fitted(&self, leading: &Modes, tone: &Tone) -> Result<Vec<c64>> {
        let mode = &leading.modes[0].response;
        let lead = leading.modes[0].gain / leading.modes[1].gain;
        if lead < CLEAR_LEAD {
            self.monitor.warn(&format!(
                "at the angular frequency {} the first gain is only {} times the second, so the mean flow does not \
                 settle the fluctuation's shape: check the units of time, and look at a sweep with resolvent",
                brief(tone.frequency),
                brief(lead)
            ));
        }
        self.model.check_resolution(mode, self.monitor);
        let seen = mode.iter().zip(&self.model.weights).filter(|(_, weight)| **weight > 0.0);
        let peak = seen.map(|(value, _)| value.norm()).fold(0.0, f64::max);
        let readings = self.readings(mode);
        let mut first = 0;
        for probe in self.channels.chunk_by(|a, b| a.position == b.position) {
            let share = norm(&readings[first..][..probe.len()]) / peak;
            first += probe.len();
            if share < NODE {
                self.monitor.warn(&format!(
                    "the probe at {} sits at a node of the mode of angular frequency {}, which has {} of its peak \
                     amplitude there: move it, or add a probe where the flow fluctuates more",
                    place(probe[0].position),
                    brief(tone.frequency),
                    percent(share)
                ));
            }
        }
        if norm(&readings) < UNSEEN * peak {
            return Err(Error::input("no probe sees the mode, so its amplitude is unknown: move one into the wake"));
        }
        Ok(scaled(mode, inner(&readings, &tone.shapes[0]) / norm(&readings).powi(2)))
    }

    /// The harmonics of a tone, or the rank-one model where they cannot be balanced.
    fn balanced(&self, tone: &Tone, outcome: &mut Option<Convergence>) -> Result<Vec<Vec<c64>>> {
        let Self { model, options, monitor, .. } = *self;
        let Some(order) = &model.dissection else {
            monitor.warn("the harmonic balance needs the matrix solver, so the forces are those of the rank-one model");
            return Ok(vec![self.rank_one(tone)?]);
        };
        let krylov = (KRYLOV_SIZE + 8) * options.harmonics * model.grid.velocities * size_of::<c64>();
        let bytes = model.bytes(options.harmonics) + krylov as f64;
        monitor.check_memory(bytes, "the harmonic balance", "lower harmonics or refinement")?;
        let factor = |k: usize| {
            monitor.advance("factoring the harmonics", (k - 1) as f64 / options.harmonics as f64)?;
            model.factor(order, k as f64 * tone.frequency, monitor)
        };
        let factors = (1..=options.harmonics).map(factor).collect::<Result<Vec<_>>>()?;
        let leading = matrix::leading_modes(model, &factors[0], 2, monitor)?;
        leading.warn_unless_converged(tone.frequency, monitor);
        let mode = self.fitted(&leading, tone)?;
        let balance = Balance::new(model, &factors, &mode, self.gauge(&mode), self.strengths(), monitor);
        let (states, convergence) = balance.solve()?;
        *outcome = Some(convergence);
        if convergence.is_converged {
            return Ok(states);
        }
        monitor.warn(&format!(
            "the harmonic balance did not converge (its residual is {}), so the forces are those of the rank-one \
             model, whose phase slips far from the body: lower interaction-reach, or use a probe nearer the body",
            brief(convergence.residual)
        ));
        Ok(vec![mode])
    }

    /// The least-squares amplitude of a state's readings against those of the fitted mode.
    fn gauge(&self, mode: &[c64]) -> Gauge {
        let readings = self.readings(mode);
        let factors = scaled(&readings, norm(&readings).powi(-2));
        let terms = |(channel, factor): (&&Channel, c64)| {
            let weights = self.model.interpolation(channel.component, channel.position);
            weights.into_iter().map(move |(slot, weight)| (slot, factor.conj() * weight))
        };
        self.channels.iter().zip(factors).flat_map(terms).collect()
    }

    /// The share of the harmonics' products that each velocity keeps. It fades out over the second half of the reach:
    /// the far wake does not act back on the body, and it would take most of the iterations.
    fn strengths(&self) -> Vec<f64> {
        let Model { data, plan, grid, .. } = self.model;
        let around =
            |[low, high]: [DVec3; 2], channel: &&Channel| [low.min(channel.position), high.max(channel.position)];
        let [low, high] = self.channels.iter().fold(data.body_bounds().unwrap_or(data.bounds()), around);
        let strength = |point: DVec3| {
            let distance = point.distance(point.clamp(low, high)) / plan.length;
            smooth_step(2.0 - 2.0 * distance / self.options.reach)
        };
        grid.sites[..grid.velocities].iter().map(|&site| strength(grid.position(site))).collect()
    }

    /// The share of the signals' variance that the waves give.
    fn explained(&self, tones: &[Tone], waves: &[Wave]) -> f64 {
        let mut misses: Vec<Vec<f64>> = self.channels.iter().map(|channel| channel.values.clone()).collect();
        for wave in waves {
            for (miss, reading) in misses.iter_mut().zip(self.readings(&wave.state)) {
                let parts = tones[wave.tone].phasors.iter().map(|phasor| (reading * phasor.powi(wave.harmonic)).re);
                miss.iter_mut().zip(parts).for_each(|(miss, part)| *miss -= part);
            }
        }
        let spread = |values: &Vec<f64>| {
            let known = || values.iter().filter(|value| value.is_finite());
            energy(values) - known().sum::<f64>().powi(2) / known().count() as f64
        };
        let total: f64 = self.channels.iter().map(|channel| energy(&channel.values)).sum();
        (1.0 - misses.iter().map(spread).sum::<f64>() / total).max(0.0)
    }
}
