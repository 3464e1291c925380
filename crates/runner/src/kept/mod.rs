//! Solvers that are kept between calls. A refused call leaves each as it was.

mod beamforming;
mod program;
mod stream;

pub use self::beamforming::{BeamformingResult, BeamformingSolver};
pub use self::program::ProgramSolver;
pub use self::stream::{StreamAnswer, StreamSolver};
