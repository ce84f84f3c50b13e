"""The Rotation Tools submenu, through which menu search finds the operators."""

from typing import Any

import bpy

from .operators import CLASSES as OPERATORS

_HOSTS = ("VIEW3D_MT_object", "VIEW3D_MT_pose", "VIEW3D_MT_edit_armature", "GRAPH_MT_key", "DOPESHEET_MT_key")


class ROTATION_TOOLS_MT_tools(bpy.types.Menu):
    bl_label = "Rotation Tools"

    def draw(self, _context: Any) -> None:
        layout: Any = self.layout
        for operator in OPERATORS:
            if operator.tool == "convert":
                layout.operator_menu_enum(operator.bl_idname, "mode")
            else:
                layout.operator(operator.bl_idname)


def _draw_entry(menu: Any, _context: Any) -> None:
    menu.layout.separator()
    menu.layout.menu(ROTATION_TOOLS_MT_tools.__name__)


CLASSES = (ROTATION_TOOLS_MT_tools,)


def register() -> None:
    for host in _HOSTS:
        getattr(bpy.types, host).append(_draw_entry)


def unregister() -> None:
    for host in _HOSTS:
        getattr(bpy.types, host).remove(_draw_entry)
