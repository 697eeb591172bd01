//! `stokeslab run`.

use super::signals::Signals;
use super::terminal::{Outcome, note, print, printable, progress_bar, row, table};
use crate::scenario::{Existing, Scenario, Summary};
use clap::Args;
use std::path::PathBuf;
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

/// Splits at the commas outside brackets.
fn split_values(list: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_separator = |c: char| {
        depth += i32::from("[{".contains(c)) - i32::from("]}".contains(c));
        c == ',' && depth == 0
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
        name((1..).find(|&number| !name(number).exists()).unwrap_or(1) - usize::from(self.resume))
    }

    pub fn run(self) -> Outcome {
        let mut scenario = Scenario::read(&self.scenario)?;
        self.set.iter().try_for_each(|(key, value)| scenario.set(key, value))?;
        let folder = self.out.clone().unwrap_or_else(|| self.default_folder());
        let existing = if self.resume {
            Existing::Resume
        } else if self.overwrite {
            Existing::Overwrite
        } else {
            Existing::Refuse
        };
        let signals = Signals::catch()?;
        let mut is_running = false;
        let (bar, mut shown) = (progress_bar(0), Instant::now());
        let mut progress = |done: u64, total: u64| {
            // While steps are being taken, a signal asks for a checkpoint.
            signals.defer(done < total);
            if !std::mem::replace(&mut is_running, done < total) {
                bar.set_length(total);
                bar.set_position(done);
                bar.reset_eta();
            }
            bar.set_position(done);
            if bar.is_hidden() && shown.elapsed() > Duration::from_secs(30) {
                note(format_args!("step {done} of {total}, {} left", indicatif::HumanDuration(bar.eta())));
                shown = Instant::now();
            }
            !signals.is_stopped()
        };
        let summary = match &self.sweep {
            Some((key, values)) => scenario.sweep(key, &split_values(values), &folder, existing, &mut progress),
            None => scenario.run(&folder, existing, &mut progress),
        };
        bar.finish_and_clear();
        let summary = summary?;
        note(printable(&format!("results are in {}", folder.display())));
        if self.json {
            return print(summary);
        }
        let mut rows = Vec::new();
        flatten("", &summary, &mut rows);
        print(table(&rows, 2))
    }
}

fn flatten(path: &str, value: &Summary, rows: &mut Vec<Vec<String>>) {
    match value {
        Summary::Object(entries) => {
            entries.iter().for_each(|(key, value)| flatten(&format!("{path}.{key}"), value, rows))
        }
        Summary::Array(items) if items.iter().any(Summary::is_object) => {
            items.iter().enumerate().for_each(|(index, item)| flatten(&format!("{path}.{index}"), item, rows))
        }
        _ => rows.push(row([&path[1..], &printable(&value.as_str().map_or_else(|| value.to_string(), String::from))])),
    }
}
