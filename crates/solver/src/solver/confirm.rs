//! A second look before a verdict, entry by entry.
//!
//! Tests in a norm miss a small row or column that is wholly violated beside a large one. That
//! would call a program unbounded whose optimum is merely far away. So each entry of a residual
//! is also compared with the terms that it is the sum of.

use conecast_linalg::vector::{largest, max_abs, zip};

use super::Solver;
use crate::Status;
use crate::residuals::unit;
use crate::system::Products;

/// A scale that hides one side of the data from `magnitudes`.
const HIDDEN: f64 = 1e-100;
/// A certificate whose residual is this small beside it is as exact as the solves are.
const EXACT: f64 = 1e-12;
/// Entries of a certificate within this multiple of its error are noise.
const NOISE: f64 = 1e3;
/// The share of its largest term that an entry of a certificate's residual may be.
const CANCELLATION: f64 = 0.1;
/// The multiple of the tolerance that one row of a solution may miss by, relative to its own terms.
const ROW_SLACK: f64 = 100.0;

impl Solver {
    /// Whether no row of the candidate is far from holding. The products must be the candidate's.
    pub(super) fn rows_hold(&mut self, tau: f64) -> bool {
        let (n, (products, [scale, terms])) = (self.c.len(), self.embedding.spare());
        zip(scale, &self.candidate.x, |_, x| x.abs());
        scale[n..].fill(1.0);
        self.system.magnitudes(scale, terms);
        let floor = tau * unit(max_abs(&self.b)) + 1e-6 * max_abs(&terms[n..]);
        let rows = products.ax.iter().zip(&self.b).zip(&self.candidate.s).zip(&terms[n..]);
        let relative = rows.map(|(((image, b), s), terms)| {
            (image - tau * b) / (floor + largest([*terms, *s, tau * b]))
        });
        largest(relative) <= ROW_SLACK * self.settings.tolerance
    }

    /// Whether the candidate, without its noise, is a certificate for data that differ slightly
    /// entry by entry. The products must be the candidate's.
    pub(super) fn certificate_holds(&mut self, status: Status) -> bool {
        let (Products { px, aty, ax }, metric) = (&self.embedding.products, &self.metric);
        if status == Status::Infeasible {
            let error =
                metric.norm_of_columns(aty) / metric.norm_of_point(&self.candidate.y, px.len());
            return error <= EXACT || self.farkas_holds(NOISE * error);
        }
        let error = metric.norm_of_rows(ax).max(metric.norm_of_columns(px))
            / metric.norm_of_point(&self.candidate.x, 0);
        error <= EXACT || self.ray_holds(NOISE * error)
    }

    fn farkas_holds(&mut self, noise: f64) -> bool {
        let (n, (products, [point, terms])) = (self.c.len(), self.embedding.spare());
        let y = &mut point[n..];
        zip(y, &self.candidate.y, |_, y| y);
        let size = |y: &[f64], first: usize| self.metric.norm_of_point(y, n + first);
        let noise = noise * size(y, 0);
        self.cones.pieces().for_each(|rows| {
            if size(&y[rows.clone()], rows.start) <= noise {
                y[rows].fill(0.0)
            }
        });
        point[..n].fill(HIDDEN);
        self.system.multiply(&point[..n], &point[n..], products);
        point.iter_mut().for_each(|entry| *entry = entry.abs());
        self.system.magnitudes(point, terms);
        products
            .aty
            .iter()
            .zip(&*terms)
            .all(|(sum, terms)| sum.abs() <= CANCELLATION * terms / HIDDEN)
    }

    fn ray_holds(&mut self, noise: f64) -> bool {
        let (n, (products, [point, terms])) = (self.c.len(), self.embedding.spare());
        let (x, noise) =
            (&self.candidate.x, noise * self.metric.norm_of_point(&self.candidate.x, 0));
        (0..n).for_each(|at| {
            point[at] =
                if self.metric.norm_of_point(&x[at..=at], at) <= noise { 0.0 } else { x[at] }
        });
        point[n..].fill(HIDDEN);
        self.system.multiply(&point[..n], &point[n..], products);
        point.iter_mut().for_each(|entry| *entry = entry.abs());
        self.system.magnitudes(point, terms);
        let flat = (0..n).all(|at| (point[at] * products.px[at]).abs() <= CANCELLATION * terms[at]);
        // The part of −Ax that is outside the cones is the projection of Ax on their duals.
        let (scale, outside) = (&self.metric.scale[n..], &mut products.ax);
        zip(outside, scale, |ax, scale| ax * scale);
        zip(&mut terms[n..], scale, |terms, scale| terms * scale / HIDDEN);
        self.cones.make_exact();
        self.cones.project_dual(outside, scale);
        flat && self.cones.pieces().all(|rows| {
            max_abs(&outside[rows.clone()]) <= CANCELLATION * max_abs(&terms[n..][rows])
        })
    }
}
