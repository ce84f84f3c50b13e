"""A hand's axes before and after its fingers get one roll."""

from math import radians
from pathlib import Path
from typing import Any

import bpy
from mathutils import Euler, Matrix, Vector
from window_driver import Steps, area_of, click_button, inside, open_tab, region_of

from .camera import TOOLS, grab, save, show_panels

_FINGERS = [f"{finger}{joint}_L" for finger in ("Index", "Middle", "Ring", "Pinky") for joint in "123"]
_ERRORS = (35, -50, 20, -30, 55, -15, 45, -40, 25, -55, 30, -20)  # degrees, as moving joints leaves them
_HEIGHT = 560


def tour(images: Path, data: Path) -> Steps:
    view = area_of("VIEW_3D")
    with inside(view):
        bpy.data.batch_remove(bpy.data.objects)
        TOOLS.import_anim.bvh(filepath=str(data / "makehuman_walk.bvh"))
        bpy.ops.object.mode_set(mode="EDIT")
    armature: Any = bpy.context.object.data
    armature.show_axes, armature.axes_position = True, 0.5
    bones = armature.edit_bones
    for bone in bones:
        bone.hide = not (bone.name in _FINGERS or ("Thumb" in bone.name and bone.name.endswith("L")))
        bone.select = bone.select_head = bone.select_tail = bone.name in _FINGERS
    for name, error in zip(_FINGERS, _ERRORS, strict=True):
        bones[name].roll += radians(error)
    _look_at_the_back(view, bones)
    show_panels("Average")
    yield from open_tab(view)
    width = view.width - region_of(view, "UI").width
    before = yield from grab(view)
    yield from click_button(view, "rotation_tools.average")
    after = yield from grab(view)
    sidebar = yield from grab(region_of(view, "UI"), _HEIGHT)
    middle = (
        slice((view.height - _HEIGHT) // 2, (view.height + _HEIGHT) // 2),
        slice(width // 2 - 130, width // 2 + 390),
    )
    save(images / "rolls.png", [before[middle], after[middle], sidebar])


def _look_at_the_back(view: Any, bones: Any) -> None:
    space, middle = view.spaces.active, bones["Middle1_L"]
    along = (bones["Middle3_L"].tail - middle.head).normalized()
    normal = along.cross(bones["Index1_L"].head - bones["Pinky1_L"].head).normalized()
    camera = space.region_3d
    from_above = Matrix([along.cross(normal), along, normal]).transposed().to_quaternion()
    camera.view_rotation = from_above @ Euler((radians(-42), radians(-12), 0)).to_quaternion()
    camera.view_location = sum((bones[name].center for name in _FINGERS), Vector()) / len(_FINGERS)
    camera.view_distance, camera.view_perspective = 6.5 * middle.length, "ORTHO"
    space.overlay.show_floor = space.overlay.show_axis_x = space.overlay.show_axis_y = False
    space.overlay.show_relationship_lines = space.overlay.show_cursor = False
