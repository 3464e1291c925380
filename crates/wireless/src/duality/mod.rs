//! The duality method: find the prices, and read the beamformers off them.

mod hessian;
mod raus;
mod users;

use conecast_linalg::vector::{dot, largest, simd};

use self::hessian::Hessian;
pub(crate) use self::raus::{RauStep, excess};
pub(crate) use self::users::{Aim, Outcome, UserPrices};
use crate::Network;
use crate::downlink::{Downlink, scale_columns};
use crate::problem::{Problem, refill};
use crate::uplink::Uplink;

const MAX_STEPS: usize = 100;
/// A step that must be cut below this has no ascent left in it.
const SHORTEST_STEP: f64 = 1e-4;

/// Prices for users and RAUs, and the means to improve them.
pub(crate) struct Duality {
    pub users: UserPrices,
    /// μ. The uplink's weights are one more.
    rau_prices: Vec<f64>,
    /// The last point that raised the bound: the users' prices, the RAUs', and the users' step.
    anchor: [Vec<f64>; 3],
    step: RauStep,
    hessian: Hessian,
    /// The downlink powers relative to the users' prices, and what each RAU then sends.
    powers: Vec<f64>,
    sent: Vec<f64>,
}

impl Duality {
    pub fn new(network: &Network) -> Self {
        let (k, l) = (network.users(), network.raus());
        Self {
            users: UserPrices::new(network),
            rau_prices: Vec::with_capacity(l),
            anchor: [Vec::with_capacity(k), Vec::with_capacity(l), Vec::with_capacity(k)],
            step: RauStep::new(network),
            hessian: Hessian::new(network),
            powers: Vec::with_capacity(k),
            sent: Vec::with_capacity(l),
        }
    }

    /// Starts with every user priced as if alone, and no RAU priced.
    pub fn start_cold(&mut self, problem: &Problem) {
        self.users.reset(problem.single_user_power.iter().copied());
        self.set_rau_prices(problem.limit.iter().map(|_| 0.0));
    }

    pub fn rau_prices(&self) -> &[f64] {
        &self.rau_prices
    }

    pub fn set_rau_prices(&mut self, prices: impl IntoIterator<Item = f64>) {
        refill(&mut self.rau_prices, prices);
        self.users.uplink.set_weights(self.rau_prices.iter().map(|price| 1.0 + price));
    }

    /// `Σλ − ΣμP`: no feasible beams use less power, if the prices are dual feasible.
    pub fn bound(&self, problem: &Problem) -> f64 {
        self.users.total() - dot(&self.rau_prices, &problem.limit)
    }

    /// The margin that costs the bound an eighth of `tolerance`, if `power` is near the optimum.
    pub fn margin(&self, power: f64, tolerance: f64) -> f64 {
        tolerance / 8.0 * (power / self.users.total()).clamp(1e-6, 1.0)
    }

    /// Improves the prices from where they are. `Converged` means that they are dual feasible,
    /// and that the beams which they give should be within `tolerance`.
    pub fn run(&mut self, problem: &Problem, tolerance: f64, stop: &dyn Fn() -> bool) -> Outcome {
        let mut aim = Aim { margin: tolerance / 8.0, rough: 0.0 };
        let (mut best, mut length) = (f64::NEG_INFINITY, 1.0);
        self.anchor.iter_mut().for_each(Vec::clear);
        for _ in 0..MAX_STEPS {
            let value = match self.users.solve_fixed_point(problem, aim, stop) {
                Outcome::Infeasible => return Outcome::Infeasible,
                Outcome::Converged => {
                    self.users.upper_total() - dot(&self.rau_prices, &problem.limit)
                }
                Outcome::Stalled => f64::NAN,
            };
            if !(value >= best) {
                length /= 3.0;
                if self.anchor[0].is_empty() || length < SHORTEST_STEP || stop() {
                    break;
                }
                self.advance(length, aim.margin);
                continue;
            }
            self.find_downlink_powers(problem);
            let power: f64 = self.sent.iter().sum();
            let excess = excess(&self.sent, &problem.limit, &self.rau_prices);
            let gap = (power - self.bound(problem)).abs() / power;
            let slack = (power - value).abs() / power;
            let proven = aim.rough == 0.0 && gap <= 0.9 * tolerance;
            aim = Aim { margin: self.margin(power, tolerance), rough: 0.0 };
            if excess.max(slack) <= 0.5 * tolerance {
                if proven {
                    return Outcome::Converged;
                }
                self.users.take_step(aim.margin);
                continue;
            }
            // `value` is too high by about the square of the users' last step.
            let error = largest(self.users.step.iter().copied()).powi(2) * 4.0 + 1e-12;
            (best, length) = (value - error * self.users.total(), 1.0);
            self.step.choose(&problem.limit, &self.rau_prices, &self.sent);
            self.hessian.compute(problem, &self.users, &self.powers, &self.step.chosen);
            self.step.find(&problem.limit, &self.rau_prices, &self.sent, &mut self.hessian.matrix);
            refill(&mut self.anchor[0], self.users.prices.iter().copied());
            refill(&mut self.anchor[1], self.rau_prices.iter().copied());
            refill(&mut self.anchor[2], self.users.step.iter().copied());
            self.advance(length, aim.margin);
            if excess * excess > tolerance {
                aim.rough = (0.1 * excess * excess).min(0.02);
            }
        }
        Outcome::Stalled
    }

    /// Moves `length` along the step from the anchor.
    fn advance(&mut self, length: f64, margin: f64) {
        for (user, price) in self.users.prices.iter_mut().enumerate() {
            let (count, sensitivity) = (self.step.change.len(), &self.hessian.sensitivity);
            let factor = 1.0
                + self.anchor[2][user]
                + length * dot(&sensitivity[user * count..][..count], &self.step.change);
            *price = self.anchor[0][user] * factor.max(1e-6) * (1.0 - margin);
        }
        self.rau_prices.copy_from_slice(&self.anchor[1]);
        self.step.apply(length, &mut self.rau_prices);
        self.users.uplink.set_weights(self.rau_prices.iter().map(|price| 1.0 + price));
    }

    /// The downlink powers that meet the targets along the receivers. Needs `F` factored.
    fn find_downlink_powers(&mut self, problem: &Problem) {
        let k = problem.users.len();
        refill(&mut self.powers, self.users.prices.iter().copied());
        self.users.solve(&mut self.powers);
        self.users.uplink.find_receivers(problem);
        refill(&mut self.sent, problem.rows.iter().map(|_| 0.0));
        simd(
            #[inline(always)]
            || {
                for (row, rau) in
                    self.users.uplink.receivers().chunks_exact(k).zip(&problem.rau_of_antenna)
                {
                    self.sent[*rau] += row
                        .iter()
                        .zip(&self.powers)
                        .map(|(x, power)| x.norm_sqr() * power)
                        .sum::<f64>();
                }
            },
        );
    }

    /// Writes the beams after a run that converged.
    pub fn write_beams(&mut self, problem: &Problem, downlink: &mut Downlink) {
        let len = problem.entries().len();
        downlink.beams[..len].copy_from_slice(&self.users.uplink.receivers()[..len]);
        self.powers.iter_mut().for_each(|power| *power = power.sqrt());
        scale_columns(&mut downlink.beams[..len], &self.powers);
    }

    /// Writes the receivers of the last evaluation as beams that meet `target`. If none do, it
    /// gives each about its uplink power and returns false.
    pub fn write_beams_for(
        &mut self,
        problem: &Problem,
        target: &[f64],
        downlink: &mut Downlink,
    ) -> bool {
        let met = self.users.factor_for(target);
        if met {
            self.find_downlink_powers(problem);
        } else {
            self.users.uplink.find_receivers(problem);
            let Uplink { signal, mmse, .. } = &self.users.uplink;
            refill(
                &mut self.powers,
                self.users
                    .prices
                    .iter()
                    .enumerate()
                    .map(|(k, price)| price / (signal[k] * mmse[k])),
            );
        }
        self.write_beams(problem, downlink);
        met
    }

    /// After a run that stalled, returns to the best prices that it saw. False if it saw none.
    pub fn retreat(&mut self) -> bool {
        let found = !self.anchor[0].is_empty();
        if found {
            self.advance(0.0, 0.0);
        }
        found
    }
}
