"""How near a motion comes to gimbal lock, in its own Euler order and in the other five."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, beside, runs, wrapped
from ..rotations import kernels
from ..rotations.kernels.euler_orders import BLENDER_ORDERS, convention

# A lock does harm once a second channel has moved this far alongside the busiest one.
HARMLESS_TRAVEL = np.radians(0.5)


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
    matrices = kernels.matrix(orientations)
    steps = np.where(jumps, 0.0, kernels.distance(orientations[:, :-1], orientations[:, 1:]))
    result = {}
    for order in BLENDER_ORDERS:
        first, _, last = convention(order).columns
        axis = matrices[:, first]
        height = np.abs(axis[last])
        nearest = height.argmax()
        margin = np.arctan2(np.hypot(*np.delete(axis[:, nearest], last)), height[nearest])
        # The height changes by no more than the step, so few arcs can get nearer than the nearest sample.
        arcs = np.flatnonzero((np.maximum(height[:-1], height[1:]) + steps > height[nearest]) & (steps > 1e-4))
        if arcs.size:
            margin = min(margin, _nearest_pass(axis[:, arcs], axis[:, arcs + 1], last))
        result[order] = float(margin)
    return result


def _nearest_pass(start: Array, end: Array, pole: int) -> float:
    """The least angle between a coordinate axis and the inside of the great-circle arcs from `start` to `end`."""
    cosine = kernels.dot(start, end)
    passes = (end[pole] - cosine * start[pole]) * (start[pole] - cosine * end[pole]) > 0
    passes &= start[pole] * end[pole] > 0
    i, j = (pole + 1) % 3, (pole + 2) % 3
    sine = np.abs(start[i] * end[j] - start[j] * end[i]) / np.sqrt(np.maximum(1 - cosine**2, 1e-12))
    return float(np.arcsin(min(sine[passes & (cosine < 1 - 1e-9)].min(initial=1.0), 1.0)))


def ranked(all_margins: Iterable[dict[str, float]], current: str) -> dict[str, float]:
    """Each order's worst margin, best order first. The current order wins a tie."""
    collected = list(all_margins)
    worst = {order: min(each[order] for each in collected) for order in BLENDER_ORDERS}
    bonus = np.radians(0.02)
    return dict(sorted(worst.items(), key=lambda item: -round(item[1] + bonus * (item[0] == current), 5)))


def find_locks(order: str, times: Array, angles: Array, jumps: Array, threshold: float) -> list[Lock]:
    """The stretches of sampled channel values (3, n) within `threshold` of lock, crossings between samples too."""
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
