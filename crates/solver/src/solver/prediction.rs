//! Which method should be faster. Times are rough nanoseconds from operation counts, never from
//! the clock, so the same data always take the same way.

use crate::Cone;

const INTERIOR_ITERATIONS: f64 = 22.0;
/// Solves and products with the whole system in one interior-point iteration.
const INTERIOR_SOLVES: f64 = 7.0;
/// ADMM's factorisations in a typical solve.
const ADMM_FACTORISATIONS: f64 = 4.0;

/// The time of each method's parts.
#[derive(Clone, Copy)]
pub(super) struct Costs {
    /// One interior-point iteration.
    pub interior_iteration: f64,
    pub admm_iteration: f64,
    pub admm_factorisation: f64,
}

/// The time of ADMM's projection and of its work on vectors.
pub(super) fn projection(cones: &[Cone]) -> f64 {
    let cost = |cone: &Cone| {
        let own = match *cone {
            Cone::Semidefinite(order) | Cone::ComplexSemidefinite(order) => {
                let order = order as f64;
                cone.parts() as f64 * (60.0 + 0.2 * order) * order * order
            }
            Cone::Exponential | Cone::Power(_) => 150.0,
            _ => 0.0,
        };
        own + 4.0 * cone.rows() as f64
    };
    200.0 + cones.iter().map(cost).sum::<f64>()
}

impl Costs {
    /// From the times of the interior-point method's factorisation and solve, and of its work on
    /// semidefinite cones. Without such cones, ADMM's linear system is much the same.
    pub fn new(
        cones: &[Cone],
        nonzeros: usize,
        (factor, solve): (f64, f64),
        semidefinite: f64,
    ) -> Self {
        let rows: usize = cones.iter().map(Cone::rows).sum();
        let product = nonzeros as f64 + 2.0 * rows as f64;
        let (admm_factor, admm_solve) =
            if semidefinite > 0.0 { (30.0 * product, 3.0 * product) } else { (factor, solve) };
        let curved =
            cones.iter().filter(|cone| matches!(cone, Cone::Exponential | Cone::Power(_))).count();
        Self {
            interior_iteration: 2e3
                + factor
                + INTERIOR_SOLVES * (solve + product)
                + semidefinite
                + 600.0 * curved as f64,
            admm_iteration: admm_solve + projection(cones),
            admm_factorisation: admm_factor,
        }
    }

    /// How many iterations ADMM could take in the time of a whole interior-point solve.
    pub fn admm_budget(&self) -> usize {
        let spare = INTERIOR_ITERATIONS * self.interior_iteration
            - ADMM_FACTORISATIONS * self.admm_factorisation;
        (spare / self.admm_iteration) as usize
    }

    /// Whether ADMM should be faster from a cold start.
    pub fn favour_admm(&self, tolerance: f64) -> bool {
        self.admm_budget() >= admm_iterations(tolerance)
    }
}

/// A typical count of ADMM's iterations: 1,000 at 1e-4, and twice as many for each further digit.
pub(super) fn admm_iterations(tolerance: f64) -> usize {
    (1e3 * 2f64.powf(-tolerance.log10() - 4.0)) as usize
}
