//! The farthest feasible point along a ray of rising SINR targets, with a proven bracket.

use conecast_linalg::Complex64;
use conecast_solver::Status;

use super::{Plan, Session};
use crate::instance::TARGETS;
use crate::problem::Problem;
use crate::{Answer, Error, Instance};

/// Subproblems are solved this much more tightly than the bracket.
const INNER_TOLERANCE: f64 = 0.1;
/// A search starts this factor above the SINR ceilings, where the targets are out of reach.
const ABOVE_CEILING: f64 = 1.001;
/// Until a level is reached, the bracket's upper end over this stands in for its lower one.
const OPEN_BRACKET_RATIO: f64 = 64.0;
/// Where to probe the bracket, in the logarithm: the middle, and after failures to either side.
const PROBE_SHARES: [f64; 3] = [0.5, 0.15, 0.85];

/// Targets that rise with a level.
pub(super) trait Ray {
    /// A user's target at a level. Zero asks nothing of it.
    fn target(&self, user: usize, level: f64) -> f64;
    /// The level at which a user's target is `sinr`; infinite if it never rises.
    fn level(&self, user: usize, sinr: f64) -> f64;
}

/// Beams that reach `low`, and a proof that none reach `high`.
pub(super) struct Bracket {
    pub low: f64,
    pub high: f64,
    /// The beams, within every limit, and their SINRs.
    pub beams: Option<(Vec<Complex64>, Vec<f64>)>,
    pub proof: Option<Answer>,
}

/// Each user's SINR with the whole network's power to itself, which no beams exceed.
pub fn ceilings(instance: &Instance) -> Vec<f64> {
    let problem = Problem::of(instance);
    let mut ceilings = vec![0.0; instance.sinr.len()];
    let total: f64 = problem.limit.iter().sum();
    for ((user, target), alone) in
        problem.users.iter().zip(&problem.target).zip(&problem.single_user_power)
    {
        ceilings[*user] = total * target / alone;
    }
    ceilings
}

impl Bracket {
    pub fn new(high: f64) -> Self {
        Self { low: 0.0, high, beams: None, proof: None }
    }

    pub fn is_within(&self, tolerance: f64) -> bool {
        self.high <= self.low * (1.0 + tolerance)
    }

    /// The beams and the proof as a plan.
    pub fn into_plan(self, instance: &Instance) -> Plan {
        let beams = self
            .beams
            .map_or_else(|| vec![Complex64::ZERO; instance.channel.len()], |found| found.0);
        let plan = Plan { objective: self.low, bound: self.high, ..Plan::of(instance, beams) };
        self.proof.iter().fold(plan, Plan::with_prices)
    }
}

/// Solves for the points of rays on one instance.
pub(super) struct Prober<'a, 'b> {
    pub session: &'a mut Session<'b>,
    pub instance: &'a Instance,
    trial: Instance,
}

impl<'a, 'b> Prober<'a, 'b> {
    pub fn new(session: &'a mut Session<'b>, instance: &'a Instance) -> Self {
        Self { session, instance, trial: instance.clone() }
    }

    /// Narrows the bracket by one level. False if that is undecided, which says nothing either way.
    pub fn probe(
        &mut self,
        ray: &impl Ray,
        level: f64,
        bracket: &mut Bracket,
    ) -> Result<bool, Error> {
        // Clamping only lowers a target, so a proof of infeasibility still holds for the ray's.
        for (user, served) in self.instance.user_mask.iter().enumerate() {
            let target = ray.target(user, level);
            self.trial.user_mask[user] = *served && target >= *TARGETS.start();
            self.trial.sinr[user] = target.clamp(*TARGETS.start(), *TARGETS.end());
        }

        let answer = self.session.solve(&self.trial, INNER_TOLERANCE)?;
        match answer.status {
            Status::Infeasible => {
                bracket.high = level;
                bracket.proof = Some(answer.clone());
            }
            Status::Solved => {
                // Scaling down to the limits costs each SINR at most the same factor.
                let limits = answer
                    .rau_power
                    .iter()
                    .zip(&self.instance.power)
                    .filter(|(power, _)| **power > 0.0);
                let factor =
                    limits.fold(1.0f64, |factor, (power, limit)| factor.min(limit / power));
                let sinr: Vec<f64> = answer.sinr.iter().map(|sinr| sinr * factor).collect();

                let served = (0..sinr.len()).filter(|user| self.instance.user_mask[*user]);
                let reached = served.map(|user| ray.level(user, sinr[user])).fold(level, f64::min);
                if reached > bracket.low || bracket.beams.is_none() {
                    bracket.beams = Some((
                        answer.beams.iter().map(|entry| entry * factor.sqrt()).collect(),
                        sinr,
                    ));
                    return Ok(reached > std::mem::replace(&mut bracket.low, reached.max(0.0))
                        || level == 0.0);
                }
                return Ok(false);
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Brackets the best level to the session's tolerance, as far as it can.
    pub fn search(&mut self, ray: &impl Ray) -> Result<Bracket, Error> {
        let ceilings = ceilings(self.instance);
        let served = (0..ceilings.len()).filter(|user| self.instance.user_mask[*user]);
        let ceiling = served
            .map(|user| ray.level(user, ABOVE_CEILING * ceilings[user]))
            .fold(f64::INFINITY, f64::min);
        if ceiling == f64::INFINITY {
            return crate::error::invalid("user_mask", "leaves no user to maximise for");
        }

        let mut bracket = Bracket::new(ceiling);
        let mut failures = 0;
        self.probe(ray, ceiling, &mut bracket)?;
        while !bracket.is_within(self.session.tolerance)
            && failures < PROBE_SHARES.len()
            && self.session.interruption().is_none()
        {
            let low =
                if bracket.low > 0.0 { bracket.low } else { bracket.high / OPEN_BRACKET_RATIO };
            let share = PROBE_SHARES[failures];
            let level = low * (bracket.high / low).powf(share);
            failures = if self.probe(ray, level, &mut bracket)? { 0 } else { failures + 1 };
        }
        Ok(bracket)
    }
}
