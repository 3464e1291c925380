"""SCS and Clarabel on a program that `conecast export` wrote."""

import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import clarabel
import numpy as np
import scs
from scipy import sparse


@dataclass
class Program:
    """Minimise x'Px/2 + c'x subject to Ax + s = b, in SCS's cones."""

    P: Any
    A: Any
    b: np.ndarray
    c: np.ndarray
    cone: dict[str, Any]
    sense: float
    offset: float

    def times_p(self, x: np.ndarray) -> np.ndarray:
        """`P` holds only the upper triangle."""
        return self.P @ x + self.P.T @ x - self.P.diagonal() * x

    @staticmethod
    def load(path: Path) -> "Program":
        arrays = dict(np.load(path))
        m, n = len(arrays["b"]), len(arrays["c"])

        def matrix(name: str, rows: int) -> Any:
            if f"{name}_data" not in arrays:
                return sparse.csc_matrix((rows, n))
            parts = tuple(arrays[f"{name}_{part}"] for part in ("data", "indices", "indptr"))
            return sparse.csc_matrix(parts, shape=(rows, n))

        cone = {name[5:]: arrays[name].tolist() for name in arrays if name.startswith("cone_")}
        sense, offset = float(arrays["sense"]), float(arrays["offset"])
        return Program(
            matrix("P", n), matrix("A", m), arrays["b"], arrays["c"], cone, sense, offset
        )


@dataclass
class Result:
    """What a solver claims, and the time that its set-up and solve took."""

    status: str
    seconds: float
    iterations: int
    x: np.ndarray
    y: np.ndarray
    s: np.ndarray


def run_scs(program: Program, tol: float, time_limit: float = 0.0) -> Result:
    data = {"A": program.A, "b": program.b, "c": program.c}
    if program.P.nnz:
        data["P"] = program.P
    began = time.perf_counter()
    found = scs.SCS(
        data,
        program.cone,
        eps_abs=tol,
        eps_rel=tol,
        time_limit_secs=time_limit,
        max_iters=10**9,
        linear_solver="qdldl",
        verbose=False,
    ).solve()
    seconds = time.perf_counter() - began
    info = found["info"]
    status = {1: "solved", -2: "infeasible", -1: "unbounded"}.get(info["status_val"], "undecided")
    return Result(status, seconds, info["iter"], found["x"], found["y"], found["s"])


def clarabel_form(program: Program) -> tuple[list[Any], np.ndarray]:
    """Clarabel's cones, and the row behind each of its rows: it packs a matrix by rows."""
    cone, order = program.cone, np.arange(len(program.b))
    if cone.get("cs") or cone.get("ed") or min(cone.get("p", [1])) < 0:
        raise NotImplementedError("Clarabel has no complex or dual cones")
    cones = [clarabel.ZeroConeT(cone.get("z", 0)), clarabel.NonnegativeConeT(cone.get("l", 0))]
    cones += [clarabel.SecondOrderConeT(rows) for rows in cone.get("q", [])]
    at = cone.get("z", 0) + cone.get("l", 0) + sum(cone.get("q", []))
    for side in cone.get("s", []):
        cones.append(clarabel.PSDTriangleConeT(side))
        by_rows = np.lexsort(np.triu_indices(side))
        order[at : at + len(by_rows)] = at + by_rows
        at += len(by_rows)
    cones += [clarabel.ExponentialConeT() for _ in range(cone.get("ep", 0))]
    return cones + [clarabel.PowerConeT(alpha) for alpha in cone.get("p", [])], order


def run_clarabel(program: Program, tol: float | None, time_limit: float = np.inf) -> Result:
    """With no tolerance, Clarabel keeps its own of 1e-8."""
    cones, order = clarabel_form(program)
    A, b = program.A.tocsr()[order].tocsc(), program.b[order]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads, settings.time_limit = False, 1, time_limit
    if tol is not None:
        settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = tol
    began = time.perf_counter()
    found = clarabel.DefaultSolver(program.P, program.c, A, b, cones, settings).solve()
    seconds = time.perf_counter() - began
    names = {"Solved": "solved", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}
    y, s = (np.array(vector)[np.argsort(order)] for vector in (found.z, found.s))
    status = names.get(str(found.status), "undecided")
    return Result(status, seconds, found.iterations, np.array(found.x), y, s)
