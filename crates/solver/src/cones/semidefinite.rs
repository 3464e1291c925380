//! The real and complex semidefinite cones, which are their own duals.
//!
//! A matrix is packed as its lower triangle by columns, with entries off the diagonal times √2,
//! and a complex one's real and imaginary parts in turn.

use std::f64::consts::{FRAC_1_SQRT_2, SQRT_2};

use bytemuck::{cast_slice, cast_slice_mut};
use conecast_linalg::vector::{copy_scaled, zip};
use conecast_linalg::{Eigen, Scalar, Subspace};

/// Projects the packed matrices of one number type.
pub struct Semidefinite<T> {
    matrix: Vec<T>,
    eigen: Eigen<T>,
    /// One for each cone.
    subspaces: Vec<Subspace<T>>,
}

/// Each column's place in the packed vector and in the real view of a row-major upper triangle,
/// whose rows are the columns of the conjugate. Projection commutes with conjugation.
fn columns<T: Scalar>(order: usize) -> impl Iterator<Item = (std::ops::Range<usize>, usize)> {
    let packed = conecast_linalg::spans((0..order).rev().map(|below| 1 + below * T::PARTS));
    packed.zip((0..order).map(move |col| col * (order + 1) * T::PARTS))
}

impl<T: Scalar> Semidefinite<T> {
    pub fn new(orders: &[usize]) -> Self {
        let (order, subspaces) = (
            orders.iter().copied().max().unwrap_or(0),
            orders.iter().map(|order| Subspace::new(*order)),
        );
        Self {
            matrix: bytemuck::zeroed_vec(order * order),
            eigen: Eigen::new(order),
            subspaces: subspaces.collect(),
        }
    }

    /// Makes the next projections exact, and returns whether the last ones were.
    pub fn forget(&mut self) -> bool {
        self.subspaces.iter_mut().fold(true, |exact, subspace| subspace.forget() & exact)
    }

    pub fn is_exact(&self) -> bool {
        self.subspaces.iter().all(Subspace::is_exact)
    }

    /// Projects onto the cone that is number `index` of this type.
    pub fn project(&mut self, index: usize, packed: &mut [f64], order: usize, threads: usize) {
        if order <= 1 {
            return packed.iter_mut().for_each(|entry| *entry = entry.max(0.0));
        }
        let reals: &mut [f64] = cast_slice_mut(&mut self.matrix);
        for (column, diagonal) in columns::<T>(order) {
            reals[diagonal + T::PARTS - 1] = 0.0;
            reals[diagonal] = packed[column.start];
            copy_scaled(&mut reals[diagonal + T::PARTS..], FRAC_1_SQRT_2, &packed[column][1..]);
        }
        let Some(positive) =
            self.eigen.smaller_side(&mut self.matrix, order, &mut self.subspaces[index], threads)
        else {
            return packed.fill(f64::NAN);
        };
        // Where the negative side has the lower rank, its size is added to the point instead.
        let (reals, kept): (&[f64], _) = (cast_slice(&self.matrix), f64::from(!positive));
        for (column, diagonal) in columns::<T>(order) {
            packed[column.start] = kept * packed[column.start] + reals[diagonal];
            zip(&mut packed[column][1..], &reals[diagonal + T::PARTS..], |entry, side| {
                kept * entry + SQRT_2 * side
            });
        }
    }
}
