//! Seeded noise of unit variance, white or correlated in space, that needs no storage and no order of evaluation.

use glam::DVec3;

use crate::data::Lattice;

/// The spacing of the random lattice under correlated noise, in correlation lengths.
const KNOT_SPACING: f64 = 0.7;
/// In spacings. It bounds the cost, and no measurement's windows overlap by more.
const WIDEST_WINDOW: f64 = 32.0;

/// Three independent numbers of zero mean and unit variance for each key, by the SplitMix64 mixer (Steele, Lea and Flood 2014).
fn draw(key: u64) -> DVec3 {
    let bits = mix(key);
    DVec3::from([0, 21, 42].map(|shift| ((bits >> shift & 0x1f_ffff) as f64 + 0.5) / f64::from(1 << 21) - 0.5))
        * 12_f64.sqrt()
}

fn mix(key: u64) -> u64 {
    let key = key.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let key = (key ^ (key >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let key = (key ^ (key >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    key ^ (key >> 31)
}

/// One realisation of a random vector field.
#[derive(Clone, Copy)]
pub(crate) struct RandomField {
    key: u64,
}

impl RandomField {
    /// Different labels give independent fields.
    pub fn labelled(labels: &[u64]) -> Self {
        Self { key: labels.iter().fold(0, |key, label| mix(key ^ label)) }
    }

    pub fn white(self, node: usize) -> DVec3 {
        draw(self.key ^ mix(node as u64))
    }

    /// Noise at a lattice's nodes, as means over windows that are so many spacings wide along each axis.
    pub fn windowed(self, lattice: &Lattice, widths: DVec3) -> Vec<DVec3> {
        let width = |axis: usize| if lattice.dims()[axis] > 1 { widths[axis].clamp(1.0, WIDEST_WINDOW) } else { 1.0 };
        let taps = [0, 1, 2].map(|axis| {
            (0..(width(axis) - 1e-6).ceil() as usize).map(|n| (width(axis) - n as f64).min(1.0)).collect::<Vec<f64>>()
        });
        let dims = [0, 1, 2].map(|axis| lattice.dims()[axis] + taps[axis].len() - 1);
        let strides = [1, dims[0], dims[0] * dims[1]];
        let mut cells: Vec<DVec3> = (0..dims.iter().product()).map(|cell| self.white(cell)).collect();
        for (taps, stride) in taps.iter().zip(strides).filter(|(taps, _)| taps.len() > 1) {
            let norm = taps.iter().map(|tap| tap * tap).sum::<f64>().sqrt().recip();
            for start in 0..cells.len() - (taps.len() - 1) * stride {
                cells[start] =
                    norm * taps.iter().enumerate().map(|(n, tap)| tap * cells[start + n * stride]).sum::<DVec3>();
            }
        }
        let [nx, ny, nz] = lattice.dims();
        (0..ny * nz).flat_map(|row| &cells[row % ny * strides[1] + row / ny * strides[2]..][..nx]).copied().collect()
    }

    /// Noise whose correlation is `exp(-r²)` at a distance `r`. `varies` tells the axes along which the data extend.
    pub fn correlated(self, place: DVec3, varies: [bool; 3]) -> DVec3 {
        let knots = [0, 1, 2].map(|axis| {
            let x = if varies[axis] { place[axis] / KNOT_SPACING } else { 1.0 };
            let knot = |n: f64| (x.floor() + n, (-2.0 * ((x.floor() + n - x) * KNOT_SPACING).powi(2)).exp());
            [0.0, -1.0, 1.0, 2.0].map(knot).map(|(index, weight)| (index as i64 as u64, weight))
        });
        let along = |axis: usize| knots[axis][..if varies[axis] { 4 } else { 1 }].iter();
        let mut sum = DVec3::ZERO;
        for (k, z_weight) in along(2) {
            for (j, y_weight) in along(1) {
                let key = mix(mix(self.key ^ k) ^ j);
                sum += along(0).map(|(i, x_weight)| x_weight * draw(key ^ i)).sum::<DVec3>() * (y_weight * z_weight);
            }
        }
        sum / (0..3).map(|axis| along(axis).map(|(_, weight)| weight * weight).sum::<f64>()).product::<f64>().sqrt()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_has_unit_variance_and_the_stated_correlation() {
        let mean = |term: &dyn Fn(RandomField) -> f64| {
            (0..20_000).map(|n| term(RandomField::labelled(&[7, n]))).sum::<f64>() / 20_000.0
        };
        assert!((mean(&|noise| noise.white(3).length_squared()) - 3.0).abs() < 0.05);
        assert!(mean(&|noise| noise.white(3).dot(noise.white(4)) + noise.white(5).x * noise.white(5).y).abs() < 0.05);
        let start = DVec3::new(-0.3, 1.1, 0.2);
        for (distance, varies) in [(0.0, [true; 3]), (0.5, [true, true, false]), (1.0, [true; 3]), (2.0, [true; 3])] {
            let end = start + distance * DVec3::new(0.6, 0.8, 0.0);
            let correlation = mean(&|noise| noise.correlated(start, varies).dot(noise.correlated(end, varies)) / 3.0);
            assert!((correlation - (-distance * distance).exp()).abs() < 0.04, "{distance}: {correlation}");
        }
    }
}
