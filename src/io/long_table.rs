//! A long table of tracks as a frame for each time. One pass sorts its rows, in whatever order they come, into a
//! temporary file, so that memory does not grow with the record.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::{Arc, Mutex};

use super::loaded::{Loaded, times_of};
use super::options::{Context, quiet};
use super::step::Step;
use super::text::Table;
use super::{source, table};
use crate::data::{Array, Dataset, Mesh, names};
use crate::error::{Error, Result};
use crate::keeping::locked;

/// A table with fewer bytes or fewer times than these is held whole.
pub(super) const FEWEST_BYTES: usize = 32_000_000;
const FEWEST_TIMES: usize = 100;
/// With less text than this for each time, the particles have no times in common.
const FEWEST_BYTES_A_TIME: usize = 400;

/// The text that is parsed at once.
const PART: usize = 1 << 21;
/// The text that is looked at in each place of a sample: some twenty rows.
const GLIMPSE: usize = 2048;
/// Times within this share of a step are one, and those within the second share belong to no common steps.
const SAME_TIME: f64 = 1e-6;
const SHORTEST_STEP: f64 = 0.1;

/// The frames of a table, if it is a long one of tracks.
pub(super) fn steps(path: &Path, context: Context) -> Result<Option<Vec<Step>>> {
    let size = source::size(path)?;
    if size < FEWEST_BYTES || context.options.is_further_input {
        return Ok(None);
    }
    let Some((head, mark)) = table::first_lines(path)? else { return Ok(None) };
    let table = Table::find(&head)?;
    let text = Text { path, start: mark + table.start, size, table };
    let sorted = if text.has_many_times(context)? { text.sorted(context)? } else { None };
    let Some((frames, store)) = sorted.and_then(|store| Some((store.frames()?, Arc::new(store)))) else {
        return Ok(None);
    };
    context.monitor.note(&format!("the table is long, so it is read as a series of {} frames", frames.len()));
    let step = |(time, runs): (f64, Vec<Run>)| {
        let store = store.clone();
        Step { path: path.into(), stamp: Some(time), load: Box::new(move |_| store.load(time, &runs).map_err(unkept)) }
    };
    Ok(Some(frames.into_iter().map(step).collect()))
}

fn unkept(cause: io::Error) -> Error {
    let folder = std::env::temp_dir();
    Error::file(format!("cannot keep its rows in {} ({cause}): set TMPDIR to a folder with room", folder.display()))
}

/// The rows of a table, in their file.
struct Text<'a> {
    path: &'a Path,
    start: usize,
    size: usize,
    table: Table<'a>,
}

impl Text<'_> {
    /// Judges by a few lines from each of many places, so that a table of few times is parsed only once.
    fn has_many_times(&self, context: Context) -> Result<bool> {
        const PLACES: usize = 4 * FEWEST_TIMES;
        let mut sample = Vec::new();
        for start in (0..PLACES).map(|place| self.start + (self.size - self.start) / PLACES * place) {
            let bytes = source::read_range(self.path, start..start + GLIMPSE)?;
            if let Some((first, last)) = memchr::memchr(b'\n', &bytes).zip(memchr::memrchr(b'\n', &bytes)) {
                sample.extend(&bytes[first + 1..=last]);
            }
        }
        let context = Context { monitor: &quiet(context.monitor), ..context };
        // A bad row is reported by the pass that knows its line.
        let tracks = self.table.parse(&sample, 1, context).ok().and_then(|columns| self.tracks(columns, context));
        let mut times = tracks.map_or(Vec::new(), |tracks| times_of(&tracks.data).to_vec());
        times.sort_unstable_by(f64::total_cmp);
        times.dedup();
        Ok(times.len() >= FEWEST_TIMES)
    }

    fn tracks(&self, columns: Vec<Vec<f64>>, context: Context) -> Option<Loaded> {
        let has_all = |loaded: &Loaded| {
            [names::TRACK_ID, names::TIME].iter().all(|q| loaded.data.point_data.get(q.name).is_some())
        };
        let loaded = table::understood(&self.table, columns, context).ok();
        loaded.filter(|loaded| matches!(loaded.data.mesh, Mesh::Poly { .. })).filter(has_all)
    }

    /// None if the parts are not all tracks with the same arrays.
    fn sorted(&self, context: Context) -> Result<Option<Store>> {
        let mut store = None::<Store>;
        let mut start = self.start;
        let mut line = self.table.first_line();
        let mut left_out = 0;
        let later = Context { monitor: &quiet(context.monitor), ..context };
        while start < self.size {
            context.monitor.advance("sorting the rows by time", start as f64 / self.size as f64)?;
            // The last part is a long one, since a table with no header is told by its numbers.
            let end = if start + 2 * PART > self.size { self.size } else { start + PART };
            let mut part = source::read_range(self.path, start..end)?;
            if end < self.size {
                let Some(last) = memchr::memrchr(b'\n', &part) else { return Ok(None) };
                part.truncate(last + 1);
            }
            let columns = self.table.parse(&part, line, context)?;
            start += part.len();
            line += memchr::memchr_iter(b'\n', &part).count();
            let rows = columns[0].len();
            let is_first = store.is_none();
            let Some(tracks) = self.tracks(columns, if is_first { context } else { later }) else { return Ok(None) };
            left_out += if is_first { 0 } else { rows - tracks.data.mesh.point_count() };
            let store = match &mut store {
                Some(store) => store,
                none => none.insert(Store::like(&tracks).map_err(unkept)?),
            };
            if !store.fits(&tracks) || store.latest.len() > self.size / FEWEST_BYTES_A_TIME {
                return Ok(None);
            }
            store.add(&tracks.data).map_err(unkept)?;
        }
        if left_out > 0 {
            context
                .monitor
                .warn(&format!("further on, {left_out} row(s) with no position, time or track are left out"));
        }
        Ok(store)
    }
}

/// Where the rows that one part has of one time lie in the file, counted in numbers. They follow the run before them
/// of that time, so that only the latest is held in memory.
#[derive(Clone, Copy, Default)]
struct Run {
    start: usize,
    length: usize,
}

/// Rows of a position and a tuple of each array.
struct Store {
    file: Mutex<File>,
    length: usize,
    /// By the bits of the time.
    latest: HashMap<u64, Run>,
    /// A frame with no rows.
    model: Loaded,
}

impl Store {
    fn like(tracks: &Loaded) -> io::Result<Self> {
        let point_data = tracks.data.point_data.iter().map(|array| array.select(&[])).collect();
        let model = Loaded { data: Dataset { point_data, ..Dataset::new(Mesh::cloud(Vec::new())) }, ..tracks.clone() };
        Ok(Self { file: tempfile::tempfile()?.into(), length: 0, latest: HashMap::new(), model })
    }

    fn fits(&self, tracks: &Loaded) -> bool {
        let [own, other] = [&self.model, tracks].map(|it| it.data.point_data.iter().map(|a| (&a.name, a.components)));
        own.eq(other)
    }

    fn add(&mut self, data: &Dataset) -> io::Result<()> {
        let points = data.mesh.points();
        let times = times_of(data);
        let mut numbers = Vec::new();
        let mut order: Vec<usize> = (0..times.len()).collect();
        order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
        for rows in order.chunk_by(|&a, &b| times[a] == times[b]) {
            let start = numbers.len();
            let latest = self.latest.entry(times[rows[0]].to_bits()).or_default();
            numbers.extend([latest.start as f64, latest.length as f64]);
            for &row in rows {
                numbers.extend(points[row].to_array());
                data.point_data.iter().for_each(|a| numbers.extend(&a.values[row * a.components..][..a.components]));
            }
            *latest = Run { start: self.length + start, length: numbers.len() - start };
        }
        self.length += numbers.len();
        locked(&self.file).write_all(bytemuck::cast_slice(&numbers))
    }

    /// Each frame's time and latest runs, since times that differ by rounding are one. None if some differ by more, but
    /// by far less than a step.
    fn frames(&self) -> Option<Vec<(f64, Vec<Run>)>> {
        let mut runs: Vec<(f64, Run)> = self.latest.iter().map(|(&time, &run)| (f64::from_bits(time), run)).collect();
        runs.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        let rounding = SAME_TIME * (runs.last()?.0 - runs[0].0) / runs.len() as f64;
        let frame = |same: &[(f64, Run)]| (same[0].0, same.iter().map(|&(_, run)| run).collect());
        let frames: Vec<(f64, Vec<Run>)> = runs.chunk_by(|a, b| b.0 - a.0 <= rounding).map(frame).collect();
        let mut gaps: Vec<f64> = frames.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        (frames.len() >= FEWEST_TIMES && gaps[0] > SHORTEST_STEP * gaps[gaps.len() * 9 / 10]).then_some(frames)
    }

    fn load(&self, time: f64, latest: &[Run]) -> io::Result<Loaded> {
        let mut file = locked(&self.file);
        let mut runs = Vec::new();
        for mut run in latest.iter().copied() {
            while run.length > 0 {
                let mut numbers = vec![0.0f64; run.length];
                file.seek(SeekFrom::Start(8 * run.start as u64))?;
                file.read_exact(bytemuck::cast_slice_mut(&mut numbers))?;
                run = Run { start: numbers[0] as usize, length: numbers[1] as usize };
                runs.push(numbers);
            }
        }
        drop(file);
        let arrays = || self.model.data.point_data.iter();
        let width = 3 + arrays().map(|array| array.components).sum::<usize>();
        let mut next = 0;
        let mut take = |count: usize| -> Vec<f64> {
            next += count;
            let rows = runs.iter().rev().flat_map(|run| run[2..].chunks(width));
            rows.flat_map(|row| &row[next - count..next]).copied().collect()
        };
        let mut data = Dataset::new(Mesh::Poly { points: take(3).into(), cells: Arc::default() });
        data.point_data =
            arrays().map(|array| Array { values: take(array.components).into(), ..array.clone() }).collect();
        data.point_data.set(Array::scalars(names::TIME.name, vec![time; data.mesh.point_count()]));
        Ok(Loaded { data: Dataset { time: Some(time), ..data }, ..self.model.clone() })
    }
}
