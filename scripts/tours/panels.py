"""The panels and the findings list."""

from pathlib import Path
from typing import Any

import bpy
import demo_scene
from window_driver import (
    Steps,
    area_of,
    click_button,
    click_first_row,
    inside,
    open_tab,
    region_of,
    wait,
    window,
)

from .camera import TOOLS, grab, look_at, save, show_panels


def select(*names: str) -> None:
    for each in bpy.data.objects:
        each.select_set(each.name in names)
    bpy.context.view_layer.objects.active = bpy.data.objects[names[0]]


def tour(images: Path, data: Path) -> Steps:
    view = area_of("VIEW_3D")
    arrows = demo_scene.build()
    settings = bpy.context.scene.rotation_tools
    select("Glider", *arrows)
    look_at(view, (1.3, 0, 0), 15)
    with inside(area_of("DOPESHEET_EDITOR")):
        bpy.ops.action.view_all()
    yield from open_tab(view)
    x, y = yield from click_button(view, "rotation_tools.inspect")
    yield from click_first_row(x, y)
    save(images / "overview.png", [(yield from grab(window()))])

    sidebars = []
    for labels, tool in ((("Fix", "Rebake", "Convert"), "fix_gimbal"), (("Clean Up", "Average"), "average")):
        show_panels(*labels)
        select(*arrows)
        with inside(view):
            getattr(TOOLS.rotation_tools, tool)()
        sidebars.append((yield from grab(region_of(view, "UI"), 660)))
    save(images / "panels.png", sidebars)

    demo_scene.build()
    select("Dart")
    show_panels("Rebake")
    settings.show_path, settings.path_axis = True, "Z"
    look_at(view, (0.5, 0, 0), 6.5, 70)
    for each in bpy.data.objects:
        each.hide_set(each.name != "Dart")
    yield from wait(12)
    save(images / "preview.png", [(yield from grab(view, 640))])

    with inside(view):
        bpy.ops.screen.area_split(direction="HORIZONTAL", factor=0.5)
    yield from wait()
    with inside(area_of("VIEW_3D")):
        bpy.ops.screen.area_split(direction="VERTICAL", factor=0.5)
    yield from wait()
    graph = min((area for area in window().screen.areas if area.type == "VIEW_3D"), key=lambda area: area.width)
    graph.type = "GRAPH_EDITOR"
    yield from wait()
    graph.spaces.active.show_region_ui = graph.spaces.active.show_region_channels = False
    graph.spaces.active.show_handles = False
    for title, name, *tools in (
        ("flip", "Turret", "fix_gimbal"),
        ("lock", "Glider", "fix_gimbal"),
        ("jitter", "Drone", "smooth", "reduce"),
    ):
        demo_scene.build()
        select(name)
        pictures: list[Any] = []
        for stage in (["inspect"], tools):
            with inside(graph):
                for tool in stage:
                    getattr(TOOLS.rotation_tools, tool)(**({"remove_pops": True} if tool == "smooth" else {}))
                if not pictures or name != "Drone":
                    bpy.ops.graph.view_all(include_handles=False)
            pictures.append((yield from grab(region_of(graph))))
        save(images / f"{title}.png", pictures)
