//! Running the frames of a series side by side.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use crate::error::{Result, guarded};
use crate::keeping::locked;
use crate::threads::new_pool;

/// Past this size a frame keeps all threads busy by itself.
const SMALL_FRAME_BYTES: usize = 16 << 20;
/// A filter's working memory over the size of its frames, generously.
const WORKING_FACTOR: f64 = 30.0;

/// How frames share the threads. Each lane has a pool of its own, so that no frame waits for another's tasks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Lanes {
    /// One frame on each thread.
    Parallel,
    /// All threads solve one frame, in order, while the one before is written.
    InTurn,
}

impl Lanes {
    pub fn choose(frames: usize, frame_bytes: usize, is_sequential: bool, memory_limit: f64) -> Self {
        let threads = rayon::current_num_threads();
        let fits = threads as f64 * WORKING_FACTOR * frame_bytes as f64 <= memory_limit;
        let is_small = frame_bytes <= SMALL_FRAME_BYTES && fits;
        if is_small && !is_sequential && 2 * frames > threads { Self::Parallel } else { Self::InTurn }
    }

    /// Solves and stores each item. An error stops all lanes.
    pub fn run<T>(
        self,
        items: &[usize],
        solve: impl Fn(usize) -> T + Sync,
        store: impl Fn(usize, T) -> Result<()> + Sync,
    ) -> Result<()> {
        let threads = rayon::current_num_threads();
        let (count, threads_each) = if self == Self::Parallel { (threads, 1) } else { (threads.min(2), threads) };
        let queue = Mutex::new(items.iter());
        let has_failed = AtomicBool::new(false);
        let work = || loop {
            let mut turn = locked(&queue);
            let Some(&item) = turn.next().filter(|_| !has_failed.load(Relaxed)) else { return Ok(()) };
            let turn = (self == Self::InTurn).then_some(turn);
            let solved = solve(item);
            drop(turn);
            store(item, solved)?;
        };
        let lane =
            || guarded(|| new_pool(threads_each)?.install(work)).inspect_err(|_| has_failed.store(true, Relaxed));
        std::thread::scope(|scope| {
            let lanes: Vec<_> = (0..count.min(items.len())).map(|_| scope.spawn(lane)).collect();
            lanes.into_iter().try_for_each(|lane| lane.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::Error;

    #[test]
    fn frames_in_turn_are_solved_in_order_on_all_threads() {
        let (items, seen): (Vec<usize>, _) = ((0..50).collect(), Mutex::new(Vec::new()));
        let solve = |item| locked(&seen).push((item, rayon::current_num_threads()));
        new_pool(3).unwrap().install(|| Lanes::InTurn.run(&items, solve, |_, ()| Ok(()))).unwrap();
        assert!(locked(&seen).iter().copied().eq((0..50).map(|item| (item, 3))));
    }

    #[test]
    fn an_error_in_a_lane_is_returned() {
        let store = |item, ()| if item == 2 { Err(Error::file("disk full")) } else { Ok(()) };
        let outcome = new_pool(3).unwrap().install(|| Lanes::Parallel.run(&[0, 1, 2, 3], drop, store));
        assert_eq!(outcome.unwrap_err().to_string(), "disk full");
    }

    #[test]
    fn only_small_independent_frames_run_in_parallel() {
        let choose = |bytes, is_sequential, limit| Lanes::choose(100, bytes, is_sequential, limit);
        let choices = || [(1 << 20, false, 8e9), (1 << 28, false, 8e9), (1 << 20, true, 8e9), (1 << 20, false, 1e7)];
        let found = new_pool(2).unwrap().install(|| choices().map(|(b, s, l)| choose(b, s, l)));
        assert_eq!(found, [Lanes::Parallel, Lanes::InTurn, Lanes::InTurn, Lanes::InTurn]);
    }
}
