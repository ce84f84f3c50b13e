"""Unit directions (..., 3): the swing from one to another, and their mean."""

import numpy as np

from ..arrays import Array
from . import means
from .quaternion import compose, rotate, rotation_between

# Two directions whose sum is shorter than this are opposite, as far as float32 joints can tell.
_OPPOSITE = 1e-3
_SETTLED = 1e-11
_MOST_ROUNDS = 100


def swing(start: Array, end: Array) -> Array:
    """The shortest rotation (..., 4) from `start` to `end`. Opposite ones turn about X, or else about Y."""
    start, end = np.broadcast_arrays(start, end)
    result = rotation_between(start, end)
    opposite = np.linalg.norm(start + end, axis=-1) < _OPPOSITE
    if opposite.any():
        start, end = start[opposite], end[opposite]
        hinge = np.where(np.abs(start[:, :1]) < 0.9, (1.0, 0.0, 0.0), (0.0, 1.0, 0.0))
        halfway = np.cross(hinge, start)
        first, second = rotation_between(start, halfway), rotation_between(halfway, end)
        result[opposite] = compose(second, first)
    return result


def resultant(directions: Array, shares: Array) -> Array:
    """The weighted sum of directions (..., n, 3). It is short where they cancel out."""
    return np.einsum("n,...ni->...i", shares, directions)


def centre(directions: Array, shares: Array) -> Array:
    """The direction of the resultant, or where there is none the direction that counts most."""
    total = resultant(directions, shares)
    size = np.linalg.norm(total, axis=-1, keepdims=True)
    return np.where(size > _OPPOSITE, total / np.maximum(size, _OPPOSITE), directions[..., shares.argmax(), :])


def mean_direction(directions: Array, shares: Array, method: str) -> Array:
    """The mean of directions (..., n, 3) on the sphere: the one from which the mean of the swings to them is none."""
    found = centre(directions, shares)
    if method == "CHORDAL":
        return found
    for _ in range(_MOST_ROUNDS):
        step = means.mean(swing(found[..., None, :], directions), shares, method=method).quaternion
        previous, found = found, rotate(step, found)
        if np.abs(found - previous).max() < _SETTLED:
            break
    return found
