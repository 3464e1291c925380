"""Judges a solver's claim from its vectors alone, with NumPy."""

from decimal import Decimal

import numpy as np

from .peers import Program, Result

# The solvers scale their stopping tests differently, so each gets this multiple of the tolerance.
RESIDUAL_SLACK = 10
OBJECTIVE_SLACK = 100


def size(*vectors: np.ndarray | float) -> float:
    return float(np.max([np.max(np.abs(vector), initial=0.0) for vector in vectors]))


def in_cones(cone: dict, vector: np.ndarray, dual: bool, tol: float) -> bool:
    """Whether the vector is in the cones, or their duals, after a relative step inwards."""
    step, at = tol * (1 + size(vector)), 0

    def take(rows: int) -> np.ndarray:
        nonlocal at
        at += rows
        return vector[at - rows : at]

    inside = [size(take(cone.get("z", 0))) <= step or dual, np.all(take(cone.get("l", 0)) >= -step)]
    for part in map(take, cone.get("q", [])):
        inside.append(np.linalg.norm(part[1:]) <= part[0] + step)
    for order in cone.get("s", []):
        upper = np.zeros((order, order))
        upper[np.triu_indices(order)] = take(order * (order + 1) // 2) / np.sqrt(2)
        upper[np.diag_indices(order)] *= np.sqrt(2)
        inside.append(np.linalg.eigvalsh(upper, "U")[0] >= -step)
    with np.errstate(all="ignore"):
        for kind, flipped in (("ep", dual), ("ed", not dual)):
            x, y, z = (take(3 * cone.get(kind, 0)).reshape(-1, 3) + [-step, step, step]).T
            x, y = (x - y, -x) if flipped else (x, y)
            inside.append(np.all((y > 0) & (x <= y * np.log(z / y))))
        alpha = np.array(cone.get("p", []))
        x, y, z = (take(3 * len(alpha)).reshape(-1, 3) + [step, step, 0]).T
        a, flipped_each = abs(alpha), (alpha < 0) != dual
        x, y = np.where(flipped_each, x / a, x), np.where(flipped_each, y / (1 - a), y)
        inside.append(np.all(x**a * y ** (1 - a) >= abs(z)))
    return all(inside) and at == len(vector)


def holds(program: Program, result: Result, tol: float) -> bool:
    """Whether the vectors bear out the status, in the program's own units."""
    A, b, c, x, y, s = program.A, program.b, program.c, result.x, result.y, result.s
    tol *= RESIDUAL_SLACK
    if result.status == "infeasible":
        return bool(size(A.T @ y) < -tol * (b @ y) and in_cones(program.cone, y, True, tol))
    Px, Ax = program.times_p(x), A @ x
    if result.status == "unbounded":
        return bool(size(Ax + s, Px) < -tol * (c @ x) and in_cones(program.cone, s, False, tol))
    equations = [(Ax, s, -b), (Px, A.T @ y, c), (x @ Px, c @ x, b @ y)]
    return (
        all(size(sum(terms)) <= tol * (1 + size(*terms)) for terms in equations)
        and in_cones(program.cone, s, False, tol)
        and in_cones(program.cone, y, True, tol)
    )


def verdict(program: Program, result: Result, published: str, tol: float) -> str:
    """`solved`, `undecided`, `inaccurate` (a claim that fails its check) or `wrong` (status)."""
    if result.status == "undecided":
        return "undecided"
    if result.status != (published if published in ("infeasible", "unbounded") else "solved"):
        return "wrong"
    if not holds(program, result, tol):
        return "inaccurate"
    if result.status != "solved" or not published:
        return "solved"
    value = program.sense * float(result.x @ (program.times_p(result.x) / 2 + program.c))
    optimum, last_digit = float(published), 10.0 ** int(Decimal(published).as_tuple().exponent)
    # Some published optima have few digits, and some leave the constant term out.
    error = min(abs(value + program.offset - optimum), abs(value - optimum)) - last_digit / 2
    return "solved" if error <= OBJECTIVE_SLACK * tol * max(1, abs(optimum)) else "inaccurate"
