"""CSDP, through its command, on a file in SDPA's sparse format."""

import re
import subprocess
import tempfile
import time
from functools import cache
from pathlib import Path

import numpy as np

from .peers import Result

# CSDP's primal is the dual here. Its partial success counts as a claim, which the referee judges.
STATUSES = {0: "solved", 1: "unbounded", 2: "infeasible", 3: "solved"}
SMALLEST = "1\n1\n1\n1\n1 1 1 1 1\n"


def _run(problem: Path, tol: float, limit: float, save: bool) -> tuple[int, float, str]:
    """The exit status, the time and the text of the solution."""
    with tempfile.TemporaryDirectory() as folder:
        settings = f"axtol={tol}\natytol={tol}\nobjtol={tol}\nprintlevel=0\n"
        (Path(folder) / "param.csdp").write_text(settings)
        solution = Path(folder) / "solution"
        command = ["csdp", str(problem.resolve()), *([str(solution)] if save else [])]
        began = time.perf_counter()
        done = subprocess.run(command, cwd=folder, capture_output=True, timeout=limit, check=False)
        seconds = time.perf_counter() - began
        return done.returncode, seconds, solution.read_text() if solution.exists() else ""


@cache
def _start_up() -> float:
    with tempfile.NamedTemporaryFile("w", suffix=".dat-s") as problem:
        problem.write(SMALLEST)
        problem.flush()
        return min(_run(Path(problem.name), 1e-1, 10, False)[1] for _ in range(5))


def _block_sizes(problem: Path) -> list[int]:
    with problem.open() as text:
        lines = (line for line in text if line.strip() and line.lstrip()[0] not in '"*')
        _, count, sizes = (re.findall(r"-?\d+", next(lines)) for _ in range(3))
    return [int(size) for size in sizes[: int(count[0])]]


def _packed(sizes: list[int], entries: np.ndarray) -> np.ndarray:
    """A block matrix as the exported program has it: diagonal blocks first, then the rest."""
    diagonal, square = [], []
    for block, size in enumerate(sizes, 1):
        _, row, col, value = entries[entries[:, 0] == block].T
        matrix = np.zeros((abs(size), abs(size)))
        matrix[row.astype(int) - 1, col.astype(int) - 1] = value * np.where(row == col, 1, 2**0.5)
        if size <= 1:
            diagonal.append(matrix.diagonal())
        else:
            square.append(matrix[np.triu_indices(size)])
    return np.concatenate(diagonal + square)


def run_csdp(problem: Path, tol: float, limit: float) -> Result | None:
    """The time leaves out starting the process and writing the solution."""
    try:
        _, seconds, _ = _run(problem, tol, limit + 1, save=False)
    except subprocess.TimeoutExpired:
        return None
    status, _, text = _run(problem, tol, 10 * limit, save=True)
    if status not in STATUSES:
        return None
    first, _, rest = text.partition("\n")
    x, entries = np.array(first.split(), float), np.array(rest.split(), float).reshape(-1, 5)
    sizes = _block_sizes(problem)
    s, y = (_packed(sizes, entries[entries[:, 0] == side, 1:]) for side in (1, 2))
    return Result(STATUSES[status], max(seconds - _start_up(), 1e-4), 0, x, y, s)
