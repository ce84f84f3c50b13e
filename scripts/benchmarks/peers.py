"""The other tools, called from the installed Blender. Each takes a rig in Pose Mode with its bones selected."""

from typing import Any

import bpy

from . import clips

_OPERATORS: Any = bpy.ops


def bake(rig: Any) -> None:
    """Into a new action, which is `nla.bake` at its quickest, and which then takes the old one's place."""
    source = rig.animation_data.action
    name, (start, end) = source.name, (round(frame) for frame in source.frame_range)
    options = {"use_current_action": False, "bake_types": {"POSE"}, "channel_types": {"ROTATION"}}
    _OPERATORS.nla.bake(frame_start=start, frame_end=end, only_selected=True, **options)
    source.user_remap(rig.animation_data.action)
    bpy.data.actions.remove(source)
    rig.animation_data.action.name = name


def graph_editor() -> Any:
    """A context in which the graph operators see the rotation curves, and only those."""
    for action in bpy.data.actions:
        for curve in clips.fcurves(action):
            curve.select, curve.hide = ".rotation_" in curve.data_path, ".rotation_" not in curve.data_path
    context: Any = bpy.context
    window = context.window_manager.windows[0]
    area = max(window.screen.areas, key=lambda each: each.width * each.height)
    area.type = "GRAPH_EDITOR"
    return context.temp_override(window=window, area=area, region=area.regions[-1])


def euler_filter() -> None:
    _OPERATORS.graph.euler_filter()


def decimate(margin: float) -> None:
    _OPERATORS.graph.decimate(mode="ERROR", remove_error_margin=margin)
