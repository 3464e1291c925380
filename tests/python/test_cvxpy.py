"""CVXPY's own tests of a solver, and re-solves."""

import cvxpy as cp
import numpy as np
import pytest
from conecast.cvxpy import CONECAST
from cvxpy.tests import solver_test_helpers

STANDARD = {
    f"{group}.{name}": getattr(tests, name)
    for group, tests in vars(solver_test_helpers).items()
    if group.startswith("StandardTest")
    for name in vars(tests)
    if name.startswith("test_") and "_mi_" not in name
}


@pytest.mark.parametrize("name", STANDARD)
def test_what_clarabel_passes(name):
    try:
        STANDARD[name](solver="CLARABEL")
    except Exception as error:
        pytest.skip(f"Clarabel fails it: {error!r}")
    STANDARD[name](solver=CONECAST())


def test_a_resolve_keeps_the_program_and_starts_warm():
    rng, x = np.random.default_rng(0), cp.Variable(8)
    A, b = cp.Parameter((12, 8), value=rng.normal(size=(12, 8))), rng.normal(size=12)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A @ x - b)), [cp.norm(x) <= 0.3])
    problem.solve(solver=CONECAST())
    program, cold = problem._solver_cache["CONECAST"][1], problem.solver_stats.num_iters
    A.value = A.value * (1 + 1e-6)
    value = problem.solve(solver=CONECAST(), warm_start=True)
    assert problem._solver_cache["CONECAST"][1] is program
    assert problem.solver_stats.num_iters < cold
    assert value == pytest.approx(problem.solve(solver="CLARABEL"), rel=1e-5)


def test_an_infinite_bound_binds_nothing():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 3)), [x <= np.array([1, np.inf])])
    assert problem.solve(solver=CONECAST()) == pytest.approx(4, rel=1e-5)
