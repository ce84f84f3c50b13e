"""Go back to the animator's poses, from curves that hold keys of ours."""

from dataclasses import replace

import numpy as np

from ...animation import modes
from ...animation.curves.curve import ADDED, SAME_TIME, Curve
from ...animation.curves.edit import spliced, transformed, with_keys_at
from ...animation.samples import POSE_TOLERANCE, keys_and_frames, sample
from ...animation.track import Track
from ...arrays import Array, nearest_index
from ...rotations import kernels
from ..convert import convert
from ..plan import Edit, Plan, Promise
from ..refitting.key_choice import ONLY_POSES
from ..refitting.original_keys import OriginalKeys
from .recognising import History, added_times, has_added_keys, pose_times
from .replaying import replayed

_TOLERANCE = np.radians(0.1)


def without_added_keys(track: Track, history: History) -> Plan[Track]:
    """What `track` would be if we had added no key, and the animator had made the same edits since."""
    written, earlier = history.written, history.earlier
    if earlier.mode != written.mode:
        earlier = (yield from convert(earlier, written.mode, track.rest, _TOLERANCE, 1.0, choice=ONLY_POSES)).track
    elif has_added_keys(earlier):
        earlier = (yield from OriginalKeys(earlier, earlier.orientations, earlier.mode, _TOLERANCE).plan()).track
    return replayed(track, written, earlier)


def restored_within(track: Track, bare: Track, window: tuple[float, float]) -> Track:
    """`bare` inside `window`, and outside it what `track` plays."""
    times = keys_and_frames(track)
    ends = np.clip(window, *track.key_times[[0, -1]])
    outside = np.concatenate([times[(times < ends[0]) | (times > ends[1])], ends])
    ours = added_times(track)
    all_inside = np.all((ours >= ends[0] - SAME_TIME) & (ours <= ends[1] + SAME_TIME))
    if all_inside and kernels.distance(track.orientations(outside), bare.orientations(outside)).max() <= POSE_TOLERANCE:
        return bare
    if ends[1] <= ends[0]:
        return track
    # Each pose goes in as it is spelled now, so that it follows on from the keys outside.
    poses = np.union1d(pose_times(track), ends)
    poses = poses[(poses >= ends[0]) & (poses <= ends[1])]
    values = track.values(poses)
    signs = modes.respelling_towards(track.mode, bare.values(poses), values).sign
    curves = []
    for now, before, row, sign in zip(track.curves, bare.curves, values, signs, strict=True):
        middle = now and _through(before or Curve.through(poses, row), poses, row, sign, now)
        curves.append(now and middle and spliced(now, middle, 1.0, 0.0))
    return track.with_curves(curves)


def _through(curve: Curve, times: Array, values: Array, sign: Array, marks: Curve) -> Curve:
    """The shape that `curve` has between `times`, through `values`. A key that `marks` lacks is ours."""
    cut = with_keys_at(curve, times)
    cut = cut.take(nearest_index(cut.times, times))
    key = nearest_index(marks.times, times)
    key_types = np.where(np.abs(marks.times[key] - times) <= SAME_TIME, marks.key_types[key], ADDED).astype(np.uint8)
    return replace(transformed(cut, sign, values - sign * cut.values), key_types=key_types)


def edit_to(result: Track, source: Track) -> Edit:
    """The edit that writes `result` as it is, and promises the poses of `source`."""
    times = pose_times(source)
    return Edit(result, Promise.within(POSE_TOLERANCE, times, source.orientations(times)), moves=True)


def is_same(first: Track, second: Track) -> bool:
    """Whether writing one in place of the other would change nothing but rounding."""
    for one, other in zip(first.curves, second.curves, strict=True):
        if one is None or other is None:
            if one is not other:
                return False
        elif not _same_keys(one, other):
            return False
    times = sample(first, first.key_times, 1.0).times
    return bool(kernels.distance(first.orientations(times), second.orientations(times)).max() <= POSE_TOLERANCE)


def _same_keys(one: Curve, other: Curve) -> bool:
    return (
        (len(one), one.cycles, one.extrapolates) == (len(other), other.cycles, other.extrapolates)
        and np.allclose([one.times, one.values], [other.times, other.values], rtol=0, atol=1e-4)
        and np.array_equal(one.interpolation, other.interpolation)
        and np.array_equal(one.automatic, other.automatic)
    )
