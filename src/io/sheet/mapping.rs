//! The user's own names for a table's columns.

use super::{Column, roles, stress};
use crate::error::{Error, Result, suggestion};
use crate::io::text::excerpt;
use crate::io::units::Unit;

/// Renames columns: all of them in order, or some by pairs such as "u [mm/s]=-2*Vel_1" and "x=3".
pub(super) fn apply(mapping: &str, columns: &mut Vec<Column>) -> Result<()> {
    let entries: Vec<&str> = mapping.split(',').map(str::trim).collect();
    if !mapping.contains('=') {
        if entries.len() != columns.len() {
            let given = entries.len();
            let due = columns.len();
            return Err(Error::parameter(format!("columns gives {given} name(s), but the table has {due} columns")));
        }
        let has_small_x = entries.iter().any(|label| label.starts_with('x'));
        for (column, label) in columns.iter_mut().zip(&entries) {
            rename(column, label);
            // Among small letters a capital T may be a temperature, as it may in a header.
            if has_small_x && column.stem == "t" && label.starts_with('T') {
                column.stem = "T".into();
            }
        }
        columns.retain(|column| !matches!(column.label.as_str(), "" | "-"));
        return Ok(());
    }
    let pairs: Vec<_> = entries.iter().map(|entry| pair(entry, columns)).collect::<Result<_>>()?;
    for (role, index, factor) in pairs {
        rename(&mut columns[index], role);
        columns[index].multiply(factor);
        // A factor takes the density out of a stress in pascals.
        if stress::NAMES.contains(&role) && factor.abs() != 1.0 && columns[index].known_unit() == Unit::parse("Pa") {
            columns[index].unit = Some("(m/s)^2".into());
        }
    }
    Ok(())
}

fn rename(column: &mut Column, label: &str) {
    let new = Column::new(label, std::mem::take(&mut column.values));
    let unit = new.unit.clone().or(column.unit.take());
    *column =
        Column { unit, stem: new.stem.to_lowercase(), is_chosen: true, first_word: column.first_word.take(), ..new };
}

fn pair<'a>(entry: &'a str, columns: &[Column]) -> Result<(&'a str, usize, f64)> {
    let (role, source) = entry.split_once('=').map(|(role, source)| (role.trim(), source.trim())).ok_or_else(|| {
        Error::parameter(format!("columns must be all names or all pairs such as u=Vel_1, not '{entry}'"))
    })?;
    let families =
        [roles::POSITION, roles::VELOCITY, roles::ACCELERATION, roles::UNCERTAINTY, roles::PRESSURE_GRADIENT];
    let others = ["t", "frame", "track_id", "p", "valid", "invalid"];
    let known: Vec<&str> = families.iter().flat_map(|family| family.names).chain(stress::NAMES).chain(others).collect();
    let name = Column::new(role, Vec::new()).stem.to_lowercase();
    if !known.contains(&name.as_str()) {
        let list = known.join(", ");
        let hint = suggestion(&name, known.iter().copied());
        return Err(Error::parameter(format!("columns can assign {list}, but not '{role}'{hint}")));
    }
    let scaled = source.split_once('*').and_then(|(factor, name)| Some((factor.trim().parse().ok()?, name.trim())));
    let readings = [Some((1.0, source)), scaled, source.strip_prefix('-').map(|name| (-1.0, name))];
    let found =
        readings.into_iter().flatten().find_map(|(factor, name)| Some((role, position(name, columns)?, factor)));
    found.ok_or_else(|| {
        Error::parameter(format!("columns names '{source}', which is not there: choose among {}", listed(columns)))
    })
}

fn position(name: &str, columns: &[Column]) -> Option<usize> {
    let exact = columns.iter().position(|column| column.label == name || column.stem == name);
    let loose = || columns.iter().position(|c| c.label.eq_ignore_ascii_case(name) || c.stem.eq_ignore_ascii_case(name));
    let numbered = || name.parse::<usize>().ok()?.checked_sub(1).filter(|&index| index < columns.len());
    exact.or_else(loose).or_else(numbered)
}

pub(super) fn listed(columns: &[Column]) -> String {
    let name = |(index, column): (usize, &Column)| match column.label.as_str() {
        "" => (index + 1).to_string(),
        label => format!("'{}'", excerpt(label)),
    };
    columns.iter().enumerate().take(40).map(name).collect::<Vec<_>>().join(", ")
}
