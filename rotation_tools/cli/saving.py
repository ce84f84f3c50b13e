"""Save the open file as a .blend, so that a kill at any moment leaves the old file or the new one."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from ..formats import FileError, Warn
from .loading import blenders_reason
from .publishing import back_up, check_writable, copy_permissions


def warn_if_newer(warn: Warn) -> None:
    version: Any = bpy.data.version
    saved_with = tuple(version[:2])
    if bpy.data.filepath and saved_with > tuple(bpy.app.version_file[:2]):
        warn(
            f"It was saved by Blender {saved_with[0]}.{saved_with[1]}, which is newer than this "
            f"{bpy.app.version_string}; data that this version does not know is missing from the result."
        )


def save(path: Path, *, in_place: bool) -> Path | None:
    """Return the backup, if one was made."""
    for action in bpy.data.actions:
        if action.users == 0 and action.library is None:  # an importer's further takes would be dropped
            action.use_fake_user = True
    bpy.context.preferences.filepaths.save_version = 0
    # Beside the file, not in a folder of its own, as Blender makes its links relative to where it saves.
    partial, backup = path.with_name(f".{path.name}.partial"), None
    try:
        if in_place:
            check_writable(path)
        path.parent.mkdir(parents=True, exist_ok=True)
        bpy.ops.wm.save_as_mainfile(filepath=str(partial), copy=True, relative_remap=True)
        if in_place:
            copy_permissions(path, partial)
            backup = back_up(path)
        os.replace(partial, path)
    except (RuntimeError, OSError) as error:
        with suppress(OSError):
            partial.unlink()
        raise FileError(f"cannot write {path}: {blenders_reason(error)}") from None
    return backup
