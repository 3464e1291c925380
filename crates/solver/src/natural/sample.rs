//! A few entries of each row and column, which tell as much of the units as a dense matrix's all.

use crate::operator::Columns;

/// Entries kept of each row and each column, or up to twice as many.
const KEPT: u32 = 4;
/// A matrix is sampled from this many entries for each row and column.
const DENSE: usize = 6;

pub struct Sampler {
    /// For each row: the gap between the entries that are kept, and the count until the next.
    row_strides: Vec<(u32, u32)>,
}

impl Sampler {
    /// None if the matrix is too sparse to gain.
    pub fn new(a: &Columns) -> Option<Self> {
        (a.values.len() > DENSE * (a.width() + a.height))
            .then(|| Self { row_strides: vec![(0, 0); a.height] })
    }

    /// Calls `visit(row, col, value)`. The choice depends only on which entries are zero.
    pub fn visit(&mut self, a: &Columns, mut visit: impl FnMut(usize, usize, f64)) {
        self.row_strides.fill((0, 0));
        a.for_entries(|_, row, _, value| self.row_strides[row].0 += u32::from(value != 0.0));
        for ((stride, wait), row) in self.row_strides.iter_mut().zip(0..) {
            *stride = (*stride / KEPT).max(1);
            *wait = row % *stride;
        }

        for col in 0..a.width() {
            let (rows, values) = (&a.rows[a.span(col)], &a.values[a.span(col)]);
            let stride =
                (values.iter().filter(|value| **value != 0.0).count() as u32 / KEPT).max(1);
            let mut column_wait = col as u32 % stride;
            for (row, value) in rows.iter().zip(values).filter(|entry| *entry.1 != 0.0) {
                let (row_stride, row_wait) = &mut self.row_strides[*row as usize];
                if column_wait == 0 || *row_wait == 0 {
                    visit(*row as usize, col, *value);
                }
                column_wait = column_wait.checked_sub(1).unwrap_or(stride - 1);
                *row_wait = row_wait.checked_sub(1).unwrap_or(*row_stride - 1);
            }
        }
    }
}
