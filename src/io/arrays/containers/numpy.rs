//! NumPy's `.npy`, and the zip archive of them that is an `.npz`.

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use flate2::read::DeflateDecoder;
use rawzip::{CompressionMethod, ZipArchive};
use serde_json::Value;

use super::stored::{Member, Scalar, cut_short, read_span, span};
use crate::error::Result;
use crate::io::arrays::tree::{Entry, Slabs, Tree};
use crate::io::binary::{Cursor, Number, product};
use crate::io::options::Context;
use crate::io::{source, text};

const FORMAT: &str = "NumPy";
/// The bytes that hold any header.
const HEAD: usize = 1 << 16;

pub(super) fn is_npy(head: &[u8]) -> bool {
    head.starts_with(b"\x93NUMPY")
}

/// A zip archive whose first member is named `.npy`.
pub(super) fn is_npz(head: &[u8]) -> bool {
    let zip = Cursor::new(head, false);
    let name = zip.at(26).count(Number::U16).and_then(|length| zip.at(30).take(length));
    head.starts_with(b"PK\x03\x04") && name.is_ok_and(|name| name.ends_with(b".npy"))
}

pub(super) fn open_npy(path: &Path, context: Context) -> Result<Tree> {
    let mut tree = Tree::new(FORMAT);
    let part = Part { file: path.into(), place: 0..source::size(path)?, deflated: None };
    add(&mut tree, "array", part, context)?;
    Ok(tree)
}

pub(super) fn open_npz(path: &Path, context: Context) -> Result<Tree> {
    let mut tree = Tree::new(FORMAT);
    let mut buffer = vec![0; rawzip::RECOMMENDED_BUFFER_SIZE];
    let file = File::open(path).map_err(source::unreadable)?;
    let archive = ZipArchive::from_file(file, &mut buffer).map_err(|_| cut_short())?;
    let mut members = archive.entries(&mut buffer);
    while let Some(member) = members.next_entry().map_err(|_| cut_short())? {
        let name = text::to_string(member.file_path().as_ref()).into_owned();
        let Some(name) = name.strip_suffix(".npy") else { continue };
        let (start, end) = archive.get_entry(member.wayfinder()).map_err(|_| cut_short())?.compressed_data_range();
        let deflated = (member.compression_method() != CompressionMethod::STORE).then(|| Deflated {
            size: member.uncompressed_size_hint(),
            checksum: member.crc32(),
            unpacked: OnceLock::new(),
        });
        let part = Part { file: path.into(), place: start as usize..end as usize, deflated };
        add(&mut tree, name, part, context).map_err(|fault| fault.within(name))?;
    }
    Ok(tree)
}

/// The part of a file that is one `.npy`.
struct Part {
    file: PathBuf,
    place: Range<usize>,
    deflated: Option<Deflated>,
}

/// A deflated stream cannot be entered in the middle, so it is unpacked once and held.
struct Deflated {
    size: u64,
    checksum: u32,
    unpacked: OnceLock<Vec<u8>>,
}

impl Part {
    fn head(&self) -> Result<Vec<u8>> {
        let bytes = read_span(&self.file, self.place.start..self.place.end.min(self.place.start.saturating_add(HEAD)))?;
        if self.deflated.is_none() {
            return Ok(bytes);
        }
        let mut head = Vec::new();
        // The stream breaks off where the head does; what came before is kept.
        let _ = DeflateDecoder::new(&bytes[..]).take(HEAD as u64).read_to_end(&mut head);
        Ok(head)
    }

    fn read(&self, bytes: Range<usize>, context: Context) -> Result<Vec<u8>> {
        let Some(deflated) = &self.deflated else {
            let is_inside = bytes.end <= self.place.len();
            return if is_inside { read_span(&self.file, span(self.place.start, bytes, 1)) } else { Err(cut_short()) };
        };
        if deflated.unpacked.get().is_none() {
            let remedy = "save it with numpy.savez, which is read by frame";
            context.monitor.check_memory(4.0 * deflated.size as f64, "reading it", remedy)?;
            let packed = read_span(&self.file, self.place.clone())?;
            let mut reader = flate2::CrcReader::new(DeflateDecoder::new(&packed[..]).take(deflated.size));
            let mut unpacked = Vec::new();
            if reader.read_to_end(&mut unpacked).is_err() || reader.crc().sum() != deflated.checksum {
                return Err(cut_short());
            }
            deflated.unpacked.get_or_init(|| unpacked);
        }
        deflated.unpacked.get().and_then(|unpacked| unpacked.get(bytes)).map(Vec::from).ok_or_else(cut_short)
    }
}

fn add(tree: &mut Tree, name: &str, part: Part, context: Context) -> Result<()> {
    let head = part.head()?;
    let mut cursor = Cursor::new(&head, false).at(8);
    let length = cursor.count(if head.get(6) == Some(&1) { Number::U16 } else { Number::U32 })?;
    let header = python_literal(&text::to_string(cursor.take(length)?)).ok_or_else(cut_short)?;
    let start = cursor.position;
    let shape = sizes(&header["shape"]).ok_or_else(cut_short)?;
    let is_column_major = header["fortran_order"] == true;
    let Some(Record { members, size }) = Record::of(&header["descr"]) else {
        context.monitor.note(&format!("'{name}' holds Python objects or an unknown type, and is left out"));
        return Ok(());
    };
    let slowest = if is_column_major { shape.last() } else { shape.first() };
    let slab = product(shape.iter().copied().chain([size])) / slowest.unwrap_or(&1).max(&1);
    let part = Arc::new(part);
    for member in members.into_iter().filter(|member| member.shape.is_empty() || !is_column_major) {
        let path = member.path_in(name);
        let mut shape = shape.clone();
        if shape.is_empty() && !member.shape.is_empty() {
            shape.push(1);
        }
        shape.extend(&member.shape);
        let part = part.clone();
        let slabs: Slabs = Box::new(move |range, context| {
            context.check_memory(product([range.len(), slab]) as f64)?;
            member.decode(&part.read(span(start, range, slab), context)?, size)
        });
        let mut entry = Entry::new(path, shape, slabs);
        entry.is_column_major = is_column_major;
        tree.add(entry);
    }
    Ok(())
}

/// The header is a Python dictionary, which differs from JSON only in spelling.
fn python_literal(header: &str) -> Option<Value> {
    let mut json = String::new();
    let mut rest = header;
    loop {
        let (bare, quoted) = rest.split_at(rest.find(['\'', '"']).unwrap_or(rest.len()));
        let bare = bare.replace([' ', 'L'], "").to_lowercase().replace('(', "[").replace(')', "]");
        json += &bare.replace(",]", "]").replace(",}", "}");
        // A name with a prime, such as u'v', is in double quotes.
        let Some(quote) = quoted.chars().next() else { break };
        let (text, after) = quoted[1..].split_once(quote)?;
        json += &Value::from(text).to_string();
        rest = after;
    }
    serde_json::from_str(&json).ok()
}

fn sizes(list: &Value) -> Option<Vec<usize>> {
    list.as_array()?.iter().map(|size| usize::try_from(size.as_u64()?).ok()).collect()
}

/// One element of an array: its members that are numbers, and its size in bytes.
struct Record {
    members: Vec<Member>,
    size: usize,
}

impl Record {
    /// From a type such as "<f8", or a list of names, types and perhaps shapes.
    fn of(description: &Value) -> Option<Self> {
        if let Some(code) = description.as_str() {
            let letter = code.chars().nth(1)?;
            let count: usize = code.get(2..)?.split('[').next()?.parse().ok()?;
            let scalar = Scalar::of(if letter == 'b' { 'u' } else { letter }, count, code.starts_with('>'));
            let size = product([count, if letter == 'U' { 4 } else { 1 }]);
            return Some(Self { members: scalar.map(Member::plain).into_iter().collect(), size });
        }
        let mut record = Self { members: Vec::new(), size: 0 };
        for field in description.as_array()? {
            let inner = Self::of(&field[1])?;
            let shape = sizes(&field[2]).unwrap_or_default();
            for member in inner.members.iter().filter(|member| shape.is_empty() || member.bytes() == inner.size) {
                record.members.push(Member {
                    name: member.path_in(field[0].as_str()?),
                    scalar: member.scalar,
                    shape: [&shape[..], &member.shape].concat(),
                    offset: record.size.checked_add(member.offset)?,
                });
            }
            record.size = record.size.checked_add(product(shape.into_iter().chain([inner.size])))?;
        }
        Some(record)
    }
}

#[cfg(test)]
mod tests {
    use super::python_literal;

    #[test]
    fn a_header_may_name_a_column_with_primes() {
        let header = r#"{'descr': [('U L', '<f8'), ("u'v'", '<f4')], 'fortran_order': False, 'shape': (64,), }"#;
        let due =
            serde_json::json!({"descr": [["U L", "<f8"], ["u'v'", "<f4"]], "fortran_order": false, "shape": [64]});
        assert_eq!(python_literal(header), Some(due));
    }
}
