"""Destinations, their goals and their reports, and turning them on the current frame."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from ..core.animation.samples import POSE_TOLERANCE
from ..core.arrays import Array
from ..core.rotations import kernels, means
from ..tools.report import TargetReport, degrees
from . import hazards, posing
from .items import Item
from .journal import Journal


@dataclass(eq=False)
class Turning:
    items: list[Item]
    goals: Array  # (4, frames, items)
    space: str
    reports: list[TargetReport]
    force: bool

    @classmethod
    def towards(
        cls, mean: means.Mean, items: list[Item], before: Array, influence: float, space: str, force: bool
    ) -> Self:
        goals = kernels.slerp(before, np.broadcast_to(mean.quaternion.T[:, :, None], before.shape), np.array(influence))
        reports = [item.blank_report() for item in items]
        for item, report, turn in zip(items, reports, kernels.distance(before, goals).max(axis=0), strict=True):
            report.max_change_deg = degrees(turn)
            report.messages += mean.warnings
            for hazard in hazards.read_only(item.owner):
                report.skip(f"{hazard.reason}. {hazard.remedy}")
        return cls(items, goals, space, reports, force)

    def _open(self, indices: Iterable[int]) -> list[int]:
        return [i for i in indices if self.reports[i].status != "skipped"]

    def _arrived(self, indices: list[int], misses: Array, allowed: float) -> bool:
        """Note each miss. One that no lock explains skips its target, and the attempt must be taken back."""
        own: dict[Item | None, float] = {self.items[i]: miss for i, miss in zip(indices, misses, strict=True)}
        for i in indices:
            twin = posing.twin_of(self.items[i])
            miss = max(own[self.items[i]], own.get(twin, 0.0))  # turning one would move the other
            if miss > allowed and not (posing.has_locks(self.items[i]) or self.force):
                cause = "a constraint, a driver or the NLA sets its rotation. Mute that"
                if twin in own:
                    cause = "X-Axis Mirror ties it to its twin. Turn that off"
                self.reports[i].skip(
                    f"It would end {np.degrees(miss):.2f}° from the mean, because {cause}, or use Force."
                )
        if len(self._open(indices)) < len(indices):
            return False
        for i, miss in zip(indices, misses, strict=True):
            self.reports[i].max_error_deg = degrees(miss)
            if miss > allowed:
                cause = (
                    "Its locked axes were" if posing.has_locks(self.items[i]) else "Forced: what sets its rotation was"
                )
                self.reports[i].messages.append(f"{cause} kept, so it ends {np.degrees(miss):.2f}° from the mean.")
        return True

    def pose(self, lasting: bool) -> None:
        for item, report in zip(self.items, self.reports, strict=True):
            if lasting and posing.is_animated(item):
                report.skip("Its rotation is animated, so a pose without keys would not last. Give a frame range.")
        before = {item: posing.pose_of(item) for item in self.items}
        while indices := self._open(range(len(self.items))):
            with Journal() as journal:
                misses = posing.turn_to(
                    [self.items[i] for i in indices], self.goals[:, 0, indices], self.space, journal
                )
                if self._arrived(indices, misses, POSE_TOLERANCE):
                    break
                journal.roll_back()
        for i in indices:
            item, report = self.items[i], self.reports[i]
            if not np.allclose(posing.pose_of(item), before[item], rtol=0, atol=1e-6):
                report.status = "changed"
                if posing.auto_key(item):
                    report.messages.append("Auto-keying set a key on its rotation.")
                elif posing.is_animated(item):
                    report.messages.append("Its rotation is animated: key the new pose before the frame changes.")
