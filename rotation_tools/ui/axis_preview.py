"""The path of the active target's axis in the 3D Viewport, now and after Rebake."""

from dataclasses import dataclass
from typing import Any

import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..api import drawing
from . import selection, session
from .redrawing import redraw

NOW, REBAKED, POSES = (1.0, 0.5, 0.1, 1.0), (0.25, 0.9, 0.3, 1.0), (1.0, 1.0, 1.0, 1.0)
# Seconds to wait for edits to settle before the paths are computed again.
_DELAY = 0.15


@dataclass
class _Cache:
    made_for: tuple[Any, ...] = (None,)
    paths: drawing.AxisPaths | None = None
    handle: Any = None


_cache = _Cache()


def _wanted(context: Any) -> tuple[Any, tuple[Any, ...]]:
    """The active target, and all that its paths depend on."""
    settings, item = context.scene.rotation_tools, selection.active(context)
    if not settings.show_path or not hasattr(item, "rotation_mode"):
        return None, (None,)
    scene, rebake, data = context.scene, settings.rebake, item.id_data.animation_data
    scope = (
        rebake.scope,
        rebake.frame_range[:],
        scene.use_preview_range,
        scene.frame_preview_start,
        scene.frame_preview_end,
    )
    animation = session.current.animation_revision, data and data.action and data.action.session_uid, item.rotation_mode
    return item, (selection.identity(item), settings.path_axis, rebake.timing, rebake.keep_spins, scope, animation)


def _compute() -> None:
    context: Any = bpy.context
    item, _cache.made_for = _wanted(context)
    _cache.paths = None
    if item is not None:
        settings = context.scene.rotation_tools
        try:
            scope = selection.scope_of(settings.rebake, context, [item])
            frame_range = scope.own_ranges.get(item, scope.frame_range)
        except ValueError:  # an empty scope: Rebake would do nothing
            frame_range = (0.0, 0.0)
        _cache.paths = drawing.axis_paths(
            item,
            "XYZ".index(settings.path_axis),
            timing=settings.rebake.timing,
            keep_spins=settings.rebake.keep_spins,
            frame_range=frame_range,
        )
    redraw()


def _draw() -> None:
    context: Any = bpy.context
    item, wanted = _wanted(context)
    if item is None or not context.space_data.overlay.show_overlays:
        return
    if wanted != _cache.made_for and not bpy.app.timers.is_registered(_compute):
        bpy.app.timers.register(_compute, first_interval=_DELAY)
    if _cache.paths is None or wanted[0] != _cache.made_for[0]:
        return
    scale = context.preferences.system.ui_scale
    own_matrix: Any = gpu.matrix.push_pop()
    with own_matrix:
        gpu.matrix.multiply_matrix(drawing.rotation_space(item))
        gpu.matrix.scale_uniform(_radius(item))
        spokes = np.stack([0.92 * _cache.paths.poses, 1.08 * _cache.paths.poses], axis=1).reshape(-1, 3)
        _lines("LINE_STRIP", _cache.paths.now, NOW, 5 * scale)
        _lines("LINE_STRIP", _cache.paths.rebaked, REBAKED, 2.5 * scale)
        _lines("LINES", spokes, POSES, 3 * scale)


def _radius(item: Any) -> float:
    if item != item.id_data:  # a bone
        return (item.id_data.matrix_world.to_3x3() @ (item.tail - item.head)).length
    return 0.75 * max(item.dimensions) or item.empty_display_size


def _lines(kind: Any, points: Any, color: tuple[float, ...], width: float) -> None:
    shader = gpu.shader.from_builtin("POLYLINE_UNIFORM_COLOR")
    gpu.state.blend_set("ALPHA")
    shader.bind()
    shader.uniform_float("viewportSize", gpu.state.viewport_get()[2:])
    shader.uniform_float("lineWidth", width)
    shader.uniform_float("color", color)
    batch_for_shader(shader, kind, {"pos": points.astype(np.float32, order="C")}).draw(shader)
    gpu.state.blend_set("NONE")


def register() -> None:
    _cache.handle = bpy.types.SpaceView3D.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW")


def unregister() -> None:
    bpy.types.SpaceView3D.draw_handler_remove(_cache.handle, "WINDOW")
    if bpy.app.timers.is_registered(_compute):
        bpy.app.timers.unregister(_compute)
    vars(_cache).update(vars(_Cache()))
