//! What every array file is mapped to: arrays with paths, whose numbers are read when they are needed.

use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use ndarray::{ArrayD, Axis, IxDyn, ShapeBuilder, Slice};

use crate::error::{Error, Result};
use crate::io::binary::product;
use crate::io::options::Context;
use crate::keeping::locked;

/// The numbers of one array that are kept between frames, where each frame is spread over the whole of it: 128 MB.
const WINDOW: usize = 1 << 24;

#[derive(Clone, Debug)]
pub(in crate::io) enum Attribute {
    Text(String),
    Integers(Vec<f64>),
    Reals(Vec<f64>),
}

#[derive(Clone, Debug, Default)]
pub(in crate::io) struct Attributes(pub BTreeMap<String, Attribute>);

impl Attributes {
    pub fn text(&self, name: &str) -> &str {
        if let Some(Attribute::Text(text)) = self.0.get(name) { text.trim() } else { "" }
    }

    pub fn numbers(&self, name: &str) -> &[f64] {
        match self.0.get(name) {
            Some(Attribute::Integers(numbers) | Attribute::Reals(numbers)) => numbers,
            _ => &[],
        }
    }
}

/// Reads the numbers in a range of the index that runs slowest, in the order in which they are stored.
pub(in crate::io) type Slabs = Box<dyn Fn(Range<usize>, Context) -> Result<Vec<f64>> + Send + Sync>;

/// One array of numbers.
pub(in crate::io) struct Entry {
    /// Groups, fields and cells, with slashes between. Cells count from one.
    pub path: String,
    /// As the language that wrote it shows it.
    pub shape: Vec<usize>,
    /// Whether the first index runs fastest, as in MATLAB.
    pub is_column_major: bool,
    /// The indices' names, if the file has them.
    pub dimensions: Vec<String>,
    pub attributes: Attributes,
    /// The nanoseconds from 1970 to the date from which its times count.
    pub epoch: Option<i128>,
    pub slabs: Slabs,
    window: Mutex<Option<Window>>,
}

/// Some indices along one axis, with all those of the others.
struct Window {
    axis: usize,
    range: Range<usize>,
    values: ArrayD<f64>,
}

impl Entry {
    pub fn new(path: String, shape: Vec<usize>, slabs: Slabs) -> Self {
        Self {
            path,
            shape,
            is_column_major: false,
            dimensions: Vec::new(),
            attributes: Attributes::default(),
            epoch: None,
            slabs,
            window: Mutex::default(),
        }
    }

    /// A list that is at hand.
    pub fn list(path: &str, values: Vec<f64>) -> Self {
        Self::new(path.into(), vec![values.len()], Box::new(move |range, _| Ok(values[range].to_vec())))
    }

    pub fn size(&self) -> usize {
        product(self.shape.iter().copied())
    }

    pub fn slowest_axis(&self) -> usize {
        if self.is_column_major { self.shape.len().saturating_sub(1) } else { 0 }
    }

    pub fn whole(&self, context: Context) -> Result<ArrayD<f64>> {
        self.slab(0..self.shape.get(self.slowest_axis()).copied().unwrap_or(1), context)
    }

    /// A range of the index that runs slowest.
    pub fn slab(&self, range: Range<usize>, context: Context) -> Result<ArrayD<f64>> {
        let mut shape = self.shape.clone();
        let length = shape.get_mut(self.slowest_axis()).map_or(1, |length| std::mem::replace(length, range.len()));
        let damaged = || Error::file(format!("'{}' is cut short or damaged", self.path));
        if range.start > range.end || range.end > length {
            return Err(damaged());
        }
        context.check_memory(24.0 * product(shape.iter().copied()) as f64)?;
        let values = (self.slabs)(range, context).map_err(|fault| fault.within(&self.path))?;
        ArrayD::from_shape_vec(IxDyn(&shape).set_f(self.is_column_major), values).map_err(|_| damaged())
    }

    /// One index along an axis, which is kept with a length of one.
    pub fn part(&self, axis: usize, index: usize, context: Context) -> Result<ArrayD<f64>> {
        if self.shape.get(axis).is_none_or(|&length| index >= length) {
            return Err(Error::file(format!("'{}' is smaller than the arrays beside it", self.path)));
        }
        if axis == self.slowest_axis() {
            return self.slab(index..index + 1, context);
        }
        let mut kept = locked(&self.window);
        let window = match kept.take().filter(|window| window.axis == axis && window.range.contains(&index)) {
            Some(window) => window,
            None => self.window_around(axis, index, context)?,
        };
        let at = index - window.range.start;
        Ok(kept.insert(window).values.slice_axis(Axis(axis), Slice::from(at..=at)).to_owned())
    }

    /// Gathers a window in one pass over the array.
    fn window_around(&self, axis: usize, index: usize, context: Context) -> Result<Window> {
        let room = WINDOW.min((context.monitor.memory_limit() / 256.0) as usize);
        let fitting = |axis: usize| (room / (self.size() / self.shape[axis]).max(1)).max(1);
        let start = index - index % fitting(axis);
        let range = start..self.shape[axis].min(start + fitting(axis));
        let mut shape = self.shape.clone();
        shape[axis] = range.len();
        context.check_memory(8.0 * product(shape.iter().copied()) as f64)?;
        let mut values = ArrayD::zeros(IxDyn(&shape).set_f(self.is_column_major));
        let slowest = self.slowest_axis();
        let mut first = 0;
        for mut chunk in values.axis_chunks_iter_mut(Axis(slowest), fitting(slowest)) {
            let slab = self.slab(first..first + chunk.len_of(Axis(slowest)), context)?;
            chunk.assign(&slab.slice_axis(Axis(axis), Slice::from(range.clone())));
            first += fitting(slowest);
        }
        Ok(Window { axis, range, values })
    }
}

pub(in crate::io) struct Tree {
    pub format: &'static str,
    /// In the file's order. None is empty.
    pub entries: Vec<Arc<Entry>>,
    /// Texts, and the attributes of groups, by their paths.
    pub attributes: Attributes,
}

impl Tree {
    pub fn new(format: &'static str) -> Self {
        Self { format, entries: Vec::new(), attributes: Attributes::default() }
    }

    pub fn add(&mut self, entry: Entry) {
        if entry.size() > 0 {
            self.entries.push(Arc::new(entry));
        }
    }

    pub fn add_text(&mut self, path: String, text: String) {
        self.attributes.0.insert(path, Attribute::Text(text));
    }

    pub fn get(&self, path: &str) -> Option<&Arc<Entry>> {
        self.entries.iter().find(|entry| entry.path == path)
    }

    /// The numbers of a small array or of an attribute. Empty if there is neither.
    pub fn numbers(&self, path: &str, context: Context) -> Result<Vec<f64>> {
        match self.get(path) {
            Some(entry) => Ok(entry.whole(context)?.into_iter().collect()),
            None => Ok(self.attributes.numbers(path).to_vec()),
        }
    }

    pub fn number(&self, path: &str, context: Context) -> Result<Option<f64>> {
        Ok(self.numbers(path, context)?.first().copied())
    }
}

pub(in crate::io) fn child(folder: &str, name: impl std::fmt::Display) -> String {
    if folder.is_empty() { name.to_string() } else { format!("{folder}/{name}") }
}
