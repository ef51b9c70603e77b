//! A VTK dataset's velocity from arrays of its components.

use super::{Column, ratios, roles};
use crate::data::{Array, Arrays, Dataset, names};
use crate::monitor::Silent;

/// Gives a VTK dataset three components of velocity, where it has two or has a scalar array for each.
pub(in crate::io) fn with_whole_velocity(mut data: Dataset) -> Dataset {
    let own = data.point_data.get(names::VELOCITY.name);
    match data.find(names::VELOCITY, None) {
        Ok(Some(velocity)) if own.is_some_and(|own| own.components == 2) => return data.with(velocity),
        Ok(None) if own.is_none() => {}
        _ => return data,
    }
    if let Some(velocity) = from_scalars(&data.point_data) {
        data.point_data.set(velocity);
    } else if let Some(velocity) = from_scalars(&data.cell_data) {
        data.cell_data.set(velocity);
    }
    data
}

fn from_scalars(arrays: &Arrays) -> Option<Array> {
    let scalars: Vec<&Array> = arrays.iter().filter(|array| array.components == 1).collect();
    let mut columns: Vec<Column> = scalars.iter().map(|array| Column::new(&array.name, Vec::new())).collect();
    ratios::adopt(&mut columns, &Silent);
    let is_si = |index: &usize| {
        let column = &columns[*index];
        column.unit.is_none() || column.known_unit().is_some_and(|unit| unit.is_physical() && unit.factor == 1.0)
    };
    let members = roles::VELOCITY.find(&columns).filter(|members| members.iter().flatten().all(is_si))?;
    Some(from_components(members.map(|member| member.map(|index| scalars[index]))))
}

/// A velocity, with zero for a component that has no array.
pub(in crate::io) fn from_components(components: [Option<&Array>; 3]) -> Array {
    let count = components.iter().flatten().map(|array| array.values.len()).min().unwrap_or(0);
    let tuple = |point: usize| components.map(|component| component.map_or(0.0, |array| array.values[point]));
    Array::new(names::VELOCITY.name, 3, (0..count).flat_map(tuple).collect::<Vec<_>>())
}
