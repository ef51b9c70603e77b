//! Which index of a grid's arrays is which axis, where its coordinates are lists or absent.
//!
//! An order is a letter for each index, such as `tyx`. Names of dimensions and the lengths of the lists rule most
//! orders out. Among the rest the custom of the file's language comes first, and gives way only to an order in which the
//! flow is clearly nearer to being free of divergence.

use ndarray::{ArrayD, Dimension, IxDyn};

use super::selection::Selection;
use super::variables::{Cut, Variable};
use crate::error::{Error, Result};
use crate::io::options::Context;

pub(super) const LETTERS: [char; 3] = ['x', 'y', 'z'];

/// The share of divergence, relative to another order's, below which an order is clearly the better. A slice of
/// isotropic turbulence has a share of 1/6, and of 1/2 when it is transposed; noise has 1/2 either way.
const CLEARLY_LESS: f64 = 0.5;
/// The share of divergence that differences leave in a sound field, below which orders are not told apart.
const NEGLIGIBLE: f64 = 0.02;
/// The nodes at which the divergence is taken, however many there are.
const SAMPLE: usize = 20_000;

/// The places that time may have among so many indices, the likeliest first: slowest, fastest, then between.
pub(super) fn places_of_time(reference: &Variable) -> Vec<usize> {
    let mut places: Vec<usize> = (0..reference.rank()).collect();
    if reference.model.is_column_major {
        places.reverse();
    }
    if places.len() > 2 {
        places[1..].rotate_right(1);
    }
    places
}

/// The letter that a dimension's name stands for.
pub(super) fn letter_of(dimension: &str) -> Option<char> {
    match dimension.to_lowercase().as_str() {
        "x" | "nx" | "ix" => Some('x'),
        "y" | "ny" | "iy" => Some('y'),
        "z" | "nz" | "iz" => Some('z'),
        "t" | "nt" | "time" | "frame" | "frames" => Some('t'),
        _ => None,
    }
}

/// The orders that the shapes and the names allow, the customary one first.
pub(super) fn possible(selection: &Selection) -> Vec<String> {
    let reference = &selection.variables[selection.reference];
    let list = |letter: char| {
        let place = LETTERS.iter().position(|&it| it == letter).map_or(selection.time, |axis| selection.position[axis]);
        place.map(|place| &selection.variables[place]).filter(|list| list.rank() == 1)
    };
    let listed: String = LETTERS.into_iter().filter(|&letter| list(letter).is_some()).collect();
    let is_volume = reference.rank() > 3 || (selection.velocity[2].is_some() && list('t').is_none());
    let spaces: &[&str] = match listed.as_str() {
        "" if reference.rank() > 2 && is_volume => &["xyz", "xy"],
        "" => &["xy"],
        listed => &[listed],
    };
    let mut orders = Vec::new();
    for space in spaces.iter().flat_map(|space| spatial_orders(space, reference.model.is_column_major)) {
        if space.len() == reference.rank() {
            orders.push((0, space));
        } else if space.len() + 1 == reference.rank() {
            let with_time = |place: usize| format!("{}t{}", &space[..place], &space[place..]);
            orders.extend((1..).zip(places_of_time(reference).into_iter().map(with_time)));
        }
    }
    orders.sort_by_key(|(likelihood, _)| *likelihood);
    let shape = reference.shape();
    let names = reference.dimensions();
    let suits = |(axis, letter): (usize, char)| {
        let name = names.as_ref().map(|names| names[axis]);
        match list(letter).map(|list| (list.shape()[0], list.dimensions().zip(name))) {
            Some((length, Some((own, name)))) => length == shape[axis] && own[0] == name,
            Some((length, None)) if length != shape[axis] => false,
            _ => name.and_then(letter_of).is_none_or(|named| named == letter),
        }
    };
    orders.into_iter().map(|(_, order)| order).filter(|order| order.chars().enumerate().all(suits)).collect()
}

/// Rows run along y, as `meshgrid` has it in MATLAB and an image has it anywhere.
fn spatial_orders(letters: &str, is_column_major: bool) -> Vec<String> {
    match letters.len() {
        2 => vec![letters.chars().rev().collect(), letters.into()],
        3 if is_column_major => ["yxz", "xyz", "zyx", "zxy", "xzy", "yzx"].map(String::from).into(),
        3 => ["zyx", "xyz", "yxz", "zxy", "xzy", "yzx"].map(String::from).into(),
        _ => Vec::new(),
    }
}

/// The best of several possible orders. It says which, and how to choose another.
pub(super) fn judged(selection: &Selection, orders: &[String], context: Context) -> Result<String> {
    let shares = orders.iter().map(|order| divergent_share(selection, order, context)).collect::<Result<Vec<_>>>()?;
    let least = (0..orders.len()).fold(0, |best, next| if shares[next] < shares[best] { next } else { best });
    let is_overruled = shares[0] > NEGLIGIBLE && shares[least] < CLEARLY_LESS * shares[0];
    // Of the orders that are about as good as the best, the more customary.
    let is_near = |&index: &usize| CLEARLY_LESS * shares[index] <= shares[least].max(CLEARLY_LESS * NEGLIGIBLE);
    let chosen = if is_overruled { (1..orders.len()).find(is_near).unwrap_or(least) } else { 0 };
    let other = &orders[usize::from(chosen == 0)];
    let is_confirmed = (0..orders.len()).all(|index| index == chosen || !is_near(&index));
    let reason = if is_overruled || is_confirmed { "which the divergence bears out" } else { "as is the custom" };
    let path = &selection.variables[selection.reference].path;
    let message = format!(
        "the file does not say which index is which, so they are taken as {}, {reason}: for another order give, say, \
         --columns='u={path}@{other}'",
        orders[chosen]
    );
    if is_overruled {
        context.monitor.warn(&message)
    } else {
        context.monitor.note(&message)
    }
    Ok(orders[chosen].clone())
}

/// The squared divergence over the squared gradient in the first frame, whichever way v points. NaN if it is unknown.
fn divergent_share(selection: &Selection, order: &str, context: Context) -> Result<f64> {
    let instant = order.find('t').map(|axis| Cut { axis, index: 0 });
    let space = order.replace('t', "");
    let shape = selection.variables[selection.reference].shape();
    let mut directions: Vec<Direction> = Vec::new();
    for (component, letter) in LETTERS.into_iter().enumerate() {
        let Some(axis) = space.find(letter) else { continue };
        let velocity = selection.velocity[component].map(|place| &selection.variables[place]);
        let Some(velocity) = velocity.filter(|velocity| velocity.shape() == shape) else { return Ok(f64::NAN) };
        let list =
            selection.position[component].map(|place| selection.variables[place].sample(None, context)).transpose()?;
        directions.push(Direction { axis, list, velocity: velocity.sample(instant, context)? });
    }
    let shape = directions[0].velocity.raw_dim();
    if directions.iter().any(|direction| direction.velocity.raw_dim() != shape) {
        return Err(Error::file("the components of the velocity differ in shape"));
    }
    let mut divergences = [0.0; 2];
    let mut gradients = 0.0;
    // An odd step spreads the sample over grids of even size.
    for node in ndarray::indices(shape.clone()).into_iter().step_by((shape.size() / SAMPLE) | 1) {
        let slopes =
            |of: &Direction| directions.iter().map(|along| along.slope(&of.velocity, &node)).collect::<Vec<_>>();
        let gradient: Vec<Vec<f64>> = directions.iter().map(slopes).collect();
        let square: f64 = gradient.iter().flatten().map(|slope| slope * slope).sum();
        if square.is_finite() {
            let divergence: f64 = (0..gradient.len()).map(|axis| gradient[axis][axis]).sum();
            divergences[0] += divergence.powi(2);
            divergences[1] += (divergence - 2.0 * gradient[1][1]).powi(2);
            gradients += square;
        }
    }
    Ok(divergences[0].min(divergences[1]) / gradients)
}

/// An axis of space: its index, its coordinates and the velocity along it.
struct Direction {
    axis: usize,
    list: Option<ArrayD<f64>>,
    velocity: ArrayD<f64>,
}

impl Direction {
    /// The central difference, or NaN on an edge.
    fn slope(&self, values: &ArrayD<f64>, node: &IxDyn) -> f64 {
        let at = |index: usize| {
            let mut node = node.clone();
            node[self.axis] = index;
            let place = self.list.as_ref().map_or(Some(index as f64), |list| list.get([index]).copied())?;
            Some((place, *values.get(node)?))
        };
        let ends = node[self.axis].checked_sub(1).and_then(at).zip(at(node[self.axis] + 1));
        ends.map_or(f64::NAN, |(before, after)| (after.1 - before.1) / (after.0 - before.0))
    }
}
