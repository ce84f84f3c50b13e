"""What the sessions in a real window see and do."""

import os

import bpy
import numpy as np
from window_driver import area_of, click, inside, move, press, region_of, screenshot

ADDON = "bl_ext.user_default.rotation_tools"


def rows():
    return [row.name.split()[:2] for row in bpy.context.window_manager.rotation_tools.rows]


def undo():
    yield from press("Z", 500, 500, ctrl=True)


def look(name):
    """The screen's pixels, bottom row first."""
    path = os.path.abspath(f"{name}.png")
    yield from move(5, 5)
    yield from screenshot(path)
    image = bpy.data.images.load(path)
    pixels = np.array(image.pixels[:]).reshape(image.size[1], image.size[0], 4)[..., :3]
    bpy.data.images.remove(image)
    return pixels


def painted(pixels, area, color):
    region = region_of(area)
    part = pixels[region.y : region.y + region.height, region.x : region.x + region.width - 300]
    return np.abs(part - color).max(axis=2) < 0.02


def marked_frames(pixels, area, color):
    columns = np.flatnonzero(painted(pixels, area, color)[-26])
    return [region_of(area).view2d.region_to_view(x, 0)[0] for x in columns[[0, -1]]] if columns.size else None


def install(archive):
    bpy.context.preferences.system.viewport_aa = "OFF"  # the screen is drawn in software
    area_of("VIEW_3D").spaces.active.overlay.show_floor = False
    with inside(area_of("VIEW_3D")):
        bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    yield from click(400, 500)
