"""Generated rigs with dense keys, and where Blender puts their joints and tips."""

import bpy
import numpy as np
from scipy.spatial.transform import Rotation
from support import ORDERS, action_curves, frames

TIMES = frames(1, 80)
INHERIT_SCALE = ("FULL", "FIX_SHEAR", "ALIGNED", "AVERAGE", "NONE", "NONE_LEGACY")


def armature(bones, name="Rig", mode="XYZ"):
    """`bones` are (parent's index or None, head, tail), and are named by their index."""
    obj = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    for index, (parent, head, tail) in enumerate(bones):
        bone = obj.data.edit_bones.new(str(index))
        bone.head, bone.tail = head, tail
        if parent is not None:
            bone.parent = obj.data.edit_bones[str(parent)]
            bone.use_connect = (bone.head - bone.parent.tail).length < 1e-6
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in obj.pose.bones:
        bone.rotation_mode = mode
    return obj


def chain(count=5, **options):
    return armature([(i - 1 if i else None, (0, 0, 0.3 * i), (0, 0, 0.3 * i + 0.3)) for i in range(count)], **options)


def tree(generator, count=8, **options):
    bones = []
    for index in range(count):
        parent = int(generator.integers(max(index - 3, 0), index)) if index else None
        head = bones[parent][2] + generator.normal(0, 0.1, 3) * (generator.random() < 0.6) if index else np.ones(3)
        bones.append((parent, head, head + generator.normal(0, 0.25, 3)))
    return armature(bones, **options)


def key_densely(item, name, values, times=TIMES):
    """`values` is (n, channels)."""
    item.keyframe_insert(name, frame=times[0])
    for curve in action_curves(item.id_data.animation_data.action):
        if curve.data_path == item.path_from_id(name) and len(curve.keyframe_points) == 1:
            curve.keyframe_points.add(len(times) - 1)
            curve.keyframe_points.foreach_set("co", np.column_stack([times, values[:, curve.array_index]]).ravel())
            curve.keyframe_points.foreach_set("interpolation", [1] * len(times))
            curve.update()


def waves(generator, size, times=TIMES, noise=0.002):
    speeds, phases = generator.uniform(0.03, 0.15, (2, 3))
    return size * (np.sin(np.outer(times, speeds) + 50 * phases) + generator.normal(0, noise, (len(times), 3)))


def capture(item, generator, times=TIMES, location=False, noise=0.002):
    turns, mode = waves(generator, 0.5, times, noise), item.rotation_mode
    if mode in ORDERS:
        key_densely(item, "rotation_euler", turns, times)
    elif mode == "QUATERNION":
        key_densely(item, "rotation_quaternion", Rotation.from_rotvec(turns).as_quat(scalar_first=True), times)
    else:
        key_densely(item, "rotation_axis_angle", np.column_stack([1 + turns[:, 0], turns[:, 1:], 1 + 0 * times]), times)
    if location:
        key_densely(item, "location", waves(generator, 0.1, times, noise), times)


def captured(rig, seed=0, **options):
    generator = np.random.default_rng(seed)
    for bone in rig.pose.bones:
        capture(bone, generator, **options)
    return list(rig.pose.bones)


def places(items, times=TIMES):
    """(frames, items, 2, 3): each bone's head and tail, or an object's origin twice, as Blender evaluates them."""
    result = []
    for time in times:
        bpy.context.scene.frame_set(int(time // 1), subframe=time % 1)
        result.append(
            [
                [each.matrix_world.translation[:]] * 2
                if each == each.id_data
                else [(each.id_data.matrix_world @ point)[:] for point in (each.head, each.tail)]
                for each in items
            ]
        )
    return np.array(result)


def moved(before, after):
    """(frames, items)"""
    return np.linalg.norm(after - before, axis=-1).max(axis=-1)


def all_curves(ending=""):
    return [each for action in bpy.data.actions for each in action_curves(action) if each.data_path.endswith(ending)]


def count_keys(ending=""):
    return sum(len(each.keyframe_points) for each in all_curves(ending))
