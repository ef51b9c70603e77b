//! Parses a table's rows into columns, on all cores.

use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::dialect::{Dialect, filled_length, is_remark};
use super::line_at;
use super::number::{leading, not_a_number, number, with_either_mark};
use crate::error::{Error, Result};
use crate::io::options::Context;
use crate::io::source;

const BLOCK: usize = 1 << 18;

/// What a column's cells hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::io) enum Cell {
    Number,
    /// Words, each of which becomes a whole number of its own, the same in every file.
    Label,
}

enum Fault {
    Word(Vec<u8>),
    Count(usize),
}

/// The text of a table's rows.
#[derive(Clone, Copy)]
pub(in crate::io) enum Rows<'a> {
    Held(&'a [u8]),
    /// The bytes of a file between two places. Reading them twice in blocks is faster than holding them all.
    Stored(&'a Path, usize, usize),
}

/// A run of whole lines.
struct Block {
    bytes: Range<usize>,
    lines_before: usize,
    most_rows: usize,
}

impl<'a> Rows<'a> {
    fn len(self) -> usize {
        match self {
            Self::Held(text) => text.len(),
            Self::Stored(_, start, end) => end - start,
        }
    }

    fn part(self, bytes: Range<usize>, buffer: &'a mut Vec<u8>) -> Result<&'a [u8]> {
        match self {
            Self::Held(text) => Ok(&text[bytes]),
            Self::Stored(path, start, _) => {
                buffer.resize(bytes.len(), 0);
                source::fill(path, start + bytes.start, buffer).map(|()| &buffer[..])
            }
        }
    }

    fn blocks(self, width: usize) -> Result<Vec<Block>> {
        let survey = |buffer: &mut Vec<u8>, index: usize| {
            let start = index * BLOCK;
            let end = self.len().min((index + 1) * BLOCK);
            let text = self.part(start..end, buffer)?;
            let cut = if end == self.len() { Some(end) } else { memchr::memrchr(b'\n', text).map(|at| start + at + 1) };
            Ok(cut.map(|cut| (cut, memchr::memchr_iter(b'\n', text).count())))
        };
        let cuts =
            (0..self.len().div_ceil(BLOCK)).into_par_iter().map_init(Vec::new, survey).collect::<Result<Vec<_>>>()?;
        let mut blocks = Vec::new();
        let mut start = 0;
        let mut lines_before = 0;
        for (end, lines) in cuts.into_iter().flatten() {
            let most_rows = (lines + usize::from(end == self.len())).min((end - start) / width.max(1) + 1);
            blocks.push(Block { bytes: start..end, lines_before, most_rows });
            start = end;
            lines_before += lines;
        }
        Ok(blocks)
    }

    pub fn parse(self, first_line: usize, dialect: Dialect, kinds: &[Cell], context: Context) -> Result<Vec<Vec<f64>>> {
        let blocks = self.blocks(kinds.len())?;
        let total: usize = blocks.iter().map(|block| block.most_rows).sum();
        let longest = blocks.iter().map(|block| block.bytes.len()).max().unwrap_or(0);
        context.check_memory(longest as f64 + 16.0 * total as f64 * kinds.len() as f64)?;
        let mut columns: Vec<Vec<f64>> = kinds.iter().map(|_| vec![0.0; total]).collect();
        let mut rests: Vec<&mut [f64]> = columns.iter_mut().map(Vec::as_mut_slice).collect();
        let share = |block: &Block| rests.iter_mut().filter_map(|rest| rest.split_off_mut(..block.most_rows)).collect();
        let shares: Vec<Vec<&mut [f64]>> = blocks.iter().map(share).collect();
        let parse = |buffer: &mut Vec<u8>, (block, mut share): (&Block, Vec<&mut [f64]>)| {
            context.monitor.check_cancelled()?;
            let text = self.part(block.bytes.clone(), buffer)?;
            let line = |at: usize| first_line + block.lines_before + line_at(text, at) - 1;
            parse_block(text, dialect, kinds, &mut share)
                .map_err(|(at, fault)| explained(fault, line(at), dialect, kinds.len()))
        };
        let counts: Vec<Result<usize>> = blocks.par_iter().zip(shares).map_init(Vec::new, parse).collect();
        // Empty lines and remarks leave gaps between the blocks' rows.
        let mut filled = 0;
        let mut start = 0;
        for (rows, block) in counts.into_iter().zip(&blocks) {
            let rows = rows?;
            if filled < start {
                columns.iter_mut().for_each(|column| column.copy_within(start..start + rows, filled));
            }
            filled += rows;
            start += block.most_rows;
        }
        columns.iter_mut().for_each(|column| column.truncate(filled));
        Ok(columns)
    }
}

fn explained(fault: Fault, line: usize, dialect: Dialect, due: usize) -> Error {
    match fault {
        Fault::Word(word) => not_a_number(line, &word),
        Fault::Count(found) => {
            let hint = match (found > due, dialect.delimiter) {
                (true, b',') => ": if commas also mark decimals, save the file with semicolons or decimal points",
                (true, _) => "",
                (false, _) => ": the line is cut short, or lacks a cell",
            };
            Error::file(format!("line {line} has {found} value(s) where {due} are due{hint}"))
        }
    }
}

/// Fills the columns and returns the count of rows, or the place of the first bad line.
fn parse_block(
    block: &[u8],
    dialect: Dialect,
    kinds: &[Cell],
    columns: &mut [&mut [f64]],
) -> Result<usize, (usize, Fault)> {
    let is_all_numbers = !kinds.contains(&Cell::Label);
    let mut at = 0;
    let mut row = 0;
    while at < block.len() {
        let rest = &block[at..];
        if is_all_numbers && let Some(length) = plain_row(rest, dialect, columns, row) {
            at += length;
            row += 1;
            continue;
        }
        let line = &rest[..memchr::memchr(b'\n', rest).unwrap_or(rest.len())];
        row += usize::from(any_row(line, dialect, kinds, columns, row).map_err(|fault| (at, fault))?);
        at += line.len() + 1;
    }
    Ok(row)
}

/// Reads a line of nothing but plain numbers, and returns its length.
#[inline(always)]
fn plain_row(text: &[u8], dialect: Dialect, columns: &mut [&mut [f64]], row: usize) -> Option<usize> {
    let is_spaced = dialect.delimiter == b' ';
    let is_padding = |byte: &u8| *byte == b' ' || (is_spaced && *byte == b'\t');
    let mut at = 0;
    for (index, column) in columns.iter_mut().enumerate() {
        if index > 0 {
            let next = text.get(at)?;
            if *next != dialect.delimiter && !(is_spaced && is_padding(next)) {
                return None;
            }
            at += 1;
        }
        while text.get(at).is_some_and(is_padding) {
            at += 1;
        }
        let (value, length) = leading(&text[at..], dialect.decimal_mark)?;
        *column.get_mut(row)? = value;
        at += length;
    }
    loop {
        match text.get(at) {
            Some(b'\n') | None => return Some(at + 1),
            Some(&byte) if byte == dialect.delimiter || byte.is_ascii_whitespace() => at += 1,
            Some(_) => return None,
        }
    }
}

/// Reads any line, and says whether it was a row.
#[cold]
fn any_row(
    line: &[u8],
    dialect: Dialect,
    kinds: &[Cell],
    columns: &mut [&mut [f64]],
    row: usize,
) -> Result<bool, Fault> {
    let cells = dialect.cells(line);
    let filled = filled_length(&cells);
    if filled == 0 || is_remark(line) {
        return Ok(false);
    }
    let value = |(&cell, kind): (&&[u8], &Cell)| match kind {
        Cell::Label if !cell.is_empty() => Ok(label_number(cell)),
        _ => number(cell, dialect.decimal_mark)
            .or_else(|| with_either_mark(cell))
            .ok_or_else(|| Fault::Word(cell.into())),
    };
    let values = cells.iter().zip(kinds).map(value).collect::<Result<Vec<f64>, _>>()?;
    if filled > kinds.len() || cells.len() < kinds.len() {
        return Err(Fault::Count(filled));
    }
    columns.iter_mut().zip(values).for_each(|(column, value)| column[row] = value);
    Ok(true)
}

/// The Fowler-Noll-Vo hash, folded to the 52 bits that a number holds exactly.
fn label_number(label: &[u8]) -> f64 {
    let hash =
        label.iter().fold(0xcbf29ce484222325u64, |hash, &byte| (hash ^ u64::from(byte)).wrapping_mul(0x100000001b3));
    ((hash ^ hash >> 52) & ((1 << 52) - 1)) as f64
}
