//! What the manual points at exists, and nothing in it is out of reach.

use super::{code_spans, pages, root};
use std::fs;

fn without_code_blocks(text: &str) -> String {
    text.split("```").step_by(2).collect()
}

fn link_targets(text: &str) -> Vec<String> {
    let prose = without_code_blocks(text);
    let targets = prose.split("](").skip(1).filter_map(|rest| rest.split(')').next());
    targets.filter(|target| !target.starts_with("http")).map(String::from).collect()
}

/// As GitHub derives them from the headings.
fn anchors(text: &str) -> Vec<String> {
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|&letter| letter.is_alphanumeric() || "-_".contains(letter)).collect()
    };
    without_code_blocks(text).lines().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn lead_to_files_and_headings() {
    let mut broken = Vec::new();
    for (page, text) in pages() {
        for target in link_targets(&text) {
            let (name, anchor) = target.split_once('#').unwrap_or((&target, ""));
            let file = if name.is_empty() { page.clone() } else { page.with_file_name(name) };
            let has_anchor = || anchors(&fs::read_to_string(&file).unwrap()).iter().any(|found| found == anchor);
            if !file.exists() || !(anchor.is_empty() || has_anchor()) {
                broken.push(format!("{}: {target}", page.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn the_readme_links_to_every_page() {
    let linked = link_targets(&fs::read_to_string(root().join("README.md")).unwrap());
    for (page, _) in pages() {
        let name = page.strip_prefix(root()).unwrap().to_string_lossy().replace('\\', "/");
        assert!(name == "README.md" || linked.contains(&name), "the README does not link to {name}");
    }
}

#[test]
fn paths_in_the_checkout_exist() {
    let folders = ["src/", "shaders/", "tests/", "examples/", "python/", "docs/", ".ci/"];
    let mut missing = Vec::new();
    for (page, text) in pages() {
        let prose = without_code_blocks(&text);
        let commands = prose.lines().filter(|line| line.starts_with("    "));
        for word in code_spans(&prose).chain(commands).flat_map(str::split_whitespace) {
            if folders.iter().any(|folder| word.starts_with(folder)) && !root().join(word).exists() {
                missing.push(format!("{}: {word}", page.display()));
            }
        }
    }
    assert!(missing.is_empty(), "{missing:#?}");
}
