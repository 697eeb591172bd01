//! The keys come from small scenarios which, between them, use every key.

use super::*;
use toml::Value;

/// A value in a scenario, by the path that `--set` takes.
struct Key {
    path: String,
    value: Value,
}

/// A scenario as a run stores it, with all defaults written out.
struct Sample {
    file: PathBuf,
    keys: Vec<Key>,
}

impl Sample {
    /// Runs every scenario in `folder`, whose path must have no space, at which a command line would be split.
    fn all(folder: &Path) -> Vec<Self> {
        let mut names = Vec::new();
        for original in files_in(&project_file("tests/data/extremes")) {
            fs::copy(&original, folder.join(original.file_name().unwrap())).unwrap();
            if original.extension().is_some_and(|ending| ending == "toml") {
                names.push(original.file_stem().unwrap().to_string_lossy().into_owned());
            }
        }
        names.sort();
        names.par_iter().map(|name| Self::run(folder, name)).collect()
    }

    fn run(folder: &Path, name: &str) -> Self {
        succeeds(folder, &format!("run {name}.toml --out {name}"));
        let file = folder.join(name).join("scenario.toml");
        let read = |path: &Path| fs::read_to_string(path).unwrap().parse::<toml::Table>().unwrap();
        let original = read(&folder.join(format!("{name}.toml")));
        let mut keys = Vec::new();
        for (section, value) in read(&file) {
            if original.contains_key(&section) {
                collect_keys(section, value, &mut keys);
            }
        }
        Self { file, keys }
    }
}

fn project_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

fn collect_keys(path: String, value: Value, keys: &mut Vec<Key>) {
    match &value {
        Value::Table(table) => {
            for (name, value) in table {
                collect_keys(format!("{path}.{name}"), value.clone(), keys);
            }
        }
        // In a list of numbers or vectors the last stands for all: it is a height, or an upper end.
        Value::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                if item.is_table() || index + 1 == items.len() {
                    collect_keys(format!("{path}.{index}"), item.clone(), keys);
                }
            }
        }
        _ => {}
    }
    keys.push(Key { path, value });
}

/// A choice also takes each value that it has in another sample.
fn extremes(key: &Key, samples: &[Sample]) -> Vec<String> {
    let words: &[&str] = match key.value {
        Value::Float(_) => &REALS,
        Value::Integer(_) => &INTEGERS,
        Value::Boolean(true) => &["false"],
        Value::Boolean(false) => &["true"],
        Value::Array(_) => &["[]"],
        Value::String(_) => &["\"\""],
        _ => &["{}"],
    };
    let mut extremes: Vec<String> = words.iter().map(|word| word.to_string()).collect();
    for other in samples.iter().flat_map(|sample| &sample.keys) {
        let is_other_choice = other.path == key.path && other.value.is_str() && other.value != key.value;
        if is_other_choice && !extremes.contains(&other.value.to_string()) {
            extremes.push(other.value.to_string());
        }
    }
    extremes
}

fn extreme_settings(sample: &Sample, samples: &[Sample]) -> Vec<String> {
    let mut settings = Vec::new();
    for key in &sample.keys {
        settings.extend(extremes(key, samples).iter().map(|value| format!("{}={value}", key.path)));
    }
    settings
}

#[test]
fn a_wave_whose_speed_would_underflow_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    refused(command(folder.path(), "run @sheet.toml --set sheet.amplitude=5e-324"), &["too flat", "1e-150"]);
}

#[test]
fn of_scenario_keys() {
    let folder = tempfile::tempdir().unwrap();
    let samples = Sample::all(folder.path());
    let mut untried = manual::scenario_keys();
    untried.retain(|path| path != "version");
    for key in samples.iter().flat_map(|sample| &sample.keys) {
        untried.retain(|path| !key.path.split('.').any(|part| path.rsplit('.').next() == Some(part)));
    }
    assert!(untried.is_empty(), "no scenario in tests/data/extremes has the keys {untried:?}");

    let settings: Vec<Vec<String>> = samples.iter().map(|sample| extreme_settings(sample, &samples)).collect();
    let mut command_lines = Vec::new();
    for case in draw_cases(&settings.iter().map(Vec::len).collect::<Vec<_>>(), 250) {
        let mut line = format!("run {} --out out", samples[case.group].file.display());
        for change in case.changes {
            line += &format!(" --set {}", settings[case.group][change]);
        }
        command_lines.push(line);
    }
    try_all(&command_lines);
}
