"""One operator for each tool."""

from typing import Any

import bpy
from bpy.props import BoolProperty

from ..api import listing
from ..api.running import Run
from ..tools.catalog import BY_NAME, TOOLS
from . import average, options, selection, session
from .modal import Running, refused, told
from .properties import is_given


class _OnTheSelection:
    bl_options: set[Any] = {"REGISTER", "UNDO"}

    @classmethod
    def poll(cls: Any, context: Any) -> bool:
        if context.mode == "EDIT_ARMATURE" and cls.tool != "average":
            cls.poll_message_set("Edit bones have no animation. Switch to Pose Mode")
        elif session.current.progress is not None:
            cls.poll_message_set("Another run is still going. Esc cancels it")
        elif not selection.selected(context):
            cls.poll_message_set(f"Select at least one {selection.NOUNS.get(context.mode, 'object')}")
        else:
            return True
        return False

    def draw(self: Any, _context: Any) -> None:
        options.draw_options(self.layout, self, (*self.shown, *self.folded))


class _Tool(_OnTheSelection, Running):
    def targets(self, context: Any) -> list[Any]:
        return selection.selected(context)

    def start(self: Any, context: Any) -> Run:
        arguments, scope = self.arguments(), selection.Scope(self.targets(context))
        if "scope" in self.shown:
            if is_given(self, "frame_range") and not is_given(self, "scope"):
                self.scope = "RANGE"
            scope = selection.scope_of(self, context, scope.targets)
            arguments["frame_range"] = scope.frame_range
        return Run(BY_NAME[self.tool](**arguments), scope.targets, scope.actions, scope.own_ranges)


class _Convert(_Tool):
    only_active: BoolProperty(
        name="Only Active",
        description="Convert only the active object or bone and its twin on the other side, not the whole selection",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    @classmethod
    def description(cls, _context: Any, properties: Any) -> str:
        if properties.only_active:
            return (
                f"Convert the active one, and its twin if it has one, to {properties.mode}. "
                "The angle is how far that order stays from lock"
            )
        return cls.__doc__ or ""

    def targets(self, context: Any) -> list[Any]:
        active = selection.active(context)
        return listing.twins(active) if self.only_active and active is not None else selection.selected(context)


class _Average(_OnTheSelection):
    def invoke(self, context: Any, _event: Any) -> set[Any]:
        average.invoke(self, context)
        return self.execute(context)

    def execute(self, context: Any) -> set[Any]:
        try:
            return told(self, session.after_edit(average.run(self, context)))
        except ValueError as error:
            return refused(self, error)


def _operator(tool: Any) -> Any:
    behaviour = {"convert": _Convert, "average": _Average}.get(tool.name, _Tool)
    members = {"bl_idname": f"rotation_tools.{tool.name}", "bl_label": tool.label, "__doc__": tool.help}
    bases = behaviour, options.OPTIONS[tool.name], bpy.types.Operator
    return type(f"ROTATION_TOOLS_OT_{tool.name}", bases, members | {"tool": tool.name})


CLASSES = tuple(map(_operator, TOOLS))
