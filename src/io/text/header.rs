//! Finds where a table's rows start, and the names above them.

use std::ops::RangeInclusive;

use super::dialect::{DELIMITERS, Dialect, filled_length, is_remark};
use super::number::number;
use super::rows::{Cell, Rows};
use super::{excerpt, line_at, lines, to_string};
use crate::error::{Error, Result};
use crate::io::options::Context;
use crate::io::units::Unit;

/// The lines in which a table must start.
const HEAD_LINES: usize = 500;
/// The rows that tell its dialect and its width.
const SAMPLE_ROWS: usize = 40;
/// A quote that stays open for more bytes than a name has is a stray one.
const LONGEST_LABEL: usize = 120;

pub(in crate::io) struct Table<'a> {
    text: &'a [u8],
    dialect: Dialect,
    /// Where the rows start.
    pub start: usize,
    /// Empty where there is no header.
    pub labels: Vec<String>,
    kinds: Vec<Cell>,
}

impl<'a> Table<'a> {
    pub fn find(text: &'a [u8]) -> Result<Self> {
        let head: Vec<(usize, &[u8])> = unwrapped_lines(text)
            .filter(|(_, line)| line.iter().any(u8::is_ascii_alphanumeric))
            .take(HEAD_LINES)
            .collect();
        let uncommented = head.iter().rev().map(|&(_, line)| line).filter(|line| !is_remark(line));
        let sample: Vec<&[u8]> = uncommented.take(SAMPLE_ROWS).collect();
        let dialect = Dialect::of(&sample, text);
        let is_row = |line: &[u8]| {
            let census = dialect.census(line);
            census.numbers > 1 && 2 * census.numbers >= census.words && !is_remark(line)
        };
        let rows: Vec<Vec<&[u8]>> = sample.iter().filter(|line| is_row(line)).map(|line| dialect.cells(line)).collect();
        let mut widths: Vec<usize> = rows.iter().map(Vec::len).collect();
        widths.sort_unstable();
        let width = *widths.get(widths.len() / 2).ok_or_else(|| no_rows(&head))?;
        let filled = rows.iter().filter(|row| row.len() == width).map(|row| filled_length(row)).max().unwrap_or(width);
        // One word too many is a damaged row, which is reported; more are a title.
        let words = sample.iter().filter(|line| is_row(line)).map(|line| dialect.census(line).words).min().unwrap_or(0);
        let is_full_row = |line: &[u8]| {
            is_row(line)
                && (filled..=width + 1).contains(&dialect.cells(line).len())
                && dialect.census(line).words <= words + 1
        };
        let first = head.iter().position(|(_, line)| is_full_row(line)).ok_or_else(|| no_rows(&head))?;
        let (labels, after) = labels_above(&head[..first], dialect, filled..=width);
        // With no header, damaged first rows are still rows, so that they are reported.
        let is_numeric = |&&(_, line): &&(usize, &[u8])| is_row(line) && dialect.census(line).words == 0;
        let start = head[after.unwrap_or(first - head[..first].iter().rev().take_while(is_numeric).count())].0;
        let holds_words = |column: usize| {
            let mut cells = rows.iter().filter_map(|row| row.get(column)).filter(|cell| !cell.is_empty()).peekable();
            cells.peek().is_some() && cells.all(|cell| [b'.', b','].iter().all(|&mark| number(cell, mark).is_none()))
        };
        let count = if labels.is_empty() { filled } else { labels.len() };
        let kinds = (0..count).map(|column| if holds_words(column) { Cell::Label } else { Cell::Number }).collect();
        Ok(Self { text, dialect, start, labels, kinds })
    }

    /// All that stands above the rows.
    pub fn preamble(&self) -> String {
        to_string(&self.text[..self.start]).into_owned()
    }

    /// The line of the first row.
    pub fn first_line(&self) -> usize {
        line_at(self.text, self.start)
    }

    /// The first word in a column and its line, if the column is one of words.
    pub fn first_word(&self, column: usize) -> Option<(usize, String)> {
        let rows = (self.kinds[column] == Cell::Label).then(|| lines(&self.text[self.start..]))?;
        (self.first_line()..).zip(rows).filter(|(_, (_, row))| !is_remark(row)).find_map(|(line, (_, row))| {
            let cell = *self.dialect.cells(row).get(column)?;
            number(cell, self.dialect.decimal_mark).is_none().then(|| (line, excerpt(&to_string(cell))))
        })
    }

    /// Parses some of the rows, of which the first is on this line.
    pub fn parse(&self, rows: &[u8], line: usize, context: Context) -> Result<Vec<Vec<f64>>> {
        Rows::Held(rows).parse(line, self.dialect, &self.kinds, context)
    }

    /// Parses the rows. `stored` is the whole of the text, if the table was found in its first part only.
    pub fn columns(&self, stored: Option<Rows>, context: Context) -> Result<Vec<Vec<f64>>> {
        let rows = match stored {
            Some(Rows::Stored(path, start, end)) => Rows::Stored(path, start + self.start, end),
            _ => Rows::Held(&self.text[self.start..]),
        };
        rows.parse(self.first_line(), self.dialect, &self.kinds, context)
    }
}

/// Lines, of which those that a quoted cell runs across are one. Spreadsheets save a wrapped name so.
fn unwrapped_lines(text: &[u8]) -> impl Iterator<Item = (usize, &[u8])> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let rest = text.get(next..)?;
        let length = wrapped_length(rest).or_else(|| memchr::memchr(b'\n', rest)).unwrap_or(rest.len());
        let start = next;
        next += length + 1;
        Some((start, &rest[..length]))
    })
}

/// The length of the first line, if it has quotes and each pair of them encloses a whole cell.
fn wrapped_length(text: &[u8]) -> Option<usize> {
    let is_edge = |byte: Option<&u8>| byte.is_none_or(|byte| DELIMITERS.contains(byte) || b"\"\r\n".contains(byte));
    let mut opening = None;
    for at in memchr::memchr2_iter(b'"', b'\n', text) {
        match (text[at], opening) {
            (b'\n', None) => return Some(at),
            (_, Some(start)) if at - start > LONGEST_LABEL => return None,
            (b'\n', Some(_)) => {}
            (_, None) if at == 0 || is_edge(text.get(at - 1)) => opening = Some(at),
            (_, Some(_)) if is_edge(text.get(at + 1)) => opening = None,
            _ => return None,
        }
    }
    None
}

fn no_rows(head: &[(usize, &[u8])]) -> Error {
    Error::file(match head {
        [] => "the file is empty".into(),
        [(_, line)] => format!("the table is empty: no rows of numbers follow '{}'", excerpt(to_string(line).trim())),
        [(_, line), ..] => format!(
            "the format is not known: it has no rows of numbers, and starts with '{}'",
            excerpt(to_string(line).trim())
        ),
    })
}

/// The names of the columns with their units, and the index of the line after them.
fn labels_above(
    above: &[(usize, &[u8])],
    dialect: Dialect,
    widths: RangeInclusive<usize>,
) -> (Vec<String>, Option<usize>) {
    let mut units: Option<(Vec<String>, usize)> = None;
    let mut misfit = None;
    for (index, (_, line)) in above.iter().enumerate().rev().take(SAMPLE_ROWS) {
        let mut labels = split_labels(line, dialect, *widths.start());
        let is_number = |label: &String| number(label.as_bytes(), dialect.decimal_mark).is_some_and(f64::is_finite);
        if labels.len() > 1 && units.is_none() && index > 0 && labels.iter().all(|label| is_unit(label)) {
            units = Some((labels, index));
        } else if labels.iter().filter(|label| !label.is_empty()).count() < 2 || labels.iter().any(is_number) {
            continue;
        } else if widths.contains(&labels.len()) {
            let (units, last) = units.unwrap_or((Vec::new(), index));
            for (label, unit) in labels.iter_mut().zip(units).filter(|(label, _)| !label.ends_with([']', ')'])) {
                match unit.trim_matches(['[', ']']) {
                    "" | "-" => {}
                    unit => *label += &format!(" [{unit}]"),
                }
            }
            return (labels, Some(last + 1));
        } else if ["x", "y"].iter().all(|axis| labels.iter().any(|label| names_axis(label, axis))) {
            // A header that does not fit its rows is kept, so that they are reported and not read by guess.
            misfit = misfit.or(Some((labels, Some(index + 1))));
        }
    }
    misfit.unwrap_or_default()
}

fn names_axis(label: &str, axis: &str) -> bool {
    label.split(|c: char| !c.is_alphanumeric()).next().is_some_and(|word| word.eq_ignore_ascii_case(axis))
}

fn is_unit(word: &str) -> bool {
    matches!(word, "" | "-") || word.starts_with(['[', '(']) || Unit::parse(word).is_some()
}

/// Splits a header, which need not have the rows' delimiter, into `width` names if any way gives that many.
fn split_labels(line: &[u8], dialect: Dialect, width: usize) -> Vec<String> {
    let line = to_string(line);
    let line = line.trim_start_matches(['#', '%', '!', '/']).trim_matches([' ', '\r']);
    let split = |delimiter: u8| -> Vec<String> {
        let cells = Dialect { delimiter, ..dialect }.cells(line.as_bytes());
        let count = filled_length(&cells).max(width.min(cells.len()));
        cells[..count].iter().map(|cell| to_string(cell).trim().replace("\"\"", "\"")).collect()
    };
    let tidy = |parts: Vec<&str>| parts.iter().map(|part| part.trim().to_string()).filter(|p| !p.is_empty()).collect();
    let bracketed = attach(split(b' '), |word| word.starts_with(['[', '(']));
    let own = if dialect.delimiter == b' ' { bracketed.clone() } else { split(dialect.delimiter) };
    if own.len() == width || (dialect.delimiter != b' ' && own.len() > 1) {
        return own;
    }
    let mut ways: Vec<Vec<String>> = DELIMITERS[..4].iter().map(|&delimiter| split(delimiter)).collect();
    ways.extend([bracketed, attach(split(b' '), is_unit)]);
    ways.extend([tidy(line.split("  ").collect()), tidy(line.split_inclusive(']').collect())]);
    ways.into_iter().find(|labels| labels.len() == width).unwrap_or(own)
}

/// Joins each word that is a unit to the name before it.
fn attach(words: Vec<String>, is_unit: impl Fn(&str) -> bool) -> Vec<String> {
    let mut labels: Vec<String> = Vec::new();
    for word in words {
        match labels.last_mut() {
            Some(label) if is_unit(&word) && !label.starts_with(['[', '(']) => *label += &format!(" {word}"),
            _ => labels.push(word),
        }
    }
    labels
}
