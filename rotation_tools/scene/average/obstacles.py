"""What goes by a bone's X and Z axes in a way that no rewriting can make up for."""

import re
from collections.abc import Iterable, Iterator
from typing import Any

import bpy
import numpy as np

from ...core.animation import modes
from ...core.animation.track import Track
from .. import keys, nla
from ..actions import plays
from ..dependents import animated_blocks
from ..items import Item
from ..usage import Usage, constrained
from .carrying import Rolled, ik_chain, location_angle
from .posing import rotation_name

_SAME_ANGLE = 1e-4
_ROTATIONS, _MOST_CHANNELS = ("rotation_euler", "rotation_quaternion", "rotation_axis_angle"), 4
_LOCAL_SPACES = ("LOCAL", "LOCAL_WITH_PARENT")
_MODIFIER_BONES = (
    ("object_from", "bone_from"),
    ("object_to", "bone_to"),
    ("texture_coords_object", "texture_coords_bone"),
)
_CHANNEL = re.compile(
    r'pose\.bones\["((?:[^"\\]|\\.)*)"\]\.(location|rotation_[eqa]\w+|matrix\w*|[xz]_axis|bbone_curve\w+)'
    r"(?:\[(\d)\]|\.([wxyz]))?"
)
# The channels that a roll leaves as they are.
_ALONG_THE_BONE = {
    "location": ("1", "y"),
    "rotation_euler": ("1", "y"),
    "rotation_quaternion": ("0", "w", "2", "y"),
    "rotation_axis_angle": ("0", "2"),
}


def foreseen(angles: Rolled, objects: list[Any], usage: Usage, tolerance: float) -> list[str]:
    """Those that the rehearsal could miss, as they show only in some poses or move nothing that has a matrix."""
    found = [*_scales(angles, usage, tolerance), *_stale_curves(angles, usage), *_drivers(angles)]
    for owner in objects:
        found += [_named(item, each) for item, each in _live(owner) if _tells_x_from_z(item, each, angles)]
        found += [cause for item, each in _live(owner) for cause in _hinges(item, each, angles)]
        found += _modifiers(owner, angles)
    return list(dict.fromkeys(found))


def behind(moved: Iterable[Item], angles: Rolled) -> str | None:
    """The likely reason why the first of the `moved` did."""
    return next((cause for item in moved for cause in _suspects(item, angles)), None)


def _suspects(item: Item, angles: Rolled) -> Iterator[str]:
    for holder, constraint in _live(item.owner):
        held = ik_chain(holder, constraint) or [holder]
        if item in held and any(each in angles for each in (*held, *_targets(constraint))):
            yield _named(holder, constraint)
    if item.bone is None:
        return
    bone, data = item.holder.bone, item.owner.animation_data
    for name in (rotation_name(item), "location"):
        stack = nla.Stack(item, name)
        mixes_exactly = name != "rotation_euler" and all(
            layer.blend != "MULTIPLY" and layer.channels == stack.playing[0].channels for layer in stack.playing
        )
        if not mixes_exactly and (mixing := stack.mixing()) is not None:
            yield f"The NLA mixes the {name} of {item.name} channel by channel, through {mixing}"
    if data is not None and any(curve.data_path == item.path("scale") for curve in data.drivers):
        yield f"A driver gives {item.name} non-uniform scale"
    if bone.bbone_segments > 1:
        yield f"The B-bone {item.name} is shaped along its own X and Z axes, and by its neighbours' rolls"
    if bone.inherit_scale != "FULL":
        yield f"{item.name} inherits non-uniform scale along its own axes"


def _scales(angles: Rolled, usage: Usage, tolerance: float) -> Iterator[str]:
    for item, angle in angles.items():
        posed = item.values("scale")[::2]
        scales = {"in its pose": posed[:, None]}
        for use in usage.of(item):
            x, _, z = (keys.read_curve(each) if plays(each) else None for each in use.bag.find(item.path("scale"), 3))
            if x or z:
                track = Track(modes.LOCATION, (x, z), posed)
                scales[f"in '{use.bag.action.name}'"] = track.key_values
        for where, (x, z) in reversed(scales.items()):
            if np.any(np.abs((x - z) * np.sin(angle)) > tolerance * np.maximum(np.abs(x), np.abs(z))):
                yield f"{item.name} has non-uniform scale {where}: X and Z differ, which other axes cannot express"
                break


def _stale_curves(angles: Rolled, usage: Usage) -> Iterator[str]:
    """Convert would bring them back in the old axes, and they cannot be carried as their Euler order is not known."""
    for item in angles:
        for bag in dict.fromkeys(use.bag for use in usage.of(item)):
            keyed = [name for name in _ROTATIONS if any(map(plays, bag.find(item.path(name), _MOST_CHANNELS)))]
            if keyed and rotation_name(item) not in keyed:
                yield (
                    f"In '{bag.action.name}', {item.name} has only {keyed[0]} curves, which its mode does not play "
                    "until Convert brings them back"
                )


def _live(owner: Any) -> Iterator[tuple[Item, Any]]:
    return ((item, constraint) for item, constraint in constrained(owner) if constraint.enabled)


def _named(item: Item, constraint: Any) -> str:
    return f"The constraint '{constraint.name}' on {item.name} reads local axes that the roll changes"


def _targets(constraint: Any) -> list[Item]:
    pointers = ("target", "subtarget"), ("space_object", "space_subtarget")
    return [Item(getattr(constraint, owner, None), getattr(constraint, bone, None)) for owner, bone in pointers]


def _tells_x_from_z(item: Item, constraint: Any, angles: Rolled) -> bool:
    own, theirs, kind = angles.get(item, 0.0), angles.get(_targets(constraint)[0], 0.0), constraint.type
    differ = abs(own - theirs) > _SAME_ANGLE and getattr(constraint, "target_space", "") != "LOCAL_OWNER_ORIENT"
    is_local = constraint.owner_space in _LOCAL_SPACES
    if kind == "LIMIT_ROTATION":
        return bool(own) and (constraint.use_limit_x or constraint.use_limit_z)
    if kind == "LIMIT_LOCATION":
        limits = (getattr(constraint, f"use_{end}_{axis}") for end in ("min", "max") for axis in "xz")
        return bool(own) and is_local and any(limits)
    if kind in ("COPY_ROTATION", "COPY_LOCATION") and (kind == "COPY_ROTATION" or (is_local and own)):
        x, z = ((getattr(constraint, f"use_{axis}"), getattr(constraint, f"invert_{axis}")) for axis in "xz")
        return constraint.target is not None and (x[0] or z[0]) and (differ or (bool(own) and x != z))
    if kind == "COPY_TRANSFORMS":
        return constraint.target is not None and differ
    if kind == "ACTION" and not constraint.use_eval_time:
        return bool(theirs) and _is_across(constraint.transform_channel, constraint.target_space in _LOCAL_SPACES)
    if kind == "TRANSFORM":
        reads = _is_across(constraint.map_from, constraint.target_space in _LOCAL_SPACES)
        return (bool(theirs) and reads) or (bool(own) and _is_across(constraint.map_to, is_local))
    return False


def _is_across(channel: str, is_local: bool) -> bool:
    """Whether a transform channel, such as ROT_X or LOCATION_Y, may have another value after a roll."""
    return channel.startswith("ROT") or (channel.startswith("LOC") and is_local and not channel.endswith("_Y"))


def _hinges(item: Item, constraint: Any, angles: Rolled) -> Iterator[str]:
    for link in ik_chain(item, constraint):
        x, z = ([getattr(link.holder, f"{name}_{axis}") for name in ("lock_ik", "ik_stiffness")] for axis in "xz")
        is_limited = link.holder.use_ik_limit_x or link.holder.use_ik_limit_z
        if link in angles and (is_limited or (x != z and abs(np.sin(angles[link])) > _SAME_ANGLE)):
            yield f"The constraint '{constraint.name}' goes by the IK locks, limits or stiffness of {link.name}"


def _modifiers(owner: Any, angles: Rolled) -> Iterator[str]:
    for modifier in owner.modifiers:
        for rig, name in _MODIFIER_BONES:
            if (bone := Item(getattr(modifier, rig, None), getattr(modifier, name, None))) in angles:
                yield f"The modifier '{modifier.name}' on {owner.name} reads the local axes of {bone.name}"


def _drivers(angles: Rolled) -> Iterator[str]:
    for block in animated_blocks():
        for curve in (each for each in block.animation_data.drivers if not each.mute):
            if (bone := _channel_of(block, f"{curve.data_path}[{curve.array_index}]", angles)) is not None:
                yield f"A driver sets {curve.data_path.rpartition('.')[2]} of {bone.name} in its local axes"
            for variable in curve.driver.variables:
                for bone in filter(None, _read_by(variable, angles)):
                    yield f"The driver of {block.name} > {curve.data_path} reads the local axes of {bone.name}"


def _read_by(variable: Any, angles: Rolled) -> Iterator[Item | None]:
    for source in variable.targets:
        bone = Item(source.id, source.bone_target)
        if variable.type == "SINGLE_PROP":
            yield _channel_of(source.id, source.data_path, angles)
        elif variable.type == "ROTATION_DIFF" and bone in angles:
            yield bone
        elif variable.type == "TRANSFORMS" and bone in angles:
            channel, is_local = source.transform_type, source.transform_space != "WORLD_SPACE"
            is_twist = channel in ("ROT_Y", "ROT_W") and source.rotation_mode in ("SWING_TWIST_Y", "QUATERNION")
            yield bone if _is_across(channel, is_local) and not (is_twist and is_local) else None


def _channel_of(owner: Any, path: str, angles: Rolled) -> Item | None:
    """The bone, if `path` leads to a channel that the roll changes."""
    found = _CHANNEL.match(path)
    if found is None or (found[3] or found[4]) in _ALONG_THE_BONE.get(found[2], ()):
        return None
    bone = Item(owner, bpy.utils.unescape_identifier(found[1]))
    if found[2] == "location" and getattr(owner, "pose", None) and bone.bone in owner.pose.bones:
        return bone if location_angle(bone, angles) else None
    return bone if bone in angles else None
