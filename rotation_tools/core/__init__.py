"""Rotation mathematics on numpy arrays. Angles are radians, quaternions are w, x, y, z, and results are float64."""

from .rotations.euler import euler_from_quaternion, quaternion_from_euler
from .rotations.matrix import (
    cayley_from_matrix,
    hat,
    matrix_from_cayley,
    matrix_from_quaternion,
    nearest_rotation,
    quaternion_from_matrix,
    vee,
)
from .rotations.means import Mean, mean
from .rotations.quaternion import (
    angular_distance,
    change_frame,
    compose,
    interpolate,
    invert,
    normalize,
    rotate,
    rotation_between,
)
from .rotations.random import random_rotations
from .rotations.representations import convert
from .rotations.rotation_vector import axis_angle_from_quaternion, exp, log, quaternion_from_axis_angle
from .rotations.sequences import continuous_euler, continuous_quaternions
from .rotations.twist import swing_twist

__all__ = [
    "Mean",
    "angular_distance",
    "axis_angle_from_quaternion",
    "cayley_from_matrix",
    "change_frame",
    "compose",
    "continuous_euler",
    "continuous_quaternions",
    "convert",
    "euler_from_quaternion",
    "exp",
    "hat",
    "interpolate",
    "invert",
    "log",
    "matrix_from_cayley",
    "matrix_from_quaternion",
    "mean",
    "nearest_rotation",
    "normalize",
    "quaternion_from_axis_angle",
    "quaternion_from_euler",
    "quaternion_from_matrix",
    "random_rotations",
    "rotate",
    "rotation_between",
    "swing_twist",
    "vee",
]
