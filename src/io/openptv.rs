//! OpenPTV's `ptv_is` and `xuap`: a file for each frame, whose rows point to those of the frame before.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use super::loaded::{Clock, Loaded};
use super::options::Context;
use super::sheet::{Column, Sheet};
use super::source;
use super::step::Step;
use super::text::{self, Table, is_whole, lines, loose_number};
use crate::error::{Error, Result};
use crate::keeping::locked;

const PTV_IS: [&str; 5] = ["previous", "next", "x [mm]", "y [mm]", "z [mm]"];
const XUAP: [&str; 15] = [
    "previous",
    "next",
    "x [m]",
    "y [m]",
    "z [m]",
    "smoothed_x [m]",
    "smoothed_y [m]",
    "smoothed_z [m]",
    "u [m/s]",
    "v [m/s]",
    "w [m/s]",
    "ax [m/s^2]",
    "ay [m/s^2]",
    "az [m/s^2]",
    "valid",
];

/// Tracks are numbered from the first file on. The numbers of a few frames are kept, to start from.
const LANDMARK_SPACING: usize = 128;
const RECENT_FRAMES: usize = 16;

pub(super) fn is_openptv(path: &Path, head: &[u8]) -> bool {
    let name = path.file_name().unwrap_or_default().to_string_lossy().to_lowercase();
    let numbers = |(_, line): (usize, &[u8])| text::to_string(line).split_whitespace().map(loose_number).collect();
    let rows: Option<Vec<Vec<f64>>> = lines(head).take(2).map(numbers).collect();
    let is_linked = |row: &[f64], width: usize| row.len() == width && is_whole(&row[..2]);
    match rows.as_deref() {
        _ if frame_number(path).is_some() && (name.starts_with("ptv_is.") || name.starts_with("xuap.")) => true,
        Some([count, row]) if count.len() == 1 => is_whole(count) && is_linked(row, PTV_IS.len()),
        Some([row, ..]) => is_linked(row, XUAP.len()) && [0.0, 1.0].contains(&row[14]),
        _ => false,
    }
}

fn frame_number(path: &Path) -> Option<u32> {
    path.extension()?.to_str()?.parse().ok()
}

pub(super) fn steps(paths: &[PathBuf]) -> Vec<Step> {
    let numbers: Option<Vec<u32>> = paths.iter().map(|path| frame_number(path)).collect();
    let numbers = numbers.filter(|numbers| numbers.is_sorted_by(|a, b| a < b));
    let frames =
        (0..paths.len()).map(|i| numbers.as_ref().map_or(i as f64, |numbers| (numbers[i] - numbers[0]).into()));
    let record = Arc::new(Record { paths: paths.into(), frames: frames.collect(), known: Mutex::default() });
    let step = |(index, path): (usize, &PathBuf)| {
        let stamp = Some(record.frames[index]);
        let record = record.clone();
        Step { path: path.clone(), stamp, load: Box::new(move |context| record.load(index, context)) }
    };
    paths.iter().enumerate().map(step).collect()
}

/// The track of each row of a frame, and how many tracks have begun so far.
#[derive(Default)]
struct Numbering {
    ids: Vec<f64>,
    count: f64,
}

struct Record {
    paths: Vec<PathBuf>,
    frames: Vec<f64>,
    known: Mutex<BTreeMap<usize, Arc<Numbering>>>,
}

impl Record {
    fn load(&self, index: usize, context: Context) -> Result<Loaded> {
        let mut sheet = read_frame(&self.paths[index], context)?;
        let latest = self.known().range(..index).next_back().map(|(&frame, numbering)| (frame + 1, numbering.clone()));
        let (start, mut numbering) = latest.unwrap_or_default();
        for earlier in start..index {
            // Tracks end at an unreadable frame, which is reported when it is asked for.
            let sheet = read_frame(&self.paths[earlier], context);
            numbering = self.number(earlier, sheet.as_ref().map_or(&[], |sheet| &sheet.columns[0].values), &numbering);
        }
        let ids = self.number(index, &sheet.columns[0].values, &numbering).ids.clone();
        sheet.columns.splice(..2, [Column::new("track_id", ids)]);
        sheet.time = Some(self.frames[index]);
        sheet.units.time = Clock::Frame;
        sheet.into_loaded(context)
    }

    fn known(&self) -> std::sync::MutexGuard<'_, BTreeMap<usize, Arc<Numbering>>> {
        locked(&self.known)
    }

    fn number(&self, index: usize, links: &[f64], before: &Numbering) -> Arc<Numbering> {
        let follows = index > 0 && self.frames[index] == self.frames[index - 1] + 1.0;
        let mut unclaimed: Vec<Option<f64>> = before.ids.iter().map(|&id| follows.then_some(id)).collect();
        let mut count = before.count;
        let id = |&link: &f64| {
            let linked = unclaimed.get_mut(link as usize).filter(|_| link >= 0.0).and_then(Option::take);
            linked.unwrap_or_else(|| {
                count += 1.0;
                count - 1.0
            })
        };
        let numbering = Arc::new(Numbering { ids: links.iter().map(id).collect(), count });
        let mut known = self.known();
        known.insert(index, numbering.clone());
        known.retain(|frame, _| frame % LANDMARK_SPACING == 0 || frame.abs_diff(index) < RECENT_FRAMES);
        numbering
    }
}

/// A frame's rows, with links that count from zero.
fn read_frame(path: &Path, context: Context) -> Result<Sheet> {
    let text = text::decoded(source::read(path, context)?);
    let (_, first) = lines(text.trim_ascii_start()).next().unwrap_or_default();
    let count = text::to_string(first).trim().trim_end_matches([',', ';']).parse::<i64>().ok();
    if text.trim_ascii().is_empty() {
        return Ok(Sheet::new("OpenPTV xuap", &XUAP, vec![Vec::new(); XUAP.len()]));
    }
    if count.is_some_and(|count| count <= 0) {
        return Ok(Sheet::new("OpenPTV ptv_is", &PTV_IS, vec![Vec::new(); PTV_IS.len()]));
    }
    let mut columns = Table::find(&text)?.columns(None, context)?;
    let rows = columns[0].len();
    if let Some(count) = count.filter(|&count| count != rows as i64) {
        return Err(Error::file(format!("line 1 promises {count} particles, but {rows} follow")));
    }
    match columns.len() {
        5 => Ok(Sheet::new("OpenPTV ptv_is", &PTV_IS, columns)),
        15 => {
            columns[0].iter_mut().for_each(|link| *link -= 1.0);
            for row in 0..rows {
                if columns[14][row] == 0.0 {
                    columns[5..8].iter_mut().for_each(|smoothed| smoothed[row] = f64::NAN);
                }
            }
            Ok(Sheet::new("OpenPTV xuap", &XUAP, columns))
        }
        width => Err(Error::file(format!("it has {width} columns, where ptv_is has 5 and xuap 15"))),
    }
}
