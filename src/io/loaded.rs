//! What a reader returns: a dataset, and what its file said of units.

use crate::data::names::{self, Quantity};
pub(super) use crate::data::timing::Clock;
use crate::data::{Array, Dataset, Mesh};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Length {
    Metre,
    Pixel,
    /// That of the positions, whatever it is.
    AsPositions,
    #[default]
    Unstated,
}

/// The units that a dataset's numbers are in, once those that its file states are converted.
#[derive(Clone, Debug, Default)]
pub(super) struct Units {
    pub position: Length,
    pub time: Clock,
    /// Of velocity, and of what derives from it.
    pub motion: (Length, Clock),
    /// Arrays that are in SI whatever `motion` is.
    pub settled: Vec<&'static str>,
    /// Arrays of unusual names that are known to hold motion, with what they hold.
    pub named: Vec<(Quantity, String)>,
    /// The seconds between the two exposures, where the file has them.
    pub pulse_separation: Option<f64>,
    /// Whether the program that wrote the file seldom works in metres.
    pub is_seldom_si: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Loaded {
    pub data: Dataset,
    pub format: &'static str,
    pub units: Units,
    /// Whether a grid had nodes with no row, so that another frame may reach further.
    pub lacks_rows: bool,
}

impl Loaded {
    /// A dataset whose units, if it has any, are in its fields.
    pub fn new(data: Dataset, format: &'static str) -> Self {
        let position = match data.text(names::LENGTH_UNIT) {
            Some("m") => Length::Metre,
            Some("pixel") => Length::Pixel,
            _ => Length::Unstated,
        };
        let time = Clock::of(&data);
        // Frames of PIV that lack a rate still hold true velocities; tracks that lack one do not.
        let pace = match (time, position) {
            (Clock::Frame, _) if data.point_data.get(names::TRACK_ID.name).is_some() && position != Length::Metre => {
                Clock::Frame
            }
            (_, Length::Metre) => Clock::Second,
            _ => Clock::Unstated,
        };
        let length = if pace == Clock::Frame { Length::AsPositions } else { position };
        let units = Units { position, time, motion: (length, pace), ..Units::default() };
        Self { data, format, units, lacks_rows: false }
    }

    /// The earliest and the latest of the points' own times.
    pub fn time_span(&self) -> Option<[f64; 2]> {
        let times = times_of(&self.data);
        let span = times.iter().fold([f64::INFINITY, f64::NEG_INFINITY], |[low, high], &t| [low.min(t), high.max(t)]);
        (span[0] <= span[1]).then_some(span)
    }

    /// Whether it is particles or probes at several times, which no one stamp stands for.
    pub fn is_record(&self) -> bool {
        let is_points =
            matches!(&self.data.mesh, Mesh::Poly { cells, .. } if cells.is_empty() || has_tracks(&self.data));
        is_points && self.data.time.is_none() && self.time_span().is_some_and(|[first, last]| first < last)
    }

    pub fn stamp(&self) -> Option<f64> {
        self.data.time.or_else(|| self.time_span().map(|[first, _]| first))
    }
}

/// The points' own times. Empty if they have none.
pub(super) fn times_of(data: &Dataset) -> &[f64] {
    data.point_data.get(names::TIME.name).map_or(&[], |times| &times.values)
}

pub(super) fn has_tracks(data: &Dataset) -> bool {
    matches!(data.mesh, Mesh::Poly { .. }) && matches!(data.find(names::TRACK_ID, None), Ok(Some(_)))
}

/// Gives the particles of one instant its time.
pub(super) fn with_track_times(mut data: Dataset) -> Dataset {
    let own = data.point_data.get(names::TIME.name);
    let is_instant = own.is_none_or(|own| own.values.iter().all(|&time| time == own.values[0]));
    if let Some(time) = data.time.filter(|_| is_instant && (has_tracks(&data) || own.is_some())) {
        data.point_data.set(Array::scalars(names::TIME.name, vec![time; data.mesh.point_count()]));
    }
    data
}
