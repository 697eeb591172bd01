//! From text and overrides to the keys of a scenario, with errors that say where.

use super::config::Config;
use super::key::{Key, refused};
use crate::{Error, Result};
use toml::{Table, Value};

pub(super) fn parse(file: &str, text: &str) -> Result<Table> {
    let located = |error: toml::de::Error| {
        let line = error.span().map(|span| 1 + text.bytes().take(span.start).filter(|&byte| byte == b'\n').count());
        Error::Format { file: file.into(), line, problem: explained(error.message()) }
    };
    toml::from_str::<Config>(text).map_err(located)?;
    text.parse().map_err(located)
}

pub(super) fn from_json(name: &str, text: &str) -> Result<Table> {
    let refuse = |problem: String| Error::Format { file: name.into(), line: None, problem };
    let json =
        serde_json::from_str(text).map_err(|error| refuse(format!("it is not JSON of finite numbers: {error}")))?;
    let Value::Table(table) = to_toml(json, "").map_err(refuse)? else {
        return Err(refuse("it is no object; give one with a table of keys for each section".into()));
    };
    config(&table, name)?;
    Ok(table)
}

fn to_toml(json: serde_json::Value, key: &str) -> Result<Value, String> {
    use serde_json::Value as Json;
    Ok(match json {
        Json::Null => return Err(format!("the list {key} has an empty entry; give a value in its place")),
        Json::Bool(flag) => flag.into(),
        Json::String(text) => text.into(),
        Json::Number(number) => match (number.as_i64(), number.as_f64()) {
            (Some(whole), _) => whole.into(),
            (None, Some(real)) if number.is_f64() => real.into(),
            _ => return Err(format!("{key} is {number}, but a whole number must be below 2^63")),
        },
        Json::Array(items) => Value::Array(items.into_iter().map(|item| to_toml(item, key)).collect::<Result<_, _>>()?),
        Json::Object(entries) => {
            let mut table = Table::new();
            for (name, value) in entries.into_iter().filter(|(_, value)| !value.is_null()) {
                let value = to_toml(value, &joined(key, &name))?;
                table.insert(name, value);
            }
            table.into()
        }
    })
}

/// The dotted key of `name` in `table`, which is empty at the top.
pub(super) fn joined(table: &str, name: impl std::fmt::Display) -> String {
    if table.is_empty() { name.to_string() } else { format!("{table}.{name}") }
}

/// Refuses `nan` and `inf` wherever they stand, so that no later check need think of them.
pub(super) fn check_finite(table: &Table) -> Result<()> {
    table.iter().try_for_each(|(name, value)| check_numbers(value, &mut vec![name.clone()]))
}

fn check_numbers(value: &Value, path: &mut Vec<String>) -> Result<()> {
    let mut check_part = |name: String, part: &Value| {
        path.push(name);
        check_numbers(part, path).inspect(|()| drop(path.pop()))
    };
    let may_be_faulty = |part: &Value| part.as_float().is_none_or(|number| !number.is_finite());
    match value {
        Value::Table(table) => table.iter().try_for_each(|(name, part)| check_part(name.clone(), part)),
        Value::Array(list) => {
            let mut parts = list.iter().enumerate().filter(|(_, part)| may_be_faulty(part));
            parts.try_for_each(|(index, part)| check_part(index.to_string(), part))
        }
        // The fluid above the direct sum's wall has no end.
        Value::Float(f64::INFINITY) if *path == ["mobility", "z", "1"] => Ok(()),
        Value::Float(number) if !number.is_finite() => {
            Err(Key::new(&path.join(".")).invalid(number, "a finite number"))
        }
        _ => Ok(()),
    }
}

pub(super) fn config(table: &Table, source: &str) -> Result<Config> {
    table.clone().try_into().map_err(|error: toml::de::Error| {
        // There are no lines to point at, but the error's text ends with the key.
        let text = error.to_string();
        let mut problem = explained(error.message());
        if let Some((_, key)) = text.trim_end().trim_end_matches('`').rsplit_once("\nin `")
            && !problem.starts_with(key)
        {
            problem += &format!(", in {key}");
        }
        Error::Format { file: source.into(), line: None, problem }
    })
}

/// Turns the list of valid names in serde's message into the nearest one.
fn explained(message: &str) -> String {
    let names: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    match &names[..] {
        [unknown, valid @ ..] if message.starts_with("unknown") && !valid.is_empty() => {
            let likeness = |name: &str| strsim::jaro_winkler(&unknown.to_lowercase(), name);
            let nearest = valid.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or(unknown);
            let kind = if message.starts_with("unknown field") { "key" } else { "choice" };
            format!("unknown {kind} {unknown:?}; the nearest valid one is {nearest:?} (all: {})", valid.join(", "))
        }
        _ => without_rust_types(message),
    }
}

/// Only what serde expected is a type. Elsewhere `f64` is a precision, or the user's own text.
fn without_rust_types(message: &str) -> String {
    let mut text = message.split_whitespace().collect::<Vec<_>>().join(" ");
    for (rust, plain) in [
        ("u64", "a whole number from 0"),
        ("u32", "a whole number from 0 to 4294967295"),
        ("i64", "a whole number"),
        ("usize", "a whole number from 0"),
        ("f64", "a number"),
        ("struct ", "the table "),
    ] {
        text = text.replace(&format!("expected {rust}"), &format!("expected {plain}"));
    }
    text.replace('`', "")
}

/// A TOML value, or else the text itself, so that a choice needs no quotes.
pub(super) fn value(text: &str) -> Value {
    text.trim()
        .parse()
        .ok()
        .or_else(|| text.trim().parse().ok().map(Value::Float))
        .unwrap_or_else(|| text.trim().into())
}

/// Sets a dotted key, in which a number picks from a list. `none` removes it.
pub(super) fn set(table: &mut Table, key: &str, text: &str) -> Result<()> {
    let source = format!("the setting {key}={text}");
    let mut root = Value::Table(table.clone());
    let mut parts: Vec<&str> = key.trim().split('.').collect();
    let last = parts.pop().unwrap_or_default();
    let mut parent = &mut root;
    for part in parts {
        parent = entry(parent, part, key)?;
    }
    match parent {
        Value::Table(parent) if text.trim() == "none" => {
            if parent.remove(last).is_none() {
                return Err(refused(format!("{source} removes a key that the scenario does not have; leave it out")));
            }
        }
        parent => *entry(parent, last, key)? = value(text),
    }
    if let Value::Table(changed) = root {
        config(&changed, &source)?;
        *table = changed;
    }
    Ok(())
}

/// A key that a table lacks is added to it.
fn entry<'a>(parent: &'a mut Value, part: &str, key: &str) -> Result<&'a mut Value> {
    let found = match parent {
        Value::Table(table) => Some(table.entry(part).or_insert(Table::new().into())),
        Value::Array(list) => part.parse().ok().and_then(|index: usize| list.get_mut(index)),
        _ => None,
    };
    found.ok_or_else(|| {
        refused(format!(
            "the key {key:?} leads nowhere at {part:?}; name a key of a table, or an entry of a list from 0"
        ))
    })
}
