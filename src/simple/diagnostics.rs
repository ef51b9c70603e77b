//! How well a field conserves mass before and after, and how far it was moved, in the measures of Pallas and Bouris.

use glam::DVec3;

use super::history::root_mean_square;
use super::measurement::Measurement;
use crate::data::{Array, Dataset, Lattice, SymmetryAxis};
use crate::monitor::Monitor;
use crate::text::{brief, percent};

/// A correction beyond this share of the mean speed, and beyond the noise, means that equations and data disagree.
const LARGE_CORRECTION: f64 = 0.1;
/// In standard deviations of one component: twice what taking all the noise away would change.
const BEYOND_NOISE: f64 = 3.0;
/// Above this share of the mean speed, the flow through a plane carries momentum that its equations miss.
const STRONG_CROSSFLOW: f64 = 0.2;

/// One field in both states, on the solver's lattice.
pub(super) struct Comparison<'a> {
    pub measurement: &'a Measurement<'a>,
    pub lattice: &'a Lattice,
    pub axis: Option<SymmetryAxis>,
    pub before: &'a [DVec3],
    pub after: &'a [DVec3],
}

impl Comparison<'_> {
    /// Adds the arrays and fields, and says what they show.
    pub fn report(&self, data: &mut Dataset, monitor: &dyn Monitor) {
        let speeds = self.measurement.vectors().iter().map(|&vector| self.measurement.speed_of(vector));
        let (sum, count) =
            speeds.filter(|speed| speed.is_finite()).fold((0.0, 0.0), |(sum, count), speed| (sum + speed, count + 1.0));
        let speed = if sum > 0.0 { sum / count } else { 1.0 };
        let [before, after] = [("before", self.before), ("after", self.after)].map(|(state, velocity)| {
            data.set_number(&format!("net_outflow_{state}"), self.net_outflow(velocity) / speed);
            let scale = 2.0 * self.measurement.spacing() / speed;
            record(data, &format!("continuity_{state}"), self.divergence(velocity).map(|value| scale * value))
        });
        let changes = self.before.iter().zip(self.after).map(|(before, after)| before.distance(*after) / speed);
        let correction = record(data, "velocity_correction", changes);
        monitor.note(&format!(
            "the velocity was corrected by {} of its mean, and the residual of continuity went from {} to {} (r.m.s.)",
            percent(correction),
            brief(before),
            brief(after)
        ));
        let noise = root_mean_square(self.measurement.uncertainty.iter().copied().filter(|value| value.is_finite()));
        if correction > LARGE_CORRECTION.max(BEYOND_NOISE * noise / speed) {
            monitor.warn("the solution is far from the measurement: see velocity_correction, and check the wall and the stresses");
        }
        if self.axis.is_none() {
            self.report_crossflow(speed, data, monitor);
        }
    }

    fn report_crossflow(&self, speed: f64, data: &mut Dataset, monitor: &dyn Monitor) {
        let Some(normal) = self.lattice.dims().iter().position(|&count| count == 1) else { return };
        let through =
            root_mean_square(self.before.iter().map(|vector| vector[normal]).filter(|value| value.is_finite()));
        if through == 0.0 {
            return;
        }
        let ratios = self.before.iter().map(|&vector| vector[normal].abs() / self.measurement.speed_of(vector));
        data.point_data
            .set(Array::scalars("out_of_plane", ratios.map(|r| if r.is_finite() { r } else { f64::NAN }).collect()));
        if through > STRONG_CROSSFLOW * speed {
            monitor.warn(&format!(
                "the flow through the plane is {} of that along it, and the momentum that it carries is unknown: distrust \
                 the pressure where out_of_plane is large",
                percent(through / speed)
            ));
        }
    }

    /// By central differences, so NaN on the border and beside a gap.
    fn divergence(&self, velocity: &[DVec3]) -> impl Iterator<Item = f64> {
        let lattice = self.lattice;
        let axes = lattice.active_axes();
        let slope = move |node: usize, axis: usize| {
            let index = lattice.indices(node)[axis];
            let stride = lattice.strides()[axis];
            let places = &lattice.axes()[axis];
            if index == 0 || index + 1 == places.len() || velocity[node].is_nan() {
                return f64::NAN;
            }
            let span = places[index + 1] - places[index - 1];
            let slope = (velocity[node + stride] - velocity[node - stride])[axis] / span;
            match self.axis.filter(|symmetry| symmetry.across() == axis).map(|axis| axis.radius(lattice.point(node))) {
                None => slope,
                Some(radius) if radius.abs() < 0.25 * span => 2.0 * slope,
                Some(radius) => slope + velocity[node][axis] / radius,
            }
        };
        (0..lattice.len()).map(move |node| axes.iter().map(|&axis| slope(node, axis)).sum())
    }

    /// The volume that leaves the cells that have values, by the trapezoidal rule, over the grid's mean side or face.
    /// About an axis, it is that of one radian.
    fn net_outflow(&self, velocity: &[DVec3]) -> f64 {
        let lattice = self.lattice;
        let axes = lattice.active_axes();
        let strides = lattice.strides();
        let corners = 1 << axes.len();
        let measured = self.measurement.lattice;
        let side = (measured.point(measured.len() - 1) - measured.origin()).element_sum() / axes.len() as f64;
        let girth = |node: usize| self.axis.map_or(1.0, |axis| axis.radius(lattice.point(node)).abs() / side);
        let outflow = |node: usize| {
            let corner = |bits: usize| {
                node + axes.iter().enumerate().map(|(bit, &a)| (bits >> bit & 1) * strides[a]).sum::<usize>()
            };
            let size = lattice.point(corner(corners - 1)) - lattice.point(node);
            let share = |bits: usize, bit: usize, axis: usize| {
                girth(corner(bits)) * velocity[corner(bits)][axis] / size[axis]
                    * if bits >> bit & 1 == 1 { 2.0 } else { -2.0 }
            };
            let sum: f64 = axes
                .iter()
                .enumerate()
                .flat_map(|(bit, &axis)| (0..corners).map(move |bits| share(bits, bit, axis)))
                .sum();
            sum / corners as f64 * axes.iter().map(|&axis| size[axis]).product::<f64>()
        };
        let starts_cell =
            |&node: &usize| axes.iter().all(|&axis| lattice.indices(node)[axis] + 1 < lattice.dims()[axis]);
        let total: f64 = (0..lattice.len()).filter(starts_cell).map(outflow).filter(|flux| flux.is_finite()).sum();
        total / side.powi(axes.len() as i32 - 1)
    }
}

/// Adds a point array, and its root mean square as a field.
fn record(data: &mut Dataset, name: &str, values: impl Iterator<Item = f64>) -> f64 {
    let values: Vec<f64> = values.collect();
    let size = root_mean_square(values.iter().copied().filter(|value| value.is_finite()));
    data.point_data.set(Array::scalars(name, values));
    data.set_number(&format!("{name}_rms"), size);
    size
}
