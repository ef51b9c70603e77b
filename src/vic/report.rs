//! What a result records of its making, and what the user is told.

use super::cost::VELOCITY;
use crate::data::{Dataset, names};
use crate::monitor::Monitor;
use crate::numerics::solver::Convergence;
use crate::text::{brief, percent};

/// A fit that misses held-out tracks by more than this share of the velocity's variation says little.
const POOR_FIT: f64 = 0.5;

/// Where the acceleration came from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Acceleration {
    Measured,
    /// The flows before and after.
    Series,
    /// The vorticity equation and Taylor's hypothesis.
    Snapshot,
    /// None is needed: the user said so, or the vorticity equation did.
    StatedSteady,
    FoundSteady,
}

impl Acceleration {
    pub fn is_steady(self) -> bool {
        matches!(self, Self::StatedSteady | Self::FoundSteady)
    }
}

/// What the other time steps did for a result.
#[derive(Clone, Copy, Debug)]
pub(super) enum WindowUse {
    None,
    /// They are too far apart in time to be of one flow.
    Unrelated,
    /// The number of steps, and the held-out error of the velocity without and with them.
    Tried {
        steps: usize,
        errors: [f64; 2],
        helps: bool,
    },
}

pub(super) struct Report {
    pub convergence: Convergence,
    /// The r.m.s. miss of velocity and acceleration at held-out tracks, over their r.m.s. variation.
    pub held_out_errors: [f64; 2],
    pub grid_shares: [f64; 2],
    pub window: WindowUse,
    pub acceleration: Acceleration,
    pub spacing: f64,
    /// The width of the vectors' interrogation windows; zero for values at points.
    pub interrogation_window: f64,
    pub is_warm: bool,
    pub is_planar: bool,
}

impl Report {
    pub fn deliver(&self, output: &mut Dataset, monitor: &dyn Monitor) {
        self.convergence.report("assimilation", output, monitor);
        output.set_number("assimilation_spacing", self.spacing);
        output.set_number("assimilation_warm_start", f64::from(self.is_warm));
        self.tell_of_window(output, monitor);
        self.tell_of_errors(output, monitor);
        self.tell_of_acceleration(monitor);
        if self.interrogation_window > 0.0 {
            output.set_number("interrogation_window", self.interrogation_window);
            let width = brief(self.interrogation_window);
            monitor.note(&format!(
                "the vectors are taken as means over windows {width} wide, and the result is sharpened"
            ));
        }
        if self.is_planar {
            monitor.note("the particles lie in a plane, so the flow is taken as two-dimensional");
        }
    }

    fn tell_of_window(&self, output: &mut Dataset, monitor: &dyn Monitor) {
        output.set_number("time_window", 1.0);
        match self.window {
            WindowUse::None => {}
            WindowUse::Unrelated => monitor.note("the other time steps do not predict this one, so it is fitted alone"),
            WindowUse::Tried { steps, errors, helps } => {
                output.set_number("single_step_held_out_error", errors[0]);
                let [alone, together] = errors.map(percent);
                if helps {
                    output.set_number("time_window", steps as f64);
                    monitor.note(&format!(
                        "a window of {steps} steps lowers the miss at tracks left out from {alone} to {together}"
                    ));
                } else {
                    monitor.note(&format!(
                        "a window of {steps} steps does not help the velocity enough (tracks left out are missed by {together}, and by \
                         {alone} without it), so this step is fitted alone"
                    ));
                }
            }
        }
    }

    fn tell_of_errors(&self, output: &mut Dataset, monitor: &dyn Monitor) {
        let mut misses = Vec::new();
        for (quantity, name) in [names::VELOCITY.name, names::ACCELERATION.name].into_iter().enumerate() {
            let error = self.held_out_errors[quantity];
            if error.is_finite() {
                output.set_number(&format!("{name}_held_out_error"), error);
                output.set_number(&format!("{name}_grid_share"), self.grid_shares[quantity]);
                misses.push(format!("{} in {name}", percent(error)));
            }
            if self.grid_shares[quantity] > 0.0 {
                monitor.note(&format!(
                    "local regression, as by grid, gives {} of the {name}",
                    percent(self.grid_shares[quantity])
                ));
            }
        }
        if !misses.is_empty() {
            monitor.note(&format!("tracks left out of the fit are missed by {}", misses.join(" and ")));
        }
        if self.held_out_errors[VELOCITY] > POOR_FIT {
            monitor.warn(
                "the fit hardly predicts tracks that it has not seen: they are too sparse or too noisy for this flow",
            );
        }
    }

    fn tell_of_acceleration(&self, monitor: &dyn Monitor) {
        match self.acceleration {
            Acceleration::Measured => {}
            Acceleration::Series => monitor.note("the acceleration comes from the time steps before and after"),
            Acceleration::StatedSteady => monitor.note("the pressure is that of a steady or mean flow"),
            Acceleration::FoundSteady => monitor.note(
                "the vectors have no accelerations and their vorticity hardly changes, so the pressure is that of a steady flow",
            ),
            Acceleration::Snapshot => monitor.warn(
                "the vectors have no accelerations and are not of a steady flow, so the pressure that the flow outside imposes \
                 is a guess: give a time-resolved series, or set steady if they are a mean",
            ),
        }
    }
}
