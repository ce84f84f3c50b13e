"""BVH, glTF and FBX files as sources of tracks, edited as they are. Importing this loads neither numpy nor bpy."""

from collections.abc import Callable

Warn = Callable[[str], None]


class FileError(Exception):
    """One file cannot be done. The message names the cause and the place."""


def ignore_warning(_warning: str) -> None:
    """For a file that is read again, or that we wrote."""
