//! The whole error of a pressure, as independent parts: each is a few equally likely error fields.

use crate::data::{Array, Dataset, Storage, names};
use crate::monitor::Monitor;
use crate::text::{brief, percent};

/// The error fields kept in the output, for the filters after it: they give a load's standard deviation to 18%.
const KEPT_SAMPLES: usize = 16;

/// Where an error comes from.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cause {
    /// The end of the field `pressure_error_NAME`, which holds its r.m.s. size.
    pub name: &'static str,
    pub description: &'static str,
    /// What would lessen it.
    pub remedy: &'static str,
}

pub(crate) const RESOLUTION: Cause =
    Cause { name: "resolution", description: "what the spacing does not resolve", remedy: "a finer spacing" };

#[derive(Default)]
pub(crate) struct ErrorBudget {
    parts: Vec<(Cause, Vec<Vec<f64>>)>,
}

impl ErrorBudget {
    /// One sample stands for a bias of either sign.
    pub fn add(&mut self, cause: Cause, samples: Vec<Vec<f64>>) {
        if !samples.is_empty() {
            self.parts.push((cause, samples));
        }
    }

    /// Gives a result that has its pressure the error bar and its samples, and sums them up for the user.
    pub fn write(&self, pressure: &[f64], output: &mut Dataset, monitor: &dyn Monitor) {
        let blank = |node: usize| 0.0 * pressure[node];
        let of_part = |samples: &[Vec<f64>], node: usize| {
            samples.iter().map(|sample| sample[node].powi(2)).sum::<f64>() / samples.len() as f64
        };
        let deviation = |node: usize| {
            (blank(node) + self.parts.iter().map(|(_, samples)| of_part(samples, node)).sum::<f64>()).sqrt()
        };
        output
            .point_data
            .set(Array::scalars(names::PRESSURE_UNCERTAINTY.name, (0..pressure.len()).map(deviation).collect()));
        // Walsh's signs keep the parts independent of each other over the samples.
        let signed = |node: usize, k: usize, part: usize| {
            let samples = &self.parts[part].1;
            samples[k % samples.len()][node]
                * if (k & (KEPT_SAMPLES - 1 - part)).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }
        };
        let sample =
            |node: usize, k: usize| blank(node) + (0..self.parts.len()).map(|part| signed(node, k, part)).sum::<f64>();
        let samples: Vec<f64> =
            (0..pressure.len() * KEPT_SAMPLES).map(|at| sample(at / KEPT_SAMPLES, at % KEPT_SAMPLES)).collect();
        output
            .point_data
            .set(Array::new(names::PRESSURE_ERROR_SAMPLES, KEPT_SAMPLES, samples).stored_as(Storage::Float32));
        self.report(pressure, output, monitor);
    }

    fn report(&self, pressure: &[f64], output: &mut Dataset, monitor: &dyn Monitor) {
        let variances: Vec<f64> = self.parts.iter().map(|(_, samples)| mean_square(samples)).collect();
        let total: f64 = variances.iter().sum();
        output.set_number(names::PRESSURE_ERROR, total.sqrt());
        for ((cause, _), variance) in self.parts.iter().zip(&variances) {
            output.set_number(&format!("{}_{}", names::PRESSURE_ERROR, cause.name), variance.sqrt());
        }
        let known = || pressure.iter().filter(|value| value.is_finite());
        let mean = known().sum::<f64>() / known().count() as f64;
        let variation = known().map(|value| (value - mean).powi(2)).sum::<f64>() / known().count() as f64;
        let largest = self.parts.iter().zip(variances).max_by(|a, b| a.1.total_cmp(&b.1));
        if let Some(((Cause { description, remedy, .. }, _), variance)) = largest {
            monitor.note(&format!(
                "the pressure's r.m.s. error is about {}, or {} of its variation; the largest part ({}) is {description}, \
                 and what would help most is {remedy}",
                brief(total.sqrt()),
                percent((total / variation).sqrt()),
                brief(variance.sqrt()),
            ));
        }
    }
}

/// Over all samples and the nodes that have a value.
pub(crate) fn mean_square(samples: &[Vec<f64>]) -> f64 {
    let known = || samples.iter().flatten().filter(|value| value.is_finite());
    known().map(|value| value * value).sum::<f64>() / known().count().max(1) as f64
}
