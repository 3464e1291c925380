//! Energy-efficient power control in cell-free massive MIMO.

mod apg;
mod cones;
mod gains;
mod instance;
mod lagrangian;
mod proof;

use std::ops::ControlFlow;
use std::time::Instant;

use conecast_solver::{Limit, Settings, Status};

use self::cones::{Templates, restore};
use self::gains::{Gains, Point};
pub use self::instance::CellFree;
use crate::Error;

/// How [`CellFreeSolver::solve`] looks for the powers. Each finds a local optimum.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CellFreeAlgorithm {
    /// An augmented Lagrangian with scaled gradient steps. It meets every target exactly.
    #[default]
    Best,
    /// The published penalty method. Its SINRs may be short by the tolerance.
    Apg,
    /// A sequence of cone programs.
    Sca,
}

/// The powers for a cell-free network, or the proof that there are none. What does not apply is NaN.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Allocation {
    /// Solved, infeasible or undecided. An undecided allocation is the last one tried.
    pub status: Status,
    /// The energy efficiency, in bit/J.
    pub objective: f64,
    /// The same without the backhaul's traffic power.
    pub before_traffic: f64,
    /// The power coefficients η, M×K in row-major order.
    pub eta: Vec<f64>,
    /// Each user's rate, in bit/s/Hz.
    pub rate: Vec<f64>,
    /// What each AP radiates.
    pub ap_power: Vec<f64>,
    /// If infeasible, the checked proof: K rows of K + M + 1. Otherwise empty.
    pub certificate: Vec<f64>,
    /// The energy efficiency after each iteration.
    pub history: Vec<f64>,
}

/// One solve: its clock, and what it has found.
struct Run<'a> {
    gains: &'a Gains,
    settings: &'a Settings,
    began: Instant,
    /// The point's ratio after each iteration.
    ratios: Vec<f64>,
    certificate: Option<Vec<f64>>,
}

impl Run<'_> {
    fn tolerance(&self) -> f64 {
        self.settings.tolerance
    }

    fn limit(&self) -> Option<Limit> {
        let spent = self.ratios.len() >= self.settings.max_iterations;
        self.settings.interruption(self.began).or(spent.then_some(Limit::Iterations))
    }

    fn record(&mut self, point: &Point) {
        self.ratios.push(point.ratio());
    }

    /// Tries the certificate that a point and a weight for each user suggest.
    fn try_proof(&mut self, point: &Point, weight: impl Fn(usize) -> f64) -> bool {
        let rows = self.gains.certificate_at(point, weight);
        self.certificate = Some(rows).filter(|rows| self.gains.is_proof(rows));
        self.certificate.is_some()
    }

    fn finish(self, instance: &CellFree, point: &Point, status: Status) -> Allocation {
        let (aps, users) = instance.shape();
        let bits = instance.payload() / std::f64::consts::LN_2;
        let traffic = 1e-9 * instance.traffic_power.iter().sum::<f64>();
        let before = |ratio: f64| ratio * bits * instance.bandwidth;
        let after = |ratio: &f64| (before(*ratio).recip() + traffic).recip();

        // A factor that turns every figure of an infeasible network into NaN.
        let exists = if status == Status::Infeasible { f64::NAN } else { 1.0 };
        // η_mk = x_km² / (N_m γ_mk)
        let eta = |(at, estimate): (usize, &f64)| {
            let (ap, user) = (at / users, at % users);
            let eta = point.x[user * aps + ap].powi(2) / (instance.antennas[ap] as f64 * estimate);
            exists * if eta.is_finite() { eta } else { 0.0 }
        };

        Allocation {
            status,
            objective: exists * after(&point.ratio()),
            before_traffic: exists * before(point.ratio()),
            eta: instance.estimates().iter().enumerate().map(eta).collect(),
            rate: (0..users).map(|user| exists * bits * point.sinr(user).ln_1p()).collect(),
            ap_power: point.load.iter().zip(&instance.power).map(|(q, p)| exists * q * p).collect(),
            history: self.ratios.iter().map(after).collect(),
            certificate: self.certificate.unwrap_or_default(),
        }
    }
}

/// What these M×K power coefficients give, whether or not they keep to the limits.
pub fn allocate(instance: &CellFree, eta: &[f64]) -> Result<Allocation, Error> {
    instance.validate()?;
    let (aps, users) = instance.shape();
    let gains = &Gains::new(instance);

    // x_km² = N_m η_mk γ_mk
    let mut point = gains.start();
    for (at, (eta, estimate)) in eta.iter().zip(instance.estimates()).enumerate() {
        let (ap, user) = (at / users, at % users);
        point.x[user * aps + ap] = (instance.antennas[ap] as f64 * eta * estimate).sqrt();
    }
    gains.measure_unprojected(&mut point);

    let settings = &Settings::default();
    let run = Run { gains, settings, began: Instant::now(), ratios: Vec::new(), certificate: None };
    Ok(run.finish(instance, &point, Status::Solved))
}

/// Whether a certificate of the right size proves that no powers meet the rate targets.
pub fn refutes_rates(instance: &CellFree, certificate: &[f64]) -> Result<bool, Error> {
    instance.validate()?;
    Ok(Gains::new(instance).is_proof(certificate))
}

/// Solves cell-free networks of any size, and keeps the templates of the last one.
pub struct CellFreeSolver {
    settings: Settings,
    templates: Templates,
}

impl CellFreeSolver {
    /// The tolerance is on the SINRs, and on the progress at which a method stops.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.validate()?;
        Ok(Self { settings, templates: Templates::default() })
    }

    /// As [`crate::PowerMin::for_each`].
    pub fn for_each<T: Send>(
        settings: &Settings,
        count: usize,
        work: impl Fn(&mut Self, usize) -> T + Sync,
        take: impl FnMut(T) -> ControlFlow<()> + Send,
    ) -> Result<(), Error> {
        crate::batch::in_order(settings, Self::new, (count, 1), work, take)
    }

    /// The powers with the most bits for each joule.
    pub fn solve(
        &mut self,
        instance: &CellFree,
        algorithm: CellFreeAlgorithm,
    ) -> Result<Allocation, Error> {
        instance.validate()?;
        let began = Instant::now();
        let gains = &Gains::new(instance);
        let settings = &self.settings;
        let mut run = Run { gains, settings, began, ratios: Vec::new(), certificate: None };
        let mut point = gains.start();

        // The trivial cases: a user with a target and no signal, or no rate to be had.
        let unreachable = |user: usize| gains.target[user] > 0.0 && point.signal[user] == 0.0;
        if run.try_proof(&point, |user| f64::from(unreachable(user))) {
            return Ok(run.finish(instance, &point, Status::Infeasible));
        }
        if point.nats == 0.0 && gains.meets(&point, 1.0) {
            return Ok(run.finish(
                instance,
                &gains.point(&vec![0.0; point.x.len()]),
                Status::Solved,
            ));
        }

        // The first-order methods.
        let mut met = false;
        if algorithm != CellFreeAlgorithm::Sca {
            let share;
            (point, share) = match algorithm {
                CellFreeAlgorithm::Apg => (apg::solve(&mut run), 1.0 - settings.tolerance),
                _ => (lagrangian::solve(&mut run), 1.0),
            };
            met = gains.meets(&point, share);
        }

        // Cone programs, for `sca` or where those have ended with neither powers nor a proof.
        if !met
            && run.certificate.is_none()
            && run.limit().is_none()
            && let Some(feasible) = self.templates.feasible(&mut run)?
        {
            let start = restore(gains, &point, &feasible);
            point = self.templates.climb(&mut run, start)?;
            met = true;
        }

        let status = match run.limit() {
            _ if run.certificate.is_some() => Status::Infeasible,
            None if met => Status::Solved,
            limit => Status::Undecided(limit.unwrap_or(Limit::Precision)),
        };
        Ok(run.finish(instance, &point, status))
    }
}
