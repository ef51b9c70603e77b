//! VTKHDF: a dataset or a series of them in one HDF5 file.
//!
//! The arrays of all steps and parts lie end to end along their first index, and the group `Steps` says where each
//! step begins. A file of blocks has a group of the same form for each.

use std::ops::Range;
use std::sync::Arc;

use super::cell_list::{CellList, poly_mesh};
use super::pieces::{self, Extent, Piece, Placement, UPRIGHT};
use super::values::take_time_from_fields;
use crate::data::{Array, Arrays, Dataset, Field, Mesh, cells_along};
use crate::error::{Error, Result};
use crate::io::arrays::tree::{Attribute, Entry, Tree};
use crate::io::binary::{product, whole};
use crate::io::loaded::Loaded;
use crate::io::options::Context;
use crate::io::reshape;
use crate::io::sheet::with_whole_velocity;
use crate::io::text::excerpt;

pub(super) const ROOT: &str = "VTKHDF";
/// The groups of polydata's four lists of cells.
pub(super) const POLY_GROUPS: [&str; 4] = ["Vertices/", "Lines/", "Polygons/", "Strips/"];

pub(in crate::io) struct VtkHdf {
    tree: Tree,
    /// The groups that hold a dataset, each ending in a slash.
    blocks: Vec<String>,
    /// Empty for a file with no steps.
    times: Vec<f64>,
}

impl VtkHdf {
    pub fn is_in(tree: &Tree) -> bool {
        tree.attributes.0.contains_key(&format!("{ROOT}/Version"))
    }

    pub fn new(tree: Tree, context: Context) -> Result<Self> {
        let groups = tree.attributes.0.keys().filter_map(|path| path.strip_suffix("Type"));
        let mut blocks: Vec<String> = groups
            .filter(|group| group.starts_with(ROOT) && group.matches('/').count() == 2)
            .map(String::from)
            .collect();
        if blocks.is_empty() {
            blocks.push(format!("{ROOT}/"));
        }
        let steps = format!("{}Steps/", blocks[0]);
        let mut times = tree.numbers(&format!("{steps}Values"), context)?;
        times.truncate(tree.number(&format!("{steps}NSteps"), context)?.map_or(usize::MAX, |count| count as usize));
        Ok(Self { tree, blocks, times })
    }

    pub fn stamps(&self) -> Vec<Option<f64>> {
        if self.times.is_empty() { vec![None] } else { self.times.iter().copied().map(Some).collect() }
    }

    pub fn load(&self, step: usize, context: Context) -> Result<Loaded> {
        let block = |group: &String| {
            let is_temporal = self.tree.get(&format!("{group}Steps/Values")).is_some();
            Block { tree: &self.tree, group, step: is_temporal.then_some(step), context }.dataset()
        };
        let mut data = reshape::merged(self.blocks.iter().map(block).collect::<Result<_>>()?)?;
        data.time = self.times.get(step).copied().or(data.time);
        Ok(Loaded::new(with_whole_velocity(data).without_hidden_values().without_marks(), ROOT))
    }
}

/// One dataset at one step.
struct Block<'a> {
    tree: &'a Tree,
    group: &'a str,
    step: Option<usize>,
    context: Context<'a>,
}

/// Where the next part begins in one list of cells.
struct CellCursor {
    group: &'static str,
    cell: usize,
    corner: usize,
}

impl Block<'_> {
    fn dataset(&self) -> Result<Dataset> {
        let pieces = match self.tree.attributes.text(&self.path("Type")) {
            kind @ ("ImageData" | "RectilinearGrid" | "StructuredGrid") => vec![self.grid(kind)?],
            "" if !self.attribute("WholeExtent").is_empty() => vec![self.grid("ImageData")?],
            "UnstructuredGrid" | "" => self.parts(&[""])?,
            "PolyData" => self.parts(&POLY_GROUPS)?,
            kind => return Err(Error::file(format!("VTK files of type '{}' are not read here", excerpt(kind)))),
        };
        let mut data = pieces::joined(pieces, self.context)?;
        self.add_fields(&mut data)?;
        Ok(data)
    }

    fn path(&self, name: &str) -> String {
        format!("{}{name}", self.group)
    }

    fn attribute(&self, name: &str) -> &[f64] {
        self.tree.attributes.numbers(&self.path(name))
    }

    fn rows_of(&self, entry: &Entry, rows: Range<usize>) -> Result<Vec<f64>> {
        Ok(entry.slab(rows, self.context)?.into_raw_vec_and_offset().0)
    }

    fn rows(&self, name: &str, first: usize, count: usize) -> Result<Vec<f64>> {
        match self.tree.get(&self.path(name)) {
            _ if count == 0 => Ok(Vec::new()),
            Some(entry) => self.rows_of(entry, first..first.saturating_add(count)),
            None => Err(Error::file(format!("it has no array '{name}'"))),
        }
    }

    fn count(&self, name: &str, part: usize) -> Result<usize> {
        if self.tree.get(&self.path(name)).is_some() { whole(self.rows(name, part, 1)?[0]) } else { Ok(0) }
    }

    /// This step's number in a table of the group `Steps`, if there is that table.
    fn in_step(&self, table: &str, column: usize) -> Result<Option<usize>> {
        let (Some(step), Some(entry)) = (self.step, self.tree.get(&self.path(&format!("Steps/{table}")))) else {
            return Ok(None);
        };
        self.rows_of(entry, step..step + 1)?.get(column).copied().map(whole).transpose()
    }

    fn members(&self, section: &str) -> impl Iterator<Item = (&str, &Entry)> {
        let start = self.path(&format!("{section}/"));
        self.tree.entries.iter().filter_map(move |entry| Some((entry.path.strip_prefix(&start)?, &**entry)))
    }

    /// A step of a grid's array is one value of its first index.
    fn on_grid(&self, entry: &Entry, offsets: &str) -> Result<Vec<f64>> {
        match self.in_step(offsets, 0)?.or(self.step) {
            Some(row) => self.rows_of(entry, row..row.saturating_add(1)),
            None => Ok(entry.whole(self.context)?.into_raw_vec_and_offset().0),
        }
    }

    fn grid(&self, kind: &str) -> Result<Piece> {
        let lacks = |name: &str| Error::file(format!("its {name} is missing or damaged"));
        let ends = match *self.attribute("Dimensions") {
            [nx, ny, nz] => Ok([0.0, nx - 1.0, 0.0, ny - 1.0, 0.0, nz - 1.0]),
            _ => self.attribute("WholeExtent").try_into(),
        };
        let extent = Extent::from(ends.map_err(|_| lacks("extent"))?.map(|end| end as i32));
        let placement = match kind {
            "ImageData" => Placement::Even {
                origin: self.attribute("Origin").try_into().map_err(|_| lacks("Origin"))?,
                spacing: self.attribute("Spacing").try_into().map_err(|_| lacks("Spacing"))?,
                direction: self.attribute("Direction").try_into().unwrap_or(UPRIGHT),
            },
            "RectilinearGrid" => {
                let mut axes = <[Vec<f64>; 3]>::default();
                for (axis, name) in ["XCoordinates", "YCoordinates", "ZCoordinates"].into_iter().enumerate() {
                    let first = self.in_step(&format!("{name}Offsets"), 0)?.unwrap_or(0);
                    axes[axis] = self.rows(name, first, extent.dims[axis])?;
                }
                Placement::Axes(axes)
            }
            _ => {
                let points = self.tree.get(&self.path("Points")).ok_or_else(|| lacks("Points"))?;
                Placement::Points(self.on_grid(points, "PointOffsets")?.into())
            }
        };
        let arrays = |section: &str, dims: [usize; 3]| -> Result<Arrays> {
            let array = |(name, entry): (&str, &Entry)| {
                let values = self.on_grid(entry, &format!("{section}Offsets/{name}"))?;
                Ok(Array::new(name, values.len() / product(dims).max(1), values))
            };
            self.members(section).map(array).collect()
        };
        let mut data = Dataset::table([]);
        data.point_data = arrays("PointData", extent.dims)?;
        data.cell_data = arrays("CellData", extent.dims.map(cells_along))?;
        Ok(Piece { grid: Some((extent, placement)), data })
    }

    /// The parts of an unstructured mesh, which has one list of cells, or of polydata, which has four.
    fn parts(&self, groups: &[&'static str]) -> Result<Vec<Piece>> {
        let all_parts = self.tree.get(&self.path("NumberOfPoints")).map_or(0, |counts| counts.size());
        let steps = self.tree.get(&self.path("Steps/Values")).map_or(1, |times| times.size());
        let parts = self.in_step("NumberOfParts", 0)?.unwrap_or((all_parts / steps).max(1));
        let first_part = self.in_step("PartOffsets", 0)?.unwrap_or(0);
        let first_point = self.in_step("PointOffsets", 0)?.unwrap_or(0);
        let mut cursors = Vec::new();
        for (column, group) in groups.iter().enumerate() {
            let cell = self.in_step("CellOffsets", column)?.unwrap_or(0);
            cursors.push(CellCursor {
                group,
                cell,
                corner: self.in_step("ConnectivityIdOffsets", column)?.unwrap_or(0),
            });
        }
        let first_cell = cursors.iter().map(|cursor| cursor.cell).fold(0, usize::saturating_add);
        let mut pieces: Vec<Piece> = Vec::new();
        let mut points_before = 0;
        let mut cells_before = 0;
        for part in first_part..first_part.saturating_add(parts.min(all_parts)) {
            let count = self.count("NumberOfPoints", part)?;
            let points = self.rows("Points", first_point.saturating_add(points_before), count)?.into();
            let first_type = cursors[0].cell;
            let lists = cursors.iter_mut().map(|cursor| self.cells(cursor, part)).collect::<Result<Vec<_>>>()?;
            let cells = lists.iter().map(|list| list.ends.len()).sum();
            let mut data = Dataset::table([]);
            data.point_data = self.of_part("PointData", first_point, points_before, count)?;
            data.cell_data = self.of_part("CellData", first_cell, cells_before, cells)?;
            data.mesh = match <&[CellList; 4]>::try_from(&lists[..]) {
                Ok(lists) => poly_mesh(points, lists, data.cell_data.iter().len() > 0)?,
                Err(_) => Mesh::Unstructured {
                    points,
                    cells: Arc::new(lists[0].typed(&self.rows("Types", first_type, cells)?)?),
                },
            };
            pieces.push(Piece { grid: None, data });
            points_before += count;
            cells_before += cells;
        }
        Ok(pieces)
    }

    fn cells(&self, cursor: &mut CellCursor, part: usize) -> Result<CellList> {
        let name = |array: &str| format!("{}{array}", cursor.group);
        let cells = self.count(&name("NumberOfCells"), part)?;
        let corners = self.count(&name("NumberOfConnectivityIds"), part)?;
        // Each part has one offset more than it has cells: a zero, which comes first.
        let ends = self.rows(&name("Offsets"), cursor.cell.saturating_add(part + 1), cells)?;
        let list = CellList { corners: self.rows(&name("Connectivity"), cursor.corner, corners)?, ends };
        cursor.cell += cells;
        cursor.corner += corners;
        Ok(list)
    }

    /// A part's arrays. Each may have its own start for the step, in place of the `usual` one.
    fn of_part(&self, section: &str, usual: usize, before: usize, count: usize) -> Result<Arrays> {
        let array = |(name, entry): (&str, &Entry)| {
            let first = self.in_step(&format!("{section}Offsets/{name}"), 0)?.unwrap_or(usual).saturating_add(before);
            let values = self.rows_of(entry, first..first.saturating_add(count))?;
            Ok(Array::new(name, product(entry.shape.iter().skip(1).copied()), values))
        };
        self.members(section).map(array).collect()
    }

    fn add_fields(&self, data: &mut Dataset) -> Result<()> {
        let rows = |name: &str, all: usize| -> Result<Range<usize>> {
            let Some(step) = self.step else { return Ok(0..all) };
            let first = self.in_step(&format!("FieldDataOffsets/{name}"), 0)?.unwrap_or(step);
            let tuples = self.in_step(&format!("FieldDataSizes/{name}"), 1)?.unwrap_or(1);
            Ok(first.min(all)..first.saturating_add(tuples).min(all))
        };
        for (name, entry) in self.members("FieldData") {
            let numbers = self.rows_of(entry, rows(name, entry.shape.first().copied().unwrap_or(1))?)?;
            if !numbers.is_empty() {
                data.fields.insert(name.into(), Field::Numbers(numbers));
            }
        }
        let start = self.path("FieldData/");
        for (path, attribute) in &self.tree.attributes.0 {
            if let (Some(name), Attribute::Text(texts)) = (path.strip_prefix(&start), attribute) {
                let texts: Vec<&str> = texts.split('\0').collect();
                let text = texts[rows(name, texts.len())?].join("\n");
                if !text.is_empty() {
                    data.set_text(name, text);
                }
            }
        }
        take_time_from_fields(data);
        Ok(())
    }
}
