//! What may follow the vectors of a `.vc7`: its mask, and named scalar fields such as uncertainties.

use super::scale::Scale;
use crate::error::{Error, Result};
use crate::io::binary::{Compression, Cursor, Number, product};
use crate::io::options::Context;
use crate::io::sheet::Column;
use crate::io::text::{self, excerpt};

/// The size of the table of offsets that ends the file.
const TABLE: usize = 256;

/// A block of bytes, which may be compressed.
pub(super) struct Block<'a> {
    compression: Option<Compression>,
    bytes: &'a [u8],
}

impl<'a> Block<'a> {
    /// Passes over a block of a type of packing, which is `size` bytes when unpacked.
    pub fn next(cursor: &mut Cursor<'a>, packing: f64, size: usize) -> Result<Self> {
        let (compression, length) = match packing as i32 {
            0 => (None, size),
            2 => (Some(Compression::Zlib), cursor.count(Number::U32)?),
            20 => (Some(Compression::Lz4), cursor.count(Number::U64)?),
            _ => {
                return Err(Error::file(format!(
                    "packing type {packing} is not read: save it from DaVis uncompressed"
                )));
            }
        };
        Ok(Self { compression, bytes: cursor.take(length)? })
    }

    /// The first `kept` of its `count` numbers.
    pub fn numbers(&self, kind: Number, count: usize, kept: usize, context: Context) -> Result<Vec<f64>> {
        let Some(compression) = self.compression else { return Cursor::new(self.bytes, false).numbers(kind, kept) };
        let size = product([count, kind.size()]);
        context.check_memory(size as f64 + 32.0 * kept as f64)?;
        Cursor::new(&compression.unpack(self.bytes, size)?, false).numbers(kind, kept)
    }
}

/// A part of the file. In a packed one, each block starts with its type of packing.
#[derive(Clone, Copy)]
struct Section<'a> {
    cursor: Cursor<'a>,
    is_packed: bool,
}

impl<'a> Section<'a> {
    fn block(&mut self, size: usize) -> Result<Block<'a>> {
        let packing = if self.is_packed { self.cursor.number(Number::I32)? } else { 0.0 };
        Block::next(&mut self.cursor, packing, size)
    }
}

#[derive(Default)]
pub(super) struct Sections<'a> {
    mask: Option<Section<'a>>,
    scalars: Vec<Section<'a>>,
}

impl<'a> Sections<'a> {
    pub fn at_end_of(bytes: &'a [u8]) -> Result<Self> {
        let file = Cursor::new(bytes, false);
        let offsets = file.at(bytes.len().saturating_sub(TABLE)).numbers(Number::U64, 6)?;
        let at = |place: usize| (offsets[place] > 0.0).then(|| file.at(offsets[place] as usize));
        let plain = |place: usize| at(place).map(|cursor| Section { cursor, is_packed: false });
        let packed = |place: usize| at(place).map(|cursor| Section { cursor, is_packed: true });
        Ok(Self { mask: packed(5).or(plain(2)), scalars: plain(3).into_iter().chain(packed(4)).collect() })
    }

    /// A number for each node of the first frame, which is zero where it is masked.
    pub fn mask(&self, nodes: usize, frames: usize, context: Context) -> Result<Option<Vec<f64>>> {
        let count = product([nodes, frames]);
        let read = |mut section: Section| section.block(count)?.numbers(Number::U8, count, nodes, context);
        self.mask.map(read).transpose().map_err(|fault| fault.within("its mask"))
    }

    /// The first frame of each scalar field. One of them may mark the disabled vectors, so damage is not passed over.
    pub fn scalars(&self, dims: [usize; 3], context: Context) -> Result<Vec<Column>> {
        let mut columns = Vec::new();
        for mut section in self.scalars.iter().copied() {
            for _ in 0..section.cursor.count(Number::I32)? {
                let header = ScalarHeader::next(&mut section.cursor)?;
                let name = excerpt(&header.name);
                if header.kind.is_none() && !section.is_packed {
                    context.monitor.warn(&format!("'{name}' is of no known type: it and later fields are left out"));
                    break;
                }
                let block = section.block(product([header.count, header.kind.map_or(0, Number::size)]))?;
                match header.kind.filter(|_| header.dims == dims) {
                    Some(kind) => {
                        let values = block.numbers(kind, header.count, product(dims), context)?;
                        columns.push(header.scale.column(&header.name, values.into_iter()));
                    }
                    None => {
                        context.monitor.note(&format!("the field '{name}' is of another size or type, and is left out"))
                    }
                }
            }
        }
        Ok(columns)
    }
}

struct ScalarHeader {
    dims: [usize; 3],
    /// Of the numbers in all its frames.
    count: usize,
    kind: Option<Number>,
    name: String,
    scale: Scale,
}

impl ScalarHeader {
    /// Five sizes, a type, a name and five scales, of which the last is that of the values.
    fn next(cursor: &mut Cursor) -> Result<Self> {
        let sizes = (0..5).map(|_| cursor.count(Number::I32)).collect::<Result<Vec<_>>>()?;
        let kind = match cursor.number(Number::I32)? as i32 {
            -2 => Some(Number::U8),
            -3 => Some(Number::F32),
            -4 => Some(Number::U16),
            -5 => Some(Number::F64),
            -21 => Some(Number::I32),
            _ => None,
        };
        let mut texts = Vec::new();
        for _ in 0..6 {
            let length = cursor.count(Number::I32)?;
            texts.push(&cursor.take(length + 1)?[..length]);
        }
        Ok(Self {
            dims: [sizes[0], sizes[1], sizes[2]],
            count: product(sizes),
            kind,
            name: text::to_string(texts[0]).into(),
            scale: Scale::parse(texts[5])?,
        })
    }
}
