"""Small scenes, and an oracle that asks Blender and scipy, never the code under test."""

import os
from pathlib import Path

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

ROOT = Path(__file__).parents[1]
SHARED = ROOT.parent / "shared"
ORDERS = ("XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX")
MODES = (*ORDERS, "QUATERNION", "AXIS_ANGLE")
SLOTTED = bpy.app.version >= (4, 4)


def shared(name):
    """A path under the shared folder. Its absence skips the test, except in CI."""
    path = SHARED / name
    if not path.exists():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs ../shared/{name}")
    return path


def clear():
    bpy.ops.wm.read_homefile(use_empty=True)


def load(name, **options):
    """Open or import a real file, and return its bones, or its objects if it has no bones."""
    path = shared(f"data/{name}")
    clear()
    if path.suffix == ".blend":
        if bpy.app.version < (4, 5) and name.startswith(("mesh2motion", "rig-human")):
            pytest.skip("saved by Blender 5.0, which 4.2 cannot open")
        bpy.ops.wm.open_mainfile(filepath=str(path))
    elif path.suffix == ".bvh":
        bpy.ops.import_anim.bvh(filepath=str(path), rotate_mode="NATIVE", update_scene_duration=True, **options)
    elif path.suffix == ".fbx":
        bpy.ops.import_scene.fbx(filepath=str(path))
    else:
        bpy.ops.import_scene.gltf(filepath=str(path))
    return [bone for each in bpy.data.objects if each.pose for bone in each.pose.bones] or list(bpy.data.objects)


def everything():
    return [item for each in bpy.data.objects for item in (each, *(each.pose.bones if each.pose else ()))]


def empty(name="Empty", mode="XYZ", **properties):
    obj = bpy.data.objects.new(name, None)
    bpy.context.scene.collection.objects.link(obj)
    obj.rotation_mode = mode
    for key, value in properties.items():
        setattr(obj, key, value)
    return obj


def rig(names=("Bone",), mode="XYZ", name="Rig"):
    """A chain of bones."""
    obj = bpy.data.objects.new(name, bpy.data.armatures.new(name))
    bpy.context.scene.collection.objects.link(obj)
    bpy.context.view_layer.objects.active = obj
    bpy.ops.object.mode_set(mode="EDIT")
    parent = None
    for index, bone_name in enumerate(names):
        bone = obj.data.edit_bones.new(bone_name)
        bone.head, bone.tail, bone.roll, bone.parent = (0, 0, index), (0.2, 0.1 * index, index + 1), 0.3, parent
        parent = bone
    bpy.ops.object.mode_set(mode="OBJECT")
    for bone in obj.pose.bones:
        bone.rotation_mode = mode
    return obj


def select(*items):
    """Select objects, or bones in Pose Mode. The last one is active."""
    owners = [item.id_data for item in items]
    for obj in bpy.context.scene.objects:
        obj.select_set(obj in owners)
    bpy.context.view_layer.objects.active = owners[-1]
    if isinstance(items[0], bpy.types.PoseBone):
        bpy.ops.object.mode_set(mode="POSE")
        for bone in (bone for owner in owners for bone in owner.pose.bones):
            (bone if hasattr(bone, "select") else bone.bone).select = bone in items
        owners[-1].data.bones.active = items[-1].bone


def property_of(mode):
    return {"QUATERNION": "rotation_quaternion", "AXIS_ANGLE": "rotation_axis_angle"}.get(mode, "rotation_euler")


def from_euler(degrees, order="XYZ"):
    angles = np.asarray(degrees, float)[..., ["XYZ".index(axis) for axis in order]]
    return Rotation.from_euler(order.lower(), angles, degrees=True)


def channel_values(degrees, mode):
    """An Euler triple in degrees as values of `mode`; as XYZ for the modes that are not Euler."""
    if mode in ORDERS:
        return np.radians(degrees)
    if mode == "QUATERNION":
        return from_euler(degrees).as_quat(scalar_first=True)
    vector = from_euler(degrees).as_rotvec()
    angle = np.linalg.norm(vector)
    return np.array([angle, *(vector / angle if angle else (0, 1, 0))])


def animate(item, keys, interpolation="BEZIER", *, index=-1, delta=False, raw=False):
    """Key {frame: degrees} as an animator would. With `raw` the values are the channels' own."""
    name = "delta_" * delta + property_of(item.rotation_mode)
    for frame, value in keys.items():
        if index >= 0:
            getattr(item, name)[index] = value if raw else np.radians(value)
        else:
            setattr(item, name, value if raw else channel_values(value, item.rotation_mode))
        item.keyframe_insert(name, frame=frame, index=index, group=item.name)
    for curve in curves(item, name):
        if index in (-1, curve.array_index):
            for key in curve.keyframe_points:
                key.interpolation = interpolation
            curve.update()
    return item


def bake(item, frames, values, interpolation="LINEAR"):
    """Many keys at once; `values` (n, channels) are the channels' own."""
    animate(item, {frames[0]: values[0]}, raw=True)
    for curve in curves(item):
        points = curve.keyframe_points
        points.add(len(frames) - 1)
        points.foreach_set("co", np.column_stack([frames, np.asarray(values)[:, curve.array_index]]).ravel())
        for key in points:
            key.interpolation = interpolation
        curve.update()
    return item


def action_curves(action):
    if not SLOTTED:
        return list(action.fcurves)
    return [c for layer in action.layers for strip in layer.strips for bag in strip.channelbags for c in bag.fcurves]


def curves(item, name=None):
    data, path = item.id_data.animation_data, item.path_from_id(name or property_of(item.rotation_mode))
    if data is None or data.action is None:
        return []
    found = data.action.layers[0].strips[0].channelbag(data.action_slot).fcurves if SLOTTED else data.action.fcurves
    return sorted((curve for curve in found if curve.data_path == path), key=lambda curve: curve.array_index)


def key_times(item):
    return sorted({key.co.x for curve in curves(item) for key in curve.keyframe_points})


def key_count(item):
    return sum(len(curve.keyframe_points) for curve in curves(item))


def assign(user, action):
    user.action = action
    if SLOTTED and action is not None:
        user.action_slot = action.slots[0]


def push_down(obj, start=1, track=None, **settings):
    data = obj.animation_data
    strip = (track or data.nla_tracks.new()).strips.new(data.action.name, start, data.action)
    data.action = None
    for key, value in settings.items():
        setattr(strip, key, value)
    return strip


def matrices(items, frames):
    """World matrices (frames, items, 4, 4) as Blender evaluates them."""
    scene, result = bpy.context.scene, []
    before = scene.frame_current
    for frame in frames:
        scene.frame_set(int(np.floor(frame)), subframe=float(frame % 1))
        result.append(
            [
                np.array(each.matrix_world if each == each.id_data else each.id_data.matrix_world @ each.matrix)
                for each in items
            ]
        )
    scene.frame_set(before)
    return np.array(result, dtype=float)


def rotations_of(world):
    linear = world[..., :3, :3].reshape(-1, 3, 3)
    linear = linear / np.linalg.norm(linear, axis=1, keepdims=True)
    return Rotation.from_matrix(linear * np.sign(np.linalg.det(linear))[:, None, None])


def play(item, frames):
    return rotations_of(matrices([item], frames))


def play_local(items, frames):
    """Each item's own rotation after Blender has evaluated the frame, frame by frame."""
    result = []
    for frame in frames:
        bpy.context.scene.frame_set(int(np.floor(frame)), subframe=float(frame % 1))
        result.append([np.array(each.matrix_basis) for each in items])
    return rotations_of(np.array(result, dtype=float))


def errors(first, second):
    return np.degrees((first * second.inv()).magnitude())


def apart(first, second):
    return float(np.max(errors(first, second)))


def steps(rotations):
    return errors(rotations[1:], rotations[:-1])


def frames(start, end, step=1.0):
    return np.arange(start, end + step / 2, step)


def _settings(struct, skip=()):
    values = {}
    for each in struct.bl_rna.properties:
        if each.type not in ("POINTER", "COLLECTION") and not each.is_readonly and each.identifier not in skip:
            value = getattr(struct, each.identifier)
            values[each.identifier] = repr(value[:] if getattr(each, "array_length", 0) else value)
    return values


def curve_state(curve):
    return (
        _settings(curve),
        curve.group and curve.group.name,
        [_settings(key) for key in curve.keyframe_points],
        [tuple(point.co) for point in curve.sampled_points],
        [_settings(modifier) for modifier in curve.modifiers],
    )


def state():
    """All animation data and rotation settings in the file, bit for bit."""
    result = {action.name: [curve_state(curve) for curve in action_curves(action)] for action in bpy.data.actions}
    for item in everything():
        names = ["rotation_mode", "rotation_euler", "rotation_quaternion", "rotation_axis_angle", "location", "scale"]
        names += ["delta_rotation_euler", "delta_rotation_quaternion"] * (item == item.id_data)
        result[repr(item)] = [repr(getattr(item, name)[:]) for name in names], [_settings(c) for c in item.constraints]
    for obj in (obj for obj in bpy.data.objects if obj.animation_data):
        strips = [strip for track in obj.animation_data.nla_tracks for strip in track.strips]
        result[obj.name, "users"] = (
            [
                (user.action and user.action.name, getattr(user, "action_slot_handle", 0))
                for user in (obj.animation_data, *strips)
            ],
            [_settings(strip, skip=("influence", "strip_time")) for strip in strips],
        )
    return result


def only(report):
    (target,) = report.to_dict()["targets"]
    return target


def kinds(report):
    return sorted(finding["kind"] for target in report.to_dict()["targets"] for finding in target["findings"])


def channelbag(obj):
    """What holds the curves and groups of an object's assigned action."""
    data = obj.animation_data
    return data.action.layers[0].strips[0].channelbag(data.action_slot) if SLOTTED else data.action


def assert_same_world(after, before, degrees):
    """Matching axes of world matrices are within an angle, and origins within what it spans across the scene."""
    axes = [each[..., :3, :3] / np.linalg.norm(each[..., :3, :3], axis=-2, keepdims=True) for each in (after, before)]
    assert np.degrees(np.linalg.norm(axes[0] - axes[1], axis=-2).max()) <= degrees * 1.01
    size = max(np.abs(before[..., :3, 3]).max(), 1)
    np.testing.assert_allclose(after[..., 3], before[..., 3], atol=2 * size * np.radians(degrees))


def as_override(obj, folder):
    """Save an object as a library, and return an editable override of it in a new file."""
    library, name = str(folder / "library.blend"), obj.name
    bpy.data.libraries.write(library, {obj}, fake_user=True)
    clear()
    with bpy.data.libraries.load(library, link=True) as (_, linked):
        linked.objects = [name]
    scene = bpy.context.scene
    scene.collection.objects.link(linked.objects[0])
    override = linked.objects[0].override_hierarchy_create(scene, bpy.context.view_layer, do_fully_editable=True)
    if linked.objects[0] in scene.collection.objects.values():
        scene.collection.objects.unlink(linked.objects[0])
    bpy.context.view_layer.update()
    return override
