"""The targets and actions that the command line's globs pick from the open file."""

from collections.abc import Sequence
from typing import Any

import bpy

from .. import api
from .globs import matching


def targets(objects: Sequence[str], bones: Sequence[str]) -> list[Any]:
    """Named bones, animated or not; otherwise what is animated in the named objects, or those objects themselves."""
    owners = matching(bpy.data.objects, objects, "object") if objects else list(bpy.data.objects)
    if bones:
        return matching((bone for owner in owners if owner.pose for bone in owner.pose.bones), bones, "bone")
    animated: dict[Any, list[Any]] = {}
    for target in api.animated_targets():
        animated.setdefault(target.id_data, []).append(target)
    return [target for owner in owners for target in animated.get(owner, [owner] if objects else [])]
