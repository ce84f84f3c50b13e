"""Reasons to leave a target alone that playing the scene would not show, or not explain. Each has its remedy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..core.animation import modes
from ..core.animation.track import Track
from ..core.rotations import kernels
from ..tools.document import Change
from . import keys, nla, rigify
from .actions import plays
from .dependents import Dependents
from .items import Item, mode_number
from .targets import SceneTarget
from .usage import constrained

# Channel values that move by more than this many radians at an unmoved pose have been respelled.
_RESPELLED = 0.02


@dataclass(frozen=True)
class Hazard:
    reason: str
    remedy: str
    forceable: bool = True


def read_only(owner: Any) -> Iterator[Hazard]:
    if owner.library is not None:
        yield Hazard("It is linked from another file", "Make a library override, or edit that file.", forceable=False)
    elif owner.override_library is not None and owner.override_library.is_system_override:
        yield Hazard("Its library override is not editable", "Make the override editable.", forceable=False)


def of_change(target: SceneTarget, item: Item, change: Change, dependents: Dependents) -> Iterator[Hazard]:
    yield from of_any_edit(target, item, [*change.edits, *(change.folded or ())], dependents)
    noticing = list(of_new_values(target, item, dependents))
    if change.mode != target.mode:
        yield from (*noticing, *of_new_mode(target, item, change.mode, dependents))
    elif noticing and any(_respells(track, edit.track) for track, edit in change.edits.items()):
        yield from noticing


def unchecked(target: SceneTarget, item: Item, change: Change) -> Iterator[str]:
    """What may play differently one day, though it does not play now."""
    uses = [use for each in target.stored.values() for use in each.uses if use.owner == item.owner]
    off = nla.switched_off_mixing(uses)
    if off and (
        change.mode != target.mode or any(_respells(track, edit.track) for track, edit in change.edits.items())
    ):
        yield (
            f"Strip '{off.user.name}' is switched off, so it was checked only alone. The NLA mixes channel values, "
            "so the layers may play differently once it is on."
        )


def of_any_edit(target: SceneTarget, item: Item, tracks: list[Track], dependents: Dependents) -> Iterator[Hazard]:
    """What stands in the way of rewriting `tracks`, whatever the tool."""
    yield from read_only(item.owner)
    data = item.owner.animation_data
    if data is not None and data.use_tweak_mode:
        yield Hazard("An NLA strip is being tweaked", "Leave tweak mode with Tab in the NLA editor.")
    names = item.properties(target.mode)
    yield from _driven(item, {*names.values(), "rotation_mode"}, dependents)
    for origin, uses in target.uses.items():
        (curve,) = uses[0].bag.find(item.path("rotation_mode"), 1)
        if plays(curve):
            keyed = keys.read_curve(curve)
            if keyed.sampler is not None or (keyed.values != mode_number(target.mode)).any():
                reason = f"Action '{origin.action.name}' switches its rotation mode"
                yield Hazard(reason, "Delete the Rotation Mode keys.", forceable=False)
    for track in tracks:
        action, stored = f"Action '{track.action}'", target.stored[track]
        if not stored.bag.is_editable:
            yield Hazard(f"{action} is linked and read-only", "Make it local; Force edits a local copy.")
        if any(curve.sampler is not None for curve in track.keyed):
            kind = next(modifier for each in stored.fcurves for modifier in keys.foreign_modifiers(each)).type
            reason = f"{action} has a {kind.replace('_', ' ').title()} modifier on the rotation"
            yield Hazard(reason, "Remove, mute or bake the modifier; Force bakes it where keys are refitted.")
        if stored.rest_is_ambiguous:
            reason = f"{action} leaves channels unkeyed that its users fill with different values"
            yield Hazard(reason, "Key all rotation channels in it.")


def locked(target: SceneTarget, change: Change) -> Iterator[Hazard]:
    for track in (*change.edits, *(change.folded or ())):
        if any(each.lock or (each.group is not None and each.group.lock) for each in target.stored[track].fcurves):
            yield Hazard(f"Action '{track.action}' has locked curves", "Unlock them in the Graph Editor.")


def _respells(before: Track, after: Track) -> bool:
    if before.mode == modes.LOCATION:
        return False
    if any(old is None and new is not None for old, new in zip(before.curves, after.curves, strict=True)):
        return True
    moved = kernels.distance(after.orientations(before.key_times), before.poses)
    return bool(np.any(np.abs(after.values(before.key_times) - before.key_values).max(axis=0) > _RESPELLED + 4 * moved))


def of_new_values(target: SceneTarget, item: Item, dependents: Dependents) -> Iterator[Hazard]:
    """What notices when the same orientations are written as other numbers."""
    names = item.properties(target.mode).values()
    for name, driver in dependents.readers.get(item, ()):
        if name in names:
            yield Hazard(
                f"Its {name} is read by {driver}", "Use a driver's Transform Channel variable with a set order."
            )


def likely_cause(target: SceneTarget, item: Item) -> str | None:
    """What in a target's set-up is known to make the scene play differently, with the remedy."""
    for name in item.properties(target.mode).values():
        stack = nla.Stack(item, name)
        if (mixing := stack.mixing()) is not None:
            remedy = "Bake the NLA to one action, or use Replace at full influence."
            return f"The NLA mixes its channel values through {mixing}. {remedy}"
        if stack.falls_back_on_unkeyed_values():
            return "Where no NLA strip plays, its pose comes from unkeyed channels. Key all rotation channels."
    return None


def of_new_mode(target: SceneTarget, item: Item, mode: str, dependents: Dependents) -> Iterator[Hazard]:
    names = set(item.properties(mode).values()) - set(item.properties(target.mode).values())
    yield from _driven(item, names, dependents)
    for name, driver in dependents.readers.get(item, ()):
        if name in (*names, "rotation_mode"):
            yield Hazard(f"Its {name} is read by {driver}", "Remove that variable, or point it elsewhere.")
    if modes.QUATERNION in (mode, target.mode) and item.bone is None:
        for owner, constraint in constrained(item.owner):
            if constraint.type == "ACTION" and (owner.bone is None or constraint.use_bone_object_action):
                reason = f"Blender adds a half turn about X to Action constraint '{constraint.name}' in Quaternion mode"
                yield Hazard(reason, "Bake the constraint, or move it to a bone.")
    if rigify.is_snapped_in_euler(item):
        reason = f"Rigify's IK snapping needs it in {target.mode} and sets it back, after which new curves are dead"
        yield Hazard(reason, "Leave it as it is, or use Force.")
    if effective_order(mode) != effective_order(target.mode):
        for source, driver in dependents.auto_variables.get(item, ()):
            if source.id_data.library or source.id_data.override_library:
                reason = f"Its rotation is read in Auto order by {driver}, whose order cannot be saved in this file"
                yield Hazard(reason, "Set that variable's Mode to an order in the library.")
        for constraint in dependents.euler_splitters.get(item, ()):
            yield Hazard(f"The {constraint} follows its Euler order", "Enable all three rotation axes there, or none.")


def effective_order(mode: str) -> str:
    """The order that Auto means for a target in `mode`."""
    return mode if modes.is_euler(mode) else "XYZ"


def _driven(item: Item, names: set[str], dependents: Dependents) -> Iterator[Hazard]:
    for name in sorted(names & dependents.driven.get(item, set())):
        yield Hazard(f"Its {name} has a driver", "Remove, mute or bake the driver.")
