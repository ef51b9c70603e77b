//! MATLAB's own container, versions 5 to 7. Version 7.3 is HDF5.
//!
//! It is read here, and not by a library, because those at hand allocate whatever a file claims and panic on damage.

use std::io::Read;
use std::path::Path;
use std::sync::Arc;

use super::stored::{Scalar, cut_short, span};
use crate::error::{Error, Result};
use crate::io::arrays::tree::{Entry, Slabs, Tree, child};
use crate::io::binary::{Compression, Cursor, Number, product};
use crate::io::options::Context;
use crate::io::{source, text};

const HEADER: usize = 128;
/// Structs and cells that lie deeper are left out.
pub(super) const DEEPEST: usize = 16;

/// Types of element.
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
/// Classes of matrix.
const CELL: usize = 1;
const STRUCT: usize = 2;
const CHARACTERS: usize = 4;
const NUMBERS: std::ops::RangeInclusive<usize> = 6..=15;
/// The flag beside the class of a matrix that has an imaginary part.
const COMPLEX: usize = 0x800;

pub(super) fn is_matlab(head: &[u8]) -> bool {
    let mark = head.get(HEADER - 4..HEADER);
    head.starts_with(b"MATLAB 5.0") || matches!(mark, Some(b"\x00\x01IM" | b"\x01\x00MI"))
}

pub(super) fn open(path: &Path, context: Context) -> Result<Tree> {
    let bytes = Arc::new(source::read(path, context)?);
    let is_big_endian = bytes.get(HEADER - 2..HEADER).ok_or_else(cut_short)? == b"MI";
    let mut tree = Tree::new("MATLAB");
    let mut held = bytes.len();
    let mut file = Elements { bytes: &bytes, position: HEADER, end: bytes.len(), is_big_endian };
    while file.position + 8 <= file.end {
        let (kind, variable) = file.next()?;
        if kind == COMPRESSED {
            let size = unpacked_size(variable.contents(), is_big_endian)?;
            held += size;
            context.monitor.check_memory(held as f64, "reading it", "save it with -v7.3, which is read by frame")?;
            let bytes = Arc::new(Compression::Zlib.unpack(variable.contents(), size)?);
            let (_, variable) = Elements { bytes: &bytes, position: 0, end: size, is_big_endian }.next()?;
            variable.add_to(&mut tree, None, 0)?;
        } else if kind == MATRIX {
            variable.add_to(&mut tree, None, 0)?;
        }
    }
    Ok(tree)
}

/// The size of the one element that a compressed one holds, with its tag.
fn unpacked_size(packed: &[u8], is_big_endian: bool) -> Result<usize> {
    let mut tag = [0; 8];
    flate2::bufread::ZlibDecoder::new(packed).read_exact(&mut tag).map_err(|_| cut_short())?;
    Ok(tag.len() + Cursor::new(&tag, is_big_endian).at(4).count(Number::U32)?)
}

/// The path of one of several cells or structs: its number in a list, or else its row and its column.
pub(super) fn cell_path(path: &str, shape: &[usize], index: usize) -> String {
    match shape {
        [rows, others @ ..] if *rows > 1 && product(others.iter().copied()) > 1 => {
            format!("{path}/{}/{}", index % rows + 1, index / rows + 1)
        }
        _ => child(path, index + 1),
    }
}

/// A run of tagged elements, or the contents of one.
#[derive(Clone, Copy)]
struct Elements<'a> {
    bytes: &'a Arc<Vec<u8>>,
    position: usize,
    end: usize,
    is_big_endian: bool,
}

impl Elements<'_> {
    fn contents(&self) -> &[u8] {
        self.bytes.get(self.position..self.end).unwrap_or_default()
    }

    /// The next element's type and contents. A short one has its size in the upper half of its type.
    fn next(&mut self) -> Result<(usize, Self)> {
        let mut cursor = Cursor::new(self.contents(), self.is_big_endian);
        let word = cursor.count(Number::U32)?;
        let size = if word >> 16 == 0 { cursor.count(Number::U32)? } else { word >> 16 };
        let start = self.position + cursor.position;
        cursor.take(size)?;
        let kind = word & 0xffff;
        self.position += if kind == COMPRESSED { cursor.position } else { cursor.position.next_multiple_of(8) };
        Ok((kind, Self { position: start, end: start + size, ..*self }))
    }

    /// The next element's numbers, which MATLAB stores in the smallest type that holds them.
    fn next_numbers(&mut self) -> Result<(Scalar, Self)> {
        let (kind, numbers) = self.next()?;
        let kind = match kind {
            1 => Number::I8,
            2 | 16 => Number::U8,
            3 => Number::I16,
            4 | 17 => Number::U16,
            5 => Number::I32,
            6 | 18 => Number::U32,
            7 => Number::F32,
            9 => Number::F64,
            12 => Number::I64,
            13 => Number::U64,
            _ => return Err(Error::file(format!("the file is damaged: MATLAB has no numbers of type {kind}"))),
        };
        Ok((Scalar::new(kind, self.is_big_endian), numbers))
    }

    fn next_counts(&mut self) -> Result<Vec<usize>> {
        let (scalar, numbers) = self.next_numbers()?;
        Ok(scalar.decode(numbers.contents()).into_iter().map(|count| count as usize).collect())
    }

    /// Adds a matrix, under its own name if it is not part of another. Objects and sparse or complex ones are left out.
    fn add_to(mut self, tree: &mut Tree, path: Option<String>, depth: usize) -> Result<()> {
        if self.contents().is_empty() || depth > DEEPEST {
            return Ok(());
        }
        let flags = self.next_counts()?.first().copied().ok_or_else(cut_short)?;
        let class = flags & 0xff;
        if flags & COMPLEX != 0 || !(NUMBERS.contains(&class) || [CELL, STRUCT, CHARACTERS].contains(&class)) {
            return Ok(());
        }
        let shape = self.next_counts()?;
        let name = self.next()?.1;
        let path = path.unwrap_or_else(|| text::to_string(name.contents()).into());
        let count = product(shape.iter().copied());
        match class {
            _ if count == 0 || path.is_empty() => {}
            CELL => {
                for index in 0..count {
                    self.next()?.1.add_to(tree, Some(cell_path(&path, &shape, index)), depth + 1)?;
                }
            }
            STRUCT => {
                let fields = self.field_names()?;
                for index in (0..count).take_while(|_| !fields.is_empty()) {
                    let own = if count == 1 { path.clone() } else { cell_path(&path, &shape, index) };
                    for field in &fields {
                        self.next()?.1.add_to(tree, Some(child(&own, field)), depth + 1)?;
                    }
                }
            }
            CHARACTERS => tree.add_text(path, self.characters()?),
            _ => tree.add(self.entry(path, shape)?),
        }
        Ok(())
    }

    fn field_names(&mut self) -> Result<Vec<String>> {
        let width = self.next_counts()?.first().copied().unwrap_or(0).max(1);
        let name = |bytes: &[u8]| text::to_string(bytes).split('\0').next().unwrap_or_default().into();
        Ok(self.next()?.1.contents().chunks(width).map(name).collect())
    }

    fn characters(&mut self) -> Result<String> {
        let (scalar, codes) = self.next_numbers()?;
        Ok(match scalar.kind.size() {
            1 => text::to_string(codes.contents()).into(),
            _ => scalar.decode(codes.contents()).into_iter().filter_map(|code| char::from_u32(code as u32)).collect(),
        })
    }

    fn entry(&mut self, path: String, shape: Vec<usize>) -> Result<Entry> {
        let (scalar, numbers) = self.next_numbers()?;
        let size = numbers.contents().len();
        if size != product(shape.iter().copied().chain([scalar.kind.size()])) {
            return Err(cut_short().within(path));
        }
        let bytes = self.bytes.clone();
        let start = numbers.position;
        let slab = size / shape.last().unwrap_or(&1);
        let slabs: Slabs = Box::new(move |range, _| Ok(scalar.decode(&bytes[span(start, range, slab)])));
        let mut entry = Entry::new(path, shape, slabs);
        entry.is_column_major = true;
        Ok(entry)
    }
}
