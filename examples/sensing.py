"""Sensing with communication: the most gain towards three targets, while two users are served."""

import conecast.cvxpy  # noqa: F401, since the import registers the method
import cvxpy as cp
import numpy as np

ANTENNAS, USERS, SINR, POWER = 8, 2, 10, 10
rng = np.random.default_rng(0)
H = rng.normal(size=(ANTENNAS, USERS)) + 1j * rng.normal(size=(ANTENNAS, USERS))
targets = np.exp(1j * np.pi * np.outer(np.sin(np.radians([-40, 0, 30])), np.arange(ANTENNAS)))

# A covariance for each user, and a last one for the probing signal.
W = [cp.Variable((ANTENNAS, ANTENNAS), hermitian=True) for _ in range(USERS + 1)]
total, gain = cp.sum(W), cp.Variable()
rules = [cp.real(cp.trace(total)) <= POWER, *(own >> 0 for own in W)]
rules += [cp.real(a.conj() @ total @ a) >= gain for a in targets]
for h, own in zip(H.T, W, strict=False):
    rules.append((1 + 1 / SINR) * cp.real(h.conj() @ own @ h) >= cp.real(h.conj() @ total @ h) + 1)
cp.Problem(cp.Maximize(gain), rules).solve(method="conecast")

# The beam Wh / √(hᴴWh) gives its user the same signal, and the probing signal takes the rest of W.
covariance = total.value
V = np.column_stack([own.value @ h for h, own in zip(H.T, W, strict=False)])
V /= np.sqrt(np.sum(H.conj() * V, axis=0).real)
signal = abs(np.sum(H.conj() * V, axis=0)) ** 2
sinr = signal / (np.sum(H.conj() * (covariance @ H), axis=0).real - signal + 1)
print(f"least gain {gain.value:.3f}, at SINRs of {sinr.round(3)}")
assert sinr.min() >= SINR * (1 - 1e-5)
assert np.linalg.eigvalsh(covariance - V @ V.conj().T).min() >= -1e-6 * POWER
