"""Remove flips by respelling keys. No pose moves, and nothing is fitted."""

from dataclasses import replace

import numpy as np

from ..animation.curves.curve import BEZIER, ELASTIC, FREE, SAME_TIME, Curve
from ..animation.curves.edit import frozen, has_key, transformed, with_keys_at
from ..animation.curves.evaluate import cycled
from ..animation.modes import Respelling
from ..animation.samples import DENSE_RUN, POSE_TOLERANCE, dense_segments, sample
from ..animation.track import Refusal, Track
from ..arrays import Array, beside, nearest_index
from ..diagnosis import flips
from ..diagnosis.dismissals import is_dismissed
from ..diagnosis.track_flips import verdict_of
from ..rotations import kernels
from . import beyond_keys
from .plan import Edit, Promise


def unflipped(
    track: Track, segments: Array, *, keep_spins: bool = True, use_lock: bool = False, keep_first: bool = False
) -> tuple[Track, Array]:
    """The track without the flips in `segments`, and the mask of the segments whose way changed."""
    mode, times, values = track.mode, track.key_times, track.key_values
    verdict = verdict_of(track, keep_spins=keep_spins)
    freed = np.zeros_like(values)
    if use_lock:
        movable = ~beside(~segments | verdict.is_spin) & ~is_dismissed(track, "lock", times, times)
        freed = flips.lock_freedom(mode, times, values, movable)
        if freed.any():
            verdict = verdict_of(track, keep_spins=keep_spins, values=values + freed)
    verdict = verdict.within(segments)
    if not (verdict.is_flip.any() or freed.any()):
        return track, verdict.is_flip
    spelling = flips.respelling(mode, values + freed, verdict, keep_first=keep_first)
    spelling = Respelling(spelling.sign, spelling.offset + spelling.sign * freed)
    repaired = np.any((np.diff(spelling.sign) != 0) | (np.abs(np.diff(spelling.offset)) > 1e-9), axis=0)
    curves = [_respelled(track, channel, spelling) for channel in range(len(track.curves))]
    result = _repeating_the_same(track, track.with_curves(curves))
    moved = kernels.distance(result.orientations(times), track.poses) > POSE_TOLERANCE
    if moved.any():  # what is built on this track is checked against it, not against the original
        raise Refusal(
            f"Removing its flips would move the pose on frame {times[moved][0]:g}. Key all rotation channels on the "
            "same frames, and try again."
        )
    return result, repaired


def respelled_whole(track: Track, spelling: Respelling) -> Track:
    """The same motion, with one respelling (channels, 1) for every key."""
    count = len(track.key_times)
    each_key = Respelling(spelling.sign.repeat(count, axis=1), spelling.offset.repeat(count, axis=1))
    return track.with_curves([_respelled(track, channel, each_key) for channel in range(len(track.curves))])


def _repeating_the_same(source: Track, result: Track) -> Track:
    """`result`, once it is sure that Cycles modifiers repeat the same poses as before."""
    loop = source.loop
    if all(curve.cycles is None for curve in source.keyed) or (loop is not None and not loop.has_offset):
        return result
    candidates = [result]
    if loop is None:
        times = beyond_keys.baked_key_times(source)
        times = times[(times < source.own_range[0]) | (times > source.own_range[1])]
        # Between its own keys a channel is meant to move differently now, so compare only where all are on a key.
        times = times[np.all([_on_key_or_held(curve, times) for curve in source.keyed], axis=0)]
    else:
        times = beyond_keys.repeated_poses(source)
        plain = loop.without_offset()  # negating the last quaternion makes an offset where there was none
        candidates.append(result.with_curves([curve and replace(curve, cycles=plain) for curve in result.curves]))
    for candidate in candidates:
        if np.all(kernels.distance(candidate.orientations(times), source.orientations(times)) <= 10 * POSE_TOLERANCE):
            return candidate
    raise Refusal(
        "Without its flips, the Cycles modifiers would repeat other poses than they do now. Give all rotation "
        "channels the same plain Repeat, or bake the loop."
    )


def _on_key_or_held(curve: Curve, times: Array) -> Array:
    local, _ = cycled(curve, times)
    return has_key(curve, local) | (local < curve.times[0]) | (local > curve.times[-1]) | curve.is_flat


def _respelled(track: Track, channel: int, spelling: Respelling) -> Curve | None:
    curve, times = track.curves[channel], track.key_times
    sign, offset = spelling.sign[channel], spelling.offset[channel]
    breaks = (np.diff(sign) != 0) | (np.abs(np.diff(offset)) > 1e-9)
    before = track.key_values[channel]
    if (curve is None or curve.is_flat) and np.allclose(sign * before + offset, before, rtol=0, atol=1e-9):
        return curve
    if curve is not None and np.any((curve.interpolation == ELASTIC) & (sign[nearest_index(times, curve.times)] < 0)):
        raise Refusal("Elastic easing does not play the same upside down, as removing this flip needs. Bake it first.")
    if not breaks.any():
        curve = curve or keyed_like_the_others(track, channel, times[:1])
        return curve if sign[0] == 1 and offset[0] == 0 else transformed(curve, sign[0], offset[0])

    curve = keyed_for_changes(track, channel, times[beside(breaks)])
    # Cutting a segment can add keys between the key times. None may stay on the way that is being mended.
    key = np.searchsorted(times, curve.times + SAME_TIME) - 1
    kept = ~np.append(breaks, False)[key] | (curve.times <= times[key] + SAME_TIME)
    curve, key = curve.take(kept), key[kept]
    mended = np.append(breaks, False)[key[:-1]] & (np.diff(key) == 1)
    was_automatic = curve.automatic
    # Where nothing is played between the keys, or a single move eases in and out, Blender may redo the handles.
    dense = len(curve) > DENSE_RUN and dense_segments(curve.times).all()
    lone = len(curve) == 2 and not curve.extrapolates and curve.cycles is None
    result = transformed(curve if dense or lone else frozen(curve), sign[key], offset[key]).take(slice(None))
    _tame_handles(result, np.flatnonzero(mended & (curve.interpolation[:-1] == BEZIER)), was_automatic)
    return result


def keyed_for_changes(track: Track, channel: int, times: Array) -> Curve:
    """The channel's curve with keys at `times`. One that was still takes on the track's loop, or none."""
    curve = track.curves[channel]
    if curve is None:
        return keyed_like_the_others(track, channel, times)
    if curve.is_flat:
        curve = replace(curve, cycles=track.loop)
    if (curve.is_flat and track.loop is not None) or (curve.extrapolates and curve.cycles is None):
        # Or a change to its end keys would reach the poses that other channels have further out.
        times = np.union1d(times, track.key_times[[0, -1]])
    return with_keys_at(curve, times, track.key_times)


def keyed_like_the_others(track: Track, channel: int, times: Array) -> Curve:
    """A curve at the rest value of a channel that had none."""
    model = track.keyed[0]
    if track.loop is not None:
        times = np.union1d(times, track.key_times[[0, -1]])
    kind = model.interpolation[nearest_index(model.times, times)]
    curve = Curve.through(times, np.full(len(times), track.rest[channel]), np.minimum(kind, BEZIER), cycles=track.loop)
    reach = np.diff(times, prepend=times[0] - 1, append=times[-1] + 1) / 3
    left, right = np.array([times - reach[:-1], curve.values]), np.array([times + reach[1:], curve.values])
    return replace(curve, left=left, right=right)


def _tame_handles(curve: Curve, segments: Array, was_automatic: Array) -> None:
    """Automatic handles were aimed at the flipped key. Keep them from overshooting the short way."""
    low = np.minimum(curve.values[segments], curve.values[segments + 1])
    high = np.maximum(curve.values[segments], curve.values[segments + 1])
    for side, handle, keys in ((1, curve.right, segments), (0, curve.left, segments + 1)):
        tamed = np.where(was_automatic[side, keys], np.clip(handle[1, keys], low, high), handle[1, keys])
        bent = keys[(np.abs(tamed - handle[1, keys]) > 1e-7) & ~curve.automatic[side, keys]]
        handle[1, keys] = tamed
        curve.handle_types[:, bent] = FREE


def respelled_edit(source: Track, result: Track, repaired: Array, tolerance: float) -> Edit:
    """The edit that promises all poses, and all motion outside the `repaired` segments."""
    samples = sample(source, source.key_times, 1.0, probes=False)
    limits = np.where(repaired[samples.segment], np.inf, tolerance)
    limits[samples.knots] = min(tolerance, POSE_TOLERANCE)
    orientations = source.orientations(samples.times)
    promise = Promise(samples.times, orientations, limits, np.isinf(limits))
    return Edit(result, promise, moves=True)
