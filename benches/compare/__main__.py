"""The command line of benches/run."""

import argparse
from pathlib import Path

from . import beamforming
from .harness import hardware


def main() -> None:
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    suites = parser.add_subparsers(dest="suite", required=True)
    radio = suites.add_parser("beamforming", help="power minimisation, by size and by kind")
    radio.add_argument("--quick", action="store_true", help="only K = L = 20: a few seconds")
    radio.add_argument("--plot", type=Path, help="write time against size to this SVG file")
    args = parser.parse_args()
    print(hardware(), end="\n\n")
    beamforming.run(args.quick, args.plot)


main()
