"""The tracks that play together, such as a rig's bones in one action. Each is judged against the rest of the body."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..animation.curves.curve import SAME_TIME, at_or_before
from ..animation.samples import DENSE_RUN
from ..animation.track import Track
from ..arrays import Array, same_times
from ..rotations import kernels
from .dismissals import is_dismissed
from .jumps import Jumps, find_jumps
from .pop_faults import LONGEST_GLITCH, Fault, find_faults, glitched_steps
from .sharp_steps import REPORTED_POP
from .steps import HOLD, Steps

# Fewer moving tracks say nothing about the body's pace, which is that of its upper quartile.
_BODY, _LIVELY_SHARE = 5, 0.75
# A track whose changes of pace are like jumps at this quantile was animated that way.
_OFTEN = 0.85
# A jump is part of a quick move of the whole body unless it is this many times that pace. One that comes straight
# back has that against it too, and needs less.
_OUTPACES, _GLITCH_OUTPACES = 4.0, 2.0
# In steps from a jump's start, where the body's pace is read. Not at the jump itself, as in a cut all joints jump.
_BESIDE = np.array([[-1.5], [-0.5], [1.5], [2.5]])
# This many tracks that jump at once change the whole pose.
_CROWD = 3
# No cut turns a joint this far. Only a solver does.
_SOLVER_FLIP = np.radians(150.0)
# An importer may put the rest pose before the T-pose, so the jump out of that can be the second step.
_EARLY = 2
# Where too few tracks are in view, a first pose this near to rest is taken for a T-pose.
_NEAR_REST = np.radians(30.0)


class Clip:
    def __init__(
        self, tracks: Sequence[Track], *, smallest: float = REPORTED_POP, longest_glitch: float = LONGEST_GLITCH
    ) -> None:
        self.tracks, self.smallest, self.longest_glitch = tracks, smallest, longest_glitch
        steps = {track: Steps.of(track) for track in tracks if len(track.key_times) > 1 and not track.is_still}
        self.steps = {track: each for track, each in steps.items() if each.angles.max() > HOLD}
        self._jumps = dict(zip(self.steps, find_jumps(list(self.steps.values()), smallest), strict=True))

    def faults(self, track: Track, mended: Steps | None = None) -> list[Fault]:
        """The track's faults, or those still left in its `mended` steps. The T-pose and what is dismissed are not."""
        if track not in self.steps:
            return []
        steps = mended or self.steps[track]
        jumps = find_jumps([mended], self.smallest)[0] if mended else self._jumps[track]
        if len(jumps) and self.t_pose is not None:
            jumps = jumps.take(steps.times[jumps.at] > self.t_pose[1] - SAME_TIME)
        return [
            fault
            for fault in self._faults(steps, jumps)
            if not is_dismissed(track, "pop", steps.times[fault.jumps.at], steps.times[fault.jumps.at + 1]).any()
        ]

    def _faults(self, steps: Steps, jumps: Jumps) -> list[Fault]:
        if not jumps.may_hold_a_fault:
            return []
        pace = np.maximum(self._pace_beside(steps, jumps.at), _snappiness(steps, jumps))
        kept = jumps.sizes > _GLITCH_OUTPACES * pace
        jumps, stands_out = jumps.take(kept), (jumps.sizes > _OUTPACES * pace)[kept]
        is_shared = self._jumping_at(steps.times[jumps.at]) >= max(_CROWD, len(self.steps) / 4)
        may_last = stands_out & (jumps.at > 0) & (~is_shared | (jumps.sizes > _SOLVER_FLIP))
        return find_faults(steps, jumps, may_last, stands_out, self.longest_glitch)

    @cached_property
    def t_pose(self) -> tuple[float, float] | None:
        """The first frame, and that of the first true pose, if the clip starts on a pose that it leaves in a jump."""
        exits = {track: at for track in self.steps if (at := self._exit_from_first_pose(track)) is not None}
        if not exits:
            return None
        arrivals = np.array([self.steps[track].times[at + 1] for track, at in exits.items()])
        end = float(np.sort(arrivals)[len(arrivals) // 2])
        if np.count_nonzero(np.abs(arrivals - end) < SAME_TIME) < _CROWD and not self._starts_near_rest(exits):
            return None
        return float(min(track.key_times[0] for track in exits)), end

    @property
    def is_t_pose_meant(self) -> bool:
        return any(self.t_pose and is_dismissed(track, "t-pose", *self.t_pose) for track in self.tracks)

    def _exit_from_first_pose(self, track: Track) -> int | None:
        """The jump into a capture's worth of keys, if it comes right at the start or after nothing but a hold."""
        steps, jumps = self.steps[track], self._jumps[track]
        if not jumps.is_clear.any() or np.count_nonzero(steps.may_jump) <= DENSE_RUN:
            return None
        moves = steps.angles > HOLD
        ends_hold = (jumps.at == moves.argmax()) & (np.count_nonzero(moves & steps.may_jump) > DENSE_RUN)
        early = jumps.take(jumps.is_clear & ((jumps.at < _EARLY) | ends_hold))
        if not len(early):
            return None
        is_exit = (early.sizes > _OUTPACES * self._pace_beside(steps, early.at)) & ~self._in_glitches[track][early.at]
        return int(early.at[is_exit][-1]) if is_exit.any() else None

    def _starts_near_rest(self, exits: dict[Track, int]) -> bool:
        return len(self.steps) < _BODY and all(
            at < _EARLY and kernels.distance(self.steps[track].poses[:, at], np.eye(4)[0]) < _NEAR_REST
            for track, at in exits.items()
        )

    @cached_property
    def _in_glitches(self) -> dict[Track, Array]:
        """For each track, the mask of the steps that look like glitches before the body has had its say."""
        return {track: glitched_steps(steps, self._jumps[track]) for track, steps in self.steps.items()}

    @cached_property
    def _body_pace(self) -> tuple[Array, Array]:
        """Times, and from each the pace of the body's livelier joints. A glitch of the whole body is not its pace."""
        times = max((steps.times for steps in self.steps.values()), key=len)[:-1]
        paces = np.zeros((len(times), len(self.steps)), np.float32)
        for column, (track, steps) in zip(paces.T, self.steps.items(), strict=True):
            own = steps.angles / steps.durations * ~self._in_glitches[track]
            column[:] = own if same_times(steps.times[:-1], times) else _held(steps.times[:-1], own, times)
        paces.sort()
        return times, paces[:, int(_LIVELY_SHARE * (len(self.steps) - 1))].copy()

    def _pace_beside(self, steps: Steps, at: Array) -> Array:
        """The most that the body turns in a step just before or after each of `at`."""
        if len(self.steps) < _BODY:
            return np.zeros(len(at))
        times, pace = self._body_pace
        beside = steps.times[at] + _BESIDE * steps.durations[at]
        is_inside = (beside > steps.times[0]) & (beside < steps.times[-1])
        return (_held(times, pace, beside) * is_inside).max(axis=0) * steps.durations[at]

    @cached_property
    def _jump_times(self) -> Array:
        return np.sort(np.concatenate([self.steps[t].times[each.at[each.is_clear]] for t, each in self._jumps.items()]))

    def _jumping_at(self, times: Array) -> Array:
        """How many tracks jump at each of `times`."""
        return np.diff(np.searchsorted(self._jump_times, [times - SAME_TIME, times + SAME_TIME]), axis=0)[0]


def _snappiness(steps: Steps, jumps: Jumps) -> float:
    """The change of pace from one step to the next that the track often makes, with one jump's two left out."""
    changes = np.abs(np.diff(steps.angles[~glitched_steps(steps, jumps)]))
    rank = min(int(_OFTEN * len(changes)), len(changes) - 3)
    return float(np.partition(changes, rank)[rank]) if rank >= 0 else 0.0


def _held(times: Array, values: Array, at: Array) -> Array:
    return values[at_or_before(times, at)]
