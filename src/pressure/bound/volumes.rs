//! The fluid's part of a lattice as finite volumes, and the Poisson problem on them.

use glam::DVec3;

use super::lanczos::BASIS;
use crate::data::Lattice;
use crate::error::{Error, Result};
use crate::fluid::{FluidGrid, Regions};
use crate::geometry::Wall;
use crate::monitor::Monitor;
use crate::numerics::laplacian::Laplacian;
use crate::numerics::solver::SolverControl;
use crate::pressure::Faces;

const BYTES_PER_NODE: usize = 8 * (BASIS + 26);
const CONTROL: SolverControl = SolverControl { tolerance: 1e-7, max_iterations: 1000 };

/// Each node owns the box halfway to its neighbours. Lengths are in units of `length`.
pub(crate) struct FiniteVolumes {
    pub(super) length: f64,
    /// Zero outside the fluid.
    pub(super) volumes: Vec<f64>,
    /// Each free node's part of the Neumann boundary.
    pub(super) areas: Vec<f64>,
    /// With the parts beside fixed nodes, where an error has no effect.
    pub(super) neumann_area: f64,
    pub(super) is_fixed: Vec<bool>,
    regions: Vec<usize>,
    /// For each region, its volume if no node of it is fixed, and else zero.
    floating_volumes: Vec<f64>,
    laplacian: Laplacian,
}

impl FiniteVolumes {
    pub fn new(
        lattice: &Lattice,
        has_value: &[bool],
        wall: Option<&Wall>,
        dirichlet: Faces,
        monitor: &dyn Monitor,
    ) -> Result<Self> {
        monitor.check_memory((BYTES_PER_NODE * lattice.len()) as f64, "the error bound", "coarsen the grid")?;
        let cells = Boxes::new(lattice, has_value, wall);
        let is_fixed = dirichlet.nodes(lattice.dims(), &cells.is_fluid);
        if !dirichlet.is_empty() && !is_fixed.contains(&true) {
            return Err(Error::parameter(
                "no valid node lies on the faces that dirichlet names: choose others, or none",
            ));
        }
        let nodes = || 0..lattice.len();
        if !nodes().any(|node| cells.is_fluid[node] && !is_fixed[node]) {
            return Err(Error::input("no valid node has an unknown pressure: the grid needs valid neighbouring nodes"));
        }
        let volumes: Vec<f64> =
            nodes().map(|node| if cells.is_fluid[node] { cells.volume(node) } else { 0.0 }).collect();
        let mut areas: Vec<f64> = nodes().map(|node| cells.neumann_area(node, &is_fixed)).collect();
        let neumann_area = areas.iter().sum();
        nodes().filter(|&node| is_fixed[node]).for_each(|node| areas[node] = 0.0);
        let Regions { labels: regions, count } = Regions::of_grid(&cells.grid);
        let mut floating_volumes = vec![0.0; count];
        nodes().for_each(|node| floating_volumes[regions[node]] += volumes[node]);
        nodes().filter(|&node| is_fixed[node]).for_each(|node| floating_volumes[regions[node]] = 0.0);
        let laplacian = cells.laplacian(&is_fixed);
        Ok(Self { length: cells.length, volumes, areas, neumann_area, is_fixed, regions, floating_volumes, laplacian })
    }

    pub(super) fn volume(&self) -> f64 {
        self.volumes.iter().sum()
    }

    /// The share of the fluid that is connected to a given pressure.
    pub(super) fn anchored_share(&self) -> f64 {
        let anchored = (0..self.volumes.len()).filter(|&node| self.floating_volumes[self.regions[node]] == 0.0);
        anchored.fold(0.0, |sum, node| sum + self.volumes[node]) / self.volume()
    }

    /// The error that these sources cause, each integrated over its node's volume. Where no pressure is given, a
    /// uniform source balances them and the error has zero mean, as in a least-squares fit.
    pub(super) fn solve(&self, mut loads: Vec<f64>, monitor: &dyn Monitor) -> Result<Vec<f64>> {
        let imbalances = self.per_floating_volume(loads.iter().copied());
        for (node, load) in loads.iter_mut().enumerate() {
            *load = if self.is_fixed[node] { 0.0 } else { *load - imbalances[self.regions[node]] * self.volumes[node] };
        }
        let (mut error, convergence) = self.laplacian.solve(loads, CONTROL, monitor)?;
        if !convergence.is_converged {
            return Err(Error::solver("the Poisson solver did not converge on this domain, so there is no bound"));
        }
        let means = self.per_floating_volume(error.iter().zip(&self.volumes).map(|(error, volume)| error * volume));
        error.iter_mut().zip(&self.regions).for_each(|(error, &region)| *error -= means[region]);
        Ok(error)
    }

    fn per_floating_volume(&self, values: impl Iterator<Item = f64>) -> Vec<f64> {
        let mut sums = vec![0.0; self.floating_volumes.len()];
        values.zip(&self.regions).for_each(|(value, &region)| sums[region] += value);
        sums.iter()
            .zip(&self.floating_volumes)
            .map(|(sum, &volume)| if volume > 0.0 { sum / volume } else { 0.0 })
            .collect()
    }
}

/// The box of each node, in units of the lattice's longest side.
struct Boxes<'a> {
    lattice: &'a Lattice,
    grid: FluidGrid,
    length: f64,
    dimension: i32,
    /// A node with no neighbour does not count.
    is_fluid: Vec<bool>,
}

impl<'a> Boxes<'a> {
    fn new(lattice: &'a Lattice, has_value: &[bool], wall: Option<&Wall>) -> Self {
        let grid = FluidGrid::new(lattice, has_value, wall);
        Self {
            lattice,
            length: (lattice.point(lattice.len() - 1) - lattice.origin()).max_element(),
            dimension: lattice.active_axes().len() as i32,
            is_fluid: (0..lattice.len()).map(|node| grid.neighbours(node).next().is_some()).collect(),
            grid,
        }
    }

    fn volume(&self, node: usize) -> f64 {
        self.grid.volume(node) / self.length.powi(self.dimension)
    }

    fn face_area(&self, node: usize, axis: usize) -> f64 {
        self.volume(node) * self.length / self.grid.width(node, axis)
    }

    fn conductance(&self, node: usize, axis: usize, other: usize) -> f64 {
        self.face_area(node, axis) * self.length / (self.lattice.point(node) - self.lattice.point(other))[axis].abs()
    }

    /// The faces with no neighbour, as their axis, their side, and whether a hole lies behind rather than the grid's end.
    fn open_faces(&self, node: usize) -> impl Iterator<Item = (usize, usize, bool)> {
        let dims = self.lattice.dims();
        let indices = self.lattice.indices(node);
        let is_open = move |&(axis, side): &(usize, usize)| {
            self.is_fluid[node] && dims[axis] > 1 && self.grid.neighbour(node, axis, side).is_none()
        };
        let faces = (0..6).map(|face| (face / 2, face % 2)).filter(is_open);
        faces.map(move |(axis, side)| (axis, side, indices[axis] != side * (dims[axis] - 1)))
    }

    /// The face of a fixed node counts where it continues that of a free one.
    fn neumann_area(&self, node: usize, is_fixed: &[bool]) -> f64 {
        let is_neumann = |&(axis, side, _): &(usize, usize, bool)| {
            let continues = |(along, other)| along != axis && self.grid.neighbour(other, axis, side).is_none();
            !is_fixed[node] || self.grid.neighbours(node).filter(|&(_, other)| !is_fixed[other]).any(continues)
        };
        let area =
            |(axis, _, is_at_hole)| self.face_area(node, axis) * if is_at_hole { self.slant(node)[axis] } else { 1.0 };
        self.open_faces(node).filter(is_neumann).map(area).sum()
    }

    /// The sizes of the components of a hole's normal. They turn the area of a staircase into that of its slope.
    fn slant(&self, node: usize) -> DVec3 {
        let mut areas = DVec3::ZERO;
        for other in self.lattice.nodes_around(node, 2) {
            let at_holes = self.open_faces(other).filter(|&(_, _, is_at_hole)| is_at_hole);
            at_holes.for_each(|(axis, ..)| areas[axis] += self.face_area(other, axis));
        }
        areas.normalize()
    }

    /// Between the free nodes; an edge to a fixed one goes to the diagonal.
    fn laplacian(&self, is_fixed: &[bool]) -> Laplacian {
        let weight = |axis: usize, indices: [usize; 3]| {
            let node = self.lattice.node(indices);
            let next = self.grid.neighbour(node, axis, 1).filter(|&next| !is_fixed[node] && !is_fixed[next]);
            next.map_or(0.0, |next| self.conductance(node, axis, next))
        };
        let diagonal = |indices: [usize; 3]| {
            let node = self.lattice.node(indices);
            let anchors = self.grid.neighbours(node).filter(|&(_, other)| !is_fixed[node] && is_fixed[other]);
            anchors.fold(0.0, |sum, (axis, other)| sum + self.conductance(node, axis, other))
        };
        Laplacian::on_lattice(self.lattice.dims(), weight, diagonal)
    }
}
