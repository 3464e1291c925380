//! How far a point is from a solution.
//!
//! Row `i` is measured by `|Ax + s − b|ᵢ / (|A||x| + |s| + |b| + floor)ᵢ`, and each column likewise.
//! The floor is for a row whose terms all vanish at the solution, such as `x ≥ 0` at `x = 0`. It is
//! the size of the entries of `b` that bind.

use conecast_linalg::vector::{dot, largest, max_abs, simd, zip2};

use super::sizes::{Side, lift};
use super::{Candidate, Examiner, Pairing, Problem};
use crate::operator::Operator;

/// An answer must meet the tolerance with this many floors added to each row's own terms. The
/// methods aim at one, so that an answer has room for a check in slightly different units.
const FLOORS: f64 = 10.0;
/// No floor is below this share of the point's size, as it would be if only round-off bound.
const LEAST_FLOOR: f64 = 1e-10;

/// Terms that cancel count in full up to this multiple of the rest, and beyond that by this share.
/// A degenerate program lets them grow at will, and they would then excuse any residual.
const MOST_TERMS: f64 = 1e3;
const EXCESS_SHARE: f64 = 1e-6;
/// An objective within this multiple of its error may be zero.
const UNRESOLVED: f64 = 100.0;

/// What the objective's error is relative to.
struct ObjectiveAllowance {
    /// The multiple of the objective.
    value: f64,
    /// The share of `Σ|cx| + Σ|by|`, for an optimum in which those cancel.
    terms: f64,
    /// The share of the product of the floors, for an objective that may be zero.
    floors: f64,
    /// The share of the residuals' effect on the objective that counts as its error.
    residuals: f64,
}

const REQUIRED: ObjectiveAllowance =
    ObjectiveAllowance { value: 2.0, terms: 1e-3, floors: 1e-1, residuals: 0.1 };
const AIMED: ObjectiveAllowance =
    ObjectiveAllowance { value: 1.0, terms: 1e-5, floors: 1e-7, residuals: 1.0 };

/// Relative errors. They are NaN where there is no point.
#[derive(Clone, Copy)]
pub(crate) struct Errors {
    pub primal: f64,
    pub dual: f64,
    pub gap: f64,
    /// The worst of the three by the stricter measure that the methods aim at.
    pub aimed: f64,
    pub objective: f64,
    /// Whether the objective is within a few errors of zero.
    pub may_be_zero: bool,
}

impl Errors {
    pub const NONE: Self = Self {
        primal: f64::NAN,
        dual: f64::NAN,
        gap: f64::NAN,
        aimed: f64::NAN,
        objective: f64::NAN,
        may_be_zero: false,
    };

    /// Whether the point is near enough to a solution to show that the optimum is not zero.
    pub fn refute_zero(&self) -> bool {
        !self.may_be_zero && self.worst() <= 1.0 / UNRESOLVED
    }

    /// The worst of the three; infinite where there is no point.
    pub fn worst(&self) -> f64 {
        let worst = largest([self.primal, self.dual, self.gap]);
        if worst.is_nan() { f64::INFINITY } else { worst }
    }
}

/// The floors of the rows and of the columns, times τ.
pub(super) struct Floors {
    pub primal: f64,
    pub dual: f64,
}

/// The size of the entries of `data` that matter, but no more than the point that they give rise to.
fn floor(data: &[f64], typical: f64, point: &[f64], tau: f64) -> Option<f64> {
    let least = data
        .iter()
        .fold(f64::INFINITY, |least, d| if *d != 0.0 && d.abs() < least { d.abs() } else { least });
    let size = max_abs(point);
    let typical = if typical > 0.0 { typical } else { least };
    least
        .is_finite()
        .then(|| (tau * typical).min(size.max(tau * least)).max(LEAST_FLOOR * size.min(tau)))
}

impl Floors {
    pub fn of(problem: Problem, Candidate { point, tau, .. }: Candidate) -> Self {
        let binding = Pairing::of(problem.b, &point.y).typical();
        let paid = Pairing::of(problem.c, &point.x).typical();
        let binding = if problem.feasibility { f64::NAN } else { binding };
        let primal = floor(problem.b, binding, &point.x, tau).unwrap_or(tau);
        Self { primal, dual: floor(problem.c, paid, &point.y, tau).unwrap_or(primal) }
    }
}

/// The size of an equation: the terms of its product, and the `rest` of it.
#[inline(always)]
fn size(terms: f64, rest: f64, floor: f64) -> f64 {
    rest + terms.abs().min(MOST_TERMS * (rest + floor) + EXCESS_SHARE * terms.abs())
}

/// The largest `|residual| / (size + floor)`, with the required floor and with the one aimed at.
fn worst_entry(residuals: &[f64], sizes: &[f64], floor: f64) -> [f64; 2] {
    [FLOORS * floor, floor].map(|floor| {
        simd(
            #[inline(always)]
            || {
                largest(
                    residuals.iter().zip(sizes).map(|(residual, size)| residual / (size + floor)),
                )
            },
        )
    })
}

impl Examiner {
    /// Measures a candidate. Where its gap is over `care`, the residuals are only measured in
    /// norms, which is cheaper. In a feasibility problem, `y` is taken as zero.
    pub fn errors(
        &mut self,
        matrices: &mut dyn Operator,
        problem: Problem,
        candidate: Candidate,
        care: f64,
    ) -> Errors {
        let (Candidate { point, tau, products }, Problem { b, c, .. }) = (candidate, problem);
        if !(tau > 0.0) {
            return Errors::NONE;
        }
        let floors = Floors::of(problem, candidate);
        let (primal_residual, dual_residual) = (&mut self.cleaned.s, &mut self.cleaned.x);
        zip2(primal_residual, &products.ax, &point.s, |_, ax, s| ax + s);
        zip2(dual_residual, &products.px, &products.aty, |_, px, aty| px + aty);
        conecast_linalg::vector::add_scaled(primal_residual, -tau, b);
        conecast_linalg::vector::add_scaled(dual_residual, tau, c);

        // The objective is off by the gap, and by what each residual is worth at the other side's prices.
        let (cx, by) = (Pairing::of(c, &point.x), Pairing::of(b, &point.y));
        let xpx = dot(&point.x, &products.px) / tau;
        let worth = largest([dot(&point.y, primal_residual), dot(&point.x, dual_residual)]) / tau;
        let (difference, value) =
            (xpx + cx.product + by.product, largest([xpx, cx.product, by.product]));
        let natural_size = floors.primal * floors.dual / tau;
        let terms =
            (cx.terms + by.terms).min(MOST_TERMS * natural_size.max(cx.terms.min(by.terms)));
        let may_be_zero = value <= UNRESOLVED * largest([difference, worth]);
        let gap = |allowance: ObjectiveAllowance| {
            let floor = if may_be_zero { allowance.floors * natural_size } else { 0.0 };
            let size = allowance.value * value + allowance.terms * terms + floor;
            largest([difference, allowance.residuals * worth]) / size
        };
        let gap = if problem.feasibility { [0.0; 2] } else { [gap(REQUIRED), gap(AIMED)] };

        let (objective, may_be_zero) =
            ((0.5 * xpx + cx.product) / tau, may_be_zero && !problem.feasibility);
        if !(gap[0] <= care) {
            let primal =
                max_abs(primal_residual) / (max_abs(&products.ax) + FLOORS * floors.primal);
            let dual = max_abs(dual_residual) / (max_abs(&products.aty) + FLOORS * floors.dual);
            let aimed = largest([primal, dual, gap[1]]);
            return Errors { primal, dual, gap: gap[0], aimed, objective, may_be_zero };
        }

        let terms = &mut self.terms;
        matrices.multiply_magnitudes(&point.x, &point.y, terms);
        zip2(&mut terms.ax, &point.s, b, |ax, s, b| {
            size(ax, s.abs() + tau * b.abs(), floors.primal)
        });
        zip2(&mut terms.aty, &terms.px, c, |aty, px, c| {
            size(aty, px.abs() + tau * c.abs(), floors.dual)
        });
        lift(problem.cones, Side::Primal, &mut terms.ax);

        let primal = worst_entry(primal_residual, &terms.ax, floors.primal);
        let dual = match problem.feasibility {
            true => [0.0; 2],
            false => worst_entry(dual_residual, &terms.aty, floors.dual),
        };
        Errors {
            primal: primal[0],
            dual: dual[0],
            gap: gap[0],
            aimed: largest([primal[1], dual[1], gap[1]]),
            objective,
            may_be_zero,
        }
    }
}
