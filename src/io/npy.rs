//! NumPy arrays: particles by columns, or frames by particles by columns.
//!
//! The data are streamed, so that one frame of a long trajectory takes the memory of one.

use super::collector::{Collector, check_count, require_memory};
use super::fields::shown;
use super::scalar::{Kind, Scalar};
use super::{Particles, Reader, columns, format_error, frames, gzip, strays};
use crate::Result;
use std::io::{self, BufReader, ErrorKind, Read};

pub(super) const MAGIC: &[u8] = b"\x93NUMPY";
const MAX_HEADER_BYTES: usize = 1 << 16;
const MAX_COLUMNS: usize = 10_000;
/// Rows between two looks for an interrupt.
const INTERRUPT_ROWS: usize = 1 << 20;

struct Header {
    scalar: Scalar,
    is_fortran_order: bool,
    frames: usize,
    rows: usize,
    width: usize,
}

impl Header {
    /// `text` is a Python dictionary.
    fn parse(text: &str) -> Result<Self, String> {
        let malformed = || "the array's header is malformed; save it again with numpy.save".to_string();
        let text: String = text.replace('"', "'").split_whitespace().collect();
        let value = |key: &str| Some(text.split_once(&format!("'{key}':"))?.1);
        let sizes = value("shape").and_then(|rest| rest.strip_prefix('(')?.split(')').next()).ok_or_else(malformed)?;
        let shape: Result<Vec<usize>, _> =
            sizes.split_terminator(',').map(|size| size.trim_end_matches('L').parse()).collect();
        let scalar = scalar(value("descr").ok_or_else(malformed)?)?;
        let is_fortran_order = value("fortran_order").ok_or_else(malformed)?.starts_with("True");
        let (frames, rows, width) = match shape.map_err(|_| malformed())?[..] {
            [rows, width] => (1, rows, width),
            [frames, rows, width] => (frames, rows, width),
            ref shape => return Err(format!("the array has shape {shape:?}; give it one row for each particle")),
        };
        check_count(rows as u64)?;
        if width > MAX_COLUMNS {
            return Err(format!("the array has {width} columns; give it one row for each particle"));
        }
        frames.checked_mul(8 * rows * width).ok_or_else(malformed)?;
        Ok(Self { scalar, is_fortran_order, frames, rows, width })
    }
}

/// What precedes the numbers of an array of little-endian f64, row by row. They start at a multiple of 64 bytes.
pub(crate) fn header(shape: &[usize]) -> io::Result<Vec<u8>> {
    const VERSION: [u8; 2] = [1, 0];
    const PREFIX_BYTES: usize = MAGIC.len() + VERSION.len() + size_of::<u16>();
    let sizes: String = shape.iter().map(|size| format!("{size}, ")).collect();
    let mut text = format!("{{'descr': '<f8', 'fortran_order': False, 'shape': ({sizes}), }}").into_bytes();
    text.resize((PREFIX_BYTES + text.len() + 1).next_multiple_of(64) - PREFIX_BYTES - 1, b' ');
    text.push(b'\n');
    let length = u16::try_from(text.len()).map_err(|_| io::Error::other("the array has too many axes for NumPy"))?;
    Ok([MAGIC, &VERSION, &length.to_le_bytes(), &text].concat())
}

/// `description` starts with a type such as `'<f8'`.
fn scalar(description: &str) -> Result<Scalar, String> {
    let Some(name) = description.strip_prefix('\'').and_then(|rest| rest.split('\'').next()) else {
        return Err("the array has named fields; save a plain array of numbers".into());
    };
    let (kind, bytes) = match name.trim_start_matches(['<', '>', '|', '=']).as_bytes() {
        [b'f', bytes @ (b'4' | b'8')] => (Kind::Float, bytes),
        [b'i', bytes @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Signed, bytes),
        [b'u', bytes @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Unsigned, bytes),
        _ => return Err(format!("the array has the type {}; save float32, float64 or integers", shown(name))),
    };
    Ok(Scalar { kind, bytes: usize::from(bytes - b'0'), is_big_endian: name.starts_with('>') })
}

struct Source<'a> {
    name: &'a str,
    bytes: BufReader<&'a mut dyn Read>,
}

impl Source<'_> {
    fn fill(&mut self, buffer: &mut [u8]) -> Result<()> {
        self.bytes.read_exact(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => {
                format_error(self.name, "the array is shorter than its shape says; complete the file")
            }
            _ => gzip::read_error(self.name, error),
        })
    }

    /// Returns how many bytes there were to skip.
    fn skip(&mut self, bytes: usize) -> Result<u64> {
        io::copy(&mut self.bytes.by_ref().take(bytes as u64), &mut io::sink())
            .map_err(|error| gzip::read_error(self.name, error))
    }

    fn header(&mut self) -> Result<Header> {
        let (mut start, mut length) = ([0; 8], [0; 4]);
        self.fill(&mut start)?;
        let is_version_one = start[MAGIC.len()] == 1;
        self.fill(&mut length[..if is_version_one { 2 } else { 4 }])?;
        let length = u32::from_le_bytes(length) as usize;
        if length > MAX_HEADER_BYTES {
            return Err(format_error(self.name, "the array's header is too long; save a plain array of numbers"));
        }
        let mut text = vec![0; length];
        self.fill(&mut text)?;
        Header::parse(&String::from_utf8_lossy(&text)).map_err(|problem| format_error(self.name, problem))
    }

    /// The stored numbers of one frame, in the array's order.
    fn frame(&mut self, header: &Header, frame: usize) -> Result<Vec<u8>> {
        let (size, numbers) = (header.scalar.bytes, header.rows * header.width);
        // In Fortran's order the frame runs fastest, so its numbers lie scattered.
        let (pieces, piece) =
            if header.is_fortran_order && header.frames > 1 { (numbers, size) } else { (1, numbers * size) };
        let mut stored = vec![0; numbers * size];
        for index in 0..pieces {
            self.skip(piece * if index == 0 { frame } else { header.frames - 1 })?;
            self.fill(&mut stored[index * piece..][..piece])?;
        }
        if frame + 1 == header.frames && self.skip(1)? > 0 {
            return Err(format_error(self.name, "more data follow the array; save one array in each file"));
        }
        Ok(stored)
    }
}

pub(super) fn read(reader: &Reader, name: &str, source: &mut dyn Read) -> Result<Particles> {
    let refuse = |problem: String| format_error(name, problem);
    let mut source = Source { name, bytes: BufReader::new(source) };
    let header = source.header()?;
    let Header { scalar, rows, width, .. } = header;
    let names = match &reader.columns {
        Some(names) => columns::given(names, width),
        None => columns::unnamed(width),
    };
    let mut collector = names.and_then(|names| Collector::with_frames(&names)).map_err(refuse)?;
    // The choice is among the frames of the first axis, or else among those of a column.
    let (along_axis, by_column) = if header.frames == 1 { (None, reader.frame) } else { (reader.frame, None) };
    let frame = frames::index(along_axis, header.frames).map_err(refuse)?;
    require_memory(rows, width * (scalar.bytes + 2 * size_of::<f64>()))?;
    let stored = source.frame(&header, frame)?;

    let mut values = vec![0.0; width];
    for row in 0..rows {
        if row.is_multiple_of(INTERRUPT_ROWS) {
            crate::interrupt::check()?;
        }
        for (column, value) in values.iter_mut().enumerate() {
            let place = if header.is_fortran_order { column * rows + row } else { row * width + column };
            *value = scalar.value(&stored[place * scalar.bytes..][..scalar.bytes]);
        }
        collector.push_numbers(&values).map_err(|problem| refuse(format!("row {row}: {problem}")))?;
    }
    let column = collector.take_frames();
    let mut particles = collector.finish();
    let labels = column.or_else(|| strays::frames_by_id(&particles));
    frames::select(by_column, labels, &mut particles).map_err(refuse)?;
    Ok(particles)
}
