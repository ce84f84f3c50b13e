"""Sequences of rotations (..., n, k), written without jumps."""

import numpy as np
from numpy.typing import ArrayLike

from ..animation.continuity import continuous_values
from ..arrays import Array
from .checks import checked
from .kernels.euler_orders import BLENDER_ORDERS
from .quaternion import normalize


def continuous_quaternions(quaternions: ArrayLike) -> Array:
    """Unit quaternions (..., n, 4) with signs chosen so that neighbours along n are on the same side."""
    sequence = _checked_sequence(quaternions)
    opposed = np.sum(sequence[..., 1:, :] * sequence[..., :-1, :], axis=-1) < 0
    sequence[..., 1:, :] *= np.where(np.cumsum(opposed, axis=-1) % 2, -1.0, 1.0)[..., None]
    return sequence


def continuous_euler(quaternions: ArrayLike, order: str = "XYZ", *, start: ArrayLike = (0.0, 0.0, 0.0)) -> Array:
    """Euler angles (..., n, 3) in one of Blender's orders, with no jump along n, also through exact lock.

    The first triple is the one nearest to `start`.
    """
    if order not in BLENDER_ORDERS:
        raise ValueError(f"expected one of Blender's Euler orders, {', '.join(BLENDER_ORDERS)}; got {order!r}")
    sequence = _checked_sequence(quaternions)
    starts = np.broadcast_to(checked(start, (3,), "Euler angles"), (*sequence.shape[:-2], 3))
    result = np.empty((*sequence.shape[:-1], 3))
    for index in np.ndindex(sequence.shape[:-2]):
        result[index] = continuous_values(order, sequence[index].T, starts[index], slack=1e-10).T
    return result


def _checked_sequence(quaternions: ArrayLike) -> Array:
    sequence = normalize(quaternions)
    if sequence.ndim < 2 or sequence.shape[-2] == 0:
        raise ValueError(f"expected a sequence of quaternions of shape (..., n, 4) with n ≥ 1, got {sequence.shape}")
    return sequence
