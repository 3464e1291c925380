"""Runs conecast, and prints tables."""

import json
import os
import platform
import subprocess
import sys
from collections.abc import Iterable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("CARGO_TARGET_DIR", ROOT / "target")) / "release" / "conecast"

Record = dict[str, Any]


def conecast(*args: object) -> list[Record]:
    """The JSON lines that a command prints. Undecided answers are results, not failures."""
    done = subprocess.run([BINARY, *map(str, args)], capture_output=True, text=True, check=False)
    if done.returncode not in (0, 1):
        raise RuntimeError(done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines()]


def bench(name: str, *args: object) -> Record:
    """The JSON that one of the Rust benchmarks prints."""
    command = ["cargo", "bench", "--quiet", "--bench", name, "--", *map(str, args)]
    record: Record = json.loads(subprocess.check_output(command, cwd=ROOT) or "{}")
    return record


def probe(*args: object) -> Record:
    """The figures that only the library can measure, or with a path, a template saved there."""
    return bench("probe", *args)


def install_package() -> None:
    """Builds this checkout's Python package, and installs it beside the peers."""
    pip = [sys.executable, "-m", "pip", "install", "--quiet", "--force-reinstall", "--no-deps"]
    subprocess.run([*pip, str(ROOT)], check=True)


def hardware() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    peers = ", ".join(f"{name} {version(name)}" for name in ("scs", "clarabel", "cvxpy"))
    return f"{names[0] if names else platform.machine()}, {os.cpu_count()} cores; {peers}"


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{seconds * 1e3:.3g} ms"


def times(ratio: float) -> str:
    return f"{float(f'{ratio:.3g}'):,g}×"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Prints a Markdown table."""
    print(f"{title}\n")
    for row in [header, ["---"] * len(header), *rows]:
        print("| " + " | ".join(row) + " |")
    print(flush=True)
