//! Writes binary legacy VTK in version 4.2, which old and new programs read alike.

use std::io::{self, Write};

use super::cell_list::CellList;
use super::values::fields_with_time;
use crate::data::{Array, Arrays, Dataset, Field, Mesh, Storage, names};
use crate::io::binary::{encode, lossless};

pub(in crate::io) fn write(data: &Dataset, out: &mut dyn Write) -> io::Result<()> {
    let kind = match data.mesh {
        Mesh::Image(_) => "STRUCTURED_POINTS",
        Mesh::Rectilinear(_) => "RECTILINEAR_GRID",
        Mesh::Curvilinear { .. } => "STRUCTURED_GRID",
        Mesh::Unstructured { .. } => "UNSTRUCTURED_GRID",
        Mesh::Poly { .. } | Mesh::Table { .. } => "POLYDATA",
    };
    writeln!(out, "# vtk DataFile Version 4.2\nbarotrace\nBINARY\nDATASET {kind}")?;
    write_fields(data, out)?;
    let cell_data = write_mesh(data, out)?;
    write_arrays("POINT_DATA", &data.point_data, data.mesh.point_count(), out)?;
    write_arrays("CELL_DATA", &cell_data, data.mesh.cell_count(), out)
}

/// Text goes as characters, since readers other than VTK's stop at a string.
fn write_fields(data: &Dataset, out: &mut dyn Write) -> io::Result<()> {
    let fields = fields_with_time(data);
    if !fields.is_empty() {
        writeln!(out, "FIELD FieldData {}", fields.len())?;
    }
    for (name, field) in fields {
        match field {
            Field::Text(text) => writeln!(out, "{} 1 {} char\n{text}", escaped(name), text.len())?,
            Field::Numbers(numbers) => {
                write_values(&format!("{} 1 {}", escaped(name), numbers.len()), "", &numbers, Storage::Float64, out)?;
            }
        }
    }
    Ok(())
}

/// Returns the cell arrays in the order in which the cells were written.
fn write_mesh(data: &Dataset, out: &mut dyn Write) -> io::Result<Arrays> {
    if let Some([nx, ny, nz]) = data.mesh.dims() {
        writeln!(out, "DIMENSIONS {nx} {ny} {nz}")?;
    }
    match &data.mesh {
        Mesh::Image(lattice) => {
            for (keyword, vector) in [("ORIGIN", lattice.origin()), ("SPACING", lattice.spacing())] {
                writeln!(out, "{keyword} {:?} {:?} {:?}", vector.x, vector.y, vector.z)?;
            }
        }
        Mesh::Rectilinear(lattice) => {
            for (name, axis) in ["X", "Y", "Z"].iter().zip(lattice.axes()) {
                write_values(&format!("{name}_COORDINATES {}", axis.len()), "", axis, Storage::Float64, out)?;
            }
        }
        Mesh::Curvilinear { points, .. } | Mesh::Unstructured { points, .. } | Mesh::Poly { points, .. } => {
            write_values(&format!("POINTS {}", points.len() / 3), "", points, Storage::Float64, out)?;
        }
        Mesh::Table { .. } => {}
    }
    match data.mesh {
        Mesh::Poly { .. } => {
            let (lists, cell_data) = CellList::of_poly(data);
            let sections = ["VERTICES", "LINES", "POLYGONS", "TRIANGLE_STRIPS"].into_iter().zip(&lists);
            for (section, list) in sections.filter(|(_, list)| !list.ends.is_empty()) {
                write_cells(section, list, out)?;
            }
            return Ok(cell_data);
        }
        Mesh::Unstructured { .. } => {
            let (list, types) = CellList::of_unstructured(&data.mesh);
            write_cells("CELLS", &list, out)?;
            writeln!(out, "CELL_TYPES {}", types.len())?;
            write_integers(types.into_iter(), out)?;
        }
        _ => {}
    }
    Ok(data.cell_data.clone())
}

fn write_cells(section: &str, list: &CellList, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{section} {} {}", list.ends.len(), list.ends.len() + list.corners.len())?;
    let spans = std::iter::once(&0.0).chain(&list.ends).zip(&list.ends);
    let cell = |(&start, &end): (&f64, &f64)| {
        std::iter::once(end - start).chain(list.corners[start as usize..end as usize].iter().copied())
    };
    write_integers(spans.flat_map(cell), out)
}

fn write_integers(values: impl Iterator<Item = f64>, out: &mut dyn Write) -> io::Result<()> {
    out.write_all(&values.flat_map(|value| (value as i32).to_be_bytes()).collect::<Vec<u8>>())?;
    writeln!(out)
}

/// Readers take only the first SCALARS and VECTORS unless told otherwise, so the other arrays go in a FIELD.
fn write_arrays(section: &str, arrays: &Arrays, tuples: usize, out: &mut dyn Write) -> io::Result<()> {
    if arrays.iter().len() == 0 || tuples == 0 {
        return Ok(());
    }
    writeln!(out, "{section} {tuples}")?;
    let mut others = arrays.clone();
    let put = |start: String, end: &str, array: &Array, out: &mut dyn Write| {
        write_values(&start, end, &array.values, lossless(&array.values, array.storage), out)
    };
    for (quantity, keyword, end) in
        [(names::PRESSURE, "SCALARS", "\nLOOKUP_TABLE default"), (names::VELOCITY, "VECTORS", "")]
    {
        if let Some(array) = arrays.get(quantity.name).filter(|array| array.components == quantity.components) {
            put(format!("{keyword} {}", quantity.name), end, array, out)?;
            others.remove(quantity.name);
        }
    }
    if others.iter().len() > 0 {
        writeln!(out, "FIELD FieldData {}", others.iter().len())?;
    }
    others
        .iter()
        .try_for_each(|array| put(format!("{} {} {tuples}", escaped(&array.name), array.components), "", array, out))
}

/// Writes a line of keywords with the type between `start` and `end`, and then the values.
fn write_values(start: &str, end: &str, values: &[f64], storage: Storage, out: &mut dyn Write) -> io::Result<()> {
    let kind = match storage {
        Storage::Float64 => "double",
        Storage::Float32 => "float",
        Storage::Int64 => "vtktypeint64",
        Storage::UInt8 => "unsigned_char",
    };
    writeln!(out, "{start} {kind}{end}")?;
    let mut bytes = Vec::new();
    for block in values.chunks(1 << 14) {
        bytes.clear();
        encode(block, storage, true, &mut bytes);
        out.write_all(&bytes)?;
    }
    writeln!(out)
}

fn escaped(name: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_graphic() && !b"%\"".contains(&byte);
    let name = if name.is_empty() { "unnamed" } else { name };
    name.bytes().map(|byte| if is_plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") }).collect()
}
