//! Second-order cones, with the scaling of Nesterov and Todd.
//!
//! With `J = diag(1, −1, …)` and `det v = vᵀJv`, let `s̄` and `ȳ` be `s` and `y` at determinant one.
//! Then `H = W² = η²(2wwᵀ − J)`, where `w ∝ s̄ + Jȳ` has determinant one and `η⁴ = det s / det y`.
//! `H/η²` is the identity but for two eigenvalues, `(w₀ + ‖w₁‖)^±2`, along `(1, ±w₁/‖w₁‖)`.
//!
//! A rotated cone `(p, q, u)` is first balanced, so that `p` and `q` are alike, and then turned into
//! a plain one. The result is the same, and the smaller of the two keeps its digits.

use std::f64::consts::FRAC_1_SQRT_2;
use std::ops::Range;

use conecast_linalg::vector::{dot, norm};

use super::{Accuracy, Barrier, Correction, Factored};
use crate::operator::Point;

pub(in crate::interior) struct SecondOrder {
    pub rows: Range<usize>,
    rotated: bool,
    /// A rotated cone's `p` is divided by this, and its `q` multiplied; in `y`, the reverse.
    boost: f64,
    pub eta: f64,
    /// `w₀ + ‖w₁‖`.
    pub stretch: f64,
    /// The roots of the determinants of `s` and `y`.
    root_s: f64,
    root_y: f64,
}

pub(in crate::interior) struct SecondOrderCones {
    pub cones: Vec<SecondOrder>,
    /// On each cone's rows after the first: `w₁/‖w₁‖`.
    axes: Vec<f64>,
    /// Vectors of one cone, in the plain cone's coordinates.
    work: [Vec<f64>; 3],
}

fn determinant(v: &[f64]) -> f64 {
    let length = norm(&v[1..]);
    if v[0] > length { (v[0] - length) * (v[0] + length) } else { f64::NAN }
}

impl SecondOrder {
    pub fn new(rows: Range<usize>, rotated: bool) -> Self {
        Self { rows, rotated, boost: 1.0, eta: 1.0, stretch: 1.0, root_s: 1.0, root_y: 1.0 }
    }

    /// Copies the cone's part of a vector into plain coordinates. `boost` is the cone's for a
    /// vector like `s`, and its inverse for one like `y`.
    #[inline]
    fn plain<'a>(&self, vector: &[f64], boost: f64, out: &'a mut [f64]) -> &'a mut [f64] {
        let out = &mut out[..self.rows.len()];
        out.iter_mut().zip(&vector[self.rows.clone()]).for_each(|(out, entry)| *out = *entry);
        if self.rotated {
            let (p, q) = (out[0] / boost, out[1] * boost);
            (out[0], out[1]) = ((p + q) * FRAC_1_SQRT_2, (p - q) * FRAC_1_SQRT_2);
        }
        out
    }

    /// The inverse of [`Self::plain`], in place.
    #[inline]
    fn restore(&self, v: &mut [f64], boost: f64) {
        if self.rotated {
            let (p, q) = ((v[0] + v[1]) * FRAC_1_SQRT_2, (v[0] - v[1]) * FRAC_1_SQRT_2);
            (v[0], v[1]) = (p * boost, q / boost);
        }
    }

    /// Replaces `v` by `(W/η)^power v`, given `stretch^power`.
    #[inline]
    fn stretch_by(axis: &[f64], stretch: f64, v: &mut [f64]) {
        let along = dot(axis, &v[1..]);
        let (up, down) = (0.5 * (v[0] + along) * stretch, 0.5 * (v[0] - along) / stretch);
        v[0] = up + down;
        let change = up - down - along;
        v[1..].iter_mut().zip(axis).for_each(|(v, axis)| *v += change * axis);
    }

    /// `H/η²` on the first two rows' diagonal, apart from the two eigenvectors' terms.
    pub fn leading_diagonal(&self) -> [f64; 2] {
        [self.boost.powi(2), self.boost.powi(-2)]
    }

    fn tail(&self) -> Range<usize> {
        self.rows.start + 1..self.rows.end
    }
}

/// The longest step from `v` along `change` in a plain cone, as its inverse. It moves `v` to the
/// cone's axis by a hyperbolic rotation, where the answer is the least eigenvalue of the change.
fn fall(v: &[f64], root: f64, change: &[f64]) -> f64 {
    let head = (v[0] * change[0] - dot(&v[1..], &change[1..])) / root;
    let along = (head + change[0]) / (v[0] + root);
    let tail: f64 = change[1..].iter().zip(&v[1..]).map(|(d, v)| (d - along * v).powi(2)).sum();
    (tail.sqrt() - head) / root
}

impl SecondOrderCones {
    pub fn new(cones: Vec<SecondOrder>, rows: usize) -> Self {
        let longest = cones.iter().map(|cone| cone.rows.len()).max().unwrap_or(0);
        let axes = vec![0.0; if cones.is_empty() { 0 } else { rows }];
        Self { cones, axes, work: [(); 3].map(|()| vec![0.0; longest]) }
    }

    /// Writes the unit eigenvector of a cone's large (`sign` 1) or small (−1) eigenvalue, mapped
    /// back as `s` is.
    pub fn eigenvector(&self, cone: &SecondOrder, sign: f64, out: &mut [f64]) {
        out[0] = FRAC_1_SQRT_2;
        let tail = out[1..].iter_mut().zip(&self.axes[cone.tail()]);
        tail.for_each(|(out, axis)| *out = sign * FRAC_1_SQRT_2 * axis);
        cone.restore(out, cone.boost);
    }

    /// The scaling of a cone of three rows.
    pub fn factored(&self, cone: &SecondOrder) -> Factored {
        let axis = &self.axes[cone.tail()];
        let mut vectors = [[0.0, -axis[1], axis[0]]; 3];
        self.eigenvector(cone, 1.0, &mut vectors[0]);
        self.eigenvector(cone, -1.0, &mut vectors[1]);
        cone.restore(&mut vectors[2], cone.boost);
        let roots = [cone.eta * cone.stretch, cone.eta / cone.stretch, cone.eta];
        [0, 1, 2].map(|k| vectors[k].map(|entry| entry * roots[k]))
    }
}

impl Barrier for SecondOrderCones {
    fn degree(&self) -> usize {
        self.cones.len()
    }

    fn centre(&self, point: &mut Point) {
        for cone in &self.cones {
            for v in [&mut point.s[cone.rows.clone()], &mut point.y[cone.rows.clone()]] {
                v.fill(0.0);
                v[0] = 1.0;
                cone.restore(v, 1.0);
            }
        }
    }

    fn scale_at(&mut self, point: &Point, _: f64) -> bool {
        let [s, y, _] = &mut self.work;
        self.cones.iter_mut().all(|cone| {
            if cone.rotated {
                let (p, q) = (cone.rows.start, cone.rows.start + 1);
                cone.boost = (point.s[p] / point.s[q] * (point.y[q] / point.y[p])).sqrt().sqrt();
            }
            let s = cone.plain(&point.s, cone.boost, s);
            let y = cone.plain(&point.y, cone.boost.recip(), y);
            (cone.root_s, cone.root_y) = (determinant(s).sqrt(), determinant(y).sqrt());
            cone.eta = (cone.root_s / cone.root_y).sqrt();

            // w = (s̄ + Jȳ)/√(2 + 2s̄ᵀȳ)
            let (to_s, to_y) = (cone.root_s.recip(), cone.root_y.recip());
            let axis = &mut self.axes[cone.tail()];
            let tails = s[1..].iter().zip(&y[1..]);
            axis.iter_mut().zip(tails).for_each(|(w, (s, y))| *w = s * to_s - y * to_y);
            let length = norm(axis);
            if length > 0.0 {
                conecast_linalg::vector::scale(axis, length.recip());
            } else {
                axis[0] = 1.0;
            }
            let tail = length / (2.0 + 2.0 * dot(s, y) * to_s * to_y).sqrt();
            cone.stretch = (1.0 + tail * tail).sqrt() + tail;
            (cone.eta * cone.stretch).is_normal()
        })
    }

    fn predict(&self, point: &Point, g: &mut [f64]) {
        for cone in &self.cones {
            let s = &point.s[cone.rows.clone()];
            g[cone.rows.clone()].iter_mut().zip(s).for_each(|(g, s)| *g = -s);
        }
    }

    /// `g = −s + W(λ \ (σμe − W⁻¹Δs ∘ WΔy))`, with `λ = Wy`, the Jordan product `∘` and its inverse `\`.
    fn correct(&mut self, point: &Point, correction: Correction, g: &mut [f64]) {
        let Correction { target, predictor, weight } = correction;
        let [lambda, ds, dy] = &mut self.work;
        for cone in &self.cones {
            // The factors η cancel, but for the one in Δs ∘ Δy, which is one.
            let axis = &self.axes[cone.tail()];
            let lambda = cone.plain(&point.y, cone.boost.recip(), lambda);
            let ds = cone.plain(&predictor.s, cone.boost, ds);
            let dy = cone.plain(&predictor.y, cone.boost.recip(), dy);
            SecondOrder::stretch_by(axis, cone.stretch, lambda);
            SecondOrder::stretch_by(axis, cone.stretch, dy);
            SecondOrder::stretch_by(axis, cone.stretch.recip(), ds);

            let (head, ds_head, dy_head) = (target - weight * dot(ds, dy), ds[0], dy[0]);
            let rest = ds;
            rest.iter_mut()
                .zip(&*dy)
                .for_each(|(ds, dy)| *ds = -weight * (ds_head * dy + dy_head * *ds));

            rest[0] = (lambda[0] * head - dot(&lambda[1..], &rest[1..])) / cone.root_y.powi(2);
            let (first, inverse) = (rest[0], lambda[0].recip());
            let tails = rest[1..].iter_mut().zip(&lambda[1..]);
            tails.for_each(|(rest, lambda)| *rest = (*rest - first * lambda) * inverse);

            SecondOrder::stretch_by(axis, cone.stretch, rest);
            cone.restore(rest, cone.boost);
            g[cone.rows.clone()].iter_mut().zip(rest).for_each(|(g, rest)| *g += *rest);
        }
    }

    fn step_limit(&mut self, point: &Point, direction: &Point, limit: f64, _: Accuracy) -> f64 {
        let [v, change, _] = &mut self.work;
        let mut fastest = limit.recip();
        for cone in &self.cones {
            for (values, changes, boost, root) in [
                (&point.s, &direction.s, cone.boost, cone.root_s),
                (&point.y, &direction.y, cone.boost.recip(), cone.root_y),
            ] {
                fastest = fastest.max(match cone.rotated {
                    true => {
                        fall(cone.plain(values, boost, v), root, cone.plain(changes, boost, change))
                    }
                    false => fall(&values[cone.rows.clone()], root, &changes[cone.rows.clone()]),
                });
            }
        }
        fastest.recip()
    }
}
