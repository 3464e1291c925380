//! The cones, as barriers.
//!
//! Each linearises its complementarity condition as `Δs + HΔy = g`, for a positive definite scaling
//! `H` with `Hy = s`. A semidefinite cone may use the same equation times `H⁻¹` instead.

mod barriers;
mod nonsymmetric;
mod orthant;
mod second_order;
mod small;

pub(super) use self::nonsymmetric::Nonsymmetric;
pub(super) use self::orthant::Orthant;
pub(super) use self::second_order::{SecondOrder, SecondOrderCones};
pub(super) use self::small::{Matrix3, Vector3, dot3, plus};
use crate::operator::Point;

/// Three vectors with `H = Σ ccᵀ`, on a cone of three rows. Forming `H` would lose its small eigenvalues.
pub(super) type Factored = Matrix3;

/// What Mehrotra's corrector adds to the predictor's right-hand side.
#[derive(Clone, Copy)]
pub(super) struct Correction<'a> {
    /// The point `σμ` on the central path to aim at.
    pub target: f64,
    /// The predictor, and the weight of its second-order term.
    pub predictor: &'a Point,
    pub weight: f64,
}

/// How closely a step limit is needed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Accuracy {
    Rough,
    Close,
}

/// Some of a program's cones. Vectors have all of the program's rows.
pub(super) trait Barrier {
    /// `sᵀy/μ` on the central path.
    fn degree(&self) -> usize;

    /// Writes the point with `s = y` and `μ = 1`.
    fn centre(&self, point: &mut Point);

    /// Computes the scaling. False if the point is outside, or too far from the central path.
    fn scale_at(&mut self, point: &Point, mu: f64) -> bool;

    /// Writes the predictor's `g`, which aims at `μ = 0`.
    fn predict(&self, point: &Point, g: &mut [f64]);

    /// Turns the predictor's `g` into the corrector's.
    fn correct(&mut self, point: &Point, correction: Correction, g: &mut [f64]);

    /// The longest step along `direction`, up to `limit`, that stays inside.
    fn step_limit(
        &mut self,
        point: &Point,
        direction: &Point,
        limit: f64,
        accuracy: Accuracy,
    ) -> f64;
}
