use std::f64::consts::{PI, TAU};

use faer::c64;
use glam::DVec3;

use super::cells::Cells;
use super::cost::{Terms, Weight};
use super::descent::Stage;
use super::probe::Probe;
use super::*;
use crate::data::{Buffer, Mesh, bounds};
use crate::geometry::{WallCondition, shapes};
use crate::monitor::Silent;
use crate::numerics::random_values;
use crate::numerics::vector::{add_scaled, dot};
use crate::tracks::Measured;

fn scatter(count: usize, size: DVec3, seed: u64) -> Vec<DVec3> {
    random_values(3 * count, seed).as_chunks().0.iter().map(|&point| size * DVec3::from(point)).collect()
}

fn particles(places: &[DVec3], flow: impl Fn(DVec3) -> DVec3) -> Particles {
    let measured = |factor: f64| Measured::new(places.iter().map(|&place| factor * flow(place)).collect(), vec![]);
    Particles::new(places.to_vec(), measured(1.0), Some(measured(0.5)), None)
}

fn options(spacing: f64, max_iterations: usize) -> Options {
    let (fluid, control) = (Fluid { density: 1.0, viscosity: 0.05 }, SolverControl { tolerance: 1e-6, max_iterations });
    Options { fluid, spacing, distance: 3.0 * spacing, rejects_ghosts: true, control }
}

/// The cost is a quartic, so five points give its slope exactly.
fn check_gradient(size: DVec3, wall: Option<(Dataset, WallCondition)>, grid: &Mesh) {
    let places: Vec<DVec3> = scatter(90, size, 1).into_iter().filter(|place| place.length() > 0.55).collect();
    let wall = wall.map(|(surface, condition)| (shapes::still(surface, &places), condition));
    let boundary = wall.as_ref().map(|(wall, condition)| Boundary { wall, condition: *condition });
    let tracks = particles(&places, |place| place.map(f64::sin) + DVec3::new(place.y, place.z, place.x));
    let snapshot = Snapshot::new(&tracks, boundary, [-size, size], &options(0.2, 0), &Silent).unwrap();
    let Descent { mut cost, layout, .. } = snapshot.fit(grid, None, &Silent).unwrap().0.descent;
    for observation in &mut cost.observations {
        observation.weights = [Weight { along: 1.0, across: 0.3 }, Weight { along: 0.02, across: 0.05 }];
        observation
            .slip
            .iter_mut()
            .for_each(|wall| (wall.velocity, wall.normal_rate) = (DVec3::X, wall.normal.cross(DVec3::Z)));
    }
    let (controls, mut spare) = (random_values(layout.len(), 2), vec![0.0; layout.len()]);
    for terms in [Terms::Velocity, Terms::Both] {
        let mut gradient = vec![0.0; layout.len()];
        cost.evaluate(&controls, terms, &mut gradient);
        // The finest level of each field, and each kind of panel.
        let is_first = |n: &usize| *n == 0 || layout.blocks[*n].controls.len() >= layout.blocks[n - 1].controls.len();
        for block in (0..layout.blocks.len()).filter(is_first).map(|n| &layout.blocks[n]) {
            let mut direction = vec![0.0; layout.len()];
            direction[block.controls.clone()].copy_from_slice(&random_values(block.controls.len(), 3));
            let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|step| {
                let mut moved = controls.clone();
                add_scaled(&mut moved, step, &direction);
                cost.evaluate(&moved, terms, &mut spare)
            });
            let (found, expected) = (dot(&gradient, &direction), (a - 8.0 * b + 8.0 * c - d) / 12.0);
            assert!(
                (found - expected).abs() < 1e-12 * a + 1e-9 * expected.abs(),
                "{terms:?} {block:?}: {found} {expected}"
            );
        }
    }
}

#[test]
fn the_adjoint_gives_the_slope_of_the_cost_in_every_variant() {
    let ring = (0..50).map(|n| (0.5 + 0.4 * f64::from(n / 25)) * DVec3::X.rotate_z(TAU * f64::from(n % 25) / 24.0));
    let fitted = Mesh::Curvilinear { dims: [25, 2, 1], points: Buffer::from_vectors(ring.collect()) };
    let (plane, none) = (DVec3::new(1.3, 1.0, 0.0), Mesh::cloud(vec![]));
    check_gradient(DVec3::ONE, None, &none);
    check_gradient(DVec3::new(0.0, 1.0, 1.2), None, &none);
    check_gradient(plane, Some((shapes::circle(0.5, 40), WallCondition::NoSlip)), &fitted);
    for condition in [WallCondition::NoSlip, WallCondition::Slip] {
        check_gradient(DVec3::ONE, Some((shapes::sphere(0.5, 16), condition)), &none);
        check_gradient(plane, Some((shapes::circle(0.5, 40), condition)), &none);
    }
}

#[test]
fn any_controls_give_a_velocity_with_no_divergence_between_the_nodes() {
    let places = scatter(60, DVec3::ONE, 4);
    let snapshot = Snapshot::new(
        &particles(&places, |place| place),
        None,
        [DVec3::NEG_ONE, DVec3::ONE],
        &options(0.25, 0),
        &Silent,
    )
    .unwrap();
    let Descent { mut cost, layout, .. } = snapshot.fit(&Mesh::cloud(vec![]), None, &Silent).unwrap().0.descent;
    cost.predict(&random_values(layout.len(), 5), Terms::Velocity);
    let cells = cost.model.cells;
    for place in places.iter().map(|&position| cells.place(position)) {
        let slopes = [0, 1, 2].map(|a| Probe::new(cells, place).along(a, place).vector(cells, &cost.state.velocity)[a]);
        assert!(slopes.iter().sum::<f64>().abs() < 1e-11 && slopes[0].abs() > 1e-6);
    }
}

#[test]
fn the_divergence_of_the_acceleration_converges_at_second_order() {
    let error = |spacing: f64| {
        let cells = Cells::new([DVec3::ZERO, DVec3::ONE], &[0, 1, 2], spacing);
        let centres = cells.centres().unwrap();
        let flow = |p: DVec3| DVec3::new(p.z.sin() + p.y.cos(), p.x.sin() + p.z.cos(), p.y.sin() + p.x.cos());
        let on_face =
            |cell: usize, axis: usize| flow(centres.point(cell) - 0.5 * spacing * DVec3::AXES[axis])[axis] / spacing;
        let velocity = [0, 1, 2].map(|axis| (0..cells.len()).map(|cell| on_face(cell, axis)).collect());
        let (shares, mut found) = (body::fluid_shares(&cells, None), cells.scalar());
        transport::divergence(&cells, &velocity, &shares, &mut found, &mut cells.scalar());
        let exact = |p: DVec3| -2.0 * (p.y.sin() * p.x.cos() + p.z.sin() * p.y.cos() + p.x.sin() * p.z.cos());
        let inside = (0..cells.len()).filter(|&cell| (centres.point(cell) - 0.5).abs().max_element() < 0.5);
        inside.map(|cell| (found[cell] - exact(centres.point(cell))).abs()).max_by(f64::total_cmp).unwrap()
    };
    assert!((error(0.2) / error(0.1)).log2() > 1.8);
}

/// The r.m.s. miss at some places of the flow that panels and boundary values alone fit to particles far from a body.
fn panel_error(
    body: Dataset,
    seen: &[DVec3],
    tried: &[DVec3],
    options: &Options,
    flow: impl Fn(DVec3) -> DVec3,
) -> f64 {
    let wall = shapes::still(body, seen);
    let boundary = Boundary { wall: &wall, condition: WallCondition::Slip };
    let snapshot =
        Snapshot::new(&particles(seen, &flow), Some(boundary), bounds(seen.iter().copied()), options, &Silent).unwrap();
    let (Fit { mut descent, data, scales }, survey) = snapshot.fit(&Mesh::cloud(vec![]), None, &Silent).unwrap();
    data.weigh_evenly(&mut descent.cost.observations, &survey, (0.02 * scales.motion[0]).powi(2));
    descent.run(Stage::Potential).unwrap();
    let (cells, velocity) = (descent.cost.model.cells, &descent.cost.state.velocity);
    let found = |place: DVec3| cells.spacing * Probe::new(cells, cells.place(place)).vector(cells, velocity);
    (tried.iter().map(|&place| found(place).distance_squared(flow(place))).sum::<f64>() / tried.len() as f64).sqrt()
}

#[test]
fn panels_alone_give_the_potential_flow_on_a_sphere() {
    let flow = |p: DVec3| DVec3::X + 0.0625 * (DVec3::X - 3.0 * p.x * p / p.length_squared()) / p.length().powi(3);
    let seen: Vec<DVec3> = scatter(500, DVec3::splat(0.9), 6).into_iter().filter(|p| p.length() > 0.85).collect();
    let on_wall: Vec<DVec3> = scatter(200, DVec3::ONE, 7).into_iter().map(|p| 0.5 * p.normalize()).collect();
    let error = panel_error(shapes::sphere(0.5, 48), &seen, &on_wall, &options(0.075, 900), flow);
    assert!(error < 0.02, "{error}");
}

#[test]
fn panels_alone_give_the_lifting_flow_around_a_joukowski_section() {
    let (centre, attack) = (c64::new(-0.15, 0.05), c64::from_polar(1.0, 0.15));
    let radius = (1.0 - centre).norm();
    let section = |scale: f64, n: usize, of: usize| {
        let zeta = centre + (1.0 - centre) * c64::from_polar(scale, TAU * n as f64 / of as f64);
        [(zeta + zeta.inv()).re, (zeta + zeta.inv()).im]
    };
    let circulation = 4.0 * PI * radius * (attack.arg() - (1.0 - centre).arg()).sin();
    let flow = |p: DVec3| {
        let z = c64::new(p.x, p.y);
        let zeta = 0.5 * (z + (z - 2.0).sqrt() * (z + 2.0).sqrt());
        let inverse = (zeta - centre).inv();
        let around = attack.conj() - attack * (radius * inverse).powi(2) + c64::new(0.0, circulation / TAU) * inverse;
        let conjugate = around / (1.0 - zeta.powi(-2));
        DVec3::new(conjugate.re, -conjugate.im, 0.0)
    };
    let size = DVec3::new(3.2, 2.0, 0.0);
    let seen: Vec<DVec3> = scatter(400, size, 8).into_iter().filter(|p| p.x.abs() > 2.6 || p.y.abs() > 1.2).collect();
    let near: Vec<DVec3> = (0..60).map(|n| glam::DVec2::from(section(1.4, n, 60)).extend(0.0)).collect();
    let outline = shapes::outline(&(0..=200).map(|n| section(1.0, n, 200)).collect::<Vec<_>>());
    let error = panel_error(outline, &seen, &near, &options(0.05, 2500), flow);
    // The circulation alone induces 0.3 there.
    assert!(error < 0.04, "{error}");
}
