//! Sharp bounds on the error of a pressure field, from the error levels of its data (after Pan 2016).
//!
//! The error solves `laplacian(e) = f`, with `e = h` where pressure is given and `de/dn = g` elsewhere. It is linear in
//! each of them, so its r.m.s. is at most the sum of their levels, each times the norm of its own map to `e`.

mod lanczos;
mod layouts;
#[cfg(test)]
mod tests;
mod volumes;

pub(crate) use layouts::{box_lattice, compare_layouts};
pub(crate) use volumes::FiniteVolumes;

use crate::data::{Array, Dataset};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::solver::{Convergence, SolverControl};
use crate::text::{brief, percent};

/// One number for each kind of error, in the order of [`TERMS`].
pub(crate) type Terms = [f64; 4];

/// The r.m.s. errors of the Poisson equation's source and of the normal gradient, the largest error of a given
/// pressure, and the r.m.s. error of a gradient that pressure is fitted to.
const TERMS: [&str; 4] = ["source", "neumann", "dirichlet", "gradient"];

#[derive(Clone, Copy, Debug)]
pub(crate) struct Options {
    pub levels: Terms,
    pub control: SolverControl,
}

pub(crate) struct Bound {
    /// The largest r.m.s. error of pressure that a unit level of each error can cause.
    gains: Terms,
    levels: Terms,
    /// The worst error of the source, which is also the shape of the pressure's error.
    source_mode: Vec<f64>,
    neumann_mode: Vec<f64>,
    convergence: Convergence,
}

impl Bound {
    pub fn new(domain: &FiniteVolumes, options: &Options, monitor: &dyn Monitor) -> Result<Self> {
        let roots = |measures: &[f64]| measures.iter().map(|measure| measure.sqrt()).collect::<Vec<f64>>();
        let volumes = roots(&domain.volumes);
        let areas = roots(&domain.areas);
        let respond = |loads: &[f64], before: &[f64], after: &[f64]| {
            Ok(product(&domain.solve(product(loads, before), monitor)?, after))
        };
        // Scaled by the roots of their measures, the maps are symmetric and r.m.s. values are plain norms.
        let source_map = |source: &[f64]| respond(source, &volumes, &volumes);
        let source = lanczos::largest(source_map, &volumes, options.control, monitor)?;
        let there_and_back = |flux: &[f64]| respond(&respond(flux, &areas, &volumes)?, &volumes, &areas);
        let neumann = lanczos::largest(there_and_back, &areas, options.control, monitor)?;

        let source_gain = source.value * domain.length.powi(2);
        let neumann_gain = (neumann.value * domain.neumann_area / domain.volume()).sqrt() * domain.length;
        let worse = if source.convergence.residual > neumann.convergence.residual { &source } else { &neumann };
        Ok(Self {
            gains: [source_gain, neumann_gain, domain.anchored_share().sqrt(), source_gain.sqrt()],
            levels: options.levels,
            source_mode: unit_mode(&source.vector, &volumes, domain.volume(), domain),
            neumann_mode: unit_mode(&neumann.vector, &areas, domain.neumann_area, domain),
            convergence: worse.convergence,
        })
    }

    fn parts(&self) -> Terms {
        std::array::from_fn(|term| self.gains[term] * self.levels[term])
    }

    /// The largest r.m.s. error of pressure.
    pub fn total(&self) -> f64 {
        self.parts().iter().sum()
    }

    fn shares(&self) -> Terms {
        self.parts().map(|part| if part > 0.0 { part / self.total() } else { 0.0 })
    }

    /// Every figure, by its name in field data and tables.
    pub fn figures(&self) -> Vec<(String, f64)> {
        let named =
            |kind: &'static str, values: Terms| TERMS.map(|term| format!("{term}_{kind}")).into_iter().zip(values);
        let bound = ("pressure_error_bound".into(), self.total());
        std::iter::once(bound).chain(named("gain", self.gains)).chain(named("share", self.shares())).collect()
    }

    /// Adds the worst errors and the figures to the dataset whose domain this is, and tells the user.
    pub fn report(&self, data: &mut Dataset, monitor: &dyn Monitor) {
        data.point_data.set(Array::scalars("worst_mode", self.source_mode.clone()));
        data.point_data.set(Array::scalars("worst_neumann_mode", self.neumann_mode.clone()));
        self.figures().iter().for_each(|(name, value)| data.set_number(name, *value));
        self.convergence.report("eigenvalue", data, monitor);
        let listed = |values: Terms, text: fn(f64) -> String, link: &str| {
            let terms = TERMS.iter().zip(values).filter(|(_, value)| *value > 0.0);
            terms.map(|(term, value)| format!("{} {link} {term}-error", text(value))).collect::<Vec<_>>()
        };
        monitor
            .note(&format!("the r.m.s. error of pressure is at most {}", listed(self.gains, brief, "x").join(" + ")));
        if self.total() > 0.0 {
            let shares = listed(self.shares(), percent, "from").join(", ");
            monitor.note(&format!("with the levels given that is {}: {shares}", brief(self.total())));
        }
    }
}

fn product(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

/// The field of r.m.s. one that a scaled unit vector stands for, with its peak positive.
fn unit_mode(vector: &[f64], roots: &[f64], measure: f64, domain: &FiniteVolumes) -> Vec<f64> {
    let value = |node: usize| match (domain.volumes[node] > 0.0, roots[node] > 0.0) {
        (false, _) => f64::NAN,
        (true, false) => 0.0,
        (true, true) => vector[node] / roots[node] * measure.sqrt(),
    };
    let peak = (0..vector.len())
        .map(value)
        .fold(0.0f64, |peak, next| if next.abs() > 1.01 * peak.abs() { next } else { peak });
    (0..vector.len()).map(|node| value(node) * peak.signum()).collect()
}
