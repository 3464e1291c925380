"""Public benchmark problems: conecast beside SCS and Clarabel, on the same standard form."""

import csv
import multiprocessing
import resource
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

from .harness import conecast, duration, table
from .peers import Program, Result, run_clarabel, run_scs
from .referee import verdict

SHIFT = 0.1
PEER_MEMORY = 12 << 30
SOLVERS = ("conecast", "SCS", "Clarabel")
Peer = Callable[[Program, float, float], Result]


def run_conecast(path: Path, tol: float, limit: float) -> Result:
    saved = path.with_name("result.npz")
    flags = ("--tol", tol, "--time-limit", limit, "--max-iterations", 10**9, "--threads", 1)
    (line,) = conecast("solve", path, "--json", "-o", saved, *flags)
    found = np.load(saved)
    return Result(line["status"], line["seconds"], line["iterations"], *(found[v] for v in "xys"))


def run_apart(peer: Peer, program: Program, tol: float, limit: float) -> Result | None:
    """In a process of its own, since a peer's set-up heeds no limit on time or memory."""

    def work(pipe: Connection) -> None:
        resource.setrlimit(resource.RLIMIT_AS, (PEER_MEMORY, PEER_MEMORY))
        result = peer(program, tol, limit)
        # A new process pays for its first page faults, so a short solve is repeated.
        pipe.send(peer(program, tol, limit) if result.seconds < SHIFT else result)

    receiver, sender = multiprocessing.Pipe(duplex=False)
    process = multiprocessing.get_context("fork").Process(target=work, args=(sender,))
    process.start()
    sender.close()
    try:
        return receiver.recv() if receiver.poll(limit + 1) else None
    except EOFError:
        return None
    finally:
        process.kill()
        process.join()


def run(data: Path, tol: float, limit: float, solvers: list[str], only: str) -> None:
    outcomes: dict[str, dict[str, list[tuple[str, float]]]] = defaultdict(lambda: defaultdict(list))
    with (data / "optima.csv").open() as listing, tempfile.TemporaryDirectory() as folder:
        exported = Path(folder) / "program.npz"
        for row in csv.DictReader(listing):
            name = f"{row['set']}/{row['file']}"
            if only not in name:
                continue
            conecast("export", data / name, "-o", exported)
            program = Program.load(exported)
            for solver in solvers:
                if solver == "conecast":
                    result: Result | None = run_conecast(exported, tol, limit)
                else:
                    result = run_apart(
                        run_scs if solver == "SCS" else run_clarabel, program, tol, limit
                    )
                outcome, seconds, steps = "undecided", limit, 0
                if result and result.seconds <= limit:
                    outcome, steps = (
                        verdict(program, result, row["optimum"], tol),
                        result.iterations,
                    )
                    seconds = result.seconds if outcome == "solved" else limit
                outcomes[row["set"]][solver].append((outcome, seconds))
                print(name, solver, outcome, f"{seconds:.4f}", steps, file=sys.stderr, flush=True)
    report(outcomes, solvers, f"Tolerance {tol:g}, limit {limit:g} s, shift {SHIFT:g} s")


def report(outcomes: dict, solvers: list[str], title: str) -> None:
    def mean(results: list[tuple[str, float]]) -> float:
        return float(np.exp(np.mean([np.log(seconds + SHIFT) for _, seconds in results])) - SHIFT)

    def row(name: str) -> list[str]:
        found = outcomes[name]
        solved = [str(sum(outcome == "solved" for outcome, _ in found[s])) for s in solvers]
        ratio = (
            f"{mean(found['conecast']) / mean(found['SCS']):.2f}"
            if set(SOLVERS[:2]) <= set(solvers)
            else ""
        )
        return [
            name,
            str(len(found[solvers[0]])),
            *solved,
            *(duration(mean(found[s])) for s in solvers),
            ratio,
        ]

    header = ["set", "problems", *(f"{s} solved" for s in solvers), *(f"{s} time" for s in solvers)]
    table(title, [*header, "time / SCS's"], map(row, outcomes))
    kinds = ("solved", "undecided", "inaccurate", "wrong")
    counts = {s: Counter(o for found in outcomes.values() for o, _ in found[s]) for s in solvers}
    table(
        "All sets", ["solver", *kinds], ([s, *(str(counts[s][k]) for k in kinds)] for s in solvers)
    )
