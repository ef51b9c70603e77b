//! The uncertainty of a measured vector, as the user or the file states it.

use glam::DVec3;

use crate::data::names::{self, Quantity};
use crate::data::{Array, Dataset};
use crate::error::{Error, Result};
use crate::numerics::vector::quantile;

/// One standard deviation of each component of a measured vector.
#[derive(Clone, Debug)]
pub(crate) enum ErrorLevel {
    Uniform(f64),
    /// An array of one component, or of one for each of the vector's.
    Array(String),
}

impl ErrorLevel {
    /// The array in which a file gives its velocity's uncertainty, or a mean its standard error.
    pub fn in_file(data: &Dataset) -> Option<Self> {
        let array = levels_in(data, None).ok()??;
        array.values.iter().any(|level| level.is_normal()).then_some(Self::Array(array.name))
    }

    /// The level at each node. A node that has a value but no level takes the median one.
    pub fn at_nodes(&self, data: &Dataset, has_value: &[bool]) -> Result<Vec<DVec3>> {
        let name = match self {
            Self::Uniform(level) => return Ok(vec![DVec3::splat(*level); has_value.len()]),
            Self::Array(name) => name,
        };
        let array = levels_in(data, Some(name))?.ok_or_else(|| data.lacks(name))?;
        let mut levels: Vec<DVec3> = match array.components {
            1 => array.values.iter().map(|&level| DVec3::splat(level)).collect(),
            _ => array.values.as_vectors().to_vec(),
        };
        for axis in 0..3 {
            let known = levels.iter().zip(has_value).filter(|(_, has_value)| **has_value).map(|(level, _)| level[axis]);
            let median = quantile(known, 0.5).ok_or_else(|| {
                Error::input(format!("array '{name}' has no valid uncertainty: give a number instead"))
            })?;
            levels.iter_mut().filter(|level| !level[axis].is_finite()).for_each(|level| level[axis] = median);
        }
        Ok(levels)
    }
}

fn levels_in(data: &Dataset, chosen: Option<&str>) -> Result<Option<Array>> {
    let quantity = |components| Quantity { components, aliases: &["standard_error"], ..names::VELOCITY_UNCERTAINTY };
    match data.find(quantity(1), chosen) {
        Ok(Some(scalars)) => Ok(Some(scalars)),
        _ => data.find(quantity(3), chosen),
    }
}
