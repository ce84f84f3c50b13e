"""Whose transforms, and so whose scales and mirrors, end up in an object's or a bone's matrix."""

from typing import Any

import bpy
import numpy as np

from ...core.arrays import Array

_UNSCALED = np.ones(3), np.ones(3)


def _parent(holder: Any) -> Any:
    parent = holder.parent
    if isinstance(holder, bpy.types.PoseBone):
        return parent or holder.id_data
    if parent is not None and holder.parent_type == "BONE" and parent.pose:
        return parent.pose.bones.get(holder.parent_bone, parent)
    return parent


def ancestors(holder: Any) -> list[Any]:
    """The parents of an object or a pose bone, nearest first."""
    chain = []
    while (holder := _parent(holder)) is not None:
        chain.append(holder)
    return chain


class Scales:
    """The scales of objects and pose bones at one moment."""

    def __init__(self) -> None:
        self._known: dict[Any, tuple[Array, Array]] = {None: _UNSCALED}

    def of(self, holder: Any) -> tuple[Array, Array]:
        """The scale that counts as its own, and the signs of the scales that it inherits."""
        waiting, each = [], holder
        while each not in self._known:
            waiting.append(each)
            each = _parent(each)
        for each in reversed(waiting):
            self._known[each] = _UNSCALED  # ends a cycle of constraints
            self._known[each] = self._worked_out(each)
        return self._known[holder]

    def signs(self, holder: Any) -> Array:
        """The signs that it hands on to a child."""
        own, inherited = self.of(holder)
        return np.copysign(1, own) * inherited

    def _worked_out(self, holder: Any) -> tuple[Array, Array]:
        own = np.array(holder.scale[:]) * getattr(holder, "delta_scale", (1, 1, 1))[:]
        inherited = self.signs(_parent(holder))
        for constraint in holder.constraints:
            source = _scale_source(constraint)
            if source is None:
                continue
            theirs, their_inherited = self.of(source)
            if constraint.type == "CHILD_OF":
                # Set Inverse takes the target's mirror out again.
                inherited = inherited * (1 if constraint.inverse_matrix.is_negative else self.signs(source))
            elif constraint.mix_mode != "REPLACE":
                own = own * theirs
            else:
                own, inherited = theirs, their_inherited if constraint.target_space == "WORLD" else inherited
        return own, inherited


def _scale_source(constraint: Any) -> Any:
    """The object or pose bone whose scale, signs and all, the constraint hands on; or None."""
    if constraint.type not in ("COPY_TRANSFORMS", "CHILD_OF") or constraint.mute or constraint.influence <= 0.5:
        return None
    target = constraint.target
    if target is None or target.pose is None:
        return target
    return target.pose.bones.get(constraint.subtarget, target)
