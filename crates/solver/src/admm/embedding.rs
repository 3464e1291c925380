//! Douglas–Rachford splitting on the homogeneous self-dual embedding.
//!
//! Everything here is in scaled coordinates, where the metric is the identity.

use conecast_linalg::vector::{self, dot, max_abs, simd, sums, zip, zip2};

use crate::Error;
use crate::admm::metric::Metric;
use crate::admm::system::LinearSystem;
use crate::cones::Cones;
use crate::operator::{Point, Products};

/// A solve whose relative error is above this, or a tenth of the tolerance, gets a step of refinement.
const REFINE_ABOVE: f64 = 1e-5;
/// One whose error stays above this is no solve at all.
const FAIL_ABOVE: f64 = 1e-3;

/// The state of the iteration. Vectors hold columns, then rows, and `point` then τ.
pub(crate) struct Embedding {
    variables: usize,
    pub point: Vec<f64>,
    /// The last linear step, and its τ.
    linear: Vec<f64>,
    tau: f64,
    /// The last projection, and its complement.
    pub y: Vec<f64>,
    pub s: Vec<f64>,
    kappa: f64,
    /// The solve for the fixed right-hand side `(c, b)`.
    fixed: Vec<f64>,
    fixed_square: f64,
    /// Whether solves are refined: always, and on the way to a certificate, which needs more digits.
    refine: [bool; 2],
    work: [Vec<f64>; 2],
    pub products: Products,
}

/// The current point, as a [`crate::internal::Judge`] sees it.
pub struct Iterate<'a> {
    embedding: &'a Embedding,
    metric: &'a Metric,
}

impl<'a> Iterate<'a> {
    pub(crate) fn new(embedding: &'a Embedding, metric: &'a Metric) -> Self {
        Self { embedding, metric }
    }

    /// Divides `x`, `y` and `s` to give a solution. Near zero or below on the way to a certificate.
    pub fn tau(&self) -> f64 {
        self.embedding.tau * self.metric.tau_scale
    }

    /// Positive on the way to a certificate.
    pub fn kappa(&self) -> f64 {
        self.embedding.kappa / self.metric.tau_scale
    }

    /// Writes `x` from column `first` on, times `factor`.
    pub fn x(&self, first: usize, factor: f64, out: &mut [f64]) {
        let (x, scale) = (&self.embedding.linear[first..], &self.metric.scale[first..]);
        zip2(out, x, scale, |_, x, scale| factor * x * scale);
    }

    /// Writes `y` from row `first` on, times `factor`.
    pub fn y(&self, first: usize, factor: f64, out: &mut [f64]) {
        let scale = &self.metric.scale[self.embedding.variables + first..];
        zip2(out, &self.embedding.y[first..], scale, |_, y, scale| factor * y * scale);
    }

    pub(crate) fn s(&self, factor: f64, out: &mut [f64]) {
        let scale = &self.metric.scale[self.embedding.variables..];
        zip2(out, &self.embedding.s, scale, |_, s, scale| factor * s / scale);
    }
}

impl Embedding {
    pub fn new(variables: usize, rows: usize) -> Self {
        let len = variables + rows;
        Self {
            variables,
            point: vec![0.0; len + 1],
            linear: vec![0.0; len],
            tau: 0.0,
            y: vec![0.0; rows],
            s: vec![0.0; rows],
            kappa: 0.0,
            fixed: vec![0.0; len],
            fixed_square: 0.0,
            refine: [false; 2],
            work: [vec![0.0; len], vec![0.0; len]],
            products: Products::new(variables, rows),
        }
    }

    /// A vector of columns and rows that the next step may overwrite.
    pub fn spare(&mut self) -> &mut [f64] {
        &mut self.work[0]
    }

    /// Starts from an unscaled point.
    pub fn start_at(&mut self, metric: &Metric, Point { x, y, s }: &Point, tau: f64, kappa: f64) {
        let (columns, rows) = self.point.split_at_mut(self.variables);
        let (column_scale, row_scale) = metric.scale.split_at(self.variables);
        zip2(columns, x, column_scale, |_, x, scale| x / scale);
        zip2(rows, y, row_scale, |_, y, scale| y / scale);
        zip2(rows, s, row_scale, |point, s, scale| point + s * scale);
        self.kappa = kappa * metric.tau_scale;
        rows[y.len()] = tau / metric.tau_scale + self.kappa;
    }

    /// Solves for `(c, b)`, which also measures the factorisation. Call it after any change.
    pub fn prepare(
        &mut self,
        system: &mut dyn LinearSystem,
        metric: &Metric,
        [b, c]: [&[f64]; 2],
        tolerance: f64,
    ) -> Result<(), Error> {
        let (columns, rows) = self.linear.split_at_mut(self.variables);
        let scaled = |_, value, scale| metric.tau_scale * value * scale;
        zip2(columns, c, &metric.scale, scaled);
        zip2(rows, b, &metric.scale[self.variables..], scaled);
        system.solve(&self.linear, &mut self.fixed);
        let mut refiner =
            Refiner { system, metric, work: &mut self.work, products: &mut self.products };
        let mut error = refiner.refine(&self.linear, &mut self.fixed);
        self.refine = [REFINE_ABOVE.min(0.1 * tolerance), 1e-11].map(|allowed| !(error <= allowed));
        if self.refine[0] {
            refiner.refine(&self.linear, &mut self.fixed);
            error = refiner.refine(&self.linear, &mut self.fixed);
        }
        self.fixed_square = dot(&self.fixed, &self.fixed);
        if error <= FAIL_ABOVE { Ok(()) } else { Err(Error::Factorisation) }
    }

    /// One iteration. `s` is written only if `observed`.
    pub fn step(
        &mut self,
        system: &mut dyn LinearSystem,
        metric: &Metric,
        cones: &mut Cones,
        relaxation: f64,
        observed: bool,
    ) {
        let (n, len) = (self.variables, self.linear.len());
        let (point, point_tau) = self.point.split_at_mut(len);
        system.solve(point, &mut self.linear);
        if self.refine[usize::from(self.kappa > 0.0)] {
            let (work, products) = (&mut self.work, &mut self.products);
            Refiner { system, metric, work, products }.refine(point, &mut self.linear);
        }
        let tau = root(&self.linear, point, &self.fixed, self.fixed_square, point_tau[0]);
        simd(
            #[inline(always)]
            || {
                for ((linear, point), fixed) in
                    self.linear[..n].iter_mut().zip(&mut *point).zip(&self.fixed)
                {
                    *linear -= tau * fixed;
                    *point += relaxation * (*linear - *point);
                }
                let rows = self.linear[n..].iter_mut().zip(&point[n..]).zip(&self.fixed[n..]);
                for (((linear, point), fixed), y) in rows.zip(&mut self.y) {
                    *linear -= tau * fixed;
                    *y = 2.0 * *linear - point;
                }
            },
        );
        if observed {
            self.s.copy_from_slice(&self.y);
        }
        cones.project_dual(&mut self.y, &metric.scale[n..]);
        if observed {
            zip(&mut self.s, &self.y, |reflected, y| y - reflected);
        }
        zip2(&mut point[n..], &self.y, &self.linear[n..], |point, y, linear| {
            point + relaxation * (y - linear)
        });
        let reflected = 2.0 * tau - point_tau[0];
        point_tau[0] += relaxation * (reflected.max(0.0) - tau);
        (self.tau, self.kappa) = (tau, (-reflected).max(0.0));
    }
}

/// The τ of the linear step: the larger root of a quadratic (O'Donoghue 2021, section 5).
fn root(solved: &[f64], point: &[f64], fixed: &[f64], fixed_square: f64, point_tau: f64) -> f64 {
    let [linear, constant] = simd(
        #[inline(always)]
        || sums([solved, point, fixed], |[p, w, g]| [g * (w - 2.0 * p), p * (p - w)]),
    );
    let (a, b, c) = (1.0 + fixed_square, linear - point_tau, constant.min(0.0));
    let radical = (b * b - 4.0 * a * c).sqrt();
    if b <= 0.0 { (radical - b) / (2.0 * a) } else { -2.0 * c / (radical + b) }
}

/// Iterative refinement against the raw data.
struct Refiner<'a> {
    system: &'a mut dyn LinearSystem,
    metric: &'a Metric,
    work: &'a mut [Vec<f64>; 2],
    products: &'a mut Products,
}

impl Refiner<'_> {
    /// Improves `solved` once, and returns the relative size of the correction.
    fn refine(&mut self, rhs: &[f64], solved: &mut [f64]) -> f64 {
        let [residual, correction] = self.work;
        let (n, scale) = (self.products.px.len(), &self.metric.scale);
        zip2(correction, solved, scale, |_, solved, scale| solved * scale);
        self.system.multiply(&correction[..n], &correction[n..], self.products);
        zip2(residual, &self.products.px, &self.products.aty, |_, px, aty| -px - aty);
        residual[n..].copy_from_slice(&self.products.ax);
        zip(residual, scale, |residual, scale| residual * scale);
        zip2(residual, rhs, solved, |residual, rhs, solved| residual + (rhs - solved));
        self.system.solve(residual, correction);
        vector::add_scaled(solved, 1.0, correction);
        max_abs(correction) / max_abs(solved).max(f64::MIN_POSITIVE)
    }
}
