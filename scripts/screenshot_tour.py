"""What screenshots.py does inside Blender."""

import tempfile
from collections.abc import Sequence
from math import radians
from pathlib import Path
from typing import Any

import bpy
import demo_scene
import numpy as np
from mathutils import Euler
from window_driver import (
    Steps,
    area_of,
    click,
    click_button,
    click_first_row,
    inside,
    move,
    open_tab,
    region_of,
    screenshot,
    wait,
    window,
)

TOOLS: Any = bpy.ops


def grab(part: Any, height: int | None = None) -> Steps:
    """The pixels of an area or region, or of its top `height` rows."""
    yield from move(5, 5)
    with tempfile.TemporaryDirectory() as folder:
        yield from screenshot(f"{folder}/window.png")
        image: Any = bpy.data.images.load(f"{folder}/window.png")
        pixels = np.array(image.pixels[:], np.float32).reshape(image.size[1], image.size[0], 4)
    bpy.data.images.remove(image)
    left, top = (0, len(pixels)) if part == window() else (part.x, part.y + part.height)
    return pixels[top - (height or part.height) : top, left : left + part.width]


def save(path: Path, pictures: Sequence[Any]) -> None:
    """Side by side."""
    gap = np.ones((len(pictures[0]), 8, 4), np.float32)
    pixels = np.concatenate([part for picture in pictures for part in (picture, gap)][:-1], axis=1)
    pixels[..., 3] = 1
    image: Any = bpy.data.images.new(path.stem, pixels.shape[1], pixels.shape[0])
    image.pixels.foreach_set(pixels.ravel())
    image.filepath_raw, image.file_format = str(path), "PNG"
    image.save()
    bpy.data.images.remove(image)


def select(*names: str) -> None:
    for each in bpy.data.objects:
        each.select_set(each.name in names)
    bpy.context.view_layer.objects.active = bpy.data.objects[names[0]]


def show_panels(*labels: str) -> None:
    """Register the panels anew under other names, as Blender remembers which were open."""
    panels: list[Any] = [
        each for each in bpy.types.Panel.__subclasses__() if getattr(each, "bl_category", "") == "Rotation"
    ]
    for panel in sorted(panels, key=lambda each: each.bl_order):
        bpy.utils.unregister_class(panel)
        panel.bl_idname = f"{getattr(panel, 'bl_idname', panel.__name__)}x"
        panel.bl_options = set() if panel.bl_label in labels else {"DEFAULT_CLOSED"}
        bpy.utils.register_class(panel)


def look_at(view: Any, location: tuple[float, float, float], distance: float, heading: float = 0) -> None:
    camera = view.spaces.active.region_3d
    camera.view_location, camera.view_distance = location, distance
    camera.view_rotation = Euler((radians(58), 0, radians(heading))).to_quaternion()


def tour(archive: str, images: Path) -> Steps:
    images.mkdir(exist_ok=True)
    view = area_of("VIEW_3D")
    with inside(view):
        TOOLS.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    yield from click(400, 500)  # closes the splash screen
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
