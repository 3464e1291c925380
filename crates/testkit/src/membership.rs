//! Whether a point is in a cone, straight from the cone's definition.

use conecast::Complex64;
use conecast::solver::Cone;

use crate::referee::dot;

/// Whether a packed matrix plus `slack` times the identity has a Cholesky factor.
fn is_definite(packed: &[f64], order: usize, complex: bool, slack: f64) -> bool {
    let (mut lower, mut entries) =
        (vec![vec![Complex64::ZERO; order]; order], packed.iter().copied());
    let mut next = || entries.next().unwrap_or(f64::NAN);
    (0..order).for_each(|col| {
        lower[col][col] = (next() + slack).into();
        (col + 1..order).for_each(|row| {
            lower[row][col] =
                Complex64::new(next(), if complex { next() } else { 0.0 }) / 2f64.sqrt()
        });
    });
    (0..order).all(|step| {
        let pivot = lower[step][step].re;
        for (row, col) in
            (step + 1..order).flat_map(|row| (step + 1..=row).map(move |col| (row, col)))
        {
            let update = lower[row][step] * lower[col][step].conj() / pivot;
            lower[row][col] -= update;
        }
        pivot > 0.0
    })
}

/// Whether the point is in the cone once each entry has moved inwards by `slack`.
pub fn contains(cone: &Cone, point: &[f64], slack: f64) -> bool {
    let length = |from: usize| dot(&point[from..], &point[from..]).sqrt();
    let up = |at: usize| point[at] + slack;
    let power =
        |alpha: f64, x: f64, y: f64| x.powf(alpha) * y.powf(1.0 - alpha) >= point[2].abs() - slack;
    let exponential = |x: f64, y: f64| y > 0.0 && x <= y * (up(2) / y).ln();
    let bounds = |lower: &[f64], upper: &[f64]| {
        lower.iter().zip(upper).zip(&point[1..]).map(|((l, u), v)| (*l, *u, *v)).collect::<Vec<_>>()
    };
    match cone {
        Cone::Zero(_) => point.iter().all(|entry| entry.abs() <= slack),
        Cone::Free(_) => point.iter().all(|entry| entry.is_finite()),
        Cone::Nonnegative(_) => point.iter().all(|entry| *entry >= -slack),
        Cone::SecondOrder(_) => length(1) <= up(0),
        Cone::RotatedSecondOrder(_) => up(0) >= 0.0 && length(2).powi(2) <= 2.0 * up(0) * up(1),
        Cone::Semidefinite(order) => is_definite(point, *order, false, slack),
        Cone::ComplexSemidefinite(order) => is_definite(point, *order, true, slack),
        Cone::Exponential => exponential(point[0] - slack, up(1)),
        Cone::DualExponential => exponential(point[0] - slack - up(1), slack - point[0]),
        Cone::Power(alpha) => power(*alpha, up(0), up(1)),
        Cone::DualPower(alpha) => power(*alpha, up(0) / alpha, up(1) / (1.0 - alpha)),
        Cone::Box { lower, upper } => {
            let outside =
                |(l, u, v): (f64, f64, f64)| v < point[0] * l - slack || v > point[0] * u + slack;
            up(0) >= 0.0 && !bounds(lower, upper).into_iter().any(outside)
        }
        Cone::DualBox { lower, upper } => {
            // The least inner product with a point of the box at t = 1.
            let least = |(l, u, v): (f64, f64, f64)| {
                if v.abs() <= slack { slack * 4.0 } else { (v * l).min(v * u) }
            };
            up(0) + bounds(lower, upper).into_iter().map(least).sum::<f64>() >= 0.0
        }
        _ => false,
    }
}
