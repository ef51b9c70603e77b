use std::f64::consts::{PI, TAU};
use std::sync::Arc;

use glam::{DQuat, DVec3, dvec3};

use super::grid::GRID_VELOCITY;
use super::*;
use crate::data::{Dataset, Frames};
use crate::error::Result;
use crate::geometry::shapes::{circle, moved, outline, sheet, sphere};
use crate::geometry::{MovingWall, Wall, WallOptions};
use crate::monitor::Silent;

const PLANE: [DVec3; 2] = [dvec3(-2.0, -1.5, 0.0), dvec3(3.0, 2.0, 0.0)];

fn grid(surface: Dataset, options: Options) -> Result<Dataset> {
    let wall = MovingWall::from(surface);
    FittedGrid::new(&wall, &[], &options, &Silent)?.at(&wall, None, &Silent)
}

/// The first cell's height, and the cosine of its line's angle with the normal, at each node of the wall.
fn first_layer(grid: &Dataset, wall: &Wall) -> Vec<(f64, f64)> {
    let (points, [ni, nj, nk]) = (grid.mesh.points(), grid.mesh.dims().unwrap());
    let measure = |node: usize| {
        let (foot, step) = (wall.nearest(points[node]), points[node + ni] - points[node]);
        assert!(foot.distance.abs() < 1e-6, "{foot:?}");
        (step.length(), step.normalize().dot(foot.normal))
    };
    (0..ni * nk).map(|column| measure(column % ni + ni * nj * (column / ni))).collect()
}

fn hill(height: f64) -> Dataset {
    sheet([24, 24], |u, v| dvec3(u, v, height * ((PI * u).sin() * (PI * v).sin()).powi(4)))
}

fn series(frame: impl Fn(f64) -> Dataset) -> MovingWall {
    let frames = (0..9).map(|k| f64::from(k) / 10.0).map(|time| Dataset { time: Some(time), ..frame(time) });
    MovingWall::new(Arc::new(Frames::new(frames.collect()).unwrap()), None, WallOptions::default()).unwrap()
}

#[test]
fn a_flat_wall_without_clustering_gets_a_lattice() {
    let options = Options { wall_spacing: Some(0.25), ..Options::new([DVec3::ZERO, DVec3::ONE], 0.25) };
    let grid = grid(hill(0.0), options).unwrap();
    assert_eq!(grid.mesh.dims(), Some([5; 3]));
    assert!(grid.mesh.points().iter().all(|point| (4.0 * point).distance((4.0 * point).round()) < 1e-9));
}

#[test]
fn lines_leave_a_hill_at_right_angles_and_at_the_height_asked_for() {
    let options = Options { wall_spacing: Some(0.01), ..Options::new([DVec3::ZERO, DVec3::ONE], 0.04) };
    let grid = grid(hill(0.25), options).unwrap();
    let wall = MovingWall::from(hill(0.25)).at(None, &[DVec3::ONE], &Silent).unwrap();
    let layer = first_layer(&grid, &wall);
    assert!(layer.iter().all(|&(height, _)| (height / 0.01 - 1.0).abs() < 0.1));
    assert!(layer.iter().map(|&(_, cosine)| cosine).sum::<f64>() > 0.99 * layer.len() as f64);
    let [low, high] = grid.mesh.bounds();
    assert!(low.truncate().length() < 1e-9 && low.z > -1e-3 && high.distance(DVec3::ONE) < 1e-9);
}

#[test]
fn sections_with_corners_and_hollows_get_unfolded_grids_that_fill_the_box() {
    let around = |point: &dyn Fn(f64) -> [f64; 2]| {
        outline(&(0..=80).map(|k| point(TAU * f64::from(k % 80) / 80.0)).collect::<Vec<_>>())
    };
    let aerofoil = around(&|t| [t.cos(), 0.12 * t.sin() * (1.0 - t.cos()) + 0.1 * t.sin().powi(2)]);
    let square = outline(&[[0.6, 0.4], [-0.4, 0.6], [-0.6, -0.4], [0.4, -0.6], [0.6, 0.4]]);
    let step = outline(&[[-3.0, -1.0], [0.0, -1.0], [0.0, -1.5], [4.0, -1.5]]);
    let flower = around(&|t| [t.cos(), t.sin()].map(|x| x * (0.8 + 0.2 * (4.0 * t).cos())));
    for (surface, solid) in
        [(circle(1.0, 30), PI), (aerofoil, 0.12 * PI), (square, 1.04), (step, 1.0), (flower, 0.66 * PI)]
    {
        let grid = grid(surface, Options::new(PLANE, 0.08)).unwrap();
        let (points, cells) = (grid.mesh.points(), grid.mesh.cells());
        let area = |(_, c): (_, &[usize])| 0.5 * (points[c[2]] - points[c[0]]).cross(points[c[3]] - points[c[1]]).z;
        assert!((cells.iter().map(area).sum::<f64>() - (17.5 - solid)).abs() < 1e-2, "{solid}");
        assert!(grid.number("least_cell_quality").unwrap() > 0.02, "{solid}");
    }
}

#[test]
fn an_o_grid_spans_a_tapered_tube_and_closes_on_itself() {
    let tube = sheet([24, 3], |u, v| dvec3((1.0 - 0.3 * v) * (TAU * u).cos(), v, (1.0 - 0.3 * v) * (TAU * u).sin()));
    let grid = grid(tube, Options::new([dvec3(-3.0, 0.0, -3.0), dvec3(3.0, 1.0, 3.0)], 0.2)).unwrap();
    let (points, [ni, _, nk]) = (grid.mesh.points(), grid.mesh.dims().unwrap());
    assert!(nk == 6 && points.chunks(ni).all(|ring| ring[0] == ring[ni - 1]));
    assert!(grid.number("least_cell_quality").unwrap() > 0.4);
}

#[test]
fn a_panel_with_a_ragged_rim_gets_a_grid() {
    let ragged = moved(&hill(0.1), None, |p| p + 1e-3 * dvec3((91.0 * p.y).sin(), (77.0 * p.x).sin(), 0.0));
    let grid = grid(ragged, Options::new([DVec3::ZERO, DVec3::ONE], 0.1)).unwrap();
    assert!(grid.number("least_cell_quality").unwrap() > 0.8 && grid.mesh.bounds()[1].min_element() > 0.98);
}

#[test]
fn the_grid_follows_a_rising_hill_at_its_speed() {
    let wall = series(|time| hill(0.3 * time));
    let fitted = FittedGrid::new(&wall, &[], &Options::new([DVec3::ZERO, DVec3::ONE], 0.08), &Silent).unwrap();
    let [before, now, after] = [0.69, 0.7, 0.71].map(|time| fitted.at(&wall, Some(time), &Silent).unwrap());
    assert!(first_layer(&now, &wall.at(Some(0.7), &[DVec3::ONE], &Silent).unwrap()).iter().all(|layer| layer.0 > 0.02));
    let (from, to, velocity) = (before.mesh.points(), after.mesh.points(), now.point_data.get(GRID_VELOCITY).unwrap());
    for (node, velocity) in velocity.values.as_vectors().iter().enumerate() {
        assert!(velocity.distance((to[node] - from[node]) / 0.02) < 0.01);
        assert!(from[node].z < 0.999 || velocity.length() < 1e-9);
    }
}

#[test]
fn a_spinning_cylinder_leaves_its_grid_alone_and_a_runaway_is_refused() {
    let at_end = |wall: MovingWall| {
        FittedGrid::new(&wall, &[], &Options::new(PLANE, 0.1), &Silent)?.at(&wall, Some(0.8), &Silent)
    };
    let spun =
        at_end(series(|time| moved(&circle(1.0, 60), None, |p| DQuat::from_rotation_z(3.0 * time) * p))).unwrap();
    assert!(spun.mesh.points()[0].distance(DVec3::X) < 1e-3);
    let error = at_end(series(|time| moved(&circle(1.0, 60), None, |p| p + 2.0 * time * DVec3::Y))).unwrap_err();
    assert!(error.to_string().contains("would fold"));
}

#[test]
fn walls_that_no_single_block_fits_are_refused() {
    let refusal = |surface, bounds, spacing| grid(surface, Options::new(bounds, spacing)).unwrap_err().to_string();
    assert!(refusal(sphere(1.0, 16), [DVec3::splat(-2.0), DVec3::splat(2.0)], 0.2).contains("ends inside"));
    assert!(refusal(circle(1.8, 30), PLANE, 0.2).contains("widen bounds"));
    assert!(refusal(circle(1.0, 30), PLANE.map(|corner| corner + 3.5 * DVec3::X), 0.2).contains("outside"));
    assert!(refusal(circle(1.0, 30), PLANE, 1e-7).contains("raise spacing"));
}
