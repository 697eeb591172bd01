//! Several ranks against one process. `mpirun` keeps to shared memory and the loopback interface.

mod command;
mod library;
mod runs;

use std::path::Path;
use std::process::{Command, Output};

/// A job that hangs ends after this many seconds, and fails.
const PATIENCE: &str = "300";

fn mpirun(ranks: usize, program: impl AsRef<Path>) -> Command {
    let mut command = Command::new("mpirun");
    command.args(["--oversubscribe", "--mca", "btl", "self,vader", "--mca", "oob_tcp_if_include", "lo"]);
    command.args(["--mca", "pml", "ob1", "--mca", "mpi_yield_when_idle", "1", "--bind-to", "none", "--quiet"]);
    command.args(["--timeout", PATIENCE, "-n", &ranks.to_string()]).arg(program.as_ref());
    command.envs([("OMPI_ALLOW_RUN_AS_ROOT", "1"), ("OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1")]);
    command.stdin(std::process::Stdio::null());
    command
}

/// With 0 ranks there is no launcher. `arguments` are split at spaces.
fn stokeslab(ranks: usize, folder: &Path, arguments: &str) -> Command {
    let program = env!("CARGO_BIN_EXE_stokeslab");
    let mut command = if ranks == 0 { Command::new(program) } else { mpirun(ranks, program) };
    command.current_dir(folder).args(arguments.split(' '));
    command
}

/// Whether it succeeded, and its standard output and error.
fn outcome(mut command: Command) -> (bool, String, String) {
    let Output { status, stdout, stderr } = command.output().expect("Open MPI is installed");
    (status.success(), String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap())
}

/// The standard output and error.
fn succeeds(ranks: usize, folder: &Path, arguments: &str) -> [String; 2] {
    let (is_ok, results, notes) = outcome(stokeslab(ranks, folder, arguments));
    assert!(is_ok, "{arguments} on {ranks} ranks: {notes}");
    [results, notes]
}

/// The one line with which it fails.
fn fails(ranks: usize, folder: &Path, arguments: &str) -> String {
    let (is_ok, results, notes) = outcome(stokeslab(ranks, folder, arguments));
    assert!(!is_ok && results.is_empty() && notes.lines().count() == 1, "{arguments} on {ranks} ranks: {notes}");
    notes
}

/// Both texts have the same words, and numbers that differ by at most `tolerance`.
fn assert_alike(found: &str, expected: &str, tolerance: f64, what: &str) {
    let words = |text: &str| text.split([',', ' ', '\n', '"', '=']).map(String::from).collect::<Vec<_>>();
    let (found, expected) = (words(found), words(expected));
    assert_eq!(found.len(), expected.len(), "{what}");
    for (found, expected) in found.iter().zip(&expected) {
        match (found.parse::<f64>(), expected.parse::<f64>()) {
            (Ok(found), Ok(expected)) => assert!((found - expected).abs() <= tolerance, "{what}: {found}, {expected}"),
            _ => assert_eq!(found, expected, "{what}"),
        }
    }
}
