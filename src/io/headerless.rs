//! Tables with no header, told apart by their numbers: OpenLPT, MyPTV, OpenPIV, PIVlab and JPIV.

use std::cmp::Ordering;

use super::loaded::{Clock, Length};
use super::options::Context;
use super::sheet::{Sheet, is_lattice};
use super::text::{self, Dialect, is_whole};
use super::vendors;
use crate::error::{Error, Result};

const OPENLPT: [&str; 5] = ["track_id", "frame", "x", "y", "z"];

/// OpenLPT's one long line of id, frame, x, y and z.
pub(super) fn openlpt_line(text: &[u8]) -> Result<Option<Sheet>> {
    let line = text.trim_ascii();
    if memchr::memchr(b'\n', line).is_some() || !line.first().is_some_and(u8::is_ascii_digit) {
        return Ok(None);
    }
    let dialect = Dialect::of(&[&line[..line.len().min(1000)]], line);
    let mut cells = dialect.cells(line);
    cells.pop_if(|last| last.is_empty());
    if cells.len() < 2 * OPENLPT.len() {
        return Ok(None);
    }
    let mut columns = vec![Vec::new(); OPENLPT.len()];
    for (index, cell) in cells.iter().enumerate() {
        let value = text::number(cell, dialect.decimal_mark).ok_or_else(|| text::not_a_number(1, cell))?;
        columns[index % OPENLPT.len()].push(value);
    }
    if !cells.len().is_multiple_of(OPENLPT.len()) || !is_whole(&columns[0]) || !is_whole(&columns[1]) {
        return Err(Error::file("line 1 is cut short, or is not OpenLPT's groups of id, frame, x, y and z"));
    }
    let mut sheet = Sheet::new("OpenLPT", &OPENLPT, columns);
    sheet.units.is_seldom_si = true;
    Ok(Some(sheet))
}

pub(super) fn recognise(sheet: &mut Sheet, context: Context) -> Result<()> {
    let columns: Vec<&[f64]> = sheet.columns.iter().map(|column| &column.values[..]).collect();
    let width = columns.len();
    let counts_by_one = |column: &[f64]| is_whole(column) && column.windows(2).any(|pair| pair[1] - pair[0] == 1.0);
    match columns[..] {
        [id, x, _, _, _, .., error, frame]
            if is_whole(id) && is_whole(frame) && (!is_whole(error) || (!is_whole(x) && are_tracks(id, frame))) =>
        {
            myptv(sheet, context)
        }
        [id, frame, x, _, z]
            if !is_whole(x)
                && ((counts_by_one(id) && counts_by_one(frame) && !is_mark(z)) || is_planar_openlpt(&columns)) =>
        {
            sheet.set_labels(&OPENLPT);
            sheet.written_in_any_unit_by("OpenLPT");
        }
        [x, y, z, _, _, _] if is_volume(x, y, z) => sheet.set_labels(&["x", "y", "z", "u", "v", "w"]),
        [x, y, _, _, ref further @ ..] if further.len() <= 2 && is_lattice(x, y) => plane(sheet, context),
        _ => {
            return Err(Error::file(format!(
                "the table has {width} columns and no header: add one, or name them, as in --columns=track_id,t,x,y,z"
            )));
        }
    }
    let labels: Vec<&str> = sheet.columns.iter().map(|column| column.label.as_str()).collect();
    context.monitor.note(&format!("with no header, the columns are taken as {}", labels.join(", ")));
    Ok(())
}

fn is_mark(column: &[f64]) -> bool {
    column.iter().all(|mark| [0.0, 1.0, 2.0, 3.0].contains(mark))
}

/// Whether most rows follow one of the same id in the frame before.
fn are_tracks(ids: &[f64], frames: &[f64]) -> bool {
    let follows = |&row: &usize| ids[row] == ids[row - 1] && frames[row] == frames[row - 1] + 1.0;
    is_whole(ids) && is_whole(frames) && 2 * (1..ids.len()).filter(follows).count() >= ids.len()
}

/// Tracks in the plane z = 0, whose last column would pass for marks.
fn is_planar_openlpt(columns: &[&[f64]]) -> bool {
    are_tracks(columns[0], columns[1]) && columns[4].iter().all(|&z| z == 0.0)
}

/// What a column after x, y, u and v holds.
#[derive(Clone, Copy, PartialEq)]
enum Further {
    /// OpenPIV's: zero for a good vector.
    Flags,
    /// PIVlab's: 1 for a good vector, 0 for a masked one and 2 for one that was replaced.
    VectorType,
    /// JPIV's height of the correlation peak, or Insight's code: negative for a bad vector.
    Peak,
    Ratio,
    Unknown,
}

impl Further {
    fn of(column: &[f64], sheet: &Sheet, context: Context) -> Self {
        let known = || column.iter().copied().filter(|value| !value.is_nan());
        if is_mark(column) {
            Self::of_marks(column, sheet, context)
        } else if known().all(|value| value >= 0.0) {
            Self::Ratio
        } else if known().all(|value| value >= 0.0 || value.fract() == 0.0) && known().any(|value| value > 0.0) {
            Self::Peak
        } else {
            Self::Unknown
        }
    }

    /// The bad side is the one whose vectors are blank, or else the smaller.
    fn of_marks(marks: &[f64], sheet: &Sheet, context: Context) -> Self {
        let [x, _, u, v] = [0, 1, 2, 3].map(|index| &sheet.columns[index].values);
        let is_blank = |row: usize| (u[row] == 0.0 && v[row] == 0.0) || (u[row] + v[row]).is_nan();
        let measured = || (0..marks.len()).filter(|&row| !is_blank(row));
        let zeros = measured().filter(|&row| marks[row] == 0.0).count();
        let others = measured().count() - zeros;
        // PIVlab runs y fastest, and OpenPIV x.
        let by_order = if x[0] == x[1] { Self::VectorType } else { Self::Flags };
        let by_count = match zeros.cmp(&others) {
            Ordering::Greater => Self::Flags,
            Ordering::Less => Self::VectorType,
            Ordering::Equal => by_order,
        };
        if by_count != by_order && zeros > 0 && others > 0 {
            let good = if by_count == Self::Flags { 0 } else { 1 };
            context.monitor.warn(&format!(
                "a column with no name marks the vectors, and {good} is taken for a good one, since most have it: if \
                 that is wrong, name the columns, as in --columns=x,y,u,v,valid or x,y,u,v,invalid"
            ));
        }
        by_count
    }
}

/// Vectors on a lattice, with up to two further columns.
fn plane(sheet: &mut Sheet, context: Context) {
    let kinds: Vec<Further> =
        sheet.columns[4..].iter().map(|column| Further::of(&column.values, sheet, context)).collect();
    let mut labels = vec!["x", "y", "u", "v"];
    for kind in &kinds {
        labels.push(match kind {
            Further::Flags if labels.contains(&"flags") => "mask",
            Further::Flags => "flags",
            Further::VectorType => "Vector type",
            Further::Peak => "peak_height",
            Further::Ratio => "signal_to_noise",
            Further::Unknown => "",
        });
        if *kind == Further::Unknown {
            context.monitor.warn(&format!(
                "column {0} has no name, and is not used: if it is the third component, give --columns=x=1,y=2,u=3,v=4,w={0}",
                labels.len()
            ));
        }
    }
    sheet.set_labels(&labels);
    sheet.units.is_seldom_si = true;
    sheet.rules.push(("peakheight", |height| height >= 0.0));
    let is_y_fastest = sheet.columns[0].values[0] == sheet.columns[0].values[1];
    match kinds[..] {
        [] | [Further::Unknown] => {}
        [Further::VectorType] if is_y_fastest => sheet.format = "PIVlab",
        [Further::Peak] => {
            sheet.format = "JPIV";
            vendors::take_whole_positions_as_pixels(sheet);
        }
        _ => vendors::openpiv(sheet),
    }
}

/// Whether a third column is a coordinate: it is constant, or it takes few values at which x and y repeat.
fn is_volume(x: &[f64], y: &[f64], z: &[f64]) -> bool {
    let in_first_plane = |values: &[f64]| -> Vec<f64> {
        values.iter().zip(z).filter(|&(_, height)| *height == z[0]).map(|(value, _)| *value).collect()
    };
    let first_x = in_first_plane(x);
    let first_y = in_first_plane(y);
    is_lattice(&first_x, &first_y) && (first_x.len() == x.len() || !is_lattice(x, y))
}

/// Id, position, then either a blob for each camera and an error, or velocity and acceleration; last the frame.
fn myptv(sheet: &mut Sheet, context: Context) {
    let width = sheet.columns.len();
    let mut labels: Vec<String> = ["track_id", "x", "y", "z"].map(String::from).into();
    if width == 11 && !sheet.columns[4..6].iter().all(|column| is_whole(&column.values)) {
        labels.extend(["u", "v", "w", "ax", "ay", "az"].map(String::from));
    } else {
        labels.extend((1..width - 5).map(|camera| format!("blob_{camera}")).chain(["error".into()]));
    }
    labels.push("frame".into());
    sheet.set_labels(&labels);
    let is_linked: Vec<bool> = sheet.columns[0].values.iter().map(|&id| id >= 0.0).collect();
    sheet.retain_rows(&is_linked);
    if sheet.rows() < is_linked.len() {
        context.monitor.note(&format!("{} unlinked particle(s) are left out", is_linked.len() - sheet.rows()));
    }
    sheet.written_in_any_unit_by("MyPTV");
    sheet.units.motion = (Length::AsPositions, Clock::Frame);
}
