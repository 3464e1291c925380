//! Newton directions for the embedding.
//!
//! A direction that changes τ by `θτ` is written as `θ` times the iterate, plus a rest. Then `b` and
//! `c` drop out of the linear system, and only the residuals `r` remain, which are small:
//!
//! ```text
//! PΔx + AᵀΔy = −(η + θ) r_x        AΔx + Δs = −(η + θ) r_y        Δs + HΔy = g − 2θs
//! ```
//!
//! `η` is the share of the residuals to remove. The rest is linear in `θ`, so one solve for `θ = 1`
//! serves the predictor and the corrector, and the equation for κ gives `θ`.

use conecast_linalg::vector::{add_scaled, dot, max_abs, norm, scale, zip2};

use super::newton::{BySide, Rhs};
use super::{Interior, Iterate};
use crate::Error;
use crate::natural::Data;
use crate::operator::{Operator, Point, Products};
use crate::proof::Problem;

/// The regularisation of the linear system, relative to the iterate and to each diagonal entry.
const ABSOLUTE_SHIFT: f64 = 1e-11;
const RELATIVE_SHIFT: f64 = 1e-15;
/// The first iterations can afford more. That keeps their factors stable, and where the solutions
/// form a line, it leads to the shortest.
const EARLY_SHIFT: f64 = 3e-8;
/// The columns' shift is times `y` over `x`, and the rows' over that, up to this factor.
const MOST_IMBALANCE: f64 = 1e4;
/// The error that a solve may leave, as a share of the residuals and of the gap.
const SOLVE_ERROR: f64 = 0.1;
/// No solve is asked for less error than this share of an equation's terms.
const ROUNDING: f64 = 1e-15;
/// The factor on the regularisation when it first becomes part of the system.
const PROXIMAL_CAUTION: f64 = 1e2;
/// The error that a whole direction may leave, as a share of the residuals.
const DIRECTION_ERROR: f64 = 1e-3;
const MAX_REFINEMENTS: usize = 3;

/// Which of the two directions of an iteration.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Predictor,
    Corrector,
}

impl Interior {
    /// Equalities that contradict each other make the exact system singular, and so do free variables
    /// whose costs do. The regularised one still has a solution, which leads to the certificate.
    pub(super) fn accept_regularisation(&mut self, accept: bool) {
        (self.newton.proximal, self.caution) =
            (accept, if accept { PROXIMAL_CAUTION } else { 1.0 });
    }

    /// Factors the system at the current scaling.
    pub(super) fn factor(&mut self) -> Result<(), Error> {
        let Iterate { point, tau, .. } = &self.iterate;
        let typical =
            |values: &[f64]| (norm(values) / (values.len().max(1) as f64).sqrt()).max(*tau);
        let typical = BySide { columns: typical(&point.x), rows: typical(&point.y) };
        let (shift, balance) = (
            self.caution * (EARLY_SHIFT * self.left.sqrt()).max(ABSOLUTE_SHIFT),
            (typical.rows / typical.columns).clamp(MOST_IMBALANCE.recip(), MOST_IMBALANCE),
        );
        let absolute = BySide { columns: shift * balance, rows: shift / balance };
        self.newton.factor(absolute, self.caution * RELATIVE_SHIFT)?;

        // An equation's error adds to its residual, and times its unknown to the gap.
        let (share, Products { px, aty, ax }) = (SOLVE_ERROR, &self.products);
        let ideal = self.ideal_residuals;
        let allowed = |residual: f64, ideal: f64, unknown: f64, terms: f64| {
            share * (residual.abs() + self.mu / unknown).min(ideal) + ROUNDING * terms
        };
        self.newton.allow(
            |j| {
                allowed(
                    self.dual_residual[j],
                    ideal.columns,
                    point.x[j].abs() + typical.columns,
                    px[j].abs() + aty[j].abs() + typical.rows,
                )
            },
            |i| {
                allowed(
                    self.primal_residual[i],
                    ideal.rows,
                    point.y[i].abs() + typical.rows,
                    ax[i].abs() + point.s[i].abs() + typical.columns,
                )
            },
        );
        Ok(())
    }

    /// `xᵀr_x − yᵀr_y`, for the iterate or a direction.
    fn residual_worth(&self, point: &Point) -> f64 {
        dot(&point.x, &self.dual_residual) - dot(&point.y, &self.primal_residual)
    }

    /// `τ` times the change in `cᵀx + bᵀy + xᵀPx/τ` at fixed τ, along a solution of the linear system
    /// that removes `share` of the residuals. Written through the residuals, it has no cancellation,
    /// but holds only for an exact solution.
    fn gap_change(&self, problem: Problem, rest: &Point, share: f64) -> f64 {
        let Iterate { point, tau, .. } = &self.iterate;
        if self.newton.proximal {
            return tau * (dot(problem.c, &rest.x) + dot(problem.b, &rest.y))
                + 2.0 * dot(&self.products.px, &rest.x);
        }
        let complementarity = dot(&point.s, &rest.y) + dot(&point.y, &rest.s);
        self.residual_worth(rest) + complementarity - share * self.residual_worth(point)
    }

    /// Solves for `θ = 1`. Returns the solve's error, over the one allowed.
    pub(super) fn solve_along_tau(&mut self, data: &Data, problem: Problem) -> f64 {
        self.barriers.predict(&self.iterate.point, &mut self.g);
        scale(&mut self.g, 2.0);
        let (columns, rows) = (&self.dual_residual, &self.primal_residual);
        let rhs = Rhs { columns, rows, weight: -1.0, changed: true, g: &self.g };
        let error = self.newton.solve(data, &mut self.barriers, &rhs, &mut self.along_tau);
        self.refined = false;
        self.along_tau_gap = self.gap_change(problem, &self.along_tau, 1.0);
        error
    }

    /// The direction that removes `share` of the residuals, for the current `g`, and with
    /// `τΔκ + κΔτ = pair_change`. Returns the solve's error, over the one allowed.
    pub(super) fn solve_direction(
        &mut self,
        data: &Data,
        problem: Problem,
        stage: Stage,
        share: f64,
        pair_change: f64,
    ) -> f64 {
        let (columns, rows) = (&self.dual_residual, &self.primal_residual);
        let rhs = Rhs {
            columns,
            rows,
            weight: -share,
            changed: std::mem::take(&mut self.refined),
            g: &self.g,
        };
        let direction =
            if stage == Stage::Predictor { &mut self.predictor } else { &mut self.corrector };
        let error = self.newton.solve(data, &mut self.barriers, &rhs, &mut direction.point);

        // τ times the third equation's residual, and then its linearisation, solved for θ.
        let Iterate { point, tau, kappa } = &self.iterate;
        let residual = tau * kappa + dot(&point.s, &point.y) + self.residual_worth(point);
        let rest = if stage == Stage::Predictor { &self.predictor } else { &self.corrector };
        let theta =
            -(share * residual + pair_change + self.gap_change(problem, &rest.point, share))
                / (residual - 2.0 * tau * kappa + self.along_tau_gap);

        let direction =
            if stage == Stage::Predictor { &mut self.predictor } else { &mut self.corrector };
        let parts =
            direction.point.parts_mut().into_iter().zip(point.parts()).zip(self.along_tau.parts());
        for ((direction, own), along) in parts {
            zip2(direction, own, along, |rest, own, along| rest + theta * (own + along));
        }
        (direction.tau, direction.kappa) = (theta * tau, pair_change / tau - theta * kappa);
        error
    }

    /// Improves the corrector against the equations themselves. A Schur complement is only as exact
    /// as `Z⁻¹`, and refinement of the reduced system cannot see that error.
    pub(super) fn refine_corrector(&mut self, data: &Data, c: &[f64], share: f64) {
        let mut last = f64::INFINITY;
        for _ in 0..MAX_REFINEMENTS {
            let (Iterate { point, tau, .. }, errors) =
                (&self.corrector, &mut self.direction_products);
            (&data.matrices).multiply(&point.x, &point.y, errors);
            for (error, sum, residual, constant, sign) in [
                (&mut errors.aty, &errors.px, &self.dual_residual, c, 1.0),
                (&mut errors.ax, &point.s, &self.primal_residual, &data.b[..], -1.0),
            ] {
                zip2(error, sum, residual, |error, sum, residual| error + sum + share * residual);
                add_scaled(error, sign * tau, constant);
            }
            let error = (max_abs(&errors.aty) / self.ideal_residuals.columns)
                .max(max_abs(&errors.ax) / self.ideal_residuals.rows);
            if error > last {
                self.corrector.point.add(-1.0, &self.refinement);
            }
            if !(error > DIRECTION_ERROR && error < 0.5 * last) {
                break;
            }
            last = error;

            self.g.fill(0.0);
            let rhs = Rhs {
                columns: &errors.aty,
                rows: &errors.ax,
                weight: -1.0,
                changed: true,
                g: &self.g,
            };
            self.newton.solve(data, &mut self.barriers, &rhs, &mut self.refinement);
            self.corrector.point.add(1.0, &self.refinement);
            self.refined = true;
        }
    }
}
