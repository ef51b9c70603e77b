//! Writes VTK XML with inline binary arrays, which every version of ParaView reads.

use std::io::{self, Write};

use base64::Engine;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;

use super::cell_list::CellList;
use super::values::{fields_with_time, type_of};
use super::xml_arrays::{TEXT_MARK, base64_engine};
use super::xml_tree::escaped;
use crate::data::{Arrays, Dataset, Field, Mesh, Storage, names};
use crate::io::binary::{encode, lossless};

/// The numbers that are encoded at once, which stay in the cache. A multiple of three, as base64 takes bytes.
const BLOCK: usize = 12 * 1024;

/// A file that is being written. Either all its arrays are compressed, or none.
struct Document<'a> {
    file: &'a mut dyn Write,
    is_compressed: bool,
}

impl Write for Document<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

pub(in crate::io) fn write(data: &Dataset, is_compressed: bool, file: &mut dyn Write) -> io::Result<()> {
    let out = &mut Document { file, is_compressed };
    let compressor = if is_compressed { r#" compressor="vtkZLibDataCompressor""# } else { "" };
    let kind = type_of(&data.mesh);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(
        out,
        r#"<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64"{compressor}>"#
    )?;
    write!(out, "<{kind}")?;
    let extent = data.mesh.dims().map(|dims| dims.map(|nodes| format!("0 {}", nodes as i64 - 1)).join(" "));
    if let Some(extent) = &extent {
        write!(out, r#" WholeExtent="{extent}""#)?;
    }
    if let Mesh::Image(lattice) = &data.mesh {
        let [origin, spacing] = [lattice.origin(), lattice.spacing()].map(|v| format!("{:?} {:?} {:?}", v.x, v.y, v.z));
        write!(out, r#" Origin="{origin}" Spacing="{spacing}""#)?;
    }
    writeln!(out, ">")?;
    write_fields(data, out)?;
    match extent {
        Some(extent) => {
            writeln!(out, r#"<Piece Extent="{extent}">"#)?;
            write_contents(data, &data.cell_data, out)?;
        }
        None if kind == "PolyData" => write_poly(data, out)?,
        None => write_unstructured(data, out)?,
    }
    writeln!(out, "</Piece>\n</{kind}>\n</VTKFile>")
}

fn write_fields(data: &Dataset, out: &mut Document) -> io::Result<()> {
    writeln!(out, "<FieldData>")?;
    for (name, field) in fields_with_time(data) {
        match field {
            Field::Numbers(numbers) => {
                write_array(name, &format!(r#" NumberOfTuples="{}""#, numbers.len()), &numbers, Storage::Float64, out)?;
            }
            // meshio, which reads only this type, refuses a whole file for one string.
            Field::Text(text) if matches!(data.mesh, Mesh::Unstructured { .. }) => {
                let codes: Vec<f64> = text.bytes().chain([0]).map(f64::from).collect();
                write_array(
                    name,
                    &format!(r#" NumberOfTuples="{}" {TEXT_MARK}="1""#, codes.len()),
                    &codes,
                    Storage::UInt8,
                    out,
                )?;
            }
            Field::Text(text) => {
                write!(out, r#"<Array type="String" Name="{}" NumberOfTuples="1" format="binary">"#, escaped(name))?;
                let bytes: Vec<f64> = text.bytes().filter(|&byte| byte != 0).chain([0]).map(f64::from).collect();
                write_base64(&bytes, Storage::UInt8, 1, out)?;
                writeln!(out, "</Array>")?;
            }
        }
    }
    writeln!(out, "</FieldData>")
}

fn write_poly(data: &Dataset, out: &mut Document) -> io::Result<()> {
    const SECTIONS: [&str; 4] = ["Verts", "Lines", "Polys", "Strips"];
    let (lists, cell_data) = CellList::of_poly(data);
    write!(out, r#"<Piece NumberOfPoints="{}""#, data.mesh.point_count())?;
    for (section, list) in SECTIONS.iter().zip(&lists) {
        write!(out, r#" NumberOf{section}="{}""#, list.ends.len())?;
    }
    writeln!(out, ">")?;
    write_contents(data, &cell_data, out)?;
    for (section, list) in SECTIONS.iter().zip(&lists).filter(|(_, list)| !list.ends.is_empty()) {
        writeln!(out, "<{section}>")?;
        write_cells(list, out)?;
        writeln!(out, "</{section}>")?;
    }
    Ok(())
}

fn write_unstructured(data: &Dataset, out: &mut Document) -> io::Result<()> {
    let (list, types) = CellList::of_unstructured(&data.mesh);
    writeln!(out, r#"<Piece NumberOfPoints="{}" NumberOfCells="{}">"#, data.mesh.point_count(), types.len())?;
    let no_arrays = Arrays::default();
    write_contents(data, if data.mesh.cell_count() > 0 { &data.cell_data } else { &no_arrays }, out)?;
    writeln!(out, "<Cells>")?;
    write_cells(&list, out)?;
    write_array("types", "", &types, Storage::UInt8, out)?;
    writeln!(out, "</Cells>")
}

fn write_cells(list: &CellList, out: &mut Document) -> io::Result<()> {
    write_array("connectivity", "", &list.corners, Storage::Int64, out)?;
    write_array("offsets", "", &list.ends, Storage::Int64, out)
}

/// The arrays, and the places of the points.
fn write_contents(data: &Dataset, cell_data: &Arrays, out: &mut Document) -> io::Result<()> {
    for (section, arrays) in [("PointData", &data.point_data), ("CellData", cell_data)] {
        write!(out, "<{section}")?;
        for (attribute, quantity) in [("Scalars", names::PRESSURE), ("Vectors", names::VELOCITY)] {
            if arrays.get(quantity.name).is_some_and(|array| array.components == quantity.components) {
                write!(out, r#" {attribute}="{}""#, quantity.name)?;
            }
        }
        writeln!(out, ">")?;
        for array in arrays.iter() {
            let width = array.components;
            let shape = if width > 1 { format!(r#" NumberOfComponents="{width}""#) } else { String::new() };
            write_array(&array.name, &shape, &array.values, lossless(&array.values, array.storage), out)?;
        }
        writeln!(out, "</{section}>")?;
    }
    match &data.mesh {
        Mesh::Image(_) | Mesh::Table { .. } => Ok(()),
        Mesh::Rectilinear(lattice) => {
            writeln!(out, "<Coordinates>")?;
            for (name, axis) in ["x", "y", "z"].iter().zip(lattice.axes()) {
                write_array(name, "", axis, Storage::Float64, out)?;
            }
            writeln!(out, "</Coordinates>")
        }
        Mesh::Curvilinear { points, .. } | Mesh::Unstructured { points, .. } | Mesh::Poly { points, .. } => {
            writeln!(out, "<Points>")?;
            write_array("Points", r#" NumberOfComponents="3""#, points, Storage::Float64, out)?;
            writeln!(out, "</Points>")
        }
    }
}

fn write_array(name: &str, attributes: &str, values: &[f64], storage: Storage, out: &mut Document) -> io::Result<()> {
    let (kind, size) = match storage {
        Storage::Float64 => ("Float64", 8),
        Storage::Float32 => ("Float32", 4),
        Storage::Int64 => ("Int64", 8),
        Storage::UInt8 => ("UInt8", 1),
    };
    write!(out, r#"<DataArray type="{kind}" Name="{}"{attributes} format="binary">"#, escaped(name))?;
    write_base64(values, storage, size, out)?;
    writeln!(out, "</DataArray>")
}

/// The length and the values as one run of base64, made in blocks that stay in the cache.
fn write_base64(values: &[f64], storage: Storage, size: usize, out: &mut Document) -> io::Result<()> {
    if out.is_compressed {
        return write_compressed(values, storage, size, out);
    }
    let engine = base64_engine();
    let mut bytes = ((values.len() * size) as u64).to_le_bytes().to_vec();
    let mut text = vec![0; (values.len().min(BLOCK) * size + 12) * 4 / 3];
    let mut emit = |bytes: &[u8]| {
        let length = engine.encode_slice(bytes, &mut text).map_err(io::Error::other)?;
        out.write_all(&text[..length])
    };
    if storage == Storage::Float64 && cfg!(target_endian = "little") && !values.is_empty() {
        // The numbers are their own bytes already. The first of those fills the length's last group of three.
        let (first, rest) = bytemuck::cast_slice::<f64, u8>(values).split_at(1);
        emit(&[&bytes, first].concat())?;
        return rest.chunks(BLOCK * size).try_for_each(emit);
    }
    for block in values.chunks(BLOCK) {
        encode(block, storage, false, &mut bytes);
        let unpadded = bytes.len() / 3 * 3;
        emit(&bytes[..unpadded])?;
        bytes.drain(..unpadded);
    }
    emit(&bytes)
}

/// The sizes of the blocks as one run of base64, and the blocks as another. Measured numbers gain little from a
/// harder search than the fastest.
fn write_compressed(values: &[f64], storage: Storage, size: usize, out: &mut Document) -> io::Result<()> {
    let pack = |block: &[f64]| {
        let mut bytes = Vec::new();
        encode(block, storage, false, &mut bytes);
        let mut packer = ZlibEncoder::new(Vec::new(), Compression::fast());
        packer.write_all(&bytes)?;
        packer.finish()
    };
    let blocks = values.par_chunks(BLOCK).map(pack).collect::<io::Result<Vec<_>>>()?;
    let sizes =
        [blocks.len(), BLOCK * size, values.len() % BLOCK * size].into_iter().chain(blocks.iter().map(Vec::len));
    let header: Vec<u8> = sizes.flat_map(|size| (size as u64).to_le_bytes()).collect();
    [header, blocks.concat()].iter().try_for_each(|bytes| out.write_all(base64_engine().encode(bytes).as_bytes()))
}
