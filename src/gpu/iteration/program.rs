//! The vectors, the matrices and the dispatches of conjugate gradients. Nothing here touches a GPU.

use crate::device::{Limits, Pass, Schedule};
use crate::resident::{Block, Equations, Sparse, Term};
use std::ops::Range;

/// Of `sums.wgsl`.
pub(super) const THREADS: usize = 256;

/// Where each vector lies in their one buffer, in the order of these fields. The unknowns, the velocities
/// and the residual move along the next three.
#[derive(Clone)]
pub(super) struct Vectors {
    /// `M G x`. Before it lie the unknowns, `x`.
    pub velocities: Range<usize>,
    /// The left side less the right.
    pub residual: Range<usize>,
    pub direction: Range<usize>,
    /// What the direction's loads cause.
    pub flow: Range<usize>,
    pub response: Range<usize>,
    pub loads: Range<usize>,
    pub near_flow: Range<usize>,
    pub uphill: Range<usize>,
    /// Of the free motions.
    pub weights: Range<usize>,
}

impl Vectors {
    fn new(equations: &Equations) -> Self {
        let (unknowns, loads, mut end) = (equations.unknowns, equations.loads, 0);
        let mut next = |length: usize| {
            end += length;
            end - length..end
        };
        next(unknowns);
        Self {
            velocities: next(loads),
            residual: next(unknowns),
            direction: next(unknowns),
            flow: next(loads),
            response: next(unknowns),
            loads: next(loads),
            near_flow: next(loads),
            uphill: next(unknowns),
            weights: next(equations.fit.terms.iter().map(|term| term.rows().end).max().unwrap_or(0)),
        }
    }

    pub fn length(&self) -> usize {
        self.weights.end
    }
}

/// A sparse matrix among the terms of a [`Program`].
#[derive(Default)]
struct Matrix {
    terms: Range<usize>,
    multiplications: f64,
}

pub(super) struct Program {
    pub vectors: Vectors,
    /// As `iteration.wgsl` lays them out.
    pub terms: Vec<[u32; 8]>,
    pub numbers: Vec<f64>,
    /// The most loop iterations that one row takes.
    pub longest_row: usize,
    pub schedule: Schedule,
    /// The dispatches that come before the mobility's product, those that follow it, and those that find
    /// the next direction.
    pub loading: Range<usize>,
    pub advancing: Range<usize>,
    pub turning: Range<usize>,
    limits: Limits,
}

impl Program {
    pub fn new(equations: &Equations, has_near_part: bool, limits: Limits) -> Self {
        let vectors = Vectors::new(equations);
        let mut program = Self {
            vectors: vectors.clone(),
            terms: Vec::new(),
            numbers: Vec::new(),
            longest_row: 0,
            schedule: Schedule::default(),
            loading: 0..0,
            advancing: 0..0,
            turning: 0..0,
            limits,
        };
        let loading = program.take_matrix(&equations.loading, 1.0);
        program.multiply(&loading, &vectors.direction, &vectors.loads, false);
        program.loading = 0..program.schedule.dispatches.len();

        if has_near_part {
            let mut identity = Sparse::default();
            let one = identity.store(1, 1, |_, _| 1.0);
            identity.place_copies(one, 0, 0, equations.loads);
            program.add_product(&identity, 1.0, &vectors.near_flow, &vectors.flow);
        }
        // The numbers of `G` came first.
        let transposed = equations.loading.terms.iter().map(|term| term.transposed());
        let reading = program.take_terms(transposed.collect(), 0);
        program.multiply(&reading, &vectors.flow, &vectors.response, false);
        program.add_product(&equations.diagonal, 1.0, &vectors.direction, &vectors.response);
        program.with_dot_product("find_distance", &vectors.direction, &vectors.response);
        program.for_each_number("advance", &vectors.direction, &(0..vectors.residual.end));
        program.advancing = program.loading.end..program.schedule.dispatches.len();

        let fit = program.take_matrix(&equations.fit, 1.0);
        program.multiply(&fit, &vectors.residual, &vectors.weights, false);
        program.add_product(&equations.motions, -1.0, &vectors.weights, &vectors.residual);
        let preconditioner = program.take_matrix(&equations.preconditioner, 1.0);
        program.multiply(&preconditioner, &vectors.residual, &vectors.uphill, false);
        program.with_dot_product("find_error", &vectors.residual, &vectors.uphill);
        program.for_each_number("turn", &vectors.uphill, &vectors.direction);
        program.turning = program.advancing.end..program.schedule.dispatches.len();
        program
    }

    fn take_matrix(&mut self, matrix: &Sparse, factor: f64) -> Matrix {
        let first_number = self.numbers.len();
        self.numbers.extend(matrix.numbers.iter().map(|number| factor * number));
        self.take_terms(matrix.terms.clone(), first_number)
    }

    fn take_terms(&mut self, mut terms: Vec<Term>, first_number: usize) -> Matrix {
        terms.sort_by_key(|term| term.row);
        let mut matrix = Matrix { terms: self.terms.len()..self.terms.len() + terms.len(), multiplications: 0.0 };
        let mut covered = 0;
        for strip in terms.chunk_by(|one, other| one.row == other.row) {
            assert!(strip[0].row >= covered, "terms that share a row start on the same row");
            self.longest_row = self.longest_row.max(strip.iter().map(|term| term.block.columns + 2).sum());
            for term in strip {
                let Block { rows, columns, first, strides: [down, across] } = term.block;
                let words = [term.row, term.column, term.copies, rows, columns, first_number + first, down, across];
                self.terms.push(words.map(|word| word as u32));
                matrix.multiplications += (term.rows().len() * columns) as f64;
                covered = covered.max(term.rows().end);
            }
        }
        matrix
    }

    fn add_product(&mut self, matrix: &Sparse, factor: f64, input: &Range<usize>, output: &Range<usize>) {
        if !matrix.terms.is_empty() {
            let matrix = self.take_matrix(matrix, factor);
            self.multiply(&matrix, input, output, true);
        }
    }

    fn multiply(&mut self, matrix: &Matrix, input: &Range<usize>, output: &Range<usize>, adds: bool) {
        self.push("multiply", output.len().div_ceil(64), [input, output], matrix, adds);
    }

    fn with_dot_product(&mut self, entry_point: &'static str, one: &Range<usize>, other: &Range<usize>) {
        // As `group_count` in the shader has it.
        let groups = other.len().div_ceil(THREADS).min(THREADS);
        self.push("share_dot_product", groups, [one, other], &Matrix::default(), false);
        self.push(entry_point, 1, [one, other], &Matrix::default(), false);
    }

    fn for_each_number(&mut self, entry_point: &'static str, input: &Range<usize>, output: &Range<usize>) {
        self.push(entry_point, output.len().div_ceil(THREADS), [input, output], &Matrix::default(), false);
    }

    fn push(
        &mut self,
        entry_point: &'static str,
        groups: usize,
        [input, output]: [&Range<usize>; 2],
        matrix: &Matrix,
        adds: bool,
    ) {
        let parameters = &[
            ("input", input.start),
            ("output", output.start),
            ("length", output.len()),
            ("first_term", matrix.terms.start),
            ("end_term", matrix.terms.end),
            ("adds", adds.into()),
        ];
        let work = matrix.multiplications + (groups * THREADS) as f64;
        self.schedule.push(&self.limits, Pass { parameters, work, ..Pass::new(entry_point, 0, groups, 0) });
    }
}
