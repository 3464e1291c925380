//! A solver for cone programs: ADMM and an interior-point method on the homogeneous self-dual embedding.
//!
//! It minimises `xᵀPx/2 + cᵀx` subject to `Ax + s = b` with `s` in a product of
//! [`Cone`]s, and returns a solution or a certificate that there is none.
//!
//! ```
//! use conecast_solver::{Cone, Program, Settings, Solver, Status};
//! use sprs::CsMat;
//!
//! // Minimise x subject to ‖(3, 4)‖ ≤ x.
//! let a = CsMat::new_csc((3, 1), vec![0, 1], vec![0], vec![-1.0]);
//! let program = Program::new(a, vec![0.0, 3.0, 4.0], vec![1.0], vec![Cone::SecondOrder(3)]);
//! let mut solver = Solver::new(program, Settings::default())?;
//! let solution = solver.solve()?;
//! assert_eq!(solution.status, Status::Solved);
//! assert!((solution.objective - 5.0).abs() < 1e-2);
//! # Ok::<(), conecast_solver::Error>(())
//! ```

mod admm;
mod audit;
mod cones;
mod convexity;
mod error;
mod interior;
mod log;
mod natural;
mod operator;
mod program;
mod proof;
mod settings;
mod solution;
mod solver;

pub use cones::Cone;
pub use error::Error;
pub use log::{Check, Event, Log};
pub use program::Program;
pub use settings::{Method, Settings};
pub use solution::{Limit, Solution, Status};
pub use solver::{Solver, Start};

/// What conecast's other crates need of this one. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::admm::system::structured::{Block, BlockProgram, Run};
    pub use crate::admm::{Iterate, Judge, JudgedAdmm, Weights};
    pub use crate::solver::{BlockSolver, Changed, Data};
}
