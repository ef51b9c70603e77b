//! DaVis's `.set`, a few lines of text beside a folder of the same name that holds the data.

use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::source;

pub(in crate::io) fn is_set(head: &[u8]) -> bool {
    head.starts_with(b"// set file") || memchr::memmem::find(head, b"#GROUP Sets").is_some()
}

/// The vector files of a set, in order.
pub(in crate::io) fn members_of_set(path: &Path) -> Result<Vec<PathBuf>> {
    let folder = path.with_extension("");
    let files = std::fs::read_dir(&folder).into_iter().flatten().flatten().map(|entry| entry.path());
    let files: Vec<PathBuf> =
        files.filter(|file| file.extension().is_some_and(|end| end.eq_ignore_ascii_case("vc7"))).collect();
    if files.is_empty() {
        return Err(Error::file(format!(
            "this DaVis set has no .vc7 files in {}: name the set of the vectors, not that of the images, or export \
             from DaVis: vectors as .vc7 or Tecplot, and Shake-the-Box tracks as Tecplot",
            folder.display()
        )));
    }
    Ok(source::in_natural_order(&files))
}
