//! An HTML page that needs no other file. All text that passes through here stays text.

use super::markup::{base64, escaped};
use std::io::{self, Read, Write};

const STYLE: &str = "body{font:16px/1.5 system-ui,sans-serif;max-width:68em;margin:2em auto;padding:0 1em;color:#111;\
    background:#fff}h1,td{overflow-wrap:anywhere}.table{overflow-x:auto}table{border-collapse:collapse}\
    td,th{padding:.15em .8em;border-bottom:1px solid #ddd;text-align:left;vertical-align:top}\
    td{min-width:6em;font-variant-numeric:tabular-nums}.marked{background:#fdd;font-weight:bold}\
    figure{margin:1.5em 0;break-inside:avoid}figure>*{max-width:100%;height:auto}img{max-height:50em}\
    pre{background:#f5f5f5;padding:1em;white-space:pre-wrap;overflow-wrap:anywhere}";
/// Beside the escaping, this forbids scripts and all that would be fetched.
const POLICY: &str = "default-src 'none'; img-src data:; style-src 'unsafe-inline'";

pub(crate) struct Page<'a>(&'a mut dyn Write);

/// One of a table.
pub(crate) struct Row {
    pub cells: Vec<String>,
    pub is_marked: bool,
}

impl<'a> Page<'a> {
    pub fn new(writer: &'a mut dyn Write, title: &str) -> io::Result<Self> {
        let title = escaped(title);
        writeln!(writer, "<!doctype html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">")?;
        writeln!(writer, "<meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">")?;
        writeln!(writer, "<meta name=\"viewport\" content=\"width=device-width\">")?;
        writeln!(writer, "<title>{title}</title>\n<style>{STYLE}</style>\n<h1>{title}</h1>")?;
        Ok(Self(writer))
    }

    pub fn add_heading(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "<h2>{}</h2>", escaped(text))
    }

    pub fn add_paragraph(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "<p>{}</p>", escaped(text))
    }

    pub fn add_listing(&mut self, text: &str) -> io::Result<()> {
        writeln!(self.0, "<pre>{}</pre>", escaped(text))
    }

    pub fn add_table(&mut self, headings: &[impl AsRef<str>], rows: impl IntoIterator<Item = Row>) -> io::Result<()> {
        write!(self.0, "<div class=\"table\"><table>\n<tr>")?;
        for heading in headings {
            write!(self.0, "<th>{}</th>", escaped(heading.as_ref()))?;
        }
        for Row { cells, is_marked } in rows {
            write!(self.0, "\n<tr{}>", if is_marked { " class=\"marked\"" } else { "" })?;
            for cell in cells {
                write!(self.0, "<td>{}</td>", escaped(&cell))?;
            }
        }
        writeln!(self.0, "\n</table></div>")
    }

    pub fn add_drawing(&mut self, drawing: &super::Drawing) -> io::Result<()> {
        writeln!(self.0, "<figure>\n{}</figure>", drawing.svg()?)
    }

    /// Copies a PNG into the page, piece by piece.
    pub fn add_png(&mut self, description: &str, png: &mut dyn Read) -> io::Result<()> {
        write!(self.0, "<figure><img alt=\"{}\" src=\"data:image/png;base64,", escaped(description))?;
        let mut piece = Vec::new();
        while png.take(3 << 14).read_to_end(&mut piece)? > 0 {
            self.0.write_all(base64(&piece).as_bytes())?;
            piece.clear();
        }
        writeln!(self.0, "\"></figure>")
    }

    pub fn finish(self) -> io::Result<()> {
        writeln!(self.0, "</html>")
    }
}
