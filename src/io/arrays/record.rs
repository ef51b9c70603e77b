//! The frames of an array file, each of which is read as a sheet.

use ndarray::{ArrayD, Axis, Ix3};

use super::indices::Indices;
use super::programs::{self, Layout};
use super::requests::Request;
use super::selection::Selection;
use super::tree::Tree;
use super::variables::{self, Cut, Variable};
use crate::error::{Error, Result};
use crate::io::binary::product;
use crate::io::loaded::{Clock, Loaded};
use crate::io::options::{Context, ReadOptions};
use crate::io::sheet::{Column, Sheet, Topology};

/// The most indices that data have: three of space and one of time.
const HIGHEST_RANK: usize = 4;
/// The arrays that a refusal lists.
const LISTED: usize = 30;

#[derive(Clone, Copy)]
struct Frame {
    /// The number of the cell, struct or group that holds it.
    item: f64,
    /// Its place along the index of time.
    instant: usize,
    stamp: Option<f64>,
}

/// A variable that becomes a column, and the axis of the data that each of its own runs along.
struct Source {
    variable: Variable,
    axes: Vec<usize>,
}

pub(super) struct Record {
    format: &'static str,
    layout: Layout,
    reference: Variable,
    time_axis: Option<usize>,
    sources: Vec<Source>,
    frames: Vec<Frame>,
    clock: Clock,
    /// Whether the items are tracks, which together are one table.
    items_are_tracks: bool,
    /// Whether each row is one particle at every time.
    rows_are_tracks: bool,
    /// The user's `--columns`, by the numbers of the sheet's columns.
    columns: Option<String>,
}

impl Record {
    /// `origin` is the date from which times count. The first file that has a date sets it.
    pub fn new(tree: &Tree, origin: &mut Option<i128>, context: Context) -> Result<Self> {
        Self::recognised(tree, origin, context).map_err(|fault| {
            let arrays = variables::listed(&variables::gathered(tree), LISTED);
            let arrays = if arrays.is_empty() { "no array of numbers".into() } else { arrays.join("; ") };
            Error::new(fault.kind(), format!("{fault}. It holds {arrays}"))
        })
    }

    fn recognised(tree: &Tree, origin: &mut Option<i128>, context: Context) -> Result<Self> {
        let (variables, layout) = variables_of(tree, origin, context)?;
        let mut selection = Selection::new(variables, context)?;
        let reference = selection.variables[selection.reference].clone();
        if !(1..=HIGHEST_RANK).contains(&reference.rank()) {
            return Err(Error::file(format!("'{}' is no field: it has {} indices", reference.path, reference.rank())));
        }
        let indices = Indices::find(&mut selection, &layout, context)?;
        if indices.time.is_some() && reference.items.len() > 1 {
            return Err(Error::file(format!(
                "each of '{}' is a series of its own: choose one, as in --columns=u={}",
                reference.path, reference.items[0].entry.path
            )));
        }
        let mut record = Self {
            format: layout.program.unwrap_or(tree.format),
            layout,
            items_are_tracks: items_are_tracks(&selection, context)?,
            rows_are_tracks: rows_are_tracks(&selection, &indices, context)?,
            reference,
            time_axis: indices.time,
            sources: Vec::new(),
            frames: Vec::new(),
            clock: Clock::Unstated,
            columns: None,
        };
        record.choose_sources(&selection, &indices, context)?;
        record.list_frames(&selection, &indices, context)?;
        Ok(record)
    }

    /// Takes what the data need, and every other variable beside them that has a value at each point.
    fn choose_sources(&mut self, selection: &Selection, indices: &Indices, context: Context) -> Result<()> {
        let mut numbers = vec![None; selection.variables.len()];
        for (place, variable) in selection.variables.iter().enumerate() {
            let is_beside =
                variable.folder == self.reference.folder || (variable.folder.is_empty() && variable.rank() > 1);
            let is_time = selection.time == Some(place);
            if !(selection.needs(place) || is_time || (is_beside && !variable.is_spare)) {
                continue;
            }
            let is_one_for_each_track = self.items_are_tracks && variable.is_numbered() && variable.rank() == 0;
            let axes = if is_one_for_each_track { Some(Vec::new()) } else { indices.of(selection, place) };
            let has_every_item = self.reference.items.iter().all(|item| variable.item(item.number).is_some());
            match axes.filter(|_| has_every_item) {
                Some(axes) => {
                    self.sources.push(Source { variable: variable.clone(), axes });
                    numbers[place] = Some(self.sources.len());
                }
                None if selection.needs(place) && !is_time => {
                    let [own, other] = [variable, &self.reference].map(|variable| &variable.path);
                    return Err(Error::file(format!("'{own}' does not suit '{other}' in shape or in number")));
                }
                None => {}
            }
        }
        let pair = |(request, place): &(Request, Option<usize>)| {
            let column = place.map_or(Some(request.path.clone()), |place| Some(numbers[place]?.to_string()))?;
            Some(format!("{}={}*{column}", request.label, request.factor))
        };
        let pairs: Vec<String> = selection.requests.iter().filter_map(pair).collect();
        self.columns = match selection.requests.is_empty() {
            true => context.options.columns.clone(),
            false => (!pairs.is_empty()).then(|| pairs.join(",")),
        };
        Ok(())
    }

    fn list_frames(&mut self, selection: &Selection, indices: &Indices, context: Context) -> Result<()> {
        let instants = self.time_axis.map_or(1, |axis| self.reference.shape()[axis]);
        context.check_memory(256.0 * instants as f64)?;
        let items = if self.items_are_tracks { &self.reference.items[..1] } else { &self.reference.items[..] };
        for item in items {
            self.frames.extend((0..instants).map(|instant| Frame { item: item.number, instant, stamp: None }));
        }
        let Variable { path, items, .. } = &self.reference;
        if self.frames.len() > 1 && items.len() > 1 && selection.time.is_none() && !path.contains("/*") {
            context.monitor.note(&format!(
                "the {} arrays '{path}' are taken as frames: for one alone give, say, --columns=u={}",
                items.len(),
                items[0].entry.path
            ));
        }
        let is_column = selection.time.is_some_and(|time| indices.of(selection, time).is_some());
        let stamps = match selection.time.filter(|_| !is_column) {
            Some(time) => self.stamps_in(selection, &selection.variables[time], context)?,
            None => None,
        };
        if let Some((stamps, clock)) = stamps.or_else(|| self.stamps_from_numbers().filter(|_| !is_column)) {
            self.frames.iter_mut().zip(stamps).for_each(|(frame, stamp)| frame.stamp = Some(stamp));
            self.clock = clock;
        }
        Ok(())
    }

    /// The frames' times from a list of them, or from a number in each item.
    fn stamps_in(&self, selection: &Selection, time: &Variable, context: Context) -> Result<Option<(Vec<f64>, Clock)>> {
        let mut stamps = Vec::new();
        if time.is_numbered() && time.rank() == 0 && self.time_axis.is_none() {
            for frame in self.frames.iter().filter(|frame| time.item(frame.item).is_some()) {
                stamps.extend(time.read(frame.item, None, context)?);
            }
        } else if time.rank() <= 1 {
            stamps.extend(time.sample(None, context)?);
        }
        if stamps.len() != self.frames.len() || !stamps.iter().all(|stamp| stamp.is_finite()) {
            if self.frames.len() > 1 {
                let frames = self.frames.len();
                context
                    .monitor
                    .warn(&format!("'{}' is not used: it has no time for each of the {frames} frames", time.path));
            }
            return Ok(None);
        }
        let request = selection.requested("t").or(selection.requested("frame")).map(|(request, _)| request);
        let stated =
            request.map(|request| Column::new(&request.label, Vec::new())).filter(|column| column.unit.is_some());
        let column = stated.unwrap_or_else(|| time.column(Vec::new()));
        let unit = column.known_unit().filter(|unit| (unit.length, unit.time) == (0, 1));
        if unit.is_none() && column.unit.is_some() {
            context.monitor.warn(&format!("the unit of '{}' is not known, so it is not converted", column.label));
        }
        let clock = match unit {
            Some(unit) if unit.is_physical() => Clock::Second,
            None if !selection.counts_frames() => Clock::Unstated,
            _ => Clock::Frame,
        };
        let factor = unit.map_or(1.0, |unit| unit.factor) * request.map_or(1.0, |request| request.factor);
        Ok(Some((stamps.into_iter().map(|stamp| stamp * factor).collect(), clock)))
    }

    /// Items may be named by their times, and whole numbers show where frames are missing.
    fn stamps_from_numbers(&self) -> Option<(Vec<f64>, Clock)> {
        let numbers: Vec<f64> = self.frames.iter().map(|frame| frame.item).collect();
        let gaps = || numbers.windows(2).map(|pair| pair[1] - pair[0]);
        let least = gaps().reduce(f64::min).filter(|&least| least > 0.0)?;
        if numbers.iter().any(|number| number.fract() != 0.0) {
            return Some((numbers, Clock::Unstated));
        }
        let frames = numbers.iter().map(|number| (number - numbers[0]) / least).collect();
        gaps().any(|gap| gap != least).then_some((frames, Clock::Frame))
    }

    pub fn stamps(&self) -> Vec<Option<f64>> {
        self.frames.iter().map(|frame| frame.stamp).collect()
    }

    pub fn load(&self, index: usize, context: Context) -> Result<Loaded> {
        let frame = *self.frames.get(index).ok_or_else(|| Error::file("the file has changed since it was opened"))?;
        let mut sheet = if self.items_are_tracks { self.tracks(context)? } else { self.sheet(frame, context)? };
        if self.rows_are_tracks {
            self.number_the_particles(&mut sheet);
        }
        sheet.time = frame.stamp;
        sheet.rules = self.layout.rules.clone();
        sheet.zero_is_invalid = self.layout.zero_is_invalid;
        sheet.units = self.layout.units.clone();
        sheet.units.time = self.clock;
        let options = ReadOptions { columns: self.columns.clone(), ..context.options.clone() };
        sheet.into_loaded(Context { options: &options, ..context })
    }

    fn sheet(&self, frame: Frame, context: Context) -> Result<Sheet> {
        let entry = self.reference.item(frame.item).unwrap_or(&self.reference.model);
        let axes = self.reference.axes().into_iter().enumerate().filter(|(axis, _)| Some(*axis) != self.time_axis);
        let shape: Vec<usize> = axes.map(|(_, stored)| entry.shape.get(stored).copied().unwrap_or(1)).collect();
        context.check_memory(32.0 * product(shape.iter().copied()) as f64 * (self.sources.len() + 3) as f64)?;
        let column = |source: &Source| Ok(source.variable.column(self.values(source, frame, &shape, context)?));
        let topology = match shape[..] {
            [rows, columns] => Topology::Ordered([columns, rows, 1]),
            [layers, rows, columns] => Topology::Ordered([columns, rows, layers]),
            _ => Topology::Loose,
        };
        let columns = self.sources.iter().map(column).collect::<Result<_>>()?;
        Ok(Sheet { format: self.format, columns, topology, ..Sheet::default() })
    }

    /// A source's value at each point of a frame of this shape, the last index running fastest.
    fn values(
        &self,
        Source { variable, axes }: &Source,
        frame: Frame,
        shape: &[usize],
        context: Context,
    ) -> Result<Vec<f64>> {
        let instant = axes.iter().position(|&axis| Some(axis) == self.time_axis);
        let values = variable.read(frame.item, instant.map(|axis| Cut { axis, index: frame.instant }), context)?;
        let in_frame = |&axis: &usize| axis - usize::from(self.time_axis.is_some_and(|time| time < axis));
        let axes: Vec<usize> = axes.iter().filter(|&&axis| Some(axis) != self.time_axis).map(in_frame).collect();
        spread(values, &axes, shape)
            .ok_or_else(|| Error::file(format!("'{}' does not suit '{}' in shape", variable.path, self.reference.path)))
    }

    /// Every item's rows in one sheet, with its number for a track's unless it has one.
    fn tracks(&self, context: Context) -> Result<Sheet> {
        let rows: usize = self.reference.items.iter().map(|item| item.entry.size()).fold(0, usize::saturating_add);
        context.check_memory(16.0 * rows as f64 * self.sources.len() as f64)?;
        let mut all: Option<Sheet> = None;
        for item in self.reference.items.iter() {
            let mut sheet = self.sheet(Frame { item: item.number, instant: 0, stamp: None }, context)?;
            if !sheet.has_tracks() {
                sheet.columns.push(Column::new("track_id", vec![item.number; sheet.rows()]));
            }
            match &mut all {
                Some(all) => drop(all.append(sheet)),
                None => all = Some(sheet),
            }
        }
        Ok(all.unwrap_or_default())
    }

    /// Gives each row its number as a track's, and drops the NaN that pads a track before it starts and after it ends.
    fn number_the_particles(&self, sheet: &mut Sheet) {
        if !sheet.has_tracks() {
            sheet.columns.push(Column::new("track_id", (0..sheet.rows()).map(|row| row as f64).collect()));
        }
        if let Some(x) = sheet.column("x") {
            let is_seen: Vec<bool> = x.values.iter().map(|x| !x.is_nan()).collect();
            sheet.retain_rows(&is_seen);
        }
    }
}

/// The tree's variables under the usual names, and what its program's layout says of them.
fn variables_of(tree: &Tree, origin: &mut Option<i128>, context: Context) -> Result<(Vec<Variable>, Layout)> {
    let mut variables = variables::gathered(tree);
    let requests = Request::all(context.options.columns.as_deref()).unwrap_or_default();
    let names_one_item =
        |request: &Request| request.position_in(&variables).is_none() && tree.get(&request.path).is_some();
    if requests.iter().any(names_one_item) {
        variables = variables::apart(tree);
    }
    let layout = programs::recognise(tree, &mut variables, context)?;
    for variable in &mut variables {
        if let Some(epoch) = variable.model.epoch {
            variable.offset += (epoch - *origin.get_or_insert(epoch)) as f64 / 1e9;
        }
    }
    Ok((variables, layout))
}

/// Items are tracks if time passes within one.
fn items_are_tracks(selection: &Selection, context: Context) -> Result<bool> {
    let reference = &selection.variables[selection.reference];
    let Some(time) = selection.time.map(|time| &selection.variables[time]) else { return Ok(false) };
    if !(reference.is_numbered() && reference.rank() == 1 && time.shape() == reference.shape()) {
        return Ok(false);
    }
    let times = time.sample(None, context)?;
    let is_one_for_each_item = !time.is_numbered() && times.len() == reference.items.len();
    Ok(!is_one_for_each_item && times.iter().any(|time| Some(time) != times.first()))
}

/// The rows of a list are particles if they move from frame to frame.
fn rows_are_tracks(selection: &Selection, indices: &Indices, context: Context) -> Result<bool> {
    let reference = &selection.variables[selection.reference];
    let Some(axis) = indices.time.filter(|_| reference.rank() == 2) else { return Ok(false) };
    let positions = selection.position.iter().flatten().map(|&place| &selection.variables[place]);
    for position in positions.filter(|position| position.shape() == reference.shape()) {
        let [first, second] = [0, 1].map(|index| position.sample(Some(Cut { axis, index }), context));
        if first? != second? {
            return Ok(true);
        }
    }
    Ok(false)
}

/// Values that run along some axes of a shape, repeated along the others. None if they do not fit it.
fn spread(values: ArrayD<f64>, axes: &[usize], shape: &[usize]) -> Option<Vec<f64>> {
    if axes.iter().zip(values.shape()).any(|(&axis, &length)| shape[axis] != length) {
        return None;
    }
    let mut order: Vec<usize> = (0..axes.len()).collect();
    order.sort_by_key(|&own| axes[own]);
    let mut values = values.permuted_axes(order);
    (0..3).filter(|axis| !axes.contains(axis)).for_each(|axis| values.insert_axis_inplace(Axis(axis)));
    let padded = [0, 1, 2].map(|axis| shape.get(axis).copied().unwrap_or(1));
    let values = values.into_dimensionality::<Ix3>().ok().filter(|_| shape.len() <= 3)?;
    let mut all = Vec::with_capacity(product(padded));
    values.broadcast(padded)?.iter().for_each(|&value| all.push(value));
    Some(all)
}
