"""The Python package, against figures recomputed in NumPy."""

import os
import pickle
import runpy
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import conecast
import numpy as np
import pytest
from scipy import sparse

ROOT = Path(__file__).parents[2]
VALUES = {"power": 1, "noise": 1, "sinr_db": 5}


def draw(**values):
    return conecast.generate("cloud-ran", **{"users": 4, "side": 800, **values})


def sinr_db(H, V):
    heard = abs(H.conj().T @ V) ** 2
    return 10 * np.log10(heard.diagonal() / (heard.sum(axis=1) - heard.diagonal() + 1))


def test_the_example_runs():
    assert runpy.run_path(ROOT / "examples/beamforming.py")["result"].status == "solved"


@pytest.mark.parametrize(
    "stored",
    [
        np.asarray,
        np.asfortranarray,
        np.ndarray.tolist,
        np.complex64,
        lambda H: H.astype(">c16"),
        lambda H: np.repeat(H, 2, axis=1)[:, ::2],
        lambda H: H.real.round().astype(np.int32),
    ],
)
def test_any_order_and_type_is_the_same_channel(stored):
    H = stored(draw()["H"])
    solver = conecast.Solver(conecast.Template(4, 4, 2), **VALUES)
    for result in conecast.solve(H, antennas=2, **VALUES), solver.solve(H):
        assert sinr_db(np.array(H), result.V) == pytest.approx(5, abs=1e-3)
        assert result.objective == pytest.approx(np.linalg.norm(result["V"]) ** 2)


def test_a_batch_marks_a_bad_instance_and_is_the_same_on_any_threads():
    data = draw(count=9)
    data["H"][4, 0, 0] = np.nan
    one, two = (conecast.solve(**data, threads=threads) for threads in (1, 2))
    assert list(one.status) == ["solved"] * 4 + ["invalid"] + ["solved"] * 4
    assert "H: entry [0, 0]" in one.reason[4]
    np.testing.assert_array_equal(one.V, two.V)
    assert list(conecast.verify(one, **data).proven) == list(one.status == "solved")


def test_results_and_templates_pickle_and_a_spoilt_proof_fails(tmp_path):
    data, template = draw(), pickle.loads(pickle.dumps(conecast.Template(4, 4, 2)))
    template.save(tmp_path / "t.cct")
    assert conecast.Template.load(tmp_path / "t.cct") == conecast.Template(4, antennas=[2] * 4)
    result = pickle.loads(pickle.dumps(conecast.Solver(template, **VALUES).solve(data["H"])))
    assert "V=<array (8, 4)>" in repr(result) and "status='solved'" in repr(result)
    assert conecast.verify(result, **data).proven is True
    assert "SINR" in conecast.verify({**result, "V": result.V / 2}, **data).flaw


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"power": -1}, "power: entry 0 is negative"),
        ({"noise": [1, 2]}, "noise: has shape 2"),
        ({"sinr": 2}, "both given"),
        ({"powr": 1}, "did you mean power"),
        ({"tol": 0}, "tolerance"),
        ({"method": "fast"}, "auto or admm"),
        ({"template": conecast.Template(3, 4, 2)}, "the template is for"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        conecast.solve(**{**draw(), **change})


def test_a_solver_keeps_good_updates_only_and_threads_may_share_it():
    H, solver = draw()["H"], conecast.Solver(conecast.Template(4, 4, 2), **VALUES)
    solver.solve(H, sinr_db=2)
    with pytest.raises(ValueError, match="power"):
        solver.solve(H, sinr_db=3, power=-1)
    with pytest.raises(TypeError, match="H: must be an array"):
        solver.solve({})
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(solver.solve, [H] * 50):
            assert sinr_db(H, result.V) == pytest.approx(2, abs=1e-3)


def test_every_planner_answers():
    data = draw()
    fair = conecast.max_min(**data)
    assert sinr_db(data["H"], fair.V).min() == pytest.approx(fair.min_sinr_db)
    assert not conecast.admit(**{**data, "sinr_db": 50}).active.all()
    assert conecast.green(**data).objective <= conecast.green(**data, algorithm="cb").objective
    pair = draw(users=2)
    top = conecast.rate_region(**pair, steps=50).rate.sum(axis=1).max()
    assert conecast.utility(**pair, tol=1e-3).objective == pytest.approx(top, rel=1e-2)
    assert conecast.edge(**conecast.generate("edge", sinr_db=0)).active.any(axis=0).all()
    assert abs(conecast.ris(**conecast.generate("ris", count=2)).theta) == pytest.approx(1)
    assert conecast.cell_free(**conecast.generate("cell-free")).rate.min() >= 1


def test_a_program_is_updated_in_place_and_gives_certificates():
    # Minimise p x²/2 − x over a x ≤ b.
    program = conecast.Program(sparse.csr_array([[1]]), [5], [-1], {"l": 1}, P=[[2]], tol=1e-9)
    assert program.solve().x == pytest.approx([0.5])
    program.update(A=[[20]], P=[[1]])
    assert program.solve(warm_start=True).x == pytest.approx([0.25])
    program.update(A=[[0]], b=[-2])
    result = program.solve()
    assert result.status == "infeasible" and result.y == pytest.approx([0.5])
    with pytest.raises(ValueError, match="store a zero"):
        conecast.Program(np.eye(2), [1, 1], [-1, -1], {"l": 2}).update(A=np.ones((2, 2)))


def test_ctrl_c_ends_a_long_solve_while_other_threads_run():
    data, began = draw(users=8), time.monotonic()
    threading.Timer(0.2, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        conecast.utility(**data, time_limit=600)
    assert time.monotonic() - began < 5
