"""Euler orders, and the arithmetic between their angles and quaternions."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...arrays import Array
from ..checks import nonzero
from .arctangent import arctan2, upper_arctan2

BLENDER_ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")
ORDERS = (*BLENDER_ORDERS, "XYX", "XZX", "YXY", "YZY", "ZXZ", "ZYZ")


@dataclass(frozen=True)
class Convention:
    """An order reduced to its extrinsic form. The methods are unchecked and component first."""

    axes: tuple[int, int, int]  # first, middle, and the axis that is neither
    columns: tuple[int, int, int]  # where the first, middle and last angle are stored
    parity: float
    repeated: bool

    def quaternions(self, angles: Array) -> Array:
        first, middle, last = (angles[column] for column in self.columns)
        # Each factor is cos + sin·axis of the half angle, from one tangent of the quarter angle.
        tangent = np.tan(0.25 * np.array([first, middle, last]))
        scale = 2.0 / (1.0 + tangent * tangent)
        (ca, cb, cc), (sa, sb, sc) = scale - 1.0, scale * tangent
        w, i, j, k = ca * cb, sa * cb, ca * sb, -self.parity * sa * sb
        signed = self.parity * sc
        if self.repeated:
            parts = cc * w - sc * i, cc * i + sc * w, cc * j - signed * k, cc * k + signed * j
        else:
            parts = cc * w - sc * k, cc * i - signed * j, cc * j + signed * i, cc * k + sc * w
        result = np.empty((4, *first.shape))
        result[0] = parts[0]
        for axis, part in zip(self.axes, parts[1:], strict=True):
            result[axis + 1] = part
        return result

    def planes(self, quaternions: Array) -> tuple[Array, Array, Array, Array]:
        """Two 2-D vectors, whose directions are half the sum and half the difference of the outer angles.

        Their lengths give the middle angle. In lock one of them vanishes, and its direction is the freedom.
        """
        w = quaternions[0]
        i, j, k = (quaternions[axis + 1] for axis in self.axes)
        if self.parity < 0:
            k = -k
        return (w, i, j, k) if self.repeated else (w - j, i + k, j + w, k - i)

    def stored(self, first: Array, tilt: Array, last: Array) -> Array:
        """Angles in storage order, from those of `planes`; `tilt` is in [0, π]."""
        result = np.empty((3, *first.shape))
        result[self.columns[0]] = first
        result[self.columns[1]] = tilt if self.repeated else tilt - np.pi / 2
        result[self.columns[2]] = last if self.repeated else self.parity * last
        return result

    def angles(self, quaternions: Array) -> list[Array]:
        a, b, c, d = self.planes(quaternions)
        sum_part, difference_part = a * a + b * b, c * c + d * d
        with np.errstate(divide="ignore", invalid="ignore"):  # in exact lock one part is zero
            slope = np.sqrt(difference_part / sum_part)
            if not 1e-14 < slope.min() <= slope.max() < 1e14:
                nonzero(sum_part + difference_part, "quaternion")
                low, high = slope <= 1e-14, slope >= 1e14
                a, b, c, d = np.where(high, c, a), np.where(high, -d, b), np.where(low, a, c), np.where(low, -b, d)
                slope = np.minimum(slope, 1e150)
        ac, bd, bc, ad = a * c, b * d, b * c, a * d
        first, last = arctan2(bc - ad, ac + bd), arctan2(bc + ad, ac - bd)
        middle = 2.0 * upper_arctan2(slope, np.ones_like(slope))
        if not self.repeated:
            middle -= np.pi / 2
            last *= self.parity
        return [(first, middle, last)[self.columns.index(column)] for column in range(3)]


def convention(order: str, intrinsic: bool = False) -> Convention:
    if not isinstance(order, str) or order not in ORDERS:
        raise ValueError(f"expected an Euler order, one of {', '.join(ORDERS)}; got {order!r}")
    return _convention(order, intrinsic)


@cache
def _convention(order: str, intrinsic: bool) -> Convention:
    first, middle, last = ("XYZ".index(letter) for letter in (order[::-1] if intrinsic else order))
    repeated = first == last
    columns = (first, middle, last) if not repeated else (2, 1, 0) if intrinsic else (0, 1, 2)
    parity = 1.0 if (middle - first) % 3 == 1 else -1.0
    return Convention((first, middle, 3 - first - middle), columns, parity, repeated)
