"""conecast as a solver for CVXPY: `problem.solve(solver=CONECAST())`."""

from contextlib import suppress
from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy.constraints import SOC, ExpCone, PowCone3D
from cvxpy.constraints.psd import SvecPSD
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.utilities.psd_utils import TriangleKind
from scipy import sparse

from ._native import Result
from ._program import Program

_STATUSES = {
    "solved": keys.OPTIMAL,
    "infeasible": keys.INFEASIBLE,
    "unbounded": keys.UNBOUNDED,
    "undecided": keys.USER_LIMIT,
}


class CONECAST(ConicSolver):
    """Takes the options `tol` (1e-7), `time_limit`, `max_iterations` and `threads`.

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
        return "CONECAST"

    def import_solver(self) -> None:
        """This module has imported it."""

    def supports_quad_obj(self) -> bool:
        return True

    def cite(self, data: Any) -> str:
        return "@misc{conecast, title = {conecast: a cone-program compiler and solver}}"

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        sizes, cache = data[self.DIMS], {} if solver_cache is None else solver_cache
        cone = {
            "z": sizes.zero,
            "l": sizes.nonneg,
            "q": sizes.soc,
            "s": sizes.psd,
            "ep": sizes.exp,
            "p": sizes.p3d,
        }
        arrays = {"A": data[keys.A], "b": data[keys.B], "c": data[keys.C], "P": data.get(keys.P)}
        # A bound of infinity always holds, as does the 0 ≤ 1 that takes its place.
        free = np.isposinf(arrays["b"])
        free[: sizes.zero] = free[sizes.zero + sizes.nonneg :] = False
        if free.any():
            arrays["A"] = sparse.diags(1.0 - free) @ arrays["A"]
            arrays["b"] = np.where(free, 1.0, arrays["b"])
        options = {"tol": 1e-7, **solver_opts}
        options.pop("use_quad_obj", None)
        kind, program = (cone, options, arrays["P"] is None), None
        if self.name() in cache and cache[self.name()][0] == kind:
            # New values may need a place that the old ones did not; the program is then made anew.
            with suppress(ValueError):
                cache[self.name()][1].update(**arrays)
                program = cache[self.name()][1]
        program = program or Program(cone=cone, **arrays, **options)
        cache[self.name()] = kind, program
        result = program.solve(warm_start=warm_start)
        if verbose:
            print(f"conecast: {result.status} after {result.iterations} iterations {result.reason}")
        return result

    def invert(self, solution: Result, inverse_data: Any) -> Any:
        status, split = _STATUSES[solution.status], inverse_data[self.DIMS].zero
        figures = {
            keys.SOLVE_TIME: solution.seconds,
            keys.NUM_ITERS: solution.iterations,
            keys.EXTRA_STATS: solution,
        }
        duals = {}
        for group, y in (self.EQ_CONSTR, solution.y[:split]), (self.NEQ_CONSTR, solution.y[split:]):
            duals.update(
                utilities.get_dual_values(y, utilities.extract_dual_value, inverse_data[group])
            )
        if status not in keys.SOLUTION_PRESENT:
            return failure_solution(status, figures, duals if status == keys.INFEASIBLE else None)
        value = solution.objective + inverse_data[keys.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution.x}, duals, figures)
