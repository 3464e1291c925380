"""Small models whose units, round-off or outliers could mislead. Each optimum is a closed form."""

import copy
import pickle

import cvxpy as cp
import numpy as np
import pytest
from conecast import Program
from conecast.cvxpy import CONECAST


def expect(problem, right, **options):
    problem.solve(solver=CONECAST(), **(options or {"time_limit": 3}))
    if isinstance(right, str):
        assert problem.status == right
    else:
        assert (problem.status, problem.value) == ("optimal", pytest.approx(right, rel=1e-4))


# Units


@pytest.mark.parametrize("unit", [1e-3, 1e-4, 1e-5, 1e-7])
def test_a_norm_behind_its_own_variable(unit):
    """Minimise w with |(aw, a)| <= t <= sqrt(2) a w."""
    A = [[1, 0], [-(2**0.5) * unit, 1], [0, -1], [-unit, 0], [0, 0]]
    result = Program(A, [10, 0, 0, 0, unit], [1, 0], {"l": 2, "q": [3]}).solve()
    assert (result.status, result.objective) == ("solved", pytest.approx(1, rel=1e-3))


@pytest.mark.parametrize(
    "unit, radius, right", [(1e-6, 10, 1), (1e-7, 10, 1), (1e-7, 0.5, "infeasible")]
)
def test_a_cone_in_small_units(unit, radius, right):
    x = cp.Variable(2)
    rules = [cp.norm(cp.hstack([unit * x[1], unit])) <= unit * x[0], cp.norm(x) <= radius]
    expect(cp.Problem(cp.Minimize(cp.norm(x)), rules), right)


@pytest.mark.parametrize("noise", [1e-8, 1e-13])
def test_a_square_in_small_units(noise):
    x, t = cp.Variable(), cp.Variable()
    expect(
        cp.Problem(
            cp.Maximize(t), [t <= 2 * x - cp.square(noise**0.5 * x) / noise, cp.abs(x) <= 3]
        ),
        1,
    )


@pytest.mark.parametrize("top", [1e8, 1e12, 1e18])
def test_a_loose_bound(top):
    x = cp.Variable(2)
    expect(
        cp.Problem(
            cp.Maximize(cp.sum(x)), [x[0] + 2 * x[1] <= 4, 3 * x[0] + x[1] <= 6, x >= 0, x <= top]
        ),
        2.8,
    )


def test_a_large_penalty():
    x = cp.Variable(3)
    expect(cp.Problem(cp.Minimize(np.array([1, 2, 1e9]) @ x), [cp.sum(x) >= 1, x >= 0]), 1)


def test_water_filling_at_60_db():
    gain, p = 1e6 * np.array([0.9, 0.5, 0.2, 0.1, 0.05]), cp.Variable(5)
    problem = cp.Problem(
        cp.Maximize(cp.sum(cp.log(1 + cp.multiply(gain, p)))), [cp.sum(p) <= 10, p >= 0]
    )
    expect(problem, np.log(gain * (10 + (1 / gain).sum()) / 5).sum())


# Round-off that a user's own arithmetic leaves


@pytest.mark.parametrize("seed", range(3))
def test_the_imaginary_row_of_a_real_trace(seed):
    h = np.random.default_rng(seed).normal(size=(4, 2)) @ [1, 1j]
    R, X = np.outer(h, h.conj()), cp.Variable((4, 4), hermitian=True)
    R[np.diag_indices(4)] = abs(h) ** 2 + 1e-17j * np.array([3, -2, 1, -4])
    expect(
        cp.Problem(cp.Minimize(cp.real(cp.trace(X))), [X >> 0, cp.trace(R @ X) == 1]),
        1 / np.vdot(h, h).real,
    )


def test_but_a_small_equality_is_real():
    """Equal received powers, in watts."""
    X, weak = cp.Variable((2, 2), PSD=True), 1e-14 * np.diag([1, -1])
    expect(
        cp.Problem(cp.Minimize(cp.trace(X)), [1e-14 * X[0, 0] >= 1e-14, cp.trace(weak @ X) == 0]), 2
    )


@pytest.mark.parametrize(
    "Q, right",
    [
        ([[1, 0], [0, -1e-20]], 0.01),
        ([[1, 1e-20], [1e-20, 0]], 0.01),
        ([[2, 1 + 1e-9], [1, 2]], 1.5),
    ],
)
def test_a_covariance_with_round_off(Q, right):
    x = cp.Variable(2)
    expect(cp.Problem(cp.Minimize(cp.quad_form(x, np.array(Q))), [cp.sum(x) == 1, x >= 0.1]), right)


# Verdicts and re-solves


def test_no_feasible_point_is_not_unbounded():
    x = cp.Variable(2)
    row = 3e4 * x[0] - 1e4 * x[1]
    expect(
        cp.Problem(cp.Minimize(2e-3 * x[0] + 1e-3 * x[1]), [row <= 1e4, row >= -2e4, row >= 2e4]),
        "infeasible",
    )


@pytest.mark.parametrize("k", [1, 1e4])
def test_bisection(k):
    """CVXPY reads the status `user_limit` as feasible."""
    x, y = cp.Variable(nonneg=True), cp.Variable(nonneg=True)
    expect(cp.Problem(cp.Maximize(x * y), [x / k + k * y <= 10]), 25, qcp=True)


@pytest.mark.parametrize(
    "first, second, right",
    [
        (([[100, 100], [-200, 300], [100, -200]], [-0.2, 0.1, 0.1], [0.01, 0.03]),
         ([[0.03, 0.02], [0.02, 0.01], [-0.03, -0.03]], [3, 2, -2], [0.1, 0.1]), 20 / 3),
        (([[1e-4, 1e-4], [2e-4, 3e-4], [-2e-4, 2e-4]], [-1, -2, -3], [0.3, -0.3]),
         ([[1e4, 1e4], [1e4, 1e4], [-3e4, -3e4]], [0.02, 0, 0.03], [-2000, -2000]), "optimal"),
    ],
)  # fmt: skip
def test_a_warm_start_after_a_change_of_scale(first, second, right):
    A, b, c, x = cp.Parameter((3, 2)), cp.Parameter(3), cp.Parameter(2), cp.Variable(2)
    problem = cp.Problem(cp.Minimize(c @ x), [A @ x <= b])
    A.value, b.value, c.value = map(np.array, first)
    problem.solve(solver=CONECAST(), time_limit=3)
    A.value, b.value, c.value = map(np.array, second)
    expect(problem, right)


def test_a_refused_update_changes_nothing():
    program = Program([[1.0]], [5], [-1], {"l": 1})
    with pytest.raises(ValueError):
        program.update(A=[[10.0]], b=[np.nan])
    assert program.solve().objective == pytest.approx(-5, rel=1e-3)


# What works with CVXPY's other solvers


def smallest():
    x = cp.Variable()
    return cp.Problem(cp.Minimize(x), [x >= 1])


def test_perspective():
    x, s = cp.Variable(), cp.Variable(nonneg=True)
    expect(cp.Problem(cp.Minimize(cp.perspective(cp.square(x), s)), [x >= 2, s <= 2]), 2)


@pytest.mark.parametrize(
    "option", [{"eps": 1e-6}, {"eps_abs": 1e-6}, {"max_iters": 1000}, {"time_limit_secs": 10}]
)
def test_the_option_names_of_scs(option):
    expect(smallest(), 1, **option)


def test_the_solver_by_name():
    assert smallest().solve(solver="CONECAST") == pytest.approx(1)


def test_a_solved_problem_can_be_copied():
    expect(problem := smallest(), 1)
    assert (
        pickle.loads(pickle.dumps(problem)).value == copy.deepcopy(problem).value == problem.value
    )


@pytest.mark.parametrize(
    "A, b, cone",
    [([[0], [-1]], [1, 0], {"bl": [1], "bu": [2], "bsize": 2}), ([[1]], [1], {"f": 1})],
)
def test_the_cone_keys_of_scs(A, b, cone):
    assert Program(A, b, [1], cone).solve().objective == pytest.approx(1, rel=1e-3)
