//! The Navier–Stokes equations over each control volume of the grid, to second order.
//!
//! A viscous link that meets the wall is shortened to end on it (Gibou et al., 2002), which is all the body needs.

use faer::c64;
use glam::DVec3;
use rayon::prelude::*;

use super::grid::{Grid, PRESSURE, SOLID, Site, value};
use super::measured::Measured;
use crate::fluid::Regions;
use crate::numerics::sparse_lu::Scalar;

/// The halvings that find where a link meets the body: to 1/4096 of its length.
const BISECTIONS: usize = 12;
/// How far the body is grown and shrunk to tell a link that runs along its face, as a share of the grid's margin.
const GRAZING: f64 = 1e-3;

/// A row, a column and a coefficient.
pub(super) type Entry = (usize, usize, c64);

/// A value between those of two slots.
#[derive(Clone, Copy)]
pub(super) struct Blend {
    slots: [u32; 2],
    /// That of the second slot.
    share: f64,
}

impl Blend {
    fn new(slots: [usize; 2], share: f64) -> Self {
        Self { slots: slots.map(|slot| slot as u32), share }
    }

    pub fn terms(self) -> [(usize, f64); 2] {
        [(self.slots[0] as usize, 1.0 - self.share), (self.slots[1] as usize, self.share)]
    }

    pub fn of<T: Scalar>(self, state: &[T]) -> T {
        let [a, b] = self.terms().map(|(slot, weight)| value(state, slot) * T::from(weight));
        a + b
    }
}

/// One side of a velocity's control volume, through which `carrier` takes the momentum `carried`.
#[derive(Clone, Copy)]
pub(super) struct Flux {
    pub carrier: Blend,
    /// From the velocity itself to its neighbour.
    pub carried: Blend,
    /// Negative on the low side.
    pub area: f64,
    /// The distance to the neighbour, or to the wall before it.
    gap: f64,
    meets_wall: bool,
    axis: u8,
}

pub(super) struct Equations {
    /// As many for each unknown velocity as its control volume has sides.
    fluxes: Vec<Flux>,
    sides: usize,
    /// At each unknown velocity.
    eddy_viscosity: Vec<f64>,
    viscosity: f64,
    /// Pressure is held over density and this speed, so that all coefficients have one dimension.
    pub speed: f64,
}

/// The flow about which the equations are made linear, and what is added to them.
pub(super) struct Linearisation<'a> {
    pub mean: &'a [f64],
    /// Whether a disturbance carries the mean's momentum, besides being carried by the mean.
    pub is_complete: bool,
    /// Normal to a plane.
    pub wavenumber: f64,
    /// At each unknown velocity.
    pub absorption: &'a [Absorption],
}

/// What is added to one velocity's equation, to take up disturbances.
#[derive(Clone, Copy)]
pub(super) struct Absorption {
    /// A rate.
    pub damping: f64,
    /// The share of upwind viscosity.
    pub upwinding: f64,
}

impl Equations {
    pub fn new(grid: &Grid, data: &Measured, viscosity: f64) -> Self {
        let active = data.lattice.active_axes();
        let sides: Vec<(usize, usize)> = active.iter().flat_map(|&axis| [(axis, 0), (axis, 1)]).collect();
        let rows = || (0..grid.velocities).into_par_iter();
        let around = |row| sides.iter().map(move |&(axis, side)| flux(grid, data, row, axis, side));
        let eddy_viscosity = rows().map(|row| data.eddy_viscosity_at(grid.position(grid.sites[row]))).collect();
        let fluxes = rows().flat_map_iter(around).collect();
        Self { fluxes, sides: sides.len(), eddy_viscosity, viscosity, speed: data.speed }
    }

    pub fn fluxes(&self, row: usize) -> &[Flux] {
        &self.fluxes[row * self.sides..][..self.sides]
    }

    /// For each viscous link from a velocity to the wall: the way there, and the force of a unit velocity.
    pub fn wall_links(&self, row: usize) -> impl Iterator<Item = (DVec3, f64)> {
        self.fluxes(row).iter().filter(|flux| flux.meets_wall).map(move |flux| {
            let way = DVec3::AXES[usize::from(flux.axis)] * flux.gap.copysign(flux.area);
            (way, self.viscosity(row) * flux.area.abs() / flux.gap)
        })
    }

    /// Molecular and eddy viscosity together.
    pub fn viscosity(&self, row: usize) -> f64 {
        self.viscosity + self.eddy_viscosity[row]
    }

    /// The steady equations. Columns past the unknowns are those of boundary values.
    pub fn entries<'a>(&'a self, grid: &'a Grid, about: &'a Linearisation) -> impl Iterator<Item = Entry> + 'a {
        let momentum = (0..grid.velocities).flat_map(move |row| {
            let mut terms = Vec::with_capacity(48);
            self.fluxes(row).iter().for_each(|flux| self.add_side(grid, about, row, flux, &mut terms));
            self.add_span_and_damping(grid, about, row, &mut terms);
            terms.into_iter().map(move |(column, coefficient)| (row, column, coefficient))
        });
        let pressure = self
            .continuity(grid, about.wavenumber)
            .flat_map(|(cell, face, coefficient)| [(cell, face, coefficient), (face, cell, coefficient.conj())]);
        momentum.chain(pressure).filter(|&(row, column, _)| row < grid.unknowns && column != SOLID)
    }

    /// Minus the divergence. Its adjoint is the pressure gradient.
    pub fn continuity<'a>(&'a self, grid: &'a Grid, wavenumber: f64) -> impl Iterator<Item = Entry> + 'a {
        (grid.velocities..grid.unknowns).flat_map(move |cell| {
            grid.faces_of(grid.sites[cell].cell).map(move |(face, axis, area)| {
                let derivative = if grid.axes[axis].is_flat() { c64::new(0.0, wavenumber) } else { c64::ONE };
                (cell, face, -self.speed * area * derivative)
            })
        })
    }

    fn add_side(&self, grid: &Grid, about: &Linearisation, row: usize, flux: &Flux, terms: &mut Vec<(usize, c64)>) {
        let site = grid.sites[row];
        let neighbour = flux.carried.slots[1] as usize;
        let mut add =
            |blend: Blend, factor: f64| terms.extend(blend.terms().map(|(slot, w)| (slot, (w * factor).into())));
        let speed = flux.carrier.of(about.mean);
        add(flux.carried, flux.area * speed);
        if about.is_complete {
            add(flux.carrier, flux.area * flux.carried.of(about.mean));
        }
        if neighbour == row {
            return;
        }
        let rise = self.eddy_viscosity.get(neighbour).map_or(0.0, |other| other - self.eddy_viscosity[row]);
        let rise = rise * flux.carried.share;
        let viscosity = self.viscosity(row) + rise;
        let upwind = about.absorption[row].upwinding * (0.5 * speed.abs() * flux.gap - viscosity).max(0.0);
        let conductance = c64::from((viscosity + upwind) * flux.area.abs() / flux.gap);
        terms.extend([(row, conductance), (if flux.meets_wall { SOLID } else { neighbour }, -conductance)]);
        // Of the stress's transposed half, continuity leaves only the part from the gradient of viscosity.
        let [from, to] = flux.carrier.slots.map(|slot| slot as usize);
        let factor = c64::from(rise * flux.area);
        if grid.axes[site.field].is_flat() {
            terms.push((from, -factor * c64::new(0.0, about.wavenumber)));
        } else {
            let is_along = usize::from(flux.axis) == site.field;
            let distance = if is_along { flux.gap.copysign(flux.area) } else { grid.extent(site, site.field) };
            terms.extend([(to, -factor / distance), (from, factor / distance)]);
        }
    }

    fn add_span_and_damping(&self, grid: &Grid, about: &Linearisation, row: usize, terms: &mut Vec<(usize, c64)>) {
        let site = grid.sites[row];
        let volume = grid.volume(grid.sites[row]);
        let damping = about.absorption[row].damping + self.viscosity(row) * about.wavenumber.powi(2);
        terms.push((row, (damping * volume).into()));
        if let Some(&span) = grid.components.iter().find(|&&axis| grid.axes[axis].is_flat()) {
            let carrier = carrier(grid, site, span, 1);
            let factor = c64::new(0.0, about.wavenumber * volume);
            terms.push((row, factor * carrier.of(about.mean)));
            terms.extend(carrier.terms().map(|(slot, weight)| (slot, factor * weight * about.mean[row])));
        }
    }

    /// Entries that fix the pressure at one cell of each region that has no outflow, where nothing else does.
    pub fn anchors(&self, grid: &Grid) -> Vec<Entry> {
        // Group 0 is the outside.
        let group = |slot: usize| if slot < grid.unknowns { 1 + slot - grid.velocities } else { 0 };
        let link = |&site: &Site| grid.cells_beside(site).map(|cell| group(grid.slot(PRESSURE, cell))).into();
        let regions =
            Regions::linking(1 + grid.unknowns - grid.velocities, grid.sites[..grid.velocities].iter().map(link));
        let mut is_fixed = vec![false; regions.count];
        is_fixed[regions.labels[0]] = true;
        let is_first = |&cell: &usize| !std::mem::replace(&mut is_fixed[regions.labels[group(cell)]], true);
        let anchor = |cell: usize| {
            let areas = grid.faces_of(grid.sites[cell].cell).filter(|&(_, axis, _)| !grid.axes[axis].is_flat());
            (cell, cell, c64::from(self.speed * areas.map(|(_, _, area)| area.abs()).sum::<f64>()))
        };
        (grid.velocities..grid.unknowns).filter(is_first).map(anchor).collect()
    }
}

/// The velocity through one side of a control volume. Shares go by area, so that it conserves mass if the cells do.
fn carrier(grid: &Grid, site: Site, axis: usize, side: usize) -> Blend {
    if axis == site.field {
        return Blend::new([site.cell, grid.step(site.cell, axis, side)].map(|cell| grid.slot(axis, cell)), 0.5);
    }
    let cells = grid.cells_beside(site);
    let [low, high] = cells.map(|cell| grid.axes[site.field].widths[cell[site.field]]);
    let slots = cells.map(|cell| grid.slot(axis, if side == 0 { grid.step(cell, axis, 0) } else { cell }));
    Blend::new(slots, high / (low + high))
}

fn flux(grid: &Grid, data: &Measured, row: usize, axis: usize, side: usize) -> Flux {
    let site = grid.sites[row];
    let next = Site { cell: grid.step(site.cell, axis, side), ..site };
    let here = grid.position(site);
    let there = grid.position(next);
    let neighbour = grid.slot(site.field, next.cell);
    let distance = (there - here)[axis].abs();
    let extent = grid.extent(site, axis);
    let share = if axis == site.field { 0.5 } else { 0.5 * extent / distance };
    let cut = match neighbour {
        SOLID => Some(wall_share(data, here, there, grid.margin)),
        _ if neighbour == row => None,
        _ => data.thin_wall(here, there),
    };
    Flux {
        carrier: carrier(grid, site, axis, side),
        carried: Blend::new([row, neighbour], share),
        area: (2.0 * side as f64 - 1.0) * grid.volume(site) / extent,
        gap: (cut.unwrap_or(1.0) * distance).max(grid.margin),
        meets_wall: cut.is_some(),
        axis: axis as u8,
    }
}

/// The share of the way from a point of the fluid at which the body begins. A link that runs along a face of the
/// body, from just past its corner, is half on each side of that face, and so takes the mean of their conductances.
fn wall_share(data: &Measured, from: DVec3, to: DVec3, margin: f64) -> f64 {
    let [outer, inner] =
        [GRAZING, -GRAZING].map(|side| bisect(&|point| data.is_in_body(point, side * margin), from, to));
    2.0 / (outer.recip() + inner.recip())
}

fn bisect(is_dry: &dyn Fn(DVec3) -> bool, from: DVec3, to: DVec3) -> f64 {
    let mut wet = 0.0;
    let mut dry = 1.0;
    for _ in 0..BISECTIONS {
        let middle = 0.5 * (wet + dry);
        *if is_dry(from.lerp(to, middle)) { &mut dry } else { &mut wet } = middle;
    }
    dry
}
