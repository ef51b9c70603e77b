//! The nearest velocity field that conserves mass, by multigrid.

use faer::c64;

use super::equations::Equations;
use super::grid::{Grid, SOLID, value};
use crate::error::Result;
use crate::monitor::Monitor;
use crate::numerics::laplacian::Laplacian;
use crate::numerics::solver::SolverControl;

pub(super) struct Projection {
    /// A cell counted from zero, one of its faces, and minus the divergence that a unit velocity there gives.
    terms: Vec<(u32, u32, c64)>,
    inverse_volumes: Vec<f64>,
    laplacian: Laplacian,
    cells: usize,
}

impl Projection {
    pub fn new(grid: &Grid, equations: &Equations, wavenumber: f64) -> Self {
        let open = equations.continuity(grid, wavenumber).filter(|&(_, face, _)| face != SOLID);
        let terms: Vec<_> = open.map(|(cell, face, c)| ((cell - grid.velocities) as u32, face as u32, c)).collect();
        let inverse_volumes: Vec<f64> = grid.sites[..grid.velocities].iter().map(|&s| grid.volume(s).recip()).collect();
        // A face joins the two cells that it bounds. One that bounds a single cell weighs on the diagonal.
        let mut unpaired = vec![None; grid.velocities];
        let mut edges = Vec::new();
        for &(cell, face, coefficient) in terms.iter().filter(|term| (term.1 as usize) < grid.velocities) {
            let cell = cell as usize;
            let weight = coefficient.norm_sqr() * inverse_volumes[face as usize];
            match unpaired[face as usize].take() {
                Some((other, _)) => edges.push((other, cell, weight)),
                None => unpaired[face as usize] = Some((cell, weight)),
            }
        }
        let cells = grid.unknowns - grid.velocities;
        let mut diagonal = vec![0.0; cells];
        unpaired.into_iter().flatten().for_each(|(cell, weight)| diagonal[cell] += weight);
        Self { terms, inverse_volumes, laplacian: Laplacian::on_graph(edges.iter().copied(), diagonal), cells }
    }

    /// Takes a gradient from the unknown velocities of a state, and returns its potential in each cell.
    pub fn apply(&self, state: &mut [c64], tolerance: f64, monitor: &dyn Monitor) -> Result<Vec<c64>> {
        let mut sources = [vec![0.0; self.cells], vec![0.0; self.cells]];
        for &(cell, face, coefficient) in &self.terms {
            let source = coefficient * value(state, face as usize);
            sources[0][cell as usize] += source.re;
            sources[1][cell as usize] += source.im;
        }
        let control = SolverControl { tolerance, ..SolverControl::default() };
        let [real, imaginary] = sources.map(|source| self.laplacian.solve(source, control, monitor));
        let potential: Vec<c64> = real?.0.into_iter().zip(imaginary?.0).map(|(re, im)| c64::new(re, im)).collect();
        for &(cell, face, coefficient) in &self.terms {
            if let Some(inverse_volume) = self.inverse_volumes.get(face as usize) {
                state[face as usize] -= coefficient.conj() * potential[cell as usize] * inverse_volume;
            }
        }
        Ok(potential)
    }
}
