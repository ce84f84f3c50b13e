"""Blender's rotation modes: what channel values (channels, ...) mean, and which other values mean the same."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Array, wrapped
from ..rotations import kernels
from ..rotations.kernels.euler_orders import BLENDER_ORDERS, convention

QUATERNION = "QUATERNION"
AXIS_ANGLE = "AXIS_ANGLE"
MODES = (QUATERNION, *BLENDER_ORDERS, AXIS_ANGLE)
# Not rotation modes: they mark a track whose three channels are a position, or a skeleton's scale.
LOCATION, SCALE = "LOCATION", "SCALE"

# The second way to write a rotation must make a step this much shorter before it is preferred.
MIRROR_GAIN = 0.8


def is_euler(mode: str) -> bool:
    return mode in BLENDER_ORDERS


def identity(mode: str) -> Array:
    """The values that Blender resets the channels to."""
    return np.array({QUATERNION: [1.0, 0, 0, 0], AXIS_ANGLE: [0.0, 0, 1, 0]}.get(mode, [0.0, 0, 0]))


def orientations(mode: str, values: Array) -> Array:
    """Unit quaternions (4, n) as Blender plays channel values (channels, n), degenerate ones included."""
    if mode == QUATERNION:
        size = kernels.length(values)
        result = values / (size + kernels.TINY)
        result[:, size < 1e-12] = [[0.0], [1.0], [0.0], [0.0]]
        return result
    if mode == AXIS_ANGLE:
        size = kernels.length(values[1:])
        return kernels.exp(values[1:] * (values[0] * (size > 1e-12) / (size + kernels.TINY)))
    return convention(mode).quaternions(values)


def played(mode: str, values: Array) -> Array:
    """What channel values stand for: orientations, or a location's own values."""
    return values if mode == LOCATION else orientations(mode, values)


def distance(mode: str, first: Array, second: Array) -> Array:
    """The error between two results of `played`: an angle, or a length."""
    return kernels.length(first - second) if mode == LOCATION else kernels.distance(first, second)


@cache
def angle_channels(mode: str) -> Array:
    """Column mask (channels, 1) of the channels that hold angles, to which whole turns can be added."""
    return np.array(
        {QUATERNION: [0, 0, 0, 0], AXIS_ANGLE: [1, 0, 0, 0], LOCATION: [0, 0, 0]}.get(mode, [1, 1, 1]), dtype=bool
    )[:, None]


@dataclass(frozen=True)
class Respelling:
    """sign · value + offset: other channel values for the same orientations. Both are (channels, n or 1)."""

    sign: Array
    offset: Array

    def __call__(self, values: Array) -> Array:
        return self.sign * values + self.offset

    def where(self, mask: Array) -> "Respelling":
        return Respelling(np.where(mask, self.sign, 1.0), np.where(mask, self.offset, 0.0))


@cache
def mirror(mode: str) -> Respelling:
    """The second Euler solution, −q for q, or the opposite angle about the opposite axis."""
    if not is_euler(mode):
        return Respelling(-np.ones((4, 1)), np.zeros((4, 1)))
    sign = np.ones((3, 1))
    sign[convention(mode).columns[1]] = -1.0
    return Respelling(sign, np.full((3, 1), np.pi))


def short_step(mode: str, start: Array, end: Array) -> Array:
    """`end - start` without its whole turns."""
    step = end - start
    return step if mode == QUATERNION else np.where(angle_channels(mode), wrapped(step), step)


def mirror_is_nearer(mode: str, start: Array, end: Array, gain: float = MIRROR_GAIN) -> Array:
    if mode == QUATERNION:
        return kernels.dot(start, end) < -1e-6  # an exact half turn keeps the direction it was given
    direct, mirrored = short_step(mode, start, end), short_step(mode, start, mirror(mode)(end))
    return kernels.dot(mirrored, mirrored) < gain**2 * kernels.dot(direct, direct)


def respelling_towards(mode: str, values: Array, reference: Array) -> Respelling:
    """For each column, the respelling that brings `values` nearest to `reference`."""
    choice = mirror(mode).where(mirror_is_nearer(mode, reference, values, gain=0.999))
    spelled = choice(values)
    turns = np.rint((reference - spelled) / (2 * np.pi)) * angle_channels(mode)
    return Respelling(choice.sign, choice.offset + 2 * np.pi * turns)
