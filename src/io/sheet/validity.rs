//! Which rows hold a measured vector.

use super::{Column, Rule, Sheet};
use crate::monitor::Monitor;

/// Names that mean the same in every file that has them.
const USUAL: [Rule; 6] = [
    ("isvalid", |mark| mark > 0.0),
    ("valid", |mark| mark > 0.0),
    ("invalid", |mark| mark == 0.0),
    ("chc", |code| code > 0.0),
    ("vectortype", |kind| kind != 0.0 && kind != 2.0),
    ("typevector", |kind| kind != 0.0 && kind != 2.0),
];

/// Names whose values mean valid to one program and invalid to another: parts of them, and whole ones.
const AMBIGUOUS_PARTS: [&str; 11] =
    ["mask", "flag", "status", "outlier", "valid", "spurious", "reject", "bad", "good", "interpolated", "blank"];
const AMBIGUOUS_NAMES: [&str; 5] = ["ok", "type", "eval", "filled", "quality"];

/// Programs write a huge number where they have none.
const PLACEHOLDER: f64 = 9e9;
/// Others fill every component with one of these, of either sign.
const NINES: [f64; 4] = [999.0, 9999.0, 99999.0, 999999.0];

pub(super) fn valid_rows(sheet: &Sheet, velocity: &[usize], monitor: &dyn Monitor) -> Vec<bool> {
    let components: Vec<&[f64]> = velocity.iter().map(|&index| &sheet.columns[index].values[..]).collect();
    let is_vector = |row: usize| {
        let is_zero = sheet.zero_is_invalid && components.iter().all(|values| values[row] == 0.0);
        let first = components[0][row];
        let is_filled = NINES.contains(&first.abs().trunc()) && components.iter().all(|values| values[row] == first);
        !is_zero && !is_filled && components.iter().all(|values| values[row].abs() < PLACEHOLDER)
    };
    let mut is_valid: Vec<bool> = (0..components[0].len()).map(is_vector).collect();
    let is_chosen = sheet.columns.iter().any(|column| column.is_chosen && column.key.ends_with("valid"));
    let rule_of = |column: &Column| sheet.rules.iter().chain(&USUAL).find(|(key, _)| *key == column.key);
    for column in sheet.columns.iter().filter(|column| !column.holds_words() && (column.is_chosen || !is_chosen)) {
        if let Some((_, passes)) = rule_of(column) {
            is_valid.iter_mut().zip(&column.values).for_each(|(is_valid, &mark)| *is_valid &= passes(mark));
        }
    }
    for column in
        sheet.columns.iter().filter(|column| !is_chosen && (column.holds_words() || rule_of(column).is_none()))
    {
        warn_if_it_marks("column", column, &column.values, |row| is_valid[row], monitor);
    }
    is_valid
}

/// Warns of values that were not applied, although their name and their numbers may mark some valid vectors as bad.
pub(in crate::io) fn warn_if_it_marks(
    kind: &str,
    Column { key, stem, .. }: &Column,
    values: &[f64],
    is_valid: impl Fn(usize) -> bool,
    monitor: &dyn Monitor,
) {
    let marks = || (0..values.len()).filter(|&row| is_valid(row) && !values[row].is_nan()).map(|row| values[row]);
    let tells_apart = || marks().next().is_some_and(|first| marks().any(|mark| mark != first));
    let may_mark = match USUAL.iter().find(|(usual, _)| usual == key) {
        Some((_, passes)) => marks().any(|mark| !passes(mark)) || (key.contains("valid") && tells_apart()),
        None => {
            let is_named_so =
                AMBIGUOUS_NAMES.contains(&key.as_str()) || AMBIGUOUS_PARTS.iter().any(|part| key.contains(part));
            is_named_so && tells_apart() && marks().all(|mark| mark.fract() == 0.0)
        }
    };
    if may_mark {
        monitor.warn(&format!(
            "{kind} '{stem}' is not applied, since programs differ on its meaning: give --columns='invalid={stem}' if it \
             is zero for good vectors, or --columns='valid={stem}' if it is zero for bad ones"
        ));
    }
}
