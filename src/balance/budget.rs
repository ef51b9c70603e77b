//! The momentum balance of the fluid between a body and a contour (van Oudheusden et al. 2007; Noca et al. 1999):
//!
//! F = −∮ (ρ u (u·n) + p n + ρ R n − τ n) dS − ρ ∮ x (∂u/∂t · n) dS + ρ d²/dt² ∫ x dV + ∫ ρ f dV.
//!
//! The second integral is the rate of change of all the momentum inside, as if the body were fluid, and the third, over
//! the body, takes the body's part out again. So nothing near the body need be seen. Each contour should give the same
//! force: their weighted mean is the result, and their spread goes into its uncertainty. The cost is a few passes over
//! the cells.

use glam::DVec3;
use rayon::prelude::*;

use super::cells::Elements;
use super::contours::Contours;
use super::flow::{Flow, Reader, Unsteadiness};
use super::outer_flow::total_pressures;
use super::terms::{ControlVolume, TERMS};
use crate::data::{Array, Dataset, Fluid, Mesh};
use crate::error::{Error, Result};
use crate::geometry::{Displacement, Original, Symmetry, Wall, bounds_of};
use crate::loads::{Load, Total, components, covariance};
use crate::monitor::Monitor;

/// About the bytes that a node takes, with its cell.
const NODE_BYTES: f64 = 600.0;
/// The weight of a contour with Bernoulli's pressure over that with the fitted one: around an aerofoil with 1% noise its
/// errors were half as large. The fitted one keeps a say, so that their difference is in the uncertainty.
const BERNOULLI_WEIGHT: f64 = 4.0;

pub(crate) struct Setting<'a> {
    pub fluid: Fluid,
    pub wall: Option<&'a Wall>,
    /// The user's own, in place of those that are found.
    pub contour: Option<&'a Wall>,
    pub symmetry: Option<Symmetry>,
    /// The point that moments are taken about.
    pub centre: DVec3,
}

pub(crate) struct Budget {
    pub total: Total,
    /// Each term's force.
    terms: [DVec3; TERMS.len()],
}

/// What one contour gives.
struct Estimate {
    terms: [Load; TERMS.len()],
    /// The loads of the pressure's error samples.
    errors: Vec<Load>,
    weight: f64,
}

pub(crate) fn balance(field: &Dataset, setting: &Setting, monitor: &dyn Monitor) -> Result<Budget> {
    let halves = if setting.symmetry.is_some() { 2.0 } else { 1.0 };
    monitor.check_memory(halves * NODE_BYTES * field.mesh.point_count() as f64, "the balance", "crop the field")?;
    monitor.note(Unsteadiness::of(field)?.description());
    let Some(symmetry) = setting.symmetry else {
        return Ok(Budget::mean_of(&estimates(field, &field.mesh, None, setting, monitor)?));
    };
    // Each side that goes round its half of the body gives estimates of its own.
    let of_side = |side: f64| {
        let (mesh, originals) = symmetry.completed(&field.mesh, side)?;
        estimates(field, &mesh, Some(&originals), setting, monitor)
    };
    let [low, high] = field.mesh.bounds().map(|corner| symmetry.height(corner));
    let wider = if high >= -low { 1.0 } else { -1.0 };
    let all = match (of_side(wider), of_side(-wider)) {
        (Ok(some), Ok(more)) => some.into_iter().chain(more).collect(),
        (Ok(some), Err(_)) | (Err(_), Ok(some)) => some,
        (Err(error), Err(_)) => return Err(error),
    };
    monitor.check_cancelled()?;
    Ok(Budget::mean_of(&all))
}

fn estimates(
    field: &Dataset,
    mesh: &Mesh,
    originals: Option<&[Original]>,
    setting: &Setting,
    monitor: &dyn Monitor,
) -> Result<Vec<Estimate>> {
    let elements = Elements::new(mesh)?;
    let hidden = hidden_by_wall(&elements, setting);
    let reader = Reader { field, mirror: setting.symmetry.zip(originals) };
    let flow = Flow::new(&reader, &elements, setting.fluid, &hidden)?;
    let has_value: Vec<bool> = (0..hidden.len()).map(|node| flow.has_value(node)).collect();
    let contours = match setting.contour {
        Some(contour) => Contours::along(&elements, &has_value, contour)?,
        None => Contours::around(&elements, &has_value, &nodes_at_body(&elements, &hidden, setting.wall))?,
    };

    let girth = |place: DVec3| setting.symmetry.map_or(1.0, |symmetry| symmetry.girth(place));
    let volumes = node_volumes(&elements, &has_value, girth);
    let innermost = contours.areas(0, &elements, girth);
    let origin = middle(setting, innermost.iter().map(|&(node, _)| elements.points[node]));
    let density = innermost.iter().map(|&(node, _)| flow.density[node]).sum::<f64>() / innermost.len() as f64;
    let body = displaced(&flow, setting, origin)?;
    let plain_axis = flow.equation.axis.map_or(usize::from(elements.plane == Some(0)), |axis| axis.along);
    let reported = |load: Load| setting.reported(load, origin, elements.plane);

    let totals = total_pressures(&flow, &elements, &has_value);

    let mut estimates = Vec::new();
    for contour in 0..contours.count {
        monitor.advance("momentum balance", contour as f64 / contours.count as f64)?;
        let inside = |(node, volume): (usize, &f64)| (node, volume * contours.inside(contour, node));
        let seen: Vec<(usize, f64)> = volumes.iter().enumerate().map(inside).filter(|node| node.1 > 0.0).collect();
        let areas = &contours.areas(contour, &elements, girth);
        let points = &elements.points;
        let control = ControlVolume { flow: &flow, points, areas, seen: &seen, origin, body, density, plain_axis };
        let errors: Vec<Load> = control.of_pressure_errors().into_iter().map(reported).collect();
        let weight = 1.0 / control.noise_gain();
        if let Some(pressure) = totals.as_ref().and_then(|totals| control.evened_pressure(totals)) {
            let terms = control.terms(pressure).map(reported);
            estimates.push(Estimate { terms, errors: errors.clone(), weight: BERNOULLI_WEIGHT * weight });
        }
        estimates.push(Estimate { terms: control.terms(|node| flow.pressure[node]).map(reported), errors, weight });
    }
    Ok(estimates)
}

/// Whether each node is in the solid, or a corner of a cell that the wall may cut.
fn hidden_by_wall(elements: &Elements, setting: &Setting) -> Vec<bool> {
    let hides = |wall: &Wall, place: DVec3, reach: f64| {
        wall.nearest_within(place, reach).is_some() || (wall.is_closed() && wall.contains(place))
    };
    let is_hidden = |(&place, &reach): (&DVec3, &f64)| {
        let image = setting.symmetry.map(|symmetry| symmetry.mirrored(place));
        setting.wall.is_some_and(|wall| [Some(place), image].into_iter().flatten().any(|at| hides(wall, at, reach)))
    };
    elements.points.par_iter().zip(&elements.reaches).map(is_hidden).collect()
}

/// The nodes that must lie inside every contour; none without a wall.
fn nodes_at_body(elements: &Elements, hidden: &[bool], wall: Option<&Wall>) -> Vec<usize> {
    let Some(wall) = wall else { return Vec::new() };
    let mut nodes: Vec<usize> =
        (0..hidden.len()).filter(|&node| hidden[node] && elements.reaches[node] > 0.0).collect();
    if nodes.is_empty() {
        // The mesh has a hole that is wider than the body.
        let boundary = (0..hidden.len()).filter(|&node| elements.is_on_boundary[node]);
        let distances = boundary.map(|node| (node, wall.nearest(elements.points[node]).distance));
        nodes.extend(distances.min_by(|a, b| a.1.total_cmp(&b.1)).map(|nearest| nearest.0));
    }
    nodes
}

/// Each node's share of the cells that have all their values.
fn node_volumes(elements: &Elements, has_value: &[bool], girth: impl Fn(DVec3) -> f64) -> Vec<f64> {
    let mut volumes = vec![0.0; has_value.len()];
    for cell in elements.those(|corners| corners.iter().all(|&corner| has_value[corner])) {
        let share = cell.volume * girth(cell.centre) / cell.corners.len() as f64;
        cell.corners.iter().for_each(|&corner| volumes[corner] += share);
    }
    volumes
}

/// The middle of the body, or else of the innermost contour.
fn middle(setting: &Setting, innermost: impl Iterator<Item = DVec3>) -> DVec3 {
    let [low, high] = bounds_of(innermost);
    let body = setting.wall.filter(|wall| wall.is_closed() && setting.contour.is_none()).map(Wall::bounds);
    // An outline may be drawn at another level than the data's.
    body.map_or(low.midpoint(high), |[from, to]| from.midpoint(to).clamp(low, high))
}

/// What the body displaces, with its rates of change.
fn displaced(flow: &Flow, setting: &Setting, origin: DVec3) -> Result<[Displacement; 3]> {
    match setting.wall {
        Some(wall) => Ok(wall.displacement(origin, setting.symmetry)),
        None if flow.body_force != DVec3::ZERO || flow.equation.rotation.is_some() => Err(Error::parameter(
            "with a body force or a rotating frame the balance needs the body's volume: give wall",
        )),
        None => Ok(Default::default()),
    }
}

impl Setting<'_> {
    /// A load whose moment is about the origin, with the moment about the centre, and only what a plane can tell of it.
    fn reported(&self, [force, moment]: Load, origin: DVec3, plane: Option<usize>) -> Load {
        let centre = plane.map_or(self.centre, |axis| self.centre + (origin - self.centre)[axis] * DVec3::AXES[axis]);
        let load = [force, moment + (origin - centre).cross(force)];
        let load = self.symmetry.map_or(load, |symmetry| symmetry.surviving(load, centre));
        match plane.filter(|_| !matches!(self.symmetry, Some(Symmetry::Revolution(_)))) {
            Some(across) => Symmetry::Plane { across, level: centre[across] }.surviving(load, centre),
            None => load,
        }
    }
}

impl Budget {
    fn mean_of(estimates: &[Estimate]) -> Self {
        let weights: f64 = estimates.iter().map(|estimate| estimate.weight).sum();
        let mean = |pick: &dyn Fn(&Estimate) -> Load| {
            [0, 1].map(|part| estimates.iter().map(|one| one.weight / weights * pick(one)[part]).sum::<DVec3>())
        };
        let total_of = |one: &Estimate| [0, 1].map(|part| one.terms.iter().map(|term| term[part]).sum::<DVec3>());
        let load = mean(&total_of);
        let departure = |one: &Estimate| (one.weight / weights, [0, 1].map(|part| total_of(one)[part] - load[part]));
        let samples = estimates[0].errors.len();
        let carried = (0..samples).map(|k| (1.0 / samples as f64, mean(&|one| one.errors[k])));
        // One contour, on its two sides and with its two pressures, gives no spread.
        let has_uncertainty = estimates.len() > 4 || samples > 0;
        let covariance = has_uncertainty.then(|| covariance(estimates.iter().map(departure).chain(carried)));
        Self { total: Total { load, covariance }, terms: std::array::from_fn(|term| mean(&|one| one.terms[term])[0]) }
    }

    /// Each term's force, as columns of one row.
    pub fn term_columns(&self) -> impl Iterator<Item = Array> {
        TERMS.iter().zip(self.terms).flat_map(|(name, force)| components(&format!("{name}_term"), &[force]))
    }
}
