//! Numbers as the containers store them: plain, or as a member of a table's records.

use std::ops::Range;
use std::path::Path;

use crate::error::{Error, Result};
use crate::io::binary::{Number, product};
use crate::io::source;

/// The type of one number.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Scalar {
    pub kind: Number,
    /// Whether its sixteen bits are a floating-point number.
    pub is_half: bool,
    pub is_big_endian: bool,
}

impl Scalar {
    pub fn new(kind: Number, is_big_endian: bool) -> Self {
        Self { kind, is_half: false, is_big_endian }
    }

    /// From NumPy's letter, `f`, `i` or `u`, and a size in bytes.
    pub fn of(letter: char, size: usize, is_big_endian: bool) -> Option<Self> {
        let kind = match (letter, size) {
            ('f', 4) => Number::F32,
            ('f', 8) => Number::F64,
            ('i', 1) => Number::I8,
            ('i', 2) => Number::I16,
            ('i', 4) => Number::I32,
            ('i', 8) => Number::I64,
            ('u', 1) => Number::U8,
            ('u' | 'f', 2) => Number::U16,
            ('u', 4) => Number::U32,
            ('u', 8) => Number::U64,
            _ => return None,
        };
        Some(Self { kind, is_half: (letter, size) == ('f', 2), is_big_endian })
    }

    pub fn decode(self, bytes: &[u8]) -> Vec<f64> {
        let numbers = self.kind.decode(bytes, self.is_big_endian);
        if self.is_half { numbers.into_iter().map(|bits| half(bits as u16)).collect() } else { numbers }
    }
}

/// IEEE 754's binary16: a sign, five bits of exponent and ten of fraction.
fn half(bits: u16) -> f64 {
    let fraction = f64::from(bits & 0x3ff) / 1024.0;
    let size = match i32::from(bits >> 10 & 0x1f) {
        0 => fraction * 2f64.powi(-14),
        31 if fraction == 0.0 => f64::INFINITY,
        31 => f64::NAN,
        exponent => (1.0 + fraction) * 2f64.powi(exponent - 15),
    };
    if bits >> 15 == 1 { -size } else { size }
}

/// The numbers of one name in every record of a table. A plain array has one member, with no name.
#[derive(Clone)]
pub(super) struct Member {
    pub name: String,
    pub scalar: Scalar,
    /// Its own, within a record.
    pub shape: Vec<usize>,
    pub offset: usize,
}

impl Member {
    pub fn plain(scalar: Scalar) -> Self {
        Self { name: String::new(), scalar, shape: Vec::new(), offset: 0 }
    }

    pub fn bytes(&self) -> usize {
        product(self.shape.iter().copied().chain([self.scalar.kind.size()]))
    }

    pub fn path_in(&self, table: &str) -> String {
        let parts: Vec<&str> = [table, &self.name].into_iter().filter(|part| !part.is_empty()).collect();
        parts.join("/")
    }

    pub fn decode(&self, records: &[u8], record_size: usize) -> Result<Vec<f64>> {
        let place = self.offset..self.offset.saturating_add(self.bytes());
        if place.is_empty() || place.end > record_size {
            return Err(Error::file("its type is damaged"));
        }
        if place.len() == record_size {
            return Ok(self.scalar.decode(records));
        }
        let own: Vec<&[u8]> = records.chunks_exact(record_size).map(|record| &record[place.clone()]).collect();
        Ok(self.scalar.decode(&own.concat()))
    }
}

/// The bytes of a range of slabs, of `size` bytes each, in an array that begins at `start`.
pub(super) fn span(start: usize, slabs: Range<usize>, size: usize) -> Range<usize> {
    let at = |slab: usize| start.saturating_add(slab.saturating_mul(size));
    at(slabs.start)..at(slabs.end)
}

pub(super) fn cut_short() -> Error {
    Error::file("the file is cut short or damaged")
}

pub(super) fn read_span(path: &Path, span: Range<usize>) -> Result<Vec<u8>> {
    if span.end > source::size(path)? { Err(cut_short()) } else { source::read_range(path, span) }
}
