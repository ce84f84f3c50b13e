"""Describe a motion to the fitter: its channel values, and how the source moved from key to key."""

import numpy as np

from ...animation import modes
from ...animation.continuity import EXACT_LOCK, continuous_values, nearest_values
from ...animation.curves.curve import BEZIER, CONSTANT, SAME_TIME, Curve, at_or_before, default_easing
from ...animation.curves.evaluate import segment_handles
from ...animation.samples import Samples, channel_paces, dense_segments, timing_error
from ...animation.track import Track
from ...arrays import Array, nearest_index, same_times
from ...rotations import kernels

# How far from a key its slopes are measured, in frames.
_NUDGE = 2e-3
# A key this long before a jump ends the motion that leads up to it. Blender merges keys nearer than 0.01.
BEFORE_JUMP = 1 / 64
# A share of each limit, up to an angle, is spare for rounded values. At most another share goes to rounded times.
_SPARE, _MOST_SPARE, _MOST_FOR_TIMING = 0.05, np.radians(0.005), 0.7
# The share of the tolerance that goes to passing straight through a lock.
_FOR_LOCK = 0.3
# A handle spans at least and at most these shares of its segment. One this near to a third is taken as a third.
_REACH, _ALL_BUT_A_THIRD = (0.01, 0.99), 1e-4
# Against the pace beside a key: the steepest slope that is believed, and the slope below which the key is at rest.
_STEEPEST, _AT_REST = 3, 0.02
# A key is a corner where its two slopes differ by this share of their size and of the pace beside it.
_CORNER = 0.03


def fit_limits(samples: Samples, values: Array, tolerance: float) -> Array:
    """The limits, less what Blender's float32 evaluation may add: most in fast motion on high frame numbers."""
    limits = samples.limits(tolerance)
    late = timing_error(samples.times, channel_paces(samples.times, values))
    return limits - np.minimum(_SPARE * limits, _MOST_SPARE) - np.minimum(_MOST_FOR_TIMING * limits, late)


def channel_values(mode: str, orientations: Array, samples: Samples, start: Array, tolerance: float) -> Array:
    """Continuous values. Between keys, part of the tolerance goes to passing straight through a lock."""
    slack = np.full(len(samples.times), _FOR_LOCK * tolerance)
    slack[samples.knots] = min(EXACT_LOCK, _FOR_LOCK * tolerance)
    return continuous_values(mode, orientations, start, slack)


def times_before_jumps(track: Track, key_times: Array) -> Array:
    """Where one channel steps while another is moving, the move needs a key of its own just before the step."""
    stepping = track.segment_kinds(key_times) == CONSTANT
    if not stepping.any():
        return np.empty(0)
    values = track.values(key_times)[[curve is not None for curve in track.curves]]
    changes = np.abs(np.diff(values)) > 1e-6
    mixed = np.any(changes & stepping, axis=0) & np.any(changes & ~stepping, axis=0) & ~dense_segments(key_times)
    return key_times[1:][mixed & (np.diff(key_times) > 4 * BEFORE_JUMP)] - BEFORE_JUMP


def inherited_style(track: Track, key_times: Array) -> tuple[Array, Array, Array]:
    """Interpolation, easing and handle timing after each key time, from the channel that moves most there."""
    count = len(key_times)
    values = track.key_values if key_times is track.key_times else track.values(key_times)
    values = values[[curve is not None for curve in track.curves]]
    change = np.zeros(values.shape)
    # Where nothing moves, a channel with keys around the segment speaks before one without.
    change[:, :-1] = np.abs(values[:, 1:] - values[:, :-1]) + 1e-9 * (track.segment_kinds(key_times) >= 0)
    firsts = np.cumsum([0, *map(len, track.keyed)])
    before = [first + _key_before(curve, key_times) for first, curve in zip(firsts, track.keyed, strict=False)]
    key = np.array(before)[change.argmax(axis=0), np.arange(count)]
    interpolation = np.concatenate([curve.interpolation for curve in track.keyed])[key]
    timing = np.full((2, count), 1 / 3)
    if interpolation.max() < BEZIER:
        return interpolation, default_easing(count), timing

    keys = track.keyed[0].with_keys_of(track.keyed)
    own = np.minimum(key[:-1], len(keys) - 2)
    whole = np.abs(keys.times[own + 1] - keys.times[own] - (key_times[1:] - key_times[:-1])) <= SAME_TIME
    whole &= (own == key[:-1]) & (interpolation[:-1] == BEZIER)
    reach = segment_handles(keys)[:2, own].clip(*_REACH)
    timing[:, :-1] = np.where(whole & (np.abs(reach - 1 / 3) >= _ALL_BUT_A_THIRD), reach, 1 / 3)
    return interpolation, keys.easing[:, key], timing


def _key_before(curve: Curve, times: Array) -> Array:
    if same_times(curve.times, times):
        return np.arange(len(times))
    if curve.cycles is not None and curve.times[-1] > curve.times[0]:
        times = curve.times[0] + (times + SAME_TIME - curve.times[0]) % (curve.times[-1] - curve.times[0])
    return at_or_before(curve.times, times)


def nudged(key_times: Array) -> Array:
    """The times just before all the keys, then those just after."""
    return np.concatenate([key_times - _NUDGE, key_times + _NUDGE])


def slopes_and_corners(mode: str, nudged_poses: Array, samples: Samples, values: Array) -> tuple[Array, Array]:
    """The slopes (2, channels, k) on either side of each knot, and the knots where they differ."""
    knots, times = samples.knots, samples.times
    at_knots = values[:, np.concatenate([knots, knots])]
    beside = nearest_values(mode, nudged_poses, at_knots)
    if mode == modes.AXIS_ANGLE:
        beside[1:] *= kernels.length(at_knots[1:]) / kernels.length(beside[1:])
    slopes = (beside - at_knots).reshape(len(values), 2, -1).swapaxes(0, 1) / [[[-_NUDGE]], [[_NUDGE]]]

    # At a jump or in a lock the measured slope is wild; the neighbouring samples bound it.
    pace = channel_paces(times, values)
    nearby = np.array([pace[knots], pace[knots + 1]])[:, None]
    slopes = np.minimum(np.maximum(slopes, -_STEEPEST * nearby), _STEEPEST * nearby)
    speed = np.abs(slopes).max(axis=1)
    slopes *= (speed > _AT_REST * nearby[:, 0])[:, None]
    bend = np.abs(slopes[0] - slopes[1]).max(axis=0)
    return slopes, bend > _CORNER * speed.max(axis=0) + _CORNER * nearby.max(axis=(0, 1))


def source_key_marks(track: Track, channel: int | None, times: Array, added_type: int) -> tuple[Array, Array]:
    """Key types and selection for new keys at `times`, from the source's keys there; `channel` speaks first."""
    if channel is None and track.is_keyed_together and same_times(times, track.key_times):
        marks = np.array([(curve.key_types, curve.selected) for curve in track.keyed]).max(axis=0)
        return marks[0], marks[1] > 0
    key_types, selected = np.zeros(len(times), np.uint8), np.zeros(len(times), bool)
    found = np.zeros(len(times), bool)
    own = track.curves[channel] if channel is not None else None
    if own is not None and track.is_keyed_together:
        nearest = nearest_index(own.times, times)
        found = np.abs(own.times[nearest] - times) <= SAME_TIME
        return np.where(found, own.key_types[nearest], added_type).astype(np.uint8), own.selected[nearest] & found
    for curve in track.keyed if own is None else [*track.keyed, own]:
        if same_times(curve.times, times):
            there, key = slice(None), slice(None)
        else:
            index = nearest_index(curve.times, times)
            there = np.abs(curve.times[index] - times) <= SAME_TIME
            key = index[there]
        found[there] = True
        types = curve.key_types[key]
        key_types[there] = types if curve is own else np.where(types != 0, types, key_types[there])
        selected[there] = curve.selected[key] | (selected[there] & (curve is not own))
    key_types[~found] = added_type
    return key_types, selected
