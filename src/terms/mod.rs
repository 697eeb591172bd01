//! Messages in the terms that their reader used.
//!
//! The library writes each message once, with the Rust names of arguments in backticks. A face
//! swaps them for its options, keys or arguments when it prints.

mod glossary;

use crate::Error;
use glossary::{GLOSSARY, Term};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Face {
    Rust,
    Python,
    Command,
}

/// The names that one kind of reader knows.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Terms {
    face: Face,
    is_scenario: bool,
}

impl Terms {
    /// Rust's arguments and methods.
    pub const RUST: Self = Self { face: Face::Rust, is_scenario: false };
    /// Python's arguments.
    pub const PYTHON: Self = Self { face: Face::Python, is_scenario: false };
    /// The command's options.
    pub const COMMAND: Self = Self { face: Face::Command, is_scenario: false };

    /// A scenario's keys, and this face's names for how it is run.
    #[must_use]
    pub fn in_scenario(self) -> Self {
        Self { is_scenario: true, ..self }
    }

    /// The message of an error. Paths and values stay as they are.
    pub fn error(self, error: &Error) -> String {
        match error {
            Error::InvalidParameter { name, value, requirement } => self.invalid(name, value, requirement),
            Error::Format { file, line, problem } => {
                Error::Format { file: file.clone(), line: *line, problem: self.text(problem) }.to_string()
            }
            Error::Io { .. } | Error::OnRank { .. } => error.to_string(),
            _ => self.text(&error.to_string()),
        }
    }

    /// A warning, or any part of a message. What stands in double quotes is the user's, and stays.
    pub fn text(self, text: &str) -> String {
        let mut worded = String::new();
        let mut rest = text;
        while let Some(start) = rest.find(['`', '"']) {
            let Some(length) = span_length(&rest[start..]) else { break };
            let span = &rest[start..start + length];
            worded += &rest[..start];
            match GLOSSARY.iter().find(|term| span.starts_with('`') && term.rust == &span[1..length - 1]) {
                Some(term) => worded += &self.name(term),
                None => worded += span,
            }
            rest = &rest[start + length..];
        }
        worded + rest
    }

    pub(crate) fn invalid(self, name: &str, value: &str, requirement: &str) -> String {
        let requirement = self.text(requirement);
        if value.is_empty() {
            return requirement;
        }
        let subject = match GLOSSARY.iter().find(|term| term.prose == name) {
            Some(term) if self != Self::RUST => self.name(term),
            Some(term) if !name.contains(&term.rust.replace('_', " ")) => format!("{name} (`{}`)", term.rust),
            _ => self.text(name),
        };
        format!("{subject} is {value}, but must be {requirement}")
    }

    /// A reader who has no name for the term gets plain words.
    fn name(self, term: &Term) -> String {
        let own = match (self.is_scenario, self.face) {
            (true, _) if term.scenario != glossary::AS_THE_FACE => term.scenario.to_string(),
            (_, Face::Command) => term.command.to_string(),
            (_, Face::Python) if term.python.is_empty() => String::new(),
            (_, Face::Python) => format!("`{}`", term.python),
            (_, Face::Rust) => format!("`{}`", term.rust),
        };
        if own.is_empty() { term.prose.into() } else { own }
    }
}

/// The bytes from the mark that opens `text` to the one that closes it.
fn span_length(text: &str) -> Option<usize> {
    let bytes = text.as_bytes();
    let mut index = 1;
    while *bytes.get(index)? != bytes[0] {
        index += if bytes[index] == b'\\' { 2 } else { 1 };
    }
    Some(index + 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_reader_sees_their_own_names() {
        let error = Error::invalid("the time step", -1.0, "positive");
        let subject = |terms: Terms| terms.error(&error).replace(" is -1.0, but must be positive", "");
        assert_eq!(subject(Terms::RUST), "the time step (`dt`)");
        assert_eq!(subject(Terms::PYTHON), "`dt`");
        assert_eq!(subject(Terms::COMMAND), "--dt");
        assert_eq!(subject(Terms::PYTHON.in_scenario()), "run.dt");
        assert_eq!(error.to_string(), Terms::RUST.error(&error));
        assert_eq!(Terms::COMMAND.in_scenario().text("give `Existing::Resume`"), "give --resume");
        assert_eq!(Terms::COMMAND.in_scenario().text("change `grid`"), "change the grid");
    }

    #[test]
    fn the_users_text_stays() {
        let problem = format!("{:?} is no `unknown` column; give `columns`, or ` or \"", "é\"`dt`\\");
        let error = Error::Format { file: "`dt`.csv".into(), line: None, problem };
        assert_eq!(Terms::COMMAND.error(&error), error.to_string().replace("`columns`", "--columns"));
    }

    #[test]
    fn no_term_hides_another() {
        for (index, term) in GLOSSARY.iter().enumerate() {
            assert!(GLOSSARY[..index].iter().all(|earlier| earlier.prose != term.prose), "{}", term.prose);
        }
    }
}
