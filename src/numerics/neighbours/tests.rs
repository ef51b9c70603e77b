use glam::DVec3;
use rand::RngExt;

use super::*;
use crate::numerics::seeded;

/// Rounding makes ties and duplicates, and the cube a dense corner. The last point is not finite.
fn uneven_points(count: usize, seed: u64) -> Vec<DVec3> {
    let mut random = seeded(seed);
    let mut draw = || (DVec3::from(random.random::<[f64; 3]>()).powf(3.0) * DVec3::new(40.0, 10.0, 4.0)).round();
    (0..count).map(|_| draw()).chain([DVec3::NAN]).collect()
}

fn sorted_squares(points: &[DVec3], place: DVec3) -> Vec<f64> {
    let mut squares: Vec<f64> = points.iter().map(|point| point.distance_squared(place)).collect();
    squares.retain(|square| square.is_finite());
    squares.sort_by(f64::total_cmp);
    squares
}

#[test]
fn searches_agree_with_looking_at_every_point() {
    for size in [0, 1, 16, 17, 33, 700] {
        let points = uneven_points(size, 1);
        let place = DVec3::new(5.25, 2.25, 1.25);
        let all = sorted_squares(&points, place);
        let tree = Neighbours::new(&points);
        let found: Vec<f64> = tree.nearest(place, 20).iter().map(|n| points[n.index].distance_squared(place)).collect();
        assert_eq!(found, all[..size.min(20)]);
        assert_eq!(tree.closest(place).map(|n| n.distance_squared), all.first().copied());
        let mut inside = 0;
        tree.within(place, 3.0, |_| inside += 1);
        assert_eq!(inside, all.iter().filter(|&&square| square <= 9.0).count());
        assert_eq!(tree.gather(place, 3.0).len(), inside);
    }
}

#[test]
fn each_point_finds_its_nearest_however_uneven_the_density() {
    for size in [0, 1, 5, 600] {
        let points = uneven_points(size, 2);
        let lists = nearest_to_each(&Neighbours::new(&points), 12);
        assert_eq!(lists.len(), points.len());
        for (&place, list) in points.iter().zip(lists) {
            let found: Vec<f64> = list.iter().map(|&other| points[other as usize].distance_squared(place)).collect();
            assert_eq!(found, sorted_squares(&points, place).into_iter().take(12).collect::<Vec<_>>());
        }
    }
}

#[test]
fn a_vicinity_answers_within_its_margin_and_beyond_it() {
    let points = uneven_points(300, 3);
    let tree = Neighbours::new(&points);
    let places = Neighbours::new(&uneven_points(200, 4).iter().map(|place| 1.3 * place).collect::<Vec<_>>());
    for cluster in places.clusters(32) {
        let mut vicinity = Vicinity::new(&tree, cluster, 2.0);
        for &(place, _) in cluster {
            let all = sorted_squares(&points, place);
            let view = vicinity.view_from(place);
            assert_eq!(points[view.closest().unwrap().index].distance_squared(place), all[0]);
            for radius in [1.0, 2.0, 5.0] {
                assert_eq!(view.count_within(radius), all.partition_point(|&square| square <= radius * radius));
            }
        }
    }
}

#[test]
fn points_that_are_left_out_are_not_found_and_the_others_are_numbered_in_order() {
    let points = uneven_points(200, 5);
    let tree = Neighbours::new(&points);
    let kept: Vec<DVec3> = tree.order().filter(|index| index % 3 == 0).map(|index| points[index]).collect();
    let tree = tree.keeping(|index| index % 3 == 0);
    assert!(tree.order().eq(0..kept.len()));
    assert_eq!(tree.clusters(32).concat(), kept.iter().copied().zip(0..).collect::<Vec<_>>());
    for &place in &points[..50] {
        let found: Vec<f64> = tree.nearest(place, 9).iter().map(|n| kept[n.index].distance_squared(place)).collect();
        assert_eq!(found, sorted_squares(&kept, place)[..9]);
    }
}
