"""Rigify's human, posed at random: the keyframed production rig of the tests and the benchmark."""

from collections.abc import Sequence
from typing import Any

import addon_utils
import bpy
import numpy as np
from scipy.spatial.transform import Rotation

POSE_FRAMES = (1, 9, 17, 25)
_MACHINERY = ("ORG-", "MCH-", "DEF-", "VIS_")
_OPERATORS: Any = bpy.ops


def generate() -> Any:
    """The rig, at rest in an otherwise empty file. It takes many seconds, so save it where it is needed often."""
    bpy.ops.wm.read_homefile(use_empty=True)
    was_enabled = addon_utils.check("rigify")[1]
    addon_utils.enable("rigify", default_set=True, persistent=True)
    try:
        _OPERATORS.object.armature_human_metarig_add()
        metarig: Any = bpy.context.object
        _OPERATORS.pose.rigify_generate()
        rig = metarig.data.rigify_target_rig
        bpy.data.objects.remove(metarig)
    finally:
        if not was_enabled:  # Blender as a module can crash on the way out while Rigify is registered
            addon_utils.disable("rigify", default_set=True)
            handlers: Any = bpy.app.handlers.load_post  # it leaves one behind, which fails on every file that is opened
            handlers[:] = [each for each in handlers if not each.__module__.startswith("rigify")]
    return rig


def controls(rig: Any) -> list[Any]:
    """The bones that an animator can turn."""
    return [bone for bone in rig.pose.bones if not bone.name.startswith(_MACHINERY) and not all(bone.lock_rotation)]


def pose(rig: Any, seed: int = 0, degrees: float = 30.0, frames: Sequence[int] = POSE_FRAMES) -> list[Any]:
    """Key every control in its own mode, turned by `degrees` (root mean square) about its free axes. Returns them."""
    generator, bones = np.random.default_rng(seed), controls(rig)
    for frame in frames:
        for bone in bones:
            vector = generator.normal(0, np.radians(degrees) / np.sqrt(3), 3) * np.logical_not(bone.lock_rotation)
            name = "rotation_quaternion" if bone.rotation_mode == "QUATERNION" else "rotation_euler"
            turn = Rotation.from_rotvec(vector).as_quat(scalar_first=True)
            setattr(bone, name, turn if name == "rotation_quaternion" else vector)
            bone.keyframe_insert(name, frame=frame, group=bone.name)
    scene: Any = bpy.context.scene
    scene.frame_start, scene.frame_end = frames[0], frames[-1]
    scene.frame_set(frames[0])
    return bones
