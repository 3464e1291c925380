//! The linear system of each iteration, behind one trait.

pub(crate) mod rescaled;
pub(crate) mod sparse;
pub(crate) mod structured;

use crate::Error;
use crate::admm::metric::Ties;
use crate::operator::Operator;

/// Owns the raw `P` and `A`, and solves with them under a diagonal scaling.
///
/// Vectors hold the `n` columns and then the `m` rows. With `scale = (E, D)`,
/// the scaled data are `P̂ = EPE` and `Â = DAE`.
pub(crate) trait LinearSystem: Operator + Send {
    /// The values of `P` and of `A`, to update in place.
    fn values_mut(&mut self) -> (&mut [f64], &mut [f64]);

    /// Writes the largest scaled magnitude in each column of `[P̂; Â]` and each row of `Â`.
    fn magnitudes(&mut self, scale: &[f64], out: &mut [f64]);

    /// Factors `[I + P̂, Âᵀ; −Â, I]`.
    fn factor(&mut self, scale: &[f64], threads: usize) -> Result<(), Error>;

    /// Solves with the last factorisation.
    fn solve(&mut self, rhs: &[f64], out: &mut [f64]);

    /// Joins the coordinates that must share a scale. False if there are never any.
    fn tie(&self, _ties: &mut Ties) -> bool {
        false
    }

    /// About how many iterations one factorisation costs.
    fn factor_cost(&self) -> f64;
}
