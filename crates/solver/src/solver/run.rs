//! The main loop: iterate, look, adapt, accelerate.

use std::time::Instant;

use conecast_linalg::vector::{scale, simd, sums};

use super::{Judge, Solver, Start};
use crate::anderson::Anderson;
use crate::embedding::Iterate;
use crate::error::{Error, check_array};
use crate::metric::Progress;
use crate::residuals::{Residuals, Yardstick};
use crate::{Limit, Solution, Status};

/// Iterations in one accelerated step. A judge's weights are good, so its solves are short.
const STRIDE: usize = 5;
const JUDGED_STRIDE: usize = 2;
const FIRST_ADAPTATION: usize = 20;

impl Solver {
    pub(super) fn run(
        &mut self,
        start: Start,
        began: Instant,
        mut judge: Option<&mut dyn Judge>,
    ) -> Result<&Solution, Error> {
        self.begin(start)?;
        let stride = if judge.is_some() { JUDGED_STRIDE } else { STRIDE };
        let (mut next_look, mut next_adaptation, mut steps) = (0, FIRST_ADAPTATION, stride);
        let mut last_certificate = None;
        let status = loop {
            let limit = self.iterate(std::mem::replace(&mut steps, stride), began);
            let done = self.solution.iterations;
            if done >= next_look || limit.is_some() {
                let verdict = match &mut judge {
                    Some(judge) => judge.verdict(&Iterate::new(&self.embedding, &self.metric)),
                    None => self.look(&mut last_certificate),
                };
                next_look = done
                    + judge
                        .as_ref()
                        .map_or((done / 20).clamp(10, 25), |judge| judge.patience(done));
                match (verdict, limit) {
                    (Some(status), _) if self.cones.make_exact() => break status,
                    (_, Some(limit)) => break Status::Undecided(limit),
                    // Only an exact projection puts the point in the cones, so a verdict waits for one.
                    (Some(_), None) => {
                        (next_look, steps) = (0, 1);
                        continue;
                    }
                    (None, None) => {}
                }
            }
            if self.settings.adaptive && done >= next_adaptation {
                // Factorisations get at most a third of the time, and ever less as the solve goes on.
                next_adaptation =
                    done + (done / 5).max(2 * self.system.factor_cost() as usize).max(10);
                if self.adapt()? {
                    continue;
                }
            }
            self.anderson.advance(&mut self.embedding.point[self.c.len()..]);
        };
        self.solution.status = status;
        if matches!(status, Status::Infeasible | Status::Unbounded) {
            self.solution.mark_certificate(status);
        }
        Ok(&self.solution)
    }

    /// Checks the settings and the start, and readies the iteration.
    fn begin(&mut self, start: Start) -> Result<(), Error> {
        self.settings.validate()?;
        self.cones.reset(self.settings.threads);
        if self.anderson.memory() != self.settings.acceleration_memory {
            self.anderson = Anderson::new(self.b.len() + 1, self.settings.acceleration_memory);
        }
        let resumed = self.resumes(start);
        let Solution { x, y, s, .. } = &mut self.candidate;
        let point = match start {
            Start::Point { x, y, s } => Some([x, y, s]),
            _ => resumed.then_some([&self.solution.x[..], &self.solution.y, &self.solution.s]),
        };
        for (at, (name, stored)) in
            [("start x", x), ("start y", y), ("start s", s)].into_iter().enumerate()
        {
            match point {
                Some(point) => check_array(name, point[at], stored.len())
                    .map(|()| stored.copy_from_slice(point[at]))?,
                None => stored.fill(0.0),
            }
        }
        let solution = &mut self.solution;
        (solution.status, solution.objective) = (Status::Undecided(Limit::Iterations), f64::NAN);
        (solution.iterations, solution.factorisations) = (0, 0);
        [solution.primal_residual, solution.dual_residual, solution.gap] = [f64::NAN; 3];
        self.residual_ratio = 1.0;
        self.restart(1.0, 0.0)
    }

    /// Brings the factorisation up to date with the data and the metric, and continues from the
    /// candidate. If the system is too ill-conditioned, it tries again with a milder metric.
    fn restart(&mut self, tau: f64, kappa: f64) -> Result<(), Error> {
        while let Err(error) = self.factor() {
            self.factored = false;
            if !self.metric.soften() {
                return Err(error);
            }
        }
        let Solution { x, y, s, .. } = &self.candidate;
        self.embedding.start_at(&self.metric, [x, y, s], tau, kappa);
        let rows = &self.embedding.point[self.c.len()..];
        self.anderson.restart(rows);
        self.anchor.copy_from_slice(rows);
        Ok(())
    }

    fn factor(&mut self) -> Result<(), Error> {
        if !self.factored || self.factored_scale != self.metric.scale {
            self.solution.factorisations += 1;
            self.system.factor(&self.metric.scale, self.settings.threads)?;
            self.factored_scale.copy_from_slice(&self.metric.scale);
            self.factored = true;
        }
        self.embedding.prepare(
            &mut *self.system,
            &self.metric,
            [&self.b, &self.c],
            self.settings.tolerance,
        )
    }

    /// Takes up to `count` steps, and says which limit was reached, if any.
    fn iterate(&mut self, count: usize, began: Instant) -> Option<Limit> {
        for step in 1..=count {
            self.solution.iterations += 1;
            let spent = self.solution.iterations >= self.settings.max_iterations;
            let limit = self.settings.interruption(began).or(spent.then_some(Limit::Iterations));
            let (relaxation, observed) =
                (self.settings.relaxation, step == count || limit.is_some());
            self.embedding.step(
                &mut *self.system,
                &self.metric,
                &mut self.cones,
                relaxation,
                observed,
            );
            if limit.is_some() {
                return limit;
            }
        }
        None
    }

    /// Copies the unscaled, homogeneous point into `candidate`, and returns its τ and κ.
    fn capture(&mut self) -> (f64, f64) {
        let iterate = Iterate::new(&self.embedding, &self.metric);
        iterate.x(0, 1.0, &mut self.candidate.x);
        iterate.y(0, 1.0, &mut self.candidate.y);
        iterate.s(1.0, &mut self.candidate.s);
        (iterate.tau(), iterate.kappa())
    }

    /// Makes the candidate, divided by `divisor`, the solution.
    fn keep(&mut self, divisor: f64, residuals: &Residuals) {
        let (kept, new) = (&mut self.solution, &mut self.candidate);
        for (kept, new) in
            [(&mut kept.x, &mut new.x), (&mut kept.y, &mut new.y), (&mut kept.s, &mut new.s)]
        {
            std::mem::swap(kept, new);
            scale(kept, 1.0 / divisor);
        }
        (kept.primal_residual, kept.dual_residual) = (residuals.primal, residuals.dual);
        (kept.gap, kept.objective) = (residuals.gap, residuals.objective);
    }

    /// Measures the point, keeps it if it is the best so far, and returns the status that it proves.
    /// A certificate counts once it has passed twice running.
    fn look(&mut self, last_certificate: &mut Option<Status>) -> Option<Status> {
        let (tau, _) = self.capture();
        let (products, data) = (&mut self.embedding.products, Yardstick { b: &self.b, c: &self.c });
        self.system.multiply(&self.candidate.x, &self.candidate.y, products);
        let residuals = Residuals::measure(&self.candidate, tau, products, &data);
        self.residual_ratio = residuals.primal / residuals.dual;
        let certificate =
            data.certificate(&residuals, products, &self.metric, self.settings.tolerance);
        let previous = std::mem::replace(last_certificate, certificate.map(|found| found.0));
        if let Some((status, divisor)) = certificate.filter(|_| previous == *last_certificate)
            && self.certificate_holds(status)
        {
            self.keep(divisor, &residuals);
            return Some(status);
        }
        let solved = certificate.is_none()
            && residuals.worst() <= self.settings.tolerance
            && self.rows_hold(tau);
        if solved || !(residuals.worst() >= self.solution.worst_residual()) {
            self.keep(if tau > 0.0 { tau } else { f64::NAN }, &residuals);
        }
        solved.then_some(Status::Solved)
    }

    /// Adapts the metric, and carries the point over to it. False if it stays as it is.
    fn adapt(&mut self) -> Result<bool, Error> {
        let (tau, kappa) = self.capture();
        let rows = &self.embedding.point[self.c.len()..];
        let [moved] = simd(
            #[inline(always)]
            || {
                sums([&rows[..self.b.len()], &self.anchor], |[now, then]| {
                    [(now - then) * (now - then)]
                })
            },
        );
        self.anchor.copy_from_slice(rows);
        let progress = Progress {
            y: &self.embedding.y,
            s: &self.embedding.s,
            moved,
            residual_ratio: self.residual_ratio,
        };
        if self.metric.adapt(progress) {
            self.restart(tau, kappa).map(|()| true)
        } else {
            Ok(false)
        }
    }
}
