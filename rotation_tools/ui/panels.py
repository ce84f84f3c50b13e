"""The Rotation tab of the 3D Viewport and the Graph Editor. Drawing only reads what earlier runs stored."""

from math import degrees, pi
from typing import Any

import bpy

from ..api import drawing
from ..tools.report import counted
from . import selection, session
from .findings import icon_of
from .options import draw_options
from .text import paragraph

_MOST_REASONS = 4


def _button(layout: Any, context: Any, tool: str, text: str, icon: str) -> None:
    settings = getattr(context.scene.rotation_tools, tool)
    row = layout.row()
    row.scale_y = 1.3
    properties = row.operator(f"rotation_tools.{tool}", text=text, icon=icon)
    for name in (*settings.shown, *settings.folded):
        setattr(properties, name, getattr(settings, name))


def _folded_options(layout: Any, context: Any, tool: str) -> None:
    header, body = layout.panel(f"rotation_tools_{tool}", default_closed=True)
    header.label(text="Options")
    if body is not None:
        settings = getattr(context.scene.rotation_tools, tool)
        draw_options(body, settings, settings.folded)


def _outcome(layout: Any, context: Any, outcome: session.Outcome) -> None:
    paragraph(layout, context, outcome.sentence)
    for lines, prefix, icon in ((outcome.skipped, "Skipped ", "ERROR"), (outcome.notes, "", "INFO")):
        for line in lines[:_MOST_REASONS]:
            paragraph(layout, context, prefix + line, icon)
        if len(lines) > _MOST_REASONS:
            where = ", listed in the Info editor" * (lines is outcome.skipped)
            paragraph(layout, context, f"And {len(lines) - _MOST_REASONS} more{where}", icon)


def _tool(layout: Any, context: Any, tool: str, text: str, icon: str) -> None:
    settings = getattr(context.scene.rotation_tools, tool)
    draw_options(layout, settings, settings.shown)
    _button(layout, context, tool, text, icon)
    outcome = session.current.outcome
    if outcome is not None and outcome.tool == tool:
        _outcome(layout.box(), context, outcome)
    _folded_options(layout, context, tool)


def _meter(layout: Any, context: Any, item: Any) -> None:
    distance = drawing.distance_from_lock(item)
    mode = item.rotation_mode
    name = f"{mode} Euler" if distance is not None else mode.replace("_", " ").title()
    paragraph(layout, context, f"{item.name}: {name}", "BONE_DATA" if context.mode == "POSE" else "OBJECT_DATA")
    if distance is None:
        layout.progress(factor=0.0, text="Cannot lock")
        return
    row = layout.row()
    row.alert = distance <= context.scene.rotation_tools.inspect.threshold
    text = f"In lock: {degrees(distance):.0f}° away" if row.alert else f"{degrees(distance):.0f}° from lock"
    row.progress(factor=1 - distance / (pi / 2), text=text)


def _orders(layout: Any, context: Any, item: Any) -> None:
    report = session.current.reports.get(selection.identity(item))
    if report is None or not report.margins_deg:
        return
    layout.label(text="Orders, by distance from lock")
    grid = layout.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
    for order, margin in report.margins_deg.items():
        cell = grid.row(align=True)
        cell.alert = margin <= degrees(session.current.threshold) and order != item.rotation_mode
        button = cell.operator(
            "rotation_tools.convert", text=f"{order}  {margin:.0f}°", depress=order == item.rotation_mode
        )
        button.mode, button.only_active = order, True
    paragraph(layout, context, report.recommendation or "")


def _findings(layout: Any, context: Any) -> None:
    current, state = session.current, session.window_state()
    if current.is_stale:
        paragraph(layout, context, "Out of date. Inspect again.", "ERROR")
    if current.inspection is not None:
        _outcome(layout, context, current.inspection)
    if current.rows:
        rows = min(max(len(current.rows), 2), 5)
        layout.template_list("ROTATION_TOOLS_UL_findings", "", state, "rows", state, "active", rows=rows, maxrows=rows)
        if 0 <= state.active < len(current.rows):
            row = current.rows[state.active]
            where = "" if row.finding.action is None else f" in '{row.finding.action}', frames {row.finding.frames}"
            paragraph(layout, context, f"{row.name}{where}: {row.finding.message}.", icon_of(row))
        layout.prop(context.scene.rotation_tools, "show_marks")


def _draw_inspect(panel: Any, context: Any) -> None:
    layout, item = panel.layout, selection.active(context)
    has_rotation = hasattr(item, "rotation_mode")
    if has_rotation:
        _meter(layout, context, item)
    count = len(selection.selected(context))
    noun = selection.NOUNS.get(context.mode, "object").title()
    _button(layout, context, "inspect", f"Inspect {counted(count, noun)}" if count else "Inspect", "VIEWZOOM")
    if not count:
        paragraph(layout, context, "Select objects, or bones in Pose Mode.", "INFO")
    elif context.mode == "OBJECT" and getattr(item, "type", None) == "ARMATURE":
        paragraph(layout, context, "For its bones, go to Pose Mode.", "INFO")
    _findings(layout, context)
    if has_rotation:
        _orders(layout, context, item)
    _folded_options(layout, context, "inspect")


def _draw_fix(panel: Any, context: Any) -> None:
    _tool(panel.layout, context, "fix_gimbal", "Fix Flips and Lock", "CHECKMARK")


def _draw_rebake(panel: Any, context: Any) -> None:
    layout, settings = panel.layout, context.scene.rotation_tools
    layout.prop(settings, "show_path")
    if settings.show_path:
        layout.row().prop(settings, "path_axis", expand=True)
        legend = layout.row()
        legend.label(text="Now", icon="COLORSET_02_VEC")
        legend.label(text="After", icon="COLORSET_03_VEC")
    _tool(layout, context, "rebake", "Rebake", "SPHERECURVE")


def _draw_convert(panel: Any, context: Any) -> None:
    _tool(panel.layout, context, "convert", "Convert", "ORIENTATION_GIMBAL")


def _draw_clean_up(panel: Any, context: Any) -> None:
    _tool(panel.layout, context, "smooth", "Smooth", "SMOOTHCURVE")
    _tool(panel.layout, context, "reduce", "Reduce Keys", "MOD_DECIM")


def _draw_average(panel: Any, context: Any) -> None:
    _tool(panel.layout, context, "average", "Average", "ORIENTATION_NORMAL")


_SECTIONS = {
    "Inspect": _draw_inspect,
    "Fix": _draw_fix,
    "Rebake": _draw_rebake,
    "Convert": _draw_convert,
    "Clean Up": _draw_clean_up,
    "Average": _draw_average,
}
CLASSES: tuple[Any, ...] = tuple(
    type(
        f"ROTATION_TOOLS_PT_{space.lower()}_{label.lower().replace(' ', '_')}",
        (bpy.types.Panel,),
        {
            "bl_space_type": space,
            "bl_region_type": "UI",
            "bl_category": "Rotation",
            "bl_label": label,
            "bl_order": order,
            "bl_options": {"DEFAULT_CLOSED"} if order > 1 else set(),
            "draw": draw,
        },
    )
    for space in ("VIEW_3D", "GRAPH_EDITOR")
    for order, (label, draw) in enumerate(_SECTIONS.items())
)
