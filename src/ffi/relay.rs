//! Jobs run on the library's threads, while the calling thread makes every callback for them.

use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rayon::ThreadPool;

use super::debts::{self};
use super::monitor::{Listener, Message};
use crate::error::{Error, ErrorKind, Result, guarded};
use crate::keeping::locked;
use crate::monitor::{DEFAULT_MEMORY_LIMIT, Monitor};
use crate::threads::new_pool;

/// Soon enough for a person not to notice, and seldom enough to cost nothing.
const POLL_INTERVAL: Duration = Duration::from_millis(50);

enum Errand {
    Progress(String, f64),
    Message(Message),
    Call(Box<dyn FnOnce() + Send>),
    Finish,
}

/// The way from a plan's inputs to the thread that is running the plan.
#[derive(Default)]
pub(super) struct Line(Mutex<Option<Sender<Errand>>>);

impl Line {
    /// Runs a task on the calling thread, and waits for it.
    pub fn call<T: Send + 'static>(&self, task: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
        let (reply, answer) = channel();
        let errand = Errand::Call(Box::new(move || drop(reply.send(guarded(task)))));
        let caller = locked(&self.0).clone();
        let outcome = caller.and_then(|caller| caller.send(errand).ok()).and_then(|()| answer.recv().ok());
        outcome.unwrap_or_else(|| Err(Error::new(ErrorKind::Internal, "an input was read after its call had ended")))
    }

    /// Runs a job on a pool, and serves it from this thread until it ends.
    pub fn attend<T: Send>(&self, host: &Listener, job: impl FnOnce(&dyn Monitor) -> Result<T> + Send) -> Result<T> {
        let memory_limit = host.memory_limit();
        if memory_limit.is_some_and(|bytes| bytes < 0.0 || bytes.is_nan()) {
            return Err(Error::parameter("the memory limit must be above 0"));
        }
        let depth = DEPTH.get();
        let pool = pool_at(depth)?;
        let (sender, errands) = channel();
        match &mut *locked(&self.0) {
            Some(_) => return Err(Error::parameter("the plan is running already: make one for each thread")),
            vacant => *vacant = Some(sender.clone()),
        }
        let relay = Relay { sender, memory_limit, is_cancelled: AtomicBool::new(false), shown: Mutex::default() };
        relay.poll(host);
        let mut outcome = Err(Error::new(ErrorKind::Internal, "the job did not start"));
        DEPTH.set(depth + 1);
        pool.in_place_scope(|scope| {
            scope.spawn(|_| {
                outcome = guarded(|| (&relay as &dyn Monitor).check_cancelled().and_then(|()| job(&relay)));
                relay.send(Errand::Finish);
            });
            relay.serve(errands, host);
        });
        DEPTH.set(depth);
        *locked(&self.0) = None;
        outcome
    }
}

thread_local! {
    /// How many calls on this thread are waiting for a callback to return.
    static DEPTH: Cell<usize> = const { Cell::new(0) };
}

/// A callback may start another job, as when one ParaView filter feeds the next. The outer job's threads are then
/// waiting for it, so each depth has a pool of its own.
fn pool_at(depth: usize) -> Result<Arc<ThreadPool>> {
    static POOLS: Mutex<(u32, Vec<Arc<ThreadPool>>)> = Mutex::new((0, Vec::new()));
    let (process, pools) = &mut *locked(&POOLS);
    if *process != std::process::id() {
        // A forked child has its parent's pools without their threads.
        std::mem::forget(std::mem::take(pools));
        *process = std::process::id();
    }
    while pools.len() <= depth {
        pools.push(Arc::new(new_pool(0)?));
    }
    Ok(pools[depth].clone())
}

/// The monitor that a job sees.
struct Relay {
    sender: Sender<Errand>,
    memory_limit: Option<f64>,
    is_cancelled: AtomicBool,
    /// The last progress that was passed on.
    shown: Mutex<(String, f64)>,
}

impl Relay {
    fn send(&self, errand: Errand) {
        // The receiver outlives the job.
        self.sender.send(errand).ok();
    }

    fn poll(&self, host: &Listener) {
        if host.is_cancelled() {
            self.is_cancelled.store(true, Ordering::Relaxed);
        }
    }

    fn serve(&self, errands: Receiver<Errand>, host: &Listener) {
        loop {
            match errands.recv_timeout(POLL_INTERVAL) {
                Ok(Errand::Finish) | Err(RecvTimeoutError::Disconnected) => return,
                Ok(Errand::Call(task)) => task(),
                Ok(Errand::Progress(stage, fraction)) => host.progress(&stage, fraction),
                Ok(Errand::Message(message)) => host.message(message),
                Err(RecvTimeoutError::Timeout) => {}
            }
            debts::settle();
            self.poll(host);
        }
    }
}

impl Monitor for Relay {
    fn progress(&self, stage: &str, fraction: f64) {
        let mut shown = locked(&self.shown);
        if shown.0 != stage || (shown.1 - fraction).abs() >= 0.01 {
            *shown = (stage.into(), fraction);
            self.send(Errand::Progress(stage.into(), fraction));
        }
    }

    fn note(&self, message: &str) {
        self.send(Errand::Message(Message { is_warning: false, text: message.into() }));
    }

    fn warn(&self, message: &str) {
        self.send(Errand::Message(Message { is_warning: true, text: message.into() }));
    }

    fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Ordering::Relaxed)
    }

    fn memory_limit(&self) -> f64 {
        self.memory_limit.unwrap_or(DEFAULT_MEMORY_LIMIT)
    }
}
