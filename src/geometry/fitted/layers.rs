//! The nodes along each line: clustered at the wall, and leaving it at a right angle.

use glam::DVec3;
use rayon::prelude::*;

use super::Options;
use super::sections::Outline;
use crate::geometry::chains::{along, running_sums};
use crate::numerics::interpolation::smooth_step;

/// The heights of the layers, growing from the first until they reach a cap.
fn heights(options: &Options, cap: f64) -> impl Iterator<Item = f64> + use<> {
    let first = options.wall_spacing.unwrap_or(0.5 * options.spacing);
    let growth = options.growth;
    std::iter::successors(Some(first.min(cap)), move |height| Some((height * growth).min(cap)))
}

/// The layers that fill a depth.
pub(super) fn count(depth: f64, options: &Options) -> usize {
    let mut filled = 0.0;
    let is_needed = |height: &f64| {
        filled += height;
        filled - height < depth * (1.0 - 1e-9)
    };
    heights(options, options.spacing).take_while(is_needed).count().max(2)
}

/// Lays the layers along each line, with the cap on their height that fills it.
pub(super) fn cluster(lines: &[Vec<DVec3>], [ni, nj, _]: [usize; 3], options: &Options) -> Vec<DVec3> {
    let divide = |line: &Vec<DVec3>| {
        let arcs = running_sums(line.windows(2).map(|pair| pair[0].distance(pair[1])));
        let length = arcs[arcs.len() - 1];
        let mut low = 0.0;
        let mut high = length;
        for _ in 0..40 {
            let cap = 0.5 * (low + high);
            *(if heights(options, cap).take(nj - 1).sum::<f64>() < length { &mut low } else { &mut high }) = cap;
        }
        let stops = running_sums(heights(options, high).take(nj - 1));
        stops.iter().map(|stop| along(line, &arcs, length * (stop / stops[nj - 1]))).collect()
    };
    let columns: Vec<Vec<DVec3>> = lines.par_iter().map(divide).collect();
    (0..columns.len() * nj).map(|node| columns[node / (ni * nj) * ni + node % ni][node / ni % nj]).collect()
}

/// Bends the lines towards the wall's normals, fading out over `depth` and towards the grid's sides.
pub(super) fn square_to_wall(plain: &[DVec3], [ni, nj, nk]: [usize; 3], outline: &Outline, depth: f64) -> Vec<DVec3> {
    let mut points = plain.to_vec();
    let node = |column: usize, j: usize| column % ni + ni * (j + nj * (column / ni));
    let spacing = plain[0].distance(plain[1]);
    let depth = depth.min(0.25 * outline.depths()[0]);
    let feet: Vec<DVec3> = (0..ni * nk).map(|column| plain[node(column, 0)]).collect();
    let mut directions = normals(&feet, ni, outline);
    let mut rays: Vec<(DVec3, f64)> = feet.iter().map(|&foot| (foot, 0.0)).collect();
    let from_side = |index: usize, count: usize, height: f64| {
        smooth_step(index.min(count - 1 - index) as f64 * spacing / (2.0 * height))
    };
    let mut passes = 0;
    for j in 1..nj - 1 {
        // Directions are averaged over a width like their height, so that rays from a hollow do not cross.
        let height = rays.iter().map(|ray| ray.1).fold(f64::INFINITY, f64::min);
        if height > 3.0 * depth {
            break;
        }
        while f64::from(passes) < (height / spacing).powi(2).min(200.0) {
            (directions, passes) = (smoothed(&directions, ni, outline.is_ring), passes + 1);
        }
        for (column, (ray, arc)) in rays.iter_mut().enumerate() {
            let here = node(column, j);
            let step = plain[node(column, j)].distance(plain[node(column, j - 1)]);
            (*ray, *arc) = (*ray + step * directions[column], *arc + step);
            let sides = if outline.is_ring { 1.0 } else { from_side(column % ni, ni, *arc) };
            let pull = sides * (1.0 - smooth_step(*arc / (3.0 * depth))) * (*ray - plain[here]);
            let ends = if nk > 1 { from_side(column / ni, nk, *arc) } else { 0.0 };
            points[here] += pull - (1.0 - ends) * pull.dot(outline.span()) * outline.span();
        }
    }
    points
}

/// The nodes of the wall before and after one, along it and along the span. At an edge, the node itself.
fn beside(column: usize, ni: usize, count: usize, is_ring: bool) -> [usize; 4] {
    let i = column % ni;
    let row = column - column % ni;
    let (west, east) =
        if is_ring { ((i + ni - 2) % (ni - 1), (i + 1) % (ni - 1)) } else { (i.max(1) - 1, (i + 1).min(ni - 1)) };
    [
        row + west,
        row + east,
        column.checked_sub(ni).unwrap_or(column),
        if column + ni < count { column + ni } else { column },
    ]
}

/// The normals that the grid's own nodes give, which halve its corners exactly.
fn normals(feet: &[DVec3], ni: usize, outline: &Outline) -> Vec<DVec3> {
    let normal = |column: usize| {
        let [west, east, before, after] = beside(column, ni, feet.len(), outline.is_ring)
            .map(|other| (feet[other] - feet[column]).normalize_or_zero());
        (after - before).normalize_or(outline.span()).cross(east - west).normalize_or_zero()
    };
    (0..feet.len()).map(normal).collect()
}

/// Each direction averaged with its neighbours on the wall.
fn smoothed(directions: &[DVec3], ni: usize, is_ring: bool) -> Vec<DVec3> {
    let average = |column: usize| {
        let sum: DVec3 = beside(column, ni, directions.len(), is_ring).iter().map(|&other| directions[other]).sum();
        (sum + 2.0 * directions[column]).normalize_or(directions[column])
    };
    (0..directions.len()).map(average).collect()
}
