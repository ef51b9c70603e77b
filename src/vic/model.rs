//! From the control variables to velocity and acceleration on the cells, and the exact adjoint of that map.
//!
//! The vorticity is the curl of a smooth vector field, so it has no divergence. The velocity is that field plus the
//! gradient that removes its divergence and brings in the boundary values: one Poisson solve in place of three.

use glam::Vec3;

use super::cells::{Cells, Vector, sweep};
use super::layer::Layer;
use super::panels::{Panels, Strength};
use super::splines::{Field, Workspace};
use super::transport;

pub(super) struct Model<'a> {
    pub cells: &'a Cells,
    /// The field whose curl is the vorticity, by components.
    pub vortical: [Field; 3],
    pub layers: Vec<Layer>,
    pub panels: Panels,
    /// The boundary values of the velocity's potential.
    pub inflow: Field,
    /// Those of the acceleration's potential, which is the pressure over the density.
    pub far_pressure: Field,
    /// The pressure that the resolved velocity does not account for.
    pub unresolved: Field,
    /// One in the cells where the flow obeys its equations, and zero in the solid and at the lattice's sides.
    pub fluid_shares: &'a [f32],
    /// The velocity when all controls are zero, if other time steps forecast one.
    pub forecast: Option<Vector>,
    /// Kinematic.
    pub viscosity: f32,
}

/// The fields of one evaluation, their sensitivities, and room to work.
pub(super) struct State {
    pub velocity: Vector,
    /// After a backward pass, its sensitivity.
    pub acceleration: Vector,
    pub of_velocity: Vector,
    potential: Vec<f32>,
    spare: Vec<f32>,
    /// A boundary layer's field, on the nodes that carry it.
    carried: Vec<f32>,
    work: Workspace,
}

impl State {
    pub fn new(cells: &Cells) -> Self {
        Self {
            velocity: cells.vector(),
            acceleration: cells.vector(),
            of_velocity: cells.vector(),
            potential: cells.scalar(),
            spare: cells.scalar(),
            carried: Vec::new(),
            work: Workspace::default(),
        }
    }
}

impl Model<'_> {
    pub fn velocity(&self, controls: &[f32], state: &mut State) {
        let State { velocity, potential, spare, carried, work, .. } = state;
        let cells = self.cells;
        for (field, component) in self.vortical.iter().zip(&mut *velocity) {
            field.expand(controls, component, work);
        }
        self.layers.iter().for_each(|layer| layer.add(cells, controls, velocity, carried, work));
        self.panels.spread_doublets(cells, Strength::Doublet, controls, velocity);
        self.panels.add_circulation(cells, controls, velocity, potential);
        transport::outflow(cells, 1.0, velocity, potential);
        self.panels.spread_sources(cells, Strength::Source, controls, potential);
        self.inflow.expand(controls, spare, work);
        cells.solve(potential, spare);
        transport::add_gradient(cells, 1.0, potential, velocity);
        for (component, forecast) in velocity.iter_mut().zip(self.forecast.iter().flatten()) {
            add(component, forecast);
        }
    }

    /// Adds to the gradient what follows from `of_velocity`.
    pub fn velocity_transposed(&self, state: &mut State, gradient: &mut [f32]) {
        let State { of_velocity, potential, spare, carried, work, .. } = state;
        let cells = self.cells;
        transport::outflow(cells, -1.0, of_velocity, potential);
        cells.solve_transposed(potential, spare);
        self.inflow.contract(spare, gradient, work);
        self.panels.gather_sources(cells, Strength::Source, potential, gradient);
        transport::add_gradient(cells, -1.0, potential, of_velocity);
        self.panels.gather_circulation(cells, of_velocity, gradient, potential);
        self.panels.gather_doublets(cells, Strength::Doublet, of_velocity, gradient);
        self.layers.iter().for_each(|layer| layer.gather(cells, of_velocity, gradient, carried, work));
        (0..3).for_each(|axis| self.vortical[axis].contract(&of_velocity[axis], gradient, work));
    }

    /// Minus the pressure gradient over the density, for the state's velocity. It is left in `acceleration`.
    pub fn pressure_force(&self, controls: &[f32], state: &mut State) {
        let State { velocity, acceleration, potential, spare, work, .. } = state;
        let cells = self.cells;
        acceleration.iter_mut().for_each(|component| component.fill(0.0));
        transport::divergence(cells, velocity, self.fluid_shares, potential, spare);
        if self.panels.len() > 0 {
            self.panels.spread_sources(cells, Strength::SourceRate, controls, potential);
            self.panels.spread_doublets(cells, Strength::DoubletRate, controls, acceleration);
            transport::outflow(cells, -1.0, acceleration, spare);
            add(potential, spare);
        }
        self.far_pressure.expand(controls, spare, work);
        cells.solve(potential, spare);
        self.unresolved.expand(controls, spare, work);
        add(potential, spare);
        transport::add_gradient(cells, -1.0, potential, acceleration);
    }

    pub fn acceleration(&self, controls: &[f32], state: &mut State) {
        self.pressure_force(controls, state);
        transport::add_diffusion(self.cells, Vec3::splat(self.viscosity), &state.velocity, &mut state.acceleration);
    }

    /// Adds what follows from the sensitivity in `acceleration` to the gradient, and if asked to `of_velocity`.
    pub fn acceleration_transposed(&self, state: &mut State, gradient: &mut [f32], moves_velocity: bool) {
        let State { velocity, acceleration, of_velocity, potential, spare, work, .. } = state;
        let cells = self.cells;
        if moves_velocity {
            transport::add_diffusion(cells, Vec3::splat(self.viscosity), acceleration, of_velocity);
        }
        transport::outflow(cells, 1.0, acceleration, potential);
        self.unresolved.contract(potential, gradient, work);
        cells.solve_transposed(potential, spare);
        self.far_pressure.contract(spare, gradient, work);
        if self.panels.len() > 0 {
            transport::add_gradient(cells, 1.0, potential, acceleration);
            self.panels.gather_doublets(cells, Strength::DoubletRate, acceleration, gradient);
            self.panels.gather_sources(cells, Strength::SourceRate, potential, gradient);
        }
        if moves_velocity {
            sweep(potential, [(self.fluid_shares, 0)], |value, [share]| value * share);
            transport::divergence_transposed(cells, velocity, potential, of_velocity, spare);
        }
    }
}

fn add(sums: &mut [f32], values: &[f32]) {
    sweep(sums, [(values, 0)], |sum, [value]| sum + value);
}
