//! Decides what a point proves, from the raw data and in the program's own units.

use conecast_linalg::vector::{dot, largest, max_abs, simd, sums};

use crate::metric::Metric;
use crate::system::Products;
use crate::{Solution, Status};

/// How nearly a certificate's equations must hold.
const CERTIFICATE_TOLERANCE: f64 = 1e-7;
/// Data smaller than this shrink the absolute part of the tolerance with them.
const SMALL_DATA: f64 = 1e-3;

/// The absolute part of a tolerance, for data of this size.
pub(crate) fn unit(size: f64) -> f64 {
    if size > 0.0 { (size / SMALL_DATA).min(1.0) } else { 1.0 }
}

/// What is known of a homogeneous point `(x, y, s, τ)`.
pub(crate) struct Residuals {
    pub primal: f64,
    pub dual: f64,
    pub gap: f64,
    pub objective: f64,
    /// `−cᵀx` and `−bᵀy`, which a certificate needs to be positive.
    margins: [f64; 2],
}

/// The fixed parts of the tests.
pub(crate) struct Yardstick<'a> {
    pub b: &'a [f64],
    pub c: &'a [f64],
}

impl Residuals {
    /// The worst of the three; infinite where there is no point.
    pub fn worst(&self) -> f64 {
        let worst = largest([self.primal, self.dual, self.gap]);
        if worst.is_nan() { f64::INFINITY } else { worst }
    }

    /// Measures `point`, whose products are given. It overwrites `products.ax`.
    pub fn measure(point: &Solution, tau: f64, products: &mut Products, data: &Yardstick) -> Self {
        let Yardstick { b, c } = *data;
        let (b_size, c_size) = (max_abs(b), max_abs(c));
        let primal_size = largest([max_abs(&products.ax), max_abs(&point.s), tau * b_size]);
        let dual_size = largest([max_abs(&products.px), max_abs(&products.aty), tau * c_size]);
        products.ax.iter_mut().zip(&point.s).for_each(|(ax, s)| *ax += s);
        let Products { px, aty, ax: image } = &*products;
        let primal = simd(
            #[inline(always)]
            || largest(image.iter().zip(b).map(|(image, b)| image - tau * b)),
        );
        let dual = simd(
            #[inline(always)]
            || largest(px.iter().zip(aty).zip(c).map(|((px, aty), c)| px + aty + tau * c)),
        );
        let (xpx, cx, by) = (dot(&point.x, px) / tau, dot(c, &point.x), dot(b, &point.y));
        let gap_size = largest([xpx, cx, by]) + tau * unit(b_size) * unit(c_size);
        let valid = |value: f64| if tau > 0.0 { value } else { f64::NAN };
        Self {
            primal: valid(primal / (primal_size + tau * unit(b_size))),
            dual: valid(dual / (dual_size + tau * unit(c_size))),
            gap: valid((xpx + cx + by).abs() / gap_size),
            objective: valid((0.5 * xpx + cx) / tau),
            margins: [margin(c, &point.x, cx), margin(b, &point.y, by)],
        }
    }
}

/// `−aᵀb`, if that is positive by more than rounding; otherwise zero.
fn margin(a: &[f64], b: &[f64], product: f64) -> f64 {
    let terms = || {
        simd(
            #[inline(always)]
            || sums([a, b], |[a, b]| [(a * b).abs()])[0],
        )
    };
    if product < 0.0 && -product > 1e-12 * terms() { -product } else { 0.0 }
}

impl Yardstick<'_> {
    /// A certificate must hold twice over: in equilibrated units, so that scaling `b` or `c` cannot
    /// make a false one, and to `tolerance` in the program's units, where a user will check it.
    ///
    /// Returns the verdict, and what to divide the point by.
    pub fn certificate(
        &self,
        residuals: &Residuals,
        products: &Products,
        metric: &Metric,
        tolerance: f64,
    ) -> Option<(Status, f64)> {
        let (Products { px, aty, ax: image }, [falling, farkas]) = (products, residuals.margins);
        let test =
            |status: Status, margin: f64, size: f64, raw: f64, equilibrated: &dyn Fn() -> f64| {
                let checkable = margin > 0.0
                    && raw * unit(size) <= tolerance.clamp(CERTIFICATE_TOLERANCE, 1e-5) * margin;
                (checkable && equilibrated() <= CERTIFICATE_TOLERANCE.min(tolerance) * margin)
                    .then_some((status, margin))
            };
        let dual = || metric.norm_of_columns(aty) * metric.norm_of_rows(self.b);
        let ray = || {
            metric.norm_of_rows(image).max(metric.norm_of_columns(px))
                * metric.norm_of_columns(self.c)
        };
        test(Status::Infeasible, farkas, max_abs(self.b), max_abs(aty), &dual).or_else(|| {
            test(
                Status::Unbounded,
                falling,
                max_abs(self.c),
                largest([max_abs(image), max_abs(px)]),
                &ray,
            )
        })
    }
}
