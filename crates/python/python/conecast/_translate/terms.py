"""Expressions of our compiler, with NumPy's shapes. Entries are always in row-major order."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod
from typing import Any

import numpy as np
from scipy import sparse

from .._native import Node

Shape = tuple[int, ...]


def matrix_shape(shape: Shape) -> tuple[int, int]:
    """The compiler has only matrices. Anything else is one column."""
    return (shape[0], shape[1]) if len(shape) == 2 else (prod(shape), 1)


@dataclass(frozen=True)
class Term:
    node: Node
    shape: Shape
    complex: bool = False
    # Whether its coefficients depend on a parameter, and whether it has any variable.
    parametric: bool = False
    varies: bool = False

    @staticmethod
    def constant(value: Any) -> "Term":
        value = value.toarray() if sparse.issparse(value) else np.asarray(value)
        node = Node.constant(value.size, 1, np.ascontiguousarray(value, complex).ravel())
        return Term(node, value.shape, bool(np.iscomplexobj(value) and value.imag.any()))

    @staticmethod
    def joined(node: Node, shape: Shape, parts: Sequence["Term"]) -> "Term":
        """An affine function of the parts."""
        return Term(
            node,
            shape,
            complex=any(part.complex for part in parts),
            parametric=any(part.parametric for part in parts),
            varies=any(part.varies for part in parts),
        )

    @staticmethod
    def stacked(parts: Sequence["Term"]) -> "Term":
        """The entries of all, as one vector."""
        size = sum(part.size for part in parts)
        node = Node.stacked([part.node for part in parts]) if len(parts) > 1 else parts[0].node
        return Term.joined(node, (size,), parts)

    @property
    def size(self) -> int:
        return prod(self.shape)

    def indices(self) -> np.ndarray:
        return np.arange(self.size).reshape(self.shape)

    def as_matrix(self, rows: int, cols: int) -> Node:
        return self.node.reshape(rows, cols)

    def mapped(self, starts: Any, columns: Any, values: Any, shape: Shape) -> "Term":
        """A real matrix in compressed rows, times the entries."""
        starts, columns = np.asarray(starts, np.uintp), np.asarray(columns, np.uintp)
        node = self.node.mapped(starts, columns, np.asarray(values, float))
        return replace(self, node=node, shape=shape)

    def picked(self, indices: np.ndarray) -> "Term":
        """The array of these entries. An index of −1 is a zero."""
        flat = indices.ravel()
        if flat.size == self.size and (flat == np.arange(flat.size)).all():
            return replace(self, shape=indices.shape)
        kept = flat >= 0
        starts = np.concatenate([[0], np.cumsum(kept)])
        return self.mapped(starts, flat[kept], np.ones(starts[-1]), indices.shape)

    def summed(self, groups: np.ndarray, shape: Shape) -> "Term":
        """The sum of the entries in each row of `groups`."""
        starts = np.arange(len(groups) + 1) * groups.shape[1]
        return self.mapped(starts, groups.ravel(), np.ones(groups.size), shape)

    def broadcast(self, shape: Shape) -> "Term":
        return self if self.shape == shape else self.picked(np.broadcast_to(self.indices(), shape))

    def apply(self, name: str) -> "Term":
        """`negative`, `conj`, `real` or `imag`."""
        is_complex = self.complex and name in ("negative", "conj")
        return replace(self, node=self.node.unary(name), complex=is_complex)

    def real(self) -> "Term":
        return self.apply("real") if self.complex else self

    def bounded(self, name: str, shape: Shape) -> "Term":
        """The variable that bounds a convex or concave function of this."""
        return Term(self.node.unary(name), shape, varies=True)

    def entrywise(self, name: str, other: "Term") -> "Term":
        """`add` or `multiply`, with NumPy's broadcasting. The compiler repeats a scalar itself."""
        shape = np.broadcast_shapes(self.shape, other.shape)
        left, right = (
            side.node if side.size == 1 else side.broadcast(shape).as_matrix(prod(shape), 1)
            for side in (self, other)
        )
        return Term.joined(left.binary(name, right), shape, [self, other])

    def __add__(self, other: "Term") -> "Term":
        return self.entrywise("add", other)

    def __neg__(self) -> "Term":
        return self.apply("negative")

    def __sub__(self, other: "Term") -> "Term":
        return self + -other
