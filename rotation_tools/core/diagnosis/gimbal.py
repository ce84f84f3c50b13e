"""How near a motion comes to gimbal lock, in its own Euler order and in the other five."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, beside, runs, wrapped
from ..rotations import kernels
from ..rotations.kernels.euler_orders import BLENDER_ORDERS, convention

# A lock does harm once a second channel has moved this far alongside the busiest one.
HARMLESS_TRAVEL = np.radians(0.5)
_OWN_ORDER_BONUS = math.radians(0.02)
_NO_STEP, _NO_ARC = np.cos(1e-4 / 2), 2.0
# In the order of the rows of `_heights`, with the first axis of each and the axes from its last on.
_ORDERS = ("XZY", "XYZ", "YXZ", "YZX", "ZYX", "ZXY")
_FIRST_AXIS = np.array(["XYZ".index(order[0]) for order in _ORDERS])
_POLE_FIRST = np.array([np.roll(np.arange(3), -"XYZ".index(order[2])) for order in _ORDERS])


@dataclass(frozen=True)
class Lock:
    start: float
    end: float
    margin: float
    harmful: bool


def distance_from_lock(order: str, angles: Array) -> Array:
    """The middle angle's distance from ±90°, for channel values (3, ...)."""
    return np.abs(wrapped(angles[convention(order).columns[1]] - np.pi / 2, np.pi))


def margins(orientations: Array, jumps: Array) -> dict[str, float]:
    """The margin of each order over orientations (4, n), with the arcs between them except across `jumps`.

    An order is in lock when its first axis, turned by the rotation, lines up with its last axis.
    """
    heights = _heights(orientations)
    highest = heights.max(axis=1)
    result = np.arccos(np.minimum(highest, 1.0))
    # An arc bulges above its higher end by no more than the cosine of half its step, so few can get nearer.
    cosines = np.abs(kernels.dot(orientations[:, :-1], orientations[:, 1:]))
    cosines[jumps | (cosines > _NO_STEP)] = _NO_ARC
    is_high = heights > highest[:, None] * cosines.min(initial=_NO_ARC)
    row, arc = np.divmod(np.flatnonzero(is_high[:, :-1] | is_high[:, 1:]), len(jumps))
    may_pass = np.maximum(heights[row, arc], heights[row, arc + 1]) > highest[row] * cosines[arc]
    row, arc = row[may_pass], arc[may_pass]
    if arc.size:
        matrices, each = kernels.matrix(orientations[:, [arc, arc + 1]]), np.arange(len(arc))
        axes = matrices[_POLE_FIRST[row].T, _FIRST_AXIS[row], :, each]
        np.minimum.at(result, row, _nearest_pass(axes[..., 0], axes[..., 1]))
    return {order: float(result[_ORDERS.index(order)]) for order in BLENDER_ORDERS}


def _heights(orientations: Array) -> Array:
    """(6, n): how far each order's first axis, turned, reaches along its last. These are entries of the matrix."""
    w, x, y, z = orientations
    result = np.empty((6, len(w)))
    for row, (across, along) in enumerate([(x * y, w * z), (x * z, -w * y), (y * z, w * x)]):
        np.add(across, along, out=result[row])
        np.subtract(across, along, out=result[row + 3])
    np.abs(result, out=result)
    result *= 2
    return result


def _nearest_pass(start: Array, end: Array) -> Array:
    """The least angle between the first coordinate axis and the inside of each great arc from `start` to `end`."""
    cosine = kernels.dot(start, end)
    passes = (end[0] - cosine * start[0]) * (start[0] - cosine * end[0]) > 0
    passes &= (start[0] * end[0] > 0) & (cosine < 1 - 1e-9)
    sine = np.abs(start[1] * end[2] - start[2] * end[1]) / np.sqrt(np.maximum(1 - cosine**2, 1e-12))
    return np.arcsin(np.where(passes, np.minimum(sine, 1.0), 1.0))


def ranked(all_margins: Iterable[dict[str, float]], current: str) -> dict[str, float]:
    """Each order's worst margin, best order first. The current order wins a tie."""
    collected = list(all_margins)
    worst = {order: min(each[order] for each in collected) for order in BLENDER_ORDERS}
    return dict(sorted(worst.items(), key=lambda item: -round(item[1] + _OWN_ORDER_BONUS * (item[0] == current), 5)))


def find_locks(order: str, times: Array, angles: Array, jumps: Array, threshold: float) -> list[Lock]:
    """The stretches of sampled channel values (3, n) within `threshold` of lock, crossings between samples too."""
    if margin_of_keys(order, angles) > threshold:
        return []
    distance = distance_from_lock(order, angles)
    half_turns = np.floor(angles[convention(order).columns[1]] / np.pi - 0.5)
    crosses = (np.diff(half_turns) != 0) & ~jumps
    inside = distance <= threshold
    missed = crosses & ~inside[:-1] & ~inside[1:]
    starts, stops = runs(inside | beside(missed))
    if not starts.size:
        return []
    distance[:-1][crosses] = 0.0
    distance[1:][crosses] = 0.0
    runner_up = np.sort(np.abs(np.diff(angles)), axis=0)[1] * ~jumps
    travel = np.concatenate([[0.0], np.cumsum(runner_up)])
    moved = travel[np.minimum(stops, len(times) - 1)] - travel[np.maximum(starts - 1, 0)]
    return [
        Lock(float(times[start]), float(times[stop - 1]), float(distance[start:stop].min()), bool(harmful))
        for start, stop, harmful in zip(starts, stops, moved > HARMLESS_TRAVEL, strict=True)
    ]


def margin_of_keys(order: str, angles: Array) -> float:
    """The margin at keys (3, n), or 0 where the middle angle crosses ±90° between two."""
    middle = angles[convention(order).columns[1]]
    low, high = (divmod(float(each) - np.pi / 2, np.pi) for each in (middle.min(), middle.max()))
    return min(low[1], np.pi - high[1]) if low[0] == high[0] else 0.0
