"""Undoes the doubling by which CVXPY makes a Hermitian cone real.

`R + iI ⪰ 0` arrives as `[[R, −I], [I, R]] ⪰ 0`. Each entry of the Hermitian matrix then stands in
two rows. Where the data bear that out, the two are averaged into one row of a Hermitian cone.
"""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import sparse

# Two copies of an entry may differ by this share of their size.
_ROUND_OFF = 1e-13


@dataclass(frozen=True)
class _Copies:
    """Maps on the packed rows of a real cone of even order."""

    mean: Any
    """The packed Hermitian matrix."""
    difference: Any
    """What is zero if the cone is doubled."""
    size: Any
    """The rows that each difference is small beside."""


@lru_cache(maxsize=32)
def _copies(order: int) -> _Copies:
    half, rows = order // 2, order * (order + 1) // 2

    def packed(row: np.ndarray, col: np.ndarray) -> Any:
        """Picks entries on or below the diagonal."""
        places = col * order - col * (col - 1) // 2 + row - col
        return sparse.csr_array(
            (np.ones(len(row)), places, np.arange(len(row) + 1)), (len(row), rows)
        )

    col, row = np.triu_indices(half)
    below = row > col
    real = packed(row, col), packed(row + half, col + half)
    imaginary = packed(row + half, col), packed(col + half, row)

    # A Hermitian cone has each real part, and after it, off the diagonal, the imaginary part.
    turns = np.arange(2 * len(row)).reshape(2, -1).T[np.c_[np.ones_like(below), below]]
    mean = sparse.vstack([real[0] + real[1], imaginary[0] - imaginary[1]], "csr")[turns] / 2
    difference = sparse.vstack([real[0] - real[1], imaginary[0] + imaginary[1]], "csr")
    size = sparse.vstack([real[0], real[0] + imaginary[0]], "csr")
    return _Copies(mean, difference, size)


def _is_doubled(order: int, data: Any) -> bool:
    if order % 2 or order < 4:
        return False
    copies = _copies(order)
    excess = abs(copies.difference @ data) - _ROUND_OFF * (copies.size @ abs(data))
    return not (excess.data > 0).any()


def undouble(A: Any, b: np.ndarray, cone: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """A matrix T and the cones of `TAx + s = Tb`, whose duals map back as `Tᵀy`. T is None if no
    cone is doubled."""
    if all(order % 2 or order < 4 for order in cone["s"]):
        return None, cone
    data = sparse.hstack([A, sparse.csc_array(b[:, None])], "csr")
    identity = sparse.eye_array(len(b), format="csr")
    first = end = cone["z"] + cone["l"] + sum(cone["q"])

    real: list[tuple[int, Any]] = []
    hermitian: list[tuple[int, Any]] = []
    for order in cone["s"]:
        rows = slice(end, end + order * (order + 1) // 2)
        end = rows.stop
        if _is_doubled(order, data[rows]):
            hermitian.append((order // 2, _copies(order).mean @ identity[rows]))
        else:
            real.append((order, identity[rows]))
    if not hermitian:
        return None, cone

    parts = [identity[:first], *(part for _, part in real + hermitian), identity[end:]]
    orders = {"s": [order for order, _ in real], "cs": [order for order, _ in hermitian]}
    return sparse.vstack(parts, "csr"), {**cone, **orders}
