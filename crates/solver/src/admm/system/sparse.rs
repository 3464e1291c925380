//! The general back end: a sparse LDLᵀ of the quasi-definite `[I + P̂, Âᵀ; Â, −I]`.

use conecast_linalg::SparseLdl;

use super::LinearSystem;
use crate::Error;
use crate::operator::{Matrices, Operator, Products};

pub(crate) struct Sparse {
    matrices: Matrices,
    ldl: SparseLdl,
    /// Where each entry of `P`, each entry of `A` and each diagonal entry sits in the system.
    p_slots: Vec<u32>,
    a_slots: Vec<u32>,
    diagonal_slots: Vec<u32>,
}

impl Sparse {
    /// Orders and analyses the pattern. This is the only symbolic work.
    pub fn new(matrices: Matrices) -> Result<Self, Error> {
        let Matrices { p, a } = &matrices;
        let (m, n) = (a.height, a.width());
        if p.values.len() + a.values.len() + n + m > i32::MAX as usize {
            return Err(Error::TooLarge);
        }
        let mut starts = vec![0u32; n + m + 1];
        p.for_entries(|_, row, col, _| starts[col + 1] += u32::from(row != col));
        a.rows.iter().for_each(|row| starts[n + *row as usize + 1] += 1);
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
        let (mut p_slots, mut a_slots) = (vec![0; p.values.len()], vec![0; a.values.len()]);
        p.for_entries(|entry, row, col, _| p_slots[entry] = place(row, col));
        a.for_entries(|entry, row, col, _| a_slots[entry] = place(col, n + row));
        let ldl = SparseLdl::new(starts, rows, (0..n + m).map(|index| index < n).collect())?;
        Ok(Self { matrices, ldl, p_slots, a_slots, diagonal_slots })
    }
}

impl Operator for Sparse {
    fn multiply(&mut self, x: &[f64], y: &[f64], out: &mut Products) {
        (&self.matrices).multiply(x, y, out);
    }

    fn multiply_magnitudes(&mut self, x: &[f64], y: &[f64], out: &mut Products) {
        (&self.matrices).multiply_magnitudes(x, y, out);
    }
}

impl LinearSystem for Sparse {
    fn values_mut(&mut self) -> (&mut [f64], &mut [f64]) {
        (&mut self.matrices.p.values, &mut self.matrices.a.values)
    }

    fn magnitudes(&mut self, scale: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        let mut note = |i: usize, j: usize, value: f64| {
            let magnitude = value.abs() * scale[i] * scale[j];
            out[i] = out[i].max(magnitude);
            out[j] = out[j].max(magnitude);
        };
        self.matrices.p.for_entries(|_, row, col, value| note(row, col, value));
        self.matrices
            .a
            .for_entries(|_, row, col, value| note(self.matrices.a.width() + row, col, value));
    }

    fn factor(&mut self, scale: &[f64], _threads: usize) -> Result<(), Error> {
        let n = self.matrices.a.width();
        let values = self.ldl.values_mut();
        for (index, slot) in self.diagonal_slots.iter().enumerate() {
            values[*slot as usize] = if index < n { 1.0 } else { -1.0 };
        }
        self.matrices.p.for_entries(|entry, row, col, value| {
            values[self.p_slots[entry] as usize] =
                value * scale[row] * scale[col] + f64::from(row == col);
        });
        self.matrices.a.for_entries(|entry, row, col, value| {
            values[self.a_slots[entry] as usize] = value * scale[n + row] * scale[col];
        });
        Ok(self.ldl.factor()?)
    }

    fn solve(&mut self, rhs: &[f64], out: &mut [f64]) {
        let n = self.matrices.a.width();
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
