"""CVXPY's options and statuses, for both of its ways to this solver."""

import warnings
from collections.abc import Mapping
from typing import Any

from cvxpy import settings as keys

from ._native import Result
from ._program import translate_options

NAME = "CONECAST"
_TOLERANCE = 1e-7
_VERDICTS = {"solved": keys.OPTIMAL, "infeasible": keys.INFEASIBLE, "unbounded": keys.UNBOUNDED}
# An undecided point is returned only if it is feasible to this multiple of the tolerance. It counts
# as an inaccurate optimum if its other errors are within the second figure too.
_NEARLY_FEASIBLE, _NEARLY_OPTIMAL = 10, 1e-3


def cvxpy_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """The solver's options. CVXPY keeps the keyword `method` for itself, so ours is `algorithm`."""
    renamed = {"method" if name == "algorithm" else name: value for name, value in given.items()}
    return {"tol": _TOLERANCE, "polish": True, **translate_options(renamed)}


def cvxpy_status(result: Result, tolerance: float) -> str:
    """CVXPY's bisection reads every status that comes with a point as feasible."""
    if result.status in _VERDICTS:
        return _VERDICTS[result.status]
    if not result.primal_residual <= _NEARLY_FEASIBLE * tolerance:
        return keys.SOLVER_ERROR
    near = max(result.dual_residual, result.gap) <= _NEARLY_OPTIMAL
    return keys.OPTIMAL_INACCURATE if near else keys.USER_LIMIT


def warn_if_inaccurate(status: str) -> None:
    if status in keys.INACCURATE:
        warnings.warn("Solution may be inaccurate: conecast has not proved it.", stacklevel=5)
