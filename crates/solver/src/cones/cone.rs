//! The kinds of cone that a program may use.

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
    /// A positive semidefinite matrix of this order: its lower triangle by columns, with the
    /// entries off the diagonal times √2.
    Semidefinite(usize),
    /// A Hermitian one, packed likewise, with a real and an imaginary part for each entry off the
    /// diagonal: order² numbers.
    ComplexSemidefinite(usize),
    /// `(x, y, z)` with `y·exp(x/y) ≤ z` and `y > 0`, and the limits of those.
    Exponential,
    /// Its dual: `(u, v, w)` with `−u·exp(v/u − 1) ≤ w` and `u < 0`, and the limits of those.
    DualExponential,
    /// `(x, y, z)` with `x^α y^(1−α) ≥ |z|` and `x, y ≥ 0`, for this α from 0 to 1.
    Power(f64),
    /// Its dual: `(u/α)^α (v/(1−α))^(1−α) ≥ |w|`.
    DualPower(f64),
    /// `(s, t, u)` with `‖u‖² ≤ 2st` and `s, t ≥ 0`, of this many entries in all.
    RotatedSecondOrder(usize),
    /// `(t, u)` with `t·lower ≤ u ≤ t·upper` and `t ≥ 0`. A bound may be infinite.
    Box {
        /// The lower bounds.
        lower: Vec<f64>,
        /// The upper bounds.
        upper: Vec<f64>,
    },
    /// The dual of the box cone with these bounds.
    DualBox {
        /// The lower bounds.
        lower: Vec<f64>,
        /// The upper bounds.
        upper: Vec<f64>,
    },
    /// This many entries with no constraint: the dual of the zero cone.
    Free(usize),
}

impl Cone {
    /// How many rows the cone takes.
    pub fn rows(&self) -> usize {
        match self {
            Self::Zero(rows) | Self::Free(rows) | Self::Nonnegative(rows) => *rows,
            Self::SecondOrder(rows) | Self::RotatedSecondOrder(rows) => *rows,
            Self::Semidefinite(order) => order.saturating_mul(order.saturating_add(1)) / 2,
            Self::ComplexSemidefinite(order) => order.saturating_mul(*order),
            Self::Exponential | Self::DualExponential | Self::Power(_) | Self::DualPower(_) => 3,
            Self::Box { lower, .. } | Self::DualBox { lower, .. } => 1 + lower.len(),
        }
    }

    /// The name of its kind, for a person.
    pub fn kind(&self) -> &'static str {
        match self {
            Self::Zero(_) => "zero",
            Self::Free(_) => "free",
            Self::Nonnegative(_) => "nonnegative",
            Self::SecondOrder(_) => "second-order",
            Self::RotatedSecondOrder(_) => "rotated second-order",
            Self::Semidefinite(_) => "semidefinite",
            Self::ComplexSemidefinite(_) => "complex semidefinite",
            Self::Exponential => "exponential",
            Self::DualExponential => "dual exponential",
            Self::Power(_) => "power",
            Self::DualPower(_) => "dual power",
            Self::Box { .. } => "box",
            Self::DualBox { .. } => "dual box",
        }
    }

    /// The dual cone, in which `y` lies.
    pub fn dual(&self) -> Self {
        match self.clone() {
            Self::Zero(rows) => Self::Free(rows),
            Self::Free(rows) => Self::Zero(rows),
            Self::Exponential => Self::DualExponential,
            Self::DualExponential => Self::Exponential,
            Self::Power(alpha) => Self::DualPower(alpha),
            Self::DualPower(alpha) => Self::Power(alpha),
            Self::Box { lower, upper } => Self::DualBox { lower, upper },
            Self::DualBox { lower, upper } => Self::Box { lower, upper },
            own_dual => own_dual,
        }
    }

    /// Replaces a point by the nearest one in the cone.
    pub fn project(&self, point: &mut [f64]) -> Result<(), Error> {
        validate(std::slice::from_ref(self), point.len())?;
        super::Cones::new(vec![self.dual()]).project_dual(point, &vec![1.0; point.len()]);
        Ok(())
    }

    /// Where the kind stands in the order that SCS requires; none if SCS lacks it.
    #[doc(hidden)]
    pub fn scs_rank(&self) -> Option<usize> {
        Some(match self {
            Self::Zero(_) => 0,
            Self::Nonnegative(_) => 1,
            Self::Box { .. } => 2,
            Self::SecondOrder(_) => 3,
            Self::Semidefinite(_) => 4,
            Self::ComplexSemidefinite(_) => 5,
            Self::Exponential => 6,
            Self::DualExponential => 7,
            Self::Power(_) | Self::DualPower(_) => 8,
            Self::RotatedSecondOrder(_) | Self::DualBox { .. } | Self::Free(_) => return None,
        })
    }

    /// Rows for each entry off the diagonal of a semidefinite cone.
    pub(crate) fn parts(&self) -> usize {
        1 + usize::from(matches!(self, Self::ComplexSemidefinite(_)))
    }

    /// Whether each row may have a scale of its own.
    pub(crate) fn is_separable(&self) -> bool {
        matches!(
            self,
            Self::Zero(_)
                | Self::Free(_)
                | Self::Nonnegative(_)
                | Self::Box { .. }
                | Self::DualBox { .. }
        )
    }

    fn problem(&self) -> Option<&'static str> {
        match self {
            Self::SecondOrder(0) | Self::RotatedSecondOrder(0 | 1) => Some("has too few rows"),
            Self::Power(alpha) | Self::DualPower(alpha) if !(0.0..=1.0).contains(alpha) => {
                Some("needs an exponent from 0 to 1")
            }
            Self::Box { lower, upper } | Self::DualBox { lower, upper } => {
                let ordered = |(lower, upper): (&f64, &f64)| {
                    lower <= upper && *lower < f64::INFINITY && *upper > f64::NEG_INFINITY
                };
                (lower.len() != upper.len() || !lower.iter().zip(upper).all(ordered))
                    .then_some("needs each lower bound to have an upper one at or above it")
            }
            _ => None,
        }
    }
}

/// Checks that the cones are well formed and cover `rows` rows.
pub(crate) fn validate(cones: &[Cone], rows: usize) -> Result<(), Error> {
    if let Some((at, problem)) =
        cones.iter().enumerate().find_map(|(at, cone)| Some((at, cone.problem()?)))
    {
        return invalid("cones", format!("cone {at} ({}) {problem}", cones[at].kind()));
    }
    let covered = cones.iter().fold(0usize, |sum, cone| sum.saturating_add(cone.rows()));
    if covered != rows {
        return invalid("cones", format!("cover {covered} rows, but there are {rows}"));
    }
    Ok(())
}
