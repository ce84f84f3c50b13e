"""Rewrite all that is given in a bone's own axes, so that it means the same after a change of roll."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np
from mathutils import Matrix

from ...core.animation import modes
from ...core.animation.track import Refusal, Track
from ...core.arrays import wrapped
from ...core.edits.new_roll import in_new_axes, rolled, rolled_values, rolled_with_history
from ...core.edits.plan import Plan, carry_out, together
from ...tools.average import Average
from ...tools.document import Change
from ...tools.report import TargetReport
from ...tools.report_entries import record_change, record_reading
from .. import keys
from ..actions import Bag, plays
from ..document import SceneDocument
from ..items import Item
from ..journal import Journal
from ..targets import SceneTarget, gather
from ..usage import Usage, constrained
from .edit_bones import unmirrored
from .posing import pose_of, rotation_name

# The angle by which each pose bone's roll has changed.
Rolled = Mapping[Item, float]

_BBONE_OFFSETS = (("bbone_curveinx", "bbone_curveinz"), ("bbone_curveoutx", "bbone_curveoutz"))


@dataclass(frozen=True)
class _Carrying(Average):
    keeps_locked_curves = knows_added_keys = True

    @property
    def needs_locations(self) -> bool:
        return True


def location_angle(item: Item, angles: Rolled) -> float:
    """Without Local Location, a bone moves along its parent's axes."""
    bone = item.holder.bone
    if bone.use_local_location:
        return angles.get(item, 0.0)
    return angles.get(Item(item.owner, bone.parent.name), 0.0) if bone.parent else 0.0


def affected(angles: Rolled) -> list[Item]:
    children = (Item(item.owner, child.name) for item in angles for child in item.holder.children)
    return list(dict.fromkeys([*angles, *(child for child in children if location_angle(child, angles))]))


def carry_curves(angles: Rolled, document: SceneDocument, tool: Average, journal: Journal) -> dict[Item, TargetReport]:
    """Rotation and location in every action. Returns each bone's report, or raises `Refusal`."""
    reports: dict[Item, TargetReport] = {}
    depth = max(sum(Item(item.owner, each.name) in angles for each in item.holder.parent_recursive) for item in angles)
    carrying, share = _Carrying(force=tool.force), tool.tolerance / (depth + 1)  # errors add up down a chain
    for _, alike in groupby(sorted(affected(angles), key=_armature_name), _armature_name):
        targets = gather(list(alike), document.usage)
        for target in targets:
            document.read(target, carrying)
            record_reading(target)
        changes = carry_out(together(_planned(target, angles, share) for target in targets))
        for target, change in zip(targets, changes, strict=True):
            if change.edits:
                document.write_through(journal, target, change, carrying)
                for report in (each for each in target.reports if each.status == "skipped"):
                    raise Refusal(f"{report.label}: {' '.join(report.messages)}")
                record_change(target.report, target, change)
            reports |= dict.fromkeys(target.members, target.report)
    return reports


def _armature_name(item: Item) -> str:
    return item.owner.data.name_full


def _planned(target: SceneTarget, angles: Rolled, tolerance: float) -> Plan[Change]:
    turn, shift = angles.get(target.item), location_angle(target.item, angles)
    plans = {
        track: rolled_with_history(track, target.histories.get(track), turn, tolerance)
        for track in target.tracks
        if turn
    }
    plans |= {track: rolled(track, shift, tolerance * target.item.holder.length) for track in target.locations if shift}
    edits = yield from together(plans.values())
    return Change(target.mode, {track: edit for track, edit in zip(plans, edits, strict=True) if edit is not None})


def carry_b_bones(angles: Rolled, usage: Usage, tolerance: float, journal: Journal) -> None:
    """Curve In and Curve Out: at rest, in the pose and in the actions."""
    for _, bones in groupby(sorted(angles, key=_bone_name), _bone_name):
        members = list(bones)
        item, armature = members[0], members[0].owner.data
        for names in _BBONE_OFFSETS:
            for origin in dict.fromkeys(use.origin for member in members for use in usage.of(member)):
                if any(plays(origin.find(item.path(name), 1)[0]) for name in names):
                    for bag in usage.private_bags(origin, members, journal)[0]:
                        _carry_keyed_offsets(bag, item, names, angles[item], tolerance * item.holder.length, journal)
            for holder in (armature.edit_bones[item.bone], *(member.holder for member in members)):
                old = np.array([getattr(holder, names[0]), 0.0, getattr(holder, names[1])])
                if old.any():
                    put = partial(_set_offsets, armature, holder, names)
                    journal.write(partial(put, in_new_axes(old, angles[item])), partial(put, old))


def _bone_name(item: Item) -> tuple[str, str]:
    return _armature_name(item), item.name


def _set_offsets(armature: Any, holder: Any, names: tuple[str, str], values: Any) -> None:
    with unmirrored(armature):
        for name, value in zip(names, values[::2], strict=True):
            setattr(holder, name, value)


def _carry_keyed_offsets(
    bag: Bag, item: Item, names: tuple[str, str], angle: float, tolerance: float, journal: Journal
) -> None:
    """Curves that would have to be baked are left for the rehearsal to find."""
    fcurves = [bag.find(item.path(name), 1)[0] for name in names]
    x, z = (keys.read_curve(each) if plays(each) else None for each in fcurves)
    rest = np.array([getattr(item.holder, names[0]), 0.0, getattr(item.holder, names[1])])
    edit = carry_out(rolled(Track(modes.LOCATION, (x, None, z), rest), angle, tolerance))
    if edit is None or edit.notes:
        return
    journal.write(bag.action.update_tag, bag.action.update_tag)
    for name, fcurve, curve in zip(names, fcurves, edit.track.keyed, strict=True):
        fcurve = fcurve or journal.create(partial(bag.new_curve, item.path(name), 0, item.bone), bag.remove_curve)
        if curve.cycles is not None and not fcurve.modifiers:
            journal.create(partial(_add_cycles, fcurve, curve), fcurve.modifiers.remove)
        journal.write(partial(keys.write_keys, fcurve, curve), keys.Snapshot(fcurve).restore)


def _add_cycles(fcurve: Any, curve: Any) -> Any:
    keys.add_cycles(fcurve, curve.cycles)
    return fcurve.modifiers[0]


def carry_poses(angles: Rolled, journal: Journal) -> None:
    for item in affected(angles):
        rotation = rolled_values(item.mode, pose_of(item)[:, None], angles.get(item, 0.0))[:, 0]
        location = in_new_axes(item.values("location"), location_angle(item, angles))
        for name, values in ((rotation_name(item), rotation), ("location", location)):
            if not np.allclose(values, item.values(name), rtol=0, atol=1e-9):
                journal.set(item.holder, name, values.tolist())


def carry_attachments(angles: Rolled, objects: Iterable[Any], journal: Journal) -> None:
    """Take the roll out again for what is parented or hooked to a bone, and for an IK chain's pole."""
    for owner in objects:
        for struct, name, bone in _inverses(owner):
            if bone in angles:
                old = getattr(struct, name).copy()
                put = partial(setattr, struct, name)
                journal.write(partial(put, Matrix.Rotation(-angles[bone], 4, "Y") @ old), partial(put, old))
        for item, constraint in constrained(owner):
            if (chain := ik_chain(item, constraint)) and constraint.pole_target and chain[-1] in angles:
                journal.set(constraint, "pole_angle", wrapped(constraint.pole_angle + angles[chain[-1]]))


def _inverses(owner: Any) -> Iterator[tuple[Any, str, Item]]:
    """The matrices that come right after a bone's own, each with that bone."""
    if owner.parent_type == "BONE" and owner.parent is not None and owner.parent.pose:
        bone = owner.parent.data.bones.get(owner.parent_bone)
        if bone is not None and not bone.use_relative_parent:  # which hands on only how the bone deforms
            yield owner, "matrix_parent_inverse", Item(owner.parent, bone.name)
    for _, constraint in constrained(owner):
        if constraint.type == "CHILD_OF":
            yield constraint, "inverse_matrix", Item(constraint.target, constraint.subtarget)
    for modifier in owner.modifiers:
        if modifier.type == "HOOK":
            yield modifier, "matrix_inverse", Item(modifier.object, modifier.subtarget)


def ik_chain(item: Item, constraint: Any) -> list[Item]:
    """From its tip to its root. Empty for any other constraint."""
    if constraint.type != "IK" or item.bone is None:
        return []
    bones = [item.holder] * constraint.use_tail + list(item.holder.parent_recursive)
    return [Item(item.owner, bone.name) for bone in bones[: constraint.chain_count or None]]
