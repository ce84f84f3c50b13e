"""Jumps of the orientation itself, from one frame to the next."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..animation.curves.curve import CONSTANT
from ..animation.samples import DENSE_RUN, ONE_FRAME
from ..animation.track import Track
from ..arrays import Array, in_long_run
from ..rotations import kernels

REPORTED_POP = np.radians(10.0)
# Smaller jumps are not worth a finding, but filters still must not smear them.
SMALLEST_POP = np.radians(2.0)
_LARGE_POP = np.radians(20.0)
_REACH = 4
# A capture that was retimed, or keyed on twos, has its own frames up to this far apart.
_WIDEST_SPACING = 3 * ONE_FRAME


def stepped_segments(track: Track, times: Array) -> Array:
    """Segments between `times` over which every keyed channel holds, to jump at the end."""
    kinds = track.segment_kinds(times)
    return np.all(kinds <= CONSTANT, axis=0) & np.any(kinds == CONSTANT, axis=0)


def find_pops(times: Array, poses: Array, stepped: Array, smallest: float = REPORTED_POP) -> Array:
    """For each segment between keys, the angle of its pop, or 0.

    A pop takes one frame, or one step of densely keyed motion, and stands out from the pace around it; or it ends
    a hold.
    """
    angle = kernels.distance(poses[:, :-1], poses[:, 1:])
    duration = np.diff(times)
    held = stepped & (duration > ONE_FRAME)
    result = np.where(held & (angle > smallest), angle, 0.0)
    brief = duration <= ONE_FRAME
    if not brief.all():
        brief |= in_long_run(duration <= _WIDEST_SPACING, DENSE_RUN) & ~held
    suspects = np.flatnonzero(brief & (angle > smallest))
    if not suspects.size:
        return result
    pace = np.where(held, 0.0, angle / np.maximum(duration, 1.0))
    around = sliding_window_view(np.pad(pace, _REACH, constant_values=np.inf), 2 * _REACH + 1)[suspects]
    ranked = np.sort(np.delete(around, _REACH, axis=1), axis=1)
    known = np.isfinite(ranked).sum(axis=1)
    # The two middle paces. Where motion starts from a hold they differ widely, and the higher is the fair one.
    lower, usual = np.where(known > 0, ranked[np.arange(len(ranked)), [np.maximum(known - 1, 0) // 2, known // 2]], 0.0)
    size, beside = pace[suspects], around[:, [_REACH - 1, _REACH + 1]]
    beside = np.where(np.isfinite(beside), beside, usual[:, None])
    stands_alone = np.all(np.abs(beside - size[:, None]) > 0.25 * size[:, None], axis=1)
    least = np.where(angle[suspects] > _LARGE_POP, 2.5 * np.where(stands_alone, lower, usual), 8.0 * usual)
    is_pop = (size > least) & (size > 2.5 * beside.min(axis=1))
    result[suspects[is_pop]] = angle[suspects[is_pop]]
    return result
