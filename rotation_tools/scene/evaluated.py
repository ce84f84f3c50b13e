"""Orientations as Blender evaluates them, with parents, constraints and deltas, and without scale."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import bpy
import numpy as np

from ..core import kernels, nearest_rotation, quaternion_from_matrix
from ..core.arrays import Array
from ..core.track import Refusal
from .targets import target_of

SPACES = ("WORLD", "LOCAL")


@dataclass(frozen=True)
class Item:
    """An object, a pose bone or an edit bone."""

    owner: Any
    bone: str | None = None
    is_edit_bone: bool = False

    @classmethod
    def of(cls, thing: Any) -> "Item":
        if isinstance(thing, bpy.types.EditBone):
            owners = [each for each in bpy.data.objects if each.data == thing.id_data]
            return cls(max(owners, key=lambda each: each.mode == "EDIT"), thing.name, is_edit_bone=True)
        target = target_of(thing)
        return cls(target.owner, target.bone)

    @property
    def holder(self) -> Any:
        if self.bone is None:
            return self.owner
        return (self.owner.data.edit_bones if self.is_edit_bone else self.owner.pose.bones)[self.bone]

    @property
    def label(self) -> str:
        return self.bone or self.owner.name

    def ancestors(self) -> list[Any]:
        """What it inherits its transform from, nearest first."""
        chain = list(self.holder.parent_recursive) if self.bone is not None else []
        owner = self.owner
        if self.bone is not None:
            chain.append(owner)
        while owner.parent is not None:
            if owner.parent_type == "BONE" and owner.parent.pose and owner.parent_bone in owner.parent.pose.bones:
                bone = owner.parent.pose.bones[owner.parent_bone]
                chain += [bone, *bone.parent_recursive]
            owner = owner.parent
            chain.append(owner)
        return chain

    def matrix(self, space: str, depsgraph: Any) -> Any:
        owner = self.owner.evaluated_get(depsgraph)
        if self.is_edit_bone:
            return owner.matrix_world @ self.holder.matrix if space == "WORLD" else self.holder.matrix
        if self.bone is not None:
            bone = owner.pose.bones[self.bone]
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


def _scale(holder: Any) -> Array:
    return np.array(getattr(holder, "scale", (1, 1, 1))) * np.array(getattr(holder, "delta_scale", (1, 1, 1)))


def read(items: Sequence[Item], space: str) -> Reading:
    depsgraph = bpy.context.evaluated_depsgraph_get()
    matrices = np.array([item.matrix(space, depsgraph) for item in items])
    for item, matrix in zip(items, matrices, strict=True):
        if not np.isfinite(matrix).all():
            raise Refusal(f"The transform of {item.label} holds NaN or infinity. Correct or clear it.")
    # Without its own scale the matrix is the parent's stretch times a rotation, and the polar factor is exact.
    scales = np.array([_scale(item.holder) for item in items])
    linear = matrices[:, :3, :3] / np.where(np.abs(scales) > 1e-9, scales, 1.0)[:, None, :]
    mirrors = np.ones((len(items), 3))
    for index in np.flatnonzero(np.linalg.det(linear) < 0).tolist():
        signs = np.prod([np.ones(3), *(np.copysign(1, _scale(each)) for each in items[index].ancestors())], axis=0)
        mirrors[index] = signs if signs.prod() < 0 else (-1, 1, 1)
    orientations = quaternion_from_matrix(nearest_rotation(linear * mirrors[:, None, :]))
    return Reading(orientations.T, mirrors.T, matrices[:, :3, 3])


@contextmanager
def frame_restored(needed: bool) -> Iterator[None]:
    """Setting the frame also drops poses that are not keyed yet, so it is done only where `needed`."""
    scene = bpy.context.scene
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        yield
    finally:
        if needed:
            scene.frame_set(frame, subframe=subframe)


def visit(times: Array | None) -> Iterator[None]:
    """Stop once at each of `times`, or with None once at the current frame."""
    if times is None:
        yield
        return
    for time in times:
        bpy.context.scene.frame_set(int(np.floor(time)), subframe=float(time % 1))
        yield
