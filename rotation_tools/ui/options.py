"""The tools' options as Blender properties, for both operators and panels. The panel's are saved with the scene."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, PointerProperty

from ..tools.catalog import TOOLS
from ..tools.options import DEFAULT_THRESHOLD, THRESHOLD
from .average import AverageOptions, PanelOptions
from .properties import SCOPE, Options, options_class, property_for
from .redrawing import redraw

OPTIONS: dict[str, type[Options]] = {tool.name: options_class(tool) for tool in TOOLS} | {"average": AverageOptions}


_LABEL_SHARE = 0.34


def draw_options(layout: Any, options: Any, names: tuple[str, ...]) -> None:
    column = layout.column()
    for name in filter(options.applies, names):
        # Blender's own split layout cuts labels off in a sidebar of the default width.
        kind = getattr(options, "properties", options).bl_rna.properties[name]
        if kind.type == "ENUM" and kind.is_enum_flag:
            column.label(text=kind.name)
            column.column(align=True).prop(options, name)
        elif kind.type in ("ENUM", "STRING") or kind.is_array:
            split = column.split(factor=_LABEL_SHARE)
            split.label(text=kind.name)
            split.row(align=True).prop(options, name, text="")
        else:
            column.prop(options, name)


def _share_threshold(changed: Any, _context: Any) -> None:
    """Inspect's advice holds for Fix only if both mean the same by lock."""
    for settings in (changed.id_data.rotation_tools.inspect, changed.id_data.rotation_tools.fix_gimbal):
        if settings.threshold != changed.threshold:
            settings.threshold = changed.threshold


def _panel_settings(tool: str, options: type[Options]) -> Any:
    own = {}
    if "scope" in options.shown:  # a button should change what is on screen, where a script means everything
        own["scope"] = property_for(SCOPE, "ACTION")
    if "threshold" in options.declared:
        own["threshold"] = property_for(THRESHOLD, DEFAULT_THRESHOLD, update=_share_threshold)
    return type(f"ROTATION_TOOLS_PG_{tool}", (options, bpy.types.PropertyGroup), {"__annotations__": own})


_GROUPS = {tool: _panel_settings(tool, each) for tool, each in (OPTIONS | {"average": PanelOptions}).items()}


class ROTATION_TOOLS_PG_settings(bpy.types.PropertyGroup):
    """Saved in .blend files: names and the positions of enum items must stay as they are."""

    show_marks: BoolProperty(
        name="Mark on Timeline",
        description="Mark the locks, flips and pops that Inspect found in the Timeline, Dope Sheet and Graph Editor",
        default=True,
        update=redraw,
        options=set(),
    )
    show_path: BoolProperty(
        name="Preview Path",
        description="In the 3D Viewport, draw the path of the active one's axis as it is now and after Rebake",
        update=redraw,
        options=set(),
    )
    path_axis: EnumProperty(
        name="Axis",
        description="The axis whose path is drawn",
        items=[(axis, axis, f"Follow its own {axis} axis") for axis in "XYZ"],
        default="Y",
        update=redraw,
        options=set(),
    )


ROTATION_TOOLS_PG_settings.__annotations__ |= {tool: PointerProperty(type=group) for tool, group in _GROUPS.items()}
CLASSES = (*_GROUPS.values(), ROTATION_TOOLS_PG_settings)


def register() -> None:
    scene_type: Any = bpy.types.Scene
    scene_type.rotation_tools = PointerProperty(type=ROTATION_TOOLS_PG_settings)


def unregister() -> None:
    scene_type: Any = bpy.types.Scene
    del scene_type.rotation_tools
