//! Numbers in text.

use super::{excerpt, line_at, to_string};
use crate::error::{Error, Result};

const POWERS_OF_TEN: [f64; 16] = [1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

/// The plain number that text starts with, and its length.
#[inline(always)]
pub(super) fn leading(text: &[u8], mark: u8) -> Option<(f64, usize)> {
    let is_negative = text.first() == Some(&b'-');
    let mut at = usize::from(is_negative);
    let mut mantissa = 0u64;
    let mut digits = |at: &mut usize| {
        let start = *at;
        while let Some(digit @ 0..10) = text.get(*at).map(|byte| byte.wrapping_sub(b'0')) {
            mantissa = mantissa.wrapping_mul(10).wrapping_add(digit.into());
            *at += 1;
        }
        *at - start
    };
    let before = digits(&mut at);
    let mut after = 0;
    if text.get(at) == Some(&mark) {
        at += 1;
        after = digits(&mut at);
    }
    // Up to 15 digits and their power of ten are both exact, so one division rounds correctly.
    if (1..16).contains(&(before + after)) && text.get(at).is_none_or(|next| next | 0x20 != b'e') {
        let value = mantissa as i64 as f64 / POWERS_OF_TEN[after];
        return Some((f64::from_bits(value.to_bits() | u64::from(is_negative) << 63), at));
    }
    if mark == b'.' { fast_float2::parse_partial(text).ok() } else { None }
}

/// A whole word as a number with this decimal mark. The usual words for no value give NaN.
pub(in crate::io) fn number(word: &[u8], mark: u8) -> Option<f64> {
    match leading(word, mark) {
        Some((value, length)) if length == word.len() => Some(value),
        _ if word.len() > 400 => None,
        _ => unusual(&to_string(word).trim().to_lowercase(), char::from(mark)),
    }
}

fn unusual(word: &str, mark: char) -> Option<f64> {
    let word = word.replace(['−', '–'], "-");
    match word.trim_start_matches(['-', '+']) {
        "" | "na" | "n/a" | "#n/a" | "#nv" | "null" | "none" | "#num!" | "#div/0!" => return Some(f64::NAN),
        "true" => return Some(1.0),
        "false" => return Some(0.0),
        bare if bare.starts_with("nan(") || bare.starts_with("1.#") || bare.starts_with("1,#") => {
            return Some(f64::NAN);
        }
        _ => {}
    }
    let other_mark = if mark == '.' { ',' } else { '.' };
    let (whole, fraction) = word.split_at(word.find(mark).unwrap_or(word.len()));
    let groups: Vec<&str> = whole.split([other_mark, ' ', '\u{a0}', '\u{202f}', '\'', '’']).collect();
    // "1,234" among decimal points may be either, and is left to the user; "1,234.5" is clear.
    let is_clear = !fraction.is_empty() || !whole.contains(other_mark);
    let is_grouped = groups[1..].iter().all(|group| group.len() == 3) && groups[0].trim_start_matches('-').len() <= 3;
    if groups.len() > 1 && !(is_clear && is_grouped) {
        return None;
    }
    (groups.concat() + &fraction.replace(mark, ".")).replace('d', "e").parse().ok()
}

/// A finite number with either decimal mark, where a comma cannot be anything else.
pub(in crate::io) fn loose_number(word: &str) -> Option<f64> {
    word.replace(',', ".").parse().ok().filter(|value: &f64| value.is_finite())
}

/// A number whose decimal mark is not its file's, unless that mark could be grouping thousands.
pub(super) fn with_either_mark(word: &[u8]) -> Option<f64> {
    let word = to_string(word);
    let (whole, fraction) = word.trim_start_matches(['-', '+']).split_once(['.', ','])?;
    let could_group = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3;
    loose_number(&word).filter(|_| !could_group)
}

pub(in crate::io) fn is_whole(values: &[f64]) -> bool {
    values.iter().all(|value| value.fract() == 0.0)
}

pub(in crate::io) fn not_a_number(line: usize, word: &[u8]) -> Error {
    let is_other_mark = [b'.', b','].iter().any(|&mark| number(word, mark).is_some());
    let hint = if is_other_mark { ": the file mixes decimal points and commas, or groups thousands" } else { "" };
    Error::file(format!("line {line}: '{}' is not a number{hint}", excerpt(&to_string(word))))
}

/// Up to `most` numbers with any white space between, and the bytes that they take.
pub(in crate::io) fn numbers(text: &[u8], most: usize, first_line: impl Fn() -> usize) -> Result<(Vec<f64>, usize)> {
    let mut values = Vec::new();
    let mut at = 0;
    while values.len() < most {
        at = text.len() - text[at..].trim_ascii_start().len();
        let rest = &text[at..];
        if rest.is_empty() {
            break;
        }
        let length = rest.iter().position(u8::is_ascii_whitespace).unwrap_or(rest.len());
        let fault = || not_a_number(first_line() + line_at(text, at) - 1, &rest[..length]);
        values.push(number(&rest[..length], b'.').ok_or_else(fault)?);
        at += length;
    }
    Ok((values, at))
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn the_fast_path_rounds_as_the_standard_library_does() {
        let mut random = StdRng::seed_from_u64(1);
        for _ in 0..20_000 {
            let value = random.random_range(-1.0..1.0) * 10f64.powi(random.random_range(-4..12));
            let word = format!("{value:.*}", random.random_range(0..18));
            assert_eq!(number(word.as_bytes(), b'.'), word.parse().ok(), "{word}");
            assert_eq!(number(word.replace('.', ",").as_bytes(), b','), word.parse().ok(), "{word}");
        }
    }

    #[test]
    fn other_spellings_are_read_unless_they_are_ambiguous() {
        for (word, mark, value) in [("1.5D+02", b'.', 150.0), ("−2,5e1", b',', -25.0), ("1,234.5", b'.', 1234.5)] {
            assert_eq!(number(word.as_bytes(), mark), Some(value));
        }
        assert!(["-1.#IND", "NaN", "#N/A", ""].iter().all(|word| number(word.as_bytes(), b'.').unwrap().is_nan()));
        assert_eq!([number(b"1,234", b'.'), number(b"1.234", b','), number(b"1 2", b'.')], [None; 3]);
    }
}
