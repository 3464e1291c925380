//! Checks an answer against its instance without solving, and explains an infeasible one.

use conecast_linalg::Complex64;
use conecast_linalg::vector::dot;
use conecast_solver::Status;

use crate::downlink::Downlink;
use crate::error::{Error, check_len};
use crate::problem::Problem;
use crate::uplink::Uplink;
use crate::{Answer, Instance};

/// The relative error in a target that a stored proof is allowed for rounding, at most.
const ROUNDING_ALLOWANCE: f64 = 1e-6;
/// A cause lists the largest shares until they add up to this.
const EXPLAINED: f64 = 0.9;

/// What a result asserts, in the layout and units of [`Answer`].
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Claim<'a> {
    /// These beamformers are feasible and optimal.
    Optimal {
        /// `V`.
        beams: &'a [Complex64],
        /// λ.
        user_price: &'a [f64],
        /// μ.
        rau_price: &'a [f64],
    },
    /// These beamformers are feasible.
    Feasible {
        /// `V`.
        beams: &'a [Complex64],
    },
    /// No beamformers are feasible.
    Infeasible {
        /// λ.
        user_price: &'a [f64],
        /// μ.
        rau_price: &'a [f64],
    },
    /// Nothing.
    Undecided,
}

/// Why a claim is not proven. Users and RAUs are counted from zero.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Flaw {
    /// There is no claim.
    #[error("the result holds no answer")]
    NoAnswer,
    /// A user, and the fraction of its target that it gets.
    #[error("user {0} gets {1:.6} of its SINR target")]
    BelowTarget(usize, f64),
    /// An RAU, and the multiple of its limit that it sends.
    #[error("RAU {0} sends {1:.6} of its power limit")]
    OverLimit(usize, f64),
    /// A user or an RAU that is off has a beam.
    #[error("V is not zero for a user or an RAU that is off")]
    NotOff,
    /// The prices are negative, not finite or not dual feasible.
    #[error("the prices are not dual feasible, so they prove nothing")]
    BadPrices,
    /// The total power, and the bound that is too far below it.
    #[error("the total power is {0:e}, but the proven bound is only {1:e}")]
    Gap(f64, f64),
    /// The users' prices do not exceed the RAUs' budget.
    #[error("the prices prove no infeasibility")]
    WithinBudget,
}

/// Checks a claim to within `tolerance`. It returns the flaw, or none if the claim is proven.
pub fn verify(instance: &Instance, claim: Claim, tolerance: f64) -> Result<Option<Flaw>, Error> {
    instance.validate()?;
    let problem = Problem::of(instance);
    let bound = |user_price, rau_price, cost| {
        Priced::new(instance, &problem, user_price, rau_price, cost).map(|priced| {
            priced.bound(&problem, ROUNDING_ALLOWANCE.min(tolerance)).ok_or(Flaw::BadPrices)
        })
    };

    Ok(match claim {
        Claim::Undecided => Err(Flaw::NoAnswer),
        Claim::Feasible { beams } => {
            feasible_power(instance, &problem, beams, tolerance)?.map(drop)
        }
        Claim::Infeasible { user_price, rau_price } => bound(user_price, rau_price, 0.0)?
            .and_then(|bound| (bound > 0.0).then_some(()).ok_or(Flaw::WithinBudget)),
        Claim::Optimal { beams, user_price, rau_price } => {
            let bound = bound(user_price, rau_price, 1.0)?;
            feasible_power(instance, &problem, beams, tolerance)?.and_then(|total| {
                let gap = Flaw::Gap(total * problem.unit(), bound? * problem.unit());
                (total - bound? <= tolerance * total).then_some(()).ok_or(gap)
            })
        }
    }
    .err())
}

/// The beams' total power in the problem's unit, or the constraint that they break.
fn feasible_power(
    instance: &Instance,
    problem: &Problem,
    beams: &[Complex64],
    tolerance: f64,
) -> Result<Result<f64, Flaw>, Error> {
    check_len("V", beams.len(), instance.channel.len(), "antenna and user")?;
    let mut downlink = Downlink::new(&instance.network);
    problem.gather(beams, 1.0 / problem.amplitude, instance.sinr.len(), &mut downlink.beams);

    // An entry that gathering has dropped belongs to something that is off.
    let nonzeros =
        |beams: &[Complex64]| beams.iter().filter(|entry| **entry != Complex64::ZERO).count();
    if nonzeros(beams) > nonzeros(&downlink.beams) && problem.entries().len() < beams.len() {
        return Ok(Err(Flaw::NotOff));
    }

    downlink.measure(problem);
    let beyond = |(_, gap): &(usize, f64)| !(*gap <= tolerance);
    if let Some((user, shortfall)) = downlink.shortfalls(problem).enumerate().find(beyond) {
        return Ok(Err(Flaw::BelowTarget(problem.users[user], 1.0 - shortfall)));
    }
    if let Some((rau, excess)) = downlink.excesses(problem).enumerate().find(beyond) {
        return Ok(Err(Flaw::OverLimit(problem.raus[rau], 1.0 + excess)));
    }
    Ok(Ok(downlink.total()))
}

/// A result's prices in the problem's units, with their uplink if they have one.
struct Priced {
    users: Vec<f64>,
    raus: Vec<f64>,
    uplink: Option<Uplink>,
}

impl Priced {
    /// `cost` is the weight of power itself: one for a bound, zero for infeasibility.
    fn new(
        instance: &Instance,
        problem: &Problem,
        user_price: &[f64],
        rau_price: &[f64],
        cost: f64,
    ) -> Result<Self, Error> {
        check_len("user_price", user_price.len(), instance.sinr.len(), "user")?;
        check_len("rau_price", rau_price.len(), instance.power.len(), "RAU")?;

        let users: Vec<f64> = problem
            .users
            .iter()
            .map(|&k| user_price[k] * instance.noise[k] / problem.unit())
            .collect();
        let raus: Vec<f64> = problem.raus.iter().map(|&l| rau_price[l]).collect();
        let mut uplink = Uplink::new(&instance.network);
        uplink.set_weights(raus.iter().map(|price| cost + price));

        let in_range = users.iter().chain(&raus).all(|price| (0.0..f64::INFINITY).contains(price))
            && uplink.weights().iter().all(|weight| *weight > 0.0);
        // The cheaper evaluation stands if it proves dual feasibility outright. Otherwise QR decides.
        let sound = in_range
            && (users.is_empty()
                || uplink.evaluate(problem, &users, false)
                    && uplink.is_dual_feasible(problem, 0.0)
                || uplink.evaluate(problem, &users, true));
        Ok(Self { users, raus, uplink: sound.then_some(uplink) })
    }

    /// `Σλ − ΣμP`, if the prices are dual feasible.
    fn bound(&self, problem: &Problem, allowance: f64) -> Option<f64> {
        let feasible = self.uplink.as_ref()?.is_dual_feasible(problem, allowance);
        feasible.then(|| self.users.iter().sum::<f64>() - dot(&self.raus, &problem.limit))
    }
}

/// Who makes an instance infeasible: indices from zero with their shares, largest first.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cause {
    /// The users whose targets cost most, by their share of the proof's prices.
    pub users: Vec<(usize, f64)>,
    /// The RAUs that would have to carry that cost. Empty if those users hear none.
    pub raus: Vec<(usize, f64)>,
}

/// The indices with the largest shares of the total, until [`EXPLAINED`] of it is listed.
fn largest_shares(indices: &[usize], amounts: &[f64]) -> Vec<(usize, f64)> {
    let total: f64 = amounts.iter().sum();
    let mut shares: Vec<_> =
        indices.iter().zip(amounts).map(|(index, amount)| (*index, amount / total)).collect();
    shares.sort_by(|a, b| b.1.total_cmp(&a.1));

    let mut listed = 0.0;
    shares.retain(|(_, share)| {
        *share > 0.0 && {
            let before = listed;
            listed += share;
            before < EXPLAINED
        }
    });
    shares
}

impl Answer {
    /// What this answer asserts, for [`verify`].
    pub fn claim(&self) -> Claim<'_> {
        let (user_price, rau_price) = (&self.user_price[..], &self.rau_price[..]);
        match self.status {
            Status::Solved => Claim::Optimal { beams: &self.beams, user_price, rau_price },
            Status::Infeasible => Claim::Infeasible { user_price, rau_price },
            _ => Claim::Undecided,
        }
    }

    /// Reads the cause off the proof of infeasibility. Empty for any other answer.
    pub fn cause(&self, instance: &Instance) -> Result<Cause, Error> {
        if self.status != Status::Infeasible {
            return Ok(Cause::default());
        }
        Cause::new(instance, &self.user_price, &self.rau_price)
    }
}

impl Cause {
    /// Reads the cause off prices that prove an instance infeasible.
    pub fn new(instance: &Instance, user_price: &[f64], rau_price: &[f64]) -> Result<Self, Error> {
        instance.validate()?;
        let problem = Problem::of(instance);
        let priced = Priced::new(instance, &problem, user_price, rau_price, 0.0)?;

        // Each user's price is split among the RAUs as the priced power of its beam is.
        let k = priced.users.len();
        let mut load = vec![0.0; priced.raus.len()];
        if let Some(mut uplink) = priced.uplink {
            uplink.find_receivers(&problem);
            for (user, price) in priced.users.iter().enumerate() {
                let cost = |antenna: usize| {
                    priced.raus[problem.rau_of_antenna[antenna]]
                        * uplink.receivers()[antenna * k + user].norm_sqr()
                };
                let whole: f64 = (0..problem.rau_of_antenna.len()).map(cost).sum();
                for (antenna, rau) in
                    problem.rau_of_antenna.iter().enumerate().filter(|_| whole > 0.0)
                {
                    load[*rau] += price * cost(antenna) / whole;
                }
            }
        }

        Ok(Self {
            users: largest_shares(&problem.users, &priced.users),
            raus: largest_shares(&problem.raus, &load),
        })
    }
}
