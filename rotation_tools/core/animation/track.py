"""One rotation or location property in one action: its channels, and the times at which it is played."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property

import numpy as np

from ..arrays import Array, same_times
from ..rotations import kernels
from . import modes
from .curves.curve import LINEAR, SAME_TIME, Curve, Cycles
from .curves.evaluate import evaluate

# Orientations (4, n) at times (n,).
Motion = Callable[[Array], Array]


class Refusal(Exception):
    """The work cannot be done as asked. The message says why, and what to do."""


class Keying(Enum):
    """The kind of keys that a track's document can hold."""

    FREE = auto()  # F-curves
    FRAMES = auto()  # BVH: a value on every frame, and nothing between
    # glTF's three kinds. All channels share their key times.
    SLERP = auto()  # the short slerp, or for a location a straight line
    STEP = auto()
    SPLINE = auto()  # cubic, with handles that span a third of their segment
    LINES = auto()  # FBX: Euler curves, which some programs play by slerping from key to key


@dataclass(frozen=True, eq=False)
class Playback:
    """How the scene plays an action, in the action's own frames."""

    span: tuple[float, float] | None = None  # what is baked when loops or extrapolation cannot be kept
    extra_times: Array = field(default_factory=lambda: np.empty(0))  # hit by scaled strips and Action constraints
    loops: bool = False  # the action is marked as cyclic


@dataclass(frozen=True, eq=False)
class Track:
    """A channel without a curve stays at its value in `rest`."""

    mode: str
    curves: tuple[Curve | None, ...]
    rest: Array
    playback: Playback = field(default_factory=Playback)
    action: str = ""
    origin: Hashable = None  # tells actions apart where names do not, as two slots of one action share theirs
    is_delta: bool = False
    muted: bool = False  # all its curves are; it is read as if they were not
    keying: Keying = Keying.FREE
    dismissed: tuple[tuple[str, float, float], ...] = ()  # kind, start and end of findings that are meant

    @cached_property
    def keyed(self) -> list[Curve]:
        return [curve for curve in self.curves if curve is not None]

    @cached_property
    def key_times(self) -> Array:
        """The times at which any channel has a key."""
        return merged_times([curve.times for curve in self.keyed])

    @cached_property
    def key_values(self) -> Array:
        if self.is_keyed_together and not self.has_modifiers:
            return np.array([curve.values for curve in self.keyed])
        return self.values(self.key_times)

    @cached_property
    def is_keyed_together(self) -> bool:
        """Whether every channel has a key on every key time."""
        return all(curve is not None and same_times(curve.times, self.key_times) for curve in self.curves)

    @property
    def has_modifiers(self) -> bool:
        """Whether its keys are not what it plays. A Cycles modifier alone does not count."""
        return any(curve.sampler is not None for curve in self.keyed)

    @cached_property
    def is_still(self) -> bool:
        return all(curve.is_flat for curve in self.keyed)

    @cached_property
    def poses(self) -> Array:
        return modes.orientations(self.mode, self.key_values)

    @property
    def key_count(self) -> int:
        return sum(map(len, self.keyed))

    def with_curves(self, curves: Sequence[Curve | None]) -> "Track":
        return replace(self, curves=tuple(curves))

    def values(self, times: Array) -> Array:
        """Channel values (channels, n)."""
        if self._is_slerped:
            return _slerped(self.key_times, self.key_values, times)
        if len(self.keyed) == len(self.curves):
            return evaluate(self.keyed, times)
        result = np.repeat(self.rest[:, None], len(times), axis=1)
        result[[curve is not None for curve in self.curves]] = evaluate(self.keyed, times)
        return result

    @cached_property
    def _is_slerped(self) -> bool:
        """Curves that a tool has fitted freely play as F-curves, until they are recast for their file."""
        if self.keying is not Keying.SLERP or self.mode != modes.QUATERNION or not self.is_keyed_together:
            return False
        return all((curve.interpolation[:-1] == LINEAR).all() for curve in self.keyed)

    def slerped(self, times: Array) -> Array:
        """Orientations (4, n) in a program that takes the short slerp from each key time to the next."""
        return _slerped(self.key_times, self.poses, times)

    def blended(self, times: Array) -> Array:
        """The same in one that blends quaternions along a straight line, as Blender does with what it imports."""
        poses = self.poses
        signs = signs_for_short_ways(poses)
        lines = np.array([np.interp(times, self.key_times, row) for row in poses * signs])
        return modes.orientations(modes.QUATERNION, lines)

    def orientations(self, times: Array) -> Array:
        return self.poses if times is self.key_times else modes.orientations(self.mode, self.values(times))

    def played(self, times: Array) -> Array:
        """Orientations (4, n), or for a location its values (3, n): what `modes.distance` compares."""
        return self.values(times) if self.mode == modes.LOCATION else self.orientations(times)

    def segment_kinds(self, times: Array) -> Array:
        """(keyed channels, n − 1): each curve's interpolation between `times`, or −1 outside its keys."""
        middles = (times[:-1] + times[1:]) / 2
        kinds = np.empty((len(self.keyed), len(middles)), dtype=np.int8)
        for row, curve in zip(kinds, self.keyed, strict=True):
            row[:] = curve.interpolation[:-1] if same_times(curve.times, times) else curve.kinds_at(middles)
        return kinds

    @cached_property
    def continues(self) -> bool:
        """Whether a channel still moves outside its keys."""
        return any(
            curve.sampler is not None or (curve.cycles is not None and not curve.is_flat) or any(curve.end_slopes())
            for curve in self.keyed
        )

    @cached_property
    def loop(self) -> Cycles | None:
        """The Cycles modifier, if every moving channel has the same one over the whole keyed range."""
        cyclic = [curve for curve in self.keyed if curve.cycles is not None]
        if not cyclic:
            return None
        moving = [curve for curve in self.keyed if not curve.is_flat] or cyclic
        whole = all(np.abs(curve.times[[0, -1]] - self.key_times[[0, -1]]).max() <= SAME_TIME for curve in moving)
        return moving[0].cycles if whole and len({curve.cycles for curve in moving}) == 1 else None

    @cached_property
    def own_range(self) -> tuple[float, float]:
        """The frames over which no channel is playing a repeat of itself."""
        cyclic = [curve for curve in self.keyed if curve.cycles is not None and not curve.is_flat]
        return (
            max([self.key_times[0], *(curve.times[0] for curve in cyclic)]),
            min([self.key_times[-1], *(curve.times[-1] for curve in cyclic)]),
        )

    def segments_within(self, frame_range: tuple[float, float] | None = None) -> Array:
        """Mask of the segments between key times that lie wholly inside `frame_range` and `own_range`."""
        start, end = self.own_range
        if frame_range is not None:
            start, end = max(start, frame_range[0]), min(end, frame_range[1])
        return (self.key_times[:-1] >= start - SAME_TIME) & (self.key_times[1:] <= end + SAME_TIME)


def signs_for_short_ways(quaternions: Array) -> Array:
    """For each of a row of quaternions (4, n), the sign that puts it on the side of the one before."""
    turned = kernels.dot(quaternions[:, :-1], quaternions[:, 1:]) < 0
    return np.cumprod(np.concatenate([[1.0], np.where(turned, -1.0, 1.0)]))


def _slerped(key_times: Array, quaternions: Array, times: Array) -> Array:
    """Each result has the sign and the length of the key at or before it."""
    start = np.clip(np.searchsorted(key_times, times, side="right") - 1, 0, len(key_times) - 1)
    end = np.minimum(start + 1, len(key_times) - 1)
    fraction = np.clip((times - key_times[start]) / (key_times[end] - key_times[start] + kernels.TINY), 0, 1)
    return kernels.slerp(quaternions[:, start], quaternions[:, end], fraction * (end > start))


def merged_times(lists: Sequence[Array]) -> Array:
    """The sorted union of sorted lists, with times that are all but equal counted once."""
    if not lists:
        return np.empty(0)
    same = all(same_times(lists[0], other) for other in lists[1:])
    times = lists[0] if same else np.unique(np.concatenate(lists))
    distinct = times[1:] - times[:-1] > SAME_TIME
    return times if distinct.all() else times[np.concatenate([[True], distinct])]
