//! The nodes of a grid that have a value.

use std::sync::Arc;

use crate::data::{Array, Dataset, Lattice};
use crate::error::{Error, Result};
use crate::geometry::{MovingWall, Wall};
use crate::monitor::Monitor;
use crate::numerics::vector::picked;

pub(crate) struct Field<'a> {
    pub lattice: &'a Lattice,
    pub has_value: Vec<bool>,
}

impl<'a> Field<'a> {
    /// Refuses what is no lattice, or has no value. With no array, every node has one.
    pub fn new(data: &'a Dataset, array: Option<&Array>) -> Result<Self> {
        let lattice = data.mesh.lattice().ok_or_else(|| {
            let found = data.mesh.description();
            Error::input(format!("the input is {found}, not an image or rectilinear grid: put it on one with grid"))
        })?;
        let has_value: Vec<bool> = match array {
            Some(array) => {
                array.values.chunks(array.components).map(|tuple| tuple.iter().all(|v| v.is_finite())).collect()
            }
            None => vec![true; lattice.len()],
        };
        if !has_value.contains(&true) {
            return Err(Error::input("the input has no valid vector: it is empty, or all NaN"));
        }
        Ok(Self { lattice, has_value })
    }

    /// The wall at a time, with its fluid side where the values are.
    pub fn wall(&self, wall: &MovingWall, time: Option<f64>, monitor: &dyn Monitor) -> Result<Arc<Wall>> {
        wall.at(time, &picked(self.lattice.points(), &self.has_value), monitor)
    }
}
