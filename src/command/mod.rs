//! The `stokeslab` command: it parses options, calls the library and prints.

mod bench;
mod bench_lattice;
#[cfg(feature = "mpi")]
mod bench_ranks;
mod bench_sdpd;
mod calibrate;
mod devices;
mod flow;
mod launch;
mod method;
mod mobility;
mod output;
mod run;
mod signals;
mod system;
mod terminal;
mod validate;

use crate::terms::Terms;
use crate::with_warning_handler;
use clap::{CommandFactory, Parser};
use std::ffi::OsString;
use terminal::{Outcome, note, printable};

/// How particles move each other through a viscous fluid: above a wall, in a slit or in an open layer
#[derive(Parser)]
#[command(name = "stokeslab", version, max_term_width = 100)]
#[command(
    after_help = "Example:\n  stokeslab mobility examples/ring.csv --geometry wall --box 32 32 --z 0 8 --radius 1"
)]
enum Command {
    Mobility(mobility::Velocities),
    Matrix(mobility::Matrix),
    Flow(flow::Options),
    Run(run::Options),
    Calibrate(calibrate::Options),
    Validate(validate::Options),
    Bench(bench::Options),
    /// List the CPU and the GPU adapters
    #[command(after_help = "Example:\n  stokeslab devices")]
    Devices,
    /// Print a completion script for a shell
    #[command(
        after_help = "Example:\n  stokeslab completions bash > ~/.local/share/bash-completion/completions/stokeslab"
    )]
    Completions {
        /// The shell to write for
        shell: clap_complete::Shell,
    },
}

fn alone(what: &str, job: impl FnOnce() -> Outcome) -> Outcome {
    launch::require_alone(what)?;
    job()
}

fn run(command: Command) -> Outcome {
    crate::threads::start()?;
    match command {
        Command::Mobility(options) => options.run(),
        Command::Matrix(options) => options.run(),
        Command::Flow(options) => alone("a flow field", || options.run()),
        Command::Run(options) => options.run(),
        Command::Calibrate(options) => alone("calibrating a kernel", || options.run()),
        Command::Validate(options) => alone("the validation", || options.run()),
        Command::Bench(options) => options.run(),
        Command::Devices => devices::list(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "stokeslab", &mut script);
            terminal::print(String::from_utf8_lossy(&script))
        }
    }
}

/// Runs the command, and returns its exit status. The first argument is the program's name.
pub fn main(arguments: impl IntoIterator<Item = OsString>) -> u8 {
    let command = Command::try_parse_from(arguments);
    let terms = if matches!(command, Ok(Command::Run(_))) { Terms::COMMAND.in_scenario() } else { Terms::COMMAND };
    launch::on_rank_0(terms, || run_and_report(command, terms))
}

fn run_and_report(command: Result<Command, clap::Error>, terms: Terms) -> u8 {
    let command = match command {
        Ok(command) => command,
        Err(usage) => {
            let _ = usage.print();
            return if usage.use_stderr() { 2 } else { 0 };
        }
    };
    let report = |kind: &str, text: &str| note(format_args!("{kind}: {}", printable(text)));
    let Err(error) = with_warning_handler(move |text| report("warning", &terms.text(text)), || run(command)) else {
        return 0;
    };
    match error.downcast_ref() {
        Some(error) => report("error", &terms.error(error)),
        None => report("error", &error.to_string()),
    }
    1
}
