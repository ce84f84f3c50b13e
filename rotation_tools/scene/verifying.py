"""Check written curves against what their edit promised."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.animation import modes
from ..core.animation.curves.curve import LINEAR, Curve
from ..core.animation.track import Track
from ..core.arrays import Array
from ..core.edits.plan import Edit
from . import keys

# Up to this many samples Blender evaluates them all. Beyond it, reading the keys back and evaluating them in bulk
# is quicker, and Blender evaluates the worst few again.
_BY_BLENDER = 600
_SPOT_CHECKS = 16


@dataclass(eq=False)
class Unverified:
    edit: Edit
    fcurves: list[Any]  # for each channel, or None
    action_name: str


def verify(pending: Sequence[Unverified]) -> None:
    """Give each edit its track as written and its error. A broken promise raises `Refusal`."""
    for mode in dict.fromkeys(each.edit.track.mode for each in pending):
        _verify_together([each for each in pending if each.edit.track.mode == mode], mode)


def _verify_together(pending: Sequence[Unverified], mode: str) -> None:
    tracks, errors, samples = zip(*map(_read_back, pending), strict=True)
    values = np.concatenate([_played(each, chosen) for each, chosen in zip(pending, samples, strict=True)], axis=1)
    promised = [each.edit.promise.orientations[:, chosen] for each, chosen in zip(pending, samples, strict=True)]
    by_blender = modes.distance(mode, modes.played(mode, values), np.concatenate(promised, axis=1))
    start = 0
    for each, track, error, chosen in zip(pending, tracks, errors, samples, strict=True):
        error[chosen] = np.maximum(error[chosen], by_blender[start : start + len(chosen)])
        start += len(chosen)
        each.edit.error = max(each.edit.error, each.edit.promise.largest_error(error, each.action_name, mode))
        each.edit.track = replace(track, action=each.action_name)


def _read_back(pending: Unverified) -> tuple[Track, Array, Array]:
    """The written track, the errors known so far, and the samples for Blender to evaluate."""
    promise, track = pending.edit.promise, pending.edit.track
    count = len(promise.times)
    if pending.edit.moves or count > _BY_BLENDER:  # the report's figures must include handles that Blender moved
        track = track.with_curves(list(map(_as_stored, pending.fcurves, track.curves)))
    if count <= _BY_BLENDER:
        return track, np.zeros(count), np.arange(count)
    errors = promise.errors(track)
    return track, errors, np.argpartition(errors / promise.limits, -_SPOT_CHECKS)[-_SPOT_CHECKS:]


def _as_stored(fcurve: Any, planned: Curve | None) -> Curve | None:
    if planned is None or planned.interpolation.max() > LINEAR or len(fcurve.keyframe_points) != len(planned):
        return fcurve and keys.read_curve(fcurve, selection=False)
    # Straight lines have no handles for Blender to move, and their points are a fifth of the cost of reading all.
    points = np.empty(2 * len(planned), np.float32)
    fcurve.keyframe_points.foreach_get("co", points)
    return replace(planned, times=points[::2].astype(float), values=points[1::2].astype(float))


def _played(pending: Unverified, samples: Array) -> Array:
    times = pending.edit.promise.times[samples]
    values = np.empty((len(pending.fcurves), len(times)))
    for channel, fcurve in enumerate(pending.fcurves):
        values[channel] = pending.edit.track.rest[channel] if fcurve is None else keys.played(fcurve, times)
    return values
