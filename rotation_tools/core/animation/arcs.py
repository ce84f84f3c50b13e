"""Motions that go from pose to pose along arcs of the rotation group."""

import numpy as np

from ..arrays import Array
from ..rotations import kernels
from . import modes
from .track import Motion, Track


def segment_of(key_times: Array, times: Array) -> Array:
    return np.clip(np.searchsorted(key_times, times, side="right") - 1, 0, max(len(key_times) - 2, 0))


def turns_between(poses: Array) -> Array:
    """Rotation vectors (3, n − 1) of the shortest arcs. An exact half turn goes the way its keys were written."""
    steps = kernels.difference(poses[:, :-1], poses[:, 1:])
    steps[0] = np.where(np.abs(steps[0]) < 1e-6, np.abs(steps[0]), steps[0])
    return kernels.log(steps)


def stray(poses: Array, segment: Array, orientations: Array) -> Array:
    """Each orientation's angle from the circle that carries the shortest arc of its `segment`."""
    turns = turns_between(poses)
    size = kernels.length(turns)
    axis = (turns * (size > 1e-6) / (size + kernels.TINY))[:, segment]
    offset = kernels.difference(poses[:, segment], orientations)[1:]
    return 2 * np.arcsin(np.minimum(kernels.length(offset - axis * kernels.dot(offset, axis)), 1.0))


def eased_arcs(track: Track, key_times: Array, chosen: Array) -> Motion:
    """The track as it plays, but on the shortest arc in the `chosen` segments, at the pace its channels have."""
    values = track.values(key_times)
    poses = modes.orientations(track.mode, values)
    turns, change = turns_between(poses), np.diff(values)

    def motion(times: Array) -> Array:
        played = track.values(times)
        result = modes.orientations(track.mode, played)
        segment = segment_of(key_times, times)
        at = chosen[segment] & (times > key_times[0]) & (times < key_times[-1])
        segment = segment[at]
        # How far the channels have come along the line between the two keys: easing, overshoot and holds included.
        progress = kernels.dot(played[:, at] - values[:, segment], change[:, segment])
        progress /= kernels.dot(change, change)[segment] + 1e-18
        result[:, at] = kernels.multiply(kernels.exp(progress * turns[:, segment]), poses[:, segment])
        return result

    return motion


def steady_arcs(track: Track, key_times: Array, spins: Array) -> Motion:
    """Constant angular speed from pose to pose. A spin has no shortest arc, so its channels move evenly."""
    values = track.values(key_times)
    poses = modes.orientations(track.mode, values)
    turns = turns_between(poses)

    def motion(times: Array) -> Array:
        segment = segment_of(key_times, times)
        fraction = (times - key_times[segment]) / np.diff(key_times)[segment]
        even = modes.orientations(track.mode, values[:, segment] + fraction * np.diff(values)[:, segment])
        arc = kernels.multiply(kernels.exp(fraction * turns[:, segment]), poses[:, segment])
        return np.where(spins[segment], even, arc)

    return _between(key_times, motion, track)


def spline(track: Track, key_times: Array, spins: Array, *, closed: bool) -> Motion:
    """A cubic spline through the poses with continuous angular velocity, also over the seam if `closed`."""
    times, values = _with_waypoints(key_times, track.values(key_times), spins)
    poses = modes.orientations(track.mode, values)
    turns, duration = turns_between(poses), np.diff(times)
    velocity = _velocities(turns / duration, duration, closed)
    leave = velocity[:, :-1] * duration
    arrive = _rate_of_rotation_vector(turns, velocity[:, 1:]) * duration

    def motion(at: Array) -> Array:
        segment = segment_of(times, at)
        u = (at - times[segment]) / duration[segment]
        vector = u * u * (3 - 2 * u) * turns[:, segment]
        vector += u * (1 - u) * ((1 - u) * leave[:, segment] - u * arrive[:, segment])
        return kernels.multiply(kernels.exp(vector), poses[:, segment])

    return _between(key_times, motion, track)


def _between(key_times: Array, motion: Motion, track: Track) -> Motion:
    def limited(times: Array) -> Array:
        inside = (times >= key_times[0]) & (times <= key_times[-1])
        return np.where(inside, motion(times), track.orientations(times))

    return limited


def _with_waypoints(times: Array, values: Array, spins: Array) -> tuple[Array, Array]:
    """Extra poses inside each spin, a quarter turn apart at most, so that shortest arcs keep its turns."""
    parts = np.where(spins, np.ceil(np.abs(np.diff(values)).sum(axis=0) / (np.pi / 2)), 1).clip(1).astype(int)
    keys = np.concatenate([[0], np.cumsum(parts)])
    positions = np.arange(keys[-1] + 1)
    return np.interp(positions, keys, times), np.array([np.interp(positions, keys, row) for row in values])


def _velocities(rates: Array, duration: Array, closed: bool) -> Array:
    """Angular velocity (3, n) at the poses, from the mean rates of the segments on either side."""
    ends = [-1, 0] if closed else [0, -1]
    rates = np.column_stack([rates[:, ends[0]], rates, rates[:, ends[1]]])
    duration = np.concatenate([[duration[ends[0]]], duration, [duration[ends[1]]]])
    velocity = (rates[:, :-1] * duration[1:] + rates[:, 1:] * duration[:-1]) / (duration[:-1] + duration[1:])
    # At most three times the slower side, so that a hold stays still and a slow move does not overshoot.
    limit = 3 * np.minimum(kernels.length(rates[:, :-1]), kernels.length(rates[:, 1:]))
    return velocity * np.minimum(1.0, limit / (kernels.length(velocity) + kernels.TINY))


def _rate_of_rotation_vector(vector: Array, angular_velocity: Array) -> Array:
    """The inverse of the exponential map's left Jacobian at `vector`, applied to `angular_velocity`."""
    angle = np.maximum(kernels.length(vector), 1e-4)
    once = np.cross(vector, angular_velocity, axis=0)
    factor = (1 - angle / (2 * np.tan(angle / 2))) / angle**2
    return angular_velocity - once / 2 + factor * np.cross(vector, once, axis=0)
