//! Loads as they are published: the total force and moment, lift and drag coefficients, and their uncertainties.

use glam::{DMat3, DVec3};

use crate::data::{Array, Dataset, names};
use crate::geometry::outer;
use crate::text::brief;

/// A force and its moment. An outline's are per unit span.
pub(crate) type Load = [DVec3; 2];

/// All that the fluid puts on a body.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Total {
    pub load: Load,
    /// Of the force's error, and of the moment's.
    pub covariance: Option<[DMat3; 2]>,
}

/// What makes a load a set of coefficients.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Scales {
    /// The dynamic pressure times the reference area.
    pub force: f64,
    pub length: Option<f64>,
    pub drag_direction: DVec3,
    pub lift_direction: DVec3,
}

/// A number, and one standard deviation of its error.
#[derive(Clone, Copy)]
pub(crate) struct Figure {
    pub value: f64,
    pub uncertainty: Option<f64>,
}

/// The covariances of a force and a moment, from their errors and the probability of each.
pub(crate) fn covariance(errors: impl IntoIterator<Item = (f64, Load)>) -> [DMat3; 2] {
    errors.into_iter().fold([DMat3::ZERO; 2], |sums, (weight, error)| {
        [0, 1].map(|part| sums[part] + weight * outer(error[part], error[part]))
    })
}

/// The columns `NAME_x`, `NAME_y` and `NAME_z`.
pub(crate) fn components(name: &str, rows: &[DVec3]) -> [Array; 3] {
    [0, 1, 2]
        .map(|axis| Array::scalars(format!("{name}_{}", names::AXES[axis]), rows.iter().map(|row| row[axis]).collect()))
}

impl Total {
    /// The sum of a load's two parts, less any shear that is unknown.
    pub fn of_parts(pressure: Load, viscous: Load) -> Self {
        let shear = if viscous[0].is_finite() { viscous } else { [DVec3::ZERO; 2] };
        Self { load: [pressure[0] + shear[0], pressure[1] + shear[1]], covariance: None }
    }

    /// Each row of a table that has the columns of [`Self::columns`].
    pub fn rows_of(table: &Dataset) -> Vec<Self> {
        let vector = |name: &str, row: usize| {
            let column = |axis| table.point_data.get(&format!("{name}_{axis}"));
            DVec3::from(names::AXES.map(|axis| column(axis).map_or(f64::NAN, |column| column.values[row])))
        };
        let total = |row| Self { load: [vector("force", row), vector("moment", row)], covariance: None };
        (0..table.mesh.point_count()).map(total).collect()
    }

    /// The columns `force_x` to `moment_z`, and their uncertainties if any row has them.
    pub fn columns(rows: &[Self]) -> Vec<Array> {
        let column =
            |name: &str, pick: &dyn Fn(&Self) -> DVec3| components(name, &rows.iter().map(pick).collect::<Vec<_>>());
        let mut columns = vec![column("force", &|row| row.load[0]), column("moment", &|row| row.load[1])];
        if rows.iter().any(|row| row.covariance.is_some()) {
            columns.push(column("force_uncertainty", &|row| row.deviations(0)));
            columns.push(column("moment_uncertainty", &|row| row.deviations(1)));
        }
        columns.concat()
    }

    /// One standard deviation of each component of the force (0) or the moment (1).
    pub fn deviations(&self, part: usize) -> DVec3 {
        self.covariance.map_or(DVec3::NAN, |covariance| covariance[part].diagonal().map(f64::sqrt))
    }

    /// The force (0) or the moment (1) along a direction, times that direction's length.
    pub fn along(&self, part: usize, direction: DVec3) -> Figure {
        let variance = self.covariance.map(|covariance| direction.dot(covariance[part] * direction));
        Figure { value: self.load[part].dot(direction), uncertainty: variance.map(|variance| variance.abs().sqrt()) }
    }
}

impl Scales {
    /// Each coefficient with its name. The moment's is positive nose up.
    pub fn coefficients(&self, total: &Total) -> Vec<(&'static str, Figure)> {
        let pitch_axis = self.lift_direction.cross(self.drag_direction);
        let mut all = vec![
            ("lift_coefficient", total.along(0, self.lift_direction / self.force)),
            ("drag_coefficient", total.along(0, self.drag_direction / self.force)),
        ];
        all.extend(
            self.length.map(|length| ("moment_coefficient", total.along(1, pitch_axis / (self.force * length)))),
        );
        all
    }
}

impl Figure {
    /// A column of the values, and one of the uncertainties if any row has one.
    pub fn columns(name: &str, rows: &[Self]) -> Vec<Array> {
        let mut columns = vec![Array::scalars(name, rows.iter().map(|row| row.value).collect())];
        if rows.iter().any(|row| row.uncertainty.is_some()) {
            let uncertainties = rows.iter().map(|row| row.uncertainty.unwrap_or(f64::NAN));
            columns.push(Array::scalars(format!("{name}_uncertainty"), uncertainties.collect()));
        }
        columns
    }
}

impl std::fmt::Display for Figure {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(formatter, "{}", brief(self.value))?;
        match self.uncertainty.filter(|&uncertainty| uncertainty > 0.0) {
            Some(uncertainty) => {
                write!(formatter, " +/- {}", brief(format!("{uncertainty:.1e}").parse().unwrap_or(uncertainty)))
            }
            None => Ok(()),
        }
    }
}
