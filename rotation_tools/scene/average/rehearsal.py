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
# A place on a B-bone: the bone's index, and how far along it.
Segment = tuple[int, float]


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
        self._first_rests = {each: _rests(each) for each in self.objects if each.pose}
        self._segments = {each: _segments(each) for each in self.objects}
        self._items = [item for each in self.objects for item in _parts(each, self._segments[each])]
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
        unrolls = {each: first @ np.linalg.inv(_rests(each)) for each, first in self._first_rests.items()}
        with _copies(self.objects) as copies, stage(copies.values()) as on:
            for shot in self._shots:
                _put_on(shot, copies)
                for depsgraph in on.play(shot.frames):
                    played = {each: copy.evaluated_get(depsgraph) for each, copy in copies.items()}
                    rows.append([_read(it, unrolls.get(each), self._segments[each]) for each, it in played.items()])
        return np.array([np.concatenate(row) for row in rows])


def _read(played: Any, unroll: Array | None, segments: list[Segment]) -> Array:
    """Its world matrix, and where each bone takes the axes that it first had, as it takes the skin."""
    world = np.array([played.matrix_world.col[:]])
    if unroll is None:
        return world
    poses = np.empty(unroll.shape, np.float32)
    played.pose.bones.foreach_get("matrix", poses.ravel())
    bent = [unroll[bone] @ _bend(played.pose.bones[bone], along) @ poses[bone] for bone, along in segments]
    return np.concatenate([world, unroll @ poses @ world, np.reshape(bent, (-1, 4, 4)) @ world])


def _bend(bone: Any, along: float) -> Array:
    """What a B-bone's curve adds to its own matrix."""
    count = bone.bone.bbone_segments
    if count < 2:  # the number can be animated
        return np.eye(4)
    posed, resting = (bone.bbone_segment_matrix(int(along * count), rest=rest) for rest in (False, True))
    return np.transpose(posed @ resting.inverted_safe())


def _bones(owner: Any) -> list[Any]:
    return list(owner.pose.bones) if owner.pose else []


def _rests(owner: Any) -> Array:
    return np.reshape([bone.bone.matrix_local.col[:] for bone in _bones(owner)], (-1, 4, 4))


def _segments(owner: Any) -> list[Segment]:
    bendy = (index for index, bone in enumerate(_bones(owner)) if bone.bone.bbone_segments > 1)
    return [(index, along) for index in bendy for along in (0.0, 0.5, 1.0)]


def _parts(owner: Any, segments: list[Segment]) -> list[Item]:
    names = [bone.name for bone in _bones(owner)]
    return [Item(owner, name) for name in (None, *names, *(names[index] for index, _ in segments))]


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
    animated = [block.animation_data for block in (copy, copy.pose and copy.data) if block and block.animation_data]
    for curve in (curve for data in animated for curve in data.drivers):
        pointers += [(source, "id") for variable in curve.driver.variables for source in variable.targets]
    for struct, name in pointers:
        if getattr(struct, name, None) in copies:
            setattr(struct, name, copies[getattr(struct, name)])
