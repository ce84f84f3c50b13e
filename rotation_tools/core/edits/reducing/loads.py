"""What a track carries down its chain, and how much of the distance it may spend on that."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...animation import modes
from ...animation.bone_inheritance import inverses
from ...animation.curves.curve import SAME_TIME
from ...animation.distance_bound import Bound
from ...animation.skeleton import Joint, translation
from ...animation.track import Track
from ...arrays import Array, nearest_index, same_times
from ...fit.gauges import Guards
from ...rotations import kernels

# A track watches at most this many of the points that it carries, so that a long chain costs no more for each joint.
_MOST_POINTS = 40
# Between the samples, where sparse keys get probes, points may stray this many times as far.
_BETWEEN_SAMPLES = 2.0
# A track may take its points to a share of the bound: the part of their chain that is done, to this power. Channels
# that are fitted one by one steer clear of their ancestors' errors, so those can be greedy. Other kinds of key cannot.
STEERING, BLIND = 0.05, 0.5
# The rest of the share is for what the straight-line models of the fitter miss.
_USABLE = 0.998
# A track may always take a point this many times as far as its ancestors have, or it would have no room at all.
_LEAST_ROOM = 1.01
# Two points that stay within this share of their limit of each other count as one.
_SAME_POINT = 0.01


@dataclass(frozen=True, eq=False)
class Load:
    """The points that one track moves, with its ancestors already reduced. The last axis runs over `times`."""

    times: Array
    frame: Array  # (3, 3, n): from the space that the track acts in to the world
    levers: Array  # (3, points, n): the points before the track acts on them
    errors: Array  # (3, points, n): how far the ancestors have moved them
    allowed: Array  # (points, n): how far they may be off once this track has been reduced too

    def guards(self, mode: str, times: Array, played: Array) -> Guards:
        """For the fitter, where the track `played` that at `times`."""
        guards = Guards(self.frame, self.levers, -self.errors, 1 / self.allowed)
        if not same_times(times, self.times):
            at = nearest_index(self.times, times)
            guards = guards.take(at)
            guards.strictness[:, np.abs(self.times[at] - times) > SAME_TIME] /= _BETWEEN_SAMPLES
        guards.goals[...] += guards.placed(mode, played)
        return guards

    @property
    def gains(self) -> Array:
        """(3, n): the length in the world of each axis of the space that the track acts in."""
        return np.linalg.norm(self.frame, axis=0)

    def limits(self, mode: str, times: Array) -> Array:
        """The angle or length by which the track may be off in any direction."""
        gain = self.gains.max(axis=0)
        if mode != modes.LOCATION:
            gain = gain * kernels.length(self.levers)
        spare = (self.allowed - kernels.length(self.errors)) / (gain + kernels.TINY)
        return spare.min(axis=0)[nearest_index(self.times, times)]


class Loads:
    """Hands out the loads of one skeleton's tracks, from the root down. `reduced` fills up as that goes on."""

    def __init__(self, bound: Bound, reduced: Mapping[Track, Track]) -> None:
        self.bound, self.joints, self._limits = bound, bound.skeleton.joints, bound.aims.copy()
        self._matrices_of = bound.matrices_with(reduced)
        self._worlds: list[Array] = [np.empty(0)] * len(self.joints)
        self._places: dict[Track, tuple[int, int]] = {}  # the joint, and the position among its factors
        self.ranks: dict[Track, int] = {}  # how many moving tracks come before it on its chain
        self._totals = np.zeros(bound.firsts[-1])  # how many move each point
        self._count_down_the_chains()
        self._watched = self._watched_points()

    def _count_down_the_chains(self) -> None:
        moving = {track for track in self.bound.tracks if not track.is_still}
        counts: dict[int | None, int] = {None: 0}
        for index, joint in enumerate(self.joints):
            count = at_origin = counts[joint.parent]
            for position, track in enumerate(joint.factors):
                if isinstance(track, Track) and track in moving:
                    self._places[track], self.ranks[track] = (index, position), count
                    count += 1
                    at_origin = count if self.bound.carries_origin(index, position) else at_origin
            counts[index] = count
            self._totals[self.bound.firsts[index] : self.bound.firsts[index + 1]] = count
            self._totals[self.bound.firsts[index]] = at_origin

    def _watched_points(self) -> list[list[int]]:
        """For each joint, the points of its descendants. One that sits on a point of its parent is left to that."""
        bound = self.bound
        below: list[list[int]] = [[] for _ in self.joints]
        for index, joint in reversed(list(enumerate(self.joints))):
            below[index] = _thinned(below[index], self._limits)
            if joint.parent is None:
                continue
            origin, *tips = range(bound.firsts[index], bound.firsts[index + 1])
            twin = self._twin(origin, joint.parent)
            if twin is not None:
                np.minimum(self._limits[twin], self._limits[origin], out=self._limits[twin])
            below[joint.parent] += [*below[index], *tips, *[origin] * (twin is None)]
        return below

    def _twin(self, point: int, parent: int) -> int | None:
        points, firsts = self.bound.points, self.bound.firsts
        for other in range(firsts[parent], firsts[parent + 1]):
            gap = np.abs(points[:, other] - points[:, point]).max()
            if self._totals[other] == self._totals[point] and gap <= _SAME_POINT * self._limits[point].min():
                return other
        return None

    def load(self, track: Track, greed: float = BLIND) -> Load | None:
        """None if it moves no point."""
        bound, (index, position) = self.bound, self._places[track]
        own = range(bound.firsts[index] + (not bound.carries_origin(index, position)), bound.firsts[index + 1])
        watched = [*own, *self._watched[index]]
        if not watched:
            return None
        joint, points, count = self.joints[index], bound.points[:, watched], len(bound.times)
        self._place(joint.parent)
        was_before, is_before = (joint.local(each, count, position) for each in (bound.matrices_of, self._matrices_of))
        acting = bound.matrices_of(track)
        was, now = joint.world(bound.worlds, was_before @ acting), joint.world(self._worlds, is_before @ acting)
        levers = _applied(inverses(was[:, :3, :3]), points - was[:, :3, 3].T[:, None])
        errors = _applied(now[:, :3, :3], levers) + now[:, :3, 3].T[:, None] - points
        share = ((self.ranks[track] + 1) / self._totals[watched, None]) ** greed
        allowed = np.maximum(_USABLE * share * self._limits[watched], _LEAST_ROOM * kernels.length(errors))
        return Load(bound.times, self._frame(joint, track, is_before), levers, errors, allowed)

    def _frame(self, joint: Joint, track: Track, before: Array) -> Array:
        start = joint.world(self._worlds, before)
        if track.mode != modes.LOCATION or joint.inherit is None:
            return np.ascontiguousarray(np.moveaxis(start[:, :3, :3], 0, -1))
        # Such a joint may slide along other axes than it turns about.
        slid = [joint.world(self._worlds, before @ translation(axis)) for axis in np.eye(3)]
        return np.stack([(each - start)[:, :3, 3].T for each in slid], axis=1)

    def _place(self, index: int | None) -> None:
        """Work out where a joint and its ancestors are, now that their tracks have been reduced."""
        waiting = []
        while index is not None and not self._worlds[index].size:
            waiting.append(index)
            index = self.joints[index].parent
        for each in reversed(waiting):
            joint = self.joints[each]
            self._worlds[each] = joint.world(self._worlds, joint.local(self._matrices_of, len(self.bound.times)))


def _thinned(points: list[int], limits: Array) -> list[int]:
    """The strictest of too many points, and an even spread of the others."""
    if len(points) <= _MOST_POINTS:
        return points
    strictest = np.argsort(limits[points].mean(axis=1), kind="stable")[: _MOST_POINTS // 2]
    spread = np.linspace(0, len(points) - 1, _MOST_POINTS // 2).astype(int)
    return [points[each] for each in np.union1d(strictest, spread)]


def _applied(linear: Array, vectors: Array) -> Array:
    """Matrices (n, 3, 3) times vectors (3, points, n)."""
    return np.einsum("ijn,jpn->ipn", np.ascontiguousarray(np.moveaxis(linear, 0, -1)), vectors)
