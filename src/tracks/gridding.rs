//! Velocity and acceleration at the nodes of a grid, from the particles of one instant.

use std::collections::BTreeSet;

use glam::DVec3;

use super::binning;
use super::interpolator::{GridOptions, Interpolator, Method, report, uncertainties};
use super::particles::{Measured, Particles};
use super::regression::Kind;
use super::scene::{Boundary, Samples, Scene, Target, WallValue, normal_acceleration};
use super::targets::Targets;
use crate::data::{Array, Dataset, Lattice, Mesh, Storage, names};
use crate::error::{Error, Result};
use crate::estimate::ghosts;
use crate::geometry::{WallCondition, WallPoint};
use crate::monitor::Monitor;
use crate::numerics::vector::median;
use crate::text::brief;

/// The distance over which the errors between particles are alike, over the distance between particles.
const ERROR_CORRELATION: f64 = 0.6;
/// Point array: the number of particles that support a node.
pub(crate) const SUPPORT: &str = "support";

/// Gives a dataset `velocity`, `support`, and whatever else the particles have.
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

/// Gives a dataset `support`, which is zero in the solid.
pub(crate) fn support(
    particles: &Particles,
    boundary: Option<Boundary>,
    output: &mut Dataset,
    monitor: &dyn Monitor,
) -> Result<()> {
    let scene = Scene::new(particles.positions(), boundary)?;
    let (_, support) = Targets::supported(&scene, &output.mesh, boundary, None, monitor)?;
    record_support(support, output)
}

/// The particles that are no ghosts.
pub(crate) fn without_ghosts(
    particles: &Particles,
    boundary: Option<Boundary>,
    monitor: &dyn Monitor,
) -> Result<Particles> {
    let order = particles.spatial_order();
    let ordered = particles.motion_only().select(&order);
    let ghosts = ghosts::find(&Scene::new(ordered.positions(), boundary)?, ordered.velocity.values(), monitor)?;
    let ghosts: BTreeSet<usize> = ghosts.into_iter().map(|ghost| order[ghost]).collect();
    Ok(particles.filtered(|n| !ghosts.contains(&n)))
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
    for array in &particles.others {
        let mean = |values: &[DVec3]| {
            Ok(binning::means_on_lattice(lattice, particles.positions(), values, radius, monitor)?.0)
        };
        output.point_data.set(by_threes(array, mean)?);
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
    let particles = particles.select(&particles.spatial_order());
    let mut scene = Scene::new(particles.positions(), boundary)?;
    scene.axis = options.axis;
    let (nodes, support) = Targets::supported(&scene, &output.mesh, boundary, options.radius, monitor)?;
    let mut ghosts = Vec::new();
    if options.rejects_ghosts {
        ghosts = ghosts::find(&scene, particles.velocity.values(), monitor)?;
        ghosts::report(ghosts.len(), particles.len(), output, monitor);
    }
    let interpolator = Interpolator { scene: &scene, options, monitor };
    let slips = |point: &WallPoint| {
        boundary.is_some_and(|wall| wall.verdict.at(point.position, point.normal) == WallCondition::Slip)
    };
    let slips: Vec<bool> = scene.wall_points.iter().map(slips).collect();
    let on_wall = |value: &dyn Fn(usize, &WallPoint) -> WallValue| {
        scene.wall_points.iter().enumerate().map(|(n, point)| value(n, point)).collect()
    };
    let without_ghosts = |mut weights: Vec<f64>| {
        ghosts.iter().for_each(|&ghost| weights[ghost] = 0.0);
        weights
    };
    let mut motion = |name: &str, kind: Kind, measured: &Measured, samples: &Samples| {
        let (values, tuned) = interpolator.values(samples, kind, &nodes)?;
        output.point_data.set(Array::vectors(name, nodes.placed(&values, DVec3::NAN)));
        if let Some(tuned) = &tuned {
            report(tuned, name, output, monitor);
            let noise = median(measured.variances.iter().copied()).unwrap_or(0.0);
            let levels = uncertainties(tuned, noise, scene.seeding.axes.len(), &nodes);
            let levels = Array::scalars(format!("{name}_uncertainty"), nodes.placed(&levels, f64::NAN));
            output.point_data.set(levels.stored_as(Storage::Float32));
            let distance = scene.seeding.distance(scene.seeding.usual_reach());
            output.set_number(names::ERROR_CORRELATION_LENGTH, ERROR_CORRELATION * distance);
        }
        Ok::<_, Error>(tuned)
    };
    let of_wall = |n: usize, point: &WallPoint| match slips[n] {
        true => WallValue::Normal(point.velocity.dot(point.normal)),
        false => WallValue::Whole(point.velocity),
    };
    let velocity = &particles.velocity;
    let samples =
        Samples { values: velocity.values(), weights: without_ghosts(velocity.weights()), on_wall: on_wall(&of_wall) };
    let kind = if particles.acceleration.is_some() { Kind::Velocity } else { Kind::LoneVelocity };
    let tuned = motion(names::VELOCITY.name, kind, velocity, &samples)?;
    if let Some(acceleration) = &particles.acceleration {
        // Fluid that slips over a wall accelerates according to its velocity there.
        let points: Vec<Target> =
            (0..slips.len()).filter(|_| slips.contains(&true)).map(|n| scene.wall_target(n)).collect();
        let points = Targets::new(&points);
        let along_wall = points.placed(&interpolator.values_as_tuned(&samples, tuned.as_ref(), &points)?, DVec3::NAN);
        let of_wall = |n: usize, point: &WallPoint| match slips[n] {
            true => WallValue::Normal(normal_acceleration(point, along_wall[n])),
            false => WallValue::Whole(point.acceleration),
        };
        let weights = without_ghosts(acceleration.weights());
        let samples = Samples { values: acceleration.values(), weights, on_wall: on_wall(&of_wall) };
        motion(names::ACCELERATION.name, Kind::Acceleration, acceleration, &samples)?;
    }
    for array in &particles.others {
        // Nothing fluctuates where the fluid sticks to a wall.
        let is_stress = array.name == names::REYNOLDS_STRESS.name;
        let of_wall = |n: usize, _: &WallPoint| {
            if is_stress && !slips[n] { WallValue::Whole(DVec3::ZERO) } else { WallValue::Free }
        };
        let carry = |values: &[DVec3]| {
            let weights = without_ghosts(values.iter().map(|value| f64::from(value.is_finite())).collect());
            let samples = Samples { values, weights, on_wall: on_wall(&of_wall) };
            Ok(nodes.placed(&interpolator.values(&samples, Kind::Other, &nodes)?.0, DVec3::NAN))
        };
        output.point_data.set(by_threes(array, carry)?);
    }
    Ok(support)
}

/// An array of any width at the nodes, by a method that takes vectors.
fn by_threes(array: &Array, carry: impl Fn(&[DVec3]) -> Result<Vec<DVec3>>) -> Result<Array> {
    let width = array.components;
    let three_from = |first: usize| {
        let pick = |tuple: &[f64]| DVec3::from([0, 1, 2].map(|n| tuple.get(first + n).copied().unwrap_or(0.0)));
        carry(&array.values.chunks(width).map(pick).collect::<Vec<_>>())
    };
    let threes: Vec<Vec<DVec3>> = (0..width).step_by(3).map(three_from).collect::<Result<_>>()?;
    Ok(array
        .with_gaps((0..threes[0].len() * width).map(|at| threes[at % width / 3][at / width][at % width % 3]).collect()))
}
