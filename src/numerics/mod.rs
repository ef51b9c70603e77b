//! Numerical tools that know nothing of fluids.

pub(crate) mod delaunay;
pub(crate) mod gmres;
pub(crate) mod interpolation;
pub(crate) mod kriging;
pub(crate) mod lanczos;
pub(crate) mod laplacian;
pub(crate) mod lbfgs;
pub(crate) mod least_squares;
pub(crate) mod neighbours;
pub(crate) mod polynomial;
pub(crate) mod simd;
pub(crate) mod solver;
pub(crate) mod sparse_lu;
pub(crate) mod transform;
pub(crate) mod union_find;
pub(crate) mod vector;

/// A seeded generator, for tests.
#[cfg(test)]
pub(crate) fn seeded(seed: u64) -> rand::rngs::StdRng {
    rand::SeedableRng::seed_from_u64(seed)
}

/// Seeded numbers between -1 and 1, for tests.
#[cfg(test)]
pub(crate) fn random_values(count: usize, seed: u64) -> Vec<f64> {
    let mut rng = seeded(seed);
    (0..count).map(|_| rand::RngExt::random_range(&mut rng, -1.0..1.0)).collect()
}
