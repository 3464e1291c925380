"""A call from Python and from C, beside the same call from Rust."""

import subprocess
import tempfile
import timeit
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from .harness import ROOT, install_package, probe, table, times

VALUES: dict[str, Any] = {"power": 1, "noise": 1, "sinr_db": 5}


def solve_all(solver: Any, channels: Any) -> list[Any]:
    return [solver.solve(H).objective for H in channels]


def run() -> None:
    install_package()
    import conecast

    channels = conecast.generate("cloud-ran", seed=1, count=200)["H"]
    solver, each = conecast.Solver(conecast.Template(20, 20, 2), **VALUES), list(channels)
    seconds: dict[str, list[float]] = {"Rust": [], "C": [], "Python": []}
    with tempfile.TemporaryDirectory() as prefix:
        subprocess.run([ROOT / "crates/capi/install", prefix], check=True)
        sources = [ROOT / "benches/calls.c", f"{prefix}/lib/libconecast_c.a", "-lm"]
        subprocess.run(
            ["cc", "-O2", f"-I{prefix}/include", *map(str, sources), "-o", f"{prefix}/calls"],
            check=True,
        )
        for _ in range(5):
            seconds["Rust"].append(probe("calls")["seconds"])
            seconds["C"].append(
                float(subprocess.check_output(f"{prefix}/calls", input=channels.tobytes()))
            )
            seconds["Python"].append(
                min(timeit.repeat(lambda: solve_all(solver, each), number=1, repeat=50)) / 200
            )
    least = {name: min(runs) for name, runs in seconds.items()}
    rows = [
        [name, f"{time * 1e6:.1f} µs", times(time / least["Rust"])] for name, time in least.items()
    ]
    table("One call at K = L = 20", ["from", "time", "against Rust"], rows)

    def two_threads(size: int, side: int) -> float:
        draws = conecast.generate("cloud-ran", users=size, side=side, count=200)["H"]
        solvers = [conecast.Solver(conecast.Template(size, size, 2), **VALUES) for _ in range(2)]

        def fastest(threads: int) -> float:
            with ThreadPoolExecutor(threads) as pool:
                return min(
                    timeit.repeat(
                        lambda: list(pool.map(solve_all, solvers, [draws] * 2)), number=1, repeat=30
                    )
                )

        return fastest(1) / fastest(2)

    rows = [[str(size), times(two_threads(size, side))] for size, side in ((20, 2000), (50, 6000))]
    table("Two Python threads, against one", ["K = L", "speed"], rows)
