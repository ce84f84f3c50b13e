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
from ..tools.report import TargetReport
from . import keys
from .actions import plays
from .items import Item
from .targets import SceneTarget
from .usage import Use

_NO_CHANGE = np.eye(4)


class Known:
    """The reports of some targets, and the tracks that have been read for them."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.reports: dict[Item, TargetReport] = {}
        self.tracks: dict[tuple[Item, Any, str, bool], Track] = {}  # by origin, mode and whether it is the delta
        for target in (each for each in targets if isinstance(each, SceneTarget)):
            self.reports |= zip(target.members, target.reports, strict=True)
            for track in (each for each in (*target.tracks, *target.locations) if not each.muted):
                self.tracks |= {(item, track.origin, track.mode, track.is_delta): track for item in target.members}


class SkeletonBuilder:
    """Collects the joints of one skeleton. Parents must be added before their children."""

    def __init__(self, known: Known) -> None:
        self.known = known
        self.joints: list[Joint] = []
        self.index: dict[Item, int] = {}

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
        report = self.known.reports.get(item)
        self.joints.append(Joint(item.name, parent, factors, np.reshape(tips, (-1, 3)), report, inherit))

    def _channels(self, item: Item, playing: "_Playing", *kinds: str) -> list[Factor]:
        """A factor for each of "location", a rotation mode and "scale", and before it one for its delta."""
        factors = []
        for mode in (kind.upper() for kind in kinds):
            names = item.properties(mode) if mode != modes.SCALE else {False: "scale"}
            if mode == modes.SCALE and item.bone is None:
                names[True] = "delta_scale"
            for is_delta in sorted(names, reverse=True):
                read = self.known.tracks.get((item, playing.origin, mode, is_delta))
                factors.append(read or playing.factor(item, names[is_delta], mode))
        return [each for each in factors if isinstance(each, Track) or (each != _NO_CHANGE).any()]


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
