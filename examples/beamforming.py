"""Solves one network, then follows a drifting channel on a template."""

from typing import Any

import conecast
import numpy as np

rng = np.random.default_rng(1)
H = rng.normal(size=(8, 4)) + 1j * rng.normal(size=(8, 4))
network: dict[str, Any] = {"power": 1, "noise": 0.1, "sinr_db": 5}

result = conecast.solve(H, antennas=2, **network)
print(result.status, result.objective, result.sinr_db)
assert conecast.verify(result, H, antennas=2, **network).proven

solver = conecast.Solver(conecast.Template(users=4, raus=4, antennas=2), **network)
for _ in range(3):
    H += 0.05 * rng.normal(size=H.shape)
    print(solver.solve(H, track=True).objective)
