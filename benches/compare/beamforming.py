"""Power minimisation: conecast's two methods beside the peers, on the same instances."""

import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path
from statistics import fmean, median

import cvxpy as cp
import numpy as np

from .harness import Record, conecast, duration, probe, table, times
from .peers import Program, Result, run_clarabel, run_scs

TOL = 1e-4
METHODS = ("auto", "admm")


@dataclass
class Case:
    """K = L = size, with 2 antennas per RAU. SCS gets the first `shared` draws of the kind."""

    size: int
    side: int
    sinr_db: int
    kind: str
    draws: int
    shared: int
    clarabel: int = 0
    methods: tuple[str, ...] = METHODS
    ours: dict[str, list[Record]] = field(default_factory=dict)
    peers: dict[str, list[Result]] = field(default_factory=dict)
    power_error: float = 0.0

    def __str__(self) -> str:
        return f"{self.size}" + (f", {self.sinr_db} dB, {self.kind}" if self.kind != "any" else "")

    def holds(self, answer: Record) -> bool:
        binding = answer["status"] == "solved" and max(answer["rau_price"]) > 0
        return self.kind in ("any", "limits bind" if binding else answer["status"])

    def seconds(self, method: str) -> list[float]:
        return [answer["seconds"] for answer in self.ours[method]]

    def ratio(self, peer: str, method: str) -> str:
        theirs = [result.seconds for result in self.peers[peer]]
        return times(sum(theirs) / sum(self.seconds(method)[: len(theirs)])) if theirs else ""

    def measure(self, folder: Path) -> None:
        draws, program = folder / "draws.npz", folder / "program.npz"
        scenario = ("--users", self.size, "--side", self.side, "--sinr-db", self.sinr_db)
        conecast(
            "generate", "cloud-ran", *scenario, "--seed", 1, "--count", self.draws, "-o", draws
        )
        # The first solve of a process faults its memory in, so the last draw is put first as well.
        arrays = dict(np.load(draws))
        if self.draws > 1:
            arrays["H"] = np.concatenate([arrays["H"][-1:], arrays["H"]])
        np.savez(draws, **arrays)
        solve = ("solve", draws, "--json", "--threads", 1, "--tol", TOL, "--method")
        answers = {method: conecast(*solve, method) for method in self.methods}
        chosen = [at for at, answer in enumerate(answers["auto"]) if self.holds(answer)]
        chosen = [at for at in chosen if at > 0 or self.draws == 1]
        self.ours = {method: [found[at] for at in chosen] for method, found in answers.items()}
        if any(answer["status"] == "undecided" for found in answers.values() for answer in found):
            raise RuntimeError(f"{self}: an instance is undecided")
        self.peers = {"SCS": [], "Clarabel": []}
        for rank, at in enumerate(chosen[: self.shared]):
            conecast("export", draws, "--index", at, "-o", program)
            self.run_peers(Program.load(program), answers["auto"][at], rank < self.clarabel)

    def run_peers(self, program: Program, answer: Record, with_clarabel: bool) -> None:
        result = run_scs(program, TOL)
        self.peers["SCS"].append(result)
        if result.status != answer["status"]:
            print(f"{self}: SCS says {result.status}; the proof says {answer['status']}")
        elif result.status == "solved":
            power = (program.sense * float(program.c @ result.x)) ** 2
            self.power_error = max(self.power_error, abs(power / answer["objective"] - 1))
        if with_clarabel:
            self.peers["Clarabel"].append(run_clarabel(program, TOL))


def cvxpy_compile_seconds(size: int) -> float:
    """The time that CVXPY takes to turn one instance into SCS's input."""
    rng = np.random.default_rng(0)
    H = rng.normal(size=(2 * size, size)) + 1j * rng.normal(size=(2 * size, size))
    began = time.perf_counter()
    V = cp.Variable(H.shape, complex=True)
    constraints = [cp.norm(V[2 * rau : 2 * rau + 2], "fro") <= 1 for rau in range(size)]
    for user in range(size):
        heard = H[:, user].conj() @ V
        constraints.append(cp.norm(cp.hstack([heard, 1.0])) <= 1.15 * cp.real(heard[user]))
    cp.Problem(cp.Minimize(cp.norm(V, "fro")), constraints).get_problem_data(cp.SCS)
    return time.perf_counter() - began


def product_share(case: Case, method: str, rate: float) -> str:
    """The flops of the dense products and factorisations, per second, as a share of `rate`."""
    k, n = case.size, 2 * case.size
    product, inverse = 8 * n * k * k, 4 * k**3
    slack = [a for a in case.ours[method] if a["status"] == "solved" and max(a["rau_price"]) == 0]

    def flops(steps: int) -> float:
        if method == "auto":  # The Gram matrix, an inverse a step, the beams and their check.
            return 2.5 * product + steps * inverse
        # The start and the proof; the factorisation and its check; the steps.
        return 4.5 * product + 7 * inverse + 10 * product + inverse + steps * 2.5 * product

    return f"{median(flops(a['iterations']) / a['seconds'] for a in slack) / rate:.0%}"


def report(cases: list[Case], figures: Record) -> None:
    def row(case: Case) -> list[str]:
        scs = case.peers["SCS"]
        ratios = [case.ratio(peer, method) for peer in case.peers for method in METHODS]
        error = f"{case.power_error:.0e}" if case.power_error else ""
        return [str(case), str(len(scs)), duration(fmean(r.seconds for r in scs)), error, *ratios]

    header = ["K = L", "draws", "SCS", "its power error", "`auto`", "`admm`"]
    header += ["`auto` on Clarabel", "`admm` on Clarabel"]
    table("Speed as a multiple of SCS's, then of Clarabel's", header, map(row, cases))

    def latency(case: Case) -> list[str]:
        cells = [np.percentile(case.seconds(m), share) for m in METHODS for share in (50, 99)]
        steps = f"{median(answer['iterations'] for answer in case.ours['admm']):.0f}"
        return [str(case), str(len(case.ours["auto"])), *map(duration, cells), steps]

    header = ["K = L", "draws", "`auto` median", "99%", "`admm` median", "99%", "`admm` iterations"]
    table("Latency", header, map(latency, cases))
    rate = figures["product_flops"]
    plain = [case for case in cases if case.kind == "any"]
    rows = ([str(case), *(product_share(case, m, rate) for m in METHODS)] for case in plain)
    table(f"Share of the product rate, {rate / 1e9:.0f} GFLOP/s", ["K = L", *METHODS], rows)


def report_library(figures: Record) -> None:
    compiling, stuffing = cvxpy_compile_seconds(50), figures["stuff_seconds"]
    rows = [
        ["Stuffing the CSC arrays", duration(stuffing)],
        ["as a multiple of a plain copy", times(stuffing / figures["copy_seconds"])],
        ["CVXPY's compile step, as a multiple of that", times(compiling / stuffing)],
        ["A batch on two threads, against one", times(figures["two_threads"])],
        ["Tracking at correlation 0.99, against cold solves", times(figures["tracking"])],
        ["The same where limits bind", times(figures["tracking_binding"])],
    ]
    table("The library", ["K = L = 50", "measured"], rows)


def plot(cases: list[Case], path: Path) -> None:
    from matplotlib import rc_context, ticker
    from matplotlib.figure import Figure

    cases = sorted((case for case in cases if case.kind == "any"), key=lambda case: case.size)
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    for peer in ("Clarabel", "SCS"):
        points = [
            (c.size, median(r.seconds for r in c.peers[peer])) for c in cases if c.peers[peer]
        ]
        axes.loglog(*zip(*points, strict=True), "s--", label=peer)
    for method in reversed(METHODS):
        points = [(c.size, median(c.seconds(method))) for c in cases if method in c.ours]
        axes.loglog(*zip(*points, strict=True), "o-", label=f"conecast {method}")
    axes.set(xlabel="users = RAUs (2 antennas each)", ylabel="median seconds per instance")
    axes.xaxis.set_major_formatter(ticker.ScalarFormatter())
    axes.set_xticks([case.size for case in cases])
    axes.grid(alpha=0.3)
    axes.legend()
    with rc_context({"svg.fonttype": "none", "svg.hashsalt": "conecast"}):
        figure.savefig(path, metadata={"Date": None})


def run(quick: bool, plot_path: Path | None) -> None:
    cases = [Case(20, 2000, 5, "any", draws=2000, shared=20, clarabel=3)]
    if not quick:
        cases += [
            Case(50, 6000, 5, "any", draws=500, shared=8, clarabel=1),
            Case(100, 6000, 5, "any", draws=200, shared=2),
            Case(50, 6000, 9, "limits bind", draws=300, shared=5),
            Case(50, 6000, 13, "infeasible", draws=300, shared=5),
        ]
    others = [
        Case(5, 1000, 5, "any", draws=200, shared=20, clarabel=20),
        Case(10, 1500, 5, "any", draws=200, shared=20, clarabel=20),
        Case(200, 6000, 5, "any", draws=10, shared=0),
        Case(500, 6000, 5, "any", draws=3, shared=0),
        Case(1000, 6000, 5, "any", draws=2, shared=0, methods=("auto",)),
    ]
    figures = probe()
    with tempfile.TemporaryDirectory() as folder:
        for case in cases + (others if plot_path else []):
            case.measure(Path(folder))
    report(cases, figures)
    if not quick:
        report_library(figures)
    if plot_path:
        plot(cases + others, plot_path)
