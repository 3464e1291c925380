"""A reflecting surface's phases, for a batch of channels on one saved template."""

import conecast
import conecast.cvxpy
import cvxpy as cp
import numpy as np

ELEMENTS, ANTENNAS, DRAWS = 16, 4, 20
order = ELEMENTS + 1

# The gain is xᴴRx, where x holds the phases and a one for the direct path. X stands for xxᴴ.
R = cp.Parameter((order, order), hermitian=True, name="R")
X = cp.Variable((order, order), hermitian=True, name="X")
problem = cp.Problem(cp.Maximize(cp.real(cp.trace(R @ X))), [X >> 0, cp.real(cp.diag(X)) == 1])
template = conecast.cvxpy.compile(problem)  # `template.save(path)` keeps it

rng = np.random.default_rng(0)
paths = rng.normal(size=(DRAWS, order, ANTENNAS)) + 1j * rng.normal(size=(DRAWS, order, ANTENNAS))
gains = paths @ paths.conj().transpose(0, 2, 1)
result = conecast.ModelSolver(template, tol=1e-6, threads=2).solve({"R": gains})

# The phases of the leading eigenvector come near the relaxation's bound.
x = np.exp(1j * np.angle(np.linalg.eigh(result.variables["X"])[1][:, :, -1]))
shares = np.einsum("bi,bij,bj->b", x.conj(), gains, x).real / result.objective
print(f"the phases reach {shares.mean():.1%} of the bound")
assert shares.min() > 0.85 and shares.max() <= 1 + 1e-5
