"""New rolls on animated rigs: the time, the keys, and how far the deformation is from what it was."""

from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np
from scipy.spatial.transform import Rotation

from rotation_tools import api

from . import clips
from .measuring import print_table, quiet, seconds

_FRAMES_PER_ACTION = 40
# The file, words in the names of the bones that get one roll, and a mode to convert those to first.
_CASES = (
    ("quaternius_robot.blend", ("Arm.L", "Palm1.L", "Index.L", "Index2.L"), None),
    ("quaternius_robot.blend", ("Arm.L", "Palm1.L", "Index.L", "Index2.L"), "XYZ"),
    ("kaykit_knight.glb", ("arm.l", "wrist.l", "hand.l", "chest"), None),
    ("cmu_144_01_cartwheels.bvh", ("",), None),
)


def _load(path: Path) -> Any:
    clips.open_file(path)
    bpy.context.view_layer.objects.active = rig = next(each for each in bpy.data.objects if each.pose)
    bpy.ops.object.mode_set(mode="OBJECT")
    return rig


def _deformation(rig: Any) -> Rotation:
    """Of every bone in every action."""
    found, data = [], rig.animation_data
    data.use_nla = False
    action: Any
    for action in bpy.data.actions:
        data.action = action
        if hasattr(action, "slots"):
            data.action_slot = action.slots[0]
        for bone in rig.pose.bones:
            bone.matrix_basis.identity()
        for frame in np.unique(np.linspace(action.frame_range[0], action.frame_range[1], _FRAMES_PER_ACTION).round()):
            bpy.context.scene.frame_set(int(frame))
            found += [(bone.matrix @ bone.bone.matrix_local.inverted()).to_quaternion()[:] for bone in rig.pose.bones]
    return Rotation.from_quat(found, scalar_first=True)


def _roll(bones: list[Any], reports: list[api.Report]) -> None:
    reports.append(api.apply_average(bones, bones, part="ROLL"))


def run(data: Path, repeat: int) -> None:
    rows = []
    for name, words, mode in (case for case in _CASES if (data / case[0]).exists()):
        times: list[float] = []
        reports: list[api.Report] = []
        with quiet():
            for attempt in range(repeat):
                rig = _load(data / name)
                names = [bone.name for bone in rig.pose.bones if any(word in bone.name for word in words)]
                if mode is not None:
                    api.convert([rig.pose.bones[each] for each in names], mode)
                if attempt == repeat - 1:
                    before = _deformation(rig)
                bpy.ops.object.mode_set(mode="EDIT")
                times.append(seconds(partial(_roll, [rig.data.edit_bones[each] for each in names], reports)))
                bpy.ops.object.mode_set(mode="OBJECT")
            error = np.degrees((_deformation(rig) * before.inv()).magnitude().max())
        changed = reports[-1].having("changed")
        keys = (sum(each.keys_before for each in changed), sum(each.keys_after for each in changed))
        label = f"{name}, as {mode}" if mode else name
        sizes = f"{len(changed)} of {len(names)}", str(len(bpy.data.actions))
        rows.append([label, *sizes, f"{min(times):.2f} s", "{:,} → {:,}".format(*keys), f"{error:.4f}°"])
    header = ["rig", "bones rolled", "actions", "time", "rotation keys", "largest error of any bone's deformation"]
    print_table("New rolls, with the animation following", header, rows)
