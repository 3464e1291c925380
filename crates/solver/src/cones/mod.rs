//! The cones. To the iteration, a cone is only a projection.

mod second_order;

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::error::{Error, invalid};

/// A closed convex cone that holds consecutive entries of the slack `s`.
// Templates store a variant by its position, so new variants go last.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Cone {
    /// This many entries equal to zero.
    Zero(usize),
    /// This many entries at least zero.
    Nonnegative(usize),
    /// `(t, u)` with `‖u‖ ≤ t`, of this many entries in all.
    SecondOrder(usize),
}

impl Cone {
    /// How many rows the cone takes.
    pub fn rows(&self) -> usize {
        match self {
            Self::Zero(rows) | Self::Nonnegative(rows) | Self::SecondOrder(rows) => *rows,
        }
    }

    /// The name of its kind, for a person.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Zero(_) => "zero",
            Self::Nonnegative(_) => "nonnegative",
            Self::SecondOrder(_) => "second-order",
        }
    }

    /// Whether each row is a cone of its own, and so may have its own weight.
    pub(crate) fn is_separable(&self) -> bool {
        matches!(self, Self::Zero(_) | Self::Nonnegative(_))
    }
}

/// Checks that the cones are well formed and cover `rows` rows.
pub(crate) fn validate(cones: &[Cone], rows: usize) -> Result<(), Error> {
    if let Some(at) = cones.iter().position(|cone| *cone == Cone::SecondOrder(0)) {
        return invalid("cones", format!("cone {at} is second-order with no rows; remove it"));
    }
    let covered = cones.iter().fold(0usize, |sum, cone| sum.saturating_add(cone.rows()));
    if covered != rows {
        return invalid("cones", format!("cover {covered} rows, but A has {rows}"));
    }
    Ok(())
}

/// The product of a program's cones.
pub(crate) struct Cones {
    cones: Vec<Cone>,
}

impl Cones {
    pub fn new(cones: Vec<Cone>) -> Self {
        Self { cones }
    }

    /// Each cone with its rows.
    pub fn iter(&self) -> impl Iterator<Item = (&Cone, Range<usize>)> {
        self.cones.iter().zip(conecast_linalg::spans(self.cones.iter().map(Cone::rows)))
    }

    /// Projects onto the dual cone, in place.
    pub fn project_dual(&mut self, y: &mut [f64]) {
        for (cone, rows) in self.iter() {
            let y = &mut y[rows];
            match cone {
                Cone::Zero(_) => {}
                Cone::Nonnegative(_) => y.iter_mut().for_each(|y| *y = y.max(0.0)),
                Cone::SecondOrder(_) => second_order::project(y),
            }
        }
    }
}
