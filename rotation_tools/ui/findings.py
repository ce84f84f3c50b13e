"""The list of findings, and what can be done with one: show it, cure it, or dismiss it as meant."""

from dataclasses import replace
from typing import Any

import bpy
from bpy.props import IntProperty

from .. import api
from ..api import showing
from ..api.running import Run
from ..tools.catalog import BY_NAME
from ..tools.options import declared
from . import selection, session
from .modal import Running, refused
from .text import longest_that_fits

# The same colours as the marks on the timeline.
_ICONS = {"lock": "COLORSET_01_VEC", "flip": "COLORSET_09_VEC", "pop": "COLORSET_04_VEC", "detour": "IPO_BACK"}
# Pixels that a row's icon, buttons and scroll bar take.
_ROW_FURNITURE = 92
CURES = {
    "fix_gimbal": ("Fix", "CHECKMARK"),
    "rebake": ("Rebake", "SPHERECURVE"),
    "repair_pops": ("Repair", "MODIFIER"),
    "convert": ("Convert", "ORIENTATION_GIMBAL"),
}


def icon_of(row: session.Row) -> str:
    return "INFO" if row.finding.severity == "info" else _ICONS.get(row.finding.kind, "QUESTION")


def _labels(row: session.Row) -> list[str]:
    """From the fullest to the shortest. Long names differ at their ends, so those are kept."""
    kind, name = row.finding.kind.title(), row.name.rpartition(":")[2] or row.name
    ends = [f"…{name[start:]}" for start in range(1, len(name))]
    return [f"{kind}: {name}, {row.finding.start:.0f}", f"{kind}: {name}", name, *ends]


def draw_buttons(layout: Any, index: int, *, with_text: bool) -> None:
    buttons, cure = layout.row(align=True), session.current.rows[index].finding.cure
    if cure is not None:
        text, icon = CURES[cure]
        buttons.operator("rotation_tools.cure_finding", text=text * with_text, icon=icon).index = index
    buttons.operator("rotation_tools.dismiss_finding", text="Meant" * with_text, icon="X").index = index


class ROTATION_TOOLS_UL_findings(bpy.types.UIList):
    def draw_item(
        self,
        context: Any,
        layout: Any,
        _data: Any,
        _item: Any,
        _icon: Any,
        _owner: Any,
        _name: Any,
        index: Any = 0,
        _flags: Any = 0,
    ) -> None:
        if index < len(session.current.rows):
            row, line = session.current.rows[index], layout.row(align=True)
            line.active = not session.current.is_stale
            text = longest_that_fits(context, _labels(row), _ROW_FURNITURE)
            line.label(text=text, icon=icon_of(row), translate=False)
            line.emboss = "NONE"
            draw_buttons(line, index, with_text=False)


class _OnOneFinding:
    bl_options: set[Any] = {"UNDO", "INTERNAL"}

    index: IntProperty(name="Row", description="The finding's place in the list", min=0)

    def found(self, objects: Any) -> tuple[api.Finding, Any, Any]:
        """The finding, its object or bone, and its action. Raises ValueError if one of those is gone."""
        rows = session.current.rows
        row = rows[self.index] if self.index < len(rows) else None
        target = row and selection.find(selection.by_uid(objects), *row.target)
        action = row and selection.by_uid(bpy.data.actions).get(row.action or 0)
        if row is None or target is None or (action is None and row.action is not None):
            session.current.is_stale = True
            raise ValueError("That one was renamed or deleted, or is in another scene. Inspect again")
        return replace(row.finding, action=action and action.name), target, action


class _ChangesTheFile(_OnOneFinding):
    @classmethod
    def poll(cls: Any, context: Any) -> bool:
        if session.current.is_stale:
            cls.poll_message_set("The list is out of date. Refresh it")
        return not session.current.is_stale and session.current.progress is None and context.mode != "EDIT_ARMATURE"


class ROTATION_TOOLS_OT_show_finding(_OnOneFinding, bpy.types.Operator):
    """Select the object or bone of a finding, play its action, and jump to its frame"""

    bl_idname, bl_label = "rotation_tools.show_finding", "Show Rotation Finding"

    def execute(self, context: Any) -> set[Any]:
        try:
            finding, target, action = self.found(context.view_layer.objects)
        except ValueError as error:
            self.report({"WARNING"}, str(error))
            return {"CANCELLED"}
        with session.own_change():
            if target.id_data.visible_get():
                _select_only(context, target)
            else:
                self.report({"WARNING"}, f"{target.id_data.name} is hidden, so it cannot be selected")
            if action is not None and (note := showing.go_to(target, action, finding.start, finding.end)):
                self.report({"INFO"}, note)
        return {"FINISHED"}


class ROTATION_TOOLS_OT_cure_finding(_ChangesTheFile, Running, bpy.types.Operator):
    """Cure this finding, and leave the others as they are where the cure allows"""

    bl_idname, bl_label = "rotation_tools.cure_finding", "Cure Rotation Finding"
    tool = "cure"  # where the panel shows the outcome

    @classmethod
    def description(cls, _context: Any, properties: Any) -> str:
        rows = session.current.rows[properties.index : properties.index + 1]
        if not rows or rows[0].finding.cure is None:
            return cls.__doc__ or ""
        finding = rows[0].finding
        where = "in all its actions" if _takes_a_new_mode(finding) else f"on frames {finding.frames} alone"
        return f"{CURES[rows[0].finding.cure][0]} {'the whole clip' if finding.whole_clip else rows[0].name} {where}"

    def start(self, context: Any) -> Run:
        finding, target, action = self.found(bpy.data.objects)
        if finding.cure is None:
            raise ValueError(f"There is no cure to press for this: it {finding.message}")
        kind = BY_NAME[finding.cure]
        shared = {"threshold": session.current.threshold, "mode": target.rotation_mode}
        tool = kind(**{name: value for name, value in shared.items() if name in declared(kind)} | finding.cure_options)
        if _takes_a_new_mode(finding):
            return Run(tool, [target])
        targets = list(target.id_data.pose.bones) if finding.whole_clip and target != target.id_data else [target]
        return Run(tool, targets, {action}, dict.fromkeys(targets, (finding.start, finding.end)))


def _takes_a_new_mode(finding: api.Finding) -> bool:
    """The mode belongs to the bone, so such a cure reaches all its actions."""
    return finding.kind == "lock" or finding.cure == "convert"


class ROTATION_TOOLS_OT_dismiss_finding(_ChangesTheFile, bpy.types.Operator):
    """This is meant: stop listing it, and have the tools leave it alone. Saved with the file"""

    bl_idname, bl_label = "rotation_tools.dismiss_finding", "Dismiss Rotation Finding"

    def execute(self, _context: Any) -> set[Any]:
        try:
            finding, target, _ = self.found(bpy.data.objects)
            api.dismiss(target, finding)
        except ValueError as error:
            return refused(self, error)
        session.refresh()
        return {"FINISHED"}


class ROTATION_TOOLS_OT_refresh_findings(Running, bpy.types.Operator):
    """Inspect the same objects or bones again, whatever is selected now"""

    bl_idname, bl_label, tool = "rotation_tools.refresh_findings", "Refresh Findings", "inspect"
    bl_options = {"INTERNAL"}

    def start(self, _context: Any) -> Run:
        return session.same_inspection()


class ROTATION_TOOLS_OT_restore_findings(bpy.types.Operator):
    """List the dismissed findings of what was inspected again"""

    bl_idname, bl_label = "rotation_tools.restore_findings", "Restore Dismissed Findings"
    bl_options = {"UNDO", "INTERNAL"}

    def execute(self, _context: Any) -> set[Any]:
        api.restore_dismissed(session.inspected())
        session.refresh()
        return {"FINISHED"}


def _select_only(context: Any, target: Any) -> None:
    owner, is_bone = target.id_data, isinstance(target, bpy.types.PoseBone)
    if context.mode != "OBJECT" and not (is_bone and owner.mode == "POSE"):
        bpy.ops.object.mode_set(mode="OBJECT")
    if context.mode == "OBJECT":
        for each in context.selected_objects:
            each.select_set(False)
    owner.select_set(True)
    context.view_layer.objects.active = owner
    if is_bone:
        bpy.ops.object.mode_set(mode="POSE")
        for bone in (*(context.selected_pose_bones or ()), target):
            # Selection moved from the bone to the pose bone in Blender 5.0.
            (bone if hasattr(bone, "select") else bone.bone).select = bone == target
        owner.data.bones.active = target.bone


CLASSES = (
    ROTATION_TOOLS_UL_findings,
    ROTATION_TOOLS_OT_show_finding,
    ROTATION_TOOLS_OT_cure_finding,
    ROTATION_TOOLS_OT_dismiss_finding,
    ROTATION_TOOLS_OT_refresh_findings,
    ROTATION_TOOLS_OT_restore_findings,
)
