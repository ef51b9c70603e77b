//! The error bar of pressure: the measurement's random error, drawn many times and carried through the same fit.

use glam::DVec3;
use rayon::prelude::*;

use super::measured::Measured;
use super::options::{Options, Source, Uncertainty};
use crate::data::names;
use crate::data::{Array, Buffer, Dataset, Storage};
use crate::error::{Error, Result};
use crate::estimate::random_field::RandomField;
use crate::estimate::stated::ErrorLevel;
use crate::geometry::flat_axes;
use crate::monitor::Monitor;

/// The error fields kept in the output, for the filters after it: they give a standard deviation to 9%.
const KEPT_SAMPLES: usize = 64;
/// The share of a draw that is added to the data. They have their own noise already, and twice as much would change
/// what is taken for noise.
pub(super) const PROBE: f64 = 0.1;

/// The errors of one frame's measurement.
pub(super) struct Errors<'a> {
    options: &'a Uncertainty,
    velocity: Option<Vec<DVec3>>,
    /// Those of the acceleration or the gradient, whichever is given.
    given: Option<Vec<DVec3>>,
    /// The nodes in correlation lengths, if the errors are correlated.
    places: Option<Vec<DVec3>>,
    varies: [bool; 3],
}

impl<'a> Errors<'a> {
    /// None if no error was stated.
    pub fn new(options: &'a Options, data: &Dataset, source: Source, has_value: &[bool]) -> Result<Option<Self>> {
        let (options, density) = (&options.uncertainty, options.fluid.density);
        let is_given = source.is_given();
        match (is_given, &options.velocity, &options.acceleration) {
            _ if options.is_whole => return Ok(None),
            (_, None, None) if options.calibration == 0.0 => return Ok(None),
            (true, Some(_), None) => {
                return Err(Error::parameter(format!(
                    "this pressure comes from the {}, whose error velocity-uncertainty does not describe: give acceleration-uncertainty",
                    source.name()
                )));
            }
            (false, None, Some(_)) => {
                return Err(Error::parameter(
                    "this pressure comes from the velocity, not an acceleration: give velocity-uncertainty",
                ));
            }
            _ => {}
        }
        let levels =
            |level: &Option<ErrorLevel>| level.as_ref().map(|level| level.at_nodes(data, has_value)).transpose();
        let velocity = levels(&options.velocity)?;
        let mut given = levels(&options.acceleration)?.filter(|_| is_given);
        given.iter_mut().flatten().filter(|_| source == Source::Gradient).for_each(|level| *level *= density);
        let length = options.correlation_length;
        let places = (length > 0.0).then(|| data.mesh.points().iter().map(|point| *point / length).collect());
        let varies = [0, 1, 2].map(|axis| !flat_axes(data.mesh.bounds()).any(|flat| flat == axis));
        Ok(Some(Self { options, velocity, given, places, varies }))
    }

    /// The measurement with one draw of its errors added, independent from frame to frame.
    fn disturbed(&self, measured: &Measured, sample: usize) -> Measured {
        let disturb = |field: &mut Buffer, levels: &Option<Vec<DVec3>>, label: usize| {
            let (Some(levels), noise) =
                (levels, RandomField::labelled(&[self.options.seed, sample as u64, label as u64]))
            else {
                return;
            };
            let draw = |node: usize| {
                self.places.as_ref().map_or_else(|| noise.white(node), |at| noise.correlated(at[node], self.varies))
            };
            let values = field
                .as_vectors()
                .par_iter()
                .enumerate()
                .map(|(node, value)| *value + PROBE * levels[node] * draw(node));
            *field = Buffer::from_vectors(values.collect());
        };
        let mut copy = measured.clone();
        copy.given.iter_mut().for_each(|field| disturb(field, &self.given, 0));
        copy.velocity
            .iter_mut()
            .chain(&mut copy.others)
            .zip(1..)
            .for_each(|(field, label)| disturb(field, &self.velocity, label));
        copy
    }

    /// The arrays of the error bar. `error_of` gives the change of pressure that a disturbed measurement makes.
    pub fn propagate(
        &self,
        measured: &Measured,
        pressure: &[f64],
        error_of: impl Fn(&Measured) -> Result<Vec<f64>> + Sync,
        monitor: &dyn Monitor,
    ) -> Result<[Array; 2]> {
        let is_random = self.velocity.is_some() || self.given.is_some();
        let samples = if is_random { self.options.samples } else { 2 };
        let count = pressure.len();
        let kept = samples.min(KEPT_SAMPLES);
        monitor.check_memory(8.0 * (count * kept) as f64, "the error bar", "lower uncertainty-samples")?;
        // A wrong scale changes lengths and speeds alike, and pressure differences as their square.
        let known = || pressure.iter().filter(|value| value.is_finite());
        let mean = known().sum::<f64>() / known().count() as f64;
        let of_scale = |node: usize| 2.0 * self.options.calibration * (pressure[node] - mean);
        let mut squares = vec![0.0; count];
        let mut fields = vec![0.0; count * kept];
        // Small grids keep the cores busy with several draws at once.
        let batch = ((1 << 19) / count).clamp(1, 32);
        for first in (0..samples).step_by(batch) {
            monitor.advance("error bar", first as f64 / samples as f64)?;
            let draw = |sample| match is_random {
                true => Ok(error_of(&self.disturbed(measured, sample))?.iter().map(|change| change / PROBE).collect()),
                false => Ok(vec![0.0; count]),
            };
            let errors: Vec<Vec<f64>> =
                (first..samples.min(first + batch)).into_par_iter().map(draw).collect::<Result<_>>()?;
            for (sample, error) in (first..).zip(errors) {
                squares.iter_mut().zip(&error).for_each(|(sum, error)| *sum += error * error / samples as f64);
                let sign = if sample % 2 == 0 { 1.0 } else { -1.0 };
                (0..count)
                    .filter(|_| sample < kept)
                    .for_each(|node| fields[node * kept + sample] = error[node] + sign * of_scale(node));
            }
        }
        let deviations =
            squares.iter().enumerate().map(|(node, square)| (square + of_scale(node).powi(2)).sqrt()).collect();
        let fields = Array::new(names::PRESSURE_ERROR_SAMPLES, kept, fields).stored_as(Storage::Float32);
        Ok([Array::scalars(names::PRESSURE_UNCERTAINTY.name, deviations), fields])
    }
}
