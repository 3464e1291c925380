"""The cell-free methods, beside the penalty method in vectorised NumPy."""

import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .harness import conecast, duration, table, times

TOLERANCE = 1e-4


@dataclass
class Point:
    x: np.ndarray
    signal: np.ndarray
    heard: np.ndarray
    short: np.ndarray
    ratio: float
    power: float


class Penalty:
    """The steps and the stopping rules of `--algorithm apg`, for orthogonal pilots."""

    def __init__(self, arrays: Any) -> None:
        beta, noise, length = arrays["beta"].T, arrays["noise"], arrays["pilot_length"]
        gain = length * 0.2 / noise
        self.a = np.ascontiguousarray(np.sqrt(gain * beta**2 / (gain * beta + 1) / noise))
        self.b = np.ascontiguousarray(beta / noise)
        self.payload = 1 - length / arrays["coherence"]
        self.target = 2 ** (arrays["min_rate"] / self.payload) - 1
        self.scale, self.weight = 1.0, 0.01

    def measure(self, x: np.ndarray, project: bool) -> Point:
        if project:
            np.maximum(x, 0, out=x)
        load = np.einsum("km,km->m", x, x)
        if project and load.max() > 1:
            x /= np.sqrt(np.maximum(load, 1))
            load = np.minimum(load, 1)
        signal, heard = np.einsum("km,km->k", self.a, x), self.b @ load + 1
        power = 1.025 * len(load) + load.sum() / 0.4
        short = np.maximum(np.sqrt(self.target * heard) - signal, 0)
        return Point(x, signal, heard, short, np.log1p(signal**2 / heard).sum() / power, power)

    def value(self, at: Point) -> float:
        return float(self.scale * at.ratio - self.weight * (at.short @ at.short))

    def gradient(self, at: Point) -> np.ndarray:
        share, pull = self.scale / at.power, self.weight * at.short
        per_signal = share * at.signal / (at.signal**2 + at.heard)
        by_heard = per_signal * at.signal / at.heard + pull * np.sqrt(self.target / at.heard)
        own = -2 * (by_heard @ self.b + share * at.ratio / 0.4)
        gradient: np.ndarray = 2 * (per_signal + pull)[:, None] * self.a + own * at.x
        return gradient

    def advance(self, start: Point, length: float) -> tuple[Point, float]:
        gradient, before = self.gradient(start), self.value(start)
        for _ in range(60):
            end = self.measure(start.x + length * gradient, True)
            step, gain = end.x - start.x, self.value(end) - before
            moved = np.vdot(step, step)
            if gain >= 1e-8 * moved or gain >= np.vdot(step, gradient) - moved / (2 * length):
                break
            length /= 2
        bend = np.vdot(step, gradient - self.gradient(end))
        return end, float(moved / bend) if bend > 0 else 1.0

    def ascend(self, point: Point) -> Point:
        bold, previous, values = point, point.x, [self.value(point)]
        bold_length = safe_length = last = momentum = 1.0
        while len(values) <= 10 or abs(values[-1] - values[-11]) > TOLERANCE * abs(values[-1]):
            push = last / momentum * (bold.x - point.x) + (last - 1) / momentum * (
                point.x - previous
            )
            bold, bold_length = self.advance(self.measure(point.x + push, False), bold_length)
            safe, safe_length = self.advance(point, safe_length)
            previous, point = point.x, max(safe, bold, key=self.value)
            last, momentum = momentum, (np.sqrt(4 * momentum**2 + 1) + 1) / 2
            values.append(self.value(point))
        return point

    def solve(self) -> float:
        """The energy efficiency before traffic power, in bit/J."""
        point = self.measure(np.sqrt(0.1 * self.a / self.a.sum(axis=0)), True)
        self.scale = 1 / point.ratio
        for _ in range(12):
            point = self.ascend(point)
            if (point.signal**2 / point.heard >= (1 - TOLERANCE) * self.target).all():
                break
            self.weight *= 10
        return float(20e6 * self.payload * point.ratio / np.log(2))


def run() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        draw = Path(folder) / "draw.npz"
        for aps, users, coherence in (100, 40, 200), (200, 40, 200), (1000, 200, 500):
            names = ["best", "apg", "NumPy", "sca"][: 4 if aps < 1000 else 3]
            found: dict[str, list[tuple[float, float]]] = {name: [] for name in names}
            for seed in range(1, 6):
                size = ("--aps", aps, "--users", users, "--coherence", coherence)
                conecast("generate", "cell-free", *size, "--seed", seed, "-o", draw)
                for name in names:
                    if name == "NumPy":
                        arrays, began = dict(np.load(draw)), time.perf_counter()
                        found[name].append((Penalty(arrays).solve(), time.perf_counter() - began))
                        continue
                    flags = ("--algorithm", name, "--json", "--threads", 1)
                    (ours,) = conecast("cell-free", draw, *flags)
                    found[name].append((ours["before_traffic"], ours["seconds"]))
            means = {name: np.mean(runs, axis=0) for name, runs in found.items()}
            cells = [f"{mean[0] / 1e6:.3f} in {duration(mean[1])}" for mean in means.values()]
            ratio = times(means["NumPy"][1] / means["apg"][1])
            rows.append([f"{aps} × {users}", *[*cells, ""][:4], ratio])
    header = ["M × K", "`best`", "`apg`", "NumPy", "`sca`", "`apg` on NumPy"]
    table("Mbit/J before traffic power, and time: means of 5 draws", header, rows)
