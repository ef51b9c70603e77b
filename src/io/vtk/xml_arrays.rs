//! Decodes VTK XML's arrays: ASCII, inline or appended, raw or base64, plain or compressed.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::general_purpose::PAD_INDIFFERENT;
use rayon::prelude::*;

use super::values::{bits, check_width, text_field};
use super::xml_tree::Element;
use crate::data::{Array, Field};
use crate::error::{Error, Result};
use crate::io::binary::{Compression, Cursor, Number, product, whole};
use crate::io::options::Context;
use crate::io::text::{self, excerpt};

/// The attribute of a field whose bytes are text.
pub(super) const TEXT_MARK: &str = "Text";

pub(super) fn base64_engine() -> impl Engine {
    #[cfg(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon")))]
    return base64::engine::Simd::standard(PAD_INDIFFERENT);
    #[cfg(not(any(target_arch = "x86_64", all(target_arch = "aarch64", target_feature = "neon"))))]
    return base64::engine::GeneralPurpose::new(&base64::alphabet::STANDARD, PAD_INDIFFERENT);
}

pub(super) struct Decoder<'a> {
    document: &'a [u8],
    appended: &'a [u8],
    /// Where each appended array starts, if they are in base64, which does not mark their ends.
    encoded_offsets: Option<Vec<usize>>,
    header: Number,
    is_big_endian: bool,
    compression: Option<Compression>,
    context: Context<'a>,
}

impl<'a> Decoder<'a> {
    pub fn new(root: &Element, document: &'a [u8], appended: &'a [u8], context: Context<'a>) -> Result<Self> {
        let compression = match root.get("compressor") {
            None | Some("") => None,
            Some("vtkZLibDataCompressor") => Some(Compression::Zlib),
            Some("vtkLZ4DataCompressor") => Some(Compression::Lz4),
            Some("vtkLZMADataCompressor") => Some(Compression::Xz),
            Some(other) => return Err(Error::file(format!("the compressor '{}' is unknown", excerpt(other)))),
        };
        let is_encoded = root.all("AppendedData").any(|data| data.get("encoding") != Some("raw"));
        Ok(Self {
            document,
            appended,
            encoded_offsets: is_encoded.then(|| offsets(root)),
            header: if root.get("header_type") == Some("UInt64") { Number::U64 } else { Number::U32 },
            is_big_endian: root.get("byte_order") == Some("BigEndian"),
            compression,
            context,
        })
    }

    /// An array of numbers, with this many tuples if that is known.
    pub fn array(&self, element: &Element, tuples: Option<usize>) -> Result<Array> {
        let name = element.get("Name").unwrap_or("unnamed");
        let read = || {
            let components =
                element.count("NumberOfComponents").or_else(|fault| match element.get("NumberOfComponents") {
                    Some("") => Ok(None),
                    _ => Err(fault),
                })?;
            let components = components.unwrap_or(1).max(1);
            let due = tuples.map(|tuples| product([tuples, components]));
            let (kind, mut values) = self.numbers(element, due)?;
            check_width(components, &values)?;
            match due {
                Some(due) if values.len() < due || (values.len() > due && element.get("type") != Some("Bit")) => {
                    return Err(Error::file(format!("it has {} numbers where {due} are due", values.len())));
                }
                Some(due) => values.truncate(due),
                None => {}
            }
            Ok(Array::new(name, components, values).stored_as(kind.storage()))
        };
        read().map_err(|fault| fault.within(format!("array '{}'", excerpt(name))))
    }

    pub fn field(&self, element: &Element) -> Result<Field> {
        if !is_text(element) && element.get(TEXT_MARK).is_none() {
            return Ok(Field::Numbers(self.array(element, None)?.values.to_vec()));
        }
        Ok(text_field(&self.numbers(element, None)?.1))
    }

    fn numbers(&self, element: &Element, due: Option<usize>) -> Result<(Number, Vec<f64>)> {
        let kind = match element.get("type").unwrap_or_default() {
            "Int8" | "Char" => Number::I8,
            "UInt8" | "String" | "Bit" => Number::U8,
            "Int16" => Number::I16,
            "UInt16" => Number::U16,
            "Int32" => Number::I32,
            "UInt32" => Number::U32,
            "Int64" => Number::I64,
            "UInt64" => Number::U64,
            "Float32" => Number::F32,
            "Float64" => Number::F64,
            other => return Err(Error::file(format!("the type '{}' is unknown", excerpt(other)))),
        };
        let stored = match element.get("format") {
            Some("binary") => Cow::Owned(from_base64(element.text.as_bytes())?),
            Some("appended") => self.appended_at(element.count("offset")?.unwrap_or(0))?,
            _ => {
                let first_line = || text::line_at(self.document, element.position);
                return Ok((kind, text::numbers(element.text.as_bytes(), usize::MAX, first_line)?.0));
            }
        };
        let bytes = self.unpacked(&stored, kind, due)?;
        if element.get("type") == Some("Bit") {
            return Ok((kind, bits(&bytes).collect()));
        }
        Ok((kind, kind.decode(&bytes, self.is_big_endian)))
    }

    fn appended_at(&self, offset: usize) -> Result<Cow<'a, [u8]>> {
        let rest = self.appended.get(offset..).ok_or_else(|| Error::file("the appended data are cut short"))?;
        let Some(offsets) = &self.encoded_offsets else { return Ok(rest.into()) };
        let next = offsets.iter().filter(|&&other| other > offset).min();
        let end = next.map(|next| next - offset).or_else(|| memchr::memchr(b'<', rest));
        Ok(from_base64(&rest[..end.unwrap_or(usize::MAX).min(rest.len())])?.into())
    }

    fn unpacked<'b>(&self, stored: &'b [u8], kind: Number, due: Option<usize>) -> Result<Cow<'b, [u8]>> {
        if stored.is_empty() {
            return Ok(stored.into());
        }
        let mut cursor = Cursor::new(stored, self.is_big_endian);
        let first = cursor.count(self.header)?;
        let Some(compression) = self.compression else { return Ok(cursor.take(first)?.into()) };
        let full = cursor.count(self.header)?;
        let last = cursor.count(self.header)?;
        let mut blocks = Vec::new();
        for (index, length) in cursor.numbers(self.header, first)?.into_iter().enumerate() {
            blocks.push((cursor.take(whole(length)?)?, if index + 1 == first && last > 0 { last } else { full }));
        }
        let size: f64 = blocks.iter().map(|&(_, size)| size as f64).sum();
        if let Some(due) = due.filter(|&due| size > due as f64 * kind.size() as f64) {
            return Err(Error::file(format!("its blocks claim {size} bytes, where {due} numbers are due")));
        }
        self.context.check_memory(size * (1.0 + 8.0 / kind.size() as f64))?;
        let blocks = blocks.par_iter().map(|&(packed, size)| compression.unpack(packed, size));
        Ok(blocks.collect::<Result<Vec<_>>>()?.concat().into())
    }
}

pub(super) fn is_text(element: &Element) -> bool {
    element.get("type") == Some("String")
}

fn offsets(element: &Element) -> Vec<usize> {
    element.count("offset").ok().flatten().into_iter().chain(element.children.iter().flat_map(offsets)).collect()
}

/// Decodes base64 that may be wrapped, and may be several padded runs end to end.
fn from_base64(text: &[u8]) -> Result<Vec<u8>> {
    let unwrapped = || text.iter().copied().filter(|byte| !byte.is_ascii_whitespace()).collect::<Vec<u8>>();
    let bytes = runs_from_base64(text.trim_ascii()).or_else(|_| runs_from_base64(&unwrapped()));
    bytes.map_err(|cause| Error::file(format!("its base64 text is cut short or damaged ({cause})")))
}

fn runs_from_base64(text: &[u8]) -> Result<Vec<u8>, base64::DecodeError> {
    let engine = base64_engine();
    let mut bytes = Vec::new();
    let mut start = 0;
    for end in memchr::memchr_iter(b'=', text).chain([text.len()]) {
        engine.decode_vec(&text[start..end], &mut bytes)?;
        start = end + 1;
    }
    Ok(bytes)
}
