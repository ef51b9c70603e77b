//! The gains over a list of frequencies, and the modes at the most amplified one.
//!
//! The resolvent `R(ω)` takes a forcing to the velocity that it drives. The gains are its singular values in the energy
//! norm, and the modes its singular vectors. A frequency costs a factorisation and some tens of substitutions.

use std::f64::consts::TAU;

use faer::c64;

use super::algebra::scaled;
use super::grid::PRESSURE;
use super::measured::MeanFlow;
use super::model::{Model, Options};
use super::modes::{Mode, Modes};
use super::{matrix, peak, stepping};
use crate::data::{Array, Dataset, Field};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::text::brief;

/// A place has nearly the most energy if it has this share. Rounding then cannot choose between mirror images.
const NEAR_PEAK: f64 = 0.9;

/// A complex array at the input's nodes.
struct Shape {
    name: String,
    components: usize,
    values: Vec<c64>,
}

/// What is kept of every frequency.
struct Row {
    frequency: f64,
    gains: Vec<f64>,
    residual: f64,
}

pub(crate) struct Sweep {
    /// The input, with the field data of the result.
    base: Dataset,
    shapes: Vec<Shape>,
    pub gains: Dataset,
}

impl Sweep {
    /// Finds `count` modes at each of some angular frequencies, or at those of a search for the highest gain.
    pub fn new(
        flow: &MeanFlow,
        options: &Options,
        frequencies: Option<&[f64]>,
        count: usize,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        let model = Model::new(flow, options, monitor)?;
        check_memory(&model, flow, count, monitor)?;
        let mut rows = Vec::new();
        let mut best = None::<(f64, Modes)>;
        let total = frequencies.map_or(peak::TRIALS, <[f64]>::len);
        let mut gain_at = |frequency: f64| {
            monitor.advance("resolvent modes", rows.len() as f64 / total as f64)?;
            let found = leading_modes(&model, frequency, count, monitor)?;
            let gains: Vec<f64> = found.modes.iter().map(|mode| mode.gain).collect();
            let highest = gains[0];
            rows.push(Row { frequency, gains, residual: found.convergence.residual });
            if best.as_ref().is_none_or(|(_, best)| highest > best.modes[0].gain) {
                best = Some((frequency, found));
            }
            Ok(highest)
        };
        if let Some(frequencies) = frequencies {
            frequencies.iter().try_for_each(|&frequency| gain_at(frequency).map(drop))?;
        } else {
            peak::search(model.data.speed / model.plan.length, &mut gain_at, monitor)?;
            rows.sort_by(|a, b| a.frequency.total_cmp(&b.frequency));
        }
        let mut sweep = Self { base: flow.input.clone(), shapes: Vec::new(), gains: table_of_gains(&rows, count) };
        if let Some((frequency, found)) = best {
            sweep.keep(&model, flow, frequency, &found, monitor);
        }
        Ok(sweep)
    }

    fn keep(&mut self, model: &Model, flow: &MeanFlow, frequency: f64, found: &Modes, monitor: &dyn Monitor) {
        let Modes { modes, convergence } = found;
        model.check_resolution(&modes[0].response, monitor);
        monitor.note(&format!(
            "the highest gain is {}, at the angular frequency {}",
            brief(modes[0].gain),
            brief(frequency)
        ));
        self.shapes = modes.iter().zip(1..).flat_map(|(mode, number)| shapes(model, flow, mode, number)).collect();
        model.record(&mut self.base);
        self.base.set_number("angular_frequency", frequency);
        self.base.set_number("wavenumber", model.options.wavenumber);
        self.base.fields.insert("gains".into(), Field::Numbers(modes.iter().map(|mode| mode.gain).collect()));
        convergence.report("resolvent", &mut self.base, &crate::monitor::Silent);
        self.gains.fields = self.base.fields.clone();
    }

    /// The input with the modes, a share of a period after their start.
    pub fn at(&self, phase: Option<f64>) -> Dataset {
        let mut data = self.base.clone();
        let turn = c64::cis(-TAU * phase.unwrap_or(0.0));
        data.time = phase;
        for Shape { name, components, values } in &self.shapes {
            let (real, imaginary): (Vec<f64>, Vec<f64>) = values.iter().map(|v| v * turn).map(|v| (v.re, v.im)).unzip();
            data.point_data.set(Array::new(name, *components, real));
            data.point_data.set(Array::new(format!("{name}_imaginary"), *components, imaginary));
        }
        data
    }
}

fn check_memory(model: &Model, flow: &MeanFlow, count: usize, monitor: &dyn Monitor) -> Result<()> {
    let vectors = if model.dissection.is_some() { matrix::basis_limit(count) } else { stepping::STATES_A_MODE * count };
    // A mode's response and its forcing have four fields each.
    let numbers = vectors * model.grid.unknowns + 2 * 4 * count * flow.lattice.len();
    let bytes = model.bytes(1) + (numbers * size_of::<c64>()) as f64;
    monitor.check_memory(bytes, "the search for the modes", "lower modes or refinement")
}

fn table_of_gains(rows: &[Row], count: usize) -> Dataset {
    let column = |name: &str, pick: &dyn Fn(&Row) -> f64| Array::scalars(name, rows.iter().map(pick).collect());
    let mut columns = vec![column("angular_frequency", &|row| row.frequency)];
    columns.extend((0..count).map(|mode| column(&format!("gain_{}", mode + 1), &|row| row.gains[mode])));
    columns.push(column("residual", &|row| row.residual));
    Dataset::table(columns)
}

/// By the model's solver.
pub(super) fn leading_modes(model: &Model, frequency: f64, count: usize, monitor: &dyn Monitor) -> Result<Modes> {
    let found = match &model.dissection {
        Some(order) => matrix::leading_modes(model, &model.factor(order, frequency, monitor)?, count, monitor)?,
        None => stepping::leading_modes(model, frequency, count, monitor)?,
    };
    found.warn_unless_converged(frequency, monitor);
    Ok(found)
}

fn shapes(model: &Model, flow: &MeanFlow, mode: &Mode, number: usize) -> [Shape; 3] {
    // The phase is free, so the response is made real where its energy is greatest, or first comes near to that.
    let energies = model.weighted(&mode.response);
    let peak = energies.iter().map(c64::norm_sqr).fold(0.0, f64::max);
    let turn =
        energies.iter().find(|value| value.norm_sqr() > NEAR_PEAK * peak).map_or(c64::ONE, |v| c64::cis(-v.arg()));
    let unscaled = |(value, volume): (&c64, &f64)| turn * value / volume.sqrt();
    let forcing: Vec<c64> = mode.forcing.iter().zip(&model.volumes).map(unscaled).collect();
    let [response, forcing] =
        [scaled(&mode.response, turn), forcing].map(|state| model.on_lattice(&state, &flow.lattice));
    let shape = |name: &str, nodes: &[[c64; 4]], fields: std::ops::Range<usize>| Shape {
        name: format!("{name}_{number}"),
        components: fields.len(),
        values: nodes.iter().flat_map(|node| &node[fields.clone()]).copied().collect(),
    };
    [
        shape("response", &response, 0..PRESSURE),
        shape("response_pressure", &response, PRESSURE..PRESSURE + 1),
        shape("forcing", &forcing, 0..PRESSURE),
    ]
}
