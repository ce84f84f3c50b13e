"""How far an export, as it was read back, plays from the scene."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..core.animation.curves.curve import SAME_TIME
from ..core.arrays import Array
from ..core.rotations import kernels
from .exporters import Export
from .takes import Take

Name = tuple[str, str | None]  # of an object, and of a bone in it
_TIMES_AT_ONCE = 500
_NO_SIZE = 1e-9


@dataclass(frozen=True)
class Miss:
    """Of one object or bone in one take. Angles are of its rotation in its parent."""

    name: Name
    take: str
    angle: float  # on frames and keys
    frame: float
    between: float  # halfway between frames
    distance: float  # of its joint, seen from the parent of its object


@dataclass(frozen=True)
class _Pair:
    """An object or bone of the scene, and its node in the file."""

    name: Name
    node: int
    axes: Array | None  # None for a camera or a light, which each format points along an axis of its own
    parent: Name | None
    anchor: Name | None


class Measurement:
    def __init__(self, export: Export) -> None:
        self._export = export
        self._pairs = {pair.name: pair for pair in _pairs(export)}
        self.errors = [error for take in export.takes for error in self._of_take(take)]

    def is_in_file(self, name: Name) -> bool:
        return name in self._pairs

    def _of_take(self, take: Take) -> Iterator[Miss]:
        action, moved = self._export.action_of(take), {each.name for each in take.objects}
        pairs = [pair for pair in self._pairs.values() if pair.name[0] in moved]
        if action is None or not pairs:
            return
        skeleton = self._export.file.skeleton(action, {})
        skipped = len(self._export.file.nodes) - len(skeleton.joints)  # a BVH's armature is no joint
        needed = {name for pair in pairs for name in (pair.name, pair.parent, pair.anchor) if name in self._pairs}
        times, is_between = _times(take)
        parts = []
        with take.playing():
            for chunk in np.array_split(times, len(times) // _TIMES_AT_ONCE + 1):
                in_scene = _played(self._export, {name[0] for name in needed}, chunk)
                in_file = skeleton.world_matrices(self._export.frames_in_file(take, chunk))
                both = {}
                for pair in (self._pairs[name] for name in needed):
                    both[pair.name] = _comparable(in_scene[pair.name], in_file[pair.node - skipped], pair.axes)
                parts.append([_differences(pair, both) for pair in pairs])
        for pair, (angles, distances) in zip(pairs, np.concatenate(parts, axis=-1), strict=True):
            worst = (angles * ~is_between).argmax()
            between, distance = angles[is_between].max(initial=0.0), distances[~is_between].max()
            yield Miss(pair.name, take.name, float(angles[worst]), float(times[worst]), float(between), float(distance))


def _pairs(export: Export) -> Iterator[_Pair]:
    nodes = {(node.object, node.bone): node.index for node in export.file.nodes if node.bone or export.label != "BVH"}
    uses = Counter(bone or owner for owner, bone in nodes)
    # A file may give an armature another name, or not tell bones from objects.
    by_own_name = {bone or owner: index for (owner, bone), index in nodes.items() if uses[bone or owner] == 1}
    owner: Any
    for owner in bpy.context.scene.objects:
        anchor = owner.parent and (owner.parent.name, owner.parent_bone if owner.parent_type == "BONE" else None)
        for bone in (None, *(owner.pose.bones if owner.pose else ())):
            name = owner.name, bone and bone.name
            node = nodes.get(name, by_own_name.get(name[1] or name[0]))
            if node is not None and (bone or export.label != "BVH"):
                axes = None if owner.type in ("CAMERA", "LIGHT") else export.own_axes(owner, bone)
                parent = (owner.name, bone.parent and bone.parent.name) if bone else anchor
                yield _Pair(name, node, axes, parent, anchor)


def _times(take: Take) -> tuple[Array, Array]:
    """Frames, keys and half frames, and the mask of the last."""
    halves = np.arange(np.ceil(2 * take.start), 2 * take.end + 1) / 2
    keys = take.key_times()
    keys = keys[(keys >= take.start) & (keys <= take.end) & (np.abs(keys - np.rint(keys)) > SAME_TIME)]
    keys = keys[:: len(keys) // (2 * len(halves) + 1) + 1]  # each costs an evaluation of the scene
    times = np.union1d(np.append(halves, take.start), keys)
    return times, (times % 1 != 0) & ~np.isin(times, [take.start, *keys])


def _played(export: Export, owners: set[str], times: Array) -> dict[Name, Array]:
    """Matrices (n, 4, 4) in the file's world."""
    scene, objects = bpy.context.scene, [each for each in bpy.context.scene.objects if each.name in owners]
    bones: dict[Any, Any] = {each: each.pose.bones if each.pose else () for each in objects}
    spaces = {each: np.empty((len(times), 4, 4)) for each in objects}
    poses = {each: np.empty((len(times), len(bones[each]), 4, 4), np.float32) for each in objects}
    for index, time in enumerate(times):
        scene.frame_set(int(np.floor(time)), subframe=float(time % 1))
        for each in objects:
            spaces[each][index] = export.space(each)
            if bones[each]:
                bones[each].foreach_get("matrix", poses[each][index].ravel())
    found: dict[Name, Array] = {(each.name, None): spaces[each] for each in objects}
    for each in objects:
        for index, bone in enumerate(bones[each]):
            found[each.name, bone.name] = spaces[each] @ poses[each][:, index].swapaxes(1, 2)
    return found


def _comparable(in_scene: Array, in_file: Array, axes: Array | None) -> tuple[Array, Array]:
    """Orientations (2, n, 3, 3) and positions (2, n, 3), in the scene and in the file."""
    file_turns = _without_scale(in_file[:, :3, :3])
    if axes is None:
        axes = np.rint(_without_scale(in_scene[:1, :3, :3])[0].T @ file_turns[0])
    return np.array([_without_scale(in_scene[:, :3, :3] @ axes), file_turns]), np.array([in_scene, in_file])[..., :3, 3]


def _without_scale(matrices: Array) -> Array:
    """NaN where an axis has no length, as nothing then shows how it is turned."""
    lengths = np.linalg.norm(matrices, axis=1, keepdims=True)
    return matrices / np.where(lengths > _NO_SIZE, lengths, np.nan)


def _differences(pair: _Pair, both: dict[Name, tuple[Array, Array]]) -> Array:
    """Angles and distances (2, n)."""
    turns, places = both[pair.name]
    if pair.parent in both:
        turns = both[pair.parent][0].swapaxes(-1, -2) @ turns
    if pair.anchor in both:
        anchor_turns, anchor_places = both[pair.anchor]
        places = np.einsum("snij,sni->snj", anchor_turns, places - anchor_places)
    chords = np.linalg.norm(turns[0] - turns[1], axis=(1, 2)) / np.sqrt(8)
    return np.nan_to_num([2 * np.arcsin(np.minimum(chords, 1.0)), kernels.length((places[0] - places[1]).T)])
