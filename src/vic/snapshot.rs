//! The particles and the wall of one instant on a lattice, ready to be fitted.

use std::sync::Arc;

use glam::{DVec3, Vec3};

use super::body::{self, Body};
use super::cells::{Cells, Units, Vector};
use super::cost::VELOCITY;
use super::layer::{self, Carrier};
use super::measurements::Measurements;
use super::probe::Probe;
use super::sample::Sample;
use super::settings::Settings;
use super::survey::moments;
use super::transport;
use crate::data::Mesh;
use crate::error::Result;
use crate::geometry::WallCondition;
use crate::monitor::Monitor;

/// The memory that a cell usually takes, with its share of the controls.
const BYTES_PER_CELL: f64 = 350.0;
pub(super) const LESS_MEMORY: &str = "choose a larger spacing or smaller bounds";

pub(super) struct Snapshot<'a> {
    pub cells: Arc<Cells>,
    /// A wall that imposes something on the flow, and what carries its boundary layer.
    pub wall: Option<(Body<'a>, Carrier)>,
    pub data: Measurements,
    pub fluid_shares: Vec<f32>,
    /// The usual distance between particles and the kinematic viscosity, in the lattice's units.
    pub distance: f64,
    pub viscosity: f64,
}

impl<'a> Snapshot<'a> {
    pub fn new(sample: &Sample<'a>, spacing: f64, settings: &Settings, monitor: &dyn Monitor) -> Result<Self> {
        let dims = Cells::dims_around(sample.bounds, &sample.axes, spacing);
        let count: f64 = dims.iter().map(|&count| count as f64).product();
        monitor.check_memory(BYTES_PER_CELL * count, "the assimilation", LESS_MEMORY)?;
        let stream = moments(sample.particles.velocity.values(), |_| true).0;
        let units = Units { spacing, speed: settings.speed, stream };
        let cells = Cells::new(sample.bounds, &sample.axes, units);
        let distance = settings.distance / spacing;

        let band = layer::REACH * layer::thicknesses(distance)[1];
        let imposing = sample.step.wall.as_ref().filter(|(_, verdict)| !verdict.has(WallCondition::None));
        let body = imposing.map(|(wall, verdict)| Body::new(&cells, wall, verdict, band)).transpose()?;
        let grid = &sample.step.output.mesh;
        let carrier = body.as_ref().map(|body| match *grid {
            Mesh::Curvilinear { dims, .. } => body.fitted_carrier(&cells, grid, dims),
            _ => Ok(body.immersed_carrier(&cells)),
        });
        Ok(Self {
            data: Measurements::new(&cells, sample, body.as_ref(), settings)?,
            fluid_shares: body::fluid_shares(&cells, body.as_ref()),
            wall: body.zip(carrier.transpose()?),
            cells: Arc::new(cells),
            distance,
            viscosity: settings.options.fluid.kinematic_viscosity() / units.diffusivity(),
        })
    }

    /// A force with the viscous force of a velocity added.
    pub fn with_viscous_force(&self, velocity: &Vector, mut force: Vector) -> Vector {
        transport::add_diffusion(&self.cells, Vec3::splat(self.viscosity as f32), velocity, &mut force);
        force
    }

    /// The particles' velocities less a field's.
    pub fn departures(&self, velocity: &Vector) -> Vec<DVec3> {
        let pairs = self.data.cloud.places.iter().zip(&self.data.values[VELOCITY]);
        pairs.map(|(&place, value)| value - Probe::new(&self.cells, place).vector(&self.cells, velocity)).collect()
    }
}
