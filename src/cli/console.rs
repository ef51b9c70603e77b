//! What the user sees while a command runs: a progress bar, and each note and warning once.

use std::collections::HashMap;
use std::io::Write;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::options::Options;
use crate::error::{Error, Result};
use crate::keeping::locked;
use crate::monitor::Monitor;
use crate::text::brief;

static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

const STAGE_TICKS: u64 = 1000;
/// How many messages of one result that differ only in their numbers are shown.
const MOST_ALIKE: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Level {
    Note,
    Warning,
    Error,
}

/// A message that was shown, and those like it that came later.
struct Shown {
    level: Level,
    step: Option<String>,
    wording: String,
    /// Its place among the messages of this wording from one result.
    ordinal: usize,
    text: String,
    repeats: usize,
    last: String,
}

pub(super) struct Console {
    bar: ProgressBar,
    counts_frames: AtomicBool,
    shown: Mutex<Vec<Shown>>,
    is_quiet: bool,
    pub memory_limit: f64,
}

impl Console {
    pub fn new(options: &Options) -> Self {
        // The bar hides itself where the error stream is no terminal.
        let bar = if options.is_quiet { ProgressBar::hidden() } else { ProgressBar::new(STAGE_TICKS) };
        let bar = bar.with_style(style("{percent:>3}%")).with_finish(ProgressFinish::AndClear);
        let &Options { is_quiet, memory_limit, .. } = options;
        Self { bar, counts_frames: false.into(), shown: Mutex::default(), is_quiet, memory_limit }
    }

    /// Lets Ctrl-C stop the work tidily, and a second one stop it at once.
    pub fn cancel_on_interrupt(&self) {
        // Without the handler Ctrl-C still ends the program, and files are still whole.
        let _ = ctrlc::set_handler(|| {
            if IS_INTERRUPTED.swap(true, Relaxed) {
                std::process::exit(1);
            }
        });
    }

    /// The monitor for one result, at a time that its warnings will name.
    pub fn listener(&self, time: Option<f64>) -> Listener<'_> {
        self.step_listener(None, time)
    }

    /// The same for one step of several, which its messages name.
    pub fn step_listener<'a>(&'a self, step: Option<&'a str>, time: Option<f64>) -> Listener<'a> {
        Listener { console: self, step, time, counts: Mutex::default() }
    }

    /// Prints what the command was asked for. A reader that has left, as `head` does, has had what it wanted.
    pub fn print(&self, text: &str) -> Result<()> {
        match self.bar.suspend(|| writeln!(std::io::stdout(), "{}", text.trim_end())) {
            Err(cause) if cause.kind() != std::io::ErrorKind::BrokenPipe => {
                Err(Error::file(format!("cannot write to the standard output: {cause}")))
            }
            _ => Ok(()),
        }
    }

    /// Prints a line of the summary.
    pub fn say(&self, text: &str) {
        if !self.is_quiet {
            // A summary that cannot be shown is no reason to abandon the work.
            let _ = self.print(text);
        }
    }

    /// Turns the bar from the stages of one result to the frames of a series.
    pub fn count_frames(&self, done: usize, total: usize) {
        self.counts_frames.store(true, Relaxed);
        self.bar.set_style(style("{pos}/{len} frames, {eta} left"));
        self.bar.set_length(total as u64);
        self.bar.set_position(done as u64);
        self.bar.reset_eta();
        if !self.bar.is_hidden() {
            self.bar.enable_steady_tick(Duration::from_millis(500));
        }
    }

    pub fn frame_done(&self) {
        self.bar.inc(1);
    }

    /// Removes the bar, and says which warnings and errors came again.
    pub fn finish(&self) {
        self.bar.finish_and_clear();
        for shown in locked(&self.shown).iter().filter(|shown| shown.level != Level::Note && shown.repeats > 0) {
            self.show(shown.level, &format!("{} more like it, such as {}", shown.repeats, shown.last));
        }
    }

    fn show(&self, level: Level, text: &str) {
        let complain = |label| drop(self.bar.suspend(|| writeln!(std::io::stderr(), "{label}: {text}")));
        match level {
            Level::Note => self.say(text),
            Level::Warning => complain("warning"),
            Level::Error => complain("error"),
        }
    }
}

fn style(count: &str) -> ProgressStyle {
    let style = ProgressStyle::with_template(&format!("[{{bar:30}}] {count}  {{wide_msg}}"));
    style.unwrap_or_else(|_| ProgressStyle::default_bar()).progress_chars("=> ")
}

pub(super) fn print_error(error: &Error) {
    let _ = writeln!(std::io::stderr(), "error: {error}");
}

/// Hears the messages of one result. Those that an earlier result of its step gave too, but for their numbers, are not
/// shown.
pub(super) struct Listener<'a> {
    console: &'a Console,
    step: Option<&'a str>,
    time: Option<f64>,
    counts: Mutex<HashMap<String, usize>>,
}

impl Listener<'_> {
    /// Reports a frame that has no result.
    pub fn failed(&self, error: &Error) {
        self.hear(Level::Error, &error.to_string());
    }

    fn hear(&self, level: Level, text: &str) {
        // An 'e' may belong to a number.
        let wording: String = text.chars().filter(|&letter| letter.is_alphabetic() && letter != 'e').collect();
        let ordinal = *locked(&self.counts).entry(wording.clone()).and_modify(|count| *count += 1).or_default();
        let ordinal = ordinal.min(MOST_ALIKE - 1);
        let line = match self.time {
            Some(time) if level != Level::Note => format!("at time {}: {text}", brief(time)),
            _ => text.into(),
        };
        let line = self.step.map(|step| format!("{step}: {line}")).unwrap_or(line);
        let step = self.step.map(String::from);
        let mut all = locked(&self.console.shown);
        let is_alike = |shown: &&mut Shown| {
            (shown.level, &shown.step, &shown.wording) == (level, &step, &wording)
                && (shown.ordinal == ordinal || shown.text == text)
        };
        if let Some(shown) = all.iter_mut().find(is_alike) {
            shown.repeats += usize::from(shown.last != line);
            shown.last = line;
        } else {
            self.console.show(level, &line);
            all.push(Shown { level, step, wording, ordinal, text: text.into(), repeats: 0, last: line });
        }
    }
}

impl Monitor for Listener<'_> {
    fn progress(&self, stage: &str, fraction: f64) {
        let Console { bar, counts_frames, .. } = self.console;
        if bar.is_hidden() {
            return;
        }
        if bar.message() != stage {
            bar.set_message(stage.to_owned());
        }
        if !counts_frames.load(Relaxed) {
            bar.set_position((fraction * STAGE_TICKS as f64) as u64);
        }
    }

    fn note(&self, message: &str) {
        self.hear(Level::Note, message);
    }

    fn warn(&self, message: &str) {
        self.hear(Level::Warning, message);
    }

    fn is_cancelled(&self) -> bool {
        IS_INTERRUPTED.load(Relaxed)
    }

    fn memory_limit(&self) -> f64 {
        self.console.memory_limit
    }
}
