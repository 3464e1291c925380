//! Limited-memory BFGS on the phase angles.

use std::collections::VecDeque;

use conecast_linalg::Complex64;
use conecast_linalg::vector::{add_scaled, dot, max_abs, scale};

const MEMORY: usize = 10;
const MAX_STEPS: usize = 300;
const MAX_SHORTENINGS: usize = 8;
/// The most that a step turns any element, in radians.
const MAX_TURN: f64 = 1.0;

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
    let (mut pairs, mut idle) = (VecDeque::new(), 0);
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
            let lower = power(&trial).filter(|next| next.0 < value + 1e-4 * dot(&step, &gradient));
            lower.is_none().then(|| scale(&mut step, 0.3));
            lower.map(|lower| (trial, lower))
        });
        let Some((trial, (next, next_gradient))) = found else { return };
        let change: Vec<f64> = next_gradient.iter().zip(&gradient).map(|(a, b)| a - b).collect();
        if dot(&step, &change) > 0.0 {
            pairs.push_back([step, change]);
            (pairs.len() > MEMORY).then(|| pairs.pop_front());
        }
        idle = if value - next <= enough(next) { idle + 1 } else { 0 };
        (*theta, value, gradient) = (trial, next, next_gradient);
        if idle == 2 {
            return;
        }
    }
}
