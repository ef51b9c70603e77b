//! Named arrays of numbers, shared and never copied by a clone.

use std::fmt;
use std::ops::Deref;
use std::sync::Arc;

use glam::DVec3;

/// Read-only numbers that a clone shares. They may live in the host's memory.
#[derive(Clone)]
pub struct Buffer(Arc<dyn AsRef<[f64]> + Send + Sync>);

impl Buffer {
    /// Shares the numbers that `owner` keeps alive.
    pub fn new(owner: impl AsRef<[f64]> + Send + Sync + 'static) -> Self {
        Self(Arc::new(owner))
    }

    /// The numbers, three at a time.
    pub(crate) fn as_vectors(&self) -> &[DVec3] {
        bytemuck::cast_slice(&self[..self.len() - self.len() % 3])
    }

    pub(crate) fn from_vectors(vectors: Vec<DVec3>) -> Self {
        Self::new(bytemuck::cast_vec::<DVec3, f64>(vectors))
    }
}

impl Deref for Buffer {
    type Target = [f64];

    fn deref(&self) -> &[f64] {
        (*self.0).as_ref()
    }
}

impl From<Vec<f64>> for Buffer {
    fn from(values: Vec<f64>) -> Self {
        Self::new(values)
    }
}

impl fmt::Debug for Buffer {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "[{} numbers]", self.len())
    }
}

/// The type that an array has in a file or in VTK. In memory every array is `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Storage {
    /// Double precision.
    Float64,
    /// Single precision.
    Float32,
    /// Whole numbers, such as identifiers and counts.
    Int64,
    /// Whole numbers from 0 to 255, such as marks.
    UInt8,
}

/// One tuple of numbers for each point, cell or row. NaN means no value.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Array {
    /// The name that files and ParaView show.
    pub name: String,
    /// The numbers in a tuple.
    pub components: usize,
    /// The tuples, one after another.
    pub values: Buffer,
    /// The type to store it as.
    pub storage: Storage,
}

impl Array {
    /// An array of tuples of `components` numbers.
    pub fn new(name: impl Into<String>, components: usize, values: impl Into<Buffer>) -> Self {
        Self { name: name.into(), components, values: values.into(), storage: Storage::Float64 }
    }

    pub(crate) fn scalars(name: impl Into<String>, values: Vec<f64>) -> Self {
        Self::new(name, 1, values)
    }

    pub(crate) fn vectors(name: impl Into<String>, values: Vec<DVec3>) -> Self {
        Self::new(name, 3, Buffer::from_vectors(values))
    }

    /// The same array, to be stored as another type.
    pub fn stored_as(self, storage: Storage) -> Self {
        Self { storage, ..self }
    }

    /// The number of tuples.
    pub fn tuples(&self) -> usize {
        self.values.len() / self.components.max(1)
    }

    /// The same array with other values, some of which may be NaN: whole numbers cannot store that.
    pub(crate) fn with_gaps(&self, values: Vec<f64>) -> Self {
        let fits =
            matches!(self.storage, Storage::Float64 | Storage::Float32) || !values.iter().any(|value| value.is_nan());
        Self { values: values.into(), storage: if fits { self.storage } else { Storage::Float64 }, ..self.clone() }
    }

    /// The tuples at the given indices.
    pub(crate) fn select(&self, indices: &[usize]) -> Self {
        let values = &*self.values;
        let width = self.components;
        let picked: Vec<f64> = indices.iter().flat_map(|&index| &values[index * width..][..width]).copied().collect();
        Self { values: picked.into(), ..self.clone() }
    }
}

/// The symmetric tensor that six numbers start with, in VTK's order: xx, yy, zz, xy, yz, xz.
pub(crate) fn tensor(components: &[f64]) -> glam::DMat3 {
    glam::DMat3::from_cols_array(&[0, 3, 5, 3, 1, 4, 5, 4, 2].map(|component| components[component]))
}

/// Arrays with distinct names, in the order they were added.
#[derive(Clone, Debug, Default)]
pub struct Arrays(Vec<Array>);

impl Arrays {
    /// The array of exactly this name.
    pub fn get(&self, name: &str) -> Option<&Array> {
        self.0.iter().find(|array| array.name == name)
    }

    /// Adds an array, in place of any other of its name.
    pub fn set(&mut self, array: Array) {
        match self.0.iter_mut().find(|other| other.name == array.name) {
            Some(other) => *other = array,
            None => self.0.push(array),
        }
    }

    /// Takes an array out.
    pub fn remove(&mut self, name: &str) -> Option<Array> {
        self.0.iter().position(|array| array.name == name).map(|index| self.0.remove(index))
    }

    /// Every array, in order.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &Array> {
        self.0.iter()
    }
}

impl FromIterator<Array> for Arrays {
    fn from_iter<I: IntoIterator<Item = Array>>(arrays: I) -> Self {
        let mut all = Self::default();
        arrays.into_iter().for_each(|array| all.set(array));
        all
    }
}
