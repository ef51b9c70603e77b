//! Smooth lines from the wall to the outer boundary, by Winslow's equations: both grid coordinates are harmonic.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::sections::{Outline, Section};
use crate::error::Result;
use crate::monitor::Monitor;

/// The lines are found at no more than this many points each; the layers are laid along them afterwards.
const MOST_ROWS: usize = 49;
const MOST_SWEEPS: usize = 1500;
/// Sweeps stop when no node moves by more than this share of the spacing.
const SETTLED: f64 = 2e-4;
/// The sweeps made before over-relaxation starts, and its factor.
const RELAXATION: (usize, f64) = (20, 1.7);

/// The sweeps that smooth the clustered grid, whose nodes move freely from this many layers above the first.
const SMOOTHING_SWEEPS: usize = 40;
const FREE_FROM: f64 = 4.0;
/// Up to this layer, smoothing may not take a cell's quality below fair.
const GUARDED: usize = 12;
const FAIR: f64 = 0.5;

/// For each node on the wall, section by section, the points of its line.
pub(super) fn lines(outline: &Outline, rows: usize, monitor: &dyn Monitor) -> Result<Vec<Vec<DVec3>>> {
    let columns = outline.columns();
    let rows = rows.clamp(9, MOST_ROWS);
    let mut lines = Vec::new();
    let mut solved: Option<(&Section, Vec<DVec2>)> = None;
    for (k, section) in outline.sections.iter().enumerate() {
        monitor.advance("generating the grid", k as f64 / outline.sections.len() as f64)?;
        let spacing = section.wall[0].distance(section.wall[1]);
        // An extruded wall needs one solution.
        let is_alike =
            |other: &Section| other.wall.iter().zip(&section.wall).all(|(a, b)| a.distance(*b) < 1e-2 * spacing);
        let known = solved.take().filter(|(other, _)| is_alike(other));
        let (_, points) =
            solved.insert(known.unwrap_or_else(|| (section, winslow(section, rows, outline.is_ring, spacing))));
        let line = |i: usize| {
            let inner = (1..rows - 1).map(|j| points[j * columns + i]);
            let all = std::iter::once(section.wall[i]).chain(inner).chain([section.outer[i]]);
            all.map(|point| outline.place(section.level, point)).collect()
        };
        lines.extend((0..columns).map(line));
    }
    Ok(lines)
}

/// Rows of points from the wall to the outer boundary.
fn winslow(section: &Section, rows: usize, is_ring: bool, spacing: f64) -> Vec<DVec2> {
    let columns = section.wall.len();
    let straight =
        |n: usize| section.wall[n % columns].lerp(section.outer[n % columns], (n / columns) as f64 / (rows - 1) as f64);
    let mut x: Vec<DVec2> = (0..rows * columns).map(straight).collect();
    for pass in 0..MOST_SWEEPS {
        let factor = if pass < RELAXATION.0 { 1.0 } else { RELAXATION.1 };
        if sweep(&mut x, columns, is_ring, |_, around| factor * around.step(0.5)) < SETTLED * spacing {
            break;
        }
    }
    x
}

/// Smooths clustered layers by the same equations, with a source that keeps their heights. The first layer stays, and with
/// it the spacing and the angle at the wall.
pub(super) fn relax(points: &mut [DVec3], [ni, nj, _]: [usize; 3], outline: &Outline) {
    points.par_chunks_mut(ni * nj).for_each(|sheet| {
        let mut x: Vec<DVec2> = sheet.iter().map(|&point| outline.flat(point)).collect();
        let heights: Vec<f64> =
            (1..nj).map(|j| (0..ni).map(|i| x[j * ni + i].distance(x[(j - 1) * ni + i])).sum()).collect();
        let step = |j: usize, around: &Around| {
            let freedom = ((j - 1) as f64 / FREE_FROM).min(1.0).powi(2);
            let step = 0.8 * freedom * around.step(heights[j - 1] / (heights[j - 1] + heights[j]));
            // Harmonic coordinates crowd onto a sharp edge of the wall, and would fold there.
            let is_safe = || {
                let after = around.quality(step);
                after > FAIR || after > around.quality(DVec2::ZERO)
            };
            if j > GUARDED || is_safe() { step } else { DVec2::ZERO }
        };
        for _ in 0..SMOOTHING_SWEEPS {
            sweep(&mut x, ni, outline.is_ring, step);
        }
        for (point, flat) in sheet.iter_mut().zip(x) {
            *point = outline.place(point.dot(outline.span()), flat);
        }
    });
}

/// Moves each inner node by a step that depends on its row and its neighbours. Returns the longest.
fn sweep(x: &mut [DVec2], columns: usize, is_ring: bool, step: impl Fn(usize, &Around) -> DVec2) -> f64 {
    let mut longest = 0.0f64;
    for j in 1..x.len() / columns - 1 {
        for i in usize::from(!is_ring)..columns - 1 {
            let node = j * columns + i;
            let west = j * columns + if i == 0 { columns - 2 } else { i - 1 };
            let east = node + 1;
            let north = node + columns;
            let south = node - columns;
            let ring = [east, north + 1, north, west + columns, west, west - columns, south, south + 1];
            let step = step(j, &Around { centre: x[node], ring: ring.map(|other| x[other]) });
            x[node] += step;
            longest = longest.max(step.length_squared());
            if i == 0 {
                x[node + columns - 1] = x[node];
            }
        }
    }
    longest.sqrt()
}

/// A node and its eight neighbours, anticlockwise from the next along the wall.
struct Around {
    centre: DVec2,
    ring: [DVec2; 8],
}

impl Around {
    /// The step that satisfies Winslow's equations here, with the node at a given share of the way between its rows.
    #[inline]
    fn step(&self, share: f64) -> DVec2 {
        let [east, north_east, north, north_west, west, south_west, south, south_east] = self.ring;
        let along = east - west;
        let up = north - south;
        let twist = north_east - south_east - north_west + south_west;
        let a = up.length_squared();
        let b = along.dot(up);
        let c = along.length_squared();
        (a * (east + west) + 2.0 * c * (south + share * up) - 0.5 * b * twist) / (2.0 * (a + c)) - self.centre
    }

    /// The least sine of the cells' angles that a step of the node changes.
    fn quality(&self, step: DVec2) -> f64 {
        let centre = self.centre + step;
        let sine = |a: DVec2, b: DVec2| a.perp_dot(b) / (a.length_squared() * b.length_squared()).sqrt();
        let of_cell = |k: usize| {
            let [first, far, last] = [0, 1, 2].map(|turn| self.ring[(2 * k + turn) % 8]);
            sine(first - centre, last - centre)
                .min(sine(far - first, centre - first))
                .min(sine(centre - last, far - last))
        };
        (0..4).map(of_cell).fold(1.0, f64::min)
    }
}
