//! The filters: one small file each, with its parameters and the call into its method.

pub(crate) mod declaration;
pub(crate) mod parameter;
pub(crate) mod reading;
pub(crate) mod settings;
pub(crate) mod wall;

mod fluid;
mod job;
mod loads;
mod mean_flow;
mod reference;

mod assimilate;
mod balance;
mod body;
mod clean;
mod error_bound;
mod fit_grid;
mod fit_tracks;
mod forces;
mod grid;
mod move_wall;
mod pressure;
mod resolvent;
mod simple;
mod statistics;
mod surface;

pub use job::{Job, Prepared};

/// Every filter, in the order of a typical pipeline.
pub(crate) static FILTERS: &[&declaration::Filter] = &[
    &body::FILTER,
    &move_wall::FILTER,
    &fit_tracks::FILTER,
    &grid::FILTER,
    &fit_grid::FILTER,
    &clean::FILTER,
    &statistics::FILTER,
    &pressure::FILTER,
    &surface::FILTER,
    &balance::FILTER,
    &error_bound::FILTER,
    &assimilate::FILTER,
    &simple::FILTER,
    &resolvent::FILTER,
    &forces::FILTER,
];
