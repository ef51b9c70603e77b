//! Source, doublet and vortex panels, which let the flow meet a wall that cuts the lattice.
//!
//! Their strengths are control variables, and what they induce passes through the same Poisson solves as the vorticity,
//! so there is no influence matrix. They lie under the wall, which keeps the fields smooth across it.

use glam::{DVec3, Vec3};

use super::cells::{Cells, Vector, sweep};
use super::probe::Probe;
use crate::geometry::{Wall, WallPoint};

/// How far under the wall a panel lies where the body is thick enough, in cells.
const DEPTH: f64 = 2.5;
/// How far inside the lattice a panel must be for its splines to miss the boundary values, in cells.
const CLEARANCE: f64 = 2.5;

/// The blocks of the control vector, each with one strength for every panel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Strength {
    Source,
    Doublet,
    /// Bound circulation in planar flow, where no doublet can stand for it without a cut.
    Vortex,
    /// The rates of change of the first two, which shape the acceleration.
    SourceRate,
    DoubletRate,
}

pub(super) const STRENGTHS: [Strength; 5] =
    [Strength::Source, Strength::Doublet, Strength::Vortex, Strength::SourceRate, Strength::DoubletRate];

struct Panel {
    probe: Probe,
    /// The probe of values at the cells' lower corners.
    corner_probe: Probe,
    normal: Vec3,
}

#[derive(Default)]
pub(super) struct Panels {
    panels: Vec<Panel>,
    start: usize,
}

impl Panels {
    /// Panels under points of a wall, with their strengths from `start` on in the control vector.
    pub fn new(cells: &Cells, wall: &Wall, points: &[WallPoint], start: usize) -> Self {
        let under = |point: &WallPoint| {
            let at = |depth: f64| point.position - depth * cells.units.spacing * point.normal;
            // In a thin body the deepest place is on its middle surface.
            let height = |place: &DVec3| wall.nearest(*place).distance;
            let places = (0..=5).map(|step| at(DEPTH * f64::from(step) / 5.0));
            let place = cells.place(places.min_by(|a, b| height(a).total_cmp(&height(b)))?);
            cells.holds(place, CLEARANCE).then(|| Panel {
                probe: Probe::new(cells, place),
                corner_probe: Probe::new(cells, place + 0.5),
                normal: point.normal.as_vec3(),
            })
        };
        Self { panels: points.iter().filter_map(under).collect(), start }
    }

    pub fn len(&self) -> usize {
        self.panels.len()
    }

    pub fn block(&self, strength: Strength) -> std::ops::Range<usize> {
        let first = self.start + strength as usize * self.len();
        first..first + self.len()
    }

    /// Adds sources to the cells.
    pub fn spread_sources(&self, cells: &Cells, strength: Strength, controls: &[f32], sums: &mut [f32]) {
        for (panel, &amount) in self.panels.iter().zip(&controls[self.block(strength)]) {
            panel.probe.spread(cells, sums, None, amount);
        }
    }

    pub fn gather_sources(&self, cells: &Cells, strength: Strength, sensitivity: &[f32], gradient: &mut [f32]) {
        for (panel, sum) in self.panels.iter().zip(&mut gradient[self.block(strength)]) {
            *sum += panel.probe.read(cells, sensitivity, None);
        }
    }

    /// Adds doublets to a field that is yet to be rid of its divergence: each is a vortex ring around its panel.
    pub fn spread_doublets(&self, cells: &Cells, strength: Strength, controls: &[f32], sums: &mut Vector) {
        for (panel, &amount) in self.panels.iter().zip(&controls[self.block(strength)]) {
            for &axis in &cells.axes {
                panel.probe.spread(cells, &mut sums[axis], Some(axis), amount * panel.normal[axis]);
            }
        }
    }

    pub fn gather_doublets(&self, cells: &Cells, strength: Strength, sensitivity: &Vector, gradient: &mut [f32]) {
        for (panel, sum) in self.panels.iter().zip(&mut gradient[self.block(strength)]) {
            let along = |&axis: &usize| panel.normal[axis] * panel.probe.read(cells, &sensitivity[axis], Some(axis));
            *sum += cells.axes.iter().map(along).sum::<f32>();
        }
    }

    /// The two axes of a planar flow that has panels.
    fn vortex_plane(&self, cells: &Cells) -> Option<[usize; 2]> {
        cells.axes[..].try_into().ok().filter(|_| self.len() > 0)
    }

    /// Adds the velocity of the bound vortices, through their stream function.
    pub fn add_circulation(&self, cells: &Cells, controls: &[f32], sums: &mut Vector, stream: &mut [f32]) {
        let Some([a, b]) = self.vortex_plane(cells) else { return };
        stream.fill(0.0);
        for (panel, &amount) in self.panels.iter().zip(&controls[self.block(Strength::Vortex)]) {
            panel.corner_probe.spread(cells, stream, None, amount);
        }
        cells.solve_inside(stream);
        for (own, other, sign) in [(a, b, 1.0), (b, a, -1.0)] {
            let inputs = [(&stream[..], cells.strides[other]), (stream, 0)];
            sweep(&mut sums[own], inputs, move |sum, [upper, lower]| sum + sign * (upper - lower));
        }
    }

    pub fn gather_circulation(&self, cells: &Cells, of: &Vector, gradient: &mut [f32], stream: &mut [f32]) {
        let Some([a, b]) = self.vortex_plane(cells) else { return };
        let inputs = [(&of[a][..], -cells.strides[b]), (&of[a], 0), (&of[b], -cells.strides[a]), (&of[b], 0)];
        sweep(stream, inputs, |_, [u0, u1, v0, v1]| (v1 - v0) - (u1 - u0));
        cells.solve_inside(stream);
        for (panel, sum) in self.panels.iter().zip(&mut gradient[self.block(Strength::Vortex)]) {
            *sum += panel.corner_probe.read(cells, stream, None);
        }
    }
}
