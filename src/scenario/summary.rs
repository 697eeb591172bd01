//! The results of a run, as a file and as a list.

use super::parse::joined;
use crate::Result;
use crate::io::write_atomically;
use std::path::Path;

/// The results of a run, as a JSON object.
pub type Summary = serde_json::Value;

pub(super) fn write_summary(path: &Path, summary: &Summary) -> Result<()> {
    write_atomically(path, |writer| writeln!(writer, "{summary:#}"))
}

/// Each value, under the dotted keys that lead to it. A list of numbers is one value.
pub(crate) fn summary_values(summary: &Summary) -> Vec<(String, &Summary)> {
    let mut values = Vec::new();
    add_values(String::new(), summary, &mut values);
    values
}

fn add_values<'a>(path: String, value: &'a Summary, values: &mut Vec<(String, &'a Summary)>) {
    match value {
        Summary::Object(entries) => {
            for (key, entry) in entries {
                add_values(joined(&path, key), entry, values);
            }
        }
        Summary::Array(items) if items.iter().any(Summary::is_object) => {
            for (index, item) in items.iter().enumerate() {
                add_values(joined(&path, index), item, values);
            }
        }
        _ => values.push((path, value)),
    }
}
