"""Multicast by successive convex approximation: each step solves the last one's linearisation."""

import conecast.cvxpy  # noqa: F401, since the import registers the method
import cvxpy as cp
import numpy as np

ANTENNAS, USERS = 8, 12
rng = np.random.default_rng(0)
H = rng.normal(size=(ANTENNAS, USERS)) + 1j * rng.normal(size=(ANTENNAS, USERS))

# |z|² ≥ 2 Re(z̄₀z) − |z₀|², so a beam that meets the right side is feasible. The square of a
# parameter is beyond CVXPY's own rules, but is compiled once here.
w, last = cp.Variable(ANTENNAS, complex=True), cp.Parameter(USERS, complex=True)
linearised = 2 * cp.real(cp.multiply(cp.conj(last), H.conj().T @ w)) - cp.square(cp.abs(last))
step = cp.Problem(cp.Minimize(cp.sum_squares(w)), [linearised >= 1])

beam = H.sum(axis=1) / abs(H.conj().T @ H.sum(axis=1)).min()
powers = [np.linalg.norm(beam) ** 2]
while len(powers) < 2 or powers[-1] < powers[-2] * (1 - 1e-5):
    last.value = H.conj().T @ beam
    powers.append(step.solve(method="conecast"))
    beam = w.value

print(f"power {powers[0]:.3f} to {powers[-1]:.3f} in {len(powers) - 1} steps")
assert powers[-1] <= powers[-2] * (1 + 1e-6) and abs(H.conj().T @ beam).min() >= 1 - 1e-6
