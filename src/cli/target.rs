//! A file that a run must write, checked before the work.

use std::collections::HashSet;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::node::Node;
use super::paths::{cannot_write, entries, existing_folder_of, has_extension, name_of, resolved};
use crate::data::Layout;
use crate::error::{Error, Result};
use crate::io::{self, WriteOptions};

/// How a node's frames become an output.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Form {
    /// The only frame, in a file.
    Lone,
    /// A file a frame, listed in a .pvd.
    Collection,
    /// All frames in one VTKHDF file.
    Steps,
    /// The rows of all frames in one table.
    Rows,
    /// The particles of all frames in one file.
    Tracks,
}

pub(super) struct Target {
    pub node: Arc<Node>,
    pub output: usize,
    pub path: PathBuf,
    pub form: Form,
    pub writing: WriteOptions,
    pub is_table: bool,
    /// How many of the node's frames it takes, from the first.
    pub frames: usize,
}

pub(super) struct Picture {
    pub node: Arc<Node>,
    pub path: PathBuf,
    pub look: super::plot::Look,
}

impl Target {
    pub fn new(
        node: &Arc<Node>,
        output: usize,
        path: &Path,
        writing: WriteOptions,
        inputs: &HashSet<PathBuf>,
    ) -> Result<Self> {
        if output == 0 && writing.is_compressed && !io::is_compressible(path) {
            return Err(Error::parameter(format!(
                "{} cannot be compressed: write VTK XML, such as .vti or .pvd",
                path.display()
            )));
        }
        let layout = node.layout(output)?;
        let frames = if node.is_timeless(output) { 1 } else { node.frame_count() };
        let form = match (layout, has_extension(path, "pvd"), frames) {
            (Layout::Table, true, _) => {
                return Err(Error::parameter(format!("the result is a table: end {} in .csv", path.display())));
            }
            (_, true, _) => Form::Collection,
            (_, false, 1) => Form::Lone,
            (Layout::Table, false, _) => Form::Rows,
            _ if has_extension(path, "vtkhdf") => Form::Steps,
            (Layout::Poly, false, _) => Form::Tracks,
            _ => return Err(too_many_frames(node, path)),
        };
        let target = Self {
            node: node.clone(),
            output,
            path: path.into(),
            form,
            writing,
            is_table: layout == Layout::Table,
            frames,
        };
        if form == Form::Collection {
            check_destination(&target.frame_path(0, OsStr::new("vti")), inputs)?;
            let mut earlier = entries(&target.frame_folder()).filter(|file| target.is_frame(file));
            if let Some(input) = earlier.find(|file| inputs.contains(&resolved(file))) {
                return Err(overwrites(&input));
            }
        } else {
            io::check_format(layout, path)?;
        }
        Ok(target)
    }

    /// The folder beside a .pvd that holds its frames.
    pub fn frame_folder(&self) -> PathBuf {
        self.path.with_extension("")
    }

    pub fn frame_path(&self, index: usize, extension: &OsStr) -> PathBuf {
        let folder = self.frame_folder();
        let digits = (self.frames - 1).to_string().len().max(4);
        folder.join(format!("{}_{index:0digits$}.{}", name_of(&folder), extension.display()))
    }

    /// Whether a file is named as this collection's frames are.
    pub fn is_frame(&self, file: &Path) -> bool {
        let stem = name_of(&file.with_extension(""));
        let start = format!("{}_", name_of(&self.frame_folder()));
        stem.strip_prefix(&start).is_some_and(|number| number.len() >= 4 && number.parse::<usize>().is_ok())
    }
}

pub(super) fn too_many_frames(node: &Node, path: &Path) -> Error {
    let [first, last] = [0, node.frame_count() - 1].map(|index| crate::text::brief(node.time(index).unwrap_or(0.0)));
    Error::parameter(format!(
        "there are results at {} times, from {first} to {last}, but {} holds one: choose it with --time, or write them \
         all to {} or to one .vtkhdf",
        node.frame_count(),
        path.display(),
        path.with_extension("pvd").display()
    ))
}

/// Refuses a file that cannot be written, or must not be.
pub(super) fn check_destination(path: &Path, inputs: &HashSet<PathBuf>) -> Result<()> {
    if inputs.contains(&resolved(path)) {
        return Err(overwrites(path));
    }
    if path.exists() && !path.is_file() {
        return Err(cannot_write(path)("it is a folder or a device: name a file"));
    }
    let folder = existing_folder_of(path);
    if !folder.is_dir() {
        return Err(cannot_write(path)(format!("{} is not a folder", folder.display())));
    }
    tempfile::tempfile_in(folder).map(drop).map_err(cannot_write(path))
}

fn overwrites(path: &Path) -> Error {
    Error::parameter(format!("{} is an input, and would be overwritten: choose another output", path.display()))
}
