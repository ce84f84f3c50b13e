"""Blender's open file, as the tools see it."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import bpy

from ..core.animation.track import Refusal
from ..tools.document import Change, Target
from ..tools.report import TargetReport
from ..tools.tool import Tool
from . import hazards
from .dependents import Dependents
from .items import Item, resolve
from .journal import Journal
from .switching import switch_mode
from .targets import Playbacks, SceneTarget, gather, playbacks_at
from .usage import Usage
from .writing import Writer


class SceneDocument:
    """Objects and pose bones, in `actions` (given as such or by name) or with None in all they have."""

    def __init__(self, things: Iterable[Any], actions: Any = None) -> None:
        self.actions = _named_actions(actions)
        self.usage = Usage()
        items = resolve(things)
        self._targets = gather(items, self.usage)
        reports = {item: each for t in self._targets for item, each in zip(t.members, t.reports, strict=True)}
        self.reports = [reports[item] for item in items]
        self._playbacks: Playbacks | None = None

    @cached_property
    def dependents(self) -> Dependents:
        return Dependents()

    def targets(self) -> list[Target]:
        return list(self._targets)

    def read(self, target: Target, tool: Tool) -> None:
        assert isinstance(target, SceneTarget)
        self._playbacks = self._playbacks or playbacks_at(tool.sample_step)
        target.read(self.actions, self._playbacks, selection=tool.edits, locations=tool.needs_locations)

    def write(self, target: Target, change: Change, tool: Tool) -> None:
        assert isinstance(target, SceneTarget)
        with Journal() as journal:
            self.write_through(journal, target, change, tool)
        target.stored.clear()

    def write_through(self, journal: Journal, target: SceneTarget, change: Change, tool: Tool) -> None:
        """`write`, for a caller that may still roll `journal` back."""
        clear = {
            member: report
            for member, report in zip(target.members, target.reports, strict=True)
            if self._is_clear(target, member, change, tool, report)
        }
        if not clear:
            return
        writer = Writer(target, list(clear), self.usage, journal)
        try:
            writer.write(change)
            if change.mode != target.mode:
                switch_mode(writer, change, self.dependents, only=self.actions)
        except (RuntimeError, AttributeError, TypeError, MemoryError) as error:
            # Blender reports a write that it refuses as any of these.
            raise Refusal(f"Writing failed and was undone: {error}") from None
        for member, report in clear.items():
            member.owner.update_tag(refresh={"OBJECT", "TIME"} if change.edits else {"OBJECT"})
            report.messages += dict.fromkeys(writer.notes)

    def finish(self) -> None:
        pass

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
