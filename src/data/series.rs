//! Datasets over time, fetched one at a time so that a long record need not fit in memory.

use super::Dataset;
use crate::error::{Error, Result};
use crate::monitor::Monitor;
use crate::text::brief;

/// Frames in the order of their times. A lone dataset is a series of one frame.
///
/// A filter asks only for the frames that it needs, so they may be read or made when their turn comes:
///
/// ```
/// use barotrace::{Array, Dataset, Job, Lattice, Mesh, Result, Series};
///
/// struct Accelerating(Vec<f64>);
///
/// impl Series for Accelerating {
///     fn times(&self) -> &[f64] {
///         &self.0
///     }
///
///     fn frame(&self, index: usize) -> Result<Dataset> {
///         let mesh = Mesh::Image(Lattice::uniform([8, 8, 1], [0.0; 3], [0.01; 3])?);
///         Ok(Dataset::new(mesh).with(Array::new("velocity", 3, [self.0[index], 0.0, 0.0].repeat(64))))
///     }
/// }
///
/// Job::new("pressure")?.connect("input", std::sync::Arc::new(Accelerating(vec![0.0, 0.1, 0.2])))?;
/// # Ok::<(), barotrace::Error>(())
/// ```
pub trait Series: Send + Sync {
    /// The frames' ascending times. Empty for a single frame that holds at any time.
    fn times(&self) -> &[f64];

    /// One frame, counted from zero.
    fn frame(&self, index: usize) -> Result<Dataset>;

    /// One frame, with any warnings that reading it gives.
    fn frame_with_monitor(&self, index: usize, _monitor: &dyn Monitor) -> Result<Dataset> {
        self.frame(index)
    }
}

impl dyn Series + '_ {
    pub(crate) fn frame_count(&self) -> usize {
        self.times().len().max(1)
    }

    /// The frame nearest to a time inside the record. A lone frame serves for any time.
    pub(crate) fn index_at(&self, time: Option<f64>) -> Result<usize> {
        let times = self.times();
        let [first, .., last] = *times else { return Ok(0) };
        let record = || format!("the record runs from {} to {}", brief(first), brief(last));
        let time = time.ok_or_else(|| Error::parameter(format!("choose a time: {}", record())))?;
        let margin = 0.5 * (last - first) / (times.len() - 1) as f64;
        if !(first - margin..=last + margin).contains(&time) {
            return Err(Error::parameter(format!("there is no frame at time {}: {}", brief(time), record())));
        }
        let after = times.partition_point(|&t| t < time).clamp(1, times.len() - 1);
        Ok(if time - times[after - 1] <= times[after] - time { after - 1 } else { after })
    }

    pub(crate) fn frame_at(&self, time: Option<f64>) -> Result<Dataset> {
        self.frame(self.index_at(time)?)
    }
}

pub(crate) fn no_frame(index: usize) -> Error {
    Error::input(format!("the series has no frame {index}"))
}

/// A series held in memory.
#[derive(Clone, Debug)]
pub struct Frames {
    times: Vec<f64>,
    frames: Vec<Dataset>,
}

impl Frames {
    /// A series of one frame, or of several whose `time`s ascend.
    pub fn new(frames: Vec<Dataset>) -> Result<Self> {
        let times: Vec<f64> = frames.iter().filter_map(|frame| frame.time).collect();
        if frames.len() != times.len().max(1) || !times.windows(2).all(|pair| pair[0] < pair[1]) {
            return Err(Error::input("a series needs one frame, or several with ascending times"));
        }
        Ok(Self { times, frames })
    }
}

impl From<Dataset> for Frames {
    fn from(frame: Dataset) -> Self {
        Self { times: frame.time.into_iter().collect(), frames: vec![frame] }
    }
}

impl Series for Frames {
    fn times(&self) -> &[f64] {
        &self.times
    }

    fn frame(&self, index: usize) -> Result<Dataset> {
        self.frames.get(index).cloned().ok_or_else(|| no_frame(index))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_nearest_frame_is_found_inside_the_record_only() {
        let frames = [0.0, 0.1, 0.4].map(|time| Dataset { time: Some(time), ..Dataset::table([]) });
        let series: &dyn Series = &Frames::new(frames.to_vec()).unwrap();
        assert_eq!([-0.01, 0.24, 0.26].map(|time| series.index_at(Some(time)).unwrap()), [0, 1, 2]);
        assert!(series.index_at(Some(9.0)).unwrap_err().to_string().contains("from 0 to 0.4"));
    }
}
