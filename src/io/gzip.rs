//! Reading through gzip, without letting a small file expand for ever.

use super::{format_error, io_error};
use crate::{Error, Result};
use flate2::read::MultiGzDecoder;
use std::io::{self, ErrorKind, Read};

pub(super) const MAGIC: [u8; 2] = [0x1f, 0x8b];
pub(super) const CUT: &str = "the compressed data break off; complete the file";

/// Coordinates shrink about threefold, and a perfect lattice about twentyfold. Only rows that
/// repeat exactly shrink more, and they are found out long before the limit on particles.
const MAX_RATIO: u64 = 100;
/// Up to this size any ratio will do.
const FREE_BYTES: u64 = 16 << 20;

/// What is wrong with the compressed data, as opposed to the device that holds them.
#[derive(Debug, thiserror::Error)]
enum Fault {
    #[error("{CUT}")]
    Cut,
    #[error("the compressed data are damaged ({0}); restore the file from a copy")]
    Damaged(io::Error),
    #[error(
        "it expands to more than {MAX_RATIO} times its size, which is the limit beyond {} MiB; \
         if that is right, unpack it with gunzip first", FREE_BYTES >> 20
    )]
    Runaway,
}

fn fault(error: &io::Error) -> Option<&Fault> {
    error.get_ref()?.downcast_ref()
}

pub(super) fn is_cut(error: &io::Error) -> bool {
    matches!(fault(error), Some(Fault::Cut))
}

pub(super) fn read_error(name: &str, error: io::Error) -> Error {
    match fault(&error) {
        Some(fault) => format_error(name, fault.to_string()),
        None => io_error("read", name.as_ref())(error),
    }
}

pub(super) struct Expanded<'a> {
    /// The limit of the `Take` counts the compressed bytes, down from the largest number.
    decoder: MultiGzDecoder<io::Take<&'a mut dyn Read>>,
    bytes: u64,
    is_cut: bool,
}

impl<'a> Expanded<'a> {
    pub fn new(source: &'a mut dyn Read) -> Self {
        Self { decoder: MultiGzDecoder::new(source.take(u64::MAX)), bytes: 0, is_cut: false }
    }

    /// Reads on to the checksum, because damaged data can still look like numbers. A cut after
    /// the frame that was read does no harm.
    pub fn verify(mut self, name: &str) -> Result<()> {
        loop {
            match io::copy(&mut self.by_ref().take(FREE_BYTES), &mut io::sink()) {
                Ok(0) => return Ok(()),
                Ok(_) => crate::interrupt::check()?,
                Err(error) if is_cut(&error) => return Ok(()),
                Err(error) => return Err(read_error(name, error)),
            }
        }
    }
}

impl Read for Expanded<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let result = if self.is_cut { Err(ErrorKind::UnexpectedEof.into()) } else { self.decoder.read(buffer) };
        let count = result.map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => {
                self.is_cut = true;
                io::Error::other(Fault::Cut)
            }
            ErrorKind::InvalidInput | ErrorKind::InvalidData => io::Error::other(Fault::Damaged(error)),
            _ => error,
        })?;
        self.bytes += count as u64;
        let compressed = u64::MAX - self.decoder.get_ref().limit();
        if self.bytes > FREE_BYTES.max(MAX_RATIO.saturating_mul(compressed)) {
            return Err(io::Error::other(Fault::Runaway));
        }
        Ok(count)
    }
}
