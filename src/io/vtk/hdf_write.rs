//! Writes a series as one VTKHDF file, a frame at a time. A mesh that does not change is stored once.

use std::collections::BTreeMap;
use std::io::{self, Seek, Write};

use super::cell_list::CellList;
use super::hdf_read::{POLY_GROUPS, ROOT};
use super::pieces::UPRIGHT;
use super::values::{fields_with_time, type_of};
use crate::data::Storage::{Float32, Float64, Int64, UInt8};
use crate::data::{Arrays, Dataset, Field, Mesh, cells_along};
use crate::io::hdf5_write::{Hdf5Writer, Value};

/// Where a mesh begins: its row in each of some tables of the group `Steps`.
type Starts = Vec<(String, Vec<usize>)>;

/// Where one array or field begins at each step that has it.
struct Series {
    /// The shape of one row. None for text.
    row: Option<Vec<usize>>,
    /// The first row and the count of rows, by step.
    places: BTreeMap<usize, [usize; 2]>,
}

pub(in crate::io) struct VtkHdfWriter<W> {
    file: Hdf5Writer<W>,
    /// Whether there are several frames. VTK reads a lone one only from a file with no steps.
    has_steps: bool,
    steps: usize,
    /// That of the latest step.
    mesh: Option<(Mesh, Starts)>,
    /// By section and name.
    series: BTreeMap<(&'static str, String), Series>,
    /// The most rows that any array has had in one step.
    most_rows: usize,
}

impl<W: Write + Seek> VtkHdfWriter<W> {
    pub fn new(file: W, frames: usize, is_compressed: bool) -> io::Result<Self> {
        Ok(Self {
            file: Hdf5Writer::new(file, is_compressed)?,
            has_steps: frames > 1,
            steps: 0,
            mesh: None,
            series: BTreeMap::new(),
            most_rows: 1,
        })
    }

    pub fn add(&mut self, frame: &Dataset) -> io::Result<()> {
        let mut fields = fields_with_time(frame);
        if self.has_steps {
            self.file.append(&path("Steps/Values"), Float64, &[], &[frame.time.unwrap_or(f64::NAN)])?;
            fields = frame.fields.iter().map(|(name, field)| (name.as_str(), field.clone())).collect();
        }
        self.add_mesh(frame)?;
        let dims = frame.mesh.dims();
        let cell_data =
            if matches!(frame.mesh, Mesh::Poly { .. }) { CellList::of_poly(frame).1 } else { frame.cell_data.clone() };
        self.add_arrays("PointData", &frame.point_data, dims, dims)?;
        self.add_arrays("CellData", &cell_data, dims.map(|dims| dims.map(cells_along)), dims)?;
        for (name, field) in &fields {
            let array = path(&format!("FieldData/{}", plain(name)));
            let (row, place) = match field {
                Field::Numbers(numbers) => {
                    (Some(Vec::new()), [self.file.append(&array, Float64, &[], numbers)?, numbers.len()])
                }
                Field::Text(text) => (None, [self.file.append_text(&array, text)?, 1]),
            };
            self.note("FieldData", name, row, place);
        }
        self.steps += 1;
        Ok(())
    }

    fn note(&mut self, section: &'static str, name: &str, row: Option<Vec<usize>>, place: [usize; 2]) {
        let series = self.series.entry((section, plain(name))).or_insert(Series { row, places: BTreeMap::new() });
        series.places.insert(self.steps, place);
    }

    /// On a grid, whose `tuples` and `nodes` along each axis are given, a row is a whole frame; otherwise it is a tuple.
    fn add_arrays(
        &mut self,
        section: &'static str,
        arrays: &Arrays,
        tuples: Option<[usize; 3]>,
        nodes: Option<[usize; 3]>,
    ) -> io::Result<()> {
        for array in arrays.iter() {
            let mut row = tuples.zip(nodes).map_or(Vec::new(), |(tuples, nodes)| grid_shape(tuples, nodes));
            row.extend((array.components > 1).then_some(array.components));
            if tuples.is_some() {
                row = self.row_of_grid(row);
            }
            // Whole numbers are stored as doubles, since a later frame may hold NaN.
            let storage = if array.storage == Float32 { Float32 } else { Float64 };
            let first =
                self.file.append(&path(&format!("{section}/{}", plain(&array.name))), storage, &row, &array.values)?;
            self.note(section, &array.name, Some(row), [first, 1]);
        }
        Ok(())
    }

    /// With no steps, a grid's array has no index of time, and its rows are those of its slowest axis.
    fn row_of_grid(&self, shape: Vec<usize>) -> Vec<usize> {
        shape.into_iter().skip(usize::from(!self.has_steps)).collect()
    }

    fn add_mesh(&mut self, frame: &Dataset) -> io::Result<()> {
        let mesh = &frame.mesh;
        let starts = match self.mesh.take() {
            Some((earlier, starts)) if earlier.is_same_as(mesh) => starts,
            Some((earlier, _))
                if type_of(&earlier) != type_of(mesh)
                    || earlier.dims() != mesh.dims()
                    || matches!(mesh, Mesh::Image(_)) =>
            {
                return Err(io::Error::other(
                    "its frames have different grids, which one file cannot hold: write a .pvd",
                ));
            }
            earlier => {
                if earlier.is_none() {
                    self.describe(mesh);
                }
                self.write_mesh(frame)?
            }
        };
        if self.has_steps {
            starts.iter().try_for_each(|(table, row)| self.append_counts(&format!("Steps/{table}"), row).map(drop))?;
        }
        self.most_rows =
            self.most_rows.max(if mesh.dims().is_some() { 1 } else { mesh.point_count().max(mesh.cell_count()) });
        self.mesh = Some((mesh.clone(), starts));
        Ok(())
    }

    fn describe(&mut self, mesh: &Mesh) {
        let mut numbers = |name: &str, storage, numbers: &[f64]| {
            self.file.add_attribute(ROOT, name, Value::Numbers(storage, numbers))
        };
        // Rectilinear and curvilinear grids came with version 2.7.
        let is_recent = matches!(mesh, Mesh::Rectilinear(_) | Mesh::Curvilinear { .. });
        numbers("Version", Int64, &[2.0, if is_recent { 7.0 } else { 2.0 }]);
        match (mesh, mesh.dims()) {
            (Mesh::Image(lattice), _) => {
                numbers("WholeExtent", Int64, lattice.dims().map(|nodes| [0.0, nodes as f64 - 1.0]).as_flattened());
                numbers("Origin", Float64, &lattice.origin().to_array());
                numbers("Spacing", Float64, &lattice.spacing().to_array());
                numbers("Direction", Float64, &UPRIGHT);
            }
            (_, Some(dims)) => numbers("Dimensions", Int64, &dims.map(|nodes| nodes as f64)),
            _ => {}
        }
        self.file.add_attribute(ROOT, "Type", Value::Word(type_of(mesh)));
    }

    fn write_mesh(&mut self, frame: &Dataset) -> io::Result<Starts> {
        match &frame.mesh {
            Mesh::Image(_) => Ok(Vec::new()),
            Mesh::Rectilinear(lattice) => {
                let axis = |(name, nodes): (&str, &Vec<f64>)| {
                    Ok((format!("{name}Offsets"), vec![self.file.append(&path(name), Float64, &[], nodes)?]))
                };
                ["XCoordinates", "YCoordinates", "ZCoordinates"].into_iter().zip(lattice.axes()).map(axis).collect()
            }
            Mesh::Curvilinear { dims: [nx, ny, nz], points } => Ok(vec![(
                "PointOffsets".into(),
                vec![self.file.append(&path("Points"), Float64, &self.row_of_grid(vec![*nz, *ny, *nx, 3]), points)?],
            )]),
            Mesh::Unstructured { points, .. } => {
                let (list, types) = CellList::of_unstructured(&frame.mesh);
                self.file.append(&path("Types"), UInt8, &[], &types)?;
                self.write_part(points, &[""], &[list])
            }
            Mesh::Poly { points, .. } => self.write_part(points, &POLY_GROUPS, &CellList::of_poly(frame).0),
            Mesh::Table { .. } => Err(io::Error::other("it cannot hold a table: write a .csv")),
        }
    }

    fn write_part(&mut self, points: &[f64], groups: &[&str], lists: &[CellList]) -> io::Result<Starts> {
        let part = self.append_counts("NumberOfPoints", &[points.len() / 3])?;
        let first_point = self.file.append(&path("Points"), Float64, &[3], points)?;
        let mut first_cells = Vec::new();
        let mut first_corners = Vec::new();
        for (group, list) in groups.iter().zip(lists) {
            self.append_counts(&format!("{group}NumberOfCells"), &[list.ends.len()])?;
            self.append_counts(&format!("{group}NumberOfConnectivityIds"), &[list.corners.len()])?;
            // Each part has one offset more than it has cells: a zero, which comes first.
            let offsets = [&[0.0], &list.ends[..]].concat();
            first_cells.push(self.file.append(&path(&format!("{group}Offsets")), Int64, &[], &offsets)? - part);
            first_corners.push(self.file.append(&path(&format!("{group}Connectivity")), Int64, &[], &list.corners)?);
        }
        let tables = [
            ("PartOffsets", vec![part]),
            ("NumberOfParts", vec![1]),
            ("PointOffsets", vec![first_point]),
            ("CellOffsets", first_cells),
            ("ConnectivityIdOffsets", first_corners),
        ];
        Ok(tables.map(|(name, row)| (name.into(), row)).into())
    }

    /// Adds one row to a table of counts, and returns its number.
    fn append_counts(&mut self, name: &str, row: &[usize]) -> io::Result<usize> {
        let shape = [row.len()];
        let counts: Vec<f64> = row.iter().map(|&count| count as f64).collect();
        self.file.append(&path(name), Int64, if row.len() == 1 { &[] } else { &shape }, &counts)
    }

    /// Says where each array begins at each step. One that a step lacks is NaN there, or an empty text.
    fn write_offsets(&mut self) -> io::Result<()> {
        for ((section, name), Series { row, places }) in std::mem::take(&mut self.series) {
            let array = path(&format!("{section}/{name}"));
            let rows = if section == "FieldData" { 1 } else { self.most_rows };
            let blank = match row {
                _ if places.len() == self.steps => 0,
                Some(row) => {
                    self.file.append(&array, Float64, &row, &vec![f64::NAN; rows * row.iter().product::<usize>()])?
                }
                None => self.file.append_text(&array, "")?,
            };
            for step in 0..self.steps {
                let [first, count] = places.get(&step).copied().unwrap_or([blank, 1]);
                self.append_counts(&format!("Steps/{section}Offsets/{name}"), &[first])?;
                if section == "FieldData" {
                    self.append_counts(&format!("Steps/FieldDataSizes/{name}"), &[1, count])?;
                }
            }
        }
        self.file.add_attribute(&path("Steps"), "NSteps", Value::Numbers(Int64, &[self.steps as f64]));
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.has_steps {
            self.write_offsets()?;
        }
        self.file.finish()
    }
}

fn path(name: &str) -> String {
    format!("{ROOT}/{name}")
}

/// A slash would start a group.
fn plain(name: &str) -> String {
    if matches!(name, "" | ".") { "unnamed".into() } else { name.replace(['/', '\0'], "_") }
}

/// The lengths along z, y and x. VTK leaves out any axis along which the grid is one node thick.
fn grid_shape(tuples: [usize; 3], nodes: [usize; 3]) -> Vec<usize> {
    (0..3).rev().filter(|&axis| nodes[axis] > 1).map(|axis| tuples[axis]).collect()
}
