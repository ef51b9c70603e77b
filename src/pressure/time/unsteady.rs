//! What turns the convective acceleration of one frame into the whole.

use glam::DVec3;

#[derive(Clone, Default)]
pub(in crate::pressure) struct Unsteady {
    /// The velocity's rate of change at each node.
    pub rate: Vec<DVec3>,
    /// Where the whole acceleration is known in another way: the node, that value, and its share of the result.
    pub followed: Vec<(usize, DVec3, f64)>,
}

impl Unsteady {
    pub fn at_fixed_points(rate: Vec<DVec3>) -> Self {
        Self { rate, followed: Vec::new() }
    }

    pub fn add_to(&self, convective: &mut [DVec3]) {
        convective.iter_mut().zip(&self.rate).for_each(|(sum, rate)| *sum += rate);
        for &(node, whole, share) in &self.followed {
            convective[node] = if convective[node].is_finite() { convective[node].lerp(whole, share) } else { whole };
        }
    }
}
