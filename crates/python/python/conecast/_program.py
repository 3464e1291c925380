"""General cone programs, from SciPy's matrices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._native import General, Result


def _columns(name: str, matrix: Any, shape: tuple[int, int]) -> Any:
    """A copy in canonical CSC form. A stored zero keeps its place."""
    from scipy import sparse

    columns = sparse.csc_matrix(matrix, copy=True)
    if columns.shape != shape:
        raise ValueError(f"{name}: has shape {columns.shape}, but b and c need {shape}")
    if name == "P":
        size = abs(columns.data).max(initial=0)
        whole = sparse.tril(columns, -1).count_nonzero() > 0
        if whole and not abs(columns - columns.T).max() <= 1e-12 * size:
            raise ValueError("P: is not symmetric; give the whole matrix or its upper triangle")
        columns = sparse.triu(columns, format="csc")
    columns.sum_duplicates()
    return columns


def _places(columns: Any) -> np.ndarray:
    """Each stored entry's position, counted down the columns."""
    cols = np.repeat(np.arange(columns.shape[1], dtype=np.int64), np.diff(columns.indptr))
    return np.asarray(cols * columns.shape[0] + columns.indices)


class Program:
    """Minimise xᵀPx/2 + cᵀx subject to Ax + s = b, with s in the cones. It needs SciPy.

    `cone` is as for SCS: z, l, bl, bu, q, s, cs, ep, ed and p. `A` and `P` are sparse or dense, and
    `P` is whole or its upper triangle. The options are `tol`, `time_limit`, `max_iterations` and
    `threads`.
    """

    def __init__(
        self,
        A: Any,
        b: ArrayLike,
        c: ArrayLike,
        cone: Mapping[str, Any],
        P: Any = None,
        **options: Any,
    ) -> None:
        rows, cols = np.size(b), np.size(c)
        self._shapes = {"A": (rows, cols), "P": (cols, cols)}
        self._places = {"P": np.zeros(0, np.int64)}
        arrays = {"b": b, "c": c, **{f"cone_{kind}": size for kind, size in cone.items()}}
        for name, matrix in ("A", A), ("P", P):
            if matrix is not None:
                columns = _columns(name, matrix, self._shapes[name])
                self._places[name] = _places(columns)
                for part in "data", "indices", "indptr":
                    arrays[f"{name}_{part}"] = getattr(columns, part)
        self._native = General({**arrays, **options})

    def _values(self, name: str, matrix: Any) -> np.ndarray | None:
        if matrix is None:
            return None
        columns, slots = _columns(name, matrix, self._shapes[name]), self._places[name]
        columns.eliminate_zeros()
        places = _places(columns)
        at = np.searchsorted(slots, places)
        if (np.append(slots, -1)[at] != places).any():
            raise ValueError(
                f"{name}: has an entry where the first had none; store a zero there first"
            )
        values = np.zeros(len(slots), columns.dtype)
        values[at] = columns.data
        return values if len(slots) else None

    def update(
        self,
        *,
        A: Any = None,
        b: ArrayLike | None = None,
        c: ArrayLike | None = None,
        P: Any = None,
    ) -> None:
        """Replaces data in place. A matrix may have entries only where the first one stored any."""
        matrices = {"A_data": self._values("A", A), "P_data": self._values("P", P)}
        self._native.update({**matrices, "b": b, "c": c})

    def solve(self, *, warm_start: bool = False) -> Result:
        """`x`, `y` and `s`: a solution, or a certificate of infeasibility or unboundedness."""
        return self._native.solve(warm_start)
