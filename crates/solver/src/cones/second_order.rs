//! The second-order cone, which is its own dual.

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
