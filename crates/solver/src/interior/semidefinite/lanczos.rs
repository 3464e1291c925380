//! The least eigenvalue of a Hermitian operator, as closely as a step length needs it.

use conecast_linalg::vector::{add_scaled, dot, norm, scale};

const MAX_STEPS: usize = 60;

/// Vectors are real views of real or complex ones, since the recurrence has real coefficients.
pub struct Lanczos {
    start: Vec<f64>,
    previous: Vec<f64>,
    current: Vec<f64>,
    next: Vec<f64>,
    order: usize,
}

/// The least eigenvalue of a tridiagonal matrix, by Laguerre's method from `below` it, and the last
/// entry of its unit eigenvector.
fn least_of_tridiagonal(diagonal: &[f64], beside: &[f64], below: f64) -> (f64, f64) {
    let order = diagonal.len() as f64;
    let (mut at, mut last_entry) = (below, 1.0);
    for _ in 0..20 {
        // The pivots of T − λI multiply to its determinant p. Carry their two derivatives in λ.
        let (mut pivot, mut slope, mut bend) = (diagonal[0] - at, -1.0, 0.0);
        let (mut first, mut second) = (0.0, 0.0);
        for next_row in 1..=diagonal.len() {
            if !(pivot > 0.0) {
                return (at, last_entry);
            }
            let inverse = pivot.recip();
            let ratio = slope * inverse;
            first -= ratio;
            second += ratio * ratio - bend * inverse;
            if let Some(next) = diagonal.get(next_row) {
                let pull = beside[next_row - 1] * beside[next_row - 1] * inverse;
                bend = pull * (bend * inverse - 2.0 * ratio * ratio);
                (pivot, slope) = (next - at - pull, pull * ratio - 1.0);
            }
        }
        last_entry = (-slope).sqrt().recip();

        let spread = ((order - 1.0) * (order * second - first * first)).max(0.0).sqrt();
        let step = order / (first + spread);
        at += step * (1.0 - 1e-9);
        if step <= 1e-7 * at.abs() {
            break;
        }
    }
    (at, last_entry)
}

impl Lanczos {
    /// For operators of this order, on vectors of `reals` numbers.
    pub fn new(order: usize, reals: usize) -> Self {
        // Any fixed vector will do that no structure in the data is orthogonal to.
        let mut start: Vec<f64> = (1..=reals).map(|at| (0.7 * (at * at) as f64).sin()).collect();
        let length = norm(&start);
        scale(&mut start, length.recip());
        Self { previous: start.clone(), current: start.clone(), next: start.clone(), start, order }
    }

    /// An estimate from below. It need be close only if it is under `matters`, which is negative.
    pub fn least(
        &mut self,
        matters: f64,
        accuracy: f64,
        mut apply: impl FnMut(&[f64], &mut [f64]),
    ) -> f64 {
        let (mut diagonal, mut beside) = ([0.0; MAX_STEPS], [0.0; MAX_STEPS]);
        let (mut least, mut estimate) = (f64::INFINITY, f64::NAN);
        self.current.copy_from_slice(&self.start);
        for step in 0..MAX_STEPS {
            apply(&self.current, &mut self.next);
            let last = if step == 0 { 0.0 } else { beside[step - 1] };
            add_scaled(&mut self.next, -last, &self.previous);
            diagonal[step] = dot(&self.current, &self.next);
            add_scaled(&mut self.next, -diagonal[step], &self.current);
            beside[step] = norm(&self.next);

            // A new row lowers the least eigenvalue by no more than its link to the rest.
            let below = least.min(diagonal[step]) - last;
            let last_entry;
            (least, last_entry) = least_of_tridiagonal(&diagonal[..=step], &beside, below);
            let residual = beside[step] * last_entry;
            let size = -least.min(matters);
            estimate = least - residual * (residual / size).min(1.0);

            let exhausted = !(beside[step] > 1e-10 * size);
            let settled = residual <= accuracy * size || least - 3.0 * residual > matters;
            if exhausted || settled && step + 1 >= self.order.min(5) {
                break;
            }
            scale(&mut self.next, beside[step].recip());
            std::mem::swap(&mut self.previous, &mut self.current);
            std::mem::swap(&mut self.current, &mut self.next);
        }
        estimate
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_the_least_of_a_known_spectrum() {
        for order in [1, 2, 7, 200] {
            let eigenvalue = |at: usize| -3.0 + 2.0 * (at as f64).sqrt();
            let least = Lanczos::new(order, order).least(-1.0, 1e-3, |v, out| {
                (0..order).for_each(|at| out[at] = eigenvalue(at) * v[at]);
            });
            assert!((least + 3.0).abs() < 1e-4, "{order}: {least}");
        }
    }
}
