//! The scalar root that the projections without a closed form come down to.

/// The root of an increasing function between `low` and `high`, which may be infinite.
/// `evaluate` gives the value and the slope, both times any one positive factor.
///
/// Newton's method from `guess`, with a bisection whenever a step leaves the bracket or fails to halve.
pub fn increasing(
    mut low: f64,
    mut high: f64,
    guess: f64,
    evaluate: impl Fn(f64) -> (f64, f64),
) -> f64 {
    let inside = |low: f64, high: f64| {
        // A bracket over many orders of magnitude is searched in the logarithm, outwards from zero.
        let (from, to) = (low.asinh(), high.asinh());
        match () {
            _ if !(to - from > 2.0) => 0.5 * (low + high),
            _ if from >= 0.0 => (0.5 * (from + to)).min(2.0 * from + 1.0).sinh(),
            _ if to <= 0.0 => (0.5 * (from + to)).max(2.0 * to - 1.0).sinh(),
            _ => 0.0,
        }
    };
    let mut at = if low < guess && guess < high { guess } else { inside(low, high) };
    let mut last_step = f64::INFINITY;
    for _ in 0..100 {
        let (value, slope) = evaluate(at);
        if value > 0.0 {
            high = at
        } else {
            low = at
        }
        let (newton, size) = (at - value / slope, 1.0 + at.abs());
        let step = (newton - at).abs();
        // Convergence is quadratic, so the error after a step this small is rounding.
        if value == 0.0 || slope > 0.0 && step <= 1e-9 * size {
            return if value == 0.0 { at } else { newton.max(low).min(high) };
        }
        let next = if low < newton && newton < high && step <= 0.5 * last_step {
            newton
        } else {
            inside(low, high)
        };
        (last_step, at) = ((next - at).abs(), next);
        if !(high - low > 1e-15 * size) {
            break;
        }
    }
    at
}
