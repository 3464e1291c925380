"""General cone programs, from SciPy's matrices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._native import General, Result
from ._results import Verdict

# SCS's options that steer its own iteration. They have no counterpart, and change no answer.
_SCS_TUNING = {
    "acceleration_interval",
    "acceleration_lookback",
    "adaptive_scale",
    "alpha",
    "eps_infeas",
    "gpu",
    "linear_solver",
    "mkl",
    "normalize",
    "rho_x",
    "scale",
    "use_indirect",
}
_SCS_NAMES = {
    "eps": "tol",
    "eps_abs": "tol",
    "eps_rel": "tol",
    "max_iter": "max_iterations",
    "max_iters": "max_iterations",
    "time_limit_secs": "time_limit",
}
# P may differ from its transpose by this share of its diagonal.
_ASYMMETRY = 1e-6


def translate_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options by our names. Where several give one value, the strictest holds."""
    ours: dict[str, Any] = {}
    for name, value in options.items():
        # To SCS, a tolerance or a time limit of zero is none.
        if name in _SCS_TUNING or value is None or name in _SCS_NAMES and value == 0:
            continue
        name = _SCS_NAMES.get(name, name)
        ours[name] = min(ours[name], value) if name in ours else value
    return ours


def _upper_triangle(P: Any) -> Any:
    """The upper triangle of P's symmetric part, given P whole or as that triangle."""
    from scipy import sparse

    upper, lower = sparse.triu(P, format="csc"), sparse.tril(P, -1, format="csc")
    if lower.count_nonzero() == 0:
        return upper
    skew, roots = (lower.T - sparse.triu(P, 1)).tocoo(), np.sqrt(abs(P.diagonal()))
    allowed = _ASYMMETRY * roots[skew.row] * roots[skew.col] + 1e-12 * abs(P.data).max()
    if not (abs(skew.data) <= allowed).all():
        raise ValueError("P: is not symmetric; give the whole matrix or its upper triangle")

    # Adding through triplets keeps the stored zeros.
    upper = upper.tocoo()
    places = np.r_[upper.row, skew.row], np.r_[upper.col, skew.col]
    return sparse.csc_matrix((np.r_[upper.data, skew.data / 2], places), shape=P.shape)


def _columns(name: str, matrix: Any, shape: tuple[int, int]) -> Any:
    """A copy in canonical CSC form. A stored zero keeps its place."""
    from scipy import sparse

    columns = sparse.csc_matrix(matrix, copy=True)
    if columns.shape != shape:
        raise ValueError(f"{name}: has shape {columns.shape}, but b and c need {shape}")
    if name == "P":
        columns = _upper_triangle(columns)
    columns.sum_duplicates()
    return columns


def _places(columns: Any) -> np.ndarray:
    """Each stored entry's position, counted down the columns."""
    cols = np.repeat(np.arange(columns.shape[1], dtype=np.int64), np.diff(columns.indptr))
    return np.asarray(cols * columns.shape[0] + columns.indices)


class Program:
    """Minimise xᵀPx/2 + cᵀx subject to Ax + s = b, with s in the cones. It needs SciPy.

    `cone` is as for SCS: z (or f), l, bl, bu, bsize, q, s, cs, ep, ed and p. `A` and `P` are sparse
    or dense, and `P` is whole or its upper triangle. The options are `tol`, `time_limit`,
    `max_iterations`, `threads`, `method`, `polish` and `verbose`, and SCS's names for those. It
    pickles, but without its last solution.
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
        self._arrays = {**arrays, "b": np.array(b), "c": np.array(c), **translate_options(options)}
        self._native = General(self._arrays)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._native = General(self._arrays)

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
        """Replaces data in place. A matrix may have entries only where the first one stored any.

        If anything is refused, nothing changes.
        """
        matrices = {"A_data": self._values("A", A), "P_data": self._values("P", P)}
        given = {**matrices, "b": b, "c": c}
        self._native.update(given)
        self._arrays.update({name: np.array(new) for name, new in given.items() if new is not None})

    def solve(self, *, warm_start: bool = False) -> Result:
        """`x`, `y` and `s`: a solution, or a certificate of infeasibility or unboundedness."""
        return self._native.solve(warm_start)

    def verify(self, result: Result | Mapping[str, Any]) -> Verdict:
        """Checks a solution or a certificate against the current data, without solving."""
        return Verdict(_native.verify(self._arrays, dict(result), None))
