//! Datasets as vtkio's model of VTK data, and back.
//!
//! Files are not read through vtkio 0.7. Its legacy reader refuses a dataset's own `FIELD` data, which hold the time and
//! the units of every file that we write, and also an empty title line and unnamed components. Its XML reader cannot
//! read raw appended data, and both keep an image's origin and spacing in single precision.

use std::sync::Arc;

use vtkio::IOBuffer;
use vtkio::model::{
    self, Attribute, Attributes, CellType, Coordinates, DataArray, DataSet, ElementType, FieldArray, ImageDataPiece,
    PolyDataPiece, RectilinearGridPiece, StructuredGridPiece, UnstructuredGridPiece, VertexNumbers,
};

use super::cell_list::{CellList, poly_mesh};
use super::pieces::{self, Extent, Piece, Placement, UPRIGHT};
use crate::data::{Array, Arrays, Dataset, Lattice, Mesh, Storage};
use crate::error::{Error, Result};
use crate::io::binary::lossless;
use crate::io::options::{Context, ReadOptions};
use crate::monitor::Silent;

/// The mesh and its arrays. vtkio's model has no place for the fields or the time, and it holds an image's origin and
/// spacing in single precision, so an image that this would move becomes a rectilinear grid.
///
/// ```
/// use barotrace::{Array, Dataset, Lattice, Mesh, vtkio};
///
/// let lattice = Lattice::uniform([2, 2, 1], [0.0; 3], [0.1; 3])?;
/// let data = Dataset::new(Mesh::Image(lattice)).with(Array::new("pressure", 1, vec![1.0, 2.0, 3.0, 4.0]));
/// let model = vtkio::model::DataSet::try_from(&data)?;
/// let back = Dataset::try_from(model)?;
/// assert_eq!(back.point_data.get("pressure").unwrap().values[3], 4.0);
/// # Ok::<(), barotrace::Error>(())
/// ```
impl TryFrom<&Dataset> for DataSet {
    type Error = Error;

    fn try_from(dataset: &Dataset) -> Result<Self> {
        dataset.validate()?;
        let mut data = Attributes { point: attributes(&dataset.point_data), cell: attributes(&dataset.cell_data) };
        let extent = model::Extent::Dims(dataset.mesh.dims().unwrap_or_default().map(|nodes| nodes as u32));
        if let Some([origin, spacing]) = dataset.mesh.lattice().and_then(in_single_precision) {
            let pieces = vec![model::Piece::Inline(Box::new(ImageDataPiece { extent: extent.clone(), data }))];
            return Ok(Self::ImageData { extent, origin, spacing, meta: None, pieces });
        }
        Ok(match &dataset.mesh {
            Mesh::Image(lattice) | Mesh::Rectilinear(lattice) => {
                let [x, y, z] = lattice.axes().clone().map(IOBuffer::F64);
                Self::inline(RectilinearGridPiece { extent, coords: Coordinates { x, y, z }, data })
            }
            Mesh::Curvilinear { points, .. } => {
                Self::inline(StructuredGridPiece { extent, points: IOBuffer::F64(points.to_vec()), data })
            }
            Mesh::Unstructured { points, .. } => {
                let (list, types) = CellList::of_unstructured(&dataset.mesh);
                let cells = model::Cells { cell_verts: vertex_numbers(&list), types: cell_types(&types)? };
                Self::inline(UnstructuredGridPiece { points: IOBuffer::F64(points.to_vec()), cells, data })
            }
            Mesh::Poly { points, .. } => {
                let (lists, cell_data) = CellList::of_poly(dataset);
                data.cell = attributes(&cell_data);
                let [verts, lines, polys, strips] =
                    lists.map(|list| (!list.ends.is_empty()).then(|| vertex_numbers(&list)));
                Self::inline(PolyDataPiece {
                    points: IOBuffer::F64(points.to_vec()),
                    verts,
                    lines,
                    polys,
                    strips,
                    data,
                })
            }
            Mesh::Table { .. } => {
                let column = |array: &Array| FieldArray {
                    name: array.name.clone(),
                    elem: array.components as u32,
                    data: buffer(array),
                };
                Self::Field { name: "table".into(), data_array: dataset.point_data.iter().map(column).collect() }
            }
        })
    }
}

/// The origin and the spacing, if single precision gives the very same nodes.
fn in_single_precision(lattice: &Lattice) -> Option<[[f32; 3]; 2]> {
    let rounded = [lattice.origin(), lattice.spacing()].map(|vector| vector.as_vec3().to_array());
    let [origin, spacing] = rounded.map(|vector| vector.map(f64::from));
    (Lattice::uniform(lattice.dims(), origin, spacing).ok()? == *lattice).then_some(rounded)
}

fn attributes(arrays: &Arrays) -> Vec<Attribute> {
    let attribute = |array: &Array| {
        let elem = ElementType::Generic(array.components as u32);
        Attribute::DataArray(DataArray { name: array.name.clone(), elem, data: buffer(array) })
    };
    arrays.iter().map(attribute).collect()
}

fn buffer(array: &Array) -> IOBuffer {
    let values = array.values.iter();
    match lossless(&array.values, array.storage) {
        Storage::Float64 => IOBuffer::F64(array.values.to_vec()),
        Storage::Float32 => IOBuffer::F32(values.map(|&value| value as f32).collect()),
        Storage::Int64 => IOBuffer::I64(values.map(|&value| value as i64).collect()),
        Storage::UInt8 => IOBuffer::U8(values.map(|&value| value as u8).collect()),
    }
}

fn vertex_numbers(list: &CellList) -> VertexNumbers {
    let [connectivity, offsets] = [&list.corners, &list.ends].map(|it| it.iter().map(|&index| index as u64).collect());
    VertexNumbers::XML { connectivity, offsets }
}

fn cell_types(numbers: &[f64]) -> Result<Vec<CellType>> {
    use CellType::*;
    const LINEAR: [CellType; 14] = [
        Vertex,
        PolyVertex,
        Line,
        PolyLine,
        Triangle,
        TriangleStrip,
        Polygon,
        Pixel,
        Quad,
        Tetra,
        Voxel,
        Hexahedron,
        Wedge,
        Pyramid,
    ];
    let kind = |&number: &f64| {
        let kind = LINEAR.into_iter().find(|&kind| f64::from(kind as u8) == number);
        kind.ok_or_else(|| Error::input(format!("only linear cells are converted, and not those of type {number}")))
    };
    numbers.iter().map(kind).collect()
}

/// Pieces are joined. Those in other files must be loaded first, by [`vtkio::Vtk::load_all_pieces`].
impl TryFrom<DataSet> for Dataset {
    type Error = Error;

    fn try_from(model: DataSet) -> Result<Self> {
        let pieces = match model {
            DataSet::ImageData { origin, spacing, pieces, .. } => each(pieces, |piece| {
                let [origin, spacing] = [origin, spacing].map(|vector| vector.map(f64::from));
                on_grid(piece.extent, Placement::Even { origin, spacing, direction: UPRIGHT }, piece.data)
            }),
            DataSet::RectilinearGrid { pieces, .. } => each(pieces, |piece| {
                let Coordinates { x, y, z } = piece.coords;
                on_grid(piece.extent, Placement::Axes([numbers(&x)?, numbers(&y)?, numbers(&z)?]), piece.data)
            }),
            DataSet::StructuredGrid { pieces, .. } => each(pieces, |piece| {
                on_grid(piece.extent, Placement::Points(numbers(&piece.points)?.into()), piece.data)
            }),
            DataSet::UnstructuredGrid { pieces, .. } => each(pieces, |piece| {
                let types: Vec<f64> = piece.cells.types.iter().map(|&kind| f64::from(kind as u8)).collect();
                let cells = Arc::new(cell_list(Some(piece.cells.cell_verts))?.typed(&types)?);
                let mesh = Mesh::Unstructured { points: numbers(&piece.points)?.into(), cells };
                Ok(Piece { grid: None, data: on_mesh(mesh, piece.data)? })
            }),
            DataSet::PolyData { pieces, .. } => each(pieces, |piece| {
                let lists = [
                    cell_list(piece.verts)?,
                    cell_list(piece.lines)?,
                    cell_list(piece.polys)?,
                    cell_list(piece.strips)?,
                ];
                let mesh = poly_mesh(numbers(&piece.points)?.into(), &lists, !piece.data.cell.is_empty())?;
                Ok(Piece { grid: None, data: on_mesh(mesh, piece.data)? })
            }),
            DataSet::Field { name, data_array } => {
                let columns = arrays(vec![Attribute::Field { name, data_array }])?;
                Ok(vec![Piece { grid: None, data: Self::table(columns.iter().cloned()) }])
            }
        };
        let mut data = pieces::joined(pieces?, Context { options: &ReadOptions::default(), monitor: &Silent })?;
        if let Mesh::Rectilinear(lattice) = data.mesh {
            data.mesh = Mesh::from_lattice(lattice);
        }
        Ok(data)
    }
}

fn each<P>(pieces: Vec<model::Piece<P>>, convert: impl Fn(P) -> Result<Piece>) -> Result<Vec<Piece>> {
    let unloaded = || Error::input("a piece lies in another file: call load_all_pieces first");
    let one = |piece| match piece {
        model::Piece::Inline(piece) => convert(*piece),
        model::Piece::Loaded(whole) => Ok(Piece { grid: None, data: Dataset::try_from(*whole)? }),
        model::Piece::Source(..) => Err(unloaded()),
    };
    pieces.into_iter().map(one).collect()
}

fn on_grid(extent: model::Extent, placement: Placement, attributes: Attributes) -> Result<Piece> {
    let extent = match extent {
        model::Extent::Dims(dims) => Extent { start: [0; 3], dims: dims.map(|nodes| nodes as usize) },
        model::Extent::Ranges([x, y, z]) => [*x.start(), *x.end(), *y.start(), *y.end(), *z.start(), *z.end()].into(),
    };
    Ok(Piece { grid: Some((extent, placement)), data: on_mesh(Mesh::Table { rows: 0 }, attributes)? })
}

fn on_mesh(mesh: Mesh, Attributes { point, cell }: Attributes) -> Result<Dataset> {
    Ok(Dataset { point_data: arrays(point)?, cell_data: arrays(cell)?, ..Dataset::new(mesh) })
}

fn arrays(attributes: Vec<Attribute>) -> Result<Arrays> {
    let columns = attributes.into_iter().flat_map(|attribute| match attribute {
        Attribute::DataArray(DataArray { elem: ElementType::LookupTable, .. }) => Vec::new(),
        Attribute::DataArray(DataArray { name, elem, data }) => vec![FieldArray { name, elem: elem.num_comp(), data }],
        Attribute::Field { data_array, .. } => data_array,
    });
    let array = |FieldArray { name, elem, data }| {
        let storage = match data {
            IOBuffer::F64(_) => Storage::Float64,
            IOBuffer::F32(_) => Storage::Float32,
            IOBuffer::U8(_) => Storage::UInt8,
            _ => Storage::Int64,
        };
        Ok(Array::new(name, elem as usize, numbers(&data)?).stored_as(storage))
    };
    columns.map(array).collect()
}

fn numbers(buffer: &IOBuffer) -> Result<Vec<f64>> {
    let numbers = buffer.cast_into().filter(|_| !matches!(buffer, IOBuffer::Bit(_)));
    numbers.ok_or_else(|| Error::input("arrays of bits are not converted: store them as bytes"))
}

fn cell_list(numbers: Option<VertexNumbers>) -> Result<CellList> {
    let mut list = CellList::default();
    match numbers {
        None => {}
        Some(VertexNumbers::XML { connectivity, offsets }) => {
            [list.corners, list.ends] =
                [connectivity, offsets].map(|it| it.iter().map(|&index| index as f64).collect());
        }
        Some(VertexNumbers::Legacy { vertices, .. }) => {
            let mut rest = &vertices[..];
            while let Some((&count, after)) = rest.split_first() {
                let cell = after.split_at_checked(count as usize);
                let (corners, after) =
                    cell.ok_or_else(|| Error::input("a cell reaches outside the list of corners"))?;
                list.push(corners.iter().map(|&corner| corner as usize));
                rest = after;
            }
        }
    }
    Ok(list)
}
