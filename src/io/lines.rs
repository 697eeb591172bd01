//! Text as numbered lines, whatever its encoding and line endings.

use super::{foreign, format_error, gzip};
use crate::{Error, Result};
use encoding_rs_io::DecodeReaderBytesBuilder;
use std::collections::VecDeque;
use std::io::{BufRead, BufReader, Read};

const MAX_LINE_BYTES: usize = 1 << 20;
/// How many lines with content the formats are told apart by, and how many bytes at most.
const HEAD_LINES: usize = 200;
const HEAD_BYTES: usize = 16 << 20;
/// Lines between two looks for an interrupt.
const INTERRUPT_LINES: usize = 1 << 16;

pub(super) struct Lines<'a> {
    name: &'a str,
    source: BufReader<Box<dyn Read + 'a>>,
    /// Lines read ahead.
    pending: VecDeque<String>,
    current: String,
    number: usize,
    after_carriage_return: bool,
    /// The source has no more lines, though `pending` may.
    has_ended: bool,
    /// The last line that the source gave had no line ending.
    lacks_newline: bool,
    /// A compressed source broke off.
    is_cut: bool,
    /// A line was asked for beyond the last.
    is_past_end: bool,
}

impl<'a> Lines<'a> {
    /// `start` repeats the first bytes of `source`.
    pub fn new(name: &'a str, start: &[u8], source: impl Read + 'a) -> Result<Self> {
        if let Some(problem) = foreign::binary(start) {
            return Err(format_error(name, problem));
        }
        // Without a byte-order mark, UTF-16 shows in its zero bytes.
        let encoding = match start {
            [_, 0, ..] => Some(encoding_rs::UTF_16LE),
            [0, ..] => Some(encoding_rs::UTF_16BE),
            _ => None,
        };
        let decoder =
            DecodeReaderBytesBuilder::new().encoding(encoding).utf8_passthru(true).strip_bom(true).build(source);
        let source = BufReader::with_capacity(1 << 16, Box::new(decoder) as Box<dyn Read>);
        Ok(Self {
            name,
            source,
            pending: VecDeque::new(),
            current: String::new(),
            number: 0,
            after_carriage_return: false,
            has_ended: false,
            lacks_newline: false,
            is_cut: false,
            is_past_end: false,
        })
    }

    /// The name's ending in lower case, without any `.gz`.
    pub fn extension(&self) -> String {
        let name = self.name.to_lowercase();
        let name = name.strip_suffix(".gz").unwrap_or(&name);
        name.rsplit_once('.').map_or("", |(_, extension)| extension).to_string()
    }

    /// The first lines, without consuming them.
    pub fn head(&mut self) -> Result<Vec<String>> {
        let (mut content, mut bytes) = (0, 0);
        while content < HEAD_LINES && bytes < HEAD_BYTES && self.read()? {
            content += usize::from(!super::fields::is_filler(&self.current));
            bytes += self.current.len() + 64;
            self.pending.push_back(self.current.clone());
        }
        Ok(self.pending.iter().cloned().collect())
    }

    /// Moves to the next line, if there is one.
    pub fn advance(&mut self) -> Result<bool> {
        match self.pending.pop_front() {
            Some(line) => self.current = line,
            None if self.read()? => {}
            None => {
                self.is_past_end = true;
                return if self.is_cut { Err(self.file_error(gzip::CUT)) } else { Ok(false) };
            }
        }
        self.number += 1;
        if self.number.is_multiple_of(INTERRUPT_LINES) {
            crate::interrupt::check()?;
        }
        Ok(true)
    }

    /// Lets the next move find the current line again.
    pub fn step_back(&mut self) {
        self.pending.push_front(std::mem::take(&mut self.current));
        self.number -= 1;
    }

    /// Whether the file ends inside the current line, so that its last field may have been cut.
    pub fn ends_within_line(&self) -> bool {
        self.lacks_newline && self.pending.is_empty() && !self.is_past_end
    }

    /// Whether the reading has come up against the end of the file.
    pub fn has_met_end(&self) -> bool {
        self.is_past_end || self.ends_within_line()
    }

    /// Moves to the next line that is neither empty nor a comment.
    pub fn advance_to_content(&mut self) -> Result<bool> {
        while self.advance()? {
            if !super::fields::is_filler(&self.current) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn read(&mut self) -> Result<bool> {
        let mut bytes = std::mem::take(&mut self.current).into_bytes();
        bytes.clear();
        if self.has_ended {
            return Ok(false);
        }
        loop {
            let buffer = match self.source.fill_buf() {
                Ok(buffer) => buffer,
                Err(error) if gzip::is_cut(&error) => {
                    (self.is_cut, self.has_ended) = (true, true);
                    return Ok(false);
                }
                Err(error) => return Err(gzip::read_error(self.name, error)),
            };
            if buffer.is_empty() {
                (self.has_ended, self.lacks_newline) = (true, !bytes.is_empty());
                if bytes.is_empty() {
                    return Ok(false);
                }
                break;
            }
            if std::mem::take(&mut self.after_carriage_return) && buffer.first() == Some(&b'\n') {
                self.source.consume(1);
                continue;
            }
            let end = buffer.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            bytes.extend_from_slice(&buffer[..end.unwrap_or(buffer.len())]);
            self.after_carriage_return = end.is_some_and(|end| buffer[end] == b'\r');
            let used = end.map_or(buffer.len(), |end| end + 1);
            self.source.consume(used);
            if bytes.len() > MAX_LINE_BYTES {
                let problem = format!(
                    "the line is longer than the limit of {MAX_LINE_BYTES} bytes; give one particle on each line"
                );
                return Err(self.error_at(self.number + self.pending.len() + 1, problem));
            }
            if end.is_some() {
                break;
            }
        }
        // Legacy code pages differ only in letters, which no number has.
        self.current = String::from_utf8(bytes)
            .unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect());
        if !self.current.is_ascii() || self.current.ends_with('\u{1a}') {
            self.current = self
                .current
                .replace(['\u{feff}', '\u{200b}', '\u{1a}'], "")
                .replace(['\u{a0}', '\u{202f}'], " ")
                .replace('\u{2212}', "-");
        }
        Ok(true)
    }

    pub fn text(&self) -> &str {
        &self.current
    }

    pub fn number(&self) -> usize {
        self.number
    }

    pub fn error(&self, problem: impl Into<String>) -> Error {
        self.error_at(self.number, problem)
    }

    pub fn error_at(&self, line: usize, problem: impl Into<String>) -> Error {
        Error::Format { file: self.name.into(), line: Some(line), problem: problem.into() }
    }

    pub fn file_error(&self, problem: impl Into<String>) -> Error {
        format_error(self.name, problem)
    }
}
