"""Poses that the animator has set but not keyed. Blender drops them whenever their action changes."""

import re
from collections.abc import Collection, Iterable
from contextlib import nullcontext
from typing import Any

import bpy
import numpy as np

from .. import nla
from ..actions import bag_of
from ..dependents import animated_blocks
from ..usage import Usage
from .stage import Stage, stage

_ROTATION = re.compile(r"rotation_(euler|quaternion|axis_angle)$")
_CUSTOM_PROPERTY = re.compile(r'(.*)\["((?:[^"\\]|\\.)*)"\]$')


class HeldValues:
    """The present values of some properties, in whatever rotation mode their owners now have."""

    def __init__(self, paths: Iterable[tuple[Any, str]]) -> None:
        every_path = {(owner, each) for owner, path in paths for each in _in_any_mode(path)}
        self.held = [(owner, path, _value(owner, path)) for owner, path in every_path]

    def put_back(self) -> None:
        for owner, path, value in self.held:
            if _differs(value, _value(owner, path)):
                _set(owner, path, value)


def animated_paths(owners: Iterable[Any], usage: Usage) -> set[tuple[Any, str]]:
    """The properties that Blender overwrites when it plays `owners`."""
    playing = [(owner, use.bag) for owner in owners for use in usage.of_object(owner) if nla.is_heard(use)]
    actions = {bag.action for _, bag in playing}
    for block in animated_blocks():  # a camera's lens or shape keys may be keyed in another slot of the same action
        bag = bag_of(block.animation_data)
        if bag is not None and bag.action in actions and not isinstance(block, bpy.types.Object):
            playing.append((block, bag))
    return {(block, curve.data_path) for block, bag in playing for curve in bag.curves()}


class UnkeyedPoses:
    """Finds them when it is made, which must be before the first write."""

    def __init__(self, owners: Collection[Any], usage: Usage, showing: Stage | None = None) -> None:
        """`showing` is a stage that has the owners on it already."""
        scene = bpy.context.scene
        with nullcontext(showing) if showing else stage(owners) as on:
            depsgraph = on.at(scene.frame_current + scene.frame_subframe)
            played = {owner: owner.evaluated_get(depsgraph) for owner in owners}
            paths = animated_paths(owners, usage)
            self._posed = [
                (owner, path)
                for owner, path in paths
                if owner not in played or _differs(_value(owner, path), _value(played[owner], path))
            ]

    def keep(self) -> None:
        """Let Blender play the changed actions now, and then put the poses back."""
        if self._posed:
            values = HeldValues(self._posed)
            bpy.context.view_layer.update()
            values.put_back()


def _in_any_mode(path: str) -> set[str]:
    stem = _ROTATION.sub("", path)
    return {path} if stem == path else {f"{stem}rotation_{name}" for name in ("euler", "quaternion", "axis_angle")}


def _value(owner: Any, path: str) -> Any:
    """A number or a tuple of them; None for anything else."""
    try:
        value = owner.path_resolve(path)
        return value if isinstance(value, int | float) else None if isinstance(value, str) else tuple(value)
    except (ValueError, TypeError):
        return None


def _differs(first: Any, second: Any) -> bool:
    return first != second and None not in (first, second) and not np.allclose(first, second, rtol=1e-5, atol=1e-5)


def _set(owner: Any, path: str, value: Any) -> None:
    custom = _CUSTOM_PROPERTY.match(path)
    parent, name = custom.groups() if custom else path.rpartition(".")[::2]
    struct = owner.path_resolve(parent) if parent else owner
    if custom:
        struct[bpy.utils.unescape_identifier(name)] = value
        owner.update_tag()
    elif hasattr(struct, name):
        setattr(struct, name, value)
