//! Tells the containers apart by their first bytes.

use std::path::Path;

use super::{hdf5, matlab, netcdf, numpy};
use crate::error::Result;
use crate::io::arrays::tree::Tree;
use crate::io::options::Context;
use crate::io::source;
use crate::io::step::among_another_format;

type Opener = fn(&Path, Context) -> Result<Tree>;

fn opener(head: &[u8]) -> Option<Opener> {
    Some(match head {
        [b'C', b'D', b'F', 1 | 2 | 5, ..] => netcdf::open,
        _ if hdf5::is_hdf5(head) => hdf5::open,
        _ if matlab::is_matlab(head) => matlab::open,
        _ if numpy::is_npy(head) => numpy::open_npy,
        _ if numpy::is_npz(head) => numpy::open_npz,
        _ => return None,
    })
}

pub(in crate::io) fn is_array_file(head: &[u8]) -> bool {
    opener(head).is_some()
}

pub(in crate::io::arrays) fn open(path: &Path, context: Context) -> Result<Tree> {
    let open = opener(&source::head(path)?);
    open.ok_or_else(among_another_format)?(path, context)
}
