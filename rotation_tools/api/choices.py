"""The values that the tools' options take, for interfaces to list."""

from ..core.curves.curve import KEY_TYPES
from ..core.euler import BLENDER_ORDERS as ORDERS

__all__ = ["KEY_TYPES", "ORDERS"]
