"""A pytest plugin that sends every continuous solve in CVXPY's own tests to conecast.

With CONECAST_ROUTE=method they go through `method="conecast"`, and otherwise `solver="CONECAST"`.
"""

import os
from typing import Any

import conecast.cvxpy
import cvxpy as cp

# What `Problem.solve` keeps for itself. The other keywords are another solver's options.
OWN = {"gp", "qcp", "verbose", "warm_start", "enforce_dpp", "ignore_dpp", "canon_backend"}
BISECTION = {"low", "high", "eps", "max_iters", "max_iters_interval_search"}

solve = cp.Problem._solve


def redirected(problem: cp.Problem, solver: Any = None, *args: Any, **options: Any) -> Any:
    if problem.is_mixed_integer() or options.get("requires_grad") or options.get("nlp"):
        return solve(problem, solver, *args, **options)
    kept = OWN | BISECTION if options.get("qcp") else OWN
    options = {name: value for name, value in options.items() if name in kept}
    if os.environ.get("CONECAST_ROUTE") == "method" and not args:
        return cp.Problem.REGISTERED_SOLVE_METHODS["conecast"](problem, **options)
    return solve(problem, conecast.cvxpy.CONECAST(), *args, **options)


cp.Problem._solve = redirected
