//! A series whose frames are read or computed when they are asked for, which is what lets filters be chained.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};

use rayon::ThreadPool;

use super::cache::Cache;
use super::console::Console;
use crate::data::{Dataset, Layout, Series, names};
use crate::error::Result;
use crate::filters::Prepared;
use crate::monitor::Monitor;
use crate::text::brief;
use crate::threads::new_pool;

/// The share of the memory limit that one node's cache may take.
const CACHE_SHARE: f64 = 0.125;

pub(super) enum Origin {
    Files(Arc<dyn Series>),
    Copy(Arc<Node>),
    Filter { prepared: Prepared, input: Option<Arc<Node>> },
}

pub(super) struct Node {
    origin: Origin,
    /// What messages call it, if it is one step of several.
    label: Option<String>,
    times: Vec<f64>,
    cache: Cache,
    console: Arc<Console>,
}

impl Node {
    /// A node with a frame at each of its origin's times, or at the given time alone.
    pub fn new(origin: Origin, label: Option<String>, time: Option<f64>, console: &Arc<Console>) -> Arc<Self> {
        let times = match (time, &origin) {
            (Some(time), _) => vec![time],
            (None, Origin::Files(series)) => series.times().to_vec(),
            (None, Origin::Copy(node)) => node.times.clone(),
            (None, Origin::Filter { prepared, .. }) => prepared.times().to_vec(),
        };
        let cache = Cache::new(rayon::current_num_threads(), (CACHE_SHARE * console.memory_limit) as usize);
        Arc::new(Self { origin, label, times, cache, console: console.clone() })
    }

    pub fn frame_count(&self) -> usize {
        self.times.len().max(1)
    }

    pub fn time(&self, index: usize) -> Option<f64> {
        self.times.get(index).copied()
    }

    /// The frame at exactly this time, or the only one of a node without times.
    pub fn index_of(&self, time: Option<f64>) -> Option<usize> {
        match time {
            Some(time) => self.times.binary_search_by(|own| own.total_cmp(&time)).ok(),
            None => self.times.is_empty().then_some(0),
        }
    }

    /// Every output of one frame.
    pub fn results(&self, index: usize) -> Result<Vec<Dataset>> {
        self.cache.get(index, || self.make(index))
    }

    fn make(&self, index: usize) -> Result<Vec<Dataset>> {
        let time = self.time(index);
        let listener = self.console.step_listener(self.label.as_deref(), time.filter(|_| self.times.len() > 1));
        let results = match &self.origin {
            Origin::Files(series) => return Ok(vec![series.frame_with_monitor(index, &self.console.listener(None))?]),
            Origin::Copy(node) => vec![node.series().frame_at(time)?],
            Origin::Filter { prepared, .. } => prepared.run(time, &listener)?,
        };
        if let (Some(asked), Some(found)) = (time.map(brief), results[0].time.map(brief))
            && self.times.len() == 1
            && asked != found
        {
            listener.note(&format!("there is no frame at time {asked}, so the result is that of time {found}"));
        }
        let own = results[0].point_data.get(names::TIME.name).filter(|_| time.is_some() && self.times.len() == 1);
        if own.is_some_and(|own| own.values.windows(2).any(|pair| (pair[0] - pair[1]).abs() > 0.0)) {
            listener.warn("time selects nothing: the input is one record, and the result has all its times");
        }
        Ok(results)
    }

    pub fn layout(&self, output: usize) -> Result<Layout> {
        match &self.origin {
            Origin::Filter { prepared, input } => match (prepared.layout(output), input) {
                (Layout::SameAsInput, Some(input)) => input.layout(0),
                (layout, _) => Ok(layout),
            },
            Origin::Copy(node) => node.layout(0),
            Origin::Files(_) => {
                let layout = |index| self.results(index).map(|results| results[0].mesh.layout());
                layout(0).or_else(|error| (1..self.frame_count()).find_map(|index| layout(index).ok()).ok_or(error))
            }
        }
    }

    /// Whether an output is the same at every time, so that one frame holds all of it.
    pub fn is_timeless(&self, output: usize) -> bool {
        matches!(&self.origin, Origin::Filter { prepared, .. } if prepared.is_timeless(output))
    }

    pub fn is_sequential(&self) -> bool {
        matches!(&self.origin, Origin::Filter { prepared, .. } if prepared.is_sequential())
    }

    /// The size of the largest frame so far; nothing for a lone frame, which all time steps share.
    pub fn frame_bytes(&self) -> usize {
        if self.times.len() > 1 { self.cache.frame_bytes() } else { 0 }
    }

    /// The main output, as another filter's input.
    pub fn series(self: &Arc<Self>) -> Arc<dyn Series> {
        Arc::new(Feed { node: self.clone(), previous: usize::MAX.into(), reader: OnceLock::new() })
    }
}

struct Feed {
    node: Arc<Node>,
    previous: AtomicUsize,
    reader: OnceLock<Option<ThreadPool>>,
}

impl Feed {
    /// Reads a file while the frames before it are solved.
    fn read_ahead(&self, index: usize) {
        let Some(reader) = self.reader.get_or_init(|| new_pool(rayon::current_num_threads()).ok()) else { return };
        if let Some(promise) = self.node.cache.promise_ahead(index) {
            let node = self.node.clone();
            reader.spawn(move || drop(node.cache.fill(promise, || node.make(index))));
        }
    }
}

impl Series for Feed {
    fn times(&self) -> &[f64] {
        &self.node.times
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        let is_in_order = self.previous.swap(index, Relaxed).checked_add(1) == Some(index);
        let frame = self.node.results(index).map(|mut results| results.swap_remove(0));
        // A lane of one thread has other lanes to overlap with.
        let is_worthwhile = matches!(self.node.origin, Origin::Files(_)) && rayon::current_num_threads() > 1;
        if is_in_order && is_worthwhile {
            (index + 1..self.node.frame_count())
                .take(self.node.cache.room_ahead())
                .for_each(|next| self.read_ahead(next));
        }
        frame
    }
}
