//! Columns that papers scale by a reference, such as "x/D" and "u/U_in".

use super::roles::{self, Family};
use super::{Column, stress};
use crate::monitor::Monitor;

/// Lets ratios stand for positions and velocities where the table has no others.
pub(super) fn adopt(columns: &mut [Column], monitor: &dyn Monitor) {
    adopt_family(&roles::POSITION, columns);
    let Some(scale) = adopt_family(&roles::VELOCITY, columns) else { return };
    monitor.note(&format!(
        "the velocities are ratios to {scale}, so with --density=1 pressure is over density x {scale}^2"
    ));
    // Only now are scaled stresses in the velocities' units, and any others are not.
    for column in columns.iter_mut() {
        match numerator(column) {
            Some(bare) if stress::component(&bare).is_some() => column.key = bare.key,
            None if stress::component(column).is_some() && column.unit.is_some() => column.key.clear(),
            _ => {}
        }
    }
}

fn numerator(column: &Column) -> Option<Column> {
    column.ratio().map(|(quantity, _)| Column::new(quantity, Vec::new()))
}

/// Returns the name of the scale, if the family's columns are ratios.
fn adopt_family(family: &Family, columns: &mut [Column]) -> Option<String> {
    if family.find(columns).is_some() {
        return None;
    }
    let bare: Vec<Column> =
        columns.iter().map(|column| numerator(column).unwrap_or_else(|| Column::new("", Vec::new()))).collect();
    let members: Vec<usize> = family.find(&bare)?.into_iter().flatten().collect();
    members.iter().for_each(|&index| columns[index].key.clone_from(&bare[index].key));
    columns[members[0]].ratio().map(|(_, scale)| scale.into())
}
