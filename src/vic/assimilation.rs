//! One incompressible flow, fitted to the particles of a time step and to what the steps around it forecast.
//!
//! ```text
//! u = u_f + w + ∇φ          ∇·u = 0               u_f: the forecast, or a uniform stream;  w: splines of several sizes
//! a = ν∇²u - ∇(P + e)       ∇²P = -∇u:∇uᵀ         e: the pressure of scales that u does not resolve
//! J = Σ |u - u_i|² / 2σ_u² + Σ |a - a_i|² / 2σ_a² + the same on the wall + the prior of w, e, φ and P on the boundary
//! ```
//!
//! The second line is the vorticity equation, solved for the acceleration. The variances of the noise and of the prior are
//! learnt from the particles, and L-BFGS lowers `J` with an exact adjoint. Tracks that are held out of every step decide
//! whether the forecast helps, and how much of plain local regression the result should have.
//!
//! An evaluation of `J` and its gradient takes four Poisson solves, and a fit about 200 evaluations. A result takes one fit
//! alone and one with the forecast. Each link of the window takes half a fit: up to eight for a lone result of tracks, and
//! two for each third of a turnover in a series; vectors have links on both sides. Memory is about 400 bytes a cell, however long the record is.

use std::sync::{Arc, Mutex};

use super::blend;
use super::cells::Cells;
use super::cost::{ACCELERATION, VELOCITY};
use super::error_bar;
use super::fit::{Fit, Foreknowledge, Start};
use super::forecast::Neighbours;
use super::measurements::FEWEST_PARTICLES;
use super::report::{Acceleration, Report, WindowUse};
use super::sample::{Sample, Step, Steps};
use super::sampling::Nodes;
use super::settings::{Options, Settings};
use super::snapshot::Snapshot;
use super::unsteadiness;
use super::window::{Likeness, Window};
use crate::data::{Dataset, names};
use crate::error::Result;
use crate::estimate::ghosts;
use crate::keeping::locked;
use crate::monitor::{Monitor, Quiet};
use crate::numerics::solver::Convergence;
use crate::pressure;
use crate::text::brief;
use crate::tracks::{self, Particles};

/// The particles cannot make use of more cells than this between two of them.
const MOST_CELLS: f64 = 5.0;
/// Particles that regression predicts to this share of the velocity's variation oversample the flow. No fit is more exact, so
/// a lattice of more than `CHEAP_CELLS` is coarsened, as far as the distance between particles, and tracks need no window.
const OVERSAMPLED: f64 = 0.005;
const CHEAP_CELLS: f64 = 2e5;
/// No track tests a wall itself, where a forecast is poorest. So beside one the window must lower the held-out miss by this
/// share: a gain of a tenth came with half as much error again in a moving sphere's pressure.
const LEAST_GAIN_AT_WALL: f64 = 0.2;

pub(crate) struct Assimilation {
    settings: Settings,
    window: Window,
    /// The fit of the step that ran last, and that step's place in the record.
    last: Mutex<Option<(usize, Arc<Start>)>>,
}

pub(crate) struct Assimilated {
    /// The step's grid with `velocity`, `vorticity`, `support` and `pressure`, and unless the flow is steady `acceleration`.
    pub field: Dataset,
    /// A table with a row for each evaluation.
    pub history: Dataset,
}

impl Assimilation {
    /// `typical` are the particles at one of the record's `times`.
    pub fn new(options: Options, typical: &Particles, times: &[f64]) -> Result<Self> {
        let settings = Settings::new(options, typical, times.len())?;
        Ok(Self { window: Window::new(times, &settings), settings, last: Mutex::default() })
    }

    /// A curvilinear grid must be fitted to the wall.
    pub fn run(&self, step: &Step, steps: &dyn Steps, monitor: &dyn Monitor) -> Result<Assimilated> {
        let options = &self.settings.options;
        let sample = Sample::new(step, &self.settings, monitor)?;
        let regressed = if options.grid_share == Some(0.0) { None } else { blend::test_regression(&sample, monitor)? };
        let is_oversampled =
            regressed.as_ref().is_some_and(|misses| blend::relative_error(&sample, misses) < OVERSAMPLED);
        let snapshot = Snapshot::new(&sample, self.spacing(&sample, is_oversampled, monitor), &self.settings, monitor)?;

        let alone = self.fit_alone(&snapshot, step, monitor)?;
        let is_warm = alone.is_warm;
        let needs_no_window = is_oversampled && snapshot.data.has_accelerations() && options.time_window.is_none();
        let neighbours = if needs_no_window { None } else { self.neighbours(&alone, step, steps, monitor)? };
        let (mut fit, window) = self.fit_in_window(alone, neighbours.as_ref(), monitor)?;
        let misses = fit.witness_misses();
        let (convergence, distrusted) = fit.finish()?;
        let related = neighbours.as_ref().filter(|_| matches!(window, WindowUse::Tried { .. }));
        let acceleration = self.complete_acceleration(&mut fit, related)?;
        let grid_shares = blend::shares(&misses, regressed.as_ref(), acceleration, &self.settings);
        let misses = blend::mixed_misses(misses, regressed.as_ref(), grid_shares);
        let held_out_errors = fit.relative_errors(&misses);

        let report = Report {
            convergence: self.judged(convergence, &fit, held_out_errors),
            held_out_errors,
            grid_shares,
            window,
            acceleration,
            spacing: snapshot.cells.units.spacing,
            interrogation_window: options.interrogation.size.max_element(),
            is_warm,
            is_planar: snapshot.cells.plane().is_some(),
        };
        let mut field = self.field(&sample, &mut fit, &report, monitor)?;
        if options.rejects_ghosts {
            ghosts::report(sample.ghosts + distrusted, sample.ghosts + sample.particles.len(), &mut field, monitor);
        }
        report.deliver(&mut field, monitor);
        if options.wants_error_bar {
            error_bar::write(&fit, &misses, acceleration, &self.settings, &mut field, monitor)?;
        }
        Ok(Assimilated { history: Dataset { time: field.time, ..fit.descent.history_table() }, field })
    }

    /// The lattice's: that of the result, unless the particles cannot make use of it.
    fn spacing(&self, sample: &Sample, is_oversampled: bool, monitor: &dyn Monitor) -> f64 {
        let distance = self.settings.distance;
        let spacing = self.settings.options.spacing.max(distance / MOST_CELLS);
        if spacing > distance && !is_oversampled {
            let advice = brief(distance / 3.0);
            monitor.warn(&format!(
                "the grid is coarser than the particles, and loses what they resolve: try a spacing of {advice}"
            ));
        }
        if !is_oversampled || sample.step.wall.is_some() {
            return spacing;
        }
        let count: f64 = Cells::dims_around(sample.bounds, &sample.axes, spacing).iter().map(|&n| n as f64).product();
        (spacing * (count / CHEAP_CELLS).powf(1.0 / sample.axes.len() as f64)).min(distance).max(spacing)
    }

    /// The fit of a step's own particles, which starts from that of the step before.
    fn fit_alone<'a>(&self, snapshot: &'a Snapshot, step: &Step, monitor: &'a dyn Monitor) -> Result<Fit<'a>> {
        let number = self.window.step_at(step.output.time);
        let last = || locked(&self.last);
        let start = last().take().filter(|(before, _)| before + 1 == number).map(|(_, start)| start);
        let stretch = start.as_ref().map(|start| start.stretch);
        let known = Foreknowledge { stretch, start: start.as_deref(), ..Default::default() };
        let fit = Fit::learnt(snapshot, known, self.settings.options.control, monitor)?;
        *last() = Some((number, Arc::new(fit.start())));
        Ok(fit)
    }

    fn neighbours(
        &self,
        alone: &Fit,
        step: &Step,
        steps: &dyn Steps,
        monitor: &dyn Monitor,
    ) -> Result<Option<Neighbours>> {
        let like = Likeness { spacing: alone.snapshot.cells.units.spacing, stretch: alone.stretch };
        self.window.neighbours(step.output.time, steps, &like, &self.settings, monitor)
    }

    /// The fit with the neighbours' forecast, if the held-out tracks prefer it to the one alone.
    fn fit_in_window<'a>(
        &self,
        alone: Fit<'a>,
        neighbours: Option<&Neighbours>,
        monitor: &'a dyn Monitor,
    ) -> Result<(Fit<'a>, WindowUse)> {
        let Some(neighbours) = neighbours else { return Ok((alone, WindowUse::None)) };
        let forecast = neighbours.forecast(alone.snapshot, self.settings.turnover_rate);
        if forecast.is_none() {
            return Ok((alone, WindowUse::Unrelated));
        }
        let is_trusted = Some(&alone.velocity_survey.is_trusted[..]);
        let known = Foreknowledge { stretch: Some(alone.stretch), forecast, is_trusted, start: None };
        let together = Fit::learnt(alone.snapshot, known, self.settings.options.control, monitor)?;
        let misses = [&alone, &together].map(Fit::witness_misses);
        let errors = misses.each_ref().map(|misses| alone.relative_errors(misses)[VELOCITY]);
        let least_gain = if alone.snapshot.wall.is_some() { LEAST_GAIN_AT_WALL } else { 0.0 };
        let helps = blend::gain(&misses[0], &misses[1]) > least_gain;
        let steps = self.window.span(Some(neighbours.time));
        Ok((if helps { together } else { alone }, WindowUse::Tried { steps, errors, helps }))
    }

    /// Gives a fit to vectors with no acceleration one.
    fn complete_acceleration(&self, fit: &mut Fit, neighbours: Option<&Neighbours>) -> Result<Acceleration> {
        if fit.snapshot.data.has_accelerations() {
            return Ok(Acceleration::Measured);
        } else if self.settings.options.is_steady {
            return Ok(Acceleration::StatedSteady);
        }
        let (guesses, precisions) = neighbours
            .map(|neighbours| neighbours.accelerations(fit.snapshot, fit.velocity(), self.settings.turnover_rate))
            .unwrap_or_default();
        if guesses.iter().filter(|guess| guess.is_finite()).count() >= FEWEST_PARTICLES {
            let best = precisions.iter().copied().fold(0.0, f64::max);
            fit.fit_to_guesses(&guesses, |n| precisions[n] / best)?;
            return Ok(Acceleration::Series);
        }
        Ok(if unsteadiness::fit_if_unsteady(fit)? { Acceleration::Snapshot } else { Acceleration::FoundSteady })
    }

    /// On exact data the cost falls for ever, long after the fit predicts tracks that it has not seen.
    fn judged(&self, convergence: Convergence, fit: &Fit, [velocity, acceleration]: [f64; 2]) -> Convergence {
        let convergence = Convergence { iterations: fit.descent.history.len(), ..convergence };
        let worst = velocity.max(acceleration);
        match !convergence.is_converged && worst <= self.settings.options.control.tolerance {
            true => Convergence { residual: worst, is_converged: true, ..convergence },
            false => convergence,
        }
    }

    /// The fit on the step's grid, with regression's share and the pressure.
    fn field(&self, sample: &Sample, fit: &mut Fit, report: &Report, monitor: &dyn Monitor) -> Result<Dataset> {
        let step = sample.step;
        let options = &self.settings.options;
        let mut field = step.output.clone();
        let mut regressed = step.output.clone();
        if options.has_stresses {
            blend::regress(sample, &sample.particles, &mut regressed, monitor)?;
        } else if report.grid_shares != [0.0; 2] {
            blend::regress(sample, &sample.particles.motion_only(), &mut regressed, monitor)?;
        } else {
            tracks::support(&sample.particles, step.boundary(), &mut regressed, monitor)?;
        }
        for name in [tracks::SUPPORT, names::REYNOLDS_STRESS.name] {
            regressed.point_data.get(name).into_iter().for_each(|array| field.point_data.set(array.clone()));
        }

        let nodes = Nodes::new(fit.snapshot, &field, options.interrogation.size);
        nodes.write_velocity(fit, &mut field);
        if !report.acceleration.is_steady() {
            nodes.write_forces(fit, options.fluid.density, &mut field);
        }
        blend::mix(&mut field, &regressed, names::VELOCITY.name, report.grid_shares[VELOCITY]);
        let share = report.grid_shares[ACCELERATION];
        blend::mix(&mut field, &regressed, names::ACCELERATION.name, share);
        if share == 1.0 {
            // The pressure is then found as it is after `grid`, with the viscous term of that velocity.
            let velocity = field.require(names::VELOCITY, None)?;
            blend::mix(&mut field, &regressed, names::VELOCITY.name, 1.0);
            field.point_data.remove(names::PRESSURE_GRADIENT.name);
            return Ok(self.with_pressure(&field, step, monitor)?.with(velocity));
        } else if share > 0.0 {
            let by_grid = self.with_pressure(&regressed, step, &Quiet(monitor))?;
            blend::mix(&mut field, &by_grid, names::PRESSURE_GRADIENT.name, share);
        }
        self.with_pressure(&field, step, monitor)
    }

    fn with_pressure(&self, field: &Dataset, step: &Step, monitor: &dyn Monitor) -> Result<Dataset> {
        let wall = step.wall.as_ref().map(|(wall, _)| wall);
        // Without a gradient of its own the field has local errors, as `grid`'s has, and is fitted alike.
        let is_robust = field.point_data.get(names::PRESSURE_GRADIENT.name).is_none().then_some(true);
        let options = pressure::Options { is_robust, ..pressure::Options::new(self.settings.options.fluid) };
        pressure::solve(field, wall, &options, monitor)
    }
}
