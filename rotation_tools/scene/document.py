"""Blender's open file, as the tools see it."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import bpy

from ..core.animation.skeleton import Skeleton
from ..core.animation.track import Refusal
from ..tools.document import Change, Target
from ..tools.report import TargetReport
from ..tools.tool import Tool
from . import hazards
from .added_keys import Histories
from .blends import Blends
from .check.scene_check import SceneCheck
from .check.trial import Pending
from .dependents import Dependents
from .items import Item, resolve
from .journal import BLENDER_ERRORS, Journal
from .skeletons import Skeletons
from .stale import read_stale
from .switching import switch_mode
from .targets import Playbacks, SceneTarget, gather, playbacks_at, target_for
from .usage import Usage
from .writing import Writer


class SceneDocument:
    """Objects and pose bones, in `actions` (given as such or by name) or with None in all they have."""

    def __init__(self, things: Iterable[Any], actions: Any = None) -> None:
        self.actions = _named_actions(actions)
        self.usage = Usage()
        self._skeletons = Skeletons(self.usage)
        items = resolve(things)
        self._targets = gather(items, self.usage)
        reports = {item: each for t in self._targets for item, each in zip(t.members, t.reports, strict=True)}
        self.reports = [reports[item] for item in items]
        self._by_item = {item: target for target in self._targets for item in target.members}
        self._playbacks: Playbacks | None = None
        self._histories = Histories()
        self._check: SceneCheck | None = None
        self._blends = Blends()

    @cached_property
    def dependents(self) -> Dependents:
        return Dependents()

    def targets(self) -> list[Target]:
        return list(self._targets)

    def rigs(self, targets: list[Target]) -> list[list[Target]]:
        return self._skeletons.rigs(targets)

    def skeletons(self, targets: list[Target]) -> list[Skeleton]:
        return self._skeletons.of(targets)

    def twin(self, target: Target) -> Target | None:
        assert isinstance(target, SceneTarget)
        twin = target.item.mirrored()
        if twin is not None and twin not in self._by_item:
            mirrored = filter(None, (member.mirrored() for member in target.members))
            follower = target_for(
                [each for each in mirrored if each not in self._by_item and each.mode == twin.mode], self.usage
            )
            follower.only_follows = True
            self._by_item |= dict.fromkeys(follower.members, follower)
        return None if twin is None else self._by_item[twin]

    def read(self, target: Target, tool: Tool) -> None:
        assert isinstance(target, SceneTarget)
        self._playbacks = self._playbacks or playbacks_at(tool.sample_step)
        target.read(self.actions, self._playbacks, selection=tool.edits, locations=tool.needs_locations)
        if tool.measures_distance:
            self._skeletons.watch(self._targets)
        if tool.needs_stale_curves(target):
            read_stale(target, self.actions, self._playbacks)
        if tool.knows_added_keys:
            self._histories.recognise(target)
        target.stacks = self._blends.stacks(target)
        if tool.edits and (misreading := self._checking(tool).misreading(target)) is not None:
            known = (hazards.of_any_edit(target, item, target.tracks, self.dependents) for item in target.members)
            if not any(map(list, known)):  # those say it better, once there is something to change
                self._refuse_or_warn(target, f"Blender plays it {misreading}", tool)

    def _refuse_or_warn(self, target: SceneTarget, reason: str, tool: Tool) -> None:
        if not tool.is_forced:
            raise Refusal(
                f"{reason}, so it has been misread. Look for two curves on one channel, a curve with an unusual data "
                "path, or curves in a muted group."
            )
        target.report.messages.append(f"Forced: {reason}, so the scene may play differently.")

    def _checking(self, tool: Tool) -> SceneCheck:
        if self._check is None:
            owners = [
                each for each in dict.fromkeys(item.owner for item in self._by_item) if not any(hazards.read_only(each))
            ]
            self._check = SceneCheck(owners, tool, self.usage, self.dependents, self.actions, self._write)
        return self._check

    def accepts(self, target: Target, change: Change, tool: Tool) -> bool:
        assert isinstance(target, SceneTarget)
        return all(self._is_clear(target, item, change, tool, item.blank_report()) for item in target.members)

    def write(self, target: Target, change: Change, tool: Tool) -> None:
        assert isinstance(target, SceneTarget)
        if (pending := self._cleared(target, change, tool, Journal())) is not None:
            self._checking(tool).add(pending)

    def write_through(self, journal: Journal, target: SceneTarget, change: Change, tool: Tool) -> None:
        """`write`, for a caller that judges the result itself, and may still roll `journal` back."""
        if (pending := self._cleared(target, change, tool, journal)) is not None:
            self._write(pending, change)
            for item, report in pending.reports.items():
                item.owner.update_tag(refresh={"OBJECT", "TIME"})
                report.messages += dict.fromkeys(pending.notes)

    def take_back(self) -> None:
        """Undo the changes that have not been judged yet, which in all but the largest runs are all."""
        if self._check is not None:
            self._check.take_back("The run was cancelled.")

    def finish(self) -> str | None:
        if self._check is not None:
            self._check.finish()
        for target in dict.fromkeys(self._by_item.values()):
            target.keep_to_each_members_actions()
            target.drop_dismissed_findings()
            self.reports += [each for each in target.reports if target.only_follows and each.status == "changed"]
        return None if self._check is None else "; ".join(self._check.notes.values())

    def _cleared(self, target: SceneTarget, change: Change, tool: Tool, journal: Journal) -> Pending | None:
        members = zip(target.members, target.reports, strict=True)
        clear = {item: report for item, report in members if self._is_clear(target, item, change, tool, report)}
        return Pending(target, change, clear, journal) if clear else None

    def _write(self, pending: Pending, change: Change) -> None:
        writer = Writer(pending.target, list(pending.reports), self.usage, pending.journal)
        try:
            self._histories.remember(writer, change)
            writer.write(change)
            if change.mode != pending.target.mode:
                switch_mode(writer, change, self.dependents, only=self.actions)
        except BLENDER_ERRORS as error:
            raise Refusal(f"Writing failed and was undone: {error}") from None
        pending.notes = writer.notes

    def _is_clear(self, target: SceneTarget, member: Item, change: Change, tool: Tool, report: TargetReport) -> bool:
        """Whether to go ahead with `member`. Notes the reasons, or when forced the warnings, on `report`."""
        found = list(hazards.of_change(target, member, change, self.dependents))
        locks = list(hazards.locked(target, change))
        found += () if tool.keeps_locked_curves else locks
        blocking = [hazard for hazard in found if not (tool.is_forced and hazard.forceable)]
        if blocking:
            report.skip(*(f"{hazard.reason}. {hazard.remedy}" for hazard in blocking))
            return False
        if tool.keeps_locked_curves:
            report.messages += [f"{lock.reason}; the new ones are locked too." for lock in locks]
        report.messages += dict.fromkeys(f"Forced: {each.reason}, so the scene may play differently." for each in found)
        report.messages += hazards.unchecked(target, member, change)
        return True


def _named_actions(value: Any) -> set[Any] | None:
    if value is None:
        return None
    found = set()
    for item in [value] if isinstance(value, str) or not isinstance(value, Iterable) else value:
        action = bpy.data.actions.get(item) if isinstance(item, str) else item
        if not isinstance(action, bpy.types.Action):
            names = ", ".join(bpy.data.actions.keys()) or "none"
            raise ValueError(f"expected actions or their names, got {item!r}; the file has: {names}")
        found.add(action)
    return found
