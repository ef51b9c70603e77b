use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DQuat, DVec3, dvec3};

use super::*;
use crate::data::{Array, Buffer, CellKind, Cells, Dataset, Frames, Lattice, Mesh};
use crate::geometry::shapes::{circle, moved, outline, sphere, still};
use crate::geometry::{MovingWall, Wall, WallOptions};
use crate::monitor::{Log, Silent};

fn square_grid(nodes: usize) -> Mesh {
    let step = 4.0 / (nodes - 1) as f64;
    Mesh::Image(Lattice::uniform([nodes, nodes, 1], [-2.0, -2.0, 0.0], [step, step, 1.0]).unwrap())
}

/// An O-grid about the unit circle, with thin cells at the wall.
fn ring_grid(around: usize) -> Mesh {
    let dims = [around + 1, around / 6, 1];
    let at = |node: usize| {
        let (angle, out) = (TAU * (node % dims[0]) as f64 / around as f64, (node / dims[0]) as f64 / dims[1] as f64);
        (1.0 + 0.3 * out + out * out) * dvec3(angle.cos(), angle.sin(), 0.0)
    };
    Mesh::Curvilinear { dims, points: Buffer::from_vectors((0..dims[0] * dims[1]).map(at).collect()) }
}

fn triangles(mesh: &Mesh) -> Mesh {
    let mut cells = Cells::default();
    for (_, quad) in mesh.cells().iter() {
        [[0, 1, 2], [0, 2, 3]].into_iter().for_each(|half| cells.push(CellKind::TRIANGLE, half.map(|k| quad[k])));
    }
    Mesh::Unstructured { points: Buffer::from_vectors(mesh.points().into_owned()), cells: Arc::new(cells) }
}

fn field(mesh: Mesh, pressure: impl Fn(DVec3) -> f64) -> Dataset {
    let values = mesh.points().iter().map(|&point| pressure(point)).collect();
    Dataset::new(mesh).with(Array::scalars("pressure", values))
}

fn with_vectors(data: Dataset, name: &str, vector: impl Fn(DVec3) -> DVec3) -> Dataset {
    let values = data.mesh.points().iter().map(|&point| vector(point)).collect();
    data.with(Array::vectors(name, values))
}

fn loads(data: &Dataset, wall: &Wall, options: Options) -> Loads {
    Sampler::new(data, wall, &options, &Silent).unwrap().loads(&Arrays::of(data).unwrap())
}

/// The pressure of potential flow past the unit cylinder, with a lifting part.
fn cylinder_pressure(at: DVec3) -> f64 {
    let square = at.length_squared();
    if square < 1.0 - 1e-9 { f64::NAN } else { (at.x * at.x - at.y * at.y - 0.5) / (square * square) - at.y / square }
}

fn wall_error(mesh: Mesh, method: Method, has_gradient: bool) -> f64 {
    let slope = |at: DVec3, along: DVec3| {
        (cylinder_pressure(at * (1.0 + 1e-6) + 1e-7 * along) - cylinder_pressure(at * (1.0 + 1e-6))) / 1e-7
    };
    let mut data = field(mesh, cylinder_pressure);
    if has_gradient {
        data = with_vectors(data, "pressure_gradient", |at| dvec3(slope(at, DVec3::X), slope(at, DVec3::Y), 0.0));
    }
    let (surface, arrays) = (circle(1.0, 97), Arrays::of(&data).unwrap());
    let (places, wall) = (surface.mesh.points().into_owned(), still(surface, &[]));
    let probe = Probe::new(&data.mesh, &arrays, Some(&wall), &Options { method, ..Options::default() }).unwrap();
    let values = probe.on_wall(&places, false, &Silent).unwrap();
    deviation(&values.iter().zip(places).map(|(found, at)| found.pressure - cylinder_pressure(at)).collect::<Vec<_>>())
}

#[test]
fn each_method_converges_at_its_order_and_the_fit_is_best() {
    let cases = [
        (Method::Nearest, false, 0.8),
        (Method::Linear, false, 0.9),
        (Method::Kernel, true, 1.4),
        (Method::Fit, false, 2.5),
        (Method::Fit, true, 3.0),
    ];
    let errors = cases.map(|(method, has_gradient, order)| {
        let [coarse, fine] = [41, 81].map(|nodes| wall_error(square_grid(nodes), method, has_gradient));
        assert!((coarse / fine).log2() > order, "{method:?}: {coarse} then {fine}");
        fine
    });
    assert!(errors.is_sorted_by(|a, b| a > b), "{errors:?}");
}

#[test]
fn lift_and_couette_torque_are_found_on_every_kind_of_mesh() {
    let wall = still(circle(1.0, 24), &[]);
    let cloud = Mesh::cloud(square_grid(61).points().into_owned());
    for mesh in [square_grid(61), ring_grid(96), triangles(&ring_grid(96)), cloud] {
        let swirl = |at: DVec3| DVec3::Z.cross(at) * (1.0 - 1.0 / at.length_squared());
        let mut data = with_vectors(field(mesh, |at| 1e5 + cylinder_pressure(at)), "velocity", swirl);
        data.set_number("viscosity", 0.5);
        let found = loads(&data, &wall, Options { centre: DVec3::X, ..Options::default() });
        assert!(found.pressure[0].distance(PI * DVec3::Y) < 0.01 && found.coverage == 1.0, "{found:?}");
        assert!((found.pressure[1].z + PI).abs() < 0.01 && (found.viscous[1].z / TAU - 1.0).abs() < 0.01, "{found:?}");
        crate::geometry::WallCondition::None.record(&mut data);
        let free = loads(&data, &wall, Options::default());
        assert!((free.viscous[1].z / TAU - 1.0).abs() < 0.04, "{free:?}");
    }
}

#[test]
fn a_coarse_sphere_has_its_buoyancy_and_stokes_drag() {
    let mesh = Mesh::Image(Lattice::uniform([25; 3], [-1.5; 3], [0.125; 3]).unwrap());
    let stokes = |at: DVec3| {
        let r = at.length();
        DVec3::X * (1.0 - 0.75 / r - 0.25 / r.powi(3)) - 0.75 * at.x * at * (r.powi(-3) - r.powi(-5))
    };
    let mut data = with_vectors(field(mesh, |at| -1.5 * at.x / at.length().powi(3) - at.z), "velocity", stokes);
    data.set_number("viscosity", 1.0);
    let found = loads(&data, &still(sphere(1.0, 20), &[]), Options::default());
    assert!(found.pressure[0].distance(dvec3(TAU, 0.0, 4.0 * PI / 3.0)) < 0.04, "{found:?}");
    assert!(found.viscous[0].distance(2.0 * TAU * DVec3::X) < 0.4, "{found:?}");
}

#[test]
fn fluid_that_turns_with_its_wall_puts_no_shear_on_it() {
    let frames =
        [-0.02, -0.01, 0.0, 0.01, 0.02].map(|t| moved(&circle(1.0, 40), Some(t), |p| DQuat::from_rotation_z(t) * p));
    let wall = MovingWall::new(Arc::new(Frames::new(frames.to_vec()).unwrap()), None, WallOptions::default()).unwrap();
    let mut data = with_vectors(field(square_grid(41), |_| 0.0), "velocity", |at| DVec3::Z.cross(at));
    data.set_number("viscosity", 1.0);
    let found = loads(&data, &wall.at(Some(0.0), &[], &Silent).unwrap(), Options::default());
    assert!(found.viscous[1].length() < 2e-3 * TAU, "{found:?}");
}

#[test]
fn a_sheet_feels_the_jump_between_its_faces() {
    let data = field(square_grid(41), |at| if at.y > 0.3 * at.x + 0.01 { 1.0 } else { 3.0 });
    let wall = still(outline(&[[-2.0, -0.59], [2.0, 0.61]]), &data.mesh.points());
    assert!(loads(&data, &wall, Options::default()).pressure[0].distance(dvec3(-2.4, 8.0, 0.0)) < 0.05);
}

#[test]
fn a_shadow_leaves_no_silent_partial_load() {
    let data = field(square_grid(161), |at| if at.y < 0.0 { f64::NAN } else { 1.0 });
    let (wall, log) = (still(circle(1.0, 60), &[]), Log::default());
    let found = Sampler::new(&data, &wall, &Options::default(), &log).unwrap().loads(&Arrays::of(&data).unwrap());
    assert!(found.pressure[0].is_nan() && (found.coverage - 0.5).abs() < 0.015 && log.text().contains("covers 5"));
    let part = loads(&data, &wall, Options { allows_partial: true, ..Options::default() });
    assert!(part.pressure[0].distance(-2.0 * DVec3::Y) < 0.01);
}

#[test]
fn the_end_of_an_open_wall_past_the_field_takes_the_mean_pressure() {
    let data = field(square_grid(401), |at| if at.y > 0.0 { 5.0 } else { f64::NAN });
    let wall = still(outline(&[[-2.0, 0.0], [2.08, 0.0]]), &[DVec3::Y]);
    let found = loads(&data, &wall, Options { max_distance: 2.0, centre: -2.0 * DVec3::X, ..Options::default() });
    assert!(found.coverage < 0.99 && found.pressure[0].distance(-5.0 * 4.08 * DVec3::Y) < 1e-6, "{found:?}");
    assert!((found.pressure[1].z + 2.5 * 4.08 * 4.08).abs() < 1e-6, "{found:?}");
}

#[test]
fn a_loads_uncertainty_keeps_the_errors_correlation() {
    let data = field(square_grid(41), |_| 0.0);
    // An even offset loads a closed body with nothing, and a tilt with its volume.
    let errors: Vec<f64> = data.mesh.points().iter().flat_map(|at| [5.0, at.x]).collect();
    let found = loads(
        &data.with(Array::new("pressure_error_samples", 2, errors)),
        &still(circle(1.0, 60), &[]),
        Options::default(),
    );
    assert!(found.total().deviations(0).distance(PI / 2f64.sqrt() * DVec3::X) < 1e-3);
}

#[test]
fn smoothing_averages_out_noise() {
    let noise = Array::scalars("pressure", crate::numerics::random_values(81 * 81, 3));
    let (data, surface) = (Dataset::new(square_grid(81)).with(noise), circle(1.0, 60));
    let (arrays, wall) = (Arrays::of(&data).unwrap(), still(surface.clone(), &[]));
    let [sharp, smooth] = [0.0, 8.0].map(|smoothing| {
        let probe = Probe::new(&data.mesh, &arrays, Some(&wall), &Options { smoothing, ..Options::default() }).unwrap();
        let values = probe.on_wall(&surface.mesh.points(), false, &Silent).unwrap();
        deviation(&values.iter().map(|values| values.pressure).collect::<Vec<_>>())
    });
    assert!(smooth < 0.35 * sharp, "{smooth} {sharp}");
}
