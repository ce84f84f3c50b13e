"""Batch runs over files. Only the worker processes load Blender data, so this imports without bpy."""

import os
from collections.abc import Sequence
from typing import Any

_commands: list[Any] = []


def main(arguments: Sequence[str] | None = None, program: str = "rotation-tools") -> int:
    """Run the command line, and return its exit code."""
    # Nothing here gains from numpy's threads, and starting them costs a good part of a small file's time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from .batch import run

    return run(arguments, program)


def register() -> None:
    import bpy

    _commands.append(
        bpy.utils.register_cli_command("rotation_tools", lambda given: main(given, "blender -c rotation_tools"))
    )


def unregister() -> None:
    import bpy

    while _commands:
        bpy.utils.unregister_cli_command(_commands.pop())
