"""Curves that stopped playing when the rotation mode was switched in the dropdown."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.animation import modes
from ..core.animation.track import Refusal, Track
from ..core.rotations import kernels
from ..core.rotations.kernels.euler_orders import BLENDER_ORDERS
from .targets import Playbacks, SceneTarget

_KINDS = ("XYZ", modes.QUATERNION, modes.AXIS_ANGLE)
_SAME_POSE = np.radians(0.005)
_MOST_FRAMES = 20_000


def read_stale(target: SceneTarget, actions: Collection[Any] | None, playbacks: Playbacks) -> None:
    """Give a target that was just read the tracks of another mode, in those actions that have none of its own."""
    taken = {(track.origin, track.is_delta) for track in target.tracks}
    places = [(origin, is_delta) for origin in target.uses for is_delta in target.pose]
    vacant = {place for place in places if place not in taken and (actions is None or place[0].action in actions)}
    own_names = target.item.properties(target.mode)
    found: list[Track] = []
    for mode in _KINDS:
        for is_delta, name in target.item.properties(mode).items():
            uses = {origin: uses for origin, uses in target.uses.items() if (origin, is_delta) in vacant}
            uses = {
                origin: each
                for origin, each in uses.items()
                if name != own_names[is_delta] and any(target.fcurves(each[0].bag, name))
            }
            try:
                found += replace(target, uses=uses).read_tracks(mode, is_delta, None, playbacks, True) if uses else ()
            except Refusal as refusal:  # what does not play must not stand in the way of what does
                target.report.messages.append(f"Its unused {name} curves cannot be read. {refusal}")
    # Of two dead modes, the one with more keys is the animation.
    by_keys = sorted((track for track in found if not track.muted), key=lambda track: track.key_count)
    target.stale = list({(track.origin, track.is_delta): track for track in by_keys}.values())
    _restore_order(target)


def _restore_order(target: SceneTarget) -> None:
    """Curves do not say their Euler order. But the switch converted one of their poses, which has stayed since."""
    eulers = [track for track in target.stale if modes.is_euler(track.mode)]
    if not eulers:
        return
    poses = [target.item.values("rotation_euler")[:, None]]
    for track in (each for each in eulers if not each.is_delta):
        first, last = track.key_times[[0, -1]]
        poses += [track.key_values, track.values(np.arange(np.ceil(first), min(last, first + _MOST_FRAMES)))]
    present = modes.orientations(target.mode, target.pose[False][:, None])
    fitting = [
        order
        for order in BLENDER_ORDERS
        if kernels.distance(modes.orientations(order, np.hstack(poses)), present).min() < _SAME_POSE
    ]
    target.stale_orders = tuple(fitting or BLENDER_ORDERS)
    for track in eulers:
        ordered: Track = replace(track, mode=target.stale_orders[0])
        target.stale[target.stale.index(track)], target.stored[ordered] = ordered, target.stored.pop(track)
