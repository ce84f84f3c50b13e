"""Objects, pose bones and edit bones behind one interface."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import bpy
import numpy as np

from ..core.animation import modes
from ..core.arrays import Array
from ..tools.report import TargetReport

_PROPERTIES = {
    modes.QUATERNION: "rotation_quaternion",
    modes.AXIS_ANGLE: "rotation_axis_angle",
    modes.LOCATION: "location",
}


@dataclass(frozen=True)
class Item:
    owner: Any  # the object
    bone: str | None = None
    is_edit_bone: bool = False

    @classmethod
    def of(cls, thing: Any) -> "Item":
        """`item_of`, for edit bones too."""
        if isinstance(thing, bpy.types.EditBone):
            owners = [each for each in bpy.data.objects if each.data == thing.id_data]
            return cls(max(owners, key=lambda each: each.mode == "EDIT"), thing.name, is_edit_bone=True)
        return item_of(thing)

    @property
    def holder(self) -> Any:
        """Blender's object or bone."""
        if self.bone is None:
            return self.owner
        return (self.owner.data.edit_bones if self.is_edit_bone else self.owner.pose.bones)[self.bone]

    @property
    def mode(self) -> str:
        return self.holder.rotation_mode

    @property
    def label(self) -> str:
        return self.owner.name if self.bone is None else f"{self.owner.name} > {self.bone}"

    @property
    def name(self) -> str:
        return self.bone or self.owner.name

    def mirrored(self) -> "Item | None":
        """The bone on the other side, as Paste Flipped finds it."""
        name = self.bone and bpy.utils.flip_name(self.bone)
        return Item(self.owner, name) if name != self.bone and name in self.owner.pose.bones else None

    def blank_report(self) -> TargetReport:
        mode = "EDIT" if self.is_edit_bone else self.mode
        return TargetReport(self.owner.name, self.bone, mode, mode)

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

    def pose(self) -> dict[bool, Array]:
        """Its rotation's present channel values, by whether they are the delta."""
        return {is_delta: self.values(name) for is_delta, name in self.properties(self.mode).items()}


@cache
def mode_number(mode: str) -> int:
    """The value that keys of `rotation_mode` store."""
    mode_property: Any = bpy.types.Object.bl_rna.properties["rotation_mode"]
    return mode_property.enum_items[mode].value


def item_of(item: Any) -> Item:
    try:
        if isinstance(item, bpy.types.PoseBone):
            return Item(item.id_data.original, item.name)
        if isinstance(item, bpy.types.Object):
            return Item(item.original)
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


def resolve(items: Iterable[Any]) -> list[Item]:
    return list(dict.fromkeys(item_of(item) for item in listed(items)))
