//! A field's values as arrays on a wall's own points, or at taps.

use glam::DVec3;
use rayon::prelude::*;

use super::probe::Probe;
use super::values::{Values, deviation};
use crate::data::{Array, Dataset, FreeStream, Mesh, Series, forget_pressure, names};
use crate::error::{Error, Result};
use crate::geometry::WallCondition;
use crate::monitor::Monitor;
use crate::numerics::vector::quantile;
use crate::text::{brief, percent};

/// In cells. A wall that cuts a full lattice is never further than this from a node.
const NOTABLE_GAP: f64 = 1.75;

/// The taps at a time: the nearest frame of a series, or the rows of a table whose time is nearest.
pub(crate) fn taps_at(taps: &dyn Series, time: Option<f64>) -> Result<Dataset> {
    let frame = taps.frame_at(time)?;
    let points = frame.mesh.points();
    if points.is_empty() {
        return Err(Error::input("there are no positions: give the columns x, y and z"));
    }
    let (Some(times), Some(time)) = (frame.find(names::TIME, None)?, time) else { return Ok(frame.clone()) };
    let mut distinct = times.values.to_vec();
    distinct.sort_by(f64::total_cmp);
    let step = distinct.windows(2).map(|pair| pair[1] - pair[0]).fold(0.0, f64::max);
    let nearest = distinct.into_iter().min_by(|a, b| (a - time).abs().total_cmp(&(b - time).abs())).unwrap_or(time);
    if step > 0.0 && (nearest - time).abs() > step {
        return Err(Error::input(format!(
            "there is no reading at time {}; the nearest is at {}",
            brief(time),
            brief(nearest)
        )));
    }
    let rows: Vec<usize> = (0..points.len()).filter(|&row| times.values[row] == nearest).collect();
    let point_data = frame.point_data.iter().map(|array| array.select(&rows)).collect();
    Ok(Dataset { point_data, ..Dataset::new(Mesh::cloud(rows.iter().map(|&row| points[row]).collect())) })
}

impl Probe<'_> {
    /// Gives each point of `target` the values at the nearest point of the wall: on its side of a sheet, and with
    /// `both_faces` on the other too. Returns the share of the points that have a pressure.
    pub fn paint(
        &self,
        target: &mut Dataset,
        stream: Option<FreeStream>,
        both_faces: bool,
        monitor: &dyn Monitor,
    ) -> Result<f64> {
        forget_pressure(target);
        let places = target.mesh.points().into_owned();
        let front = self.on_wall(&places, false, monitor)?;
        self.arrays_of(&front, "", stream).for_each(|array| target.point_data.set(array));
        if both_faces {
            self.report(&front, monitor);
        }
        if let Some(wall) = self.wall {
            let normals = places.par_iter().map(|&place| wall.nearest(place).normal).collect();
            target.point_data.set(Array::vectors(names::NORMAL, normals));
            if both_faces && wall.has_sheets() {
                let back = self.on_wall(&places, true, monitor)?;
                self.arrays_of(&back, "_back", stream).for_each(|array| target.point_data.set(array));
            }
        }
        Ok(front.iter().filter(|values| values.pressure.is_finite()).count() as f64 / places.len().max(1) as f64)
    }

    /// Says how far the field was carried, and where the shear comes from under an unresolved layer.
    fn report(&self, values: &[Values], monitor: &dyn Monitor) {
        let [usual, widest] =
            [0.5, 1.0].map(|share| quantile(values.iter().map(|values| values.gap), share).unwrap_or(0.0));
        if widest > NOTABLE_GAP {
            monitor.note(&format!(
                "the pressure is carried to the wall across typically {usual:.1} cells, and at most {widest:.1}"
            ));
        }
        let share = |counts: fn(&Values) -> bool| {
            values.iter().filter(|values| counts(values)).count() as f64 / values.len() as f64
        };
        let by_law = share(|values| values.is_by_wall_law);
        if by_law > 0.0 {
            monitor.note(&format!("the shear comes from a law of the wall at {} of the points", percent(by_law)));
        }
        let unknown = share(|values| values.condition == Some(WallCondition::Slip) && values.shear.is_nan());
        if unknown > 0.0 && self.arrays.viscosity.is_some() {
            monitor.note(&format!(
                "the boundary layer is not resolved at {} of the points, so their shear is NaN",
                percent(unknown)
            ));
        }
    }

    fn arrays_of(&self, values: &[Values], suffix: &str, stream: Option<FreeStream>) -> impl Iterator<Item = Array> {
        let scalars = |name: &str, pick: fn(&Values) -> f64| {
            Array::scalars(format!("{name}{suffix}"), values.iter().map(pick).collect())
        };
        let pressure = scalars(names::PRESSURE.name, |values| values.pressure);
        let coefficient = stream.map(|stream| stream.coefficient(&pressure));
        let spread = || scalars(names::PRESSURE_UNCERTAINTY.name, |values| deviation(&values.errors));
        let shears: Vec<DVec3> = values.iter().map(|values| values.shear).collect();
        let shear = self.wall.map(|_| Array::vectors(format!("wall_shear_stress{suffix}"), shears));
        let is_resolved = |values: &Values| match values.condition {
            Some(WallCondition::NoSlip) => 1.0,
            Some(WallCondition::Slip) => 0.0,
            _ => f64::NAN,
        };
        let verdict = self.wall.map(|_| scalars("layer_resolved", is_resolved));
        [Some(pressure), coefficient, self.arrays.errors.is_some().then(spread), shear, verdict].into_iter().flatten()
    }
}
