"""Euler angles (..., 3) in all 24 conventions.

An order names the axes as they are applied: "XYZ" is Rz Ry Rx, or Rx Ry Rz with `intrinsic=True`. With three
different axes the angles are stored x, y, z whatever the order, as in Blender. With a repeated axis ("ZYZ") they
are stored first, second, third.
"""

from numpy.typing import ArrayLike

from ..arrays import Array
from .checks import blockwise, checked
from .kernels.euler_orders import convention
from .quaternion import checked_quaternions


def quaternion_from_euler(angles: ArrayLike, order: str = "XYZ", *, intrinsic: bool = False) -> Array:
    """Quaternions (..., 4) from angles in radians. The result is continuous in the angles, so w may be negative."""
    return blockwise(convention(order, intrinsic).quaternions, 4, checked(angles, (3,), "Euler angles"))


def euler_from_quaternion(quaternions: ArrayLike, order: str = "XYZ", *, intrinsic: bool = False) -> Array:
    """Outer angles in [−π, π]; the middle one in [−π/2, π/2], or [0, π] with a repeated axis.

    In exact lock one outer angle is 0. For animation use `continuous_euler`, which has no jump there.
    """
    return blockwise(convention(order, intrinsic).angles, 3, checked_quaternions(quaternions))
