"""Added keys stay on whole frames, so between two frames only handles follow the motion."""

from dataclasses import replace

import numpy as np

from ..animation import modes
from ..animation.curves.curve import BEZIER, SAME_TIME, Curve
from ..animation.samples import Samples
from ..animation.track import Keying, Track
from ..arrays import Array
from ..fit.columns import PosedPath
from ..rotations import kernels
from .fitted_handles import with_fitted_handles
from .plan import Edit, Plan, Promise


def must_hold(source: Track, samples: Samples, step: float) -> Array:
    """The samples worth a key between frames: those that are played, and those in a spin too fast for frames."""
    if step < 1 or source.keying is not Keying.FREE:
        return np.ones(len(samples.times), bool)
    return ~samples.is_probe | is_too_fast(source, samples.times)


def is_too_fast(source: Track, times: Array) -> Array:
    """Whether an angle turns by over half a turn within the frame that each time is in."""
    angles = modes.angle_channels(source.mode)
    if not np.any(angles * np.abs(np.diff(source.key_values)) > np.pi):
        return np.zeros(len(times), bool)
    frames = np.floor(times)
    return np.any(angles * np.abs(source.values(frames + 1) - source.values(frames)) > np.pi, axis=0)


def without_room(key_times: Array) -> Array:
    """The segments that have no whole frame inside."""
    return np.floor(key_times[:-1] + SAME_TIME) + 1 >= key_times[1:] - SAME_TIME


def _segments_of(key_times: Array, times: Array) -> Array:
    return np.clip(np.searchsorted(key_times, times, side="right") - 1, 0, len(key_times) - 2)


def followed(curves: list[Curve], path: PosedPath, samples: Samples) -> Plan[list[Curve]]:
    """`curves`, with handles of their own for each segment that is too far off and has no room for a key."""
    times = curves[0].times
    tight = without_room(times) & (curves[0].interpolation[:-1] == BEZIER)
    if not tight.any():
        return curves
    segment = _segments_of(times, path.times)
    at = np.flatnonzero(tight[segment] & ~path.must_hold)
    played = Track(path.mode, tuple(curves), modes.identity(path.mode)).orientations(path.times[at])
    astray = np.zeros(len(tight), bool)
    astray[segment[at[kernels.distance(played, path.orientations[:, at]) > path.limits[at]]]] = True
    astray[segment[path.must_hold & ~np.isin(path.times, times)]] = False
    neither = np.zeros(len(times), bool)
    wanted = path.values, path.orientations
    return (yield from with_fitted_handles(path.mode, curves, samples, wanted, astray, smooth=neither, pinned=neither))


def eased_off(promise: Promise, edit: Edit, tolerance: float) -> Promise:
    """`promise`, less the probes that `edit` misses for want of a key between frames. The edit gets a note of those."""
    times = edit.track.key_times
    if len(times) < 2 or not promise.is_probe.any():
        return promise
    at = np.flatnonzero(promise.is_probe & without_room(times)[_segments_of(times, promise.times)])
    if not at.size:
        return promise
    errors = kernels.distance(edit.track.orientations(promise.times[at]), promise.orientations[:, at])
    limits = promise.limits.copy()
    limits[at] = np.maximum(limits[at], errors + tolerance)
    if np.any(errors > promise.limits[at]):
        frame = np.floor(promise.times[at[errors.argmax()]])
        edit.notes.append(
            f"it is up to {np.degrees(errors.max()):.1f}° off between frames {frame:g} and {frame + 1:g}, which shows "
            "only in motion blur; a step of 0.25 puts keys there"
        )
    return replace(promise, limits=limits)
