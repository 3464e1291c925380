//! The nonnegative rows, where `H = s/y`.

use std::ops::Range;

use conecast_linalg::vector::{copy_scaled, largest, simd, zip2};

use super::{Accuracy, Barrier, Correction};
use crate::operator::Point;

pub(in crate::interior) struct Orthant {
    pub ranges: Vec<Range<usize>>,
    /// `H`, on all of the program's rows. It is zero on other cones'.
    pub scaling: Vec<f64>,
}

impl Barrier for Orthant {
    fn degree(&self) -> usize {
        self.ranges.iter().map(Range::len).sum()
    }

    fn centre(&self, point: &mut Point) {
        for rows in &self.ranges {
            point.s[rows.clone()].fill(1.0);
            point.y[rows.clone()].fill(1.0);
        }
    }

    fn scale_at(&mut self, point: &Point, _: f64) -> bool {
        self.ranges.iter().all(|rows| {
            let (s, y) = (&point.s[rows.clone()], &point.y[rows.clone()]);
            zip2(&mut self.scaling[rows.clone()], s, y, |_, s, y| s / y);
            s.iter().zip(y).fold(true, |inside, (s, y)| inside & (*s > 0.0) & (*y > 0.0))
        })
    }

    fn predict(&self, point: &Point, g: &mut [f64]) {
        for rows in &self.ranges {
            copy_scaled(&mut g[rows.clone()], -1.0, &point.s[rows.clone()]);
        }
    }

    /// `g = (σμ − sy − ΔsΔy)/y`.
    fn correct(&mut self, point: &Point, correction: Correction, g: &mut [f64]) {
        let Correction { target, predictor, weight } = correction;
        for rows in &self.ranges {
            let changes = predictor.s[rows.clone()].iter().zip(&predictor.y[rows.clone()]);
            let own = g[rows.clone()].iter_mut().zip(&point.y[rows.clone()]);
            own.zip(changes).for_each(|((g, y), (ds, dy))| *g += (target - weight * ds * dy) / y);
        }
    }

    fn step_limit(&mut self, point: &Point, direction: &Point, limit: f64, _: Accuracy) -> f64 {
        let fastest_fall = |values: &[f64], changes: &[f64]| {
            let falls = values.iter().zip(changes).map(|(value, change)| change.min(0.0) / value);
            simd(
                #[inline(always)]
                || largest(falls),
            )
        };
        self.ranges.iter().fold(limit, |limit, rows| {
            let primal = fastest_fall(&point.s[rows.clone()], &direction.s[rows.clone()]);
            let dual = fastest_fall(&point.y[rows.clone()], &direction.y[rows.clone()]);
            limit.min(primal.max(dual).recip())
        })
    }
}
