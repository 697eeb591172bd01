//! The command as users run it, and the files that it reads and writes.

mod extremes;
mod files;
mod gpu;
#[cfg(target_os = "linux")]
mod limits;
mod manual;
mod methods;
mod products;
mod promises;
mod scenarios;

use std::path::Path;
use std::process::Command;

fn example(name: &str) -> String {
    format!("{}/examples/{name}", env!("CARGO_MANIFEST_DIR"))
}

/// `arguments` are split at spaces, and one that starts with `@` names an example.
fn command(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_stokeslab"));
    command
        .current_dir(folder)
        .args(arguments.split(' ').map(|word| word.strip_prefix('@').map_or(word.to_string(), example)));
    command
}

/// The command under the shell's `ulimit`, on systems where that binds.
fn under_limit(limit: &str, folder: &Path, arguments: &str) -> Command {
    let unlimited = command(folder, arguments);
    if !cfg!(target_os = "linux") {
        return unlimited;
    }
    let mut shell = Command::new("sh");
    shell.current_dir(folder).args(["-c", &format!("ulimit {limit} && exec \"$@\""), "sh"]);
    shell.arg(unlimited.get_program()).args(unlimited.get_args()).env("RAYON_NUM_THREADS", "2");
    shell
}

fn within_2_gb(folder: &Path, arguments: &str) -> Command {
    under_limit("-v 2000000", folder, arguments)
}

fn succeeds(folder: &Path, arguments: &str) -> String {
    let [results, _] = streams(folder, arguments);
    results
}

/// The standard output and error of a command that succeeds.
fn streams(folder: &Path, arguments: &str) -> [String; 2] {
    let output = command(folder, arguments).output().unwrap();
    let [results, notes] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert!(output.status.success(), "{arguments}: {notes}");
    [results, notes]
}

/// The command must fail with one line that holds all of `words`.
fn refused(mut command: Command, words: &[&str]) {
    let output = command.output().unwrap();
    let message = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(1) && output.stdout.is_empty(), "{command:?}: {message}");
    assert!(message.lines().count() == 1 && words.iter().all(|word| message.contains(word)), "{command:?}: {message}");
}

fn numbers(csv: &str) -> Vec<f64> {
    csv.lines().flat_map(|line| line.split(',')).filter_map(|cell| cell.parse().ok()).collect()
}
