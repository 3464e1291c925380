"""`method="conecast"` and `compile`, against Clarabel on CVXPY's own compilation."""

import pickle
import runpy
from pathlib import Path

import conecast
import conecast.cvxpy
import cvxpy as cp
import numpy as np
import pytest
from conecast._translate import method
from scipy import sparse

pytestmark = pytest.mark.filterwarnings("ignore:.*(DPP|SOC constraints|SCIPY backend).*")


def fading(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def agrees(problem, duals=True, on_template=True):
    """Solves it both ways. Duals on a curved cone have half the digits of the value."""
    ours = problem.solve(method="conecast")
    status, found = problem.status, [c.dual_value for c in problem.constraints]
    assert (method._trees[problem] is not None) == on_template
    if status == "optimal":
        assert problem.objective.value == pytest.approx(ours, rel=1e-5, abs=1e-5)
        assert all(np.max(c.violation()) < 1e-5 for c in problem.constraints)

    reference = problem.solve(solver="CLARABEL", ignore_dpp=True)
    assert problem.status.startswith(status) and ours == pytest.approx(
        reference, rel=2e-6, abs=2e-6
    )
    for constraint, dual in zip(problem.constraints, found, strict=True):
        if duals and status == "optimal":
            right = constraint.dual_value
            for a, b in zip(
                *(d if isinstance(d, list) else [d] for d in (dual, right)), strict=True
            ):
                assert np.shape(a) == np.shape(b)
                np.testing.assert_allclose(a, b, atol=2e-3 * (1 + np.abs(b).max()))


# Each takes a random generator and a real 3×3 affine expression.
AFFINE = [
    lambda r, X: r.normal(size=(3, 3)) @ X,
    lambda r, X: X @ r.normal(size=(3, 3)) + r.normal(size=3),
    lambda r, X: sparse.random(3, 3, 0.6, rng=r) @ X + X @ sparse.random(3, 3, 0.6, rng=r),
    lambda r, X: cp.multiply(r.normal(size=(3, 1)), X.T) / r.uniform(1, 2),
    lambda r, X: X[::-1, r.permutation(3)],
    lambda r, X: cp.reshape(cp.vec(X, order="F"), (3, 3), order="C"),
    lambda r, X: cp.vstack([X[1], cp.sum(X, axis=0), cp.vec(cp.diag(X), order="F")]),
    lambda r, X: cp.hstack([X[:, :2], cp.sum(X, axis=1, keepdims=True)]),
    lambda r, X: cp.diag(cp.vec(cp.upper_tri(X), order="F")) + cp.trace(X),
    lambda r, X: cp.kron(r.normal(size=(3, 1)), X[:1]) + cp.kron(X[:, :1], r.normal(size=(1, 3))),
    lambda r, X: cp.real(fading(r, 3, 3) @ (X + 1j * X.T).H) + cp.imag(cp.conj(1j * X)),
]
# Each is convex, and finite wherever the expression is small.
CONVEX = [
    *(cp.norm1, cp.norm_inf, cp.sum_squares, cp.max, cp.abs, cp.exp, cp.square, cp.pos, cp.huber),
    *(cp.logistic, cp.log_sum_exp, cp.sigma_max, cp.normNuc),
    lambda X: cp.norm(cp.cumsum(X, axis=1), "fro"),
    lambda X: cp.norm(X, 2, axis=0) + cp.norm(X, 1, axis=1),
    lambda X: cp.max(X, axis=1) - cp.min(X, axis=0),
    lambda X: cp.pnorm(X[0], 3) + cp.sum_largest(X, 2),
    lambda X: cp.lambda_max(X + X.T) + cp.lambda_sum_largest(X + X.T, 2),
    lambda X: cp.quad_form(X[0], np.diag([1, 2, 3]) + 0.5),
    lambda X: cp.quad_over_lin(X, 5 + X[0, 0]) + cp.matrix_frac(X[1], 9 * np.eye(3) + X + X.T),
    lambda X: -cp.log(5 + X) - cp.sqrt(5 + X) - cp.entr(5 + X) + cp.inv_pos(5 + X),
    lambda X: cp.kl_div(5 + X, 4 + X.T) + cp.power(5 + X, 1.5),
    lambda X: -cp.geo_mean(5 + X[0]) - cp.log_det(9 * np.eye(3) + X + X.T),
    lambda X: cp.maximum(cp.abs(X), cp.square(X.T)),
    lambda X: cp.square(cp.norm(X[0]) + cp.pos(X[1])),
    lambda X: cp.abs(X + 1j * X.T) + cp.sigma_max(X + 1j * X[::-1]) + cp.norm(1j * X[0] + X[1]),
]


def random_problem(structure, data):
    """The first seed draws the tree, and the second its constants."""
    pick, rng = np.random.default_rng(structure), np.random.default_rng(data)
    X = cp.Variable((3, 3))

    def affine():
        expr = X
        for at in pick.integers(len(AFFINE), size=2):
            expr = AFFINE[at](rng, expr)
        return 0.2 * expr + 0.1 * rng.normal(size=(3, 3))

    first, second = CONVEX[structure % len(CONVEX)], CONVEX[pick.integers(len(CONVEX))]
    limited = cp.sum(second(affine()))
    X.value = np.zeros((3, 3))
    rules = [limited <= limited.value + 0.1, cp.sum(cp.multiply(rng.normal(size=(3, 3)), X)) == 0]
    cost = cp.sum(first(affine())) + cp.sum_squares(X - rng.normal(size=(3, 3)))
    return cp.Problem(cp.Maximize(-cost) if structure % 2 else cp.Minimize(cost), rules)


@pytest.mark.parametrize("structure", range(3 * len(CONVEX)))
def test_random_trees_agree_with_clarabel_as_their_constants_change(structure):
    for data in range(3):
        agrees(random_problem(structure, data))


def test_complex_models_and_explicit_cones_have_cvxpys_duals():
    rng = np.random.default_rng(0)
    W, v = cp.Variable((3, 3), hermitian=True), cp.Variable(3, complex=True)
    H, R = fading(rng, 3, 3), fading(rng, 3, 3)
    rate = cp.log_det(cp.hermitian_wrap(np.eye(3) + H @ W @ H.conj().T))
    agrees(cp.Problem(cp.Maximize(rate), [W >> 0, cp.real(cp.trace(W)) <= 0.1]))
    agrees(cp.Problem(cp.Minimize(cp.lambda_max(W)), [W >> R + R.conj().T]), duals=False)
    agrees(cp.Problem(cp.Minimize(cp.quad_form(v, R @ R.conj().T)), [H[:2] @ v == [1, 2j]]))

    x, t = cp.Variable((2, 3)), cp.Variable(3)
    near = cp.Minimize(cp.sum_squares(x - np.array([[1, 2, 3], [2, 1, 1]])) + cp.sum_squares(t + 1))
    agrees(cp.Problem(near, [cp.SOC(t, x, axis=0)]))
    agrees(cp.Problem(near, [cp.SOC(t[:2], x, axis=1)]))
    agrees(cp.Problem(near, [cp.ExpCone(x[0], x[1], t)]))
    agrees(cp.Problem(near, [cp.PowCone3D(x[0], t, x[1], [0.2, 0.5, 0.7])]))


@pytest.mark.parametrize(
    "attribute", ["nonneg", "nonpos", "symmetric", "PSD", "NSD", "imag", "diag"]
)
def test_a_variables_attribute_holds(attribute):
    X, target = cp.Variable((3, 3), **{attribute: True}), fading(np.random.default_rng(1), 3, 3)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - target)))
    agrees(problem, on_template=attribute != "diag")


def test_bounds_statuses_and_what_goes_the_other_way():
    x = cp.Variable(2, bounds=[np.array([1, -np.inf]), 3])
    agrees(cp.Problem(cp.Minimize(cp.sum_squares(x - [0, 5]))))
    agrees(cp.Problem(cp.Minimize(x[1])))
    agrees(cp.Problem(cp.Maximize(x[0]), [x[0] <= 0]))
    twin = cp.Variable(2, var_id=x.id)
    agrees(cp.Problem(cp.Minimize(twin[0]), [x[0] >= 2]), duals=False, on_template=False)
    y = cp.Variable(pos=True)
    assert cp.Problem(cp.Minimize(y + 4 / y)).solve(method="conecast", gp=True) == pytest.approx(4)
    with pytest.raises(cp.DCPError, match="exp"):
        cp.Problem(cp.Maximize(cp.exp(y))).solve(method="conecast")
    with pytest.raises(cp.error.ParameterError):
        cp.Problem(cp.Minimize(y + cp.Parameter())).solve(method="conecast")


def test_a_cached_template_never_gives_another_models_answer():
    rng = np.random.default_rng(2)
    A, B, b = rng.normal(size=(4, 3)), rng.normal(size=(4, 3)), rng.normal(size=4)

    def model(first=A, second=A, sign=1, row=0, rows=4, weight=1.0, shift=b, axis=0):
        X = cp.Variable((3, 3))
        fit = cp.sum_squares(first[:rows] @ X[:, 0] - shift[:rows]) + cp.norm(second @ X[:, 1] - b)
        cost = fit + weight * cp.sum(cp.norm(X, 2, axis=axis))
        return cp.Problem(cp.Minimize(cost), [X[row, 1] <= sign * X[1, 0] - 1])

    changes = [{"sign": -1}, {"row": 2}, {"rows": 3}, {"second": B}, {"first": B}, {"axis": 1}]
    changes += [{"weight": 2.0}, {"weight": 0.0}, {"shift": 0 * b}, {"shift": 1j * b}]
    changes += [{"first": A * [1, 0, 1]}, {"first": sparse.csr_array(B)}]
    for change in changes:
        agrees(model(), duals=False)
        agrees(model(**change), duals=False)
    with pytest.raises(cp.DCPError):
        model(weight=-1.0).solve(method="conecast")


def test_what_an_atom_keeps_beside_its_arguments_is_not_lost():
    for weights in [1, 0, 2], [0, 1, 2]:
        x = cp.Variable(3, nonneg=True)
        agrees(cp.Problem(cp.Maximize(cp.geo_mean(x, weights)), [np.array([1, 5, 1]) @ x <= 1]))
    for order in 1, 2:
        x, y = cp.Variable(2), cp.Variable(2)
        support = cp.suppfunc(x, [cp.norm(x, order) <= 1])
        agrees(cp.Problem(cp.Minimize(support(y)), [y == [3, 4]]), duals=False, on_template=False)
    with pytest.raises(cp.SolverError):
        indefinite = cp.quad_form(y, np.diag([1, -1]), assume_PSD=True)
        cp.Problem(cp.Minimize(indefinite), [cp.abs(y) <= 1]).solve(method="conecast")


def test_no_atom_drops_an_imaginary_part():
    X, A = cp.Variable((2, 2), hermitian=True), np.array([[2, 1j], [-1j, 2]])
    problem = cp.Problem(cp.Minimize(cp.tr_inv(X)), [X == A])
    assert problem.solve(method="conecast") == pytest.approx(np.trace(np.linalg.inv(A)).real)

    z = cp.Variable(2, complex=True)
    with pytest.raises(ValueError, match="real|complex"):
        conecast.cvxpy.compile(cp.Problem(cp.Minimize(cp.dotsort(z, [1, 2])), [z == 1j]))


def test_the_cache_is_bounded_and_a_model_of_new_constants_compiles_once():
    for size in range(1, method.CACHED_TREES + 5):
        cp.Problem(cp.Minimize(cp.sum_squares(cp.Variable(size) - 1))).solve(method="conecast")
    assert len(method._cache) == method.CACHED_TREES

    rng, templates = np.random.default_rng(3), []
    for _ in range(3):
        H, V = fading(rng, 4, 2), cp.Variable((4, 2), complex=True)
        heard = [[H[:, k].conj() @ V[:, j] for j in range(2)] for k in range(2)]
        rules = [cp.norm(cp.hstack([heard[k][1 - k], 1])) <= cp.real(heard[k][k]) for k in range(2)]
        agrees(cp.Problem(cp.Minimize(cp.sum_squares(V)), rules))
        templates.append(next(reversed(method._cache.values())).lifted.template)
    assert templates[0] is templates[2]


def test_any_function_of_parameters_compiles_once():
    rng, W = np.random.default_rng(4), cp.Variable((3, 3), hermitian=True)
    h, gain = cp.Parameter(3, complex=True), cp.Parameter(pos=True)
    heard = cp.real(h.H @ W @ h) / cp.sqrt(gain)
    problem = cp.Problem(cp.Minimize(cp.real(cp.trace(W))), [W >> 0, heard >= cp.exp(gain)])
    templates = []
    for _ in range(3):
        h.value, gain.value = fading(rng, 3), rng.uniform(1, 2)
        right = np.exp(gain.value) * gain.value**0.5 / np.linalg.norm(h.value) ** 2
        assert problem.solve(method="conecast") == pytest.approx(right, rel=1e-6)
        templates.append(next(reversed(method._cache.values())).lifted.template)
    assert templates[0] is templates[2]


@pytest.mark.parametrize("noise", [1, 1e-13])
def test_a_compiled_template_solves_batches_in_any_units(noise, tmp_path):
    H, V = cp.Parameter((8, 4), complex=True, name="H"), cp.Variable((8, 4), complex=True, name="V")
    heard, sigma = H.H @ V, np.sqrt([noise])
    rules = [cp.norm(cp.hstack([heard[k], sigma])) <= 1.2 * cp.real(heard[k, k]) for k in range(4)]
    rules[0].set_label("first")
    conecast.cvxpy.compile(cp.Problem(cp.Minimize(cp.sum_squares(V)), rules)).save(tmp_path / "t")

    solver = conecast.ModelSolver(conecast.Template.load(tmp_path / "t"), tol=1e-7, threads=2)
    solver, data = (
        pickle.loads(pickle.dumps(solver)),
        {"H": sigma * fading(np.random.default_rng(5), 6, 8, 4)},
    )
    result = pickle.loads(pickle.dumps(solver.solve(data, standard_form=True)))
    right = conecast.solve(**data, antennas=8, power=1e6, noise=noise, sinr=1 / 0.44, tol=1e-8)
    assert result.objective == pytest.approx(right.objective, rel=1e-6)
    assert result.variables["V"].shape == (6, 8, 4) and list(result.duals) == ["first", 1, 2, 3]
    assert solver.verify(result, data).proven.all()
    for at, channel in enumerate(data["H"]):
        one = solver.solve({"H": channel}, track=True)
        assert one.objective == pytest.approx(right.objective[at], rel=1e-6)


def test_what_a_saved_template_cannot_hold_is_named():
    x, p, q = cp.Variable(name="x"), cp.Parameter(name="p"), cp.Parameter(name="q")
    for rule, words in [(cp.exp(p) * x >= 1, r"exp\(p\)"), (x / p >= 1, "p: is a divisor")]:
        with pytest.raises(ValueError, match=words):
            conecast.cvxpy.compile(cp.Problem(cp.Minimize(x), [rule]))

    template = conecast.cvxpy.compile(cp.Problem(cp.Minimize(x), [p * (q * x) >= 1]))
    result = conecast.ModelSolver(template, tol=1e-8).solve({"p": 2, "q": 4})
    assert result.variables == {"x": pytest.approx(1 / 8)}


@pytest.mark.parametrize(
    "name", ["multicast", "robust", "sensing", "successive_approximation", "surface_phases"]
)
def test_each_example_passes_its_own_check(name, capsys):
    runpy.run_path(Path(__file__).parents[2] / f"examples/{name}.py")
    assert capsys.readouterr().out
