"""Beamforming and cone programs in microseconds to milliseconds, with a proof for every answer.

Keywords have the names of the command's arrays and flags. Bad input raises `ValueError` with the
command's message. Every solve releases the GIL, and stops on Ctrl-C.
"""

from importlib.metadata import version

from ._commands import (
    admit,
    cell_free,
    edge,
    generate,
    green,
    max_min,
    rate_region,
    ris,
    solve,
    utility,
    verify,
)
from ._native import Result, Solver, Template
from ._program import Program
from ._studies import sweep

__version__ = version("conecast")
__all__ = [
    "Program",
    "Result",
    "Solver",
    "Template",
    "admit",
    "cell_free",
    "edge",
    "generate",
    "green",
    "max_min",
    "rate_region",
    "ris",
    "solve",
    "sweep",
    "utility",
    "verify",
]
