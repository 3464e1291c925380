"""Drops the half of a complex equality that is only round-off.

`tr(RX) = 1` is real where R and X are Hermitian. But a computed R has imaginary parts of 1e-17 on
its diagonal, and CVXPY makes a constraint of them that looks like a real one in small units. The
two can be told apart only by the other half, so this notes which constraints are halves of one.
"""

import threading
from dataclasses import dataclass
from functools import wraps
from typing import Any

import numpy as np
from cvxpy.constraints import Zero
from cvxpy.reductions.complex2real.complex2real import Complex2Real
from scipy import sparse

# The share of the other half up to which a half is round-off.
_ROUND_OFF = 1e-13

_latest = threading.local()


def watch_reductions() -> None:
    """Has CVXPY's complex reduction note its imaginary parts, which it does not pass to solvers."""
    apply = Complex2Real.apply

    @wraps(apply)
    def noting(self: Complex2Real, problem: Any) -> Any:
        reduced, inverse = apply(self, problem)
        _latest.imaginary_ids = inverse.real2imag
        return reduced, inverse

    Complex2Real.apply = noting


@dataclass(frozen=True)
class Halves:
    """The complex equalities of one compiled problem."""

    real_rows: np.ndarray
    imaginary_rows: np.ndarray
    variables: np.ndarray
    """For each column, the number of its variable."""
    imaginary_variables: np.ndarray
    """For each variable, whether it is the imaginary part of a complex one."""

    @staticmethod
    def of(compiled: Any) -> "Halves":
        """Call it first on the thread that has just compiled the problem."""
        if not hasattr(compiled, "conecast_halves"):
            compiled.conecast_halves = Halves._find(compiled, getattr(_latest, "imaginary_ids", {}))
        halves: Halves = compiled.conecast_halves
        return halves

    @staticmethod
    def _find(compiled: Any, imaginary_ids: dict[int, int]) -> "Halves":
        rows, end = {}, 0
        for constraint in compiled.constr_map[Zero]:
            rows[constraint.id] = np.arange(end, end := end + constraint.size)
        pairs = [
            np.array([rows[real], rows[imaginary]])
            for real, imaginary in imaginary_ids.items()
            if real in rows and imaginary in rows
        ]
        real_rows, imaginary_rows = np.hstack([np.zeros((2, 0), int), *pairs])

        ids = sorted(compiled.var_id_to_col, key=compiled.var_id_to_col.get)
        firsts = [compiled.var_id_to_col[variable] for variable in ids]
        variables = np.searchsorted(firsts, np.arange(compiled.x.size), "right") - 1
        return Halves(real_rows, imaginary_rows, variables, np.isin(ids, [*imaginary_ids.values()]))

    def round_off_rows(self, A: Any, b: np.ndarray) -> np.ndarray:
        """The rows that are round-off beside their other half, on each variable and in `b`."""
        if not len(self.real_rows):
            return self.real_rows
        by_rows, rows = sparse.csr_array(A), (self.real_rows, self.imaginary_rows)
        member = sparse.csr_array(sparse.eye_array(len(self.imaginary_variables)))[self.variables]
        sizes = [abs(by_rows[half]) @ member for half in rows]

        found = []
        for own, other in (0, 1), (1, 0):
            entries = sizes[own].tocoo()
            beside = sizes[other][entries.row, entries.col] if entries.nnz else entries.data
            # A real and an imaginary part share their unit, but are two variables here.
            whole = sizes[other].sum(axis=1)[entries.row]
            beside = np.where(self.imaginary_variables[entries.col], whole, beside)

            small = abs(b[rows[own]]) <= _ROUND_OFF * abs(b[rows[other]])
            small[entries.row[entries.data > _ROUND_OFF * beside]] = False
            found.append(rows[own][small])
        return np.concatenate(found)
