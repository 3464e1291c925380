//! Runs the methods in the order that should be fastest, until one of them proves a verdict.

use conecast_linalg::vector::{dot, largest, max_abs};

use super::prediction::Costs;
use crate::admm::system::LinearSystem;
use crate::admm::system::sparse::Sparse;
use crate::admm::{Admm, Beginning};
use crate::interior::{Interior, Opening, Plan};
use crate::natural::{Data, Outliers, SimpleBound};
use crate::operator::{Operator, Point, Products};
use crate::proof::{Candidate, Finding, Monitor, Problem};
use crate::{Cone, Error, Method};

/// Under `auto`, ADMM may spend this share of an interior-point solve's time on a warm start.
const WARM_SHARE: usize = 3;
/// ADMM needs at least this many iterations for each digit that it gains.
const ITERATIONS_PER_DIGIT: f64 = 30.0;
/// The interior-point method uses a start whose error is at most this.
const NEAR_START: f64 = 0.03;
const LEAST_WARM_PATIENCE: usize = 12;
/// Alone, ADMM drops a warm start after this many iterations, or twice those of its last cold solve.
const WARM_PATIENCE: usize = 1000;
/// Alone, ADMM asks after this many iterations whether wide cones or outliers have misled its units.
const PROBE: usize = 2500;
/// ADMM's budget when the caller has turned its adaptation off, if the predicted one is lower.
const UNADAPTED_BUDGET: usize = 5000;

/// What is known of a start.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Warmth {
    Cold,
    Guess,
    /// It is ADMM's last solution, in the same units.
    Resumed,
    /// ADMM has already had its turn. A start is its solution, and so lies in the cones.
    Spent,
}

pub(super) struct Methods {
    admm: Option<Box<Admm<Sparse>>>,
    interior: Option<Box<Interior>>,
    /// Whether each method holds the current matrices.
    admm_loaded: bool,
    interior_loaded: bool,
    /// The predicted costs with the semidefinite cones' plan alone, and with the factorisation too.
    least_costs: Option<Costs>,
    costs: Option<Costs>,
    plan: Option<Plan>,
    /// For each entry of `A` that the plan might divide by: its place, and whether it is zero.
    divisors: Vec<(usize, bool)>,
    simple_bounds: Vec<SimpleBound>,
    outliers: Outliers,
    cold_admm_iterations: usize,
    cold_interior_iterations: usize,
    /// The method of the last try, if another try could follow it.
    unfinished: Option<Method>,
    /// Scratch.
    pub products: Products,
}

/// A start's worst error, in norms and relative to the terms. The origin's is one.
pub(super) fn start_error(
    matrices: &mut dyn Operator,
    problem: Problem,
    start: &Point,
    products: &mut Products,
) -> f64 {
    matrices.multiply(&start.x, &start.y, products);
    let relative = |first: &[f64], second: &[f64], data: &[f64], sign: f64| {
        let sums = first.iter().zip(second).zip(data).map(|((a, b), d)| a + b + sign * d);
        largest(sums) / largest([max_abs(first), max_abs(second), max_abs(data), f64::MIN_POSITIVE])
    };
    let objective =
        [dot(&start.x, &products.px), dot(problem.c, &start.x), dot(problem.b, &start.y)];
    let gap = objective.iter().sum::<f64>() / (1.0 + largest(objective));
    largest([
        relative(&products.ax, &start.s, problem.b, -1.0),
        relative(&products.px, &products.aty, problem.c, 1.0),
        gap,
    ])
}

/// Whether a run's end is also the solve's.
fn is_final(monitor: &Monitor) -> bool {
    monitor.standing.verdict.is_some() || monitor.limit().is_some()
}

impl Methods {
    pub fn new(data: &Data) -> Self {
        Self {
            admm: None,
            interior: None,
            admm_loaded: false,
            interior_loaded: false,
            least_costs: None,
            costs: None,
            plan: None,
            divisors: Plan::divisors(data).into_iter().map(|entry| (entry, false)).collect(),
            simple_bounds: data.simple_bounds(),
            outliers: Outliers::none(data.c.len() + data.b.len()),
            cold_admm_iterations: 0,
            cold_interior_iterations: 0,
            unfinished: None,
            products: Products::new(data.c.len(), data.b.len()),
        }
    }

    /// Takes note of new data.
    pub fn load(&mut self, data: &Data, matrices_changed: bool) {
        self.admm_loaded &= !matrices_changed;
        self.interior_loaded &= !matrices_changed;
        for (entry, zero) in &mut self.divisors {
            if std::mem::replace(zero, data.matrices.a.values[*entry] == 0.0) != *zero {
                (self.interior, self.plan, self.least_costs, self.costs) = (None, None, None, None);
            }
        }
        self.outliers.clear();
        self.outliers.find_loose_bounds(&data.cones, &data.b);
        self.outliers.find_penalties(
            &self.simple_bounds,
            &data.matrices.a.values,
            &data.b,
            &data.c,
        );
    }

    /// The first try at the monitor's problem, which has the matrices of `data`.
    pub fn begin(
        &mut self,
        data: &Data,
        start: Option<&Point>,
        warmth: Warmth,
        monitor: &mut Monitor,
    ) -> Result<(), Error> {
        self.unfinished = None;
        let error = start.map_or(f64::INFINITY, |start| {
            start_error(&mut &data.matrices, monitor.problem, start, &mut self.products)
        });
        // A start that is no better than the origin only misleads.
        let start = start.filter(|_| error < 1.0);
        if let Some(point) = start.filter(|_| warmth == Warmth::Spent) {
            let candidate = Candidate { point, tau: 1.0, products: &self.products };
            if monitor.check(&mut &data.matrices, candidate, Method::Admm, true) == Finding::Settled
            {
                return Ok(());
            }
        }
        let near = start.filter(|_| error <= NEAR_START).map(|point| (point, error));
        let beginning = match start {
            Some(point) if warmth == Warmth::Resumed && self.admm.is_some() => {
                Beginning::Resumed(point)
            }
            Some(point) if error <= monitor.settings.tolerance => Beginning::Converged(point),
            Some(point) => Beginning::From(point),
            None => Beginning::Cold,
        };

        match monitor.settings.method {
            Method::Admm => {
                monitor.announce(Method::Admm, "it was asked for");
                if self.outliers.found || data.cones.contains(&Cone::Exponential) {
                    self.probe_with_admm(data, beginning, monitor);
                    return Ok(());
                }
                self.run_admm_to_the_end(data, beginning, monitor)
            }
            Method::Interior => self.run_interior_from(data, near, "it was asked for", monitor),
            Method::Auto if warmth == Warmth::Spent => {
                self.hand_over(data, near, "ADMM has had its turn", monitor)
            }
            Method::Auto => self.run_both(data, beginning, near, monitor),
        }
    }

    /// Where the last try ended, if it has not been asked for before and more tries could follow it.
    pub fn take_last_iterate(&mut self) -> Option<&Point> {
        match self.unfinished.take()? {
            Method::Admm => self.admm.as_ref().map(|admm| admm.last_iterate()),
            _ => self.interior.as_ref().map(|interior| interior.last_iterate()),
        }
    }

    /// Another try, after a change of units.
    pub fn again(&mut self, data: &Data, monitor: &mut Monitor) -> Result<(), Error> {
        let reason = "it starts again in the units that its last point suggests";
        if monitor.settings.method != Method::Admm {
            return self.run_interior(data, None, reason, monitor);
        }
        monitor.announce(Method::Admm, reason);
        self.probe_with_admm(data, Beginning::Cold, monitor);
        Ok(())
    }

    /// What is left to try when other units have not helped.
    pub fn last_resort(&mut self, data: &Data, monitor: &mut Monitor) -> Result<(), Error> {
        let method = monitor.settings.method;
        if method != Method::Admm {
            self.run_interior(
                data,
                Some(Opening::Wary),
                "it stalled, and starts again with more regularisation",
                monitor,
            )?;
        }
        if method != Method::Interior && !is_final(monitor) {
            monitor.announce(Method::Admm, "the other tries have stalled");
            // A failure here leaves the best point so far.
            let _ = self.run_admm(data, Beginning::Cold, usize::MAX, monitor);
        }
        Ok(())
    }

    /// Runs ADMM for long enough to solve a program whose units are right, or to show better ones.
    fn probe_with_admm(&mut self, data: &Data, beginning: Beginning, monitor: &mut Monitor) {
        // A failure here is one more reason to try other units.
        let _ = self.run_admm(data, beginning, PROBE, monitor);
        self.unfinished = Some(Method::Admm);
    }

    fn run_both(
        &mut self,
        data: &Data,
        beginning: Beginning,
        near: Option<(&Point, f64)>,
        monitor: &mut Monitor,
    ) -> Result<(), Error> {
        let settings = monitor.settings;
        let Some(costs) = self.predict(data, settings.tolerance) else {
            monitor.announce(Method::Admm, "the interior-point method does not fit in memory");
            return self.run_admm_to_the_end(data, beginning, monitor);
        };

        let budget = costs.admm_budget();
        let resumable = near.filter(|_| matches!(beginning, Beginning::Resumed(_)));
        let digits = resumable
            .map_or(f64::INFINITY, |(_, error)| (error / settings.tolerance).log10().max(1.0));
        let first_turn = if !settings.adaptive {
            Some((
                budget.max(UNADAPTED_BUDGET),
                "its adaptation was turned off, to save factorisations",
            ))
        } else if costs.favour_admm(settings.tolerance) {
            Some((budget, "it is predicted to be faster at this tolerance"))
        } else if ITERATIONS_PER_DIGIT * digits <= (budget / WARM_SHARE) as f64 {
            Some(((budget / WARM_SHARE).max(1), "its last solution is still near"))
        } else {
            None
        };

        let Some((budget, reason)) = first_turn else {
            return self.hand_over(
                data,
                near,
                "it is predicted to be faster at this tolerance",
                monitor,
            );
        };
        monitor.announce(Method::Admm, reason);
        // A failure here is one more reason to hand over.
        let _ = self.run_admm(data, beginning, budget, monitor);
        if is_final(monitor) {
            return Ok(());
        }
        self.hand_over(data, None, "ADMM has used its share of the time", monitor)
    }

    /// None if the interior-point method does not fit. Its factorisation is analysed only if the
    /// semidefinite cones alone do not settle the choice.
    fn predict(&mut self, data: &Data, tolerance: f64) -> Option<Costs> {
        let nonzeros = data.matrices.a.values.len() + data.matrices.p.values.len();
        if self.least_costs.is_none() {
            let semidefinite = self.plan.get_or_insert_with(|| Plan::new(data)).cost();
            self.least_costs = Some(Costs::new(&data.cones, nonzeros, (0.0, 0.0), semidefinite));
        }
        if self.least_costs?.favour_admm(tolerance) {
            return self.least_costs;
        }
        if self.costs.is_none() {
            let interior = self.interior(data).ok()?;
            self.costs = Some(Costs::new(
                &data.cones,
                nonzeros,
                interior.costs(),
                interior.semidefinite_cost,
            ));
        }
        self.costs
    }

    fn interior(&mut self, data: &Data) -> Result<&mut Interior, Error> {
        match &mut self.interior {
            Some(interior) => Ok(interior),
            empty => {
                let plan = self.plan.take().unwrap_or_else(|| Plan::new(data));
                self.interior_loaded = false;
                Ok(empty.insert(Box::new(Interior::new(data, plan)?)))
            }
        }
    }

    /// Runs the interior-point method, or ADMM if that does not fit.
    fn hand_over(
        &mut self,
        data: &Data,
        near: Option<(&Point, f64)>,
        reason: &'static str,
        monitor: &mut Monitor,
    ) -> Result<(), Error> {
        if self.run_interior_from(data, near, reason, monitor).is_ok() {
            return Ok(());
        }
        monitor.announce(Method::Admm, "the interior-point method does not fit in memory");
        self.run_admm(data, Beginning::Cold, usize::MAX, monitor)
    }

    /// Runs it from a `near` point with its error, if there is one, and cold if that takes as long
    /// as a cold solve did.
    fn run_interior_from(
        &mut self,
        data: &Data,
        near: Option<(&Point, f64)>,
        mut reason: &'static str,
        monitor: &mut Monitor,
    ) -> Result<(), Error> {
        if let Some((point, error)) = near {
            let patience = self.cold_interior_iterations.max(LEAST_WARM_PATIENCE);
            self.run_interior(
                data,
                Some(Opening::Warm { point, error, patience }),
                reason,
                monitor,
            )?;
            if is_final(monitor) {
                return Ok(());
            }
            reason = "the warm start did not help, and is dropped";
        }
        let before = monitor.standing.iterations;
        self.run_interior(data, None, reason, monitor)?;
        self.cold_interior_iterations = monitor.standing.iterations - before;
        Ok(())
    }

    /// Without an opening, it takes the usual one.
    fn run_interior(
        &mut self,
        data: &Data,
        opening: Option<Opening>,
        reason: &'static str,
        monitor: &mut Monitor,
    ) -> Result<(), Error> {
        self.interior(data)?;
        let Some(interior) = &mut self.interior else { return Ok(()) };
        if !std::mem::replace(&mut self.interior_loaded, true) {
            interior.load(data);
        }
        monitor.announce(Method::Interior, reason);
        let row_factors = self.outliers.found.then(|| &self.outliers.factors[data.c.len()..]);
        interior.run(data, opening.unwrap_or(Opening::Usual { row_factors }), monitor);
        self.unfinished = Some(Method::Interior);
        Ok(())
    }

    /// Runs ADMM alone. A warm start that takes far longer than a cold one did is dropped.
    fn run_admm_to_the_end(
        &mut self,
        data: &Data,
        beginning: Beginning,
        monitor: &mut Monitor,
    ) -> Result<(), Error> {
        if !matches!(beginning, Beginning::Cold) {
            let _ = self.run_admm(
                data,
                beginning,
                WARM_PATIENCE.max(2 * self.cold_admm_iterations),
                monitor,
            );
            if is_final(monitor) {
                return Ok(());
            }
            monitor.announce(Method::Admm, "the warm start did not help, and is dropped");
        }
        let before = monitor.standing.iterations;
        self.run_admm(data, Beginning::Cold, usize::MAX, monitor)?;
        self.cold_admm_iterations = monitor.standing.iterations - before;
        Ok(())
    }

    fn run_admm(
        &mut self,
        data: &Data,
        beginning: Beginning,
        budget: usize,
        monitor: &mut Monitor,
    ) -> Result<(), Error> {
        let admm = match &mut self.admm {
            Some(admm) => admm,
            empty => {
                let (system, memory) =
                    (Sparse::new(data.matrices.clone())?, monitor.settings.acceleration_memory);
                empty.insert(Box::new(Admm::new(system, data.c.len(), &data.cones, memory)))
            }
        };
        if !std::mem::replace(&mut self.admm_loaded, true) {
            let (p, a) = admm.system.values_mut();
            p.copy_from_slice(&data.matrices.p.values);
            a.copy_from_slice(&data.matrices.a.values);
            admm.forget_factorisation();
        }
        admm.solve(beginning, &self.outliers, budget, monitor)
    }
}
