"""How far a change may turn its own target, on each frame of a shot."""

import numpy as np

from ...core.animation import modes
from ...core.animation.track import Track
from ...core.arrays import Array
from ...core.edits.plan import Edit
from ...core.rotations import kernels
from ...tools.document import Change
from .. import nla
from ..items import Item
from ..targets import SceneTarget
from .reading import either_side, plays_left_out, times_played
from .shots import Shot

# What float32 channels and times may add to a measured angle.
NOISE = np.radians(0.005)
# An NLA blend of channel values can turn further than its layers do.
_BLEND_GAIN = 3.0


def rotation_edits(change: Change) -> dict[Track, Edit]:
    return {track: edit for track, edit in change.edits.items() if track.mode != modes.LOCATION}


def promised(change: Change) -> float:
    """The tolerance of its edits. Those of a rotation and of its delta add up."""
    limits = {False: 0.0, True: 0.0}
    for track, edit in rotation_edits(change).items():
        held = edit.promise.limits[~edit.promise.is_probe]
        limits[track.is_delta] = max(limits[track.is_delta], held[np.isfinite(held)].max(initial=0.0))
    return sum(limits.values())


def largest_change(track: Track, edit: Edit) -> float:
    keys = track.key_times
    times = np.concatenate([edit.promise.times, (keys[:-1] + keys[1:]) / 2])
    return float(kernels.distance(track.orientations(times), edit.track.orientations(times)).max())


def allowed_turn(target: SceneTarget, item: Item, change: Change, shot: Shot, *, on_every_frame: bool) -> Array:
    """`on_every_frame` says that the tolerance was to hold on all whole frames, and not only every few."""
    if change.changes_playback or (change.mode != target.mode and plays_left_out(target, item, shot)):
        return np.full(len(shot.frames), np.inf)
    asked = np.zeros(len(shot.frames))
    for track, edit in rotation_edits(change).items():
        for times in times_played(target, item, track, shot):
            asked += _asked_for(track, edit, times, on_every_frame, ~shot.in_the_scene)
    is_blended = shot.unplayed is None and any(
        nla.Stack(item, name).mixing() for name in item.properties(target.mode).values()
    )
    return NOISE + promised(change) + asked * (_BLEND_GAIN if is_blended else 1.0)


def _asked_for(
    track: Track, edit: Edit, times: Array | None, on_every_frame: bool, beyond_the_scene: Array
) -> Array | float:
    """The change that the edit was meant to make at `times`, beyond its tolerance."""
    keeps_motion = on_every_frame and not edit.moves
    if times is None:
        return 0.0 if keeps_motion else largest_change(track, edit)
    changes = [
        kernels.distance(track.orientations(at), edit.track.orientations(at)) for at in (times, *either_side(times))
    ]
    start, end = track.playback.span or (-np.inf, np.inf)
    # Beyond the frames that were baked it holds still, and the report says so.
    return np.max(changes, axis=0) * ((beyond_the_scene & ((times < start) | (times > end))) | (not keeps_motion))
