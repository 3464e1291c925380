//! The customary test, in norms and in the user's units, as SCS and Clarabel make it.
//!
//! It decides no verdict, since a change of units can make it pass or fail. But users check answers
//! that way, so the methods go on until it holds too, for as long as they make progress.

use conecast_linalg::vector::{dot, largest, max_abs};

use crate::Status;
use crate::operator::{Operator, Point, Products};

/// The way from natural units to the user's.
pub(crate) trait UserUnits {
    /// [`Customary::error`] of a natural point. `matrices` are the natural ones.
    fn customary_error(
        &mut self,
        status: Status,
        natural: &Point,
        matrices: &mut dyn Operator,
    ) -> f64;

    /// A natural objective, in the user's units.
    fn objective(&self, natural: f64) -> f64;
}

/// For a solve whose point the user does not see.
pub(crate) struct Unreported;

impl UserUnits for Unreported {
    fn customary_error(&mut self, _: Status, _: &Point, _: &mut dyn Operator) -> f64 {
        0.0
    }

    fn objective(&self, _: f64) -> f64 {
        0.0
    }
}

/// A point, its products and its program, all in the user's units.
pub(crate) struct Customary<'a> {
    pub point: &'a Point,
    pub products: &'a Products,
    pub b: &'a [f64],
    pub c: &'a [f64],
}

impl Customary<'_> {
    /// Each residual's ∞-norm over one plus that of its terms. A certificate's has a margin of one.
    pub fn error(&self, status: Status) -> f64 {
        let Self { point: Point { x, y, s }, products: Products { px, aty, ax }, b, c } = *self;
        let image = || ax.iter().zip(s).map(|(ax, s)| ax + s);
        // Where the data are small, so is a certificate's margin.
        let unit = |data: &[f64]| (1e3 * max_abs(data)).min(1.0);
        match status {
            Status::Infeasible => max_abs(aty) * unit(b),
            Status::Unbounded => largest([largest(image()), max_abs(px)]) * unit(c),
            _ => {
                let size = |terms: [&[f64]; 3]| 1.0 + largest(terms.map(max_abs));
                let primal = largest(image().zip(b).map(|(image, b)| image - b));
                let dual = largest(px.iter().zip(aty).zip(c).map(|((px, aty), c)| px + aty + c));
                let objective = [dot(x, px), dot(c, x), dot(b, y)];
                let gap = objective.iter().sum::<f64>() / (1.0 + largest(objective));
                largest([primal / size([ax, s, b]), dual / size([px, aty, c]), gap])
            }
        }
    }
}
