"""The benchmark's inputs: real files where there are any, and generated ones of the same size otherwise."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np
from scipy.spatial.transform import Rotation

# Bones and frames of the real clips.
_SIZES = {
    "cmu_144_01_cartwheels.bvh": (31, 2460),
    "cmu_90_02_cartwheel.bvh": (31, 782),
    "cmu_12_01_walk.bvh": (31, 524),
}


def fcurves(action: Any) -> list[Any]:
    if bpy.app.version < (4, 4):
        return list(action.fcurves)
    return [
        each for layer in action.layers for strip in layer.strips for bag in strip.channelbags for each in bag.fcurves
    ]


def rotation_curves() -> list[Any]:
    return [each for action in bpy.data.actions for each in fcurves(action) if ".rotation_" in each.data_path]


def open_file(path: Path) -> None:
    operators: Any = bpy.ops
    operators.wm.read_homefile(use_empty=True)
    importers = {".blend": operators.wm.open_mainfile, ".glb": operators.import_scene.gltf}
    if path.suffix == ".bvh":
        operators.import_anim.bvh(filepath=str(path), rotate_mode="NATIVE")
    else:
        importers[path.suffix](filepath=str(path))


def load(data: Path, name: str) -> Any:
    """The clip's rig, in Pose Mode with all bones selected."""
    if (data / name).exists():
        open_file(data / name)
    else:
        bpy.ops.wm.read_homefile(use_empty=True)
        generate(*_SIZES[name]) if name in _SIZES else _generate_keyframed()
    rig = next(each for each in bpy.data.objects if each.pose)
    bpy.context.view_layer.objects.active = rig
    rig.select_set(True)
    if rig.animation_data.action is None:  # the peers need one assigned
        next(each_action(rig))
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    return rig


def _rig(bones: int, mode: str) -> Any:
    rig: Any = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    bpy.context.scene.collection.objects.link(rig)
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    for index in range(bones):
        rig.data.edit_bones.new(f"Bone{index}").tail = (0, 0, 1)
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in rig.pose.bones:
        bone.rotation_mode = mode
    return rig


def generate(bones: int, frames: int) -> Any:
    """A key on every frame: slow waves with a little noise, and a first bone that tumbles through lock."""
    rig, generator, times = _rig(bones, "ZYX"), np.random.default_rng(0), np.arange(1.0, frames + 1)
    for bone in rig.pose.bones:
        bone.keyframe_insert("rotation_euler", frame=1, group=bone.name)
    for index, curve in enumerate(fcurves(rig.animation_data.action)):
        speeds, phases = generator.uniform(0.01, 0.08, 3), generator.uniform(0, 6, 3)
        values = 0.25 * np.sin(np.outer(times, speeds) + phases).sum(axis=1) + generator.normal(0, 0.001, frames)
        curve.keyframe_points.add(frames - 1)
        curve.keyframe_points.foreach_set("co", np.column_stack([times, values + (index == 1) * times / 90]).ravel())
        curve.keyframe_points.foreach_set("interpolation", np.ones(frames, np.uint8))
        curve.update()
    return rig


def _generate_keyframed() -> None:
    """Fourteen actions of sparse quaternion keys, in which most bones hold still."""
    rig, generator = _rig(33, "QUATERNION"), np.random.default_rng(0)
    for _ in range(14):
        for index, bone in enumerate(rig.pose.bones):
            for frame in (0, 10, 22, 40) if index < 7 else (0, 40):
                turn = Rotation.from_rotvec(generator.normal(0, 0.3, 3) * (index < 7))
                bone.rotation_quaternion = turn.as_quat(scalar_first=True)
                bone.keyframe_insert("rotation_quaternion", frame=frame, group=bone.name)
        rig.animation_data.action.use_fake_user, rig.animation_data.action = True, None


def each_action(rig: Any) -> Any:
    for action in list(bpy.data.actions):
        rig.animation_data.action = action
        if bpy.app.version >= (4, 4):
            rig.animation_data.action_slot = action.slots[0]
        yield action


def played(rig: Any) -> Any:
    """Every bone's own rotation on every frame of every action, as Blender evaluates it."""
    bones, poses = rig.pose.bones, []
    for action in each_action(rig):
        for frame in range(round(action.frame_range[0]), round(action.frame_range[1]) + 1):
            bpy.context.scene.frame_set(frame)
            poses.append(np.empty(16 * len(bones), np.float32))
            bones.foreach_get("matrix_basis", poses[-1])
    columns = np.array(poses, float).reshape(-1, 4, 4)[:, :3, :3]
    return Rotation.from_matrix((columns / np.linalg.norm(columns, axis=2, keepdims=True)).transpose(0, 2, 1))
