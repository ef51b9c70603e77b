//! A staggered grid with a body immersed in it: where each value lies, and which are unknown.

use glam::DVec3;
use rayon::prelude::*;

use super::boundary::End;
use super::cell_plan::CellPlan;
use super::measured::Measured;
use crate::numerics::interpolation::{CUBIC, LINEAR, stencil};
use crate::numerics::sparse_lu::Scalar;

/// The field after the three components of velocity.
pub(super) const PRESSURE: usize = 3;
/// The slot of everything in the body. It lies past the end of every state, and so holds zero.
pub(super) const SOLID: usize = u32::MAX as usize;
/// A velocity nearer to the wall than this share of the finest cell counts as on it.
const ON_WALL: f64 = 0.01;

/// A state holds the unknown velocities, then the pressures, and in the mean flow the boundary values too.
pub(super) fn value<T: Scalar>(state: &[T], slot: usize) -> T {
    state.get(slot).copied().unwrap_or(T::from(0.0))
}

/// The cells along one axis, with one more at each end. That one has no width, unless the axis is periodic.
/// An axis normal to a plane has a single cell of unit width.
pub(super) struct Axis {
    pub centres: Vec<f64>,
    pub widths: Vec<f64>,
    /// The high face of each cell but the last.
    faces: Vec<f64>,
    pub ends: [End; 2],
}

impl Axis {
    fn new(faces: &[f64], ends: [End; 2]) -> Self {
        if faces.len() == 1 {
            return Self { centres: faces.to_vec(), widths: vec![1.0], faces: faces.to_vec(), ends };
        }
        let inner: Vec<f64> = faces.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let outer = if ends[0] == End::Periodic { [inner[inner.len() - 1], inner[0]] } else { [0.0; 2] };
        let widths = [&outer[..1], &inner, &outer[1..]].concat();
        let below = faces.iter().zip(&widths).map(|(face, width)| face - width / 2.0);
        let centres = below.chain([faces[faces.len() - 1] + outer[1] / 2.0]).collect();
        Self { centres, widths, faces: faces.to_vec(), ends }
    }

    pub fn is_flat(&self) -> bool {
        self.centres.len() == 1
    }

    fn places(&self, is_normal: bool) -> &[f64] {
        if is_normal { &self.faces } else { &self.centres }
    }

    /// The index whose value stands for that at another, and whether it is a boundary value.
    fn resolve(&self, index: usize, is_normal: bool, is_pressure: bool) -> (usize, bool) {
        let last = self.faces.len() - 1;
        let side = match index {
            _ if self.is_flat() => return (0, false),
            0 => 0,
            _ if index > last || (is_normal && index == last && self.ends[1] != End::Periodic) => 1,
            _ => return (index, false),
        };
        match self.ends[side] {
            End::Periodic => ([last, 1][side], false),
            end if is_normal => ([0, last][side], end != End::Outflow),
            End::Outflow if is_pressure => (index, true),
            End::Far | End::Wall if !is_pressure => (index, true),
            _ => ([1, last][side], false),
        }
    }
}

/// Where a value lies: a velocity on the high face of a cell, or the pressure at its centre.
#[derive(Clone, Copy)]
pub(super) struct Site {
    pub field: usize,
    pub cell: [usize; 3],
}

pub(super) struct Grid {
    pub axes: [Axis; 3],
    /// The site of each slot.
    pub sites: Vec<Site>,
    pub velocities: usize,
    pub unknowns: usize,
    /// The components of velocity that are solved for.
    pub components: Vec<usize>,
    /// How near to the wall a place must be to count as on it.
    pub margin: f64,
    slots: [Vec<u32>; 4],
}

impl Grid {
    /// The velocity normal to a plane is left out unless `has_span`.
    pub fn new(plan: &CellPlan, data: &Measured, has_span: bool) -> Self {
        let axes = [0, 1, 2].map(|axis| Axis::new(&plan.faces[axis], plan.ends[axis]));
        let components = (0..3).filter(|&axis| has_span || !axes[axis].is_flat()).collect();
        let widths = plan.faces.iter().flat_map(|faces| faces.windows(2).map(|pair| pair[1] - pair[0]));
        let margin = ON_WALL * widths.fold(f64::INFINITY, f64::min);
        let slots = [(); 4].map(|()| vec![SOLID as u32; axes.iter().map(|axis| axis.centres.len()).product()]);
        let mut grid = Self { axes, sites: Vec::new(), velocities: 0, unknowns: 0, components, margin, slots };
        let mut fixed = Vec::new();
        let mut free = Vec::new();
        for &field in &grid.components {
            let sites = grid.distinct_sites(field).into_par_iter();
            let open: Vec<_> = sites.filter(|&(site, _)| grid.is_open(site, data)).collect();
            open.into_iter().for_each(|(site, is_fixed)| if is_fixed { &mut fixed } else { &mut free }.push(site));
        }
        grid.velocities = grid.number(free);
        let (outer, inner): (Vec<_>, Vec<_>) = grid.distinct_sites(PRESSURE).into_iter().partition(|site| site.1);
        let has_face =
            |site: &Site| grid.faces_of(site.cell).any(|(face, axis, _)| face != SOLID && !grid.axes[axis].is_flat());
        let wet = inner.into_iter().map(|(site, _)| site).filter(has_face).collect();
        grid.unknowns = grid.number(wet);
        grid.number(fixed.into_iter().chain(outer.into_iter().map(|(site, _)| site)).collect());
        grid
    }

    fn number(&mut self, sites: Vec<Site>) -> usize {
        for site in sites {
            let index = self.index(site.cell);
            self.slots[site.field][index] = self.sites.len() as u32;
            self.sites.push(site);
        }
        self.sites.len()
    }

    /// The sites of a field that stand for themselves, and whether each is a boundary value.
    fn distinct_sites(&self, field: usize) -> Vec<(Site, bool)> {
        let [nx, ny, nz] = self.axes.each_ref().map(|axis| axis.centres.len());
        let cells = (0..nx * ny * nz).map(|index| [index % nx, index / nx % ny, index / (nx * ny)]);
        let own = |cell| Some(self.resolve(field, cell)).filter(|(same, _)| *same == cell);
        cells.filter_map(own).map(|(cell, is_fixed)| (Site { field, cell }, is_fixed)).collect()
    }

    /// Whether a velocity lies in the fluid, with no thin wall between the two cells that it joins.
    fn is_open(&self, site: Site, data: &Measured) -> bool {
        let [low, high] = self.cells_beside(site).map(|cell| self.position(Site { field: PRESSURE, cell }));
        let is_parted = || low != high && data.thin_wall(low, high).is_some();
        let is_wet = |point: DVec3| !data.is_in_body(point, self.margin);
        is_wet(self.position(site)) && !(is_parted() && is_wet(low) && is_wet(high))
    }

    fn index(&self, [i, j, k]: [usize; 3]) -> usize {
        i + self.axes[0].centres.len() * (j + self.axes[1].centres.len() * k)
    }

    fn resolve(&self, field: usize, cell: [usize; 3]) -> ([usize; 3], bool) {
        let along = [0, 1, 2].map(|axis| self.axes[axis].resolve(cell[axis], axis == field, field == PRESSURE));
        (along.map(|(index, _)| index), along.iter().any(|&(_, is_fixed)| is_fixed))
    }

    pub fn slot(&self, field: usize, cell: [usize; 3]) -> usize {
        self.slots[field][self.index(self.resolve(field, cell).0)] as usize
    }

    /// The next cell on the low (0) or high (1) side; the same cell where there is none.
    pub fn step(&self, mut cell: [usize; 3], axis: usize, side: usize) -> [usize; 3] {
        cell[axis] = (cell[axis] + 2 * side).saturating_sub(1).min(self.axes[axis].centres.len() - 1);
        cell
    }

    /// The two cells that a velocity joins.
    pub fn cells_beside(&self, site: Site) -> [[usize; 3]; 2] {
        [site.cell, self.step(site.cell, site.field, 1)]
    }

    /// The slots of a cell's faces, each with its axis and its area, negative on the low side.
    pub fn faces_of(&self, cell: [usize; 3]) -> impl Iterator<Item = (usize, usize, f64)> {
        self.components.iter().flat_map(move |&axis| {
            let site = Site { field: PRESSURE, cell };
            let area = self.volume(site) / self.extent(site, axis);
            let low = (!self.axes[axis].is_flat()).then(|| (self.slot(axis, self.step(cell, axis, 0)), axis, -area));
            low.into_iter().chain([(self.slot(axis, cell), axis, area)])
        })
    }

    pub fn position(&self, Site { field, cell }: Site) -> DVec3 {
        let place = |axis: usize| {
            let Axis { centres, widths, .. } = &self.axes[axis];
            let is_staggered = axis == field && centres.len() > 1;
            centres[cell[axis]] + if is_staggered { widths[cell[axis]] / 2.0 } else { 0.0 }
        };
        [0, 1, 2].map(place).into()
    }

    /// The width of a site's control volume.
    pub fn extent(&self, site: Site, axis: usize) -> f64 {
        let width = |cell: [usize; 3]| self.axes[axis].widths[cell[axis]];
        if axis == site.field { self.cells_beside(site).map(width).iter().sum::<f64>() / 2.0 } else { width(site.cell) }
    }

    pub fn volume(&self, site: Site) -> f64 {
        (0..3).map(|axis| self.extent(site, axis)).product()
    }

    /// Where each unknown lies, counted in cells.
    pub fn index_positions(&self) -> Vec<DVec3> {
        let place = |site: &Site, axis: usize| {
            site.cell[axis] as f64 + if axis == site.field && !self.axes[axis].is_flat() { 0.5 } else { 0.0 }
        };
        self.sites[..self.unknowns].iter().map(|site| [0, 1, 2].map(|axis| place(site, axis)).into()).collect()
    }

    /// The slots and weights that give a field at a point: cubic, but linear beside the body.
    /// There are none for the pressure deep in the body.
    pub fn weights(&self, field: usize, point: DVec3) -> Vec<(usize, f64)> {
        let axes = [0, 1, 2].map(|axis| self.axes[axis].places(axis == field));
        let around = |width| stencil(axes, point, width).into_iter().map(|(cell, w)| (self.slot(field, cell), w));
        let cubic: Vec<(usize, f64)> = around(CUBIC).collect();
        if cubic.iter().all(|&(slot, _)| slot != SOLID) {
            return cubic;
        }
        let wet: Vec<(usize, f64)> = around(LINEAR).filter(|&(slot, _)| slot != SOLID).collect();
        let total = if field == PRESSURE { wet.iter().map(|(_, weight)| weight).sum() } else { 1.0 };
        wet.into_iter().map(|(slot, weight)| (slot, weight / total)).collect()
    }
}
