"""Builds the compiler's model of a problem that follows the rules of DCP."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy import constraints
from cvxpy.atoms.affine.binary_operators import DivExpression, multiply
from cvxpy.atoms.affine.wraps import skew_symmetric_wrap, symmetric_wrap
from cvxpy.reductions.complex2real import canonicalizers as complex_reductions
from cvxpy.reductions.dcp2cone import canonicalizers as cone_reductions
from scipy import sparse

from .._native import Builder, Template
from . import atoms
from .terms import Term, matrix_shape
from .tree import Untranslatable

# The attributes of a variable that a template can hold.
_SIGNS = {"nonneg": 1, "pos": 1, "nonpos": -1, "neg": -1}
_DEFINITE = {"PSD": 1, "NSD": -1}
_ATTRIBUTES = {*_SIGNS, *_DEFINITE, "complex", "imag", "symmetric", "hermitian", "bounds"}
# The largest sparse quadratic form that is made dense, and the eigenvalue that counts as zero.
_MOST_FACTORED, _ROUND_OFF = 300, 1e-10


class Translator(ABC):
    """A subclass says what becomes of the data."""

    def __init__(self) -> None:
        self.builder = Builder()
        # Whether one of CVXPY's reductions may have looked at the data's signs and symmetry.
        self.knows_traits = False
        # By id. The expression is kept too, so that its id is not used again.
        self._terms: dict[int, tuple[Any, Term]] = {}
        self._hidden = 0

    @abstractmethod
    def data(self, expr: Any) -> Term | None:
        """The term of an expression with no variables, or None to translate it atom by atom."""

    @abstractmethod
    def value(self, expr: Any) -> Any:
        """The value of an expression with no variables, if that is fixed in the template."""

    @abstractmethod
    def fix(self, expr: Any, owner: Any) -> None:
        """Hears that a reduction of `owner` may read this value."""

    def translate(self, problem: Any, variables: dict[str, Any], names: list[str]) -> Template:
        """`variables` and `names` say what the variables and the constraints are called."""
        for name, variable in variables.items():
            self._terms[id(variable)] = variable, self._variable(variable, name)

        objective = self.term(problem.objective.args[0]).real().node
        if isinstance(problem.objective, cp.Maximize):
            self.builder.maximise(objective)
        else:
            self.builder.minimise(objective)

        for name, constraint in zip(names, problem.constraints, strict=True):
            self._constrain(constraint, name)
        return self.builder.compile()

    def term(self, expr: Any) -> Term:
        if id(expr) not in self._terms:
            self._terms[id(expr)] = expr, self._new_term(expr)
        return self._terms[id(expr)][1]

    def _new_term(self, expr: Any) -> Term:
        if isinstance(expr, cp.Variable):
            return self._variable(expr, self._hidden_name())
        is_data = not expr.variables()
        if is_data and (term := self.data(expr)):
            return term
        if is_data and not expr.is_atom_affine():
            raise Untranslatable(expr, "is not affine in its parameters; make it one parameter")

        if isinstance(expr, atoms.PRODUCTS):
            return self._product(expr)
        if type(expr) is cp.quad_over_lin and expr.size == 1 and not expr.args[1].variables():
            # As a sum of squares, it can go into P.
            squares = self.term(expr.args[0]).bounded("sum_squares", expr.shape)
            return self._times(squares, self._reciprocal(expr.args[1], positive=True))
        if rule := atoms.rule_for(expr):
            return rule(expr, [self.term(arg) for arg in expr.args])
        return self._reduced(expr)

    def _hidden_name(self) -> str:
        """Results leave out the names that begin like this."""
        self._hidden += 1
        return f"conecast_{self._hidden}"

    def _require(self, kind: str, slack: Term, name: str | None = None) -> None:
        node = slack.as_matrix(*matrix_shape(slack.shape))
        self.builder.constrain(name or self._hidden_name(), kind, node)

    def _variable(self, variable: Any, name: str) -> Term:
        given = {key for key, value in variable.attributes.items() if _is_set(value)}
        is_square = bool(given & {"symmetric", "hermitian", *_DEFINITE})
        if given - _ATTRIBUTES or is_square and variable.ndim != 2:
            raise Untranslatable(
                variable, f"is {' and '.join(given)}, which a template cannot hold"
            )

        is_complex = bool(given & {"complex", "imag", "hermitian"})
        kind = [["real", "complex"], ["symmetric", "hermitian"]][is_square][is_complex]
        node = self.builder.variable(name, kind, *matrix_shape(variable.shape))
        term = Term(node, variable.shape, is_complex, varies=True)

        for attribute in given & _SIGNS.keys():
            self._require("nonnegative", term if _SIGNS[attribute] > 0 else -term)
        for attribute in given & _DEFINITE.keys():
            self._require("semidefinite", term if _DEFINITE[attribute] > 0 else -term)
        if "imag" in given:
            self._require("zero", term.real())
        if "bounds" in given:
            self._bound(variable, term)
        return term

    def _bound(self, variable: Any, term: Term) -> None:
        for bound, side in zip(variable.bounds, (term, -term), strict=True):
            if isinstance(bound, cp.Expression) or sparse.issparse(bound):
                raise Untranslatable(variable, "has a bound that is not an array")
            least = np.broadcast_to(bound, term.shape).ravel() * (1 if side is term else -1)
            (bounded,) = np.nonzero(least > -np.inf)
            if bounded.size:
                self._require("nonnegative", side.picked(bounded) - Term.constant(least[bounded]))

    def _reciprocal(self, divisor: Any, positive: bool = False) -> Term:
        self.fix(divisor, divisor)
        value = self.value(divisor)
        if value is None:
            raise Untranslatable(divisor, "is a divisor; make its reciprocal a parameter")
        if sparse.issparse(value) or np.any(np.real(value) <= 0 if positive else value == 0):
            raise Untranslatable(divisor, "is outside the domain of its division")
        return Term.constant(1 / np.asarray(value))

    def _separated(self, left: Term, right: Term) -> tuple[Term, Term]:
        """Two factors whose product is affine in the parameters.

        In p × (q × x), a new variable is set equal to q × x. So hᴴWh and HQHᴴ compile once.
        """
        if not (left.parametric and right.parametric and (left.varies or right.varies)):
            return left, right
        inner = left if left.varies else right
        kind, shape = "complex" if inner.complex else "real", matrix_shape(inner.shape)
        node = self.builder.variable(self._hidden_name(), kind, *shape)
        copy = replace(inner, node=node, parametric=False)
        self._require("zero", copy - inner)
        return (copy, right) if left.varies else (left, copy)

    def _times(self, left: Term, right: Term) -> Term:
        left, right = self._separated(left, right)
        return left.entrywise("multiply", right)

    def _product(self, expr: Any) -> Term:
        first, second = expr.args
        if isinstance(expr, DivExpression):
            return self._times(self.term(first), self._reciprocal(second))
        if isinstance(expr, multiply) or first.shape == () or second.shape == ():
            return self._times(self.term(first), self.term(second))
        if first.ndim > 2 or second.ndim > 2:
            raise Untranslatable(expr, "is a product of arrays with over two axes")
        if isinstance(expr, cp.kron):
            left, right = self.term(first), self.term(second)
            left_picks = np.kron(left.indices(), np.ones(right.shape, int))
            right_picks = np.kron(np.ones(left.shape, int), right.indices())
            return self._times(left.picked(left_picks), right.picked(right_picks))
        return self._matrix_product(expr)

    def _matrix_product(self, expr: Any) -> Term:
        """A vector is a row on the left, and a column on the right."""
        first, second = expr.args
        depth = first.shape[-1]
        rows, cols = first.size // depth, second.size // depth

        # In row-major order, vec(AX) = (A ⊗ I) vec X and vec(XA) = (I ⊗ Aᵀ) vec X.
        for data, other in (first, second), (second, first):
            matrix: Any = None if data.variables() else self.value(data)
            if sparse.issparse(matrix) and matrix.ndim == 2 and matrix.dtype.kind != "c":
                pair = (matrix, sparse.eye(cols)) if data is first else (sparse.eye(rows), matrix.T)
                whole = sparse.csr_array(sparse.kron(*pair, format="csr"))
                return self.term(other).mapped(whole.indptr, whole.indices, whole.data, expr.shape)

        left, right = self._separated(self.term(first), self.term(second))
        node = left.as_matrix(rows, depth).binary("matmul", right.as_matrix(depth, cols))
        return Term.joined(node, expr.shape, [left, right])

    def _reduced(self, expr: Any) -> Term:
        """A rarer atom, by CVXPY's reduction of it to simpler ones and constraints."""
        args = [self._reducible(arg, expr) for arg in expr.args]
        if isinstance(expr, cp.QuadForm) and not expr.args[1].variables():
            _check_definite(expr)
        if not any(self.term(arg).complex for arg in args):
            reduction = cone_reductions.CANON_METHODS.get(type(expr))
            if reduction is None:
                raise Untranslatable(expr, "is an atom that a template cannot hold")
            reduced, conditions = reduction(expr, args)
        elif type(expr) in atoms.HERMITIAN_REDUCTIONS:
            reduced, conditions = atoms.HERMITIAN_REDUCTIONS[type(expr)](args[0])
        else:
            reduced, conditions = self._in_real_parts(expr, args), []

        for condition in conditions:
            self._constrain(condition, self._hidden_name())
        term = self.term(cp.Expression.cast_to_const(reduced))
        return (
            replace(term, shape=expr.shape)
            if term.size == expr.size
            else term.broadcast(expr.shape)
        )

    def _reducible(self, arg: Any, owner: Any) -> Any:
        """A reduction gets a plain variable for an argument, unless its symmetry may matter."""
        if not arg.variables():
            self.fix(arg, owner)
            return arg
        if arg.ndim == 2 and arg.shape[0] == arg.shape[1] and arg.is_affine():
            self.knows_traits = True
            return arg
        stand_in = cp.Variable(arg.shape, complex=self.term(arg).complex)
        self._terms[id(stand_in)] = stand_in, self.term(arg)
        return stand_in

    def _in_real_parts(self, expr: Any, args: list[Any]) -> Any:
        reduction = complex_reductions.CANON_METHODS.get(type(expr))
        if reduction is None and any(arg.is_complex() for arg in expr.args):
            raise Untranslatable(expr, "takes only real arguments")
        if reduction is None:
            # CVXPY has taken the argument for real.
            return expr.copy([cp.real(arg) for arg in args])

        def parts(arg: Any) -> tuple[Any, Any]:
            if not self.term(arg).complex:
                return arg, None
            if not arg.variables() and (value := self.value(arg)) is not None:
                return cp.Constant(value.real), cp.Constant(value.imag)
            if arg.ndim == 2 and arg.is_hermitian():
                return symmetric_wrap(cp.real(arg)), skew_symmetric_wrap(cp.imag(arg))
            return cp.real(arg), cp.imag(arg)

        reals, imaginaries = zip(*map(parts, args), strict=True)
        real, imaginary = reduction(expr, list(reals), list(imaginaries), {})
        if imaginary is None:
            return real
        return 1j * imaginary if real is None else real + 1j * imaginary

    def _constrain(self, constraint: Any, name: str) -> None:
        """Each has the sign that gives its dual the sign that CVXPY gives it."""
        kind, args = type(constraint), [self.term(arg) for arg in constraint.args]
        if kind is constraints.Inequality:
            self._require("nonnegative", (args[1] - args[0]).real(), name)
        elif kind is constraints.NonNeg:
            self._require("nonnegative", args[0].real(), name)
        elif kind is constraints.NonPos:
            self._require("nonnegative", -args[0].real(), name)
        elif kind is constraints.Equality:
            self._require("zero", args[0] - args[1], name)
        elif kind is constraints.Zero:
            self._require("zero", args[0], name)
        elif kind is constraints.PSD and len(args[0].shape) == 2:
            self._require("semidefinite", args[0], name)
        elif kind is constraints.SOC and not any(arg.complex for arg in args):
            heads, tails = args
            rows = np.atleast_2d(tails.indices().T if constraint.axis == 0 else tails.indices())
            picks = np.column_stack([np.arange(heads.size), heads.size + rows])
            self._require("second-order", Term.stacked(args).picked(picks), name)
        elif kind is constraints.ExpCone:
            self._require("exponential", _triples(args), name)
        elif kind is constraints.PowCone3D and not constraint.alpha.parameters():
            exponents = np.broadcast_to(constraint.alpha.value, args[0].shape or (1,)).ravel()
            node = _triples(args).as_matrix(args[0].size, 3)
            self.builder.constrain(name, "power", node, exponents.tolist())
        else:
            raise Untranslatable(constraint, "is a kind of constraint that a template cannot hold")


def _is_set(attribute: Any) -> bool:
    return attribute is not None and attribute is not False


def _check_definite(form: Any) -> None:
    """The reduction factors a dense matrix, and takes the user's word for its sign."""
    matrix = form.args[1].value
    if sparse.issparse(matrix) and matrix.shape[0] > _MOST_FACTORED:
        raise Untranslatable(form, "has a large sparse matrix; use sum_squares")
    dense = np.atleast_2d(matrix.toarray() if sparse.issparse(matrix) else matrix)
    eigenvalues = np.linalg.eigvalsh(dense if form.is_atom_convex() else -dense)
    if eigenvalues[0] < -_ROUND_OFF * abs(eigenvalues).max():
        raise Untranslatable(form, "has a matrix that is not semidefinite")


def _triples(args: list[Term]) -> Term:
    """A row for each entry of three arrays of one shape."""
    return Term.stacked(args).real().picked(np.arange(3 * args[0].size).reshape(3, -1).T)
