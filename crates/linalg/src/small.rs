//! A Hermitian inverse for matrices that fit in the first two cache levels, where the recursion
//! of a blocked Cholesky costs more than its arithmetic.

use bytemuck::{cast_slice, cast_slice_mut};
use num_complex::Complex64;
use pulp::{Simd, WithSimd};

/// The largest order at which the sweep measures faster than `faer`.
pub const MAX_ORDER: usize = 112;
/// Pivots in one pass over the matrix, and the complex numbers in the widest vector.
const PANEL: usize = 4;

/// Complex numbers of scratch that [`invert`] needs.
pub fn scratch(order: usize) -> usize {
    let width = order.min(MAX_ORDER).next_multiple_of(PANEL);
    (width + 4 * PANEL) * width + PANEL
}

/// Writes the whole inverse of `a`, given by its upper triangle. False if it is not positive definite.
///
/// This is the sweep operator, which does the work of a Cholesky factorisation, a triangular
/// inverse and their product in one loop. Each pass eliminates a panel of pivots from the upper
/// triangle; after the last, the matrix is minus the inverse.
pub fn invert(
    a: &[Complex64],
    order: usize,
    out: &mut [Complex64],
    scratch: &mut [Complex64],
) -> bool {
    let width = order.next_multiple_of(PANEL);
    let aligned = scratch.as_ptr().align_offset(64);
    let (matrix, panel) =
        scratch[if aligned < PANEL { aligned } else { 0 }..].split_at_mut(width * width);
    // Padding with the identity leaves the inverse as it is.
    for (i, row) in matrix.chunks_exact_mut(width).enumerate() {
        row.fill(Complex64::ZERO);
        match i < order {
            true => row[i..order].copy_from_slice(&a[i * order..][i..order]),
            false => row[i] = Complex64::ONE,
        }
    }
    if !pulp::Arch::new().dispatch(Sweep { matrix, panel: &mut panel[..4 * PANEL * width], width })
    {
        return false;
    }
    for i in 0..order {
        for j in i..order {
            let entry = -matrix[i * width + j];
            (out[j * order + i], out[i * order + j]) = (entry.conj(), entry);
        }
        out[i * order + i].im = 0.0;
    }
    true
}

struct Sweep<'a> {
    matrix: &'a mut [Complex64],
    panel: &'a mut [Complex64],
    width: usize,
}

type Corner = [[Complex64; PANEL]; PANEL];

/// The inverse of the lower Cholesky factor of a corner, given by its upper triangle.
#[inline(always)]
fn inverse_factor(mut corner: Corner) -> Option<Corner> {
    let mut factor: Corner =
        std::array::from_fn(|i| std::array::from_fn(|j| f64::from(i == j).into()));
    for p in 0..PANEL {
        let pivot = corner[p][p].re;
        if !(pivot > 0.0) {
            return None;
        }
        for i in p + 1..PANEL {
            let multiple = corner[p][i].conj() / pivot;
            (i..PANEL).for_each(|j| corner[i][j] -= multiple * corner[p][j]);
            (0..=p).for_each(|j| factor[i][j] -= multiple * factor[p][j]);
        }
        factor[p] = factor[p].map(|entry| entry * pivot.sqrt().recip());
    }
    Some(factor)
}

/// `row += Σ factors[p] × rows[p]` from vector `first` on. `turned` is `rows` times the imaginary unit.
#[inline(always)]
fn combine<S: Simd>(
    simd: S,
    row: &mut [Complex64],
    first: usize,
    factors: [Complex64; PANEL],
    rows: &Panel<S>,
) {
    let row = &mut S::as_mut_simd_f64s(cast_slice_mut(row)).0[first..];
    let len = row.len();
    let ([a, b, c, d], [e, f, g, h]) = (rows.plain, rows.turned);
    let plain = [&a[first..][..len], &b[first..][..len], &c[first..][..len], &d[first..][..len]];
    let turned = [&e[first..][..len], &f[first..][..len], &g[first..][..len], &h[first..][..len]];
    let mut splats = [[simd.splat_f64s(0.0); 2]; PANEL];
    for p in 0..PANEL {
        splats[p] = [simd.splat_f64s(factors[p].re), simd.splat_f64s(factors[p].im)];
    }
    for at in 0..len {
        let (mut real, mut imaginary) = (row[at], simd.splat_f64s(0.0));
        for p in 0..PANEL {
            real = simd.mul_add_e_f64s(splats[p][0], plain[p][at], real);
            imaginary = simd.mul_add_e_f64s(splats[p][1], turned[p][at], imaginary);
        }
        row[at] = simd.add_f64s(real, imaginary);
    }
}

/// Four rows, and the same times the imaginary unit.
struct Panel<'a, S: Simd> {
    plain: [&'a [S::f64s]; PANEL],
    turned: [&'a [S::f64s]; PANEL],
}

impl<'a, S: Simd> Panel<'a, S> {
    /// Fills the second half of `rows` from the first.
    #[inline(always)]
    fn new(rows: &'a mut [Complex64], width: usize) -> (Self, &'a [Complex64]) {
        let (plain, turned) = rows.split_at_mut(PANEL * width);
        turned
            .iter_mut()
            .zip(&*plain)
            .for_each(|(turned, z)| *turned = Complex64::new(-z.im, z.re));
        let vectors = |rows: &'a [Complex64]| {
            std::array::from_fn(|p| S::as_simd_f64s(cast_slice(&rows[p * width..][..width])).0)
        };
        (Self { plain: vectors(plain), turned: vectors(turned) }, plain)
    }
}

impl WithSimd for Sweep<'_> {
    type Output = bool;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> bool {
        let Self { matrix, panel, width } = self;
        let (raw, solved) = panel.split_at_mut(2 * PANEL * width);
        let vectors_per_panel = 2 * PANEL * size_of::<f64>() / size_of::<S::f64s>();
        for top in (0..width).step_by(PANEL) {
            let corner = std::array::from_fn(|i| {
                std::array::from_fn(|j| matrix[(top + i) * width + top + j])
            });
            let Some(factor) = inverse_factor(corner) else { return false };
            // Lift the panel's rows out whole, with minus the identity in the corner. The one update
            // below then gives every block of the swept matrix, the panel's own included.
            for p in 0..PANEL {
                let row = &mut raw[p * width..][..width];
                for (i, entry) in row[..top].iter_mut().enumerate() {
                    *entry = std::mem::take(&mut matrix[i * width + top + p]).conj();
                }
                let stored = &mut matrix[(top + p) * width..][top..width];
                row[top..].copy_from_slice(stored);
                stored.fill(Complex64::ZERO);
                row[top..][..PANEL].fill(Complex64::ZERO);
                row[top + p] = -Complex64::ONE;
            }
            let (rows, _) = Panel::<S>::new(raw, width);
            solved[..PANEL * width].fill(Complex64::ZERO);
            for (row, factors) in solved.chunks_exact_mut(width).zip(factor) {
                combine(simd, row, 0, factors, &rows);
            }
            let (rows, entries) = Panel::<S>::new(solved, width);
            for (i, row) in matrix.chunks_exact_mut(width).enumerate() {
                let factors = std::array::from_fn(|p| -entries[p * width + i].conj());
                combine(simd, row, i / PANEL * vectors_per_panel, factors, &rows);
            }
        }
        true
    }
}
