"""One operator for each tool."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy
from bpy.props import BoolProperty

from .. import api
from . import options, selection, session

_NOT_FOR_THE_API = ("scope", "frame_range")


@contextmanager
def _progress(context: Any) -> Iterator[Callable[[int, int], None]]:
    manager = context.window_manager
    manager.progress_begin(0, 100)
    try:
        yield lambda done, total: manager.progress_update(100 * done / max(total, 1))
    finally:
        manager.progress_end()


class _Tool:
    """A subclass names the API's function in `tool`."""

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
        options.redraw()
        return {"FINISHED"}

    def targets(self, context: Any) -> list[Any]:
        return selection.selected(context)

    def run(self: Any, context: Any, progress: Any) -> session.Outcome:
        tool, targets = self.tool, self.targets(context)
        arguments = {name: getattr(self, name) for name in (*self.shown, *self.folded) if name not in _NOT_FOR_THE_API}
        if "scope" in self.shown:
            if _given(self, "frame_range") and not _given(self, "scope"):
                self.scope = "RANGE"
            arguments |= selection.scope_arguments(self, context, targets)
        return session.outcome_of(tool, getattr(api, tool)(targets, progress=progress, **arguments))


def _given(operator: Any, name: str) -> bool:
    return operator.properties.is_property_set(name, ghost=False)


def _has_selection(operator: Any, context: Any) -> bool:
    if selection.selected(context):
        return True
    operator.poll_message_set(f"Select at least one {selection.NOUNS.get(context.mode, 'object')}")
    return False


class ROTATION_TOOLS_OT_inspect(_Tool, options.InspectOptions, bpy.types.Operator):
    """Find gimbal lock, flips and pops in the selection's animation. Changes nothing"""

    bl_idname, bl_label, tool = "rotation_tools.inspect", "Inspect Rotation", "inspect"

    def run(self, context: Any, progress: Any) -> session.Outcome:
        session.current.outcome = None
        return session.outcome_of(self.tool, session.inspect(self.targets(context), self.threshold, progress))


class ROTATION_TOOLS_OT_fix_gimbal(_Tool, options.FixOptions, bpy.types.Operator):
    """Remove flips and gimbal lock without moving a pose"""

    bl_idname, bl_label, tool = "rotation_tools.fix_gimbal", "Fix Flips and Gimbal Lock", "fix_gimbal"


class ROTATION_TOOLS_OT_rebake(_Tool, options.RebakeOptions, bpy.types.Operator):
    """Keep the poses, and take the shortest arc from each to the next"""

    bl_idname, bl_label, tool = "rotation_tools.rebake", "Rebake Rotation", "rebake"


class ROTATION_TOOLS_OT_convert(_Tool, options.ConvertOptions, bpy.types.Operator):
    """Change the rotation mode and keep the motion, in every action"""

    bl_idname, bl_label, tool = "rotation_tools.convert", "Convert Rotation Mode", "convert"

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


class ROTATION_TOOLS_OT_reduce(_Tool, options.ReduceOptions, bpy.types.Operator):
    """Remove as many rotation keys as the tolerance allows"""

    bl_idname, bl_label, tool = "rotation_tools.reduce", "Reduce Rotation Keys", "reduce"


class ROTATION_TOOLS_OT_smooth(_Tool, options.SmoothOptions, bpy.types.Operator):
    """Take the jitter out of dense rotation keys"""

    bl_idname, bl_label, tool = "rotation_tools.smooth", "Smooth Rotation", "smooth"


class ROTATION_TOOLS_OT_average(_Tool, options.AverageOptions, bpy.types.Operator):
    """Find the mean orientation of the selection, and turn something to it"""

    bl_idname, bl_label, tool = "rotation_tools.average", "Average Orientations", "average"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return _has_selection(cls, context)

    def run(self, context: Any, _progress: Any) -> session.Outcome:
        sources = destinations = selection.selected(context)
        if self.apply_to == "ACTIVE":
            destinations = [selection.active(context)]
            sources = [each for each in sources if each != destinations[0]]
            if destinations[0] is None or not sources:
                raise ValueError("Select the ones to average first, and the one to turn last")
        space = self.space if self.applies("space") else "WORLD"
        arguments = {"method": self.method, "weights": self._weights(sources), "space": space}
        mean = api.average(sources, **arguments)
        outcome = session.Outcome(self.tool, mean.summary(), notes=mean.warnings)
        if self.apply_to == "CURSOR":
            api.turn_cursor(mean, self.influence)
        elif self.apply_to == "EMPTY":
            api.add_empty(mean)
        elif self.apply_to != "NONE":
            if _given(self, "frame_range") and not _given(self, "use_frame_range"):
                self.use_frame_range = True
            arguments |= {"influence": self.influence, "tolerance": self.tolerance, "force": self.force}
            frame_range = tuple(self.frame_range) if self.use_frame_range else None
            outcome = session.outcome_of(
                self.tool, api.apply_average(sources, destinations, frame_range=frame_range, **arguments)
            )
            outcome.sentence = f"{mean.summary()}. {outcome.sentence}"
        return outcome

    def _weights(self, sources: list[Any]) -> list[float] | None:
        if self.weights == "PROPERTY":
            return api.weights_from_property(sources, self.weight_property)
        return api.weights_by_length(sources) if self.weights == "LENGTH" else None


CLASSES = (
    ROTATION_TOOLS_OT_inspect,
    ROTATION_TOOLS_OT_fix_gimbal,
    ROTATION_TOOLS_OT_rebake,
    ROTATION_TOOLS_OT_convert,
    ROTATION_TOOLS_OT_reduce,
    ROTATION_TOOLS_OT_smooth,
    ROTATION_TOOLS_OT_average,
)
