"""The list of findings, and going to one."""

from typing import Any

import bpy
import numpy as np
from bpy.props import IntProperty

from ..api import drawing
from . import selection, session

# The same colours as the marks on the timeline.
_ICONS = {"lock": "COLORSET_01_VEC", "flip": "COLORSET_09_VEC", "pop": "COLORSET_04_VEC", "detour": "IPO_BACK"}


def icon_of(row: session.Row) -> str:
    return "INFO" if row.finding.severity == "info" else _ICONS[row.finding.kind]


class ROTATION_TOOLS_UL_findings(bpy.types.UIList):
    def draw_item(
        self,
        _context: Any,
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
            row = session.current.rows[index]
            split = layout.split(factor=0.76)
            split.label(text=f"{row.finding.kind.title()}: {row.name}", icon=icon_of(row), translate=False)
            frame = split.row()
            frame.alignment = "RIGHT"
            frame.label(text=f"{row.finding.start:.0f}")


class ROTATION_TOOLS_OT_show_finding(bpy.types.Operator):
    """Select the object or bone of a finding, and jump to its frame"""

    bl_idname, bl_label = "rotation_tools.show_finding", "Show Rotation Finding"
    bl_options = {"UNDO", "INTERNAL"}

    index: IntProperty(name="Row", description="The finding's place in the list", min=0)

    def execute(self, context: Any) -> set[Any]:
        rows = session.current.rows
        row = rows[self.index] if self.index < len(rows) else None
        target = row and selection.find(selection.by_uid(context.view_layer.objects), *row.target)
        if row is None or target is None:
            self.report({"WARNING"}, "That one was renamed or deleted, or is in another scene. Inspect again")
            session.current.is_stale = True
            return {"CANCELLED"}
        if target.id_data.visible_get():
            _select_only(context, target)
        else:
            self.report({"WARNING"}, f"{target.id_data.name} is hidden, so it cannot be selected")
        action, frame = selection.by_uid(bpy.data.actions).get(row.action or 0), row.finding.start
        if action is not None:
            spans = drawing.scene_spans(target.id_data, action.name, [(row.finding.start, row.finding.end)])
            starts = [span[0, 0] for span in spans if np.isfinite(span[0, 0])]
            if not starts:
                self.report({"WARNING"}, f"This is in '{action.name}', which is not playing. Assign it to see it")
            frame = min(starts, default=frame)
        context.scene.frame_set(round(frame))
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


CLASSES = (ROTATION_TOOLS_UL_findings, ROTATION_TOOLS_OT_show_finding)
