"""The Rotation tab of the 3D Viewport, Graph Editor and Dope Sheet. Drawing only reads what earlier runs stored."""

from collections.abc import Callable
from math import degrees, pi
from typing import Any

import bpy

from ..api import drawing
from ..tools.report import counted
from . import average, selection, session
from .findings import CURES, draw_buttons, icon_of
from .options import draw_options
from .text import paragraph

_MOST_REASONS = 4


def _button(layout: Any, context: Any, tool: str, text: str, icon: str) -> None:
    settings, row = getattr(context.scene.rotation_tools, tool), layout.row()
    row.scale_y = 1.3
    if session.current.progress is not None and session.current.progress[0] == tool:
        fraction = session.current.progress[1]
        row.progress(factor=fraction, text=f"{fraction:.0%}. Esc cancels")
        return
    properties = row.operator(f"rotation_tools.{tool}", text=text, icon=icon)
    for name in (*settings.shown, *settings.folded):
        setattr(properties, name, getattr(settings, name))


def _folded_options(layout: Any, context: Any, tool: str) -> Any:
    """The layout of the options, or None while they are folded."""
    header, body = layout.panel(f"rotation_tools_{tool}", default_closed=True)
    header.label(text="Options")
    if body is not None:
        settings = getattr(context.scene.rotation_tools, tool)
        draw_options(body, settings, settings.folded)
    return body


def _outcome(layout: Any, context: Any, outcome: session.Outcome) -> None:
    paragraph(layout, context, outcome.sentence)
    for lines, prefix, icon in ((outcome.skipped, "Skipped ", "ERROR"), (outcome.notes, "", "INFO")):
        for line in lines[:_MOST_REASONS]:
            paragraph(layout, context, prefix + line, icon)
        if len(lines) > _MOST_REASONS:
            where = ", listed in the Info editor" * (lines is outcome.skipped)
            paragraph(layout, context, f"And {len(lines) - _MOST_REASONS} more{where}", icon)


def _tool(layout: Any, context: Any, tool: str, text: str, icon: str) -> Any:
    """A few controls and one button; returns the layout of the folded rest."""
    settings = getattr(context.scene.rotation_tools, tool)
    draw_options(layout, settings, settings.shown)
    if tool == "average":
        average.draw_warning(layout, context, settings)
    _button(layout, context, tool, text, icon)
    _last_outcome(layout, context, tool)
    return _folded_options(layout, context, tool)


def _last_outcome(layout: Any, context: Any, tool: str) -> None:
    outcome = session.current.outcome
    if outcome is not None and outcome.tool == tool:
        _outcome(layout.box(), context, outcome)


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
    if report is None or not report.margins_deg or session.current.is_stale:
        return
    paragraph(layout, context, f"{item.name}: {report.recommendation}")
    header, body = layout.panel("rotation_tools_orders", default_closed=True)
    header.label(text="Distance from Lock")
    if body is None:
        return
    grid = body.grid_flow(row_major=True, columns=2, even_columns=True, align=True)
    for order, margin in report.margins_deg.items():
        cell = grid.row(align=True)
        cell.alert = margin <= degrees(session.current.threshold) and order != item.rotation_mode
        button = cell.operator(
            "rotation_tools.convert", text=f"{order}  {margin:.0f}°", depress=order == item.rotation_mode
        )
        button.mode, button.only_active = order, True


def _findings(layout: Any, context: Any) -> None:
    current, state = session.current, session.window_state()
    if current.is_stale:
        layout.operator("rotation_tools.refresh_findings", text="Out of Date: Refresh", icon="FILE_REFRESH")
    elif current.inspection is not None:
        _outcome(layout, context, current.inspection)
    if current.rows:
        rows = min(max(len(current.rows), 2), 5)
        layout.template_list("ROTATION_TOOLS_UL_findings", "", state, "rows", state, "active", rows=rows, maxrows=rows)
    if 0 <= state.active < len(current.rows) and not current.is_stale:
        row = current.rows[state.active]
        where = "" if row.finding.action is None else f" in '{row.finding.action}', frames {row.finding.frames}"
        paragraph(layout, context, f"{row.name}{where}: {row.finding.message}.", icon_of(row))
        draw_buttons(layout, state.active, with_text=True)
    _last_outcome(layout, context, "cure")
    if current.dismissed:
        layout.operator("rotation_tools.restore_findings", text=f"Restore {current.dismissed} Dismissed")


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
    if folded := _folded_options(layout, context, "inspect"):
        folded.prop(context.scene.rotation_tools, "show_marks")


def _draw_rebake(panel: Any, context: Any) -> None:
    layout, settings = panel.layout, context.scene.rotation_tools
    layout.prop(settings, "show_path")
    if settings.show_path:
        layout.row().prop(settings, "path_axis", expand=True)
        legend = layout.row()
        legend.label(text="Now", icon="COLORSET_02_VEC")
        legend.label(text="After", icon="COLORSET_03_VEC")
    _added_keys(_tool(layout, context, "rebake", *CURES["rebake"]), context)


def _draw_convert(panel: Any, context: Any) -> None:
    _added_keys(_tool(panel.layout, context, "convert", *CURES["convert"]), context)


def _added_keys(folded: Any, context: Any) -> None:
    if folded is not None:
        folded.operator("rotation_tools.remove_added_keys", text="Remove Added Keys", icon="KEY_DEHLT")
        _last_outcome(folded, context, "remove_added_keys")


def _draw_average(panel: Any, context: Any) -> None:
    text = average.button_text(context.scene.rotation_tools.average)
    _tool(panel.layout, context, "average", text, "ORIENTATION_NORMAL")


def _plain(tool: str, text: str, icon: str) -> Callable[[Any, Any], None]:
    def draw(panel: Any, context: Any) -> None:
        _tool(panel.layout, context, tool, text, icon)

    return draw


_SECTIONS = {
    "Inspect": _draw_inspect,
    "Fix": _plain("fix_gimbal", "Fix Flips and Lock", "CHECKMARK"),
    "Repair": _plain("repair_pops", "Repair Pops", "MODIFIER"),
    "Rebake": _draw_rebake,
    "Convert": _draw_convert,
    "Smooth": _plain("smooth", "Smooth", "SMOOTHCURVE"),
    "Reduce": _plain("reduce", "Reduce Keys", "MOD_DECIM"),
    "Average": _draw_average,
}
CLASSES: tuple[Any, ...] = tuple(
    type(
        f"ROTATION_TOOLS_PT_{space.lower()}_{label.lower()}",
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
    for space in ("VIEW_3D", "GRAPH_EDITOR", "DOPESHEET_EDITOR")
    for order, (label, draw) in enumerate(_SECTIONS.items())
)
