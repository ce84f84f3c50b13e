"""The Dope Sheet after each choice of keys."""

from pathlib import Path
from typing import Any

import bpy
import character
import numpy as np
from window_driver import Steps, area_of, inside, wait

from .camera import TOOLS, grab, save

_BONES = ("UpperArm.R", "LowerArm.R", "UpperArm.L", "LowerArm.L", "Head", "Body")
_POSES = (2, 10, 18, 26)
_HEIGHT = 226
_CHOICES: dict[str, tuple[str, dict[str, Any]]] = {
    "keys-as-needed": ("convert", {"mode": "QUATERNION"}),
    "keys-only-mine": ("convert", {"mode": "QUATERNION", "keys": "ORIGINAL"}),
    "keys-automatic": ("convert", {"mode": "QUATERNION", "keys": "ORIGINAL", "handles": "AUTO"}),
    "keys-every-step": ("rebake", {"keys": "EVERY_STEP"}),
}


def tour(images: Path, data: Path) -> Steps:
    view, rig = area_of("VIEW_3D"), character.robot(data)
    with inside(view):
        bpy.ops.screen.area_split(direction="VERTICAL", factor=0.7)
    yield from wait()
    sheet = max((area for area in bpy.context.screen.areas if area.type == "VIEW_3D"), key=lambda area: area.width)
    sheet.ui_type = "DOPESHEET"
    yield from wait()
    sheet.spaces.active.show_interpolation, sheet.spaces.active.show_region_ui = True, False
    character.select(rig, *_BONES)
    for name, (tool, options) in _CHOICES.items():
        _pose_anew(rig)
        with inside(sheet):
            getattr(TOOLS.rotation_tools, tool)(**options)
        for group in rig.animation_data.action.groups:
            group.show_expanded = False
        with inside(sheet):
            bpy.ops.action.select_all(action="DESELECT")
            bpy.ops.action.view_all()
        yield from wait(15)
        save(images / f"{name}.png", [(yield from grab(sheet, _HEIGHT))])


def _pose_anew(rig: Any) -> None:
    """The same four poses in XYZ, in the file's only action."""
    for action in list(bpy.data.actions):
        bpy.data.actions.remove(action)
    generator = np.random.default_rng(1)
    for bone in (rig.pose.bones[name] for name in _BONES):
        bone.rotation_mode = "XYZ"
        for frame in _POSES:
            bone.rotation_euler = generator.normal(0, 0.3, 3)
            bone.keyframe_insert("rotation_euler", frame=frame, group=bone.name)
    rig.animation_data.action.name = "Poses"
    bpy.context.scene.frame_set(1)
