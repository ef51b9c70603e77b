//! The lines and arrays of a legacy VTK file, ASCII or binary.

use super::values::{bits, check_width};
use crate::data::{Array, Field};
use crate::error::{Error, Result};
use crate::io::binary::{Cursor, Number, product};
use crate::io::text::{self, excerpt};

/// A line of keywords.
pub(super) struct Line(Vec<String>);

impl Line {
    pub fn keyword(&self) -> String {
        self.word(0).to_uppercase()
    }

    pub fn word(&self, index: usize) -> &str {
        self.0.get(index).map_or("", String::as_str)
    }

    pub fn number<T: std::str::FromStr>(&self, index: usize) -> Result<T> {
        let fault =
            || Error::file(format!("'{}' lacks a number as its word {}", excerpt(&self.0.join(" ")), index + 1));
        self.word(index).parse().map_err(|_| fault())
    }

    /// The numbers after the keyword.
    pub fn numbers<T: std::str::FromStr + Copy + Default, const N: usize>(&self) -> Result<[T; N]> {
        let mut numbers = [T::default(); N];
        for (index, number) in numbers.iter_mut().enumerate() {
            *number = self.number(index + 1)?;
        }
        Ok(numbers)
    }
}

pub(super) struct Words<'a> {
    bytes: &'a [u8],
    cursor: Cursor<'a>,
    pub is_binary: bool,
    /// Those of the latest array, which its metadata may name.
    components: usize,
}

impl<'a> Words<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, cursor: Cursor::new(bytes, true), is_binary: false, components: 0 }
    }

    pub fn line_number(&self) -> usize {
        text::line_at(self.bytes, self.cursor.position)
    }

    pub fn raw_line(&mut self) -> &'a [u8] {
        let (_, line) = text::lines(self.cursor.rest()).next().unwrap_or_default();
        self.cursor.position += line.len() + 1;
        line.trim_ascii()
    }

    /// The next line that is neither blank nor about the array before it.
    pub fn line(&mut self) -> Option<Line> {
        while !self.cursor.rest().is_empty() {
            match self.raw_line() {
                b"" => {}
                b"METADATA" => self.skip_metadata(),
                line => return Some(Line(text::to_string(line).split_whitespace().map(String::from).collect())),
            }
        }
        None
    }

    /// Metadata end with a blank line, but a component with no name has one too.
    fn skip_metadata(&mut self) {
        loop {
            match self.raw_line() {
                b"" => return,
                b"COMPONENT_NAMES" => (0..self.components).for_each(|_| _ = self.raw_line()),
                _ => {}
            }
        }
    }

    pub fn due_line(&mut self) -> Result<Line> {
        self.line().ok_or_else(|| Error::file("the file is cut short"))
    }

    pub fn is_at(&self, keyword: &str) -> bool {
        text::starts_with_word(self.cursor.rest().trim_ascii_start(), keyword)
    }

    pub fn array(&mut self, name: &str, kind: &str, components: usize, tuples: usize) -> Result<Array> {
        let count = product([components, tuples]);
        let is_bits = kind.eq_ignore_ascii_case("bit");
        let kind = match kind.to_lowercase().as_str() {
            "char" | "signed_char" | "vtktypeint8" => Number::I8,
            "unsigned_char" | "vtktypeuint8" | "bit" => Number::U8,
            "short" | "vtktypeint16" => Number::I16,
            "unsigned_short" | "vtktypeuint16" => Number::U16,
            "int" | "vtkidtype" | "vtktypeint32" => Number::I32,
            "unsigned_int" | "vtktypeuint32" => Number::U32,
            "long" | "vtktypeint64" => Number::I64,
            "unsigned_long" | "vtktypeuint64" => Number::U64,
            "float" => Number::F32,
            "double" => Number::F64,
            other => return Err(Error::file(format!("the type '{}' is unknown", excerpt(other)))),
        };
        let values = if !self.is_binary {
            let (values, length) = text::numbers(self.cursor.rest(), count, || self.line_number())?;
            if values.len() < count {
                return Err(Error::file(format!(
                    "the file is cut short: {count} numbers are due, but {} follow",
                    values.len()
                )));
            }
            self.cursor.position += length;
            values
        } else if is_bits {
            bits(self.cursor.take(count.div_ceil(8))?).take(count).collect()
        } else {
            self.cursor.numbers(kind, count)?
        };
        check_width(components, &values)?;
        self.components = components;
        Ok(Array::new(unescaped(name.as_bytes()), components, values).stored_as(kind.storage()))
    }

    pub fn values(&mut self, kind: &str, count: usize) -> Result<Vec<f64>> {
        Ok(self.array("", kind, 1, count)?.values.to_vec())
    }

    /// Strings are a line each in ASCII. In binary, two bits say how many bytes give the length.
    pub fn strings(&mut self, count: usize) -> Result<Field> {
        let mut strings = Vec::new();
        for _ in 0..count {
            let first = *self.cursor.rest().first().ok_or_else(|| Error::file("the file is cut short"))?;
            strings.push(if self.is_binary {
                let rest = &self.cursor.take([8, 4, 2, 1][usize::from(first >> 6)])?[1..];
                let length = rest.iter().fold(u64::from(first & 63), |length, &byte| length << 8 | u64::from(byte));
                text::to_string(self.cursor.take(length as usize)?).into_owned()
            } else {
                unescaped(self.raw_line())
            });
        }
        Ok(Field::Text(strings.join("\n")))
    }
}

/// Names have "%20" for a space, and so on.
pub(super) fn unescaped(mut name: &[u8]) -> String {
    let mut bytes = Vec::new();
    while let [first, rest @ ..] = name {
        let code =
            rest.get(..2).filter(|_| *first == b'%').and_then(|hex| u8::from_str_radix(&text::to_string(hex), 16).ok());
        bytes.push(code.unwrap_or(*first));
        name = &rest[if code.is_some() { 2 } else { 0 }..];
    }
    text::to_string(&bytes).into_owned()
}
