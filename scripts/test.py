"""Run the tests, setting up all they need. Other arguments go to pytest."""

import argparse
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from environments import ENVIRONMENTS, ROOT, default_blender, python_of

# The window tests drive a Blender executable, so running them under one wheel is enough.
_WINDOW_HOST = "4.5"


def commands(name: str, everything: bool, extra: list[str]) -> list[list[str]]:
    if name == "lint":
        return [["ruff", "check", "."], ["ruff", "format", "--check", "."], ["mypy"]]
    if name.startswith("core"):
        return [["pytest", "-q", "tests/core", "tests/formats", *extra]]
    return [["pytest", "-q", *["--ignore=tests/window"] * (everything and name != _WINDOW_HOST), *extra]]


def run(command: list[str], output: int | None) -> subprocess.CompletedProcess[str]:
    """Blender 4.2 can crash at random in its glTF importer, so a run that crashes, but none that fails, is repeated."""
    start = partial(subprocess.run, command, cwd=ROOT, stdout=output, stderr=subprocess.STDOUT, text=True, check=False)
    first = start()
    if first.returncode != -signal.SIGSEGV:
        return first
    print(f"{first.stdout or ''}\nBlender crashed in {' '.join(command)}. Running that once more.", flush=True)
    return start()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--env", action="append", choices=ENVIRONMENTS, help="default: one Blender for this Python")
    parser.add_argument("--all", action="store_true", help="every Blender, the core without bpy, ruff and mypy")
    given, extra = parser.parse_known_args()
    names = list(ENVIRONMENTS) if given.all else given.env or [default_blender()]
    pythons = {name: python_of(name) for name in names}

    def passes(name: str) -> bool:
        # Runs side by side print when they end, so that their lines do not mix.
        output = subprocess.PIPE if len(names) > 1 else None
        runs = [run([str(pythons[name]), "-m", *command], output) for command in commands(name, given.all, extra)]
        print(f"== {name} ==\n{''.join(each.stdout or '' for each in runs)}" * (len(names) > 1), end="", flush=True)
        return not any(each.returncode for each in runs)

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        failed = [name for name, passed in zip(names, pool.map(passes, names), strict=True) if not passed]
    print(f"Failed in: {', '.join(failed)}" if failed else f"Passed in: {', '.join(names)}")
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
