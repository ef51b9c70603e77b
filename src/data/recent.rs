//! A series that remembers its last frames, for methods whose windows overlap.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use super::{Dataset, Series};
use crate::error::Result;
use crate::keeping::locked;

pub(crate) struct Recent {
    series: Arc<dyn Series>,
    window: usize,
    /// The one last used comes first.
    frames: Mutex<VecDeque<(usize, Dataset)>>,
}

impl Recent {
    /// Keeps enough frames that a `window` of them can slide along the series, on every thread, and read each once.
    pub fn new(series: Arc<dyn Series>, window: usize) -> Self {
        Self { series, window, frames: Mutex::default() }
    }
}

impl Series for Recent {
    fn times(&self) -> &[f64] {
        self.series.times()
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        if self.times().len() < 2 {
            return self.series.frame(index);
        }
        let frames = || locked(&self.frames);
        let known = frames().iter().find(|(known, _)| *known == index).map(|(_, frame)| frame.clone());
        let frame = known.map_or_else(|| self.series.frame(index), Ok)?;
        let mut frames = frames();
        frames.retain(|(known, _)| *known != index);
        frames.truncate(self.window + rayon::current_num_threads().clamp(4, 8));
        frames.push_front((index, frame.clone()));
        Ok(frame)
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;

    struct Counted(Vec<f64>, AtomicUsize);

    impl Series for Counted {
        fn times(&self) -> &[f64] {
            &self.0
        }

        fn frame(&self, index: usize) -> Result<Dataset> {
            self.1.fetch_add(1, Ordering::Relaxed);
            Ok(Dataset { time: Some(self.0[index]), ..Dataset::table([]) })
        }
    }

    #[test]
    fn a_sliding_window_reads_each_frame_once_and_keeps_few() {
        let series = Arc::new(Counted((0..100).map(f64::from).collect(), AtomicUsize::new(0)));
        let recent = Recent::new(series.clone(), 5);
        for index in (2..98).flat_map(|middle| [middle, middle + 1, middle - 1, middle + 2, middle - 2]) {
            assert_eq!(recent.frame(index).unwrap().time, Some(index as f64));
        }
        assert_eq!(series.1.load(Ordering::Relaxed), 100);
        assert!(recent.frames.lock().unwrap().len() <= 14);
    }
}
