//! A buffer of numbers in named sections.

use super::{Source, pack_reals};

/// A shader finds each section at the constant of its name.
#[derive(Default)]
pub(crate) struct Table {
    numbers: Vec<f64>,
    starts: Vec<(&'static str, usize)>,
}

impl Table {
    pub fn section(&mut self, name: &'static str, numbers: impl IntoIterator<Item = f64>) {
        self.starts.push((name, self.numbers.len()));
        self.numbers.extend(numbers);
    }

    pub fn declare(&self, source: &mut Source) {
        for &(name, start) in &self.starts {
            source.count(name, start);
        }
    }

    /// The numbers, at `real` bytes each.
    pub fn bytes(&self, real: usize) -> Vec<u8> {
        pack_reals(&self.numbers, real)
    }
}
