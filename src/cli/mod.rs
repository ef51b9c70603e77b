//! The command line. Flags or a recipe give steps; steps become lazy nodes; a campaign writes their results.

mod cache;
mod campaign;
mod chain;
mod console;
mod delivery;
mod doctor;
mod flags;
mod help;
mod lanes;
mod node;
mod options;
mod paths;
mod plot;
mod preview;
mod recipe;
mod step;
mod target;
mod workspace;
mod writing;

use std::process::ExitCode;
use std::sync::Arc;

use crate::error::{ErrorKind, Result, guarded};
use crate::filters::reading;
use crate::threads::new_pool;
use console::Console;
use flags::Order;
use options::Options;

/// Runs the program. Its status is 2 for a mistake in the command, and 1 for any other failure.
pub fn main() -> ExitCode {
    // A panic is caught and reported as an error, which Rust's own report would only clutter.
    if std::env::var_os("RUST_BACKTRACE").is_none() {
        std::panic::set_hook(Box::new(|_| {}));
    }
    let matches = flags::program().get_matches();
    match guarded(|| flags::parse(&matches).and_then(|(order, options)| carry_out(&order, &options))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console::print_error(&error);
            ExitCode::from(if error.kind() == ErrorKind::Parameter { 2 } else { 1 })
        }
    }
}

fn carry_out(order: &Order, options: &Options) -> Result<()> {
    let console = Arc::new(Console::new(options));
    let outcome = new_pool(options.threads)?.install(|| match order {
        Order::Info(files, settings, preview) => {
            console.print(&reading::describe(files, settings, &console.listener(None))?)?;
            preview.iter().try_for_each(|preview| preview.draw(files, &console))
        }
        Order::Doctor => doctor::run(&console),
        Order::Steps(steps) => {
            console.cancel_on_interrupt();
            campaign::run(&chain::Chain::new(steps, &console)?, options.shard, &console)
        }
    });
    console.finish();
    outcome
}
