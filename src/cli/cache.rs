//! The latest results of a node, so that neighbouring time steps share the frames that they all need.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, OnceLock};

use crate::data::Dataset;
use crate::error::{Result, guarded};
use crate::keeping::locked;

/// Enough for the widest time stencil.
const SPARE_FRAMES: usize = 12;

struct Slot {
    index: usize,
    is_read_ahead: bool,
    results: OnceLock<Result<Vec<Dataset>>>,
}

pub(super) struct Cache {
    /// The one used last is at the back.
    slots: Mutex<VecDeque<Arc<Slot>>>,
    most_frames: usize,
    most_bytes: usize,
    frame_bytes: AtomicUsize,
}

/// A place in the cache that its holder must fill, as others may be waiting for it.
pub(super) struct Promise(Arc<Slot>);

impl Cache {
    pub fn new(threads: usize, most_bytes: usize) -> Self {
        Self { slots: Mutex::default(), most_frames: threads + SPARE_FRAMES, most_bytes, frame_bytes: 0.into() }
    }

    /// The size of the largest frame so far.
    pub fn frame_bytes(&self) -> usize {
        self.frame_bytes.load(Relaxed)
    }

    fn room(&self) -> usize {
        (self.most_bytes / self.frame_bytes().max(1)).clamp(2, self.most_frames)
    }

    /// How many frames may be read ahead: one for each thread, unless they would push out a time stencil's.
    pub fn room_ahead(&self) -> usize {
        self.room().saturating_sub(SPARE_FRAMES).max(1)
    }

    pub fn get(&self, index: usize, make: impl FnOnce() -> Result<Vec<Dataset>>) -> Result<Vec<Dataset>> {
        let slot = match self.find_or_promise(index, false) {
            Ok(slot) => slot,
            Err(promise) => return self.fill(promise, make),
        };
        // A thread that waits among others of its pool may have taken up this task in the middle of making the frame.
        let may_wait = slot.is_read_ahead || rayon::current_num_threads() == 1;
        if may_wait || slot.results.get().is_some() { slot.results.wait().clone() } else { make() }
    }

    /// A place for a frame that is not there yet, to be filled by another pool than those that ask for it.
    pub fn promise_ahead(&self, index: usize) -> Option<Promise> {
        self.find_or_promise(index, true).err()
    }

    pub fn fill(&self, promise: Promise, make: impl FnOnce() -> Result<Vec<Dataset>>) -> Result<Vec<Dataset>> {
        let results = guarded(make);
        self.frame_bytes.fetch_max(results.iter().flatten().map(Dataset::bytes).sum(), Relaxed);
        promise.0.results.get_or_init(|| results).clone()
    }

    fn find_or_promise(&self, index: usize, is_read_ahead: bool) -> Result<Arc<Slot>, Promise> {
        let mut slots = locked(&self.slots);
        let found = slots.iter().position(|slot| slot.index == index).and_then(|place| slots.remove(place));
        let slot = found.clone().unwrap_or_else(|| Arc::new(Slot { index, is_read_ahead, results: OnceLock::new() }));
        slots.push_back(slot.clone());
        let excess = slots.len().saturating_sub(self.room());
        slots.drain(..excess);
        found.ok_or(Promise(slot))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::Array;

    #[test]
    fn a_sliding_stencil_makes_each_frame_once_in_bounded_memory() {
        let (cache, made) = (Cache::new(1, 5 * 800), AtomicUsize::new(0));
        for index in (1..999).flat_map(|middle| middle - 1..=middle + 1) {
            let make = || {
                made.fetch_add(1, Relaxed);
                Ok(vec![Dataset::table([Array::scalars("n", vec![index as f64; 100])])])
            };
            assert_eq!(cache.get(index, make).unwrap()[0].point_data.get("n").unwrap().values[0], index as f64);
        }
        assert_eq!((made.into_inner(), locked(&cache.slots).len()), (1000, 5));
    }
}
