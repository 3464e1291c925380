//! The rules of disciplined convex programming.

use num_complex::Complex64;

/// What is known of every entry's sign.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Sign {
    pub nonnegative: bool,
    pub nonpositive: bool,
}

impl Sign {
    pub const ZERO: Self = Self { nonnegative: true, nonpositive: true };
    pub const NONNEGATIVE: Self = Self { nonnegative: true, nonpositive: false };
    pub const NONPOSITIVE: Self = Self { nonnegative: false, nonpositive: true };
    pub const UNKNOWN: Self = Self { nonnegative: false, nonpositive: false };

    pub fn of(value: Complex64) -> Self {
        let real = value.im == 0.0;
        Self { nonnegative: real && value.re >= 0.0, nonpositive: real && value.re <= 0.0 }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            nonnegative: self.nonnegative && other.nonnegative,
            nonpositive: self.nonpositive && other.nonpositive,
        }
    }

    pub fn times(self, other: Self) -> Self {
        Self {
            nonnegative: self.nonnegative && other.nonnegative
                || self.nonpositive && other.nonpositive,
            nonpositive: self.nonnegative && other.nonpositive
                || self.nonpositive && other.nonnegative,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Curvature {
    /// Free of variables; it may hold parameters.
    Constant,
    Affine,
    Convex,
    Concave,
    Unknown,
}

impl Curvature {
    pub fn is_affine(self) -> bool {
        matches!(self, Self::Constant | Self::Affine)
    }

    pub fn is_convex(self) -> bool {
        self.is_affine() || self == Self::Convex
    }

    pub fn is_concave(self) -> bool {
        self.is_affine() || self == Self::Concave
    }

    pub fn plus(self, other: Self) -> Self {
        match (self, other) {
            (Self::Constant, any) | (any, Self::Constant) => any,
            (Self::Affine, any) | (any, Self::Affine) => any,
            _ if self == other => self,
            _ => Self::Unknown,
        }
    }

    /// The curvature after a map whose slope has the given sign.
    pub fn through(self, slope: Sign) -> Self {
        match self {
            _ if self.is_affine() || slope.nonnegative => self,
            Self::Convex if slope.nonpositive => Self::Concave,
            Self::Concave if slope.nonpositive => Self::Convex,
            _ => Self::Unknown,
        }
    }
}
