//! How far a point is from a certificate of infeasibility or unboundedness.
//!
//! A small residual in a norm shows only that no solution is near the origin. A program whose
//! optimum is merely far away has such points too. So each entry of the residual must also be small
//! beside the terms that it is the sum of, once the certificate's noise is taken out.

use conecast_linalg::vector::{largest, max_abs, zip};

use super::sizes::{Side, lift, remove_noise};
use super::{Candidate, Examiner, Pairing, Problem};
use crate::Cone;
use crate::cones::with_rows;
use crate::operator::Operator;

/// Entries within these multiples of the residual may be noise. Each is tried.
const NOISE_LEVELS: [f64; 5] = [1e2, 1e4, 1e6, 1.0, 0.0];
/// An entry above this share of the largest is never noise.
const MOST_NOISE: f64 = 1e-2;
/// The share of its terms that an entry of the residual may be, times the margin's share of its own.
const CANCELLATION: f64 = 0.05;
/// A margin below this share of its terms is rounding.
const ROUNDING: f64 = 1e-12;

impl Pairing {
    /// `−dᵀv` over its terms, if that is positive by more than rounding.
    pub(super) fn margin(&self) -> Option<f64> {
        Some(-self.product / self.terms).filter(|margin| *margin > ROUNDING)
    }

    /// A residual's error: what it makes of a point as large as the data, over the margin.
    fn error(&self, residual: f64) -> f64 {
        match self.margin() {
            Some(_) if residual.is_finite() => residual * self.typical() / -self.product,
            _ => f64::INFINITY,
        }
    }
}

fn noise_levels(residual: f64, size: f64) -> impl Iterator<Item = f64> {
    let residual = residual.max(f64::EPSILON * size);
    NOISE_LEVELS.into_iter().map(move |level| (level * residual).min(MOST_NOISE * size))
}

impl Examiner {
    /// The error of `y` as a Farkas vector: `Aᵀy = 0` and `bᵀy < 0`. If that is at most `care` but
    /// the test of each entry fails, it is one.
    pub fn farkas_error(
        &mut self,
        matrices: &mut dyn Operator,
        problem: Problem,
        Candidate { point, products, .. }: Candidate,
        care: f64,
    ) -> f64 {
        let residual = max_abs(&products.aty);
        let error = Pairing::of(problem.b, &point.y).error(residual);
        if error > care {
            return error;
        }

        let Self { terms, cleaned, cleaned_products } = self;
        cleaned.x.fill(0.0);
        let holds = noise_levels(residual, max_abs(&point.y)).any(|noise| {
            cleaned.y.copy_from_slice(&point.y);
            remove_noise(problem.cones, Side::Dual, noise, &mut cleaned.y);
            let Some(margin) = Pairing::of(problem.b, &cleaned.y).margin() else { return false };
            matrices.multiply(&cleaned.x, &cleaned.y, cleaned_products);

            zip(&mut cleaned.s, &cleaned.y, |_, y| y.abs());
            lift(problem.cones, Side::Dual, &mut cleaned.s);
            matrices.multiply_magnitudes(&cleaned.x, &cleaned.s, terms);
            cancels(&cleaned_products.aty, &terms.aty, margin)
        });
        if holds { error } else { 1.0 }
    }

    /// The same for `x` and `s` as a ray: `Px = 0`, `Ax + s = 0` and `cᵀx < 0`.
    pub fn ray_error(
        &mut self,
        matrices: &mut dyn Operator,
        problem: Problem,
        Candidate { point, products, .. }: Candidate,
        care: f64,
    ) -> f64 {
        let image = largest(products.ax.iter().zip(&point.s).map(|(ax, s)| ax + s));
        let residual = largest([image, max_abs(&products.px)]);
        let error = Pairing::of(problem.c, &point.x).error(residual);
        if error > care {
            return error;
        }

        let Self { terms, cleaned, cleaned_products } = self;
        cleaned.y.fill(0.0);
        let holds = noise_levels(residual, max_abs(&point.x)).any(|noise| {
            zip(&mut cleaned.x, &point.x, |_, x| if x.abs() <= noise { 0.0 } else { x });
            let Some(margin) = Pairing::of(problem.c, &cleaned.x).margin() else { return false };
            matrices.multiply(&cleaned.x, &cleaned.y, cleaned_products);
            matrices.multiply_magnitudes(&cleaned.x, &cleaned.y, terms);

            cleaned.s.copy_from_slice(&point.s);
            remove_noise(problem.cones, Side::Primal, noise, &mut cleaned.s);
            for (cone, rows) in with_rows(problem.cones) {
                if let Cone::Nonnegative(_) = cone {
                    let ax = &cleaned_products.ax[rows.clone()];
                    zip(&mut cleaned.s[rows], ax, |_, ax| (-ax).max(0.0));
                }
            }
            zip(&mut cleaned_products.ax, &cleaned.s, |ax, s| ax + s);
            zip(&mut terms.ax, &cleaned.s, |terms, s| terms + s.abs());
            lift(problem.cones, Side::Primal, &mut terms.ax);
            cancels(&cleaned_products.ax, &terms.ax, margin)
                && cancels(&cleaned_products.px, &terms.px, margin)
        });
        if holds { error } else { 1.0 }
    }
}

fn cancels(sums: &[f64], terms: &[f64], margin: f64) -> bool {
    sums.iter().zip(terms).all(|(sum, terms)| sum.abs() <= CANCELLATION * margin * terms)
}
