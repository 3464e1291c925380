//! What a solve returns.

use std::fmt;

use crate::Method;
use crate::operator::Point;
use crate::proof::Standing;

/// How a solve ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// Residuals and gap are within the tolerance, each relative to its own terms.
    Solved,
    /// `y` proves it: `Aᵀy = 0`, `bᵀy = -1`, and `y` is in the dual cones.
    Infeasible,
    /// `x` and `s` prove it: `Px = 0`, `Ax + s = 0`, `cᵀx = -1`, and `s` is in the cones. A
    /// feasible point was found too.
    Unbounded,
    /// A limit came first. The best point found is returned.
    Undecided(Limit),
}

/// What stopped an undecided solve.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Limit {
    /// The iteration limit.
    Iterations,
    /// The time limit.
    Time,
    /// The cancel flag.
    Cancelled,
    /// Double precision cannot settle the question.
    Precision,
    /// A local search found no feasible point, and none is ruled out.
    Search,
}

impl fmt::Display for Limit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Iterations => "iteration limit",
            Self::Time => "time limit",
            Self::Cancelled => "interrupted",
            Self::Precision => "precision limit",
            Self::Search => "no feasible point was found, and none is ruled out",
        })
    }
}

/// A solution, a certificate or a best point. Vectors that do not apply are NaN.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// How the solve ended.
    pub status: Status,
    /// The primal variables.
    pub x: Vec<f64>,
    /// The dual variables.
    pub y: Vec<f64>,
    /// The slacks.
    pub s: Vec<f64>,
    /// `xᵀPx/2 + cᵀx`; +∞ if infeasible, −∞ if unbounded.
    pub objective: f64,
    /// The worst entry of `Ax + s − b`, relative to its own terms.
    pub primal_residual: f64,
    /// The worst entry of `Px + Aᵀy + c`, relative to its own terms.
    pub dual_residual: f64,
    /// The objective's relative error, from `xᵀPx + cᵀx + bᵀy` and the residuals.
    pub gap: f64,
    /// Iterations, of both methods together.
    pub iterations: usize,
    /// Numeric factorisations in this solve.
    pub factorisations: usize,
    /// The method that found the point. Never [`Method::Auto`].
    pub method: Method,
}

impl Solution {
    /// A solution of the given size that holds no point yet.
    #[doc(hidden)]
    pub fn blank(variables: usize, rows: usize) -> Self {
        Self {
            status: Status::Undecided(Limit::Iterations),
            x: vec![0.0; variables],
            y: vec![0.0; rows],
            s: vec![0.0; rows],
            objective: f64::NAN,
            primal_residual: f64::NAN,
            dual_residual: f64::NAN,
            gap: f64::NAN,
            iterations: 0,
            factorisations: 0,
            method: Method::Admm,
        }
    }

    /// Takes the outcome of a solve. `point` and `objective` are in the user's units.
    pub(crate) fn fill(
        &mut self,
        status: Status,
        standing: &Standing,
        point: &Point,
        objective: f64,
    ) {
        self.x.copy_from_slice(&point.x);
        self.y.copy_from_slice(&point.y);
        self.s.copy_from_slice(&point.s);
        (self.status, self.objective, self.method) = (status, objective, standing.method);
        self.primal_residual = standing.errors.primal;
        self.dual_residual = standing.errors.dual;
        self.gap = standing.errors.gap;
        (self.iterations, self.factorisations) = (standing.iterations, standing.factorisations);
        if matches!(status, Status::Infeasible | Status::Unbounded) {
            self.mark_certificate(status);
        }
    }

    /// Blanks what a certificate of `status` does not use.
    #[doc(hidden)]
    pub fn mark_certificate(&mut self, status: Status) {
        self.status = status;
        [self.primal_residual, self.dual_residual, self.gap] = [f64::NAN; 3];
        if status == Status::Infeasible {
            self.objective = f64::INFINITY;
            self.x.fill(f64::NAN);
            self.s.fill(f64::NAN);
        } else {
            self.objective = f64::NEG_INFINITY;
            self.y.fill(f64::NAN);
        }
    }
}
