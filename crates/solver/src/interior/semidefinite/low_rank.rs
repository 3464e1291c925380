//! Writes a Hermitian matrix as a few terms `λ gᴴg`, if it is one of low rank.
//!
//! Each step takes a vector `w`, and subtracts `(Fw)(Fw)ᴴ/wᴴFw`, which lowers the rank by one
//! (Wedderburn). `w` picks the largest diagonal entry, or mixes two rows where one off the diagonal
//! is much larger, so that an indefinite matrix is as safe as a definite one.

use conecast_linalg::Scalar;
use conecast_linalg::vector::{max_abs, simd};

use super::packed::add_row;

/// What is left of a matrix counts as rounding below this share of its largest entry.
const ROUNDING: f64 = 2e-14;

/// Rows `g` and their weights `λ`, for many matrices end to end.
pub struct Terms<T> {
    pub rows: Vec<T>,
    pub weights: Vec<f64>,
}

impl<T: Scalar> Terms<T> {
    pub fn truncate(&mut self, count: usize, order: usize) {
        self.rows.truncate(count * order);
        self.weights.truncate(count);
    }

    /// Appends the terms of `matrix`, which it destroys. False, with none, if it needs over `most`.
    pub fn extend_with(&mut self, matrix: &mut [T], order: usize, most: usize) -> bool {
        let before = self.weights.len();
        let size = |matrix: &[T]| max_abs(bytemuck::cast_slice(matrix));
        let mut left = size(matrix);
        let negligible = ROUNDING * left;
        while left > negligible {
            if self.weights.len() - before == most {
                self.truncate(before, order);
                return false;
            }
            let weight = self.push_pivot(matrix, order, left).recip();
            self.weights.push(weight);

            let g = &self.rows[self.rows.len() - order..];
            simd(
                #[inline(always)]
                || {
                    for (row, entry) in matrix.chunks_exact_mut(order).zip(g) {
                        add_row(row, entry.conjugate() * -weight, g);
                    }
                },
            );
            left = size(matrix);
        }
        true
    }

    /// Appends `wᴴF`, and returns `wᴴFw`. `size` is the largest real or imaginary part in `F`.
    fn push_pivot(&mut self, matrix: &[T], order: usize, size: f64) -> f64 {
        let diagonal = |at: usize| matrix[at * (order + 1)].part(0);
        let row = |at: usize| &matrix[at * order..][..order];
        let p =
            (0..order).fold(0, |p, at| if diagonal(at).abs() > diagonal(p).abs() { at } else { p });
        if diagonal(p).abs() >= 0.5 * size {
            self.rows.extend_from_slice(row(p));
            return diagonal(p);
        }

        let at = matrix.iter().position(|entry| entry.squared() >= 0.99 * size * size).unwrap_or(0);
        let (p, q, length) = (at / order, at % order, matrix[at].squared().sqrt());
        let phase = matrix[at] * length.recip();
        self.rows.extend(row(p).iter().zip(row(q)).map(|(p, q)| *p + phase * *q));
        diagonal(p) + diagonal(q) + 2.0 * length
    }
}
