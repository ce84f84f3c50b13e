"""What a track plays before its first key and after its last: loops and extrapolation, kept or baked."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..animation import modes
from ..animation.continuity import nearest_values
from ..animation.curves.curve import SAME_TIME
from ..animation.curves.edit import with_end_slopes
from ..animation.samples import frame_grid
from ..animation.track import Motion, Track, merged_times
from ..arrays import Array
from ..rotations import kernels

# Far enough out to show a drift, and near enough for float32 keys to stay exact.
_CYCLES_CHECKED = (1, 2, 3, 8)
_FRAMES_CHECKED = np.array([1.0, 3.0, 10.0, 30.0, 100.0, 250.0])
_MOST_TIMES_PER_CYCLE = 500
# On a seam rounding decides which end is played. This many frames short of it, Blender snaps to the key.
_SHORT_OF_SEAM = 5e-5


def can_be_kept(track: Track) -> bool:
    """Whether one setting on all channels could play the same."""
    if track.has_modifiers:
        return False
    return track.loop is not None or all(curve.cycles is None or curve.is_flat for curve in track.keyed)


def baked_span(track: Track) -> tuple[float, float]:
    start, end = track.playback.span or track.key_times[[0, -1]]
    return min(start, track.key_times[0]), max(end, track.key_times[-1])


def baked_key_times(track: Track) -> Array:
    """The key times, their repeats across the played span, and the span's ends."""
    start, end = baked_span(track)
    lists = [np.array([start, end])]
    for curve in track.keyed:
        period = curve.times[-1] - curve.times[0]
        if curve.cycles is None or period <= 0 or curve.is_flat:
            continue
        frame_grid(start, end, period / len(curve), start)  # refuses an absurd number of repeats
        cycle = np.arange(np.floor((start - curve.times[0]) / period), np.ceil((end - curve.times[0]) / period))
        mode = np.where(cycle < 0, curve.cycles.mode_before, curve.cycles.mode_after)
        count = np.where(cycle < 0, curve.cycles.cycles_before, curve.cycles.cycles_after)
        backwards = ((mode == "MIRROR") & (cycle % 2 == 1))[:, None]
        times = np.where(backwards, curve.times[0] + curve.times[-1] - curve.times, curve.times)
        times = (times + period * cycle[:, None])[(mode != "NONE") & ((count == 0) | (np.abs(cycle) <= count))]
        lists.append(np.sort(times[(times > start) & (times < end)]))
    return with_other_times(track.key_times, np.concatenate(lists))


def with_other_times(times: Array, others: Array) -> Array:
    """`times` exactly as they are, and those of `others` that differ from them."""
    others = np.sort(others).astype(np.float32).astype(np.float64)
    apart = np.searchsorted(times, others - SAME_TIME) == np.searchsorted(times, others + SAME_TIME, side="right")
    return np.union1d(times, merged_times([others[apart]])) if apart.any() else times


def check_times(track: Track, inside: Array) -> Array:
    """Times outside the keys at which to compare: for a loop the repeats of `inside`, otherwise a few frames."""
    first, last = track.key_times[[0, -1]]
    if track.loop is None:
        ends = np.concatenate([first - _FRAMES_CHECKED, last + _FRAMES_CHECKED, baked_span(track)])
        return np.unique(ends[(ends < first) | (ends > last)])
    # At the seam itself rounding decides which end is played.
    inside = inside[(inside > first + SAME_TIME) & (inside < last - SAME_TIME)]
    inside = inside[:: max(len(inside) // _MOST_TIMES_PER_CYCLE, 1)]
    repeats = [np.empty(0)]
    for side, mode in ((-1, track.loop.mode_before), (1, track.loop.mode_after)):
        for cycle in _CYCLES_CHECKED:
            within = first + last - inside if mode == "MIRROR" and cycle % 2 else inside
            repeats.append(within + side * cycle * (last - first))
    return np.sort(np.concatenate(repeats))


def repeated_poses(track: Track) -> Array:
    """Times at which a loop plays its poses again. The seams count, which is all that a loop of two keys has."""
    first, last = track.key_times[[0, -1]]
    reach = (last - first) * np.arange(1, max(_CYCLES_CHECKED) + 1)
    seams = np.concatenate([first - reach, last + reach])
    return np.union1d(check_times(track, track.key_times), seams + _SHORT_OF_SEAM * np.sign(first - seams))


def plays_the_same(source: Track, result: Track, tolerance: float) -> bool:
    """Whether two tracks agree outside their keys."""
    if not source.continues:
        return True
    times = np.union1d(check_times(source, source.key_times), frame_grid(*baked_span(source), 1.0, 0.0))
    times = times[(times < source.own_range[0]) | (times > source.own_range[1])]
    return bool(np.all(kernels.distance(source.orientations(times), result.orientations(times)) <= tolerance))


def continuations(source: Track, motion: Motion, fitted: Track) -> list[Track]:
    """Ways to make `fitted`, whose channels are all keyed at both ends, go on as `source` does. Best first."""
    if any(any(curve.end_slopes()) for curve in source.keyed):
        ends = fitted.key_times[[0, -1]]
        beyond = source.key_times[[0, -1]] + [-1.0, 1.0]
        values = fitted.values(ends)
        unlooped = source.with_curves([curve and replace(curve, cycles=None) for curve in source.curves])
        outside = (motion if source.loop is None else unlooped.orientations)(beyond)
        slopes = _end_slopes(source, fitted.mode, values, outside)
        fitted = fitted.with_curves(
            [curve and with_end_slopes(curve, *slope) for curve, slope in zip(fitted.curves, slopes, strict=True)]
        )
    if source.loop is None:
        return [fitted]
    settings = [source.loop, source.loop.without_offset()] if source.loop.has_offset else [source.loop]
    return [fitted.with_curves([curve and replace(curve, cycles=each) for curve in fitted.curves]) for each in settings]


def _end_slopes(source: Track, mode: str, values: Array, one_frame_out: Array) -> Sequence[Array]:
    if mode == source.mode:
        # The source's own slopes are exact, however fast, if the ends are merely respelled.
        ends = source.key_values[:, [0, -1]]
        respelled = modes.respelling_towards(mode, ends, values)
        if np.allclose(respelled(ends), values, atol=1e-5):
            own = [curve.end_slopes() if curve else (0.0, 0.0) for curve in source.curves]
            return list(respelled.sign * np.array(own))
    return list((nearest_values(mode, one_frame_out, values) - values) * [-1.0, 1.0])
