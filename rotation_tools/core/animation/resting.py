"""When feet and hands rest. They are known by where they are in the skeleton, not by name."""

import numpy as np

from ..arrays import Array, nearest_index
from ..rotations import kernels
from .skeleton import Skeleton

# An extremity is a joint without children, or one whose descendants are all within this share of the body's size.
_EXTREMITY = 0.13
# Speed is taken over this many frames to each side, so that jitter is not mistaken for travel.
_STEADYING = 2.0
# At rest is slower than this share of the clip's brisk pace, or than this many body sizes in a second.
_OF_PACE, _OF_SIZE = 0.08, 0.0125
_BRISK = 75  # percentile of the fastest extremity's speed
# From this many times that speed on, nothing of resting is left.
_MOVING = 2.0


def resting(skeleton: Skeleton, times: Array, points: Array, is_body: Array) -> Array:
    """(points, n): 1 while an extremity rests, falling to 0 as it gets going. `is_body` marks the points that count."""
    result = np.zeros(points.shape[1:])
    if not is_body.any() or len(times) < 2:
        return result
    glimpses = points[..., :: len(times) // 16 + 1]
    size = float(np.median(kernels.length(np.ptp(glimpses[:, is_body], axis=1))))
    ends = is_body & (_reach_beyond(skeleton, glimpses) <= _EXTREMITY * size)
    if not ends.any():
        return result
    before, after = (nearest_index(times, times + side * _STEADYING) for side in (-1, 1))
    track = points[:, ends]
    speed = kernels.length(track[..., after] - track[..., before]) / np.maximum(times[after] - times[before], 1e-9)
    slow = max(_OF_PACE * np.percentile(speed, _BRISK, axis=1).max(), _OF_SIZE * size / skeleton.frames_per_second)
    # The first and last frames of a rest look into the motion beside it, so they take the speed from further in.
    middles = (np.arange(len(times)) + np.array([before, after])) // 2
    speed = np.minimum.reduce([speed, *(speed[:, beside] for beside in (before, after, *middles))])
    result[ends] = np.clip((_MOVING - speed / (slow + kernels.TINY)) / (_MOVING - 1), 0.0, 1.0)
    return result


def _reach_beyond(skeleton: Skeleton, points: Array) -> Array:
    """For each point, how far the chain goes on after it. The points of a last joint count as its end."""
    firsts = skeleton.first_points
    reach, beyond = np.zeros(points.shape[1]), np.zeros(len(skeleton.joints))
    for index, joint in reversed(list(enumerate(skeleton.joints))):
        origin = points[:, firsts[index], None]
        own = kernels.length(points[:, firsts[index] : firsts[index + 1]] - origin).min(axis=1).max()
        beyond[index] = max(beyond[index], own)
        if joint.parent is not None:
            theirs = slice(firsts[joint.parent], firsts[joint.parent + 1])
            reach[theirs] = np.maximum(
                reach[theirs], kernels.length(points[:, theirs] - origin).min(axis=1) + beyond[index]
            )
            beyond[joint.parent] = reach[theirs.start]
    return reach
