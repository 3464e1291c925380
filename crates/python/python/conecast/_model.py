"""A solver for the template of your own model."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._native import OwnModel, Result, Template
from ._results import SolverResult, Verdict
from ._signatures import Kkt, Method


class ModelResult(SolverResult):
    """A batch adds a first axis to every array. If infeasible, the duals are the certificate."""

    _names: tuple[list[str], list[str]] = [], []

    @cached_property
    def variables(self) -> dict[str, Any]:
        return {name: self[name] for name in self._names[0]}

    @cached_property
    def duals(self) -> dict[str | int, Any]:
        """By each constraint's name, or by its position if it has none."""
        return {int(n) if n.isdigit() else n: self[f"dual_{n}"] for n in self._names[1]}

    def __reduce__(self) -> Any:
        return type(self), (dict(self),), {"_names": self._names}


class ModelSolver:
    """Stuffs and solves instances of a template, with the GIL released.

    Threads may share one, and then take turns. It pickles, but without its last answer.
    """

    def __init__(
        self,
        template: Template,
        *,
        tol: float = 1e-4,
        time_limit: float | None = None,
        max_iterations: int = 100_000,
        threads: int = 1,
        verbose: bool = False,
        method: Method = "auto",
        kkt: Kkt = "auto",
        polish: bool = False,
    ) -> None:
        self.template = template
        self._options = {
            **{"tol": tol, "time_limit": time_limit, "max_iterations": max_iterations},
            **{"threads": threads, "verbose": verbose},
            **{"method": method, "kkt": kkt, "polish": polish},
        }
        self._names = template.variables, template.constraints
        self._native = OwnModel(template, self._options)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self._native = OwnModel(self.template, self._options)

    def solve(
        self,
        parameters: Mapping[str, ArrayLike],
        *,
        track: bool = False,
        standard_form: bool = False,
    ) -> ModelResult:
        """Solves for an array of each parameter. One with an extra first axis makes a batch.

        A batch runs on `threads`, or in order if `track`, which starts each instance from the last
        answer. `standard_form` adds the proof that `verify` needs.
        """
        result = ModelResult(self._native.solve(dict(parameters), track, standard_form))
        result._names = self._names
        return result

    def verify(self, result: Result, parameters: Mapping[str, ArrayLike]) -> Verdict:
        """Checks a result that has the standard form, without solving."""
        keywords = {**parameters, "conecast_tol": self._options["tol"]}
        return Verdict(_native.verify(keywords, dict(result), self.template))
