"""The tools' options as Blender properties, for both operators and panels. The panel's are saved with the scene."""

from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, PointerProperty

from ..tools.catalog import TOOLS
from .average import AverageOptions, PanelOptions
from .properties import Options, options_class
from .redrawing import redraw

OPTIONS: dict[str, type[Options]] = {tool.name: options_class(tool) for tool in TOOLS} | {"average": AverageOptions}


def draw_options(layout: Any, options: Any, names: tuple[str, ...]) -> None:
    column = layout.column()
    column.use_property_split, column.use_property_decorate = True, False
    for name in filter(options.applies, names):
        column.prop(options, name)


_GROUPS: dict[str, Any] = {
    tool: type(f"ROTATION_TOOLS_PG_{tool}", (options, bpy.types.PropertyGroup), {})
    for tool, options in (OPTIONS | {"average": PanelOptions}).items()
}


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
