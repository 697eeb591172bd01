//! The pictures that a run has drawn, and `report.html`, which holds them with the summary and the scenario.

use super::{Keys, Units};
use crate::Result;
use crate::domain::Short;
use crate::io::{io_error, write_atomically};
use crate::plot::{Drawing, Page, Picture, Row};
use crate::scenario::config::Config;
use crate::scenario::summary::summary_values;
use crate::scenario::{Cell, Summary, Table};
use std::cell::RefCell;
use std::fs::File;
use std::path::{Path, PathBuf};

/// Browsers struggle with a longer one within a page.
const LONGEST_ANIMATION: u64 = 50_000_000;

pub(in crate::scenario) struct Gallery {
    pub keys: Keys,
    pub units: Units,
    folder: PathBuf,
    title: String,
    drawings: RefCell<Vec<Drawing>>,
}

impl Gallery {
    pub fn new(folder: &Path, title: &str, config: &Config) -> Self {
        let (keys, units) = (config.pictures.clone(), Units::of(config));
        Self { keys, units, folder: folder.into(), title: title.into(), drawings: RefCell::default() }
    }

    /// Writes `name.png`, and `name.svg` if that is wanted.
    pub fn add(&self, name: &str, picture: &impl Picture) -> Result<()> {
        let drawing = picture.drawing();
        drawing.save(&self.folder.join(format!("{name}.png")))?;
        if self.keys.svg {
            drawing.save(&self.folder.join(format!("{name}.svg")))?;
        }
        if self.keys.report {
            self.drawings.borrow_mut().push(drawing);
        }
        Ok(())
    }

    /// A sweep also has the table of its runs.
    pub fn write_report(&self, summary: &Summary, table: Option<&Table>, scenario: &str) -> Result<()> {
        if !self.keys.report {
            return Ok(());
        }
        let path = self.folder.join("animation.png");
        let has_animation = self.keys.animation && path.exists();
        let animation = has_animation.then(|| File::open(&path)).transpose().map_err(io_error("read", &path))?;
        write_atomically(&self.folder.join("report.html"), |writer| {
            let mut page = Page::new(writer, &self.title)?;
            page.add_paragraph(&format!("Computed by stokeslab {}.", env!("CARGO_PKG_VERSION")))?;
            page.add_heading("Summary")?;
            let rows = summary_values(summary)
                .into_iter()
                .map(|(path, value)| Row { cells: vec![path, in_words(value)], is_marked: false });
            page.add_table(&["quantity", "value"], rows)?;
            if let Some(table) = table {
                page.add_heading("Runs")?;
                page.add_table(&table.columns, table.rows.iter().map(|cells| row(cells)))?;
            }
            page.add_heading("Pictures")?;
            match animation {
                Some(file) if file.metadata()?.len() > LONGEST_ANIMATION => {
                    page.add_paragraph("The animation is too long for this page. It is in animation.png.")?;
                }
                Some(mut file) => page.add_png("The animation of the run", &mut file)?,
                None => {}
            }
            for drawing in self.drawings.borrow().iter() {
                page.add_drawing(drawing)?;
            }
            page.add_heading(if table.is_some() { "Scenario of the first run" } else { "Scenario" })?;
            page.add_listing(scenario)?;
            page.finish()
        })
    }
}

fn row(cells: &[Cell]) -> Row {
    let in_words = |cell: &Cell| match cell {
        Cell::Number(number) => Short(*number).to_string(),
        Cell::Text(text) => text.clone(),
        Cell::Empty => String::new(),
    };
    Row { cells: cells.iter().map(in_words).collect(), is_marked: false }
}

/// Numbers have seven digits.
fn in_words(value: &Summary) -> String {
    match value {
        Summary::String(text) => text.clone(),
        Summary::Null => "none".into(),
        Summary::Array(items) => format!("[{}]", items.iter().map(in_words).collect::<Vec<_>>().join(", ")),
        _ => match value.as_f64() {
            Some(number) if value.is_f64() => Short(number).to_string(),
            _ => value.to_string(),
        },
    }
}
