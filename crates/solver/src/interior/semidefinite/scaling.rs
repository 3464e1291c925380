//! A semidefinite cone as a barrier, with the HKM direction.
//!
//! One of `s` and `y` is called `Z`, and the other `X`. The Newton system gives `ΔZ` linearly, and
//! then `ΔX = g − E(ΔZ)`, where `E(V)` is the Hermitian part of `X V Z⁻¹`. No step needs eigenvectors,
//! and `E` is never formed.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut, zeroed_vec};
use conecast_linalg::vector::{copy_scaled, simd};
use conecast_linalg::{Dense, Scalar, View};

use super::lanczos::Lanczos;
use super::packed::{self, Positions, add_row};
use super::schur::Scaling;
use crate::interior::cones::{Accuracy, Barrier, Correction};
use crate::operator::Point;

/// A matrix with at most this share of its entries is multiplied entry by entry.
const SPARSE_SHARE: usize = 16;

pub struct Hkm<T> {
    pub rows: Range<usize>,
    order: usize,
    /// Whether `X` is `s`.
    x_is_slack: bool,
    x: Vec<T>,
    z_inverse: Vec<T>,
    /// For `X` and `Z`: the upper triangle `U` whose `UUᴴ` is the inverse.
    inverse_roots: [Vec<T>; 2],
    work: [Vec<T>; 3],
    positions: Positions,
    lanczos: Lanczos,
    pub dense: Dense,
}

impl<T: Scalar> Hkm<T> {
    pub fn new(rows: Range<usize>, order: usize, x_is_slack: bool) -> Self {
        let square = || zeroed_vec(order * order);
        Self {
            rows,
            order,
            x_is_slack,
            x: square(),
            z_inverse: square(),
            inverse_roots: [square(), square()],
            work: [square(), square(), square()],
            positions: Positions::new::<T>(order),
            lanczos: Lanczos::new(order, order * T::PARTS),
            dense: Dense::new(order),
        }
    }

    /// The packed `X` and `Z` of a point or a direction.
    pub fn sides<'a>(&self, point: &'a Point) -> [&'a [f64]; 2] {
        let (s, y) = (&point.s[self.rows.clone()], &point.y[self.rows.clone()]);
        if self.x_is_slack { [s, y] } else { [y, s] }
    }

    pub fn sides_mut<'a>(&self, point: &'a mut Point) -> [&'a mut [f64]; 2] {
        let (s, y) = (&mut point.s[self.rows.clone()], &mut point.y[self.rows.clone()]);
        if self.x_is_slack { [s, y] } else { [y, s] }
    }

    pub fn scaling(&self) -> Scaling<'_, T> {
        Scaling { x: &self.x, z_inverse: &self.z_inverse }
    }

    /// Writes `V Z⁻¹` to the second work matrix. `V` is often as sparse as the data.
    fn times_z_inverse(&mut self, v: &[f64]) {
        let (order, [whole, out, _]) = (self.order, &mut self.work);
        if v.iter().filter(|entry| **entry != 0.0).count() > order + v.len() / SPARSE_SHARE {
            packed::unpack(v, order, whole);
            let square = |matrix| View::new(matrix, order, order);
            return self.dense.product(out, square(whole), square(&self.z_inverse));
        }
        out.fill(T::default());
        simd(
            #[inline(always)]
            || {
                for (value, index) in v.iter().zip(0..).filter(|entry| *entry.0 != 0.0) {
                    let packed::Entry { row, col, value } =
                        self.positions.entry::<T>(index, *value);
                    let (row, col) = (row as usize * order, col as usize * order);
                    add_row(&mut out[row..][..order], value, &self.z_inverse[col..][..order]);
                    add_row(
                        &mut out[col..][..order],
                        value.conjugate(),
                        &self.z_inverse[row..][..order],
                    );
                }
            },
        );
    }

    /// `out += factor × E(v)`.
    pub fn add_scaled_image(&mut self, factor: f64, v: &[f64], out: &mut [f64]) {
        self.times_z_inverse(v);
        let (order, [_, right, product]) = (self.order, &mut self.work);
        self.dense.product(
            product,
            View::new(&self.x, order, order),
            View::new(right, order, order),
        );
        packed::add_hermitian_part(product, order, factor, out);
    }
}

impl<T: Scalar> Barrier for Hkm<T> {
    fn degree(&self) -> usize {
        self.order
    }

    fn centre(&self, point: &mut Point) {
        for side in self.sides_mut(point) {
            side.fill(0.0);
            packed::rows::<T>(self.order).for_each(|(_, row)| side[row.start] = 1.0);
        }
    }

    fn scale_at(&mut self, point: &Point, _: f64) -> bool {
        let (order, sides) = (self.order, self.sides(point));
        for (side, inverse_root) in sides.into_iter().zip(&mut self.inverse_roots) {
            let factor = &mut self.work[0];
            packed::unpack_upper(side, order, factor);
            if !self.dense.cholesky(factor, order) {
                return false;
            }
            self.dense.invert_triangle(factor, order, inverse_root);
        }
        packed::unpack(sides[0], order, &mut self.x);
        self.dense.triangle_times_adjoint(&self.inverse_roots[1], order, &mut self.z_inverse);
        true
    }

    fn predict(&self, point: &Point, g: &mut [f64]) {
        copy_scaled(&mut g[self.rows.clone()], -1.0, self.sides(point)[0]);
    }

    /// `g = −X + σμZ⁻¹ − ΔX ΔZ Z⁻¹`.
    fn correct(&mut self, _: &Point, correction: Correction, g: &mut [f64]) {
        let (order, g) = (self.order, &mut g[self.rows.clone()]);
        packed::add_upper(&self.z_inverse, order, correction.target, g);
        if correction.weight == 0.0 {
            return;
        }
        let [dx, dz] = self.sides(correction.predictor);
        self.times_z_inverse(dz);
        let [left, right, product] = &mut self.work;
        packed::unpack(dx, order, left);
        self.dense.product(product, View::new(left, order, order), View::new(right, order, order));
        packed::add_hermitian_part(product, order, -correction.weight, g);
    }

    /// `X + αΔX` is definite while `α` times the least eigenvalue of `Uᴴ ΔX U` is above −1.
    fn step_limit(&mut self, _: &Point, direction: &Point, limit: f64, accuracy: Accuracy) -> f64 {
        let accuracy = if accuracy == Accuracy::Rough { 0.3 } else { 0.05 };
        let (order, changes, dense) = (self.order, self.sides(direction), &self.dense);
        let [change, first, second] = &mut self.work;
        let mut least = -limit.recip();
        for (packed, root) in changes.into_iter().zip(&self.inverse_roots) {
            packed::unpack(packed, order, change);
            let (change, root) = (View::new(change, order, order), View::new(root, order, order));
            least = least.min(self.lanczos.least(least, accuracy, |v, out| {
                dense.product(first, View::new(cast_slice(v), 1, order), root.adjoint());
                dense.product(second, View::new(first, 1, order), change);
                dense.product(cast_slice_mut(out), View::new(second, 1, order), root);
            }));
        }
        -least.recip()
    }
}
