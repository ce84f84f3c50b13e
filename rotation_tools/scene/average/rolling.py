"""Give edit bones new rolls and have the animation follow, or change nothing."""

from collections.abc import Iterable
from typing import Any

import bpy
import numpy as np

from ...core.animation.samples import POSE_TOLERANCE
from ...core.animation.track import Refusal
from ...core.arrays import wrapped
from ...tools.average import Average
from ...tools.report import TargetReport, degrees
from .. import hazards
from ..check.unkeyed import UnkeyedPoses
from ..document import SceneDocument
from ..items import Item
from ..journal import Journal
from . import carrying, edit_bones, obstacles, orientations
from .carrying import Rolled
from .rehearsal import Movement, Rehearsal
from .turning import Destinations, turn_now

_MOST_CAUSES = 4


def roll_now(everyone: Destinations, tool: Average, lasting: bool) -> list[str]:
    """Returns what to add to the summary."""
    editors = {item.owner.data: item.owner for item in everyone if item.is_edit_bone}
    rigs = [each for each in bpy.data.objects if each.data in editors]
    old_rolls = {(armature, bone.name): bone.roll for armature in editors for bone in armature.edit_bones}
    document = SceneDocument([])
    unkeyed = UnkeyedPoses(rigs, document.usage)

    def write_armatures() -> None:
        for rig in editors.values():
            rig.update_from_editmode()

    try:
        with Journal() as journal:
            journal.write(write_armatures, write_armatures)
            for armature in editors:
                edit_bones.note_places(armature, journal)
            turn_now(everyone, tool, lasting)
            angles = {
                Item(rig, bone.name): float(wrapped(bone.roll - old_rolls[rig.data, bone.name]))
                for rig in rigs
                for bone in rig.data.edit_bones
                if bone.roll != old_rolls[rig.data, bone.name] and bone.name in rig.pose.bones
            }
            changed = {
                i: each.report for i, each in everyone.items() if i.is_edit_bone and each.report.status == "changed"
            }
            if not angles:
                return []
            following = _Following(angles, rigs, document, tool)
            following.carry(journal)
            write_armatures()
            return following.judge(changed)
    except Refusal as refusal:
        for item, each in everyone.items():
            if item.is_edit_bone and each.report.status == "changed":
                each.report.skip(f"No roll was changed, as the animation could not follow. {refusal}")
        return []
    finally:
        unkeyed.keep()


class _Following:
    """The animation of `rigs` on its way into new axes. Each step raises `Refusal` for what Force does not allow."""

    def __init__(self, angles: Rolled, rigs: list[Any], document: SceneDocument, tool: Average) -> None:
        self.angles, self.document, self.tool = angles, document, tool
        self.forced: list[str] = []
        self.reports: dict[Item, TargetReport] = {}
        self.rehearsal = Rehearsal(rigs, document.usage)

    def _object_to(self, causes: list[str]) -> None:
        if len(causes) > _MOST_CAUSES:
            causes = [*causes[:_MOST_CAUSES], f"There are {len(causes) - _MOST_CAUSES} more such causes"]
        if causes and not self.tool.force:
            raise Refusal(f"{'. '.join(causes)}. Change that, leave those bones out, or use Force.")
        self.forced += [f"Forced: {cause}." for cause in causes]

    def carry(self, journal: Journal) -> None:
        angles, usage, tolerance, objects = (
            self.angles,
            self.document.usage,
            self.tool.tolerance,
            self.rehearsal.objects,
        )
        for rig in {item.owner for item in angles}:
            for hazard in hazards.read_only(rig):
                raise Refusal(f"{rig.name} has the same armature. {hazard.reason}. {hazard.remedy}")
        self._object_to(obstacles.foreseen(angles, objects, usage, tolerance))
        self.reports = carrying.carry_curves(angles, self.document, self.tool, journal)
        carrying.carry_b_bones(angles, usage, tolerance, journal)
        carrying.carry_poses(angles, journal)
        carrying.carry_attachments(angles, [each for each in objects if not any(hazards.read_only(each))], journal)

    def judge(self, changed: dict[Item, TargetReport]) -> list[str]:
        movement = self.rehearsal.movement()
        moved = np.flatnonzero(movement.excess > self.tool.tolerance + POSE_TOLERANCE)
        if moved.size:
            worst = int(movement.excess.argmax())
            off = f"{np.degrees(movement.angles[worst]):.2f}° and {round(movement.distances[worst], 6):.3g} m off"
            what = f"{movement.items[worst].name} is {off} {movement.where[worst]}"
            cause = obstacles.behind(_parents_first(movement.items[each] for each in moved), self.angles)
            self._object_to([f"{cause}. With the new rolls {what}" if cause else f"With the new rolls {what}"])
        self._fill_in(changed, movement)
        if not (moved.size or any(each.status == "changed" for each in self.reports.values())):
            return []
        error = max(degrees(movement.angles.max()), *(each.max_error_deg for each in self.reports.values()))
        return [f"carried the animation into the new axes, largest error {error:.2f}°"]

    def _fill_in(self, changed: dict[Item, TargetReport], movement: Movement) -> None:
        others = dict(self.reports)
        for item, report in changed.items():
            bone = Item(item.owner, item.bone)
            carried, columns = others.pop(bone), [each == bone for each in movement.items]
            played = degrees(movement.angles[columns].max())
            report.actions = carried.actions
            report.messages += [*self.forced, *dict.fromkeys(carried.messages)]
            report.location_keys_before = carried.location_keys_before
            report.location_keys_after = carried.location_keys_after
            report.max_error_deg = max(report.max_error_deg, carried.max_error_deg, played)
            report.max_distance = float(movement.distances[columns].max())
        for report in list(changed.values())[:1]:  # twins and children have no report of their own
            report.messages += [f"{item.name}: {each}" for item, other in others.items() for each in other.messages]


def _parents_first(items: Iterable[Item]) -> list[Item]:
    return sorted(dict.fromkeys(items), key=lambda item: len(orientations.ancestors(item)))
