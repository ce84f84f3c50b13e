"""Unchecked arithmetic, component first: quaternions are (4, ...) and vectors (3, ...).

The public functions wrap these with checks. The curve code calls them directly, on arrays it made itself.
"""

from .quaternions import TINY, conjugate, difference, distance, dot, exp, length, log, matrix, multiply, slerp

__all__ = ["TINY", "conjugate", "difference", "distance", "dot", "exp", "length", "log", "matrix", "multiply", "slerp"]
