"""Steps that are sharper than the motion around them, meant or not. No filter may smear one."""

import numpy as np

from ..animation.curves.curve import CONSTANT
from ..animation.samples import DENSE_RUN, ONE_FRAME
from ..animation.track import Track
from ..arrays import Array, in_long_run
from ..rotations import kernels

REPORTED_POP = np.radians(10.0)
# Smaller jumps are not worth a finding, but filters still must not smear them.
SMALLEST_POP = np.radians(2.0)
_LARGE_POP = np.radians(20.0)
# How many times the usual pace a large pop takes, and a small one.
_LARGE_RATIO, _SMALL_RATIO = 2.5, 8.0
# Steps within this share of each other's pace belong to one move.
_LIKE_PACE = 0.25
_AROUND = np.array([-4, -3, -2, -1, 1, 2, 3, 4])
_BESIDE = np.array([-1, 1])
# A capture that was retimed, or keyed on twos, has its own frames up to this far apart.
_WIDEST_SPACING = 3 * ONE_FRAME


def stepped_segments(track: Track, times: Array) -> Array:
    """Segments between `times` over which every keyed channel holds, to jump at the end."""
    if not any(CONSTANT in curve.interpolation.tobytes() for curve in track.keyed):
        return np.zeros(len(times) - 1, bool)
    kinds = track.segment_kinds(times)
    return np.all(kinds <= CONSTANT, axis=0) & np.any(kinds == CONSTANT, axis=0)


def step_angles(poses: Array) -> Array:
    """From each pose to the next. Quicker than `kernels.distance`, and good to a millionth of a degree or so."""
    return 2 * np.arccos(np.minimum(np.abs(kernels.dot(poses[:, :-1], poses[:, 1:])), 1.0))


def brief_segments(times: Array) -> Array:
    """Segments that take one frame, or one step of densely keyed motion."""
    duration = np.diff(times)
    brief = duration <= ONE_FRAME
    return brief if brief.all() else brief | in_long_run(duration <= _WIDEST_SPACING, DENSE_RUN)


def find_pops(times: Array, poses: Array, stepped: Array, smallest: float = REPORTED_POP) -> Array:
    """For each segment between keys, the angle of its pop, or 0.

    A pop is brief and stands out from the pace around it, or it ends a hold.
    """
    angle, duration = step_angles(poses), np.diff(times)
    is_pop = angle > smallest
    if is_pop.any():
        ends_hold = stepped & (duration > ONE_FRAME)
        suspects = np.flatnonzero(is_pop & brief_segments(times) & ~ends_hold)
        pace = np.where(ends_hold, 0.0, angle / np.maximum(duration, 1.0))
        is_pop &= ends_hold
        is_pop[suspects] = _outpaces(pace, suspects, angle[suspects] > _LARGE_POP)
    return angle * is_pop


def _outpaces(pace: Array, suspects: Array, is_large: Array) -> Array:
    own = pace[suspects]
    lower, usual = _middle_paces(around(pace, suspects, _AROUND))
    beside = around(pace, suspects, _BESIDE)
    beside = np.where(np.isnan(beside), usual[:, None], beside)
    stands_alone = np.all(np.abs(beside - own[:, None]) > _LIKE_PACE * own[:, None], axis=1)
    least = np.where(is_large, _LARGE_RATIO * np.where(stands_alone, lower, usual), _SMALL_RATIO * usual)
    starts_or_stops_at_once = own > _LARGE_RATIO * beside.min(axis=1)
    return (own > least) & starts_or_stops_at_once


def _middle_paces(paces: Array) -> tuple[Array, Array]:
    """The two middle values. Where motion starts from a hold they differ widely, and the higher is the fair one."""
    ordered, known = np.sort(paces), np.isfinite(paces).sum(axis=-1)
    return ranked(ordered, (known - 1) // 2), ranked(ordered, known // 2)


def around(values: Array, centres: Array, offsets: Array) -> Array:
    """`values` (..., n) at each of `offsets` from each of `centres`: (..., centres, offsets), NaN beyond the ends."""
    index = centres[:, None] + offsets
    return np.where((index >= 0) & (index < values.shape[-1]), values.take(index, axis=-1, mode="clip"), np.nan)


def ranked(ordered: Array, ranks: Array) -> Array:
    """One entry from each sorted row of `around`, or 0 where it has none of that rank."""
    found = ordered[..., np.arange(len(ranks)), ranks]
    return np.where((ranks < 0) | np.isnan(found), 0.0, found)
