"""Turn destinations to their goals on the current frame."""

from collections.abc import Mapping

import numpy as np

from ...core.animation.samples import POSE_TOLERANCE
from ...core.arrays import Array
from ...core.rotations import kernels
from ...tools.average import Average
from ...tools.average.arrivals import Destination, all_arrived
from ...tools.report import degrees
from .. import hazards
from ..items import Item
from ..journal import Journal
from . import edit_bones, posing

Destinations = Mapping[Item, Destination]


def destinations(items: list[Item], before: Array, goals: Array, warnings: list[str]) -> Destinations:
    """`before` and `goals` are (frames, items, 4)."""
    found = {}
    for item, start, goal in zip(items, before.transpose(1, 2, 0), goals.transpose(1, 2, 0), strict=True):
        report = item.blank_report()
        report.max_change_deg = degrees(kernels.distance(start, goal).max())
        report.messages += warnings
        for hazard in hazards.read_only(item.owner):
            report.skip(f"{hazard.reason}. {hazard.remedy}")
        found[item] = Destination(report, goal, posing.has_locks(item))
    for item, destination in found.items():
        if (twin := edit_bones.twin_of(item)) in found:
            destination.twin = found[twin]
    return found


def still_open(everyone: Destinations) -> Destinations:
    return {item: each for item, each in everyone.items() if each.is_open}


def turn_now(everyone: Destinations, tool: Average, lasting: bool) -> None:
    for item, each in everyone.items():
        if lasting and posing.is_animated(item):
            each.report.skip("Its rotation is animated, so a pose without keys would not last. Give a frame range.")
    before = {item: posing.pose_of(item) for item in everyone}
    while chosen := still_open(everyone):
        with Journal() as journal:
            goals = np.stack([each.goals[:, 0] for each in chosen.values()], axis=1)
            misses = posing.turn_to(list(chosen), goals, tool, journal)
            if all_arrived(list(chosen.values()), misses, POSE_TOLERANCE, tool.force):
                break
            journal.roll_back()
    for item, each in chosen.items():
        if not np.allclose(posing.pose_of(item), before[item], rtol=0, atol=1e-6):
            each.report.status = "changed"
            if posing.auto_key(item):
                each.report.messages.append("Auto-keying set a key on its rotation.")
            elif item.is_edit_bone and tool.part != "ROLL" and item.owner.animation_data is not None:
                each.report.messages.append("Its keys now act in its new axes. Only the part ROLL has them follow.")
            elif posing.is_animated(item):
                each.report.messages.append("Its rotation is animated: key the new pose before the frame changes.")
