//! Messages that name a key by its whole path, such as `species.1.radius`.

use crate::{Error, Result};
use std::fmt::{self, Debug, Display};

#[derive(Clone, Debug)]
pub(super) struct Key(String);

/// For keys that are missing or contradict each other. `sentence` has the cause and the remedy.
pub(super) fn refused(sentence: impl Into<String>) -> Error {
    Error::refused("the scenario", sentence)
}

impl Key {
    pub fn new(path: &str) -> Self {
        Self(path.into())
    }

    /// A key of this table, or an entry of this list.
    pub fn at(&self, name: impl Display) -> Self {
        Self(format!("{self}.{name}"))
    }

    pub fn invalid(&self, value: impl Debug, requirement: impl Display) -> Error {
        refused(format!("{self} is {value:?}, but must be {requirement}"))
    }

    pub fn required<T>(&self, value: Option<T>) -> Result<T> {
        value.ok_or_else(|| refused(format!("{self} is missing; give it in the scenario")))
    }

    pub fn positive(&self, value: Option<f64>) -> Result<f64> {
        match self.required(value)? {
            value if value > 0.0 => Ok(value),
            value => Err(self.invalid(value, "positive")),
        }
    }

    pub fn positive_if_given(&self, value: Option<f64>) -> Result<Option<f64>> {
        value.map(|_| self.positive(value)).transpose()
    }

    pub fn not_negative(&self, value: Option<f64>) -> Result<f64> {
        match self.required(value)? {
            value if value >= 0.0 => Ok(value),
            value => Err(self.invalid(value, "zero or positive")),
        }
    }

    /// Refuses a list that has not one entry for each of `count` things.
    pub fn one_each<T>(&self, list: &[T], count: usize, things: &str) -> Result<()> {
        if list.len() == count {
            return Ok(());
        }
        Err(refused(format!("the length of {self} is {}, but must be {count}, the number of {things}", list.len())))
    }

    /// Refuses more than one of these keys of the table. Each comes with whether it is given.
    pub fn at_most_one(&self, keys: &[(&str, bool)]) -> Result<()> {
        match given(keys)[..] {
            [first, second, ..] => {
                Err(refused(format!("{self}.{first} and {self}.{second} exclude each other; leave one out")))
            }
            _ => Ok(()),
        }
    }

    /// Warns of each of these keys of the table that is given. `why` completes "has no effect".
    pub fn warn_unused(&self, keys: &[(&str, bool)], why: &str) {
        for name in given(keys) {
            crate::warn(format!("{self}.{name} has no effect {why}; leave it out"));
        }
    }

    /// Says that an error of the library arose from this table.
    pub fn blame(&self, error: Error) -> Error {
        match error {
            Error::InvalidParameter { .. } | Error::LengthMismatch { .. } | Error::NotFinite { .. } => {
                refused(format!("in {self}, {error}"))
            }
            error => error,
        }
    }
}

fn given<'a>(keys: &[(&'a str, bool)]) -> Vec<&'a str> {
    keys.iter().filter(|(_, is_given)| *is_given).map(|(name, _)| *name).collect()
}

impl Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
