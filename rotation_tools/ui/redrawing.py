"""Asking Blender to draw again."""

from typing import Any

import bpy


def redraw(_settings: Any = None, _context: Any = None) -> None:
    manager: Any = bpy.context.window_manager
    for window in manager.windows:
        for area in window.screen.areas:
            area.tag_redraw()
