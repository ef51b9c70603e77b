//! A run over all the times of a chain: it resumes, shares its frames among shards, and outlives a bad frame.

use std::fs;
use std::ops::Range;
use std::sync::Mutex;

use super::chain::Chain;
use super::console::Console;
use super::delivery;
use super::lanes::Lanes;
use super::options::Shard;
use super::workspace::{Pieces, Workspace};
use crate::data::Dataset;
use crate::error::{Error, ErrorKind, Result};
use crate::keeping::locked;
use crate::monitor::Monitor;
use crate::text::brief;

/// A target's number, its frame's number and the frame.
type Solved = Vec<(usize, usize, Result<Dataset>)>;

struct Campaign<'a> {
    chain: &'a Chain,
    console: &'a Console,
    /// Every time at which some target has a frame; None stands for the results that have no time.
    moments: Vec<Option<f64>>,
    workspace: Workspace,
    first_failure: Mutex<Option<Error>>,
}

pub(super) fn run(chain: &Chain, shard: Option<Shard>, console: &Console) -> Result<()> {
    let Some(first) = chain.targets.first() else {
        return if chain.pictures.is_empty() {
            chain.last.results(chain.last.frame_count() / 2).map(drop)
        } else {
            delivery::deliver(chain, &[], console)
        };
    };
    let targets = chain.targets.iter();
    let mut moments: Vec<_> = targets.flat_map(|target| (0..target.frames).map(|i| target.node.time(i))).collect();
    moments.sort_by(|a, b| a.unwrap_or(f64::INFINITY).total_cmp(&b.unwrap_or(f64::INFINITY)));
    moments.dedup_by_key(|time| time.map(f64::to_bits));
    let share = shard.map_or(0..moments.len(), |shard| shard.share_of(moments.len()));
    if share.is_empty() {
        console.say(&format!("this shard has none of the {} frames", moments.len()));
        return Ok(());
    }
    let workspace = match moments.len() {
        1 => Workspace::scratch(&first.path)?,
        _ => Workspace::lasting(&first.path, chain.signature),
    };
    Campaign { chain, console, moments, workspace, first_failure: Mutex::default() }.run(share)
}

impl Campaign<'_> {
    fn run(&self, share: Range<usize>) -> Result<()> {
        let pieces = self.pieces(&self.workspace);
        let due: Vec<usize> = share.clone().filter(|&moment| !self.is_stored(moment, &pieces)).collect();
        let done = share.len() - due.len();
        let home = self.workspace.home().display();
        if done > 0 {
            self.console.say(&format!("resuming: {done} of {} frames are in {home} already", share.len()));
        } else if self.workspace.has_other_runs() {
            self.console.say(&format!("the frames in {home} are of other inputs or parameters, and are not used"));
        }
        for (_, mark) in self.workspace.failures().range(share.clone()) {
            fs::remove_file(mark).map_err(super::paths::cannot_write(mark))?;
        }
        if self.moments.len() > 1 {
            self.console.count_frames(done, share.len());
        }
        self.compute(&due).map_err(|error| self.stopped(error, share.len() < self.moments.len()))?;
        self.conclude()
    }

    fn compute(&self, due: &[usize]) -> Result<()> {
        let Some((&first, rest)) = due.split_first() else { return Ok(()) };
        // The first frame shows how large frames are, and makes what the others share.
        self.store(first, self.solve(first))?;
        let nodes = || self.chain.nodes.iter();
        let bytes = nodes().map(|node| node.frame_bytes()).max().unwrap_or(0);
        let is_sequential = nodes().any(|node| node.is_sequential());
        let lanes = Lanes::choose(rest.len(), bytes, is_sequential, self.console.memory_limit);
        lanes.run(rest, |moment| self.solve(moment), |moment, solved| self.store(moment, solved))
    }

    /// The targets that have a frame at a moment, by number, with that frame's.
    fn frames_at(&self, moment: usize) -> impl Iterator<Item = (usize, usize)> {
        let targets = self.chain.targets.iter().enumerate();
        targets.filter_map(move |(number, target)| {
            target
                .node
                .index_of(self.moments[moment])
                .filter(|&index| index < target.frames)
                .map(|index| (number, index))
        })
    }

    fn solve(&self, moment: usize) -> Solved {
        let solve = |(number, index): (usize, usize)| {
            let target = &self.chain.targets[number];
            (number, index, target.node.results(index).map(|mut results| results.swap_remove(target.output)))
        };
        self.frames_at(moment).map(solve).collect()
    }

    fn store(&self, moment: usize, solved: Solved) -> Result<()> {
        let listener = self.console.listener(self.moments[moment]);
        let has_failed = solved.iter().any(|(.., frame)| frame.is_err());
        for (number, index, frame) in solved {
            match frame {
                Ok(data) => self.workspace.store(number, &self.chain.targets[number], index, data, &listener)?,
                Err(error) if self.moments.len() == 1 || error.kind() == ErrorKind::Cancelled => return Err(error),
                Err(error) => {
                    listener.failed(&error);
                    locked(&self.first_failure).get_or_insert(error);
                }
            }
        }
        // Last, since another shard may then take the folder away.
        if has_failed {
            self.workspace.mark_failed(moment)?;
        }
        self.console.frame_done();
        (&listener as &dyn Monitor).check_cancelled()
    }

    fn pieces(&self, workspace: &Workspace) -> Vec<Pieces> {
        (0..self.chain.targets.len()).map(|number| workspace.pieces(number)).collect()
    }

    fn is_stored(&self, moment: usize, pieces: &[Pieces]) -> bool {
        self.frames_at(moment).all(|(number, index)| pieces[number].contains_key(&index))
    }

    /// Says what a run that stops has left behind.
    fn stopped(&self, error: Error, is_shared: bool) -> Error {
        if self.moments.len() > 1 && self.pieces(&self.workspace).iter().any(|pieces| !pieces.is_empty()) {
            let home = self.workspace.home().display();
            return Error::new(
                error.kind(),
                format!("{error}; the finished frames wait in {home} for the same command"),
            );
        }
        if !is_shared {
            self.workspace.discard();
        }
        error
    }

    /// Writes the outputs, unless other shards are still at work.
    fn conclude(&self) -> Result<()> {
        let pieces = self.pieces(&self.workspace);
        let failures = self.workspace.failures();
        let missing: Vec<usize> = (0..self.moments.len()).filter(|&moment| !self.is_stored(moment, &pieces)).collect();
        let own_failure = locked(&self.first_failure).clone();
        let deliver = |claimed: &Workspace| delivery::deliver(self.chain, &self.pieces(claimed), self.console);
        if missing.iter().all(|moment| failures.contains_key(moment)) {
            if let Some(number) = pieces.iter().position(Pieces::is_empty) {
                let cause = own_failure.unwrap_or_else(|| Error::input("see the messages of the other shards"));
                let path = self.chain.targets[number].path.display();
                return Err(self.stopped(cause.within(format!("no frame of {path} has a result")), false));
            }
            if self.workspace.deliver_once(deliver).map_err(|error| self.stopped(error, true))?.is_some() {
                return if missing.is_empty() { Ok(()) } else { Err(self.left_out(&missing)) };
            }
        }
        self.console.say("this shard is done; the last to finish writes the outputs");
        own_failure.map_or(Ok(()), |_| Err(Error::input("some frames of this shard have no result")))
    }

    fn left_out(&self, missing: &[usize]) -> Error {
        const MOST_LISTED: usize = 20;
        let times: Vec<String> = missing.iter().filter_map(|&m| self.moments[m]).take(MOST_LISTED).map(brief).collect();
        let count = missing.len();
        let total = self.moments.len();
        let times = times.join(", ");
        let more = if count > MOST_LISTED { ", ..." } else { "" };
        Error::input(format!("the outputs lack {count} of {total} frames, which failed: at time {times}{more}"))
    }
}
