use faer::linalg::solvers::Solve;
use faer::{Mat, c64};
use glam::DVec3;

use super::model::Model;
use super::sweep::leading_modes;
use super::traction::traction;
use super::*;
use crate::data::{Buffer, Dataset, Fluid, Lattice, Mesh};
use crate::geometry::shapes;
use crate::monitor::Silent;

fn mean_flow(axes: [Vec<f64>; 2], velocity: impl Fn(DVec3) -> DVec3) -> MeanFlow {
    let [xs, ys] = axes;
    let lattice = Lattice::new([xs, ys, vec![0.0]]).unwrap();
    let velocity = Buffer::from_vectors((0..lattice.len()).map(|node| velocity(lattice.point(node))).collect());
    let input = Dataset::new(Mesh::from_lattice(lattice.clone()));
    let eddy_viscosity = vec![0.0; lattice.len()];
    MeanFlow { input, lattice, velocity, eddy_viscosity, stress: None, wall: None }
}

fn nodes(count: u32, map: impl Fn(f64) -> f64) -> Vec<f64> {
    (0..count).map(|index| map(2.0 * f64::from(index) / f64::from(count - 1) - 1.0)).collect()
}

fn in_a_box(viscosity: f64, wavenumber: f64) -> Options {
    let fluid = Fluid { density: 1.0, viscosity };
    let boundaries = [[Boundary::Wall; 2]; 3];
    Options { fluid, boundaries, refinement: None, wavenumber, solver: Solver::Matrix }
}

fn eddy(p: DVec3) -> DVec3 {
    DVec3::new(p.y * (1.0 - p.x * p.x), -p.x * (1.0 - p.y * p.y), 0.0)
}

#[test]
fn the_gains_are_those_of_a_dense_svd_on_a_stretched_grid() {
    let flow = mean_flow([nodes(9, |s| (1.5 * s).sin() / 1.5_f64.sin()), nodes(8, |s| s)], eddy);
    for wavenumber in [0.0, 2.0] {
        let model = Model::new(&flow, &in_a_box(0.02, wavenumber), &Silent).unwrap();
        let size = model.grid.unknowns;
        let count = model.grid.velocities;
        let mut matrix = Mat::<c64>::zeros(size, size);
        model.entries_at(0.7).for_each(|(row, column, entry)| matrix[(row, column)] += entry);
        let root = Mat::from_fn(size, count, |row, at| c64::from(f64::from(row == at) * model.volumes[at].sqrt()));
        let exact = (root.transpose() * matrix.partial_piv_lu().solve(&root)).singular_values().unwrap();
        for (mode, exact) in leading_modes(&model, 0.7, 4, &Silent).unwrap().modes.iter().zip(exact) {
            assert!((mode.gain / exact - 1.0).abs() < 1e-6, "{} is not {exact}", mode.gain);
        }
    }
}

#[test]
fn an_uneven_eddy_viscosity_does_not_resist_a_rigid_rotation() {
    let mut flow = mean_flow([nodes(13, |s| s), nodes(13, |s| s)], |p| 1e-12 * eddy(p));
    flow.eddy_viscosity = flow.places().iter().map(|p| 2.0 + p.x + p.y * p.y).collect();
    let model = Model::new(&flow, &in_a_box(0.0, 0.0), &Silent).unwrap();
    let sites = &model.grid.sites[..model.grid.unknowns];
    let spin = |site| DVec3::Z.cross(model.grid.position(site)).extend(0.0)[site.field].into();
    let state: Vec<c64> = sites.iter().copied().map(spin).collect();
    let inner: Vec<usize> = (0..sites.len()).filter(|&at| model.grid.position(sites[at]).length() < 0.7).collect();
    assert!(inner.len() > 100 && inner.iter().all(|&row| model.operator.row_times(row, &state).norm() < 1e-10));
}

/// The push that keeps up the swirl x y³ (1 + k x), with x = r - a and y = b - r, and no flow beyond b, is known. Like
/// a fluctuation's inertia it vanishes on the wall, given this k. Otherwise the cells that the wall cuts, which count
/// whole or not at all, would put an erratic error into the push itself.
#[test]
fn the_torque_on_a_circle_that_cuts_the_cells_converges_to_the_closed_form() {
    let a = 0.4_f64;
    let b = 1.0_f64;
    let k = 3.0 / (b - a) - 0.5 / a;
    let push = |r: f64| {
        let x = r - a;
        let y = (b - r).max(0.0);
        let rise = x * (1.0 + k * x);
        let rate = 1.0 + 2.0 * k * x;
        let slope = rate * y.powi(3) - 3.0 * rise * y * y;
        let bend = 2.0 * k * y.powi(3) - 6.0 * rate * y * y + 6.0 * rise * y;
        rise * y.powi(3) / (r * r) - slope / r - bend
    };
    let exact = std::f64::consts::TAU * a * a * (b - a).powi(3);
    let errors = [0.25, 0.5, 1.0].map(|refinement| {
        let mut flow = mean_flow([nodes(41, |s| s), nodes(41, |s| s)], |p| 1e-9 * eddy(p));
        let circle = shapes::circle(a, 200);
        flow.wall = Some((shapes::still(circle.clone(), &flow.places()), circle));
        let model =
            Model::new(&flow, &Options { refinement: Some(refinement), ..in_a_box(1.0, 0.0) }, &Silent).unwrap();
        let mut state = vec![c64::ZERO; model.grid.unknowns];
        for (row, &site) in model.grid.sites[..model.grid.velocities].iter().enumerate() {
            let place = model.grid.position(site);
            state[row].re = push(place.length()) * DVec3::Z.cross(place.normalize())[site.field] * model.volumes[row];
        }
        model.factor(model.dissection.as_ref().unwrap(), 0.0, &Silent).unwrap().solve(&mut state);
        let loads = traction(&model, &state, DVec3::ZERO);
        let [of_pressure, of_shear] = [loads.pressure, loads.viscous].map(|load| load.at(c64::ONE)[1].z / exact);
        // Pressure has no moment on a circle, but the staircase passes it a little of the shear's on any grid.
        assert!(of_pressure.abs() < 0.06, "{of_pressure}");
        (of_pressure + of_shear - 1.0).abs()
    });
    assert!(errors[0] < 0.015 && errors[1] < errors[0] / 4.0 && errors[2] < errors[0] / 16.0, "{errors:?}");
}

#[test]
fn conditioning_takes_out_noise_and_divergence_and_fills_a_gap() {
    let exact = |p: DVec3| DVec3::X * (1.0 - p.y * p.y);
    let mut flow = mean_flow([nodes(41, |s| 2.0 * s), nodes(21, |s| s)], exact);
    let places = flow.places();
    let noise = crate::numerics::random_values(3 * flow.lattice.len(), 1);
    let spoil = |(&p, error): (&DVec3, &[f64])| match p {
        _ if p.x.abs() < 0.25 && p.y > 0.3 && p.y < 0.85 => DVec3::NAN,
        _ => exact(p) + 0.02 * DVec3::new(error[0], error[1], 0.0),
    };
    flow.velocity = Buffer::from_vectors(places.iter().zip(noise.chunks(3)).map(spoil).collect());
    let floor = shapes::outline(&[[-50.0, -1.0], [50.0, -1.0]]);
    flow.wall = Some((shapes::still(floor.clone(), &flow.places()), floor));
    let options = Options { boundaries: [[Boundary::Automatic; 2]; 3], ..in_a_box(0.02, 0.0) };
    let model = Model::new(&flow, &options, &Silent).unwrap();
    let mean = model.mean_state();
    let miss = |p: &DVec3| (0..2).map(|c| (model.sample(&mean, c, *p) - exact(*p)[c]).norm_sqr()).sum::<f64>();
    let error = (places.iter().map(miss).sum::<f64>() / places.len() as f64).sqrt();
    assert!(error < 0.6 * 0.02 * (2.0_f64 / 3.0).sqrt() && miss(&DVec3::new(0.0, 0.6, 0.0)).sqrt() < 0.02, "{error}");
    for cell in &model.grid.sites[model.grid.velocities..model.grid.unknowns] {
        let outflow: f64 =
            model.grid.faces_of(cell.cell).map(|(face, _, area)| area * grid::value(&model.mean, face)).sum();
        assert!(outflow.abs() < 1e-10);
    }
}
