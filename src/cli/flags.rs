//! The program's commands and flags, made from the declarations.

use std::path::PathBuf;

use clap::{Arg, ArgAction, ArgMatches, Command, value_parser};

use super::options::{self, Options};
use super::preview::Preview;
use super::step::{Action, Source, Step, TIME, settings_from};
use super::{help, paths, plot, recipe, writing};
use crate::error::{Error, Result};
use crate::filters::parameter::{Kind, Parameter};
use crate::filters::settings::Settings;
use crate::filters::{reading, wall};

/// What the program was asked to do.
pub(super) enum Order {
    Info(Vec<PathBuf>, Settings, Option<Preview>),
    Doctor,
    Steps(Vec<Step>),
}

const READING: &str = "Reading the input";
const PLOTTING: &str = "Plotting";

fn preview_parameters() -> Vec<&'static Parameter> {
    [plot::PARAMETERS, reading::OTHER_PARAMETERS, wall::STILL_PARAMETERS].concat()
}

pub(super) fn program() -> Command {
    let info = command("info", "Shows how a file or a series is understood", help::INFO, "info frames/*.dat")
        .arg(main_input("The data to describe.", true))
        .arg(file_flag("plot", help::PREVIEW))
        .arg(file_flag("wall", help::PREVIEW_WALL).action(ArgAction::Append).requires("plot"))
        .args(flags(reading::PARAMETERS, READING))
        .args(flags(&preview_parameters(), PLOTTING).map(|flag| flag.hide_short_help(true)))
        .args(
            flags(options::PARAMETERS, "Running")
                .filter(|flag| ["threads", "memory-limit"].contains(&flag.get_id().as_str())),
        );
    let run = command("run", "Runs a chain of filters from a recipe", help::RUN, "run recipe.toml")
        .arg(Arg::new("recipe").value_name("RECIPE.toml").required(true).value_parser(value_parser!(PathBuf)))
        .args(flags(options::PARAMETERS, "Running"));
    let doctor = Command::new("doctor").about("Checks the installation, and says what to do next");
    Command::new("barotrace")
        .version(env!("CARGO_PKG_VERSION"))
        .about("Pressure and forces from particle tracks and PIV.")
        .after_help(help::PROGRAM)
        .max_term_width(120)
        .subcommand_required(true)
        .arg_required_else_help(true)
        .subcommand(info)
        .subcommands(Action::all().map(action_command))
        .subcommands([run, doctor])
}

fn command(name: &'static str, summary: &'static str, help: &str, example: &str) -> Command {
    Command::new(name)
        .about(summary)
        .long_about(format!("{summary}.\n\n{help}"))
        .after_help(format!("Example:\n  barotrace {example}"))
        .arg_required_else_help(true)
        .args_override_self(true)
}

fn action_command(action: Action) -> Command {
    let command = match action {
        Action::Filter(filter) => command(filter.name, filter.summary, filter.help, filter.example),
        Action::Convert => {
            let summary = "Writes data as VTK, Tecplot or CSV";
            command(action.name(), summary, help::CONVERT, "convert B00001.dat --output=frame.vti")
        }
    };
    let inputs = action.inputs().iter().map(|input| match input.name {
        "input" => main_input(input.help, input.is_required),
        name => file_flag(name, input.help).required(input.is_required).action(ArgAction::Append),
    });
    let own = |parameter| if let Action::Filter(filter) = action { filter.own(parameter) } else { *parameter };
    let parameters: Vec<Parameter> = action.parameters().into_iter().map(own).collect();
    let (advanced, usual): (Vec<_>, Vec<_>) = parameters.iter().partition(|p| p.is_advanced);
    command
        .args(inputs)
        .args(action.outputs().iter().map(|output| file_flag(output.name, output.help)))
        .arg(file_flag("plot", help::PLOT))
        .args(flags(&[&TIME.parameter], "Parameters"))
        .args(flags(&usual, "Parameters"))
        .args(flags(&advanced, "Advanced parameters"))
        .args(flags(plot::PARAMETERS, PLOTTING).map(|flag| flag.hide_short_help(true)))
        .args(flags(&action.reading_parameters(), READING).map(|flag| flag.hide_short_help(true)))
        .args(flags(writing::PARAMETERS, "Writing the output").map(|flag| flag.hide_short_help(true)))
        .args(flags(options::PARAMETERS, "Running").map(|flag| flag.hide_short_help(true)))
}

fn main_input(help: &str, is_required: bool) -> Arg {
    let files = Arg::new("input").value_name("INPUT").num_args(1..).action(ArgAction::Append);
    files.value_parser(value_parser!(PathBuf)).required(is_required).help(format!("{help} {}", help::SERIES))
}

fn file_flag(name: &'static str, help: &'static str) -> Arg {
    Arg::new(name).long(name).value_name("FILE").value_parser(value_parser!(PathBuf)).help(help).help_heading("Files")
}

fn flags(parameters: &[&Parameter], heading: &'static str) -> impl Iterator<Item = Arg> {
    parameters.iter().map(move |parameter| {
        let flag = Arg::new(parameter.name)
            .long(parameter.name)
            .value_name(help::placeholder(parameter))
            .help(help::explanation(parameter))
            .help_heading(heading)
            .hide_short_help(parameter.is_advanced);
        match parameter.kind {
            Kind::Flag => flag.num_args(0..=1).require_equals(true).default_missing_value("true"),
            Kind::Array(_) | Kind::Text => flag.allow_negative_numbers(true),
            // Lists such as -1,1 and exponents such as -1e-3 do not pass for negative numbers.
            _ => flag.allow_hyphen_values(true),
        }
    })
}

pub(super) fn parse(matches: &ArgMatches) -> Result<(Order, Options)> {
    let (name, matches) = matches.subcommand().ok_or_else(|| Error::parameter("a command must be given"))?;
    let settings = |declared| settings_from(declared, |name| matches.try_get_one(name).ok().flatten());
    let options = Options::new(&settings(options::PARAMETERS)?)?;
    let order = match (Action::named(name), name) {
        (Some(action), _) => Order::Steps(vec![step(action, matches)?]),
        (None, "info") => Order::Info(files(matches, "input")?, settings(reading::PARAMETERS)?, preview(matches)?),
        (None, "run") => Order::Steps(recipe::read(&file(matches, "recipe").unwrap_or_default())?),
        (None, _) => Order::Doctor,
    };
    Ok((order, options))
}

fn preview(matches: &ArgMatches) -> Result<Option<Preview>> {
    let Some(path) = file(matches, "plot") else { return Ok(None) };
    let settings = settings_from(&[reading::PARAMETERS, &preview_parameters()].concat(), |name| matches.get_one(name))?;
    Ok(Some(Preview { path, wall: files(matches, "wall")?, settings }))
}

fn step(action: Action, matches: &ArgMatches) -> Result<Step> {
    let mut step = Step::new(action);
    for parameter in action.all_parameters() {
        step.values.extend(matches.get_one::<String>(parameter.name).map(|text| (parameter.name, text.clone())));
    }
    for input in action.inputs().iter().filter(|input| matches.contains_id(input.name)) {
        step.inputs.insert(input.name, Source::Files(files(matches, input.name)?));
    }
    for (place, output) in action.outputs().iter().enumerate() {
        step.outputs.extend(file(matches, output.name).map(|path| (place, path)));
    }
    step.plot = file(matches, "plot");
    Ok(step)
}

fn file(matches: &ArgMatches, name: &str) -> Option<PathBuf> {
    matches.get_one(name).cloned().map(paths::from_home)
}

fn files(matches: &ArgMatches, name: &str) -> Result<Vec<PathBuf>> {
    paths::expand(matches.get_many(name).into_iter().flatten().cloned().map(paths::from_home))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_command_has_two_flags_of_one_name() {
        for command in program().get_subcommands() {
            let mut names = vec!["help", "name", "filter"];
            for name in command.get_arguments().map(|flag| flag.get_id().as_str()) {
                assert!(!names.contains(&name), "{} has --{name} twice", command.get_name());
                names.push(name);
            }
        }
    }

    #[test]
    fn every_example_is_a_valid_command() {
        for filter in crate::filters::FILTERS.iter().filter(|filter| !filter.example.is_empty()) {
            let words = std::iter::once("barotrace").chain(filter.example.split_whitespace());
            let matches = program().try_get_matches_from(words).unwrap_or_else(|error| panic!("{error}"));
            let given = matches.subcommand_matches(filter.name).unwrap();
            settings_from(&Action::Filter(filter).all_parameters(), |name| given.get_one(name)).unwrap();
        }
    }
}
