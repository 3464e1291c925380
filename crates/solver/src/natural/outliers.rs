//! Bounds so loose, and penalties so steep, that a method should start as if they did not bind.

use conecast_linalg::vector::{largest, max_abs};

use crate::Cone;
use crate::cones::with_rows;

/// In natural units, an entry of `b` or `c` from this size on is an outlier.
const HUGE: f64 = 1e4;

/// A nonnegative row with one entry.
#[derive(Clone, Copy)]
pub(crate) struct SimpleBound {
    pub row: usize,
    pub col: usize,
    pub entry: usize,
}

/// Factors, on top of natural units, that bring the outliers to the size of the other entries.
/// A method that starts from them must still cope when one binds after all.
pub(crate) struct Outliers {
    /// Columns, then rows.
    pub factors: Vec<f64>,
    pub found: bool,
}

fn largest_ordinary(values: &[f64]) -> f64 {
    largest(values.iter().copied().filter(|value| value.abs() < HUGE)).max(1.0)
}

impl Outliers {
    pub fn none(coordinates: usize) -> Self {
        Self { factors: vec![1.0; coordinates], found: false }
    }

    pub fn clear(&mut self) {
        self.factors.fill(1.0);
        self.found = false;
    }

    /// Shrinks each inequality and ball whose bound is huge.
    pub fn find_loose_bounds(&mut self, cones: &[Cone], b: &[f64]) {
        let ordinary = largest_ordinary(b);
        let first_row = self.factors.len() - b.len();
        for (cone, rows) in with_rows(cones) {
            let (b, factors) = (&b[rows.clone()], &mut self.factors[first_row..][rows]);
            match cone {
                Cone::Nonnegative(_) => {
                    for (factor, b) in factors.iter_mut().zip(b).filter(|row| *row.1 >= HUGE) {
                        (*factor, self.found) = (ordinary / b, true);
                    }
                }
                Cone::SecondOrder(_) if b[0] >= HUGE && max_abs(&b[1..]) < HUGE => {
                    factors.fill(ordinary / b[0]);
                    self.found = true;
                }
                _ => {}
            }
        }
    }

    /// Shrinks each variable that a huge cost presses against a bound of ordinary size.
    pub fn find_penalties(&mut self, bounds: &[SimpleBound], a: &[f64], b: &[f64], c: &[f64]) {
        let ordinary = largest_ordinary(c);
        for &SimpleBound { row, col, entry } in bounds {
            if c[col].abs() >= HUGE && a[entry] * c[col] < 0.0 && b[row].abs() < HUGE {
                self.factors[col] = ordinary / c[col].abs();
                self.factors[c.len() + row] = c[col].abs() / ordinary;
                self.found = true;
            }
        }
    }
}
