//! The pressure gradient that the momentum equation gives at each node: ρ (f − a − ∇·R) + μ∇²u, and any further terms.

use std::borrow::Cow;

use glam::DVec3;
use rayon::prelude::*;

use super::domain::Domain;
use super::further::Plain;
use super::measured::Measured;
use super::options::{Options, Source};
use super::wall::NearWall;
use crate::data::Buffer;

pub(super) struct Momentum<'a> {
    pub domain: &'a dyn Domain,
    pub has_value: &'a [bool],
    pub options: &'a Options,
    pub grid_velocity: Option<Vec<DVec3>>,
    pub wall: Option<&'a NearWall>,
}

pub(super) struct Gradient {
    /// NaN where there is none.
    pub values: Buffer,
    /// The nodes with data but too few neighbours for a derivative, which took the mean of those they have.
    pub guessed: Vec<usize>,
}

impl Momentum<'_> {
    pub fn gradient(&self, measured: &Measured) -> Gradient {
        if let (Some(given), Source::Gradient) = (&measured.given, measured.source) {
            return Gradient { values: given.clone(), guessed: Vec::new() };
        }
        let velocity = measured.velocity.as_ref().map(Buffer::as_vectors);
        let push = self.push(measured, velocity);
        let laplacian = velocity.filter(|_| self.options.fluid.viscosity > 0.0).map(|u| self.domain.laplacian(u));
        let plain = Plain { domain: self.domain, velocity, stress: measured.stress.as_deref(), push, laplacian };
        let mut values = match &measured.further {
            Some(further) => further.gradient(plain, self.options),
            None => plain.gradient(self.options.fluid),
        };
        let missing = values.par_iter_mut().zip(self.has_value).filter(|(value, has)| !(**has && value.is_finite()));
        missing.for_each(|(value, _)| *value = DVec3::NAN);
        let guessed = self.guess_missing(&mut values);
        Gradient { values: Buffer::from_vectors(values), guessed }
    }

    /// The body force less the acceleration, with the wall's part in that.
    fn push(&self, measured: &Measured, velocity: Option<&[DVec3]>) -> Vec<DVec3> {
        let swirl = measured.further.as_ref().map_or(Vec::new(), |further| further.swirl(self.domain, velocity));
        let swirl_at = |node: usize| swirl.get(node).copied().filter(|swirl| swirl.is_finite()).unwrap_or_default();
        let mut acceleration = match &measured.given {
            Some(given) => {
                given.as_vectors().par_iter().enumerate().map(|(node, whole)| whole - swirl_at(node)).collect()
            }
            None => self.eulerian_acceleration(velocity.unwrap_or_default(), measured),
        };
        if let Some(wall) = self.wall {
            wall.impose_acceleration(&mut acceleration, velocity);
        }
        let forces = measured.body_force.as_ref().map(Buffer::as_vectors);
        acceleration.par_iter_mut().enumerate().for_each(|(node, value)| {
            let force = self.options.body_force + forces.map_or(DVec3::ZERO, |forces| forces[node]);
            *value = force - *value - swirl_at(node);
        });
        acceleration
    }

    /// The mean material acceleration: the local and convective terms, and the divergence of the Reynolds stresses.
    fn eulerian_acceleration(&self, velocity: &[DVec3], measured: &Measured) -> Vec<DVec3> {
        let over_grid = |grid: &Vec<DVec3>| velocity.iter().zip(grid).map(|(own, grid)| own - grid).collect();
        let carrier = self.grid_velocity.as_ref().map_or(Cow::Borrowed(velocity), over_grid);
        let mut acceleration = self.domain.convection(velocity, &carrier);
        if let (Some(wall), Some(stencil)) = (self.wall, self.domain.stencil()) {
            wall.jacobians(stencil, velocity)
                .for_each(|(node, jacobian)| acceleration[node] = jacobian * carrier[node]);
        }
        measured.unsteady.iter().for_each(|unsteady| unsteady.add_to(&mut acceleration));
        if let Some(stress) = &measured.stress {
            for (axis, components) in [[0, 3, 5], [3, 1, 4], [5, 4, 2]].into_iter().enumerate() {
                let flux: Vec<DVec3> =
                    stress.par_chunks(6).map(|tensor| components.map(|c| tensor[c]).into()).collect();
                acceleration
                    .par_iter_mut()
                    .enumerate()
                    .for_each(|(node, sum)| *sum += self.domain.jacobian(&flux, node).col(axis));
            }
        }
        acceleration
    }

    fn guess_missing(&self, values: &mut [DVec3]) -> Vec<usize> {
        let missing: Vec<usize> =
            (0..values.len()).filter(|&node| self.has_value[node] && values[node].is_nan()).collect();
        if missing.is_empty() {
            return missing;
        }
        let mut sums = vec![(DVec3::ZERO, 0.0); missing.len()];
        self.domain.edges().for_each(|edge| {
            for [node, other] in edge.both_ways() {
                if let (true, Ok(place)) =
                    (values[node].is_nan() && values[other].is_finite(), missing.binary_search(&node))
                {
                    sums[place] = (sums[place].0 + values[other], sums[place].1 + 1.0);
                }
            }
        });
        missing.iter().zip(sums).for_each(|(&node, (sum, count))| values[node] = sum / count);
        missing
    }
}
