//! The measured arrays that a pressure gradient is made from.

use rayon::prelude::*;

use super::further::Further;
use super::options::{Options, Source};
use super::time::{History, Unsteady};
use crate::data::names::{self, Quantity};
use crate::data::{Buffer, Dataset};
use crate::error::{Error, Result};
use crate::numerics::vector::BLOCK;

const BODY_FORCE: Quantity = Quantity { name: "body force", aliases: &[], components: 3 };

#[derive(Clone)]
pub(super) struct Measured {
    pub source: Source,
    /// The pressure gradient or the acceleration, where that is the source.
    pub given: Option<Buffer>,
    pub velocity: Option<Buffer>,
    /// The velocity in the neighbouring frames.
    pub others: Vec<Buffer>,
    /// What those frames, or the model of a snapshot, add to the acceleration.
    pub unsteady: Option<Unsteady>,
    pub stress: Option<Buffer>,
    pub body_force: Option<Buffer>,
    /// None for the plain momentum equation.
    pub further: Option<Further>,
}

/// The source asked for, or else the first that the input has.
pub(super) fn source_of(data: &Dataset, options: &Options, is_series: bool) -> Result<Source> {
    let chosen = &options.arrays;
    // A gradient that an earlier solve made holds that solve's density, and would silently override this one's.
    let is_our_own = data.text(names::PRESSURE_SOURCE).is_some_and(|name| name != Source::Gradient.name());
    Ok(match options.source {
        Some(source) => source,
        None if chosen.gradient.is_some() => Source::Gradient,
        None if chosen.acceleration.is_some() => Source::Acceleration,
        None if !is_our_own && data.find(names::PRESSURE_GRADIENT, None)?.is_some() => Source::Gradient,
        None if data.find(names::ACCELERATION, None)?.is_some() => Source::Acceleration,
        None if is_series => Source::Series,
        None => Source::Steady,
    })
}

/// The sum of the three variances of the Reynolds stresses at a node.
pub(super) fn trace(stress: &[f64], node: usize) -> f64 {
    stress[6 * node..][..3].iter().sum()
}

impl Measured {
    pub fn new(data: &Dataset, source: Source, history: Option<&History>, options: &Options) -> Result<Self> {
        let chosen = &options.arrays;
        let find = |quantity, name: &Option<String>| {
            Ok::<_, Error>(data.find(quantity, name.as_deref())?.map(|array| array.values))
        };
        let require =
            |quantity, name: &Option<String>| data.require(quantity, name.as_deref()).map(|array| Some(array.values));
        let (given, velocity, stress) = match source {
            Source::Gradient => {
                (require(names::PRESSURE_GRADIENT, &chosen.gradient)?, find(names::VELOCITY, &chosen.velocity)?, None)
            }
            Source::Acceleration => {
                (require(names::ACCELERATION, &chosen.acceleration)?, find(names::VELOCITY, &chosen.velocity)?, None)
            }
            Source::Snapshot => (None, require(names::VELOCITY, &chosen.velocity)?, None),
            Source::Series | Source::Steady => {
                (None, require(names::VELOCITY, &chosen.velocity)?, find(names::REYNOLDS_STRESS, &chosen.stress)?)
            }
        };
        let body_force = if chosen.body_force.is_some() { require(BODY_FORCE, &chosen.body_force)? } else { None };
        let further = Further::new(data, source, velocity.is_some(), options)?;
        let others =
            history.iter().flat_map(|history| &history.neighbours).map(|other| other.velocity.clone()).collect();
        Ok(Self { source, given, velocity, others, unsteady: None, stress, body_force, further })
    }

    /// Whether each node has every array that the source uses.
    pub fn has_value(&self) -> Vec<bool> {
        let velocity = self.velocity.as_ref().filter(|_| self.source != Source::Gradient);
        let arrays =
            [(self.given.as_ref(), 3), (velocity, 3), (self.stress.as_ref(), 6), (self.body_force.as_ref(), 3)];
        let mut has_value = Vec::new();
        for (values, width) in arrays.into_iter().filter_map(|(values, width)| Some((values?, width))) {
            has_value.resize(values.len() / width, true);
            has_value.par_chunks_mut(BLOCK).zip(values.par_chunks(BLOCK * width)).for_each(|(flags, values)| {
                let triples = values.as_chunks::<3>().0.iter().map(|[a, b, c]| (a + b + c).is_finite());
                match width {
                    3 => flags.iter_mut().zip(triples).for_each(|(flag, is_finite)| *flag &= is_finite),
                    _ => triples.enumerate().for_each(|(half, is_finite)| flags[half / 2] &= is_finite),
                }
            });
        }
        has_value
    }

    /// The terms that go into the gradient, for the summary.
    pub fn description(&self, is_viscous: bool) -> String {
        let source = match self.source {
            Source::Gradient => return "the given gradient".into(),
            Source::Acceleration => "the acceleration",
            Source::Series => "neighbouring time steps",
            Source::Snapshot => "one frame and the mean flow",
            Source::Steady => "the velocity, taken as steady",
        };
        let terms = [
            (self.stress.is_some(), "the Reynolds stresses"),
            (is_viscous && self.velocity.is_some(), "the viscous term"),
        ];
        let terms: Vec<&str> = terms.into_iter().filter_map(|(is_used, term)| is_used.then_some(term)).collect();
        if terms.is_empty() { source.into() } else { format!("{source}, with {}", terms.join(" and ")) }
    }
}
