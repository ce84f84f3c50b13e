"""Rotation vectors (..., 3), whose length is the angle, and axis-angle (..., 4) in Blender's angle, x, y, z order."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from . import kernels
from .checks import BLOCK, blockwise, checked, shaped
from .quaternion import checked_quaternions, unit


def exp(vectors: ArrayLike) -> Array:
    """Quaternions from rotation vectors of any length."""
    given = shaped(vectors, (3,), "rotation vectors")
    rows = given.reshape(-1, 3)
    result, size = np.empty((len(rows), 4)), 2 * BLOCK
    scratch = np.empty(4 * min(len(rows), size))
    for start in range(0, len(rows), size):
        block = rows[start : start + size]
        _exp_into(result[start : start + size], block, scratch[: 4 * len(block)].reshape(4, -1))
    return result.reshape(*given.shape[:-1], 4)


def _tangent_ratio(depth: int) -> list[Array]:
    """Two polynomials in θ² whose ratio is tan(θ/4) / θ, from the tangent's continued fraction. Highest power first."""
    above, below = np.eye(1, depth // 2 + 2)[0] * [[1.0], [2.0 * depth + 1]]
    for level in reversed(range(depth)):
        above, below = below, (2 * level + 1) * below - np.roll(above, 1) / 16
    return [np.trim_zeros(each)[::-1] / below[0] for each in (above / 4, below)]


# Exact to the last digit for up to a whole turn.
_ABOVE, _BELOW = _tangent_ratio(9)


def _polynomial_into(result: Array, coefficients: Array, x: Array) -> None:
    np.multiply(x, coefficients[0], out=result)
    for coefficient in coefficients[1:-1]:
        result += coefficient
        result *= x
    result += coefficients[-1]


def _exp_into(result: Array, vectors: Array, scratch: Array) -> None:
    """`kernels.exp` in place, with no square root and no tangent, which are over half of its time."""
    squared, above, below, spare = scratch
    squares = np.square(vectors, out=scratch[1:].reshape(-1, 3))
    np.add(squares[:, 0], squares[:, 1], out=squared)
    squared += squares[:, 2]
    if not squared.max() <= 4 * np.pi**2:  # also for NaN, which saves a pass over the input
        result[:] = kernels.exp(checked(vectors, (3,), "rotation vectors").T).T
        return
    _polynomial_into(above, _ABOVE, squared)
    _polynomial_into(below, _BELOW, squared)
    squared *= above
    squared *= above
    squared += np.square(below, out=spare)
    scale = np.divide(below, squared, out=squared)
    scale += scale
    above *= scale
    below *= scale
    np.subtract(below, 1.0, out=result[:, 0])
    np.multiply(vectors.T, above, out=result[:, 1:].T, order="C")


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
