//! Velocity and acceleration at the nodes of a grid, from the particles of one instant.

use glam::DVec3;
use rayon::prelude::*;

use super::particles::{Measured, Particles};
use super::regression::{self, Given, Tuned};
use super::scene::{Boundary, Samples, Scene, Target, WallValue, normal_acceleration};
use super::{binning, linear};
use crate::data::{Array, Dataset, Lattice, Mesh, Storage, names};
use crate::error::{Error, Result};
use crate::estimate::ghosts;
use crate::geometry::WallCondition;
use crate::monitor::Monitor;
use crate::text::{brief, percent};

/// Point array: the number of particles that support a node.
const SUPPORT: &str = "support";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Polynomial,
    GaussianWindow,
    Linear,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct GridOptions {
    pub method: Method,
    pub radius: Option<f64>,
    pub degree: Option<usize>,
    pub rejects_ghosts: bool,
}

/// Gives a dataset `velocity`, `acceleration` if the particles have it, and `support`.
pub(crate) fn grid(
    particles: &Particles,
    boundary: Option<Boundary>,
    options: &GridOptions,
    output: &mut Dataset,
    monitor: &dyn Monitor,
) -> Result<()> {
    let support = match (output.mesh.clone(), boundary, options.method, options.radius) {
        (Mesh::Image(lattice), None, Method::GaussianWindow, radius) if !options.rejects_ghosts => {
            bin(particles, &lattice, radius, output, monitor)?
        }
        (_, None, ..) => interpolate(particles, None, options, output, monitor)?,
        (_, Some(wall), ..) => {
            interpolate(&wall.fluid_particles(particles, monitor)?, boundary, options, output, monitor)?
        }
    };
    record_support(support, output)
}

/// Gives a dataset `support`, which is zero in the solid, and returns it.
pub(crate) fn support(
    particles: &Particles,
    boundary: Option<Boundary>,
    output: &mut Dataset,
    monitor: &dyn Monitor,
) -> Result<Vec<f64>> {
    let (_, support) = supported(&Scene::new(particles.positions(), boundary)?, &output.mesh, boundary, None, monitor)?;
    record_support(support.clone(), output)?;
    Ok(support)
}

/// The particles that are no ghosts.
pub(crate) fn without_ghosts(
    particles: &Particles,
    boundary: Option<Boundary>,
    monitor: &dyn Monitor,
) -> Result<Particles> {
    let ghosts = ghosts::find(&Scene::new(particles.positions(), boundary)?, particles.velocity.values(), monitor)?;
    Ok(particles.filtered(|n| ghosts.binary_search(&n).is_err()))
}

fn record_support(support: Vec<f64>, output: &mut Dataset) -> Result<()> {
    if support.iter().all(|&count| count == 0.0) {
        return Err(Error::input("no node has a particle near it: check the bounds, or choose a larger radius"));
    }
    output.point_data.set(Array::scalars(SUPPORT, support).stored_as(Storage::Int64));
    Ok(())
}

fn bin(
    particles: &Particles,
    lattice: &Lattice,
    radius: Option<f64>,
    output: &mut Dataset,
    monitor: &dyn Monitor,
) -> Result<Vec<f64>> {
    let radius = window_radius(particles, radius, output, monitor)?;
    let means = |measured: &Measured| {
        binning::means_on_lattice(lattice, particles.positions(), measured.values(), radius, monitor)
    };
    let (velocity, support) = means(&particles.velocity)?;
    output.point_data.set(Array::vectors(names::VELOCITY.name, velocity));
    if let Some(acceleration) = &particles.acceleration {
        output.point_data.set(Array::vectors(names::ACCELERATION.name, means(acceleration)?.0));
    }
    Ok(support)
}

/// The radius of Gaussian windows: by default, one that is hardly ever empty.
fn window_radius(
    particles: &Particles,
    given: Option<f64>,
    output: &mut Dataset,
    monitor: &dyn Monitor,
) -> Result<f64> {
    let radius = given.map_or_else(|| particles.mean_distance().map(|gap| 1.8 * gap), Ok)?;
    if given.is_none() {
        monitor.note(&format!("the windows have a radius of {}", brief(radius)));
    }
    output.set_number("radius", radius);
    Ok(radius)
}

fn interpolate(
    particles: &Particles,
    boundary: Option<Boundary>,
    options: &GridOptions,
    output: &mut Dataset,
    monitor: &dyn Monitor,
) -> Result<Vec<f64>> {
    let mut options = *options;
    if options.method == Method::GaussianWindow {
        options.radius = Some(window_radius(particles, options.radius, output, monitor)?);
    }
    let scene = Scene::new(particles.positions(), boundary)?;
    let (mut targets, support) = supported(&scene, &output.mesh, boundary, options.radius, monitor)?;
    let mut ghosts = Vec::new();
    if options.rejects_ghosts {
        ghosts = ghosts::find(&scene, particles.velocity.values(), monitor)?;
        ghosts::report(ghosts.len(), particles.len(), output, monitor);
    }
    let (nodes, is_slip) = (targets.len(), boundary.is_some_and(|wall| wall.condition == WallCondition::Slip));
    if is_slip {
        // Fluid that slips over a wall accelerates according to its velocity there.
        targets.extend((0..scene.wall_points.len()).map(|n| scene.wall_target(n)));
    }
    let mut field = |name: &str, measured: &Measured, on_wall: Vec<WallValue>, targets: &[Target]| {
        let mut samples = Samples { values: measured.values(), weights: measured.weights(), on_wall };
        ghosts.iter().for_each(|&ghost| samples.weights[ghost] = 0.0);
        let values = values_at(&scene, &samples, name, &options, targets, output, monitor)?;
        let mut next = values.iter().copied();
        let spread = support.iter().map(|&count| if count > 0.0 { next.next() } else { None }.unwrap_or(DVec3::NAN));
        output.point_data.set(Array::vectors(name, spread.collect()));
        Ok::<_, Error>(values)
    };
    let on_wall = scene.wall_points.iter().map(|point| match is_slip {
        true => WallValue::Normal(point.velocity.dot(point.normal)),
        false => WallValue::Whole(point.velocity),
    });
    let velocity = field(names::VELOCITY.name, &particles.velocity, on_wall.collect(), &targets)?;
    if let Some(acceleration) = &particles.acceleration {
        let on_wall = scene.wall_points.iter().enumerate().map(|(n, point)| match is_slip {
            true => WallValue::Normal(normal_acceleration(point, velocity[nodes + n])),
            false => WallValue::Whole(point.acceleration),
        });
        field(names::ACCELERATION.name, acceleration, on_wall.collect(), &targets[..nodes])?;
    }
    Ok(support)
}

/// The nodes in the fluid that particles support, and every node's support.
fn supported(
    scene: &Scene,
    mesh: &Mesh,
    boundary: Option<Boundary>,
    radius: Option<f64>,
    monitor: &dyn Monitor,
) -> Result<(Vec<Target>, Vec<f64>)> {
    let is_solid =
        boundary.zip(mesh.lattice()).map_or(Vec::new(), |(boundary, lattice)| boundary.wall.solid_nodes(lattice));
    let (nodes, mut targets, mut support) = (mesh.points(), Vec::new(), Vec::new());
    for batch in nodes.chunks(1 << 15) {
        monitor.advance("finding the particles", support.len() as f64 / nodes.len() as f64)?;
        let examine = |(n, &position): (usize, &DVec3)| {
            let eye = (is_solid.get(support.len() + n) != Some(&true)).then(|| scene.eye(position))?;
            Some((Target { position, eye }, scene.support(position, eye, radius))).filter(|&(_, count)| count > 0)
        };
        let found: Vec<Option<(Target, usize)>> = batch.par_iter().enumerate().map(examine).collect();
        targets.extend(found.iter().flatten().map(|&(target, _)| target));
        support.extend(found.iter().map(|found| found.map_or(0.0, |(_, count)| count as f64)));
    }
    Ok((targets, support))
}

fn values_at(
    scene: &Scene,
    samples: &Samples,
    name: &str,
    options: &GridOptions,
    targets: &[Target],
    output: &mut Dataset,
    monitor: &dyn Monitor,
) -> Result<Vec<DVec3>> {
    match (options.method, options.radius) {
        (Method::Linear, _) => linear::interpolate(scene, samples, targets, monitor),
        (Method::GaussianWindow, Some(radius)) => {
            Ok(targets.par_iter().map(|&target| binning::mean_at(scene, samples, target, radius)).collect())
        }
        (_, radius) => {
            let given = Given { degree: options.degree, radius, is_velocity: name == names::VELOCITY.name };
            let tuned = regression::tune(scene, samples, given, monitor)?;
            report(&tuned, name, output, monitor);
            regression::evaluate(scene, samples, tuned.model, targets, monitor)
        }
    }
}

fn report(&Tuned { model, radius, error }: &Tuned, name: &str, output: &mut Dataset, monitor: &dyn Monitor) {
    for (field, value) in [("degree", model.degree as f64), ("radius", radius), ("held_out_error", error)] {
        output.set_number(&format!("{name}_{field}"), value);
    }
    let laws = match (model.solenoidal > 0.0, model.irrotational > 0.0) {
        (true, true) => ", damping divergence and curl",
        (true, false) => ", damping divergence",
        (false, true) => ", damping curl",
        (false, false) => "",
    };
    let (degree, radius, miss) = (model.degree, brief(radius), percent(error));
    if error.is_nan() {
        return monitor.warn(&format!(
            "the {name} on the grid cannot be checked, since most particles have no other within {radius}: choose a larger radius"
        ));
    }
    monitor
        .note(&format!("{name}: degree {degree} within about {radius}{laws}; particles left out are missed by {miss}"));
    if error > 0.7 {
        monitor.warn(&format!(
            "the {name} on the grid says little: the particles are too sparse or too noisy for this flow"
        ));
    }
}
