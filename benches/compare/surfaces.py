"""The phase updates: our methods against each other, and one lifted program against CVXPY."""

import tempfile
import time
from pathlib import Path
from typing import Any

import cvxpy as cp
import numpy as np

from .harness import conecast, duration, probe, table, times


def subproblem(arrays: Any, plan: Any) -> dict[str, np.ndarray]:
    """The downlink's SINR constraints at a plan's beams, as forms in the lifted matrix."""
    V, target = plan["V"], 10 ** (arrays["sinr_db"] / 10)
    reflected = np.einsum("mk,mj->kjm", arrays["R"].conj(), arrays["G"] @ V)
    factors = np.concatenate([reflected, (arrays["H"].conj().T @ V)[..., None]], axis=2)
    weights = np.diag(1 + 1 / target) - 1
    heard = abs(factors @ np.append(plan["theta"], 1)) ** 2
    unit = heard.sum(axis=1) - heard.diagonal() + arrays["noise"]
    forms = np.einsum("kj,kjm,kjn->kmn", weights / unit[:, None], factors, factors.conj())
    return {"forms": forms.reshape(len(unit), -1), "floors": arrays["noise"] / unit}


def cvxpy_scs(data: dict[str, np.ndarray]) -> tuple[float, float, float]:
    """The optimum, the whole time, and SCS's part of it."""
    began = time.perf_counter()
    A = cp.Variable(data["pull"].shape, hermitian=True)
    rows = cp.real(data["forms"] @ cp.vec(A, order="C")) >= data["floors"]
    objective = cp.Maximize(cp.real(cp.sum(cp.multiply(data["pull"].conj(), A))))
    problem = cp.Problem(objective, [rows, cp.real(cp.diag(A)) == 1, A >> 0])
    problem.solve(cp.SCS, eps_abs=1e-4, eps_rel=1e-4, linear_solver="qdldl")
    return problem.value, time.perf_counter() - began, problem.solver_stats.solve_time


def run() -> None:
    flags, names = ("--json", "--threads", 1), ("best", "dc", "sdr", "random")
    with tempfile.TemporaryDirectory() as folder:
        draw, plan, program, template = (
            Path(folder) / name for name in ("draw.npz", "plan.npz", "program.npz", "lifted.cct")
        )
        rows = []
        for elements, algorithms in (30, names), (256, names[::3]):
            size = ("--elements", elements, "--sinr-db", 5, "--count", 10)
            conecast("generate", "ris", *size, "--seed", 1, "-o", draw)
            runs = [conecast("ris", draw, "--algorithm", name, *flags) for name in algorithms]
            common = [
                same
                for same in zip(*runs, strict=True)
                if all(run["status"] == "solved" for run in same)
            ]
            for name, own in zip(algorithms, zip(*common, strict=True), strict=True):
                power, seconds = np.mean(
                    [(run["objective"], run["seconds"]) for run in own], axis=0
                )
                rows.append(
                    [f"{elements}, {len(own)}", f"`{name}`", f"{power:.2f} W", duration(seconds)]
                )
        table(
            "Means at 5 dB, over the draws of 10 that all solve",
            ["elements, draws", "algorithm", "network power", "time"],
            rows,
        )

        probe(template)
        rows = []
        for seed in range(1, 6):
            conecast("generate", "ris", "--seed", seed, "-o", draw)
            conecast("ris", draw, "--algorithm", "random", *flags, "-o", plan)
            data = subproblem(np.load(draw), np.load(plan))
            relaxed = {**data, "pull": np.zeros((31, 31)), "reward": np.ones(1)}
            np.savez(program, allow_pickle=False, **relaxed)
            conecast("solve", program, "--template", template, *flags, "-o", plan)
            q = np.linalg.eigh(np.load(plan)["A"]).eigenvectors[:, -1]
            data.update(pull=np.outer(q, q.conj()), reward=np.zeros(1))
            np.savez(program, allow_pickle=False, **data)
            (ours,) = conecast("solve", program, "--template", template, *flags)
            value, whole, inner = cvxpy_scs(data)
            found = f"{ours['objective']:.3f}", f"{value:.3f}", duration(ours["seconds"])
            rows.append([str(seed), *found, *(times(t / ours["seconds"]) for t in (whole, inner))])
        header = ["seed", "our optimum", "its optimum", "our time", "on CVXPY", "on SCS alone"]
        table("The first difference-of-convex program after the relaxation, cold", header, rows)
