"""A feasibility test just either side of the edge, as a bisection on the SINR makes it."""

import tempfile
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

from .general import run_conecast
from .harness import duration, table, times
from .peers import Program, run_clarabel
from .relaxations import fading

MARGIN = 1e-3
DRAWS = 10
TOLERANCE = 1e-7


def feasibility_test(H: np.ndarray, target: float) -> dict[str, Any]:
    """The standard form of: every user reaches `target`, with unit power on each antenna."""
    V = cp.Variable(H.shape, complex=True)
    received = H.conj().T @ V
    constraints = [cp.norm(V, 2, axis=1) <= 1]
    for user in range(H.shape[1]):
        heard = cp.norm(cp.hstack([received[user], np.ones(1)]))
        constraints.append(heard <= np.sqrt(1 + 1 / target) * cp.real(received[user, user]))
    data, _, _ = cp.Problem(cp.Minimize(0), constraints).get_problem_data(cp.SCS)
    A, cones = data["A"], data["dims"]
    return {
        **{"A_data": A.data, "A_indices": A.indices, "A_indptr": A.indptr},
        **{"b": data["b"], "c": data["c"], "sense": 1.0, "offset": 0.0},
        **{"cone_z": cones.zero, "cone_l": cones.nonneg, "cone_q": cones.soc},
    }


def saved(path: Path, H: np.ndarray, target: float) -> Program:
    np.savez(path, **feasibility_test(H, target))
    return Program.load(path)


def edge(path: Path, H: np.ndarray) -> float:
    """The largest target, by Clarabel, to a tenth of the margin."""
    low, high = 1e-2, 1e4
    while high > low * (1 + MARGIN / 10):
        middle = (low * high) ** 0.5
        feasible = run_clarabel(saved(path, H, middle), None).status == "solved"
        low, high = (middle, high) if feasible else (low, middle)
    return low


def compare(path: Path, users: int) -> list[list[str]]:
    rng = np.random.default_rng(users)
    channels = [fading(rng, 2 * users, users) for _ in range(DRAWS)]
    edges = [edge(path, H) for H in channels]

    def row(expected: str, factor: float) -> list[str]:
        ours, peers = [], []
        for H, target in zip(channels, edges, strict=True):
            program = saved(path, H, target * factor)
            ours.append(run_conecast(path, "auto", TOLERANCE, 10))
            peers.append(run_clarabel(program, None))
        right = [sum(result.status == expected for result in side) for side in (ours, peers)]
        our_time, peer_time = (float(np.median([r.seconds for r in s])) for s in (ours, peers))
        timings = [duration(our_time), duration(peer_time), times(peer_time / our_time)]
        return [str(users), expected, f"{right[0]} and {right[1]}", *timings]

    return [row("solved", 1 - MARGIN), row("infeasible", 1 + MARGIN)]


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        rows = [row for users in (4, 8) for row in compare(Path(folder) / "test.npz", users)]
    header = ["users", "verdict", "right", "conecast", "Clarabel", "ratio"]
    table(f"{MARGIN:.1%} from the edge: medians of {DRAWS} draws, set-up included", header, rows)
