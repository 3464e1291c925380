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
/// Each rescale adds one derived parameter, after those that the user sets.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct SocRescale {
    pub head: usize,
    pub tail: usize,
    pub slope: Coefficient,
    pub opposed: bool,
}

impl SocRescale {
    /// The slope of the presolved cone.
    pub fn derived(&self, values: &[f64]) -> f64 {
        let slope = self.slope.value(values);
        ((slope - 1.0) * (slope + 1.0)).sqrt()
    }
}

/// The objective was `cost` times the variable in `column`, which headed the cone on `rows`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NormToQuadratic {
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
    pub soc_rescales: Vec<SocRescale>,
    pub norm_to_quadratic: Option<NormToQuadratic>,
}

fn scatter(mut presolved: &[f64], kept: &[Range<usize>], smith: &mut [f64]) {
    smith.fill(0.0);
    for range in kept {
        let (part, rest) = presolved.split_at(range.len());
        smith[range.clone()].copy_from_slice(part);
        presolved = rest;
    }
}

impl Postsolve {
    /// Fills `out` from `presolved`, given the parameters' values.
    pub fn apply(&self, smith: &Form, values: &[f64], presolved: &Solution, out: &mut Solution) {
        (out.status, out.objective, out.method) =
            (presolved.status, presolved.objective, presolved.method);
        (out.iterations, out.factorisations) = (presolved.iterations, presolved.factorisations);
        (out.primal_residual, out.dual_residual, out.gap) =
            (presolved.primal_residual, presolved.dual_residual, presolved.gap);
        scatter(&presolved.x, &self.columns, &mut out.x);
        scatter(&presolved.y, &self.rows, &mut out.y);
        scatter(&presolved.s, &self.rows, &mut out.s);
        for rescale in &self.soc_rescales {
            let (slope, derived) = (rescale.slope.value(values), rescale.derived(values));
            let sign = if rescale.opposed { -1.0 } else { 1.0 };
            let (s, y) = (out.s[rescale.head] / derived, out.y[rescale.head] / derived);
            (out.s[rescale.head], out.s[rescale.tail]) = (slope * s, sign * s);
            (out.y[rescale.head], out.y[rescale.tail]) = (slope * y, -sign * y);
        }
        for step in &self.substitutions {
            out.x[step.column] = out.s[step.head];
            out.y[step.row] = out.y[step.head] / step.factor;
        }
        if matches!(presolved.status, Status::Infeasible | Status::Unbounded) {
            out.mark_certificate(presolved.status);
        }
        if let Some(norm_to_quadratic) =
            self.norm_to_quadratic.as_ref().filter(|_| presolved.status != Status::Infeasible)
        {
            norm_to_quadratic.apply(smith, values, out);
        }
    }
}

impl NormToQuadratic {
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
