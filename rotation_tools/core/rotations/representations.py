"""Any representation to any other, by way of the quaternion."""

from collections.abc import Callable
from functools import partial

from numpy.typing import ArrayLike

from ..arrays import Array
from .euler import euler_from_quaternion, quaternion_from_euler
from .matrix import matrix_from_quaternion, quaternion_from_matrix
from .quaternion import normalize
from .rotation_vector import axis_angle_from_quaternion, exp, log, quaternion_from_axis_angle

_Mapping = Callable[[ArrayLike], Array]


def convert(values: ArrayLike, source: str, target: str, *, order: str = "XYZ", intrinsic: bool = False) -> Array:
    """Convert between "matrix", "quaternion", "axis_angle", "rotation_vector" and "euler" (in `order`)."""
    routes: dict[str, tuple[_Mapping, _Mapping]] = {
        "matrix": (quaternion_from_matrix, matrix_from_quaternion),
        "quaternion": (normalize, normalize),
        "axis_angle": (quaternion_from_axis_angle, axis_angle_from_quaternion),
        "rotation_vector": (exp, log),
        "euler": (
            partial(quaternion_from_euler, order=order, intrinsic=intrinsic),
            partial(euler_from_quaternion, order=order, intrinsic=intrinsic),
        ),
    }
    for name in (source, target):
        if name not in routes:
            raise ValueError(f"expected a representation, one of {', '.join(routes)}; got {name!r}")
    return routes[target][1](routes[source][0](values))
