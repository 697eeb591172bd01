//! The `stokeslab` command: it parses options, calls the library and prints.

mod bench;
mod calibrate;
mod devices;
mod flow;
mod mobility;
mod run;
mod system;
mod terminal;
mod validate;

use clap::{CommandFactory, Parser};
use std::process::ExitCode;
use terminal::Outcome;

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

fn run(command: Command) -> Outcome {
    match command {
        Command::Mobility(options) => options.run(),
        Command::Matrix(options) => options.run(),
        Command::Flow(options) => options.run(),
        Command::Run(options) => options.run(),
        Command::Calibrate(options) => options.run(),
        Command::Validate(options) => options.run(),
        Command::Bench(options) => options.run(),
        Command::Devices => devices::list(),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Command::command(), "stokeslab", &mut script);
            terminal::print(String::from_utf8_lossy(&script))
        }
    }
}

fn main() -> ExitCode {
    match run(Command::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal::note(format_args!("error: {}", terminal::printable(&error.to_string())));
            ExitCode::FAILURE
        }
    }
}
