//! Tracked markers, which carry a reference surface along with them.

use std::collections::BTreeMap;
use std::ops::Range;

use glam::{DAffine3, DVec3};
use rayon::prelude::*;

use super::rbf::{Interpolant, rigid_fit, spread_out};
use super::{bounds_of, plane_of};
use crate::data::{Series, names};
use crate::error::{Error, Result};
use crate::text::brief;

/// The most markers that shape the wall at one time; more are thinned evenly.
const MOST_MARKERS: usize = 1500;
/// The markers around one that appears late, which say where it belongs on the reference surface.
const NEIGHBOURS: usize = 24;

pub(super) struct Markers {
    pub times: Vec<f64>,
    /// At each time, the markers that were seen.
    sightings: Vec<BTreeMap<i64, DVec3>>,
    /// Where each marker is on the reference surface.
    homes: BTreeMap<i64, DVec3>,
    plane: Option<usize>,
}

/// A rigid motion and a smooth remainder, for each of several frames.
struct Deformation {
    rigid: Vec<DAffine3>,
    remainder: Interpolant,
}

impl Deformation {
    fn new(homes: Vec<DVec3>, frames: &[Vec<DVec3>], plane: Option<usize>) -> Result<Self> {
        let rigid: Vec<DAffine3> = frames.iter().map(|frame| rigid_fit(&homes, frame, plane)).collect();
        let remainder = |(frame, rigid): (&Vec<DVec3>, &DAffine3)| {
            frame.iter().zip(&homes).map(|(seen, &home)| seen - rigid.transform_point3(home)).collect()
        };
        let remainders: Vec<Vec<DVec3>> = frames.iter().zip(&rigid).map(remainder).collect();
        // So wide a support bends like a spline.
        let [low, high] = bounds_of(homes.iter().copied());
        let support = (10.0 * low.distance(high)).max(f64::MIN_POSITIVE);
        Ok(Self { rigid, remainder: Interpolant::new(homes, &remainders, support)? })
    }

    fn path(&self, home: DVec3) -> Vec<DVec3> {
        let remainders = self.remainder.at(home);
        self.rigid.iter().zip(remainders).map(|(rigid, remainder)| rigid.transform_point3(home) + remainder).collect()
    }
}

impl Markers {
    /// Markers as tracks, or as frames that list them in one order. The wall has its reference shape at their first time.
    pub fn new(series: &dyn Series, wall_is_flat: impl Fn(&usize) -> bool) -> Result<Self> {
        let mut rows = Vec::new();
        for index in 0..series.frame_count() {
            let frame = series.frame(index)?;
            let ids = frame.find(names::TRACK_ID, None)?;
            let times = frame.find(names::TIME, None)?;
            let frame_time = series.times().get(index).copied().filter(|_| series.frame_count() > 1);
            for (row, &point) in frame.mesh.points().iter().enumerate() {
                let time = frame_time.or(times.as_ref().map(|times| times.values[row])).unwrap_or(f64::NAN);
                let id = ids.as_ref().map_or(row as f64, |ids| ids.values[row]);
                if point.is_finite() && time.is_finite() && id.is_finite() {
                    rows.push((time, id as i64, point));
                }
            }
        }
        rows.sort_by(|a, b| a.0.total_cmp(&b.0));
        let frames = || rows.chunk_by(|a, b| a.0 == b.0);
        let times: Vec<f64> = frames().map(|frame| frame[0].0).collect();
        if times.len() < 2 {
            return Err(Error::input(
                "the markers are seen at fewer than two times: give tracks, with track_id and time",
            ));
        }
        let sightings: Vec<BTreeMap<_, _>> =
            frames().map(|frame| frame.iter().map(|row| (row.1, row.2)).collect()).collect();
        let plane = plane_of(bounds_of(rows.iter().map(|row| row.2))).filter(wall_is_flat);
        let mut markers = Self { times, homes: sightings[0].clone(), sightings, plane };
        (1..markers.times.len()).try_for_each(|frame| markers.adopt_newcomers(frame))?;
        Ok(markers)
    }

    /// Finds the homes of the markers first seen in a frame, by undoing the deformation of those around them.
    fn adopt_newcomers(&mut self, frame: usize) -> Result<()> {
        let seen = &self.sightings[frame];
        let mut known: Vec<(DVec3, DVec3)> =
            seen.iter().filter_map(|(id, &at)| Some((at, *self.homes.get(id)?))).collect();
        for (&id, &at) in seen {
            if !self.homes.contains_key(&id) && !known.is_empty() {
                known.sort_by(|a, b| a.0.distance_squared(at).total_cmp(&b.0.distance_squared(at)));
                let (places, homes): (Vec<_>, Vec<_>) = known.iter().take(NEIGHBOURS).copied().unzip();
                self.homes.insert(id, Deformation::new(places, &[homes], self.plane)?.path(at)[0]);
            }
        }
        Ok(())
    }

    /// Where each point of the reference surface is in each of some frames. Only markers seen in all of them count, so
    /// that one which comes or goes is not taken for an acceleration.
    pub fn paths(&self, points: &[DVec3], frames: Range<usize>) -> Result<Vec<Vec<DVec3>>> {
        let sightings = &self.sightings[frames.clone()];
        let lasts = |id: &&i64| self.homes.contains_key(id) && sightings.iter().all(|seen| seen.contains_key(id));
        let ids: Vec<i64> = sightings[0].keys().filter(lasts).copied().collect();
        if ids.is_empty() {
            let from = brief(self.times[frames.start]);
            let to = brief(self.times[frames.end - 1]);
            return Err(Error::input(format!(
                "no marker is tracked all through the times {from} to {to}: lower wall-window, or mend the tracks"
            )));
        }
        let chosen = spread_out(&ids.iter().map(|id| self.homes[id]).collect::<Vec<_>>(), MOST_MARKERS);
        let pick = |places: &BTreeMap<i64, DVec3>| chosen.iter().map(|&k| places[&ids[k]]).collect::<Vec<_>>();
        let deformation =
            Deformation::new(pick(&self.homes), &sightings.iter().map(pick).collect::<Vec<_>>(), self.plane)?;
        Ok(points.par_iter().map(|&point| deformation.path(point)).collect())
    }
}
