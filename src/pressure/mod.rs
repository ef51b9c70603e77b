//! Pressure as the weighted least-squares fit of its differences along a mesh's edges to the momentum equation.
//!
//! The measured flow gives a gradient at each node, `g = ρ (f - a) + μ ∇²u`. It has errors, so it is no exact gradient,
//! and the pressure is the field that comes nearest to it:
//!
//! ```text
//! minimise  Σ over edges  w (p₂ - p₁ - ∫ g·dl)²
//! ```
//!
//! This is the Poisson equation `∇·(w ∇p) = ∇·(w g)` with its flux condition on every boundary, so it needs no boundary
//! values. An edge's weight `w` is the inverse of its expected squared error, which keeps a bad patch's error local.
//!
//! A solve costs O(n log n) by transforms on a whole box with even weights, and else O(n) by multigrid. Finding the
//! weights takes a few rough solves more. `frame.rs` has the steps.

mod advice;
pub(crate) mod bound;
mod boundary;
mod domain;
mod error_bar;
mod faces;
mod fit;
mod frame;
mod further;
mod gas;
mod integration;
mod measured;
mod momentum;
mod options;
pub(crate) mod reference;
mod refine;
mod reuse;
mod series;
mod shocks;
mod time;
mod uncertainty;
mod wall;
mod weights;

pub(crate) use faces::Faces;
pub(crate) use frame::solve;
pub(crate) use options::{ArrayNames, Dirichlet, Options, Source, TimeOptions, Uncertainty, Values};
pub(crate) use series::{Inputs, SeriesSolver};
