//! The fitted flow at the nodes of the result.

use glam::DVec3;
use rayon::prelude::*;

use super::cells::{Cells, Vector, sweep};
use super::fit::Fit;
use super::probe::{DEPTH, Probe, gradient};
use super::snapshot::Snapshot;
use super::transport;
use crate::data::{Array, Dataset, names};
use crate::tracks::SUPPORT;

/// The nodes that get a value, in cells.
pub(super) struct Nodes<'a> {
    snapshot: &'a Snapshot<'a>,
    places: Vec<Option<DVec3>>,
    /// The width of the vectors' windows along each axis, in cells.
    window: DVec3,
}

impl<'a> Nodes<'a> {
    /// Those of a grid that has its `support`.
    pub fn new(snapshot: &'a Snapshot, output: &Dataset, window: DVec3) -> Self {
        let support = output.point_data.get(SUPPORT).map_or(&[][..], |support| &support.values);
        let cells = &snapshot.cells;
        let place = |(&node, &count): (&DVec3, &f64)| {
            Some(cells.place(node)).filter(|&at| count > 0.0 && cells.holds(at, DEPTH))
        };
        let places = output.mesh.points().iter().zip(support).map(place).collect();
        Self { snapshot, places, window: window / cells.units.spacing }
    }

    /// Gives a dataset `velocity` and `vorticity`.
    pub fn write_velocity(&self, fit: &Fit, output: &mut Dataset) {
        let cells = &*self.snapshot.cells;
        let velocity = self.sharpened(fit.velocity().clone());
        output
            .point_data
            .set(self.array(names::VELOCITY.name, |place| cells.units.restored(read(cells, &velocity, place))));
        output.point_data.set(self.array(names::VORTICITY.name, |place| {
            let slopes = gradient(cells, &velocity, place);
            (0..3).map(|axis| DVec3::AXES[axis].cross(slopes.col(axis))).sum::<DVec3>() / cells.units.time()
        }));
    }

    /// Gives a dataset `acceleration` and `pressure_gradient`.
    pub fn write_forces(&self, fit: &mut Fit, density: f64, output: &mut Dataset) {
        let cells = &*self.snapshot.cells;
        let unit = cells.units.acceleration();
        let force = self.sharpened(fit.pressure_force());
        output
            .point_data
            .set(self.array(names::PRESSURE_GRADIENT.name, |place| -density * unit * read(cells, &force, place)));
        let acceleration = self.snapshot.with_viscous_force(fit.velocity(), force);
        output.point_data.set(self.array(names::ACCELERATION.name, |place| unit * read(cells, &acceleration, place)));
    }

    fn array(&self, name: &str, value: impl Fn(DVec3) -> DVec3 + Sync) -> Array {
        Array::vectors(name, self.places.par_iter().map(|place| place.map_or(DVec3::NAN, &value)).collect())
    }

    /// A mean over a width `w` adds `w² / 24` times the second derivative. The fit has removed the noise, so that can be taken
    /// off again, but for where the windows reach a wall.
    fn sharpened(&self, mut field: Vector) -> Vector {
        if self.window == DVec3::ZERO {
            return field;
        }
        let Snapshot { cells, wall, .. } = self.snapshot;
        let mut smoothing = cells.vector();
        transport::add_diffusion(cells, (self.window * self.window / 24.0).as_vec3(), &field, &mut smoothing);
        let clearance = |cell: usize| wall.as_ref().map_or(f64::INFINITY, |(body, _)| body.distances[cell]);
        let share = |cell: usize| (2.0 * clearance(cell) / self.window.max_element() - 1.0).clamp(0.0, 1.0) as f32;
        let shares: Vec<f32> = (0..cells.len()).map(share).collect();
        for (component, smoothing) in field.iter_mut().zip(&smoothing) {
            sweep(component, [(smoothing, 0), (&shares, 0)], |own, [smoothing, share]| own - share * smoothing);
        }
        field
    }
}

fn read(cells: &Cells, field: &Vector, place: DVec3) -> DVec3 {
    Probe::new(cells, place).vector(cells, field)
}
