//! `stokeslab run`.

use super::signals::Signals;
use super::terminal::{Outcome, note, print, printable, progress_bar, row, table};
use crate::scenario::{Existing, Scenario, Summary, summary_values};
use crate::with_interrupt;
use clap::Args;
use indicatif::{HumanDuration, ProgressBar};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

/// Run a simulation or a model from a scenario file
#[derive(Args)]
#[command(after_help = "Examples:\n  stokeslab run examples/sedimentation.toml --set run.steps=500 --out sediment\n  \
    stokeslab run examples/swimmer.toml --sweep swimmer.frequency=0.5,1,2,5")]
pub struct Options {
    /// The scenario, in TOML
    scenario: PathBuf,
    /// Override a key, as in run.seed=3. The value `none` removes it
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
    /// Run once for each value of a key
    #[arg(long, value_name = "KEY=A,B,C", value_parser = assignment)]
    sweep: Option<(String, String)>,
    /// The folder for the results [default: a new one, named after the scenario]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Go on from the folder's checkpoint
    #[arg(long)]
    resume: bool,
    /// Replace the results in the folder
    #[arg(long, conflicts_with = "resume", requires = "out")]
    overwrite: bool,
    /// Print the summary as one JSON object
    #[arg(long)]
    json: bool,
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(key, value)| (key.into(), value.into())).ok_or("write it as KEY=VALUE")
}

/// Splits at the commas outside brackets and quotes.
fn split_values(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let mut is_quoted = false;
    let is_separator = |c: char| {
        match c {
            '"' => is_quoted = !is_quoted,
            '[' | '{' if !is_quoted => depth += 1,
            ']' | '}' if !is_quoted => depth -= 1,
            _ => {}
        }
        c == ',' && depth == 0 && !is_quoted
    };
    list.split(is_separator).collect()
}

impl Options {
    /// The first free name, or when resuming the last one taken.
    fn default_folder(&self) -> PathBuf {
        let stem = self.scenario.file_stem().unwrap_or_default().to_string_lossy();
        let name = |number: usize| {
            PathBuf::from(if number < 2 { format!("{stem}-out") } else { format!("{stem}-out-{number}") })
        };
        let mut free = 1;
        while name(free).exists() {
            free += 1;
        }
        name(if self.resume { free - 1 } else { free })
    }

    fn existing(&self) -> Existing {
        if self.resume {
            Existing::Resume
        } else if self.overwrite {
            Existing::Overwrite
        } else {
            Existing::Refuse
        }
    }

    pub fn run(self) -> Outcome {
        let mut scenario = Scenario::read(&self.scenario)?;
        for (key, value) in &self.set {
            scenario.set(key, value)?;
        }
        let folder = self.out.clone().unwrap_or_else(|| self.default_folder());
        let summary = self.run_in(&scenario, &folder)?;
        note(printable(&format!("results are in {}", folder.display())));
        if self.json {
            return print(summary);
        }
        print(table(&summary_rows(&summary), 2))
    }

    fn run_in(&self, scenario: &Scenario, folder: &Path) -> Outcome<Summary> {
        let signals = Signals::catch()?;
        let mut steps = StepCounter::new();
        let mut progress = |done: u64, total: u64| {
            // Once steps are being taken, a signal asks for a checkpoint.
            signals.defer();
            steps.show(done, total);
            !signals.is_stopped()
        };
        let job = || match &self.sweep {
            Some((key, values)) => scenario.sweep(key, &split_values(values), folder, self.existing(), &mut progress),
            None => scenario.run(folder, self.existing(), &mut progress),
        };
        // A long step is abandoned, since batch systems kill soon after they ask.
        let summary = with_interrupt(|| signals.is_stopped(), job);
        signals.stop_deferring();
        Ok(summary?)
    }
}

/// A bar on a terminal, and a line now and then in a log.
struct StepCounter {
    bar: ProgressBar,
    is_running: bool,
    last_line: Instant,
}

impl StepCounter {
    const BETWEEN_LINES: Duration = Duration::from_secs(30);

    fn new() -> Self {
        Self { bar: progress_bar(0), is_running: false, last_line: Instant::now() }
    }

    fn show(&mut self, done: u64, total: u64) {
        self.bar.set_position(done);
        // A sweep has many runs, and a resumed one does not start at 0.
        if !self.is_running {
            self.bar.set_length(total);
            self.bar.reset_eta();
        }
        self.is_running = done < total;
        if self.bar.is_hidden() && self.last_line.elapsed() > Self::BETWEEN_LINES {
            note(format_args!("step {done} of {total}, {} left", HumanDuration(self.bar.eta())));
            self.last_line = Instant::now();
        }
    }
}

/// A row for each value.
fn summary_rows(summary: &Summary) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for (path, value) in summary_values(summary) {
        let text = value.as_str().map_or_else(|| value.to_string(), String::from);
        rows.push(row([&printable(&path), &printable(&text)]));
    }
    rows
}
