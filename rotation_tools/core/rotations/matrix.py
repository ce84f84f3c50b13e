"""Rotation matrices (..., 3, 3), acting on column vectors."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from . import kernels
from .checks import blockwise, checked
from .quaternion import checked_quaternions, normalize, unit


def _checked(matrices: ArrayLike) -> Array:
    return checked(matrices, (3, 3), "matrices")


def matrix_from_quaternion(quaternions: ArrayLike) -> Array:
    flat = blockwise(lambda q: kernels.matrix(unit(q)).reshape(9, -1), 9, checked_quaternions(quaternions))
    return flat.reshape(*flat.shape[:-1], 3, 3)


def quaternion_from_matrix(matrices: ArrayLike) -> Array:
    """Quaternions with w ≥ 0. A scaled, sheared or mirrored matrix must go through `nearest_rotation` first."""
    m = _checked(matrices)
    transposed = np.swapaxes(m, -1, -2)
    if np.any(np.abs(transposed @ m - np.eye(3)) > 1e-3) or np.any(np.linalg.det(m) < 0):
        raise ValueError("expected rotation matrices, got scale, shear or a mirror: use nearest_rotation first")
    # Row i of this symmetric matrix is 4 qᵢ q, so the row with the largest diagonal is the best conditioned.
    trace = np.trace(m, axis1=-2, axis2=-1)
    outer = np.empty((*m.shape[:-2], 4, 4))
    outer[..., 0, 0] = 1 + trace
    outer[..., 0, 1:] = outer[..., 1:, 0] = 2 * vee(m)
    outer[..., 1:, 1:] = m + transposed + (1 - trace)[..., None, None] * np.eye(3)
    best = np.diagonal(outer, axis1=-2, axis2=-1).argmax(axis=-1)
    rows = np.take_along_axis(outer, best[..., None, None], axis=-2)[..., 0, :]
    return normalize(np.where(rows[..., :1] < 0, -rows, rows))


def nearest_rotation(matrices: ArrayLike) -> Array:
    """The rotation nearest in the Frobenius norm: the polar factor, with a mirror undone along the weakest axis."""
    left, _, right = np.linalg.svd(_checked(matrices))
    left[..., 2] *= np.sign(np.linalg.det(left @ right))[..., None]
    return left @ right


def hat(vectors: ArrayLike) -> Array:
    """Cross-product matrices: hat(a) @ b is a × b."""
    return np.cross(np.eye(3), checked(vectors, (3,), "vectors")[..., None, :])


def vee(matrices: ArrayLike) -> Array:
    """The vector of each matrix's skew-symmetric part; the inverse of `hat`."""
    m = _checked(matrices)
    return 0.5 * (m[..., [2, 0, 1], [1, 2, 0]] - m[..., [1, 2, 0], [2, 0, 1]])


def matrix_from_cayley(vectors: ArrayLike) -> Array:
    """(I − W)⁻¹(I + W) for w = axis · tan(angle / 2)."""
    w = checked(vectors, (3,), "Cayley vectors")
    return matrix_from_quaternion(np.concatenate([np.ones_like(w[..., :1]), w], axis=-1))


def cayley_from_matrix(matrices: ArrayLike) -> Array:
    """axis · tan(angle / 2). A half turn has no such vector and raises ValueError."""
    quaternions = quaternion_from_matrix(matrices)
    if np.any(quaternions[..., 0] < 1e-12):
        raise ValueError("expected rotations of less than 180°, got a half turn, which has no Cayley vector")
    return quaternions[..., 1:] / quaternions[..., :1]
