"""Where Blender itself puts joints and tips on every frame, for rigs that keys and parents do not explain."""

from collections.abc import Collection, Sequence
from typing import Any

import bpy
import numpy as np

from ..core.arrays import Array
from . import clock, nla
from .check.stage import stage
from .items import Item

# Beyond this many bones times frames, frames are left out evenly.
_MOST_POSITIONS = 1_000_000


class Watch:
    """Plays `objects` now over the frames that `owners` have animation for, and again when asked what has moved."""

    def __init__(self, objects: Collection[Any], owners: Collection[Any]) -> None:
        self.objects = objects
        self.items = [
            Item(each, bone) for each in objects for bone in (None, *(each.pose.bones.keys() if each.pose else ()))
        ]
        marks = np.array([time for owner in owners for time in nla.landmarks(owner)] or [0.0])
        first, last = np.array([marks.min(), marks.max()]) / clock.stretch(bpy.context.scene)
        step = 1 + (last - first) * len(self.items) // _MOST_POSITIONS
        self.frames = np.arange(np.floor(first), np.ceil(last) + 1, step)
        self._before = self._played()

    def moves(self, items: Sequence[Item]) -> tuple[Array, Array]:
        """The frames, and (points, n): how far each item's origin, and a bone's tip, is from where it was."""
        moved = np.linalg.norm(self._played() - self._before, axis=-1)
        columns = {item: column for column, item in enumerate(self.items)}
        points = [(columns[item], end) for item in items for end in range(1 if item.bone is None else 2)]
        return self.frames, np.array([moved[:, column, end] for column, end in points])

    def _played(self) -> Array:
        """(frames, items, 2, 3)"""
        with stage(self.objects) as on:
            return np.array(
                [
                    np.concatenate([_ends(each.evaluated_get(depsgraph)) for each in self.objects])
                    for depsgraph in on.play(self.frames)
                ]
            )


def _ends(evaluated: Any) -> Array:
    """(1 + bones, 2, 3) in the world: the object's origin twice, then each bone's head and tail."""
    bones, world = evaluated.pose.bones if evaluated.pose else (), np.array(evaluated.matrix_world)
    ends = np.zeros((2, 1 + len(bones), 3), np.float32)
    for name, row in zip(("head", "tail"), ends, strict=True) if bones else ():
        evaluated.pose.bones.foreach_get(name, row[1:].ravel())
    return ends.swapaxes(0, 1) @ world[:3, :3].T + world[:3, 3]
