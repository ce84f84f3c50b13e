"""Reasons to leave a target alone, each with its remedy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import bpy

from ..core.animation import modes
from . import keys, nla
from .actions import in_muted_group, plays
from .dependents import Dependents
from .subjects import Source, Subject
from .targets import Target
from .usage import constrained


@dataclass(frozen=True)
class Hazard:
    reason: str
    remedy: str
    forceable: bool = True


def mode_number(mode: str) -> int:
    """The value that keys of `rotation_mode` store."""
    mode_property: Any = bpy.types.Object.bl_rna.properties["rotation_mode"]
    return mode_property.enum_items[mode].value


def read_only(owner: Any) -> Iterator[Hazard]:
    if owner.library is not None:
        yield Hazard("It is linked from another file", "Make a library override, or edit that file.", forceable=False)
    elif owner.override_library is not None and owner.override_library.is_system_override:
        yield Hazard("Its library override is not editable", "Make the override editable.", forceable=False)


def of_any_edit(subject: Subject, target: Target, sources: list[Source], dependents: Dependents) -> Iterator[Hazard]:
    """What stands in the way of rewriting `sources`, whatever the tool."""
    yield from read_only(target.owner)
    data = target.owner.animation_data
    if data is not None and data.use_tweak_mode:
        yield Hazard("An NLA strip is being tweaked", "Leave tweak mode with Tab in the NLA editor.")
    names = target.properties(subject.mode)
    yield from _driven(target, {*names.values(), "rotation_mode"}, dependents)
    for origin, uses in subject.uses.items():
        (curve,) = uses[0].bag.find(target.path("rotation_mode"), 1)
        if plays(curve):
            keyed = keys.read_curve(curve)
            if keyed.sampler is not None or (keyed.values != mode_number(subject.mode)).any():
                reason = f"Action '{origin.action.name}' switches its rotation mode"
                yield Hazard(reason, "Delete the Rotation Mode keys.", forceable=False)
    for source in sources:
        action = f"Action '{source.action_name}'"
        if not source.bag.is_editable:
            yield Hazard(f"{action} is linked and read-only", "Make it local; Force edits a local copy.")
        if any(curve.sampler is not None for curve in source.track.keyed):
            kind = next(modifier for each in source.fcurves for modifier in keys.foreign_modifiers(each)).type
            reason = f"{action} has a {kind.replace('_', ' ').title()} modifier on the rotation"
            yield Hazard(reason, "Remove, mute or bake the modifier; Force bakes it where keys are refitted.")
        if len(set(map(in_muted_group, source.fcurves))) > 1:
            yield Hazard(f"{action} has some of the rotation curves in a muted group", "Put them all in one group.")
        if source.rest_is_ambiguous:
            reason = f"{action} leaves channels unkeyed that its users fill with different values"
            yield Hazard(reason, "Key all rotation channels in it.")


def locked(sources: list[Source]) -> Iterator[Hazard]:
    for source in sources:
        if any(each.lock or (each.group is not None and each.group.lock) for each in source.fcurves):
            yield Hazard(
                f"Action '{source.action_name}' has locked rotation curves", "Unlock them in the Graph Editor."
            )


def of_new_values(subject: Subject, target: Target, dependents: Dependents) -> Iterator[Hazard]:
    """What notices when the same orientations are written as other numbers."""
    names = target.properties(subject.mode).values()
    for name, driver in dependents.readers.get(target, ()):
        if name in names:
            yield Hazard(f"Its {name} is read by {driver}", "Use a Transform Channel variable with a set order.")
    for _, driver in dependents.auto_variables.get(target, ()):
        yield Hazard(f"Its rotation is read in Auto Euler order by {driver}", "Set that variable's Mode to an order.")
    for name in names:
        stack = nla.Stack(target, name)
        if (mixing := stack.mixing()) is not None:
            reason = f"The NLA mixes its channel values through {mixing}"
            yield Hazard(reason, "Bake the NLA to one action, or use Replace at full influence.")
        elif stack.falls_back_on_unkeyed_values():
            reason = "Where no NLA strip plays, its pose comes from unkeyed channels"
            yield Hazard(reason, "Key all rotation channels, or set the strips' extrapolation to Hold.")


def of_new_mode(subject: Subject, target: Target, mode: str, dependents: Dependents) -> Iterator[Hazard]:
    names = set(target.properties(mode).values()) - set(target.properties(subject.mode).values())
    yield from _driven(target, names, dependents)
    for name, driver in dependents.readers.get(target, ()):
        if name in (*names, "rotation_mode"):
            yield Hazard(f"Its {name} is read by {driver}", "Remove that variable, or point it elsewhere.")
    if modes.QUATERNION in (mode, subject.mode) and target.bone is None:
        for owner, constraint in constrained(target.owner):
            if constraint.type == "ACTION" and (owner.bone is None or constraint.use_bone_object_action):
                reason = f"Blender adds a half turn about X to Action constraint '{constraint.name}' in Quaternion mode"
                yield Hazard(reason, "Bake the constraint, or move it to a bone.")
    if effective_order(mode) != effective_order(subject.mode):
        for constraint in dependents.euler_splitters.get(target, ()):
            yield Hazard(f"The {constraint} follows its Euler order", "Enable all three rotation axes there, or none.")


def effective_order(mode: str) -> str:
    """The order that Auto means for a target in `mode`."""
    return mode if modes.is_euler(mode) else "XYZ"


def _driven(target: Target, names: set[str], dependents: Dependents) -> Iterator[Hazard]:
    for name in sorted(names & dependents.driven.get(target, set())):
        yield Hazard(f"Its {name} has a driver", "Remove, mute or bake the driver.")
