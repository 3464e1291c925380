//! The linear system of each iteration, behind one trait.

pub(crate) mod sparse;
pub(crate) mod structured;

use crate::Error;
use crate::metric::Ties;

/// Owns the raw `P` and `A`, and solves with them under a diagonal scaling.
///
/// Vectors hold the `n` columns and then the `m` rows. With `scale = (E, D)`,
/// the scaled data are `P̂ = EPE` and `Â = DAE`.
pub(crate) trait LinearSystem: Send {
    /// The values of `P` and of `A`, to update in place.
    fn values_mut(&mut self) -> (&mut [f64], &mut [f64]);

    /// Computes `Px`, `Aᵀy` and `Ax` with the raw data.
    fn multiply(&mut self, x: &[f64], y: &[f64], out: &mut Products);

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

/// The results of [`LinearSystem::multiply`].
pub(crate) struct Products {
    pub px: Vec<f64>,
    pub aty: Vec<f64>,
    pub ax: Vec<f64>,
}

impl Products {
    pub fn new(variables: usize, rows: usize) -> Self {
        Self { px: vec![0.0; variables], aty: vec![0.0; variables], ax: vec![0.0; rows] }
    }

    pub fn clear(&mut self) {
        [&mut self.px, &mut self.aty, &mut self.ax].into_iter().for_each(|out| out.fill(0.0));
    }
}
