"""`problem.solve(method="conecast")`: compile once for each tree, and then only stuff."""

import threading
import time
from collections import OrderedDict
from collections.abc import Hashable
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import cvxpy as cp
import numpy as np
from cvxpy import constraints
from cvxpy import settings as keys
from cvxpy.error import ParameterError, SolverError
from cvxpy.problems.problem import SolverStats
from cvxpy.reductions.solution import Solution
from scipy import sparse

from .._native import OwnModel, Result
from .._statuses import NAME, cvxpy_options, cvxpy_status, warn_if_inaccurate
from .lifted import Lifted
from .tree import Tree, Untranslatable

# The most trees whose templates are kept. The least recently used goes first.
CACHED_TREES = 32
# These ask for one of CVXPY's own reductions of the whole problem.
_REDUCTIONS = ("gp", "qcp", "nlp", "requires_grad")
# These steer CVXPY's own matrix stuffing, which is not used.
_STUFFING_OPTIONS = ("enforce_dpp", "ignore_dpp", "canon_backend", "use_quad_obj", "bibtex")


@dataclass
class _Entry:
    """What is kept for one tree."""

    lifted: Lifted
    traits: Hashable
    options: dict[str, Any] = field(default_factory=dict)
    solver: OwnModel | None = None
    # The tree of the problem that the solver last solved.
    last: Tree | None = None


_cache: OrderedDict[Hashable, _Entry] = OrderedDict()
_lock = threading.Lock()
# A problem never changes but for its parameters' values. One with no tree goes the other way.
_trees: WeakKeyDictionary[Any, Tree | None] = WeakKeyDictionary()


def _values(tree: Tree) -> list[Any]:
    """Each slot's value: sparse, or an array of doubles of its own shape."""
    values = []
    for slot in tree.slots:
        value = slot.value
        if value is None:
            raise ParameterError(f"{slot}: a parameter has no value; set it before solving")
        if not sparse.issparse(value):
            value = np.asarray(value, complex if np.iscomplexobj(value) else float)
            value = value.reshape(slot.shape)
        values.append(value)
    return values


def _traits(tree: Tree, with_symmetry: bool) -> Hashable:
    """What CVXPY's rules, and its reductions, know of the data."""
    signs = tuple((slot.is_nonneg(), slot.is_nonpos()) for slot in tree.slots)
    squares = (slot for slot in tree.slots if slot.ndim == 2 and with_symmetry)
    return signs, tuple((slot.is_symmetric(), slot.is_hermitian()) for slot in squares)


def _require_dcp(problem: Any) -> None:
    """CVXPY then says why, in its own words."""
    if not problem.is_dcp():
        raise Untranslatable("the problem", "is not DCP")


def _entry(problem: Any, tree: Tree, values: list[Any]) -> _Entry:
    """Takes the tree's entry out of the cache, so that no other thread has it, or compiles one."""
    with _lock:
        entry = _cache.pop(tree.key, None)
    if entry and entry.lifted.serves(values):
        if entry.last is tree or entry.traits == _traits(tree, entry.lifted.knows_traits):
            return entry
        if not entry.lifted.knows_traits:
            _require_dcp(problem)
            return entry

    _require_dcp(problem)
    try:
        lifted = Lifted(problem, tree, values, entry.lifted if entry else None)
    except (ValueError, NotImplementedError) as error:
        raise Untranslatable("the problem", str(error)) from error
    return _Entry(lifted, _traits(tree, lifted.knows_traits))


def _keep(tree: Tree, entry: _Entry) -> None:
    with _lock:
        _cache[tree.key] = entry
        while len(_cache) > CACHED_TREES:
            _cache.popitem(last=False)


def _variable_value(variable: Any, value: Any) -> np.ndarray:
    """As with any solver, a variable of known sign has it exactly."""
    value = np.reshape(value, variable.shape)
    if variable.attributes["nonneg"] or variable.attributes["pos"]:
        return np.maximum(value, 0)
    if variable.attributes["nonpos"] or variable.attributes["neg"]:
        return np.minimum(value, 0)
    return value


def _save_dual(constraint: Any, dual: Any) -> None:
    if type(constraint) is constraints.SOC:
        constraint.save_dual_value(np.ravel(dual))
    elif type(constraint) in (constraints.ExpCone, constraints.PowCone3D):
        for variable, part in zip(
            constraint.dual_variables, np.reshape(dual, (-1, 3)).T, strict=True
        ):
            variable.save_value(part.reshape(variable.shape))
    else:
        constraint.save_dual_value(np.reshape(dual, constraint.shape) if constraint.shape else dual)


def _unpack(problem: Any, tree: Tree, result: Result, status: str, setup_seconds: float) -> None:
    has_point = status in keys.SOLUTION_PRESENT
    for at, variable in enumerate(tree.variables):
        variable.save_value(_variable_value(variable, result[f"v{at}"]) if has_point else None)
    for at, constraint in enumerate(problem.constraints):
        _save_dual(constraint, result[f"dual_{at}"])

    primals = {variable.id: variable.value for variable in tree.variables if has_point}
    duals = {constraint.id: constraint.dual_value for constraint in problem.constraints}
    problem._value, problem._status = result.objective, status
    problem._compilation_time, problem._solve_time = setup_seconds, result.seconds
    problem._solution = Solution(status, result.objective, primals, duals, {})
    problem._solver_stats = SolverStats(
        NAME, result.seconds, setup_seconds, result.iterations, result
    )


def _solve_on_template(problem: Any, tree: Tree, warm_start: bool, given: dict[str, Any]) -> None:
    began = time.perf_counter()
    options = cvxpy_options({k: v for k, v in given.items() if k not in _STUFFING_OPTIONS})
    values = _values(tree)
    entry = _entry(problem, tree, values)
    parameters = entry.lifted.parameters(values)
    if not all(np.isfinite(array).all() for array in parameters.values()):
        raise Untranslatable("the problem", "has data that are not finite")

    try:
        if entry.solver is None or entry.options != options:
            entry.solver, entry.options = OwnModel(entry.lifted.template, options), options
        setup_seconds = time.perf_counter() - began
        track = warm_start and entry.last is tree
        result = Result(entry.solver.solve(parameters, track, False))
    except (TypeError, ValueError) as error:
        raise SolverError(f"conecast: {error}") from error
    entry.last = tree
    _keep(tree, entry)

    status = cvxpy_status(result, options["tol"])
    if status == keys.SOLVER_ERROR:
        raise SolverError(f"conecast: no point is nearly feasible ({result.reason})")
    warn_if_inaccurate(status)
    _unpack(problem, tree, result, status, setup_seconds)


def solve(problem: cp.Problem, *, warm_start: bool = True, **options: Any) -> Any:
    """What a template cannot hold goes through CVXPY's own matrix stuffing, to the same solver."""
    if options.pop("solver", None) not in (None, NAME):
        raise SolverError('method="conecast" has its own solver; leave out `solver`')
    reductions = {name: True for name in _REDUCTIONS if options.pop(name, False)}
    try:
        if not reductions:
            tree = (
                _trees[problem] if problem in _trees else _trees.setdefault(problem, Tree(problem))
            )
            if tree is not None:
                _solve_on_template(problem, tree, warm_start, options)
                return problem.value
    except (Untranslatable, RecursionError) as reason:
        _trees[problem] = None
        if options.get("verbose"):
            print(f"conecast: CVXPY compiles this problem, since {reason}")
    return _with_cvxpy(problem, solver=NAME, warm_start=warm_start, **reductions, **options)


_with_cvxpy = cp.Problem._solve
