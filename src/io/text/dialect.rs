//! How a table's lines split into cells.

use super::number::number;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::io) struct Dialect {
    /// A space stands for any run of white space.
    pub delimiter: u8,
    pub decimal_mark: u8,
}

/// How many of a line's cells are numbers and how many are words. Empty cells are neither.
#[derive(Clone, Copy, Default)]
pub(super) struct Census {
    pub numbers: usize,
    pub words: usize,
}

pub(super) const DELIMITERS: [u8; 5] = *b";\t|, ";

impl Dialect {
    /// The dialect under which most of these lines are numbers. `text` settles the decimal mark if they do not.
    pub fn of(sample: &[&[u8]], text: &[u8]) -> Self {
        let has = |byte: u8| sample.iter().any(|line| line.contains(&byte));
        let mut best = Self { delimiter: b',', decimal_mark: b'.' };
        let mut best_score = 0;
        for delimiter in DELIMITERS.into_iter().filter(|&delimiter| delimiter == b' ' || has(delimiter)) {
            let late_mark = || text[text.len() / 2..].iter().find(|byte| b".,".contains(byte));
            let is_comma_likely = delimiter != b',' && !has(b'.') && late_mark() == Some(&b',');
            for decimal_mark in if is_comma_likely { *b",." } else { *b".," } {
                let dialect = Self { delimiter, decimal_mark };
                let rows = sample.iter().map(|line| dialect.census(line)).filter(|census| census.numbers > 1);
                let score = rows.map(|census| (4 * census.numbers).saturating_sub(3 * census.words)).sum();
                if score > best_score {
                    best = dialect;
                    best_score = score;
                }
            }
        }
        best
    }

    /// A line's cells, without their quotes and the space around them.
    pub fn cells(self, line: &[u8]) -> Vec<&[u8]> {
        let is_spaced = self.delimiter == b' ';
        let splits = |byte: &u8| if is_spaced { byte.is_ascii_whitespace() } else { *byte == self.delimiter };
        let mut cells = Vec::new();
        let mut rest = if is_spaced { line.trim_ascii() } else { line };
        loop {
            let start = rest.iter().position(|byte| splits(byte) || !byte.is_ascii_whitespace()).unwrap_or(rest.len());
            let quoted = start + quoted_length(&rest[start..]);
            let end = quoted + rest[quoted..].iter().position(splits).unwrap_or(rest.len() - quoted);
            cells.push(match rest[..end].trim_ascii() {
                [b'"', inner @ .., b'"'] | [b'\'', inner @ .., b'\''] => inner.trim_ascii(),
                cell => cell,
            });
            match rest.get(end + 1..) {
                Some(after) => rest = if is_spaced { after.trim_ascii_start() } else { after },
                None => return cells,
            }
        }
    }

    /// The cells up to the last that is not empty.
    pub fn filled(self, line: &[u8]) -> usize {
        filled_length(&self.cells(line))
    }

    pub(super) fn census(self, line: &[u8]) -> Census {
        let mut census = Census::default();
        for cell in self.cells(line).into_iter().filter(|cell| !matches!(cell, [] | [b'-'])) {
            *if number(cell, self.decimal_mark).is_some() { &mut census.numbers } else { &mut census.words } += 1;
        }
        census
    }
}

pub(super) fn filled_length(cells: &[&[u8]]) -> usize {
    cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
}

/// The length of the quoted text that a cell starts with, in which a doubled quote stands for one.
fn quoted_length(cell: &[u8]) -> usize {
    let mut length = 0;
    while cell.get(length) == Some(&b'"') {
        match memchr::memchr(b'"', &cell[length + 1..]) {
            Some(inner) => length += inner + 2,
            None => break,
        }
    }
    length
}

/// Whether a line is a remark, or a rule drawn under a header.
pub(super) fn is_remark(line: &[u8]) -> bool {
    let line = line.trim_ascii();
    let is_rule =
        line.windows(3).any(|run| run == b"---" || run == b"===") && !line.iter().any(u8::is_ascii_alphanumeric);
    let bare = line.strip_prefix(b"\"").unwrap_or(line);
    is_rule
        || (matches!(bare, [b'#' | b'%' | b'!' | super::END_OF_FILE, ..] | [b'/', b'/', ..])
            && !bare.starts_with(b"#N/A"))
}
