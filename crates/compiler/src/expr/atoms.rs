//! The convex and concave functions that a model may use.

use super::curvature::{Curvature, Sign};
use super::{Expr, Node, Op};

#[derive(Clone, Copy)]
pub(crate) enum Atom {
    Norm,
}

impl Atom {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Norm => "norm",
        }
    }

    fn apply(self, args: Vec<Expr>, shape: (usize, usize)) -> Expr {
        let composed = |sum: Curvature, arg: &Expr| sum.plus(arg.0.curvature.through(arg.0.sign));
        let curvature = args.iter().fold(Curvature::Convex, composed);
        let node = Expr::node(Op::Atom(self), args, shape);
        Expr::checked(Node { complex: false, curvature, sign: Sign::NONNEGATIVE, ..node }, None)
    }
}

/// The Euclidean norm of all entries: for a matrix, the Frobenius norm.
pub fn norm(x: impl Into<Expr>) -> Expr {
    Atom::Norm.apply(vec![x.into()], (1, 1))
}
