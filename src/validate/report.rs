//! One HTML file with the tables and the plots.

use super::{Check, Findings, Study};
use crate::Result;
use crate::io::{io_error, write_atomically};
use crate::plot::{Page, Picture, Row};
use std::path::{Path, PathBuf};

/// Writes `report.html`, which needs no other file, and each plot as PNG and SVG beside it.
pub fn write_report(folder: &Path, device: &str, results: &[(Study, Findings)]) -> Result<PathBuf> {
    std::fs::create_dir_all(folder).map_err(io_error("create", folder))?;
    for (name, chart) in results.iter().flat_map(|(_, findings)| &findings.charts) {
        chart.save(&folder.join(format!("{name}.png")))?;
        chart.save(&folder.join(format!("{name}.svg")))?;
    }
    let checks = || results.iter().flat_map(|(_, findings)| &findings.checks).filter(|check| check.has_verdict());
    let passes = checks().filter(|check| check.passes()).count();
    let path = folder.join("report.html");
    write_atomically(&path, |writer| {
        let mut page = Page::new(writer, &format!("stokeslab {} validation", env!("CARGO_PKG_VERSION")))?;
        page.add_paragraph(&format!("{passes} of {} checks pass. Back end: {device}.", checks().count()))?;
        for (study, findings) in results {
            page.add_heading(study.name)?;
            page.add_paragraph(study.description)?;
            let row = |check: &Check| Row { cells: check.cells().into(), is_marked: !check.passes() };
            page.add_table(&Check::HEADINGS, findings.checks.iter().map(row))?;
            for (_, chart) in &findings.charts {
                page.add_drawing(&chart.drawing())?;
            }
        }
        page.finish()
    })?;
    Ok(path)
}
