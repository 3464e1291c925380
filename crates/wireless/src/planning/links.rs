//! The duality method when each user has its own set of antennas.
//!
//! Each receiver then comes from its own small factorisation, and the gains are not symmetric.
//! This serves searches: what it accepts is checked, and what it rejects is only passed over.

use bytemuck::cast_slice_mut;
use conecast_linalg::vector::{dot, largest, scale};
use conecast_linalg::{Complex64, Dense, View};

use crate::downlink::{Downlink, scale_columns, solve_positive};
use crate::duality::{RauStep, excess};
use crate::problem::Problem;
use crate::{Network, zeros};

/// The relative step of the differences that stand in for the Hessian.
const DIFFERENCE: f64 = 1e-5;
/// The most steps of the users' prices for one set of RAU prices, and the most of the RAUs'.
const MAX_USER_STEPS: usize = 40;
const MAX_RAU_STEPS: usize = 60;
/// The most that Newton's step, and a balanced step, multiply the sum of the prices by.
const MAX_NEWTON_GROWTH: f64 = 100.0;
const MAX_BALANCED_GROWTH: f64 = 30.0;
/// The power iterations in one balanced step.
const BALANCING_STEPS: usize = 20;
/// The relative step at which the users' prices are at their fixed point.
const CONVERGED_STEP: f64 = 1e-9;
/// What backtracking divides the step's length by.
const BACKTRACKING: f64 = 3.0;

/// Prices for users and RAUs, in the problem's units.
#[derive(Clone)]
pub(super) struct Prices {
    pub users: Vec<f64>,
    pub raus: Vec<f64>,
}

pub(super) struct Links {
    /// The beams of the last solve, measured.
    pub downlink: Downlink,
    /// Each user's antennas.
    sets: Vec<Vec<usize>>,
    /// `H diag(λ) Hᴴ`.
    covariance: Vec<Complex64>,
    square: Vec<Complex64>,
    /// Entry `(j, k)` is what user `j` hears of receiver `k`, squared.
    gains: Vec<f64>,
    /// Each receiver's weighted power.
    costs: Vec<f64>,
    system: Vec<f64>,
    step: RauStep,
    dense: Dense,
}

impl Links {
    pub fn new(network: &Network) -> Self {
        let (k, n) = (network.users(), network.total_antennas());
        Self {
            downlink: Downlink::new(network),
            sets: Vec::new(),
            covariance: zeros(n * n),
            square: zeros(n.max(k) * (n.max(k) + 1)),
            gains: zeros(k * k),
            costs: zeros(k),
            system: zeros(k * (k + 1)),
            step: RauStep::new(network),
            dense: Dense::new(n),
        }
    }

    /// Writes the MMSE receivers as the downlink's beams, with their gains and costs.
    fn receive(&mut self, problem: &Problem, prices: &Prices) -> Option<()> {
        let (n, k) = problem.shape();
        let beams = &mut self.downlink.beams;

        beams[..n * k].copy_from_slice(problem.entries());
        scale_columns(&mut beams[..n * k], &prices.users);
        self.dense.hermitian_product(
            &mut self.covariance,
            View::new(beams, n, k),
            problem.adjoint(),
        );

        // x_k = (Q + H diag(λ) Hᴴ)⁻¹ h_k, with both cut down to user k's antennas.
        beams.fill(Complex64::ZERO);
        let weight = |antenna: usize| 1.0 + prices.raus[problem.rau_of_antenna[antenna]];
        for (user, set) in self.sets.iter().enumerate() {
            let (matrix, x) =
                self.square[..set.len() * (set.len() + 1)].split_at_mut(set.len() * set.len());
            for (i, (row, antenna)) in matrix.chunks_exact_mut(set.len()).zip(set).enumerate() {
                row.iter_mut()
                    .zip(set)
                    .for_each(|(entry, other)| *entry = self.covariance[antenna * n + other]);
                row[i] = (row[i].re + weight(*antenna)).into();
                x[i] = problem.entries()[antenna * k + user];
            }
            self.dense.cholesky(matrix, set.len()).then_some(())?;
            self.dense.solve(matrix, set.len(), x);
            set.iter().zip(&*x).for_each(|(antenna, x)| beams[antenna * k + user] = *x);
            self.costs[user] =
                set.iter().zip(&*x).map(|(antenna, x)| weight(*antenna) * x.norm_sqr()).sum();
        }

        self.dense.product(&mut self.square, problem.adjoint(), View::new(beams, n, k));
        self.gains[..k * k].iter_mut().zip(&self.square).for_each(|(gain, z)| *gain = z.norm_sqr());
        Some(())
    }

    /// The powers that meet every target along the receivers, in the uplink or the downlink.
    fn powers(&mut self, problem: &Problem, uplink: bool) -> Option<Vec<f64>> {
        let k = problem.users.len();
        for (i, row) in self.system.chunks_exact_mut(k + 1).take(k).enumerate() {
            (0..k).for_each(|j| row[j] = -self.gains[if uplink { j * k + i } else { i * k + j }]);
            row[i] = -row[i] / problem.target[i];
            row[k] = if uplink { self.costs[i] } else { 1.0 };
        }
        let mut powers = vec![0.0; k];
        solve_positive(&mut self.system[..k * (k + 1)], &mut powers).then_some(powers)
    }

    /// The prices that meet each target against the others' current ones.
    fn plain_step(&self, problem: &Problem, prices: &[f64]) -> Vec<f64> {
        let k = prices.len();
        let heard = |i: usize| {
            (0..k).filter(|j| *j != i).map(|j| prices[j] * self.gains[j * k + i]).sum::<f64>()
        };
        (0..k)
            .map(|i| problem.target[i] * (self.costs[i] + heard(i)) / self.gains[i * k + i])
            .collect()
    }

    /// Moves the users' prices to their fixed point, and returns the bound. None once that passes `cutoff`.
    fn solve_fixed_point(
        &mut self,
        problem: &Problem,
        prices: &mut Prices,
        cutoff: f64,
    ) -> Option<f64> {
        let charge = dot(&prices.raus, &problem.limit);
        for _ in 0..MAX_USER_STEPS {
            self.receive(problem, prices)?;
            let total: f64 = prices.users.iter().sum();

            // Newton's step: the prices that meet every target with the receivers held.
            if let Some(next) = self
                .powers(problem, true)
                .filter(|next| next.iter().sum::<f64>() <= MAX_NEWTON_GROWTH * total)
            {
                let step =
                    largest(next.iter().zip(&prices.users).map(|(next, last)| next / last - 1.0));
                let total: f64 = next.iter().sum();
                prices.users = next;
                // Newton's sum is too high by about the square of its step.
                (total * (1.0 - 10.0 * step * step) - charge <= cutoff).then_some(())?;
                if step <= CONVERGED_STEP {
                    return Some(total - charge);
                }
                continue;
            }

            // Prices that a plain step raises are dual feasible, so their bound holds.
            let mut next = self.plain_step(problem, &prices.users);
            let feasible = next.iter().zip(&prices.users).all(|(next, last)| next >= last);
            (next.iter().all(|price| price.is_finite()) && !(feasible && total - charge > cutoff))
                .then_some(())?;

            // Power iteration towards equal shares of the targets, at a larger sum.
            let wanted = (MAX_BALANCED_GROWTH * total).min(1.5 * (cutoff + charge));
            for _ in 0..BALANCING_STEPS {
                let factor = wanted / next.iter().sum::<f64>();
                scale(&mut next, factor);
                prices
                    .users
                    .iter_mut()
                    .zip(&next)
                    .for_each(|(price, next)| *price = (*price * next).sqrt());
                next = self.plain_step(problem, &prices.users);
            }
        }
        None
    }

    /// Scales the receivers into beams, and returns what each RAU sends.
    fn transmit(&mut self, problem: &Problem) -> Option<Vec<f64>> {
        let amplitudes: Vec<f64> =
            self.powers(problem, false)?.iter().map(|power| power.sqrt()).collect();
        let k = amplitudes.len();
        let beams = &mut self.downlink.beams;
        scale_columns(&mut beams[..problem.entries().len()], &amplitudes);
        let energy = |rows: &std::ops::Range<usize>| {
            conecast_linalg::vector::norm(cast_slice_mut(&mut beams[rows.start * k..rows.end * k]))
                .powi(2)
        };
        Some(problem.rows.iter().map(energy).collect())
    }

    /// Minus half the Hessian over the chosen RAUs, by differences.
    fn curvature(&mut self, problem: &Problem, prices: &Prices, sent: &[f64]) -> Option<Vec<f64>> {
        let chosen = self.step.chosen.clone();
        let mut matrix = Vec::new();
        for rau in &chosen {
            let mut nearby = prices.clone();
            let change = DIFFERENCE * (1.0 + prices.raus[*rau]);
            nearby.raus[*rau] += change;
            self.receive(problem, &nearby)?;
            nearby.users = self.powers(problem, true)?;
            self.receive(problem, &nearby)?;
            let moved = self.transmit(problem)?;
            matrix.extend(chosen.iter().map(|other| 0.5 * (sent[*other] - moved[*other]) / change));
        }
        Some(matrix)
    }

    /// The least power with only the links `(rau, user)` that are `on`, if it is below `cutoff`.
    /// It starts from `prices`, and leaves the final ones there.
    pub fn solve(
        &mut self,
        problem: &Problem,
        on: impl Fn(usize, usize) -> bool,
        prices: &mut Prices,
        cutoff: f64,
        tolerance: f64,
    ) -> Option<f64> {
        let set = |user: usize| {
            (0..problem.rau_of_antenna.len())
                .filter(|antenna| on(problem.rau_of_antenna[*antenna], user))
                .collect()
        };
        self.sets = (0..problem.users.len()).map(set).collect();
        self.sets.iter().all(|set| !set.is_empty()).then_some(())?;

        let cutoff = cutoff.min(problem.limit.iter().sum::<f64>() * (1.0 + tolerance));

        // Projected Newton ascent in the RAUs' prices, backtracking towards the last good point.
        let mut anchor = prices.clone();
        let mut best = f64::NEG_INFINITY;
        let mut length = 1.0;
        for _ in 0..MAX_RAU_STEPS {
            let value = self.solve_fixed_point(problem, prices, cutoff)?;
            if value >= best {
                let sent = self.transmit(problem)?;
                if excess(&sent, &problem.limit, &prices.raus) <= 0.5 * tolerance {
                    self.downlink.measure(problem);
                    return (self.downlink.violation(problem) <= tolerance)
                        .then(|| self.downlink.total());
                }

                self.step.choose(&problem.limit, &prices.raus, &sent);
                let mut curvature = self.curvature(problem, prices, &sent)?;
                self.step.find(&problem.limit, &prices.raus, &sent, &mut curvature);
                anchor = prices.clone();
                best = value - 1e-12 * prices.users.iter().sum::<f64>();
                length = 1.0;
            } else {
                length /= BACKTRACKING;
            }

            prices.clone_from(&anchor);
            self.step.apply(length, &mut prices.raus);
        }
        None
    }
}
