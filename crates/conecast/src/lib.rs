//! A matrix-stuffing cone-program compiler and ADMM solver, in which every answer has a proof.
//!
//! | Module | For |
//! |---|---|
//! | [`wireless`] | Beamforming: templates, solvers, batches and proofs |
//! | [`model`] | Your own family of problems, compiled to a template |
//! | [`solver`] | One cone program in standard form |
//! | [`formats`] | Files of named arrays and of cone programs |

pub use conecast_compiler as model;
pub use conecast_formats as formats;
pub use conecast_solver as solver;
pub use conecast_wireless as wireless;
pub use num_complex::Complex64;
pub use sprs;
