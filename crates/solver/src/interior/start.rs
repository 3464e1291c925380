//! The first iterate.

use conecast_linalg::vector::{dot, norm, scale, zip};

use super::Interior;
use super::cones::Barrier;
use super::newton::{BySide, Rhs};
use crate::natural::Data;
use crate::operator::Point;

/// A constant larger than this is an outlier, and widens the start no further.
const WIDEST: f64 = 1e4;

/// A warm start's share of the centre, as a multiple of its error, and the least.
const BLEND: f64 = 3.0;
const LEAST_BLEND: f64 = 1e-6;

/// How to begin.
#[derive(Clone, Copy)]
pub(crate) enum Opening<'a> {
    /// From a fit to the equations, where the cones allow. On each row, `y` is likely larger than
    /// usual by its factor, and `s` smaller.
    Usual { row_factors: Option<&'a [f64]> },
    /// From an earlier solution whose relative error is now `error`, for at most `patience` iterations.
    Warm { point: &'a Point, error: f64, patience: usize },
    /// From the cones' centres, with the regularised system taken as it is.
    Wary,
}

impl Interior {
    pub(super) fn start(&mut self, data: &Data, c: &[f64], opening: Opening) {
        let point = &mut self.iterate.point;
        point.parts_mut().into_iter().for_each(|part| part.fill(0.0));
        self.barriers.centre(point);
        if let Opening::Usual { row_factors: Some(factors) } = opening {
            zip(&mut point.s, factors, |s, factor| s / factor);
            zip(&mut point.y, factors, |y, factor| y * factor);
        }
        (self.iterate.tau, self.iterate.kappa) = (1.0, 1.0);
        self.accept_regularisation(matches!(opening, Opening::Wary));

        if let Opening::Warm { point, error, .. } = opening {
            return self.blend(point, error);
        }
        self.widen(data, c);

        let plain =
            self.barriers.semidefinite.is_empty() && self.barriers.nonsymmetric.degree() == 0;
        if !self.newton.proximal && plain {
            self.previous.assign(&self.iterate);
            if !self.fit_equations(data, c) {
                self.iterate.assign(&self.previous);
            }
        }
    }

    /// A solution is on the boundary, where no step is possible. It is mixed with the centre, by as
    /// much as its error (Skajaa, Andersen and Ye 2013).
    fn blend(&mut self, solution: &Point, error: f64) {
        let share = (BLEND * error).clamp(LEAST_BLEND, 0.5);
        let point = &mut self.iterate.point;
        point.parts_mut().into_iter().for_each(|part| scale(part, share));
        point.add(1.0 - share, solution);
        self.iterate.kappa =
            dot(&point.s, &point.y).max(share) / self.barriers.degree.max(1) as f64;
    }

    /// A semidefinite cone's constant has entries near one, but eigenvalues up to its order. The
    /// side that the constant goes with starts that much larger.
    fn widen(&mut self, data: &Data, c: &[f64]) {
        let (mut primal, mut dual) = (1.0f64, 1.0f64);
        for form in self.barriers.semidefinite.iter().map(|block| block.form()) {
            let (side, square) = match form.is_variable() {
                true => (&mut dual, form.owners.iter().map(|owner| c[owner.col].powi(2)).sum()),
                false => (&mut primal, norm(&data.b[form.rows.clone()]).powi(2)),
            };
            *side = side.max(0.5 * f64::sqrt(square)).min(WIDEST);
        }
        scale(&mut self.iterate.point.s, primal);
        scale(&mut self.iterate.point.y, dual);
        self.iterate.kappa = primal * dual;
    }

    /// Mehrotra's start: the least `s` and `y` that meet the equations, moved into their cones.
    fn fit_equations(&mut self, data: &Data, c: &[f64]) -> bool {
        let (centre, point) = (&self.previous.point, &mut self.iterate.point);
        self.barriers.scale_at(centre, 1.0);
        self.newton.assemble(data, &mut self.barriers);
        if self.newton.factor(BySide { columns: 1e-8, rows: 1e-8 }, 0.0).is_err() {
            return false;
        }
        self.newton.allow(|_| f64::INFINITY, |_| f64::INFINITY);

        self.g.fill(0.0);
        zip(&mut self.dual_residual, c, |_, c| -c);
        self.primal_residual.fill(0.0);
        let mut solve = |columns: &[f64], rows: &[f64], out: &mut Point| {
            let rhs = Rhs { columns, rows, weight: 1.0, changed: true, g: &self.g };
            self.newton.solve(data, &mut self.barriers, &rhs, out);
        };
        if data.matrices.p.values.iter().any(|value| *value != 0.0) {
            solve(&self.dual_residual, &data.b, point);
        } else {
            solve(&self.dual_residual, &self.primal_residual, &mut self.along_tau);
            self.dual_residual.fill(0.0);
            solve(&self.dual_residual, &data.b, point);
            point.y.copy_from_slice(&self.along_tau.y);
        }

        // In units of the centre: the least eigenvalue of each side, and then its mean.
        let degree = self.barriers.degree.max(1) as f64;
        for (values, own_centre, other_centre) in
            [(&mut point.s, &centre.s, &centre.y), (&mut point.y, &centre.y, &centre.s)]
        {
            let mut least = f64::INFINITY;
            for row in self.barriers.orthant.ranges.iter().cloned().flatten() {
                least = least.min(values[row] / own_centre[row]);
            }
            for cone in &self.barriers.second_order.cones {
                let (values, centre) = (&values[cone.rows.clone()], &own_centre[cone.rows.clone()]);
                let unit = norm(centre);
                let head = dot(values, centre) / unit;
                least =
                    least.min((head - (dot(values, values) - head * head).max(0.0).sqrt()) / unit);
            }
            let mean = dot(values, other_centre) / degree;
            let shift = (-1.5 * least).max(0.0) + (0.1 * mean).max(1.0);
            conecast_linalg::vector::add_scaled(values, shift, own_centre);
        }
        self.iterate.kappa = (dot(&point.s, &point.y) / degree).max(1.0);
        point.parts().into_iter().all(|part| norm(part).is_finite())
    }
}
