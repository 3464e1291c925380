//! The general back end: a sparse LDLᵀ of the quasi-definite `[I + P̂, Âᵀ; Â, −I]`.

use conecast_linalg::SparseLdl;
use sprs::CsMat;

use super::{LinearSystem, Products};
use crate::Error;

pub(crate) struct Sparse {
    p: CsMat<f64>,
    a: CsMat<f64>,
    ldl: SparseLdl,
    /// Where each entry of `P`, each entry of `A` and each diagonal entry sits in the system.
    p_slots: Vec<u32>,
    a_slots: Vec<u32>,
    diagonal_slots: Vec<u32>,
}

impl Sparse {
    /// Orders and analyses the pattern. This is the only symbolic work.
    pub fn new(p: Option<CsMat<f64>>, a: CsMat<f64>) -> Result<Self, Error> {
        let (m, n) = a.shape();
        let p = p.unwrap_or_else(|| CsMat::zero((n, n)).into_csc());
        if p.nnz() + a.nnz() + n + m > i32::MAX as usize {
            return Err(Error::TooLarge);
        }
        let mut starts = vec![0u32; n + m + 1];
        for_entries(&p, |_, row, col, _| starts[col + 1] += u32::from(row != col));
        a.indices().iter().for_each(|row| starts[n + row + 1] += 1);
        for col in 0..n + m {
            starts[col + 1] += starts[col] + 1;
        }
        let diagonal_slots: Vec<u32> = starts[1..].iter().map(|end| end - 1).collect();
        let mut rows = vec![0; starts[n + m] as usize];
        diagonal_slots.iter().zip(0..).for_each(|(slot, col)| rows[*slot as usize] = col);
        let mut next = starts.clone();
        let mut place = |row: usize, col: usize| {
            rows[next[col] as usize] = row as u32;
            next[col] += 1;
            next[col] - 1
        };
        let (mut p_slots, mut a_slots) = (vec![0; p.nnz()], vec![0; a.nnz()]);
        for_entries(&p, |entry, row, col, _| p_slots[entry] = place(row, col));
        for_entries(&a, |entry, row, col, _| a_slots[entry] = place(col, n + row));
        let ldl = SparseLdl::new(starts, rows, (0..n + m).map(|index| index < n).collect())?;
        Ok(Self { p, a, ldl, p_slots, a_slots, diagonal_slots })
    }
}

/// Calls `visit(entry, row, col, value)` in storage order.
#[inline(always)]
fn for_entries(matrix: &CsMat<f64>, mut visit: impl FnMut(usize, usize, usize, f64)) {
    let (rows, values) = (matrix.indices(), matrix.data());
    for (col, entries) in matrix.indptr().iter_outer_sz().enumerate() {
        let column = rows[entries.clone()].iter().zip(&values[entries.clone()]);
        entries.zip(column).for_each(|(entry, (row, value))| visit(entry, *row, col, *value));
    }
}

/// Computes `Px`, `Aᵀy` and `Ax`.
pub(crate) fn multiply(
    p: Option<&CsMat<f64>>,
    a: &CsMat<f64>,
    x: &[f64],
    y: &[f64],
    out: &mut Products,
) {
    out.clear();
    if let Some(p) = p.filter(|p| p.nnz() > 0) {
        for_entries(p, |_, row, col, value| {
            out.px[row] += value * x[col];
            if row != col {
                out.px[col] += value * x[row];
            }
        });
    }
    let (rows, values) = (a.indices(), a.data());
    for ((entries, aty), x) in a.indptr().iter_outer_sz().zip(&mut out.aty).zip(x) {
        let mut sum = 0.0;
        for (row, value) in rows[entries.clone()].iter().zip(&values[entries]) {
            out.ax[*row] += value * x;
            sum += value * y[*row];
        }
        *aty = sum;
    }
}

impl LinearSystem for Sparse {
    fn values_mut(&mut self) -> (&mut [f64], &mut [f64]) {
        (self.p.data_mut(), self.a.data_mut())
    }

    fn multiply(&mut self, x: &[f64], y: &[f64], out: &mut Products) {
        multiply(Some(&self.p), &self.a, x, y, out);
    }

    fn magnitudes(&mut self, scale: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        let mut note = |i: usize, j: usize, value: f64| {
            let magnitude = value.abs() * scale[i] * scale[j];
            out[i] = out[i].max(magnitude);
            out[j] = out[j].max(magnitude);
        };
        for_entries(&self.p, |_, row, col, value| note(row, col, value));
        for_entries(&self.a, |_, row, col, value| note(self.a.cols() + row, col, value));
    }

    fn factor(&mut self, scale: &[f64], _threads: usize) -> Result<(), Error> {
        let n = self.a.cols();
        let values = self.ldl.values_mut();
        for (index, slot) in self.diagonal_slots.iter().enumerate() {
            values[*slot as usize] = if index < n { 1.0 } else { -1.0 };
        }
        for_entries(&self.p, |entry, row, col, value| {
            values[self.p_slots[entry] as usize] =
                value * scale[row] * scale[col] + f64::from(row == col);
        });
        for_entries(&self.a, |entry, row, col, value| {
            values[self.a_slots[entry] as usize] = value * scale[n + row] * scale[col];
        });
        Ok(self.ldl.factor()?)
    }

    fn solve(&mut self, rhs: &[f64], out: &mut [f64]) {
        let n = self.a.cols();
        out[..n].copy_from_slice(&rhs[..n]);
        conecast_linalg::vector::copy_scaled(&mut out[n..], -1.0, &rhs[n..]);
        self.ldl.solve(out);
    }

    fn factor_cost(&self) -> f64 {
        let (factor, solve) = self.ldl.costs();
        let rest = 4.0 * self.diagonal_slots.len() as f64;
        4.0 + factor / (solve + rest).max(1.0)
    }
}
