"""How far each point of a skeleton may end up from where it was."""

from collections.abc import Collection, Mapping
from functools import cache, partial

import numpy as np

from ..arrays import Array
from ..rotations import kernels
from . import modes
from .resting import resting
from .samples import VALUE_ROUNDING, paces, timing_error
from .skeleton import MatricesOf, Skeleton, matrices, sample_times
from .track import Keying, Refusal, Track

# The share of the distance that is left to a foot or hand at rest.
PLANTED = 0.3
_MOST_POSITIONS = 12_000_000  # joints times samples; each takes about half a kilobyte


class Bound:
    """`distance` on a skeleton in which some of `tracks` are to change; with `glimpses`, on only so many samples."""

    def __init__(self, skeleton: Skeleton, tracks: Collection[Track], distance: float, glimpses: int = 0) -> None:
        self.skeleton = skeleton
        self.tracks = [track for track in skeleton.tracks if track in tracks]
        self.times = sample_times(self.tracks)
        if glimpses:
            self.times = self.times[:: len(self.times) // glimpses + 1]
        if len(self.times) * len(skeleton.joints) > _MOST_POSITIONS:
            raise Refusal(
                f"'{skeleton.action}' has {len(self.times):,} samples of {len(skeleton.joints):,} joints, over the "
                f"limit of {_MOST_POSITIONS:,} positions for one distance. Split the action, or remove stray keys."
            )
        self.matrices_of = cache(partial(matrices, times=self.times))
        self.worlds = skeleton.worlds(self.matrices_of, len(self.times))
        self.points = skeleton.points(self.worlds)
        self.firsts = skeleton.first_points
        planted = resting(skeleton, self.times, self.points, self._can_move())
        limits = distance * PLANTED**planted
        self.limits = limits - np.minimum(self._rounding(), limits / 2)
        self.aims = self.limits.copy()  # what to fit to, which is tightened wherever a result was over

    def matrices_with(self, replaced: Mapping[Track, Track]) -> MatricesOf:
        """`replaced` may still grow afterwards."""
        return lambda track: self.matrices_of(replaced.get(track, track))

    def excess(self, replaced: Mapping[Track, Track]) -> Array:
        """For each sample, the most that a point has moved over how far it may."""
        if any(track.keying is Keying.LINES for track in self.tracks):
            moves = self.skeleton.moves(self.times, replaced)
        else:  # the same, from what is known already
            worlds = self.skeleton.worlds(self.matrices_with(replaced), len(self.times))
            moves = kernels.length(self.skeleton.points(worlds) - self.points)
        return (moves / self.limits).max(axis=0)

    def carries_origin(self, joint: int, position: int) -> bool:
        """Whether the factor at `position` moves its joint's own origin, which a rotation does only about a pivot."""
        return any(
            each.mode == modes.LOCATION if isinstance(each, Track) else each[:3, 3].any()
            for each in self.skeleton.joints[joint].factors[position:]
        )

    def _can_move(self) -> Array:
        joints, tracks = self.skeleton.joints, set(self.tracks)
        moves = np.zeros(len(joints), bool)
        for index, joint in enumerate(joints):
            is_carried = joint.parent is not None and moves[joint.parent]
            moves[index] = is_carried or any(isinstance(each, Track) and each in tracks for each in joint.factors)
        return moves[self.skeleton.point_joints]

    def _rounding(self) -> Array:
        late = timing_error(self.times, paces(self.times, kernels.length(np.diff(self.points))))
        return VALUE_ROUNDING * np.abs(self.points).max(axis=(0, 1)) + late
