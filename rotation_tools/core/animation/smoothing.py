"""A low-pass filter for orientations and locations, and the jumps of a location, which it must not cross."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Array
from ..rotations import kernels
from .samples import ONE_FRAME

# The Gaussian is cut off at this many standard deviations.
_REACH = 4.0
# A location's jump stands out this many times from the median bend of this many keys to each side.
_JUMP_FACTOR, _JUMP_REACH = 10.0, 8
_LONGEST_JUMP = 3 * ONE_FRAME


def smoothed(times: Array, poses: Array, breaks: Array, sigma: float, *, closed: bool = False) -> Array:
    """Filter poses (4, n) at any spacing. Nothing crosses a segment marked in `breaks`.

    The arcs between poses are laid end to end as a path in space, where a steady turn of any speed is a straight
    line. Each pose moves by as much as a weighted straight-line fit around it moves its point on that path, so
    there is no lag, and no bias at the ends. With `closed`, the last pose is the first of the next cycle.
    """
    steps = kernels.log(kernels.difference(poses[:, :-1], poses[:, 1:]))
    return kernels.multiply(kernels.exp(shifts(times, steps, breaks, sigma, closed=closed)), poses)


def shifts(times: Array, steps: Array, breaks: Array, sigma: float, *, closed: bool) -> Array:
    """How far the filter moves each of the n points of a path with these `steps` (3, n − 1)."""
    count, own = len(times), slice(None)
    if closed:
        repeats = min(int(np.ceil(_REACH * sigma / (times[-1] - times[0]))), 16)
        copies = 2 * repeats + 1
        own = slice(repeats * (count - 1), repeats * (count - 1) + count)
        steps, breaks = np.tile(steps, copies), np.tile(breaks, copies)
        times = np.concatenate([[0.0], np.cumsum(np.tile(np.diff(times), copies))])
    path = np.pad(np.cumsum(steps, axis=1), ((0, 0), (1, 0)))
    return _line_fit_offsets(times, path, np.concatenate([[0], np.cumsum(breaks)]), sigma)[:, own]


def _line_fit_offsets(times: Array, path: Array, stretch: Array, sigma: float) -> Array:
    count = len(times)
    weight, lever, inertia = np.ones(count), np.zeros(count), np.zeros(count)
    pull, torque = np.zeros_like(path), np.zeros_like(path)
    widest = int((np.searchsorted(times, times + _REACH * sigma, side="right") - np.arange(count)).max())
    for lag in range(1, widest):  # over the width of the kernel, not over the keys
        gap = (times[lag:] - times[:-lag]) / sigma
        share = np.exp(-0.5 * gap**2) * ((stretch[lag:] == stretch[:-lag]) & (gap <= _REACH + 1e-9))
        rise = share * (path[:, lag:] - path[:, :-lag])
        for side, sign in ((slice(None, -lag), 1.0), (slice(lag, None), -1.0)):
            weight[side] += share
            lever[side] += sign * share * gap
            inertia[side] += share * gap**2
            pull[:, side] += sign * rise
            torque[:, side] += rise * gap
    determinant = weight * inertia - lever**2
    return np.where(determinant > 1e-14, (inertia * pull - lever * torque) / np.maximum(determinant, 1e-14), 0.0)


def location_jumps(times: Array, values: Array, stepped: Array, smallest: float) -> Array:
    """For each segment between keys, how far the location (3, n) jumps, or 0.

    A jump ends a hold, or is one short step whose velocity is far from that on both sides, for that stretch of motion.
    """
    durations, steps = np.diff(times), np.diff(values)
    lengths = kernels.length(steps)
    is_jump = stepped & (durations > ONE_FRAME)
    if len(durations) > 1:
        bends = kernels.length(np.diff(steps / durations))
        stands_out = np.minimum(np.append(bends, np.inf), np.append(np.inf, bends))
        around = sliding_window_view(np.pad(bends, _JUMP_REACH, mode="reflect"), 2 * _JUMP_REACH)
        is_sudden = stands_out > _JUMP_FACTOR * np.partition(around, _JUMP_REACH - 1, axis=1)[:, _JUMP_REACH - 1]
        is_jump |= is_sudden & (durations <= _LONGEST_JUMP) & (stands_out * durations > smallest)
    return np.where(is_jump & (lengths > smallest), lengths, 0.0)


def location_glitches(times: Array, values: Array, jumps: Array, longest: float) -> list[tuple[int, int]]:
    """Pairs of keys between which the location jumps away and, within `longest` frames, jumps back."""
    at, steps, durations = np.flatnonzero(jumps), np.diff(values), np.diff(times)
    found: list[tuple[int, int]] = []
    for index, leaves in enumerate(at):
        if found and leaves < found[-1][1]:
            continue
        returns = at[index + 1 : np.searchsorted(times[at], times[leaves] + longest, side="right")]
        # The two jumps cancel, apart from the travel that the step before them leads one to expect.
        pace = steps[:, [leaves - 1]] / durations[leaves - 1] if leaves else 0.0
        left_over = kernels.length(
            steps[:, [leaves]] + steps[:, returns] - pace * (durations[leaves] + durations[returns])
        )
        if np.any(left_over < jumps[leaves] / 2):
            found.append((int(leaves), int(returns[left_over.argmin()]) + 1))
    return found
