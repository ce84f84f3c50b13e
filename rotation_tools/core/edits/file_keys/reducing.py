"""Fewer keys of the kind that a glTF or FBX file holds. The keys that stay keep their times and values."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...animation import modes
from ...animation.curves.curve import LINEAR, SAME_TIME, Curve, is_among
from ...animation.curves.edit import frozen, with_keys_at
from ...animation.samples import keys_and_frames
from ...animation.track import Keying, Track, merged_times
from ...arrays import Array, beside, nearest_index
from ...rotations import kernels
from ..plan import Edit, Promise
from .fewest_keys import fewest_keys
from .recast import slopes_beside, with_keys
from .spans import Spans

# The part of each limit that is used. The rest is for rounding to the file's numbers.
HEADROOM = 0.998
# Over a step that turns further than this, the worst error may lie between its ends.
_WIDE_STEP = np.radians(5.0)
_PARTS_OF_A_STEP = 4


def reduce_held(
    track: Track,
    limit: Callable[[Array], Array],
    frame_range: tuple[float, float] | None = None,
    frames: Array | None = None,
) -> Edit | None:
    """Keep within `limit(times)`, or with `frames` put the keys on just those. None if no key would be saved."""
    inside = track.segments_within(frame_range)
    if track.continues and inside.size:  # its end segments say how it goes on
        inside[[0, -1]] = False
    if inside.sum() < (2 if frames is None else 1):
        return None
    window = track.key_times[beside(inside)]
    if frames is not None:
        frames = frames[(frames > window[0] + SAME_TIME) & (frames < window[-1] - SAME_TIME)]
    times = _sample_times(track, frames)
    limits = np.broadcast_to(limit(times) if frames is None else np.inf, times.shape)
    spans = Spans(track, times, limits * HEADROOM)
    keys = nearest_index(times, window)
    if frames is None:
        kept = keys[fewest_keys(len(keys), lambda starts, ends: spans.excess(keys[starts], keys[ends]))]
    else:
        kept = np.union1d(keys[[0, -1]], nearest_index(times, frames))
    result = _with_only(spans, kept)
    if frames is None and result.key_count >= track.key_count:
        return None
    return Edit(result, Promise(times, spans.played, limits, np.zeros(len(times), bool)))


def _sample_times(track: Track, frames: Array | None) -> Array:
    """Keys and frames, and since a file is played at any time, points between them where the error can peak."""
    times = keys_and_frames(track)
    if frames is not None and frames.size:
        times = merged_times([times, frames[~is_among(frames, times)]])
    steps = np.diff(times)
    wide = steps > 2 * _PARTS_OF_A_STEP * SAME_TIME
    if track.keying is Keying.STEP or (track.keying is not Keying.SPLINE and track.mode == modes.LOCATION):
        return times
    if track.keying is not Keying.SPLINE:
        per_radian = 0.5 if track.mode == modes.QUATERNION else 1.0
        wide &= kernels.length(np.diff(track.values(times))) > _WIDE_STEP * per_radian
    inner = times[:-1][wide, None] + steps[wide, None] * np.arange(1, _PARTS_OF_A_STEP) / _PARTS_OF_A_STEP
    return np.sort(np.concatenate([times, inner.ravel()])) if wide.any() else times


def _with_only(spans: Spans, kept: Array) -> Track:
    """The track with only the samples `kept` as keys, from the first of them to the last."""
    track = spans.track
    own = nearest_index(spans.times, track.key_times)
    keys = np.union1d(kept, own[(own < kept[0]) | (own > kept[-1])])
    position = np.searchsorted(own, keys)
    is_own = own[position] == keys
    is_new = ~(is_own[:-1] & is_own[1:] & (np.diff(position) == 1))
    times = spans.times[keys]
    if track.keying is Keying.LINES:
        return track.with_curves([curve and _straightened(curve, times, is_new) for curve in track.curves])
    values = spans.values[:, keys]
    if track.keying is not Keying.SPLINE:
        return with_keys(track, times, values)
    if track.mode == modes.QUATERNION:
        values[:, ~is_own] = spans.played[:, keys[~is_own]]
    slopes, new = slopes_beside(track, times), np.flatnonzero(is_new)
    if new.size:
        own_slopes = np.array([slopes[1][:, new], slopes[0][:, new + 1]])
        slopes[1][:, new], slopes[0][:, new + 1] = spans.spline_slopes(keys[new], keys[new + 1], own_slopes)
    return with_keys(track, times, values, slopes)


def _straightened(curve: Curve, times: Array, is_new: Array) -> Curve:
    """`curve` with a straight line over each new segment between `times`, and as it was over the others."""
    if not is_new.any():
        return curve
    if curve.is_flat:
        reached = (curve.times > times[:-1][is_new][0]) & (curve.times < times[1:][is_new][-1])
        reached[[0, -1]] = False
        return curve.take(~reached) if reached.any() else curve
    curve = with_keys_at(frozen(curve), times[beside(is_new)])
    segment = np.searchsorted(times, curve.times + SAME_TIME) - 1
    starts_line = np.append(is_new, False)[segment]
    on_key = curve.times <= times[segment] + SAME_TIME
    curve = replace(curve, interpolation=np.where(starts_line, LINEAR, curve.interpolation).astype(np.uint8))
    return curve.take(on_key | ~starts_line)
