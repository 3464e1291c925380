//! Faults in an instance or a template.

/// Why an instance was not solved. Infeasibility is an answer, not an error.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An array is malformed.
    #[error("{field}: {problem}")]
    Invalid {
        /// The array at fault.
        field: &'static str,
        /// What is wrong with it, and what it should be.
        problem: String,
    },
    /// A template does not fit the instance.
    #[error("{0}")]
    Mismatch(String),
    /// A template could not be made, read or stuffed.
    #[error(transparent)]
    Compiler(#[from] conecast_compiler::Error),
    /// The solver refused its settings, or its arithmetic broke down.
    #[error(transparent)]
    Solver(#[from] conecast_solver::Error),
}

pub(crate) fn invalid<T>(field: &'static str, problem: impl Into<String>) -> Result<T, Error> {
    Err(Error::Invalid { field, problem: problem.into() })
}

pub(crate) fn check_len(
    field: &'static str,
    found: usize,
    needed: usize,
    each: &str,
) -> Result<(), Error> {
    if found == needed {
        return Ok(());
    }
    invalid(field, format!("has {found} entries, but needs {needed}: one for each {each}"))
}
