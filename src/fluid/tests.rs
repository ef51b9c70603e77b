use glam::DVec3;

use super::*;
use crate::data::{Lattice, Mesh};
use crate::geometry::shapes::{circle, outline, still};

fn unit_square() -> (Lattice, Vec<DVec3>) {
    let lattice = Lattice::uniform([11, 11, 1], [0.0; 3], [0.1; 3]).unwrap();
    let points = Mesh::Image(lattice.clone()).points().into_owned();
    (lattice, points)
}

#[test]
fn nodes_on_a_sheet_belong_to_one_side_of_it() {
    let (lattice, points) = unit_square();
    for ends in [[[-1.0, -1.0], [2.0, 2.0]], [[-1.0, 0.5], [2.0, 0.5]]] {
        let wall = still(outline(&ends), &points);
        let regions = Regions::of_grid(&FluidGrid::new(&lattice, &[true; 121], Some(&wall)));
        let mut sizes = regions.sums(std::iter::repeat(1.0));
        sizes.sort_by(f64::total_cmp);
        assert_eq!(sizes, [55.0, 66.0]);
    }
}

#[test]
fn a_body_thinner_than_a_cell_cuts_the_links_across_it() {
    let (lattice, points) = unit_square();
    let wall = still(outline(&[[-1.0, 0.52], [2.0, 0.52], [2.0, 0.56], [-1.0, 0.56], [-1.0, 0.52]]), &points);
    let grid = FluidGrid::new(&lattice, &[true; 121], Some(&wall));
    assert_eq!(Regions::of_grid(&grid).count, 2);
    let below = grid.crossing(lattice.node([4, 5, 0]), 1, 1).unwrap();
    assert!((below.share - 0.2).abs() < 1e-9 && below.normal.abs_diff_eq(-DVec3::Y, 1e-9));
}

#[test]
fn crossings_lie_on_a_circle_and_volumes_fill_the_box() {
    let (lattice, points) = unit_square();
    let wall = still(circle(0.43, 200), &points);
    let grid = FluidGrid::new(&lattice, &[true; 121], Some(&wall));
    let radii: Vec<f64> = (0..242)
        .filter_map(|n| {
            Some((lattice.point(n / 2) - 0.1 * grid.crossing(n / 2, n % 2, 0)?.share * DVec3::AXES[n % 2]).length())
        })
        .collect();
    assert!(radii.len() == 10 && radii.iter().all(|radius| (radius - 0.43).abs() < 1e-4), "{radii:?}");
    assert!(((0..121).map(|node| grid.volume(node)).sum::<f64>() - 1.0).abs() < 1e-12);
}
