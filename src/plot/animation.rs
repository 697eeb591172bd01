//! An animated PNG that grows frame by frame, and is a whole file after each.
//!
//! ```text
//! signature IHDR acTL | fcTL IDAT stEP | fcTL fdAT stEP | ... | IEND
//! ```
//!
//! `stEP` is our own chunk, which viewers skip. It ends a frame, and holds its step and the caller's notes as
//! big-endian u64 and f64. So a resumed run needs nothing but the file to go on.

use super::drawing::{Drawing, Rect};
use super::raster;
use crate::io::io_error;
use crate::{Error, Result};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

const SIGNATURE: &[u8; 8] = b"\x89PNG\r\n\x1a\n";
/// The length, the name and the checksum around a chunk's data.
const WRAPPING: u64 = 12;
/// Where `acTL` stands, which counts the frames.
const COUNT_AT: u64 = 8 + WRAPPING + 13;
const LONGEST_NOTES: u64 = 4096;
/// Its pixels along each of the first drawing's.
const SCALE: f64 = 1.5;

pub(crate) struct Animation {
    path: PathBuf,
    file: File,
    frames_per_second: f64,
    whole: Whole,
}

/// The frames that are complete.
#[derive(Default)]
struct Whole {
    frames: u32,
    bytes: u64,
    size: [u32; 2],
    last_step: Option<u64>,
    notes: Vec<f64>,
}

impl Animation {
    /// Starts a file, or goes on after its frames before `step`.
    pub fn resume_before(path: &Path, step: u64, frames_per_second: f64) -> Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path);
        let mut file = file.map_err(io_error("write", path))?;
        let whole = match step {
            0 => Whole::default(),
            _ => frames_before(&mut file, step).map_err(io_error("read", path))?.ok_or_else(|| {
                let problem = "it is no animation that a run wrote; restore it from a copy, or move it away";
                Error::Format { file: path.display().to_string(), line: None, problem: problem.into() }
            })?,
        };
        let mut animation = Self { path: path.into(), file, frames_per_second, whole };
        animation.close().map_err(io_error("write", path))?;
        Ok(animation)
    }

    pub fn last_step(&self) -> Option<u64> {
        self.whole.last_step
    }

    /// Those that came with the last frame.
    pub fn notes(&self) -> &[f64] {
        &self.whole.notes
    }

    /// A frame that fails to be written is taken off again.
    pub fn append(&mut self, step: u64, drawing: &Drawing, notes: &[f64]) -> Result<()> {
        let written = self.write_frame(step, drawing, notes);
        written.and(self.close()).map_err(io_error("write", &self.path))
    }

    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().map_err(io_error("write", &self.path))
    }

    fn write_frame(&mut self, step: u64, drawing: &Drawing, notes: &[f64]) -> io::Result<()> {
        let (frames, page) = (self.whole.frames, [drawing.width, drawing.height]);
        let size = if frames == 0 { page.map(|length| (length * SCALE).round() as u32) } else { self.whole.size };
        let mut bytes = Vec::new();
        if frames == 0 {
            bytes.extend(SIGNATURE);
            // Eight bits each of red, green and blue.
            bytes.extend(chunk(b"IHDR", &[&words(&size), &[8, 2, 0, 0, 0]]));
            bytes.extend(chunk(b"acTL", &[&words(&[1, 0])]));
        }
        // The chunks of control and of data are numbered together, but for the first frame's data.
        let number = (2 * frames).saturating_sub(1);
        let delay = [100, (100.0 * self.frames_per_second).round() as u16].map(u16::to_be_bytes);
        bytes.extend(chunk(b"fcTL", &[&words(&[number, size[0], size[1], 0, 0]), delay.as_flattened(), &[0, 0]]));
        let pixels = compressed(drawing, size)?;
        bytes.extend(match frames {
            0 => chunk(b"IDAT", &[&pixels]),
            _ => chunk(b"fdAT", &[&words(&[number + 1]), &pixels]),
        });
        let encoded_notes: Vec<u8> = notes.iter().flat_map(|note| note.to_be_bytes()).collect();
        bytes.extend(chunk(b"stEP", &[&step.to_be_bytes(), &encoded_notes]));

        self.file.seek(SeekFrom::Start(self.whole.bytes))?;
        self.file.write_all(&bytes)?;
        let bytes = self.whole.bytes + bytes.len() as u64;
        self.whole = Whole { frames: frames + 1, bytes, size, last_step: Some(step), notes: notes.into() };
        Ok(())
    }

    /// Ends the file after the whole frames, and says how many those are.
    fn close(&mut self) -> io::Result<()> {
        if self.whole.frames == 0 {
            return self.file.set_len(0);
        }
        self.file.seek(SeekFrom::Start(self.whole.bytes))?;
        self.file.write_all(&chunk(b"IEND", &[]))?;
        self.file.seek(SeekFrom::Start(COUNT_AT))?;
        self.file.write_all(&chunk(b"acTL", &[&words(&[self.whole.frames, 0])]))?;
        self.file.set_len(self.whole.bytes + WRAPPING)
    }
}

impl Drop for Animation {
    /// An empty file is no picture.
    fn drop(&mut self) {
        if self.whole.frames == 0 {
            let _ = std::fs::remove_file(&self.path);
        }
    }
}

fn words(numbers: &[u32]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_be_bytes()).collect()
}

fn chunk(name: &[u8; 4], parts: &[&[u8]]) -> Vec<u8> {
    let data = parts.concat();
    let mut bytes = [&(data.len() as u32).to_be_bytes(), name, &data[..]].concat();
    bytes.extend(crc32fast::hash(&bytes[4..]).to_be_bytes());
    bytes
}

/// The drawing, shrunk to `size` if it has outgrown that, with each row as its difference from the one above.
fn compressed(drawing: &Drawing, size: [u32; 2]) -> io::Result<Vec<u8>> {
    const FROM_ABOVE: u8 = 2;
    let [width, height] = size.map(f64::from);
    let scale = SCALE.min((width + 0.5) / drawing.width).min((height + 0.5) / drawing.height);
    let view = Rect { left: 0.0, top: 0.0, width: width / scale, height: height / scale };
    let image = raster::paint(&drawing.items, view, scale);
    let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::new(3));
    let zeros = vec![0; 3 * image.size[0]];
    let mut above = &zeros[..];
    for row in image.pixels.as_flattened().chunks(zeros.len()) {
        let mut line = vec![FROM_ABOVE];
        line.extend(row.iter().zip(above).map(|(own, above)| own.wrapping_sub(*above)));
        encoder.write_all(&line)?;
        above = row;
    }
    encoder.finish()
}

/// Walks the chunks up to the first frame that is too late or unfinished. Nothing, if the file is not ours.
fn frames_before(file: &mut File, step: u64) -> io::Result<Option<Whole>> {
    let (mut whole, length) = (Whole::default(), file.metadata()?.len());
    let mut start = Vec::new();
    Read::take(&mut *file, COUNT_AT + 8).read_to_end(&mut start)?;
    if start.len() < COUNT_AT as usize + 8 {
        return Ok(start.iter().zip(SIGNATURE).all(|(found, wanted)| found == wanted).then_some(whole));
    }
    let word = |bytes: &[u8], at: usize| u32::from_be_bytes([0, 1, 2, 3].map(|index| bytes[at + index]));
    whole.size = [word(&start, 16), word(&start, 20)];
    let is_sound = whole.size.iter().all(|length| (1..10_000).contains(length));
    if !start.starts_with(SIGNATURE) || !start.ends_with(b"acTL") || !is_sound {
        return Ok(None);
    }
    let mut place = COUNT_AT;
    while place + WRAPPING <= length {
        let mut head = [0; 8];
        file.seek(SeekFrom::Start(place))?;
        file.read_exact(&mut head)?;
        let size = u64::from(word(&head, 0));
        place += size + WRAPPING;
        if place > length || ![b"acTL", b"fcTL", b"IDAT", b"fdAT", b"stEP"].iter().any(|name| head.ends_with(*name)) {
            break;
        }
        if head.ends_with(b"stEP") && size <= LONGEST_NOTES {
            let mut data = vec![0; size as usize];
            file.read_exact(&mut data)?;
            let Some((own_step, notes)) = data.as_chunks().0.split_first() else { break };
            if u64::from_be_bytes(*own_step) >= step {
                break;
            }
            whole.frames += 1;
            whole.bytes = place;
            whole.last_step = Some(u64::from_be_bytes(*own_step));
            whole.notes = notes.iter().map(|&bytes| f64::from_be_bytes(bytes)).collect();
        }
    }
    Ok(Some(whole))
}
