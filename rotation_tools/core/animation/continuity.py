"""Channel values without jumps, from a sequence of orientations."""

import numpy as np

from ..arrays import Array
from ..rotations import kernels
from ..rotations.kernels.euler_orders import convention
from . import modes

# Nearer to a singularity than this, float32 keys no longer say how the free angle is meant.
EXACT_LOCK = np.radians(0.002)


def continuous_values(mode: str, orientations: Array, start: Array, slack: Array | float = EXACT_LOCK) -> Array:
    """Channel values (channels, n) for orientations (4, n), beginning as near to `start` as they can.

    An orientation within `slack` of a singularity is put on it, and its free angle follows its neighbours.
    """
    if mode == modes.QUATERNION:
        values = orientations
    elif mode == modes.AXIS_ANGLE:
        values = _axis_angles(orientations, start[:, None], slack, bridge=True)
    else:
        values = _eulers(mode, orientations, start[:, None], slack, bridge=True)
    mirrored = np.concatenate([[False], np.cumsum(modes.mirror_is_nearer(mode, values[:, :-1], values[:, 1:])) % 2 > 0])
    values = modes.mirror(mode).where(mirrored)(values)
    if mode != modes.QUATERNION:
        turns = np.rint(np.diff(values) / (2 * np.pi)) * modes.angle_channels(mode)
        values[:, 1:] -= 2 * np.pi * np.cumsum(turns, axis=1)
    return modes.respelling_towards(mode, values[:, :1], start[:, None])(values)


def nearest_values(mode: str, orientations: Array, reference: Array) -> Array:
    """For each orientation (4, n), the channel values nearest to its own column of `reference`."""
    if mode == modes.QUATERNION:
        values = orientations * (kernels.length(reference) + (kernels.length(reference) == 0))
    elif mode == modes.AXIS_ANGLE:
        values = _axis_angles(orientations, reference, EXACT_LOCK, bridge=False)
    else:
        values = _eulers(mode, orientations, reference, EXACT_LOCK, bridge=False)
    return modes.respelling_towards(mode, values, reference)(values)


def with_shortcut(mode: str, values: Array, first: int, progress: Array) -> Array:
    """`values` on a straight line from column `first`, at `progress`, to the nearest spelling of where it ends.

    The later columns are respelled to follow on.
    """
    last, start = first + len(progress) - 1, values[:, [first]]
    later = modes.respelling_towards(mode, values[:, [last]], start)(values[:, last:])
    return np.hstack([values[:, :first], start + progress[:-1] * (later[:, :1] - start), later])


def _eulers(order: str, orientations: Array, reference: Array, slack: Array | float, *, bridge: bool) -> Array:
    form = convention(order)
    a, b, c, d = form.planes(orientations)
    tilt = 2.0 * np.arctan2(np.sqrt(c * c + d * d), np.sqrt(a * a + b * b))
    half_sum, half_difference = np.arctan2(b, a), np.arctan2(d, c)
    first, last = reference[form.columns[0]], form.parity * reference[form.columns[2]]
    for free, wanted, pole in ((half_difference, last - first, 0.0), (half_sum, last + first, np.pi)):
        locked = np.abs(tilt - pole) <= slack
        if not locked.any():
            continue
        tilt[locked] = pole
        if bridge and not locked.all():
            # Passing straight through the lock turns the free direction by half a turn, hence the period.
            known = np.unwrap(free[~locked], period=np.pi)
            free[locked] = np.interp(np.flatnonzero(locked), np.flatnonzero(~locked), known)
        else:
            free[locked] = np.broadcast_to(wanted / 2, free.shape)[locked]
    return form.stored(half_sum - half_difference, tilt, half_sum + half_difference)


def _axis_angles(orientations: Array, reference: Array, slack: Array | float, *, bridge: bool) -> Array:
    vectors = kernels.log(orientations)
    angle = kernels.length(vectors)
    axis = vectors / (angle + kernels.TINY)
    free = angle <= slack
    if bridge and not free.all():
        known = np.flatnonzero(~free)
        axis[:, free] = axis[:, known[np.minimum(np.searchsorted(known, np.flatnonzero(free)), len(known) - 1)]]
    else:
        fallback = np.where(kernels.length(reference[1:]) > 0, reference[1:], [[0.0], [1.0], [0.0]])
        axis = np.where(free, fallback, axis)
    return np.vstack([angle * ~free, axis])
