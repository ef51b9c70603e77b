//! The terms of the momentum balance on one contour.

use glam::{DMat3, DVec3};

use super::flow::Flow;
use crate::geometry::Displacement;
use crate::loads::Load;

/// The terms, as they are named in the table.
pub(super) const TERMS: [&str; 7] = ["convective", "pressure", "turbulent", "viscous", "unsteady", "body", "volume"];

/// The fluid that a contour encloses.
pub(super) struct ControlVolume<'a> {
    pub flow: &'a Flow,
    pub points: &'a [DVec3],
    /// The contour's nodes, each with its outward area.
    pub areas: &'a [(usize, DVec3)],
    /// The nodes inside that have a value, each with its volume.
    pub seen: &'a [(usize, f64)],
    /// The middle of the body, which places and moments are counted from.
    pub origin: DVec3,
    /// What the body displaces, then its rate of change, and the rate of that.
    pub body: [Displacement; 3],
    /// The density beside the body, which the hidden fluid is given.
    pub density: f64,
    /// An axis along which the areas are not weighted, so that Gauss's theorem holds for it as it stands.
    pub plain_axis: usize,
}

impl ControlVolume<'_> {
    /// Each term's force on the body and its moment about the origin, in the order of [`TERMS`].
    pub fn terms(&self, pressure: impl Fn(usize) -> f64) -> [Load; TERMS.len()] {
        let flow = self.flow;
        let of_tensor = |tensors: &Option<Vec<DMat3>>, factor: &dyn Fn(usize) -> f64| {
            tensors
                .as_ref()
                .map_or([DVec3::ZERO; 2], |tensors| self.sum(|node, area| factor(node) * tensors[node] * area))
        };
        [
            self.convective(),
            self.of_pressure(pressure),
            of_tensor(&flow.stress, &|node| -flow.density[node]),
            of_tensor(&flow.viscous_stress, &|_| 1.0),
            self.unsteady(),
            [self.density * self.body[2].moment, DVec3::ZERO],
            self.of_volume_forces(),
        ]
    }

    /// The load of each of the pressure's error samples.
    pub fn of_pressure_errors(&self) -> Vec<Load> {
        let Some(errors) = &self.flow.pressure_errors else { return Vec::new() };
        (0..errors.components).map(|k| self.of_pressure(|node| errors.values[node * errors.components + k])).collect()
    }

    fn of_pressure(&self, pressure: impl Fn(usize) -> f64) -> Load {
        let level = self.total(|node, area| pressure(node) * area.length()) / self.total(|_, area| area.length());
        self.sum(|node, area| (level - pressure(node)) * area)
    }

    /// The pressure that makes the total pressure even where that is given, if it is on most of the contour.
    pub fn evened_pressure(&self, totals: &[f64]) -> Option<impl Fn(usize) -> f64> {
        let weight = |node: usize, area: DVec3| if totals[node].is_finite() { area.length() } else { 0.0 };
        let outer_area = self.total(weight);
        let level = self.total(|node, area| if totals[node].is_finite() { totals[node] * area.length() } else { 0.0 });
        let excess = move |node: usize| Some(totals[node] - level / outer_area).filter(|excess| excess.is_finite());
        let is_mostly_outer = outer_area > 0.5 * self.total(|_, area| area.length());
        is_mostly_outer.then_some(move |node: usize| self.flow.pressure[node] - excess(node).unwrap_or(0.0))
    }

    /// The variance that the same noise at each node gives the force, but for a factor. In unsteady flow it is mostly
    /// that of the time derivative, which acts on the lever from the origin.
    pub fn noise_gain(&self) -> f64 {
        let lever = |node: usize| if self.flow.rate.is_some() { self.place(node).length_squared() } else { 1.0 };
        self.total(|node, area| area.length_squared() * lever(node))
    }

    fn convective(&self) -> Load {
        let flow = self.flow;
        let momentum = |node: usize| flow.density[node] * flow.velocity[node];
        let mass_flux = self.conserving(momentum, self.density * self.body[1].volume);
        self.sum(|node, area| -mass_flux(node, area) * flow.velocity[node])
    }

    fn unsteady(&self) -> Load {
        let Some(rate) = &self.flow.rate else { return [DVec3::ZERO; 2] };
        let force = -self.density * self.integral_of_solenoidal(|node| rate[node], self.body[2].volume);
        [force, self.over_seen(|node| -self.density * rate[node])[1]]
    }

    /// Gravity and the forces of a rotating frame, on the fluid inside.
    fn of_volume_forces(&self) -> Load {
        let flow = self.flow;
        let volume = self.total(|node, area| (self.place(node) * area)[self.plain_axis]) - self.body[0].volume;
        let first_moment = self.total(|node, area| 0.5 * self.place(node).powf(2.0) * area) - self.body[0].moment;
        let mut force = volume * flow.body_force;
        if let Some(rotation) = flow.equation.rotation {
            let momentum =
                self.integral_of_solenoidal(|node| flow.velocity[node], self.body[1].volume) - self.body[1].moment;
            force -= volume * rotation.acceleration(self.origin + first_moment / volume, momentum / volume);
        }
        let of_frame = |node: usize| -flow.frame_acceleration(node, self.points[node]);
        let moment = first_moment.cross(flow.body_force) + self.over_seen(of_frame)[1];
        let [buoyancy, tilt] =
            self.over_seen(|node| (flow.density[node] - self.density) * (flow.body_force + of_frame(node)));
        [self.density * force + buoyancy, self.density * moment + tilt]
    }

    /// ∫ v dV = ∮ x (v·n) dS, for a field with no divergence but that of the body's growth.
    fn integral_of_solenoidal(&self, vector: impl Fn(usize) -> DVec3, source: f64) -> DVec3 {
        let flux = self.conserving(vector, source);
        self.total(|node, area| self.place(node) * flux(node, area))
    }

    /// A vector's flux through each node's area, less the even outflow that makes their sum what it must be.
    fn conserving<F: Fn(usize) -> DVec3>(&self, vector: F, net: f64) -> impl Fn(usize, DVec3) -> f64 + use<F> {
        let excess = (self.total(|node, area| vector(node).dot(area)) - net) / self.total(|_, area| area.length());
        move |node, area| vector(node).dot(area) - excess * area.length()
    }

    fn place(&self, node: usize) -> DVec3 {
        self.points[node] - self.origin
    }

    fn total<T: std::iter::Sum>(&self, part: impl Fn(usize, DVec3) -> T) -> T {
        self.areas.iter().map(|&(node, area)| part(node, area)).sum()
    }

    fn sum(&self, force: impl Fn(usize, DVec3) -> DVec3) -> Load {
        [self.total(&force), self.total(|node, area| self.place(node).cross(force(node, area)))]
    }

    fn over_seen(&self, force_per_volume: impl Fn(usize) -> DVec3) -> Load {
        self.seen.iter().fold([DVec3::ZERO; 2], |[total, moment], &(node, volume)| {
            let force = volume * force_per_volume(node);
            [total + force, moment + self.place(node).cross(force)]
        })
    }
}
