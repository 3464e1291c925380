"""Beams that meet their targets for every channel within a ball, by the S-lemma."""

import conecast.cvxpy  # noqa: F401, since the import registers the method
import cvxpy as cp
import numpy as np

ANTENNAS, USERS, SINR, RADIUS = 4, 2, 3, 0.2
rng = np.random.default_rng(0)
H = rng.normal(size=(ANTENNAS, USERS)) + 1j * rng.normal(size=(ANTENNAS, USERS))

W = [cp.Variable((ANTENNAS, ANTENNAS), hermitian=True) for _ in range(USERS)]
multiplier, rules = cp.Variable(USERS, nonneg=True), [own >> 0 for own in W]
ball, noise = np.diag([1.0] * ANTENNAS + [-(RADIUS**2)]), np.diag([0.0] * ANTENNAS + [1.0])
for user, h in enumerate(H.T):
    # With E = [I h], the channel h + e is E (e, 1).
    E, margin = np.column_stack([np.eye(ANTENNAS), h]), (1 + 1 / SINR) * W[user] - cp.sum(W)
    rules.append(E.conj().T @ margin @ E + multiplier[user] * ball - noise >> 0)
power = cp.Problem(cp.Minimize(cp.real(cp.trace(cp.sum(W)))), rules).solve(method="conecast")

# The relaxation is tight if each covariance has rank one. Its leading eigenvector is then the beam.
spectra = [np.linalg.eigh(own.value) for own in W]
assert all(values[-2] <= 1e-5 * values[-1] for values, _ in spectra)
V = np.column_stack([vectors[:, -1] * np.sqrt(values[-1]) for values, vectors in spectra])

errors = rng.normal(size=(1000, *H.shape)) + 1j * rng.normal(size=(1000, *H.shape))
channels = H + RADIUS * errors / np.linalg.norm(errors, axis=1, keepdims=True)
heard = abs(channels.conj().transpose(0, 2, 1) @ V) ** 2
signal = heard.diagonal(axis1=1, axis2=2)
worst = (signal / (heard.sum(axis=2) - signal + 1)).min()
print(f"power {power:.4f}; the worst of 1,000 errors leaves an SINR of {worst:.3f}")
assert worst >= SINR * (1 - 1e-5)
