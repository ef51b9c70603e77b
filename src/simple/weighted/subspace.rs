//! The normal equations solved exactly within a subspace, by a sparse Cholesky factor.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::perm::PermRef;
use faer::sparse::linalg::cholesky::{LltRef, SymbolicCholesky, SymmetricOrdering, factorize_symbolic_cholesky};
use faer::sparse::{SparseColMatRef, SymbolicSparseColMat};
use faer::{Conj, MatMut, Par, Side};
use glam::DVec3;

use super::rows::{OUTSIDE, Rows};
use crate::error::{Error, Result};
use crate::numerics::sparse_lu::Dissection;

/// Shares of itself added to the diagonal, tried in turn until rounding leaves every pivot positive.
const DAMPINGS: [f64; 3] = [1e-12, 1e-9, 1e-6];

/// The steps in which the unknowns of one number move together, and those without a number stay.
pub(super) struct Subspace {
    /// Each unknown's number, or `OUTSIDE`.
    numbers: Vec<u32>,
    /// The ranges of unknowns that share one, each with it.
    members: Vec<(Range<usize>, usize)>,
    /// Of the lower triangle.
    pattern: SymbolicSparseColMat<usize>,
    symbolic: SymbolicCholesky<usize>,
    /// Made in double precision, and then narrowed in place, since a solve waits for memory.
    factor: Vec<f64>,
}

impl Subspace {
    /// About the memory that all the unknowns of this many nodes of a plane take, in bytes. Measured.
    pub fn bytes(nodes: f64) -> f64 {
        600.0 * nodes * nodes.max(1.0).log2()
    }

    /// Prepares for every matrix with the pattern of these rows. `places` says where each number lies.
    pub fn new(rows: &Rows, numbers: Vec<u32>, places: &[DVec3]) -> Result<Self> {
        let count = places.len();
        let neighbours = neighbours(rows, &numbers, count);
        let dissection = Dissection::of_graph(&neighbours, places);
        let mut ranks = vec![0; count];
        dissection.order().iter().enumerate().for_each(|(rank, &number)| ranks[number] = rank);
        let mut starts = vec![0];
        let mut below = Vec::new();
        for (number, others) in neighbours.into_iter().enumerate() {
            below.push(number);
            below.extend(others.into_iter().map(|other| other as usize).filter(|&other| other > number));
            starts.push(below.len());
        }
        let pattern = SymbolicSparseColMat::new_checked(count, count, starts, None, below);
        let order = SymmetricOrdering::Custom(PermRef::new_checked(dissection.order(), &ranks, count));
        let symbolic = factorize_symbolic_cholesky(pattern.as_ref(), Side::Lower, order, Default::default())
            .map_err(|_| Error::solver("the equations do not fit in memory: lower refinement, or crop the field"))?;
        let ranges = numbers.chunk_by(|a, b| a == b).scan(0, |end, equal| {
            *end += equal.len();
            Some((*end - equal.len()..*end, equal[0] as usize))
        });
        let members = ranges.filter(|&(_, number)| number != OUTSIDE as usize).collect();
        Ok(Self { numbers, members, factor: vec![0.0; symbolic.len_val()], pattern, symbolic })
    }

    pub fn members(&self) -> impl Iterator<Item = usize> {
        self.members.iter().flat_map(|(unknowns, _)| unknowns.clone())
    }

    pub fn factorise(&mut self, rows: &Rows, weights: &[f32]) -> Result<()> {
        let mut values = self.normal_matrix(rows, weights);
        let parallelism = Par::rayon(0);
        let mut scratch =
            MemBuffer::new(self.symbolic.factorize_numeric_llt_scratch::<f64>(parallelism, Default::default()));
        for damping in DAMPINGS {
            for &diagonal in &self.pattern.col_ptr()[..self.pattern.ncols()] {
                values[diagonal] = if values[diagonal] > 0.0 { values[diagonal] * (1.0 + damping) } else { 1.0 };
            }
            let outcome = self.symbolic.factorize_numeric_llt(
                &mut self.factor,
                SparseColMatRef::new(self.pattern.as_ref(), &values),
                Side::Lower,
                Default::default(),
                parallelism,
                MemStack::new(&mut scratch),
                Default::default(),
            );
            if outcome.is_ok() {
                narrow(&mut self.factor);
                return Ok(());
            }
        }
        Err(Error::solver(
            "the equations are singular: check the viscosity and the units, and remove wild vectors with clean",
        ))
    }

    fn normal_matrix(&self, rows: &Rows, weights: &[f32]) -> Vec<f64> {
        let starts = self.pattern.col_ptr();
        let below = self.pattern.row_idx();
        let mut values = vec![0.0; below.len()];
        rows.visit_in_subspace(&self.numbers, |row, entries| {
            for (first, &(column, derivative)) in entries.iter().enumerate() {
                let factor = f64::from(weights[row]) * derivative;
                let mut place = starts[column as usize];
                for &(other, derivative) in &entries[first..] {
                    while below[place] < other as usize {
                        place += 1;
                    }
                    values[place] += factor * derivative;
                }
            }
        });
        values
    }

    /// Adds the step within the subspace that best removes a residual of the normal equations.
    pub fn add_correction(&self, residual: &[f32], correction: &mut [f32]) {
        let count = self.pattern.ncols();
        let mut values = vec![0.0; count];
        for (unknowns, number) in &self.members {
            values[*number] += residual[unknowns.clone()].iter().map(|&value| f64::from(value)).sum::<f64>() as f32;
        }
        let mut scratch = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f32>(1, Par::Seq));
        let factor: &[f32] = &cast_slice(&self.factor)[..self.factor.len()];
        LltRef::new(&self.symbolic, factor).solve_in_place_with_conj(
            Conj::No,
            MatMut::from_column_major_slice_mut(&mut values, count, 1),
            Par::Seq,
            MemStack::new(&mut scratch),
        );
        for (unknowns, number) in &self.members {
            let value = values[*number];
            correction[unknowns.clone()].iter_mut().for_each(|correction| *correction += value);
        }
    }
}

/// Packs numbers into the first half of their storage, in single precision. Subnormal ones would be slow, and become zero.
fn narrow(numbers: &mut [f64]) {
    for n in 0..numbers.len() {
        let narrowed = numbers[n] as f32;
        cast_slice_mut::<f64, f32>(numbers)[n] = if narrowed.is_subnormal() { 0.0 } else { narrowed };
    }
}

/// For each number, the others that share a row with it, ascending.
fn neighbours(rows: &Rows, numbers: &[u32], count: usize) -> Vec<Vec<u32>> {
    let mut neighbours: Vec<Vec<u32>> = vec![Vec::new(); count];
    rows.visit_in_subspace(numbers, |_, entries| {
        for &(number, _) in entries {
            let list = &mut neighbours[number as usize];
            let mut place = 0;
            for &(other, _) in entries.iter().filter(|entry| entry.0 != number) {
                place += list[place..].iter().take_while(|&&known| known < other).count();
                if list.get(place) != Some(&other) {
                    list.insert(place, other);
                }
            }
        }
    });
    neighbours
}
