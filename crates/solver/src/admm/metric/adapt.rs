//! Weights that follow the iterates.
//!
//! The ideal weight of a cone is `‖y‖/‖s‖` on it. For an inequality that is zero or infinite, and
//! trusting it too early locks in a wrong active set. So both sides are padded as on an interior
//! method's central path, with the iterate's recent movement as the barrier: weights spread
//! apart as the iterate settles, and close up again when it moves.

use std::ops::RangeInclusive;

use conecast_linalg::vector::dot;

use super::{Group, Metric, Role};

/// The barrier, as a share of a cone's mean squared movement.
const BARRIER: f64 = 0.05;
/// The most that one adaptation changes a weight by.
const STEP: f64 = 15.0;
/// A factorisation is worth a change of this factor in the balance, or in a twentieth of the weights.
const WORTHWHILE: f64 = 3.0;
const BOOSTS: RangeInclusive<f64> = 2e-5..=5e4;
/// A caller's weights are right for an instance in which no further constraint binds, so they only rise.
const GIVEN_BOOSTS: RangeInclusive<f64> = 1.0..=1e6;
/// How far the balance may go from its first value.
const MAX_DRIFT: f64 = 1e6;
/// How far residuals that stay uneven may tilt every weight.
const MAX_LEAN: f64 = 100.0;

/// What the iteration has done since the metric was last looked at.
pub(crate) struct Progress<'a> {
    /// The scaled duals and slacks.
    pub y: &'a [f64],
    pub s: &'a [f64],
    /// The squared distance that the rows have moved.
    pub moved: f64,
    /// The primal residual over the dual one.
    pub residual_ratio: f64,
}

fn either_way(factor: f64) -> f64 {
    factor.max(1.0 / factor)
}

fn adaptive(groups: &mut [Group]) -> impl Iterator<Item = &mut Group> {
    groups.iter_mut().filter(|group| group.role == Role::Inequality)
}

impl Metric {
    /// False, with no change, if the new metric would not repay a factorisation.
    pub fn adapt(&mut self, Progress { y, s, moved, residual_ratio }: Progress) -> bool {
        self.groups.iter_mut().for_each(|group| group.sums = [0.0; 2]);
        for (range, group) in
            self.segments.iter().filter(|(range, _)| range.start >= self.variables)
        {
            let rows = range.start - self.variables..range.end - self.variables;
            let (group, y, s) = (&mut self.groups[*group], &y[rows.clone()], &s[rows]);
            group.sums =
                [group.sums[0] + dot(y, y) * group.boost, group.sums[1] + dot(s, s) / group.boost];
        }
        if residual_ratio.is_normal() && either_way(residual_ratio) > 10.0 {
            self.lean = (self.lean * residual_ratio.powf(0.1)).clamp(1.0 / MAX_LEAN, MAX_LEAN);
        }
        let sizes = self.lean * (dot(y, y) / dot(s, s)).sqrt();
        let shift = if self.given || !sizes.is_normal() {
            1.0
        } else {
            sizes.powf(0.6).clamp(1.0 / STEP, STEP)
        };
        let balance = (self.balance * shift)
            .clamp(self.first_balance / MAX_DRIFT, self.first_balance * MAX_DRIFT);
        let count = adaptive(&mut self.groups).count() as f64;
        let (barrier, boosts) =
            if self.given { (0.0, GIVEN_BOOSTS) } else { (BARRIER * moved / count, BOOSTS) };
        let (lean, mut largest, mut changes) = (self.lean.sqrt(), 1.0f64, 0.0);
        for group in adaptive(&mut self.groups) {
            let (y, s) = (group.sums[0].sqrt() * lean, group.sums[1].sqrt() / lean);
            let padding = barrier / (y + s + barrier.sqrt());
            let wanted =
                ((y + padding) / (s + padding)).clamp(group.boost / STEP, group.boost * STEP);
            group.sums[0] = if wanted.is_nan() {
                group.boost
            } else {
                wanted.clamp(*boosts.start(), *boosts.end())
            };
            let factor = either_way(group.sums[0] / group.boost).min(WORTHWHILE);
            (largest, changes) =
                (largest.max(factor), changes + (factor - 1.0) / (WORTHWHILE - 1.0));
        }
        let widespread = largest >= WORTHWHILE && (self.given || changes >= count / 20.0);
        if !widespread && either_way(balance / self.balance) < WORTHWHILE {
            return false;
        }
        adaptive(&mut self.groups).for_each(|group| group.boost = group.sums[0]);
        self.balance = balance;
        self.apply();
        true
    }
}
