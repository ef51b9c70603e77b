//! Types, times, text and bits as VTK's files hold them.

use crate::data::{Dataset, Field, Mesh};
use crate::error::{Error, Result};
use crate::io::text;

/// The field in which VTK keeps a dataset's time.
const TIME_FIELD: &str = "TimeValue";
/// No numbers bear out the width of an empty array, so it may not be wider than any real one.
const MOST_EMPTY_COMPONENTS: usize = 1 << 14;

pub(super) fn check_width(components: usize, values: &[f64]) -> Result<()> {
    if components > values.len().max(MOST_EMPTY_COMPONENTS) {
        return Err(Error::file(format!("it claims {components} components, but has {} numbers", values.len())));
    }
    Ok(())
}

/// VTK's name for a mesh's type.
pub(super) fn type_of(mesh: &Mesh) -> &'static str {
    match mesh {
        Mesh::Image(_) => "ImageData",
        Mesh::Rectilinear(_) => "RectilinearGrid",
        Mesh::Curvilinear { .. } => "StructuredGrid",
        Mesh::Unstructured { .. } => "UnstructuredGrid",
        Mesh::Poly { .. } | Mesh::Table { .. } => "PolyData",
    }
}

/// A dataset's fields, with its time among them.
pub(super) fn fields_with_time(data: &Dataset) -> Vec<(&str, Field)> {
    let own = data.fields.iter().filter(|(name, _)| *name != TIME_FIELD);
    let time = data.time.map(|time| (TIME_FIELD, Field::Numbers(vec![time])));
    time.into_iter().chain(own.map(|(name, field)| (name.as_str(), field.clone()))).collect()
}

pub(super) fn take_time_from_fields(data: &mut Dataset) {
    data.time = data.number(TIME_FIELD).or(data.number("TIME")).or(data.time).filter(|time| time.is_finite());
    data.fields.remove(TIME_FIELD);
}

/// The text of character codes, in which a zero ends each string.
pub(super) fn text_field(codes: &[f64]) -> Field {
    let bytes: Vec<u8> = codes.iter().map(|&code| code as i64 as u8).collect();
    Field::Text(text::to_string(&bytes).trim_end_matches('\0').replace('\0', "\n"))
}

pub(super) fn bits(bytes: &[u8]) -> impl Iterator<Item = f64> {
    bytes.iter().flat_map(|byte| (0..8).rev().map(move |bit| f64::from(byte >> bit & 1)))
}
