//! What a frame rate means: the one rule by which readers and filters give frames their times.
//!
//! Times that count frames are divided by the rate. Any others are replaced, from the first on, and the gaps that
//! missing frames leave are kept. Frames record the rate that timed them, so giving it again changes nothing.

use std::sync::Arc;

use super::{Dataset, Series, names};
use crate::error::Result;

/// How far a gap may be from a whole number of frames, in frames. It allows for stamps with few digits.
pub(crate) const STAMP_ROUNDING: f64 = 0.1;

/// What times are measured in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Clock {
    Second,
    /// Times count frames, or velocities are displacements.
    Frame,
    #[default]
    Unstated,
}

impl Clock {
    pub fn of(data: &Dataset) -> Self {
        match data.text(names::TIME_UNIT) {
            Some("s") => Self::Second,
            Some("frame") => Self::Frame,
            _ => Self::Unstated,
        }
    }

    pub fn record(self, data: &mut Dataset) {
        match self {
            Self::Second => data.set_text(names::TIME_UNIT, "s"),
            Self::Frame => data.set_text(names::TIME_UNIT, "frame"),
            Self::Unstated => {}
        }
    }

    /// Whether a series' stamps count its frames: they are said to, or are whole numbers of which some follow each other.
    pub fn counts_frames(self, stamps: &[f64]) -> bool {
        let are_counts = || stamps.iter().all(|stamp| stamp.fract() == 0.0) && gaps(stamps).contains(&1.0);
        self == Self::Frame || (self == Self::Unstated && are_counts())
    }
}

fn gaps(stamps: &[f64]) -> Vec<f64> {
    stamps.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// Each frame's number, from zero, if the gaps are whole numbers of `step` and a single step is usual among them.
pub(crate) fn frame_numbers(gaps: &[f64], step: f64) -> Option<Vec<f64>> {
    let mut numbers = vec![0.0];
    let mut single_steps = 0;
    for frames in gaps.iter().map(|gap| gap / step) {
        let whole = Some(frames.round()).filter(|&whole| whole >= 1.0 && (frames - whole).abs() <= STAMP_ROUNDING)?;
        single_steps += usize::from(whole == 1.0);
        numbers.push(numbers[numbers.len() - 1] + whole);
    }
    (single_steps >= gaps.len().min(2)).then_some(numbers)
}

/// The seconds of frames with these ascending stamps.
pub(crate) fn times_at_rate(stamps: &[f64], clock: Clock, rate: f64) -> Vec<f64> {
    if clock.counts_frames(stamps) {
        return stamps.iter().map(|frame| frame / rate).collect();
    }
    let gaps = gaps(stamps);
    let mut sorted = gaps.clone();
    sorted.sort_unstable_by(f64::total_cmp);
    let own_steps = [sorted.get(sorted.len() / 2), sorted.first()].into_iter().flatten().copied();
    let numbers = std::iter::once(rate.recip()).chain(own_steps).find_map(|step| frame_numbers(&gaps, step));
    let number = |index: usize| numbers.as_ref().map_or(index as f64, |numbers| numbers[index]);
    (0..stamps.len()).map(|index| stamps[0] + number(index) / rate).collect()
}

/// Whether a frame has its time from this rate already.
pub(crate) fn is_timed_at(frame: &Dataset, rate: f64) -> bool {
    frame.number(names::FRAME_RATE) == Some(rate)
}

/// Marks a frame as timed by this rate, in which the time skipped before it is then counted too.
pub(crate) fn record_rate(frame: &mut Dataset, rate: f64) {
    let earlier_rate = if Clock::of(frame) == Clock::Frame { Some(1.0) } else { frame.number(names::FRAME_RATE) };
    if let Some((skipped, earlier_rate)) = frame.number(names::TIME_SKIPPED).zip(earlier_rate) {
        frame.set_number(names::TIME_SKIPPED, skipped * (earlier_rate / rate));
    }
    Clock::Second.record(frame);
    frame.set_number(names::FRAME_RATE, rate);
}

/// A series with the times that a frame rate gives it.
pub(crate) fn at_frame_rate(series: Arc<dyn Series>, rate: Option<f64>) -> Arc<dyn Series> {
    let Some(rate) = rate.filter(|_| series.frame_count() > 1) else { return series };
    // A bad frame is reported when its own time is asked for.
    let sample = (0..series.frame_count()).find_map(|index| series.frame(index).ok());
    if sample.as_ref().is_some_and(|frame| is_timed_at(frame, rate)) {
        return series;
    }
    let times = times_at_rate(series.times(), sample.as_ref().map_or(Clock::Unstated, Clock::of), rate);
    Arc::new(AtFrameRate { series, times, rate })
}

/// The same, counted from the start of the record, even if only a later part of it was read.
pub(crate) fn from_start_at_frame_rate(series: Arc<dyn Series>, rate: Option<f64>) -> Arc<dyn Series> {
    let series = at_frame_rate(series, rate);
    let (Some(rate), &[first, _, ..]) = (rate, series.times()) else { return series };
    let skipped = series.frame(0).ok().and_then(|frame| frame.number(names::TIME_SKIPPED));
    let start = first - skipped.unwrap_or(0.0);
    if start.abs() * rate < 1e-9 {
        return series;
    }
    Arc::new(AtFrameRate { times: series.times().iter().map(|time| time - start).collect(), series, rate })
}

struct AtFrameRate {
    series: Arc<dyn Series>,
    times: Vec<f64>,
    rate: f64,
}

impl Series for AtFrameRate {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        let mut frame = self.series.frame(index)?;
        frame.time = Some(self.times[index]);
        record_rate(&mut frame, self.rate);
        Ok(frame)
    }
}
