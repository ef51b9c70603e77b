//! Recipes: chains of steps in a TOML file, whose keys are the flags of the commands.

use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::{Table, Value};

use super::paths;
use super::step::{Action, Source, Step, TIME};
use crate::error::{Error, Result, suggestion};
use crate::filters::parameter::Parameter;
use crate::filters::reading;

/// The format of the recipes that this program understands.
const VERSION: i64 = 1;
const FRAME_RATE: &str = "frame-rate";

#[derive(Default, Deserialize)]
#[serde(default)]
struct Recipe {
    common: Table,
    step: Vec<StepTable>,
}

#[derive(Deserialize)]
#[serde(expecting = "a step, under a line [[step]]")]
struct StepTable {
    filter: Option<String>,
    name: Option<String>,
    plot: Option<Value>,
    /// Inputs, outputs and parameters, which depend on the filter.
    #[serde(flatten)]
    keys: Table,
}

#[derive(Deserialize)]
#[serde(untagged, deny_unknown_fields)]
#[serde(expecting = "give a file name in quotes, a list of them, or an earlier step as { step = \"NAME\" }")]
enum Origin {
    Files(Vec<Value>),
    File(String),
    Earlier { step: String },
}

fn malformed(cause: toml::de::Error) -> Error {
    Error::parameter(cause.to_string().trim_end())
}

pub(super) fn read(path: &Path) -> Result<Vec<Step>> {
    let unreadable = |cause: String| Error::file(format!("cannot read the recipe {}: {cause}", path.display()));
    let bytes = std::fs::read(path).map_err(|cause| unreadable(cause.to_string()))?;
    let text = String::from_utf8(bytes).map_err(|_| unreadable("it is not in UTF-8, so save it as that".into()))?;
    let folder = path.parent().unwrap_or(Path::new(""));
    parse(text.trim_start_matches('\u{feff}'), folder).map_err(|error| error.within(path.display()))
}

fn parse(text: &str, folder: &Path) -> Result<Vec<Step>> {
    check_outline(&text.parse().map_err(malformed)?)?;
    let Recipe { common, step: tables } = toml::from_str(text).map_err(malformed)?;
    if tables.is_empty() {
        return Err(Error::parameter("a recipe needs steps, each under a line [[step]]"));
    }
    if common.contains_key(TIME.parameter.name) {
        return Err(Error::parameter(
            "[common]: time would leave each step one frame, and none to take time derivatives from: move it to the \
             steps that write a result",
        ));
    }
    let mut reader = Reader { folder, common: &common, names: Vec::new(), offered: Vec::new() };
    let mut steps = Vec::new();
    for table in &tables {
        steps.push(reader.step(table).map_err(|error| error.within(format!("step {}", steps.len() + 1)))?);
    }
    if let Some(key) = common.keys().find(|key| !reader.offered.contains(&key.as_str())) {
        return Err(unknown(key, &reader.offered).within("[common]"));
    }
    check_all_used(&steps)?;
    Ok(steps)
}

fn check_outline(recipe: &Table) -> Result<()> {
    // Before the keys, since a later format may have others.
    if let Some(version) = recipe.get("version").filter(|version| version.as_integer() != Some(VERSION)) {
        return Err(Error::parameter(format!(
            "this barotrace reads recipes of version = {VERSION}, not {version}: correct it, or update barotrace"
        )));
    }
    let keys = ["version", "common", "step"];
    match recipe.keys().find(|key| !keys.contains(&key.as_str())) {
        Some(key) => Err(unknown(key, &keys)),
        None if recipe.contains_key("version") => Ok(()),
        None => Err(Error::parameter(format!("a recipe starts with the line: version = {VERSION}"))),
    }
}

/// Refuses a step that would silently never run.
fn check_all_used(steps: &[Step]) -> Result<()> {
    let sources = || steps.iter().flat_map(|step| step.inputs.values());
    let is_idle = |&number: &usize| {
        steps[number].destinations().next().is_none()
            && !sources().any(|s| matches!(s, Source::Step(n) if *n == number))
    };
    match (0..steps.len()).find(is_idle) {
        Some(number) => Err(Error::parameter(format!(
            "nothing uses the result of step {}: give it an output or a plot, or remove it",
            number + 1
        ))),
        None => Ok(()),
    }
}

fn unknown(key: &str, known: &[&str]) -> Error {
    let hint = suggestion(key, known.iter().copied());
    let hint = if hint.is_empty() { format!(": choose among {}", known.join(", ")) } else { hint };
    Error::parameter(format!("there is no key '{key}'{hint}"))
}

struct Reader<'a> {
    folder: &'a Path,
    common: &'a Table,
    /// Those of the steps so far.
    names: Vec<&'a str>,
    /// The keys that some step so far would take from the common table.
    offered: Vec<&'static str>,
}

impl<'a> Reader<'a> {
    fn step(&mut self, given: &'a StepTable) -> Result<Step> {
        let action = action_of(given)?;
        let table = &given.keys;
        let mut step = Step::new(action);
        for input in action.inputs() {
            let value = if input.name == "input" { table.get(input.name) } else { self.shared(table, input.name) };
            if let Some(value) = value {
                step.inputs.insert(input.name, self.source(value).map_err(|error| error.within(input.name))?);
            }
        }
        if let Some(previous) = self.names.len().checked_sub(1).filter(|_| !action.inputs().is_empty()) {
            step.inputs.entry("input").or_insert(Source::Step(previous));
        }
        let idle = idle_options(&step);
        for name in action.all_parameters().iter().map(|parameter| parameter.name) {
            if idle.iter().all(|option| option.name != name) {
                // An earlier step's result has its times, which a common frame rate must not replace.
                let is_for_files_alone = name == FRAME_RATE
                    && !table.contains_key(name)
                    && matches!(step.inputs.get("input"), Some(Source::Step(_)))
                    && action.parameters().iter().any(|own| own.name == name);
                let values = if is_for_files_alone { &mut step.values_for_files } else { &mut step.values };
                values.extend(self.shared(table, name).map(|value| (name, typed(value))));
            } else if table.contains_key(name) {
                return Err(Error::parameter(format!("{name} is for reading files: move it to the step that does")));
            }
        }
        for (place, output) in action.outputs().iter().enumerate() {
            step.outputs.extend(table.get(output.name).map(|value| self.path(value)).transpose()?.map(|p| (place, p)));
        }
        step.plot = given.plot.as_ref().map(|value| self.path(value)).transpose()?;
        self.names.push(given.name.as_deref().unwrap_or(action.name()));
        Ok(step)
    }

    /// The step's value for a key, or else the common one.
    fn shared(&mut self, table: &'a Table, key: &'static str) -> Option<&'a Value> {
        self.offered.push(key);
        table.get(key).or_else(|| self.common.get(key))
    }

    fn source(&self, value: &Value) -> Result<Source> {
        let files = match value.clone().try_into().map_err(malformed)? {
            Origin::Earlier { step } => return self.earlier_step(&step).map(Source::Step),
            Origin::File(name) => vec![self.path(&name.into())?],
            Origin::Files(names) if names.is_empty() => return Err(Error::parameter("name at least one file")),
            Origin::Files(names) => names.iter().map(|name| self.path(name)).collect::<Result<_>>()?,
        };
        paths::expand(files).map(Source::Files)
    }

    fn earlier_step(&self, name: &str) -> Result<usize> {
        let mut found = (0..self.names.len()).filter(|&number| self.names[number] == name);
        match (found.next(), found.next()) {
            (Some(number), None) => Ok(number),
            (Some(_), Some(_)) => Err(Error::parameter(format!("two steps are called '{name}': give each a name"))),
            (None, _) => {
                let hint = suggestion(name, self.names.iter().copied());
                Err(Error::parameter(format!("no earlier step is called '{name}'{hint}")))
            }
        }
    }

    fn path(&self, value: &Value) -> Result<PathBuf> {
        let name = value.as_str().filter(|name| !name.is_empty());
        let name = name.ok_or_else(|| Error::parameter(format!("{value} is not a file name in quotes")))?;
        Ok(self.folder.join(paths::from_home(name.into())))
    }
}

/// The options for reading that have no file of the step to apply to.
fn idle_options(step: &Step) -> Vec<&'static Parameter> {
    let reads = |is_main| {
        step.inputs.iter().any(|(&name, from)| (name == "input") == is_main && matches!(from, Source::Files(_)))
    };
    let applies = |name: &str| {
        let is_among = |options: &[&Parameter]| options.iter().any(|option| option.name == name);
        reads(!is_among(reading::OTHER_PARAMETERS)) || (is_among(reading::FOR_EVERY_FILE) && reads(false))
    };
    step.action.reading_parameters().into_iter().filter(|option| !applies(option.name)).collect()
}

/// A step's action, once all its keys are known to belong to it.
fn action_of(given: &StepTable) -> Result<Action> {
    let table = &given.keys;
    let name = given.filter.as_deref().ok_or_else(|| {
        let misspelt = table.keys().find(|key| !suggestion(key, ["filter"]).is_empty());
        misspelt.map_or_else(
            || Error::parameter("a step needs a line such as: filter = \"pressure\""),
            |key| unknown(key, &["filter"]),
        )
    })?;
    let action = Action::named(name).ok_or_else(|| {
        Error::parameter(format!("there is no filter '{name}'{}", suggestion(name, Action::all().map(Action::name))))
    })?;
    let mut keys = vec!["filter", "name", "plot"];
    keys.extend(action.inputs().iter().map(|input| input.name));
    keys.extend(action.outputs().iter().map(|output| output.name));
    keys.extend(action.all_parameters().iter().map(|parameter| parameter.name));
    table.keys().find(|key| !keys.contains(&key.as_str())).map_or(Ok(action), |key| Err(unknown(key, &keys)))
}

/// A value as it would follow its flag.
fn typed(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Float(number) => format!("{number:?}"),
        Value::Array(values) => values.iter().map(typed).collect::<Vec<_>>().join(","),
        other => other.to_string(),
    }
}
