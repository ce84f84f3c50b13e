"""Measure Rotation Tools beside its peers, on the same inputs in one run, and print Markdown tables."""

import argparse
from pathlib import Path

from environments import ROOT, rerun_with_blender

PARTS = ("tools", "core", "scaling")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--data", type=Path, default=ROOT.parent / "shared/data", help="without it, clips are generated"
    )
    parser.add_argument("--only", choices=PARTS, action="append")
    parser.add_argument("--repeat", type=int, default=5, help="each time is the best of this many runs")
    parser.add_argument("--no-rigify", action="store_true", help="leave out Rigify's minute on the long clip")
    arguments = parser.parse_args()
    rerun_with_blender("5.3")

    from benchmarks import core, measuring, scaling, tools

    measuring.print_machine()
    parts = arguments.only or PARTS
    if "tools" in parts:
        tools.run(arguments.data, arguments.repeat, rigify=not arguments.no_rigify)
    if "core" in parts:
        core.run(arguments.repeat)
    if "scaling" in parts:
        scaling.run()
    measuring.leave()
