//! Cells and points as pixels, with values interpolated between corners.

use glam::{DVec2, DVec3, Vec3Swizzles};

use crate::data::{CellKind, Cells};

/// A position in pixels, with its height towards the viewer, and the value there.
type Corner = (DVec3, f64);

pub(super) struct Raster {
    size: [usize; 2],
    /// The height and the value of what is nearest to the viewer, row by row from the bottom.
    pixels: Vec<(f64, f64)>,
}

impl Raster {
    /// Draws the faces and lines among the cells, or the points if there are none.
    pub fn new(size: [usize; 2], corners: &[Corner], cells: &Cells) -> Self {
        let mut raster = Self { size, pixels: vec![(f64::NEG_INFINITY, f64::NAN); size[0] * size[1]] };
        let mut has_shapes = false;
        for (kind, cell) in cells.iter() {
            let mut triangle = |picks: [usize; 3]| raster.triangle(picks.map(|pick| corners[cell[pick]]));
            match kind {
                CellKind::TRIANGLE | CellKind::QUAD | CellKind::POLYGON => {
                    (2..cell.len()).for_each(|last| triangle([0, last - 1, last]));
                }
                CellKind::TRIANGLE_STRIP | CellKind::PIXEL => {
                    (2..cell.len()).for_each(|last| triangle([last - 2, last - 1, last]));
                }
                CellKind::LINE | CellKind::POLY_LINE => {
                    let radius = if cells.len() > 1000 { 0 } else { 3 };
                    cell.windows(2).for_each(|ends| raster.line(corners[ends[0]], corners[ends[1]], radius));
                }
                _ => continue,
            }
            has_shapes = true;
        }
        if !has_shapes {
            let radius = (0.5 * (raster.pixels.len() as f64 / corners.len() as f64).sqrt()).clamp(1.0, 5.0);
            corners.iter().for_each(|&corner| raster.dot(corner, radius as i64));
        }
        raster
    }

    /// NaN where nothing with a value was drawn.
    pub fn value(&self, column: usize, row: usize) -> f64 {
        self.pixels[row * self.size[0] + column].1
    }

    fn put(&mut self, column: i64, row: i64, height: f64, value: f64) {
        let is_inside = (0..self.size[0] as i64).contains(&column) && (0..self.size[1] as i64).contains(&row);
        if is_inside && value.is_finite() {
            let pixel = &mut self.pixels[row as usize * self.size[0] + column as usize];
            if height >= pixel.0 {
                *pixel = (height, value);
            }
        }
    }

    fn dot(&mut self, (place, value): Corner, radius: i64) {
        for (i, j) in (-radius..=radius).flat_map(|i| (-radius..=radius).map(move |j| (i, j))) {
            if place.is_finite() && i * i + j * j <= radius * (radius + 1) {
                self.put(place.x as i64 + i, place.y as i64 + j, place.z, value);
            }
        }
    }

    fn line(&mut self, from: Corner, to: Corner, radius: i64) {
        let length = from.0.xy().distance(to.0.xy());
        let steps = if length.is_finite() { length as usize + 1 } else { return };
        for share in (0..=steps).map(|step| step as f64 / steps as f64) {
            self.dot((from.0.lerp(to.0, share), from.1 + share * (to.1 - from.1)), radius);
        }
    }

    fn triangle(&mut self, corners: [Corner; 3]) {
        let [a, b, c] = corners.map(|corner| corner.0.xy());
        let area = (b - a).perp_dot(c - a);
        if !area.is_normal() {
            return;
        }
        let heights = DVec3::from(corners.map(|c| c.0.z));
        let values = DVec3::from(corners.map(|c| c.1));
        let low = (a.min(b).min(c) - 0.5).ceil();
        let high = (a.max(b).max(c) - 0.5).floor();
        for row in low.y as i64..=high.y as i64 {
            for column in low.x as i64..=high.x as i64 {
                let centre = DVec2::new(column as f64, row as f64) + 0.5;
                let shares =
                    DVec3::from([(b, c), (c, a), (a, b)].map(|(p, q)| (p - centre).perp_dot(q - centre))) / area;
                if shares.min_element() >= -1e-9 {
                    self.put(column, row, shares.dot(heights), shares.dot(values));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_linear_field_is_reproduced_and_a_hole_stays_empty() {
        let place = |node: usize| DVec3::new(10.0 * (node % 3) as f64, 10.0 * (node / 3) as f64, 0.0);
        let mut corners: Vec<Corner> = (0..6).map(place).map(|place| (place, place.x + 2.0 * place.y)).collect();
        corners[5].1 = f64::NAN;
        let raster = Raster::new([20, 10], &corners, &Cells::of_grid([3, 2, 1]));
        assert!((raster.value(3, 7) - 18.5).abs() < 1e-12);
        assert!(raster.value(18, 8).is_nan());
    }
}
