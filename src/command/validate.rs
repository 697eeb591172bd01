//! `stokeslab validate`.

use super::terminal::{Outcome, choice, note, print, printable, progress_bar, row, table};
use crate::terms::Terms;
use crate::validate::{Check, STUDIES, Settings, write_report};
use crate::{Backend, Precision};
use clap::Args;
use std::path::PathBuf;
use std::time::Instant;

/// Reproduce known results on this machine, and write a report with plots
#[derive(Args)]
#[command(
    after_help = "Examples:\n  stokeslab validate --quick\n  stokeslab validate --backend gpu --study walls,tolerance --out report"
)]
pub struct Options {
    /// Where the solver runs
    #[arg(long, default_value = "auto", value_parser = choice::<Backend>(Backend::NAMES))]
    backend: Backend,
    /// The arithmetic [default: f64 on the CPU, f32 on a GPU]
    #[arg(long, value_parser = choice::<Precision>(Precision::NAMES))]
    precision: Option<Precision>,
    /// Take fewer samples and cases, with the same bounds
    #[arg(long)]
    quick: bool,
    /// Run only these studies
    #[arg(long, value_name = "NAME", value_delimiter = ',', value_parser = STUDIES.map(|study| study.name))]
    study: Vec<String>,
    /// The folder for report.html and its plots
    #[arg(long, value_name = "DIR", default_value = "validation")]
    out: PathBuf,
}

impl Options {
    pub fn run(self) -> Outcome {
        let (settings, device) = Settings::new(self.backend, self.precision, self.quick)?;
        std::fs::create_dir_all(&self.out).map_err(|error| format!("cannot create {}: {error}", self.out.display()))?;
        let studies: Vec<_> = STUDIES
            .into_iter()
            .filter(|study| self.study.is_empty() || self.study.iter().any(|name| name == study.name))
            .collect();
        note(format_args!("back end: {device}"));
        let (bar, mut results, mut rows) = (progress_bar(studies.len() as u64), Vec::new(), vec![row(Check::HEADINGS)]);
        for study in studies {
            bar.set_message(study.name);
            let start = Instant::now();
            let findings = study
                .run(&settings)
                .map_err(|error| format!("the study {} failed: {}", study.name, Terms::COMMAND.error(&error)))?;
            bar.suspend(|| note(format_args!("{}: {:.1} s", study.name, start.elapsed().as_secs_f64())));
            bar.inc(1);
            rows.push(row([&format!("[{}]", study.name)]));
            rows.extend(findings.checks.iter().map(|check| check.cells().to_vec()));
            results.push((study, findings));
        }
        bar.finish_and_clear();
        print(table(&rows, 1))?;
        note(printable(&format!("wrote {}", write_report(&self.out, &device, &results)?.display())));
        match results.iter().flat_map(|(_, findings)| &findings.checks).filter(|check| !check.passes()).count() {
            0 => Ok(()),
            misses => {
                Err(format!("{misses} of the checks missed a bound; do not trust this back end until you know why")
                    .into())
            }
        }
    }
}
