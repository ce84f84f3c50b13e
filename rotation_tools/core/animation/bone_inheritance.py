"""Blender's rules for a bone that does not simply follow its parent: Inherit Rotation and Scale, Local Location."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Array

_TINY = 1e-30


@dataclass(frozen=True, eq=False)
class BoneInheritance:
    """An `Inheritance` for a bone whose factors are its pose channels alone. The rules act in the armature's space."""

    armature: int  # joint indices
    parent: int | None
    rest: Array  # (4, 4), in the parent's frame
    parent_rest: Array  # (4, 4), in the armature's
    rotation: bool
    scale: str
    local_location: bool

    def __call__(self, worlds: Sequence[Array], local: Array) -> Array:
        armature = worlds[self.armature]
        if self.parent is None:
            parent = np.broadcast_to(np.eye(4), local.shape)
        else:
            parent = inverses(armature) @ worlds[self.parent]
        axes, after = self._inherited_axes(parent[:, :3, :3])
        pose = parent @ self.rest
        slides_along = pose if self.local_location else parent
        pose[:, :3, 3:] += slides_along[:, :3, :3] @ local[:, :3, 3:]
        pose[:, :3, :3] = axes @ local[:, :3, :3] * after
        return armature @ pose

    def _inherited_axes(self, parent: Array) -> tuple[Array, Array | float]:
        """The axes that the bone's rotation starts from, and the scale that is applied after its own."""
        rest = self.rest[:3, :3]
        if self.parent is None:
            return rest, 1.0
        axes, after = self._following(parent) if self.rotation else self._hinged(parent)
        if self.scale == "AVERAGE":
            axes = axes * np.cbrt(np.abs(np.linalg.det(parent)))[:, None, None]
        return _without_shear(axes @ rest) if self.scale == "FIX_SHEAR" else axes @ rest, after

    def _following(self, parent: Array) -> tuple[Array, Array | float]:
        if self.scale in ("FULL", "FIX_SHEAR"):
            return parent, 1.0
        axes = parent if self.scale == "NONE_LEGACY" else _without_shear(parent)
        return axes / _sizes(axes), _sizes(axes) if self.scale == "ALIGNED" else 1.0

    def _hinged(self, parent: Array) -> tuple[Array, Array | float]:
        axes, sizes = self.parent_rest[:3, :3], _sizes(parent)
        if self.scale in ("FIX_SHEAR", "ALIGNED"):  # these keep the volume
            sizes = sizes * np.cbrt(np.abs(np.linalg.det(parent / sizes)))[:, None, None]
        if self.scale in ("FULL", "FIX_SHEAR"):
            return axes * sizes, 1.0
        return axes, sizes if self.scale == "ALIGNED" else 1.0


def inverses(matrices: Array) -> Array:
    """Of a stack of square matrices; the pseudo-inverse where a scale of zero has flattened one."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrices)


def _sizes(axes: Array) -> Array:
    """(n, 1, 3): the length of each column."""
    return np.linalg.norm(axes, axis=-2, keepdims=True) + _TINY


def _without_shear(axes: Array) -> Array:
    """Square axes of the same volume. Y stays, and X and Z spread evenly about the line between them."""
    y = axes[..., 1:2]
    across = axes[..., ::2] - y * (y * axes[..., ::2]).sum(axis=-2, keepdims=True) / _sizes(y) ** 2
    sizes = _sizes(across)
    x, z = np.split(across / sizes, 2, axis=-1)
    between, apart = (x + z) / _sizes(x + z), (x - z) / _sizes(x - z)
    area = np.sqrt(np.maximum(1 - (x * z).sum(axis=-2, keepdims=True) ** 2, 0.0))
    spread = np.concatenate([between + apart, between - apart], axis=-1) * sizes * np.sqrt(area / 2)
    return np.concatenate([spread[..., :1], y, spread[..., 1:]], axis=-1)
