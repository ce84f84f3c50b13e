"""Blender plays a rig that is in Edit Mode, and all that depends on it.

Such a rig has no pose, and leaving the mode would free the edit bones that a script holds. So copies play instead.
"""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array
from ..check.judging import apart
from ..check.shots import Shot, shots_of
from ..check.stage import stage
from ..items import Item
from ..usage import Usage, constrained

_OBJECT_POINTERS = ("target", "pole_target", "space_object")


@dataclass(frozen=True, eq=False)
class Movement:
    """How far each object and bone is from where it was, on the frame where that is furthest."""

    items: list[Item]  # a B-bone comes again for some of its segments
    angles: Array
    distances: Array
    excess: Array  # the larger of the two, with a distance as the angle that it spans across the rig
    where: list[str]


class Rehearsal:
    """Records the scene as it is when this is made, with the edit bones as they were last written to the armature."""

    def __init__(self, rigs: Collection[Any], usage: Usage) -> None:
        self._shots = shots_of(rigs, usage)
        self.objects = self._shots[0].objects
        self._rests = {each: _matrices(each.data.bones, "matrix_local") for each in self.objects if each.pose}
        self._items = [item for each in self.objects for item in _parts(each)]
        self._before = self._record()
        joints = self._before[:, [item.owner in rigs and item.bone is not None for item in self._items], 3, :3]
        lengths = (bone.length * max(rig.matrix_world.to_scale()) for rig in rigs for bone in rig.data.bones)
        self._size = max(
            np.ptp(np.nan_to_num(joints), axis=1).max(), np.abs(np.nan_to_num(joints)).max() / 10, *lengths
        )

    def movement(self) -> Movement:
        angles, distances = apart(self._before, self._record())
        excess = np.maximum(angles, distances / self._size)
        frames = [shot.where(row) for shot in self._shots for row in range(len(shot.frames))]
        where = [frames[row] for row in excess.argmax(axis=0)]
        return Movement(self._items, angles.max(axis=0), distances.max(axis=0), excess.max(axis=0), where)

    def _record(self) -> Array:
        """(frames of all shots, items, 4, 4), with a column in each row."""
        rows = []
        with _copies(self.objects) as copies, stage(copies.values()) as on:
            for shot in self._shots:
                _put_on(shot, copies)
                for depsgraph in on.play(shot.frames):
                    played = (self._read(each, copy.evaluated_get(depsgraph)) for each, copy in copies.items())
                    rows.append(np.concatenate(list(played)))
        return np.array(rows)

    def _read(self, original: Any, played: Any) -> Array:
        """Its world matrix, and where each of its bones takes the axes that it first had, as it takes the skin."""
        world = np.array(played.matrix_world.col[:])
        if not played.pose:
            return world[None]
        names = played.data.bones.keys()
        unroll = dict(
            zip(names, self._rests[original] @ np.linalg.inv(_matrices(played.data.bones, "matrix_local")), strict=True)
        )
        poses = dict(zip(played.pose.bones.keys(), _matrices(played.pose.bones, "matrix"), strict=True))
        bones = [unroll[name] @ poses[name] for name in names]
        for name, segment in _segments(original):
            bent, straight = (
                played.pose.bones[name].bbone_segment_matrix(segment, rest=rest) for rest in (False, True)
            )
            bones.append(unroll[name] @ np.transpose(bent @ straight.inverted_safe()) @ poses[name])
        return np.array([world, *(bone @ world for bone in bones)])


def _matrices(bones: Any, name: str) -> Array:
    values = np.empty(16 * len(bones), np.float32)
    bones.foreach_get(name, values)
    return values.reshape(-1, 4, 4).astype(float)


def _segments(owner: Any) -> Iterator[tuple[str, int]]:
    """The joints at both ends and in the middle of each B-bone."""
    for bone in owner.data.bones:
        if bone.bbone_segments > 1:
            yield from ((bone.name, bone.bbone_segments * halves // 2) for halves in range(3))


def _parts(owner: Any) -> list[Item]:
    names = [*owner.data.bones.keys(), *(name for name, _ in _segments(owner))] if owner.pose else []
    return [Item(owner, name) for name in (None, *names)]


def _put_on(shot: Shot, copies: dict[Any, Any]) -> None:
    if shot.unplayed is not None:
        copy = copies[shot.unplayed.owner]
        data = copy.animation_data or copy.animation_data_create()
        data.use_nla = False
        shot.unplayed.bag.assign_to(data)
        copy.update_tag(refresh={"OBJECT", "DATA", "TIME"})


@contextmanager
def _copies(objects: list[Any]) -> Iterator[dict[Any, Any]]:
    """Copies that follow one another as the originals do, with the armatures in their poses."""
    copies: dict[Any, Any] = {}
    armatures = []
    try:
        for each in objects:
            copies[each] = each.copy()
            if each.pose:
                armatures.append(each.data.copy())
                copies[each].data, armatures[-1].pose_position = armatures[-1], "POSE"
        for copy in copies.values():
            _follow_copies(copy, copies)
        yield copies
    finally:
        bpy.data.batch_remove([*copies.values(), *armatures])


def _follow_copies(copy: Any, copies: dict[Any, Any]) -> None:
    if copy.parent in copies:
        inverse = copy.matrix_parent_inverse.copy()
        copy.parent, copy.matrix_parent_inverse = copies[copy.parent], inverse
    constraints = [constraint for _, constraint in constrained(copy)]
    constraints += [target for constraint in constraints for target in getattr(constraint, "targets", ())]
    pointers = [(constraint, name) for constraint in constraints for name in _OBJECT_POINTERS]
    for curve in copy.animation_data.drivers if copy.animation_data else ():
        pointers += [(source, "id") for variable in curve.driver.variables for source in variable.targets]
    for struct, name in pointers:
        if getattr(struct, name, None) in copies:
            setattr(struct, name, copies[getattr(struct, name)])
