//! One use of a filter, as a command or a recipe words it.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::writing;
use crate::error::Result;
use crate::filters::declaration::{Filter, Input, Output};
use crate::filters::parameter::{Fallback, Key, Kind, Parameter};
use crate::filters::settings::Settings;
use crate::filters::{FILTERS, reading};

pub(super) static TIME: Key<Option<f64>> = Key::new(
    "time",
    Kind::ANY_NUMBER,
    Fallback::Automatic("every time, into a .pvd"),
    "The one time at which a result is wanted.",
)
.unit("s");

/// What a step does to its input.
#[derive(Clone, Copy)]
pub(super) enum Action {
    Convert,
    Filter(&'static Filter),
}

impl Action {
    pub fn all() -> impl Iterator<Item = Self> {
        std::iter::once(Self::Convert).chain(FILTERS.iter().map(|&filter| Self::Filter(filter)))
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::all().find(|action| action.name() == name)
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Convert => "convert",
            Self::Filter(filter) => filter.name,
        }
    }

    pub fn inputs(self) -> &'static [Input] {
        match self {
            Self::Convert => &[Input { name: "input", help: "The data to convert.", is_required: true }],
            Self::Filter(filter) => filter.inputs,
        }
    }

    pub fn outputs(self) -> &'static [Output] {
        match self {
            Self::Convert => &[Output {
                name: "output",
                help: "The data, in the format of this extension.",
                coloured_by: "velocity",
            }],
            Self::Filter(filter) => filter.outputs,
        }
    }

    /// The filter's own parameters.
    pub fn parameters(self) -> Vec<&'static Parameter> {
        match self {
            Self::Convert => Vec::new(),
            Self::Filter(filter) => filter.all_parameters().collect(),
        }
    }

    /// The options for reading that the filter does not declare itself. Where it does, one value feeds both.
    pub fn reading_parameters(self) -> Vec<&'static Parameter> {
        let own = self.parameters();
        let others = if self.inputs().len() > 1 { reading::OTHER_PARAMETERS } else { &[] };
        reading::PARAMETERS
            .iter()
            .chain(others)
            .copied()
            .filter(|option| own.iter().all(|p| p.name != option.name))
            .collect()
    }

    /// Everything that takes a value other than a file.
    pub fn all_parameters(self) -> Vec<&'static Parameter> {
        [
            self.parameters(),
            self.reading_parameters(),
            super::plot::PARAMETERS.into(),
            writing::PARAMETERS.into(),
            vec![&TIME.parameter],
        ]
        .concat()
    }
}

/// Where an input comes from.
#[derive(Debug)]
pub(super) enum Source {
    Files(Vec<PathBuf>),
    /// The main output of an earlier step.
    Step(usize),
}

pub(super) struct Step {
    pub action: Action,
    /// Parameters, options for reading and the time, as typed.
    pub values: BTreeMap<&'static str, String>,
    /// Further values that hold for the files that it reads, and not for the filter's parameter of the same name.
    pub values_for_files: BTreeMap<&'static str, String>,
    pub inputs: BTreeMap<&'static str, Source>,
    /// By their place in the declaration.
    pub outputs: BTreeMap<usize, PathBuf>,
    pub plot: Option<PathBuf>,
}

impl Step {
    pub fn new(action: Action) -> Self {
        Self {
            action,
            values: BTreeMap::new(),
            values_for_files: BTreeMap::new(),
            inputs: BTreeMap::new(),
            outputs: BTreeMap::new(),
            plot: None,
        }
    }

    /// The values given for these parameters.
    pub fn settings(&self, declared: &[&'static Parameter]) -> Result<Settings> {
        settings_from(declared, |name| self.values.get(name))
    }

    /// The options for reading, with the filter's parameters, some of which name the arrays to convert.
    pub fn reading_settings(&self) -> Result<Settings> {
        let declared = [reading::PARAMETERS, reading::OTHER_PARAMETERS, &self.action.parameters()].concat();
        settings_from(&declared, |name| self.values.get(name).or(self.values_for_files.get(name)))
    }

    pub fn time(&self) -> Result<Option<f64>> {
        self.settings(&[&TIME.parameter])?.get(&TIME)
    }

    pub fn destinations(&self) -> impl Iterator<Item = &PathBuf> {
        self.outputs.values().chain(&self.plot)
    }
}

pub(super) fn settings_from<'a>(
    declared: &[&'static Parameter],
    value: impl Fn(&str) -> Option<&'a String>,
) -> Result<Settings> {
    let mut settings = Settings::new(declared.iter().copied());
    for parameter in declared {
        settings.set(parameter.name, value(parameter.name).map_or("", String::as_str))?;
    }
    Ok(settings)
}
