//! What a filter declares, once, for every front door.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::Serialize;

use super::parameter::{Condition, FromValue, Key, Parameter};
use super::settings::Settings;
use crate::data::{Dataset, Layout, Series};
use crate::error::{Error, Result};
use crate::monitor::Monitor;

/// An input beside the main one: `--NAME=FILE` on the command line, an input port in ParaView.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Input {
    pub name: &'static str,
    pub help: &'static str,
    pub is_required: bool,
}

/// A result. The first is named "output"; the others are `--NAME=FILE` on the command line and ports in ParaView.
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Output {
    pub name: &'static str,
    pub help: &'static str,
    /// The point array to colour it by, or nothing.
    pub coloured_by: &'static str,
}

#[derive(Serialize)]
pub(crate) struct Filter {
    /// The command.
    pub name: &'static str,
    /// The name in ParaView and pvpython.
    pub proxy: &'static str,
    /// What it gives, in one line with no full stop.
    pub summary: &'static str,
    /// A few paragraphs that teach its use.
    pub help: &'static str,
    /// What follows `barotrace` in a typical call.
    pub example: &'static str,
    /// The main input, named "input", and then the others.
    pub inputs: &'static [Input],
    /// In groups, so that filters can share them.
    #[serde(skip)]
    pub parameters: &'static [&'static [&'static Parameter]],
    pub outputs: &'static [Output],
    /// Checks the request, and makes what every time step shares.
    #[serde(skip)]
    pub prepare: fn(&Request, &dyn Monitor) -> Result<Box<dyn Plan>>,
}

impl Filter {
    pub fn all_parameters(&self) -> impl Iterator<Item = &'static Parameter> + use<> {
        self.parameters.iter().flat_map(|group| group.iter().copied())
    }

    /// A shared parameter as it is in this filter, where its condition may be unable to fail.
    pub fn own(&self, parameter: &Parameter) -> Parameter {
        let (Condition::Is(name, _) | Condition::Given(name)) = parameter.condition else { return *parameter };
        let can_fail = self.all_parameters().any(|other| other.name == name)
            || self.inputs.iter().any(|input| input.name == name && !input.is_required);
        Parameter { condition: if can_fail { parameter.condition } else { Condition::Always }, ..*parameter }
    }
}

/// The settings and inputs of one use of a filter.
#[derive(Clone)]
pub(crate) struct Request {
    pub settings: Settings,
    pub inputs: BTreeMap<&'static str, Arc<dyn Series>>,
}

impl Request {
    pub fn get<T: FromValue>(&self, key: &Key<T>) -> Result<T> {
        self.settings.get(key)
    }

    /// The main input.
    pub fn input(&self) -> Result<Arc<dyn Series>> {
        self.inputs.get("input").cloned().ok_or_else(|| Error::parameter("an input must be given"))
    }

    pub fn connected(&self, input: &Input) -> Option<Arc<dyn Series>> {
        self.inputs.get(input.name).cloned()
    }

    pub fn required(&self, input: &Input) -> Result<Arc<dyn Series>> {
        self.connected(input).ok_or_else(|| Error::parameter(format!("{} must be given. {}", input.name, input.help)))
    }
}

/// A filter made ready for its inputs. Several time steps may run at once.
pub(crate) trait Plan: Send + Sync {
    /// The times at which it has a result. Empty where there is one result for the whole input.
    fn times(&self) -> Vec<f64>;

    /// The type and size of an output, by its place in the declaration.
    fn layout(&self, output: usize) -> Layout;

    /// Every declared output at one time. A table's rows are that time's; a host joins them over a series.
    fn run(&self, time: Option<f64>, monitor: &dyn Monitor) -> Result<Vec<Dataset>>;

    /// Whether an output is whole and the same at every time. A host takes it from one run, which may have no time.
    fn is_timeless(&self, _output: usize) -> bool {
        false
    }

    /// Whether a step starts from the one before, so that a series is best run in order.
    fn is_sequential(&self) -> bool {
        false
    }
}
