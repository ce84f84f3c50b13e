"""Which targets and keys there are to work on."""

from collections.abc import Collection, Iterable
from typing import Any

import bpy
import numpy as np

from ..core.animation import modes
from ..core.arrays import Array
from ..scene import keys
from ..scene.actions import bag_of, plays
from ..scene.items import item_of, resolve
from ..scene.targets import target_for
from ..scene.usage import Usage
from ..tools.options import FrameRange


def selected_key_ranges(targets: Iterable[Any], shown: Collection[Any] | None = None) -> dict[Any, FrameRange]:
    """For each target with selected rotation keys in its assigned action, from the first of them to the last.

    Hidden curves do not count, nor any that are not among the F-curves `shown`.
    """
    ranges = {}
    for item in resolve(targets):
        bag = item.owner.animation_data and bag_of(item.owner.animation_data)
        fcurves = (
            [each for name in item.properties(item.mode).values() for each in bag.find(item.path(name), 4)]
            if bag
            else []
        )
        times = [
            _selected_times(each)
            for each in fcurves
            if plays(each) and not each.hide and (shown is None or each in shown)
        ]
        if (selected := np.concatenate([[], *times])).size:
            ranges[item.holder] = float(selected.min()), float(selected.max())
    return ranges


def _selected_times(fcurve: Any) -> Array:
    curve = keys.read_curve(fcurve)
    return curve.times[curve.selected] if fcurve.keyframe_points else curve.times[:0]


def twins(target: Any) -> list[Any]:
    """A target, and the bone on its other side if it has one."""
    twin = item_of(target).mirrored()
    return [target, twin.holder] if twin else [target]


def animated_targets() -> list[Any]:
    """Every object and pose bone in the file that has rotation curves, of any mode, in one of its actions."""
    usage, found = Usage(), []
    for owner in bpy.data.objects:
        for item in resolve([owner, *(owner.pose.bones if owner.pose else ())]):
            target = target_for([item], usage)
            names = {name for mode in modes.MODES for name in item.properties(mode).values()}
            if any(any(target.fcurves(bag, name)) for bag in target.uses for name in names):
                found.append(item.holder)
    return found
