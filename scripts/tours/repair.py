"""A capture's twisted thigh, before and after Repair."""

from pathlib import Path
from typing import Any

import bpy
import character
from window_driver import Steps, area_of, inside, region_of, wait

from .camera import TOOLS, grab, save

_BONE, _FRAMES = "RightUpLeg", (320, 370)


def tour(images: Path, data: Path) -> Steps:
    graph = area_of("VIEW_3D")
    with inside(graph):
        bpy.data.batch_remove(bpy.data.objects)
        TOOLS.import_anim.bvh(filepath=str(data / "cmu_144_01_cartwheels.bvh"), rotate_mode="QUATERNION")
        bpy.ops.object.mode_set(mode="POSE")
        bpy.ops.screen.area_split(direction="HORIZONTAL", factor=0.5)
    yield from wait()
    with inside(area_of("VIEW_3D")):
        bpy.ops.screen.area_split(direction="VERTICAL", factor=0.5)
    yield from wait()
    rig: Any = bpy.context.object
    character.select(rig, _BONE)
    scene = bpy.context.scene
    scene.frame_start, scene.frame_end = _FRAMES
    graph = min((each for each in bpy.context.window.screen.areas if each.type == "VIEW_3D"), key=lambda a: a.width)
    graph.type = "GRAPH_EDITOR"
    yield from wait()
    space = graph.spaces.active
    space.show_region_ui = space.show_region_channels = space.show_handles = False
    for curve in rig.animation_data.action.fcurves:
        curve.hide = f'"{_BONE}"].rotation' not in curve.data_path
    pictures: list[Any] = []
    for tool in ("inspect", "repair_pops"):
        with inside(graph):
            getattr(TOOLS.rotation_tools, tool)()
            if not pictures:
                _frame_the_fault(rig)
        yield from wait()
        pictures.append((yield from grab(region_of(graph))))
    save(images / "repair.png", pictures)


def _frame_the_fault(rig: Any) -> None:
    for curve in (each for each in rig.animation_data.action.fcurves if not each.hide):
        for key in curve.keyframe_points:
            key.select_control_point = _FRAMES[0] <= key.co.x <= _FRAMES[1]
            key.select_left_handle = key.select_right_handle = False
    bpy.ops.graph.view_selected(include_handles=False)
    bpy.ops.graph.select_all(action="DESELECT")
    for curve in rig.animation_data.action.fcurves:
        curve.select = not curve.hide
