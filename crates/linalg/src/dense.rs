//! Dense products and Hermitian factorisations that allocate nothing.

use faer::Par;
use faer::dyn_stack::{MemBuffer, MemStack};

use crate::{Complex64, Scalar, small};

/// A row-major matrix, or its conjugate transpose.
#[derive(Clone, Copy)]
pub struct View<'a, T> {
    pub(crate) data: &'a [T],
    pub(crate) rows: usize,
    pub(crate) cols: usize,
    pub(crate) adjoint: bool,
}

impl<'a, T> View<'a, T> {
    /// The first `rows * cols` entries of `data`.
    pub fn new(data: &'a [T], rows: usize, cols: usize) -> Self {
        Self { data: &data[..rows * cols], rows, cols, adjoint: false }
    }

    /// The conjugate transpose.
    pub fn adjoint(self) -> Self {
        Self { adjoint: !self.adjoint, ..self }
    }

    pub(crate) fn shape(&self) -> (usize, usize) {
        if self.adjoint { (self.cols, self.rows) } else { (self.rows, self.cols) }
    }
}

/// What a product does to its output.
#[derive(Clone, Copy)]
pub enum Product {
    Assign,
    AssignUpper,
    Add(f64),
}

/// Scratch memory and a thread count for dense work.
///
/// A Hermitian input is read from its upper triangle. With more than one
/// thread, work goes to the current `rayon` pool.
pub struct Dense {
    memory: MemBuffer,
    small: Vec<Complex64>,
    threads: usize,
}

/// Multiply-adds below which waking a second thread costs more than it saves.
const PARALLEL_WORK: usize = 1 << 21;

impl Dense {
    /// Room for factorisations up to `order`, of either number type.
    pub fn new(order: usize) -> Self {
        use crate::scalar::Kernels;
        let need = Complex64::scratch(order, order, Par::Seq);
        let memory = MemBuffer::new(need.or(f64::scratch(order, order, Par::Seq)));
        Self { memory, small: bytemuck::zeroed_vec(small::scratch(order)), threads: 1 }
    }

    /// Does the one-off work of this thread's first product: probing the caches, which takes a
    /// millisecond in a virtual machine, and allocating the packing buffer.
    pub fn warm_up(&self) {
        const ORDER: usize = 20;
        let zeros = [Complex64::ZERO; ORDER * ORDER];
        self.hermitian_product(
            &mut zeros.clone(),
            View::new(&zeros, ORDER, ORDER),
            View::new(&zeros, ORDER, ORDER),
        );
    }

    /// Sets how many threads large operations may use.
    pub fn set_threads(&mut self, threads: usize) {
        self.threads = threads;
    }

    fn par(&self, work: usize) -> Par {
        if self.threads > 1 && work >= PARALLEL_WORK { Par::rayon(self.threads) } else { Par::Seq }
    }

    fn apply<T: Scalar>(&self, out: &mut [T], how: Product, lhs: View<T>, rhs: View<T>) {
        let ((rows, depth), (_, cols)) = (lhs.shape(), rhs.shape());
        T::product(out, how, lhs, rhs, self.par(rows * depth * cols));
    }

    /// `out = lhs * rhs`.
    pub fn product<T: Scalar>(&self, out: &mut [T], lhs: View<T>, rhs: View<T>) {
        self.apply(out, Product::Assign, lhs, rhs);
    }

    /// `out += factor * lhs * rhs`.
    pub fn add_product<T: Scalar>(&self, out: &mut [T], factor: f64, lhs: View<T>, rhs: View<T>) {
        self.apply(out, Product::Add(factor), lhs, rhs);
    }

    /// `out = lhs * rhs` for a product known to be Hermitian, at half the work.
    pub fn hermitian_product<T: Scalar>(&self, out: &mut [T], lhs: View<T>, rhs: View<T>) {
        self.upper_product(out, lhs, rhs);
        mirror(out, lhs.shape().0);
    }

    /// The upper triangle of `lhs * rhs`.
    pub fn upper_product<T: Scalar>(&self, out: &mut [T], lhs: View<T>, rhs: View<T>) {
        self.apply(out, Product::AssignUpper, lhs, rhs);
    }

    /// Replaces `a` by `R` with `a = RᴴR`. False if `a` is not positive definite.
    #[must_use]
    pub fn cholesky<T: Scalar>(&mut self, a: &mut [T], order: usize) -> bool {
        let par = self.par(order.pow(3) / 6);
        T::cholesky(a, order, par, MemStack::new(&mut self.memory))
    }

    /// Solves `RᴴR x = rhs` in place, for a right-hand side of `order` rows.
    pub fn solve<T: Scalar>(&self, factor: &[T], order: usize, rhs: &mut [T]) {
        T::solve(factor, order, rhs, self.par(order * rhs.len()));
    }

    /// Writes the whole of `(RᴴR)⁻¹` to `out`.
    pub fn invert_factor<T: Scalar>(&mut self, factor: &[T], order: usize, out: &mut [T]) {
        let par = self.par(order.pow(3) / 6);
        T::invert(factor, order, out, par, MemStack::new(&mut self.memory));
        mirror(out, order);
    }

    /// Writes the upper triangle of `R⁻¹` to `out`, and leaves the rest of `out` as it is.
    pub fn invert_triangle<T: Scalar>(&self, factor: &[T], order: usize, out: &mut [T]) {
        T::invert_triangle(factor, order, out, self.par(order.pow(3) / 6));
    }

    /// Writes the whole of `U Uᴴ` to `out`, for an upper triangle `U`.
    pub fn triangle_times_adjoint<T: Scalar>(&self, triangle: &[T], order: usize, out: &mut [T]) {
        T::triangle_times_adjoint(triangle, order, out, self.par(order.pow(3) / 6));
        mirror(out, order);
    }

    /// Writes the whole of `a⁻¹` to `out`, and destroys `a`. False if `a` is not positive definite.
    #[must_use]
    pub fn invert<T: Scalar>(&mut self, a: &mut [T], order: usize, out: &mut [T]) -> bool {
        if T::PARTS == 2 && order <= small::MAX_ORDER {
            return small::invert(
                bytemuck::cast_slice(a),
                order,
                bytemuck::cast_slice_mut(out),
                &mut self.small,
            );
        }
        let definite = self.cholesky(a, order);
        if definite {
            self.invert_factor(a, order, out);
        }
        definite
    }

    /// Writes `R` with `RᴴR = a aᴴ` to `out` by QR, and destroys `a`, which has `order` rows.
    /// It loses half as many digits as forming the product would.
    pub fn factor_gram<T: Scalar>(&mut self, a: &mut [T], order: usize, out: &mut [T]) {
        T::triangularise(a, order, out, MemStack::new(&mut self.memory));
    }

    /// Writes the conjugate transpose of `a` to `out`.
    pub fn adjoint<T: Scalar>(out: &mut [T], a: View<T>) {
        for_tiles(a.rows, a.cols, |row, cols| {
            for col in cols {
                out[col * a.rows + row] = a.data[row * a.cols + col].conjugate();
            }
        });
    }
}

/// Visits a matrix in tiles small enough to transpose within the first-level cache.
#[inline(always)]
fn for_tiles(rows: usize, cols: usize, mut visit: impl FnMut(usize, std::ops::Range<usize>)) {
    const TILE: usize = 32;
    for top in (0..rows).step_by(TILE) {
        for left in (0..cols).step_by(TILE) {
            for row in top..rows.min(top + TILE) {
                visit(row, left..cols.min(left + TILE));
            }
        }
    }
}

/// Fills the lower triangle from the upper one.
pub fn mirror<T: Scalar>(a: &mut [T], order: usize) {
    for_tiles(order, order, |row, cols| {
        for col in cols.start..cols.end.min(row) {
            a[row * order + col] = a[col * order + row].conjugate();
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample(len: usize, seed: f64) -> Vec<Complex64> {
        let value = |i: usize| (seed + (i * i) as f64 * 0.37).sin();
        (0..len).map(|i| Complex64::new(value(2 * i), value(2 * i + 1))).collect()
    }

    fn naive(lhs: View<Complex64>, rhs: View<Complex64>) -> Vec<Complex64> {
        let at = |m: View<Complex64>, i: usize, j: usize| match m.adjoint {
            true => m.data[j * m.cols + i].conj(),
            false => m.data[i * m.cols + j],
        };
        let ((rows, depth), (_, cols)) = (lhs.shape(), rhs.shape());
        let entry =
            |e: usize| (0..depth).map(|k| at(lhs, e / cols, k) * at(rhs, k, e % cols)).sum();
        (0..rows * cols).map(entry).collect()
    }

    fn assert_close(found: &[Complex64], expected: &[Complex64]) {
        for (found, expected) in found.iter().zip(expected) {
            assert!((found - expected).norm() < 1e-9, "{found} is not {expected}");
        }
    }

    #[test]
    fn products_match_the_definition() {
        let dense = Dense::new(1);
        for rows in [1, 2, 5, 6, 7, 13] {
            for cols in (1..=20).chain([33, 70]) {
                let (a, b) = (sample(rows * 9, 1.0), sample(9 * cols, 2.0));
                for lhs in [View::new(&a, rows, 9), View::new(&a, 9, rows).adjoint()] {
                    for rhs in [View::new(&b, 9, cols), View::new(&b, cols, 9).adjoint()] {
                        let mut out = sample(rows * cols, 3.0);
                        dense.product(&mut out, lhs, rhs);
                        assert_close(&out, &naive(lhs, rhs));
                        dense.add_product(&mut out, -1.0, lhs, rhs);
                        assert_close(&out, &vec![Complex64::ZERO; rows * cols]);
                    }
                }
            }
        }
    }

    #[test]
    fn every_route_to_an_inverse_gives_the_identity() {
        for order in (1..=21).chain([50, 67, 140]) {
            let mut dense = Dense::new(order);
            let mut a = sample(order * (2 * order + 3), 4.0);
            let view = View::new(&a, order, 2 * order + 3);
            let gram = naive(view, view.adjoint());
            let identity: Vec<_> =
                (0..order * order).map(|e| f64::from(e % (order + 1) == 0).into()).collect();
            let check = |inverse: &[Complex64]| {
                let product =
                    naive(View::new(inverse, order, order), View::new(&gram, order, order));
                assert_close(&product, &identity);
            };
            let (mut factor, mut inverse) = (identity.clone(), identity.clone());
            let mut adjoint = a.clone();
            Dense::adjoint(&mut adjoint, view);
            dense.hermitian_product(&mut factor, view, View::new(&adjoint, 2 * order + 3, order));
            assert_close(&factor, &gram);
            assert!(dense.invert(&mut factor, order, &mut inverse));
            check(&inverse);

            factor.copy_from_slice(&gram);
            assert!(dense.cholesky(&mut factor, order));
            inverse.copy_from_slice(&identity);
            dense.solve(&factor, order, &mut inverse);
            check(&inverse);

            let mut triangle = identity.clone();
            dense.invert_triangle(&factor, order, &mut triangle);
            dense.triangle_times_adjoint(&triangle, order, &mut inverse);
            check(&inverse);

            dense.factor_gram(&mut a, order, &mut factor);
            dense.invert_factor(&factor, order, &mut inverse);
            check(&inverse);
        }
    }

    #[test]
    fn an_indefinite_matrix_is_reported() {
        let mut dense = Dense::new(2);
        assert!(!dense.cholesky(&mut [1.0, 2.0, 2.0, 1.0], 2));
        assert!(!dense.cholesky(&mut [1.0, f64::NAN, f64::NAN, 1.0], 2));
        let mut a = [1.0, 2.0, 2.0, 1.0].map(Complex64::from);
        assert!(!dense.invert(&mut a, 2, &mut [Complex64::ZERO; 4]));
    }
}
