//! A solver's set-up and updates.

mod confirm;
mod run;

use std::time::Instant;

use sprs::CsMat;

use crate::anderson::Anderson;
use crate::cones::Cones;
use crate::convexity::Convexity;
use crate::embedding::{Embedding, Iterate};
use crate::error::{Error, check_array};
use crate::metric::{Metric, Weights};
use crate::system::LinearSystem;
use crate::system::sparse::Sparse;
use crate::system::structured::{BlockProgram, Structured};
use crate::{Cone, Program, Settings, Solution, Status};

/// Where a solve begins.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Start<'a> {
    /// From zero. The result does not depend on earlier solves.
    Cold,
    /// From the last solution and with its weights, so a change of `b` or `c` refactors nothing.
    /// Cold if the last solve left no point.
    Last,
    /// From a guess.
    Point {
        /// The primal variables.
        x: &'a [f64],
        /// The dual variables.
        y: &'a [f64],
        /// The slacks.
        s: &'a [f64],
    },
}

/// Replaces the test of residuals with a caller's own proof.
pub trait Judge {
    /// Iterations before the next look, after `done` of them.
    fn patience(&self, done: usize) -> usize;
    /// A status ends the solve.
    fn verdict(&mut self, iterate: &Iterate) -> Option<Status>;
}

/// The solver's own data, to stuff in place.
pub struct Data<'a> {
    /// The values of `P`.
    pub p: &'a mut [f64],
    /// The values of `A`.
    pub a: &'a mut [f64],
    /// The right-hand side.
    pub b: &'a mut [f64],
    /// The linear objective.
    pub c: &'a mut [f64],
}

/// Which data an update wrote.
#[derive(Clone, Copy, Default)]
pub struct Changed {
    /// `P` or `A`.
    pub matrices: bool,
}

/// A program with its factorisation and all the memory that solving it takes.
pub struct Solver {
    settings: Settings,
    system: Box<dyn LinearSystem>,
    b: Vec<f64>,
    c: Vec<f64>,
    cones: Cones,
    /// The test of a general `P`, and its pattern.
    convexity: Option<(Convexity, CsMat<f64>)>,
    metric: Metric,
    /// Whether the factorisation is of the current matrices, and the scale that it was made with.
    factored: bool,
    factored_scale: Vec<f64>,
    embedding: Embedding,
    /// It acts on the rows and τ. The variables have so little weight that they follow from those.
    anderson: Anderson,
    /// The rows at the last adaptation, and the last primal residual over the dual one.
    anchor: Vec<f64>,
    residual_ratio: f64,
    candidate: Solution,
    solution: Solution,
}

impl Solver {
    /// Checks the program, and orders and analyses its sparse linear system.
    pub fn new(program: Program, settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        program.validate()?;
        let Program { p, a, b, c, cones } = program;
        // The least that the vectors and the factorisation take, as measured.
        if !conecast_linalg::fits_in_memory(300 * (b.len() + c.len()) + 60 * a.nnz()) {
            return Err(Error::TooLarge);
        }
        let mut convexity = p.clone().map(|p| (Convexity::new(p.cols()), p));
        if let Some((convexity, p)) = &mut convexity {
            convexity.check(p, p.data())?;
        }
        Ok(Self {
            convexity,
            ..Self::with_system(Box::new(Sparse::new(p, a)?), b, c, cones, settings)
        })
    }

    /// A solver on the structured back end, with all data zero.
    #[doc(hidden)]
    pub fn structured(program: BlockProgram, settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        let (b, c) = (vec![0.0; program.rows()], vec![0.0; program.variables]);
        let cones = program.cones.clone();
        Ok(Self::with_system(Box::new(Structured::new(program)?), b, c, cones, settings))
    }

    fn with_system(
        system: Box<dyn LinearSystem>,
        b: Vec<f64>,
        c: Vec<f64>,
        cones: Vec<Cone>,
        settings: Settings,
    ) -> Self {
        let (n, m, cones) = (c.len(), b.len(), Cones::new(cones));
        Self {
            metric: Metric::new(n, m, &cones, &*system),
            factored: false,
            factored_scale: vec![0.0; n + m],
            embedding: Embedding::new(n, m),
            anderson: Anderson::new(m + 1, settings.acceleration_memory),
            convexity: None,
            anchor: vec![0.0; m + 1],
            residual_ratio: 1.0,
            candidate: Solution::blank(n, m),
            solution: Solution::blank(n, m),
            settings,
            system,
            b,
            c,
            cones,
        }
    }

    /// The settings, which may change between solves.
    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.settings
    }

    /// Replaces the stored values of `P`, in CSC order. The pattern stays.
    pub fn update_p(&mut self, values: &[f64]) -> Result<(), Error> {
        if let Some((convexity, p)) = &mut self.convexity {
            check_array("P", values, p.nnz())?;
            convexity.check(p, values)?;
        }
        self.factored = false;
        replace("P", self.system.values_mut().0, values)
    }

    /// Replaces the stored values of `A`, in CSC order. The pattern stays.
    pub fn update_a(&mut self, values: &[f64]) -> Result<(), Error> {
        self.factored = false;
        replace("A", self.system.values_mut().1, values)
    }

    /// Replaces `b`.
    pub fn update_b(&mut self, values: &[f64]) -> Result<(), Error> {
        replace("b", &mut self.b, values)
    }

    /// Replaces `c`.
    pub fn update_c(&mut self, values: &[f64]) -> Result<(), Error> {
        replace("c", &mut self.c, values)
    }

    /// Lets `write` change the data in place, unchecked.
    #[doc(hidden)]
    pub fn update_with(&mut self, write: impl FnOnce(Data) -> Changed) {
        let (p, a) = self.system.values_mut();
        if write(Data { p, a, b: &mut self.b, c: &mut self.c }).matrices {
            self.factored = false;
        }
    }

    /// Writes the slacks `b − Ax`.
    #[doc(hidden)]
    pub fn slacks(&mut self, x: &[f64], s: &mut [f64]) {
        self.system.multiply(x, &self.b, &mut self.embedding.products);
        conecast_linalg::vector::zip2(s, &self.b, &self.embedding.products.ax, |_, b, ax| b - ax);
    }

    /// The result of the last solve.
    pub fn solution(&self) -> &Solution {
        &self.solution
    }

    /// Solves from a cold start.
    pub fn solve(&mut self) -> Result<&Solution, Error> {
        self.solve_from(Start::Cold)
    }

    /// Solves from `start`.
    pub fn solve_from(&mut self, start: Start) -> Result<&Solution, Error> {
        let began = Instant::now();
        if !self.resumes(start) {
            self.metric.equilibrate(
                &mut *self.system,
                &self.b,
                &self.c,
                &mut self.embedding.spare().1[0],
            );
        }
        self.run(start, began, None)
    }

    /// Solves with the caller's weights until `judge` is satisfied. The judge keeps the point: the
    /// solution has only the status and the counts.
    #[doc(hidden)]
    pub fn solve_judged(
        &mut self,
        start: Start,
        weights: Weights,
        began: Instant,
        judge: &mut dyn Judge,
    ) -> Result<&Solution, Error> {
        self.metric.set(weights);
        self.run(start, began, Some(judge))
    }

    fn resumes(&self, start: Start) -> bool {
        matches!(start, Start::Last) && self.solution.objective.is_finite()
    }
}

fn replace(field: &'static str, stored: &mut [f64], values: &[f64]) -> Result<(), Error> {
    check_array(field, values, stored.len())?;
    stored.copy_from_slice(values);
    Ok(())
}
