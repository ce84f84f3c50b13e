"""Marks for locks, flips and pops along the time axis of the Timeline, Dope Sheet and Graph Editor."""

from collections import defaultdict
from functools import lru_cache
from typing import Any

import blf
import bpy
import gpu
import numpy as np
from gpu_extras.batch import batch_for_shader

from ..api import drawing
from . import selection, session

COLORS = {"lock": (0.95, 0.2, 0.15), "flip": (1.0, 0.8, 0.1), "pop": (0.25, 0.6, 1.0)}
# In pixels at a UI scale of 1: the frame numbers, the bar below them, and a line of text.
_RULER, _BAR, _LINE = 23, 4, 12

_handles: list[tuple[Any, Any]] = []


@lru_cache(maxsize=8)
def marks(_revision: int, shown: frozenset[tuple[int, str]] | None = None) -> dict[str, Any]:
    """Spans (n, 2) on the time axis for each kind, of all findings or of those in the curves `shown`.

    Any change to the scene may have moved a strip, hence the revision.
    """
    objects, actions = selection.by_uid(bpy.data.objects), selection.by_uid(bpy.data.actions)
    spans: dict[str, dict[tuple[Any, Any], list[Any]]] = defaultdict(lambda: defaultdict(list))
    for row in session.current.rows:
        finding, owner, action = row.finding, objects.get(row.target[0]), actions.get(row.action or 0)
        is_marked = finding.kind in COLORS and finding.severity != "info"
        if is_marked and owner and action and (shown is None or (row.action, row.path) in shown):
            spans[finding.kind][owner, action].append((finding.start, finding.end))
    return {kind: drawing.scene_spans(each, assigned_only=shown is not None) for kind, each in spans.items()}


def _curves_on_show(context: Any) -> frozenset[tuple[int, str]] | None:
    """Each rotation curve's action, and how its path begins. None in the Timeline, which marks all that plays."""
    curves = selection.curves_on_show(context)
    if curves is None:
        return None
    paths = ((curve.id_data.session_uid, curve.data_path.rpartition("rotation_")) for curve in curves)
    return frozenset((action, start + stem) for action, (start, stem, _) in paths if stem)


def _draw() -> None:
    context: Any = bpy.context
    if not session.current.rows or session.current.is_stale or not context.scene.rotation_tools.show_marks:
        return
    if context.space_data.mode not in ("FCURVES", "DOPESHEET", "ACTION", "TIMELINE"):
        return
    region, scale = context.region, context.preferences.system.ui_scale
    first, last = (region.view2d.region_to_view(x, 0)[0] for x in (0, region.width))
    top = region.height - _RULER * scale
    shown = marks(session.current.revision, _curves_on_show(context))
    for line, kind in enumerate(kind for kind in COLORS if kind in shown):  # the briefest kind is drawn last
        edges = (shown[kind] - first) * region.width / (last - first)
        edges = edges[(edges[:, 1] >= 0) & (edges[:, 0] <= region.width)]
        edges += np.maximum(3 * scale - np.diff(edges), 0) * [-0.5, 0.5]
        if not len(edges):
            continue
        _rectangles(edges, 0, top, (*COLORS[kind], 0.14))
        _rectangles(edges, top - _BAR * scale, top, (*COLORS[kind], 1.0))
        if top > 5 * _LINE * scale:
            _name(kind, edges, top - (line + 1) * _LINE * scale, scale)


def _rectangles(edges: Any, bottom: float, top: float, color: tuple[float, ...]) -> None:
    corners: Any = np.empty((len(edges), 6, 2), np.float32)
    corners[:, :, 0], corners[:, :, 1] = edges[:, [0, 1, 1, 0, 1, 0]], [bottom, bottom, top, bottom, top, top]
    shader = gpu.shader.from_builtin("UNIFORM_COLOR")
    gpu.state.blend_set("ALPHA")
    shader.bind()
    shader.uniform_float("color", color)
    batch_for_shader(shader, "TRIS", {"pos": corners.reshape(-1, 2)}).draw(shader)
    gpu.state.blend_set("NONE")


def _name(kind: str, edges: Any, height: float, scale: float) -> None:
    """Write the kind after each mark that has room, so that colour is not the only clue."""
    blf.size(0, 10 * scale)
    blf.color(0, *COLORS[kind], 1.0)
    ends = np.maximum.accumulate(edges[:, 1])
    for end in ends[np.append(edges[1:, 0], np.inf) - ends > 32 * scale]:
        blf.position(0, end + 3 * scale, height, 0)
        blf.draw(0, kind)


def register() -> None:
    space: Any
    for space in (bpy.types.SpaceDopeSheetEditor, bpy.types.SpaceGraphEditor):
        _handles.append((space, space.draw_handler_add(_draw, (), "WINDOW", "POST_PIXEL")))


def unregister() -> None:
    while _handles:
        space, handle = _handles.pop()
        space.draw_handler_remove(handle, "WINDOW")
