//! The numerical kernels behind conecast. This crate is internal: it makes no
//! promise of stability, and `conecast` re-exports none of it.
//!
//! Every use of `faer` is here, behind non-generic functions, so that it is
//! compiled once. Matrices are row-major slices.

mod dense;
mod eigen;
mod memory;
mod quasi_definite;
mod scalar;
mod small;
mod sparse;
mod subspace;
pub mod vector;

pub use dense::{Dense, View, mirror};
pub use eigen::Eigen;
pub use memory::fits_in_memory;
pub use num_complex::Complex64;
pub use quasi_definite::QuasiDefinite;
pub use scalar::Scalar;
pub use sparse::{SparseError, SparseLdl};
pub use subspace::Subspace;

/// Ranges of the given lengths, end to end from zero.
pub fn spans(
    lengths: impl IntoIterator<Item = usize>,
) -> impl Iterator<Item = std::ops::Range<usize>> {
    lengths.into_iter().scan(0, |next, len| Some(std::mem::replace(next, *next + len)..*next))
}
