"""Small semidefinite relaxations as Rust models, beside a hand-written interior-point method."""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

from .baselines import rank_one_sdp
from .harness import bench, duration, table, times

TOLERANCE = 1e-8
DRAWS = 10
REPEATS = 5

# A draw's matrices for conecast, and a call of the peer that returns its value and iterations.
Draw = tuple[np.ndarray, Callable[[], tuple[float, int]]]


def fading(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def multicast(rng: np.random.Generator, order: int) -> Draw:
    """Twice as many users as antennas, with mean gains spread over 20 dB."""
    users = 2 * order
    H = fading(rng, order, users) * 10 ** (rng.uniform(0, 20, users) / 20)
    identity = np.eye(order, dtype=complex)
    covariances = np.einsum("ik,jk->kij", H, H.conj())
    return covariances, lambda: rank_one_sdp(identity, H, np.ones(users), True, TOLERANCE)


def surface(rng: np.random.Generator, order: int) -> Draw:
    """A surface of `order` − 1 elements and a direct path, to eight antennas."""
    elements = order - 1
    paths = np.vstack([fading(rng, elements, 1) * fading(rng, elements, 8), 3 * fading(rng, 1, 8)])
    R, identity = paths @ paths.conj().T, np.eye(order, dtype=complex)

    def peer() -> tuple[float, int]:
        value, iterations = rank_one_sdp(-R, identity, np.ones(order), False, TOLERANCE)
        return -value, iterations

    return R, peer


def least_time(call: Callable[[], object]) -> float:
    def once() -> float:
        began = time.perf_counter()
        call()
        return time.perf_counter() - began

    return min(once() for _ in range(REPEATS))


def compare(family: Callable[[np.random.Generator, int], Draw], order: int) -> list[str]:
    rng = np.random.default_rng(order)
    draws = [family(rng, order) for _ in range(DRAWS)]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "draws.npz"
        np.savez(path, R=np.array([matrices for matrices, _ in draws]))
        ours = bench("relaxations", family.__name__, path, TOLERANCE)

    values, iterations = np.array([peer() for _, peer in draws]).T
    our_time = float(np.median(ours["seconds"]))
    peer_time = float(np.median([least_time(peer) for _, peer in draws]))
    difference = np.max(abs(np.array(ours["values"], float) / values - 1))
    return [
        f"{family.__name__}, {order}",
        duration(our_time),
        duration(peer_time),
        times(peer_time / our_time),
        f"{np.median(ours['iterations']):g} and {np.median(iterations):g}",
        f"{difference:.0e}",
    ]


def run() -> None:
    cases = [(multicast, 16), (multicast, 32), (surface, 33), (surface, 65)]
    header = ["model and order", "conecast", "NumPy", "ratio", "iterations", "values differ by"]
    table(f"Medians of {DRAWS} draws at {TOLERANCE:g}", header, [compare(*case) for case in cases])
