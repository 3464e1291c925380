//! ADMM under the general stopping test.

use conecast_linalg::vector::{largest, max_abs, zip};

use super::Admm;
use super::run::{Decision, Task};
use super::system::LinearSystem;
use crate::natural::Outliers;
use crate::operator::{Point, Products};
use crate::proof::{Candidate, Finding, Monitor, Problem};
use crate::{Error, Method};

/// Iterations in one accelerated step.
const STRIDE: usize = 5;
/// After its first acceptable point, a run may go on for as long again, and this many iterations.
const POLISH: usize = 200;

/// Where a run begins.
#[derive(Clone, Copy)]
pub(crate) enum Beginning<'a> {
    Cold,
    /// From a point, with new weights.
    From(&'a Point),
    /// From a point, with the weights of the last run.
    Resumed(&'a Point),
    /// From a point that is within the tolerance, and may need only to be put in the cones.
    Converged(&'a Point),
}

/// The primal residual over the dual one, each in a norm and relative to its terms.
fn residual_ratio(problem: Problem, Candidate { point, tau, products }: Candidate) -> f64 {
    let Products { px, aty, ax } = products;
    let relative = |first: &[f64], second: &[f64], data: &[f64], sign: f64| {
        let sums = first.iter().zip(second).zip(data).map(|((a, b), d)| a + b + sign * tau * d);
        largest(sums) / (tau + largest([max_abs(first), max_abs(second)]))
    };
    relative(ax, &point.s, problem.b, -1.0) / relative(px, aty, problem.c, 1.0)
}

impl<S: LinearSystem> Admm<S> {
    /// Takes up to `budget` iterations.
    pub fn solve(
        &mut self,
        beginning: Beginning,
        outliers: &Outliers,
        budget: usize,
        monitor: &mut Monitor,
    ) -> Result<(), Error> {
        let Monitor { problem: Problem { b, c, .. }, settings, began, .. } = *monitor;
        match beginning {
            Beginning::Cold => {
                self.candidate.parts_mut().into_iter().for_each(|part| part.fill(0.0))
            }
            Beginning::From(point) | Beginning::Resumed(point) | Beginning::Converged(point) => {
                self.candidate.assign(1.0, point)
            }
        }
        if !matches!(beginning, Beginning::Resumed(_)) {
            self.metric.equilibrate(&mut self.system, b, c, outliers, self.embedding.spare());
        }

        let earlier = monitor.standing.iterations;
        let max_iterations = budget.min(settings.max_iterations.saturating_sub(earlier));
        let mut polish_until = usize::MAX;
        let task = Task { b, c, settings, began, max_iterations, stride: STRIDE };
        if matches!(beginning, Beginning::Converged(_)) {
            // The factorisation is made even so, for the warm solves that follow.
            self.begin(task)?;
            monitor.standing.factorisations += self.factorisations;
            if self.check_start(monitor) == Finding::Settled {
                return Ok(());
            }
        }

        let outcome = self.run(task, |admm| {
            monitor.standing.iterations = earlier + admm.iterations;
            let exact = admm.cones.is_exact();
            match admm.check(monitor, exact) {
                Finding::Settled => return Decision::Stop,
                Finding::Acceptable if !exact => return Decision::Confirm,
                Finding::Acceptable => {
                    polish_until = polish_until.min(2 * admm.iterations + POLISH)
                }
                Finding::Open => {}
            }
            match admm.iterations >= polish_until {
                true => Decision::Stop,
                false => Decision::Continue((admm.iterations / 20).clamp(10, 25)),
            }
        });
        monitor.standing.iterations = earlier + self.iterations;
        monitor.standing.factorisations += self.factorisations;
        outcome.map(drop)
    }

    /// Projects the candidate onto the cones, and checks it without a step.
    fn check_start(&mut self, monitor: &mut Monitor) -> Finding {
        let Point { y, s, .. } = &mut self.candidate;
        let (outside, ones) = (&mut self.embedding.spare()[..s.len()], &mut self.anchor[..s.len()]);
        ones.fill(1.0);
        self.cones.project_dual(y, ones);

        // Moreau: Π_K(s) = s + Π_K*(−s).
        self.cones.make_exact();
        zip(outside, s, |_, s| -s);
        self.cones.project_dual(outside, ones);
        zip(s, outside, |s, outside| s + outside);

        let point = &self.candidate;
        self.system.multiply(&point.x, &point.y, &mut self.embedding.products);
        let candidate = Candidate { point, tau: 1.0, products: &self.embedding.products };
        monitor.check(&mut self.system, candidate, Method::Admm, true)
    }

    fn check(&mut self, monitor: &mut Monitor, exact: bool) -> Finding {
        self.capture();
        let (tau, point) = (self.current().tau(), &self.candidate);
        self.system.multiply(&point.x, &point.y, &mut self.embedding.products);
        let candidate = Candidate { point, tau, products: &self.embedding.products };
        self.residual_ratio = residual_ratio(monitor.problem, candidate);
        monitor.check(&mut self.system, candidate, Method::Admm, exact)
    }
}
