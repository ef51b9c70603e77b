//! Reads VTK XML datasets: serial, parallel and multiblock.

use std::path::Path;
use std::sync::Arc;

use super::cell_list::{CellList, poly_mesh};
use super::pieces::{self, Extent, Piece, Placement, UPRIGHT};
use super::values::take_time_from_fields;
use super::xml_arrays::{Decoder, is_text};
use super::xml_tree::Element;
use crate::data::{Arrays, Buffer, Dataset, Mesh, cells_along};
use crate::error::{Error, Result};
use crate::io::binary::product;
use crate::io::options::Context;
use crate::io::reshape;
use crate::io::source;
use crate::io::text::{self, excerpt};

/// How deep files may refer to files, which ends a file that refers to itself.
const DEEPEST: usize = 3;

/// A file that holds several times gives the nearest to `time`, or its first.
pub(in crate::io) fn read(bytes: &[u8], path: &Path, time: Option<f64>, context: Context) -> Result<Dataset> {
    pieces::joined(read_pieces(bytes, path, Visit { time, depth: 0 }, context)?, context)
}

/// What is wanted of a file, and through how many others it was reached.
#[derive(Clone, Copy)]
struct Visit {
    time: Option<f64>,
    depth: usize,
}

/// The times of a file that holds several.
pub(in crate::io) fn time_values(path: &Path, context: Context) -> Result<Vec<f64>> {
    if memchr::memmem::find(&source::head(path)?, b"TimeValues").is_none() {
        return Ok(Vec::new());
    }
    let bytes = source::read(path, context)?;
    let end = memchr::memmem::find(&bytes, b"<Piece").unwrap_or(bytes.len());
    Ok(Element::parse(&text::to_string(&bytes[..end]), true)?.time_values())
}

/// A file's time, if its first bytes hold it.
pub(in crate::io) fn time_in_head(head: &[u8], context: Context) -> Option<f64> {
    let document = text::to_string(&head[..memchr::memmem::find(head, b"<Piece")?]);
    let root = Element::parse(&document, true).ok()?;
    let mut data = Dataset::table([]);
    let decoder = Decoder::new(&root, document.as_bytes(), &[], context).ok()?;
    add_fields(&mut data, root.child(root.get("type")?).ok()?, &decoder).ok()?;
    data.time
}

fn read_pieces(bytes: &[u8], path: &Path, visit: Visit, context: Context) -> Result<Vec<Piece>> {
    // Raw appended data are not XML, so the document ends where they start.
    let tag = memchr::memmem::find(bytes, b"<AppendedData");
    let mark = tag.and_then(|tag| Some(tag + memchr::memchr(b'_', &bytes[tag..])?));
    let (document, appended) = mark.map_or((bytes, &[][..]), |mark| (&bytes[..mark], &bytes[mark + 1..]));
    let document = text::to_string(document);
    let mut root = Element::parse(&document, mark.is_some())?;
    let decoder = Decoder::new(&root, document.as_bytes(), appended, context)?;
    let times = root.time_values();
    let miss = |step: &usize| visit.time.map_or(0.0, |time| (times[*step] - time).abs());
    let step = (0..times.len()).min_by(|a, b| miss(a).total_cmp(&miss(b)));
    step.inspect(|&step| root.keep_time_step(step));
    let kind = root.get("type").unwrap_or_default();
    let main = root.child(kind)?;
    let mut pieces = Vec::new();
    match kind {
        "ImageData" | "RectilinearGrid" | "StructuredGrid" | "UnstructuredGrid" | "PolyData" | "Table" => {
            for piece in main.all("Piece") {
                pieces.push(read_piece(main, piece, &decoder, context)?);
            }
        }
        "PImageData" | "PRectilinearGrid" | "PStructuredGrid" | "PUnstructuredGrid" | "PPolyData" | "PTable" => {
            for name in main.all("Piece").filter_map(|piece| piece.get("Source")) {
                pieces.extend(read_member(path, name, visit, context)?);
            }
        }
        "vtkMultiBlockDataSet" | "vtkPartitionedDataSet" | "vtkPartitionedDataSetCollection" => {
            let block = |name| pieces::joined(read_member(path, name, visit, context)?, context);
            let blocks = block_files(main).into_iter().map(block).collect::<Result<_>>()?;
            pieces.push(Piece { grid: None, data: reshape::merged(blocks)? });
        }
        _ => return Err(Error::file(format!("VTK files of type '{}' are not read here", excerpt(kind)))),
    }
    for piece in &mut pieces {
        add_fields(&mut piece.data, main, &decoder)?;
        add_fields(&mut piece.data, &root, &decoder)?;
        piece.data.time = step.map(|step| times[step]).or(piece.data.time);
    }
    Ok(pieces)
}

fn read_member(owner: &Path, name: &str, visit: Visit, context: Context) -> Result<Vec<Piece>> {
    if visit.depth == DEEPEST {
        return Err(Error::file("files refer to each other in a circle"));
    }
    let path = source::beside(owner, name);
    let read =
        || read_pieces(&source::read(&path, context)?, &path, Visit { depth: visit.depth + 1, ..visit }, context);
    read().map_err(|fault| fault.within(path.display()))
}

fn block_files<'a>(element: &'a Element) -> Vec<&'a str> {
    let own = element.get("file").filter(|name| !name.is_empty());
    own.into_iter().chain(element.children.iter().flat_map(block_files)).collect()
}

fn add_fields(data: &mut Dataset, owner: &Element, decoder: &Decoder) -> Result<()> {
    for element in owner.all("FieldData").flat_map(|fields| &fields.children) {
        data.fields.insert(element.get("Name").unwrap_or("unnamed").into(), decoder.field(element)?);
    }
    take_time_from_fields(data);
    Ok(())
}

fn read_piece(main: &Element, piece: &Element, decoder: &Decoder, context: Context) -> Result<Piece> {
    let count = |attribute: &str| Ok::<_, Error>(piece.count(attribute)?.unwrap_or(0));
    let arrays = |section: &str, tuples: usize| -> Result<Arrays> {
        let elements = piece.all(section).flat_map(|section| &section.children);
        let (words, numbers): (Vec<_>, Vec<_>) = elements.partition(|element| is_text(element));
        for name in words.iter().filter_map(|element| element.get("Name")) {
            context.monitor.note(&format!("array '{}' holds text, and is left out", excerpt(name)));
        }
        numbers.into_iter().map(|element| decoder.array(element, Some(tuples))).collect()
    };
    let mut data = Dataset::table([]);
    let mut grid = None;
    match main.name.as_str() {
        "Table" => {
            let rows = count("NumberOfRows")?;
            data = Dataset::table(arrays("RowData", rows)?.iter().cloned());
        }
        "UnstructuredGrid" => {
            let nodes = count("NumberOfPoints")?;
            let cells = count("NumberOfCells")?;
            data.point_data = arrays("PointData", nodes)?;
            data.cell_data = arrays("CellData", cells)?;
            let types = if cells == 0 { Vec::new() } else { named(piece, "Cells", "types", Some(cells), decoder)? };
            let cells = Arc::new(cell_list(piece, "Cells", cells, decoder)?.typed(&types)?);
            data.mesh = Mesh::Unstructured { points: points(piece, nodes, decoder)?, cells };
        }
        "PolyData" => {
            let nodes = count("NumberOfPoints")?;
            let mut lists = <[CellList; 4]>::default();
            for (list, section) in lists.iter_mut().zip(["Verts", "Lines", "Polys", "Strips"]) {
                *list = cell_list(piece, section, count(&format!("NumberOf{section}"))?, decoder)?;
            }
            let cells = lists.iter().map(|list| list.ends.len()).sum();
            data.point_data = arrays("PointData", nodes)?;
            data.cell_data = arrays("CellData", cells)?;
            data.mesh = poly_mesh(points(piece, nodes, decoder)?, &lists, data.cell_data.iter().len() > 0)?;
        }
        _ => {
            let extent: Extent = piece.numbers("Extent")?.ok_or_else(|| Error::file("a piece has no Extent"))?.into();
            data.point_data = arrays("PointData", product(extent.dims))?;
            data.cell_data = arrays("CellData", product(extent.dims.map(cells_along)))?;
            grid = Some((extent, placement(main, piece, extent.dims, decoder)?));
        }
    }
    Ok(Piece { grid, data })
}

fn placement(main: &Element, piece: &Element, dims: [usize; 3], decoder: &Decoder) -> Result<Placement> {
    Ok(match main.name.as_str() {
        "ImageData" => Placement::Even {
            origin: main.numbers("Origin")?.unwrap_or([0.0; 3]),
            spacing: main.numbers("Spacing")?.unwrap_or([1.0; 3]),
            direction: main.numbers("Direction")?.unwrap_or(UPRIGHT),
        },
        "RectilinearGrid" => {
            let mut axes = <[Vec<f64>; 3]>::default();
            for (axis, element) in piece.child("Coordinates")?.children.iter().take(3).enumerate() {
                axes[axis] = decoder.array(element, Some(dims[axis]))?.values.to_vec();
            }
            if axes.each_ref().map(Vec::len) != dims {
                return Err(Error::file("<Coordinates> must hold three lists, as long as the extent"));
            }
            Placement::Axes(axes)
        }
        _ => Placement::Points(points(piece, product(dims), decoder)?),
    })
}

fn points(piece: &Element, count: usize, decoder: &Decoder) -> Result<Buffer> {
    if count == 0 {
        return Ok(Vec::new().into());
    }
    let array = decoder.array(piece.child("Points")?.child("DataArray")?, Some(count))?;
    if array.components == 3 { Ok(array.values) } else { Err(Error::file("points must have three components")) }
}

fn cell_list(piece: &Element, section: &str, cells: usize, decoder: &Decoder) -> Result<CellList> {
    if cells == 0 {
        return Ok(CellList::default());
    }
    let ends = named(piece, section, "offsets", Some(cells), decoder)?;
    Ok(CellList { corners: named(piece, section, "connectivity", None, decoder)?, ends })
}

fn named(piece: &Element, section: &str, name: &str, tuples: Option<usize>, decoder: &Decoder) -> Result<Vec<f64>> {
    let element = piece.child(section)?.children.iter().find(|element| element.get("Name") == Some(name));
    let element = element.ok_or_else(|| Error::file(format!("<{section}> has no array '{name}'")))?;
    Ok(decoder.array(element, tuples)?.values.to_vec())
}
