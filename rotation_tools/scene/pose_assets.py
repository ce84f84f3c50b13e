"""Pose assets in other files, which a change of mode cannot reach."""

from collections.abc import Iterable
from pathlib import Path

import bpy

from ..core.animation import modes
from .actions import Bag
from .items import Item

# From this version on, applying a pose converts between Euler angles, quaternions and axis-angle.
_CONVERTS_POSES = (5, 2)


def warnings(item: Item, mode: str, bags: Iterable[Bag]) -> list[str]:
    """Those in this file are actions like any other, and are converted with the rest."""
    changes_order = modes.is_euler(item.mode) and modes.is_euler(mode)
    if item.bone is None or (bpy.app.version >= _CONVERTS_POSES and not changes_order):
        return []
    if not (any(bag.action.asset_data for bag in bags) or _has_libraries()):
        return []
    effect = "give other poses" if changes_order else "do nothing before Blender 5.2"
    return [f"Pose assets in asset libraries stay in the old mode, where they {effect}. Convert those files too."]


def _has_libraries() -> bool:
    libraries = bpy.context.preferences.filepaths.asset_libraries
    return any(each.path and Path(each.path).is_dir() for each in libraries)
