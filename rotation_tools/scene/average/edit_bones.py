"""Turn and roll edit bones, with the twins that X-Axis Mirror ties to them."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import bpy
import numpy as np
from mathutils import Quaternion

from ...core.arrays import Array, wrapped
from ..items import Item
from ..journal import Journal

# A smaller change of roll is not worth rewriting any action for, and a roll this near to −180° is written as 180°.
_NOISE = np.radians(0.003)


def twin_of(item: Item) -> Item | None:
    """The edit bone on the other side that X-Axis Mirror moves with it."""
    if not (item.is_edit_bone and item.owner.data.use_mirror_x):
        return None
    name = bpy.utils.flip_name(item.bone or "")
    return replace(item, bone=name) if name != item.bone and name in item.owner.data.edit_bones else None


@contextmanager
def unmirrored(armature: Any) -> Iterator[None]:
    """With X-Axis Mirror on, setting anything of a bone's shape copies all of it to the twin, joints included."""
    mirrored, armature.use_mirror_x = armature.use_mirror_x, False
    try:
        yield
    finally:
        armature.use_mirror_x = mirrored


def note_places(armature: Any, journal: Journal) -> None:
    """Turning one moves its connected children and its mirrored twin too, so undoing puts all of them back."""
    bones = [(bone, bone.head[:], bone.tail[:], bone.roll) for bone in armature.edit_bones]

    def restore() -> None:
        with unmirrored(armature):
            for bone, *place in bones:
                bone.head, bone.tail, bone.roll = place

    journal.write(lambda: None, restore)


def turn(item: Item, rotation: Array, length: float) -> None:
    """Turn it about its head, by `rotation` in its own axes."""
    bone = item.holder
    turned: Any = bone.matrix.to_quaternion() @ Quaternion(rotation.tolist())
    axes = turned.to_matrix()
    bone.tail = bone.head + length * axes.col[1]
    bone.align_roll(axes.col[2])
    bone.roll = bone.roll  # only setting it reaches a mirrored twin


def roll(item: Item, rotation: Array) -> None:
    """Apply only the twist of `rotation`. No joint moves, not even of a twin that is not quite its mirror image."""
    bone, twin, twist = item.holder, twin_of(item), wrapped(2 * np.arctan2(rotation[2], rotation[0]))
    if abs(twist) < _NOISE:
        return
    with unmirrored(item.owner.data):
        bone.roll = min(wrapped(bone.roll + twist - _NOISE) + _NOISE, np.pi)
        if twin is not None:
            twin.holder.roll = -bone.roll
