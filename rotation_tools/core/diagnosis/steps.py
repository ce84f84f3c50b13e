"""A track as the steps in which it is seen to move, and which of them could be jumps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..animation import modes
from ..animation.curves.curve import GENERATED, SAME_TIME
from ..animation.samples import DENSE_RUN, MAX_SAMPLES, ONE_FRAME, dense_segments
from ..animation.track import Track
from ..arrays import Array, beside, in_long_run, nearest_index
from ..rotations import kernels
from .sharp_steps import brief_segments, step_angles, stepped_segments
from .track_flips import verdict_of

# A step that turns less than this is a hold.
HOLD = np.radians(0.01)
# Evenly spaced keys differ in their spacing by less than this share.
_UNEVEN = 0.05


@dataclass(frozen=True, eq=False)
class Steps:
    """Orientations (4, n) at the frames or keys on which a track is seen, and the n − 1 steps between them."""

    times: Array
    poses: Array
    may_jump: Array  # the step goes from key to key, and is not a spin or the end of a stepped key
    is_stepped: Array

    @classmethod
    def of(cls, track: Track) -> "Steps":
        keys = track.key_times
        brief, stepped = _is_one_sample(keys), stepped_segments(track, keys)
        if stepped.any():
            stepped &= ~dense_segments(keys) | _beside_a_hold(track.poses)
        may_jump = brief & ~stepped & track.segments_within()
        if not brief.all():
            may_jump &= dense_segments(keys) | ~_beside_added_keys(track)
        if may_jump.any() and (track.mode == modes.QUATERNION or np.ptp(track.key_values, axis=1).max() > np.pi):
            may_jump &= ~verdict_of(track).is_spin
        if brief.all() or not may_jump.any() or keys[-1] - keys[0] > MAX_SAMPLES:
            return cls(keys, track.poses, may_jump, stepped)
        # Between sparse keys, only the frames show how the interpolation eases.
        frames = np.arange(np.ceil(keys[0]), keys[-1])
        frames = frames[np.abs(keys[nearest_index(keys, frames)] - frames) > 0.5 - SAME_TIME]
        times = np.union1d(keys, frames[~brief[np.searchsorted(keys, frames) - 1]])
        segment = np.searchsorted(keys, times[:-1], side="right") - 1
        return cls(times, track.orientations(times), may_jump[segment], stepped[segment])

    def with_poses(self, poses: Array) -> "Steps":
        return replace(self, poses=poses)

    def part(self, first: int, last: int) -> "Steps":
        """From pose `first` to pose `last`."""
        poses, steps = slice(first, last + 1), slice(first, last)
        return Steps(self.times[poses], self.poses[:, poses], self.may_jump[steps], self.is_stepped[steps])

    @cached_property
    def durations(self) -> Array:
        return np.diff(self.times)

    @cached_property
    def angles(self) -> Array:
        return step_angles(self.poses) * ~self.is_stepped

    def velocities(self, at: Array) -> Array:
        """Of the steps `at`: (3, ...), per frame, in the parent's axes."""
        turns = kernels.log(kernels.difference(self.poses.take(at, axis=1), self.poses.take(at + 1, axis=1)))
        return turns * (~self.is_stepped[at] / self.durations[at])

    @cached_property
    def inverse(self) -> "Steps":
        """The inverse rotations, in which the bone's own axes and its parent's have changed places."""
        return self.with_poses(kernels.conjugate(self.poses))

    def velocities_without(self, jumps: Array, at: Array) -> Array:
        """The velocities of the steps `at`, where each of `jumps` takes that of the nearest other steps."""
        calm = np.delete(np.arange(len(self.durations)), jumps)
        if not calm.size:
            return np.zeros((3, *at.shape))
        before = calm.take(np.searchsorted(calm, at, side="right") - 1, mode="clip")
        after = calm.take(np.searchsorted(calm, at), mode="clip")
        share = (at - before) / np.maximum(after - before, 1)
        known = self.velocities(np.array([before, after]))
        return known[:, 0] * (1 - share) + known[:, 1] * share


def _is_one_sample(times: Array) -> Array:
    """Brief segments. Keys more than a frame apart are a retimed capture only if they are evenly spaced."""
    durations = np.diff(times)
    if durations.max() <= ONE_FRAME:
        return np.ones(len(durations), bool)
    is_even = beside(in_long_run(np.abs(np.diff(durations)) < _UNEVEN * durations[1:], DENSE_RUN - 1))
    return brief_segments(times) & (is_even | (durations <= ONE_FRAME))


def _beside_added_keys(track: Track) -> Array:
    """Segments that a tool has cut out of a longer move, to follow it better."""
    is_pose = np.zeros(len(track.key_times), bool)
    for curve in track.keyed:
        is_pose[nearest_index(track.key_times, curve.times[curve.key_types < GENERATED])] = True
    return ~(is_pose[:-1] & is_pose[1:]) & is_pose.any()


def _beside_a_hold(poses: Array) -> Array:
    holds = np.pad(step_angles(poses) < HOLD, 1)
    return holds[:-2] | holds[2:]
