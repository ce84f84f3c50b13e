"""Measure Rotation Tools beside its peers, on the same inputs in one run, and print Markdown tables."""

import argparse
import importlib
from pathlib import Path

from environments import ROOT, rerun_with_blender

_SHARED_BY_THE_PARTS = {"__init__", "clips", "measuring", "peers"}
PARTS = sorted({path.stem for path in (ROOT / "scripts/benchmarks").glob("*.py")} - _SHARED_BY_THE_PARTS)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared/data", help="the folder of real files")
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--repeat", type=int, default=3, help="each time is the best of this many runs")
    arguments = parser.parse_args()
    rerun_with_blender("5.3")

    from benchmarks import measuring

    measuring.print_machine()
    for part in arguments.only or PARTS:
        importlib.import_module(f"benchmarks.{part}").run(arguments.data, arguments.repeat)
    measuring.leave()
