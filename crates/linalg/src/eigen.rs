//! The positive or negative part of a Hermitian matrix.

use bytemuck::{cast_slice_mut, zeroed_vec};
use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};

use crate::scalar::MAX_EIGEN_THREADS;
use crate::subspace::{Subspace, Tracker};
use crate::{Dense, Scalar, View};

/// The order from which a second thread helps an eigendecomposition.
const PARALLEL_ORDER: usize = 256;

/// Memory for eigendecompositions up to a given order.
pub(crate) struct Decomposition<T> {
    values: Vec<T>,
    vectors: Vec<T>,
    memory: MemBuffer,
}

impl<T: Scalar> Decomposition<T> {
    pub fn new(order: usize) -> Self {
        Self {
            values: zeroed_vec(order),
            vectors: zeroed_vec(order * order),
            // faer subtracts one from the order, which a debug build checks.
            memory: MemBuffer::new(T::eigen_scratch(order.max(1))),
        }
    }

    /// The eigenvalues in rising order, and rows `q` with `q a = λ q`. None if it fails.
    pub fn of(&mut self, a: &[T], order: usize, threads: usize) -> Option<(&[T], &mut [T])> {
        let par = if threads > 1 && order >= PARALLEL_ORDER {
            Par::rayon(threads.min(MAX_EIGEN_THREADS))
        } else {
            Par::Seq
        };
        let (values, vectors) = (&mut self.values[..order], &mut self.vectors[..order * order]);
        T::eigen(a, values, vectors, par, MemStack::new(&mut self.memory))
            .then_some((values, vectors))
    }
}

/// Splits Hermitian matrices, up to a given order, by the sign of their eigenvalues.
pub struct Eigen<T> {
    whole: Decomposition<T>,
    tracker: Tracker<T>,
    dense: Dense,
}

/// Writes the upper triangle of `Σ |λ| qᴴq`, and destroys the rows.
fn assemble<T: Scalar>(
    dense: &Dense,
    values: impl Iterator<Item = f64>,
    rows: &mut [T],
    order: usize,
    out: &mut [T],
) {
    for (row, value) in rows.chunks_exact_mut(order).zip(values) {
        crate::vector::scale(cast_slice_mut(row), value.abs().sqrt());
    }
    let rows = View::new(rows, rows.len() / order, order);
    dense.upper_product(out, rows.adjoint(), rows);
}

impl<T: Scalar> Eigen<T> {
    /// Room for matrices up to `order`.
    pub fn new(order: usize) -> Self {
        Self {
            whole: Decomposition::new(order),
            tracker: Tracker::new(order),
            dense: Dense::new(0),
        }
    }

    /// Replaces the upper triangle of `a` by that of its positive part, and returns true; or, if
    /// that has the higher rank, by minus its negative part, and returns false. None if it fails.
    ///
    /// While `subspace` holds the low-rank side of an earlier matrix, the part is an approximation
    /// from that subspace, improved.
    pub fn smaller_side(
        &mut self,
        a: &mut [T],
        order: usize,
        subspace: &mut Subspace<T>,
        threads: usize,
    ) -> Option<bool> {
        self.dense.set_threads(threads);
        if let Some((values, rows)) = self.tracker.follow(a, order, subspace, &self.dense) {
            assemble(&self.dense, values.iter().copied(), rows, order, a);
            return Some(subspace.positive);
        }
        let (values, vectors) = self.whole.of(a, order, threads)?;
        let negatives = values.partition_point(|value| value.part(0) <= 0.0);
        let positive = 2 * negatives >= order;
        let side = if positive { negatives..order } else { 0..negatives };
        subspace.restart(vectors, order, side.len(), positive);
        let rows = &mut vectors[side.start * order..side.end * order];
        assemble(&self.dense, values[side].iter().map(|value| value.part(0)), rows, order, a);
        Some(positive)
    }
}
