//! Putting a run's outputs in place together, once every one of them exists.

use std::collections::HashSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use tempfile::TempDir;

use super::chain::Chain;
use super::console::Console;
use super::paths::{cannot_write, folder_of, name_of, resolved};
use super::plot::Scene;
use super::target::{Form, Picture, Target};
use super::workspace::{Pieces, Workspace, scratch_beside};
use crate::data::{Dataset, Series};
use crate::error::Result;
use crate::geometry::recorded_wall;
use crate::io;
use crate::monitor::Monitor;

/// Files that are ready, each with its final name.
#[derive(Default)]
struct Delivery {
    moves: Vec<(PathBuf, PathBuf)>,
    /// A .pvd goes before its frames are replaced and returns after them, so that it never lists a mixture.
    collections: Vec<(PathBuf, PathBuf)>,
    /// Frames of an earlier collection, which nothing replaces.
    leftovers: Vec<PathBuf>,
    scratch: Vec<TempDir>,
}

/// Writes every target from its pieces, and every picture.
pub(super) fn deliver(chain: &Chain, pieces: &[Pieces], console: &Console) -> Result<()> {
    let mut delivery = Delivery::default();
    let mut tables = Vec::new();
    for (target, pieces) in chain.targets.iter().zip(pieces) {
        let joined = delivery.add(target, pieces, &console.listener(None))?;
        if target.is_table && chain.pictures.iter().any(|picture| Arc::ptr_eq(&picture.node, &target.node)) {
            let lone = || target.node.results(0).map(|mut results| results.swap_remove(target.output));
            tables.push((&target.node, joined.map_or_else(lone, Ok)?));
        }
    }
    let mut drawn = Vec::new();
    for picture in &chain.pictures {
        let table =
            tables.iter().find(|(node, table)| Arc::ptr_eq(node, &picture.node) && table.mesh.point_count() > 1);
        let file = match render(picture, table.map(|(_, table)| table)) {
            // A quick look is not worth the results.
            Err(error) if !chain.targets.is_empty() => {
                console.listener(None).warn(&error.to_string());
                continue;
            }
            outcome => outcome?,
        };
        drawn.push(&picture.path);
        let staged = delivery.stage(&picture.path)?;
        fs::write(&staged, file).map_err(cannot_write(&picture.path))?;
        delivery.moves.push((staged, picture.path.clone()));
    }
    delivery.commit()?;
    for (target, pieces) in chain.targets.iter().zip(pieces) {
        let frames = if target.frames == 1 { String::new() } else { format!(" ({} frames)", pieces.len()) };
        console.say(&format!("wrote {}{frames}", target.path.display()));
    }
    drawn.iter().for_each(|path| console.say(&format!("wrote {}", path.display())));
    Ok(())
}

/// A picture's file: of a table that was written, unless that is one frame's taps, and else of a frame.
fn render(picture: &Picture, table: Option<&Dataset>) -> Result<Vec<u8>> {
    let is_of_taps = |table: &&Dataset| table.point_data.get("tap").is_some();
    let results = match table.filter(|table| picture.node.frame_count() > 1 || !is_of_taps(table)) {
        Some(table) => vec![table.clone()],
        None => middle_frame(picture)?,
    };
    let wall = recorded_wall(&results[0]);
    let scene =
        Scene { data: &results[0], wall: wall.as_ref(), taps: results.iter().find(is_of_taps), has_arrows: false };
    picture.look.render(&scene).map_err(|error| error.within(picture.path.display()))
}

/// The results of the good frame nearest to the middle of the series.
fn middle_frame(picture: &Picture) -> Result<Vec<Dataset>> {
    let middle = picture.node.frame_count() / 2;
    let mut others: Vec<usize> = (0..picture.node.frame_count()).filter(|&index| index != middle).collect();
    others.sort_by_key(|index| index.abs_diff(middle));
    let frame = |index| picture.node.results(index);
    frame(middle).or_else(|error| others.into_iter().find_map(|index| frame(index).ok()).ok_or(error))
}

impl Delivery {
    /// Returns the dataset that it joined from the pieces, if any.
    fn add(&mut self, target: &Target, pieces: &Pieces, monitor: &dyn Monitor) -> Result<Option<Dataset>> {
        match target.form {
            Form::Lone => self.moves.extend(pieces.values().map(|piece| (piece.clone(), target.path.clone()))),
            Form::Collection => self.add_collection(target, pieces)?,
            Form::Steps => {
                let staged = self.stage(&target.path)?;
                io::write_series(&Stored::new(target, pieces), &staged, &target.writing, monitor)?;
                self.moves.push((staged, target.path.clone()));
            }
            Form::Rows | Form::Tracks => {
                let joined = io::join_frames(&Stored::new(target, pieces), monitor)?;
                let staged = self.stage(&target.path)?;
                io::write_as(&joined, &staged, &target.writing, monitor)?;
                self.moves.push((staged, target.path.clone()));
                return Ok(Some(joined));
            }
        }
        Ok(None)
    }

    fn add_collection(&mut self, target: &Target, pieces: &Pieces) -> Result<()> {
        let staged = self.stage(&target.path)?;
        let mut members = Vec::new();
        let mut written = HashSet::new();
        for (&index, piece) in pieces {
            let path = target.frame_path(index, piece.extension().unwrap_or_default());
            let relative = Path::new(&name_of(&target.frame_folder())).join(name_of(&path));
            // A time that was asked for may have been moved to the nearest frame.
            let own_time = if target.frames == 1 { target.node.results(0)?[target.output].time } else { None };
            members.push((own_time.or(target.node.time(index)).unwrap_or(0.0), relative));
            written.insert(name_of(&path));
            self.moves.push((piece.clone(), path));
        }
        let folder = resolved(&target.frame_folder());
        let is_leftover = |file: &PathBuf| {
            target.is_frame(file) && !written.contains(&name_of(file)) && resolved(folder_of(file)) == folder
        };
        self.leftovers.extend(io::members(&target.path).unwrap_or_default().into_iter().filter(is_leftover));
        io::write_collection(&staged, &members)?;
        self.collections.push((staged, target.path.clone()));
        Ok(())
    }

    /// A place to write a file until it gets its final name.
    fn stage(&mut self, path: &Path) -> Result<PathBuf> {
        let scratch = scratch_beside(path)?;
        let staged = scratch.path().join(name_of(path));
        self.scratch.push(scratch);
        Ok(staged)
    }

    fn commit(self) -> Result<()> {
        let all = || self.moves.iter().chain(&self.collections);
        for folder in all().map(|(_, path)| folder_of(path)).collect::<HashSet<_>>() {
            fs::create_dir_all(folder).map_err(cannot_write(folder))?;
        }
        for path in self.collections.iter().map(|(_, path)| path).chain(&self.leftovers).filter(|path| path.exists()) {
            fs::remove_file(path).map_err(cannot_write(path))?;
        }
        all().try_for_each(|(from, to)| fs::rename(from, to).or_else(|_| copy_whole(from, to)))
    }
}

/// Moves a file to another file system.
fn copy_whole(from: &Path, to: &Path) -> Result<()> {
    let scratch = scratch_beside(to)?;
    let staged = scratch.path().join(name_of(to));
    fs::copy(from, &staged).and_then(|_| fs::rename(&staged, to)).map_err(cannot_write(to))
}

/// The pieces of a target, read one at a time.
struct Stored<'a> {
    target: &'a Target,
    times: Vec<f64>,
    pieces: Vec<&'a PathBuf>,
}

impl<'a> Stored<'a> {
    fn new(target: &'a Target, pieces: &'a Pieces) -> Self {
        let times = pieces.keys().filter_map(|&index| target.node.time(index)).collect();
        Self { target, times, pieces: pieces.values().collect() }
    }
}

impl Series for Stored<'_> {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        let mut frame = Workspace::load(self.target, self.pieces[index])?;
        frame.time = self.times.get(index).copied();
        Ok(frame)
    }
}
