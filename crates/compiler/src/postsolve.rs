//! Maps a solution or a certificate of the presolved program back to the Smith form.

use std::ops::Range;

use conecast_solver::{Solution, Status};
use serde::{Deserialize, Serialize};

use crate::template::{Coefficient, Form};

/// The variable in `column` headed a cone, and `row` bounded `factor` times it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Substitution {
    pub column: usize,
    pub head: usize,
    pub row: usize,
    pub factor: f64,
}

/// A cone's `head` was `slope` times its `tail` row, or minus that if `opposed`.
/// Each tilt adds one derived parameter, after those that the user sets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Tilt {
    pub head: usize,
    pub tail: usize,
    pub slope: Coefficient,
    pub opposed: bool,
}

impl Tilt {
    /// The slope of the presolved cone.
    pub fn derived(&self, values: &[f64]) -> f64 {
        let slope = self.slope.value(values);
        ((slope - 1.0) * (slope + 1.0)).sqrt()
    }
}

/// The objective was `cost` times the variable in `column`, which headed the cone on `rows`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Square {
    pub column: usize,
    pub rows: Range<usize>,
    pub cost: f64,
}

/// What presolve did, in the Smith form's rows and columns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Postsolve {
    /// The rows and columns that were kept, in order.
    pub rows: Vec<Range<usize>>,
    pub columns: Vec<Range<usize>>,
    pub substitutions: Vec<Substitution>,
    pub tilts: Vec<Tilt>,
    pub square: Option<Square>,
}

fn scatter(mut lean: &[f64], kept: &[Range<usize>], smith: &mut [f64]) {
    smith.fill(0.0);
    for range in kept {
        let (part, rest) = lean.split_at(range.len());
        smith[range.clone()].copy_from_slice(part);
        lean = rest;
    }
}

impl Postsolve {
    /// Fills `out` from `lean`, given the parameters' values.
    pub fn apply(&self, smith: &Form, values: &[f64], lean: &Solution, out: &mut Solution) {
        (out.status, out.objective, out.method) = (lean.status, lean.objective, lean.method);
        (out.iterations, out.factorisations) = (lean.iterations, lean.factorisations);
        (out.primal_residual, out.dual_residual, out.gap) =
            (lean.primal_residual, lean.dual_residual, lean.gap);
        scatter(&lean.x, &self.columns, &mut out.x);
        scatter(&lean.y, &self.rows, &mut out.y);
        scatter(&lean.s, &self.rows, &mut out.s);
        for tilt in &self.tilts {
            let (slope, derived) = (tilt.slope.value(values), tilt.derived(values));
            let sign = if tilt.opposed { -1.0 } else { 1.0 };
            let (s, y) = (out.s[tilt.head] / derived, out.y[tilt.head] / derived);
            (out.s[tilt.head], out.s[tilt.tail]) = (slope * s, sign * s);
            (out.y[tilt.head], out.y[tilt.tail]) = (slope * y, -sign * y);
        }
        for step in &self.substitutions {
            out.x[step.column] = out.s[step.head];
            out.y[step.row] = out.y[step.head] / step.factor;
        }
        if matches!(lean.status, Status::Infeasible | Status::Unbounded) {
            out.mark_certificate(lean.status);
        }
        if let Some(square) = self.square.as_ref().filter(|_| lean.status != Status::Infeasible) {
            square.apply(smith, values, out);
        }
    }
}

impl Square {
    /// The duals of `‖u‖²/2` are `‖u‖` times those of `‖u‖`.
    fn apply(&self, smith: &Form, values: &[f64], out: &mut Solution) {
        let (head, tail) = (self.rows.start, self.rows.start + 1..self.rows.end);
        for run in &smith.pattern.a {
            let factor =
                smith.a_slots[run.slot].value(values) * if run.negated { 1.0 } else { -1.0 };
            for row in run.row.max(tail.start)..run.rows().end.min(tail.end) {
                out.s[row] = out.x.get(run.col + row - run.row).map_or(f64::NAN, |x| factor * x);
            }
        }
        let length = out.s[tail.clone()].iter().map(|s| s * s).sum::<f64>().sqrt();
        let factor = if length > 0.0 { self.cost / length } else { 0.0 };
        out.y.iter_mut().for_each(|y| *y *= factor);
        tail.for_each(|row| out.y[row] = -factor * out.s[row]);
        (out.x[self.column], out.s[head], out.y[head]) = (length, length, self.cost);
        out.objective = self.cost * length;
    }
}
