//! Faults in the input or the arithmetic. Infeasibility is a [`crate::Status`], not an error.

use conecast_linalg::SparseError;

/// Why a program could not be set up or solved.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An array or a setting is malformed.
    #[error("{field}: {problem}")]
    Invalid {
        /// The array or setting at fault.
        field: &'static str,
        /// What is wrong with it, and what it should be.
        problem: String,
    },
    /// The factorisation of the linear system broke down.
    #[error(
        "the linear system could not be factored; check that P is positive semidefinite and that \
         the data do not overflow"
    )]
    Factorisation,
    /// The sparse factor does not fit.
    #[error("the sparse factorisation does not fit in memory; use a smaller program")]
    TooLarge,
}

impl From<SparseError> for Error {
    fn from(error: SparseError) -> Self {
        match error {
            SparseError::TooLarge => Self::TooLarge,
            SparseError::BadPivot => Self::Factorisation,
        }
    }
}

pub(crate) fn invalid<T>(field: &'static str, problem: impl Into<String>) -> Result<T, Error> {
    Err(Error::Invalid { field, problem: problem.into() })
}

/// Checks that an array has `len` entries, all finite.
pub(crate) fn check_array(field: &'static str, values: &[f64], len: usize) -> Result<(), Error> {
    if values.len() != len {
        return invalid(field, format!("has {} entries, but needs {len}", values.len()));
    }
    if conecast_linalg::vector::max_abs(values).is_finite() {
        return Ok(());
    }
    let at = values.iter().position(|value| !value.is_finite()).unwrap_or_default();
    invalid(field, format!("entry {at} is {}; every entry must be finite", values[at]))
}
