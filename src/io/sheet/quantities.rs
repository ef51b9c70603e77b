//! Gathers time, velocity and what derives from it, and pressure, and records what their units were.

use super::gatherer::{Gatherer, Members};
use super::{Column, roles, stress, validity};
use crate::data::{Array, names};
use crate::error::Result;
use crate::io::loaded::{Clock, Length};
use crate::io::units::Unit;

impl Gatherer<'_> {
    pub fn add_time(&mut self, index: usize, is_frame_number: bool) -> Result<()> {
        let unit = self.unit_of(&[Some(index)], |unit| (unit.length, unit.time) == (0, 1))?;
        self.sheet.units.time = match unit {
            Some(unit) if unit.is_physical() => Clock::Second,
            None if !is_frame_number => Clock::Unstated,
            _ => Clock::Frame,
        };
        let times = self.take(&[Some(index)], unit);
        self.arrays.set(Array::scalars(names::TIME.name, times));
        Ok(())
    }

    /// Velocity and what derives from it, with NaN in invalid rows.
    pub fn add_motion(&mut self) -> Result<()> {
        let columns = &mut self.sheet.columns;
        let stress = stress::find(columns, self.monitor).map(Members::from);
        let [velocity, acceleration] =
            [roles::VELOCITY, roles::ACCELERATION].map(|f| f.find(columns).map(Members::from));
        let uncertainty = uncertainty(columns, velocity.as_ref());
        let measured: Vec<usize> = velocity.iter().flatten().flatten().copied().collect();
        let is_valid = velocity.as_ref().map(|_| validity::valid_rows(&self.sheet, &measured, self.monitor));
        if measured
            .iter()
            .map(|&index| &self.sheet.columns[index].key)
            .any(|k| k.starts_with('d') || k.ends_with("ment"))
        {
            self.sheet.units.motion.1 = Clock::Frame;
        }
        let mut speed: Option<Unit> = None;
        for (quantity, members, length, time) in [
            (names::VELOCITY, velocity, 1, -1),
            (names::ACCELERATION, acceleration, 1, -2),
            (names::REYNOLDS_STRESS, stress, 2, -2),
            (names::VELOCITY_UNCERTAINTY, uncertainty, 1, -1),
        ] {
            let Some(members) = members else { continue };
            let stated = self.unit_of(&members, |unit| unit.length == length && [0, time].contains(&unit.time))?;
            match stated.map(basis) {
                Some(basis) if quantity.name == names::VELOCITY.name => {
                    speed = stated;
                    self.sheet.units.motion = basis;
                }
                Some((Length::Metre, Clock::Second)) => self.sheet.units.settled.push(quantity.name),
                _ => {}
            }
            let inherited = speed.map(|speed| Unit { factor: speed.factor.powi(length), length, time, ..speed });
            let mut tuples = self.take(&members, stated.or(inherited));
            for (tuple, _) in tuples.chunks_mut(members.len()).zip(is_valid.iter().flatten()).filter(|(_, ok)| !**ok) {
                tuple.fill(f64::NAN);
            }
            self.arrays.set(Array::new(quantity.name, members.len(), tuples));
        }
        Ok(())
    }

    pub fn add_pressure(&mut self) -> Result<()> {
        let pressure = roles::named(&self.sheet.columns, &["pressure", "p"]).map(|index| vec![Some(index)]);
        let gradient = roles::PRESSURE_GRADIENT.find(&self.sheet.columns).map(Members::from);
        for (name, members) in [(names::PRESSURE.name, pressure), (names::PRESSURE_GRADIENT.name, gradient)] {
            if let Some(members) = members {
                let unit = self.unit_of(&members, |unit| unit.mass == 1)?;
                let tuples = self.take(&members, unit);
                self.arrays.set(Array::new(name, members.len(), tuples));
            }
        }
        Ok(())
    }
}

/// A velocity in units of length alone is a displacement.
fn basis(unit: Unit) -> (Length, Clock) {
    let is_rate = unit.time != 0 && !unit.has_frames;
    (if unit.has_pixels { Length::Pixel } else { Length::Metre }, if is_rate { Clock::Second } else { Clock::Frame })
}

/// The components' uncertainties, or else that of the whole vector, shared equally among them.
fn uncertainty(columns: &mut [Column], velocity: Option<&Members>) -> Option<Members> {
    roles::UNCERTAINTY.find(columns).map(Members::from).or_else(|| {
        let whole = roles::named(columns, &["uncertaintyv", "uncertainty|v|", "velocityuncertainty", "uncertainty"])?;
        columns[whole].multiply((velocity?.iter().flatten().count() as f64).sqrt().recip());
        Some(velocity?.iter().map(|member| member.map(|_| whole)).collect())
    })
}
