//! The stopping test that both methods share. It keeps the best point that either has found.

use std::time::Instant;

use conecast_linalg::vector::dot;

use super::{Candidate, Errors, Examiner, Pairing, Problem, UserUnits};
use crate::log::{Check, Event};
use crate::operator::{Operator, Point, Products};
use crate::{Limit, Method, Settings, Status};

/// A certificate must hold this closely, even at a looser tolerance.
const CERTIFICATE_TOLERANCE: f64 = 1e-7;
/// A certificate's margin must be this share of that tolerance. A smaller one may come from
/// round-off in the data, and the program is then solved within the tolerance.
const LEAST_MARGIN: f64 = 1e-2;
/// Residuals are measured exactly once the gap is within this multiple of the tolerance.
const CARE: f64 = 1e3;
/// The share of the tolerance that polishing aims at.
const POLISH: f64 = 1e-3;

/// What a check made of a point.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(crate) enum Finding {
    /// It proves nothing yet.
    Open,
    /// It proves a verdict, but falls short of what the methods aim at.
    Acceptable,
    /// Nothing is left to gain.
    Settled,
}

/// The best that is known in one solve, and the work that it took.
pub(crate) struct Standing {
    examiner: Examiner,
    /// In natural units: divided by τ, or for a certificate by its margin.
    pub point: Point,
    pub verdict: Option<Status>,
    pub errors: Errors,
    /// The method that found the point.
    pub method: Method,
    /// What ranks points of one verdict.
    shortfall: f64,
    /// The last objective that was seen to differ from zero.
    resolved_objective: f64,
    pub iterations: usize,
    pub factorisations: usize,
}

impl Standing {
    pub fn new(variables: usize, rows: usize) -> Self {
        Self {
            examiner: Examiner::new(variables, rows),
            point: Point::zeros(variables, rows),
            verdict: None,
            errors: Errors::NONE,
            method: Method::Admm,
            shortfall: f64::INFINITY,
            resolved_objective: f64::NAN,
            iterations: 0,
            factorisations: 0,
        }
    }

    /// Forgets the point, but not the work.
    pub fn forget(&mut self) {
        self.point.parts_mut().into_iter().for_each(|part| part.fill(f64::NAN));
        (self.verdict, self.errors, self.shortfall) = (None, Errors::NONE, f64::INFINITY);
        self.resolved_objective = f64::NAN;
    }

    pub fn reset(&mut self) {
        self.forget();
        (self.iterations, self.factorisations) = (0, 0);
    }
}

/// What a method reports to, and asks whether to go on.
pub(crate) struct Monitor<'a> {
    pub problem: Problem<'a>,
    pub settings: &'a Settings,
    pub began: Instant,
    pub standing: &'a mut Standing,
    pub user: &'a mut dyn UserUnits,
    /// The errors of the last point checked.
    pub latest: Errors,
    /// Its distance from a solution, a Farkas vector and a ray. One must fall for a solve to end.
    pub distances: [f64; 3],
}

/// A point's claim to be kept.
struct Claim {
    verdict: Option<Status>,
    shortfall: f64,
    divisor: f64,
}

impl<'a> Monitor<'a> {
    pub fn new(
        problem: Problem<'a>,
        settings: &'a Settings,
        began: Instant,
        standing: &'a mut Standing,
        user: &'a mut dyn UserUnits,
    ) -> Self {
        Self {
            problem,
            settings,
            began,
            standing,
            user,
            latest: Errors::NONE,
            distances: [f64::NAN; 3],
        }
    }

    /// The limit that ends the solve before its next iteration, if any.
    pub fn limit(&self) -> Option<Limit> {
        let spent = self.standing.iterations >= self.settings.max_iterations;
        self.settings.interruption(self.began).or(spent.then_some(Limit::Iterations))
    }

    /// Tells the log which method runs next, and why.
    pub fn announce(&self, method: Method, reason: &'static str) {
        self.settings.report(Event::Method { method, reason });
    }

    /// Measures a point, and keeps it if it is the best so far. One that may lie outside the cones
    /// is not `exact`: it is kept only as an estimate, whatever is found of it.
    pub fn check(
        &mut self,
        matrices: &mut dyn Operator,
        candidate: Candidate,
        method: Method,
        exact: bool,
    ) -> Finding {
        let mut claim = self.examine(matrices, candidate);
        self.settings.report(Event::Check(Check {
            method,
            iteration: self.standing.iterations,
            objective: self.user.objective(self.latest.objective),
            primal_residual: self.latest.primal,
            dual_residual: self.latest.dual,
            gap: self.latest.gap,
        }));

        let promising = !exact && claim.verdict.is_some();
        if promising {
            claim = Claim { verdict: None, shortfall: self.latest.worst(), divisor: candidate.tau };
        }
        let kept = self.keep_if_better(&claim, candidate, method);
        match claim.verdict {
            Some(status) if kept && self.meets_aim(status, method, matrices) => Finding::Settled,
            Some(_) => Finding::Acceptable,
            None if promising => Finding::Acceptable,
            None => Finding::Open,
        }
    }

    /// Measures the best estimate entry by entry, as a check may not have.
    pub fn measure_estimate(&mut self, matrices: &mut dyn Operator, products: &mut Products) {
        let Standing { examiner, point, errors, .. } = &mut *self.standing;
        matrices.multiply(&point.x, &point.y, products);
        *errors = examiner.errors(
            matrices,
            self.problem,
            Candidate { point, tau: 1.0, products },
            f64::INFINITY,
        );
    }

    fn examine(&mut self, matrices: &mut dyn Operator, candidate: Candidate) -> Claim {
        let (problem, tolerance) = (self.problem, self.settings.tolerance);
        let (examiner, point) = (&mut self.standing.examiner, candidate.point);
        let strict = tolerance.min(CERTIFICATE_TOLERANCE);
        self.latest = examiner.errors(matrices, problem, candidate, CARE * tolerance);
        let farkas = examiner.farkas_error(matrices, problem, candidate, strict);
        let ray = examiner.ray_error(matrices, problem, candidate, strict);
        self.distances = [self.latest.aimed, farkas, ray];

        // Rounding can blur an objective that was clear before. It has not become zero by that.
        if self.latest.refute_zero() {
            self.standing.resolved_objective = self.latest.objective;
        }
        let blurred = self.latest.may_be_zero
            && self.latest.objective.abs() > 0.3 * self.standing.resolved_objective.abs();

        let clear = |data: &[f64], vector: &[f64]| {
            Pairing::of(data, vector).margin() >= Some(LEAST_MARGIN * strict)
        };
        let (verdict, shortfall, divisor) = if farkas <= strict && clear(problem.b, &point.y) {
            (Some(Status::Infeasible), farkas, -dot(problem.b, &point.y))
        } else if ray <= strict && clear(problem.c, &point.x) {
            (Some(Status::Unbounded), ray, -dot(problem.c, &point.x))
        } else if self.latest.worst() <= tolerance && !blurred {
            (Some(Status::Solved), self.latest.aimed, candidate.tau)
        } else {
            (None, if blurred { 1.0 } else { self.latest.worst() }, candidate.tau)
        };
        Claim { verdict, shortfall, divisor }
    }

    fn keep_if_better(&mut self, claim: &Claim, candidate: Candidate, method: Method) -> bool {
        // A certificate is held to more digits than a solution, so it has the last word.
        let rank = |verdict: Option<Status>| match verdict {
            None => 0,
            Some(Status::Solved) => 1,
            Some(Status::Unbounded) => 2,
            Some(_) => 3,
        };
        let aim = self.aim(method);
        let standing = &mut *self.standing;
        // Among points that meet the aim, the latest is the likeliest to pass the customary test.
        let bar = match claim.verdict {
            Some(Status::Solved) => standing.shortfall.max(aim),
            _ => standing.shortfall,
        };
        // An objective that passed as zero has turned out to be merely small.
        let refuted = standing.verdict == Some(Status::Solved)
            && standing.errors.may_be_zero
            && self.latest.refute_zero();
        let better = rank(claim.verdict) > rank(standing.verdict)
            || refuted
            || claim.verdict == standing.verdict && claim.shortfall < bar;
        if better {
            standing.point.assign(1.0 / claim.divisor, candidate.point);
            let certificate = rank(claim.verdict) > 1;
            if self.problem.feasibility && !certificate {
                standing.point.y.fill(0.0);
            }
            standing.errors = if certificate { Errors::NONE } else { self.latest };
            // With b = 0 and no quadratic term, any dual solution proves that the origin is optimal.
            let is_zero = |values: &[f64]| values.iter().all(|value| *value == 0.0);
            let solved = claim.verdict == Some(Status::Solved) && !self.problem.feasibility;
            if solved && is_zero(self.problem.b) && is_zero(&candidate.products.px) {
                standing.point.x.fill(0.0);
                standing.point.s.fill(0.0);
                standing.errors.objective = 0.0;
            }
            (standing.verdict, standing.shortfall) = (claim.verdict, claim.shortfall);
            standing.method = method;
        }
        better
    }

    /// The error in a solution that a method aims at.
    fn aim(&self, method: Method) -> f64 {
        let polish = self.settings.polish && method == Method::Interior;
        self.settings.tolerance * if polish { POLISH } else { 1.0 }
    }

    fn meets_aim(&mut self, status: Status, method: Method, matrices: &mut dyn Operator) -> bool {
        let tolerance = self.settings.tolerance;
        let (natural, customary) = match status {
            Status::Solved => (self.aim(method), tolerance),
            _ => (
                0.2 * tolerance.min(CERTIFICATE_TOLERANCE),
                tolerance.clamp(CERTIFICATE_TOLERANCE, 1e-5),
            ),
        };
        self.standing.shortfall <= natural
            && self.user.customary_error(status, &self.standing.point, matrices) <= customary
    }
}
