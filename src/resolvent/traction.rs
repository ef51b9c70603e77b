//! The loads of a fluctuation: the momentum that the discrete equations pass to the body.
//!
//! Near a wall that cuts the cells, and at corners above all, this sum is more accurate than a fit to the pressure.

use faer::c64;
use glam::DVec3;

use super::grid::SOLID;
use super::model::Model;

/// A complex force, and then its moment.
#[derive(Clone, Copy, Default)]
pub(super) struct Load(pub [[c64; 3]; 2]);

impl Load {
    /// Its real value at a phasor.
    pub fn at(self, phasor: c64) -> [DVec3; 2] {
        self.0.map(|vector| vector.map(|value| (value * phasor).re).into())
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Traction {
    pub pressure: Load,
    pub viscous: Load,
}

pub(super) fn traction(model: &Model, state: &[c64], centre: DVec3) -> Traction {
    let Model { grid, equations, .. } = model;
    let add = |Load([force, moment]): &mut Load, place: DVec3, axis: usize, push: c64| {
        if model.data.excess(place) == DVec3::ZERO {
            let push = push * model.options.fluid.density;
            let lever = (place - centre).cross(DVec3::AXES[axis]);
            force[axis] += push;
            (0..3).for_each(|about| moment[about] += push * lever[about]);
        }
    };
    let mut sums = Traction::default();
    for cell in grid.velocities..grid.unknowns {
        let site = grid.sites[cell];
        for (_, axis, area) in
            grid.faces_of(site.cell).filter(|&(face, axis, _)| face == SOLID && !grid.axes[axis].is_flat())
        {
            add(&mut sums.pressure, grid.position(site), axis, area * equations.speed * state[cell]);
        }
    }
    for (row, &site) in grid.sites[..grid.velocities].iter().enumerate() {
        for (offset, conductance) in equations.wall_links(row) {
            add(&mut sums.viscous, grid.position(site) + offset, site.field, conductance * state[row]);
        }
    }
    sums
}
