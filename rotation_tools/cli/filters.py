"""The targets and actions that the command line's globs pick from the open file."""

from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase
from typing import Any

import bpy

from .. import api
from .tasks import FileError

_MOST_NAMES = 40


def matching(items: Iterable[Any], patterns: Sequence[str], kind: str) -> list[Any]:
    """The items with a matching name. A name with brackets or stars in it also matches itself."""
    items = list(items)
    chosen = set()
    for pattern in patterns:
        matches = {item for item in items if item.name == pattern or fnmatchcase(item.name, pattern)}
        if not matches:
            names = list(dict.fromkeys(item.name for item in items))
            there = ", ".join(names[:_MOST_NAMES]) + f" and {len(names) - _MOST_NAMES} more" * (
                len(names) > _MOST_NAMES
            )
            raise FileError(f"--{kind} '{pattern}' matches nothing; its {kind}s are: {there or 'none'}")
        chosen |= matches
    return [item for item in items if item in chosen]


def targets(objects: Sequence[str], bones: Sequence[str]) -> list[Any]:
    """Named bones, animated or not; otherwise what is animated in the named objects, or those objects themselves."""
    owners = matching(bpy.data.objects, objects, "object") if objects else list(bpy.data.objects)
    if bones:
        return matching((bone for owner in owners if owner.pose for bone in owner.pose.bones), bones, "bone")
    animated: dict[Any, list[Any]] = {}
    for target in api.animated_targets():
        animated.setdefault(target.id_data, []).append(target)
    return [target for owner in owners for target in animated.get(owner, [owner] if objects else [])]
