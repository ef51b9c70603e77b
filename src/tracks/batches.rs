//! Work on all cores whose results are gathered in order, so that threads do not change them.

use rayon::prelude::*;

use crate::error::Result;
use crate::monitor::Monitor;

/// The items between two reports of progress.
const BATCH: usize = 256;

/// Hands what `work` makes of each item to `gather`, which takes a batch while the next is made.
pub(super) fn in_order<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> R + Sync,
    mut gather: impl FnMut(R) + Send,
    stage: &str,
    monitor: &dyn Monitor,
) -> Result<()> {
    let mut waiting = Vec::new();
    for (done, batch) in items.chunks(BATCH).enumerate() {
        monitor.advance(stage, (BATCH * done) as f64 / items.len() as f64)?;
        let earlier = waiting.into_iter();
        ((), waiting) = rayon::join(|| earlier.for_each(&mut gather), || batch.par_iter().map(&work).collect());
    }
    waiting.into_iter().for_each(gather);
    Ok(())
}
