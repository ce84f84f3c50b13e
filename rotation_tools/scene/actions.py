"""Legacy and slotted actions behind one interface."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import bpy

SLOTTED = bpy.app.version >= (4, 4, 0)


@dataclass(frozen=True)
class Bag:
    """The curves that one user of an action plays: those of one slot, or all of a legacy action."""

    action: Any
    slot: Any = None

    @cached_property
    def channels(self) -> Any:
        """What has the `fcurves` and `groups`; None for a slot that was never keyed."""
        if self.slot is None:
            return self.action
        for layer in self.action.layers:
            for strip in layer.strips:
                return strip.channelbag(self.slot)
        return None

    @property
    def is_editable(self) -> bool:
        return self.action.library is None and self.action.override_library is None

    def curves(self) -> list[Any]:
        channels = self.channels
        return [] if channels is None else list(channels.fcurves)

    def find(self, path: str, count: int) -> list[Any]:
        """The F-curve of each of a property's channels, or None."""
        channels = self.channels
        if channels is None:
            return [None] * count
        find = channels.fcurves.find
        return [find(path, index=index) for index in range(count)]

    def new_curve(self, path: str, index: int, group: str | None) -> Any:
        if self.slot is None:
            return self.action.fcurves.new(path, index=index, action_group=group or "")
        if self.channels is None:
            layer = self.action.layers[0] if self.action.layers else self.action.layers.new("Layer")
            strip = layer.strips[0] if layer.strips else layer.strips.new(type="KEYFRAME")
            vars(self)["channels"] = strip.channelbag(self.slot, ensure=True)
        channels = self.channels
        curve = channels.fcurves.new(path, index=index)
        if group is not None:
            curve.group = channels.groups.get(group) or channels.groups.new(group)
        return curve

    def remove_curve(self, curve: Any) -> None:
        self.channels.fcurves.remove(curve)

    def copied(self) -> "Bag":
        """The same slot of a new, local copy of the action."""
        action, asset = self.action.copy(), self.action.asset_data
        if asset is not None and action.asset_data is None:
            action.asset_mark()
            marked: Any = action.asset_data
            marked.catalog_id, marked.description = asset.catalog_id, asset.description
            for tag in asset.tags:
                marked.tags.new(tag.name)
        return Bag(action, None if self.slot is None else action.slots[self.slot.identifier])

    def assign_to(self, user: Any) -> None:
        """`user` is animation data, an NLA strip or an Action constraint."""
        user.action = self.action
        if self.slot is not None:
            user.action_slot = self.slot


def bag_of(user: Any) -> Bag | None:
    """What `user` plays: nothing without an action, and nothing without a slot."""
    if user.action is None or (SLOTTED and user.action_slot is None):
        return None
    return Bag(user.action, user.action_slot if SLOTTED else None)


def tweak_storage(data: Any) -> Bag | None:
    """What is assigned again once NLA tweak mode ends."""
    action = data.action_tweak_storage if data.use_tweak_mode else None
    if action is None or not SLOTTED:
        return action and Bag(action)
    handle = data.action_slot_handle_tweak_storage
    return next((Bag(action, slot) for slot in action.slots if slot.handle == handle), None)


def object_bags() -> Iterator[Bag]:
    """Every bag in the file that an object could play."""
    action: Any
    for action in bpy.data.actions:
        if SLOTTED:
            yield from (Bag(action, slot) for slot in action.slots if slot.target_id_type in ("OBJECT", "UNSPECIFIED"))
        else:
            yield Bag(action)


def plays(curve: Any) -> bool:
    """A muted group does not count: whether Blender heeds it depends on the version and on the NLA.

    New curves join the old ones' group, which is right either way.
    """
    return curve is not None and not curve.is_empty and not curve.mute


def in_muted_group(curve: Any) -> bool:
    return curve.group is not None and curve.group.mute
