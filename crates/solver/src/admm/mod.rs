//! ADMM: Douglas–Rachford splitting on the homogeneous self-dual embedding (O'Donoghue 2021).

mod anderson;
mod embedding;
mod judged;
mod metric;
mod monitored;
mod run;
pub(crate) mod system;

use self::anderson::Anderson;
use self::embedding::Embedding;
pub use self::embedding::Iterate;
pub use self::judged::{Judge, JudgedAdmm};
use self::metric::Metric;
pub(crate) use self::metric::Ties;
pub use self::metric::Weights;
pub(crate) use self::monitored::Beginning;
use self::system::LinearSystem;
use crate::Cone;
use crate::cones::Cones;
use crate::operator::Point;

/// A linear system, and all the memory that iterating with it takes.
pub(crate) struct Admm<S> {
    cones: Cones,
    metric: Metric,
    /// Whether the factorisation is of the current matrices, and the scale that it was made with.
    factored: bool,
    factored_scale: Vec<f64>,
    embedding: Embedding,
    /// It acts on the rows and τ. The variables have so little weight that they follow from those.
    anderson: Anderson,
    /// The rows at the last adaptation.
    anchor: Vec<f64>,
    /// The last primal residual over the dual one.
    residual_ratio: f64,
    /// The unscaled, homogeneous point: where a run begins, and where it was last checked.
    candidate: Point,
    /// The work of the current run.
    iterations: usize,
    factorisations: usize,
    pub system: S,
}

impl<S: LinearSystem> Admm<S> {
    pub fn new(system: S, variables: usize, cones: &[Cone], acceleration_memory: usize) -> Self {
        let (n, m) = (variables, cones.iter().map(Cone::rows).sum());
        let cones = Cones::new(cones.to_vec());
        Self {
            metric: Metric::new(n, m, &cones, &system),
            factored: false,
            factored_scale: vec![0.0; n + m],
            embedding: Embedding::new(n, m),
            anderson: Anderson::new(m + 1, acceleration_memory),
            anchor: vec![0.0; m + 1],
            residual_ratio: 1.0,
            candidate: Point::zeros(n, m),
            iterations: 0,
            factorisations: 0,
            cones,
            system,
        }
    }

    /// Where the last run ended.
    pub fn last_iterate(&self) -> &Point {
        &self.candidate
    }

    /// Notes that the system's values have changed.
    pub fn forget_factorisation(&mut self) {
        self.factored = false;
    }
}
