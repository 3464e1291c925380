//! A primal-dual interior-point method on the homogeneous self-dual embedding:
//!
//! ```text
//! Px + Aᵀy + cτ = 0        Ax + s − bτ = 0        κ + cᵀx + bᵀy + xᵀPx/τ = 0
//! ```
//!
//! with `s`, `y`, `τ` and `κ` in their cones. It follows the central path by Mehrotra's predictor and
//! corrector. As with ADMM, `τ > 0` gives a solution and `κ > 0` a certificate.

mod barriers;
mod cones;
mod direction;
mod newton;
mod run;
mod semidefinite;
mod start;

use self::barriers::Barriers;
use self::newton::{BySide, Newton};
use self::semidefinite::form::{self, Form};
pub(crate) use self::start::Opening;
use crate::natural::Data;
use crate::operator::{Point, Products};
use crate::{Cone, Error};

/// Bytes for each entry of a Schur complement's triangle, at the peak of the set-up.
const COMPLEMENT_BYTES: usize = 100;
/// Whole matrices that a semidefinite cone keeps.
const MATRICES: usize = 12;

/// A point of the embedding, or a direction.
#[derive(Clone)]
struct Iterate {
    point: Point,
    tau: f64,
    kappa: f64,
}

impl Iterate {
    fn new(data: &Data) -> Self {
        Self { point: data.origin(), tau: 0.0, kappa: 0.0 }
    }

    /// `self += factor × other`.
    fn add(&mut self, factor: f64, other: &Self) {
        self.point.add(factor, &other.point);
        self.tau += factor * other.tau;
        self.kappa += factor * other.kappa;
    }

    fn assign(&mut self, other: &Self) {
        self.point.assign(1.0, &other.point);
        (self.tau, self.kappa) = (other.tau, other.kappa);
    }
}

/// How the semidefinite cones would be eliminated. It is cheap to make, unlike the method's memory.
pub(crate) struct Plan {
    forms: Vec<Form>,
    triple_firsts: Vec<Option<u32>>,
}

impl Plan {
    pub fn new(data: &Data) -> Self {
        let triple_firsts = barriers::triples(data);
        Self { forms: form::choose(data, &triple_firsts), triple_firsts }
    }

    /// The rough time of one iteration's work on the semidefinite cones, in nanoseconds.
    pub fn cost(&self) -> f64 {
        self.forms.iter().map(Form::cost).sum()
    }

    /// The entries of `A` that a plan may divide by. A plan holds while the same ones are zero.
    pub fn divisors(data: &Data) -> Vec<usize> {
        data.lone_entries(|cone| {
            matches!(cone, Cone::Semidefinite(_) | Cone::ComplexSemidefinite(_))
        })
        .iter()
        .map(|lone| lone.entry)
        .collect()
    }

    fn fits_in_memory(&self) -> bool {
        let bytes = self.forms.iter().map(|form| {
            COMPLEMENT_BYTES
                .saturating_mul(form.unknowns.len().pow(2) / 2)
                .saturating_add(16 * MATRICES * form.rows.len())
        });
        conecast_linalg::fits_in_memory(bytes.fold(0, usize::saturating_add))
    }
}

/// The method's memory, with the ordering and the symbolic factorisation of one pattern.
pub(crate) struct Interior {
    barriers: Barriers,
    newton: Newton,
    iterate: Iterate,
    /// The iterate before the last step.
    previous: Iterate,
    products: Products,
    /// `Px + Aᵀy + cτ` and `Ax + s − bτ`.
    dual_residual: Vec<f64>,
    primal_residual: Vec<f64>,
    /// `(sᵀy + τκ)/(degree + 1)`.
    mu: f64,
    /// The share of the first residuals that the steps so far should have left.
    left: f64,
    /// The size that each residual would have if every solve were exact.
    ideal_residuals: BySide,
    /// The right-hand side of the complementarity equations.
    g: Vec<f64>,
    /// The part of a direction that is proportional to its change in τ, and that part's weight in
    /// the equation for κ.
    along_tau: Point,
    along_tau_gap: f64,
    predictor: Iterate,
    corrector: Iterate,
    /// A correction to it, and whether the linear system last solved for one.
    refinement: Point,
    refined: bool,
    direction_products: Products,
    /// The factor on the regularisation, which rises when a factorisation is unstable.
    caution: f64,
    /// [`Plan::cost`].
    pub semidefinite_cost: f64,
}

impl Interior {
    pub fn new(data: &Data, plan: Plan) -> Result<Self, Error> {
        if !plan.fits_in_memory() {
            return Err(Error::TooLarge);
        }
        let (n, m, semidefinite_cost) = (data.c.len(), data.b.len(), plan.cost());
        let barriers = Barriers::new(data, plan.forms);
        Ok(Self {
            newton: Newton::new(data, &barriers, plan.triple_firsts)?,
            barriers,
            iterate: Iterate::new(data),
            previous: Iterate::new(data),
            products: Products::new(n, m),
            dual_residual: vec![0.0; n],
            primal_residual: vec![0.0; m],
            mu: 1.0,
            left: 1.0,
            ideal_residuals: BySide { columns: 1.0, rows: 1.0 },
            g: vec![0.0; m],
            along_tau: data.origin(),
            along_tau_gap: 0.0,
            predictor: Iterate::new(data),
            corrector: Iterate::new(data),
            refinement: data.origin(),
            refined: false,
            direction_products: Products::new(n, m),
            caution: 1.0,
            semidefinite_cost,
        })
    }

    /// Where the last run ended.
    pub fn last_iterate(&self) -> &Point {
        &self.iterate.point
    }

    /// Rough times of a factorisation of the reduced system and of a solve with it, in nanoseconds.
    pub fn costs(&self) -> (f64, f64) {
        self.newton.costs()
    }
}
