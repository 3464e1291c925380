//! Each row's size within its cone.

use conecast_linalg::vector::max_abs;

use crate::Cone;
use crate::cones::{packed_columns, with_rows};

/// Whether a vector lies in the cones, like `s`, or in their duals, like `y`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Side {
    Primal,
    Dual,
}

/// Raises each row's size to what the rest of its cone makes of it. An error of ε times that size
/// is made good by moving the cone's bounding rows by about ε times theirs.
pub(super) fn lift(cones: &[Cone], side: Side, sizes: &mut [f64]) {
    let raise = |sizes: &mut [f64], least: f64| sizes.iter_mut().for_each(|s| *s = s.max(least));
    for (cone, rows) in with_rows(cones) {
        let sizes = &mut sizes[rows];
        match *cone {
            Cone::SecondOrder(_) => sizes.fill(max_abs(sizes)),
            Cone::RotatedSecondOrder(_) => {
                let mean = (sizes[0] * sizes[1]).sqrt();
                raise(&mut sizes[2..], mean);
            }
            Cone::Power(alpha) => {
                sizes[2] = sizes[2].max(sizes[0].powf(alpha) * sizes[1].powf(1.0 - alpha));
            }
            Cone::Exponential if side == Side::Primal => sizes[0] = sizes[0].max(sizes[1]),
            Cone::Exponential => sizes[1] = sizes[1].max(sizes[0]),
            Cone::Semidefinite(_) | Cone::ComplexSemidefinite(_) => {
                for (col, column) in packed_columns(cone).enumerate() {
                    let below = (column.start + 1..).step_by(cone.parts());
                    for (other, entry) in packed_columns(cone).skip(col + 1).zip(below) {
                        let mean = (sizes[column.start] * sizes[other.start]).sqrt();
                        raise(&mut sizes[entry..entry + cone.parts()], mean);
                    }
                }
            }
            _ => {}
        }
    }
}

/// Sets entries up to `noise` to zero, along with those that must follow for the point to stay in
/// its cone.
pub(super) fn remove_noise(cones: &[Cone], side: Side, noise: f64, point: &mut [f64]) {
    let clean = |entry: &mut f64| {
        if entry.abs() <= noise {
            *entry = 0.0;
        }
        *entry == 0.0
    };
    for (cone, rows) in with_rows(cones) {
        match (cone, &mut point[rows]) {
            (Cone::SecondOrder(_), [head, tail @ ..]) => {
                if clean(head) {
                    tail.fill(0.0);
                }
            }
            (Cone::RotatedSecondOrder(_) | Cone::Power(_), [first, second, tail @ ..]) => {
                if clean(first) | clean(second) {
                    tail.fill(0.0);
                }
            }
            (Cone::Exponential, [x, y, z]) => {
                if side == Side::Primal && clean(y) | clean(z) {
                    (*x, *y) = (x.min(0.0), 0.0);
                    clean(x);
                } else if side == Side::Dual && clean(x) | clean(z) {
                    (*x, *y) = (0.0, y.max(0.0));
                    clean(y);
                }
            }
            (Cone::Semidefinite(_) | Cone::ComplexSemidefinite(_), matrix) => {
                packed_columns(cone).for_each(|column| _ = clean(&mut matrix[column.start]));
                for (col, column) in packed_columns(cone).enumerate() {
                    let below = (column.start + 1..).step_by(cone.parts());
                    for (other, entry) in packed_columns(cone).skip(col + 1).zip(below) {
                        if matrix[column.start] == 0.0 || matrix[other.start] == 0.0 {
                            matrix[entry..entry + cone.parts()].fill(0.0);
                        }
                    }
                }
            }
            (_, entries) => entries.iter_mut().for_each(|entry| _ = clean(entry)),
        }
    }
}
