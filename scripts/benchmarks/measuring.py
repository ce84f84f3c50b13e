"""Timing and printing."""

import gc
import os
import platform
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import NoReturn

import bpy
import numpy as np
import scipy


@contextmanager
def quiet() -> Iterator[None]:
    """Hide what Blender and its importers print."""
    sys.stdout.flush()
    saved = os.dup(1)
    with open(os.devnull, "w") as nowhere:
        os.dup2(nowhere.fileno(), 1)
    try:
        yield
    finally:
        sys.stdout.flush()
        os.dup2(saved, 1)
        os.close(saved)


def seconds(work: Callable[[], object]) -> float:
    gc.collect()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def print_machine() -> None:
    print(
        f"Blender {bpy.app.version_string}, Python {platform.python_version()}, numpy {np.__version__}, "
        f"scipy {scipy.__version__}, {os.cpu_count()} cores, {platform.system()} {platform.machine()}"
    )


def print_table(title: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    if not rows:
        print(f"\nLeft out, for want of real files: {title}", flush=True)
        return
    lines = [header, ["---"] * len(header), *rows]
    print(f"\n### {title}\n\n" + "\n".join(f"| {' | '.join(line)} |" for line in lines), flush=True)


def leave() -> NoReturn:
    """Blender as a module can crash on the way out while Rigify is registered."""
    sys.stdout.flush()
    os._exit(0)
