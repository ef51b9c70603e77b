//! How much of each of four bands is flow, and not noise.

use glam::{Vec4, Vec4Swizzles};

/// Wiener's share, `1 - noise / energy`, of bands in order from fine to coarse. A flow that shows in a fine band is in
/// the coarser ones too, so no share is less than the one before. A band whose energy is NaN has no say.
#[inline]
pub(crate) fn kept_shares(noise: f32, energies: Vec4) -> Vec4 {
    let own = Vec4::select(energies.cmpgt(Vec4::splat(noise)), 1.0 - noise / energies, Vec4::ZERO);
    let of_two = own.max(own.xxyz());
    of_two.max(of_two.xxxy())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_share_is_never_negative_and_never_falls() {
        assert_eq!(kept_shares(1.0, Vec4::new(0.5, 2.0, f32::NAN, 4.0)), Vec4::new(0.0, 0.5, 0.5, 0.75));
        assert_eq!(kept_shares(1.0, Vec4::new(4.0, 0.0, 2.0, 1.0)), Vec4::splat(0.75));
    }
}
