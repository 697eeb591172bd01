//! Extreme values of options and scenario keys end in a finite result or a clear refusal.
//!
//! Each test tries a seeded sample. `STOKESLAB_CASES=99999` widens it to every single change, and
//! `STOKESLAB_SEED` changes it.

mod options;
mod scenarios;

use crate::*;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use rayon::prelude::*;
use std::fs::{self, File};
use std::path::PathBuf;
use std::time::{Duration, Instant};

const REALS: [&str; 14] = [
    "0.0", "-1.0", "5e-324", "1e-300", "1e-150", "1e-30", "1e30", "1e150", "1e300", "-1e300", "1.7e308", "nan", "inf",
    "-inf",
];
const INTEGERS: [&str; 6] = ["0", "-1", "1", "3", "1000000000000000000", "9223372036854775807"];
/// No case needs a tenth of this much CPU time, however busy the machine is. Only a hang reaches it.
const CPU_SECONDS: usize = 30;
/// For a hang that takes no CPU time.
const PATIENCE: Duration = Duration::from_secs(300);

fn setting(name: &str, default: usize) -> usize {
    std::env::var(name).map_or(default, |text| text.parse().unwrap())
}

/// Some of the changes that can be made to one good command line.
struct Case {
    group: usize,
    changes: Vec<usize>,
}

/// Draws from groups that have these numbers of changes. Four cases in five have one change, since
/// the first bad value usually hides the rest. Those do not repeat, so a wide sample has them all.
fn draw_cases(sizes: &[usize], default_count: usize) -> Vec<Case> {
    let seed = (setting("STOKESLAB_SEED", 1) as u64).to_le_bytes().repeat(4);
    let mut generator = TestRng::from_seed(RngAlgorithm::ChaCha, &seed);
    let mut below = |count: usize| generator.next_u32() as usize % count;
    let mut singles = Vec::new();
    for (group, &size) in sizes.iter().enumerate() {
        singles.extend((0..size).map(|change| Case { group, changes: vec![change] }));
    }
    let mut cases = Vec::new();
    while cases.len() < setting("STOKESLAB_CASES", default_count) && !singles.is_empty() {
        if cases.len() % 5 == 4 {
            let group = below(sizes.len());
            cases.push(Case { group, changes: (0..2 + below(2)).map(|_| below(sizes[group])).collect() });
        } else {
            cases.push(singles.swap_remove(below(singles.len())));
        }
    }
    cases
}

/// Runs each command line in a folder of its own, and reports all that fail.
fn try_all(cases: &[String]) {
    let outcomes: Vec<_> = cases.par_iter().with_max_len(1).map(|arguments| try_one(arguments)).collect();
    let faults: Vec<_> = cases
        .iter()
        .zip(&outcomes)
        .filter_map(|(arguments, outcome)| Some(format!("{arguments}\n    {}", outcome.as_ref().err()?)))
        .collect();
    assert!(faults.is_empty(), "{} of {} cases:\n{}", faults.len(), cases.len(), faults.join("\n"));
    assert!(outcomes.contains(&Ok(Ending::Result)) && outcomes.contains(&Ok(Ending::Refusal)));
}

#[derive(PartialEq)]
enum Ending {
    Result,
    Refusal,
}

fn try_one(arguments: &str) -> Result<Ending, String> {
    let [folder, streams] = [(); 2].map(|()| tempfile::tempdir().unwrap());
    let [stdout, stderr] = ["stdout", "stderr"].map(|name| streams.path().join(name));
    let limits = format!("-v 2000000 && ulimit -t {}", setting("STOKESLAB_CPU_SECONDS", CPU_SECONDS));
    let mut command = under_limit(&limits, folder.path(), arguments);
    command.stdout(File::create(&stdout).unwrap()).stderr(File::create(&stderr).unwrap());
    let start = Instant::now();
    let mut child = command.spawn().unwrap();
    let status = loop {
        if let Some(status) = child.try_wait().unwrap() {
            break status;
        }
        if start.elapsed() > PATIENCE {
            child.kill().and_then(|()| child.wait()).unwrap();
            return Err("it hangs".into());
        }
        std::thread::sleep(Duration::from_millis(2));
    };
    let messages = fs::read_to_string(stderr).unwrap();
    println!(
        "{arguments}\n    {:.2} s: {}",
        start.elapsed().as_secs_f64(),
        messages.lines().last().unwrap_or_default()
    );
    let files = files_in(folder.path());
    for path in files.iter().chain([&stdout]) {
        check_finite(path)?;
    }
    match status.code() {
        Some(0) if has_non_finite_word(&messages) => Err(format!("its notes are not finite: {messages}")),
        Some(0) => Ok(Ending::Result),
        // A run that fails on its way keeps what it has recorded.
        Some(1) if !files.is_empty() && !arguments.starts_with("run") => Err(format!("it left {files:?}")),
        Some(1) => check_refusal(&messages).map(|()| Ending::Refusal),
        Some(2) if messages.starts_with("error: ") => Ok(Ending::Refusal),
        _ => Err(format!("{status}: {messages}")),
    }
}

/// One sentence of readable length, with no Rust name and no stand-in for a value.
fn check_refusal(messages: &str) -> Result<(), String> {
    const BLEMISHES: [&str; 6] = ["`", "::", "Some(", "is missing, but", "is inconsistent", "is empty, but must"];
    let line = messages.lines().last().unwrap_or_default();
    if line.starts_with("error: ") && line.len() < 400 && !BLEMISHES.iter().any(|blemish| line.contains(blemish)) {
        Ok(())
    } else {
        Err(format!("the refusal is unclear: {messages}"))
    }
}

fn files_in(folder: &Path) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    paths.flat_map(|path| if path.is_dir() { files_in(&path) } else { vec![path] }).collect()
}

fn has_non_finite_word(text: &str) -> bool {
    let mut words = text.split(|c: char| !c.is_alphanumeric());
    words.any(|word| ["nan", "inf", "infinity"].iter().any(|bad| word.eq_ignore_ascii_case(bad)))
}

/// JSON has `null` for a number that is not finite. Only these keys may have no value.
fn has_no_lost_number(value: &serde_json::Value) -> bool {
    const MAY_BE_NULL: [&str; 2] = ["z_range", "median_distance"];
    match value {
        serde_json::Value::Object(entries) => {
            entries.iter().all(|(key, value)| MAY_BE_NULL.contains(&&key[..]) || has_no_lost_number(value))
        }
        serde_json::Value::Array(items) => items.iter().all(has_no_lost_number),
        _ => !value.is_null(),
    }
}

fn check_finite(path: &Path) -> Result<(), String> {
    let bytes = fs::read(path).unwrap();
    let is_sound = match path.extension().and_then(|ending| ending.to_str()) {
        Some("partial") => false,
        // It repeats the input, in which a range may have no end.
        Some("toml") => true,
        Some("npy") => {
            let start = 10 + usize::from(u16::from_le_bytes([bytes[8], bytes[9]]));
            bytes[start..].as_chunks().0.iter().all(|&number| f64::from_le_bytes(number).is_finite())
        }
        Some("json") => has_no_lost_number(&serde_json::from_slice(&bytes).unwrap()),
        // Images stand in these as arbitrary letters, and the scenario comes last.
        Some("html" | "svg") => {
            let text = std::str::from_utf8(&bytes).unwrap().split("<pre>").next().unwrap();
            !text.lines().filter(|line| !line.contains(";base64,")).any(has_non_finite_word)
        }
        // The reader refuses numbers that are not finite.
        Some("gsd") => stokeslab::collect_warnings(|| stokeslab::io::Reader::new().frame(-1).read(path)).0.is_ok(),
        _ => !std::str::from_utf8(&bytes).is_ok_and(has_non_finite_word),
    };
    if is_sound { Ok(()) } else { Err(format!("{:?} is unfinished or not finite", path.file_name().unwrap())) }
}
