"""The commands that serve every family."""

from collections.abc import Mapping
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._native import Result, Template
from ._results import Verdict


def generate(scenario: str, **values: Any) -> dict[str, Any]:
    """Random data from cloud-ran, edge, ris or cell-free, as keywords for the other functions.

    It takes `seed` and the scenario's values, such as `users`. With `count`, it draws a batch.
    """
    return _native.generate(scenario, values)


def verify(
    result: Result | Mapping[str, Any],
    H: ArrayLike | None = None,
    *,
    template: Template | None = None,
    **values: Any,
) -> Verdict:
    """Recomputes every claim of any family's result, without solving.

    It takes the data that gave the result, and `tol`. Your own model's result needs its `template`,
    and a solve with `standard_form`.
    """
    return Verdict(_native.verify({"H": H, **values}, dict(result), template))
