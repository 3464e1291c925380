//! The second-order cone, which is its own dual.

use std::f64::consts::FRAC_1_SQRT_2;

use conecast_linalg::vector::{norm, scale};

/// Projects `(t, u)` onto `‖u‖ ≤ t`.
pub fn project(point: &mut [f64]) {
    let Some((head, tail)) = point.split_first_mut() else { return };
    let length = norm(tail);
    if length <= *head {
        return;
    }
    if length <= -*head {
        return point.fill(0.0);
    }
    *head = 0.5 * (*head + length);
    scale(tail, *head / length);
}

/// Projects `(s, t, u)` onto `‖u‖² ≤ 2st`, with `s` and `t` nonnegative.
pub fn project_rotated(point: &mut [f64]) {
    let reflect = |point: &mut [f64]| {
        (point[0], point[1]) =
            ((point[0] + point[1]) * FRAC_1_SQRT_2, (point[0] - point[1]) * FRAC_1_SQRT_2);
    };
    reflect(point);
    project(point);
    reflect(point);
}
