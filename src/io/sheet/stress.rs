//! Finds the columns of the Reynolds stress, and gives them the sign of a covariance.

use super::Column;
use crate::monitor::Monitor;

/// The components in VTK's order, as a user names them.
pub(super) const NAMES: [&str; 6] = ["uu", "vv", "ww", "uv", "vw", "uw"];
const AXES: [[usize; 2]; 6] = [[0, 0], [1, 1], [2, 2], [0, 1], [1, 2], [0, 2]];

const PREFIXES: [&str; 12] =
    ["minus", "rho", "ρ", "mean", "avg", "reynolds", "rey", "re", "normal", "shear", "stress", "cov"];

/// The component that a column holds, if any.
pub(super) fn component(column: &Column) -> Option<usize> {
    let core = PREFIXES.iter().fold(column.key.as_str(), |key, prefix| key.strip_prefix(prefix).unwrap_or(key));
    let core = ["bar", "mean", "avg"].iter().fold(core, |key, suffix| key.strip_suffix(suffix).unwrap_or(key));
    let bare = ["tau", "rs", "r"].iter().find_map(|prefix| core.strip_prefix(prefix)).unwrap_or(core);
    let is_called_stress = bare.len() < core.len() || column.key.starts_with("re") || column.key.contains("stress");
    let alphabets = [["u", "v", "w"], ["up", "vp", "wp"], ["vx", "vy", "vz"], ["vxp", "vyp", "vzp"], ["x", "y", "z"]];
    (0..6).find(|&index| {
        let [a, b] = AXES[index];
        let spells = |letters: &[&str; 3]| {
            let is_square = a == b && letters[a].ends_with('p') && bare == format!("{}2", letters[a]);
            is_square || [[a, b], [b, a]].iter().any(|&[a, b]| bare == format!("{}{}", letters[a], letters[b]))
        };
        column.key == format!("reynoldsstress{index}")
            || alphabets[..4 + usize::from(is_called_stress)].iter().any(spells)
    })
}

/// The columns of the components, once they are the covariance of the velocity. None if they cannot be.
pub(super) fn find(columns: &mut [Column], monitor: &dyn Monitor) -> Option<[Option<usize>; 6]> {
    let components: Vec<Option<usize>> = columns.iter().map(component).collect();
    let best = |c| (0..columns.len()).filter(|&i| components[i] == Some(c)).rev().max_by_key(|&i| columns[i].rank());
    let found: [Option<usize>; 6] = std::array::from_fn(best);
    let members: Vec<usize> = found.into_iter().flatten().collect();
    if !(3..6).any(|shear| found[shear].is_some() && AXES[shear].iter().all(|&normal| found[normal].is_some())) {
        if members.len() > 1 {
            monitor.warn("the Reynolds stresses are not used, since a normal or a shear stress is missing");
        }
        return None;
    }
    let has_density = |column: &Column| {
        column.key.contains("rho") || column.key.contains('ρ') || column.known_unit().is_some_and(|unit| unit.mass > 0)
    };
    if let Some(&index) = members.iter().find(|&&index| has_density(&columns[index])) {
        monitor.warn(&format!(
            "the Reynolds stresses are not used, since '{}' includes the density. Give each as a covariance, with a \
             factor of 1/density or -1/density, as in --columns='uu=-0.001*NAME,vv=...,uv=...'",
            columns[index].label
        ));
        return None;
    }
    let has_minus = |column: &Column| column.stem.starts_with(['-', '−']) || column.key.starts_with("minus");
    members
        .iter()
        .filter(|&&index| has_minus(&columns[index]))
        .copied()
        .collect::<Vec<_>>()
        .into_iter()
        .for_each(|index| columns[index].multiply(-1.0));
    let variances = found[..3].iter().flatten().flat_map(|&index| &columns[index].values);
    if variances.filter(|value| value.abs() > 0.0).map(|value| value.signum()).sum::<f64>() < 0.0 {
        monitor.note("the normal stresses are negative, so every Reynolds stress is taken as minus the covariance");
        members.iter().for_each(|&index| columns[index].multiply(-1.0));
    }
    Some(found)
}
