//! One HTML file with the tables and the plots.

use super::{Check, Findings, Study};
use crate::Result;
use crate::io::{io_error, write_atomically};
use crate::plot::Picture;
use std::path::{Path, PathBuf};

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;max-width:60em;margin:2em auto;padding:0 1em;color:#111;background:#fff}\
    table{border-collapse:collapse;width:100%}td,th{padding:.15em .6em;border-bottom:1px solid #ddd;text-align:right}\
    td:first-child,th:first-child{text-align:left}.miss{background:#fdd;font-weight:bold}svg{max-width:100%;height:auto;margin-top:1em}";

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

/// Writes `report.html`, which needs no other file, and each plot as a PNG beside it.
pub fn write_report(folder: &Path, device: &str, results: &[(Study, Findings)]) -> Result<PathBuf> {
    std::fs::create_dir_all(folder).map_err(io_error("create", folder))?;
    for (name, chart) in results.iter().flat_map(|(_, findings)| &findings.charts) {
        chart.save(&folder.join(format!("{name}.png")))?;
    }
    let checks = || results.iter().flat_map(|(_, findings)| &findings.checks).filter(|check| check.has_verdict());
    let path = folder.join("report.html");
    write_atomically(&path, |page| {
        writeln!(
            page,
            "<!doctype html><html lang=en><meta charset=utf-8><title>stokeslab validation</title><style>{STYLE}</style>"
        )?;
        writeln!(page, "<h1>stokeslab {} validation</h1>", env!("CARGO_PKG_VERSION"))?;
        writeln!(
            page,
            "<p>{} of {} checks pass. Back end: {}.</p>",
            checks().filter(|check| check.passes()).count(),
            checks().count(),
            escaped(device)
        )?;
        for (study, findings) in results {
            writeln!(
                page,
                "<h2>{}</h2><p>{}</p><table><tr><th>{}",
                study.name,
                escaped(study.description),
                Check::HEADINGS.join("<th>")
            )?;
            for check in &findings.checks {
                writeln!(
                    page,
                    "<tr{}><td>{}",
                    if check.passes() { "" } else { " class=miss" },
                    check.cells().map(|cell| escaped(&cell)).join("<td>")
                )?;
            }
            writeln!(page, "</table>")?;
            findings.charts.iter().try_for_each(|(_, chart)| writeln!(page, "{}", chart.svg()?))?;
        }
        writeln!(page, "</html>")
    })?;
    Ok(path)
}
