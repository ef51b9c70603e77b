//! A pass over the frames that outlives a bad one.

use crate::error::{Error, ErrorKind, Result};
use crate::monitor::Monitor;

/// There are as many batches as each has frames, but no fewer than this: their scatter is then known to 18%.
const FEWEST_BATCHES: usize = 16;

/// Visits each frame that can be read, with its batch, and returns how many there were.
pub(super) fn each_frame<T>(
    frames: &[usize],
    read: impl Fn(usize) -> Result<T>,
    mut visit: impl FnMut(T, usize) -> Result<()>,
    monitor: &dyn Monitor,
) -> Result<usize> {
    if frames.len() < 2 {
        return Err(Error::input(format!(
            "statistics need two frames or more, not {}: give a series, or fewer phases",
            frames.len()
        )));
    }
    let batches = frames.len().isqrt().max(FEWEST_BATCHES);
    let mut failures = 0;
    let mut first_failure = None;
    for (place, &frame) in frames.iter().enumerate() {
        monitor.advance("averaging", place as f64 / frames.len() as f64)?;
        match read(frame) {
            Ok(data) => visit(data, place * batches / frames.len())?,
            Err(error) if matches!(error.kind(), ErrorKind::File | ErrorKind::Input) => {
                failures += 1;
                first_failure.get_or_insert(error.within(format!("frame {}", frame + 1)));
            }
            Err(error) => return Err(error),
        }
    }
    match first_failure {
        Some(error) if failures + 2 > frames.len() => return Err(error),
        Some(error) => {
            monitor.warn(&format!("{failures} of {} frames are left out, the first being {error}", frames.len()))
        }
        None => {}
    }
    Ok(frames.len() - failures)
}
