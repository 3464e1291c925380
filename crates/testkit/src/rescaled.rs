//! Programs with known answers, in arbitrary units, and the judgement of a solve on them.

use conecast::solver::{Cone, Program, Settings, Solver, Status};
use conecast::sprs::{CsMat, TriMat};
use rand::RngExt;
use rand_chacha::ChaCha8Rng;

use crate::layered::{MODELS, smith_form, unit};
use crate::programs::{infeasible, solvable, unbounded};

/// A value counts as right within this multiple of the tolerance.
const VALUE_SLACK: f64 = 100.0;

/// A program and what is known of it.
pub struct Case {
    /// The kind of case.
    pub kind: &'static str,
    /// The program.
    pub program: Program,
    /// The optimal value: +∞ if it is infeasible, and −∞ if unbounded.
    pub value: f64,
    /// What an error in the value is relative to.
    pub size: f64,
}

/// How a solve of a [`Case`] went.
#[derive(Debug, PartialEq)]
pub enum Outcome {
    /// The verdict and the value are right, and `audit` accepts the proof.
    Right,
    /// A limit came first.
    Undecided,
    /// The verdict and the value are right, but `audit` finds this error in the proof.
    Unproven(f64),
    /// The verdict or the value is wrong.
    Wrong(String),
}

/// How many kinds [`Case::draw`] has.
pub const KINDS: usize = 6 + MODELS.len();

fn extended(matrix: &CsMat<f64>, rows: usize, cols: usize) -> TriMat<f64> {
    let mut triplets = TriMat::new((matrix.rows() + rows, matrix.cols() + cols));
    matrix.iter().for_each(|(value, (row, col))| triplets.add_triplet(row, col, *value));
    triplets
}

/// Adds bounds on every variable, far beyond any planted solution.
fn add_loose_bounds(program: &mut Program, rng: &mut ChaCha8Rng) {
    let ((rows, cols), bound) = (program.a.shape(), 10f64.powi(rng.random_range(6..19)));
    let mut a = extended(&program.a, 2 * cols, 0);
    for col in 0..cols {
        a.add_triplet(rows + 2 * col, col, 1.0);
        a.add_triplet(rows + 2 * col + 1, col, -1.0);
    }
    program.a = a.to_csc();
    program.b.resize(rows + 2 * cols, bound);
    program.cones.push(Cone::Nonnegative(2 * cols));
}

/// Lets the first twelve inequalities be broken, at a price far above any planted multiplier.
fn add_penalties(program: &mut Program, rng: &mut ChaCha8Rng) {
    let ((rows, cols), price) = (program.a.shape(), 10f64.powi(rng.random_range(4..12)));
    let mut a = extended(&program.a, 12, 12);
    for at in 0..12 {
        a.add_triplet(at, cols + at, -1.0);
        a.add_triplet(rows + at, cols + at, -1.0);
    }
    program.a = a.to_csc();
    program.p = program.p.as_ref().map(|p| extended(p, 12, 12).to_csc());
    program.b.resize(rows + 12, 0.0);
    program.c.resize(cols + 12, price);
    program.cones.push(Cone::Nonnegative(12));
}

/// Adds a variable along which the objective falls for ever, so that the dual has no point.
fn add_ray(program: &mut Program) {
    let (rows, cols) = program.a.shape();
    let mut a = extended(&program.a, 1, 1);
    a.add_triplet(rows, cols, -1.0);
    program.a = a.to_csc();
    program.b.push(0.0);
    program.c.push(-1.0);
    program.cones.push(Cone::Nonnegative(1));
}

impl Case {
    /// A case of one of the [`KINDS`], in the units that it was made in.
    pub fn draw(rng: &mut ChaCha8Rng, kind: usize) -> Self {
        let (name, (mut program, value)) = match kind {
            0 => ("planted", solvable(rng)),
            1 => ("loose bounds", solvable(rng)),
            2 => ("penalties", solvable(rng)),
            3 => ("infeasible", (infeasible(rng), f64::INFINITY)),
            4 => ("infeasible, with its dual", (infeasible(rng), f64::INFINITY)),
            5 => ("unbounded", (unbounded(rng), f64::NEG_INFINITY)),
            _ => {
                let (name, draw) = MODELS[kind - 6];
                let (model, value) = draw(rng);
                let (program, (sense, offset)) = smith_form(&model);
                let value = (value - offset) / sense;
                return Self { kind: name, program, value, size: value.abs() };
            }
        };
        match kind {
            1 => add_loose_bounds(&mut program, rng),
            2 => add_penalties(&mut program, rng),
            4 => add_ray(&mut program),
            _ => {}
        }
        Self { kind: name, program, value, size: 1.0 + value.abs() }
    }

    /// Changes the unit of each variable, each cone and the objective by up to `10^decades`.
    pub fn rescale(&mut self, rng: &mut ChaCha8Rng, decades: f64) {
        let Program { p, a, b, c, cones, .. } = &mut self.program;
        let columns: Vec<f64> = c.iter().map(|_| unit(rng, decades)).collect();
        let mut rows = Vec::new();
        for cone in cones.iter() {
            let (shared, separate) =
                (unit(rng, decades), matches!(cone, Cone::Zero(_) | Cone::Nonnegative(_)));
            rows.extend(
                (0..cone.rows()).map(|_| if separate { unit(rng, decades) } else { shared }),
            );
        }
        let cost = unit(rng, decades);

        let scale = |matrix: &mut CsMat<f64>, factor: &dyn Fn(usize, usize) -> f64| {
            for (col, mut column) in matrix.outer_iterator_mut().enumerate() {
                column.iter_mut().for_each(|(row, value)| *value *= factor(row, col));
            }
        };
        scale(a, &|row, col| rows[row] * columns[col]);
        p.iter_mut().for_each(|p| scale(p, &|row, col| cost * columns[row] * columns[col]));
        b.iter_mut().zip(&rows).for_each(|(b, unit)| *b *= unit);
        c.iter_mut().zip(&columns).for_each(|(c, unit)| *c *= cost * unit);
        (self.value, self.size) = (cost * self.value, cost * self.size);
    }

    /// Solves it, and returns the outcome and the iterations.
    pub fn judge(&self, settings: &Settings) -> (Outcome, usize) {
        let mut solver =
            Solver::new(self.program.clone(), settings.clone()).expect("a valid program");
        let solution = match solver.solve() {
            Ok(solution) => solution,
            Err(error) => return (Outcome::Wrong(error.to_string()), 0),
        };
        let (status, found) = (solution.status, solution.objective);
        let close = (found - self.value).abs() <= VALUE_SLACK * settings.tolerance * self.size;
        let outcome = if let Status::Undecided(_) = status {
            Outcome::Undecided
        } else if found != self.value && !(close && self.value.is_finite()) {
            Outcome::Wrong(format!("{status:?} at {found:e}, where {:e} is right", self.value))
        } else {
            match self.program.audit(status, &solution.x, &solution.y, &solution.s) {
                Ok(error) if error <= 1.001 * settings.tolerance => Outcome::Right,
                error => Outcome::Unproven(error.unwrap_or(f64::NAN)),
            }
        };
        (outcome, solution.iterations)
    }
}
