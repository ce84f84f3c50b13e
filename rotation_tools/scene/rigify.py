"""What Rigify's own scripts expect of the rigs that it generates."""

import re

from ..core.animation import modes
from .items import Item

_IK_CONTROL = re.compile(r"(.*_ik)([._-].*)?")
_NAMED_CONTROLS = ("upper_arm_ik", "thigh_ik", "heel_ik")


def is_snapped_in_euler(item: Item) -> bool:
    """Whether IK snapping writes this control's Euler angles: the root of a limb's IK, or a heel."""
    name = _IK_CONTROL.fullmatch(item.bone or "")
    if name is None or "rig_id" not in item.owner.data or not modes.is_euler(item.mode):
        return False
    stem, side = name[1], name[2] or ""
    is_control = not stem.startswith(("MCH-", "VIS_", "ORG-", "DEF-"))
    return is_control and (stem.endswith(_NAMED_CONTROLS) or f"{stem}_target{side}" in item.owner.pose.bones)
