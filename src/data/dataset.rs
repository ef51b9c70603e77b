//! A mesh with its arrays.

use std::collections::BTreeMap;

use glam::DVec3;

use super::names::{Quantity, VELOCITY};
use super::{Array, Arrays, Mesh};
use crate::error::{Error, Result, suggestion};

/// A fact about a whole dataset: VTK's field data.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Field {
    /// One number or several.
    Numbers(Vec<f64>),
    /// Words.
    Text(String),
}

/// A grid, mesh, surface, table or set of tracks at one time. A clone shares the arrays.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Dataset {
    /// Where the points are.
    pub mesh: Mesh,
    /// Arrays with a tuple for each point, or a table's columns.
    pub point_data: Arrays,
    /// Arrays with a tuple for each cell.
    pub cell_data: Arrays,
    /// Facts about the whole.
    pub fields: BTreeMap<String, Field>,
    /// The instant that it shows, if known.
    pub time: Option<f64>,
}

impl Dataset {
    /// A mesh with no arrays yet.
    pub fn new(mesh: Mesh) -> Self {
        Self { mesh, point_data: Arrays::default(), cell_data: Arrays::default(), fields: BTreeMap::new(), time: None }
    }

    /// The same dataset with one more point array.
    pub fn with(mut self, array: Array) -> Self {
        self.point_data.set(array);
        self
    }

    /// A table of the given columns.
    pub(crate) fn table(columns: impl IntoIterator<Item = Array>) -> Self {
        let point_data: Arrays = columns.into_iter().collect();
        let rows = point_data.iter().next().map_or(0, Array::tuples);
        Self { point_data, ..Self::new(Mesh::Table { rows }) }
    }

    pub(crate) fn set_number(&mut self, name: &str, value: f64) {
        self.fields.insert(name.into(), Field::Numbers(vec![value]));
    }

    pub(crate) fn set_vector(&mut self, name: &str, vector: DVec3) {
        self.fields.insert(name.into(), Field::Numbers(vector.to_array().into()));
    }

    pub(crate) fn set_text(&mut self, name: &str, text: impl Into<String>) {
        self.fields.insert(name.into(), Field::Text(text.into()));
    }

    /// The memory that its arrays and its points take.
    pub(crate) fn bytes(&self) -> usize {
        let has_points = self.mesh.lattice().is_none() && !matches!(self.mesh, Mesh::Table { .. });
        let coordinates = if has_points { 3 * self.mesh.point_count() } else { 0 };
        let values: usize = self.point_data.iter().chain(self.cell_data.iter()).map(|array| array.values.len()).sum();
        (values + coordinates) * size_of::<f64>()
    }

    /// The first number of a field.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.numbers(name)?.first().copied()
    }

    pub(crate) fn numbers(&self, name: &str) -> Option<&[f64]> {
        match self.fields.get(name)? {
            Field::Numbers(numbers) => Some(numbers),
            Field::Text(_) => None,
        }
    }

    pub(crate) fn vector(&self, name: &str) -> Option<DVec3> {
        self.numbers(name).filter(|numbers| numbers.len() == 3).map(DVec3::from_slice)
    }

    /// The words of a field.
    pub fn text(&self, name: &str) -> Option<&str> {
        match self.fields.get(name)? {
            Field::Text(text) => Some(text),
            Field::Numbers(_) => None,
        }
    }

    /// A quantity at the points, with its full number of components: from the `chosen` array, else under a usual name.
    /// Cell data are averaged to the points. None if nothing was chosen and no usual name is there.
    pub(crate) fn find(&self, quantity: Quantity, chosen: Option<&str>) -> Result<Option<Array>> {
        let tagged = || self.point_data.iter().map(|a| (a, false)).chain(self.cell_data.iter().map(|a| (a, true)));
        let found = match chosen.or_else(|| self.preferred(quantity)) {
            Some(name) => Some(tagged().find(|(array, _)| array.name == name).ok_or_else(|| self.lacks(name))?),
            None => std::iter::once(&quantity.name).chain(quantity.aliases).find_map(|name| {
                tagged().find(|(array, _)| {
                    array.name.eq_ignore_ascii_case(name) && component_sources(array.components, quantity).is_some()
                })
            }),
        };
        let Some((array, is_on_cells)) = found else { return Ok(None) };
        let array = widened(array, quantity)?;
        Ok(Some(if is_on_cells { self.averaged_to_points(&array) } else { array }))
    }

    /// Whether a quantity is there under a usual name.
    pub(crate) fn has(&self, quantity: Quantity) -> bool {
        let holds_it =
            |array: &Array| quantity.is_called(&array.name) && component_sources(array.components, quantity).is_some();
        self.point_data.iter().chain(self.cell_data.iter()).any(holds_it)
    }

    /// The array of exactly this name, at the points or in the cells.
    pub(crate) fn array(&self, name: &str) -> Option<&Array> {
        self.point_data.get(name).or_else(|| self.cell_data.get(name))
    }

    /// OpenFOAM writes its stresses beside both the mean velocity that they belong to and the latest instant's.
    pub(super) fn preferred(&self, quantity: Quantity) -> Option<&'static str> {
        let is_mean = quantity.name == VELOCITY.name
            && self.array(VELOCITY.name).is_none()
            && self.array("UPrime2Mean").is_some()
            && self.array("UMean").is_some_and(|mean| mean.components == VELOCITY.components);
        is_mean.then_some("UMean")
    }

    /// As [`Self::find`], for a quantity that must be there.
    pub(crate) fn require(&self, quantity: Quantity, chosen: Option<&str>) -> Result<Array> {
        self.find(quantity, chosen)?.ok_or_else(|| self.lacks(quantity.name))
    }

    /// The error for an array that is not there, which lists those that are.
    pub(crate) fn lacks(&self, wanted: &str) -> Error {
        let names: Vec<&str> = self.point_data.iter().chain(self.cell_data.iter()).map(|a| a.name.as_str()).collect();
        Error::input(if names.is_empty() {
            format!("the input has no array '{wanted}', nor any other")
        } else {
            let list = names.join("', '");
            let hint = suggestion(wanted, names.iter().copied());
            format!("the input has no array '{wanted}': choose among '{list}'{hint}")
        })
    }

    /// The same dataset with its cell arrays averaged to the points, but for those that the points have too.
    pub(super) fn with_all_at_points(&self) -> Self {
        let only_in_cells = self.cell_data.iter().filter(|array| self.point_data.get(&array.name).is_none());
        let point_data =
            self.point_data.iter().cloned().chain(only_in_cells.map(|array| self.averaged_to_points(array)));
        Self { point_data: point_data.collect(), cell_data: Arrays::default(), ..self.clone() }
    }

    /// The mean over the cells around each point that have a value.
    fn averaged_to_points(&self, array: &Array) -> Array {
        let width = array.components;
        let mut sums = vec![0.0; self.mesh.point_count() * width];
        let mut counts = vec![0.0; self.mesh.point_count()];
        for ((_, corners), tuple) in self.mesh.cells().iter().zip(array.values.chunks(width)) {
            for &corner in corners.iter().filter(|_| tuple.iter().all(|value| value.is_finite())) {
                counts[corner] += 1.0;
                sums[corner * width..].iter_mut().zip(tuple).for_each(|(sum, value)| *sum += value);
            }
        }
        sums.iter_mut().enumerate().for_each(|(index, sum)| *sum /= counts[index / width]);
        Array::new(&array.name, width, sums)
    }

    /// Refuses a dataset whose parts do not agree, so that methods can index it freely.
    pub(crate) fn validate(&self) -> Result<()> {
        self.mesh.validate()?;
        let places =
            [(&self.point_data, self.mesh.point_count(), "points"), (&self.cell_data, self.mesh.cell_count(), "cells")];
        for (arrays, count, place) in places {
            let misfits = |a: &&Array| a.components == 0 || Some(a.values.len()) != count.checked_mul(a.components);
            if let Some(Array { name, components, values, .. }) = arrays.iter().find(misfits) {
                let length = values.len();
                return Err(Error::input(format!(
                    "array '{name}' has {length} numbers, not {components} for each of {count} {place}"
                )));
            }
        }
        Ok(())
    }
}

/// Which of an array's components gives each of a quantity's; None in the list stands for zero.
fn component_sources(components: usize, quantity: Quantity) -> Option<Vec<Option<usize>>> {
    match (components, quantity.components) {
        (given, wanted) if given == wanted => Some((0..wanted).map(Some).collect()),
        (2, 3) => Some(vec![Some(0), Some(1), None]),
        (9, 6) => Some([0, 4, 8, 1, 5, 2].map(Some).to_vec()),
        _ => None,
    }
}

fn widened(array: &Array, quantity: Quantity) -> Result<Array> {
    if array.components == quantity.components {
        return Ok(array.clone());
    }
    let sources = component_sources(array.components, quantity).ok_or_else(|| {
        let name = &array.name;
        let given = array.components;
        let wanted = quantity.components;
        Error::input(format!(
            "array '{name}' has {given} component(s), but {} needs {wanted}: choose another",
            quantity.name
        ))
    })?;
    let tuples = array.values.chunks(array.components);
    let values: Vec<f64> = tuples.flat_map(|tuple| sources.iter().map(|from| from.map_or(0.0, |c| tuple[c]))).collect();
    Ok(Array::new(&array.name, quantity.components, values))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::{Lattice, names};

    fn plane() -> Dataset {
        Dataset::new(Mesh::Image(Lattice::uniform([3, 2, 1], [0.0; 3], [1.0; 3]).unwrap()))
    }

    #[test]
    fn two_component_cell_data_are_found_under_a_usual_name() {
        let mut data = plane();
        data.cell_data.set(Array::new("U", 2, vec![1.0, 2.0, 3.0, 6.0]));
        let velocity = data.require(names::VELOCITY, None).unwrap();
        assert_eq!(velocity.values[..9], [1.0, 2.0, 0.0, 2.0, 4.0, 0.0, 3.0, 6.0, 0.0]);
    }

    #[test]
    fn a_missing_array_lists_the_others() {
        let data = plane().with(Array::scalars("temperature", vec![0.0; 6]));
        assert!(data.require(names::VELOCITY, None).unwrap_err().to_string().contains("'temperature'"));
        assert!(data.require(names::VELOCITY, Some("temperature")).unwrap_err().to_string().contains("needs 3"));
    }

    #[test]
    fn an_array_of_the_wrong_length_is_refused() {
        assert!(plane().with(Array::scalars("p", vec![0.0; 5])).validate().is_err());
    }
}
