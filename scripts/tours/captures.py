"""A foot's path in a captured walk: as it was, reduced by angle, and reduced by distance."""

from math import radians
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Euler
from window_driver import Steps, area_of, inside, region_of, wait

from .camera import TOOLS, grab, save

_CMU_UNIT = 0.056444
_FOOT, _FRAMES = "LeftToeBase", range(2, 525)
_BEFORE, _AFTER = (0.75, 0.75, 0.75, 1.0), (1.0, 0.45, 0.05, 1.0)
_WIDTH, _HEIGHT = 400, 380
# Both leave about as many keys.
_RUNS = {"tolerance": radians(1)}, {"tolerance": radians(5), "distance": 0.01}


def tour(images: Path, data: Path) -> Steps:
    view, close_ups = area_of("VIEW_3D"), []
    space = view.spaces.active
    space.shading.color_type, space.shading.light = "OBJECT", "FLAT"
    space.show_gizmo = space.show_region_toolbar = space.show_region_header = False
    for name in ("show_cursor", "show_text", "show_axis_x", "show_axis_y", "show_floor", "show_ortho_grid"):
        setattr(space.overlay, name, False)
    for options in _RUNS:
        with inside(view):
            bpy.data.batch_remove([*bpy.data.objects, *bpy.data.actions])
            TOOLS.import_anim.bvh(
                filepath=str(data / "cmu_12_01_walk.bvh"), global_scale=_CMU_UNIT, rotate_mode="NATIVE"
            )
            rig: Any = bpy.context.object
            before = _path(rig)
            bpy.ops.object.mode_set(mode="POSE")
            bpy.ops.pose.select_all(action="SELECT")
            TOOLS.rotation_tools.reduce(**options)
            bpy.ops.object.mode_set(mode="OBJECT")
        after, rest = _path(rig), _slowest(before)
        lines = _line(before, _BEFORE), _line(after, _AFTER)
        bpy.context.scene.frame_set(_FRAMES[rest])
        rig.select_set(False)
        whole = yield from _picture(view, lines, before[rest] + (0, 0, 0.7), 2.6)
        rig.hide_set(True)
        close_ups.append((yield from _picture(view, lines, before[rest] + (0, 0, 0.008), 0.11)))
    save(images / "foot-path.png", [whole, *close_ups])


def _path(rig: Any) -> Any:
    points = []
    for frame in _FRAMES:
        bpy.context.scene.frame_set(frame)
        points.append((rig.matrix_world @ rig.pose.bones[_FOOT].head)[:])
    return np.array(points)


def _slowest(path: Any) -> int:
    """The middle of the stillest stretch in the middle third of the walk."""
    middles = np.arange(len(path) // 3, 2 * len(path) // 3)
    return int(middles[np.linalg.norm(path[middles + 20] - path[middles - 20], axis=1).argmin()])


def _line(points: Any, colour: tuple[float, ...]) -> Any:
    curve: Any = bpy.data.curves.new("Path", "CURVE")
    curve.dimensions = "3D"
    spline = curve.splines.new("POLY")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set("co", np.column_stack([points, np.ones(len(points))]).ravel())
    line: Any = bpy.data.objects.new("Path", curve)
    line.color = colour
    bpy.context.scene.collection.objects.link(line)
    return line


def _picture(view: Any, lines: Any, centre: Any, size: float) -> Steps:
    """From the side, `size` metres high."""
    region, camera = region_of(view), view.spaces.active.region_3d
    for line in lines:
        line.data.bevel_depth = size / 400
    camera.view_perspective, camera.view_location = "ORTHO", centre
    camera.view_rotation = Euler((radians(90), 0, radians(90))).to_quaternion()
    camera.view_distance = size * region.width / _HEIGHT * view.spaces.active.lens / 72
    yield from wait(10)
    pixels = yield from grab(region)
    top, left = (region.height - _HEIGHT) // 2, (region.width - _WIDTH) // 2
    return pixels[top : top + _HEIGHT, left : left + _WIDTH]
