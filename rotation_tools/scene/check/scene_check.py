"""One run's check: the recordings from before, and the verdict on the changes written since."""

from collections.abc import Callable, Collection, Sequence
from typing import Any

import bpy
import numpy as np

from ...tools.document import Change
from ...tools.report import degrees, listed
from ...tools.tool import Tool
from .. import hazards
from ..dependents import Dependents
from ..items import Item
from ..journal import BLENDER_ERRORS
from ..targets import SceneTarget
from ..usage import Usage, constrained
from .explaining import NOISE, promised
from .judging import Deviation, Judgement
from .reading import misreading
from .recording import Recording, recorders
from .shots import Shot, shots_of
from .trial import Pending, Trial
from .unkeyed import UnkeyedPoses

# Changes wait for their verdict until they hold about this many keys, which bounds the memory.
_MOST_WAITING_KEYS = 1_500_000
# The summary gives what the scene moved where that is this much more than the targets' own error.
_WORTH_A_NOTE = 1.5


class SceneCheck:
    def __init__(
        self,
        owners: Collection[Any],
        tool: Tool,
        usage: Usage,
        dependents: Dependents,
        actions: Collection[Any] | None,
        write: Callable[[Pending, Change], None],
    ) -> None:
        self.tool, self.dependents, self.trial = tool, dependents, Trial(write)
        self.shots = shots_of(owners, usage, actions)
        constraints = (constraint for each in self.shots[0].objects for _, constraint in constrained(each))
        if any(getattr(each, "set_inverse_pending", False) for each in constraints):
            bpy.context.view_layer.update()  # a new Child Of takes its inverse from the first frame that it sees
        self.before: dict[Shot, Recording] = {}
        for recorder in recorders(self.shots, dependents):
            self.before[recorder.shot] = recorder.record()
            if recorder.shot.unplayed is None:
                self._unkeyed = UnkeyedPoses(recorder.shot.objects, usage, recorder.stage)
        self._written_owners: set[Any] = set()
        self.notes: dict[str, str] = {}  # clauses for the summary, by subject
        self._unsteady: set[Item] | None = None
        self._judged: dict[Shot, Judgement] = {}
        self._waiting_keys, self._furthest = 0, 0.0

    def misreading(self, target: SceneTarget) -> str | None:
        found = (misreading(target, item, shot, self.before[shot]) for item in target.members for shot in self.shots)
        return next(filter(None, found), None)

    def add(self, pending: Pending) -> None:
        """Write a change. Raises `Refusal` if its curves break their promise."""
        is_tied = any(each.change.needs is pending.target for each in self.trial.written[-1:])
        if self._waiting_keys > _MOST_WAITING_KEYS and not is_tied:
            self._settle()
        self._written_owners.update(item.owner for item in pending.reports)
        self.trial.add(pending, pending.change)
        self._waiting_keys += sum(edit.track.key_count for edit in pending.change.edits.values())

    def take_back(self, reason: str) -> None:
        for report in (report for pending in self.trial.written for report in pending.reports.values()):
            report.skip(reason)
        self.trial.keep_only([])

    def finish(self) -> None:
        try:
            self._settle()
        finally:
            for owner in self._written_owners:
                owner.update_tag(refresh={"OBJECT", "TIME"})
            if self._written_owners:
                self._unkeyed.keep()

    def _settle(self) -> None:
        """Judge the waiting changes, take back those that fail, and make the others final."""
        trial, waiting = self.trial, list(self.trial.written)
        try:
            failed = self._failing(waiting)
            if self.tool.is_forced and failed:
                trial.keep_only(self._standing(waiting))
                self._judge(trial.written, None)
        except BaseException as error:
            trial.keep_only([])
            if not isinstance(error, BLENDER_ERRORS):
                raise
            for report in (report for pending in waiting for report in pending.reports.values()):
                report.skip(f"Playing the result failed, so it was undone: {error}")
        if trial.written:
            self._report_measurements(failed)
            self.before = {shot: judgement.after for shot, judgement in self._judged.items()}
        trial.commit()
        for pending in waiting:
            pending.target.stored.clear()
            pending.target.histories.clear()
        self._waiting_keys = 0

    def _failing(self, waiting: list[Pending]) -> dict[Pending, Deviation]:
        failed: dict[Pending, Deviation] = {}
        while True:
            self.trial.keep_only([each for each in self._standing(waiting) if each not in failed])
            if not self.trial.written or not (culprits := self.trial.culprits(self._judge)):
                return failed
            if any(deviation.own is None for deviation in culprits.values()) and self._finds_unsteady_items(waiting):
                continue
            failed |= culprits
            self.trial.keep_only([each for each in self.trial.written if each not in failed])
            for pending, deviation in culprits.items():
                self._blame(pending, deviation)

    def _finds_unsteady_items(self, waiting: list[Pending]) -> bool:
        """Looks once, before the first target is blamed for moving something else. It undoes all changes to look."""
        if self._unsteady is not None:
            return False
        self.trial.keep_only([])
        unchanged = {item: (each.target, Change(each.target.mode, {})) for each in waiting for item in each.reports}
        self._unsteady = set()
        for recorder in recorders(self.shots, self.dependents):
            self._unsteady |= Judgement(recorder, self.before[recorder.shot], unchanged, True).unsteady_items()
        if self._unsteady:
            names = listed(sorted(item.label for item in self._unsteady), 1)
            self.notes["unsteady"] = f"{names} never played the same twice, and could not be checked"
        return bool(self._unsteady)

    def _standing(self, waiting: list[Pending]) -> list[Pending]:
        for pending in waiting:
            needed = pending.change.needs
            if needed is not None and needed.report.status == "skipped" and not self.tool.is_forced:
                for report in (each for each in pending.reports.values() if each.status != "skipped"):
                    report.skip(f"Its twin {needed.report.bone} was skipped, and a pair must keep one rotation mode.")
        return [each for each in waiting if all(report.status != "skipped" for report in each.reports.values())]

    def _blame(self, pending: Pending, deviation: Deviation) -> None:
        for item, report in pending.reports.items():
            if self.tool.is_forced:
                report.messages.insert(0, f"Forced: {deviation.what}.")
                report.max_change_deg = max(report.max_change_deg, degrees(deviation.angle))
            else:
                advice = hazards.likely_cause(pending.target, item) or "Use Force to go ahead all the same."
                report.skip(f"It was put back, as afterwards {deviation.what}. {advice}")

    def _judge(self, written: Sequence[Pending], only: Shot | None) -> list[Deviation]:
        edited = {item: (each.target, each.change) for each in written for item in each.reports}
        per_frame = 1 / self.tool.sample_step
        on_every_frame = per_frame >= 1 and abs(per_frame - round(per_frame)) < 1e-3
        deviations: list[Deviation] = []
        for recorder in recorders(self.shots if only is None else [only], self.dependents):
            judgement = Judgement(recorder, self.before[recorder.shot], edited, on_every_frame, self._unsteady or ())
            self._judged[recorder.shot] = judgement
            deviations += list(judgement.own_deviations()) or filter(None, [judgement.other_deviation()])
        return deviations

    def _report_measurements(self, forced: Collection[Pending]) -> None:
        for pending in self.trial.written:
            for report in pending.reports.values():
                report.messages += dict.fromkeys(pending.notes)
        scene = self._judged[self.shots[0]]
        if forced or not scene.keeps_motion or not scene.columns:
            return
        own = 0.0
        for pending in self.trial.written:
            for item, report in pending.reports.items():
                turns = scene.turns[:, scene.before.index[item]]
                # An NLA blend can add to the curves' error. Larger turns lie beyond a bake, which has its own message.
                played = turns[turns <= promised(pending.change) + NOISE].max(initial=0.0)
                if degrees(played - NOISE) > report.max_error_deg:
                    report.max_error_deg = report.max_change_deg = degrees(played)
                own = max(own, np.radians(report.max_error_deg))
        angles = scene.angles * scene.shot.in_the_scene[:, None]
        furthest, column = angles.max(), angles.max(axis=0).argmax()
        if furthest > max(self._furthest, _WORTH_A_NOTE * own + 2 * NOISE):
            self._furthest, name = furthest, scene.before.items[column].name
            self.notes["chain"] = f"down the chain that adds up to {np.degrees(furthest):.2f}° on {name}"
