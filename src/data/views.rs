//! Arrays as ndarray's views, and back.

use ndarray::{ArrayView2, ArrayView3, ArrayView4, AsArray, Ix2, Ix4, ShapeBuilder};

use super::{Array, Lattice};
use crate::error::{Error, Result};

impl Array {
    /// A row for each tuple and a column for each component, with no copy.
    ///
    /// ```
    /// use barotrace::{Array, ndarray::array};
    ///
    /// let velocity = Array::from_rows("velocity", &array![[1.0, 2.0], [3.0, 4.0]]);
    /// assert_eq!(velocity.components, 2);
    /// assert_eq!(velocity.rows().column(1), array![2.0, 4.0]);
    /// ```
    pub fn rows(&self) -> ArrayView2<'_, f64> {
        let shape = (self.tuples(), self.components);
        ArrayView2::from_shape(shape, &self.values[..shape.0 * shape.1]).expect("the shape is that of the numbers")
    }

    /// A copy of a matrix that has a row for each tuple, however it is laid out in memory.
    pub fn from_rows<'a>(name: impl Into<String>, rows: impl AsArray<'a, f64, Ix2>) -> Self {
        let rows = rows.into();
        Self::new(name, rows.ncols(), rows.iter().copied().collect::<Vec<_>>())
    }
}

impl Lattice {
    /// A point array indexed by `[i, j, k, component]`, with i along x, and with no copy.
    ///
    /// ```
    /// use barotrace::{Lattice, ndarray::Array4};
    ///
    /// let lattice = Lattice::uniform([3, 2, 1], [0.0; 3], [0.5; 3])?;
    /// let [x, y, _] = lattice.axes();
    /// let sum = lattice.array("sum", &Array4::from_shape_fn((3, 2, 1, 1), |(i, j, ..)| x[i] + 10.0 * y[j]))?;
    /// assert_eq!(*sum.values, [0.0, 0.5, 1.0, 5.0, 5.5, 6.0]);
    /// assert_eq!(lattice.view(&sum)?[[2, 1, 0, 0]], 6.0);
    /// # Ok::<(), barotrace::Error>(())
    /// ```
    pub fn view<'a>(&self, array: &'a Array) -> Result<ArrayView4<'a, f64>> {
        let [nx, ny, nz] = self.dims();
        let view = ArrayView4::from_shape((nz, ny, nx, array.components), &array.values).ok();
        let view = view.filter(|view| view.len() == array.values.len()).ok_or_else(|| {
            Error::input(format!(
                "array '{}' has {} tuples, but the grid has {} nodes",
                array.name,
                array.tuples(),
                self.len()
            ))
        })?;
        Ok(view.permuted_axes([2, 1, 0, 3]))
    }

    /// A point array copied from values that are indexed as [`Self::view`] gives them.
    pub fn array<'a>(&self, name: impl Into<String>, values: impl AsArray<'a, f64, Ix4>) -> Result<Array> {
        let values = values.into();
        if values.shape()[..3] != self.dims() {
            let given = values.shape();
            let due = self.dims();
            return Err(Error::input(format!("the values have the shape {given:?}, but the grid's nodes are {due:?}")));
        }
        Ok(Array::new(name, values.shape()[3], values.permuted_axes([2, 1, 0, 3]).iter().copied().collect::<Vec<_>>()))
    }

    /// Anything that has one value for each node, indexed by `[i, j, k]`.
    pub(crate) fn on_nodes<'a, T>(&self, values: &'a [T]) -> ArrayView3<'a, T> {
        ArrayView3::from_shape(self.dims().f(), values).expect("there is a value for each node")
    }
}
