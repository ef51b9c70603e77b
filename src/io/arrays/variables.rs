//! The arrays of a tree as quantities: cells, structs and groups that differ only by a number are one variable.

use std::collections::HashMap;
use std::sync::Arc;

use ndarray::{ArrayD, Axis, Slice};

use super::tree::{Entry, Tree};
use crate::error::{Error, Result};
use crate::io::options::Context;
use crate::io::sheet::Column;
use crate::io::text::excerpt;

#[derive(Clone)]
pub(super) struct Item {
    /// That of its cell or in its name. Zero for an array that stands alone.
    pub number: f64,
    pub entry: Arc<Entry>,
}

/// One index along one axis.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Cut {
    pub axis: usize,
    pub index: usize,
}

#[derive(Clone)]
pub(super) struct Variable {
    /// With a star for the number of its items.
    pub path: String,
    pub folder: String,
    pub name: String,
    pub unit: String,
    /// In the order of their numbers.
    pub items: Arc<[Item]>,
    /// The largest item, which shows the shape of all.
    pub model: Arc<Entry>,
    /// Where it is one component of an array of vectors.
    pub component: Option<Cut>,
    pub factor: f64,
    pub offset: f64,
    /// Whether it is left out unless the user names it.
    pub is_spare: bool,
}

impl Variable {
    /// From one item or more.
    pub fn new(path: &str, mut items: Vec<Item>) -> Self {
        items.sort_by(|a, b| a.number.total_cmp(&b.number));
        let largest =
            items.iter().fold(&items[0], |best, it| if it.entry.size() > best.entry.size() { it } else { best });
        let model = largest.entry.clone();
        let named = path.trim_end_matches(['*', '/', '_']);
        let (folder, name) = named.rsplit_once('/').unwrap_or(("", named));
        let mut units = ["units", "unit", "Units", "Unit"].into_iter().map(|key| model.attributes.text(key));
        Self {
            path: path.into(),
            folder: folder.into(),
            name: name.into(),
            unit: units.find(|unit| !unit.is_empty()).unwrap_or_default().trim_matches(['[', ']']).into(),
            items: items.into(),
            model,
            component: None,
            factor: 1.0,
            offset: 0.0,
            is_spare: false,
        }
    }

    pub fn single(entry: Arc<Entry>) -> Self {
        Self::new(&entry.path.clone(), vec![Item { number: 0.0, entry }])
    }

    /// Whether it has an item for each frame or track.
    pub fn is_numbered(&self) -> bool {
        self.path.contains('*')
    }

    pub fn item(&self, number: f64) -> Option<&Entry> {
        let at =
            if self.is_numbered() { self.items.binary_search_by(|it| it.number.total_cmp(&number)).ok()? } else { 0 };
        Some(&self.items[at].entry)
    }

    /// The stored axes that it runs along: those longer than one, but for that of its components.
    pub fn axes(&self) -> Vec<usize> {
        let is_own = |&axis: &usize| self.model.shape[axis] > 1 && self.component.is_none_or(|cut| cut.axis != axis);
        (0..self.model.shape.len()).filter(is_own).collect()
    }

    pub fn shape(&self) -> Vec<usize> {
        self.axes().into_iter().map(|axis| self.model.shape[axis]).collect()
    }

    pub fn rank(&self) -> usize {
        self.axes().len()
    }

    /// The names of its axes, if the file has them.
    pub fn dimensions(&self) -> Option<Vec<&str>> {
        let names = &self.model.dimensions;
        (!names.is_empty()).then(|| self.axes().into_iter().map(|axis| names[axis].as_str()).collect())
    }

    /// One index along one of its axes, under a name of its own.
    pub fn component(&self, axis: usize, index: usize, name: &str) -> Self {
        Self {
            name: name.into(),
            component: Some(Cut { axis: self.axes()[axis], index }),
            is_spare: false,
            ..self.clone()
        }
    }

    pub fn column(&self, values: Vec<f64>) -> Column {
        match self.unit.as_str() {
            "" => Column::new(&self.name, values),
            unit => Column::new(&format!("{} [{unit}]", self.name), values),
        }
    }

    /// Its name in lower case, without punctuation or a unit.
    pub fn key(&self) -> String {
        self.column(Vec::new()).key
    }

    /// An item's values along its axes, or at one index of one of them.
    pub fn read(&self, number: f64, instant: Option<Cut>, context: Context) -> Result<ArrayD<f64>> {
        let entry = self.item(number).ok_or_else(|| Error::file(format!("'{}' has no item {number}", self.path)))?;
        let misfit = || Error::file(format!("'{}' differs in shape from '{}'", entry.path, self.model.path));
        let mut axes = self.axes();
        let instant = instant.map(|Cut { axis, index }| Cut { axis: axes.remove(axis), index });
        let mut values = match instant {
            Some(Cut { axis, index }) => entry.part(axis, index, context)?,
            None => entry.whole(context)?,
        };
        if let Some(Cut { axis, index }) = self.component {
            entry.shape.get(axis).filter(|&&length| length == self.model.shape[axis]).ok_or_else(misfit)?;
            values.slice_axis_inplace(Axis(axis), Slice::from(index..=index));
        }
        for axis in (0..values.ndim()).rev().filter(|axis| !axes.contains(axis)) {
            if values.len_of(Axis(axis)) != 1 {
                return Err(misfit());
            }
            values = values.index_axis_move(Axis(axis), 0);
        }
        if (self.factor, self.offset) != (1.0, 0.0) {
            values.mapv_inplace(|value| value * self.factor + self.offset);
        }
        if values.ndim() == axes.len() { Ok(values) } else { Err(misfit()) }
    }

    /// The values of its model, or at one index of one of its axes.
    pub fn sample(&self, instant: Option<Cut>, context: Context) -> Result<ArrayD<f64>> {
        let model = self.items.iter().find(|item| Arc::ptr_eq(&item.entry, &self.model));
        self.read(model.map_or(0.0, |item| item.number), instant, context)
    }
}

/// A path with a star for its last number that may count frames or tracks, and that number.
fn numbered(path: &str) -> Option<(String, f64)> {
    let mut end = path.len();
    for part in path.rsplit('/') {
        let start = end - part.len();
        let stem = part.trim_end_matches(|c: char| c.is_ascii_digit() || c == '.');
        // An array called u1 or x2 is a component, where u_1 or u001 is a frame.
        let is_counter = end < path.len() || stem.is_empty() || stem.ends_with('_') || part.len() - stem.len() > 2;
        if let Some(number) = part[stem.len()..].parse().ok().filter(|_| is_counter) {
            return Some((format!("{}*{}", &path[..start + stem.len()], &path[end..]), number));
        }
        end = start.saturating_sub(1);
    }
    None
}

/// A group's own time is often its attribute.
fn with_stamps(tree: &Tree) -> Vec<Arc<Entry>> {
    let is_stamp = |path: &&String| {
        let name = path.rsplit('/').next().unwrap_or_default();
        (name == "t" || name.eq_ignore_ascii_case("time")) && tree.attributes.numbers(path).len() == 1
    };
    let stamps = tree.attributes.0.keys().filter(is_stamp);
    let stamps = stamps.map(|path| Arc::new(Entry::list(path, tree.attributes.numbers(path).to_vec())));
    tree.entries.iter().cloned().chain(stamps).collect()
}

/// Each array as a variable of its own.
pub(super) fn apart(tree: &Tree) -> Vec<Variable> {
    with_stamps(tree).into_iter().map(Variable::single).collect()
}

/// The variables, in the file's order.
pub(super) fn gathered(tree: &Tree) -> Vec<Variable> {
    let mut places = HashMap::new();
    let mut lists: Vec<(String, Vec<Item>)> = Vec::new();
    for entry in with_stamps(tree) {
        let (path, number) = numbered(&entry.path).unwrap_or((entry.path.clone(), 0.0));
        let place = *places.entry(path.clone()).or_insert(lists.len());
        if place == lists.len() {
            lists.push((path, Vec::new()));
        }
        lists[place].1.push(Item { number, entry });
    }
    let variable = |(path, items): (String, Vec<Item>)| match &items[..] {
        // A lone u_0 or Civ_1 is only a name.
        [only] if path.ends_with('*') && !path.ends_with("/*") => Variable::single(only.entry.clone()),
        _ => Variable::new(&path, items),
    };
    lists.into_iter().map(variable).collect()
}

/// A line for each of the first variables, with its shape.
pub(super) fn listed(variables: &[Variable], most: usize) -> Vec<String> {
    let line = |variable: &Variable| {
        let Entry { shape, dimensions, .. } = &*variable.model;
        let lengths: Vec<String> = shape.iter().map(usize::to_string).collect();
        let mut line = format!("{}: ", variable.path);
        if variable.is_numbered() {
            line += &format!("{} of ", variable.items.len());
        }
        line += &if shape.is_empty() { "1".into() } else { lengths.join(" x ") };
        if !dimensions.is_empty() {
            line += &format!(" ({})", dimensions.join(", "));
        }
        if !variable.unit.is_empty() {
            line += &format!(" [{}]", excerpt(&variable.unit));
        }
        line.replace(char::is_control, " ")
    };
    let more = (variables.len() > most).then(|| format!("and {} more", variables.len() - most));
    variables.iter().take(most).map(line).chain(more).collect()
}
