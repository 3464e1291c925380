//! Refuses a `P` that is not positive semidefinite. ADMM would stop at a saddle point and call it solved.

use conecast_linalg::{SparseError, SparseLdl};

use crate::error::{Error, invalid};
use crate::operator::Columns;

/// The negative eigenvalue that passes as rounding, once the diagonal is scaled to one.
const ROUNDING: f64 = 1e-4;

/// An entry up to this share of the largest may be round-off in the user's own arithmetic.
const ROUND_OFF: f64 = 1e-10;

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

    /// Checks the upper triangle with the pattern of `p` and these values, to within round-off of
    /// the largest. Returns whether that allowance may have been needed: in other units, what it
    /// forgives could be large.
    pub fn check(&mut self, p: &Columns, values: &[f64]) -> Result<bool, Error> {
        if self.check_shifted(p, values, 0.0).is_ok() {
            return Ok(false);
        }
        let shift = ROUND_OFF * conecast_linalg::vector::max_abs(values);
        self.check_shifted(p, values, shift).map(|()| true)
    }

    /// Checks `P + shift × I`.
    pub fn check_shifted(&mut self, p: &Columns, values: &[f64], shift: f64) -> Result<(), Error> {
        let refuse = || invalid("P", "is not positive semidefinite, so the program is not convex");
        let positions = |col: usize| p.span(col).map(move |entry| (p.rows[entry] as usize, col));
        let entries = || (0..p.width()).flat_map(positions).zip(values);
        self.roots.fill(shift.sqrt());
        self.off_diagonal.fill(0.0);
        entries()
            .filter(|((row, col), _)| row == col)
            .for_each(|((row, _), value)| self.roots[row] = (value + shift).sqrt());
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
        let above = |col: usize| p.span(col).filter(move |entry| p.rows[*entry] as usize != col);
        let ldl = match &mut self.ldl {
            Some(ldl) => ldl,
            empty => {
                let rows = (0..p.width())
                    .flat_map(|col| above(col).map(|entry| p.rows[entry] as usize).chain([col]));
                let ends = conecast_linalg::spans((0..p.width()).map(|col| above(col).count() + 1))
                    .map(|span| span.end as u32);
                empty.insert(SparseLdl::new(
                    [0].into_iter().chain(ends).collect(),
                    rows.map(|row| row as u32).collect(),
                    vec![true; p.width()],
                )?)
            }
        };
        let column = |col: usize| {
            above(col)
                .map(move |entry| scaled((p.rows[entry] as usize, col), values[entry]))
                .chain([1.0 + ROUNDING])
        };
        ldl.values_mut()
            .iter_mut()
            .zip((0..p.width()).flat_map(column))
            .for_each(|(stored, value)| *stored = value);
        match ldl.factor() {
            Err(SparseError::BadPivot) => refuse(),
            other => Ok(other?),
        }
    }
}
