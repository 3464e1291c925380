//! The positive or negative part of a Hermitian matrix.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};

use crate::scalar::MAX_EIGEN_THREADS;
use crate::{Dense, Scalar, View};

/// The order from which a second thread helps an eigendecomposition.
const PARALLEL_ORDER: usize = 256;

/// Memory for eigendecompositions up to a given order.
pub struct Eigen<T> {
    values: Vec<T>,
    /// The eigenvectors' conjugates, as rows in rising order of eigenvalue.
    vectors: Vec<T>,
    memory: MemBuffer,
    dense: Dense,
}

impl<T: Scalar> Eigen<T> {
    /// Room for matrices up to `order`.
    pub fn new(order: usize) -> Self {
        Self {
            values: bytemuck::zeroed_vec(order),
            vectors: bytemuck::zeroed_vec(order * order),
            memory: MemBuffer::new(T::eigen_scratch(order)),
            dense: Dense::new(0),
        }
    }

    /// Replaces the upper triangle of `a` by that of its positive part, and returns true; or, if
    /// that has the higher rank, by minus its negative part, and returns false. None if it fails.
    pub fn smaller_side(&mut self, a: &mut [T], order: usize, threads: usize) -> Option<bool> {
        let par = if threads > 1 && order >= PARALLEL_ORDER {
            Par::rayon(threads.min(MAX_EIGEN_THREADS))
        } else {
            Par::Seq
        };
        let (values, vectors) = (&mut self.values[..order], &mut self.vectors[..order * order]);
        T::eigen(a, values, vectors, par, MemStack::new(&mut self.memory)).then_some(())?;
        let negatives = values.partition_point(|value| value.part(0) <= 0.0);
        let positive = 2 * negatives >= order;
        let side = if positive { negatives..order } else { 0..negatives };
        let rows = &mut vectors[side.start * order..side.end * order];
        for (row, value) in rows.chunks_exact_mut(order).zip(&values[side.clone()]) {
            crate::vector::scale(bytemuck::cast_slice_mut(row), value.part(0).abs().sqrt());
        }
        let rows = View::new(rows, side.len(), order);
        self.dense.set_threads(threads);
        self.dense.upper_product(a, rows.adjoint(), rows);
        Some(positive)
    }
}
