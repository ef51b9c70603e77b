//! A wall's surface in STL, ASCII or binary, or in Wavefront OBJ.

use std::collections::HashMap;
use std::sync::Arc;

use super::binary::{Cursor, Number};
use super::text::{self, excerpt, lines, loose_number, starts_with_word};
use super::vtk::poly_kind;
use crate::data::{CellKind, Cells, Dataset, Mesh};
use crate::error::{Error, Result};

const STL_HEADER: usize = 80;
const STL_FACET: usize = 50;

/// Whether a file is exactly as long as its count of facets says. Its first word may well be "solid".
pub(super) fn is_binary_stl(head: &[u8], size: usize) -> bool {
    let facets = Cursor::new(head, false).at(STL_HEADER).count(Number::U32);
    facets.is_ok_and(|facets| facets.saturating_mul(STL_FACET).checked_add(STL_HEADER + 4) == Some(size))
}

pub(super) fn binary_stl(bytes: &[u8]) -> Result<Dataset> {
    let mut cursor = Cursor::new(bytes, false).at(STL_HEADER);
    let count = cursor.count(Number::U32)?;
    let facets = cursor.take(count.saturating_mul(STL_FACET))?.chunks(STL_FACET);
    triangles(facets.flat_map(|facet| Number::F32.decode(&facet[12..48], false)).collect())
}

pub(super) fn ascii_stl(text: &[u8]) -> Result<Dataset> {
    let mut points = Vec::new();
    let mut is_ended = false;
    for (line, words) in worded_lines(text) {
        if starts_with_word(words[0], "vertex") {
            points.extend(point(&words, line)?);
        } else if starts_with_word(words[0], "endfacet") && points.len() % 9 != 0 {
            return Err(Error::file(format!("line {line}: a facet must have three vertices")));
        }
        is_ended = starts_with_word(words[0], "endsolid") || starts_with_word(words[0], "end") && words.len() > 1;
    }
    if !is_ended || points.len() % 9 != 0 {
        return Err(Error::file("the file is cut short: it does not end with 'endsolid'"));
    }
    triangles(points)
}

pub(super) fn is_obj(head: &[u8]) -> bool {
    let is_number = |word: &[u8]| loose_number(&text::to_string(word)).is_some();
    worded_lines(head).take(200).any(|(_, words)| matches!(words[..], [b"v" | b"V", x, _, _, ..] if is_number(x)))
}

pub(super) fn obj(text: &[u8]) -> Result<Dataset> {
    let mut points = Vec::new();
    let mut cells = Cells::default();
    for (line, words) in worded_lines(text) {
        let section = match words[0] {
            b"v" | b"V" => {
                points.extend(point(&words, line)?);
                continue;
            }
            b"l" | b"L" => 1,
            b"f" | b"F" => 2,
            _ => continue,
        };
        // Indices count from one, or back from the latest vertex, and may have those of a texture and a normal.
        let corner = |word: &&[u8]| {
            let word = text::to_string(word);
            let index: Option<isize> = word.split('/').next().and_then(|index| index.parse().ok());
            let corner = index.and_then(|i| {
                if i < 0 { (points.len() / 3).checked_add_signed(i) } else { (i as usize).checked_sub(1) }
            });
            corner.ok_or_else(|| Error::file(format!("line {line}: '{}' names no vertex", excerpt(&word))))
        };
        let corners =
            words[1..].iter().take_while(|word| !word.starts_with(b"#")).map(corner).collect::<Result<Vec<_>>>()?;
        if corners.len() <= section {
            return Err(Error::file(format!("line {line} has too few vertices")));
        }
        cells.push(poly_kind(section, corners.len()), corners);
    }
    surface(points, cells)
}

/// The words of each line that has any, with the line's number.
fn worded_lines(text: &[u8]) -> impl Iterator<Item = (usize, Vec<&[u8]>)> {
    let words =
        lines(text).map(|(_, line)| line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect());
    (1..).zip(words).filter(|(_, words): &(usize, Vec<&[u8]>)| !words.is_empty())
}

fn point(words: &[&[u8]], line: usize) -> Result<Vec<f64>> {
    let words = words.get(1..4).ok_or_else(|| Error::file(format!("line {line}: a vertex needs three coordinates")))?;
    words
        .iter()
        .map(|word| loose_number(&text::to_string(word)).ok_or_else(|| text::not_a_number(line, word)))
        .collect()
}

/// STL repeats each corner for every facet, so those at one place are made one.
fn triangles(points: Vec<f64>) -> Result<Dataset> {
    let mut numbers = HashMap::new();
    let mut distinct = Vec::new();
    let mut cells = Cells::default();
    let mut number = |corner: &[f64; 3]| {
        *numbers.entry(corner.map(|x| (x + 0.0).to_bits())).or_insert_with(|| {
            distinct.extend(corner);
            distinct.len() / 3 - 1
        })
    };
    for facet in points.as_chunks::<3>().0.chunks_exact(3) {
        cells.push(CellKind::TRIANGLE, facet.iter().map(&mut number));
    }
    surface(distinct, cells)
}

fn surface(points: Vec<f64>, cells: Cells) -> Result<Dataset> {
    if cells.is_empty() {
        return Err(Error::file("the surface is empty: it has no faces"));
    }
    if let Some(at) = points.iter().position(|value| !value.is_finite()) {
        return Err(Error::file(format!("vertex {} has a coordinate that is not a number", at / 3 + 1)));
    }
    let data = Dataset::new(Mesh::Poly { points: points.into(), cells: Arc::new(cells) });
    data.validate()?;
    Ok(data)
}
