"""After any edit or undo the findings are at once shown as out of date, and found again if that is quick."""

from typing import Any

import bpy
from bpy.app.handlers import persistent

from . import session
from .redrawing import redraw

# Seconds: an inspection that took longer is not repeated unasked, and one that is waits for the edits to settle.
_QUICK, _SETTLED = 0.5, 0.3


def _outdate() -> None:
    session.current.is_stale = True
    redraw()
    _stop_waiting()
    if session.current.seconds < _QUICK:
        # A timer that loading a file drops is not freed without a window, and Blender 4.5 then hangs on its way out.
        bpy.app.timers.register(_refresh, first_interval=_SETTLED, persistent=True)


def _refresh() -> float | None:
    manager: Any = bpy.context.window_manager
    if session.current.progress or any(map(_is_transforming, manager.windows)):
        return _SETTLED
    if session.current.is_stale:
        session.refresh()
    return None


def _is_transforming(window: Any) -> bool:
    return any(each.bl_idname.startswith("TRANSFORM_") for each in window.modal_operators)


def _stop_waiting() -> None:
    if bpy.app.timers.is_registered(_refresh):
        bpy.app.timers.unregister(_refresh)


@persistent
def _after_change(_scene: Any, depsgraph: Any) -> None:
    current, keys_changed = session.current, depsgraph.id_type_updated("ACTION")
    current.revision += 1
    current.animation_revision += keys_changed
    if (
        current.inspection is not None
        and not current.is_own_change
        and (keys_changed or session.setup() != current.setup)
    ):
        _outdate()


@persistent
def _after_undo(*_: Any) -> None:
    session.current.outcome = None
    session.current.animation_revision += 1
    if session.current.seconds < _QUICK:
        session.refresh()
    else:
        session.current.is_stale = True


@persistent
def _after_load(*_: Any) -> None:
    _stop_waiting()
    session.forget()


_HANDLERS = {
    "undo_post": _after_undo,
    "redo_post": _after_undo,
    "load_post": _after_load,
    "depsgraph_update_post": _after_change,
}


def register() -> None:
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).append(handler)


def unregister() -> None:
    _stop_waiting()
    for name, handler in _HANDLERS.items():
        getattr(bpy.app.handlers, name).remove(handler)
