//! The drag from the loss of total pressure in a wake (Jones 1936), where the body is not seen.
//!
//! Each streamline through a cut is followed, with no further loss, to where the pressure is the free stream's and its
//! speed is u₁. Then D = ρ ∫ ((u·n)(U − u₁) − e·R n) dS, with e the stream's direction. A cross-plane adds the kinetic
//! energy of its cross-flow, which is the induced drag (Maskell 1972). Nothing comes from outside the wake, so a cut
//! need only be a little wider than it.

use glam::{DMat3, DVec3};

use crate::data::{Dataset, Equation, Lattice, Mesh, names, tensor};
use crate::error::{Error, Result};
use crate::geometry::{Symmetry, flat_axes, outer};
use crate::loads::Figure;
use crate::monitor::Monitor;
use crate::numerics::vector::quantile;
use crate::text::{brief, percent};

/// The share of a cut's width, at each end, that is taken to be outside the wake.
const RIM: f64 = 0.1;
/// A rim whose speed is off the free stream's by this share is suspect. A tunnel's blockage and a body's lift give less.
const RIM_MISMATCH: f64 = 0.05;

#[derive(Clone, Copy)]
pub(crate) struct Stream {
    pub density: f64,
    pub speed: f64,
    pub direction: DVec3,
}

/// A node of a cut.
struct Sample {
    area: f64,
    is_on_rim: bool,
    velocity: DVec3,
    stress: DMat3,
    pressure: Option<f64>,
}

/// Whether data are one cut across the stream: a profile, or a cross-plane.
pub(crate) fn is_cut_across(mesh: &Mesh, direction: DVec3) -> bool {
    flat_axes(mesh.bounds()).any(|axis| axis == direction.abs().max_position())
}

/// The mean drag over the complete cuts downstream of a place, and its spread if there are several.
pub(crate) fn wake_drag(
    field: &Dataset,
    stream: Stream,
    behind: Option<[DVec3; 2]>,
    symmetry: Option<Symmetry>,
    monitor: &dyn Monitor,
) -> Result<Figure> {
    let equation = Equation::recorded(field);
    if equation.density_array().is_some() || equation.rotation.is_some() {
        return Err(Error::input(
            "the drag from a wake needs one density and a frame at rest: use contours round the body",
        ));
    }
    let along = stream.direction.abs().max_position();
    let normal = stream.direction[along].signum() * DVec3::AXES[along];
    let (lattice, order) = as_lattice(&field.mesh)?;
    let across: Vec<usize> = lattice.active_axes().into_iter().filter(|&axis| axis != along).collect();
    let velocity = field.require(names::VELOCITY, None)?;
    let stress = field.find(names::REYNOLDS_STRESS, None)?;
    let pressure = field.find(names::PRESSURE, None)?;
    let gravity = field.vector(names::BODY_FORCE).unwrap_or_default();
    let hydrostatic = |node: usize| stream.density * gravity.dot(lattice.point(node));
    let trailing_edge = behind.map_or(f64::NEG_INFINITY, |[low, high]| low.dot(normal).max(high.dot(normal)));

    let mut cuts: Vec<Vec<Sample>> = lattice.axes()[along].iter().map(|_| Vec::new()).collect();
    for (node, &given) in order.iter().enumerate().filter(|(node, _)| lattice.point(*node).dot(normal) > trailing_edge)
    {
        let (area, is_on_rim) = share_of_cut(&lattice, node, &across, symmetry);
        let sample = Sample {
            area,
            is_on_rim,
            velocity: velocity.values.as_vectors()[given],
            stress: stress.as_ref().map_or(DMat3::ZERO, |stress| tensor(&stress.values[6 * given..])),
            pressure: pressure.as_ref().map(|pressure| pressure.values[given] - hydrostatic(node)),
        };
        cuts[lattice.indices(node)[along]].extend((area > 0.0).then_some(sample));
    }
    let is_usable = |cut: &&Vec<Sample>| !across.is_empty() && cut.iter().all(|at| at.velocity.dot(normal) > 0.0);
    let drag_of = |cut: &Vec<Sample>| drag_at(cut, stream, normal, across.len() == 2);
    let drags: Vec<f64> = cuts.iter().filter(is_usable).filter_map(drag_of).filter(|drag| drag.is_finite()).collect();
    if drags.is_empty() {
        return Err(Error::input(
            "no cut across the wake is whole and free of reversed flow: fill gaps with clean, crop bad edges, or check \
             stream-direction",
        ));
    }
    warn_of_rim(cuts.iter().filter(is_usable).flatten(), stream.speed, monitor);
    let estimate = if pressure.is_some() { "" } else { ", whose pressure is taken as the free stream's" };
    monitor.note(&format!("the drag is from {} cut(s) across the wake{estimate}", drags.len()));
    let mean = drags.iter().sum::<f64>() / drags.len() as f64;
    let variance = drags.iter().map(|drag| (drag - mean).powi(2)).sum::<f64>() / drags.len() as f64;
    Ok(Figure { value: mean, uncertainty: (drags.len() > 2).then(|| variance.sqrt()) })
}

/// A lattice, and the given node at each of its own. Scattered points make one if they lie along an axis.
fn as_lattice(mesh: &Mesh) -> Result<(Lattice, Vec<usize>)> {
    let mut order: Vec<usize> = (0..mesh.point_count()).collect();
    if let Some(lattice) = mesh.lattice() {
        return Ok((lattice.clone(), order));
    }
    let [low, high] = mesh.bounds();
    if flat_axes([low, high]).count() != 2 {
        return Err(Error::input("a wake must be a profile along an axis, or lie on a grid: put it on one with grid"));
    }
    let (points, axis) = (mesh.points(), (high - low).max_position());
    order.sort_by(|&a, &b| points[a][axis].total_cmp(&points[b][axis]));
    let mut axes = low.to_array().map(|level| vec![level]);
    axes[axis] = order.iter().map(|&node| points[node][axis]).collect();
    Ok((Lattice::new(axes)?, order))
}

/// The area that a node stands for, by the trapezoidal rule, and whether it is on the rim. With a symmetry, the wider
/// side stands for the whole.
fn share_of_cut(lattice: &Lattice, node: usize, across: &[usize], symmetry: Option<Symmetry>) -> (f64, bool) {
    let index = lattice.indices(node);
    let mut area = 1.0;
    let mut is_on_rim = false;
    for &axis in across {
        let levels = &lattice.axes()[axis];
        let (own, last) = (levels[index[axis]], levels.len() - 1);
        let mut ends = [index[axis].saturating_sub(1), last.min(index[axis] + 1)].map(|k| own.midpoint(levels[k]));
        let mut from_rim = (own - levels[0]).min(levels[last] - own);
        let mut girth = 1.0;
        if let Some(symmetry) = symmetry.filter(|symmetry| symmetry.across() == axis) {
            let height = |level: f64| symmetry.height(DVec3::splat(level));
            let (inner, outer) = if height(levels[last]) >= -height(levels[0]) { (0, last) } else { (last, 0) };
            ends = ends.map(|end| (height(end) * height(levels[outer]).signum()).max(0.0));
            if index[axis] == inner {
                ends = [0.0, ends[0].max(ends[1])];
            }
            from_rim = (own - levels[outer]).abs();
            girth = 2.0
                * if let Symmetry::Revolution(_) = symmetry {
                    std::f64::consts::PI * ends[0].midpoint(ends[1])
                } else {
                    1.0
                };
        }
        area *= girth * (ends[1] - ends[0]).abs();
        is_on_rim |= from_rim <= RIM * (levels[last] - levels[0]);
    }
    (area, is_on_rim)
}

fn drag_at(cut: &[Sample], stream: Stream, normal: DVec3, is_cross_plane: bool) -> Option<f64> {
    let Stream { density, speed, direction } = stream;
    let sideways = DMat3::IDENTITY - outer(direction, direction);
    // Twice the total pressure of the mean flow, over the density.
    let head = |at: &Sample| match at.pressure {
        Some(pressure) => 2.0 * pressure / density + at.velocity.length_squared(),
        // The pressure in a thin wake is lower than outside by the normal stress across it, and by its cross-flow's head.
        None => {
            let variances = (sideways * at.stress).diagonal();
            let across = if is_cross_plane { 0.5 * variances.element_sum() } else { variances.x + variances.y };
            at.velocity.dot(direction).powi(2) - 2.0 * across
        }
    };
    let rim_head = quantile(cut.iter().filter(|at| at.is_on_rim).map(head), 0.5)?;
    let free_head = if cut[0].pressure.is_some() { rim_head } else { speed * speed };
    let drag = |at: &Sample| {
        let far_speed = (speed * speed + head(at) - free_head).sqrt();
        let induced = if is_cross_plane { 0.5 * (sideways * at.velocity).length_squared() } else { 0.0 };
        at.area * (at.velocity.dot(normal) * (speed - far_speed) - direction.dot(at.stress * normal) + induced)
    };
    Some(density * cut.iter().map(drag).sum::<f64>())
}

fn warn_of_rim<'a>(samples: impl Iterator<Item = &'a Sample>, speed: f64, monitor: &dyn Monitor) {
    let speeds = samples.filter(|at| at.is_on_rim).map(|at| at.velocity.length());
    if let Some(rim) = quantile(speeds, 0.5).filter(|rim| (rim / speed - 1.0).abs() > RIM_MISMATCH) {
        monitor.warn(&format!(
            "the speed at the ends of the cut, {}, is {} off the free stream's: check reference-speed, and that the \
             whole wake is seen",
            brief(rim),
            percent((rim / speed - 1.0).abs())
        ));
    }
}
