"""One stream to many users: a semidefinite relaxation, and a beam recovered from it."""

import conecast.cvxpy  # noqa: F401, since the import registers the method
import cvxpy as cp
import numpy as np

ANTENNAS, USERS = 8, 6
rng = np.random.default_rng(0)


def fading(*shape: int) -> np.ndarray:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


for _ in range(3):
    # The model is built anew from constants in each pass, and is compiled only once.
    H, W = fading(ANTENNAS, USERS), cp.Variable((ANTENNAS, ANTENNAS), hermitian=True)
    heard = [cp.real(h.conj() @ W @ h) >= 1 for h in H.T]
    bound = cp.Problem(cp.Minimize(cp.real(cp.trace(W))), [W >> 0, *heard]).solve(method="conecast")

    # The leading eigenvector, and Gaussian draws of covariance W, each scaled to reach every user.
    powers, directions = np.linalg.eigh(W.value)
    root = directions * np.sqrt(powers.clip(0))
    candidates = np.column_stack([directions[:, -1], root @ fading(ANTENNAS, 200)])
    weakest = abs(H.conj().T @ candidates).min(axis=0)
    power = (np.linalg.norm(candidates / weakest, axis=0) ** 2).min()
    print(f"a beam of power {power:.4f}, and none below {bound:.4f}")
    assert bound * (1 - 1e-6) <= power <= 1.5 * bound
