//! The most probable flow, given the vectors, the stresses and the equations, each with its own uncertainty.
//!
//! The velocity u and the pressure p on the nodes minimise
//!
//! Σ (u − measured)² / σ² + Σ (momentum residual)² / σ_m² + Σ (∇·u − s)² / σ_c² + a weak penalty on second differences,
//!
//! with a wall's condition as one more such sum, and s the flow out of a plane. Gauss-Newton steps solve for all
//! unknowns together. σ_m and σ_c are estimated from the residuals during the first steps, as variance components, and
//! then held so that the iteration has a minimum to converge to.
//!
//! It takes about five steps of 50 to 100 conjugate gradient iterations each, however large the grid. Time and memory
//! are thus in proportion to the nodes, but for a sparse factor of a plane's gaps.

mod balances;
mod equations;
mod error_bar;
mod fit;
mod label;
mod linear;
mod preconditioner;
mod reach;
mod roughness;
mod rows;
mod runs;
mod solve;
mod sources;
mod subspace;
#[cfg(test)]
mod tests;
mod unknowns;
mod variances;
mod walls;
mod writer;

pub(super) use self::solve::{MAX_ITERATIONS, solve};
