"""A template whose parameters are those of a problem's data that vary from solve to solve.

The rest are fixed in it, with their zeros left out. It serves a problem of the same tree only after
every fixed value has been compared, so it never gives another model's answer.
"""

from collections import defaultdict
from collections.abc import Callable, Hashable
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.atoms.affine.binary_operators import MulExpression
from cvxpy.atoms.affine.index import index
from scipy import sparse

from .terms import Term
from .translator import Translator
from .tree import Tree

# The most entries in the Kronecker product that stands for A X B.
_MOST_KRONECKER = 1 << 16

# A parameter that is computed from the slots' values.
Derived = Callable[[list[Any]], np.ndarray]


def contents(value: Any) -> Hashable:
    """Equal only for equal arrays of one shape."""
    if sparse.issparse(value):
        entries = sparse.coo_array(value)
        return *(axis.tobytes() for axis in entries.coords), contents(entries.data)
    return value.dtype.kind, value.tobytes()


def _is_data(value: Any) -> bool:
    """Whether a constant looks like a draw, and not like a mask, an identity or a setting."""
    return not sparse.issparse(value) and value.all() and (value != value.flat[0]).any()


def _multiplied_variable(product: Any) -> Any:
    """V, if the right factor is V or whole columns of it."""
    factor = product.args[1]
    if type(factor) is index and factor.args[0].ndim == 2 and len(factor._orig_key) == 2:
        is_whole = factor._orig_key[0] == slice(None)
        factor = factor.args[0] if is_whole else None
    return factor if type(factor) is cp.Variable and not factor.is_hermitian() else None


def _left_factors(problem: Any, tree: Tree, values: list[Any]) -> dict[int, Any]:
    """For each slot that multiplies a variable's columns from the left, that variable.

    A block multiplies each of its rows by every column, so it is made only if the model uses at
    least half of those products.
    """
    slots: dict[Any, list[int]] = defaultdict(list)
    used: dict[Any, int] = defaultdict(int)
    waiting, seen = [problem.objective, *problem.constraints], set()
    while waiting:
        expr = waiting.pop()
        if id(expr) in seen or id(expr) in tree.slot_of:
            continue
        seen.add(id(expr))
        waiting.extend(expr.args)
        if type(expr) is MulExpression and 1 <= expr.args[0].ndim <= 2:
            slot, variable = tree.slot_of.get(id(expr.args[0])), _multiplied_variable(expr)
            if slot is not None and variable is not None and variable.ndim == 2:
                slots[variable].append(slot)
                used[variable] += expr.size

    factors = {}
    for variable, own in slots.items():
        distinct = {contents(values[slot]): tree.slots[slot].size for slot in own}
        rows = sum(distinct.values()) // variable.shape[0]
        if 2 * used[variable] >= rows * variable.shape[1]:
            factors.update(dict.fromkeys(own, variable))
    return factors


def _congruence(product: Any) -> tuple[Any, Any, Any] | None:
    """A, X and B, if this is (A X) B or A (X B) for a matrix X."""
    first, second = product.args
    for inner, arrange in (
        (first, lambda a, x: (a, x, second)),
        (second, lambda x, b: (first, x, b)),
    ):
        if type(inner) is MulExpression:
            left, middle, right = arrange(*inner.args)
            if middle.ndim == 2 and middle.variables() and {left.ndim, right.ndim} <= {1, 2}:
                return left, middle, right
    return None


class _Fixed(Exception):
    """A slot that was lifted turns out to be one whose value the translation reads."""

    def __init__(self, slot: int) -> None:
        self.slot = slot


class _Lifting(Translator):
    def __init__(self, tree: Tree, values: list[Any], layout: "Layout") -> None:
        super().__init__()
        self._tree, self._values = tree, values
        self._lifted: dict[int, Term] = {}
        self.derived: dict[str, Derived] = {}
        for name, slots in layout.parameters.items():
            self._declare(name, slots, layout.widths[name])
        self._lifted.update({slot: self._lifted[twin] for slot, twin in layout.twins.items()})

    def _declare(self, name: str, slots: list[int], width: int) -> None:
        """One parameter holds these slots' entries in turn."""
        values = [self._values[slot] for slot in slots]
        size, is_complex = sum(value.size for value in values), values[0].dtype.kind == "c"
        kind = "complex" if is_complex else "real"
        node = self.builder.parameter(name, kind, size // width, width)
        whole, first = Term(node, (size,), is_complex, parametric=True), 0
        for slot, value in zip(slots, values, strict=True):
            self._lifted[slot] = whole.picked(first + np.arange(value.size).reshape(value.shape))
            first += value.size

    def _slot(self, expr: Any) -> int | None:
        return self._tree.slot_of.get(id(expr))

    def data(self, expr: Any) -> Term:
        slot = self._slot(expr)
        return self._lifted[slot] if slot in self._lifted else Term.constant(self.value(expr))

    def value(self, expr: Any) -> Any:
        """An expression that is no slot is one that a reduction has made, from fixed values."""
        slot = self._slot(expr)
        if slot is None:
            return expr.value
        return None if slot in self._lifted else self._values[slot]

    def fix(self, expr: Any, owner: Any) -> None:
        slot = self._slot(expr)
        if slot in self._lifted:
            raise _Fixed(slot)

    def _derive(self, compute: Derived) -> Term:
        name, value = f"derived{len(self.derived)}", compute(self._values)
        self.derived[name], is_complex = compute, value.dtype.kind == "c"
        node = self.builder.parameter(name, "complex" if is_complex else "real", value.size, 1)
        return Term(node, value.shape, is_complex, parametric=True)

    def _reciprocal(self, divisor: Any, positive: bool = False) -> Term:
        slot = self._slot(divisor)
        if slot is None or slot not in self._lifted:
            return super()._reciprocal(divisor, positive)

        def reciprocal(values: list[Any]) -> np.ndarray:
            """NaN outside the domain, which no template takes."""
            value = values[slot]
            allowed = value.real > 0 if positive else value != 0
            return np.divide(1, value, out=np.full_like(value, np.nan), where=allowed)

        return self._derive(reciprocal)

    def _matrix_product(self, expr: Any) -> Term:
        """In row-major order, vec(A X B) = (A ⊗ Bᵀ) vec X. So hᴴWh is one row, of rank one."""
        factors = _congruence(expr)
        if factors is None:
            return super()._matrix_product(expr)
        A, X, B = factors
        left, right = self._slot(A), self._slot(B)
        is_lifted = left in self._lifted and right in self._lifted
        if left is None or right is None or not is_lifted or expr.size * X.size > _MOST_KRONECKER:
            return super()._matrix_product(expr)

        rows, cols = X.shape
        kronecker = self._derive(
            lambda values: np.kron(
                values[left].reshape(-1, rows), values[right].reshape(cols, -1).T
            )
        )
        kronecker, middle = self._separated(kronecker, self.term(X))
        node = kronecker.as_matrix(expr.size, X.size).binary("matmul", middle.as_matrix(X.size, 1))
        return Term.joined(node, expr.shape, [kronecker, middle])


class Layout:
    """Which parameter holds each lifted slot.

    All the left factors of one variable are rows of one matrix, which the solver then treats as a
    repeated block. Equal ones share their rows: such a slot is the twin of the first.
    """

    def __init__(
        self, lifted: set[int], values: list[Any], factors: dict[int, Any], apart: set[int]
    ) -> None:
        self.parameters: dict[str, list[int]] = defaultdict(list)
        self.widths: dict[str, int] = {}
        self.twins: dict[int, int] = {}
        firsts: dict[Hashable, int] = {}
        for slot in sorted(lifted):
            value, variable = values[slot], factors.get(slot)
            name = f"{value.dtype.kind}{'' if variable is None else variable.id}"
            self.widths[name] = 1 if variable is None else variable.shape[0]
            if variable is not None and slot not in apart:
                twin = firsts.setdefault((name, value.shape, contents(value)), slot)
                if twin != slot:
                    self.twins[slot] = twin
                    continue
            self.parameters[name].append(slot)


class Lifted:
    """The template of a tree, for values that agree with these wherever it has fixed them."""

    def __init__(
        self, problem: Any, tree: Tree, values: list[Any], earlier: "Lifted | None"
    ) -> None:
        dense = {slot for slot, value in enumerate(values) if not sparse.issparse(value)}
        lifted = {slot for slot in dense if tree.has_parameters(slot) or _is_data(values[slot])}
        # What an earlier template fixed, or took to be equal, and has now seen change.
        self._apart: set[int] = set()
        if earlier:
            lifted |= dense & (earlier._lifted | earlier._changed(values))
            self._apart = earlier._apart | earlier._parted(values)

        variables = {f"v{at}": variable for at, variable in enumerate(tree.variables)}
        names = [str(at) for at in range(len(problem.constraints))]
        factors = _left_factors(problem, tree, values)
        while True:
            self._layout = Layout(lifted, values, factors, self._apart)
            translator = _Lifting(tree, values, self._layout)
            try:
                self.template = translator.translate(problem, variables, names)
                break
            except _Fixed as fixed:
                lifted.remove(fixed.slot)

        self.knows_traits = translator.knows_traits
        self._lifted: set[int] = lifted
        self._derived = translator.derived
        self._kinds = [value.dtype.kind for value in values]
        self._fixed = {
            slot: contents(value) for slot, value in enumerate(values) if slot not in lifted
        }

    def _changed(self, values: list[Any]) -> set[int]:
        return {slot for slot, fixed in self._fixed.items() if contents(values[slot]) != fixed}

    def _parted(self, values: list[Any]) -> set[int]:
        twins = self._layout.twins.items()
        return {slot for slot, twin in twins if contents(values[slot]) != contents(values[twin])}

    def serves(self, values: list[Any]) -> bool:
        fits = (
            type(values[slot]) is np.ndarray and values[slot].dtype.kind in ("f", self._kinds[slot])
            for slot in self._lifted
        )
        return all(fits) and not self._changed(values) and not self._parted(values)

    def parameters(self, values: list[Any]) -> dict[str, np.ndarray]:
        arrays = {name: compute(values).ravel() for name, compute in self._derived.items()}
        for name, slots in self._layout.parameters.items():
            entries = np.concatenate([values[slot] for slot in slots], axis=None)
            arrays[name] = entries.reshape(-1, self._layout.widths[name])
        return arrays
