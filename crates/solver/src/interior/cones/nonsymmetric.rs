//! Exponential and power cones, with the primal-dual scaling of Dahl and Andersen (2022).
//!
//! With the shadows `s̃ = −∇f(y)` and `ỹ`, for which `−∇f(ỹ) = s`, the scaling has `Hy = s` and
//! `Hỹ = s̃`, and is `μ∇²f(y)` in the direction that is left. It is built in the coordinates in which
//! `∇²f(y)` is the identity, where every vector has a moderate size.

use super::barriers::{Derivatives, Shape};
use super::small::{Triangle, Vector3, cross, dot3, plus, scaled, three};
use super::{Accuracy, Barrier, Correction, Factored};
use crate::Cone;
use crate::operator::Point;

/// Each cone keeps `3/(s̃ᵀỹ)`, which is `μ` on the central path, above this share of `μ`.
const NEIGHBOURHOOD: f64 = 1e-3;
/// Nearer than this to its central path, a cone's second secant condition is rounding noise.
const CENTRAL: f64 = 1e-9;

struct Triple {
    first_row: usize,
    shape: Shape,
    derivatives: Derivatives,
    root: Triangle,
    scaling: Factored,
}

#[derive(Default)]
pub(in crate::interior) struct Nonsymmetric {
    cones: Vec<Triple>,
}

impl Nonsymmetric {
    pub fn push(&mut self, cone: &Cone, first_row: usize) {
        let shape =
            if let Cone::Power(alpha) = cone { Shape::Power(*alpha) } else { Shape::Exponential };
        let (derivatives, root, scaling) = Default::default();
        self.cones.push(Triple { first_row, shape, derivatives, root, scaling });
    }

    /// Each cone's first row and scaling.
    pub fn scalings(&self) -> impl Iterator<Item = (usize, Factored)> {
        self.cones.iter().map(|cone| (cone.first_row, cone.scaling))
    }
}

/// Three vectors with `H = Σ ccᵀ`, where `∇²f(y) = I` and so `s̃ = y`.
fn secant_columns(s: Vector3, y: Vector3, shadow_of_s: Vector3) -> [Vector3; 3] {
    let mu = dot3(s, y) / 3.0;
    let (delta_s, delta_y) = (plus(s, -mu, y), plus(y, -mu, shadow_of_s));
    let curvature = dot3(delta_s, delta_y);
    if !(curvature > CENTRAL * mu) {
        let root = mu.sqrt();
        return [[root, 0.0, 0.0], [0.0, root, 0.0], [0.0, 0.0, root]];
    }
    let axis = cross(y, delta_y);
    [
        scaled((3.0 * mu).sqrt().recip(), s),
        scaled(curvature.sqrt().recip(), delta_s),
        scaled((mu / dot3(axis, axis)).sqrt(), axis),
    ]
}

impl Triple {
    fn scale_at(&mut self, point: &Point, mu: f64) -> bool {
        let (s, y) = (three(&point.s, self.first_row), three(&point.y, self.first_row));
        let Some(derivatives) = Derivatives::at(self.shape, y) else { return false };
        let root = derivatives.hessian_root();
        let (shadow, y) = (root.times(self.shape.shadow(s)), root.times(y));
        if !(NEIGHBOURHOOD * mu * dot3(shadow, y) <= 3.0) {
            return false;
        }

        let columns = secant_columns(root.transpose_solve(s), y, shadow);
        self.scaling = columns.map(|column| root.transpose_times(column));
        (self.derivatives, self.root) = (derivatives, root);
        self.scaling.as_flattened().iter().all(|entry| entry.is_finite())
    }
}

/// The longest step up to `limit` for which `inside` holds, to within a share `gap` of it.
fn bisect(limit: f64, gap: f64, inside: impl Fn(f64) -> bool) -> f64 {
    if inside(limit) {
        return limit;
    }
    let (mut low, mut high) = (0.0, limit);
    while high - low > gap * high && high > 1e-12 {
        let middle = 0.5 * (low + high);
        *(if inside(middle) { &mut low } else { &mut high }) = middle;
    }
    low
}

impl Barrier for Nonsymmetric {
    fn degree(&self) -> usize {
        3 * self.cones.len()
    }

    fn centre(&self, point: &mut Point) {
        for Triple { first_row, shape, .. } in &self.cones {
            point.s[*first_row..][..3].copy_from_slice(&shape.centre());
            point.y[*first_row..][..3].copy_from_slice(&shape.centre());
        }
    }

    fn scale_at(&mut self, point: &Point, mu: f64) -> bool {
        self.cones.iter_mut().all(|cone| cone.scale_at(point, mu))
    }

    fn predict(&self, point: &Point, g: &mut [f64]) {
        for Triple { first_row, .. } in &self.cones {
            g[*first_row..][..3].copy_from_slice(&scaled(-1.0, three(&point.s, *first_row)));
        }
    }

    /// `g = −s + σμs̃ + ∇³f[Δy, ∇²f⁻¹Δs]/2`.
    fn correct(&mut self, _: &Point, correction: Correction, g: &mut [f64]) {
        let Correction { target, predictor, weight } = correction;
        for Triple { first_row: row, derivatives, root, .. } in &self.cones {
            let ds = root.solve(root.transpose_solve(three(&predictor.s, *row)));
            let third = derivatives.third(three(&predictor.y, *row), ds);
            let sum = plus(plus(three(g, *row), target, derivatives.shadow()), 0.5 * weight, third);
            g[*row..][..3].copy_from_slice(&sum);
        }
    }

    fn step_limit(
        &mut self,
        point: &Point,
        direction: &Point,
        limit: f64,
        accuracy: Accuracy,
    ) -> f64 {
        let gap = if accuracy == Accuracy::Rough { 0.02 } else { 0.004 };
        self.cones.iter().fold(limit, |limit, &Triple { first_row: row, shape, .. }| {
            let (s, ds) = (three(&point.s, row), three(&direction.s, row));
            let (y, dy) = (three(&point.y, row), three(&direction.y, row));
            let limit = bisect(limit, gap, |step| shape.contains(plus(s, step, ds)));
            bisect(limit, gap, |step| shape.dual_contains(plus(y, step, dy)))
        })
    }
}
