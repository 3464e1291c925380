//! The box cone, `{(t, u) : t ≥ 0, t·lower ≤ u ≤ t·upper}`.

use conecast_linalg::vector::max_abs;

use super::root;

/// Projects onto the cone, or onto its polar. `scale` multiplies the bounds of a row.
pub fn project(
    point: &mut [f64],
    [lower, upper]: [&[f64]; 2],
    scale: impl Fn(usize) -> f64,
    polar: bool,
) {
    let size = max_abs(point);
    let Some((head, tail)) = point.split_first_mut().filter(|_| size > 0.0) else { return };
    let bounds = || {
        lower.iter().zip(upper).zip(1..).map(|((l, u), row)| [l, u].map(|bound| bound * scale(row)))
    };
    // Half the derivative of the squared distance in t, which is piecewise linear, in units of `size`.
    let slope = |t: f64| {
        let (mut value, mut curvature) = (t - *head / size, 1.0);
        for (entry, [lower, upper]) in tail.iter().map(|entry| entry / size).zip(bounds()) {
            let bound = if entry < t * lower {
                lower
            } else if entry > t * upper {
                upper
            } else {
                continue;
            };
            value += (t * bound - entry) * bound;
            curvature += bound * bound;
        }
        (value, curvature)
    };
    let t = if slope(0.0).0 >= 0.0 {
        0.0
    } else {
        size * root::increasing(0.0, f64::MAX, *head / size, slope)
    };
    let keep = |entry: &mut f64, projected: f64| {
        *entry = if polar { *entry - projected } else { projected }
    };
    for (entry, [lower, upper]) in tail.iter_mut().zip(bounds()) {
        // Zero times an infinite bound is NaN, which `max` and `min` ignore.
        keep(entry, entry.max(t * lower).min(t * upper));
    }
    keep(head, t);
}
