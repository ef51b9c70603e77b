//! The interrogation windows of PIV. A vector is the flow's mean over its window, and shares its noise with the vectors
//! whose windows overlap its own.

use glam::DVec3;

use crate::data::Lattice;
use crate::estimate::noise::Noise;

/// The default is of vectors that are values at points.
#[derive(Clone, Debug, Default)]
pub(crate) struct Interrogation {
    /// A window's width along each axis.
    pub(super) size: DVec3,
    /// The vectors' lattice, if their windows overlap.
    overlapping: Option<Lattice>,
}

impl Interrogation {
    /// Windows of a given width, or else those that the correlation of the noise shows.
    pub fn new(lattice: Option<&Lattice>, velocity: &[DVec3], width: Option<f64>) -> Self {
        let Some(lattice) = lattice.filter(|lattice| lattice.is_uniform()) else {
            return Self { size: DVec3::splat(width.unwrap_or(0.0)), overlapping: None };
        };
        // White noise shows no window: the vectors may be values at points.
        let shown = || Some(Noise::of(lattice, velocity).window).filter(|&spacings| spacings > 1.0).unwrap_or(0.0);
        let mut size = width.map_or_else(|| shown() * lattice.spacing(), DVec3::splat);
        (0..3).filter(|&axis| lattice.dims()[axis] == 1).for_each(|axis| size[axis] = 0.0);
        Self { size, overlapping: Some(lattice.clone()) }
    }

    /// Along each axis, the number of spacings between vectors whose windows do not overlap.
    fn strides(&self, lattice: &Lattice) -> DVec3 {
        let stride =
            |axis: usize| if lattice.dims()[axis] > 1 { self.size[axis] / lattice.spacing()[axis] } else { 1.0 };
        DVec3::from([0, 1, 2].map(stride)).round().max(DVec3::ONE)
    }

    /// Whether a vector is one of a set whose windows cover the field once, and whose noise is therefore white.
    pub(super) fn is_independent(&self, position: DVec3) -> bool {
        let Some(lattice) = &self.overlapping else { return true };
        let strides = self.strides(lattice);
        let index = ((position - lattice.origin()) / lattice.spacing()).round();
        (0..3).all(|axis| strides[axis] == 1.0 || index[axis] % strides[axis] == 0.0)
    }
}
