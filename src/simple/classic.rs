//! The method of Pallas and Bouris (2022): SIMPLE on the measurement's grid, with its border held and its stresses as
//! sources.

use glam::DVec3;

use super::history::{History, Residuals, root_mean_square};
use super::measurement::component;
use super::nodes::Nodes;
use super::options::ClassicOptions;
use super::problem::Problem;
use super::solution::{Flow, Solution};
use super::stress::Stress;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::numerics::laplacian::Laplacian;
use crate::numerics::solver::SolverControl;

pub(super) const MAX_ITERATIONS: usize = 5000;
/// The pressure correction's matrix changes slowly, and only the rate of convergence depends on it.
const STEPS_PER_MATRIX: usize = 10;
/// Inviscid fluid at rest has no coefficients, so every node is relaxed as if it moved at least this fast.
const LEAST_SPEED: f64 = 0.05;
/// A wall is taken to be at least this share of a cell from a node, which bounds its friction.
const NEAREST_WALL: f64 = 0.05;
/// The next iteration mends what a pressure correction leaves.
const CORRECTION: SolverControl = SolverControl { tolerance: 0.1, max_iterations: 20 };

/// The face between two nodes, of which at least one is free.
struct Face {
    ends: [usize; 2],
    axis: usize,
    area: f64,
    length: f64,
    /// Whether both nodes are free. The flux through the others stays as measured.
    is_inner: bool,
    /// The volume that passes from the first node to the second.
    flux: f64,
    /// The flux that a unit difference of the pressure correction drives.
    conductance: f64,
}

/// `centre u = source + Σ coefficient u_neighbour`, at one node.
#[derive(Clone, Copy, Default)]
struct Balance {
    centre: f64,
    neighbours: [[f64; 2]; 3],
    source: DVec3,
}

struct Solver<'a> {
    nodes: &'a Nodes,
    viscosity: f64,
    options: ClassicOptions,
    is_free: Vec<bool>,
    free: Vec<usize>,
    volumes: Vec<f64>,
    faces: Vec<Face>,
    /// What does not change: the stresses, and the friction of walls.
    constant: Vec<Balance>,
    flow: Flow,
}

pub(super) fn solve(
    problem: &Problem,
    options: ClassicOptions,
    control: SolverControl,
    monitor: &dyn Monitor,
) -> Result<Solution> {
    let nodes = &problem.nodes;
    let stress = Stress::new(problem, None, monitor)?;
    let mut solver = Solver::new(problem, &stress, options)?;
    let mut history = History::new(control);
    // Residuals add up along a streamline, so they are judged over the domain's length.
    let lattice = nodes.grid.lattice();
    let length = (lattice.point(lattice.len() - 1) - lattice.origin()).max_element() / problem.units.length;
    let mut matrix = None;
    while !history.is_over() {
        let before = solver.flow.velocity.clone();
        let gradient = solver.gradient(&solver.flow.pressure);
        let (mobility, momentum) = solver.solve_momentum(&gradient);
        solver.interpolate_fluxes(&mobility, &gradient);
        if history.iterations().is_multiple_of(STEPS_PER_MATRIX) {
            matrix = None;
        }
        let matrix = matrix.get_or_insert_with(|| solver.correction_matrix(&mobility));
        let continuity = solver.correct(matrix, &mobility, monitor)?;
        let change =
            root_mean_square(solver.free.iter().map(|&node| solver.flow.velocity[node].distance(before[node])));
        history.record(Residuals { continuity, momentum, change }, length * continuity.max(momentum), true, monitor)?;
    }
    let Solver { mut flow, is_free, .. } = solver;
    flow.pressure
        .iter_mut()
        .zip(is_free)
        .filter(|(_, is_free)| !is_free)
        .for_each(|(pressure, _)| *pressure = f64::NAN);
    Ok(Solution { flow, stress, misfit: None, errors: Vec::new(), history })
}

/// The nodes that are solved for: all but the outermost, and the measured ones in the layers behind them.
fn free_nodes(problem: &Problem, held_layers: usize) -> Vec<bool> {
    let nodes = &problem.nodes;
    let outermost = (0..nodes.len()).map(|node| nodes.is_on_border(node)).collect();
    let is_held =
        nodes.grown(outermost, held_layers * problem.refinement as usize - 1, |node| problem.is_covered[node]);
    (0..nodes.len()).map(|node| !is_held[node] && nodes.neighbours(node).any(|other| !is_held[other])).collect()
}

fn faces(problem: &Problem, is_free: &[bool]) -> Vec<Face> {
    let nodes = &problem.nodes;
    let face = |(low, high, axis): (usize, usize, usize)| {
        let ends = [low, high];
        let area = nodes.volume(low) / nodes.width(low, axis);
        let [a, b] = ends.map(|node| problem.velocity[node][axis]);
        let speed = match ends.map(|node| problem.is_covered[node]) {
            [true, false] => a,
            [false, true] => b,
            _ => 0.5 * (a + b),
        };
        let length = nodes.distance(low, axis, 1);
        let is_inner = is_free[low] && is_free[high];
        Face { ends, axis, area, length, is_inner, flux: area * speed, conductance: 0.0 }
    };
    nodes.edges().filter(|&(low, high, _)| is_free[low] || is_free[high]).map(face).collect()
}

/// The force of the Reynolds stresses on a node's cell, and the friction of the walls around it.
fn constant_balance(problem: &Problem, stress: &Stress, node: usize) -> Balance {
    let nodes = &problem.nodes;
    let mut balance = Balance::default();
    for (axis, side) in nodes.axes.iter().flat_map(|&axis| [(axis, 0), (axis, 1)]) {
        let link = nodes.links[node][axis][side];
        let width = nodes.width(node, axis);
        let area = nodes.volume(node) / width;
        let traction = |node: usize| DVec3::from([0, 1, 2].map(|c| stress.fixed[node][component(axis, c)]));
        let on_face = match (link.node(), nodes.contact(link)) {
            (Some(other), _) => 0.5 * (traction(node) + traction(other)),
            (None, Some(wall)) if wall.is_no_slip => {
                let friction = problem.viscosity * area / nodes.distance(node, axis, side).max(NEAREST_WALL * width);
                balance.centre += friction;
                balance.source += friction * wall.velocity;
                DVec3::ZERO
            }
            _ => traction(node),
        };
        balance.source += on_face * if side == 0 { area } else { -area };
    }
    balance
}

impl<'a> Solver<'a> {
    fn new(problem: &'a Problem, stress: &Stress, options: ClassicOptions) -> Result<Self> {
        let nodes = &problem.nodes;
        let is_free = free_nodes(problem, options.held_layers);
        let free: Vec<usize> = (0..nodes.len()).filter(|&node| is_free[node]).collect();
        if free.is_empty() {
            return Err(Error::parameter("the held layers cover the whole field: lower held-layers"));
        }
        Ok(Self {
            nodes,
            viscosity: problem.viscosity,
            options,
            volumes: (0..nodes.len()).map(|node| nodes.volume(node)).collect(),
            faces: faces(problem, &is_free),
            constant: (0..nodes.len()).map(|node| constant_balance(problem, stress, node)).collect(),
            flow: Flow { velocity: problem.velocity.clone(), pressure: vec![0.0; nodes.len()] },
            is_free,
            free,
        })
    }

    /// Central differences between the faces, with no gradient normal to a wall or to the held layers.
    fn gradient(&self, pressure: &[f64]) -> Vec<DVec3> {
        let mut gradient = vec![DVec3::ZERO; pressure.len()];
        for &Face { ends, axis, area, .. } in self.faces.iter().filter(|face| face.is_inner) {
            let rise = 0.5 * area * (pressure[ends[1]] - pressure[ends[0]]);
            ends.iter().for_each(|&node| gradient[node][axis] += rise / self.volumes[node]);
        }
        gradient
    }

    /// The hybrid scheme: central differences below a cell Péclet number of 2, and upwind ones without viscosity above.
    fn balances(&self, gradient: &[DVec3]) -> Vec<Balance> {
        let mut balances = self.constant.clone();
        for face in &self.faces {
            let diffusion = self.viscosity * face.area / face.length;
            for (node, side, inflow) in [(face.ends[0], 1, -face.flux), (face.ends[1], 0, face.flux)] {
                let coefficient = inflow.max(diffusion + 0.5 * inflow).max(0.0);
                balances[node].neighbours[face.axis][side] = coefficient;
                balances[node].centre += coefficient;
            }
        }
        self.free.iter().for_each(|&node| balances[node].source -= self.volumes[node] * gradient[node]);
        balances
    }

    fn imbalance(&self, balance: &Balance, node: usize) -> DVec3 {
        let velocity = &self.flow.velocity;
        let links = self.nodes.links[node].as_flattened();
        let pulls = links.iter().zip(balance.neighbours.as_flattened());
        let pull: DVec3 = pulls.filter_map(|(link, &coefficient)| Some(coefficient * velocity[link.node()?])).sum();
        self.nodes.in_plane(balance.source + pull - balance.centre * velocity[node])
    }

    /// Relaxed sweeps forwards and backwards. Returns the velocity that a unit pressure gradient gives each node, and
    /// the residual before the sweeps.
    fn solve_momentum(&mut self, gradient: &[DVec3]) -> (Vec<f64>, f64) {
        let mut balances = self.balances(gradient);
        let mut mobility = vec![0.0; gradient.len()];
        let residual =
            root_mean_square(self.free.iter().map(|&n| self.imbalance(&balances[n], n).length() / self.volumes[n]));
        for &node in &self.free {
            let balance = &mut balances[node];
            let volume = self.volumes[node];
            let relaxed = balance.centre.max(LEAST_SPEED * volume) / self.options.velocity_relaxation;
            balance.source += (relaxed - balance.centre) * self.flow.velocity[node];
            balance.centre = relaxed;
            mobility[node] = volume / relaxed;
        }
        for &node in self.free.iter().chain(self.free.iter().rev()) {
            let change = self.imbalance(&balances[node], node) / balances[node].centre;
            self.flow.velocity[node] += change;
        }
        (mobility, residual)
    }

    /// Rhie and Chow's interpolation, which feels the pressure difference across the face itself.
    fn interpolate_fluxes(&mut self, mobility: &[f64], gradient: &[DVec3]) {
        let Flow { velocity, pressure } = &self.flow;
        for face in self.faces.iter_mut().filter(|face| face.is_inner) {
            let Face { ends: [a, b], axis, .. } = *face;
            let unfelt = (pressure[b] - pressure[a]) / face.length - 0.5 * (gradient[a] + gradient[b])[axis];
            face.flux = 0.5 * face.area * ((velocity[a] + velocity[b])[axis] - (mobility[a] + mobility[b]) * unfelt);
        }
    }

    fn correction_matrix(&mut self, mobility: &[f64]) -> Laplacian {
        for face in self.faces.iter_mut().filter(|face| face.is_inner) {
            face.conductance = 0.5 * (mobility[face.ends[0]] + mobility[face.ends[1]]) * face.area / face.length;
        }
        let edges =
            self.faces.iter().filter(|face| face.is_inner).map(|face| (face.ends[0], face.ends[1], face.conductance));
        Laplacian::on_graph(edges, vec![0.0; mobility.len()])
    }

    /// Corrects pressure, fluxes and velocity, and returns the residual of continuity before. What the held border lets
    /// in and not out cannot be corrected: it is spread evenly, and left out of the residual.
    fn correct(&mut self, matrix: &Laplacian, mobility: &[f64], monitor: &dyn Monitor) -> Result<f64> {
        let mut inflow = vec![0.0; mobility.len()];
        for face in &self.faces {
            inflow[face.ends[0]] -= face.flux;
            inflow[face.ends[1]] += face.flux;
        }
        inflow.iter_mut().zip(&self.is_free).filter(|(_, is_free)| !**is_free).for_each(|(inflow, _)| *inflow = 0.0);
        matrix.regions().remove_floating_means(&mut inflow);
        let residual = root_mean_square(self.free.iter().map(|&node| inflow[node] / self.volumes[node]));
        let (correction, _) = matrix.solve(inflow, CORRECTION, monitor)?;
        for face in self.faces.iter_mut().filter(|face| face.is_inner) {
            face.flux -= face.conductance * (correction[face.ends[1]] - correction[face.ends[0]]);
        }
        let gradient = self.gradient(&correction);
        for &node in &self.free {
            self.flow.velocity[node] -= mobility[node] * gradient[node];
            self.flow.pressure[node] += self.options.pressure_relaxation * correction[node];
        }
        Ok(residual)
    }
}
