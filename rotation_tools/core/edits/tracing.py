"""Describe a motion to the fitter: its channel values, and how the source moved from key to key."""

import numpy as np

from .. import kernels, modes
from ..arrays import Array, nearest_index, same_times
from ..continuity import EXACT_LOCK, continuous_values, nearest_values
from ..curves.curve import BEZIER, CONSTANT, DEFAULT_EASING, SAME_TIME
from ..curves.evaluate import segment_handles
from ..samples import Samples, dense_segments
from ..track import Motion, Track

# How far from a key its slopes are measured, in frames.
_NUDGE = 2e-3
# A key this long before a jump ends the motion that leads up to it. Blender merges keys nearer than 0.01.
BEFORE_JUMP = 1 / 64


def fit_limits(samples: Samples, tolerance: float) -> Array:
    """The limits, less what Blender's float32 evaluation may add."""
    limits = samples.limits(tolerance)
    return limits - np.minimum(0.05 * limits, np.radians(0.005)) - 0.05 * limits * samples.is_probe


def channel_values(mode: str, orientations: Array, samples: Samples, start: Array, tolerance: float) -> Array:
    """Continuous values. Between keys, part of the tolerance goes to passing straight through a lock."""
    slack = np.full(len(samples.times), 0.3 * tolerance)
    slack[samples.knots] = min(EXACT_LOCK, 0.3 * tolerance)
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
    if len(track.keyed) == 1:
        lead = np.zeros(count, int)
    else:
        values = track.key_values if key_times is track.key_times else track.values(key_times)
        change = np.abs(np.diff(values[[curve is not None for curve in track.curves]], append=0.0))
        change[:, -1] = 0.0
        # Where nothing moves, a channel with keys around the segment speaks before one without.
        change[:, :-1] += 1e-9 * (track.segment_kinds(key_times) >= 0)
        lead = change.argmax(axis=0)
    interpolation = np.full(count, BEZIER, np.uint8)
    easing, timing = DEFAULT_EASING.repeat(count, axis=1), np.full((2, count), 1 / 3)
    for row, curve in enumerate(track.keyed):
        at = np.flatnonzero(lead == row)
        if not at.size:
            continue
        same_keys = same_times(curve.times, key_times)
        key = at if same_keys else _key_before(curve.times, key_times[at], looped=curve.cycles is not None)
        interpolation[at] = curve.interpolation[key]
        if np.all(interpolation[at] < BEZIER):
            continue
        easing[:, at] = curve.easing[:, key]
        inner = (key < len(curve) - 1) & (at < count - 1)
        at, key = at[inner], key[inner]
        whole = (np.abs(np.diff(curve.times)[key] - np.diff(key_times)[at]) <= SAME_TIME) & (
            interpolation[at] == BEZIER
        )
        timing[:, at[whole]] = np.clip(segment_handles(curve)[:2, key[whole]], 0.01, 0.99)
    return interpolation, easing, np.where(np.abs(timing - 1 / 3) < 1e-4, 1 / 3, timing)


def _key_before(key_times: Array, times: Array, *, looped: bool) -> Array:
    if looped and len(key_times) > 1:
        times = key_times[0] + (times + SAME_TIME - key_times[0]) % (key_times[-1] - key_times[0])
    return np.maximum(np.searchsorted(key_times, times + SAME_TIME) - 1, 0)


def slopes_and_corners(mode: str, motion: Motion, samples: Samples, values: Array) -> tuple[Array, Array]:
    """The slopes (2, channels, k) on either side of each knot, and the knots where they differ."""
    knots, times = samples.knots, samples.times
    at_knots = np.tile(values[:, knots], 2)
    nudges = np.repeat([-_NUDGE, _NUDGE], len(knots))
    beside = nearest_values(mode, motion(np.tile(times[knots], 2) + nudges), at_knots)
    if mode == modes.AXIS_ANGLE:
        beside[1:] *= kernels.length(at_knots[1:]) / kernels.length(beside[1:])
    slopes = ((beside - at_knots) / nudges).reshape(len(values), 2, -1).swapaxes(0, 1)

    # At a jump or in a lock the measured slope is wild; the neighbouring samples bound it.
    pace = np.pad(np.abs(np.diff(values)).max(axis=0) / np.diff(times), 1)
    nearby = np.array([pace[knots], pace[knots + 1]])[:, None]
    slopes = np.clip(slopes, -3 * nearby, 3 * nearby)
    speed = np.abs(slopes).max(axis=1)
    slopes *= (speed > 0.02 * nearby[:, 0])[:, None]
    corners = np.abs(slopes[0] - slopes[1]).max(axis=0) > 0.03 * speed.max(axis=0) + 0.03 * nearby.max(axis=(0, 1))
    return slopes, corners


def source_key_marks(track: Track, channel: int | None, times: Array, added_type: int) -> tuple[Array, Array]:
    """Key types and selection for new keys at `times`, from the source's keys there; `channel` speaks first."""
    key_types, selected = np.zeros(len(times), np.uint8), np.zeros(len(times), bool)
    found = np.zeros(len(times), bool)
    own = track.curves[channel] if channel is not None else None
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
