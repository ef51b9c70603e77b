//! The potential flow that fits the vectors around a place and does not cross the wall.
//!
//! Round a nose only a cell or two in radius, the suction peak lies between the wall and the first vector, and no
//! polynomial finds it. The wall's shape decides it, so it follows from harmonic polynomials, for the flow from afar,
//! and from sources just inside the wall.

use glam::DVec3;

use crate::estimate::local_fit::monomials;
use crate::numerics::least_squares::LeastSquares;

/// The length, in cells, that makes the polynomials about as large as each other over a neighbourhood.
const SPAN: f64 = 3.0;
/// The penalty on sources and on higher terms, where a near vector has weight one. It acts only where they are free.
const RIDGE: f64 = 1e-3;
/// The weight that makes a polynomial harmonic.
const HARMONIC: f64 = 1e4;

/// A known velocity, or a known direction in which there is none. Places are in cells from the centre.
pub(super) struct Datum {
    pub place: DVec3,
    pub vector: DVec3,
    pub weight: f64,
}

pub(super) struct Source {
    pub place: DVec3,
    pub depth: f64,
}

pub(super) struct PotentialFlow {
    /// The axes along which the flow extends.
    axes: Vec<usize>,
    terms: Vec<[usize; 3]>,
    sources: Vec<Source>,
    strengths: Vec<f64>,
}

impl PotentialFlow {
    pub fn fit(axes: Vec<usize>, vectors: &[Datum], normals: &[Datum], sources: Vec<Source>) -> Self {
        let terms = monomials(3, axes.len()).split_off(1);
        let mut flow = Self { axes, terms, sources, strengths: Vec::new() };
        let size = flow.terms.len() + flow.sources.len();
        let mut fit = LeastSquares::new(size);
        for datum in vectors {
            let basis = flow.basis(datum.place);
            for &axis in &flow.axes {
                fit.add(
                    &basis.iter().map(|velocity| velocity[axis]).collect::<Vec<_>>(),
                    datum.weight,
                    [datum.vector[axis]],
                );
            }
        }
        for datum in normals {
            let through: Vec<f64> = flow.basis(datum.place).iter().map(|velocity| velocity.dot(datum.vector)).collect();
            fit.add(&through, datum.weight, [0.0]);
        }
        // A cubic's Laplacian is linear, so it vanishes everywhere if it does at these places.
        for place in [DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z] {
            let laplacian = |term: &[usize; 3]| (0..3).map(|axis| derivative(term, place, axis, 2)).sum();
            let row: Vec<f64> = flow.terms.iter().map(laplacian).chain(flow.sources.iter().map(|_| 0.0)).collect();
            fit.add(&row, HARMONIC, [0.0]);
        }
        (flow.axes.len()..size).for_each(|unknown| fit.penalise(unknown, RIDGE));
        [flow.strengths] = fit.solve().0;
        flow
    }

    pub fn velocity(&self, place: DVec3) -> DVec3 {
        self.basis(place).iter().zip(&self.strengths).map(|(velocity, strength)| velocity * strength).sum()
    }

    /// The velocity of each polynomial and each source.
    fn basis(&self, place: DVec3) -> Vec<DVec3> {
        let local = DVec3::from([0, 1, 2].map(|n| self.axes.get(n).map_or(0.0, |&axis| place[axis] / SPAN)));
        let of_term = |term| {
            self.axes
                .iter()
                .enumerate()
                .map(|(n, &axis)| DVec3::AXES[axis] * derivative(term, local, n, 1))
                .sum::<DVec3>()
        };
        let of_source = |source: &Source| {
            let offset = place - source.place;
            offset / source.depth * (source.depth / offset.length()).powi(self.axes.len() as i32)
        };
        self.terms.iter().map(of_term).chain(self.sources.iter().map(of_source)).collect()
    }
}

/// A monomial's first or second derivative along an axis.
fn derivative(exponents: &[usize; 3], place: DVec3, axis: usize, order: usize) -> f64 {
    let mut lowered = *exponents;
    let Some(left) = exponents[axis].checked_sub(order) else { return 0.0 };
    lowered[axis] = left;
    let factor: usize = (left + 1..=exponents[axis]).product();
    factor as f64 * (0..3).map(|axis| place[axis].powi(lowered[axis] as i32)).product::<f64>()
}
