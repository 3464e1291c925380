"""conecast as a solver for CVXPY. Once this is imported, `problem.solve(solver="CONECAST")`."""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy import Problem
from cvxpy.constraints import SOC, ExpCone, PowCone3D
from cvxpy.constraints.psd import SvecPSD
from cvxpy.error import SolverError
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import defines, utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities.psd_utils import TriangleKind
from scipy import sparse

from ._doubling import undouble
from ._halves import Halves, watch_reductions
from ._native import Result
from ._program import Program
from ._statuses import NAME, cvxpy_options, cvxpy_status
from ._translate import method
from ._translate.named import compile

__all__ = ["CONECAST", "compile"]


@dataclass
class _Outcome:
    result: Result
    status: str
    duals: np.ndarray
    setup_seconds: float


def _without_idle_rows(data: Any) -> tuple[Any, np.ndarray]:
    """`A` and `b`, with 0 ≤ 1 for each bound of infinity, and 0 = 0 for each row of round-off."""
    A, b, sizes = data[keys.A], data[keys.B], data[ConicSolver.DIMS]
    infinite = np.isposinf(b)
    infinite[: sizes.zero] = infinite[sizes.zero + sizes.nonneg :] = False
    idle = infinite.copy()
    idle[data["halves"].round_off_rows(A, b)] = True
    if not idle.any():
        return A, b
    return sparse.diags_array(1.0 - idle) @ A, np.where(idle, 1.0 * infinite, b)


class CONECAST(ConicSolver):
    """Takes the options `tol` (1e-7), `time_limit`, `max_iterations`, `threads`, `polish` (True)
    and `algorithm` (auto, admm or interior), and SCS's names for those.

    A re-solve with new parameter values keeps the ordering and the symbolic factorisation, and with
    `warm_start` begins at the last solution. An infeasible problem's duals are its certificate.
    """

    MIP_CAPABLE = False
    REQUIRES_CONSTR = False
    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, ExpCone, SvecPSD, PowCone3D]
    EXP_CONE_ORDER = [0, 1, 2]
    PSD_TRIANGLE_KIND = TriangleKind.LOWER
    PSD_SQRT2_SCALING = True

    # CVXPY keeps a problem's compiled form only while its solver compares equal.
    def __eq__(self, other: object) -> bool:
        return type(other) is type(self)

    def __hash__(self) -> int:
        return hash(type(self))

    def name(self) -> str:
        return NAME

    def import_solver(self) -> None:
        """This module has imported it."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return "@misc{conecast, title = {conecast: a cone-program compiler and solver}}"

    def apply(self, problem: Any) -> Any:
        data, inverse_data = super().apply(problem)
        data["halves"] = Halves.of(data[keys.PARAM_PROB])
        return data, inverse_data

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> _Outcome:
        try:
            return self._solve(data, warm_start, {"verbose": verbose, **solver_opts}, solver_cache)
        except (TypeError, ValueError) as error:
            raise SolverError(f"conecast: {error}") from error

    def _solve(self, data: Any, warm_start: bool, options: Any, cache: Any) -> _Outcome:
        began, sizes = time.perf_counter(), data[self.DIMS]
        options.pop("use_quad_obj", None)
        options = cvxpy_options(options)

        cone = {
            "z": sizes.zero,
            "l": sizes.nonneg,
            "q": sizes.soc,
            "s": sizes.psd,
            "ep": sizes.exp,
            "p": sizes.p3d,
        }
        A, b = _without_idle_rows(data)
        rows, cone = undouble(A, b, cone)
        if rows is not None:
            A, b = rows @ A, rows @ b
        arrays = {"A": A, "b": b, "c": data[keys.C], "P": data.get(keys.P)}
        program = self._program(arrays, cone, options, {} if cache is None else cache)
        setup_seconds = time.perf_counter() - began

        result = program.solve(warm_start=warm_start)
        if options["verbose"]:
            print(f"conecast: {result.status} after {result.iterations} iterations {result.reason}")
        duals = result.y if rows is None else rows.T @ result.y
        return _Outcome(result, cvxpy_status(result, options["tol"]), duals, setup_seconds)

    def _program(self, arrays: Any, cone: Any, options: Any, cache: Any) -> Program:
        """The last program with these data in it, or a new one if they do not fit."""
        kind = (cone, options, arrays["P"] is None)
        last_kind, program = cache.get(NAME, (None, None))
        if kind == last_kind:
            # New values may need a place that the old ones did not.
            with suppress(ValueError):
                program.update(**arrays)
                return program
        program = Program(cone=cone, **arrays, **options)
        cache[NAME] = kind, program
        return program

    def invert(self, solution: _Outcome, inverse_data: Any) -> Any:
        result, status, split = solution.result, solution.status, inverse_data[self.DIMS].zero
        figures = {
            keys.SETUP_TIME: solution.setup_seconds,
            keys.SOLVE_TIME: result.seconds,
            keys.NUM_ITERS: result.iterations,
            keys.EXTRA_STATS: result,
        }
        duals = {}
        for group, y in zip(
            (self.EQ_CONSTR, self.NEQ_CONSTR), np.split(solution.duals, [split]), strict=True
        ):
            duals.update(
                utilities.get_dual_values(y, utilities.extract_dual_value, inverse_data[group])
            )
        if status not in keys.SOLUTION_PRESENT:
            return failure_solution(status, figures, None if status == keys.SOLVER_ERROR else duals)
        value = result.objective + inverse_data[keys.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: result.x}, duals, figures)


if NAME not in defines.SOLVER_MAP_CONIC:
    watch_reductions()
    for names in defines.CONIC_SOLVERS, defines.INSTALLED_CONIC_SOLVERS, defines.INSTALLED_SOLVERS:
        names.append(NAME)
defines.SOLVER_MAP_CONIC[NAME] = CONECAST()
Problem.register_solve("conecast", method.solve)
