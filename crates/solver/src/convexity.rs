//! Refuses a `P` that is not positive semidefinite. ADMM would stop at a saddle point and call it solved.

use conecast_linalg::{SparseError, SparseLdl};
use sprs::CsMat;

use crate::error::{Error, invalid};

/// The negative eigenvalue that passes as rounding, once the diagonal is scaled to one.
const ROUNDING: f64 = 1e-4;

/// The test for one pattern of `P`.
pub(crate) struct Convexity {
    roots: Vec<f64>,
    off_diagonal: Vec<f64>,
    /// Made when diagonal dominance first fails to settle the matter.
    ldl: Option<SparseLdl>,
}

impl Convexity {
    pub fn new(order: usize) -> Self {
        Self { roots: vec![0.0; order], off_diagonal: vec![0.0; order], ldl: None }
    }

    /// Checks the upper triangle with the pattern of `p` and these values.
    pub fn check(&mut self, p: &CsMat<f64>, values: &[f64]) -> Result<(), Error> {
        let refuse = || invalid("P", "is not positive semidefinite, so the program is not convex");
        let entries = || p.iter().map(|entry| entry.1).zip(values);
        self.roots.fill(0.0);
        self.off_diagonal.fill(0.0);
        entries()
            .filter(|((row, col), _)| row == col)
            .for_each(|((row, _), value)| self.roots[row] = value.sqrt());
        let scaled = |(row, col): (usize, usize), value: f64| {
            if value == 0.0 { 0.0 } else { value / (self.roots[row] * self.roots[col]) }
        };
        for (at, value) in entries().filter(|((row, col), _)| row != col) {
            self.off_diagonal[at.0] += scaled(at, *value).abs();
            self.off_diagonal[at.1] += scaled(at, *value).abs();
        }
        if self.roots.iter().chain(&self.off_diagonal).any(|value| !value.is_finite()) {
            return refuse();
        }
        if self.off_diagonal.iter().all(|sum| *sum <= 1.0 + ROUNDING) {
            return Ok(());
        }
        let above = |col: usize| {
            p.indptr().outer_inds_sz(col).filter(move |entry| p.indices()[*entry] != col)
        };
        let ldl = match &mut self.ldl {
            Some(ldl) => ldl,
            empty => {
                let rows = (0..p.cols())
                    .flat_map(|col| above(col).map(|entry| p.indices()[entry]).chain([col]));
                let ends = conecast_linalg::spans((0..p.cols()).map(|col| above(col).count() + 1))
                    .map(|span| span.end as u32);
                empty.insert(SparseLdl::new(
                    [0].into_iter().chain(ends).collect(),
                    rows.map(|row| row as u32).collect(),
                    vec![true; p.cols()],
                )?)
            }
        };
        let column = |col: usize| {
            above(col)
                .map(move |entry| scaled((p.indices()[entry], col), values[entry]))
                .chain([1.0 + ROUNDING])
        };
        ldl.values_mut()
            .iter_mut()
            .zip((0..p.cols()).flat_map(column))
            .for_each(|(stored, value)| *stored = value);
        match ldl.factor() {
            Err(SparseError::BadPivot) => refuse(),
            other => Ok(other?),
        }
    }
}
