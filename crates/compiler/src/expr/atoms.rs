//! The convex and concave functions that a model may use.

use super::algebra::common_shape;
use super::curvature::{Curvature, Sign};
use super::{Expr, Node, Op};

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Atom {
    /// One norm for each entry of the result, over an equal share of the argument.
    Norm,
    Abs,
    SumSquares,
    QuadOverLin,
    Max,
    Maximum,
    Exp,
    Log,
    Sqrt,
    GeoMean,
}

impl Atom {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Norm => "norm",
            Self::Abs => "abs",
            Self::SumSquares => "sum_squares",
            Self::QuadOverLin => "quad_over_lin",
            Self::Max => "max",
            Self::Maximum => "maximum",
            Self::Exp => "exp",
            Self::Log => "log",
            Self::Sqrt => "sqrt",
            Self::GeoMean => "geo_mean",
        }
    }

    /// Whether an argument counts only by its magnitude, and so may be complex.
    fn takes_magnitude(self, position: usize) -> bool {
        matches!(self, Self::Norm | Self::Abs | Self::SumSquares | Self::QuadOverLin)
            && position == 0
    }

    fn apply(self, args: Vec<Expr>, shape: (usize, usize), mut problem: Option<String>) -> Expr {
        // The composition rule: the atom's own curvature, with each argument's through its slope.
        let concave = matches!(self, Self::Log | Self::Sqrt | Self::GeoMean);
        let mut curvature = if concave { Curvature::Concave } else { Curvature::Convex };
        for (position, arg) in args.iter().enumerate() {
            let slope = match self {
                _ if self.takes_magnitude(position) => arg.0.sign,
                Self::QuadOverLin => Sign::NONPOSITIVE,
                _ => Sign::NONNEGATIVE,
            };
            curvature = curvature.plus(arg.0.curvature.through(slope));
            if arg.0.complex && !self.takes_magnitude(position) {
                problem = Some("needs a real argument; take `real()` or `abs`".into());
            }
        }

        let sign = match self {
            Self::Log => Sign::UNKNOWN,
            Self::Max | Self::Maximum => Sign {
                nonnegative: args.iter().any(|arg| arg.0.sign.nonnegative),
                nonpositive: args.iter().all(|arg| arg.0.sign.nonpositive),
            },
            _ => Sign::NONNEGATIVE,
        };
        Expr::checked(
            Node { complex: false, curvature, sign, ..Expr::node(Op::Atom(self), args, shape) },
            problem,
        )
    }

    fn of_all(self, x: Expr) -> Expr {
        self.apply(vec![x], (1, 1), None)
    }

    fn of_each(self, x: Expr) -> Expr {
        let shape = x.shape();
        self.apply(vec![x], shape, None)
    }
}

/// The Euclidean norm of all entries: for a matrix, the Frobenius norm. Convex.
pub fn norm(x: impl Into<Expr>) -> Expr {
    Atom::Norm.of_all(x.into())
}

/// The sum of the entries' magnitudes. Convex.
pub fn norm1(x: impl Into<Expr>) -> Expr {
    abs(x).sum()
}

/// The largest magnitude of an entry. Convex.
pub fn norm_inf(x: impl Into<Expr>) -> Expr {
    max(abs(x))
}

/// The Euclidean norm of each row, as a vector. Its sum is the group norm. Convex.
pub fn row_norms(x: impl Into<Expr>) -> Expr {
    let x = x.into();
    let rows = x.shape().0;
    Atom::Norm.apply(vec![x], (rows, 1), None)
}

/// Each entry's magnitude. Convex.
pub fn abs(x: impl Into<Expr>) -> Expr {
    Atom::Abs.of_each(x.into())
}

/// The sum of the entries' squared magnitudes. Convex. In the objective it becomes `P`.
pub fn sum_squares(x: impl Into<Expr>) -> Expr {
    Atom::SumSquares.of_all(x.into())
}

/// `sum_squares(x) / y`, for a positive scalar `y`. Convex.
pub fn quad_over_lin(x: impl Into<Expr>, y: impl Into<Expr>) -> Expr {
    let y = y.into();
    let problem = (y.entries() != 1).then(|| "needs a scalar divisor".into());
    Atom::QuadOverLin.apply(vec![x.into(), y], (1, 1), problem)
}

/// The largest entry. Convex.
pub fn max(x: impl Into<Expr>) -> Expr {
    Atom::Max.of_all(x.into())
}

/// The smallest entry. Concave.
pub fn min(x: impl Into<Expr>) -> Expr {
    -max(-x.into())
}

/// The larger of two, entry by entry. Convex.
pub fn maximum(a: impl Into<Expr>, b: impl Into<Expr>) -> Expr {
    let (a, b) = (a.into(), b.into());
    let (shape, problem) = common_shape(&a, &b);
    Atom::Maximum.apply(vec![a, b], shape, problem)
}

/// Each entry's exponential. Convex.
pub fn exp(x: impl Into<Expr>) -> Expr {
    Atom::Exp.of_each(x.into())
}

/// Each entry's natural logarithm. Concave.
pub fn log(x: impl Into<Expr>) -> Expr {
    Atom::Log.of_each(x.into())
}

/// Each entry's square root. Concave.
pub fn sqrt(x: impl Into<Expr>) -> Expr {
    Atom::Sqrt.of_each(x.into())
}

/// The geometric mean of the entries, which it keeps nonnegative. Concave.
pub fn geo_mean(x: impl Into<Expr>) -> Expr {
    Atom::GeoMean.of_all(x.into())
}
