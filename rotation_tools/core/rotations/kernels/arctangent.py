"""arctan2 in plain arithmetic. Without AVX-512, numpy's own takes four times as long."""

import numpy as np

from ...arrays import Array

# Known directions (k, _NODES − |k|), so close that two terms of the arctangent's series reach the last digit.
_NODES = 4096
_ACROSS = np.arange(-_NODES, _NODES + 1.0)
_ANGLES = np.arctan2(_NODES - np.abs(_ACROSS), _ACROSS)


def arctan2(y: Array, x: Array) -> Array:
    """The angles in [−π, π] of non-zero vectors. Overwrites `x`."""
    angle = upper_arctan2(np.abs(y), x)
    return np.copysign(angle, y, out=angle)


def upper_arctan2(y: Array, x: Array) -> Array:
    """`arctan2` for y ≥ 0: the nearest known angle, plus the small one from there. Overwrites `x`."""
    across = np.abs(x)
    across += y
    np.divide(x, across, out=across)
    across *= _NODES
    np.rint(across, out=across)
    index = (across + _NODES).astype(np.intp)
    up = _NODES - np.abs(across)

    tangent = across * y
    dot = np.multiply(across, x, out=across)
    tangent -= np.multiply(x, up, out=x)
    dot += np.multiply(up, y, out=up)
    tangent /= dot

    angle = np.square(tangent, out=dot)
    angle *= -1 / 3
    angle += 1.0
    angle *= tangent
    angle += _ANGLES.take(index, out=tangent, mode="clip")
    return angle
