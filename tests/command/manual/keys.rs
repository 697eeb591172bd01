//! Every key of a scenario has one row in the manual, and every such row is about a key.
//!
//! A table of keys has "key of `[section]`" at its head, or "scenario key" if its rows give whole paths. The
//! first cell of a row names its keys, as `a`, as `a = value`, or for a table as `a = { b, c }`. A table
//! of one key's choices has that key's path at its head.

use super::{code_spans, pages};
use std::collections::BTreeSet;
use stokeslab::scenario::Scenario;

/// Tables that take the keys of another, which documents them.
const ALIKE: [(&str, &str); 7] = [
    ("bodies", "species"),
    ("species.place", "particles"),
    ("species.force", "forces.force"),
    ("species.torque", "forces.force"),
    ("forces.torque", "forces.force"),
    ("forces.traps.displacement", "forces.force"),
    ("forces.dipoles.field", "forces.force"),
];

/// The keys that the parser offers in place of an unknown one, if `path` leads to a table or a list of them.
fn keys_within(path: &str) -> Vec<String> {
    let probe = |in_list: bool| {
        let mut parts: Vec<&str> = path.split('.').filter(|part| !part.is_empty()).collect();
        let list = if in_list && !parts.is_empty() { format!("[[{}]]\n", parts.remove(0)) } else { String::new() };
        parts.push("no_such_key");
        let message = Scenario::parse("probe", &format!("{list}{} = 1", parts.join("."))).err()?.to_string();
        let (_, names) = message.split_once("unknown key \"no_such_key\"")?.1.split_once("(all: ")?;
        Some(names.split(')').next()?.split(", ").map(String::from).collect())
    };
    probe(false).or_else(|| probe(true)).unwrap_or_default()
}

/// The path of every key that the parser takes, apart from the sections and the keys within [`ALIKE`].
pub fn scenario_keys() -> BTreeSet<String> {
    let (mut keys, mut pending) = (BTreeSet::new(), keys_within(""));
    while let Some(path) = pending.pop() {
        let inner = keys_within(&path);
        if let Some((_, model)) = ALIKE.iter().find(|(table, _)| *table == path) {
            assert_eq!(inner, keys_within(model), "{path} no longer has the keys of {model}");
        } else {
            pending.extend(inner.iter().map(|name| format!("{path}.{name}")));
        }
        if path.contains('.') || inner.is_empty() {
            keys.insert(path);
        }
    }
    keys
}

/// What goes before the names in a table with this first heading, if it is a table of keys.
fn prefix(heading: &str) -> Option<String> {
    if heading == "scenario key" {
        return Some(String::new());
    }
    let section = code_spans(heading.strip_prefix("key of ")?).next()?;
    Some(format!("{}.", section.trim_matches(['[', ']'])))
}

fn key_of_choices(heading: &str) -> Option<&str> {
    let path = heading.strip_prefix('`')?.strip_suffix('`')?;
    (path.contains('.') && !path.contains('`')).then_some(path)
}

/// Each key that the manual has a row for, with its page and line.
fn documented_keys() -> Vec<(String, String)> {
    let mut keys = Vec::new();
    for (page, text) in pages() {
        let (mut is_in_table, mut table) = (false, None);
        for (index, line) in text.lines().enumerate() {
            let Some(cell) = line.strip_prefix('|').and_then(|row| row.split('|').next()) else {
                is_in_table = false;
                continue;
            };
            let place = format!("{}:{}", page.display(), index + 1);
            if !is_in_table {
                (is_in_table, table) = (true, prefix(cell.trim()));
                keys.extend(key_of_choices(cell.trim()).map(|key| (key.into(), place)));
                continue;
            }
            let Some(prefix) = &table else { continue };
            for code in code_spans(cell) {
                let (name, value) = code.split_once(" = ").unwrap_or((code, ""));
                keys.push((format!("{prefix}{name}"), place.clone()));
                if let Some(inner) = value.strip_prefix("{ ").and_then(|rest| rest.strip_suffix(" }")) {
                    keys.extend(inner.split(", ").map(|inner| (format!("{prefix}{name}.{inner}"), place.clone())));
                }
            }
        }
    }
    keys
}

#[test]
fn each_is_documented_once() {
    let (keys, documented) = (scenario_keys(), documented_keys());
    for sample in ["version", "run.steps", "species.spin", "forces.traps.centres", "observables.velocity.layer"] {
        assert!(keys.contains(sample), "the parser's keys were not found: {sample} is missing");
    }
    let mut faults = Vec::new();
    for key in &keys {
        let places: Vec<_> = documented.iter().filter(|(name, _)| name == key).map(|(_, place)| place).collect();
        if places.len() != 1 {
            faults.push(format!("{key} has {} rows in the manual's tables of keys: {places:?}", places.len()));
        }
    }
    for (name, place) in documented.iter().filter(|(name, _)| !keys.contains(name)) {
        faults.push(format!("{place} documents {name}, which is no key"));
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}
