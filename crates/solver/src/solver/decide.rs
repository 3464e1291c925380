//! The tries that lead to a verdict: the first, more in better units, and a last resort.

use std::time::Instant;

use super::Solver;
use super::methods::{Methods, Warmth};
use crate::natural::Data;
use crate::operator::Point;
use crate::proof::{Monitor, Problem, Unreported, UserUnits};
use crate::{Cone, Error, Limit, Status};

/// How often one solve may change its units.
const MAX_RECENTRINGS: usize = 3;

/// What is sought.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Goal {
    Optimum,
    /// Any feasible point, to go with the ray that the solution holds.
    FeasiblePoint,
}

/// How good a published point is. Less is better.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Rank {
    Firm,
    /// Its objective passed as zero.
    Acceptable,
    /// It has this error.
    Estimate(f64),
}

impl Solver {
    /// Leaves the verdict, or the best point, in the solution.
    pub(super) fn decide(
        &mut self,
        goal: Goal,
        warm_start: bool,
        warmth: Warmth,
        began: Instant,
    ) -> Result<(), Error> {
        self.standing.forget();
        let mut best = None;
        let mut limit = self.attempt(goal, began, &mut best, |methods, data, start, monitor| {
            methods.begin(data, Some(start).filter(|_| warm_start), warmth, monitor)
        })?;

        let (mut stalled, mut recentred) = (false, false);
        for round in 0..=MAX_RECENTRINGS {
            let Some(iterate) = self.methods.take_last_iterate() else { break };
            // Only an exponential cone can make an optimum tiny beside all of the data.
            let doubtful =
                best == Some(Rank::Acceptable) && self.natural.cones.contains(&Cone::Exponential);
            stalled = (doubtful || matches!(best, Some(Rank::Estimate(_)))) && limit.is_none();
            if !stalled
                || round == MAX_RECENTRINGS
                || !self.conversion.recentre(&mut self.natural, iterate)
            {
                break;
            }
            recentred = true;
            self.methods.load(&self.natural, true);
            self.standing.forget();
            limit = self.attempt(goal, began, &mut best, |methods, data, _, monitor| {
                methods.again(data, monitor)
            })?;
        }

        if stalled && best != Some(Rank::Acceptable) {
            // The units that a stalled point suggested may have been worse than the data's own.
            if recentred {
                self.conversion.load(&mut self.natural, false);
                self.methods.load(&self.natural, true);
            }
            self.standing.forget();
            limit = self.attempt(goal, began, &mut best, |methods, data, _, monitor| {
                methods.last_resort(data, monitor)
            })?;
        }

        if let Some(Rank::Estimate(_)) = best {
            if goal == Goal::FeasiblePoint {
                self.solution.objective = f64::NAN;
            }
            self.solution.status = Status::Undecided(limit.unwrap_or(Limit::Precision));
        }
        Ok(())
    }

    /// Makes one try, and publishes its point if that is better than `best`. Returns the limit that
    /// has been reached, if any.
    fn attempt(
        &mut self,
        goal: Goal,
        began: Instant,
        best: &mut Option<Rank>,
        run: impl FnOnce(&mut Methods, &Data, &Point, &mut Monitor) -> Result<(), Error>,
    ) -> Result<Option<Limit>, Error> {
        let (problem, user): (_, &mut dyn UserUnits) = match goal {
            Goal::Optimum => (self.natural.problem(), &mut self.conversion),
            Goal::FeasiblePoint => (
                Problem { c: &self.no_cost, feasibility: true, ..self.natural.problem() },
                &mut Unreported,
            ),
        };
        let mut monitor = Monitor::new(problem, &self.settings, began, &mut self.standing, user);
        run(&mut self.methods, &self.natural, &self.natural_start, &mut monitor)?;
        if monitor.standing.verdict.is_none() {
            monitor.measure_estimate(&mut &self.natural.matrices, &mut self.methods.products);
        }
        let (limit, standing) = (monitor.limit(), &self.standing);

        let rank = match standing.verdict {
            Some(_) if standing.errors.may_be_zero => Rank::Acceptable,
            Some(_) => Rank::Firm,
            None => Rank::Estimate(standing.errors.worst()),
        };
        let refutes = *best == Some(Rank::Acceptable) && standing.errors.refute_zero();
        if best.is_some_and(|best| best <= rank) && !refutes {
            return Ok(limit);
        }
        *best = Some(rank);

        // With a feasible point found, the ray in the solution stands.
        let status = standing.verdict.unwrap_or(Status::Undecided(Limit::Precision));
        if goal == Goal::Optimum || status == Status::Infeasible {
            let objective = self.conversion.objective(standing.errors.objective);
            self.solution.fill(
                status,
                standing,
                self.conversion.write_for_user(status, &standing.point),
                objective,
            );
        }
        Ok(limit)
    }
}
