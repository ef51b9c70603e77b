//! The classic netCDF container, versions 1, 2 and 5. netCDF-4 is HDF5.

use std::path::Path;

use super::cf;
use super::stored::{Scalar, cut_short, read_span, span};
use crate::error::{Error, Result};
use crate::io::arrays::tree::{Attribute, Attributes, Entry, Slabs, Tree};
use crate::io::binary::{Cursor, Number, product};
use crate::io::options::Context;
use crate::io::{source, text};

/// The most bytes that are searched for the header's end.
const LONGEST_HEADER: usize = 1 << 25;

pub(super) fn open(path: &Path, _: Context) -> Result<Tree> {
    let size = source::size(path)?;
    let long = || Header::parse(&source::read_range(path, 0..size.min(LONGEST_HEADER))?);
    let header = Header::parse(&source::head(path)?).or_else(|_| long())?;
    let record_size = header.record_size();
    let mut tree = Tree::new("netCDF");
    for variable in &header.variables {
        let Some(kind) = variable.kind else { continue };
        let scalar = Scalar::new(kind, true);
        let shape = header.shape(variable);
        let start = variable.start;
        let slab = header.slab_size(variable);
        let stride = if header.is_interleaved(variable) { record_size } else { slab };
        let last = shape.first().map_or(0, |length| length.saturating_sub(1));
        if !shape.contains(&0) && span(start, last..last, stride).start.saturating_add(slab) > size {
            return Err(cut_short());
        }
        let file = path.to_owned();
        let slabs: Slabs = Box::new(move |range, _| {
            if stride == slab {
                return Ok(scalar.decode(&read_span(&file, span(start, range, slab))?));
            }
            let record = |index: usize| read_span(&file, span(start + index * stride, 0..1, slab));
            Ok(scalar.decode(&range.map(record).collect::<Result<Vec<_>>>()?.concat()))
        });
        let mut entry = Entry::new(variable.name.clone(), shape, slabs);
        entry.dimensions = variable.dimensions.iter().map(|&index| header.dimensions[index].0.clone()).collect();
        entry.attributes = variable.attributes.clone();
        tree.add(cf::decoded(entry, scalar, true));
    }
    tree.attributes = header.attributes;
    Ok(tree)
}

struct Variable {
    name: String,
    /// Indices of the file's dimensions, the slowest first.
    dimensions: Vec<usize>,
    attributes: Attributes,
    /// None for text.
    kind: Option<Number>,
    start: usize,
}

struct Header {
    /// Their names and lengths.
    dimensions: Vec<(String, usize)>,
    /// The dimension along which variables are interleaved.
    record: Option<usize>,
    attributes: Attributes,
    variables: Vec<Variable>,
}

impl Header {
    fn parse(bytes: &[u8]) -> Result<Self> {
        let file = Cursor::new(bytes, true);
        let version = file.at(3).count(Number::U8)?;
        let mut words = Words { cursor: file.at(4), count: if version == 5 { Number::U64 } else { Number::U32 } };
        let records = words.count()?;
        let mut dimensions = words.list(|words| Ok((words.text()?, words.count()?)))?;
        let record = dimensions.iter().position(|&(_, length)| length == 0);
        record.into_iter().for_each(|record| dimensions[record].1 = records);
        let attributes = words.attributes()?;
        let variables = words.list(|words| {
            let name = words.text()?;
            let own: Vec<usize> = (0..words.count()?).map(|_| words.count()).collect::<Result<_>>()?;
            if own.iter().any(|&dimension| dimension >= dimensions.len()) {
                return Err(Error::file("the netCDF header is damaged: a variable has an unknown dimension"));
            }
            let attributes = words.attributes()?;
            let kind = words.kind()?;
            let _size = words.count()?;
            let start = words.cursor.count(if version == 1 { Number::U32 } else { Number::U64 })?;
            Ok(Variable { name, dimensions: own, attributes, kind, start })
        })?;
        Ok(Self { dimensions, record, attributes, variables })
    }

    fn shape(&self, variable: &Variable) -> Vec<usize> {
        variable.dimensions.iter().map(|&index| self.dimensions[index].1).collect()
    }

    /// The bytes for one value of a variable's first index.
    fn slab_size(&self, variable: &Variable) -> usize {
        product(self.shape(variable).into_iter().skip(1).chain([variable.kind.map_or(1, Number::size)]))
    }

    fn is_interleaved(&self, variable: &Variable) -> bool {
        self.record.is_some() && variable.dimensions.first() == self.record.as_ref()
    }

    /// Slabs in a record are padded to four bytes, unless there is only one.
    fn record_size(&self) -> usize {
        let interleaved = self.variables.iter().filter(|variable| self.is_interleaved(variable));
        match interleaved.map(|variable| self.slab_size(variable)).collect::<Vec<_>>()[..] {
            [only] => only,
            ref all => all.iter().map(|size| size.saturating_add(3) / 4 * 4).fold(0, usize::saturating_add),
        }
    }
}

struct Words<'a> {
    cursor: Cursor<'a>,
    count: Number,
}

impl<'a> Words<'a> {
    fn count(&mut self) -> Result<usize> {
        self.cursor.count(self.count)
    }

    fn padded(&mut self, length: usize) -> Result<&'a [u8]> {
        let bytes = self.cursor.take(length)?;
        self.cursor.position = self.cursor.position.next_multiple_of(4);
        Ok(bytes)
    }

    fn text(&mut self) -> Result<String> {
        let length = self.count()?;
        Ok(text::to_string(self.padded(length)?).trim_end_matches('\0').into())
    }

    fn list<T>(&mut self, mut entry: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let _tag = self.cursor.take(4)?;
        (0..self.count()?).map(|_| entry(self)).collect()
    }

    fn kind(&mut self) -> Result<Option<Number>> {
        use Number::*;
        match self.cursor.count(U32)? {
            1 => Ok(Some(I8)),
            2 => Ok(None),
            code @ 3..12 => Ok(Some([I16, I32, F32, F64, U8, U16, U32, I64, U64][code - 3])),
            code => Err(Error::file(format!("the netCDF header is damaged: there is no type {code}"))),
        }
    }

    fn attributes(&mut self) -> Result<Attributes> {
        let attribute = |words: &mut Self| {
            let name = words.text()?;
            let Some(kind) = words.kind()? else { return Ok((name, Attribute::Text(words.text()?))) };
            let length = words.count()?.saturating_mul(kind.size());
            let numbers = kind.decode(words.padded(length)?, true);
            let is_real = matches!(kind, Number::F32 | Number::F64);
            Ok((name, if is_real { Attribute::Reals(numbers) } else { Attribute::Integers(numbers) }))
        };
        Ok(Attributes(self.list(attribute)?.into_iter().collect()))
    }
}
