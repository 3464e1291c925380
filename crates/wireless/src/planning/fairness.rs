//! Max-min fairness and the rate region: both go as far as they can along a ray.

use super::ray::{Prober, Ray};
use super::{Plan, Session, fixed_beams, rate, sinr};
use crate::error::{check_len, invalid};
use crate::{Error, Instance, PowerMinSolver};

/// How [`PowerMinSolver::max_min`] chooses its beams' directions.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum MaxMinAlgorithm {
    /// The optimum.
    #[default]
    Best,
    /// Zero forcing.
    Zf,
    /// Regularised zero forcing, with the users' count over the total power as the regulariser.
    Rzf,
    /// Maximum-ratio transmission.
    Mrt,
}

/// SINRs in proportion to weights.
struct Weighted<'a>(&'a [f64]);

impl Ray for Weighted<'_> {
    fn target(&self, user: usize, level: f64) -> f64 {
        level * self.0[user]
    }

    fn level(&self, user: usize, sinr: f64) -> f64 {
        sinr / self.0[user]
    }
}

/// Rates of `start + level × direction`.
pub(super) struct Rates<'a> {
    pub start: &'a [f64],
    pub direction: &'a [f64],
}

impl Ray for Rates<'_> {
    fn target(&self, user: usize, level: f64) -> f64 {
        sinr(self.start[user] + level * self.direction[user])
    }

    fn level(&self, user: usize, sinr: f64) -> f64 {
        if self.direction[user] > 0.0 {
            (rate(sinr) - self.start[user]) / self.direction[user]
        } else {
            f64::INFINITY
        }
    }
}

/// Nonnegative weights, scaled to add up to one.
pub(super) fn shares(
    field: &'static str,
    weights: &[f64],
    users: usize,
) -> Result<Vec<f64>, Error> {
    check_len(field, weights.len(), users, "user")?;
    let total: f64 = weights.iter().sum();
    if !(weights.iter().all(|weight| *weight >= 0.0) && total > 0.0 && total.is_finite()) {
        return invalid(field, "must be finite and not negative, with at least one above zero");
    }
    Ok(weights.iter().map(|weight| weight / total).collect())
}

/// The ways to split `steps` equal shares among `users`, for [`PowerMinSolver::rate_point`].
pub fn rate_profiles(users: usize, steps: usize) -> impl Iterator<Item = Vec<f64>> {
    let first = (0..users).map(|user| if user == 0 { steps } else { 0 }).collect::<Vec<_>>();
    let next = move |counts: &Vec<usize>| {
        // One share moves on to the next user, who also takes all of the last user's.
        let mut counts = counts.clone();
        let at = counts[..users.checked_sub(1)?].iter().rposition(|count| *count > 0)?;
        counts[at] -= 1;
        counts[at + 1] = std::mem::take(&mut counts[users - 1]) + 1;
        Some(counts)
    };
    std::iter::successors(Some(first), next)
        .map(move |counts| counts.iter().map(|count| *count as f64 / steps as f64).collect())
}

impl PowerMinSolver {
    /// The largest `t` with every SINR at least `t` times its weight, which is `instance.sinr`.
    ///
    /// A baseline has fixed directions and optimal powers; its `bound` is for those directions.
    pub fn max_min(
        &mut self,
        instance: &Instance,
        algorithm: MaxMinAlgorithm,
    ) -> Result<Plan, Error> {
        let mut session = Session::new(self, instance)?;
        if algorithm != MaxMinAlgorithm::Best {
            return fixed_beams::max_min(instance, algorithm, session.tolerance);
        }
        follow(&mut session, instance, &Weighted(&instance.sinr))
    }

    /// The point on the boundary of the rate region at which the users' rates are in the
    /// proportions of `profile`. The instance's targets are not used.
    pub fn rate_point(&mut self, instance: &Instance, profile: &[f64]) -> Result<Plan, Error> {
        let mut session = Session::new(self, instance)?;
        let direction = shares("profile", profile, instance.sinr.len())?;
        follow(
            &mut session,
            instance,
            &Rates { start: &vec![0.0; profile.len()], direction: &direction },
        )
    }
}

/// The plan at the farthest feasible point of a ray.
fn follow(session: &mut Session, instance: &Instance, ray: &impl Ray) -> Result<Plan, Error> {
    let bracket = Prober::new(session, instance).search(ray)?;
    let complete = bracket.is_within(session.tolerance);
    Ok(session.finish(bracket.into_plan(instance), complete))
}
