//! Finds a Tecplot file's zones and reads their headers, without holding their data.

use std::collections::BTreeMap;
use std::io::BufRead;
use std::ops::Range;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::io::source::unreadable;
use crate::io::text::{self, excerpt, loose_number, starts_with_word};

const KEYWORDS: [&str; 9] =
    ["ZONE", "TITLE", "VARIABLES", "FILETYPE", "TEXT", "GEOMETRY", "DATASETAUXDATA", "VARAUXDATA", "CUSTOMLABELS"];

/// The lines in which the variables must be named.
const HEAD_LINES: usize = 200;
/// The bytes above the data in which a program is looked for.
const LONGEST_PREAMBLE: usize = 1 << 16;

pub(super) struct Zone {
    pub variables: Arc<Vec<String>>,
    /// Under names in capitals.
    settings: BTreeMap<String, String>,
    /// For each variable, the earlier zone that holds its values, if this one does not.
    pub lenders: Vec<Option<usize>>,
    pub data: Range<usize>,
    pub first_line: usize,
}

impl Zone {
    pub fn setting(&self, names: &[&str]) -> Option<&str> {
        names.iter().find_map(|&name| self.settings.get(name)).map(String::as_str)
    }

    pub fn count(&self, names: &[&str]) -> Result<Option<usize>> {
        let parse = |word: &str| {
            word.parse().map_err(|_| self.fault(format!("{} must be a count, not '{}'", names[0], excerpt(word))))
        };
        self.setting(names).map(parse).transpose()
    }

    pub fn time(&self) -> Option<f64> {
        loose_number(self.setting(&["SOLUTIONTIME"])?)
    }

    /// Whether it is shown at every time.
    pub fn is_static(&self) -> bool {
        self.time().is_none() || self.setting(&["STRANDID"]) == Some("0")
    }

    pub fn fault(&self, cause: String) -> Error {
        Error::file(format!("the zone above line {}: {cause}", self.first_line))
    }

    /// The variables, counted from zero, in a list such as "1,3-5".
    pub fn listed(&self, list: &str) -> Vec<usize> {
        let ranges = list.split([',', ' ', '[', ']', '(', ')']).filter_map(|word| {
            let (first, last) = word.split_once('-').unwrap_or((word, word));
            Some(first.parse::<usize>().ok()?.checked_sub(1)?..last.parse::<usize>().ok()?.min(self.variables.len()))
        });
        ranges.flatten().collect()
    }
}

pub(super) struct Index {
    /// The text above the first zone's data.
    pub preamble: String,
    pub zones: Vec<Zone>,
    pub bytes: usize,
}

pub(in crate::io) fn is_tecplot(head: &[u8]) -> bool {
    text::lines(head).take(HEAD_LINES).any(|(_, line)| {
        let line = line.trim_ascii_start().to_ascii_uppercase();
        let names_variables = || memchr::memmem::find(&line, b"VARIABLES").is_some() && line.contains(&b'=');
        (line.starts_with(b"TITLE") || line.starts_with(b"VARIABLES")) && names_variables()
    })
}

fn starts_record(line: &[u8]) -> bool {
    let is_keyword = |keyword: &&str| {
        starts_with_word(line, keyword) && line.get(keyword.len()).is_none_or(|next| !next.is_ascii_alphanumeric())
    };
    line.first().is_some_and(u8::is_ascii_alphabetic) && KEYWORDS.iter().any(is_keyword)
}

fn starts_data(line: &[u8]) -> bool {
    let bare = line.strip_prefix(b"\"").filter(|_| !line.iter().any(|c| c.is_ascii_alphabetic() && c | 0x20 != b'e'));
    matches!(bare.unwrap_or(line), [b'0'..=b'9' | b'+' | b'-' | b'.', ..]) || starts_with_word(line, "nan")
}

impl Index {
    pub fn scan(mut file: impl BufRead) -> Result<Self> {
        let mut index = Self { preamble: String::new(), zones: Vec::new(), bytes: 0 };
        let mut parser = Parser::default();
        let mut line = Vec::new();
        let mut header = String::new();
        let mut is_in_data = false;
        for number in 1.. {
            line.clear();
            let length = file.read_until(b'\n', &mut line).map_err(unreadable)?;
            let content = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&line).trim_ascii_start();
            is_in_data &= !starts_record(content);
            let awaits_value = || header.trim_end().ends_with('=');
            if !is_in_data && (length == 0 || (starts_data(content) && !awaits_value())) {
                is_in_data = parser.read(&std::mem::take(&mut header), &mut index.zones, index.bytes, number);
            } else if !is_in_data {
                let content = text::to_string(content);
                if index.zones.is_empty() && index.preamble.len() < LONGEST_PREAMBLE {
                    index.preamble += &content;
                }
                if !content.starts_with('#') && (starts_record(content.as_bytes()) || !header.is_empty()) {
                    header += &content;
                }
            }
            index.bytes += length;
            if let Some(zone) = index.zones.last_mut().filter(|_| is_in_data) {
                zone.data.end = index.bytes;
            }
            if length == 0 {
                break;
            }
        }
        if index.zones.is_empty() {
            Err(Error::file("the file is empty: it has no VARIABLES and no data"))
        } else {
            Ok(index)
        }
    }
}

#[derive(Default)]
struct Parser {
    variables: Arc<Vec<String>>,
}

#[derive(Debug, PartialEq)]
enum Token<'a> {
    Word(&'a str),
    Quoted(&'a str),
    Equals,
}

impl Parser {
    /// Adds the zones that a header declares. Says whether the numbers after it are the last one's.
    fn read(&mut self, header: &str, zones: &mut Vec<Zone>, position: usize, first_line: usize) -> bool {
        let tokens = tokens(header);
        let mut records = records(&tokens);
        let has = |name: &str| records.iter().any(|(keyword, _)| *keyword == name);
        // Numbers may follow the variables with no ZONE, unless they are a drawing's.
        if has("VARIABLES") && !has("ZONE") && !has("GEOMETRY") {
            records.push(("ZONE", &[]));
        }
        let mut owns_data = false;
        for (keyword, rest) in records {
            match keyword {
                "VARIABLES" => self.variables = Arc::new(variable_names(rest)),
                "ZONE" if !self.variables.is_empty() => {
                    let variables = self.variables.clone();
                    let mut zone = Zone {
                        variables,
                        settings: settings(rest),
                        lenders: Vec::new(),
                        data: position..position,
                        first_line,
                    };
                    zone.lenders = lenders(&zone, zones);
                    zones.push(zone);
                    owns_data = true;
                }
                "GEOMETRY" => owns_data = false,
                _ => {}
            }
        }
        owns_data
    }
}

/// Each keyword with the tokens after it. A value, or the name of auxiliary data, may be any word.
fn records<'a>(tokens: &'a [Token<'a>]) -> Vec<(&'static str, &'a [Token<'a>])> {
    let keyword = |token: &Token| match token {
        Token::Word(word) => KEYWORDS.into_iter().find(|keyword| keyword.eq_ignore_ascii_case(word)),
        _ => None,
    };
    let continues =
        |before: &Token, next: &Token| keyword(next).is_none() || *before == Token::Equals || is_auxiliary(before);
    tokens.chunk_by(continues).filter_map(|record| Some((keyword(&record[0])?, &record[1..]))).collect()
}

fn is_auxiliary(token: &Token) -> bool {
    matches!(token, Token::Word(word) if word.to_uppercase().ends_with("AUXDATA"))
}

fn tokens(mut text: &str) -> Vec<Token<'_>> {
    let is_gap = |c: char| c.is_whitespace() || c == ',' || c == ';';
    let mut tokens = Vec::new();
    loop {
        text = text.trim_start_matches(is_gap);
        let bytes = text.as_bytes();
        let (token, length) = match bytes.first() {
            None => return tokens,
            Some(b'=') => (Token::Equals, 1),
            Some(&quote @ (b'"' | b'\'')) => {
                // A backslash escapes a quote, but it also ends the name of a folder.
                let is_escaped =
                    |at: usize| bytes[at - 1] == b'\\' && bytes.get(at + 1).is_some_and(|&next| !is_gap(next.into()));
                let end = (1..bytes.len()).find(|&at| bytes[at] == b'\n' || (bytes[at] == quote && !is_escaped(at)));
                (Token::Quoted(&text[1..end.unwrap_or(text.len())]), end.map_or(text.len(), |end| end + 1))
            }
            Some(_) => {
                let mut depth = 0i32;
                let is_digit = |at: usize| bytes.get(at).is_some_and(u8::is_ascii_digit);
                let ends = |&(at, c): &(usize, char)| {
                    depth += i32::from(c == '(' || c == '[') - i32::from(c == ')' || c == ']');
                    let is_decimal_comma = c == ',' && is_digit(at - 1) && is_digit(at + 1);
                    depth <= 0 && (is_gap(c) || c == '=' || c == '"') && !is_decimal_comma
                };
                let end = text.char_indices().find(ends).map_or(text.len(), |(at, _)| at);
                (Token::Word(&text[..end]), end)
            }
        };
        tokens.push(token);
        text = &text[length..];
    }
}

fn variable_names(tokens: &[Token]) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    for token in tokens {
        match (token, names.last_mut()) {
            (Token::Word(unit), Some(name)) if unit.starts_with(['[', '(']) => *name += &format!(" {unit}"),
            (Token::Word(name) | Token::Quoted(name), _) => names.push(name.replace("\\\"", "\"")),
            (Token::Equals, _) => {}
        }
    }
    names
}

fn settings(tokens: &[Token]) -> BTreeMap<String, String> {
    let pair = |three: &[Token]| match three {
        [Token::Word(name), Token::Equals, Token::Word(value) | Token::Quoted(value)] => {
            Some((name.to_uppercase(), value.trim().into()))
        }
        _ => None,
    };
    let is_setting = |&(at, _): &(usize, &[Token])| at == 0 || !is_auxiliary(&tokens[at - 1]);
    tokens.windows(3).enumerate().filter(is_setting).filter_map(|(_, three)| pair(three)).collect()
}

/// Reads `VARSHARELIST=([1,2]=1,[3])` or the older `D=(1,2)`. With no zone named, it is the one before.
fn lenders(zone: &Zone, earlier: &[Zone]) -> Vec<Option<usize>> {
    let mut lenders = vec![None; zone.variables.len()];
    for group in zone.setting(&["VARSHARELIST", "D"]).unwrap_or_default().split('[') {
        let (list, named) = group.split_once('=').unwrap_or((group, ""));
        let number = named.trim_matches(|c: char| !c.is_ascii_digit()).parse().unwrap_or(earlier.len());
        if let Some((source, lender)) = number.checked_sub(1).and_then(|index| Some((index, earlier.get(index)?))) {
            for variable in zone.listed(list) {
                lenders[variable] = lender.lenders.get(variable).map(|further| further.unwrap_or(source));
            }
        }
    }
    lenders
}
