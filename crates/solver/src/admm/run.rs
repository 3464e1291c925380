//! The main loop: iterate, check, adapt, accelerate.

use std::time::Instant;

use conecast_linalg::vector::{simd, sums};

use super::Admm;
use super::anderson::Anderson;
use super::embedding::Iterate;
use super::metric::Progress;
use super::system::LinearSystem;
use crate::{Error, Limit, Settings};

const FIRST_ADAPTATION: usize = 20;

/// One run's data and limits.
#[derive(Clone, Copy)]
pub(super) struct Task<'a> {
    pub b: &'a [f64],
    pub c: &'a [f64],
    pub settings: &'a Settings,
    pub began: Instant,
    pub max_iterations: usize,
    /// Iterations in one accelerated step.
    pub stride: usize,
}

/// What a check decides.
pub(super) enum Decision {
    Stop,
    /// Check again after this many iterations.
    Continue(usize),
    /// Only an exact projection puts the point in the cones, so a verdict waits for one.
    Confirm,
}

impl<S: LinearSystem> Admm<S> {
    /// Iterates from the candidate until `check` says to stop, or returns the limit that came first.
    pub(super) fn run(
        &mut self,
        task: Task,
        mut check: impl FnMut(&mut Self) -> Decision,
    ) -> Result<Option<Limit>, Error> {
        self.begin(task)?;
        let mut next_check = 0;
        let mut next_adaptation = FIRST_ADAPTATION;
        let mut steps = task.stride;
        loop {
            let limit = self.iterate(task, steps);
            steps = task.stride;

            if self.iterations >= next_check || limit.is_some() {
                match check(self) {
                    Decision::Stop => return Ok(None),
                    _ if limit.is_some() => return Ok(limit),
                    Decision::Continue(interval) => next_check = self.iterations + interval,
                    Decision::Confirm => {
                        self.cones.make_exact();
                        steps = 1;
                        continue;
                    }
                }
            }

            if task.settings.adaptive && self.iterations >= next_adaptation {
                // Factorisations get at most a third of the time, and ever less as the solve goes on.
                let interval = (self.iterations / 5).max(2 * self.system.factor_cost() as usize);
                next_adaptation = self.iterations + interval.max(10);
                if self.adapt(task)? {
                    continue;
                }
            }

            self.anderson.advance(&mut self.embedding.point[task.c.len()..]);
        }
    }

    pub(super) fn begin(&mut self, task: Task) -> Result<(), Error> {
        let memory = task.settings.acceleration_memory;
        if self.anderson.memory() != memory {
            self.anderson = Anderson::new(task.b.len() + 1, memory);
        }
        self.cones.reset(task.settings.threads);
        (self.iterations, self.factorisations, self.residual_ratio) = (0, 0, 1.0);
        self.restart(task, 1.0, 0.0)
    }

    /// Brings the factorisation up to date with the data and the metric, and continues from the
    /// candidate. If the system is too ill-conditioned, it tries again with a milder metric.
    fn restart(&mut self, task: Task, tau: f64, kappa: f64) -> Result<(), Error> {
        while let Err(error) = self.factor(task) {
            self.factored = false;
            if !self.metric.soften() {
                return Err(error);
            }
        }
        self.embedding.start_at(&self.metric, &self.candidate, tau, kappa);
        let rows = &self.embedding.point[task.c.len()..];
        self.anderson.restart(rows);
        self.anchor.copy_from_slice(rows);
        Ok(())
    }

    fn factor(&mut self, Task { b, c, settings, .. }: Task) -> Result<(), Error> {
        if !self.factored || self.factored_scale != self.metric.scale {
            self.factorisations += 1;
            self.system.factor(&self.metric.scale, settings.threads)?;
            self.factored_scale.copy_from_slice(&self.metric.scale);
            self.factored = true;
        }
        self.embedding.prepare(&mut self.system, &self.metric, [b, c], settings.tolerance)
    }

    /// Takes up to `count` steps, and says which limit was reached, if any.
    fn iterate(&mut self, task: Task, count: usize) -> Option<Limit> {
        for step in 1..=count {
            self.iterations += 1;
            let spent = (self.iterations >= task.max_iterations).then_some(Limit::Iterations);
            let limit = task.settings.interruption(task.began).or(spent);
            let observed = step == count || limit.is_some();
            let relaxation = task.settings.relaxation;
            self.embedding.step(
                &mut self.system,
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

    pub(super) fn current(&self) -> Iterate<'_> {
        Iterate::new(&self.embedding, &self.metric)
    }

    /// Copies the unscaled, homogeneous point into `candidate`.
    pub(super) fn capture(&mut self) {
        let iterate = Iterate::new(&self.embedding, &self.metric);
        iterate.x(0, 1.0, &mut self.candidate.x);
        iterate.y(0, 1.0, &mut self.candidate.y);
        iterate.s(1.0, &mut self.candidate.s);
    }

    /// Adapts the metric, and carries the point over to it. False if it stays as it is.
    fn adapt(&mut self, task: Task) -> Result<bool, Error> {
        self.capture();
        let (tau, kappa) = (self.current().tau(), self.current().kappa());
        let rows = &self.embedding.point[task.c.len()..];
        let [moved] = simd(
            #[inline(always)]
            || {
                sums([&rows[..task.b.len()], &self.anchor], |[now, then]| {
                    [(now - then) * (now - then)]
                })
            },
        );
        self.anchor.copy_from_slice(rows);

        let (y, s) = (&self.embedding.y, &self.embedding.s);
        let adapted =
            self.metric.adapt(Progress { y, s, moved, residual_ratio: self.residual_ratio });
        if adapted {
            self.restart(task, tau, kappa)?;
        }
        Ok(adapted)
    }
}
