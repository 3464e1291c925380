"""The atoms that the compiler has itself. CVXPY's own reductions turn the rest into these."""

from collections.abc import Callable
from math import prod
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine import add_expr, binary_operators, diag, hstack, index, vstack, wraps
from cvxpy.atoms.affine.concatenate import Concatenate
from cvxpy.atoms.affine.promote import Promote
from cvxpy.atoms.affine.sum import Sum
from cvxpy.atoms.affine.trace import Trace
from cvxpy.atoms.affine.transpose import transpose
from cvxpy.atoms.affine.unary_operators import NegExpression
from cvxpy.atoms.elementwise.power import Power
from cvxpy.atoms.pnorm import Pnorm

from .terms import Term

Rule = Callable[[Any, list[Term]], Term]

_REARRANGEMENTS = (
    Concatenate,
    Promote,
    cp.broadcast_to,
    cp.reshape,
    cp.upper_tri,
    diag.diag_mat,
    diag.diag_vec,
    hstack.Hstack,
    index.index,
    index.special_index,
    transpose,
    vstack.Vstack,
)
PRODUCTS = (binary_operators.MulExpression, binary_operators.DivExpression, cp.kron)


def _rearranged(expr: Any, args: list[Term]) -> Term:
    """The atom itself says where each entry goes, when it is given their numbers from one on."""
    numbers, first = [], 1
    for arg in args:
        numbers.append(first + arg.indices().astype(float))
        first += arg.size
    moved = np.asarray(expr.numeric(numbers)).reshape(expr.shape)
    return Term.stacked(args).picked(moved.astype(int) - 1)


def _groups(expr: Any, arg: Term) -> np.ndarray:
    """A row for each entry of the result, of the argument's entries that it reduces."""
    if expr.axis is None or not arg.shape:
        return arg.indices().reshape(1, -1)
    axes = np.atleast_1d(expr.axis) % len(arg.shape)
    return np.moveaxis(arg.indices(), axes, range(-len(axes), 0)).reshape(prod(expr.shape), -1)


def _added(expr: Any, args: list[Term]) -> Term:
    total = args[0]
    for arg in args[1:]:
        total += arg
    return total.broadcast(expr.shape)


def _norms(expr: Any, args: list[Term]) -> Term:
    rows = args[0].picked(_groups(expr, args[0]))
    return Term(rows.as_matrix(*rows.shape).unary("row_norms"), expr.shape, varies=True)


def _magnitudes(arg: Term) -> Term:
    return arg.bounded("abs", arg.shape)


def _quad_over_lin(expr: Any, args: list[Term]) -> Term:
    node = args[0].node.binary("quad_over_lin", args[1].real().node)
    return Term(node, expr.shape, varies=True)


def _of_real(name: str) -> Rule:
    return lambda expr, args: args[0].real().bounded(name, expr.shape)


def _part(name: str) -> Rule:
    return lambda _, args: args[0].apply(name)


_RULES: dict[type, Rule] = {
    **dict.fromkeys(_REARRANGEMENTS, _rearranged),
    add_expr.AddExpression: _added,
    NegExpression: _part("negative"),
    cp.conj: _part("conj"),
    cp.real: _part("real"),
    cp.imag: _part("imag"),
    Sum: lambda expr, args: args[0].summed(_groups(expr, args[0]), expr.shape),
    cp.abs: lambda _, args: _magnitudes(args[0]),
    cp.norm1: lambda expr, args: _magnitudes(args[0]).summed(_groups(expr, args[0]), expr.shape),
    cp.exp: _of_real("exp"),
    cp.log: _of_real("log"),
}


def rule_for(expr: Any) -> Rule | None:
    """The rule of any atom but a product, if the compiler has it."""
    kind = type(expr)
    if kind in _RULES:
        return _RULES[kind]
    if isinstance(expr, wraps.Wrap):
        return lambda _, args: args[0]
    if kind is Trace and expr.args[0].ndim == 2:
        return lambda _, args: args[0].summed(args[0].indices().diagonal()[None], expr.shape)
    if isinstance(expr, Pnorm) and expr.p == 2:
        return _norms
    if isinstance(expr, Power) and expr.p_used == 0.5:
        return _of_real("sqrt")
    if kind is cp.quad_over_lin and expr.size == 1:
        return _quad_over_lin
    if kind is cp.max and expr.size == 1:
        return _of_real("max")
    if kind is cp.norm_inf and expr.size == 1:
        return lambda _, args: _magnitudes(args[0]).bounded("max", expr.shape)
    return None


def _log_det(matrix: Any) -> tuple[Any, list[Any]]:
    """The log-determinant of a Hermitian matrix X, with a complex cone of twice its order.

    It is the largest Σ log dᵢ for which [X Z; Zᴴ diag(d)] ⪰ 0, with Z triangular and of diagonal d.
    """
    order = matrix.shape[0]
    if order == 1:
        return cp.sum(cp.log(cp.real(matrix))), []
    d, off_diagonal = cp.Variable(order), cp.Variable(order * (order - 1) // 2, complex=True)
    Z = cp.diag(d) + cp.vec_to_upper_tri(off_diagonal, strict=True).T
    return cp.sum(cp.log(d)), [cp.bmat([[matrix, Z], [Z.H, cp.diag(d)]]) >> 0]


def _tr_inv(matrix: Any) -> tuple[Any, list[Any]]:
    """The trace of a Hermitian matrix's inverse: the least tr T for which [X I; I T] ⪰ 0."""
    T, identity = cp.Variable(matrix.shape, hermitian=True), np.eye(matrix.shape[0])
    return cp.real(cp.trace(T)), [cp.bmat([[matrix, identity], [identity, T]]) >> 0]


HERMITIAN_REDUCTIONS = {cp.log_det: _log_det, cp.tr_inv: _tr_inv}
