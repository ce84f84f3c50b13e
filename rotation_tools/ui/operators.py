"""One operator for each tool."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.props import BoolProperty

from .. import api
from ..tools.catalog import TOOLS
from . import average, options, selection, session
from .properties import is_given
from .redrawing import redraw


@contextmanager
def _progress(context: Any) -> Iterator[Callable[[int, int], None]]:
    manager = context.window_manager
    manager.progress_begin(0, 100)
    try:
        yield lambda done, total: manager.progress_update(100 * done / max(total, 1))
    finally:
        manager.progress_end()


class _Tool:
    """Calls the API's function named in `tool`."""

    bl_options: set[Any] = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls: Any, context: Any) -> bool:
        if context.mode == "EDIT_ARMATURE":
            cls.poll_message_set("Edit bones have no animation. Switch to Pose Mode")
            return False
        return _has_selection(cls, context)

    def draw(self: Any, _context: Any) -> None:
        options.draw_options(self.layout, self, (*self.shown, *self.folded))

    def execute(self: Any, context: Any) -> set[Any]:
        try:
            with _progress(context) as progress:
                outcome = self.run(context, progress)
        except ValueError as error:
            self.report({"ERROR"}, str(error)[0].upper() + str(error)[1:])
            return {"CANCELLED"}
        if outcome.tool != "inspect":
            session.current.outcome = outcome
            session.current.animation_revision += 1
            session.refresh()
        for line in outcome.skipped:
            self.report({"WARNING"}, f"Skipped {line}")
        self.report({"WARNING" if outcome.skipped else "INFO"}, outcome.sentence)
        redraw()
        return {"FINISHED"}

    def targets(self, context: Any) -> list[Any]:
        return selection.selected(context)

    def run(self: Any, context: Any, progress: Any) -> session.Outcome:
        tool, targets = self.tool, self.targets(context)
        arguments = self.arguments()
        if "scope" in self.shown:
            if is_given(self, "frame_range") and not is_given(self, "scope"):
                self.scope = "RANGE"
            arguments |= selection.scope_arguments(self, context, targets)
        return session.outcome_of(tool, getattr(api, tool)(targets, progress=progress, **arguments))


def _has_selection(operator: Any, context: Any) -> bool:
    if selection.selected(context):
        return True
    operator.poll_message_set(f"Select at least one {selection.NOUNS.get(context.mode, 'object')}")
    return False


class _Inspect(_Tool):
    def run(self: Any, context: Any, progress: Any) -> session.Outcome:
        session.current.outcome = None
        return session.outcome_of(self.tool, session.inspect(self.targets(context), self.threshold, progress))


class _Convert(_Tool):
    only_active: BoolProperty(
        name="Only Active",
        description="Convert only the active object or bone, not the whole selection",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    @classmethod
    def description(cls, _context: Any, properties: Any) -> str:
        if properties.only_active:
            return f"Convert the active one to {properties.mode}. The angle is how far that order stays from lock"
        return cls.__doc__ or ""

    def targets(self, context: Any) -> list[Any]:
        active = selection.active(context)
        return [active] if self.only_active and active is not None else selection.selected(context)


class _Average(_Tool):
    @classmethod
    def poll(cls, context: Any) -> bool:
        return _has_selection(cls, context)

    def invoke(self: Any, context: Any, _event: Any) -> set[Any]:
        average.invoke(self, context)
        return self.execute(context)

    def run(self, context: Any, _progress: Any) -> session.Outcome:
        return average.run(self, context)


def _operator(tool: Any) -> Any:
    behaviour = {"inspect": _Inspect, "convert": _Convert, "average": _Average}.get(tool.name, _Tool)
    members = {"bl_idname": f"rotation_tools.{tool.name}", "bl_label": tool.label, "__doc__": tool.help}
    bases = behaviour, options.OPTIONS[tool.name], bpy.types.Operator
    return type(f"ROTATION_TOOLS_OT_{tool.name}", bases, members | {"tool": tool.name})


CLASSES = tuple(map(_operator, TOOLS))
