"""Operators, panels and overlays: thin callers of the API."""

import bpy

from . import axis_preview, edit_mode_undo, findings, freshness, menus, operators, options, panels, session, time_marks

_CLASSES = (*options.CLASSES, *session.CLASSES, *operators.CLASSES, *findings.CLASSES, *menus.CLASSES, *panels.CLASSES)
_MODULES = (options, session, freshness, menus, time_marks, axis_preview, edit_mode_undo)


def register() -> None:
    for each in _CLASSES:
        bpy.utils.register_class(each)
    for module in _MODULES:
        module.register()


def unregister() -> None:
    for module in reversed(_MODULES):
        module.unregister()
    for each in reversed(_CLASSES):
        bpy.utils.unregister_class(each)
