//! Values between the cells. A vector's component is a cubic B-spline along its own axis and a quadratic one across it,
//! so a field with no divergence in any cell has none anywhere.

use glam::{DMat3, DVec3, Vec4};

use super::cells::{Cells, Vector};

/// How far inside the lattice a probe must be to read the flow, in cells.
pub(super) const DEPTH: f64 = 3.0;

/// The weights of the cubic B-splines at knots -1 to 2, a share of the way from knot 0 to knot 1.
#[inline(always)]
pub(super) fn cubic(t: f32) -> Vec4 {
    let s = 1.0 - t;
    Vec4::new(s * s * s, 4.0 + t * t * (3.0 * t - 6.0), 4.0 + s * s * (3.0 * s - 6.0), t * t * t) * (1.0 / 6.0)
}

#[inline(always)]
fn quadratic(t: f32) -> Vec4 {
    Vec4::new(0.5 * (1.0 - t) * (1.0 - t), 0.5 + t * (1.0 - t), 0.5 * t * t, 0.0)
}

/// The spline weights of one place.
#[derive(Clone, Copy)]
pub(super) struct Probe {
    /// The first cell that it reads.
    pub corner: usize,
    /// For each axis, the weights of values at centres and of values on faces.
    weights: [[Vec4; 2]; 3],
}

impl Probe {
    #[inline(always)]
    pub fn new(cells: &Cells, place: DVec3) -> Self {
        let mut probe = Self { corner: 0, weights: [[Vec4::X; 2]; 3] };
        for axis in 0..3 {
            if cells.dims[axis] > 1 {
                let cell = place[axis] as u32;
                let share = (place[axis] - f64::from(cell)) as f32;
                probe.corner += (cell as usize - 1) * cells.strides[axis] as usize;
                probe.weights[axis] = [quadratic(share), cubic(share)];
            }
        }
        probe
    }

    /// The probe of the derivative along an axis.
    fn along(mut self, axis: usize, place: DVec3) -> Self {
        let t = place[axis].fract() as f32;
        let [a, b, c, _] = quadratic(t).to_array();
        self.weights[axis] = [Vec4::new(t - 1.0, 1.0 - 2.0 * t, t, 0.0), Vec4::new(-a, a - b, b - c, c)];
        self
    }

    /// Visits the rows of four cells that make a value on the faces normal to an axis, or at the centres.
    #[inline(always)]
    fn rows(&self, cells: &Cells, face: Option<usize>, mut visit: impl FnMut(usize, f32)) {
        let weights = |axis: usize| self.weights[axis][usize::from(face == Some(axis))].to_array();
        let taps = |axis: usize| if cells.dims[axis] > 1 { 3 + usize::from(face == Some(axis)) } else { 1 };
        let [along_y, along_z] = [weights(1), weights(2)];
        for k in 0..taps(2) {
            for j in 0..taps(1) {
                visit(
                    self.corner + j * cells.strides[1] as usize + k * cells.strides[2] as usize,
                    along_y[j] * along_z[k],
                );
            }
        }
    }

    #[inline(always)]
    pub fn read(&self, cells: &Cells, values: &[f32], face: Option<usize>) -> f32 {
        let mut sums = Vec4::ZERO;
        self.rows(cells, face, |start, weight| sums += weight * Vec4::from_slice(&values[start..start + 4]));
        sums.dot(self.weights[0][usize::from(face == Some(0))])
    }

    /// The transpose of [`Self::read`].
    #[inline(always)]
    pub fn spread(&self, cells: &Cells, values: &mut [f32], face: Option<usize>, amount: f32) {
        let along_x = amount * self.weights[0][usize::from(face == Some(0))];
        self.rows(cells, face, |start, weight| {
            let row = &mut values[start..start + 4];
            (Vec4::from_slice(row) + weight * along_x).write_to_slice(row);
        });
    }

    #[inline(always)]
    pub fn vector(&self, cells: &Cells, field: &Vector) -> DVec3 {
        let x = self.read(cells, &field[0], Some(0));
        let y = self.read(cells, &field[1], Some(1));
        let z = self.read(cells, &field[2], Some(2));
        DVec3::new(x.into(), y.into(), z.into())
    }
}

/// A field's derivatives at a place, one axis a column.
pub(super) fn gradient(cells: &Cells, field: &Vector, place: DVec3) -> DMat3 {
    let probe = Probe::new(cells, place);
    let mut gradient = DMat3::ZERO;
    for &axis in &cells.axes {
        *gradient.col_mut(axis) = probe.along(axis, place).vector(cells, field);
    }
    gradient
}
