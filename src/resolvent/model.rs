//! The equations made linear about a conditioned mean flow.
//!
//! A fluctuation Re(u exp(iβz − iωt)) about the mean U, under a forcing f, obeys
//!
//! ```text
//! −iω u + U·∇u + u·∇U + ∇p/ρ − ∇·[(ν + νₜ)(∇u + ∇uᵀ)] = f,    ∇·u = 0.
//! ```
//!
//! The model holds the steady part of this as one sparse matrix. Making it costs three real factorisations, for the
//! conditioning; each frequency then costs a complex one, of order N^1.5 for N cells in a plane and N² in a volume.

use faer::c64;
use glam::DVec3;
use rayon::prelude::*;

use super::boundary::{self, Boundary, End};
use super::cell_plan::CellPlan;
use super::conditioning::Target;
use super::equations::{Absorption, Entry, Equations, Linearisation};
use super::grid::{Grid, PRESSURE, Site, value};
use super::measured::{MeanFlow, Measured};
use crate::data::{Dataset, Fluid, Lattice};
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numerics::sparse_lu::{Dissection, SparseLu, SparseMatrix};
use crate::text::{brief, percent};

/// The most cells that a plane gets unless the user asks for more.
const PLANE_CELLS: f64 = 80_000.0;
/// What the grid and the equations take for each cell, in bytes.
const BYTES_A_CELL: f64 = 5000.0;
/// A change to the mean flow of this share of its speed is more than noise.
const LARGE_CHANGE: f64 = 0.03;
/// Central differences are not to be trusted where speed times cell width over viscosity is above this.
const CELL_REYNOLDS: f64 = 60.0;
/// The fewest unknown velocities within the data: the most modes that may be asked for, twice over.
const FEWEST_VELOCITIES: usize = 16;
/// The layers of cells around the body that a fit of the pressure to its wall may reach.
const LAYERS_AT_BODY: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Solver {
    Automatic,
    Matrix,
    TimeStepping,
}

#[derive(Clone, Debug)]
pub(crate) struct Options {
    pub fluid: Fluid,
    pub boundaries: [[Boundary; 2]; 3],
    /// Multiplies the number of cells along each axis.
    pub refinement: Option<f64>,
    /// Normal to a plane.
    pub wavenumber: f64,
    pub solver: Solver,
}

pub(super) struct Model {
    pub data: Measured,
    pub plan: CellPlan,
    pub grid: Grid,
    pub equations: Equations,
    pub options: Options,
    pub mean: Vec<f64>,
    /// The steady part of the operator.
    pub operator: SparseMatrix<c64>,
    /// The order of elimination, unless the solver is time-stepping.
    pub dissection: Option<Dissection>,
    pub volumes: Vec<f64>,
    /// The root of each velocity's weight in the energy norm, which covers the data's window alone.
    pub weights: Vec<f64>,
    refinement: f64,
    change: f64,
}

impl Model {
    pub fn new(flow: &MeanFlow, options: &Options, monitor: &dyn Monitor) -> Result<Self> {
        let data = Measured::new(flow, monitor)?;
        let (plan, refinement) = plan_cells(&data, options, monitor)?;
        let grid = Grid::new(&plan, &data, has_span(&data, options));
        let weights = energy_weights(&grid, &data)?;
        let equations = viscous_equations(&grid, &data, options.fluid)?;
        let linearise = |mean: &[f64]| linearised(&grid, &plan, &equations, mean, options.wavenumber);

        let target = Target::new(&grid, &plan, &data);
        let dissection = order_if_it_fits(&grid, &plan, options.solver, &|| linearise(&target.values), monitor)?;
        let mean = match &dissection {
            Some(dissection) => target.assimilated(&equations, dissection, monitor)?,
            None => target.projected(&equations, monitor)?,
        };

        let model = Self {
            operator: linearise(&mean),
            change: target.distance_to(&mean) / data.speed,
            dissection: dissection.filter(|_| options.solver != Solver::TimeStepping),
            volumes: grid.sites[..grid.velocities].iter().map(|&site| grid.volume(site)).collect(),
            options: options.clone(),
            data,
            plan,
            grid,
            equations,
            mean,
            weights,
            refinement,
        };
        model.introduce(monitor);
        Ok(model)
    }

    fn introduce(&self, monitor: &dyn Monitor) {
        let unknowns = self.grid.unknowns;
        let change = percent(self.change);
        monitor.note(&format!("{unknowns} unknowns, by the {} solver; {}", self.solver(), self.boundaries()));
        if self.data.wall.is_none() && self.data.is_solid.contains(&true) {
            monitor.note(
                "there is no wall, so large gaps in the mean flow are taken for solid: give wall if one is a shadow",
            );
        }
        if self.change > LARGE_CHANGE {
            monitor.warn(&format!(
                "the mean flow had to change by {change} of its speed to conserve mass and meet the boundaries: \
                 check the wall and the boundaries, and that a planar flow does not leave its plane"
            ));
        }
    }

    fn solver(&self) -> &'static str {
        if self.dissection.is_some() { "matrix" } else { "time-stepping" }
    }

    fn boundaries(&self) -> String {
        boundary::describe(&self.plan.ends, &self.data.lattice.active_axes())
    }

    /// Leaves what was chosen in a result's field data.
    pub fn record(&self, data: &mut Dataset) {
        self.options.fluid.record(data);
        data.set_text("solver", self.solver());
        data.set_text("boundaries", self.boundaries());
        data.set_number("unknowns", self.grid.unknowns as f64);
        data.set_number("refinement", self.refinement);
        data.set_number("mean_change", self.change);
    }

    /// The conditioned mean's velocities.
    pub fn mean_state(&self) -> Vec<c64> {
        self.mean.iter().map(c64::from).collect()
    }

    /// About the memory that the model takes with some factorisations, if its solver has them.
    pub fn bytes(&self, factorisations: usize) -> f64 {
        let each = self.dissection.as_ref().map_or(0.0, Dissection::bytes::<c64>);
        BYTES_A_CELL * self.plan.cell_count() + factorisations as f64 * each
    }

    /// The centres of the cells around the body.
    pub fn cells_near_body(&self) -> Result<Lattice> {
        let [low, high] = self.data.body_bounds().unwrap_or(self.data.bounds());
        Lattice::new([0, 1, 2].map(|axis| {
            let centres = &self.grid.axes[axis].centres;
            let [first, end] = [low[axis], high[axis]].map(|side| centres.partition_point(|&x| x < side));
            centres[first.saturating_sub(LAYERS_AT_BODY)..centres.len().min(end + LAYERS_AT_BODY)].to_vec()
        }))
    }

    /// The operator for fluctuations that go as exp(-iωt).
    pub fn entries_at(&self, frequency: f64) -> impl Iterator<Item = Entry> {
        let inertia = self.volumes.iter().enumerate().map(move |(row, v)| (row, row, c64::new(0.0, -frequency * v)));
        let anchors = if self.options.wavenumber == 0.0 { self.equations.anchors(&self.grid) } else { Vec::new() };
        self.operator.entries().chain(inertia).chain(anchors)
    }

    pub fn factor(&self, dissection: &Dissection, frequency: f64, monitor: &dyn Monitor) -> Result<SparseLu<c64>> {
        let matrix = SparseMatrix::new(self.grid.unknowns, self.entries_at(frequency));
        SparseLu::new(dissection, &matrix, monitor)
            .map_err(|error| error.within(format!("at the angular frequency {}", brief(frequency))))
    }

    /// A state's velocities, scaled so that their plain norm is the energy norm.
    pub fn weighted(&self, state: &[c64]) -> Vec<c64> {
        state.iter().zip(&self.weights).map(|(value, weight)| value * weight).collect()
    }

    /// The right-hand side for a forcing that is scaled as [`Self::weighted`] scales.
    pub fn right_side(&self, forcing: &[c64]) -> Vec<c64> {
        let mut side = self.weighted(forcing);
        side.resize(self.grid.unknowns, c64::ZERO);
        side
    }

    /// Warns if the cells are too wide for the viscosity where a mode has its energy.
    pub fn check_resolution(&self, mode: &[c64], monitor: &dyn Monitor) {
        let active = self.data.lattice.active_axes();
        let reynolds = |row: usize| {
            let widths = active.iter().map(|&axis| self.grid.extent(self.grid.sites[row], axis));
            self.data.speed * widths.fold(f64::INFINITY, f64::min) / self.equations.viscosity(row)
        };
        let energies: Vec<f64> = self.weighted(mode).iter().map(c64::norm_sqr).collect();
        let coarse: f64 =
            (0..energies.len()).filter(|&row| reynolds(row) > CELL_REYNOLDS).map(|row| energies[row]).sum();
        if coarse > 0.5 * energies.iter().sum::<f64>() {
            monitor.warn(&format!(
                "the cells' Reynolds number is above {CELL_REYNOLDS} where the mode lies, so it may be an artefact of \
                 the grid: raise refinement, or give a turbulent flow an eddy viscosity"
            ));
        }
    }

    /// The slots and weights that give a field at a point. Beside a wall, velocity goes as the distance from it.
    pub fn interpolation(&self, field: usize, point: DVec3) -> Vec<(usize, f64)> {
        let mut weights = self.grid.weights(field, point);
        let is_cut = weights.iter().map(|(_, weight)| weight).sum::<f64>() < 1.0 - 1e-6;
        if let Some(wall) = self.data.wall.as_ref().filter(|_| is_cut) {
            let height = |place: DVec3| wall.nearest(place).distance.max(0.0);
            let blended: f64 =
                weights.iter().map(|&(slot, w)| w * height(self.grid.position(self.grid.sites[slot]))).sum();
            let factor = (height(point) / blended).min(1.0);
            weights.iter_mut().for_each(|(_, weight)| *weight *= factor);
        }
        weights
    }

    /// A state's velocity, or its pressure in the fluid's units, at a point.
    pub fn sample(&self, state: &[c64], field: usize, point: DVec3) -> c64 {
        let weights = self.interpolation(field, point);
        let sum: c64 = weights.iter().map(|&(slot, weight)| weight * value(state, slot)).sum();
        match field {
            PRESSURE if weights.is_empty() => NO_VALUE,
            PRESSURE => sum * self.equations.speed * self.options.fluid.density,
            _ => sum,
        }
    }

    /// A state's velocity and pressure at each node of a lattice. A closed domain's pressure has zero mean.
    pub fn on_lattice(&self, state: &[c64], lattice: &Lattice) -> Vec<[c64; 4]> {
        let at_node = |node: usize| {
            let point = lattice.point(node);
            if self.data.excess(point) != DVec3::ZERO || self.data.is_in_body(point, -self.grid.margin) {
                return [NO_VALUE; 4];
            }
            let is_solved = |field: usize| field == PRESSURE || self.grid.components.contains(&field);
            [0, 1, 2, PRESSURE].map(|field| if is_solved(field) { self.sample(state, field, point) } else { c64::ZERO })
        };
        let mut values: Vec<[c64; 4]> = (0..lattice.len()).into_par_iter().map(at_node).collect();
        if self.options.wavenumber == 0.0 && !self.plan.ends.as_flattened().contains(&End::Outflow) {
            let known = || values.iter().map(|node| node[PRESSURE]).filter(|pressure| pressure.is_finite());
            let level = known().sum::<c64>() / known().count() as f64;
            values.iter_mut().for_each(|node| node[PRESSURE] -= level);
        }
        values
    }
}

const NO_VALUE: c64 = c64::new(f64::NAN, f64::NAN);

/// Whether the velocity normal to a plane is solved for.
fn has_span(data: &Measured, options: &Options) -> bool {
    let leaves_plane = |axis: usize| data.lattice.dims()[axis] == 1 && data.velocity.iter().any(|u| u[axis] != 0.0);
    options.wavenumber != 0.0 || (0..3).any(leaves_plane)
}

fn energy_weights(grid: &Grid, data: &Measured) -> Result<Vec<f64>> {
    let weight = |&site: &Site| f64::from(data.excess(grid.position(site)) == DVec3::ZERO) * grid.volume(site).sqrt();
    let weights: Vec<f64> = grid.sites[..grid.velocities].iter().map(weight).collect();
    if weights.iter().filter(|&&weight| weight > 0.0).count() < FEWEST_VELOCITIES {
        return Err(Error::input("too few cells lie in the fluid: check the wall, or raise refinement"));
    }
    Ok(weights)
}

fn viscous_equations(grid: &Grid, data: &Measured, fluid: Fluid) -> Result<Equations> {
    let equations = Equations::new(grid, data, fluid.kinematic_viscosity());
    if (0..grid.velocities).all(|row| equations.viscosity(row) == 0.0) {
        return Err(Error::parameter("resolvent modes need a viscosity: raise viscosity or eddy-viscosity above 0"));
    }
    Ok(equations)
}

/// The steady operator about a mean flow, with the sponge and the upwinding outside the core.
fn linearised(grid: &Grid, plan: &CellPlan, equations: &Equations, mean: &[f64], wavenumber: f64) -> SparseMatrix<c64> {
    let places = grid.sites[..grid.velocities].iter().map(|&site| grid.position(site));
    let absorption: Vec<Absorption> =
        places.map(|at| Absorption { damping: plan.damping(at), upwinding: plan.upwinding(at) }).collect();
    let about = Linearisation { mean, is_complete: true, wavenumber, absorption: &absorption };
    SparseMatrix::new(grid.unknowns, equations.entries(grid, &about).filter(|entry| entry.1 < grid.unknowns))
}

/// The cells, and the refinement that it was made with.
fn plan_cells(data: &Measured, options: &Options, monitor: &dyn Monitor) -> Result<(CellPlan, f64)> {
    let is_planar = data.lattice.active_axes().len() == 2;
    if !is_planar && options.wavenumber != 0.0 {
        return Err(Error::parameter("a spanwise wavenumber needs a planar mean flow: leave it out for a volume"));
    }
    let ends = boundary::choose(data, options.boundaries);
    let automatic =
        || if is_planar { (PLANE_CELLS / CellPlan::new(data, ends, 1.0).cell_count()).sqrt().min(1.0) } else { 1.0 };
    let refinement = options.refinement.unwrap_or_else(automatic);
    if refinement < 1.0 && options.refinement.is_none() {
        monitor.note(&format!("the cells are coarser than the data's: refinement is {}", brief(refinement)));
    }
    let plan = CellPlan::new(data, ends, refinement);
    monitor.check_memory(BYTES_A_CELL * plan.cell_count(), "the grid of the linear equations", "lower refinement")?;
    Ok((plan, refinement))
}

/// The order of elimination, if a factorisation fits in memory. It is an error if it must and does not.
fn order_if_it_fits(
    grid: &Grid,
    plan: &CellPlan,
    solver: Solver,
    pattern: &dyn Fn() -> SparseMatrix<c64>,
    monitor: &dyn Monitor,
) -> Result<Option<Dissection>> {
    // The first separator alone rules out a large volume, which spares the work of ordering it.
    let longest = plan.faces.iter().map(Vec::len).max().unwrap_or(1) as f64;
    let separator = grid.components.len() as f64 * plan.cell_count() / longest;
    let mut bytes = BYTES_A_CELL * plan.cell_count() + 4.0 * separator.powi(2) * size_of::<c64>() as f64;
    let dissection = (bytes <= monitor.memory_limit()).then(|| Dissection::new(&pattern(), &grid.index_positions()));
    if let Some(dissection) = &dissection {
        bytes = BYTES_A_CELL * plan.cell_count() + dissection.bytes::<c64>();
    }
    if solver == Solver::Matrix {
        monitor.check_memory(bytes, "the matrix solver", "lower refinement, or choose the time-stepping solver")?;
    }
    Ok(dissection.filter(|_| bytes <= monitor.memory_limit()))
}
