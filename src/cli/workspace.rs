//! The folder in which finished frames wait until a run is complete. It is what a run resumes from, and what shards share.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use tempfile::TempDir;

use super::paths::{cannot_write, entries, existing_folder_of, name_of};
use super::target::{Form, Target, too_many_frames};
use crate::data::{Dataset, Mesh, names};
use crate::error::{Error, Result};
use crate::io;
use crate::monitor::{Monitor, Silent};

/// Files by their frame's number.
pub(super) type Pieces = BTreeMap<usize, PathBuf>;

const FAILURES: &str = "failed";
const CLAIMED: &str = "delivering";

pub(super) struct Workspace {
    folder: PathBuf,
    /// Removes the folder of a run that has nothing to resume.
    scratch: Option<TempDir>,
}

impl Workspace {
    pub fn scratch(beside: &Path) -> Result<Self> {
        let scratch = scratch_beside(beside)?;
        // It is made again when there is a result, so that a run that is killed before then leaves nothing.
        fs::remove_dir(scratch.path()).map_err(cannot_write(beside))?;
        Ok(Self { folder: scratch.path().into(), scratch: Some(scratch) })
    }

    /// The folder of the runs that have this signature, which outlives them.
    pub fn lasting(beside: &Path, signature: u64) -> Self {
        let folder = beside.with_file_name(format!("{}.partial", name_of(beside))).join(format!("{signature:016x}"));
        // Takes back the frames of a run that was killed while it delivered them. Usually there are none.
        let _ = fs::rename(folder.with_extension(CLAIMED), &folder);
        Self { folder, scratch: None }
    }

    /// The folder that holds the frames of unfinished runs, whatever their signature.
    pub fn home(&self) -> &Path {
        self.folder.parent().filter(|_| self.scratch.is_none()).unwrap_or(&self.folder)
    }

    pub fn has_other_runs(&self) -> bool {
        self.scratch.is_none() && entries(self.home()).any(|folder| folder.with_extension("") != self.folder)
    }

    /// Keeps one frame of the target of this number.
    pub fn store(
        &self,
        number: usize,
        target: &Target,
        index: usize,
        mut data: Dataset,
        monitor: &dyn Monitor,
    ) -> Result<()> {
        let extension = match target.form {
            Form::Lone => target.path.extension().unwrap_or_default().to_string_lossy().into_owned(),
            Form::Collection | Form::Steps => io::extension_for(&data.mesh).into(),
            Form::Tracks if data.find(names::TRACK_ID, None)?.is_none() => {
                return Err(too_many_frames(&target.node, &target.path));
            }
            Form::Tracks => "vtp".into(),
            Form::Rows => {
                // As points, since a CSV keeps neither types nor fields.
                data.mesh = Mesh::cloud(vec![glam::DVec3::ZERO; data.mesh.point_count()]);
                "vtp".into()
            }
        };
        let piece = self.shelf(&number.to_string())?.join(format!("{index}.{extension}"));
        let rename = |error: Error| {
            let text = error.to_string().replace(&piece.display().to_string(), &target.path.display().to_string());
            Error::new(error.kind(), text)
        };
        let writing = match target.form {
            Form::Lone | Form::Collection => &target.writing,
            Form::Steps => &io::WriteOptions { is_compressed: false, ..target.writing.clone() },
            Form::Rows | Form::Tracks => &io::WriteOptions::default(),
        };
        io::write_as(&data, &piece, writing, monitor).map_err(rename)
    }

    /// A frame that was stored for joining.
    pub fn load(target: &Target, piece: &Path) -> Result<Dataset> {
        let as_stored = io::ReadOptions { is_further_input: true, ..Default::default() };
        let mut data = io::open(&[piece.into()], &as_stored, &Silent)?.frame(0)?;
        if target.form == Form::Rows {
            data.mesh = Mesh::Table { rows: data.mesh.point_count() };
            data.cell_data = Default::default();
        }
        Ok(data)
    }

    pub fn pieces(&self, number: usize) -> Pieces {
        numbered(&self.folder.join(number.to_string()))
    }

    /// Records that a moment was tried in vain, so that no shard waits for it.
    pub fn mark_failed(&self, moment: usize) -> Result<()> {
        let mark = self.shelf(FAILURES)?.join(moment.to_string());
        fs::write(&mark, "").map_err(cannot_write(&mark))
    }

    pub fn failures(&self) -> Pieces {
        numbered(&self.folder.join(FAILURES))
    }

    /// Runs `deliver` unless another shard is doing so, and clears up if it succeeds.
    pub fn deliver_once<T>(&self, deliver: impl FnOnce(&Self) -> Result<T>) -> Result<Option<T>> {
        if self.scratch.is_some() {
            return deliver(self).map(Some);
        }
        let claimed = Self { folder: self.folder.with_extension(CLAIMED), scratch: None };
        match fs::rename(&self.folder, &claimed.folder) {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(None),
            outcome => outcome.map_err(cannot_write(&claimed.folder))?,
        }
        let outcome = deliver(&claimed);
        // What cannot be cleared up does no harm.
        let _ =
            if outcome.is_ok() { fs::remove_dir_all(self.home()) } else { fs::rename(&claimed.folder, &self.folder) };
        outcome.map(Some)
    }

    /// Removes this run's folder, which holds nothing worth resuming.
    pub fn discard(&self) {
        let _ = fs::remove_dir_all(&self.folder).and_then(|()| fs::remove_dir(self.home()));
    }

    fn shelf(&self, name: &str) -> Result<PathBuf> {
        let folder = self.folder.join(name);
        fs::create_dir_all(&folder).map_err(cannot_write(&folder))?;
        Ok(folder)
    }
}

/// A folder that removes itself, on the file system where a file will be.
pub(super) fn scratch_beside(path: &Path) -> Result<TempDir> {
    tempfile::Builder::new().prefix(".barotrace-").tempdir_in(existing_folder_of(path)).map_err(cannot_write(path))
}

fn numbered(folder: &Path) -> Pieces {
    entries(folder).filter_map(|path| Some((path.file_stem()?.to_str()?.parse().ok()?, path))).collect()
}
