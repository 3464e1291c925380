//! Between a cone's packed vector and a whole row-major Hermitian matrix.
//!
//! Packed column `j` is taken as row `j` of the upper triangle. That is the conjugate of the
//! matrix, which has the same eigenvalues and inner products.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};
use conecast_linalg::Scalar;

/// The packed range of each row of the upper triangle. Its diagonal entry is first.
pub fn rows<T: Scalar>(order: usize) -> impl Iterator<Item = (usize, Range<usize>)> {
    conecast_linalg::spans((0..order).rev().map(|later| 1 + later * T::PARTS)).enumerate()
}

/// Writes the upper triangle.
pub fn unpack_upper<T: Scalar>(packed: &[f64], order: usize, out: &mut [T]) {
    for (row, span) in rows::<T>(order) {
        let out = &mut out[row * order + row..(row + 1) * order];
        out[0] = T::from(packed[span.start]);
        let reals: &mut [f64] = cast_slice_mut(&mut out[1..]);
        let entries = reals.iter_mut().zip(&packed[span.start + 1..span.end]);
        entries.for_each(|(out, packed)| *out = FRAC_1_SQRT_2 * packed);
    }
}

/// Writes the whole matrix.
pub fn unpack<T: Scalar>(packed: &[f64], order: usize, out: &mut [T]) {
    unpack_upper(packed, order, out);
    conecast_linalg::mirror(out, order);
}

/// Adds `factor` times the Hermitian part of a matrix.
pub fn add_hermitian_part<T: Scalar>(matrix: &[T], order: usize, factor: f64, packed: &mut [f64]) {
    for (row, span) in rows::<T>(order) {
        let diagonal = row * (order + 1);
        packed[span.start] += factor * matrix[diagonal].part(0);
        let packed: &mut [T] = cast_slice_mut(&mut packed[span.start + 1..span.end]);
        let across = &matrix[diagonal + 1..(row + 1) * order];
        for ((packed, across), col) in packed.iter_mut().zip(across).zip(row + 1..) {
            *packed += (*across + matrix[col * order + row].conjugate()) * (factor * FRAC_1_SQRT_2);
        }
    }
}

/// Adds `factor` times a Hermitian matrix, from its upper triangle.
pub fn add_upper<T: Scalar>(matrix: &[T], order: usize, factor: f64, packed: &mut [f64]) {
    for (row, span) in rows::<T>(order) {
        let matrix = &matrix[row * order + row..(row + 1) * order];
        packed[span.start] += factor * matrix[0].part(0);
        let reals: &[f64] = cast_slice(&matrix[1..]);
        let entries = packed[span.start + 1..span.end].iter_mut().zip(reals);
        entries.for_each(|(packed, entry)| *packed += factor / FRAC_1_SQRT_2 * entry);
    }
}

/// The matrix `value × e_row e_colᵀ` plus its adjoint.
#[derive(Clone, Copy)]
pub struct Entry<T> {
    pub row: u32,
    pub col: u32,
    pub value: T,
}

/// Finds where packed entries stand in the matrix.
pub struct Positions {
    starts: Vec<u32>,
}

impl Positions {
    pub fn new<T: Scalar>(order: usize) -> Self {
        Self { starts: rows::<T>(order).map(|(_, span)| span.start as u32).collect() }
    }

    #[inline]
    pub fn entry<T: Scalar>(&self, index: u32, packed: f64) -> Entry<T> {
        let row = self.starts.partition_point(|start| *start <= index) - 1;
        match (index - self.starts[row]).checked_sub(1) {
            None => Entry { row: row as u32, col: row as u32, value: T::from(0.5 * packed) },
            Some(offset) => Entry {
                row: row as u32,
                col: row as u32 + 1 + offset / T::PARTS as u32,
                value: T::unit(offset as usize % T::PARTS) * (FRAC_1_SQRT_2 * packed),
            },
        }
    }
}

/// `out += factor × row`. Call it inside `simd`.
#[inline(always)]
pub fn add_row<T: Scalar>(out: &mut [T], factor: T, row: &[T]) {
    out.iter_mut().zip(row).for_each(|(out, entry)| *out += factor * *entry);
}
