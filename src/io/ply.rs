//! Stanford's PLY, ASCII or binary: a wall's surface or outline, or points with their properties.

use std::sync::Arc;

use ply_rs_bw::parser::{Parser, Reader};
use ply_rs_bw::ply::{ElementDef, Property, PropertyAccess, PropertyAccessResult, PropertyType};

use super::binary::whole;
use super::loaded::Loaded;
use super::options::Context;
use super::sheet::Sheet;
use super::text::excerpt;
use super::vtk::poly_kind;
use crate::data::{CellKind, Cells, Dataset, Mesh};
use crate::error::{Error, Result};

const FORMAT: &str = "PLY";

pub(super) fn is_ply(head: &[u8]) -> bool {
    head.starts_with(b"ply\n") || head.starts_with(b"ply\r")
}

/// One vertex, edge or face.
#[derive(Default)]
struct Element {
    scalars: Vec<f64>,
    corners: Vec<f64>,
}

impl PropertyAccess for Element {
    fn new() -> Self {
        Self::default()
    }

    fn set_property(&mut self, name: &str, property: Property) -> PropertyAccessResult {
        fn widened(list: Vec<impl Into<f64>>) -> Vec<f64> {
            list.into_iter().map(Into::into).collect()
        }
        match property {
            Property::Char(value) => self.scalars.push(value.into()),
            Property::UChar(value) => self.scalars.push(value.into()),
            Property::Short(value) => self.scalars.push(value.into()),
            Property::UShort(value) => self.scalars.push(value.into()),
            Property::Int(value) => self.scalars.push(value.into()),
            Property::UInt(value) => self.scalars.push(value.into()),
            Property::Float(value) => self.scalars.push(value.into()),
            Property::Double(value) => self.scalars.push(value),
            _ if !name.starts_with("vertex_ind") => return PropertyAccessResult::Ignored,
            Property::ListChar(list) => self.corners = widened(list),
            Property::ListUChar(list) => self.corners = widened(list),
            Property::ListShort(list) => self.corners = widened(list),
            Property::ListUShort(list) => self.corners = widened(list),
            Property::ListInt(list) => self.corners = widened(list),
            Property::ListUInt(list) => self.corners = widened(list),
            Property::ListFloat(list) => self.corners = widened(list),
            Property::ListDouble(list) => self.corners = list,
        }
        PropertyAccessResult::Set
    }
}

pub(super) fn read(bytes: &[u8], context: Context) -> Result<Loaded> {
    let damaged = |cause| {
        let cause = format!("{cause}");
        Error::file(format!("the PLY file is cut short or damaged: {}", cause.lines().next().unwrap_or_default()))
    };
    let parser = Parser::<Element>::new();
    let mut reader = Reader::new(bytes);
    let header = parser.read_header(&mut reader).map_err(damaged)?;
    if let Some(ElementDef { name, count, .. }) = header.elements.values().find(|it| it.count > bytes.len()) {
        return Err(Error::file(format!("the file is cut short: it promises {count} of '{}'", excerpt(name))));
    }
    let size = |element: &ElementDef| element.count as f64 * (100.0 + 24.0 * element.properties.len() as f64);
    context.check_memory(header.elements.values().map(size).sum())?;
    let payload = parser.read_payload(&mut reader, &header).map_err(damaged)?;
    let all = |name: &str| payload.get(name).map_or(&[][..], Vec::as_slice);

    let properties = header.elements.get("vertex").into_iter().flat_map(|vertex| vertex.properties.values());
    let scalars = properties.filter(|property| matches!(property.data_type, PropertyType::Scalar(_)));
    let names: Vec<&str> = scalars.map(|property| property.name.as_str()).collect();
    let cells = cells(all("edge"), all("face"), all("tristrips"))?;
    if all("vertex").is_empty() || !["x", "y"].iter().all(|axis| names.contains(axis)) {
        return Err(Error::file("the file is empty: it has no vertices with an x and a y"));
    }
    if cells.is_empty() {
        let column = |index: usize| all("vertex").iter().map(|vertex| vertex.scalars[index]).collect();
        return Sheet::new(FORMAT, &names, (0..names.len()).map(column).collect()).into_loaded(context);
    }
    let places = ["x", "y", "z"].map(|axis| names.iter().position(|name| *name == axis));
    let point = |vertex: &Element| places.map(|place| place.map_or(0.0, |place| vertex.scalars[place]));
    let points: Vec<f64> = all("vertex").iter().flat_map(point).collect();
    if let Some(at) = points.iter().position(|value| !value.is_finite()) {
        return Err(Error::file(format!("vertex {} has a coordinate that is not a number", at / 3 + 1)));
    }
    let data = Dataset::new(Mesh::Poly { points: points.into(), cells: Arc::new(cells) });
    data.validate()?;
    Ok(Loaded::new(data, FORMAT))
}

/// Edges count only where there is no surface.
fn cells(edges: &[Element], faces: &[Element], strips: &[Element]) -> Result<Cells> {
    let indices = |corners: &[f64], fewest: usize| match corners.len() < fewest {
        true => Err(Error::file(format!("a face or an edge has only {} vertices", corners.len()))),
        false => corners.iter().map(|&corner| whole(corner)).collect::<Result<Vec<_>>>(),
    };
    let mut cells = Cells::default();
    for face in faces {
        cells.push(poly_kind(2, face.corners.len()), indices(&face.corners, 3)?);
    }
    for strip in strips.iter().flat_map(|list| list.corners.split(|&corner| corner == -1.0)) {
        if !strip.is_empty() {
            cells.push(CellKind::TRIANGLE_STRIP, indices(strip, 3)?);
        }
    }
    if cells.is_empty() {
        for edge in edges {
            cells.push(CellKind::LINE, indices(&edge.scalars[..edge.scalars.len().min(2)], 2)?);
        }
    }
    Ok(cells)
}
