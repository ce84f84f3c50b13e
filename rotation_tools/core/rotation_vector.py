"""Rotation vectors (..., 3), whose length is the angle, and axis-angle (..., 4) in Blender's angle, x, y, z order."""

import numpy as np
from numpy.typing import ArrayLike

from . import kernels
from .arrays import Array, blockwise, checked
from .quaternion import checked_quaternions, unit


def exp(vectors: ArrayLike) -> Array:
    """Quaternions from rotation vectors of any length."""
    return blockwise(kernels.exp, 4, checked(vectors, (3,), "rotation vectors"))


def log(quaternions: ArrayLike) -> Array:
    """Rotation vectors with an angle in [0, π]. At exactly π the quaternion's sign picks the direction."""
    return blockwise(lambda q: kernels.log(unit(q)), 3, checked_quaternions(quaternions))


def quaternion_from_axis_angle(axis_angles: ArrayLike) -> Array:
    """The axis may have any length; it may be zero only where the angle is."""

    def kernel(values: Array) -> Array:
        axis_length = kernels.length(values[1:])
        if np.any((axis_length == 0) & (values[0] != 0)):
            raise ValueError("expected a non-zero axis for a non-zero angle, got one of length zero")
        return kernels.exp(values[1:] * (values[0] / (axis_length + kernels.TINY)))

    return blockwise(kernel, 4, checked(axis_angles, (4,), "axis-angle values"))


def axis_angle_from_quaternion(quaternions: ArrayLike) -> Array:
    """An angle in [0, π] and a unit axis. At angle 0 the axis is +Y, as in Blender."""
    vectors = log(quaternions)
    angle = np.linalg.norm(vectors, axis=-1, keepdims=True)
    axis = np.where(angle > 0, vectors / (angle + kernels.TINY), [0.0, 1.0, 0.0])
    return np.concatenate([angle, axis], axis=-1)
