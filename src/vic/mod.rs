//! Vortex-in-cell assimilation of tracks and vectors: VIC+, and with a wall ImVIC+ and ALE-VIC+ (Cakir et al. 2022), over a
//! window of time. [`assimilation`] has the idea, the equations and the steps.

mod assimilation;
mod blend;
mod body;
mod cells;
mod components;
mod controls;
mod cost;
mod descent;
mod error_bar;
mod fit;
mod flow;
mod forecast;
mod interrogation;
mod layer;
mod measurements;
mod model;
mod panels;
mod poisson;
mod prior;
mod probe;
mod report;
mod sample;
mod sampling;
mod settings;
mod snapshot;
mod splines;
mod survey;
#[cfg(test)]
mod tests;
mod transport;
mod unsteadiness;
mod window;

pub(crate) use assimilation::Assimilation;
pub(crate) use interrogation::Interrogation;
pub(crate) use sample::{Step, Steps};
pub(crate) use settings::Options;
