"""Poses that the animator has set but not keyed. Blender drops them whenever their action changes."""

import re
from collections.abc import Iterable
from contextlib import nullcontext
from typing import Any

import bpy
import numpy as np

from .. import nla
from ..usage import Usage
from .stage import Stage, stage

_ROTATION = re.compile(r"rotation_(euler|quaternion|axis_angle)$")
_CUSTOM_PROPERTY = re.compile(r'(.*)\["((?:[^"\\]|\\.)*)"\]$')


class UnkeyedPoses:
    """Finds them when it is made, which must be before the first write."""

    def __init__(self, owners: Iterable[Any], usage: Usage, showing: Stage | None = None) -> None:
        """`showing` is a stage that has the owners on it already."""
        scene = bpy.context.scene
        paths = {
            owner: {
                curve.data_path for use in usage.of_object(owner) if nla.is_heard(use) for curve in use.bag.curves()
            }
            for owner in owners
        }
        self._posed: list[tuple[Any, str]] = []
        with nullcontext(showing) if showing else stage(paths) as on:
            depsgraph = on.at(scene.frame_current + scene.frame_subframe)
            for owner, animated in paths.items():
                played = owner.evaluated_get(depsgraph)
                self._posed += [
                    (owner, path) for path in animated if _differs(_value(owner, path), _value(played, path))
                ]

    def keep(self) -> None:
        """Let Blender play the changed actions now, and then put the poses back, in whatever mode they now have."""
        held = [(owner, path, _value(owner, path)) for owner, posed in self._posed for path in _in_any_mode(posed)]
        if held:
            bpy.context.view_layer.update()
        for owner, path, value in held:
            if _differs(value, _value(owner, path)):
                _set(owner, path, value)


def _in_any_mode(path: str) -> set[str]:
    return {_ROTATION.sub(f"rotation_{name}", path) for name in ("euler", "quaternion", "axis_angle")}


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
        owner.update_tag(refresh={"OBJECT"})
    elif hasattr(struct, name):
        setattr(struct, name, value)
