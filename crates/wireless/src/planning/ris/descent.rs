//! Limited-memory BFGS on the phase angles.

use std::collections::VecDeque;

use conecast_linalg::Complex64;
use conecast_linalg::vector::{add_scaled, dot, max_abs, scale};

const MEMORY: usize = 10;
const MAX_STEPS: usize = 300;
const MAX_SHORTENINGS: usize = 8;
/// The most that a step turns any element, in radians.
const MAX_TURN: f64 = 1.0;
/// Armijo's rule: the share of the predicted fall that a step must give, or be shortened by this.
const SUFFICIENT_DECREASE: f64 = 1e-4;
const SHORTENING: f64 = 0.3;
/// The steps in a row that gain too little, after which the descent ends.
const MAX_IDLE_STEPS: usize = 2;

/// The quasi-Newton direction, from pairs of a step and the gradient's change over it.
fn direction(gradient: &[f64], pairs: &VecDeque<[Vec<f64>; 2]>) -> Vec<f64> {
    let mut direction: Vec<f64> = gradient.iter().map(|slope| -slope).collect();
    let mut shares = Vec::new();
    for [step, change] in pairs.iter().rev() {
        let share = dot(step, &direction) / dot(step, change);
        add_scaled(&mut direction, -share, change);
        shares.push(share);
    }
    let first = || 0.5 * MAX_TURN / max_abs(gradient);
    scale(&mut direction, pairs.back().map_or_else(first, |[s, y]| dot(s, y) / dot(y, y)));
    for ([step, change], share) in pairs.iter().zip(shares.iter().rev()) {
        let factor = share - dot(change, &direction) / dot(step, change);
        add_scaled(&mut direction, factor, step);
    }
    direction
}

/// Lowers a power, given with its gradient where it exists, until a step gains under `enough(power)`.
pub(super) fn descend(
    theta: &mut Vec<Complex64>,
    enough: impl Fn(f64) -> f64,
    mut power: impl FnMut(&[Complex64]) -> Option<(f64, Vec<f64>)>,
) {
    let Some((mut value, mut gradient)) = power(theta) else { return };
    let mut pairs = VecDeque::new();
    let mut idle = 0;
    for _ in 0..MAX_STEPS {
        let mut step = direction(&gradient, &pairs);
        let turn = max_abs(&step);
        if !turn.is_finite() {
            return;
        }
        scale(&mut step, (MAX_TURN / turn).min(1.0));

        let found = (0..MAX_SHORTENINGS).find_map(|_| {
            let turned = |(theta, turn): (&Complex64, &f64)| Complex64::cis(theta.arg() + turn);
            let trial: Vec<Complex64> = theta.iter().zip(&step).map(turned).collect();
            let lower = power(&trial)
                .filter(|next| next.0 < value + SUFFICIENT_DECREASE * dot(&step, &gradient));
            if lower.is_none() {
                scale(&mut step, SHORTENING);
            }
            lower.map(|lower| (trial, lower))
        });
        let Some((trial, (next, next_gradient))) = found else { return };

        // Remember the step only where the curvature along it is positive.
        let change: Vec<f64> = next_gradient.iter().zip(&gradient).map(|(a, b)| a - b).collect();
        if dot(&step, &change) > 0.0 {
            pairs.push_back([step, change]);
            if pairs.len() > MEMORY {
                pairs.pop_front();
            }
        }

        idle = if value - next <= enough(next) { idle + 1 } else { 0 };
        *theta = trial;
        value = next;
        gradient = next_gradient;
        if idle == MAX_IDLE_STEPS {
            return;
        }
    }
}
