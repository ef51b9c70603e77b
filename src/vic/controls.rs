//! The control variables: what each block of them stands for, and the model that they drive.

use std::ops::Range;

use glam::DVec3;

use super::layer::{self, Layer};
use super::model::Model;
use super::panels::{Panels, STRENGTHS, Strength};
use super::snapshot::Snapshot;
use super::splines::{Field, Level};
use crate::geometry::WallCondition;

/// The smallest splines of the boundary values of the velocity's potential and of the pressure, and along a boundary
/// layer, over those of the vorticity. Finer ones would reach too few particles.
const INFLOW_COARSENESS: f64 = 4.0;
const PRESSURE_COARSENESS: f64 = 2.0;
const LAYER_COARSENESS: f64 = 2.0;
/// The largest splines are those of which fewer than this many span the lattice.
const FEWEST_SPANS: f64 = 4.0;

/// What a block of controls stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    /// Boundary values and panels: flow with no vorticity in the fluid.
    Potential,
    Vorticity,
    /// The acceleration's boundary values and panels.
    Pressure,
    Unresolved,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) struct Block {
    pub role: Role,
    pub controls: Range<usize>,
    /// Its box of coefficients; a row for panels.
    pub dims: [usize; 3],
}

/// Hands out blocks of the control vector.
#[derive(Default)]
pub(super) struct Layout {
    pub blocks: Vec<Block>,
}

impl Layout {
    pub fn len(&self) -> usize {
        self.blocks.last().map_or(0, |block| block.controls.end)
    }

    /// A field with splines from a size up to one that spans the nodes.
    fn field(&mut self, role: Role, nodes: [usize; 3], offset: DVec3, steps: DVec3) -> Field {
        let size = DVec3::from(nodes.map(|count| count as f64));
        let finest = Level::finest(self.len(), nodes, offset, steps);
        let coarser = |level: &Level| ((size / level.steps).max_element() >= FEWEST_SPANS).then(|| level.coarser());
        let levels: Vec<Level> = std::iter::successors(Some(finest), coarser).collect();
        self.blocks.extend(levels.iter().map(|level| Block {
            role,
            controls: level.controls.clone(),
            dims: level.dims,
        }));
        Field { levels }
    }

    /// The model of a snapshot, whose smallest splines have this size along each axis.
    pub fn model<'a>(&mut self, snapshot: &'a Snapshot, finest: DVec3) -> Model<'a> {
        let cells = &*snapshot.cells;
        let centre = DVec3::splat(0.5);
        let face = |axis: usize| centre - 0.5 * DVec3::AXES[axis];
        let mut field = |role, offset, coarseness: f64| self.field(role, cells.dims, offset, coarseness * finest);
        Model {
            cells,
            vortical: [0, 1, 2].map(|axis| field(Role::Vorticity, face(axis), 1.0)),
            inflow: field(Role::Potential, centre, INFLOW_COARSENESS),
            far_pressure: field(Role::Pressure, centre, PRESSURE_COARSENESS),
            unresolved: field(Role::Unresolved, centre, 1.0),
            layers: self.layers(snapshot, finest),
            panels: self.panels(snapshot),
            fluid_shares: &snapshot.fluid_shares,
            forecast: None,
            viscosity: snapshot.viscosity as f32,
        }
    }

    fn layers(&mut self, snapshot: &Snapshot, finest: DVec3) -> Vec<Layer> {
        let wall = snapshot.wall.as_ref().filter(|(body, _)| body.verdict.has(WallCondition::NoSlip));
        let Some((body, carrier)) = wall else { return Vec::new() };
        let is_immersed = carrier.dims == snapshot.cells.dims;
        let along = if is_immersed { finest } else { DVec3::splat(finest.element_product().cbrt()) };
        let steps = (LAYER_COARSENESS * along / carrier.steps).max(DVec3::ONE);
        let layer = |thickness: f64| {
            let fields = [(); 3].map(|()| self.field(Role::Vorticity, carrier.dims, DVec3::splat(0.5), steps));
            Layer::new(carrier, &body.distances, thickness, fields)
        };
        layer::thicknesses(snapshot.distance).map(layer).into()
    }

    fn panels(&mut self, snapshot: &Snapshot) -> Panels {
        let Some((body, _)) = &snapshot.wall else { return Panels::default() };
        let panels = Panels::new(&snapshot.cells, body.wall, &body.points, self.len());
        for strength in STRENGTHS {
            let is_rate = matches!(strength, Strength::SourceRate | Strength::DoubletRate);
            let role = if is_rate { Role::Pressure } else { Role::Potential };
            self.blocks.push(Block { role, controls: panels.block(strength), dims: [panels.len(), 1, 1] });
        }
        panels
    }
}
