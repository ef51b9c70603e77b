//! Reads legacy VTK, up to version 5.1.

use std::sync::Arc;

use super::cell_list::{CellList, poly_mesh};
use super::legacy_words::{Line, Words, unescaped};
use super::pieces::{Extent, Piece, Placement, UPRIGHT};
use super::values::{take_time_from_fields, text_field};
use crate::data::{Array, Dataset, Field, Mesh};
use crate::error::{Error, Result};
use crate::io::binary::{product, whole};
use crate::io::loaded::{Clock, Length, Loaded, Units};
use crate::io::options::Context;
use crate::io::sheet::with_whole_velocity;
use crate::io::text::{self, excerpt};

/// Whose arrays are being listed, and how many tuples they have.
#[derive(Clone, Copy)]
enum Owner {
    Dataset,
    Points(usize),
    Cells(usize),
}

struct Reader<'a> {
    words: Words<'a>,
    data: Dataset,
    owner: Owner,
    kind: String,
    extent: Extent,
    origin: [f64; 3],
    spacing: [f64; 3],
    direction: [f64; 9],
    axes: [Vec<f64>; 3],
    points: Vec<f64>,
    /// Polydata's four lists, or an unstructured mesh's one.
    lists: [CellList; 4],
    types: Vec<f64>,
}

pub(in crate::io) fn read(bytes: Vec<u8>, context: Context) -> Result<Loaded> {
    let is_binary =
        text::lines(&bytes).nth(2).is_some_and(|(_, line)| text::starts_with_word(line.trim_ascii(), "BINARY"));
    let bytes = if is_binary { bytes } else { text::decoded(bytes) };
    context.check_memory(5.0 * bytes.len() as f64)?;
    let mut words = Words::new(bytes.trim_ascii_start());
    let _version = words.raw_line();
    let title = text::to_string(words.raw_line()).into_owned();
    words.is_binary = words.due_line()?.keyword() == "BINARY";
    let mut reader = Reader {
        words,
        data: Dataset::table([]),
        owner: Owner::Dataset,
        kind: String::new(),
        extent: Extent { start: [0; 3], dims: [0; 3] },
        origin: [0.0; 3],
        spacing: [1.0; 3],
        direction: UPRIGHT,
        axes: Default::default(),
        points: Vec::new(),
        lists: Default::default(),
        types: Vec::new(),
    };
    while let Some(line) = reader.words.line() {
        reader.section(&line).map_err(|fault| fault.within(excerpt(line.word(0))))?;
    }
    let mut loaded = Loaded::new(with_whole_velocity(reader.into_piece()?.into_dataset(context)?), "VTK legacy");
    add_units_of_pivlab(&title, &mut loaded.units);
    Ok(loaded)
}

/// PIVlab states its units in the title alone, as in "VTK from PIVlab [px/frame]".
fn add_units_of_pivlab(title: &str, units: &mut Units) {
    units.motion = match title.strip_prefix("VTK from PIVlab").map(str::trim) {
        Some("[px/frame]") => (Length::Pixel, Clock::Frame),
        Some("[m/frame]") => (Length::Metre, Clock::Frame),
        Some("[m/s]") => (Length::Metre, Clock::Second),
        _ => return,
    };
    units.position = units.motion.0;
}

impl Reader<'_> {
    fn section(&mut self, line: &Line) -> Result<()> {
        match line.keyword().as_str() {
            "DATASET" => self.kind = line.word(1).to_uppercase(),
            "DIMENSIONS" => self.extent.dims = line.numbers::<u32, 3>()?.map(|nodes| nodes as usize),
            "EXTENT" => self.extent = line.numbers()?.into(),
            "ORIGIN" => self.origin = line.numbers()?,
            "SPACING" | "ASPECT_RATIO" => self.spacing = line.numbers()?,
            "DIRECTION" => self.direction = line.numbers()?,
            "POINTS" => self.points = self.words.array("", line.word(2), 3, line.number(1)?)?.values.to_vec(),
            "X_COORDINATES" => self.axes[0] = self.words.values(line.word(2), line.number(1)?)?,
            "Y_COORDINATES" => self.axes[1] = self.words.values(line.word(2), line.number(1)?)?,
            "Z_COORDINATES" => self.axes[2] = self.words.values(line.word(2), line.number(1)?)?,
            "CELLS" | "VERTICES" => self.lists[0] = self.cell_list(line)?,
            "LINES" => self.lists[1] = self.cell_list(line)?,
            "POLYGONS" => self.lists[2] = self.cell_list(line)?,
            "TRIANGLE_STRIPS" => self.lists[3] = self.cell_list(line)?,
            "CELL_TYPES" => self.types = self.words.values("int", line.number(1)?)?,
            "POINT_DATA" => self.owner = Owner::Points(line.number(1)?),
            "CELL_DATA" => self.owner = Owner::Cells(line.number(1)?),
            "FIELD" => (0..line.number::<usize>(2)?).try_for_each(|_| self.field())?,
            "LOOKUP_TABLE" => drop(self.words.array("", self.colour_type(), 4, line.number(2)?)?),
            _ => self.attribute(line)?,
        }
        Ok(())
    }

    fn colour_type(&self) -> &'static str {
        if self.words.is_binary { "unsigned_char" } else { "float" }
    }

    fn attribute(&mut self, line: &Line) -> Result<()> {
        let (kind, components) = match line.keyword().as_str() {
            "SCALARS" => {
                if self.words.is_at("LOOKUP_TABLE") {
                    self.words.due_line()?;
                }
                (line.word(2), if line.word(3).is_empty() { 1 } else { line.number(3)? })
            }
            "VECTORS" | "NORMALS" => (line.word(2), 3),
            "TENSORS" => (line.word(2), 9),
            "TENSORS6" => (line.word(2), 6),
            "GLOBAL_IDS" | "PEDIGREE_IDS" | "EDGE_FLAGS" => (line.word(2), 1),
            "TEXTURE_COORDINATES" => (line.word(3), line.number(2)?),
            "COLOR_SCALARS" => (self.colour_type(), line.number(2)?),
            _ => return Err(Error::file(format!("line {}: this is no keyword of VTK", self.words.line_number() - 1))),
        };
        let (Owner::Points(tuples) | Owner::Cells(tuples)) = self.owner else {
            return Err(Error::file("POINT_DATA or CELL_DATA must come first"));
        };
        let array = self.words.array(line.word(1), kind, components, tuples)?;
        self.keep(array);
        Ok(())
    }

    fn field(&mut self) -> Result<()> {
        let line = self.words.due_line()?;
        if line.keyword() == "NULL_ARRAY" {
            return Ok(());
        }
        let name = line.word(0);
        let components = line.number(1)?;
        let tuples = line.number(2)?;
        let kind = line.word(3);
        let is_of_dataset = matches!(self.owner, Owner::Dataset);
        let text = match kind {
            "string" | "utf8_string" => self.words.strings(product([components, tuples]))?,
            "char" if is_of_dataset => text_field(&self.words.values(kind, product([components, tuples]))?),
            _ => {
                let array = self.words.array(name, kind, components, tuples)?;
                self.keep(array);
                return Ok(());
            }
        };
        self.data.fields.extend(is_of_dataset.then(|| (unescaped(name.as_bytes()), text)));
        Ok(())
    }

    fn keep(&mut self, array: Array) {
        match self.owner {
            Owner::Dataset => drop(self.data.fields.insert(array.name, Field::Numbers(array.values.to_vec()))),
            Owner::Points(_) => self.data.point_data.set(array),
            Owner::Cells(_) => self.data.cell_data.set(array),
        }
    }

    /// Version 5 lists offsets and corners apart. Before it, each cell is a count and its corners.
    fn cell_list(&mut self, line: &Line) -> Result<CellList> {
        let [first, size] = line.numbers()?;
        if self.words.is_at("OFFSETS") {
            let mut list = |count: usize| self.words.due_line().and_then(|line| self.words.values(line.word(1), count));
            return Ok(CellList { ends: list(first)?.into_iter().skip(1).collect(), corners: list(size)? });
        }
        let numbers = self.words.values("int", size)?;
        let mut list = CellList::default();
        let mut rest = &numbers[..];
        while let [count, after @ ..] = rest {
            let corners;
            (corners, rest) =
                after.split_at_checked(whole(*count)?).ok_or_else(|| Error::file("a cell is cut short"))?;
            list.corners.extend(corners);
            list.ends.push(list.corners.len() as f64);
        }
        Ok(list)
    }

    fn into_piece(self) -> Result<Piece> {
        let Self { mut data, extent, origin, spacing, direction, axes, points, lists, types, .. } = self;
        take_time_from_fields(&mut data);
        let placement = match self.kind.as_str() {
            "STRUCTURED_POINTS" => Some(Placement::Even { origin, spacing, direction }),
            "RECTILINEAR_GRID" => Some(Placement::Axes(axes)),
            "STRUCTURED_GRID" => Some(Placement::Points(points.into())),
            "UNSTRUCTURED_GRID" => {
                data.mesh = Mesh::Unstructured { points: points.into(), cells: Arc::new(lists[0].typed(&types)?) };
                None
            }
            "POLYDATA" => {
                data.mesh = poly_mesh(points.into(), &lists, data.cell_data.iter().len() > 0)?;
                None
            }
            other => {
                return Err(Error::file(format!(
                    "the file is cut short, or its DATASET '{}' is unknown",
                    excerpt(other)
                )));
            }
        };
        Ok(Piece { grid: placement.map(|placement| (extent, placement)), data })
    }
}
