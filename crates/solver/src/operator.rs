//! Products with a program's matrices, however those are stored.

use std::ops::Range;

use conecast_linalg::vector::{simd, sums};
use sprs::CsMat;

/// Consecutive rows from which a column's entries are worth vector instructions.
const SHORTEST_RUN: usize = 12;

/// `P` and `A`, as what they do to vectors.
pub(crate) trait Operator {
    /// Computes `Px`, `Aᵀy` and `Ax`.
    fn multiply(&mut self, x: &[f64], y: &[f64], out: &mut Products);

    /// Computes `|P||x|`, `|A|ᵀ|y|` and `|A||x|`: the size of the terms in each entry of a product.
    fn multiply_magnitudes(&mut self, x: &[f64], y: &[f64], out: &mut Products);
}

/// The results of [`Operator::multiply`].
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

/// A matrix in CSC form that knows each column's longest run of consecutive rows, so that dense
/// data are multiplied at the speed of a dense matrix.
#[derive(Clone)]
pub(crate) struct Columns {
    pub height: usize,
    pub starts: Vec<usize>,
    pub rows: Vec<u32>,
    pub values: Vec<f64>,
    /// The entries of each column's run. Empty if no column has one.
    runs: Vec<Range<usize>>,
}

impl Columns {
    /// The rows of each column must rise.
    pub fn new(height: usize, starts: Vec<usize>, rows: Vec<u32>, values: Vec<f64>) -> Self {
        let longest_run = |span: &[usize]| {
            let lengths = rows[span[0]..span[1]].chunk_by(|a, b| a + 1 == *b).map(<[_]>::len);
            conecast_linalg::spans(lengths)
                .filter(|run| run.len() >= SHORTEST_RUN)
                .max_by_key(Range::len)
                .map_or(span[1]..span[1], |run| span[0] + run.start..span[0] + run.end)
        };
        let mut runs: Vec<_> = starts.windows(2).map(longest_run).collect();
        if 4 * runs.iter().map(Range::len).sum::<usize>() <= rows.len() {
            runs = Vec::new();
        }
        Self { height, starts, rows, values, runs }
    }

    pub fn from_sparse(matrix: &CsMat<f64>) -> Self {
        let rows = matrix.indices().iter().map(|row| *row as u32).collect();
        let starts = matrix.indptr().to_proper().into_owned();
        Self::new(matrix.rows(), starts, rows, matrix.data().to_vec())
    }

    /// A square matrix with no entries.
    pub fn empty(order: usize) -> Self {
        Self::new(order, vec![0; order + 1], Vec::new(), Vec::new())
    }

    pub fn width(&self) -> usize {
        self.starts.len() - 1
    }

    /// The places of a column's entries.
    #[inline(always)]
    pub fn span(&self, col: usize) -> Range<usize> {
        self.starts[col]..self.starts[col + 1]
    }

    /// Calls `visit(entry, row, col, value)` in storage order.
    #[inline(always)]
    pub fn for_entries(&self, mut visit: impl FnMut(usize, usize, usize, f64)) {
        for col in 0..self.width() {
            let span = self.span(col);
            let column = self.rows[span.clone()].iter().zip(&self.values[span.clone()]);
            span.zip(column).for_each(|(at, (row, value))| visit(at, *row as usize, col, *value));
        }
    }

    #[inline(always)]
    fn entries(&self, span: Range<usize>) -> impl Iterator<Item = (usize, f64)> {
        let rows = self.rows[span.clone()].iter().map(|row| *row as usize);
        rows.zip(self.values[span].iter().copied())
    }

    /// `Σ term(entry, y[row])` over a column. Call it inside [`simd`].
    #[inline(always)]
    fn sum_column(&self, col: usize, y: &[f64], term: impl Fn(f64, f64) -> f64) -> f64 {
        let span = self.span(col);
        let scattered =
            |span| self.entries(span).fold(0.0, |sum, (row, value)| sum + term(value, y[row]));
        match self.runs.get(col).filter(|run| !run.is_empty()) {
            None => scattered(span),
            Some(run) => {
                let y = &y[self.rows[run.start] as usize..][..run.len()];
                let [dense] = sums([&self.values[run.clone()], y], |[value, y]| [term(value, y)]);
                dense + scattered(span.start..run.start) + scattered(run.end..span.end)
            }
        }
    }

    /// `out[row] += term(entry)` over a column. Call it inside [`simd`].
    #[inline(always)]
    fn add_column(&self, col: usize, out: &mut [f64], term: impl Fn(f64) -> f64) {
        let mut span = self.span(col);
        if let Some(run) = self.runs.get(col).filter(|run| !run.is_empty()) {
            let dense = out[self.rows[run.start] as usize..].iter_mut();
            dense.zip(&self.values[run.clone()]).for_each(|(out, value)| *out += term(*value));
            self.entries(span.start..run.start).for_each(|(row, value)| out[row] += term(value));
            span.start = run.end;
        }
        self.entries(span).for_each(|(row, value)| out[row] += term(value));
    }

    /// Calls `take(col, inner product of that column with y)` for some columns.
    #[inline(always)]
    pub fn dots(
        &self,
        cols: impl IntoIterator<Item = usize>,
        y: &[f64],
        mut take: impl FnMut(usize, f64),
    ) {
        simd(
            #[inline(always)]
            || {
                for col in cols {
                    take(col, self.sum_column(col, y, |value, y| value * y));
                }
            },
        );
    }

    /// `out += Σ weight(col) × column`.
    #[inline(always)]
    pub fn add_combination(&self, weight: impl Fn(usize) -> f64, out: &mut [f64]) {
        simd(
            #[inline(always)]
            || {
                for col in 0..self.width() {
                    let weight = weight(col);
                    self.add_column(col, out, |value| value * weight);
                }
            },
        );
    }
}

/// The upper triangle of `P`, and `A`.
#[derive(Clone)]
pub(crate) struct Matrices {
    pub p: Columns,
    pub a: Columns,
}

impl Matrices {
    pub fn new(p: Option<&CsMat<f64>>, a: &CsMat<f64>) -> Self {
        let p = p.map_or_else(|| Columns::empty(a.cols()), Columns::from_sparse);
        Self { p, a: Columns::from_sparse(a) }
    }

    /// The three products, with `term(entry, x)` in place of each multiplication.
    #[inline(always)]
    fn products(&self, x: &[f64], y: &[f64], out: &mut Products, term: impl Fn(f64, f64) -> f64) {
        out.px.fill(0.0);
        out.ax.fill(0.0);
        if !self.p.values.is_empty() {
            self.p.for_entries(|_, row, col, value| {
                out.px[row] += term(value, x[col]);
                if row != col {
                    out.px[col] += term(value, x[row]);
                }
            });
        }
        simd(
            #[inline(always)]
            || {
                for (col, (aty, x)) in out.aty.iter_mut().zip(x).enumerate() {
                    *aty = self.a.sum_column(col, y, &term);
                    self.a.add_column(col, &mut out.ax, |value| term(value, *x));
                }
            },
        );
    }
}

impl Operator for &Matrices {
    fn multiply(&mut self, x: &[f64], y: &[f64], out: &mut Products) {
        self.products(x, y, out, |value, x| value * x);
    }

    fn multiply_magnitudes(&mut self, x: &[f64], y: &[f64], out: &mut Products) {
        self.products(x, y, out, |value, x| (value * x).abs());
    }
}

/// Primal variables, dual variables and slacks.
#[derive(Clone)]
pub(crate) struct Point {
    pub x: Vec<f64>,
    pub y: Vec<f64>,
    pub s: Vec<f64>,
}

impl Point {
    pub fn zeros(variables: usize, rows: usize) -> Self {
        Self { x: vec![0.0; variables], y: vec![0.0; rows], s: vec![0.0; rows] }
    }

    pub fn parts(&self) -> [&[f64]; 3] {
        [&self.x, &self.y, &self.s]
    }

    pub fn parts_mut(&mut self) -> [&mut [f64]; 3] {
        [&mut self.x, &mut self.y, &mut self.s]
    }

    /// `self = factor × other`.
    pub fn assign(&mut self, factor: f64, other: &Self) {
        for (own, other) in self.parts_mut().into_iter().zip(other.parts()) {
            conecast_linalg::vector::copy_scaled(own, factor, other);
        }
    }

    /// `self += factor × other`.
    pub fn add(&mut self, factor: f64, other: &Self) {
        for (own, other) in self.parts_mut().into_iter().zip(other.parts()) {
            conecast_linalg::vector::add_scaled(own, factor, other);
        }
    }
}
