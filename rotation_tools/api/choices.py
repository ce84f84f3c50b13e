"""The values that the tools' options take, for interfaces to list."""

from ..core.animation.curves.curve import KEY_TYPES
from ..core.rotations.kernels.euler_orders import BLENDER_ORDERS as ORDERS

__all__ = ["KEY_TYPES", "ORDERS"]
