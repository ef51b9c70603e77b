//! The part of the acceleration that one frame alone does not show: from the frames around it, or from a model.

mod history;
mod pseudo_tracks;
mod slopes;
mod snapshot;
mod unsteady;

pub(super) use history::{History, Neighbour};
pub(super) use pseudo_tracks::{NEIGHBOURS, from_series};
pub(super) use snapshot::{are_uncorrelated, from_snapshot, mean_of};
pub(super) use unsteady::Unsteady;
