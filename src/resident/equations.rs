//! A linear problem over a mobility, as plain data that a device can iterate on.

use std::ops::Range;

/// `(G' M G + D) x = b`, for conjugate gradients. The smallest radius and the viscosity are 1.
///
/// `M` takes all forces, then any torques, then any stresslets, to the velocities that match them.
#[derive(Debug, Default)]
pub struct Equations {
    pub unknowns: usize,
    /// How many numbers `M` takes: 3, 6 or 11 for each particle.
    pub loads: usize,
    /// `G`, from the unknowns to the loads.
    pub loading: Sparse,
    /// `D`.
    pub diagonal: Sparse,
    /// From a residual to a change of the unknowns.
    pub preconditioner: Sparse,
    /// Under constraints, the equations hold only up to a sum of the columns of `motions`. `fit` finds
    /// their weights in a residual, and the preconditioner takes them to zero.
    pub motions: Sparse,
    pub fit: Sparse,
}

/// When an iteration ends.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    /// The last residual over the first, in the preconditioner's norm.
    pub reduction: f64,
    pub most_iterations: usize,
}

/// What an iteration from `x = 0` has found.
#[derive(Debug)]
pub struct Answer {
    pub unknowns: Vec<f64>,
    /// `M G x`.
    pub velocities: Vec<f64>,
    pub iterations: usize,
    pub reduction: f64,
}

/// A sum of small dense blocks, of which many may share their numbers.
///
/// Terms that share a row must start on the same row. In `G` the same holds for columns.
#[derive(Debug, Default)]
pub struct Sparse {
    pub numbers: Vec<f64>,
    pub terms: Vec<Term>,
}

/// A dense matrix among the numbers of a [`Sparse`].
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub rows: usize,
    pub columns: usize,
    pub first: usize,
    /// From one row to the next, and from one column to the next.
    pub strides: [usize; 2],
}

/// Copies of a block down a diagonal, from this row and column.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub block: Block,
    pub row: usize,
    pub column: usize,
    pub copies: usize,
}

impl Term {
    pub fn transposed(self) -> Self {
        let Block { rows, columns, first, strides: [down, across] } = self.block;
        let block = Block { rows: columns, columns: rows, first, strides: [across, down] };
        Self { block, row: self.column, column: self.row, copies: self.copies }
    }

    pub fn rows(&self) -> Range<usize> {
        self.row..self.row + self.copies * self.block.rows
    }
}

impl Sparse {
    /// Keeps the numbers of a block, for [`Self::place`].
    pub fn store(&mut self, rows: usize, columns: usize, entry: impl Fn(usize, usize) -> f64) -> Block {
        let first = self.numbers.len();
        // Column by column, so that threads on neighbouring rows read neighbouring numbers.
        for column in 0..columns {
            self.numbers.extend((0..rows).map(|row| entry(row, column)));
        }
        Block { rows, columns, first, strides: [1, rows] }
    }

    pub fn place(&mut self, block: Block, row: usize, column: usize) {
        self.place_copies(block, row, column, 1);
    }

    pub fn place_copies(&mut self, block: Block, row: usize, column: usize, copies: usize) {
        self.terms.push(Term { block, row, column, copies });
    }

    /// Adds the product with `vector` to `out`.
    pub fn add_product(&self, vector: &[f64], out: &mut [f64]) {
        for &term in &self.terms {
            self.add_term(term, vector, out);
        }
    }

    /// The same for the transpose.
    pub fn add_transposed_product(&self, vector: &[f64], out: &mut [f64]) {
        for term in &self.terms {
            self.add_term(term.transposed(), vector, out);
        }
    }

    fn add_term(&self, term: Term, vector: &[f64], out: &mut [f64]) {
        let Block { rows, columns, first, strides: [down, across] } = term.block;
        let inputs = vector[term.column..].chunks_exact(columns);
        for (outputs, inputs) in out[term.rows()].chunks_exact_mut(rows).zip(inputs) {
            for (column, input) in inputs.iter().enumerate() {
                for (row, output) in outputs.iter_mut().enumerate() {
                    *output += self.numbers[first + row * down + column * across] * input;
                }
            }
        }
    }
}
