//! Slicing, stacking and other rearrangements of entries.

use std::ops::{Bound, Range, RangeBounds};

use super::{Expr, MAX_ENTRIES, Op, Selection};

fn resolve(bounds: impl RangeBounds<usize>, len: usize) -> Range<usize> {
    let start = match bounds.start_bound() {
        Bound::Included(start) => *start,
        Bound::Excluded(start) => start.saturating_add(1),
        Bound::Unbounded => 0,
    };
    let end = match bounds.end_bound() {
        Bound::Included(end) => end.saturating_add(1),
        Bound::Excluded(end) => *end,
        Bound::Unbounded => len,
    };
    start..end
}

/// The matrix whose entry `(row, col)` is entry `pick(row, col)` of `args` laid end to end.
fn select(
    shown: Selection,
    args: Vec<Expr>,
    (rows, cols): (usize, usize),
    problem: Option<String>,
    pick: impl Fn(usize, usize) -> usize,
) -> Expr {
    let sound = problem.is_none() && rows.saturating_mul(cols) <= MAX_ENTRIES && cols > 0;
    let mut picks = Vec::new();
    if sound {
        for row in 0..rows {
            picks.extend((0..cols).map(|col| pick(row, col) as u32));
        }
    }
    Expr::checked(Expr::node(Op::Select(shown, picks), args, (rows, cols)), problem)
}

impl Expr {
    fn outside(&self) -> String {
        format!("reaches outside a {}×{} matrix", self.0.rows, self.0.cols)
    }

    /// A rectangular part.
    pub fn slice(&self, rows: impl RangeBounds<usize>, cols: impl RangeBounds<usize>) -> Expr {
        let (rows, cols) = (resolve(rows, self.0.rows), resolve(cols, self.0.cols));
        let problem = (rows.end > self.0.rows || cols.end > self.0.cols).then(|| self.outside());

        let show = |range: &Range<usize>, len: usize| match range.len() {
            1 => range.start.to_string(),
            _ if *range == (0..len) => "..".into(),
            _ => format!("{range:?}"),
        };
        let suffix = format!("[{}, {}]", show(&rows, self.0.rows), show(&cols, self.0.cols));

        let pick = |row, col| (rows.start + row) * self.0.cols + cols.start + col;
        select(
            Selection::Suffix(suffix),
            vec![self.clone()],
            (rows.len(), cols.len()),
            problem,
            pick,
        )
    }

    /// One row.
    pub fn row(&self, row: usize) -> Expr {
        self.slice(row..=row, ..)
    }

    /// One column.
    pub fn col(&self, col: usize) -> Expr {
        self.slice(.., col..=col)
    }

    /// One entry of a matrix.
    pub fn entry(&self, row: usize, col: usize) -> Expr {
        self.slice(row..=row, col..=col)
    }

    /// One entry, counted in row-major order: the usual index of a vector.
    pub fn at(&self, index: usize) -> Expr {
        let problem = (index >= self.entries()).then(|| self.outside());
        select(
            Selection::Suffix(format!("[{index}]")),
            vec![self.clone()],
            (1, 1),
            problem,
            |_, _| index,
        )
    }

    /// The transpose, without conjugation.
    pub fn transpose(&self) -> Expr {
        let (rows, cols) = self.shape();
        select(Selection::Suffix("ᵀ".into()), vec![self.clone()], (cols, rows), None, |i, j| {
            j * cols + i
        })
    }

    /// The same entries, in row-major order, in another shape.
    pub fn reshape(&self, rows: usize, cols: usize) -> Expr {
        let fits = rows.checked_mul(cols) == Some(self.entries());
        let problem =
            (!fits).then(|| format!("cannot make {rows}×{cols} of {} entries", self.entries()));
        select(Selection::Function("reshape"), vec![self.clone()], (rows, cols), problem, |i, j| {
            i * cols + j
        })
    }

    /// The diagonal of a square matrix, as a vector.
    pub fn diagonal(&self) -> Expr {
        let (rows, cols) = self.shape();
        let problem = (rows != cols).then(|| format!("needs a square matrix, not {rows}×{cols}"));
        select(Selection::Function("diagonal"), vec![self.clone()], (rows, 1), problem, |i, _| {
            i * (cols + 1)
        })
    }

    /// Stacks matrices of equal width from top to bottom.
    pub fn vstack(parts: impl IntoIterator<Item = Expr>) -> Expr {
        let parts: Vec<Expr> = parts.into_iter().collect();
        let cols = parts.first().map_or(0, |part| part.0.cols);
        let problem =
            parts.iter().any(|part| part.0.cols != cols).then(|| "joins unequal widths".into());
        let rows = parts.iter().map(|part| part.0.rows).sum();
        select(Selection::Function("vstack"), parts, (rows, cols), problem, |row, col| {
            row * cols + col
        })
    }

    /// Stacks matrices of equal height from left to right.
    pub fn hstack(parts: impl IntoIterator<Item = Expr>) -> Expr {
        let parts: Vec<Expr> = parts.into_iter().collect();
        let rows = parts.first().map_or(0, |part| part.0.rows);
        let problem =
            parts.iter().any(|part| part.0.rows != rows).then(|| "joins unequal heights".into());

        // For each column, its entry in the first row and the distance to the next row's.
        let mut columns = Vec::new();
        for part in &parts {
            let first = columns.len() * rows;
            columns.extend((0..part.0.cols).map(|col| (first + col, part.0.cols)));
        }
        let pick = |row: usize, col: usize| {
            let (first, stride) = columns[col];
            first + row * stride
        };
        select(Selection::Function("hstack"), parts, (rows, columns.len()), problem, pick)
    }
}
