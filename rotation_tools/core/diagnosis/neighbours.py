"""What the steps before and after a long way say of it. Steps are vectors (components, ..., n), and 0 says nothing."""

import numpy as np

from ..animation import modes
from ..arrays import Array
from ..rotations import kernels

# The most that one step's pace may be times another's.
SAME_PACE, LIKE_PACE, ANY_PACE = 1.15, 2.5, np.inf
# Steps go the same way if the cosine between them is above this, and the one beside turns enough to have a way.
_SAME_WAY, _STEADY_WAY, _LEAST_TURN = 0.5, 0.95, np.radians(0.5)


def carried(way: Array, steps: Array, duration: Array, pace: float, cosine: float = _SAME_WAY) -> Array:
    """(2, ..., n): whether the step before each `way`, and the one after, go its way and within `pace` of it."""
    size, others, times = kernels.length(way), on_both_sides(steps), on_both_sides(duration)
    result = []
    for other, time in zip(others, times, strict=True):
        turn = kernels.length(other)
        ratio = np.log((turn * duration + kernels.TINY) / (size * time + kernels.TINY))
        is_along = (kernels.dot(way, other) > cosine * size * turn) & (turn > _LEAST_TURN)
        result.append(is_along & (np.abs(ratio) <= np.log(pace)))
    return np.array(result)


def keeps_pace(way: Array, steps: Array, duration: Array, cosine: float = _SAME_WAY) -> Array:
    """Whether `way` is part of a steady turn: at a like pace on both sides, or the same on one with none against it."""
    against = carried(-way, steps, duration, ANY_PACE).any(axis=0)
    same = [carried(way, steps, each, SAME_PACE, cosine).any(axis=0) for each in (duration, np.ones(len(duration)))]
    before, after = carried(way, steps, duration, LIKE_PACE, cosine)
    return (before & after) | ((same[0] | same[1]) & ~against)


def turns_steadily(mode: str, values: Array, duration: Array) -> Array:
    """Whether the shortest arc of each step is part of a steady turn about one axis, however its keys are written."""
    poses = modes.orientations(mode, values)
    turns = kernels.log(kernels.difference(poses[:, :-1], poses[:, 1:]))
    return keeps_pace(turns, turns, duration, _STEADY_WAY)


def on_both_sides(values: Array) -> tuple[Array, Array]:
    """For each step, the value of the one before it and of the one after, or 0."""
    before, after = np.zeros_like(values), np.zeros_like(values)
    before[..., 1:], after[..., :-1] = values[..., :-1], values[..., 1:]
    return before, after
