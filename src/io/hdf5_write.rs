//! Writes an HDF5 file whose arrays grow along their first index, holding only one chunk of each in memory.
//!
//! hdf5-pure, which reads our input, appends only to arrays of one index, and otherwise holds a whole file in memory.
//! So this writes the oldest and plainest form of the HDF5 specification: a superblock of version 0, object headers of
//! version 1 with their links inside them, and chunks in a B-tree of version 1. Chunks go out as they fill; the
//! trees, the headers and last the superblock follow when the file is finished.

use std::collections::{BTreeMap, HashMap};
use std::io::{self, Seek, Write};

use flate2::write::ZlibEncoder;

use super::binary::encode;
use crate::data::Storage;

const UNDEFINED: u64 = u64::MAX;
const SUPERBLOCK: usize = 96;
/// The bytes of a chunk, unless one row is larger. Readers cache a megabyte of each array.
const CHUNK: usize = 1 << 18;
/// The children of a node of a B-tree, as a superblock of version 0 fixes it.
const CHILDREN: usize = 64;
/// The least size of a heap, in which strings are kept.
const SMALLEST_HEAP: usize = 4096;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Element {
    Number(Storage),
    /// A string of any length, by its place in a heap.
    Text,
}

pub(super) enum Value<'a> {
    Numbers(Storage, &'a [f64]),
    Word(&'a str),
}

pub(super) struct Hdf5Writer<W> {
    out: Output<W>,
    is_compressed: bool,
    arrays: BTreeMap<String, Growing>,
    /// The messages of each group's attributes.
    groups: BTreeMap<String, Vec<Message>>,
    /// The heap of each string that has been written.
    heaps: HashMap<String, u64>,
}

impl<W: Write + Seek> Hdf5Writer<W> {
    pub fn new(file: W, is_compressed: bool) -> io::Result<Self> {
        let mut out = Output { file, end: 0 };
        out.put(&[0; SUPERBLOCK])?;
        Ok(Self { out, is_compressed, arrays: BTreeMap::new(), groups: BTreeMap::new(), heaps: HashMap::new() })
    }

    /// Makes a group, and those above it.
    pub fn add_group(&mut self, path: &str) {
        self.groups.entry(path.into()).or_default();
        if !path.is_empty() {
            self.add_group(parent(path));
        }
    }

    pub fn add_attribute(&mut self, group: &str, name: &str, value: Value) {
        self.add_group(group);
        self.groups.entry(group.into()).or_default().push(attribute(name, value));
    }

    /// Adds rows of the shape `row` to an array, which the first call makes. Returns the number of the first.
    pub fn append(&mut self, path: &str, storage: Storage, row: &[usize], values: &[f64]) -> io::Result<usize> {
        let storage = match self.arrays.get(path).map(|array| array.element) {
            Some(Element::Number(first)) => first,
            _ => storage,
        };
        let mut bytes = Vec::new();
        encode(values, storage, false, &mut bytes);
        self.append_bytes(path, Element::Number(storage), row, &bytes)
    }

    pub fn append_text(&mut self, path: &str, text: &str) -> io::Result<usize> {
        if !self.heaps.contains_key(text) {
            self.heaps.insert(text.into(), self.out.put(&heap(text))?);
        }
        let place = Bytes::default().u32(text.len()).u64(self.heaps[text]).u32(1);
        self.append_bytes(path, Element::Text, &[], &place.0)
    }

    fn append_bytes(&mut self, path: &str, element: Element, row: &[usize], bytes: &[u8]) -> io::Result<usize> {
        self.add_group(parent(path));
        let array = self.arrays.entry(path.into()).or_insert_with(|| Growing::new(element, row));
        if array.element != element || array.row != row {
            return Err(io::Error::other(format!("'{path}' changes its type or its shape between frames")));
        }
        let first = array.rows;
        array.rows += bytes.len() / array.row_size();
        array.pending.extend(bytes);
        array.write_full_chunks(&mut self.out, self.is_compressed)?;
        Ok(first)
    }

    pub fn finish(mut self) -> io::Result<()> {
        let mut groups = self.groups;
        for (path, array) in self.arrays {
            let address = array.finish(&mut self.out, self.is_compressed)?;
            groups.entry(parent(&path).into()).or_default().push(link(&path, address));
        }
        // A group sorts before all that it holds, so the last has all its links.
        let mut address = UNDEFINED;
        while let Some((path, messages)) = groups.pop_last() {
            let link_info = Message(2, Bytes::of(&[0, 0]).u64(UNDEFINED).u64(UNDEFINED));
            let group_info = Message(10, Bytes::of(&[0, 0]));
            address = self.out.put(&object_header([link_info, group_info].into_iter().chain(messages)))?;
            if !path.is_empty() {
                groups.entry(parent(&path).into()).or_default().push(link(&path, address));
            }
        }
        self.out.file.rewind()?;
        self.out.file.write_all(&superblock(address, self.out.end))?;
        self.out.file.flush()
    }
}

fn parent(path: &str) -> &str {
    path.rsplit_once('/').map_or("", |(parent, _)| parent)
}

struct Output<W> {
    file: W,
    end: u64,
}

impl<W: Write> Output<W> {
    /// Returns where the bytes begin.
    fn put(&mut self, bytes: &[u8]) -> io::Result<u64> {
        self.file.write_all(bytes)?;
        self.end += bytes.len() as u64;
        Ok(self.end - bytes.len() as u64)
    }
}

/// A chunk, or a node of the tree above some chunks.
#[derive(Clone, Copy)]
struct Child {
    address: u64,
    /// Of its first chunk.
    size: usize,
    first_row: usize,
}

struct Growing {
    element: Element,
    row: Vec<usize>,
    rows: usize,
    rows_in_chunk: usize,
    pending: Vec<u8>,
    chunks: Vec<Child>,
}

impl Growing {
    fn new(element: Element, row: &[usize]) -> Self {
        let mut array =
            Self { element, row: row.into(), rows: 0, rows_in_chunk: 1, pending: Vec::new(), chunks: Vec::new() };
        array.rows_in_chunk = (CHUNK / array.row_size()).max(1);
        array
    }

    fn row_size(&self) -> usize {
        (self.element.size() * self.row.iter().product::<usize>()).max(1)
    }

    fn write_full_chunks(&mut self, out: &mut Output<impl Write>, is_compressed: bool) -> io::Result<()> {
        let size = self.rows_in_chunk * self.row_size();
        if size > i32::MAX as usize {
            return Err(io::Error::other("an array has over 2 GB in one frame: write a .pvd"));
        }
        for chunk in self.pending.chunks_exact(size) {
            let packed = is_compressed.then(|| packed(chunk, self.element.size())).transpose()?;
            let bytes = packed.as_deref().unwrap_or(chunk);
            let first_row = self.chunks.len() * self.rows_in_chunk;
            self.chunks.push(Child { address: out.put(bytes)?, size: bytes.len(), first_row });
        }
        self.pending = self.pending.chunks_exact(size).remainder().into();
        Ok(())
    }

    /// Writes the last chunk, the tree and the header, whose address it returns.
    fn finish(mut self, out: &mut Output<impl Write>, is_compressed: bool) -> io::Result<u64> {
        if self.chunks.is_empty() {
            self.rows_in_chunk = self.rows.max(1);
        }
        self.pending.resize(self.pending.len().next_multiple_of(self.rows_in_chunk * self.row_size()), 0);
        self.write_full_chunks(out, is_compressed)?;
        let tree = self.write_tree(out)?;

        let shape = [&[self.rows], &self.row[..]].concat();
        let chunk = [&[self.rows_in_chunk], &self.row[..], &[self.element.size()]].concat();
        let layout = chunk.iter().fold(Bytes::of(&[3, 2, chunk.len() as u8]).u64(tree), |bytes, &it| bytes.u32(it));
        let no_fill_value = Bytes::of(&[2, 3, 2, 0]);
        let mut messages = vec![Message(1, dataspace(&shape, true)), Message(3, self.element.datatype())];
        messages.extend([Message(5, no_fill_value), Message(8, layout)]);
        if is_compressed {
            let filter = |bytes: Bytes, (id, setting)| bytes.u16(id).u16(0).u16(1).u16(1).u32(setting).padded();
            let shuffle_and_deflate = [(2, self.element.size()), (1, 1)];
            messages.push(Message(11, shuffle_and_deflate.into_iter().fold(Bytes::of(&[1, 2]).padded(), filter)));
        }
        out.put(&object_header(messages))
    }

    /// Writes the B-tree from its leaves up, and returns the address of its root.
    fn write_tree(&self, out: &mut Output<impl Write>) -> io::Result<u64> {
        let key_size = 8 * (self.row.len() + 3);
        let node_size = 24 + CHILDREN * (key_size + 8) + key_size;
        let key = |bytes: Bytes, size: usize, row: usize| bytes.u32(size).u32(0).u64(row as u64).zeros(key_size - 16);
        let mut children = self.chunks.clone();
        for level in (0..).take_while(|_| !self.chunks.is_empty()) {
            let mut nodes = Vec::new();
            for (index, own) in children.chunks(CHILDREN).enumerate() {
                let next = children.get((index + 1) * CHILDREN);
                let left = if index > 0 { out.end - node_size as u64 } else { UNDEFINED };
                let right = next.map_or(UNDEFINED, |_| out.end + node_size as u64);
                let start = Bytes::of(b"TREE").bytes(&[1, level]).u16(own.len()).u64(left).u64(right);
                let node = own.iter().fold(start, |bytes, it| key(bytes, it.size, it.first_row).u64(it.address));
                let mut node = key(node, 0, next.map_or(self.chunks.len() * self.rows_in_chunk, |it| it.first_row)).0;
                node.resize(node_size, 0);
                nodes.push(Child { address: out.put(&node)?, ..own[0] });
            }
            if let [root] = nodes[..] {
                return Ok(root.address);
            }
            children = nodes;
        }
        Ok(UNDEFINED)
    }
}

/// The first bytes of all numbers, then the second, and so on, which deflate better than the numbers do.
fn packed(chunk: &[u8], element_size: usize) -> io::Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    for byte in 0..element_size {
        encoder.write_all(&chunk[byte..].iter().step_by(element_size).copied().collect::<Vec<u8>>())?;
    }
    encoder.finish()
}

impl Element {
    fn size(self) -> usize {
        match self {
            Self::Number(Storage::UInt8) => 1,
            Self::Number(Storage::Float32) => 4,
            Self::Number(Storage::Float64 | Storage::Int64) => 8,
            Self::Text => 16,
        }
    }

    /// Its class and flags, its size, and the places of its bits.
    fn datatype(self) -> Bytes {
        let number = |class: [u8; 4]| Bytes::of(&class).u32(self.size()).u16(0).u16(8 * self.size());
        match self {
            Self::Number(Storage::Float64) => number([0x11, 0x20, 63, 0]).bytes(&[52, 11, 0, 52]).u32(1023),
            Self::Number(Storage::Float32) => number([0x11, 0x20, 31, 0]).bytes(&[23, 8, 0, 23]).u32(127),
            Self::Number(Storage::Int64) => number([0x10, 0x08, 0, 0]),
            Self::Number(Storage::UInt8) => number([0x10, 0, 0, 0]),
            Self::Text => {
                Bytes::of(&[0x19, 1, 0, 0]).u32(self.size()).bytes(&Self::Number(Storage::UInt8).datatype().0)
            }
        }
    }
}

/// A part of an object's header, by the number of its type.
struct Message(usize, Bytes);

fn object_header(messages: impl IntoIterator<Item = Message>) -> Vec<u8> {
    let mut count = 0;
    let mut body = Bytes::default();
    for Message(kind, contents) in messages {
        let contents = contents.padded().0;
        body = body.u16(kind).u16(contents.len()).zeros(4).bytes(&contents);
        count += 1;
    }
    Bytes::of(&[1, 0]).u16(count).u32(1).u32(body.0.len()).padded().bytes(&body.0).0
}

/// A hard link, with a name in UTF-8.
fn link(path: &str, address: u64) -> Message {
    let name = path.rsplit('/').next().unwrap_or_default();
    Message(6, Bytes::of(&[1, 0x11, 1]).u16(name.len()).bytes(name.as_bytes()).u64(address))
}

fn dataspace(shape: &[usize], may_grow: bool) -> Bytes {
    let lengths = || shape.iter().map(|&length| length as u64);
    let limits = [UNDEFINED].into_iter().chain(lengths().skip(1)).filter(|_| may_grow);
    lengths().chain(limits).fold(Bytes::of(&[1, shape.len() as u8, may_grow.into()]).padded(), Bytes::u64)
}

fn attribute(name: &str, value: Value) -> Message {
    let mut contents = Vec::new();
    let (datatype, dataspace) = match value {
        Value::Numbers(storage, numbers) => {
            encode(numbers, storage, false, &mut contents);
            let shape = [numbers.len()];
            (Element::Number(storage).datatype(), dataspace(if numbers.len() == 1 { &[] } else { &shape }, false))
        }
        Value::Word(word) => {
            contents.extend(word.bytes());
            (Bytes::of(&[0x13, 1, 0, 0]).u32(word.len()), dataspace(&[], false))
        }
    };
    let parts = [Bytes::of(name.as_bytes()).zeros(1), datatype, dataspace];
    let sizes = parts.iter().fold(Bytes::of(&[1, 0]), |bytes, part| bytes.u16(part.0.len()));
    Message(12, parts.iter().fold(sizes, |bytes, part| bytes.bytes(&part.0).padded()).bytes(&contents))
}

/// A global heap that holds one string, and then its free space.
fn heap(text: &str) -> Vec<u8> {
    let object = Bytes::default().u16(1).padded().u64(text.len() as u64).bytes(text.as_bytes()).padded().0;
    let size = SMALLEST_HEAP.max(32 + object.len());
    let free = size - 16 - object.len();
    Bytes::of(b"GCOL\x01").padded().u64(size as u64).bytes(&object).zeros(8).u64(free as u64).zeros(free - 16).0
}

fn superblock(root: u64, end: u64) -> Vec<u8> {
    let versions_and_sizes = Bytes::of(b"\x89HDF\r\n\x1a\n").bytes(&[0, 0, 0, 0, 0, 8, 8, 0]).u16(4).u16(16).u32(0);
    versions_and_sizes.u64(0).u64(UNDEFINED).u64(end).u64(UNDEFINED).u64(0).u64(root).zeros(24).0
}

/// Little-endian fields, one after another.
#[derive(Default)]
struct Bytes(Vec<u8>);

impl Bytes {
    fn of(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }

    fn bytes(mut self, bytes: &[u8]) -> Self {
        self.0.extend(bytes);
        self
    }

    fn u16(self, value: usize) -> Self {
        self.bytes(&(value as u16).to_le_bytes())
    }

    fn u32(self, value: usize) -> Self {
        self.bytes(&(value as u32).to_le_bytes())
    }

    fn u64(self, value: u64) -> Self {
        self.bytes(&value.to_le_bytes())
    }

    fn zeros(self, count: usize) -> Self {
        self.bytes(&vec![0; count])
    }

    /// Up to a multiple of eight.
    fn padded(self) -> Self {
        let lack = self.0.len().next_multiple_of(8) - self.0.len();
        self.zeros(lack)
    }
}
