"""Objects and pose bones behind one interface."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bpy
import numpy as np

from ..core.animation import modes
from ..core.arrays import Array

_PROPERTIES = {modes.QUATERNION: "rotation_quaternion", modes.AXIS_ANGLE: "rotation_axis_angle"}


@dataclass(frozen=True)
class Target:
    owner: Any  # the object
    bone: str | None = None

    @property
    def holder(self) -> Any:
        """The object or pose bone that has the rotation properties."""
        return self.owner if self.bone is None else self.owner.pose.bones[self.bone]

    @property
    def mode(self) -> str:
        return self.holder.rotation_mode

    @property
    def label(self) -> str:
        return self.owner.name if self.bone is None else f"{self.owner.name} > {self.bone}"

    def path(self, name: str) -> str:
        return self._prefix + name

    @cached_property
    def _prefix(self) -> str:
        return "" if self.bone is None else f'pose.bones["{bpy.utils.escape_identifier(self.bone)}"].'

    def property_name(self, mode: str, delta: bool = False) -> str | None:
        """The property that `mode` reads. Bones have no delta, and axis-angle has none that Python can reach."""
        name = _PROPERTIES.get(mode, "rotation_euler")
        if not delta:
            return name
        return None if self.bone is not None or mode == modes.AXIS_ANGLE else f"delta_{name}"

    def properties(self, mode: str) -> dict[bool, str]:
        """The properties that `mode` reads, by whether each is the delta."""
        names = {delta: self.property_name(mode, delta) for delta in (False, True)}
        return {delta: name for delta, name in names.items() if name is not None}

    def values(self, name: str) -> Array:
        return np.array(getattr(self.holder, name)[:], dtype=np.float64)


def target_of(item: Any) -> Target:
    try:
        if isinstance(item, bpy.types.PoseBone):
            return Target(item.id_data.original, item.name)
        if isinstance(item, bpy.types.Object):
            return Target(item.original)
    except ReferenceError:
        raise ValueError("expected objects and pose bones that still exist, got one that was deleted") from None
    raise ValueError(f"expected targets that are objects or pose bones, got {type(item).__name__}")


def listed(items: Any) -> list[Any]:
    """`items` as a list; a single object or bone counts as a list of one."""
    if isinstance(items, bpy.types.Object | bpy.types.PoseBone | bpy.types.EditBone):
        return [items]
    try:
        return list(items)
    except TypeError:
        raise ValueError(f"expected an iterable of objects or bones, got {type(items).__name__}") from None


def resolve(items: Iterable[Any]) -> list[Target]:
    return list(dict.fromkeys(target_of(item) for item in listed(items)))
