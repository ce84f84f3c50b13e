"""Objects and bones as the joints of a skeleton: parents and keys, but no constraints or drivers."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.animation import modes
from ..core.animation.bone_inheritance import BoneInheritance
from ..core.animation.curves.curve import Curve
from ..core.animation.skeleton import Factor, Joint, from_values, translation
from ..core.animation.track import Track
from ..tools.document import Target
from . import keys
from .actions import Bag, plays
from .items import Item
from .targets import SceneTarget
from .usage import Use

_NO_CHANGE = np.eye(4)


class SkeletonBuilder:
    """Collects the joints of one skeleton. Parents must be added before their children."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.joints: list[Joint] = []
        self.index: dict[Item, int] = {}
        self.targets = {
            item: (target, report)
            for target in targets
            if isinstance(target, SceneTarget)
            for item, report in zip(target.members, target.reports, strict=True)
        }

    def add_object(self, owner: Any, use: Use | None) -> None:
        item, playing = Item(owner), _Playing(use)
        parent, offset = self._parent_of(owner)
        factors = [*offset, *self._channels(item, playing, "location", owner.rotation_mode, "scale")]
        self._add(item, parent, factors)
        waiting = [bone for bone in owner.pose.bones if bone.parent is None] if owner.pose else []
        while waiting:
            bone = waiting.pop().bone
            self._add_bone(Item(owner, bone.name), bone, playing)
            waiting += [owner.pose.bones[child.name] for child in bone.children]

    def _parent_of(self, owner: Any) -> tuple[int | None, list[Factor]]:
        """The parent's joint, and the way from its frame to the one that the object's channels act in."""
        if owner.parent is None:
            return None, []
        inverse, item = np.array(owner.matrix_parent_inverse), Item(owner.parent, owner.parent_bone)
        if owner.parent_type != "BONE" or item not in self.index:
            return self.index[Item(owner.parent)], [inverse]
        bone = item.holder.bone
        if bone.use_relative_parent:
            return self.index[item], [np.array(bone.matrix_local.inverted()) @ inverse]
        return self.index[item], [translation(np.array([0, bone.length, 0])) @ inverse]

    def _add_bone(self, item: Item, bone: Any, playing: "_Playing") -> None:
        armature = self.index[Item(item.owner)]
        parent = None if bone.parent is None else self.index[Item(item.owner, bone.parent.name)]
        parent_rest = _NO_CHANGE if bone.parent is None else np.array(bone.parent.matrix_local)
        rest = np.linalg.inv(parent_rest) @ np.array(bone.matrix_local)
        is_connected = bone.use_connect and bone.parent is not None
        factors = self._channels(item, playing, *["location"] * (not is_connected), item.mode, "scale")
        rules = bone.use_inherit_rotation, bone.inherit_scale, bone.use_local_location
        inherit = (
            None if rules == (True, "FULL", True) else BoneInheritance(armature, parent, rest, parent_rest, *rules)
        )
        tips = np.array([[0.0, bone.length, 0.0]])
        self._add(item, armature if parent is None else parent, factors if inherit else [rest, *factors], tips, inherit)

    def _add(self, item: Item, parent: int | None, factors: list[Factor], tips: Any = (), inherit: Any = None) -> None:
        self.index[item] = len(self.joints)
        report = self.targets[item][1] if item in self.targets else None
        self.joints.append(Joint(item.name, parent, factors, np.reshape(tips, (-1, 3)), report, inherit))

    def _channels(self, item: Item, playing: "_Playing", *kinds: str) -> list[Factor]:
        """A factor for each of "location", a rotation mode and "scale", and before it one for its delta."""
        factors = []
        for mode in (kind.upper() for kind in kinds):
            names = item.properties(mode) if mode != modes.SCALE else {False: "scale"}
            if mode == modes.SCALE and item.bone is None:
                names[True] = "delta_scale"
            for is_delta in sorted(names, reverse=True):
                read = self._read_track(item, playing.origin, mode, is_delta)
                factors.append(read or playing.factor(item, names[is_delta], mode))
        return [each for each in factors if isinstance(each, Track) or (each != _NO_CHANGE).any()]

    def _read_track(self, item: Item, origin: Bag | None, mode: str, is_delta: bool) -> Track | None:
        target = self.targets[item][0] if item in self.targets else None
        tracks = [*target.tracks, *target.locations] if target else []
        wanted = origin, mode, is_delta, False
        return next((each for each in tracks if (each.origin, each.mode, each.is_delta, each.muted) == wanted), None)


class _Playing:
    """The curves that one object plays."""

    def __init__(self, use: Use | None) -> None:
        self.use, self.origin = use, use.origin if use else None
        self.curves: dict[str, dict[int, Any]] = defaultdict(dict)
        for curve in use.bag.curves() if use else ():
            self.curves[curve.data_path][curve.array_index] = curve

    def factor(self, item: Item, name: str, mode: str) -> Factor:
        rest = np.nan_to_num(item.values(name), posinf=0.0, neginf=0.0)
        found = self.curves.get(item.path(name), {}) if self.use and self.use.covers(item.bone) else {}
        curves = tuple(_sound(found.get(index)) for index in range(len(rest)))
        return Track(mode, curves, rest) if any(curves) else from_values(mode, rest)


def _sound(fcurve: Any) -> Curve | None:
    """A broken curve must not stop the others from being measured, so it counts as absent."""
    if not plays(fcurve):
        return None
    curve = keys.read_curve(fcurve, selection=False)
    is_finite = np.isfinite([curve.times, curve.values, *curve.left, *curve.right]).all()
    return curve if is_finite and np.all(np.diff(curve.times) >= 0) else None
