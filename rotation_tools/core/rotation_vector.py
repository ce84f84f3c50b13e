"""Rotation vectors (..., 3), whose length is the angle, and axis-angle (..., 4) in Blender's angle, x, y, z order."""

import numpy as np
from numpy.typing import ArrayLike

from . import kernels
from .arrays import BLOCK, Array, blockwise, checked
from .quaternion import checked_quaternions, unit


def exp(vectors: ArrayLike) -> Array:
    """Quaternions from rotation vectors of any length."""
    given = checked(vectors, (3,), "rotation vectors")
    rows = given.reshape(-1, 3)
    result, powers = np.empty((len(rows), 4)), np.ones((_TANGENT.shape[1], min(len(rows), 2 * BLOCK)))
    for start in range(0, len(rows), 2 * BLOCK):
        block = slice(start, start + 2 * BLOCK)
        _exp_into(result[block], rows[block], powers[:, : len(rows[block])])
    return result.reshape(*given.shape[:-1], 4)


def _tangent_ratio(depth: int) -> Array:
    """Two polynomials in θ² whose ratio is tan(θ/4) / θ, from the tangent's continued fraction."""
    above, below = np.eye(1, depth // 2 + 2)[0] * [[1.0], [2.0 * depth + 1]]
    for level in reversed(range(depth)):
        above, below = below, (2 * level + 1) * below - np.roll(above, 1) / 16
    return np.array([above / 4, below]) / below[0]


# Exact to the last digit for up to a whole turn.
_TANGENT = _tangent_ratio(9)


def _exp_into(result: Array, vectors: Array, powers: Array) -> None:
    """`kernels.exp` with no square root and no tangent, which are over half of its time."""
    squared = np.matmul(vectors * vectors, np.ones(3), out=powers[1])
    if squared.max() > 4 * np.pi**2:
        result[:] = kernels.exp(vectors.T).T
        return
    for degree in range(2, len(powers)):
        np.multiply(powers[degree - 1], squared, out=powers[degree])
    above, below = _TANGENT @ powers
    squared *= above
    squared *= above
    squared += below * below
    scale = np.divide(below + below, squared, out=squared)
    above *= scale
    below *= scale
    np.subtract(below, 1.0, out=result[:, 0])
    for axis in range(3):
        np.multiply(vectors[:, axis], above, out=result[:, axis + 1])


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
