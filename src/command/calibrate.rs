//! `stokeslab calibrate`.

use super::terminal::{Outcome, print, row, table};
use crate::calibrate::{self, Radius};
use clap::Args;

/// Measure a kernel's radius and its dependence on position, and find the best beta
///
/// Radii are in cells. The variation is four standard deviations of the radius over positions,
/// divided by its mean.
#[derive(Args)]
#[command(after_help = "Examples:\n  stokeslab calibrate --width 7\n  stokeslab calibrate --width 4 --beta 6,7.14,8")]
pub struct Options {
    /// Widths in cells, from 4 to 12
    #[arg(long, value_delimiter = ',', default_value = "4,5,6")]
    width: Vec<u32>,
    /// Measure these betas [default: search for the best one, and for a matched pair]
    #[arg(long, value_delimiter = ',', allow_hyphen_values = true)]
    beta: Vec<f64>,
}

impl Options {
    pub fn run(self) -> Outcome {
        let mut rows =
            vec![row(["kernel", "choice", "force beta", "radius", "variation", "torque beta", "radius", "variation"])];
        let cells = |beta: Option<f64>, radius: Radius| {
            [
                beta.map_or(String::new(), |beta| format!("{beta:.4}")),
                format!("{:.5}", radius.exact),
                format!("{:.2e}", radius.variation),
            ]
        };
        for &width in &self.width {
            let mut choices: Vec<_> = self.beta.iter().map(|&beta| ("given", [beta; 2])).collect();
            if choices.is_empty() {
                choices = vec![
                    ("best for forces", [calibrate::best_beta(width)?; 2]),
                    ("matched pair", calibrate::matched_pair(width)?),
                ];
            }
            for (choice, [force, torque]) in choices {
                let radii = [
                    cells(Some(force), calibrate::semicircle(width, force)?.force),
                    cells(Some(torque), calibrate::semicircle(width, torque)?.torque),
                ];
                rows.push([row([&format!("ES {width}"), choice]), radii.concat()].concat());
            }
        }
        for (name, kernel) in calibrate::immersed_boundary() {
            rows.push(
                [row([name, "for comparison"]), [cells(None, kernel.force), cells(None, kernel.torque)].concat()]
                    .concat(),
            );
        }
        print(format_args!("{}\n\nRun with an ES kernel by giving --width, --beta and --torque-beta.", table(&rows, 2)))
    }
}
