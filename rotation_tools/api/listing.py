"""Which targets and keys there are to work on."""

from typing import Any

import bpy
import numpy as np

from ..core.animation.track import Refusal
from ..scene.items import resolve
from ..scene.targets import gather, target_for
from ..scene.usage import Usage
from ..tools.options import FrameRange


def selected_key_range(targets: Any) -> FrameRange | None:
    """From the first selected rotation key in the targets' assigned actions to the last."""
    times = [np.empty(0)]
    for target in gather(resolve(targets), Usage()):
        data = target.item.owner.animation_data
        try:
            target.read({data.action} if data else set())
        except Refusal:
            continue
        times += [curve.times[curve.selected] for track in target.playing for curve in track.keyed]
    selected = np.concatenate(times)
    return (float(selected.min()), float(selected.max())) if selected.size else None


def animated_targets() -> list[Any]:
    """Every object and pose bone in the file that has rotation curves in one of its actions."""
    usage, found = Usage(), []
    for owner in bpy.data.objects:
        for item in resolve([owner, *(owner.pose.bones if owner.pose else ())]):
            target = target_for([item], usage)
            names = item.properties(item.mode).values()
            if any(any(target.fcurves(bag, name)) for bag in target.uses for name in names):
                found.append(item.holder)
    return found
