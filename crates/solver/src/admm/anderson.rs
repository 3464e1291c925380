//! Safeguarded type-II Anderson acceleration of a fixed-point map.

use conecast_linalg::Dense;
use conecast_linalg::vector::{add_scaled, dot, norm, scale, zip2};

/// Ridge on the least-squares problem, relative to its diagonal.
const RIDGE: f64 = 1e-10;
/// A combination with larger coefficients than this is rounding noise.
const MAX_COEFFICIENT: f64 = 1e8;

/// Extrapolates a positively homogeneous map from its last few steps.
///
/// Points are kept at one length, so that the trivial fixed point at zero does
/// not attract the extrapolation.
pub(crate) struct Anderson {
    memory: usize,
    /// The point that the map was last applied to.
    input: Vec<f64>,
    length: f64,
    /// The last accepted output and its residual.
    output: Vec<f64>,
    residual: Vec<f64>,
    residual_norm: f64,
    /// Rings of differences of outputs and of residuals.
    output_steps: Vec<f64>,
    residual_steps: Vec<f64>,
    gram: Vec<f64>,
    /// Inner products of the residual steps with the residual.
    overlap: Vec<f64>,
    /// Outputs seen since the history was last dropped.
    seen: usize,
    extrapolated: bool,
    factor: Vec<f64>,
    coefficients: Vec<f64>,
    dense: Dense,
}

impl Anderson {
    pub fn new(len: usize, memory: usize) -> Self {
        let len = if memory == 0 { 0 } else { len };
        Self {
            memory,
            input: vec![0.0; len],
            length: 0.0,
            output: vec![0.0; len],
            residual: vec![0.0; len],
            residual_norm: 0.0,
            output_steps: vec![0.0; len * memory],
            residual_steps: vec![0.0; len * memory],
            gram: vec![0.0; memory * memory],
            overlap: vec![0.0; memory],
            seen: 0,
            extrapolated: false,
            factor: vec![0.0; memory * memory],
            coefficients: vec![0.0; memory],
            dense: Dense::new(memory),
        }
    }

    pub fn memory(&self) -> usize {
        self.memory
    }

    /// Drops the history; the map will next be applied to `point`.
    pub fn restart(&mut self, point: &[f64]) {
        if self.memory > 0 {
            (self.seen, self.extrapolated) = (0, false);
            self.input.copy_from_slice(point);
            self.length = norm(point);
        }
    }

    /// Takes the map's output, and replaces it by the next point to apply the map to.
    pub fn advance(&mut self, point: &mut [f64]) {
        if self.memory == 0 {
            return;
        }
        scale(point, self.length / norm(point));
        // From here `input` holds the new residual.
        conecast_linalg::vector::zip(&mut self.input, point, |input, output| output - input);
        let residual_norm = norm(&self.input);
        if self.extrapolated && !(residual_norm <= self.residual_norm) {
            point.copy_from_slice(&self.output);
            return self.restart(point);
        }
        let depth = self.seen.min(self.memory);
        if depth > 0 {
            self.record(point, depth);
        }
        self.seen += 1;
        self.residual_norm = residual_norm;
        std::mem::swap(&mut self.residual, &mut self.input);
        self.output.copy_from_slice(point);
        self.extrapolated = depth > 0 && self.fit(depth);
        if self.extrapolated {
            let steps = self.output_steps.chunks_exact(point.len());
            for (step, coefficient) in steps.zip(&self.coefficients[..depth]) {
                add_scaled(point, -coefficient, step);
            }
            scale(point, self.length / norm(point));
        }
        self.input.copy_from_slice(point);
    }

    /// Adds the newest differences to the rings, and updates the inner products.
    fn record(&mut self, point: &[f64], depth: usize) {
        let (len, slot) = (point.len(), (self.seen - 1) % self.memory);
        let newest = slot * len..(slot + 1) * len;
        let difference = |_, new, old| new - old;
        zip2(&mut self.output_steps[newest.clone()], point, &self.output, difference);
        zip2(&mut self.residual_steps[newest.clone()], &self.input, &self.residual, difference);
        let newest = &self.residual_steps[newest];
        for (other, step) in self.residual_steps.chunks_exact(len).take(depth).enumerate() {
            let product = dot(step, newest);
            self.gram[other * self.memory + slot] = product;
            self.gram[slot * self.memory + other] = product;
            self.overlap[other] += product;
        }
        self.overlap[slot] = dot(newest, &self.input);
    }

    /// Finds the combination of steps that best cancels the residual.
    fn fit(&mut self, depth: usize) -> bool {
        for row in 0..depth {
            let source = &self.gram[row * self.memory..][..depth];
            self.factor[row * depth..][..depth].copy_from_slice(source);
            self.factor[row * depth + row] *= 1.0 + RIDGE;
        }
        if !self.dense.cholesky(&mut self.factor, depth) {
            return false;
        }
        let coefficients = &mut self.coefficients[..depth];
        coefficients.copy_from_slice(&self.overlap[..depth]);
        self.dense.solve(&self.factor, depth, coefficients);
        norm(coefficients) <= MAX_COEFFICIENT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn distance_after(memory: usize, steps: usize) -> f64 {
        let rates = [1.0, 0.999, 0.99, 0.9];
        let mut point = [1.0, 0.1, 0.1, 0.1];
        let mut anderson = Anderson::new(4, memory);
        anderson.restart(&point);
        for _ in 0..steps {
            point.iter_mut().zip(rates).for_each(|(point, rate)| *point *= rate);
            anderson.advance(&mut point);
        }
        norm(&point[1..]) / point[0]
    }

    #[test]
    fn a_slow_linear_map_converges_in_a_few_steps() {
        assert!(distance_after(0, 30) > 0.1);
        assert!(distance_after(5, 30) < 1e-8);
    }

    #[test]
    fn a_step_that_raises_the_residual_is_taken_back() {
        let mut anderson = Anderson::new(2, 3);
        anderson.restart(&[1.0, 0.0]);
        anderson.advance(&mut [0.96, 0.28]);
        anderson.advance(&mut [0.936, 0.352]);
        let mut wild = [-1.0, 0.0];
        anderson.advance(&mut wild);
        assert!((wild[0] - 0.936).abs() < 1e-12 && (wild[1] - 0.352).abs() < 1e-12);
    }
}
