//! Vectors that the user knows to be bad: by their speed, by a measure of their quality or by where they lie.

use std::ops::RangeInclusive;

use glam::{DVec2, DVec3};

use crate::data::names::Quantity;
use crate::data::{Dataset, Lattice};
use crate::error::Result;

const QUALITY: Quantity = Quantity { name: "a measure of quality", aliases: &[], components: 1 };

#[derive(Clone, Debug)]
pub(crate) struct Screening {
    pub speeds: RangeInclusive<f64>,
    /// An array, and the values that it has for a good vector.
    pub quality: Option<(String, RangeInclusive<f64>)>,
    /// The corners of a region to remove, or none.
    pub polygon: Vec<DVec2>,
}

impl Screening {
    /// Whether each vector is there, but fails a limit. An unknown quality fails.
    pub(super) fn failures(&self, data: &Dataset, vectors: &[DVec3]) -> Result<Vec<bool>> {
        let quality =
            |(name, good): &(String, RangeInclusive<f64>)| Ok((data.require(QUALITY, Some(name))?, good.clone()));
        let quality = self.quality.as_ref().map(quality).transpose()?;
        let passes = |node: usize| {
            let is_good = quality.as_ref().is_none_or(|(array, good)| good.contains(&array.values[node]));
            is_good && self.speeds.contains(&vectors[node].length())
        };
        Ok((0..vectors.len()).map(|node| vectors[node].is_finite() && !passes(node)).collect())
    }

    /// The nodes inside the polygon. It is drawn in a plane's own two axes, or in x and y through all of a volume.
    pub(super) fn enclosed(&self, lattice: &Lattice) -> Vec<usize> {
        let ([a, b, ..], [_, ..]) = (&lattice.active_axes()[..], &self.polygon[..]) else { return Vec::new() };
        let is_inside =
            |&node: &usize| encloses(&self.polygon, DVec2::new(lattice.point(node)[*a], lattice.point(node)[*b]));
        (0..lattice.len()).filter(is_inside).collect()
    }
}

/// Whether a ray from the point crosses the sides an odd number of times.
fn encloses(corners: &[DVec2], point: DVec2) -> bool {
    let crosses = |(a, b): &(&DVec2, &DVec2)| {
        (a.y > point.y) != (b.y > point.y) && point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x)
    };
    corners.iter().zip(corners.iter().cycle().skip(1)).filter(crosses).count() % 2 == 1
}
