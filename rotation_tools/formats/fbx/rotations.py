"""A node's rotation order, and what keeps it from changing."""

from collections.abc import Mapping

import numpy as np

from ...core.arrays import Array
from .graph import ROTATION, Layer, Model
from .layers import Freedom

ORDERS = ("XYZ", "XZY", "YZX", "YXZ", "ZXY", "ZYX")  # by FBX's number, and applied from left to right as in Blender
FIXED_ROTATIONS = (b"PreRotation", b"PostRotation")


def is_active(model: Model) -> bool:
    """Whether the order, the limits, and the rotations before and after count."""
    number = model.properties.number
    return bool(number(b"RotationActive")) and not number(b"RotationSpaceForLimitOnly")


def order(model: Model) -> str:
    number = int(model.properties.number(b"RotationOrder"))
    return ORDERS[number] if is_active(model) and 0 <= number < len(ORDERS) else ORDERS[0]


def limits(model: Model) -> Array:
    """(2, 3): the lowest and highest angles that are set, in radians."""
    properties, bounds = model.properties, []
    for side, unlimited in ((b"RotationMin", -np.inf), (b"RotationMax", np.inf)):
        is_set = [properties.number(side + axis) for axis in (b"X", b"Y", b"Z")]
        bounds.append(np.where(is_set, np.radians(properties.vector(side)) if any(is_set) else 0.0, unlimited))
    return np.array(bounds)


def why_order_stays(model: Model, freedoms: Mapping[Layer, Freedom]) -> str | None:
    properties = model.properties
    if np.isfinite(limits(model)).any():
        return "its rotation limits hold for this order"
    if properties.number(b"RotationSpaceForLimitOnly") or properties.number(b"RotationOrder") >= len(ORDERS):
        return "its rotation order is of a kind that programs play differently"
    if not is_active(model) and any(properties.vector(name).any() for name in FIXED_ROTATIONS):
        return "another order would switch on its unused pre-rotation"
    if any(each.users > 1 for each in model.curve_nodes[ROTATION]):
        return "other properties play the same rotation curves"
    for layer, freedom in freedoms.items():
        if freedom < Freedom.ANYTHING:
            return f"it is blended with other layers in '{layer.label}'"
    return None
