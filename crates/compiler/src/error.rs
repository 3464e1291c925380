//! What can go wrong between a model and its answer.

use std::path::PathBuf;

/// A fault in a model, its data or its template.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model cannot be compiled.
    #[error("`{expression}` {problem}")]
    Model {
        /// The expression or name at fault.
        expression: String,
        /// What is wrong with it.
        problem: String,
    },
    /// A name is unknown, or its data are malformed.
    #[error("{name}: {problem}")]
    Data {
        /// The parameter, variable or constraint.
        name: String,
        /// What is wrong, and what it should be.
        problem: String,
    },
    /// The bytes are not a sound template.
    #[error("{0}")]
    Template(String),
    /// A template file could not be read or written.
    #[error("{}: {problem}", path.display())]
    File {
        /// The file.
        path: PathBuf,
        /// What went wrong.
        problem: String,
    },
    /// The explicit matrix would be too large to hold.
    #[error(
        "the explicit matrix would have {0} entries, which is over the limit of 2^28 or the memory; use the structured path"
    )]
    TooLarge(usize),
    /// The solver refused the program.
    #[error(transparent)]
    Solver(#[from] conecast_solver::Error),
}

impl Error {
    pub(crate) fn model(expression: impl ToString, problem: impl Into<String>) -> Self {
        Self::Model { expression: expression.to_string(), problem: problem.into() }
    }

    pub(crate) fn data(name: &str, problem: impl Into<String>) -> Self {
        Self::Data { name: name.to_owned(), problem: problem.into() }
    }
}
