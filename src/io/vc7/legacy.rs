//! The binary `.vec` of DaVis 6.

use super::field::{BufferFormat, Field};
use super::scale::Scale;
use crate::error::{Error, Result};
use crate::io::binary::{Cursor, Number, product};
use crate::io::options::Context;
use crate::io::sheet::Sheet;
use crate::io::text;
use crate::io::units::Unit;

const HEADER: usize = 256;
/// The first word of a file of floating-point numbers.
const FLOATS: u8 = 20;

pub(in crate::io) fn is_legacy(head: &[u8]) -> bool {
    matches!(head, [18..24, 0, ..]) && head.len() >= HEADER
}

pub(in crate::io) fn read_legacy(bytes: &[u8], context: Context) -> Result<Sheet> {
    let file = Cursor::new(bytes, false);
    let size = |at: usize| file.at(at).count(Number::U16);
    let refusal =
        || Error::file("this legacy binary DaVis file is packed or holds no vectors: save it as .vc7 or text");
    let format = BufferFormat::of(size(14)? as f64).ok().filter(|_| bytes[0] == FLOATS).ok_or_else(refusal)?;
    let dims = [size(12)?, size(10)? / format.planes(), 1];
    let field = Field {
        dims,
        format,
        steps: [size(20)?.max(1) as f64; 3],
        planes: file.at(HEADER).numbers(Number::F32, product(dims) * format.planes())?,
        scales: [scale(file.at(54))?, scale(file.at(86))?, Scale::pixels(), scale(file.at(118))?],
        has_validity: false,
    };
    field.into_sheet("DaVis legacy .vec", context.monitor)
}

/// Two numbers, then a name and a unit, in an order that varies.
fn scale(mut cursor: Cursor) -> Result<Scale> {
    let factor = cursor.number(Number::F32)?;
    let offset = cursor.number(Number::F32)?;
    let words = cursor.take(22)?.chunks(11).filter_map(|field| field.split(|&byte| byte == 0).next());
    let mut words = words.map(|word| text::to_string(word).trim_matches(['[', ']']).to_string());
    Ok(Scale { factor, offset, unit: words.find(|word| Unit::parse(word).is_some()).unwrap_or("pixel".into()) })
}
