"""A problem's structure, apart from its data."""

from fractions import Fraction
from typing import Any

import numpy as np
from cvxpy import Parameter, Variable, perspective
from cvxpy.atoms.atom import Atom
from cvxpy.atoms.suppfunc import SuppFuncAtom
from cvxpy.constraints import PowCone3D
from cvxpy.expressions.expression import Expression
from cvxpy.expressions.leaf import Leaf


class Untranslatable(ValueError):
    """A part of a problem that has no place in a template."""

    def __init__(self, part: Any, reason: str) -> None:
        super().__init__(f"{str(part)[:200]}: {reason}")


def _frozen(value: Any, owner: Any) -> Any:
    """An index, an axis, an exponent or an attribute, in a form that compares by value."""
    if value is None or isinstance(value, str | int | float | np.number | np.bool_ | Fraction):
        # To Python True is 1, but not as an index.
        return type(value), value
    if isinstance(value, slice):
        return slice, value.start, value.stop, value.step
    if isinstance(value, tuple | list):
        return type(value), *(_frozen(item, owner) for item in value)
    if isinstance(value, np.ndarray) and value.dtype != object:
        return value.shape, value.dtype.str, value.tobytes()
    if isinstance(value, Expression) and not value.variables() and not value.parameters():
        return _frozen(np.asarray(value.value), owner)
    if value is Ellipsis:
        return Ellipsis
    raise Untranslatable(owner, "has a setting that is not a plain constant")


class Tree:
    """Two problems with the same `key` differ only in the values of their `slots`.

    A slot is a largest subexpression that has no variables: a constant, a parameter, or any
    function of those.
    """

    def __init__(self, problem: Any) -> None:
        self.variables: list[Any] = []
        self.slots: list[Any] = []
        # By the id of an expression: its place among the slots, and among the tokens.
        self.slot_of: dict[int, int] = {}
        self._places: dict[int, int | None] = {}
        self._tokens: list[Any] = []
        self._parametric: set[int] = set()

        objective = problem.objective
        self._tokens.append((type(objective), self._argument(objective.args[0])))
        for constraint in problem.constraints:
            arguments = tuple(map(self._argument, constraint.args))
            exponents = constraint.alpha if type(constraint) is PowCone3D else None
            settings = _frozen((getattr(constraint, "axis", None), exponents), constraint)
            self._tokens.append((type(constraint), arguments, settings))
        self.key = tuple(self._tokens)

        if len({variable.id for variable in self.variables}) < len(self.variables):
            raise Untranslatable("the problem", "has two objects for one variable")

    def has_parameters(self, slot: int) -> bool:
        return id(self.slots[slot]) in self._parametric

    def _argument(self, expr: Any) -> Any:
        place = self._visit(expr)
        if place is not None:
            return place
        slot = self.slot_of.setdefault(id(expr), len(self.slots))
        if slot == len(self.slots):
            self.slots.append(expr)
        return slot, expr.shape

    def _visit(self, expr: Any) -> int | None:
        """The expression's place among the tokens, or None if it has no variables."""
        if id(expr) not in self._places:
            token = self._token(expr)
            self._places[id(expr)] = None if token is None else len(self._tokens)
            if token is not None:
                self._tokens.append(token)
        return self._places[id(expr)]

    def _token(self, expr: Any) -> Any:
        if 0 in expr.shape:
            raise Untranslatable(expr, "is empty")
        if type(expr) is Variable:
            self.variables.append(expr)
            attributes = [item for item in expr.attributes.items() if item[1] is not False]
            return Variable, expr.shape, _frozen(attributes, expr)
        if isinstance(expr, Parameter):
            self._parametric.add(id(expr))
        if isinstance(expr, Leaf) and not isinstance(expr, Variable):
            return None
        if not isinstance(expr, Atom) or isinstance(expr, perspective | SuppFuncAtom):
            raise Untranslatable(expr, "has a problem of its own")

        places = [self._visit(arg) for arg in expr.args]
        if places.count(None) == len(places):
            # An atom may keep a parameter outside its arguments.
            if expr.parameters():
                self._parametric.add(id(expr))
            return None
        arguments = tuple(map(self._argument, expr.args))
        # A geometric mean's data leave out which entries have a weight of zero.
        data = expr.get_data()
        settings = _frozen([data, getattr(expr, "_keep", None)], expr) if data else None
        return type(expr), expr.shape, arguments, settings
