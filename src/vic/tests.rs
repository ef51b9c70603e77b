use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use faer::c64;
use glam::DVec3;

use super::blend::best_share;
use super::cells::{Cells, Units, Vector};
use super::cost::{Terms, Weight};
use super::descent::{Descent, Stage};
use super::fit::{Fit, Foreknowledge};
use super::flow::Flow;
use super::probe::{Probe, gradient};
use super::sample::Sample;
use super::settings::Settings;
use super::snapshot::Snapshot;
use super::splines::{Field, Level, Workspace};
use super::window::Schedule;
use super::{Interrogation, Options, Step, body, transport};
use crate::data::{Buffer, Dataset, Fluid, Mesh, bounds};
use crate::estimate::layer::Verdict;
use crate::geometry::{WallCondition, shapes};
use crate::monitor::Silent;
use crate::numerics::random_values;
use crate::numerics::solver::SolverControl;
use crate::numerics::vector::wide_dot;
use crate::tracks::{Measured, Particles};

fn random_controls(count: usize, seed: u64) -> Vec<f32> {
    random_values(count, seed).into_iter().map(|value| value as f32).collect()
}

fn scatter(count: usize, size: DVec3, seed: u64) -> Vec<DVec3> {
    random_values(3 * count, seed).as_chunks().0.iter().map(|&point| size * DVec3::from(point)).collect()
}

fn particles(places: &[DVec3], flow: impl Fn(DVec3) -> DVec3) -> Particles {
    let measured = |factor: f64| Measured::new(places.iter().map(|&place| factor * flow(place)).collect(), vec![]);
    Particles::new(places.to_vec(), measured(1.0), Some(measured(0.5)), None)
}

/// Runs a trial on the fit of a step before its first stage.
fn with_fit<T>(step: &Step, spacing: f64, max_iterations: usize, trial: impl FnOnce(Fit) -> T) -> T {
    let control = SolverControl { tolerance: 1e-6, max_iterations };
    let options = Options {
        fluid: Fluid { density: 1.0, viscosity: 0.05 },
        spacing,
        bounds: step.output.mesh.bounds(),
        rejects_ghosts: false,
        time_window: None,
        interrogation: Interrogation::default(),
        grid_share: None,
        is_steady: false,
        has_stresses: false,
        wants_error_bar: false,
        control,
    };
    let settings = Settings { distance: 3.0 * spacing, ..Settings::new(options, &step.particles, 1).unwrap() };
    let sample = Sample::new(step, &settings, &Silent).unwrap();
    let snapshot = Snapshot::new(&sample, spacing, &settings, &Silent).unwrap();
    trial(Fit::new(&snapshot, Foreknowledge::default(), control, &Silent).unwrap())
}

fn step(particles: Particles, wall: Option<(Dataset, WallCondition)>, grid: Mesh) -> Step {
    let wall = wall
        .map(|(surface, condition)| (shapes::still(surface, particles.positions()), Verdict::Everywhere(condition)));
    Step { particles, wall, output: Dataset::new(grid) }
}

/// The cost is a quartic, so five points give its slope but for rounding.
fn check_gradient(size: DVec3, wall: Option<(Dataset, WallCondition)>, grid: Option<Mesh>) {
    let places: Vec<DVec3> = scatter(90, size, 1).into_iter().filter(|place| place.length() > 0.55).collect();
    let tracks = particles(&places, |place| place.map(f64::sin) + DVec3::new(place.y, place.z, place.x));
    with_fit(&step(tracks, wall, grid.unwrap_or(Mesh::cloud(vec![-size, size]))), 0.2, 0, |fit| {
        let Descent { mut cost, layout, .. } = fit.descent;
        cost.model.forecast = Some([4, 5, 6].map(|seed| random_controls(cost.model.cells.len(), seed)));
        for observation in &mut cost.observations {
            observation.weights = [Weight { along: 1.0, across: 0.3 }, Weight { along: 0.2, across: 0.5 }];
            if let Some(wall) = &mut observation.slip {
                wall.velocity = DVec3::X;
                wall.normal_rate = wall.normal.cross(DVec3::Z);
            }
        }
        let controls = random_controls(layout.len(), 2);
        for terms in [Terms::Velocity, Terms::Both] {
            let mut gradient = vec![0.0; layout.len()];
            cost.evaluate(&controls, terms, &mut gradient);
            // The finest level of each field, and each kind of panel.
            let is_first =
                |n: &usize| *n == 0 || layout.blocks[*n].controls.len() >= layout.blocks[n - 1].controls.len();
            for block in (0..layout.blocks.len()).filter(is_first).map(|n| &layout.blocks[n]) {
                let mut direction = vec![0.0; layout.len()];
                direction[block.controls.clone()].copy_from_slice(&random_controls(block.controls.len(), 3));
                let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|step: f32| {
                    let moved: Vec<f32> = controls.iter().zip(&direction).map(|(from, by)| from + step * by).collect();
                    cost.predict(&moved, terms)
                });
                let found = wide_dot(&gradient, &direction);
                let expected = (a - 8.0 * b + 8.0 * c - d) / 12.0;
                let rounding = 1e-5 * a + 1e-4 * expected.abs();
                assert!((found - expected).abs() < rounding, "{terms:?} {block:?}: {found} {expected} of {a}");
            }
        }
    });
}

#[test]
fn the_adjoint_gives_the_slope_of_the_cost_in_every_variant() {
    let ring = (0..50).map(|n| (0.5 + 0.7 * f64::from(n / 25)) * DVec3::X.rotate_z(TAU * f64::from(n % 25) / 24.0));
    let fitted = Mesh::Curvilinear { dims: [25, 2, 1], points: Buffer::from_vectors(ring.collect()) };
    let plane = DVec3::new(1.3, 1.0, 0.0);
    check_gradient(DVec3::ONE, None, None);
    check_gradient(DVec3::new(0.0, 1.0, 1.2), None, None);
    check_gradient(plane, Some((shapes::circle(0.5, 40), WallCondition::NoSlip)), Some(fitted));
    for condition in [WallCondition::NoSlip, WallCondition::Slip] {
        check_gradient(DVec3::ONE, Some((shapes::sphere(0.5, 16), condition)), None);
        check_gradient(plane, Some((shapes::circle(0.5, 40), condition)), None);
    }
}

#[test]
fn any_controls_give_a_velocity_with_no_divergence_between_the_nodes() {
    let places = scatter(60, DVec3::ONE, 4);
    let grid = Mesh::cloud(vec![DVec3::NEG_ONE, DVec3::ONE]);
    with_fit(&step(particles(&places, |place| place), None, grid), 0.25, 0, |mut fit| {
        fit.descent.cost.predict(&random_controls(fit.descent.layout.len(), 5), Terms::Velocity);
        let cells = &fit.snapshot.cells;
        for &position in &places {
            let slopes = gradient(cells, fit.velocity(), cells.place(position)).diagonal();
            assert!(slopes.element_sum().abs() < 1e-5 && slopes.length() > 1e-3, "{slopes}");
        }
    });
}

#[test]
fn every_level_of_splines_gives_a_linear_field_from_its_knots() {
    let offset = DVec3::new(0.0, 0.5, 0.5);
    for dims in [[19, 12, 23], [1, 30, 17]] {
        let finest = Level::finest(0, dims, offset, DVec3::new(1.4, 2.0, 1.7));
        let field =
            Field { levels: std::iter::successors(Some(finest), |level| Some(level.coarser())).take(4).collect() };
        let linear = |place: DVec3| place.dot(DVec3::new(f64::from(dims[0] > 1), -0.5, 0.3)) as f32;
        for level in &field.levels {
            let mut controls = vec![0.0; field.levels[3].controls.end];
            level.controls.clone().enumerate().for_each(|(index, n)| controls[n] = linear(level.knot(index)));
            let mut values = vec![0.0; dims.iter().product()];
            field.expand(&controls, &mut values, &mut Workspace::default());
            let index =
                |n: usize| DVec3::from([n % dims[0], n / dims[0] % dims[1], n / (dims[0] * dims[1])].map(|n| n as f64));
            assert!(values.iter().enumerate().all(|(n, value)| (value - linear(index(n) + offset)).abs() < 1e-4));
        }
    }
}

fn on_faces(cells: &Cells, flow: impl Fn(DVec3) -> DVec3) -> Vector {
    let face = |cell: usize, axis: usize| cells.position(cells.centre(cell) - 0.5 * DVec3::AXES[axis]);
    [0, 1, 2].map(|axis| (0..cells.len()).map(|cell| flow(face(cell, axis))[axis] as f32).collect())
}

#[test]
fn decaying_cells_in_a_stream_are_forecast_both_ways_at_second_order() {
    let stream = DVec3::new(2.0, -1.0, 0.0);
    let viscosity = 0.02;
    let eddies = |p: DVec3| DVec3::new(p.x.sin() * p.y.cos(), -p.x.cos() * p.y.sin(), 0.0);
    let error = |time: f64, refinement: f64| {
        let units = Units { spacing: 0.2 / refinement, speed: 1.0, stream };
        let seen = [DVec3::new(-9.0, -9.0, 0.0), DVec3::new(9.0, 9.0, 0.0)];
        let cells = Arc::new(Cells::new(seen, &[0, 1], units));
        let force = |p: DVec3| 0.5 * (2.0 * p).map(f64::sin) / units.acceleration();
        let flow = Flow {
            velocity: on_faces(&cells, eddies),
            force: on_faces(&cells, force),
            fluid_shares: body::fluid_shares(&cells, None),
            viscosity: viscosity / units.diffusivity(),
            cells: cells.clone(),
            time: 0.0,
            seen,
        };
        let found = flow.forecast(time, refinement, &cells);
        let exact = on_faces(&cells, |p| eddies(p - time * stream) * (-2.0 * viscosity * time).exp());
        // The fluid that enters changes the flow by a potential one, which has no vorticity.
        let vorticity = |field: &Vector, p: DVec3| {
            let slopes = gradient(&cells, field, cells.place(p));
            (slopes.x_axis.y - slopes.y_axis.x) / units.time()
        };
        let places = scatter(100, DVec3::new(2.0, 2.0, 0.0), 1).into_iter();
        (places.map(|p| (vorticity(&found, p) - vorticity(&exact, p)).powi(2)).sum::<f64>() / 100.0).sqrt()
    };
    for time in [0.5, -0.5] {
        let [coarse, fine] = [1.0, 2.0].map(|refinement| error(time, refinement));
        assert!(fine < 0.01 && coarse > 2.5 * fine, "{time}: {coarse} {fine}");
    }
}

#[test]
fn chains_keep_within_their_window_and_are_shared_by_neighbouring_steps() {
    for reach in 1..30 {
        for stride in 1..=reach {
            let schedule = Schedule { reach, stride };
            let chains: Vec<Vec<usize>> = (0..200).map(|step| schedule.chain(step)).collect();
            for (step, chain) in chains.iter().enumerate().skip(1) {
                assert!(chain[0] + reach >= step);
                assert!(chain[chain.len() - 1] < step && chain[chain.len() - 1] + 2 * stride > step);
            }
            let fresh =
                |pair: &[Vec<usize>]| pair[1].len() - pair[0].iter().zip(&pair[1]).take_while(|(a, b)| a == b).count();
            let links: usize = chains.windows(2).map(fresh).sum();
            assert!(reach < 2 * stride || links * stride <= 4 * 200, "{schedule:?} {links}");
        }
    }
}

#[test]
fn a_better_method_is_weighed_by_its_inverse_variance_and_a_worse_one_is_dropped() {
    let errors = scatter(4000, DVec3::ONE, 1).into_iter().zip(scatter(4000, DVec3::ONE, 2));
    let share = |factor: f64| best_share(errors.clone().map(|(first, second)| [first, factor * second]));
    assert!((share(0.5) - 0.8).abs() < 0.02);
    assert_eq!([share(2.0), share(0.1), share(f64::NAN)], [0.0, 1.0, 0.0]);
}

#[test]
fn the_divergence_of_the_acceleration_converges_at_second_order() {
    let error = |spacing: f64| {
        let cells =
            Cells::new([DVec3::ZERO, DVec3::ONE], &[0, 1, 2], Units { spacing, speed: 1.0, stream: DVec3::ZERO });
        let centres = cells.centres().unwrap();
        let flow = |p: DVec3| DVec3::new(p.z.sin() + p.y.cos(), p.x.sin() + p.z.cos(), p.y.sin() + p.x.cos());
        let velocity = on_faces(&cells, |p| flow(p) / spacing);
        let shares = body::fluid_shares(&cells, None);
        let mut found = cells.scalar();
        transport::divergence(&cells, &velocity, &shares, &mut found, &mut cells.scalar());
        let exact = |p: DVec3| -2.0 * (p.y.sin() * p.x.cos() + p.z.sin() * p.y.cos() + p.x.sin() * p.z.cos());
        let inside = (0..cells.len()).filter(|&cell| (centres.point(cell) - 0.5).abs().max_element() < 0.5);
        let squares: Vec<f64> =
            inside.map(|cell| (f64::from(found[cell]) - exact(centres.point(cell))).powi(2)).collect();
        (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
    };
    assert!((error(0.2) / error(0.1)).log2() > 1.8);
}

/// The r.m.s. miss at some places of the flow that panels and boundary values alone fit to particles far from a body.
fn panel_error(body: Dataset, seen: &[DVec3], tried: &[DVec3], spacing: f64, flow: impl Fn(DVec3) -> DVec3) -> f64 {
    let grid = Mesh::cloud(bounds(seen.iter().copied()).into());
    let budget = if seen[0].z == 0.0 { 2500 } else { 900 };
    with_fit(&step(particles(seen, &flow), Some((body, WallCondition::Slip)), grid), spacing, budget, |mut fit| {
        let Snapshot { cells, data, .. } = fit.snapshot;
        let speed = fit.motion[0];
        fit.descent.prior.allow_potential_flow(&fit.descent.cost.model, speed);
        data.weigh_evenly(&mut fit.descent.cost.observations, &fit.velocity_survey, (0.02 * speed).powi(2));
        fit.descent.run(Stage::Potential).unwrap();
        let found =
            |place: DVec3| cells.units.restored(Probe::new(cells, cells.place(place)).vector(cells, fit.velocity()));
        (tried.iter().map(|&place| found(place).distance_squared(flow(place))).sum::<f64>() / tried.len() as f64).sqrt()
    })
}

#[test]
fn panels_alone_give_the_potential_flow_on_a_sphere() {
    let flow = |p: DVec3| DVec3::X + 0.0625 * (DVec3::X - 3.0 * p.x * p / p.length_squared()) / p.length().powi(3);
    let seen: Vec<DVec3> = scatter(500, DVec3::splat(0.9), 6).into_iter().filter(|p| p.length() > 0.85).collect();
    let on_wall: Vec<DVec3> = scatter(200, DVec3::ONE, 7).into_iter().map(|p| 0.5 * p.normalize()).collect();
    let error = panel_error(shapes::sphere(0.5, 48), &seen, &on_wall, 0.075, flow);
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
    let error = panel_error(outline, &seen, &near, 0.05, flow);
    // The circulation alone induces 0.3 there.
    assert!(error < 0.04, "{error}");
}
