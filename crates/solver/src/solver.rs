//! Set-up, updates and the main loop.

use std::time::Instant;

use conecast_linalg::vector::scale;
use sprs::CsMat;

use crate::anderson::Anderson;
use crate::cones::Cones;
use crate::convexity::Convexity;
use crate::embedding::{Embedding, Iterate};
use crate::error::{Error, check_array};
use crate::metric::{Metric, Weights};
use crate::residuals::{Residuals, Yardstick};
use crate::system::LinearSystem;
use crate::system::sparse::Sparse;
use crate::system::structured::{BlockProgram, Structured};
use crate::{Cone, Limit, Program, Settings, Solution, Status};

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
    /// The scale of the current factorisation; NaN if the matrices changed since.
    factored: Vec<f64>,
    embedding: Embedding,
    /// It acts on the rows and τ. The variables have so little weight that they follow from those.
    anderson: Anderson,
    candidate: Solution,
    solution: Solution,
}

impl Solver {
    /// Checks the program, and orders and analyses its sparse linear system.
    pub fn new(program: Program, settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        program.validate()?;
        let Program { p, a, b, c, cones } = program;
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
            factored: vec![f64::NAN; n + m + 1],
            embedding: Embedding::new(n, m),
            anderson: Anderson::new(m + 1, settings.acceleration_memory),
            convexity: None,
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
        self.factored[0] = f64::NAN;
        replace("P", self.system.values_mut().0, values)
    }

    /// Replaces the stored values of `A`, in CSC order. The pattern stays.
    pub fn update_a(&mut self, values: &[f64]) -> Result<(), Error> {
        self.factored[0] = f64::NAN;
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
            self.factored[0] = f64::NAN;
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
            self.metric.equilibrate(&mut *self.system, &self.b, &self.c, self.embedding.scratch());
        }
        self.run(start, began, None)
    }

    /// Solves with the caller's weights until `judge` is satisfied. The point is left homogeneous
    /// unless τ is positive.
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

    fn run(
        &mut self,
        start: Start,
        began: Instant,
        mut judge: Option<&mut dyn Judge>,
    ) -> Result<&Solution, Error> {
        self.begin(start)?;
        let stride = if judge.is_some() { 2 } else { 5 };
        let (mut next_look, mut next_adaptation) = (0, 20);
        if let Some(judge) = &judge {
            next_look = judge.patience(0);
        }
        let mut last_certificate = None;
        let status = loop {
            let limit = self.iterate(stride, began);
            let done = self.solution.iterations;
            let adapting = self.settings.adaptive && done >= next_adaptation;
            let mut imbalance = 1.0;
            if done >= next_look || limit.is_some() {
                let verdict = match &mut judge {
                    Some(judge) => {
                        next_look = done + judge.patience(done);
                        judge.verdict(&Iterate::new(&self.embedding, &self.metric))
                    }
                    None => {
                        next_look = done + 10;
                        let residuals = self.measure();
                        imbalance = (residuals.primal / residuals.dual).sqrt();
                        imbalance =
                            if imbalance.is_nan() { 1.0 } else { imbalance.clamp(0.1, 10.0) };
                        self.decide(&residuals, &mut last_certificate)
                    }
                };
                if let Some(status) = verdict.or(limit.map(Status::Undecided)) {
                    break status;
                }
            }
            if adapting {
                next_adaptation = done + (done / 2).max(2 * self.system.factor_cost() as usize);
                if self.adapt(imbalance)? {
                    continue;
                }
            }
            self.anderson.advance(&mut self.embedding.point[self.c.len()..]);
        };
        if judge.is_some() {
            let tau = self.capture();
            self.keep(if tau > 0.0 { tau } else { 1.0 });
        }
        self.solution.status = status;
        Ok(&self.solution)
    }

    /// Checks the settings and the start, and readies the iteration.
    fn begin(&mut self, start: Start) -> Result<(), Error> {
        self.settings.validate()?;
        self.cones.reset(self.settings.threads);
        if self.anderson.memory() != self.settings.acceleration_memory {
            self.anderson = Anderson::new(self.b.len() + 1, self.settings.acceleration_memory);
        }
        match start {
            Start::Point { x, y, s } => {
                check_array("start x", x, self.c.len())?;
                check_array("start y", y, self.b.len())?;
                check_array("start s", s, self.b.len())?;
                self.embedding.start_at(&self.metric, [x, y, s], 1.0, 0.0);
            }
            Start::Last if self.resumes(start) => {
                let Solution { x, y, s, .. } = &self.solution;
                self.embedding.start_at(&self.metric, [x, y, s], 1.0, 0.0);
            }
            _ => self.embedding.start_cold(&self.metric),
        }
        let solution = &mut self.solution;
        (solution.status, solution.objective) = (Status::Undecided(Limit::Iterations), f64::NAN);
        (solution.iterations, solution.factorisations) = (0, 0);
        [solution.primal_residual, solution.dual_residual, solution.gap] = [f64::NAN; 3];
        self.refresh()
    }

    /// Brings the factorisation and the fixed solve up to date with the data and the metric.
    fn refresh(&mut self) -> Result<(), Error> {
        if self.factored[0].is_nan() || self.factored[1..] != self.metric.scale {
            self.factored[0] = f64::NAN;
            self.system.factor(&self.metric.scale, self.settings.threads)?;
            self.factored[1..].copy_from_slice(&self.metric.scale);
            self.factored[0] = 0.0;
            self.solution.factorisations += 1;
        }
        self.anderson.restart(&self.embedding.point[self.c.len()..]);
        self.embedding.prepare(&mut *self.system, &self.metric, &self.b, &self.c)
    }

    /// Takes up to `count` steps, and says which limit was reached, if any.
    fn iterate(&mut self, count: usize, began: Instant) -> Option<Limit> {
        for step in 1..=count {
            self.solution.iterations += 1;
            let spent = self.solution.iterations >= self.settings.max_iterations;
            let limit = self.settings.interruption(began).or(spent.then_some(Limit::Iterations));
            let (relaxation, observed) =
                (self.settings.relaxation, step == count || limit.is_some());
            self.embedding.step(
                &mut *self.system,
                &self.metric,
                &mut self.cones,
                relaxation,
                observed,
            );
            if limit.is_some() {
                return limit;
            }
        }
        None
    }

    /// Copies the unscaled, homogeneous point into `candidate`, and returns its τ.
    fn capture(&mut self) -> f64 {
        let iterate = Iterate::new(&self.embedding, &self.metric);
        iterate.x(0, 1.0, &mut self.candidate.x);
        iterate.y(0, 1.0, &mut self.candidate.y);
        iterate.s(1.0, &mut self.candidate.s);
        iterate.tau()
    }

    /// Makes the candidate, divided by `divisor`, the solution.
    fn keep(&mut self, divisor: f64) {
        let (kept, new) = (&mut self.solution, &mut self.candidate);
        for (kept, new) in
            [(&mut kept.x, &mut new.x), (&mut kept.y, &mut new.y), (&mut kept.s, &mut new.s)]
        {
            std::mem::swap(kept, new);
            scale(kept, 1.0 / divisor);
        }
    }

    fn measure(&mut self) -> Residuals {
        let tau = self.capture();
        let products = &mut self.embedding.products;
        self.system.multiply(&self.candidate.x, &self.candidate.y, products);
        let data = Yardstick { b: &self.b, c: &self.c };
        Residuals::measure(&self.candidate, tau, products, &data)
    }

    /// Keeps the candidate if it is the best so far, and returns the status that it proves.
    /// A certificate counts once it has passed twice running.
    fn decide(&mut self, residuals: &Residuals, last: &mut Option<Status>) -> Option<Status> {
        let data = Yardstick { b: &self.b, c: &self.c };
        let certificate = data.certificate(residuals, &self.embedding.products, &self.metric);
        let previous = std::mem::replace(last, certificate.map(|found| found.0));
        if let Some((status, divisor)) = certificate.filter(|_| previous == *last) {
            self.keep(divisor);
            self.solution.mark_certificate(status);
            return Some(status);
        }
        if !(residuals.worst() >= self.solution.worst_residual()) {
            let tau = Iterate::new(&self.embedding, &self.metric).tau();
            self.keep(if tau > 0.0 { tau } else { f64::NAN });
            let kept = &mut self.solution;
            (kept.primal_residual, kept.dual_residual) = (residuals.primal, residuals.dual);
            (kept.gap, kept.objective) = (residuals.gap, residuals.objective);
        }
        (residuals.worst() <= self.settings.tolerance).then_some(Status::Solved)
    }

    /// Adapts the metric, and carries the point over to it.
    fn adapt(&mut self, imbalance: f64) -> Result<bool, Error> {
        let (tau, kappa) = (self.capture(), Iterate::new(&self.embedding, &self.metric).kappa());
        if !self.metric.adapt(&self.embedding.y, &self.embedding.s, imbalance) {
            return Ok(false);
        }
        let Solution { x, y, s, .. } = &self.candidate;
        self.embedding.start_at(&self.metric, [x, y, s], tau, kappa);
        self.refresh().map(|()| true)
    }
}

fn replace(field: &'static str, stored: &mut [f64], values: &[f64]) -> Result<(), Error> {
    check_array(field, values, stored.len())?;
    stored.copy_from_slice(values);
    Ok(())
}
