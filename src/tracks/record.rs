//! Recorded positions, sorted into tracks.

use std::ops::Range;
use std::sync::OnceLock;

use glam::DVec3;
use rayon::prelude::*;

use super::trajectory::Sample;
use crate::data::{Array, Dataset, Storage, names};
use crate::error::{Error, Result};
use crate::numerics::vector::median;

/// A track is cut where more time steps than this pass between two positions.
const LONGEST_GAP: f64 = 4.5;

/// The input's arrays, where the user chose them.
#[derive(Clone, Debug, Default)]
pub(crate) struct ArrayNames {
    pub track: Option<String>,
    pub time: Option<String>,
    pub velocity: Option<String>,
    pub acceleration: Option<String>,
}

impl ArrayNames {
    /// The real-valued point arrays that say nothing of the particles' own motion, or of its errors.
    pub(super) fn others_in(&self, data: &Dataset) -> Result<Vec<Array>> {
        let mut own = vec![names::VELOCITY_UNCERTAINTY.name.to_owned(), names::ACCELERATION_UNCERTAINTY.to_owned()];
        let chosen = [&self.velocity, &self.acceleration, &self.track, &self.time];
        for (quantity, chosen) in
            [names::VELOCITY, names::ACCELERATION, names::TRACK_ID, names::TIME].into_iter().zip(chosen)
        {
            // An array T is more likely a temperature than a time.
            own.extend(data.find(quantity, chosen.as_deref())?.map(|array| array.name).filter(|name| name != "T"));
        }
        let is_other =
            |array: &&Array| matches!(array.storage, Storage::Float64 | Storage::Float32) && !own.contains(&array.name);
        Ok(data.point_data.iter().filter(is_other).cloned().collect())
    }
}

pub(super) struct Record {
    samples: Vec<Sample>,
    tracks: Vec<Range<usize>>,
    calendar: OnceLock<Calendar>,
    /// The velocity and the acceleration that the input gives for each row; empty where it has none.
    given: [Vec<DVec3>; 2],
    /// Whatever else every frame gives for each row.
    pub others: Vec<Array>,
    /// The usual time between two positions of a track; zero if no track has two.
    pub step: f64,
    /// The number of positions left out because their track has another at the same time.
    pub conflicts: usize,
}

/// The tracks of each period of a record, so that an instant costs the same however long the record is.
struct Calendar {
    start: f64,
    length: f64,
    periods: Vec<Vec<usize>>,
}

impl Calendar {
    fn new(record: &Record) -> Self {
        let margin = 2.0 * record.tolerance();
        let count = record.tracks.len() as f64;
        let lives = || record.tracks().map(|track| (track[0].time - margin, track[track.len() - 1].time + margin));
        let (start, end) = lives().fold((f64::MAX, f64::MIN), |(start, end), (a, b)| (start.min(a), end.max(b)));
        // So there are no more periods than tracks, and a track is in about two of them.
        let length = lives().map(|(first, last)| last - first).sum::<f64>().max(end - start) / count;
        let periods = vec![Vec::new(); ((end - start) / length).min(count) as usize + 1];
        let mut calendar = Self { start, length, periods };
        for (track, (first, last)) in lives().enumerate() {
            (calendar.period(first)..=calendar.period(last)).for_each(|period| calendar.periods[period].push(track));
        }
        calendar
    }

    fn period(&self, time: f64) -> usize {
        (((time - self.start) / self.length) as usize).min(self.periods.len() - 1)
    }
}

impl Record {
    /// Joins frames, whose rows are counted on from one to the next. A row with no track is a track of its own.
    pub fn new(frames: &[Dataset], arrays: &ArrayNames) -> Result<Self> {
        let mut samples = Vec::new();
        let mut given = [Vec::new(), Vec::new()];
        let mut first_row = 0;
        for frame in frames.iter().filter(|frame| frame.mesh.point_count() > 0) {
            let tracks = frame.find(names::TRACK_ID, arrays.track.as_deref())?;
            let times = frame.find(names::TIME, arrays.time.as_deref())?;
            if times.is_none() && frame.time.is_none() {
                return Err(frame.lacks(names::TIME.name));
            }
            let points = frame.mesh.points();
            let all = points.iter().enumerate().map(|(row, &position)| Sample {
                track: tracks.as_ref().map_or(f64::NAN, |tracks| tracks.values[row]),
                time: times.as_ref().map(|times| times.values[row]).or(frame.time).unwrap_or(f64::NAN),
                position,
                row: first_row + row,
            });
            samples.extend(all.filter(|sample| sample.time.is_finite() && sample.position.is_finite()));
            let wanted = [(names::VELOCITY, &arrays.velocity), (names::ACCELERATION, &arrays.acceleration)];
            for (values, (quantity, chosen)) in given.iter_mut().zip(wanted) {
                if let Some(array) = frame.find(quantity, chosen.as_deref())? {
                    values.resize(first_row, DVec3::NAN);
                    values.extend(array.values.as_vectors());
                }
            }
            first_row += frame.mesh.point_count();
        }
        if samples.is_empty() {
            return Err(Error::input("the input has no particle with a valid position and time"));
        }
        Ok(Self { others: joined_others(frames, arrays)?, ..Self::sorted(samples, given) })
    }

    fn sorted(mut samples: Vec<Sample>, given: [Vec<DVec3>; 2]) -> Self {
        // Trackers give unlinked particles a negative number.
        let linked = |a: &Sample, b: &Sample| a.track == b.track && a.track >= 0.0;
        samples.par_sort_by(|a, b| a.track.total_cmp(&b.track).then(a.time.total_cmp(&b.time)));
        let mut conflicts = 0;
        samples.dedup_by(|a, b| {
            let is_repeat = linked(a, b) && a.time == b.time;
            conflicts += usize::from(is_repeat && a.position != b.position);
            is_repeat
        });
        let pairs = samples.windows(2).filter(|pair| linked(&pair[0], &pair[1]));
        let step = median(pairs.map(|pair| pair[1].time - pair[0].time)).unwrap_or(0.0);
        let mut end = 0;
        let tracks = (samples.chunk_by(|a, b| linked(a, b) && b.time - a.time <= LONGEST_GAP * step))
            .map(|track| {
                end += track.len();
                end - track.len()..end
            })
            .collect();
        Self { samples, tracks, calendar: OnceLock::new(), others: Vec::new(), given, step, conflicts }
    }

    pub fn samples(&self) -> &[Sample] {
        &self.samples
    }

    pub fn tracks(&self) -> impl Iterator<Item = &[Sample]> {
        self.tracks.iter().map(|range| &self.samples[range.clone()])
    }

    pub fn par_tracks(&self) -> impl ParallelIterator<Item = &[Sample]> {
        self.tracks.par_iter().map(|range| &self.samples[range.clone()])
    }

    /// The tracks that pass through a time, in order, among a few more.
    pub fn tracks_near(&self, time: f64) -> impl ParallelIterator<Item = &[Sample]> {
        let calendar = self.calendar.get_or_init(|| Calendar::new(self));
        calendar.periods[calendar.period(time)].par_iter().map(|&track| &self.samples[self.tracks[track].clone()])
    }

    /// The input's own velocity (0) or acceleration (1) of a sample. Trackers write zeros where they have none.
    pub fn given(&self, derivative: usize, sample: &Sample) -> Option<DVec3> {
        let is_blank = |value: &DVec3| *value == DVec3::ZERO && self.step > 0.0;
        self.given[derivative].get(sample.row).copied().filter(|value| value.is_finite() && !is_blank(value))
    }

    /// The distinct times, ascending. Where tracks keep times of their own, they are thinned to about one a step.
    pub fn times(&self) -> Vec<f64> {
        let mut times: Vec<f64> = self.samples.iter().map(|sample| sample.time).collect();
        times.par_sort_unstable_by(f64::total_cmp);
        times.dedup_by(|a, b| *a - *b <= self.tolerance());
        let first = times[0];
        let last = times[times.len() - 1];
        if times.len() as f64 > 3.0 * ((last - first) / self.step + 1.0) {
            times.dedup_by(|a, b| *a - *b < self.step && *a < last);
        }
        times
    }

    /// Times that differ by no more than this are the same.
    pub fn tolerance(&self) -> f64 {
        1e-3 * self.step
    }

    /// The part of a track that a fit at `time` may use, which is the same whether or not later frames were read.
    pub fn around<'a>(&self, track: &'a [Sample], time: f64, window: usize) -> &'a [Sample] {
        let reach = (window as f64 - 0.5) * self.step;
        let start = track.partition_point(|sample| sample.time < time - reach);
        &track[start..track.partition_point(|sample| sample.time <= time + reach)]
    }
}

/// The other arrays that all frames have, row after row.
fn joined_others(frames: &[Dataset], arrays: &ArrayNames) -> Result<Vec<Array>> {
    let filled = || frames.iter().filter(|frame| frame.mesh.point_count() > 0);
    let Some(first) = filled().next() else { return Ok(Vec::new()) };
    let joined = |array: Array| {
        let alike = |frame: &Dataset| {
            frame.point_data.get(&array.name).filter(|own| own.components == array.components).cloned()
        };
        let parts: Vec<Array> = filled().map(alike).collect::<Option<_>>()?;
        Some(if parts.len() == 1 {
            array
        } else {
            array.with_gaps(parts.iter().flat_map(|part| part.values.iter().copied()).collect())
        })
    };
    Ok(arrays.others_in(first)?.into_iter().filter_map(joined).collect())
}
