//! The times of a series: from its files' stamps, from a frame rate, or by counting.

use std::collections::HashSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use rayon::prelude::*;

use super::calibration::{counts_frames, frame_rate};
use super::format;
use super::loaded::{Clock, Loaded, has_tracks};
use super::options::{Context, quiet};
use super::step::{FILES_AT_ONCE, Step};
use crate::data::names;
use crate::data::timing::{self, STAMP_ROUNDING};
use crate::error::Result;
use crate::text::brief;

pub(super) struct Timeline {
    pub times: Vec<f64>,
    pub clock: Clock,
    /// The frames a second, if the times are made from that.
    pub rate: Option<f64>,
}

impl Timeline {
    fn of_frames(numbers: Vec<f64>, rate: Option<f64>) -> Self {
        let times = numbers.iter().map(|number| number / rate.unwrap_or(1.0)).collect();
        Self { times, clock: if rate.is_some() { Clock::Second } else { Clock::Frame }, rate }
    }
}

/// Puts the steps in the order of their times, and returns those.
pub(super) fn arrange(
    steps: &mut Vec<Step>,
    stamps: Option<Vec<f64>>,
    first: &Loaded,
    context: Context,
) -> Result<Timeline> {
    let Context { options, monitor } = context;
    let stamps = stamps.and_then(|stamps| in_order(steps, stamps, context));
    let Some(stamps) = stamps else {
        if options.frame_rate.is_none() {
            monitor.note("the files have no time stamps, so times count frames: give --frame-rate for seconds");
        }
        return Ok(Timeline::of_frames(frame_numbers(steps, context), options.frame_rate));
    };
    let clock = first.units.time;
    let as_stamped = |times| Ok(Timeline { times, clock, rate: None });
    let Some(rate) = frame_rate(&first.data, clock, options) else {
        if clock == Clock::Frame {
            monitor.note("times count frames: give --frame-rate for seconds");
        }
        return as_stamped(stamps);
    };
    // Particles have the same times in a series as in one table, where whole numbers count frames whatever their step.
    let has_own_times = first.data.point_data.get(names::TIME.name).is_some();
    if counts_frames(clock, &stamps, options) && (has_own_times || clock.counts_frames(&stamps)) {
        return Ok(Timeline::of_frames(stamps, Some(rate)));
    }
    let times = timing::times_at_rate(&stamps, Clock::Second, rate);
    let holds_records = first.time_span().is_some_and(|[start, end]| start < end);
    let is_settled = options.is_further_input || holds_records || timing::is_timed_at(&first.data, rate);
    if is_settled || !times.is_sorted_by(|a, b| a < b) {
        return as_stamped(stamps);
    }
    if stamps.iter().zip(&times).any(|(stamp, time)| (stamp - time).abs() * rate > STAMP_ROUNDING) {
        let last = stamps.len() - 1;
        let stamped = brief(rate * (times[last] - times[0]) / (stamps[last] - stamps[0]));
        monitor.warn(&format!("frame-rate overrides the files' time stamps, which give {stamped} frames a second"));
    }
    Ok(Timeline { times, clock: Clock::Second, rate: Some(rate) })
}

/// What the files' own times show.
pub(super) enum Survey {
    /// Each is one instant. Their times, if they all have one.
    Instants(Option<Vec<f64>>),
    /// They are parts of one record: some hold several times, or hold other tracks at the same time.
    Record,
}

/// An unreadable file takes a time from its neighbours.
pub(super) fn survey(steps: &[Step], first: &Loaded, context: Context) -> Result<Survey> {
    if first.is_record() {
        return Ok(Survey::Record);
    }
    if steps[0].stamp.is_none() && first.stamp().is_none() {
        return Ok(Survey::Instants(None));
    }
    let quiet = quiet(context.monitor);
    let each = Context { monitor: &quiet, ..context };
    let has_record = AtomicBool::new(false);
    let stamp = |step: &Step| match step.stamp.or_else(|| format::stamp_in_head(&step.path, each)) {
        Some(stamp) => Ok(Some(stamp)),
        None => step
            .read(each)
            .inspect(|loaded| _ = has_record.fetch_or(loaded.is_record(), Relaxed))
            .map(|loaded| loaded.stamp()),
    };
    let mut found = Vec::new();
    for batch in steps.chunks(FILES_AT_ONCE) {
        context.monitor.advance("reading time stamps", found.len() as f64 / steps.len() as f64)?;
        found.par_extend(batch.par_iter().map(stamp));
    }
    if has_record.into_inner() {
        return Ok(Survey::Record);
    }
    let stamps = completed(steps, &found, context);
    let distinct = stamps.iter().flatten().map(|stamp| stamp.to_bits()).collect::<HashSet<_>>().len();
    let shares_times = has_tracks(&first.data) && (2..steps.len()).contains(&distinct);
    Ok(if shares_times { Survey::Record } else { Survey::Instants(stamps) })
}

fn completed(steps: &[Step], found: &[Result<Option<f64>>], context: Context) -> Option<Vec<f64>> {
    let known: Vec<(f64, f64)> =
        found.iter().enumerate().filter_map(|(i, s)| Some((i as f64, *s.as_ref().ok()?.as_ref()?))).collect();
    if let Some(index) = found.iter().position(|stamp| matches!(stamp, Ok(None))) {
        context.monitor.warn(&format!("time stamps are not used, since {} has none", steps[index].path.display()));
        return None;
    }
    let estimate = |index: usize| {
        let after = known.partition_point(|&(at, _)| at < index as f64).min(known.len().checked_sub(1)?).max(1);
        let (a, early) = known[after - 1];
        let (b, late) = *known.get(after)?;
        Some(early + (late - early) * (index as f64 - a) / (b - a))
    };
    found.iter().enumerate().map(|(index, stamp)| stamp.clone().unwrap_or_else(|_| estimate(index))).collect()
}

fn in_order(steps: &mut Vec<Step>, stamps: Vec<f64>, context: Context) -> Option<Vec<f64>> {
    let mut sorted = stamps.clone();
    sorted.sort_by(f64::total_cmp);
    if !sorted.is_sorted_by(|a, b| a < b) || !sorted.iter().all(|stamp| stamp.is_finite()) {
        if sorted.first() != sorted.last() {
            context.monitor.warn("time stamps are not used, since some of them repeat");
        }
        return None;
    }
    if sorted != stamps {
        context.monitor.warn("the frames are put in the order of their time stamps, which is not that of their names");
        let mut stamped: Vec<(f64, Step)> = stamps.into_iter().zip(steps.drain(..)).collect();
        stamped.sort_by(|a, b| a.0.total_cmp(&b.0));
        steps.extend(stamped.into_iter().map(|(_, step)| step));
    }
    Some(sorted)
}

/// The number by which one name differs from the one before it.
fn number_step(before: &Step, after: &Step) -> Option<i64> {
    let numbers = |step: &Step| -> Vec<i64> {
        step.path.to_string_lossy().split(|c: char| !c.is_ascii_digit()).filter_map(|word| word.parse().ok()).collect()
    };
    numbers(before).into_iter().zip(numbers(after)).map(|(a, b)| b - a).find(|&step| step != 0)
}

fn counted(frames: usize) -> Vec<f64> {
    (0..frames).map(|frame| frame as f64).collect()
}

/// Counts the frames, and those that the files' numbers show to be missing.
fn frame_numbers(steps: &[Step], context: Context) -> Vec<f64> {
    let gaps: Vec<Option<i64>> = steps.windows(2).map(|pair| number_step(&pair[0], &pair[1])).collect();
    let least = gaps.iter().flatten().min().copied();
    let Some(index) = gaps.iter().position(|&gap| gap.is_some() && gap != least) else { return counted(steps.len()) };
    let steps_in_number: Option<Vec<f64>> = gaps.iter().map(|&gap| Some(gap? as f64)).collect();
    let frames = steps_in_number.and_then(|gaps| timing::frame_numbers(&gaps, least? as f64));
    let outcome = match frames {
        Some(_) => "so frames are taken to be missing there, and the later ones keep their times",
        None => "but the frames are taken as evenly spaced in time",
    };
    let [before, after] = [index, index + 1].map(|index| steps[index].path.display());
    context.monitor.warn(&format!("the numbers jump from {before} to {after}, {outcome}"));
    frames.unwrap_or_else(|| counted(steps.len()))
}
