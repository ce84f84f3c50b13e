"""The one rule that tells a flip from a spin, and the respelling of keys that removes the flips."""

from dataclasses import dataclass, replace

import numpy as np

from ..animation import modes
from ..animation.continuity import EXACT_LOCK
from ..animation.modes import Respelling
from ..arrays import Array, beside, wrapped
from ..rotations import kernels
from ..rotations.kernels.euler_orders import convention
from . import neighbours

TURN = 2 * np.pi
# No long way is meant between keys this near, unless it is part of a steady fast turn.
QUICK_FRAMES = 2.0
# Between sparse keys a wrap's short way, or the second solution's, is below these.
WRAP_REACH = np.radians(89.9)
MIRROR_REACH = np.radians(135.0)
# 0→359 is how loops are keyed: from a whole turn to within this of the next.
NEARLY_WHOLE = np.radians(5.01)
# No other spelling is nearer than an Euler step whose channels all move less than this.
_SMALL_STEP = 1.0
_EPSILON = 1e-4
_ROUNDS = 4
# Two steps are at a like pace if they differ by less than one part in this many of their sum.
_LIKE_STEPS = 6
# What an upright Euler key, and a quaternion on the rest pose's side, count for beside its one vote on the spelling.
_UPRIGHT_VOTE, _REST_SIDE_VOTE = 0.01, 0.9
# In lock, outer angles that both move this far wobble, and a free angle this far beyond its neighbours' is astray.
_WOBBLE, _ASTRAY = np.radians(1.0), np.radians(0.5)


@dataclass(frozen=True, eq=False)
class Verdict:
    """What each segment between neighbouring keys is."""

    mirrored: Array  # (n − 1): the next key is written the second way
    wraps: Array  # (channels, n − 1): the channel's long way is not meant
    spins: Array  # (channels, n − 1): it is
    undecided: Array  # (n − 1): a spin only because nothing shows that it is a flip

    @property
    def is_flip(self) -> Array:
        return self.mirrored | self.wraps.any(axis=0)

    @property
    def is_spin(self) -> Array:
        return np.logical_or.reduce(self.spins)

    def within(self, segments: Array) -> "Verdict":
        return Verdict(
            self.mirrored & segments, self.wraps & segments, self.spins & segments, self.undecided & segments
        )

    def meaning(self, segments: Array) -> "Verdict":
        """The same, with the long ways in `segments` taken as meant."""
        others = self.within(~segments)
        return replace(others, spins=self.spins | ((self.wraps | self.mirrored) & segments))


def judge(mode: str, times: Array, values: Array, *, keep_spins: bool = True) -> Verdict:
    """Judge the steps between keys with channel `values` (channels, n)."""
    if mode == modes.QUATERNION:
        return _judge_quaternions(times, values, keep_spins)
    verdict = _judge_angles(mode, times, values, keep_spins)
    for _ in range(_ROUNDS):  # a flip, once it is removed, is context for the steps beside it
        if not (verdict.is_flip.any() and verdict.is_spin.any()):
            break
        more = _judge_angles(mode, times, respelling(mode, values, verdict)(values), keep_spins)
        if not more.is_flip.any():
            break
        mirrored, wraps = verdict.mirrored | more.mirrored, verdict.wraps | more.wraps
        verdict = Verdict(mirrored, wraps & ~mirrored, verdict.spins & ~(wraps | mirrored), verdict.undecided)
    return verdict


def _judge_angles(mode: str, times: Array, values: Array, keep_spins: bool) -> Verdict:
    start, end = values[:, :-1], values[:, 1:]
    step = end - start
    size = np.abs(step)
    none = np.zeros(step.shape, bool)
    large = np.flatnonzero(size.max(axis=0, initial=0.0) > _SMALL_STEP * modes.is_euler(mode))
    if not large.size:
        return Verdict(none[0], none, none, none[0])
    mirrored = none[0].copy()
    mirrored[large] = modes.mirror_is_nearer(mode, start[:, large], end[:, large])
    # Where one channel moves alone, as in a knee or a wheel, the other spelling cannot be what was meant.
    mirrored[large] &= np.count_nonzero(size[:, large] > _EPSILON, axis=0) > 1
    long_way = (size > np.pi + _EPSILON) & modes.angle_channels(mode)
    if not (keep_spins and (long_way.any() or mirrored.any())):
        return Verdict(mirrored, long_way & ~mirrored, none, none[0])

    duration = np.diff(times)
    quick = duration <= QUICK_FRAMES + _EPSILON
    meant = long_way & _is_steady(step)
    if not quick.all():
        meant = np.where(quick, meant, long_way & ~_is_wrap(start, end, duration))
        mirror_step = modes.short_step(mode, start, modes.mirror(mode)(end))
        plausible = (kernels.length(mirror_step) <= MIRROR_REACH) | neighbours.turns_steadily(mode, values, duration)
        mirrored &= quick | (plausible & np.all(size < TURN - _EPSILON, axis=0))
    mirrored &= ~(quick & meant.any(axis=0))
    return Verdict(mirrored, long_way & ~meant & ~mirrored, meant & ~mirrored, none[0])


def _judge_quaternions(times: Array, values: Array, keep_spins: bool) -> Verdict:
    long_way = modes.mirror_is_nearer(modes.QUATERNION, values[:, :-1], values[:, 1:])
    none = np.zeros((4, len(long_way)), bool)
    if not (keep_spins and long_way.any()):
        return Verdict(long_way, none, none, none[0])
    poses, duration = modes.orientations(modes.QUATERNION, values), np.diff(times)
    short = kernels.log(kernels.difference(poses[:, :-1], poses[:, 1:]))
    size = kernels.length(short)
    long = short * (1 - TURN / (size + kernels.TINY))
    is_near, quick = size < WRAP_REACH, duration <= QUICK_FRAMES + _EPSILON

    played = np.where(long_way, long, short)
    carried_through = neighbours.carried(long, played * ~(long_way & is_near), duration, neighbours.LIKE_PACE).all(
        axis=0
    )
    # An even wobble between two signs looks the same as a propeller, but has next to no short way.
    is_propeller = ~is_near & _is_steady(kernels.length(played)[None])[0]
    is_propeller &= neighbours.carried(long, played, duration, neighbours.SAME_PACE).any(axis=0)
    is_flip = long_way & np.where(quick, ~is_propeller, is_near & ~carried_through)
    turns_back = neighbours.carried(long, short, duration, neighbours.ANY_PACE).any(axis=0)
    is_flip = _with_flips_in_line(is_flip, long_way, ~quick & ~turns_back, short, duration)
    spins = long_way & ~is_flip
    goes_on = neighbours.carried(long, short * ~spins, duration, neighbours.ANY_PACE).all(axis=0)
    return Verdict(is_flip, none, none | spins, spins & ~quick & ~carried_through & ~goes_on)


def _with_flips_in_line(is_flip: Array, long_way: Array, may_join: Array, short: Array, duration: Array) -> Array:
    """`is_flip`, and the long ways whose `short` way goes on as a step beside them does, which a known flip may be."""
    while True:
        known = short * (~long_way | is_flip)
        for_short = neighbours.carried(short, known, duration, neighbours.LIKE_PACE).any(axis=0)
        more = long_way & may_join & ~is_flip & for_short
        if not more.any():
            return is_flip
        is_flip = is_flip | more


def travel(mode: str, values: Array) -> Array:
    """How far each step turns as it is written."""
    if mode != modes.QUATERNION:
        return np.abs(np.diff(values)).max(axis=0)
    poses = modes.orientations(mode, values)
    return 2 * np.arccos(np.clip(kernels.dot(poses[:, :-1], poses[:, 1:]), -1, 1))


def _is_wrap(start: Array, end: Array, duration: Array) -> Array:
    """Long steps between sparse keys that only cross the seam of [−180°, 180°] or [0°, 360°]."""
    low, high, step = np.minimum(start, end), np.maximum(start, end), end - start
    in_range = ((low >= -np.pi - _EPSILON) & (high <= np.pi + _EPSILON)) | (
        (low >= -_EPSILON) & (high <= TURN + _EPSILON)
    )
    is_long = np.abs(step) > np.pi + _EPSILON
    short = step - TURN * np.sign(step)

    def carried(way: Array, pace: float) -> Array:
        return neighbours.carried(way[None], (step * ~is_long)[None], duration, pace)

    # A key on a whole turn was typed in, not wrapped: 0→300 is a wheel, unless the keys beside it say otherwise.
    on_whole_turn = (np.abs(wrapped(start)) < _EPSILON) | (np.abs(wrapped(end)) < _EPSILON)
    goes_on = carried(short, neighbours.ANY_PACE).any(axis=0) & (np.abs(short) > NEARLY_WHOLE)
    is_near = (np.abs(short) < WRAP_REACH) & (np.abs(short) > _EPSILON) & (goes_on | ~on_whole_turn)
    is_steady = neighbours.keeps_pace(short[None], (step * ~is_long)[None], duration)
    is_steady &= ~np.logical_or(
        *neighbours.on_both_sides(is_long)
    )  # two long ways in a row are a swing, there and back
    is_wrap = (is_near & ~carried(step, neighbours.LIKE_PACE).all(axis=0)) | is_steady
    return (in_range & is_wrap) | _is_wrap_on_the_seam(start, end)


def _is_wrap_on_the_seam(start: Array, end: Array) -> Array:
    """Steps from 180° to −180°, or back, that the short steps beside them run against. Alone, that is a loop."""
    step = end - start
    on_seam = (np.abs(np.abs(start) - np.pi) < _EPSILON) & (np.abs(start + end) < _EPSILON)
    direction = np.pad(np.sign(step) * (np.abs(step) > _EPSILON) * (np.abs(step) < np.pi), ((0, 0), (1, 1)))
    return on_seam & ((direction[:, :-2] + direction[:, 2:]) * step < 0)


def _is_steady(step: Array) -> Array:
    """Steps that two neighbours in a row continue in the same direction and at a like pace."""
    alike = (step[:, :-1] * step[:, 1:] > 0) & (
        np.abs(np.diff(step)) < np.abs(step[:, :-1] + step[:, 1:]) / _LIKE_STEPS
    )
    triples = np.pad(alike[:, :-1] & alike[:, 1:], ((0, 0), (2, 2)))
    return (triples[:, :-2] | triples[:, 1:-1] | triples[:, 2:])[:, : step.shape[1]]


def respelling(mode: str, values: Array, verdict: Verdict, *, keep_first: bool = False) -> Respelling:
    """For each key, the equivalent values that remove the flips of `verdict`.

    Mirroring a whole curve keeps all its steps, so the best choice for each step is the best for the curve. What
    is left to choose is which keys stay as written: the spelling that most keys have, unless `keep_first`.
    """
    mirrored = np.concatenate([[False], np.cumsum(verdict.mirrored) % 2 > 0])
    upright = np.ones(len(mirrored))
    if modes.is_euler(mode):
        upright += _UPRIGHT_VOTE * (np.cos(values[convention(mode).columns[1]]) > 0)  # breaks ties
    elif mode == modes.QUATERNION:
        upright += _REST_SIDE_VOTE * np.clip(
            values[0], -1, 1
        )  # keys on the rest pose's side blend well with other actions
    if not keep_first and upright[mirrored].sum() > upright[~mirrored].sum() + 1e-9:
        mirrored = ~mirrored
    choice = modes.mirror(mode).where(mirrored)
    shortened = (verdict.wraps | verdict.mirrored) & modes.angle_channels(mode)
    turns = np.pad(np.cumsum(np.rint(np.diff(choice(values)) / TURN) * shortened, axis=1), ((0, 0), (1, 0)))
    turns -= turns[:, [np.argmin(mirrored)]]
    return Respelling(choice.sign, choice.offset - TURN * turns)


def lock_freedom(mode: str, times: Array, values: Array, movable: Array) -> Array:
    """Offsets (channels, n) that bring the free angle of keys in exact lock between that of their neighbours."""
    offsets = np.zeros_like(values)
    if not modes.is_euler(mode):
        return offsets
    form = convention(mode)
    first, middle, last = (values[column] for column in form.columns)
    # Only where both outer angles move is there a wobble to remove.
    crossed = np.minimum(np.abs(np.diff(first)), np.abs(np.diff(last))) > _WOBBLE
    touched = beside(crossed)
    for pole in (1.0, -1.0):
        locked = np.abs(wrapped(middle - pole * np.pi / 2)) < EXACT_LOCK
        if locked.all() or not np.any(locked & touched):
            continue
        coupling = pole * form.parity
        free = (first + coupling * last) / 2
        shift = _shift_into_line(times, free, locked, touched, movable)
        offsets[form.columns[0]] += shift
        offsets[form.columns[2]] += coupling * shift
    return offsets


def _shift_into_line(times: Array, free: Array, locked: Array, touched: Array, movable: Array) -> Array:
    """What to add to the `free` angle of the `locked` keys, where it is not between that of the keys around them."""
    known_times, known = times[~locked], np.unwrap(free[~locked], period=np.pi)
    after = known[np.minimum(np.searchsorted(known_times, times), len(known) - 1)]
    before = known[np.maximum(np.searchsorted(known_times, times) - 1, 0)]
    outside = np.abs(wrapped(free - (before + after) / 2, np.pi)) - np.abs(after - before) / 2
    # Keys that hold together inside the lock move together, or the hold would start to wobble.
    run = np.cumsum(~locked)
    is_astray = np.isin(run, run[locked & touched & (outside > _ASTRAY)])
    is_pinned = np.isin(run, run[locked & ~movable])
    wanted = np.interp(times, known_times, known)
    return np.where(locked & is_astray & ~is_pinned, wrapped(wanted - free, np.pi), 0.0)
