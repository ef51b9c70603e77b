//! Ties pressure to a reference: a point, Bernoulli's equation in a region, or taps.

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::DVec3;

use super::measured::trace;
use crate::data::{Array, Dataset, Equation, FreeStream, Series, names};
use crate::error::{Error, Result};
use crate::fluid::Regions;
use crate::geometry::{Wall, plane_of};
use crate::loads::{self, Arrays, Probe, Values, deviation};
use crate::monitor::Monitor;
use crate::text::{brief, percent};

/// A misfit above this share of the pressure's own variation is a reason to distrust the result.
const MISFIT: f64 = 0.3;
/// A reading under this share of a gas's pressure is a gauge pressure, or in other units.
const LEAST_ABSOLUTE: f64 = 0.2;

/// What fixes the constant of integration.
#[derive(Clone, Default)]
pub(crate) enum Anchor {
    /// Nothing: the pressure is left as it is.
    #[default]
    None,
    /// The pressure at this point is the reference pressure.
    Point(DVec3),
    /// The total pressure in this box is the free stream's.
    Bernoulli([DVec3; 2]),
    /// Measured pressures at points, over time if they vary.
    Taps(Arc<dyn Series>),
}

#[derive(Clone, Default)]
pub(crate) struct Reference {
    pub anchor: Anchor,
    /// The pressure at the point, or of the free stream. Zero if not given.
    pub pressure: Option<f64>,
    /// The speed of the free stream.
    pub speed: Option<f64>,
}

/// What the pressure near a node should gain, and the errors of the pressure that says so.
struct Reading {
    node: usize,
    shift: f64,
    errors: Vec<f64>,
}

impl Reference {
    /// Whether anything fixes the constant.
    pub fn is_tied(&self) -> bool {
        !matches!(self.anchor, Anchor::None)
    }

    /// Shifts `pressure` and its error samples, each connected region by its own readings, and adds `pressure_coefficient`
    /// if the free stream's speed is known. The density is that of the field data. The wall keeps the two sides of a thin
    /// body apart.
    pub fn apply(&self, data: &mut Dataset, wall: Option<&Wall>, monitor: &dyn Monitor) -> Result<()> {
        self.pressure.inspect(|&pressure| data.set_number(FreeStream::PRESSURE, pressure));
        self.speed.inspect(|&speed| data.set_number(FreeStream::SPEED, speed));
        let level = data.number(FreeStream::PRESSURE).unwrap_or(0.0);
        let tied = match &self.anchor {
            Anchor::None => None,
            Anchor::Point(point) => Some(("point", readings_at(data, None, &[(*point, level)], monitor)?)),
            Anchor::Bernoulli(region) => Some(("bernoulli", bernoulli(data, *region, level, monitor)?)),
            Anchor::Taps(taps) => {
                Some(("taps", readings_at(data, wall, &measured(taps.as_ref(), data.time)?, monitor)?))
            }
        };
        if let Some((kind, readings)) = tied {
            shift(data, wall, &readings, monitor)?;
            data.set_text(names::PRESSURE_REFERENCE, kind);
        } else if self.speed.or(self.pressure).is_some() && data.text(names::PRESSURE_REFERENCE).is_none() {
            monitor.warn("nothing ties the pressure to the free stream, so it and Cp may be off by a constant: give reference-point, bernoulli-region or reference-taps");
        }
        if let Some(stream) = FreeStream::of(data) {
            let pressure = Array { name: names::PRESSURE.name.into(), ..data.require(names::PRESSURE, None)? };
            data.point_data.set(stream.coefficient(&pressure));
        } else if self.speed.is_some() {
            return Err(Error::parameter("Cp needs the density, which the field does not record: give density"));
        }
        Ok(())
    }
}

/// The places and pressures of the taps that have a reading at a time.
fn measured(taps: &dyn Series, time: Option<f64>) -> Result<Vec<(DVec3, f64)>> {
    let within = |error: Error| error.within("reference-taps");
    let taps = loads::taps_at(taps, time).map_err(within)?;
    let pressure = taps.require(names::PRESSURE, None).map_err(within)?;
    Ok(taps
        .mesh
        .points()
        .iter()
        .copied()
        .zip(pressure.values.iter().copied())
        .filter(|tap| tap.1.is_finite())
        .collect())
}

fn readings_at(
    data: &Dataset,
    wall: Option<&Wall>,
    known: &[(DVec3, f64)],
    monitor: &dyn Monitor,
) -> Result<Vec<Reading>> {
    let arrays = Arrays::of(data)?;
    let options = loads::Options { method: loads::Method::Automatic, ..loads::Options::default() };
    let places: Vec<DVec3> = known.iter().map(|known| known.0).collect();
    let beside = Probe::new(&data.mesh, &arrays, wall, &options)?.on_wall(&places, false, monitor)?;
    let afar = Probe::new(&data.mesh, &arrays, None, &options)?.on_wall(&places, false, monitor)?;
    let reading = |((&(_, target), beside), afar): ((&(DVec3, f64), Values), Values)| {
        let found = [beside, afar].into_iter().find(|values| values.pressure.is_finite())?;
        Some(Reading { node: found.node?, shift: target - found.pressure, errors: found.errors })
    };
    let readings: Vec<Reading> = known.iter().zip(beside).zip(afar).filter_map(reading).collect();
    if readings.is_empty() {
        let [low, high] = data.mesh.bounds().map(|corner| corner.to_array().map(brief).join(", "));
        return Err(Error::parameter(format!(
            "the field has no pressure at the reference point or taps: choose a place in the fluid, from ({low}) to ({high})"
        )));
    }
    if readings.len() < known.len() {
        monitor.warn(&format!("the field reaches only {} of the {} reference taps", readings.len(), known.len()));
    }
    Ok(readings)
}

/// One reading for each node in the region. Without a given speed, the free stream's is the region's mean.
fn bernoulli(
    data: &mut Dataset,
    [mut low, mut high]: [DVec3; 2],
    level: f64,
    monitor: &dyn Monitor,
) -> Result<Vec<Reading>> {
    let missing =
        || Error::parameter("Bernoulli's equation needs the density, which the field does not record: give density");
    let density = data.number(names::DENSITY).ok_or_else(missing)?;
    let equation = Equation::recorded(data);
    if equation.rotation.is_some() || equation.density_array.is_some() {
        return Err(Error::parameter(
            "bernoulli-region needs one density and a frame at rest: give reference-point or reference-taps",
        ));
    }
    let pressure = data.require(names::PRESSURE, None)?;
    let velocity = data.require(names::VELOCITY, None)?;
    let stress = data.find(names::REYNOLDS_STRESS, None)?;
    let square = |node: usize| {
        let variance = stress.as_ref().map_or(0.0, |stress| trace(&stress.values, node));
        velocity.values.as_vectors()[node].length_squared() + variance.max(0.0)
    };
    if let Some(axis) = plane_of(data.mesh.bounds()) {
        (low[axis], high[axis]) = (f64::NEG_INFINITY, f64::INFINITY);
    }
    let points = data.mesh.points();
    let is_inside = |node: usize| points[node].cmpge(low).all() && points[node].cmple(high).all();
    let nodes: Vec<usize> =
        (0..points.len()).filter(|&n| is_inside(n) && (pressure.values[n] + square(n)).is_finite()).collect();
    if nodes.is_empty() {
        return Err(Error::parameter(
            "bernoulli-region holds no node with a pressure: give x0,x1,y0,y1,z0,z1 in the fluid",
        ));
    }
    let speed = data.number(FreeStream::SPEED).unwrap_or_else(|| {
        let speed = (nodes.iter().map(|&node| square(node)).sum::<f64>() / nodes.len() as f64).sqrt();
        monitor.note(&format!("the free stream's speed is taken from bernoulli-region: {}", brief(speed)));
        speed
    });
    let errors = data.point_data.get(names::PRESSURE_ERROR_SAMPLES);
    let force = data.vector(names::BODY_FORCE).unwrap_or_default();
    let expected = |node: usize| match equation.gas {
        Some(gas) => gas.isentropic_pressure(square(node)),
        None => level + density * (0.5 * (speed * speed - square(node)) + force.dot(points[node])),
    };
    let reading = |node: usize| Reading {
        node,
        shift: expected(node) - pressure.values[node],
        errors: errors
            .map_or(Vec::new(), |errors| errors.values[node * errors.components..][..errors.components].to_vec()),
    };
    let readings = nodes.into_iter().map(reading).filter(|reading| reading.shift.is_finite()).collect();
    if speed > 0.0 {
        data.set_number(FreeStream::SPEED, speed);
    }
    Ok(readings)
}

/// Shifts each region by the mean of its readings, which is their least-squares fit.
fn shift(data: &mut Dataset, wall: Option<&Wall>, readings: &[Reading], monitor: &dyn Monitor) -> Result<()> {
    let pressure = data.require(names::PRESSURE, None)?;
    let has_value: Vec<bool> = pressure.values.iter().map(|value| value.is_finite()).collect();
    let regions = Regions::of_mesh(&data.mesh, &has_value, wall).labels;
    let mut members: BTreeMap<usize, Vec<&Reading>> = BTreeMap::new();
    readings.iter().for_each(|reading| members.entry(regions[reading.node]).or_default().push(reading));
    let mean = |pick: &dyn Fn(&Reading) -> f64| -> BTreeMap<usize, f64> {
        let of_region = |own: &[&Reading]| own.iter().map(|reading| pick(reading)).sum::<f64>() / own.len() as f64;
        members.iter().map(|(&region, own)| (region, of_region(own))).collect()
    };
    let at_node = |means: &BTreeMap<usize, f64>, node: usize| means.get(&regions[node]).copied().unwrap_or(f64::NAN);
    // The constant of a gas is a factor.
    let is_gas = Equation::recorded(data).gas.is_some();
    let relative = |reading: &Reading| reading.shift / pressure.values[reading.node];
    if is_gas && readings.iter().any(|reading| relative(reading) < LEAST_ABSOLUTE - 1.0) {
        return Err(Error::input("the reference is far under the gas's pressure: give absolute pressures, in Pa"));
    }
    let levels = mean(&|reading| if is_gas { relative(reading).ln_1p() } else { reading.shift });
    let shift_at = |node: usize| {
        if is_gas { pressure.values[node] * at_node(&levels, node).exp_m1() } else { at_node(&levels, node) }
    };
    let shifted: Vec<f64> = pressure.values.iter().enumerate().map(|(node, p)| p + shift_at(node)).collect();
    if is_gas {
        super::gas::follow_pressure(data, &pressure.values, &shifted);
    }
    let [before, after] =
        [&pressure.values[..], &shifted].map(|values| values.iter().filter(|p| p.is_finite()).count());
    if after < before {
        let share = percent(((before - after) as f64 / before as f64).max(0.001));
        monitor.warn(&format!("{share} of the field is cut off from the reference, and is left without a pressure"));
    }
    let misfit = deviation(&readings.iter().map(|r| r.shift - shift_at(r.node)).collect::<Vec<_>>());
    report_misfit(data, misfit, &shifted, readings.len(), monitor);
    if let Some(errors) = data.point_data.get(names::PRESSURE_ERROR_SAMPLES).cloned() {
        let width = errors.components;
        let offsets: Vec<_> = (0..width).map(|k| mean(&|reading| reading.errors[k])).collect();
        let moved =
            errors.values.iter().enumerate().map(|(at, error)| error - at_node(&offsets[at % width], at / width));
        let moved: Vec<f64> = moved.collect();
        data.point_data
            .set(Array::scalars(names::PRESSURE_UNCERTAINTY.name, moved.chunks(width).map(deviation).collect()));
        data.point_data.set(Array { values: moved.into(), ..errors });
    }
    data.point_data.set(Array::scalars(names::PRESSURE.name, shifted));
    Ok(())
}

fn report_misfit(data: &mut Dataset, misfit: f64, pressure: &[f64], readings: usize, monitor: &dyn Monitor) {
    if readings < 2 {
        return;
    }
    data.set_number("reference_misfit", misfit);
    let values: Vec<f64> = pressure.iter().copied().filter(|value| value.is_finite()).collect();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let variation = deviation(&values.iter().map(|value| value - mean).collect::<Vec<_>>());
    let message = format!("the pressure fits its reference to {} r.m.s. at {readings} places", brief(misfit));
    if misfit > MISFIT * variation {
        monitor.warn(&format!("{message}, much of its variation of {}: check the taps' units, or that the region is steady and irrotational", brief(variation)));
    } else {
        monitor.note(&message);
    }
}
