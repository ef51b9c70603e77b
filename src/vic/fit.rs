//! The fit of one snapshot, which learns its prior and its weights as it goes.

use glam::DVec3;

use super::cells::Vector;
use super::controls::{Block, Layout, Role};
use super::cost::{ACCELERATION, Cost, Terms, VELOCITY};
use super::descent::{Descent, Stage};
use super::prior::Prior;
use super::snapshot::{LESS_MEMORY, Snapshot};
use super::survey::{Assumptions, Survey, mean_square, moments};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numerics::lbfgs;
use crate::numerics::solver::{Convergence, SolverControl};

/// The smallest splines over the distance between particles, and the least that the cells can show.
const FINEST_SHARE: f64 = 0.5;
const FINEST_CELLS: f64 = 1.4;
/// The least size that velocity and acceleration are taken to have, in the lattice's units, so that still fluid has a prior.
const LEAST_MOTION: [f64; 2] = [1e-3, 1e-6];
/// A variation is taken to be at least this share of the size, as that of a uniform acceleration is only rounding.
const LEAST_VARIATION: f64 = 1e-3;
/// No survey claims to predict a value to less than this share of its size.
const SURVEY_FLOOR: f64 = 1e-4;
/// Potential flow is fitted to no closer than this share of the velocity's variation.
const POTENTIAL_TOLERANCE: f64 = 0.01;
/// A potential flow that leaves more than this share of the variance is no part of the real one, only a poor fit to it.
const POTENTIAL_REMAINDER: f64 = 0.3;
/// A forecast is taken to miss at least this share of the potential flow, since it cannot know the boundary values.
const UNFORESEEN_SHARE: f64 = 0.1;
/// Relative to its own variance, acceleration varies about this many times more between particles than velocity does.
const ACCELERATION_ROUGHNESS: f64 = 4.0;
/// A distrusted track is real after all if the fit misses it by less than this share of the velocity's variation, or if
/// its squared miss is within this many times the variance between particles.
const HARMLESS: f64 = 0.03;
const VOUCHING_LIMIT: f64 = 10.0;
/// The error of a guessed acceleration, over the r.m.s. of all.
const GUESS_ERROR: f64 = 0.2;
/// The arrays of the lattice's size that a fit holds.
const FIELDS: usize = 24;

/// A fit that the next time step can start from.
pub(super) struct Start {
    pub stretch: DVec3,
    blocks: Vec<Block>,
    /// From before the held-out tracks were let in, so that they still test the next step fairly.
    controls: Vec<f32>,
}

/// What a fit knows beside its own snapshot.
#[derive(Default)]
pub(super) struct Foreknowledge<'a> {
    /// The flow's scales along each axis, over their geometric mean.
    pub stretch: Option<DVec3>,
    /// The velocity that other time steps expect. The fit then finds a correction to it.
    pub forecast: Option<Vector>,
    /// Which particles are real, where that is known.
    pub is_trusted: Option<&'a [bool]>,
    /// A first guess, which saves evaluations but hardly changes the result.
    pub start: Option<&'a Start>,
}

pub(super) struct Fit<'a> {
    pub snapshot: &'a Snapshot<'a>,
    pub descent: Descent<'a>,
    pub stretch: DVec3,
    pub is_warm: bool,
    /// The r.m.s. variation of a velocity component, and the r.m.s. of an acceleration component.
    pub motion: [f64; 2],
    /// Of what the vorticity has to explain, and of the acceleration that the velocity leaves unexplained.
    pub velocity_survey: Survey,
    pub acceleration_survey: Option<Survey>,
    /// The r.m.s. of what the model leaves of guessed accelerations, in the data's units.
    pub guess_remainder: Option<f64>,
}

impl<'a> Fit<'a> {
    /// The fit to all but the held-out particles.
    pub fn learnt(
        snapshot: &'a Snapshot,
        known: Foreknowledge,
        control: SolverControl,
        monitor: &'a dyn Monitor,
    ) -> Result<Self> {
        let start = known.start;
        let mut fit = Self::new(snapshot, known, control, monitor)?;
        fit.fit_potential_flow()?;
        fit.fit_vorticity(start)?;
        if snapshot.data.has_accelerations() {
            fit.fit_pressure()?;
        }
        fit.descent.run(Stage::Joint)?;
        if !fit.descent.controls.iter().all(|control| control.is_finite()) {
            return Err(Error::solver(
                "the assimilation diverged: check the tracks with fit-tracks, and the viscosity",
            ));
        }
        Ok(fit)
    }

    /// The fit before its first stage.
    pub fn new(
        snapshot: &'a Snapshot,
        known: Foreknowledge,
        control: SolverControl,
        monitor: &'a dyn Monitor,
    ) -> Result<Self> {
        let Snapshot { cells, data, .. } = snapshot;
        let size = (FINEST_SHARE * snapshot.distance).max(FINEST_CELLS);
        let mut departures = match &known.forecast {
            Some(forecast) => snapshot.departures(forecast),
            None => data.values[VELOCITY].clone(),
        };
        let distrusted =
            departures.iter_mut().zip(known.is_trusted.unwrap_or_default()).filter(|(_, is_trusted)| !**is_trusted);
        distrusted.for_each(|(departure, _)| *departure = DVec3::NAN);
        let free_axes = if known.stretch.is_some() { &[][..] } else { &cells.axes };
        let finest = size * known.stretch.unwrap_or(DVec3::ONE);
        let least = (SURVEY_FLOOR * LEAST_MOTION[VELOCITY]).powi(2);
        // A particle that stands out from a forecast has mostly just come into view, and is the one that corrects it most.
        let has_ghosts = known.forecast.is_none();
        let survey = Survey::new(&data.cloud, &departures, Assumptions { finest, free_axes, least, has_ghosts });

        let mut layout = Layout::default();
        let mut model = layout.model(snapshot, survey.components.finest);
        model.forecast = known.forecast;
        let values = layout.len() * (lbfgs::VECTORS + 3) + FIELDS * cells.len();
        monitor.check_memory((size_of::<f32>() * values) as f64, "the assimilation", LESS_MEMORY)?;
        let motion = [VELOCITY, ACCELERATION].map(|quantity| {
            let square = mean_square(&data.values[quantity], |n| survey.is_trusted[n]) / cells.axes.len() as f64;
            square.max(data.wall_square(quantity)).sqrt().max(LEAST_MOTION[quantity])
        });
        let descent = Descent {
            prior: Prior::new(&layout),
            controls: vec![0.0; layout.len()],
            cost: Cost::new(model, data.observations()),
            joint_terms: if data.has_accelerations() { Terms::Both } else { Terms::Velocity },
            control,
            history: Vec::new(),
            layout,
            monitor,
        };
        let stretch = survey.components.finest / size;
        Ok(Self {
            snapshot,
            descent,
            stretch,
            is_warm: false,
            motion,
            velocity_survey: survey,
            acceleration_survey: None,
            guess_remainder: None,
        })
    }

    /// Sets the prior of the vorticity from what potential flow leaves unexplained.
    fn fit_potential_flow(&mut self) -> Result<()> {
        let data = &self.snapshot.data;
        let dimensions = data.cloud.axes.len() as f64;
        let variance_left =
            |fit: &Self| moments(&fit.remainders(VELOCITY), |n| fit.velocity_survey.is_trusted[n]).1 / dimensions;
        self.descent.cost.predict(&self.descent.controls, Terms::Velocity);
        let mut variance = variance_left(self);
        let Descent { prior, cost, .. } = &mut self.descent;
        let speed = self.motion[VELOCITY];
        let unknown = if cost.model.forecast.is_some() { variance.sqrt().max(UNFORESEEN_SHARE * speed) } else { speed };
        prior.allow_potential_flow(&cost.model, unknown);
        let tolerance = self.velocity_survey.mean_gap_variance().max((POTENTIAL_TOLERANCE * speed).powi(2));
        data.weigh_evenly(&mut cost.observations, &self.velocity_survey, tolerance);
        self.descent.run(Stage::Potential)?;

        let left = variance_left(self);
        if left < POTENTIAL_REMAINDER * variance {
            variance = left;
            self.velocity_survey = self.survey(VELOCITY);
        } else {
            self.descent.controls.fill(0.0);
        }
        let Descent { prior, cost, .. } = &mut self.descent;
        prior.allow_vorticity(&cost.model, &data.cloud, &self.velocity_survey, variance);
        prior.allow_boundary_layers(&cost.model, &data.cloud, &data.squared_slips());
        Ok(())
    }

    fn fit_vorticity(&mut self, start: Option<&Start>) -> Result<()> {
        let data = &self.snapshot.data;
        let survey = &self.velocity_survey;
        let is_fitted = |n: usize| survey.is_trusted[n] && !data.is_held_out[n];
        data.weigh_by_survey(&mut self.descent.cost.observations, VELOCITY, (survey, 1.0), is_fitted);
        if data.has_accelerations() {
            let Descent { prior, cost, .. } = &mut self.descent;
            prior.allow_imposed_pressure(&cost.model, self.motion[ACCELERATION], self.snapshot.distance);
        }
        self.is_warm = start.is_some_and(|start| self.resume(start));
        self.descent.run(Stage::Velocity).map(drop)
    }

    /// Takes the controls of the step before, where they fit this one better than nothing does.
    fn resume(&mut self, start: &Start) -> bool {
        let Descent { cost, prior, controls, layout, .. } = &mut self.descent;
        let mut resumed = controls.clone();
        for (block, old) in layout.blocks.iter().zip(&start.blocks) {
            if (block.role, block.dims) == (old.role, old.dims) && block.dims[1..] != [1, 1] {
                resumed[block.controls.clone()].copy_from_slice(&start.controls[old.controls.clone()]);
            }
        }
        // The unresolved pressure has no prior yet, and would hide from its own survey.
        for (value, _) in resumed.iter_mut().zip(&prior.variances).filter(|(_, variance)| **variance == 0.0) {
            *value = 0.0;
        }
        let is_better = cost.predict(&resumed, Terms::Velocity) < cost.predict(controls, Terms::Velocity);
        if is_better {
            *controls = resumed;
            cost.predict(controls, Terms::Velocity);
        }
        is_better
    }

    /// Weighs the accelerations by how well the velocity field explains them, and puts the rest down to unresolved pressure.
    fn fit_pressure(&mut self) -> Result<()> {
        let data = &self.snapshot.data;
        let is_real = self.velocity_survey.is_trusted.clone();
        let factor = ACCELERATION_ROUGHNESS * (self.motion[ACCELERATION] / self.motion[VELOCITY]).powi(2);
        let is_fitted = |n: usize| is_real[n] && !data.is_held_out[n];
        data.weigh_by_survey(
            &mut self.descent.cost.observations,
            ACCELERATION,
            (&self.velocity_survey, factor),
            is_fitted,
        );
        self.descent.run(Stage::Pressure)?;

        let survey = self.survey(ACCELERATION);
        let Descent { prior, cost, .. } = &mut self.descent;
        data.weigh_by_survey(&mut cost.observations, ACCELERATION, (&survey, 1.0), |n| {
            survey.is_trusted[n] && is_fitted(n)
        });
        prior.allow_unresolved_pressure(&cost.model, &data.cloud, &survey);
        self.acceleration_survey = Some(survey);
        Ok(())
    }

    /// Lets in every vector but the ghosts. Returns how the descent ended, and their number.
    pub fn finish(&mut self) -> Result<(Convergence, usize)> {
        let data = &self.snapshot.data;
        let is_real: Vec<bool> = (0..data.len()).map(|n| self.vouches(n, VELOCITY, &self.velocity_survey)).collect();
        data.weigh_by_survey(&mut self.descent.cost.observations, VELOCITY, (&self.velocity_survey, 1.0), |n| {
            is_real[n]
        });
        if let Some(survey) = &self.acceleration_survey {
            let is_used: Vec<bool> =
                (0..data.len()).map(|n| is_real[n] && self.vouches(n, ACCELERATION, survey)).collect();
            data.weigh_by_survey(&mut self.descent.cost.observations, ACCELERATION, (survey, 1.0), |n| is_used[n]);
        }
        let overlapping = data.share_with_overlapping(&mut self.descent.cost.observations);
        self.descent.cost.extend(overlapping);
        Ok((self.descent.run(Stage::Final)?, is_real.iter().filter(|&&is_real| !is_real).count()))
    }

    /// Fits the pressure that the boundary imposes to a guess of each particle's acceleration, which may be NaN. The velocity
    /// gives the rest of the pressure, and stays as it is. Returns the model's accelerations less the guesses.
    /// The best guesses have a `precision` of one.
    pub fn fit_to_guesses(&mut self, guesses: &[DVec3], precision: impl Fn(usize) -> f64) -> Result<Vec<DVec3>> {
        let data = &self.snapshot.data;
        let Descent { prior, cost, controls, layout, .. } = &mut self.descent;
        for block in layout.blocks.iter().filter(|block| block.role == Role::Pressure) {
            controls[block.controls.clone()].fill(0.0);
        }
        let square = mean_square(guesses, |_| true) / data.cloud.axes.len() as f64;
        let size = square.max(data.wall_square(ACCELERATION)).sqrt().max(LEAST_MOTION[ACCELERATION]);
        prior.allow_imposed_pressure(&cost.model, size, self.snapshot.distance);
        for (observation, guess) in cost.observations.iter_mut().zip(guesses).filter(|(_, guess)| guess.is_finite()) {
            observation.values[ACCELERATION] = *guess;
        }
        data.weigh(
            &mut cost.observations,
            ACCELERATION,
            |n, _| (GUESS_ERROR * size).powi(2) / precision(n),
            |n| guesses[n].is_finite(),
        );
        self.descent.run(Stage::Guess)?;
        let pairs = guesses.iter().zip(&self.descent.cost.misses);
        let remainders: Vec<DVec3> =
            pairs.map(|(guess, misses)| if guess.is_finite() { misses[ACCELERATION] } else { DVec3::NAN }).collect();
        self.guess_remainder =
            Some(self.snapshot.cells.units.acceleration() * mean_square(&remainders, |_| true).sqrt());
        Ok(remainders)
    }

    /// The measured values less the model's.
    fn remainders(&self, quantity: usize) -> Vec<DVec3> {
        let pairs = self.snapshot.data.values[quantity].iter().zip(&self.descent.cost.misses);
        pairs.map(|(value, misses)| if value.is_finite() { -misses[quantity] } else { DVec3::NAN }).collect()
    }

    /// The survey of what the model leaves unexplained at the trusted particles.
    fn survey(&self, quantity: usize) -> Survey {
        let mut values = self.remainders(quantity);
        let distrusted =
            values.iter_mut().zip(&self.velocity_survey.is_trusted).filter(|(_, is_trusted)| !**is_trusted);
        distrusted.for_each(|(value, _)| *value = DVec3::NAN);
        let assumptions = Assumptions {
            finest: self.velocity_survey.components.finest,
            free_axes: &[],
            least: (SURVEY_FLOOR * self.motion[quantity]).powi(2),
            has_ghosts: quantity == ACCELERATION || self.descent.cost.model.forecast.is_none(),
        };
        Survey::new(&self.snapshot.data.cloud, &values, assumptions)
    }

    /// The whole flow vouches for some particles that their neighbours alone could not.
    fn vouches(&self, particle: usize, quantity: usize, survey: &Survey) -> bool {
        let square =
            self.descent.cost.misses[particle][quantity].length_squared() / self.snapshot.cells.axes.len() as f64;
        let harmless = if quantity == VELOCITY { (HARMLESS * self.motion[VELOCITY]).powi(2) } else { 0.0 };
        survey.is_trusted[particle] || square < harmless.max(VOUCHING_LIMIT * survey.gap_variance(particle))
    }

    /// The model's velocities and accelerations less those of the sample's witnesses, in the data's units. NaN for a ghost.
    /// They test the fit until it is finished.
    pub fn witness_misses(&self) -> [Vec<DVec3>; 2] {
        let units = self.snapshot.cells.units;
        [(VELOCITY, units.speed), (ACCELERATION, units.acceleration())].map(|(quantity, unit)| {
            let remainders = self.remainders(quantity);
            let miss = |&n: &usize| if self.velocity_survey.is_trusted[n] { -unit * remainders[n] } else { DVec3::NAN };
            self.snapshot.data.witnesses.iter().map(miss).collect()
        })
    }

    /// The r.m.s. of misses of velocity and acceleration, over the r.m.s. variation of the measured ones.
    pub fn relative_errors(&self, misses: &[Vec<DVec3>; 2]) -> [f64; 2] {
        let units = self.snapshot.cells.units;
        [(VELOCITY, units.speed), (ACCELERATION, units.acceleration())].map(|(quantity, unit)| {
            let variance = moments(&self.snapshot.data.values[quantity], |n| self.velocity_survey.is_trusted[n]).1;
            let variation = unit * variance.sqrt().max(LEAST_VARIATION * self.motion[quantity]);
            mean_square(&misses[quantity], |_| true).sqrt() / variation
        })
    }

    pub fn start(&self) -> Start {
        Start {
            stretch: self.stretch,
            blocks: self.descent.layout.blocks.clone(),
            controls: self.descent.controls.clone(),
        }
    }

    /// Minus the pressure gradient over the density.
    pub fn pressure_force(&mut self) -> Vector {
        let Descent { cost: Cost { model, state, .. }, controls, .. } = &mut self.descent;
        model.pressure_force(controls, state);
        state.acceleration.clone()
    }

    pub fn velocity(&self) -> &Vector {
        &self.descent.cost.state.velocity
    }
}
