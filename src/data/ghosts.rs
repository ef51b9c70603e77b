//! VTK's marks on points and cells that are hidden, or that only copy another piece's.

use super::{Array, Arrays, Dataset};

pub(super) const MARKS: &str = "vtkGhostType";
/// Zero where resampling found no data.
const VALIDITY: &str = "vtkValidPointMask";

const DUPLICATE: u8 = 1;
const HIDDEN_POINT: u8 = 2;
const HIDDEN_CELL: u8 = 32;

fn scalars<'a>(arrays: &'a Arrays, name: &str) -> &'a [f64] {
    arrays.get(name).filter(|array| array.components == 1).map_or(&[], |array| &array.values)
}

/// Gives the marks of a point or a cell, which are zero where the file has none.
fn marks(arrays: &Arrays) -> impl Fn(usize) -> u8 {
    let marks = scalars(arrays, MARKS);
    move |index| marks.get(index).map_or(0, |&mark| mark as u8)
}

/// Tells whether a point or a cell is a copy of another piece's.
pub(super) fn copy_test(arrays: &Arrays) -> impl Fn(usize) -> bool {
    let marks = marks(arrays);
    move |index| marks(index) & DUPLICATE != 0
}

/// Tells whether a point gives way to another piece's at the same place.
pub(super) fn yield_test(point_data: &Arrays) -> impl Fn(usize) -> bool {
    let marks = marks(point_data);
    move |point| marks(point) & (DUPLICATE | HIDDEN_POINT) != 0
}

impl Dataset {
    /// NaN in place of what is hidden, whose zeros would pass for fluid at rest.
    pub(crate) fn without_hidden_values(mut self) -> Self {
        let has_marks = |arrays: &Arrays| !scalars(arrays, MARKS).is_empty() || !scalars(arrays, VALIDITY).is_empty();
        if has_marks(&self.point_data) || has_marks(&self.cell_data) {
            let (points, cells) = hidden(&self);
            (self.point_data, self.cell_data) = (blanked(&self.point_data, &points), blanked(&self.cell_data, &cells));
        }
        self
    }

    /// The marks would hide what a filter fills in.
    pub(crate) fn without_marks(mut self) -> Self {
        for name in [MARKS, VALIDITY] {
            self.point_data.remove(name);
            self.cell_data.remove(name);
        }
        self
    }
}

/// Which points and which cells are hidden. A cell is if a corner is, and a point if all the cells around it are.
fn hidden(data: &Dataset) -> (Vec<bool>, Vec<bool>) {
    let marked = |arrays: &Arrays, count: usize, mark: u8| -> Vec<bool> {
        let marks = marks(arrays);
        let validity = scalars(arrays, VALIDITY);
        (0..count).map(|index| marks(index) & mark != 0 || validity.get(index) == Some(&0.0)).collect()
    };
    let mut points = marked(&data.point_data, data.mesh.point_count(), HIDDEN_POINT);
    let mut cells = marked(&data.cell_data, data.mesh.cell_count(), HIDDEN_CELL);
    if data.cell_data.iter().len() > 0 && (points.contains(&true) || cells.contains(&true)) {
        let mut is_surrounded = vec![None; points.len()];
        for ((_, corners), is_hidden) in data.mesh.cells().iter().zip(&mut cells) {
            corners.iter().for_each(|&corner| *is_surrounded[corner].get_or_insert(true) &= *is_hidden);
            *is_hidden |= corners.iter().any(|&corner| points[corner]);
        }
        points.iter_mut().zip(is_surrounded).for_each(|(is_hidden, around)| *is_hidden |= around == Some(true));
    }
    (points, cells)
}

fn blanked(arrays: &Arrays, is_hidden: &[bool]) -> Arrays {
    let one = |array: &Array| {
        if [MARKS, VALIDITY].contains(&array.name.as_str()) || !is_hidden.contains(&true) {
            return array.clone();
        }
        let mut values = array.values.to_vec();
        let tuples = values.chunks_mut(array.components).zip(is_hidden);
        tuples.filter(|(_, is_hidden)| **is_hidden).for_each(|(tuple, _)| tuple.fill(f64::NAN));
        array.with_gaps(values)
    };
    arrays.iter().map(one).collect()
}
