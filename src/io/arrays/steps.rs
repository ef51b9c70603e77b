//! Array files as the frames of a series.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::record::Record;
use super::{containers, variables};
use crate::error::{Error, Result};
use crate::io::loaded::Loaded;
use crate::io::options::Context;
use crate::io::step::Step;
use crate::io::vtk::hdf_read::VtkHdf;
use crate::keeping::locked;

/// The arrays that `info` lists.
const LISTED: usize = 200;

enum Contents {
    Arrays(Box<Record>),
    Vtk(VtkHdf),
}

impl Contents {
    fn stamps(&self) -> Vec<Option<f64>> {
        match self {
            Self::Arrays(record) => record.stamps(),
            Self::Vtk(file) => file.stamps(),
        }
    }

    fn load(&self, frame: usize, context: Context) -> Result<Loaded> {
        match self {
            Self::Arrays(record) => record.load(frame, context),
            Self::Vtk(file) => file.load(frame, context),
        }
    }
}

/// What the files of a series share. Only the latest stays open, so that many take no more memory than one.
#[derive(Default)]
struct Shared {
    latest: Mutex<Option<(PathBuf, Arc<Contents>)>>,
    /// The date from which times count: that of the first file.
    origin: Mutex<Option<i128>>,
}

impl Shared {
    fn open(&self, path: &Path, context: Context) -> Result<Arc<Contents>> {
        let latest = || locked(&self.latest);
        if let Some((_, contents)) = latest().as_ref().filter(|(open, _)| open == path) {
            return Ok(contents.clone());
        }
        *latest() = None;
        let tree = containers::open(path, context)?;
        let contents = Arc::new(if VtkHdf::is_in(&tree) {
            Contents::Vtk(VtkHdf::new(tree, context)?)
        } else {
            let origin = || locked(&self.origin);
            let mut own = *origin();
            let record = Record::new(&tree, &mut own, context)?;
            *origin() = own;
            Contents::Arrays(Box::new(record))
        });
        *latest() = Some((path.into(), contents.clone()));
        Ok(contents)
    }

    /// The frame of a file that must hold just one.
    fn only_frame(&self, path: &Path, context: Context) -> Result<Loaded> {
        let contents = self.open(path, context)?;
        match contents.stamps().len() {
            1 => contents.load(0, context),
            frames => Err(Error::file(format!("it holds {frames} frames, among files of one: read it by itself"))),
        }
    }
}

/// The frames of all the files. Where the first holds one frame, the others are not opened until their turn.
pub(in crate::io) fn steps(paths: &[PathBuf], context: Context) -> Result<Vec<Step>> {
    let shared = Arc::new(Shared::default());
    let stamps_of =
        |path: &Path| Ok(shared.open(path, context).map_err(|fault| fault.within(path.display()))?.stamps());
    let are_single = match paths {
        [first, _, ..] => stamps_of(first).map_or(true, |stamps: Vec<_>| stamps.len() == 1),
        _ => false,
    };
    let mut steps = Vec::new();
    for path in paths {
        let stamps: Result<_> = if are_single { Ok(vec![None]) } else { stamps_of(path) };
        for (frame, stamp) in stamps?.into_iter().enumerate() {
            let shared = shared.clone();
            let file = path.clone();
            let load = move |context: Context| match are_single {
                true => shared.only_frame(&file, context),
                false => shared.open(&file, context)?.load(frame, context),
            };
            steps.push(Step { path: path.clone(), stamp, load: Box::new(load) });
        }
    }
    Ok(steps)
}

/// Reads a file that holds one frame.
pub(in crate::io) fn load(path: &Path, context: Context) -> Result<Loaded> {
    Shared::default().only_frame(path, context)
}

/// The lines of `info` that list a file's arrays with their shapes. None if it is no such file.
pub(in crate::io) fn contents(path: &Path, context: Context) -> Option<String> {
    let tree = containers::open(path, context).ok().filter(|tree| !VtkHdf::is_in(tree))?;
    let lines = variables::listed(&variables::gathered(&tree), LISTED).into_iter().enumerate();
    Some(lines.map(|(index, line)| format!("{:9}{line}\n", if index == 0 { "holds" } else { "" })).collect())
}
