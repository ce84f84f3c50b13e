"""Orientations as Blender evaluates them, with parents, constraints and deltas, and without scale."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ...core import nearest_rotation, quaternion_from_matrix
from ...core.animation.track import Refusal
from ...core.arrays import Array
from ...core.rotations import kernels
from ..items import Item
from . import inheritance

# Blender drops an edit bone that is no longer than this.
_NO_LENGTH = 1e-6


def ancestors(item: Item) -> list[Any]:
    """What it inherits its transform from, nearest first."""
    if item.is_edit_bone:
        return [*item.holder.parent_recursive, item.owner, *inheritance.ancestors(item.owner)]
    return inheritance.ancestors(item.holder)


def _scales(item: Item, known: inheritance.Scales) -> tuple[Array, Array]:
    """Its own scale, and the signs of those it inherits."""
    return (np.ones(3), known.signs(item.owner)) if item.is_edit_bone else known.of(item.holder)


def _matrix(item: Item, space: str, depsgraph: Any) -> Any:
    owner = item.owner.evaluated_get(depsgraph)
    if item.is_edit_bone:
        return owner.matrix_world @ item.holder.matrix if space == "WORLD" else item.holder.matrix
    if item.bone is not None:
        bone = owner.pose.bones[item.bone]
        if space == "WORLD":
            return owner.matrix_world @ bone.matrix
        return owner.convert_space(pose_bone=bone, matrix=bone.matrix, from_space="POSE", to_space="LOCAL")
    if space == "WORLD" or owner.parent is None:
        return owner.matrix_world
    return owner.matrix_parent_inverse.inverted_safe() @ owner.matrix_local


@dataclass(frozen=True)
class Reading:
    orientations: Array  # (4, n)
    mirrors: Array  # (3, n): −1 for the axis that was flipped back because a parent mirrors the item
    positions: Array  # (n, 3)

    def turn_towards(self, goals: Array) -> Array:
        """The rotation (4, n) to apply after each item's own so that its orientation becomes its goal."""
        turn = kernels.multiply(kernels.conjugate(self.orientations), goals)
        turn[1:] *= self.mirrors * self.mirrors.prod(axis=0)
        return turn


def read(items: Sequence[Item], space: str) -> Reading:
    depsgraph = bpy.context.evaluated_depsgraph_get()
    matrices = np.array([_matrix(item, space, depsgraph) for item in items])
    for item, matrix in zip(items, matrices, strict=True):
        if not np.isfinite(matrix).all():
            raise Refusal(f"The transform of {item.name} holds NaN or infinity. Correct or clear it.")
        if item.is_edit_bone and item.holder.length <= _NO_LENGTH:
            raise Refusal(f"{item.name} has no length, so it has no orientation. Leave it out, or move its tail.")
    # Without its own scale the matrix is the parent's stretch times a rotation, and the polar factor is exact.
    known = inheritance.Scales()
    scales, inherited = np.array([_scales(item, known) for item in items]).transpose(1, 0, 2)
    linear = matrices[:, :3, :3] / np.where(np.abs(scales) > 1e-9, scales, 1.0)[:, None, :]
    sizes = np.linalg.svd(linear, compute_uv=False)
    for index in np.flatnonzero(sizes[:, 1] <= 1e-9 * sizes[:, 0]).tolist():
        raise Refusal(f"{items[index].name} is scaled to zero, so it has no orientation. Leave it out, or scale it up.")
    axes = np.where(inherited.prod(axis=1, keepdims=True) < 0, inherited, (-1, 1, 1))
    mirrors = np.where(np.linalg.det(linear)[:, None] < 0, axes, 1.0)
    orientations = quaternion_from_matrix(nearest_rotation(linear * mirrors[:, None, :]))
    return Reading(orientations.T, mirrors.T, matrices[:, :3, 3])


@contextmanager
def kept_up_to_date(items: Sequence[Item]) -> Iterator[None]:
    """Blender leaves out objects that are disabled, excluded or in another scene, unless one in view needs them."""
    unseen = {
        (item.owner, "" if item.is_edit_bone else item.bone or "") for item in items if not item.owner.visible_get()
    }
    if not unseen:
        yield
        return
    depsgraph = bpy.context.evaluated_depsgraph_get()
    left_out = [each for each in bpy.data.objects if not each.evaluated_get(depsgraph).is_evaluated]
    watcher: Any = bpy.data.objects.new("Rotation Tools", None)
    try:
        bpy.context.scene.collection.objects.link(watcher)
        for owner, bone in unseen:
            constraint = watcher.constraints.new("COPY_TRANSFORMS")
            constraint.target, constraint.subtarget = owner, bone
        bpy.context.evaluated_depsgraph_get()
        for each in left_out:  # joining the evaluation does not yet play their keys
            each.update_tag(refresh={"OBJECT", "TIME"})
        yield
    finally:
        bpy.data.objects.remove(watcher)
