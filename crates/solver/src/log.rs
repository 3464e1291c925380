//! A running account of a solve, for a person or a program to follow.

use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use crate::{Cone, Method, Status};

/// A step of a solve. Its [`Display`](fmt::Display) form is one line of a log.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Event<'a> {
    /// A solve begins.
    #[non_exhaustive]
    Sizes {
        /// Columns of `A`.
        variables: usize,
        /// Rows of `A`.
        rows: usize,
        /// Stored values of `P` and `A`.
        nonzeros: usize,
        /// The cones.
        cones: &'a [Cone],
    },
    /// A method begins, or takes over.
    #[non_exhaustive]
    Method {
        /// Which one.
        method: Method,
        /// Why.
        reason: &'static str,
    },
    /// The stopping test has measured a point.
    Check(Check),
    /// The solve is over.
    #[non_exhaustive]
    Finished {
        /// How it ended.
        status: Status,
        /// Iterations of all methods together.
        iterations: usize,
    },
    /// A remark from a solver that is built on this one.
    Note(fmt::Arguments<'a>),
}

impl Event<'_> {
    /// The end of a solve.
    #[doc(hidden)]
    pub fn finished(status: Status, iterations: usize) -> Self {
        Self::Finished { status, iterations }
    }
}

/// A point's objective and relative errors. They are NaN on the way to a certificate.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Check {
    /// The method that is running.
    pub method: Method,
    /// Iterations so far, of all methods together.
    pub iteration: usize,
    /// `xᵀPx/2 + cᵀx`.
    pub objective: f64,
    /// As [`crate::Solution::primal_residual`], or in norms while the gap is wide.
    pub primal_residual: f64,
    /// As [`crate::Solution::dual_residual`], likewise.
    pub dual_residual: f64,
    /// As [`crate::Solution::gap`].
    pub gap: f64,
}

/// A callback that is told of each [`Event`], on the thread that solves.
#[derive(Clone)]
pub struct Log(Arc<AssertUnwindSafe<Box<Callback>>>);

type Callback = dyn Fn(&Event) + Send + Sync;

impl Log {
    /// A log that calls `callback`.
    pub fn new(callback: impl Fn(&Event) + Send + Sync + 'static) -> Self {
        Self(Arc::new(AssertUnwindSafe(Box::new(callback))))
    }

    /// A log that writes each event as a line on standard error.
    pub fn to_standard_error() -> Self {
        use std::io::Write;
        Self::new(|event| _ = writeln!(std::io::stderr(), "{event}"))
    }

    /// Passes an event to the callback.
    pub fn report(&self, event: &Event) {
        (self.0.0)(event);
    }
}

impl fmt::Debug for Log {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Log")
    }
}

/// Writes each kind of cone, with its rows.
fn write_cones(f: &mut fmt::Formatter<'_>, cones: &[Cone]) -> fmt::Result {
    let mut kinds: Vec<(&str, usize)> = Vec::new();
    for cone in cones {
        match kinds.iter_mut().find(|known| known.0 == cone.kind()) {
            Some(known) => known.1 += cone.rows(),
            None => kinds.push((cone.kind(), cone.rows())),
        }
    }
    kinds.iter().try_for_each(|(kind, rows)| write!(f, "; {rows} {kind}"))
}

impl fmt::Display for Event<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sizes { variables, rows, nonzeros, cones } => {
                write!(f, "{variables} variables, {nonzeros} stored values, {rows} rows")?;
                write_cones(f, cones)
            }
            Self::Method { method, reason } => write!(f, "method {method}: {reason}"),
            Self::Check(Check {
                iteration,
                objective,
                primal_residual,
                dual_residual,
                gap,
                ..
            }) => {
                write!(f, "{iteration:>6}  objective {objective:>15.8e}  ")?;
                write!(
                    f,
                    "primal {primal_residual:>7.1e}  dual {dual_residual:>7.1e}  gap {gap:>7.1e}"
                )
            }
            Self::Finished { status, iterations } => {
                match status {
                    Status::Solved => f.write_str("solved"),
                    Status::Infeasible => f.write_str("infeasible"),
                    Status::Unbounded => f.write_str("unbounded"),
                    Status::Undecided(limit) => write!(f, "undecided ({limit})"),
                }?;
                write!(f, " after {iterations} iterations")
            }
            Self::Note(note) => note.fmt(f),
        }
    }
}
