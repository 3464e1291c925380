"""The planning algorithms, beside the same jobs done with SCS and with CVXPY."""

import tempfile
import time
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np
import scs

from .harness import conecast, duration, table, times
from .peers import Program

BRACKET_DB = 0.01


def scs_max_min(draw: Path, low: float, high: float) -> tuple[float, float]:
    """Bisection in dB, each step started from the last solution. Stuffing is not timed."""
    exported, seconds = draw.with_name("step.npz"), 0.0
    start: dict[str, np.ndarray] = {}
    while high - low > BRACKET_DB:
        middle = (low + high) / 2
        conecast("export", draw, "--sinr-db", middle, "-o", exported)
        program = Program.load(exported)
        # A step needs only feasibility, which SCS settles faster than an optimum.
        data = {"A": program.A, "b": program.b, "c": 0 * program.c}
        began = time.perf_counter()
        solver = scs.SCS(data, program.cone, linear_solver="qdldl", verbose=False)
        found = solver.solve(warm_start=bool(start), **start)
        seconds += time.perf_counter() - began
        if found["info"]["status_val"] == 1:
            low, start = middle, {name: found[name] for name in "xys"}
        else:
            high = middle
    return low, seconds


def cvxpy_log_sum(arrays: Any) -> tuple[float, float]:
    """The three stages, as parametrised problems for Clarabel. Returns the power and the time."""
    began = time.perf_counter()
    H, target = arrays["H"] / np.sqrt(arrays["noise"]), 10 ** (arrays["sinr_db"][0] / 10)
    stations, users = len(arrays["antennas"]), H.shape[1]
    compute, efficiency = float(arrays["compute_power"]), float(arrays["efficiency"])
    # Each column is one task's beam: two antennas, as real and imaginary parts.
    groups = cp.Variable((4, stations * users))
    rows = [groups[:, n * users : (n + 1) * users] for n in range(stations)]
    real, imag = cp.vstack([row[:2] for row in rows]), cp.vstack([row[2:] for row in rows])
    heard = H.real.T @ real + H.imag.T @ imag, H.real.T @ imag - H.imag.T @ real
    feasible = [cp.norm(row, "fro") <= 1 for row in rows]
    everything = cp.norm(cp.hstack([*heard, np.ones((users, 1))]), axis=1)
    feasible.append(everything <= np.sqrt(1 + 1 / target) * cp.diag(heard[0]))
    off, weights = cp.Parameter(groups.shape), cp.Parameter(stations * users, nonneg=True)
    anchor = cp.Parameter(groups.shape)
    least = cp.Minimize(cp.sum_squares(groups))
    refine = cp.Problem(least, [*feasible, cp.multiply(off, groups) == 0])
    sparse = weights @ cp.norm(groups, axis=0) + 0.05 * cp.sum_squares(groups - anchor)
    reweighted = cp.Problem(cp.Minimize(sparse), feasible)

    def solve(problem: cp.Problem) -> bool:
        try:
            problem.solve(cp.CLARABEL, tol_feas=1e-4, tol_gap_abs=1e-4, tol_gap_rel=1e-4)
        except cp.SolverError:
            return False
        return bool(problem.status == cp.OPTIMAL)

    off.value, weights.value = np.zeros(groups.shape), np.ones(stations * users)
    solve(refine)
    power, sizes = refine.value, np.zeros(0)
    for _ in range(25):
        anchor.value, last = groups.value, weights.value
        solve(reweighted)
        sizes = np.linalg.norm(np.asarray(groups.value), axis=0)
        weights.value = 100 * np.sqrt(compute / efficiency) / (100 * sizes + 1)
        if abs(weights.value - last).sum() <= 1e-5:
            break
    gains = np.linalg.norm(H.reshape(stations, 2, users), axis=1).ravel()
    rank = np.argsort(np.argsort(-gains * sizes))
    too_few, enough = 0, len(rank)
    while enough - too_few > 1:
        count = (too_few + enough) // 2
        off.value = np.tile(rank >= count, (4, 1)).astype(float)
        if solve(refine):
            enough, power = count, refine.value
        else:
            too_few = count
    return power / efficiency + compute * enough, time.perf_counter() - began


def run() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        draw, flags = Path(folder) / "draw.npz", ("--json", "--threads", 1)
        for seed in (1, 2):
            network = ("--users", 50, "--raus", 55, "--antennas", 1, "--side", 10000)
            conecast("generate", "cloud-ran", *network, "--seed", seed, "-o", draw)
            (ours,) = conecast("max-min", draw, "--tol", 10 ** (BRACKET_DB / 10) - 1, *flags)
            level, seconds = scs_max_min(draw, -10, 10)
            found = f"{ours['min_sinr_db']:.2f} dB", f"{level:.2f} dB"
            rows.append((f"max-min, seed {seed}", "SCS", *found, ours["seconds"], seconds))
        for seed in (1, 2, 3):
            conecast("generate", "edge", "--sinr-db", 4, "--seed", seed, "-o", draw)
            (ours,) = conecast("edge", draw, "--algorithm", "log-sum", *flags)
            if ours["status"] == "solved":
                power, seconds = cvxpy_log_sum(np.load(draw))
                found = f"{ours['objective']:.2f} W", f"{power:.2f} W"
                job = f"log-sum, seed {seed}", "CVXPY, Clarabel"
                rows.append((*job, *found, ours["seconds"], seconds))
    header = ["job", "peer", "our answer", "its answer", "our time", "its time", "ratio"]
    cells = ([*row[:4], duration(row[4]), duration(row[5]), times(row[5] / row[4])] for row in rows)
    table("Planning", header, cells)
