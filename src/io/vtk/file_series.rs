//! ParaView's `.series`: a list of files and their times, in JSON.

use std::path::{Path, PathBuf};

use serde::Deserialize;

use crate::error::{Error, Result};
use crate::io::source;

#[derive(Deserialize)]
struct Listing {
    files: Vec<Entry>,
}

#[derive(Deserialize)]
struct Entry {
    name: String,
    time: Option<f64>,
}

pub(in crate::io) fn is_file_series(head: &[u8]) -> bool {
    let has = |word: &str| memchr::memmem::find(head, word.as_bytes()).is_some();
    head.starts_with(b"{") && (has("\"file-series-version\"") || has("\"files\""))
}

/// Each file with its time, in the order of the times.
pub(in crate::io) fn read(text: &[u8], path: &Path) -> Result<Vec<(Option<f64>, PathBuf)>> {
    let Listing { mut files } = serde_json::from_slice(&without_trailing_commas(text))
        .map_err(|cause| Error::file(format!("the list of files is cut short or damaged ({cause})")))?;
    if files.is_empty() {
        return Err(Error::file("the list of files is empty"));
    }
    if files.iter().all(|entry| entry.time.is_some()) {
        files.sort_by(|a, b| a.time.partial_cmp(&b.time).unwrap_or(std::cmp::Ordering::Equal));
    }
    Ok(files.into_iter().map(|entry| (entry.time, source::beside(path, &entry.name))).collect())
}

/// ParaView allows a comma after the last entry, and scripts that write these files leave one.
fn without_trailing_commas(text: &[u8]) -> Vec<u8> {
    let is_trailing = |at: usize| text[at] == b',' && matches!(text[at + 1..].trim_ascii_start(), [b']' | b'}', ..]);
    (0..text.len()).map(|at| if is_trailing(at) { b' ' } else { text[at] }).collect()
}
