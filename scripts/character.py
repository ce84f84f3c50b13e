"""A real character with real faults, for the manual's pictures and the window test. The add-on must be enabled."""

from math import tau
from pathlib import Path
from typing import Any

import bpy

_OPERATORS: Any = bpy.ops


def fcurves(rig: Any, bone: str) -> list[Any]:
    """A bone's Euler curves in the assigned action."""
    data, path = rig.animation_data, rig.pose.bones[bone].path_from_id("rotation_euler")
    bag = data.action.layers[0].strips[0].channelbag(data.action_slot) if bpy.app.version >= (4, 4) else data.action
    return [bag.fcurves.find(path, index=index) for index in range(3)]


def play(rig: Any, name: str) -> None:
    action: Any = bpy.data.actions[name]
    rig.animation_data.action = action
    if bpy.app.version >= (4, 4):
        rig.animation_data.action_slot = action.slots[0]
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = map(round, action.frame_range)


def select(rig: Any, *names: str) -> None:
    """The named bones, the first of them active; or with no names all."""
    for bone in rig.pose.bones:
        (bone if hasattr(bone, "select") else bone.bone).select = bone.name in names or not names
    rig.data.bones.active = rig.data.bones[names[0] if names else "LowerArm.L"]


def robot(data: Path) -> Any:
    """Quaternius's robot in XYZ Euler, in which its forearms lock, dancing with a flip in its head's turn."""
    libraries: Any = bpy.data.libraries
    with libraries.load(str(data / "quaternius_robot.blend")) as (found, appended):
        appended.objects, appended.actions = found.objects, found.actions
    if bpy.context.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")
    for each in list(bpy.context.scene.objects):
        bpy.data.objects.remove(each)
    for each in appended.objects:
        if each.type in ("MESH", "ARMATURE"):
            bpy.context.scene.collection.objects.link(each)
    rig: Any = next(each for each in appended.objects if each.pose)
    rig.hide_viewport, rig.show_in_front, rig.data.display_type = False, True, "STICK"
    bpy.context.view_layer.objects.active = rig
    rig.select_set(True)
    bpy.ops.object.mode_set(mode="POSE")
    select(rig)
    _OPERATORS.rotation_tools.convert(mode="XYZ")
    play(rig, "Robot_Dance")
    keys = list(fcurves(rig, "Head")[2].keyframe_points)
    gap = max(range(1, len(keys)), key=lambda index: keys[index].co.x - keys[index - 1].co.x)
    keys[gap - 1].co_ui.y, keys[gap].co_ui.y = 0.15, -0.15
    for key in keys[gap:]:
        key.co_ui.y += tau
    return rig
