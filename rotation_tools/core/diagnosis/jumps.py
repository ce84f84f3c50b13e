"""The steps of one track that the motion around them does not explain."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Array
from ..rotations import kernels
from .sharp_steps import around, ranked
from .steps import Steps

# Noise in a capture reaches this size, so a smaller jump must be all but alone to count.
LARGE_JUMP = np.radians(18.0)
# How many times the roughness around it a jump is, if it is beyond doubt, and if it is to be considered at all.
_CLEAR_RATIO, _POSSIBLE_RATIO = 3.0, 2.0
# The same for the outer edge of a glitch that is ragged inside.
_EDGE_RATIO = 8.0
# Among other jumps the roughness is itself high, so a step that misses by this much is always considered.
_POSSIBLE_JUMP = np.radians(45.0)
# A move is eased if the step beside its fastest has gained this share of what is still to gain.
_EASED = 0.3
# Resampling spreads a jump over two steps. That looks much like a quick move, so it must be larger and harder.
_SPREAD_STEP, _HARD = np.radians(30.0), 0.1
# In motion as smooth as this, two like steps are a move that was keyed over two frames.
_SMOOTH = np.radians(2.0)
# A step's course is that of those near it; its roughness and its background are taken over a wider reach.
_REACH = 12
_NEAR = np.arange(-3, 4)
_WIDE = np.arange(-_REACH, _REACH + 1)
_OUTWARDS = _REACH + np.outer([-1, 1], np.arange(4))
# The changes of velocity around a step, but for the two that it makes itself.
_OTHER_BENDS = np.r_[-_REACH:-1, 1:_REACH]
# The rest of a glitch takes up to a third of those, and a single other jump takes two.
_USUAL_RANK, _OTHER_JUMP = 2 / 3, 2


@dataclass(frozen=True, eq=False)
class Jumps:
    """Steps that may be jumps, in order. A doubtful one counts only as the way into or out of a clear one."""

    at: Array
    sizes: Array  # the angle by which each misses the course of the motion
    noise: Array  # how far the steps around it miss theirs
    is_clear: Array
    is_edge: Array  # (2, n): it is large, and the motion does not ease into it; or out of it

    @property
    def is_notable(self) -> Array:
        """Not both small and doubtful, as noise is."""
        return self.is_clear | (self.sizes > LARGE_JUMP) | self.is_edge[0] | self.is_edge[1]

    @property
    def may_hold_a_fault(self) -> bool:
        return bool(self.is_clear.any() or self.is_edge.any(axis=1).all())

    def __len__(self) -> int:
        return len(self.at)

    def take(self, index: Array | slice) -> "Jumps":
        return Jumps(self.at[index], self.sizes[index], self.noise[index], self.is_clear[index], self.is_edge[:, index])


_NONE = Jumps(np.zeros(0, int), np.zeros(0), np.zeros(0), np.zeros(0, bool), np.zeros((2, 0), bool))


def find_jumps(tracks: Sequence[Steps], smallest: float) -> list[Jumps]:
    """The jumps of each. The parts that have long steps are laid end to end, and judged all at once."""
    parts = {index: _lively_part(steps, smallest) for index, steps in enumerate(tracks)}
    parts = {index: part for index, part in parts.items() if part.size}
    found = [_NONE] * len(tracks)
    if not parts:
        return found

    def joined(values: Callable[[Steps, Array], Array], filler: float) -> Array:
        pieces = [values(tracks[index], part) for index, part in parts.items()]
        gap = np.full((*pieces[0].shape[:-1], _REACH), filler, pieces[0].dtype)
        return np.concatenate([each for piece in pieces for each in (piece, gap)], axis=-1)

    starts = joined(lambda steps, at: steps.poses.take(at, axis=1), np.nan)
    ends = joined(lambda steps, at: steps.poses.take(at + 1, axis=1), np.nan)
    durations = joined(lambda steps, at: steps.durations[at], 1.0)
    turns = kernels.log(kernels.difference(starts, ends)) * ~joined(lambda steps, at: steps.is_stepped[at], False)
    jumps = _judged(turns, durations, joined(lambda steps, at: steps.may_jump[at], False), smallest)
    offset = 0
    for index, part in parts.items():
        own = jumps.take(slice(*np.searchsorted(jumps.at, [offset, offset + len(part)])))
        found[index] = replace(own, at=part[own.at - offset])
        offset += len(part) + _REACH
    return found


def _lively_part(steps: Steps, smallest: float) -> Array:
    """The steps that are longer than `smallest`, and enough around them to judge them by."""
    long = np.flatnonzero(steps.angles > smallest)
    if not long.size or not steps.may_jump.any():
        return long[:0]
    is_near = np.zeros(len(steps.angles), bool)
    is_near.put(long[:, None] + np.arange(-_REACH - 1, _REACH + 2), True, mode="clip")
    return np.flatnonzero(is_near)


def _judged(turns: Array, durations: Array, may_jump: Array, smallest: float) -> Jumps:
    velocities = turns / durations
    # A jump against the motion can be a short step, but then those beside it are long.
    is_long = kernels.length(turns) > smallest
    at = np.flatnonzero(may_jump & (is_long | np.roll(is_long, 1) | np.roll(is_long, -1)))
    misses = turns[:, at] - _median(around(velocities, at, _NEAR)) * durations[at]
    off_course = kernels.length(misses) > smallest
    at, misses = at[off_course], misses[:, off_course]
    sizes = kernels.length(misses)
    roughness = _roughness(velocities, at) * durations[at]
    usual, highest = roughness[0], roughness[1]
    stands_out = sizes > _CLEAR_RATIO * np.where(sizes > LARGE_JUMP, usual, highest)
    sides = _sides(velocities, at, misses / sizes) * durations[at]
    is_clear = stands_out & _is_abrupt(sides, usual, smallest)
    is_edge = _stops_dead(sides, LARGE_JUMP, _HARD) & (sides[0] > _EDGE_RATIO * usual)
    is_possible = sizes > np.minimum(_POSSIBLE_RATIO * usual, _POSSIBLE_JUMP)
    return Jumps(at, sizes, usual, is_clear, is_edge).take(is_clear | is_possible)


def _median(values: Array) -> Array:
    """Of each row of `around`. At the ends of a track, where the count is even, the one nearer to rest."""
    ordered, known = np.sort(values), np.isfinite(values[0]).sum(axis=-1)
    lower, upper = ranked(ordered, (known - 1) // 2), ranked(ordered, known // 2)
    return np.clip(0.0, lower, upper) * (known > 1)


def _roughness(velocities: Array, at: Array) -> Array:
    """(2, n): the usual change from step to step around each of `at`, and the highest but for one other jump."""
    bends = around(kernels.length(np.diff(velocities)), at, _OTHER_BENDS)
    ordered, last = np.sort(bends), np.isfinite(bends).sum(axis=1) - 1
    highest = last - _OTHER_JUMP
    usual = np.minimum((_USUAL_RANK * last).astype(int), highest)
    return np.array([ranked(ordered, usual), ranked(ordered, highest)])


def _sides(velocities: Array, at: Array, directions: Array) -> Array:
    """(4, 2, n): how far each step, and the next three outwards on its earlier and later side, go in its direction."""
    wide = around(velocities, at, _WIDE)
    along = kernels.dot(wide[..., _OUTWARDS] - _median(wide)[..., None, None], directions[..., None, None])
    return np.where(np.isnan(along), 0.0, along).T


def _stops_dead(sides: Array, least: float, eased: float) -> Array:
    inner, next_out, beyond = sides[:3]
    drop, run_out = inner - next_out, np.minimum(next_out, next_out - beyond)
    return (drop > least) & (run_out < eased * drop)


def _is_abrupt(sides: Array, roughness: Array, smallest: float) -> Array:
    """Whether the motion neither eases into each step nor out of it, or into and out of it and one beside it."""
    before, after = _stops_dead(sides, smallest, _EASED)
    is_spread = _stops_dead(sides[1:], _SPREAD_STEP, _HARD) & _stops_dead(sides, _SPREAD_STEP, _HARD)[::-1]
    is_spread &= (np.abs(sides[0] - sides[1]) > _HARD * sides[0]) | (roughness > _SMOOTH)
    return (before & after) | is_spread[0] | is_spread[1]
