"""One F-curve as arrays. The enum values are Blender's own, so that keys are read and written in bulk."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...arrays import Array, nearest_index

CONSTANT, LINEAR, BEZIER, BACK, BOUNCE, CIRC, CUBIC, ELASTIC, EXPO, QUAD, QUART, QUINT, SINE = range(13)
FREE, AUTO, VECTOR, ALIGNED, AUTO_CLAMPED = range(5)
KEY_TYPES = ("KEYFRAME", "EXTREME", "BREAKDOWN", "JITTER", "MOVING_HOLD", "GENERATED")
KEYFRAME, BREAKDOWN, GENERATED = map(KEY_TYPES.index, ("KEYFRAME", "BREAKDOWN", "GENERATED"))
# A key that we added. Blender has no such type: it is written as GENERATED, and known again by what is stored with it.
ADDED = len(KEY_TYPES)
DEFAULT_EASING = np.array([[0.0], [1.70158], [0.8], [4.1]])

# Keys and samples nearer than this, in frames, are at the same time.
SAME_TIME = 1e-3

_PER_KEY = ("times", "values", "interpolation", "left", "right", "handle_types", "easing", "key_types", "selected")


@lru_cache(maxsize=256)
def default_easing(count: int) -> Array:
    return np.broadcast_to(DEFAULT_EASING, (4, count))


def is_among(times: Array, others: Array) -> Array:
    """For each of `times`, whether one of the sorted `others` is at the same time."""
    return np.abs(others[nearest_index(others, times)] - times) <= SAME_TIME


def at_or_before(key_times: Array, times: Array) -> Array:
    """The index of the last key time that is not after each of `times`, or else of the first."""
    return np.maximum(np.searchsorted(key_times, times + SAME_TIME) - 1, 0)


def is_automatic(handle_types: Array) -> Array:
    """The handles that Blender recomputes from the keys."""
    return (handle_types != FREE) & (handle_types != ALIGNED)


@dataclass(frozen=True)
class Cycles:
    """A Cycles modifier. Modes are NONE, REPEAT, REPEAT_OFFSET or MIRROR; a count of 0 is endless."""

    mode_before: str = "REPEAT"
    mode_after: str = "REPEAT"
    cycles_before: int = 0
    cycles_after: int = 0

    @property
    def has_offset(self) -> bool:
        return "REPEAT_OFFSET" in (self.mode_before, self.mode_after)

    @property
    def is_endless(self) -> bool:
        """Whether it repeats forwards without end on both sides, which lets automatic handles see across the seam."""
        repeats = self.mode_before.startswith("REPEAT") and self.mode_after.startswith("REPEAT")
        return repeats and not (self.cycles_before or self.cycles_after)

    def without_offset(self) -> "Cycles":
        before, after = (mode.removesuffix("_OFFSET") for mode in (self.mode_before, self.mode_after))
        return replace(self, mode_before=before, mode_after=after)


@dataclass(frozen=True, eq=False)
class Curve:
    """At least one key, in time order. The last axis of every array runs over the keys; treat all as read-only."""

    times: Array
    values: Array
    interpolation: Array  # of the segment that starts at the key
    left: Array  # (2, n): time and value of the handle
    right: Array
    handle_types: Array  # (2, n): left and right
    easing: Array  # (4, n): easing mode, back, amplitude, period
    key_types: Array
    selected: Array
    extrapolates: bool = False
    cycles: Cycles | None = None
    # Evaluates the curve in place of its keys, where modifiers that only Blender knows act on it.
    sampler: Callable[[Array], Array] | None = None
    smooths: bool = True  # its automatic handles keep the acceleration continuous

    @classmethod
    def through(cls, times: Array, values: Array, interpolation: Array | int = BEZIER, **fields: Any) -> "Curve":
        """A curve through the given keys; `fields` replace the defaults, which leave the handles to Blender."""
        count = len(times)
        points = np.array([times, values])
        defaults: dict[str, Any] = {
            "left": points,
            "right": points,
            "handle_types": np.full((2, count), AUTO_CLAMPED, np.uint8),
            "easing": default_easing(count),
            "key_types": np.zeros(count, np.uint8),
            "selected": np.ones(count, bool),
        }
        return cls(times, values, np.full(count, interpolation, np.uint8), **(defaults | fields))

    def __len__(self) -> int:
        return len(self.times)

    def kinds_at(self, times: Array) -> Array:
        """The interpolation at `times`, or −1 outside the keys."""
        return np.concatenate([[-1], self.interpolation[:-1], [-1]])[np.searchsorted(self.times, times)]

    def take(self, index: Array | slice) -> "Curve":
        """A copy with the chosen keys, whose arrays the caller may still fill in."""
        return replace(self, **{name: getattr(self, name)[..., index].copy() for name in _PER_KEY})

    def held_at(self, value: float) -> "Curve":
        """The same keys and handles, all at one value."""
        points = np.array([self.left, self.right])
        points[:, 1] = value
        return Curve(**vars(self) | {"values": points[0, 1], "left": points[0], "right": points[1]})

    def with_keys_of(self, parts: Sequence["Curve"]) -> "Curve":
        """This curve's settings, with the keys of `parts` one after another."""
        keys: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in _PER_KEY
        }
        return replace(self, **keys)

    @property
    def automatic(self) -> Array:
        return is_automatic(self.handle_types)

    @property
    def has_set_handles(self) -> Array:
        """The Bezier segments of which neither handle is left to Blender."""
        automatic = self.automatic
        return (self.interpolation[:-1] == BEZIER) & ~automatic[1, :-1] & ~automatic[0, 1:]

    @property
    def is_flat(self) -> bool:
        """Whether it has one value at all times."""
        value = self.values[0]
        if self.sampler is not None or self.values[-1] != value or any(self.end_slopes()):
            return False
        if ELASTIC in self.interpolation[:-1].tobytes():  # it swings even between equal keys
            return False
        level = value.tobytes() * len(self)
        if level == self.values.tobytes() == self.left[1].tobytes() == self.right[1].tobytes():
            return True
        heights = np.abs(self.right[1, :-1] - value) + np.abs(self.left[1, 1:] - value)
        return bool(np.all(self.values == value) and np.all(heights[self.interpolation[:-1] == BEZIER] <= 1e-7))

    def end_slopes(self) -> tuple[float, float]:
        """The slopes with which it goes on before the first key and after the last."""
        if not self.extrapolates:
            return 0.0, 0.0
        return self._end_slope(0, min(1, len(self) - 1), self.left), self._end_slope(-1, -min(2, len(self)), self.right)

    def _end_slope(self, end: int, neighbour: int, handle: Array) -> float:
        if self.interpolation[end] == CONSTANT:
            return 0.0
        linear = self.interpolation[end] == LINEAR
        time, value = (self.times[neighbour], self.values[neighbour]) if linear else handle[:, end]
        return float((value - self.values[end]) / (time - self.times[end])) if time != self.times[end] else 0.0
