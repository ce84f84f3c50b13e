"""Quaternions (..., 4) in w, x, y, z order. Inputs may have any non-zero length; results have length 1."""

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Array
from . import kernels
from .checks import blockwise, checked, nonzero


def unit(quaternions: Array) -> Array:
    """Component-first quaternions scaled to length 1. A zero quaternion raises ValueError."""
    return quaternions / np.sqrt(nonzero(kernels.dot(quaternions, quaternions), "quaternion"))


def checked_quaternions(quaternions: ArrayLike) -> Array:
    return checked(quaternions, (4,), "quaternions")


def normalize(quaternions: ArrayLike) -> Array:
    return blockwise(unit, 4, checked_quaternions(quaternions))


def compose(first: ArrayLike, second: ArrayLike) -> Array:
    """The product first · second, which applies `second` and then `first`."""
    return blockwise(
        lambda a, b: unit(kernels.multiply(a, b)), 4, checked_quaternions(first), checked_quaternions(second)
    )


def invert(quaternions: ArrayLike) -> Array:
    return blockwise(lambda q: kernels.conjugate(unit(q)), 4, checked_quaternions(quaternions))


def rotate(quaternions: ArrayLike, vectors: ArrayLike) -> Array:
    """Vectors (..., 3) turned by the rotations."""
    return blockwise(
        lambda q, v: np.einsum("ijn,jn->in", kernels.matrix(unit(q)), v),
        3,
        checked_quaternions(quaternions),
        checked(vectors, (3,), "vectors"),
    )


def change_frame(quaternions: ArrayLike, frame: ArrayLike) -> Array:
    """P R P⁻¹: the same turn as R, about its axis carried along by `frame` P."""
    return compose(compose(frame, quaternions), invert(frame))


def angular_distance(first: ArrayLike, second: ArrayLike) -> Array:
    """Angle in [0, π] of the rotation between two orientations, shape (...)."""
    return blockwise(
        lambda a, b: kernels.distance(unit(a), unit(b))[None],
        1,
        checked_quaternions(first),
        checked_quaternions(second),
    )[..., 0]


def interpolate(start: ArrayLike, end: ArrayLike, fraction: ArrayLike) -> Array:
    """exp(t log(R₁R₀⁻¹)) R₀: the shortest arc at constant speed. `fraction` (...) may leave [0, 1]."""
    return blockwise(
        lambda a, b, t: kernels.slerp(unit(a), unit(b), t),
        4,
        checked_quaternions(start),
        checked_quaternions(end),
        checked(fraction, (), "fractions")[..., None],
    )


def rotation_between(source: ArrayLike, destination: ArrayLike) -> Array:
    """The shortest rotation that turns direction `source` (..., 3) onto `destination`.

    Opposite directions give a half turn about some perpendicular axis.
    """

    def kernel(a: Array, b: Array) -> Array:
        a, b = (v / np.sqrt(nonzero(kernels.dot(v, v), "vector")) for v in (a, b))
        # Through the sum of the two, so that nearly opposite directions lose no digits.
        halfway = a + b
        result = np.vstack([0.5 * kernels.dot(halfway, halfway), np.cross(a, halfway, axis=0)])
        opposite = kernels.length(halfway) < 1e-14
        least_aligned = np.eye(3)[:, np.abs(a[:, opposite]).argmin(axis=0)]
        result[1:, opposite] = np.cross(a[:, opposite], least_aligned, axis=0)
        return unit(result)

    return blockwise(kernel, 4, checked(source, (3,), "vectors"), checked(destination, (3,), "vectors"))
