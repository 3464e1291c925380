//! The two number types of the dense kernels, and their bindings to `faer`.

use std::ops::{Add, AddAssign, Mul, Sub, SubAssign};

use faer::dyn_stack::{MemStack, StackReq};
use faer::linalg::cholesky::llt;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::qr::no_pivoting::factor as qr;
use faer::linalg::{evd, matmul, temp_mat_scratch, triangular_inverse, triangular_solve};
use faer::traits::ComplexField;
use faer::{Accum, ColMut, Conj, MatMut, MatRef, Par};
use num_complex::Complex64;

use crate::dense::{Product, View};

/// `f64` or [`Complex64`].
pub trait Scalar:
    bytemuck::Pod
    + Send
    + Sync
    + Default
    + From<f64>
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + AddAssign
    + SubAssign
    + Kernels
{
    /// Real numbers in one value.
    const PARTS: usize;
    /// The complex conjugate.
    fn conjugate(self) -> Self;
    /// The real part (0) or the imaginary part (1).
    fn part(self, part: usize) -> f64;
    /// One (0) or the imaginary unit (1).
    fn unit(part: usize) -> Self;
    /// The squared magnitude.
    #[inline(always)]
    fn squared(self) -> f64 {
        (self * self.conjugate()).part(0)
    }
}

impl Scalar for f64 {
    const PARTS: usize = 1;
    #[inline(always)]
    fn conjugate(self) -> Self {
        self
    }
    #[inline(always)]
    fn part(self, part: usize) -> f64 {
        [self, 0.0][part]
    }
    #[inline(always)]
    fn unit(_: usize) -> Self {
        1.0
    }
}

impl Scalar for Complex64 {
    const PARTS: usize = 2;
    #[inline(always)]
    fn conjugate(self) -> Self {
        self.conj()
    }
    #[inline(always)]
    fn part(self, part: usize) -> f64 {
        [self.re, self.im][part]
    }
    #[inline(always)]
    fn unit(part: usize) -> Self {
        [Complex64::ONE, Complex64::I][part]
    }
}

/// The routines of [`crate::Dense`] for one number type.
///
/// A row-major matrix is its transpose to `faer`, which is column-major. So a
/// Hermitian matrix's upper triangle here is the lower one there.
pub trait Kernels: Sized {
    fn scratch(rows: usize, order: usize, par: Par) -> StackReq;
    fn product(out: &mut [Self], how: Product, lhs: View<Self>, rhs: View<Self>, par: Par);
    fn cholesky(a: &mut [Self], order: usize, par: Par, stack: &mut MemStack) -> bool;
    fn solve(factor: &[Self], order: usize, rhs: &mut [Self], par: Par);
    fn invert(factor: &[Self], order: usize, out: &mut [Self], par: Par, stack: &mut MemStack);
    fn invert_triangle(factor: &[Self], order: usize, out: &mut [Self], par: Par);
    fn triangle_times_adjoint(triangle: &[Self], order: usize, out: &mut [Self], par: Par);
    fn triangularise(a: &mut [Self], order: usize, out: &mut [Self], stack: &mut MemStack);
    fn eigen_scratch(order: usize) -> StackReq;
    fn eigen(
        a: &[Self],
        values: &mut [Self],
        vectors: &mut [Self],
        par: Par,
        stack: &mut MemStack,
    ) -> bool;
}

macro_rules! bind {
    ($scalar:ty) => {
        impl Kernels for $scalar {
            fn scratch(rows: usize, order: usize, par: Par) -> StackReq {
                scratch::<Self>(rows, order, par)
            }
            fn product(out: &mut [Self], how: Product, lhs: View<Self>, rhs: View<Self>, par: Par) {
                product(out, how, lhs, rhs, par);
            }
            fn cholesky(a: &mut [Self], order: usize, par: Par, stack: &mut MemStack) -> bool {
                let (exact, params) = Default::default();
                llt::factor::cholesky_in_place(square(a, order), exact, par, stack, params).is_ok()
            }
            fn solve(factor: &[Self], order: usize, rhs: &mut [Self], par: Par) {
                solve(factor, order, rhs, par);
            }
            fn invert(l: &[Self], order: usize, out: &mut [Self], par: Par, stack: &mut MemStack) {
                let l = MatRef::from_column_major_slice(&l[..order * order], order, order);
                llt::inverse::inverse(square(out, order), l, par, stack);
            }
            fn invert_triangle(l: &[Self], order: usize, out: &mut [Self], par: Par) {
                let l = MatRef::from_column_major_slice(&l[..order * order], order, order);
                triangular_inverse::invert_lower_triangular(square(out, order), l, par);
            }
            fn triangle_times_adjoint(l: &[Self], order: usize, out: &mut [Self], par: Par) {
                triangle_times_adjoint(l, order, out, par);
            }
            fn triangularise(a: &mut [Self], order: usize, out: &mut [Self], stack: &mut MemStack) {
                triangularise(a, order, out, stack);
            }
            fn eigen_scratch(order: usize) -> StackReq {
                let need = |par| {
                    evd::self_adjoint_evd_scratch::<Self>(
                        order,
                        evd::ComputeEigenvectors::Yes,
                        par,
                        Default::default(),
                    )
                };
                need(Par::Seq).or(need(Par::rayon(MAX_EIGEN_THREADS)))
            }
            fn eigen(
                a: &[Self],
                values: &mut [Self],
                vectors: &mut [Self],
                par: Par,
                stack: &mut MemStack,
            ) -> bool {
                let order = values.len();
                let a = MatRef::from_column_major_slice(&a[..order * order], order, order);
                let (values, vectors) =
                    (ColMut::from_slice_mut(values).as_diagonal_mut(), square(vectors, order));
                evd::self_adjoint_evd(a, values, Some(vectors), par, stack, Default::default())
                    .is_ok()
            }
        }
    };
}
bind!(f64);
bind!(Complex64);

/// An eigendecomposition has scratch memory for this many threads.
pub(crate) const MAX_EIGEN_THREADS: usize = 16;
const QR_BLOCK: usize = 8;

fn square<T>(a: &mut [T], order: usize) -> MatMut<'_, T> {
    MatMut::from_column_major_slice_mut(&mut a[..order * order], order, order)
}

fn scratch<T: ComplexField>(rows: usize, order: usize, par: Par) -> StackReq {
    let qr = qr::qr_in_place_scratch::<T>(rows, order, QR_BLOCK, Par::Seq, Default::default());
    StackReq::any_of(&[
        llt::factor::cholesky_in_place_scratch::<T>(order, par, Default::default()),
        llt::inverse::inverse_scratch::<T>(order, par),
        temp_mat_scratch::<T>(QR_BLOCK, order).and(qr),
    ])
}

/// The transpose of a view, as `faer` takes it.
fn transposed<'a, T>(view: View<'a, T>) -> (MatRef<'a, T>, Conj) {
    let stored = MatRef::from_column_major_slice(view.data, view.cols, view.rows);
    if view.adjoint { (stored.transpose(), Conj::Yes) } else { (stored, Conj::No) }
}

fn product<T: ComplexField + From<f64>>(
    out: &mut [T],
    how: Product,
    lhs: View<T>,
    rhs: View<T>,
    par: Par,
) {
    let ((a, conj_a), (b, conj_b)) = (transposed(rhs), transposed(lhs));
    let (rows, cols) = (a.nrows(), b.ncols());
    let out = MatMut::from_column_major_slice_mut(&mut out[..rows * cols], rows, cols);
    let (accum, factor) = match how {
        Product::Assign | Product::AssignUpper => (Accum::Replace, T::from(1.0)),
        Product::Add(factor) => (Accum::Add, T::from(factor)),
    };
    if let Product::AssignUpper = how {
        let (half, full) = (BlockStructure::TriangularLower, BlockStructure::Rectangular);
        triangular::matmul_with_conj(
            out, half, accum, a, full, conj_a, b, full, conj_b, factor, par,
        );
    } else {
        matmul::matmul_with_conj(out, accum, a, conj_a, b, conj_b, factor, par);
    }
}

fn triangle_times_adjoint<T: ComplexField + From<f64>>(
    triangle: &[T],
    order: usize,
    out: &mut [T],
    par: Par,
) {
    let l = MatRef::from_column_major_slice(&triangle[..order * order], order, order);
    let (lower, upper) = (BlockStructure::TriangularLower, BlockStructure::TriangularUpper);
    triangular::matmul_with_conj(
        square(out, order),
        lower,
        Accum::Replace,
        l.transpose(),
        upper,
        Conj::Yes,
        l,
        lower,
        Conj::No,
        T::from(1.0),
        par,
    );
}

fn solve<T: ComplexField>(factor: &[T], order: usize, rhs: &mut [T], par: Par) {
    let l = MatRef::from_column_major_slice(&factor[..order * order], order, order);
    let cols = rhs.len() / order.max(1);
    let mut rhs = MatMut::from_row_major_slice_mut(rhs, order, cols);
    triangular_solve::solve_lower_triangular_in_place_with_conj(l, Conj::Yes, rhs.as_mut(), par);
    triangular_solve::solve_upper_triangular_in_place_with_conj(l.transpose(), Conj::No, rhs, par);
}

fn triangularise<T: Scalar + ComplexField>(
    a: &mut [T],
    order: usize,
    out: &mut [T],
    stack: &mut MemStack,
) {
    use faer::mat::AsMatMut;
    let len = a.len() / order;
    let (mut householder, stack) = faer::linalg::temp_mat_zeroed::<T, _, _>(QR_BLOCK, order, stack);
    let columns = MatMut::from_column_major_slice_mut(a, len, order);
    qr::qr_in_place(columns, householder.as_mat_mut(), Par::Seq, stack, Default::default());
    for row in 0..order {
        for col in row..order {
            out[row * order + col] = a[col * len + row].conjugate();
        }
    }
}
