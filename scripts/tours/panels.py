"""The panels, the findings list, and curves before and after the tools."""

from pathlib import Path
from typing import Any

import bpy
import character
from window_driver import Steps, area_of, click_button, inside, open_tab, region_of, wait, window

from .camera import TOOLS, grab, look_at, save, show_panels


def tour(images: Path, data: Path) -> Steps:
    view, rig = area_of("VIEW_3D"), character.robot(data)
    look_at(view, (0.6, 0, 1.9), 9, 20)
    with inside(area_of("DOPESHEET_EDITOR")):
        bpy.ops.action.view_all()
    yield from open_tab(view)
    yield from click_button(view, "rotation_tools.inspect")
    yield from wait(20)
    manager: Any = bpy.context.window_manager
    manager.rotation_tools.active = 0
    save(images / "overview.png", [(yield from grab(window()))])
    yield from _panels(view, images)
    yield from _preview(view, rig, images)
    graph = yield from _graph_editor(view)
    yield from _fixes(graph, rig, images)
    yield from _clean_up(graph, data, images)


def _panels(view: Any, images: Path) -> Steps:
    sidebars = []
    for labels in (("Fix", "Repair", "Rebake"), ("Convert", "Smooth", "Reduce"), ("Average",)):
        show_panels(*labels)
        sidebars.append((yield from grab(region_of(view, "UI"), 620)))
    save(images / "panels.png", sidebars)


def _preview(view: Any, rig: Any, images: Path) -> Steps:
    character.play(rig, "Robot_Wave")
    character.select(rig, "LowerArm.R")
    bpy.context.scene.frame_set(11)
    settings = bpy.context.scene.rotation_tools
    settings.show_path, settings.rebake.timing = True, "LINEAR"
    show_panels("Rebake")
    x, y, z = rig.matrix_world @ rig.pose.bones["LowerArm.R"].head
    look_at(view, (x, y, z - 0.9), 6, -50)
    yield from wait(15)
    save(images / "preview.png", [(yield from grab(view, 560))])
    settings.show_path = False


def _graph_editor(view: Any) -> Steps:
    with inside(view):
        bpy.ops.screen.area_split(direction="HORIZONTAL", factor=0.5)
    yield from wait()
    with inside(area_of("VIEW_3D")):
        bpy.ops.screen.area_split(direction="VERTICAL", factor=0.5)
    yield from wait()
    graph = min((area for area in window().screen.areas if area.type == "VIEW_3D"), key=lambda area: area.width)
    graph.type = "GRAPH_EDITOR"
    yield from wait()
    space = graph.spaces.active
    space.show_region_ui = space.show_region_channels = space.show_handles = False
    space.dopesheet.filter_text = "Euler"
    return graph


def _fixes(graph: Any, rig: Any, images: Path) -> Steps:
    character.play(rig, "Robot_Dance")
    for title, bone in (("flip", "Head"), ("lock", "LowerArm.L")):
        character.select(rig, bone)
        pictures = []
        for tool in (TOOLS.rotation_tools.inspect, TOOLS.rotation_tools.fix_gimbal):
            with inside(graph):
                tool()
                bpy.ops.graph.select_all(action="SELECT")
                bpy.ops.graph.view_all(include_handles=False)
            pictures.append((yield from grab(region_of(graph))))
        save(images / f"{title}.png", pictures)


def _clean_up(graph: Any, data: Path, images: Path) -> Steps:
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.object.select_all(action="DESELECT")
    TOOLS.import_anim.bvh(filepath=str(data / "cmu_12_01_walk.bvh"))
    bpy.ops.object.mode_set(mode="POSE")
    character.select(bpy.context.object, "LeftHand")
    scene = bpy.context.scene
    scene.frame_start, scene.frame_end = 1, 524
    with inside(graph):
        bpy.ops.graph.view_all(include_handles=False)
    before = yield from grab(region_of(graph))
    with inside(graph):
        TOOLS.rotation_tools.smooth()
        TOOLS.rotation_tools.reduce()
    save(images / "jitter.png", [before, (yield from grab(region_of(graph)))])
