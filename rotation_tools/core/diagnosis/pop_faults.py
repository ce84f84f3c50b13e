"""Which jumps belong together: those that take the pose away, and those that bring it back."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from ..animation.curves.curve import SAME_TIME
from ..arrays import Array
from ..rotations import kernels
from .jumps import LARGE_JUMP, Jumps
from .steps import HOLD, Steps

LONGEST_GLITCH = 12.0
# A glitch of more steps than this could be a quick move there and another back, and needs more evidence.
_SHORT_GLITCH = 6
# A glitch is back if this share of its jump is left. Chance explains more, the longer it is away.
_GLITCH_LEFT, _LEAST_LEFT = 0.6, 0.12
_NOISE_LEFT = 1.5
# Jumps that are more frames apart than this may be the ends of two different faults.
_LONG_STRETCH = 100.0
# The other jumps of a fault add up to at least this share of its larger end.
_LIKE_SIZE = 0.4
# A jump of less than this share of a fault's first is noise inside the fault, not a part of it.
_PART = 1 / 8
_MOST_JUMPS = 16
# Among ways to pair jumps that cancel alike, this makes the one that changes the fewest frames win.
_COST_PER_FRAME = np.radians(0.05)
# Fewer jumps between holds than this are cuts, not stepped animation.
_STEPPED_JUMPS = 3


@dataclass(frozen=True, eq=False)
class Fault:
    """A glitch or a stretch is away between its first jump and its last. A cut is one jump that never comes back."""

    kind: Literal["glitch", "stretch", "cut"]
    jumps: Jumps

    @property
    def before(self) -> int:
        """The index of the last good pose before it."""
        return int(self.jumps.at[0])

    @property
    def after(self) -> int:
        return int(self.jumps.at[-1]) + 1


def offsets(steps: Steps, jumps: Array, at: Array) -> Array:
    """The rotation (4, n) about the bone's own axes that each of the steps `at` adds to the motion."""
    expected = kernels.exp(steps.velocities_without(jumps, at) * steps.durations[at])
    return kernels.multiply(kernels.conjugate(kernels.multiply(expected, steps.poses[:, at])), steps.poses[:, at + 1])


def find_faults(steps: Steps, jumps: Jumps, may_last: Array, may_cut: Array, longest_glitch: float) -> list[Fault]:
    """The faults, inner ones first. The masks say which jumps may begin or end a stretch, and which may be a cut."""
    pairing = _Pairing(steps, jumps, may_last, may_cut, longest_glitch)
    found: list[Fault] = []
    free = np.arange(len(jumps))
    while len(free) > 1 and jumps.take(free).may_hold_a_fault and (chosen := pairing.best_returns(free)):
        found += [Fault(each.kind, jumps.take(each.parts)) for each in chosen]
        free = free[~np.isin(free, np.concatenate([each.parts for each in chosen]))]
    cuts = free[(may_cut & jumps.is_clear)[free]]
    found += [Fault("cut", jumps.take(cuts[i : i + 1])) for i in range(len(cuts))]
    return [] if _is_baked_from_steps(steps, jumps, found) else found


def _is_baked_from_steps(steps: Steps, jumps: Jumps, faults: list[Fault]) -> bool:
    """Whether it does nothing but hold and jump, from pose to new pose. After a fault, a held pose is as it was."""
    moves = steps.angles > HOLD
    moves[jumps.at] = False
    if np.any(moves[:-1] & moves[1:]):
        return False
    onward = [each for each in faults if kernels.distance(*steps.poses[:, [each.before, each.after]].T) > HOLD]
    return sum(len(each.jumps) for each in onward) >= max(_STEPPED_JUMPS, len(jumps) / 3)


def glitched_steps(steps: Steps, jumps: Jumps) -> Array:
    """A quick guess at the glitches: the mask of the steps between two jumps that end near where they began."""
    result = np.zeros(len(steps.durations), bool)
    if len(jumps) > 1 and jumps.may_hold_a_fault:
        first, last, exists = _pairs(len(jumps))
        start, end = jumps.at[first], jumps.at[last] + 1
        gap = kernels.distance(steps.poses[:, start], steps.poses[:, end])
        is_back = gap < _GLITCH_LEFT * np.minimum(jumps.sizes[first], jumps.sizes[last])
        is_back &= exists & (last > first) & (steps.times[end - 1] - steps.times[start] <= LONGEST_GLITCH)
        for i, k in np.argwhere(is_back):
            result[start[i, 0] : end[i, k]] = True
    return result


def _pairs(count: int) -> tuple[Array, Array, Array]:
    """Tables of first and last jumps, and where both exist. Each row has one first jump, and counts on from it."""
    first = np.arange(count)[:, None]
    last = first + np.arange(min(_MOST_JUMPS, count))
    return first, np.minimum(last, count - 1), last < count


@dataclass(frozen=True, eq=False)
class _Return:
    """Jumps that may be one fault."""

    kind: Literal["glitch", "stretch"]
    parts: Array
    gain: float  # the angle that they cancel, less a little for each frame


@dataclass(frozen=True, eq=False)
class _Pairing:
    steps: Steps
    jumps: Jumps
    may_last: Array
    may_cut: Array
    longest_glitch: float

    @cached_property
    def _offsets(self) -> Array:
        """(4, 2, n): what each jump adds about the bone's own axes, and about its parent's."""
        at = self.jumps.at
        return np.stack([offsets(side, at, at) for side in (self.steps, self.steps.inverse)], axis=1)

    @cached_property
    def _outside(self) -> Array:
        """(3, 2, n): the velocity before each jump, and after it."""
        return self.steps.velocities_without(self.jumps.at, self.jumps.at + np.array([[-1], [1]]))

    def best_returns(self, free: Array) -> list[_Return]:
        returns = self._returns(free)
        while True:
            chosen = _best_of(returns, len(self.jumps))
            unlikely = [each for each in chosen if not self._is_likely(each)]
            if not unlikely:
                return chosen
            returns = [each for each in returns if each not in unlikely]

    def _returns(self, free: Array) -> list[_Return]:
        """Every run of the `free` jumps after which the pose is back, in the order of their first jumps."""
        jumps, (rows, columns, exists) = self.jumps, _pairs(len(free))
        first, last = free[rows], free[columns]
        is_part = exists & (jumps.sizes[last] >= _PART * jumps.sizes[first])
        frames = self.steps.times[jumps.at[last]] - self.steps.times[jumps.at[first]]
        is_glitch = frames <= self.longest_glitch + SAME_TIME

        left = self._offset_left(last, is_part)
        left = np.where(is_glitch, np.minimum(left, self._gap(first, last)), left)
        is_fault = self._is_back(first, last, is_part, left, frames) & self._is_shown(first, last, is_part, is_glitch)
        # What is left within the noise costs nothing, or two faults whose noise happens to cancel would become one.
        gain = np.cumsum((jumps.sizes * jumps.is_notable)[last] * is_part, axis=1)
        gain -= np.maximum(left - _NOISE_LEFT * (jumps.noise[first] + jumps.noise[last]), 0) + _COST_PER_FRAME * frames
        return [
            _Return("glitch" if is_glitch[i, k] else "stretch", last[i, : k + 1][is_part[i, : k + 1]], gain[i, k])
            for i, k in np.argwhere(is_fault).tolist()
        ]

    def _is_back(self, first: Array, last: Array, is_part: Array, left: Array, frames: Array) -> Array:
        """Whether little is `left` of the jumps from `first` to `last`, and no one of them outweighs the others."""
        sizes = self.jumps.sizes
        smaller, larger = np.minimum(sizes[first], sizes[last]), np.maximum(sizes[first], sizes[last])
        jumped = np.cumsum(sizes[last] * is_part, axis=1)
        share = np.clip(_GLITCH_LEFT * np.sqrt(LONGEST_GLITCH / (frames + SAME_TIME)), _LEAST_LEFT, _GLITCH_LEFT)
        return is_part & (left < share * smaller) & (jumped > (1 + _LIKE_SIZE) * larger)

    def _is_shown(self, first: Array, last: Array, is_part: Array, is_glitch: Array) -> Array:
        """Whether the jumps are evidence enough for a glitch, or for a stretch."""
        jumps = self.jumps
        is_short = jumps.at[last] - jumps.at[first] <= _SHORT_GLITCH
        is_ragged_glitch = is_short & jumps.is_edge[0, first] & jumps.is_edge[1, last]
        is_certain = np.logical_or.accumulate(is_part & jumps.is_clear[last], axis=1) | is_ragged_glitch
        may_be_glitch = is_short | (self.may_cut[first] & self.may_cut[last])
        may_end_stretch = self.may_last & (jumps.sizes > LARGE_JUMP)
        return is_certain & np.where(is_glitch, may_be_glitch, may_end_stretch[first] & may_end_stretch[last])

    def _offset_left(self, last: Array, is_part: Array) -> Array:
        """The angle of what the parts up to each last jump add up to, about whichever axes that is less."""
        total = np.where(is_part, self._offsets[..., last], np.eye(4)[0].reshape(4, 1, 1, 1))
        reach = 1
        while reach < last.shape[1]:
            total[..., reach:] = kernels.multiply(total[..., :-reach], total[..., reach:])
            reach *= 2
        return 2 * np.arccos(np.minimum(np.abs(total[0]).max(axis=0), 1.0))

    def _gap(self, first: Array, last: Array) -> Array:
        """How far the pose after each last jump is from the one before the first, held or carried on."""
        start, end, times = self.jumps.at[first], self.jumps.at[last] + 1, self.steps.times
        before, after = self.steps.poses[:, start], self.steps.poses[:, end]
        velocity = (self._outside[:, 0, first] + self._outside[:, 1, last]) / 2
        carried = kernels.multiply(kernels.exp(velocity * (times[end] - times[start])), before)
        return np.minimum(kernels.distance(carried, after), kernels.distance(before, after))

    def _is_likely(self, candidate: _Return) -> bool:
        """A long stretch is a fault only if its poses, turned back, are more like the track's others than before."""
        first, last = self.jumps.at[candidate.parts[0]], self.jumps.at[candidate.parts[-1]]
        if self.steps.times[last] - self.steps.times[first] <= _LONG_STRETCH:
            return True
        for side, offset in zip(
            (self.steps, self.steps.inverse), self._offsets[..., candidate.parts[0]].T, strict=True
        ):
            inside = side.poses[:, first + 1 : last + 1]
            spread = inside @ inside.T
            turn = kernels.multiply(np.eye(4), kernels.conjugate(offset))
            if np.sum((turn @ spread @ turn.T - spread) * (side.poses @ side.poses.T - spread)) > 0:
                return True
        return False


def _best_of(returns: list[_Return], count: int) -> list[_Return]:
    """Those that do not overlap and together gain most. `returns` come in the order of their first jumps."""
    best_from = np.zeros(count + 1)
    opening: dict[int, _Return] = {}
    for each in reversed(returns):
        first, total = each.parts[0], each.gain + best_from[each.parts[-1] + 1]
        if total > best_from[first]:
            best_from[: first + 1], opening[first] = total, each
    chosen: list[_Return] = []
    for first in sorted(opening):
        if not chosen or first > chosen[-1].parts[-1]:
            chosen.append(opening[first])
    return chosen
