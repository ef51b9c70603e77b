//! What each index of the data runs over, and how the other variables lie along those indices.

use super::index_order::{self, LETTERS, letter_of, places_of_time};
use super::programs::Layout;
use super::selection::Selection;
use super::tree::Entry;
use super::variables::{Cut, Variable};
use crate::error::{Error, Result};
use crate::io::options::Context;

/// Axes are those of the selection's reference.
pub(super) struct Indices {
    pub time: Option<usize>,
    /// For x, y and z, the axis of each of its own.
    position: [Option<Vec<usize>>; 3],
}

impl Indices {
    /// Adds coordinates to a grid that has none.
    pub fn find(selection: &mut Selection, layout: &Layout, context: Context) -> Result<Self> {
        let reference = &selection.variables[selection.reference];
        let rank = reference.rank();
        let stated = selection.requests.iter().find_map(|(request, _)| request.order.clone());
        if let Some(order) = stated.as_ref().filter(|order| !is_order(order, rank)) {
            return Err(Error::parameter(format!(
                "columns gives the order '{order}', but '{}' needs {rank} different letters of x, y, z and t",
                reference.path
            )));
        }
        if !has_axes(selection, context)? {
            return Self::of_points(selection, stated.map(|order| order.find('t')), context);
        }
        let possible = index_order::possible(selection);
        let known = possible.iter().find(|order| layout.orders.contains(&order.as_str()));
        let order = match (stated.or(known.cloned()), &possible[..]) {
            (Some(order), _) => order,
            (None, []) => return Self::of_points(selection, None, context),
            (None, [only]) => only.clone(),
            (None, _) => index_order::judged(selection, &possible, context)?,
        };
        if selection.position == [None; 3] {
            add_coordinates(selection, &order, context)?;
        }
        let along = |axis: usize| match selection.variables[selection.position[axis]?].rank() {
            0 => Some(Vec::new()),
            _ => Some(vec![order.find(LETTERS[axis])?]),
        };
        Ok(Self { time: order.find('t'), position: [0, 1, 2].map(along) })
    }

    /// Where every point has its own position: meshgrids, bent grids, scattered points and particles.
    fn of_points(selection: &Selection, stated: Option<Option<usize>>, context: Context) -> Result<Self> {
        let reference = &selection.variables[selection.reference];
        let shape = reference.shape();
        let times = selection.time.map(|time| &selection.variables[time]).filter(|time| time.rank() == 1);
        let is_time = |&axis: &usize| match (reference.dimensions(), times) {
            (Some(names), _) if letter_of(names[axis]) == Some('t') => true,
            (_, Some(times)) => placements(times, reference).contains(&vec![axis]),
            _ => false,
        };
        let places = if shape.len() > 1 { places_of_time(reference) } else { Vec::new() };
        let mut choices: Vec<Option<usize>> = places.iter().copied().filter(is_time).map(Some).collect();
        choices.extend(repeated_axis(selection, &places, context)?.map(Some));
        choices.push(None);
        choices.extend(places.into_iter().map(Some));
        let choices = stated.map_or(choices, |stated| vec![stated]);
        choices.into_iter().find_map(|time| Self::covering(selection, time)).ok_or_else(|| {
            Error::file(format!(
                "no positions suit the shape of '{}': name them, as in --columns=x=PATH,y=PATH",
                reference.path
            ))
        })
    }

    /// The indices with this axis of time, if the positions then run along all the others.
    fn covering(selection: &Selection, time: Option<usize>) -> Option<Self> {
        let reference = &selection.variables[selection.reference];
        let mut is_covered: Vec<bool> = (0..reference.rank()).map(|axis| Some(axis) == time).collect();
        let mut position = [None, None, None];
        let mut earlier: Option<(Vec<usize>, Vec<usize>)> = None;
        for (axis, place) in selection.position.iter().enumerate() {
            let Some(variable) = place.map(|place| &selection.variables[place]) else { continue };
            let fresh = |axes: &Vec<usize>| axes.iter().filter(|&&axis| !is_covered[axis]).count();
            let axes = match &earlier {
                Some((shape, axes)) if *shape == variable.shape() && variable.dimensions().is_none() => axes.clone(),
                _ => placements(variable, reference).into_iter().rev().max_by_key(fresh)?,
            };
            axes.iter().for_each(|&axis| is_covered[axis] = true);
            earlier = Some((variable.shape(), axes.clone()));
            position[axis] = Some(axes);
        }
        let is_table = reference.rank() == 1 && selection.position == [None; 3];
        (is_table || !is_covered.contains(&false)).then_some(Self { time, position })
    }

    /// The axis of each of a variable's own, if it has a value at every point.
    pub fn of(&self, selection: &Selection, place: usize) -> Option<Vec<usize>> {
        let variable = &selection.variables[place];
        let reference = &selection.variables[selection.reference];
        let all = placements(variable, reference);
        if let Some(axis) = selection.position.iter().position(|&it| it == Some(place)) {
            return self.position[axis].clone().filter(|axes| all.contains(axes));
        }
        if selection.time == Some(place) && self.time.is_some_and(|time| all.contains(&vec![time])) {
            return None;
        }
        let is_named = variable.dimensions().is_some() && reference.dimensions().is_some();
        let space: Vec<usize> = (0..reference.rank()).filter(|&axis| Some(axis) != self.time).collect();
        let fills_space = |axes: &Vec<usize>| match is_named {
            true => space.iter().any(|axis| axes.contains(axis)),
            false => space.iter().all(|axis| axes.contains(axis)),
        };
        all.into_iter().find(fills_space)
    }
}

fn is_order(order: &str, rank: usize) -> bool {
    order.len() == rank && "xyzt".chars().filter(|&letter| order.contains(letter)).count() == rank
}

/// Whether the data are a grid whose coordinates are a rising or falling list for each axis, or absent.
fn has_axes(selection: &Selection, context: Context) -> Result<bool> {
    let lists = selection.position.iter().flatten().map(|&place| &selection.variables[place]);
    if selection.variables[selection.reference].rank() < 2 || lists.clone().any(|list| list.rank() > 1) {
        return Ok(false);
    }
    for list in lists {
        let values = list.sample(None, context)?;
        if !values.iter().is_sorted_by(|a, b| a < b) && !values.iter().is_sorted_by(|a, b| a > b) {
            return Ok(false);
        }
    }
    Ok(true)
}

/// Every way in which a variable's axes can be some of the reference's: by name, or else by length.
fn placements(variable: &Variable, reference: &Variable) -> Vec<Vec<usize>> {
    let shape = reference.shape();
    let own = variable.shape();
    if let Some((names, all)) = variable.dimensions().zip(reference.dimensions()).filter(|(names, all)| names != all) {
        let axis = |(name, length): (&&str, &usize)| {
            all.iter().position(|it| it == name).filter(|&axis| shape[axis] == *length)
        };
        let axes: Option<Vec<usize>> = names.iter().zip(&own).map(axis).collect();
        return axes.filter(|axes| (1..axes.len()).all(|at| !axes[..at].contains(&axes[at]))).into_iter().collect();
    }
    let in_order = own.iter().fold(vec![Vec::new()], |starts, length| {
        let longer = |start: Vec<usize>| {
            let free = start.last().map_or(0, |last| last + 1)..shape.len();
            free.filter(|&axis| shape[axis] == *length).map(move |axis| [&start[..], &[axis]].concat())
        };
        starts.into_iter().flat_map(longer).collect()
    });
    // A transposed array still fits if its lengths tell its axes apart.
    let only = |length: &usize| {
        let mut axes = (0..shape.len()).filter(|&axis| shape[axis] == *length);
        axes.next().filter(|_| axes.next().is_none() && own.iter().filter(|other| *other == length).count() == 1)
    };
    if in_order.is_empty() { own.iter().map(only).collect::<Option<_>>().into_iter().collect() } else { in_order }
}

/// The axis along which a meshgrid is only repeated, once for each frame.
fn repeated_axis(selection: &Selection, places: &[usize], context: Context) -> Result<Option<usize>> {
    let shape = selection.variables[selection.reference].shape();
    let positions: Vec<&Variable> =
        selection.position.iter().flatten().map(|&place| &selection.variables[place]).collect();
    if positions.is_empty() || positions.iter().any(|position| position.shape() != shape) {
        return Ok(None);
    }
    'axes: for &axis in places {
        for position in &positions {
            let [first, second] = [0, 1].map(|index| position.sample(Some(Cut { axis, index }), context));
            if first? != second? {
                continue 'axes;
            }
        }
        return Ok(Some(axis));
    }
    Ok(None)
}

/// Counts the nodes along each axis, in steps of `dx`, `dy` and `dz` if the file has them.
fn add_coordinates(selection: &mut Selection, order: &str, context: Context) -> Result<()> {
    let reference = selection.variables[selection.reference].clone();
    let mut is_counted = false;
    for (axis, letter) in LETTERS.into_iter().enumerate() {
        let Some(length) = order.find(letter).map(|index| reference.shape()[index]) else { continue };
        context.check_memory(8.0 * length as f64)?;
        let step = selection.variables.iter().find(|it| it.rank() == 0 && it.key() == format!("d{letter}"));
        let nodes = Entry::list(&letter.to_string(), (0..length).map(|index| index as f64).collect());
        let mut list = Variable::single(nodes.into());
        match step {
            Some(step) => {
                list.factor = step.sample(None, context)?.sum();
                list.unit = step.unit.clone();
            }
            None => is_counted = true,
        }
        selection.position[axis] = Some(selection.variables.len());
        selection.variables.push(list);
    }
    if is_counted && context.options.scale.is_none() {
        context.monitor.warn(
            "the file has no coordinates, so positions count the nodes: give --scale, the metres between two nodes, \
             and --velocity-unit, or name the coordinates with --columns",
        );
    }
    Ok(())
}
