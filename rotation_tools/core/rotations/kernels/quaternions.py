"""Quaternion arithmetic."""

import numpy as np

from ...arrays import Array

# Added to a length before dividing by it: changes no float that matters, and gives the limit at zero.
TINY = 1e-150


def dot(first: Array, second: Array) -> Array:
    return np.einsum("i...,i...->...", first, second)


def length(vectors: Array) -> Array:
    return np.sqrt(dot(vectors, vectors))


def multiply(first: Array, second: Array) -> Array:
    """The rotation `second` followed by `first`."""
    aw, ax, ay, az = first
    bw, bx, by, bz = second
    return np.array(
        [
            aw * bw - ax * bx - ay * by - az * bz,
            aw * bx + ax * bw + ay * bz - az * by,
            aw * by - ax * bz + ay * bw + az * bx,
            aw * bz + ax * by - ay * bx + az * bw,
        ]
    )


def conjugate(quaternions: Array) -> Array:
    result = -quaternions
    result[0] = quaternions[0]
    return result


def difference(start: Array, end: Array) -> Array:
    """The rotation that takes `start` to `end`, in the parent's frame: end · start⁻¹."""
    return multiply(end, conjugate(start))


def exp(vectors: Array) -> Array:
    """Unit quaternions from rotation vectors."""
    angle = length(vectors)
    angle += TINY
    # One tangent of the quarter angle gives both the sine and the cosine of the half angle.
    tangent = np.tan(0.25 * angle)
    scale = 2.0 / (1.0 + tangent * tangent)
    result = np.empty((4, *vectors.shape[1:]))
    result[0] = scale - 1.0
    np.multiply(vectors, scale * tangent / angle, out=result[1:])
    return result


def log(quaternions: Array) -> Array:
    """Rotation vectors of length at most π, from quaternions of any length and sign."""
    sine = length(quaternions[1:]) + TINY
    half_angle = np.arctan(sine / (np.abs(quaternions[0]) + TINY))
    return quaternions[1:] * np.copysign(2.0 * half_angle / sine, quaternions[0])


def slerp(start: Array, end: Array, fraction: Array) -> Array:
    return multiply(exp(fraction * log(difference(start, end))), start)


def distance(first: Array, second: Array) -> Array:
    """Angle between unit quaternions. The chord keeps small angles accurate, where arccos would not."""
    chord = length(first - np.copysign(1.0, dot(first, second)) * second)
    return 4.0 * np.arcsin(0.5 * chord)


def matrix(quaternions: Array) -> Array:
    """Rotation matrices (3, 3, ...) of unit quaternions."""
    w, x, y, z = quaternions
    xx, yy, zz, xy, xz, yz, wx, wy, wz = x * x, y * y, z * z, x * y, x * z, y * z, w * x, w * y, w * z
    return 2.0 * np.array(
        [
            [0.5 - yy - zz, xy - wz, xz + wy],
            [xy + wz, 0.5 - xx - zz, yz - wx],
            [xz - wy, yz + wx, 0.5 - xx - yy],
        ]
    )
