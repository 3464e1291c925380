//! A linear system whose data stay in the user's units, seen in natural ones.

use conecast_linalg::vector::{zip, zip2};

use super::LinearSystem;
use crate::Error;
use crate::admm::metric::Ties;
use crate::natural::Units;
use crate::operator::{Operator, Products};

/// With `E′ = √γ E` and `D′ = D/√γ`, the natural matrices are `E′PE′` and `D′AE′`.
pub(crate) struct Rescaled<S> {
    pub inner: S,
    /// `E′`, then `D′`.
    factors: Vec<f64>,
    work: Vec<f64>,
}

impl<S: LinearSystem> Rescaled<S> {
    pub fn new(inner: S, coordinates: usize) -> Self {
        Self { inner, factors: vec![1.0; coordinates], work: vec![0.0; coordinates] }
    }

    pub fn set_units(&mut self, units: &Units) {
        let (columns, rows) = self.factors.split_at_mut(units.columns.len());
        let root = units.cost.sqrt();
        zip(columns, &units.columns, |_, unit| unit * root);
        zip(rows, &units.rows, |_, unit| unit / root);
    }

    fn products(
        &mut self,
        x: &[f64],
        y: &[f64],
        out: &mut Products,
        multiply: fn(&mut S, &[f64], &[f64], &mut Products),
    ) {
        let (columns, rows) = self.factors.split_at(x.len());
        let (scaled_x, scaled_y) = self.work.split_at_mut(x.len());
        zip2(scaled_x, x, columns, |_, x, factor| x * factor);
        zip2(scaled_y, y, rows, |_, y, factor| y * factor);
        multiply(&mut self.inner, scaled_x, scaled_y, out);
        for (product, factors) in
            [(&mut out.px, columns), (&mut out.aty, columns), (&mut out.ax, rows)]
        {
            zip(product, factors, |entry, factor| entry * factor);
        }
    }

    fn combine(&mut self, scale: &[f64]) {
        zip2(&mut self.work, scale, &self.factors, |_, scale, factor| scale * factor);
    }
}

impl<S: LinearSystem> Operator for Rescaled<S> {
    fn multiply(&mut self, x: &[f64], y: &[f64], out: &mut Products) {
        self.products(x, y, out, S::multiply);
    }

    fn multiply_magnitudes(&mut self, x: &[f64], y: &[f64], out: &mut Products) {
        self.products(x, y, out, S::multiply_magnitudes);
    }
}

impl<S: LinearSystem> LinearSystem for Rescaled<S> {
    fn values_mut(&mut self) -> (&mut [f64], &mut [f64]) {
        self.inner.values_mut()
    }

    fn magnitudes(&mut self, scale: &[f64], out: &mut [f64]) {
        self.combine(scale);
        self.inner.magnitudes(&self.work, out);
    }

    fn factor(&mut self, scale: &[f64], threads: usize) -> Result<(), Error> {
        self.combine(scale);
        self.inner.factor(&self.work, threads)
    }

    fn solve(&mut self, rhs: &[f64], out: &mut [f64]) {
        self.inner.solve(rhs, out);
    }

    fn tie(&self, ties: &mut Ties) -> bool {
        self.inner.tie(ties)
    }

    fn factor_cost(&self) -> f64 {
        self.inner.factor_cost()
    }
}
