"""Setting up and taking a picture."""

import tempfile
from collections.abc import Sequence
from math import radians
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from mathutils import Euler
from window_driver import Steps, move, screenshot, window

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
