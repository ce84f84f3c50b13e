"""Put other poses on some frames of a track, and leave its other keys as they are."""

import numpy as np

from ...animation import modes
from ...animation.continuity import continuous_values
from ...animation.curves.curve import ALIGNED, BEZIER, FREE, Curve
from ...animation.curves.edit import frozen
from ...animation.samples import POSE_TOLERANCE, dense_segments, sample
from ...animation.track import Track
from ...arrays import Array, beside, nearest_index, runs
from ...diagnosis.track_flips import verdict_of
from ..plan import Edit, Promise
from ..unflip import keyed_for_changes, unflipped

# Less than this is lost in a key's float32.
_SAME = 1e-6


def reposed(source: Track, times: Array, poses: Array) -> Edit | None:
    """The edit that plays `poses` at `times`, which include all key times. A location's poses are its values."""
    changed = modes.distance(source.mode, source.played(times), poses) > _SAME
    if not changed.any():
        return None
    touched = changed[:-1] | changed[1:]
    old = source.values(times)
    values, slopes = old.copy(), np.zeros_like(old)
    for start, stop in zip(*runs(changed), strict=True):
        span = slice(max(start - 1, 0), stop + 1)
        spelled = _spelled(source.mode, poses[:, span], old[:, span], from_the_end=start == 0)
        values[:, span] = np.where(changed[span], spelled, old[:, span])
        slopes[:, span] = np.gradient(spelled, times[span], axis=1)
    curves = [
        _with_values(keyed_for_changes(source, channel, times[beside(touched)]), times, changed, new, slopes[channel])
        if np.abs(new - old[channel]).max() > _SAME
        else source.curves[channel]
        for channel, new in enumerate(values)
    ]
    result = source.with_curves(curves)
    if source.mode != modes.LOCATION:
        result = _joined_up(source, result, times, touched)
    promise = Promise.within(POSE_TOLERANCE, times, poses)
    frames = np.setdiff1d(sample(source, times, 1.0, probes=False).on_grid().times, times)
    frames = frames[~touched[np.searchsorted(times, frames) - 1]]
    return Edit(result, promise.extended(frames, source.played(frames), POSE_TOLERANCE), moves=True)


def _spelled(mode: str, poses: Array, old: Array, *, from_the_end: bool) -> Array:
    """Channel values that follow on from the first of `old`, or lead up to its last."""
    if mode == modes.LOCATION:
        return poses
    order = slice(None, None, -1 if from_the_end else 1)
    return continuous_values(mode, poses[:, order], old[:, order][:, 0])[:, order]


def _with_values(curve: Curve, times: Array, changed: Array, values: Array, slopes: Array) -> Curve:
    """The handles between changed keys follow the new slopes. Those that face away from them stay."""
    is_only_keys = dense_segments(curve.times).all() and np.array_equal(curve.times, np.rint(curve.times))
    result = (curve if is_only_keys else frozen(curve)).take(slice(None))
    at = nearest_index(times, curve.times)
    moves = changed[at]
    result.values[moves] = values[at][moves]
    thirds = np.pad(np.diff(curve.times) / 3, 1, mode="edge")
    is_mended = np.pad((moves[:-1] | moves[1:]) & (curve.interpolation[:-1] == BEZIER), 1)
    for handle, reach, faces_change in (
        (result.left, -thirds[:-1], is_mended[:-1]),
        (result.right, thirds[1:], is_mended[1:]),
    ):
        keys = moves | faces_change
        handle[:, keys] = np.array([curve.times + reach, result.values + reach * slopes[at]])[:, keys]
    result.handle_types[(result.handle_types == ALIGNED) & (is_mended[:-1] != is_mended[1:]) & ~moves] = FREE
    return result


def _joined_up(source: Track, result: Track, times: Array, touched: Array) -> Track:
    """Keys that followed on from a fault can be a whole turn from its repair. They are respelled, and keep their poses.

    Where the values were wrapped before, one more wrap is in keeping with them, and no other key need change.
    """

    def in_repair(track: Track) -> Array:
        return touched[nearest_index(times, track.key_times[:-1])]

    if np.any(verdict_of(source).is_flip & ~in_repair(source)):
        return result
    return unflipped(result, in_repair(result), keep_spins=False, keep_first=True)[0]
