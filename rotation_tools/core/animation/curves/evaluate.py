"""Vectorised `FCurve.evaluate`."""

from collections.abc import Sequence

import numpy as np

from ...arrays import Array, same_times
from .curve import BEZIER, CONSTANT, LINEAR, Curve
from .easing import eased_change

# Blender returns a key's own value this near to it.
_SNAP = 1e-4


def evaluate(curves: Sequence[Curve], times: Array) -> Array:
    """Values (curves, times). The curves go through the costly steps together."""
    result = np.zeros((len(curves), len(times)))
    rows, between = [], []
    for row, curve in enumerate(curves):
        if curve.sampler is not None:
            result[row] = curve.sampler(times)
            continue
        if same_times(curve.times, times):
            result[row] = curve.values
            continue
        local = times
        if curve.cycles is not None:
            local, result[row] = cycled(curve, times)
        if curve.extrapolates:
            before, after = curve.end_slopes()
            result[row] += before * np.minimum(local - curve.times[0], 0)
            result[row] += after * np.maximum(local - curve.times[-1], 0)
        if len(curve) == 1 or (curve.interpolation[:-1] == LINEAR).all():
            result[row] += np.interp(local, curve.times, curve.values)
        else:
            rows.append(row)
            between.append(np.maximum(local, curve.times[0]))
    if rows:
        result[rows] += _between_keys([curves[row] for row in rows], between).reshape(len(rows), -1)
    return result


def cycled(curve: Curve, times: Array) -> tuple[Array, Array]:
    """Times folded into the keyed range by the Cycles modifier, and the offset it adds to the values."""
    first, last = curve.times[0], curve.times[-1]
    local, offset = times.copy(), np.zeros(len(times))
    if curve.cycles is None or last == first:
        return local, offset
    sides = (
        (curve.cycles.mode_before, curve.cycles.cycles_before, first, last, -1),
        (curve.cycles.mode_after, curve.cycles.cycles_after, last, first, 1),
    )
    for mode, count, near, far, side in sides:
        beyond = side * (times - near) / (last - first)
        at = (beyond > 0) & (beyond <= (count or np.inf)) & (mode != "NONE")
        cycle = np.ceil(beyond[at])
        into = side * (beyond[at] - cycle + 1) * (last - first)
        local[at] = np.where((mode == "MIRROR") & (cycle % 2 == 1), near - into, far + into)
        if mode == "REPEAT_OFFSET":
            offset[at] = side * cycle * (curve.values[-1] - curve.values[0])
    return local, offset


def _between_keys(curves: list[Curve], times: list[Array]) -> Array:
    firsts = np.cumsum([0, *map(len, curves)])
    key = np.concatenate(
        [
            first + np.searchsorted(curve.times, at + _SNAP, side="right") - 1
            for first, curve, at in zip(firsts, curves, times, strict=False)
        ]
    )
    keys = curves[0].with_keys_of(curves)
    keys.interpolation[firsts[1:] - 1] = CONSTANT
    elapsed = np.concatenate(times) - keys.times[key]
    result = keys.values[key]
    moving = np.flatnonzero((keys.interpolation[key] != CONSTANT) & (elapsed > _SNAP))
    key = key[moving]
    duration, change = np.diff(keys.times)[key], np.diff(keys.values)[key]
    fraction = elapsed[moving] / duration
    kind = keys.interpolation[key]
    moved = fraction * change
    bezier = kind == BEZIER
    if bezier.any():
        leave, arrive, rise, fall = segment_handles(keys)[:, key[bezier]]
        u = bezier_parameter(fraction[bezier], leave, arrive)
        moved[bezier] = bezier_offset(u, rise, fall, change[bezier])
    eased = kind > BEZIER
    if eased.any():
        moved[eased] = eased_change(
            kind[eased], keys.easing[:, key[eased]], fraction[eased], duration[eased], change[eased]
        )
    result[moving] += moved
    return result


def segment_handles(curve: Curve) -> Array:
    """(4, n − 1): how much of each segment its two handles span, and how far each rises, in playing direction.

    A handle longer than its segment is shortened, as Blender does when it plays it.
    """
    duration = np.maximum(curve.times[1:] - curve.times[:-1], 1e-12)
    reach = np.array([curve.right[0, :-1] - curve.times[:-1], curve.times[1:] - curve.left[0, 1:]]) / duration
    rise = np.array([curve.right[1, :-1] - curve.values[:-1], curve.values[1:] - curve.left[1, 1:]])
    excess = np.maximum(np.abs(reach), 1.0)
    return np.concatenate([reach / excess, rise / excess])


def bezier_offset(u: Array, leave: Array, arrive: Array, change: Array | float) -> Array:
    """A cubic Bezier's distance from its start, with control points 0, `leave`, `change − arrive`, `change`."""
    return u * (3 * leave + u * (3 * (change - arrive - 2 * leave) + u * (3 * (leave + arrive) - 2 * change)))


def bezier_parameter(fraction: Array, leave: Array, arrive: Array) -> Array:
    """The parameter at which a segment has used up `fraction` of its time: Newton's method inside a bracket."""
    linear, square, cube = 3 * leave, 3 * (1 - arrive - 2 * leave), 3 * (leave + arrive) - 2
    if not fraction.size or max(np.abs(leave - 1 / 3).max(), np.abs(arrive - 1 / 3).max()) < 3e-5:
        # Time is all but linear in the parameter, so one plain step is right to 1e-8.
        return 2 * fraction - fraction * (linear + fraction * (square + fraction * cube))
    u, low, high = fraction, np.zeros_like(fraction), np.ones_like(fraction)
    for _ in range(60):
        miss = u * (linear + u * (square + u * cube)) - fraction
        unsettled = np.abs(miss) > 1e-10
        if not np.count_nonzero(unsettled):
            break
        low, high = np.where(miss < 0, u, low), np.where(miss > 0, u, high)
        newton = u - miss / np.maximum(linear + u * (2 * square + 3 * u * cube), 1e-30)
        u = np.where(unsettled, np.where((newton > low) & (newton < high), newton, (low + high) / 2), u)
    return u
