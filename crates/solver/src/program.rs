//! A cone program in standard form.

use sprs::CsMat;

use crate::Cone;
use crate::error::{Error, check_array, invalid};

/// Minimise `xᵀPx/2 + cᵀx` subject to `Ax + s = b`, with `s` in the cones.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Program {
    /// The upper triangle of the positive semidefinite `P`, in CSC form.
    pub p: Option<CsMat<f64>>,
    /// The constraint matrix, in CSC form. A stored zero keeps its slot for later updates.
    pub a: CsMat<f64>,
    /// The right-hand side.
    pub b: Vec<f64>,
    /// The linear objective.
    pub c: Vec<f64>,
    /// The cones, in the order of the rows.
    pub cones: Vec<Cone>,
}

impl Program {
    /// A program with a linear objective. A matrix in CSR form is converted.
    pub fn new(a: CsMat<f64>, b: Vec<f64>, c: Vec<f64>, cones: Vec<Cone>) -> Self {
        Self { p: None, a: a.into_csc(), b, c, cones }
    }

    /// Adds the quadratic term, given as the upper triangle of `P`.
    pub fn with_quadratic(self, p: CsMat<f64>) -> Self {
        Self { p: Some(p.into_csc()), ..self }
    }

    /// Checks that the sizes agree and every number is finite.
    pub fn validate(&self) -> Result<(), Error> {
        let (rows, cols) = self.a.shape();
        check_matrix("A", &self.a)?;
        check_array("b", &self.b, rows)?;
        check_array("c", &self.c, cols)?;
        crate::cones::validate(&self.cones, rows)?;
        let Some(p) = &self.p else { return Ok(()) };
        check_matrix("P", p)?;
        if p.shape() != (cols, cols) {
            return invalid("P", format!("is {}×{}, but A has {cols} columns", p.rows(), p.cols()));
        }
        match p.iter().find(|(_, (row, col))| row > col) {
            Some((_, at)) => {
                invalid("P", format!("entry {at:?} is below the diagonal; give the upper triangle"))
            }
            None => Ok(()),
        }
    }

    /// Refuses a program whose solver cannot fit, by the least that it was measured to take.
    pub(crate) fn check_memory(&self) -> Result<(), Error> {
        let bytes = 500 * (self.b.len() + self.c.len()) + 100 * self.a.nnz();
        let indexable = self.b.len() + self.c.len() + self.a.nnz() <= i32::MAX as usize;
        if indexable && conecast_linalg::fits_in_memory(bytes) {
            Ok(())
        } else {
            Err(Error::TooLarge)
        }
    }
}

fn check_matrix(field: &'static str, matrix: &CsMat<f64>) -> Result<(), Error> {
    if !matrix.is_csc() {
        return invalid(field, "is in CSR form; convert it with `into_csc`");
    }
    match matrix.iter().find(|(value, _)| !value.is_finite()) {
        Some((value, at)) => {
            invalid(field, format!("entry {at:?} is {value}; every entry must be finite"))
        }
        None => Ok(()),
    }
}
