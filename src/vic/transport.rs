//! The material acceleration that vorticity transport implies, and its adjoint.
//!
//! The transport equation says that the acceleration's curl is the diffusion of vorticity, and incompressibility that
//! its divergence is the trace of the squared velocity gradient. Inverting those two for the acceleration itself, and
//! not for the local time derivative, spares a strong stream the difference of two large terms.

use glam::Vec3;

use super::cells::{Cells, Vector, sweep};

fn pairs(cells: &Cells) -> impl Iterator<Item = [usize; 2]> {
    [[0, 1], [0, 2], [1, 2]].into_iter().filter(|pair| pair.iter().all(|&axis| cells.dims[axis] > 1))
}

/// The acceleration's divergence at the centres, times the share of each cell that counts.
pub(super) fn divergence(cells: &Cells, velocity: &Vector, shares: &[f32], result: &mut [f32], edges: &mut [f32]) {
    let [u, v, w] = velocity;
    let [x, y, z] = cells.strides;
    sweep(
        result,
        [(u, 0), (u, x), (v, 0), (v, y), (w, 0), (w, z), (shares, 0)],
        |_, [u0, u1, v0, v1, w0, w1, share]| {
            share * ((u1 - u0) * (u1 - u0) + (v1 - v0) * (v1 - v0) + (w1 - w0) * (w1 - w0))
        },
    );
    for [a, b] in pairs(cells) {
        let [u, v] = [a, b].map(|axis| &velocity[axis]);
        let [x, y] = [a, b].map(|axis| cells.strides[axis]);
        sweep(edges, [(u, 0), (u, -y), (v, 0), (v, -x)], |_, [u1, u0, v1, v0]| (u1 - u0) * (v1 - v0));
        let around = [(&*edges, 0), (edges, x), (edges, y), (edges, x + y), (shares, 0)];
        sweep(result, around, |sum, [a, b, c, d, share]| sum + 0.5 * share * (a + b + c + d));
    }
}

/// Adds to the velocity's sensitivity what follows from `q`, which is that of [`divergence`] times the shares.
pub(super) fn divergence_transposed(
    cells: &Cells,
    velocity: &Vector,
    q: &[f32],
    of_velocity: &mut Vector,
    edges: &mut [f32],
) {
    for &axis in &cells.axes {
        let u = &velocity[axis];
        let x = cells.strides[axis];
        sweep(&mut of_velocity[axis], [(u, -x), (u, 0), (u, x), (q, -x), (q, 0)], |sum, [u0, u1, u2, q0, q1]| {
            sum + 2.0 * (q0 * (u1 - u0) - q1 * (u2 - u1))
        });
    }
    for [a, b] in pairs(cells) {
        let [x, y] = [a, b].map(|axis| cells.strides[axis]);
        edges[..(x + y) as usize].fill(0.0);
        sweep(edges, [(q, 0), (q, -x), (q, -y), (q, -x - y)], |_, [a, b, c, d]| 0.5 * (a + b + c + d));
        for [own, other] in [[a, b], [b, a]] {
            let v = &velocity[other];
            let [x, y] = [own, other].map(|axis| cells.strides[axis]);
            let inputs = [(&*edges, 0), (v, 0), (v, -x), (edges, y), (v, y), (v, y - x)];
            sweep(&mut of_velocity[own], inputs, |sum, [e0, v1, v0, e1, v3, v2]| sum + e0 * (v1 - v0) - e1 * (v3 - v2));
        }
    }
}

/// Adds the second differences along each axis times its diffusivity, which is its own transpose.
pub(super) fn add_diffusion(cells: &Cells, diffusivity: Vec3, field: &Vector, sums: &mut Vector) {
    let [x, y, z] = cells.strides;
    for (u, sum) in field.iter().zip(sums).filter(|_| diffusivity != Vec3::ZERO) {
        sweep(sum, [(u, 0), (u, -x), (u, x), (u, -y), (u, y), (u, -z), (u, z)], move |sum, [own, a, b, c, d, e, f]| {
            let twice = 2.0 * own;
            sum + diffusivity.x * (a + b - twice) + diffusivity.y * (c + d - twice) + diffusivity.z * (e + f - twice)
        });
    }
}

/// Adds a multiple of a scalar's gradient, from the centres to the faces.
pub(super) fn add_gradient(cells: &Cells, factor: f32, scalar: &[f32], sums: &mut Vector) {
    for &axis in &cells.axes {
        let inputs = [(scalar, 0), (scalar, -cells.strides[axis])];
        sweep(&mut sums[axis], inputs, move |sum, [upper, lower]| sum + factor * (upper - lower));
    }
}

/// A multiple of the divergence, from the faces to the centres: minus the transpose of the gradient.
pub(super) fn outflow(cells: &Cells, factor: f32, [u, v, w]: &Vector, result: &mut [f32]) {
    let [x, y, z] = cells.strides;
    let skipped = result.len() - x.max(y).max(z) as usize;
    result[skipped..].fill(0.0);
    sweep(result, [(u, 0), (u, x), (v, 0), (v, y), (w, 0), (w, z)], move |_, [u0, u1, v0, v1, w0, w1]| {
        factor * ((u1 - u0) + (v1 - v0) + (w1 - w0))
    });
}
