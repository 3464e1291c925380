//! The power cone, `{(x, y, z) : x, y ≥ 0, x^α y^(1−α) ≥ |z|}`.
//!
//! Outside the cone and its polar, the projection is fixed by the part `r` of `|z|` that it keeps
//! (Hien 2015). The root is sought in `ln(r / (|z| − r))`, where the equation is nearly linear.

use super::root;

type Point = [f64; 3];

/// The positive `p` and `q` with `p − q = value` and `pq = product`.
fn parts(value: f64, product: f64) -> (f64, f64) {
    let larger = 0.5 * (value.abs() + (value * value + 4.0 * product).sqrt());
    let smaller = if larger > 0.0 { product / larger } else { 0.0 };
    if value > 0.0 { (larger, smaller) } else { (smaller, larger) }
}

/// The projections onto the cone and onto its polar. `odds` is a guess, and is updated.
pub fn split(point: Point, alpha: f64, odds: &mut f64) -> (Point, Point) {
    let ([x, y, z], beta) = (point, 1.0 - alpha);
    if alpha == 0.0 || beta == 0.0 {
        // One of x and y bounds |z|, and the other is only nonnegative.
        let (bounding, mut cone) = (usize::from(alpha == 0.0), point.map(|entry| entry.max(0.0)));
        let mut pair = [point[bounding], z];
        super::second_order::project(&mut pair);
        [cone[bounding], cone[2]] = pair;
        return (cone, [0, 1, 2].map(|at| point[at] - cone[at]));
    }
    let mean = |a: f64, b: f64| (alpha * a.ln() + beta * b.ln()).exp();
    if x >= 0.0 && y >= 0.0 && mean(x, y) >= z.abs() {
        return (point, [0.0; 3]);
    }
    if x <= 0.0 && y <= 0.0 && mean(-x / alpha, -y / beta) >= z.abs() {
        return ([0.0; 3], point);
    }
    if z.abs() <= 1e-30 * x.abs().max(y.abs()) {
        return ([x.max(0.0), y.max(0.0), 0.0], [x.min(0.0), y.min(0.0), 0.0]);
    }
    // In units of |z|: the kept and the dropped part, and both sides of x and of y.
    let at = |odds: f64| {
        let ratio = odds.exp();
        let (kept, dropped) = (ratio / (1.0 + ratio), 1.0 / (1.0 + ratio));
        (
            kept,
            dropped,
            parts(x / z.abs(), alpha * kept * dropped),
            parts(y / z.abs(), beta * kept * dropped),
        )
    };
    *odds = root::increasing(-200.0, 200.0, *odds, |odds| {
        let (kept, dropped, x, y) = at(odds);
        let elasticity = alpha * x.1 / (x.0 + x.1) + beta * y.1 / (y.0 + y.1);
        (
            alpha * (kept / x.0).ln() + beta * (kept / y.0).ln(),
            dropped - (dropped - kept) * elasticity,
        )
    });
    let (kept, dropped, x, y) = at(*odds);
    ([x.0 * z.abs(), y.0 * z.abs(), kept * z], [-x.1 * z.abs(), -y.1 * z.abs(), dropped * z])
}
