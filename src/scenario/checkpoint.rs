//! Checkpoints. `docs/scenarios.md` gives the formats.

use super::config::Config;
use super::parse;
use crate::{Error, Result};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::json;
use std::io::{self, Write};
use toml::Value;

const MAGIC: &str = "stokeslab checkpoint ";
/// The format that is written.
pub(super) const FORMAT: u32 = 2;

/// Takes the next part of a checkpoint's numbers.
pub(super) type Sink<'a> = &'a mut dyn FnMut(&[f64]) -> io::Result<()>;

/// The part of a checkpoint that belongs to one kind of run.
pub(super) struct Saved {
    /// One line of JSON.
    record: Vec<u8>,
    /// Long arrays, which are stored in binary.
    pub numbers: Vec<f64>,
}

impl Saved {
    pub fn new(record: &impl Serialize, numbers: Vec<f64>) -> Result<Self> {
        let record = serde_json::to_vec(record).map_err(|error| refusal(format!("it cannot be written: {error}")))?;
        Ok(Self { record, numbers })
    }

    pub fn record<T: DeserializeOwned>(&self) -> Result<T> {
        serde_json::from_slice(&self.record).map_err(|_| damaged())
    }
}

pub(super) struct Checkpoint {
    /// The resolved scenario, in TOML.
    pub scenario: String,
    /// The format of the run's first checkpoint, which says under which rules it began.
    pub first_format: u32,
    pub saved: Saved,
}

/// The caller, who knows where the bytes came from, puts in the file's name.
pub(super) fn refusal(problem: impl Into<String>) -> Error {
    Error::Format { file: "the checkpoint".into(), line: None, problem: problem.into() }
}

pub(super) fn damaged() -> Error {
    refusal("it is damaged; restore it from a copy, or start anew in another folder")
}

fn split_line(bytes: &[u8]) -> Result<(&[u8], &[u8])> {
    let end = bytes.iter().position(|&byte| byte == b'\n').ok_or_else(damaged)?;
    Ok((&bytes[..end], &bytes[end + 1..]))
}

impl Checkpoint {
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        // Writing to memory cannot fail.
        let _ = self.write(&mut bytes, &mut |sink| sink(&self.saved.numbers));
        bytes
    }

    /// `numbers` gives the long arrays, in as many parts as it likes.
    pub fn write(&self, writer: &mut dyn Write, numbers: &mut dyn FnMut(Sink) -> io::Result<()>) -> io::Result<()> {
        let mut sum = crc32fast::Hasher::new();
        let mut put = |bytes: &[u8]| {
            sum.update(bytes);
            writer.write_all(bytes)
        };
        let header = json!({ "scenario": self.scenario, "first_format": self.first_format });
        put(&[format!("{MAGIC}{FORMAT}\n{header}\n").as_bytes(), &self.saved.record, b"\n"].concat())?;
        numbers(&mut |numbers| {
            let bytes = |part: &[f64]| part.iter().flat_map(|number| number.to_le_bytes()).collect::<Vec<u8>>();
            numbers.chunks(4096).try_for_each(|part| put(&bytes(part)))
        })?;
        writer.write_all(&sum.finalize().to_le_bytes())
    }

    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        #[derive(serde::Deserialize)]
        struct Header {
            scenario: String,
            first_format: Option<u32>,
        }

        let (content, sum) = bytes.split_last_chunk().ok_or_else(damaged)?;
        let (title, rest) = split_line(content)?;
        let format = str::from_utf8(title).ok().and_then(|title| title.strip_prefix(MAGIC)?.parse().ok());
        let format: u32 = format.ok_or_else(damaged)?;
        if format > FORMAT {
            return Err(refusal(format!(
                "it has format {format}, but this release reads up to {FORMAT}; use a newer stokeslab"
            )));
        }
        if crc32fast::hash(content) != u32::from_le_bytes(*sum) {
            return Err(damaged());
        }
        let (header, after_header) = split_line(rest)?;
        // In format 1, one line is both the header and the record.
        let (record, body) = split_line(if format == 1 { rest } else { after_header })?;
        let header: Header = serde_json::from_slice(header).map_err(|_| damaged())?;
        let (numbers, []) = body.as_chunks() else { return Err(damaged()) };
        let numbers = numbers.iter().map(|&bytes| f64::from_le_bytes(bytes)).collect();
        Ok(Self {
            scenario: header.scenario,
            first_format: header.first_format.unwrap_or(format),
            saved: Saved { record: record.to_vec(), numbers },
        })
    }

    /// Refuses to go on under other keys.
    pub fn check_scenario(&self, config: &Config) -> Result<()> {
        let stored = parse::config(&parse::parse("its scenario", &self.scenario)?, "its scenario")?;
        match changed_key(stored, config.clone()) {
            Some(key) => Err(refusal(format!(
                "it was made with another value of {key}; go on with the same scenario, or start anew"
            ))),
            None => Ok(()),
        }
    }
}

/// The first key that differs, among those that must not change when a run is resumed.
pub(super) fn changed_key(before: Config, now: Config) -> Option<String> {
    let [before, now] = [before, now].map(essentials);
    if before == now {
        return None;
    }
    let tree = |config: Config| Some(Value::Table(config.to_toml().ok()?.parse().ok()?));
    Some(first_difference("", tree(before).as_ref(), tree(now).as_ref()).unwrap_or_else(|| "a key".into()))
}

fn essentials(mut config: Config) -> Config {
    // A swimmer's speed is measured over its last period, which another step count would move.
    if config.swimmer.is_none() {
        config.run.steps = None;
    }
    config.version = None;
    config.run.checkpoint_seconds = 0.0;
    config.run.max_move = 0.0;
    config.pictures = Default::default();
    // Another machine may have no GPU, or number its adapters otherwise.
    config.mobility.backend.0 = crate::Backend::Auto;
    config.mobility.adapter = None;
    // Files may have moved.
    for path in config.paths() {
        *path = path.file_name().unwrap_or_default().into();
    }
    config
}

fn first_difference(key: &str, a: Option<&Value>, b: Option<&Value>) -> Option<String> {
    match (a, b) {
        (Some(Value::Table(a)), Some(Value::Table(b))) => a
            .keys()
            .chain(b.keys())
            .find_map(|name| first_difference(&parse::joined(key, name), a.get(name), b.get(name))),
        (Some(Value::Array(a)), Some(Value::Array(b))) if a.len() == b.len() && a.iter().all(Value::is_table) => {
            (0..a.len()).find_map(|index| first_difference(&parse::joined(key, index), a.get(index), b.get(index)))
        }
        _ => (a != b).then(|| key.into()),
    }
}
