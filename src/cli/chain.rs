//! Steps made ready to run: their inputs opened, their filters prepared and their outputs checked.

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;
use std::sync::Arc;

use super::console::Console;
use super::node::{Node, Origin};
use super::paths::resolved;
use super::plot::{self, Look};
use super::step::{Action, Source, Step};
use super::target::{self, Picture, Target};
use super::writing;
use crate::error::{Error, Result};
use crate::filters::{Job, reading};
use crate::io;

pub(super) struct Chain {
    /// Those of the files and of the steps.
    pub nodes: Vec<Arc<Node>>,
    pub targets: Vec<Target>,
    pub pictures: Vec<Picture>,
    /// The last step's, whose notes are the result where no file is asked for.
    pub last: Arc<Node>,
    /// Differs between runs that may not share frames.
    pub signature: u64,
}

impl Chain {
    pub fn new(steps: &[Step], console: &Arc<Console>) -> Result<Self> {
        let label =
            |number: usize| (steps.len() > 1).then(|| format!("step {} ({})", number + 1, steps[number].action.name()));
        let place = |number: usize| {
            move |error: Error| match label(number) {
                Some(label) => error.within(label),
                None => error,
            }
        };
        for (number, step) in steps.iter().enumerate() {
            step.settings(&step.action.all_parameters()).map_err(place(number))?;
        }
        let inputs = input_files(steps)?;
        let input_set: HashSet<PathBuf> = inputs.iter().cloned().collect();
        check_destinations(steps, &input_set)?;

        let mut results = Vec::new();
        let mut files = Vec::new();
        let mut targets = Vec::new();
        let mut pictures = Vec::new();
        for (number, step) in steps.iter().enumerate() {
            let node = prepare(step, label(number), &results, &mut files, console).map_err(place(number))?;
            for (&output, path) in &step.outputs {
                let writing = writing::options(&step.settings(writing::PARAMETERS)?, output)?;
                let target = Target::new(&node, output, path, writing, &input_set);
                targets.push(target.map_err(place(number))?);
            }
            if let Some(path) = step.plot.clone() {
                let look = Look::new(&path, &step.settings(plot::PARAMETERS)?, step.action.outputs()[0].coloured_by)?;
                pictures.push(Picture { node: node.clone(), path, look });
            }
            results.push(node);
        }
        let last = results.last().cloned().ok_or_else(|| Error::parameter("there is no step to run"))?;
        Ok(Self { nodes: [results, files].concat(), targets, pictures, last, signature: signature(steps, &inputs) })
    }
}

/// The node of a step. The nodes of the files that it opens are added to `files`.
fn prepare(
    step: &Step,
    label: Option<String>,
    earlier: &[Arc<Node>],
    files: &mut Vec<Arc<Node>>,
    console: &Arc<Console>,
) -> Result<Arc<Node>> {
    let mut inputs = Vec::new();
    for (&name, source) in &step.inputs {
        let node = match source {
            Source::Step(number) => earlier[*number].clone(),
            Source::Files(paths) => {
                let node = open(step, name, paths, console)?;
                files.push(node.clone());
                node
            }
        };
        inputs.push((name, node));
    }
    let input = inputs.iter().find(|(name, _)| *name == "input").map(|(_, node)| node.clone());
    let origin = match step.action {
        Action::Convert => Origin::Copy(input.ok_or_else(|| Error::parameter("an input must be given"))?),
        Action::Filter(filter) => {
            let mut job = Job::new(filter.name)?;
            for (name, text) in filter.all_parameters().filter_map(|p| step.values.get_key_value(p.name)) {
                job.set(name, text)?;
            }
            for (name, node) in &inputs {
                job.connect(name, node.series())?;
            }
            Origin::Filter { prepared: job.prepare(&console.step_listener(label.as_deref(), None))?, input }
        }
    };
    Ok(Node::new(origin, label, step.time()?, console))
}

fn open(step: &Step, input: &str, paths: &[PathBuf], console: &Arc<Console>) -> Result<Arc<Node>> {
    let settings = step.reading_settings()?;
    let open = if input == "input" { reading::open } else { reading::open_other };
    Ok(Node::new(Origin::Files(open(paths, &settings, &console.listener(None))?), None, None, console))
}

/// Every file that is read, with the frames that a .pvd names and their pieces.
fn input_files(steps: &[Step]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for source in steps.iter().flat_map(|step| step.inputs.values()) {
        let Source::Files(paths) = source else { continue };
        for path in paths {
            files.push(resolved(path));
            // A file that cannot be read is reported when its frame is.
            for member in io::members(path).unwrap_or_default() {
                files.extend(io::members(&member).unwrap_or_default().iter().map(|piece| resolved(piece)));
                files.push(resolved(&member));
            }
        }
    }
    Ok(files)
}

fn check_destinations(steps: &[Step], inputs: &HashSet<PathBuf>) -> Result<()> {
    let mut taken = HashSet::new();
    for path in steps.iter().flat_map(Step::destinations) {
        if !taken.insert(resolved(path)) {
            return Err(Error::parameter(format!("{} is named for two outputs: rename one", path.display())));
        }
        target::check_destination(path, inputs)?;
    }
    // A filter that can do without data answers in its notes.
    if taken.is_empty() && steps.last().is_some_and(|step| step.action.inputs().first().is_none_or(|it| it.is_required))
    {
        return Err(Error::parameter("the result has nowhere to go: give --output=FILE, or --plot=FILE.png"));
    }
    Ok(())
}

fn signature(steps: &[Step], inputs: &[PathBuf]) -> u64 {
    let mut hasher = DefaultHasher::new();
    env!("CARGO_PKG_VERSION").hash(&mut hasher);
    for step in steps {
        (step.action.name(), &step.values, &step.values_for_files).hash(&mut hasher);
        step.outputs.iter().for_each(|(place, path)| (place, path.file_name()).hash(&mut hasher));
        for (name, source) in &step.inputs {
            match source {
                Source::Files(paths) => (name, "files", paths.len()).hash(&mut hasher),
                Source::Step(number) => (name, "step", number).hash(&mut hasher),
            }
        }
    }
    for path in inputs {
        (path, path.metadata().ok().map(|facts| (facts.len(), facts.modified().ok()))).hash(&mut hasher);
    }
    hasher.finish()
}
