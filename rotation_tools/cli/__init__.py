"""Batch runs over files. Only the worker processes load Blender data, so this imports without bpy."""

import gc
import os
import sys
from collections.abc import Sequence
from typing import Any

_commands: list[Any] = []


def main(arguments: Sequence[str] | None = None, program: str = "rotation-tools") -> int:
    """Run the command line, and return its exit code."""
    if "numpy" not in sys.modules:
        _load_quickly()
    from .batch import run

    return run(arguments, program)


def _load_quickly() -> None:
    """For most files, starting takes longer than the work."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # nothing here gains from more
    # Modules are no garbage, so the collector need not search them: not while they load, nor later, nor at exit.
    gc.disable()
    from . import as_it_is, batch  # noqa: F401

    gc.freeze()
    gc.enable()


def register() -> None:
    import bpy

    _commands.append(
        bpy.utils.register_cli_command("rotation_tools", lambda given: main(given, "blender -c rotation_tools"))
    )


def unregister() -> None:
    import bpy

    while _commands:
        bpy.utils.unregister_cli_command(_commands.pop())
