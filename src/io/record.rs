//! Several files of tracks as one record, whether they are cut by time or by track.
//!
//! Two files that use one id mean one particle if its path runs on from the one into the other. Where it does not, each
//! file has counted for itself, and the tracks get new numbers.

use std::collections::{HashMap, HashSet};

use glam::DVec3;

use super::loaded::{Loaded, has_tracks, times_of, with_track_times};
use super::options::{Context, Recording, quiet};
use super::reshape::appended;
use super::step::Step;
use crate::data::{Array, Dataset, Mesh, Storage, names};
use crate::error::{Error, Result};

/// The shared ids whose paths are compared, for each pair of files.
const COMPARED_TRACKS: usize = 64;
/// Across more time steps than this a path tells nothing, and the fit of tracks cuts it anyway.
const LONGEST_GAP: f64 = 5.0;
/// A particle may cross a gap at this many times its greatest speed, which allows for noise and acceleration.
const SPEED_MARGIN: f64 = 3.0;

/// `said` are the warnings that were given for the first file.
pub(super) fn joined(steps: &[Step], first: &Loaded, said: &[String], context: Context) -> Result<Loaded> {
    let mut parts = read_parts(steps, first, said, context)?;
    context.monitor.note(&format!("the {} files are joined into one record", parts.len()));
    if parts.iter().all(is_one_track) {
        context.monitor.note("they have no track_id, and each is taken as one track");
        for (number, part) in parts.iter_mut().enumerate() {
            let ids = Array::scalars(names::TRACK_ID.name, vec![number as f64; part.mesh.point_count()]);
            part.point_data.set(ids.stored_as(Storage::Int64));
        }
    } else if parts.iter().all(has_tracks) {
        let tracks: Vec<Tracks> = parts.iter().map(Tracks::of).collect::<Result<_>>()?;
        if let Some(groups) = numberings(&tracks, first.format == "OpenLPT") {
            context.monitor.note("the files use the same ids for different particles, so the tracks are numbered anew");
            renumber(&mut parts, &groups)?;
        }
        let repeats = drop_repeats(&mut parts);
        if repeats > 0 {
            context.monitor.note(&format!("{repeats} position(s) that a later file has too are taken once"));
        }
    }
    Ok(Loaded { data: Dataset { time: None, ..appended(&parts) }, ..first.clone() })
}

fn read_parts(steps: &[Step], first: &Loaded, said: &[String], context: Context) -> Result<Vec<Dataset>> {
    let quiet = quiet(context.monitor);
    let mut parts = Vec::new();
    let mut bytes = 0;
    for step in steps {
        context.monitor.advance("joining the files", parts.len() as f64 / steps.len() as f64)?;
        let recording = Recording::new(&quiet);
        let Loaded { data, units, .. } = step.read(Context { monitor: &recording, ..context })?;
        recording.news(said, &step.path).iter().for_each(|warning| context.monitor.warn(warning));
        let data = with_track_times(data);
        let refusal = |cause: &str| Err(Error::file(format!("{}: {cause}", step.path.display())));
        if data.point_data.get(names::TIME.name).is_none() || has_tracks(&data) != has_tracks(&first.data) {
            return refusal("it lacks times or tracks that other files of the record have: read it by itself");
        }
        if (units.position, units.time, units.motion) != (first.units.position, first.units.time, first.units.motion) {
            return refusal("its units are not stated as the first file's are: give them all with --columns");
        }
        bytes += data.bytes();
        // The parts, their sorted samples and the result.
        context.monitor.check_memory(
            3.0 * bytes as f64,
            "joining the files",
            "read fewer of them, or join them into one table",
        )?;
        parts.push(data);
    }
    Ok(parts)
}

/// Whether it is one position at each time, which moves.
fn is_one_track(part: &Dataset) -> bool {
    !has_tracks(part) && times_of(part).is_sorted_by(|a, b| a < b) && part.mesh.diagonal() > 0.0
}

#[derive(Clone, Copy)]
struct Sample {
    id: f64,
    time: f64,
    position: DVec3,
}

/// A file's linked samples, by id and then by time.
struct Tracks {
    samples: Vec<Sample>,
    span: [f64; 2],
    /// The shortest time between two samples of a track; zero if none has two.
    step: f64,
}

impl Tracks {
    fn of(part: &Dataset) -> Result<Self> {
        let ids = part.require(names::TRACK_ID, None)?.values;
        let points = part.mesh.points();
        let rows = ids.iter().zip(times_of(part)).zip(points.iter());
        let linked =
            rows.map(|((&id, &time), &position)| Sample { id, time, position }).filter(|sample| sample.id >= 0.0);
        let mut samples: Vec<Sample> = linked.collect();
        samples.sort_by(|a, b| a.id.total_cmp(&b.id).then(a.time.total_cmp(&b.time)));
        let span = samples.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[a, b], s| [a.min(s.time), b.max(s.time)]);
        let steps = samples.windows(2).filter(|pair| pair[0].id == pair[1].id).map(|pair| pair[1].time - pair[0].time);
        let step = steps.filter(|&step| step > 0.0).reduce(f64::min).unwrap_or(0.0);
        Ok(Self { samples, span, step })
    }

    fn track(&self, id: f64) -> &[Sample] {
        &self.samples[self.samples.partition_point(|sample| sample.id < id)
            ..self.samples.partition_point(|sample| sample.id <= id)]
    }

    fn may_share_ids(&self, other: &Self) -> bool {
        let starts_before_end =
            |a: &Self, b: &Self| a.samples.first().zip(b.samples.last()).is_some_and(|(a, b)| a.id <= b.id);
        starts_before_end(self, other) && starts_before_end(other, self)
    }

    /// Whether the ids that both files use mean the same particles, if the paths tell.
    fn runs_on_in(&self, other: &Self) -> Option<bool> {
        let reach = LONGEST_GAP * self.step.max(other.step);
        if !self.may_share_ids(other) || self.span[0] > other.span[1] + reach || other.span[0] > self.span[1] + reach {
            return None;
        }
        let tracks = self.samples.chunk_by(|a, b| a.id == b.id);
        let votes: Vec<bool> = tracks
            .filter_map(|track| is_one_path(track, other.track(track[0].id), reach))
            .take(COMPARED_TRACKS)
            .collect();
        (!votes.is_empty()).then(|| 2 * votes.iter().filter(|&&is_one| is_one).count() > votes.len())
    }
}

/// Compares two pieces where they are nearest in time, unless that is further apart than `reach`.
fn is_one_path(one: &[Sample], other: &[Sample], reach: f64) -> Option<bool> {
    let start = other.first()?.time;
    let own = one.iter().find(|sample| sample.time >= start).or(one.last())?;
    let gap_to = |sample: &Sample| (sample.time - own.time).abs();
    let nearest =
        other.iter().min_by(|a, b| gap_to(a).total_cmp(&gap_to(b))).filter(|nearest| gap_to(nearest) <= reach)?;
    let speed = |pair: &[Sample]| pair[0].position.distance(pair[1].position) / (pair[1].time - pair[0].time);
    let fastest = one.windows(2).chain(other.windows(2)).map(speed).filter(|speed| speed.is_finite()).reduce(f64::max);
    let allowed = if gap_to(nearest) == 0.0 { 0.0 } else { SPEED_MARGIN * fastest? * gap_to(nearest) };
    Some(own.position.distance(nearest.position) <= allowed)
}

/// For each file, the first of those whose ids it shares. None if the ids hold across all the files.
fn numberings(files: &[Tracks], counts_in_each_file: bool) -> Option<Vec<usize>> {
    let mut groups: Vec<usize> = (0..files.len()).collect();
    let mut has_clash = false;
    for (later, file) in files.iter().enumerate() {
        for earlier in 0..later {
            match files[earlier].runs_on_in(file) {
                Some(true) => groups[later] = groups[earlier],
                Some(false) => has_clash = true,
                None => has_clash |= counts_in_each_file && files[earlier].may_share_ids(file),
            }
        }
    }
    (has_clash && groups.iter().any(|&group| group > 0)).then_some(groups)
}

/// Numbers the tracks in the order in which they come. Unlinked particles keep their negative ids.
fn renumber(parts: &mut [Dataset], groups: &[usize]) -> Result<()> {
    let mut numbers = HashMap::new();
    for (part, &group) in parts.iter_mut().zip(groups) {
        let ids = part.require(names::TRACK_ID, None)?;
        let number = |&id: &f64| {
            let next = numbers.len() as f64;
            if id >= 0.0 { *numbers.entry((group, id.to_bits())).or_insert(next) } else { id }
        };
        part.point_data.set(Array { values: ids.values.iter().map(number).collect::<Vec<_>>().into(), ..ids });
    }
    Ok(())
}

/// Leaves out the rows that a later file has too, as the checkpoints of a run do, and counts them.
fn drop_repeats(parts: &mut [Dataset]) -> usize {
    let mut later = HashSet::new();
    let mut repeats = 0;
    for part in parts.iter_mut().rev().filter(|part| part.mesh.cell_count() == 0) {
        let points = part.mesh.points();
        let key = |(point, time): (&DVec3, &f64)| point.extend(*time).to_array().map(f64::to_bits);
        let keys: Vec<[u64; 4]> = points.iter().zip(times_of(part)).map(key).collect();
        let kept: Vec<usize> = (0..keys.len()).filter(|&row| !later.contains(&keys[row])).collect();
        if kept.len() < keys.len() {
            repeats += keys.len() - kept.len();
            part.mesh = Mesh::cloud(kept.iter().map(|&row| points[row]).collect());
            part.point_data = part.point_data.iter().map(|array| array.select(&kept)).collect();
        }
        later.extend(keys);
    }
    repeats
}
