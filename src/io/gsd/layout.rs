//! The header and the index of a GSD file, as bytes.

use crate::io::scalar::{Kind, Scalar};
use std::io::{self, BufReader, Read, Seek, SeekFrom};

pub const MAGIC: [u8; 8] = 0x65DF_65DF_65DF_65DF_u64.to_le_bytes();
pub const HEADER_BYTES: u64 = 256;
pub const ENTRY_BYTES: u64 = 32;
/// The unit in which the header measures the list of names. In version 1 each name fills one.
pub const NAME_BYTES: u64 = 64;

// The codes of the types of number that are written here.
pub const U8: u8 = 1;
pub const U32: u8 = 3;
pub const U64: u8 = 4;
pub const I8: u8 = 5;
pub const I32: u8 = 7;
pub const F32: u8 = 9;
pub const F64: u8 = 10;

pub trait Source: Read + Seek {}

impl<T: Read + Seek> Source for T {}

/// The little-endian number in `bytes`, which are at most eight.
fn word(bytes: &[u8]) -> u64 {
    bytes.iter().rev().fold(0, |word, &byte| (word << 8) | u64::from(byte))
}

/// The text before the first zero byte.
pub fn terminated(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes.split(|&byte| byte == 0).next().unwrap_or(bytes)).into_owned()
}

#[derive(Clone)]
pub struct Header {
    pub index_location: u64,
    pub index_capacity: u64,
    pub names_location: u64,
    /// In units of `NAME_BYTES`.
    pub names_capacity: u64,
    /// Major and minor.
    pub schema_version: [u16; 2],
    pub version: [u16; 2],
    pub application: String,
    pub schema: String,
}

impl Header {
    pub fn read(source: &mut dyn Source) -> io::Result<Self> {
        let mut bytes = [0; HEADER_BYTES as usize];
        source.rewind()?;
        source.read_exact(&mut bytes)?;
        let version = |start: usize| [word(&bytes[start + 2..start + 4]) as u16, word(&bytes[start..start + 2]) as u16];
        Ok(Self {
            index_location: word(&bytes[8..16]),
            index_capacity: word(&bytes[16..24]),
            names_location: word(&bytes[24..32]),
            names_capacity: word(&bytes[32..40]),
            schema_version: version(40),
            version: version(44),
            application: terminated(&bytes[48..112]),
            schema: terminated(&bytes[112..176]),
        })
    }

    pub fn bytes(&self) -> Vec<u8> {
        let mut bytes = MAGIC.to_vec();
        for number in [self.index_location, self.index_capacity, self.names_location, self.names_capacity] {
            bytes.extend(number.to_le_bytes());
        }
        for [major, minor] in [self.schema_version, self.version] {
            bytes.extend([minor, major].map(u16::to_le_bytes).as_flattened());
        }
        for text in [&self.application, &self.schema] {
            bytes.extend(text.bytes().chain(std::iter::repeat(0)).take(64));
        }
        bytes.resize(HEADER_BYTES as usize, 0);
        bytes
    }

    /// Calls `visit` with each entry of the index, in the order of the frames.
    pub fn for_each_entry(&self, source: &mut dyn Source, visit: &mut dyn FnMut(Entry)) -> io::Result<()> {
        source.seek(SeekFrom::Start(self.index_location))?;
        let (mut index, mut bytes) = (BufReader::new(source), [0; ENTRY_BYTES as usize]);
        for _ in 0..self.index_capacity {
            index.read_exact(&mut bytes)?;
            let entry = Entry::from_bytes(&bytes);
            if entry.location == 0 {
                break;
            }
            visit(entry);
        }
        Ok(())
    }
}

/// Where a chunk is, and what it holds.
#[derive(Clone, Copy, Debug)]
pub struct Entry {
    pub frame: u64,
    pub rows: u64,
    pub location: u64,
    pub columns: u32,
    /// The place of its name in the list.
    pub name: u16,
    pub type_code: u8,
}

impl Entry {
    fn from_bytes(bytes: &[u8; ENTRY_BYTES as usize]) -> Self {
        Self {
            frame: word(&bytes[..8]),
            rows: word(&bytes[8..16]),
            location: word(&bytes[16..24]),
            columns: word(&bytes[24..28]) as u32,
            name: word(&bytes[28..30]) as u16,
            type_code: bytes[30],
        }
    }

    pub fn bytes(&self) -> Vec<u8> {
        let words = [self.frame, self.rows, self.location].map(u64::to_le_bytes);
        [words.as_flattened(), &self.columns.to_le_bytes(), &self.name.to_le_bytes(), &[self.type_code, 0]].concat()
    }

    pub fn scalar(&self) -> Option<Scalar> {
        let (kind, bytes) = match self.type_code {
            code @ U8..=U64 => (Kind::Unsigned, 1 << (code - U8)),
            code @ I8..F32 => (Kind::Signed, 1 << (code - I8)),
            F32 => (Kind::Float, 4),
            F64 => (Kind::Float, 8),
            // Text.
            11 => (Kind::Unsigned, 1),
            _ => return None,
        };
        Some(Scalar { kind, bytes, is_big_endian: false })
    }

    /// Where the chunk ends, if the entry makes sense.
    pub fn end(&self) -> Option<u64> {
        let row_bytes = u64::from(self.columns) * self.scalar()?.bytes as u64;
        self.rows.checked_mul(row_bytes)?.checked_add(self.location)
    }
}
