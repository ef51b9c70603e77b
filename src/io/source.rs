//! The bytes of a file, and the paths of files.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::options::Context;
use crate::error::{Error, Result};

/// The bytes that tell a file's format.
const HEAD: usize = 1 << 16;
/// The bytes that a thread reads at once.
const BLOCK: usize = 1 << 21;

pub(super) fn unreadable(cause: io::Error) -> Error {
    Error::file(match cause.kind() {
        io::ErrorKind::NotFound => "there is no such file".into(),
        _ => format!("cannot read it: {cause}"),
    })
}

pub(super) fn size(path: &Path) -> Result<usize> {
    let facts = std::fs::metadata(path).map_err(unreadable)?;
    if facts.is_dir() {
        return Err(Error::file("it is a folder: name the files in it"));
    }
    if !facts.is_file() {
        return Err(Error::file("it is a pipe or a device: save its contents to a file"));
    }
    Ok(usize::try_from(facts.len()).unwrap_or(usize::MAX))
}

pub(super) fn read(path: &Path, context: Context) -> Result<Vec<u8>> {
    let size = size(path)?;
    context.check_memory(2.0 * size as f64)?;
    read_range(path, 0..size)
}

pub(super) fn head(path: &Path) -> Result<Vec<u8>> {
    read_range(path, 0..size(path)?.min(HEAD))
}

/// Reads a long range on all cores, since filling fresh memory costs as much as parsing it. A short one goes into memory
/// that was used before, and need not be cleared first.
pub(super) fn read_range(path: &Path, range: Range<usize>) -> Result<Vec<u8>> {
    if range.len() <= 2 * BLOCK {
        let mut bytes = Vec::with_capacity(range.len());
        let read =
            opened_at(path, range.start)?.take(range.len() as u64).read_to_end(&mut bytes).map_err(unreadable)?;
        return if read == range.len() { Ok(bytes) } else { Err(unreadable(io::ErrorKind::UnexpectedEof.into())) };
    }
    let mut bytes = vec![0; range.len()];
    let blocks = bytes.par_chunks_mut(BLOCK).enumerate();
    blocks.try_for_each(|(block, bytes)| fill(path, range.start + block * BLOCK, bytes))?;
    Ok(bytes)
}

pub(super) fn fill(path: &Path, start: usize, bytes: &mut [u8]) -> Result<()> {
    opened_at(path, start)?.read_exact(bytes).map_err(unreadable)
}

fn opened_at(path: &Path, start: usize) -> Result<File> {
    let mut file = File::open(path).map_err(unreadable)?;
    file.seek(SeekFrom::Start(start as u64)).map_err(unreadable)?;
    Ok(file)
}

/// A file that another names, perhaps with the backslashes of Windows.
pub(super) fn beside(owner: &Path, name: &str) -> PathBuf {
    owner.parent().unwrap_or(Path::new("")).join(name.replace('\\', "/"))
}

/// By name, with 2 before 10.
pub(super) fn in_natural_order(paths: &[PathBuf]) -> Vec<PathBuf> {
    let mut paths = paths.to_vec();
    paths.sort_by(|a, b| natord::compare_ignore_case(&a.to_string_lossy(), &b.to_string_lossy()));
    paths
}
