//! What a point proves, by tests that do not depend on units.
//!
//! Everything here is in a program's [natural form](crate::natural). There, each entry of a
//! residual is compared with the terms that it is the sum of. So a point that passes is exact for
//! data that differ slightly entry by entry, and no large row or cost can hide a small one.

mod certificate;
mod customary;
mod membership;
mod sizes;
mod solution;
mod stopping;

pub(crate) use self::customary::{Customary, Unreported, UserUnits};
pub(crate) use self::solution::Errors;
pub(crate) use self::stopping::{Finding, Monitor, Standing};
use crate::Cone;
use crate::operator::{Point, Products};

/// A program in natural form, but for its matrices.
#[derive(Clone, Copy)]
pub(crate) struct Problem<'a> {
    pub b: &'a [f64],
    pub c: &'a [f64],
    pub cones: &'a [Cone],
    /// Whether any feasible point is optimal.
    pub feasibility: bool,
}

/// A point of the homogeneous embedding: divided by τ, it may be a solution.
#[derive(Clone, Copy)]
pub(crate) struct Candidate<'a> {
    pub point: &'a Point,
    pub tau: f64,
    pub products: &'a Products,
}

/// The memory that the tests need.
pub(crate) struct Examiner {
    /// The size of the terms in each entry of a product.
    terms: Products,
    /// A certificate without its noise, and its products.
    cleaned: Point,
    cleaned_products: Products,
}

impl Examiner {
    pub fn new(variables: usize, rows: usize) -> Self {
        Self {
            terms: Products::new(variables, rows),
            cleaned: Point::zeros(variables, rows),
            cleaned_products: Products::new(variables, rows),
        }
    }
}

/// Sums over a vector of data `d` and the multipliers `v` that go with it.
struct Pairing {
    /// `dᵀv`.
    product: f64,
    /// `Σ |d v|`.
    terms: f64,
    /// `Σ |v|` where `d` is not zero.
    weight: f64,
}

impl Pairing {
    fn of(data: &[f64], multipliers: &[f64]) -> Self {
        use conecast_linalg::vector::{simd, sums};
        let [product, terms, weight] = simd(
            #[inline(always)]
            || {
                sums([data, multipliers], |[d, v]| {
                    [d * v, (d * v).abs(), if d == 0.0 { 0.0 } else { v.abs() }]
                })
            },
        );
        Self { product, terms, weight }
    }

    /// The size of the data that matter. A loose bound has no multiplier, and a variable with a
    /// steep penalty is zero, so neither counts. NaN if nothing does.
    fn typical(&self) -> f64 {
        self.terms / self.weight
    }
}
