//! The `.vc7` of DaVis 7 and later: a header, the planes, attributes, and perhaps further sections.

use super::field::{BufferFormat, Field};
use super::scale::Scale;
use super::sections::{Block, Sections};
use crate::error::{Error, Result};
use crate::io::binary::{Cursor, Number, product};
use crate::io::loaded::Clock;
use crate::io::options::Context;
use crate::io::sheet::{Column, Sheet};
use crate::io::text::{self, loose_number};
use crate::io::units::Unit;

const HEADER: usize = 256;
/// Bits of the header's flags.
const HAS_SECTIONS: i64 = 1;
const HAS_UNEQUAL_STEPS: i64 = 2;

pub(in crate::io) fn is_vc7(head: &[u8]) -> bool {
    let sizes = Cursor::new(head, false).at(8).numbers(Number::I32, 4);
    matches!(head, [0..4, 0, _, 0, _, 0 | 0xff, 0 | 1, 0, ..])
        && sizes.is_ok_and(|sizes| sizes.iter().all(|&n| n > 0.0))
}

struct Header {
    packing: f64,
    format: BufferFormat,
    dims: [usize; 3],
    frames: usize,
    /// Unnamed ones, which follow each frame's vectors in older files.
    scalar_planes: usize,
    steps: [f64; 3],
    has_sections: bool,
}

impl Header {
    fn parse(file: Cursor) -> Result<Self> {
        let word = |at: usize| file.at(at).number(Number::I16);
        let size = |at: usize| file.at(at).count(Number::I32);
        let format = BufferFormat::of(word(4)?)?;
        if word(6)? != 0.0 {
            return Err(Error::file("sparse .vc7 files are not read: export the field from DaVis as text"));
        }
        let flags = word(28)? as i64;
        let steps = if flags & HAS_UNEQUAL_STEPS == 0 { [word(26)?; 3] } else { [word(26)?, word(32)?, word(34)?] };
        Ok(Self {
            packing: word(2)?,
            format,
            dims: [size(8)?, size(12)?, size(16)?],
            frames: size(20)?,
            scalar_planes: file.at(24).count(Number::I16)?,
            steps: steps.map(|step| step.max(1.0)),
            has_sections: flags & HAS_SECTIONS != 0,
        })
    }

    /// The planes of the first frame.
    fn planes(&self, cursor: &mut Cursor, context: Context) -> Result<Vec<f64>> {
        let in_frame = product([product(self.dims), self.format.planes() + self.scalar_planes]);
        let count = product([in_frame, self.frames]);
        Block::next(cursor, self.packing, product([count, 4]))?.numbers(Number::F32, count, in_frame, context)
    }
}

pub(in crate::io) fn read(bytes: &[u8], context: Context) -> Result<Sheet> {
    let header = Header::parse(Cursor::new(bytes, false))?;
    let Header { format, dims, frames, steps, .. } = header;
    if frames > 1 {
        context.monitor.warn(&format!("the file has {frames} frames, and only the first is read"));
    }
    let mut cursor = Cursor::new(bytes, false).at(HEADER);
    let planes = header.planes(&mut cursor, context)?;
    let (scales, attributes) = attributes(cursor)?;

    let sections = if header.has_sections { Sections::at_end_of(bytes)? } else { Sections::default() };
    let mask = sections.mask(product(dims), frames, context)?;
    let scalars = sections.scalars(dims, context).map_err(|fault| fault.within("its scalar fields"))?;
    let (enabled, scalars): (Vec<_>, Vec<_>) = scalars.into_iter().partition(|column| column.key == "isvalid");

    let field = Field { dims, format, steps, planes, scales, has_validity: !enabled.is_empty() };
    let mut sheet = field.into_sheet("DaVis .vc7", context.monitor)?;
    let marks = mask.into_iter().chain(enabled.into_iter().map(|column| column.values));
    let is_valid = marks.reduce(|first, second| first.iter().zip(second).map(|(a, b)| a.min(b)).collect());
    sheet.columns.extend(is_valid.map(|marks| Column::new("isValid", marks)));
    for column in scalars {
        if sheet.column(&column.key).is_none() {
            sheet.columns.push(column);
        }
    }
    sheet.units.pulse_separation = seconds(&attributes, "FrameDt0=").filter(|&time| time > 0.0);
    sheet.time = seconds(&attributes, "AcqTimeSeries0=");
    sheet.units.time = if sheet.time.is_some() { Clock::Second } else { Clock::Unstated };
    Ok(sheet)
}

/// The scales, and the other attributes as "name=value".
fn attributes(mut cursor: Cursor) -> Result<([Scale; 4], Vec<String>)> {
    let mut scales = [(); 4].map(|()| Scale::pixels());
    let mut others = Vec::new();
    loop {
        // A file that ends before its scales fails here, and does not pass for one in pixels.
        let kind = cursor.count(Number::U32)?;
        let length = if cursor.rest().is_empty() { 0 } else { cursor.count(Number::U32)? };
        match kind {
            0 => return Ok((scales, others)),
            1..=4 => scales[kind - 1] = Scale::parse(cursor.take(length)?)?,
            _ => others.push(text::to_string(cursor.take(length)?).into_owned()),
        }
    }
}

fn seconds(attributes: &[String], name: &str) -> Option<f64> {
    let value = attributes.iter().find_map(|attribute| attribute.strip_prefix(name))?;
    let (number, unit) = value.trim_matches([' ', '\0']).split_once(' ')?;
    Some(loose_number(number)? * Unit::parse(unit)?.factor)
}
