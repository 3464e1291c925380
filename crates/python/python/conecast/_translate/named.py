"""A template whose parameters are the problem's own, so that it can be saved and used anywhere."""

from typing import Any

import cvxpy as cp
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.error import DCPError

from .._native import Template
from .terms import Term, matrix_shape
from .translator import Translator
from .tree import Tree, Untranslatable


class _Named(Translator):
    def data(self, expr: Any) -> Term | None:
        if type(expr) is not cp.Parameter:
            if isinstance(expr, cp.Parameter):
                raise Untranslatable(expr, "is computed by a callback; make it a plain parameter")
            return None if expr.parameters() else Term.constant(expr.value)

        # The template checks the one sign that it knows of, and convexity may rest on it.
        if expr.is_nonpos():
            raise Untranslatable(expr, "is not positive; make its negative a parameter")
        kind = "complex" if expr.is_complex() else "nonnegative" if expr.is_nonneg() else "real"
        node = self.builder.parameter(expr.name(), kind, *matrix_shape(expr.shape))
        return Term(node, expr.shape, expr.is_complex(), parametric=True)

    def value(self, expr: Any) -> Any:
        return None if expr.parameters() else expr.value

    def fix(self, expr: Any, owner: Any) -> None:
        if expr.parameters() and isinstance(owner, QuadForm):
            raise Untranslatable(owner, "has a parameter matrix; use sum_squares of its factor")


def compile(problem: cp.Problem) -> Template:
    """The template of a problem, with the names of its parameters and variables.

    A constraint is named by its label, or else by its position. An array of over two axes is one
    column, in row-major order. What a template cannot hold raises a `ValueError` that names it.
    """
    if not problem.is_dcp():
        parts = [problem.objective, *problem.constraints]
        raise DCPError(f"{next(part for part in parts if not part.is_dcp())}: is not DCP")
    variables = Tree(problem).variables
    named = {variable.name(): variable for variable in variables}
    if len(named) < len(variables):
        raise ValueError("two variables share a name; give each its own")
    names = [constraint.label or str(at) for at, constraint in enumerate(problem.constraints)]
    return _Named().translate(problem, named, names)
