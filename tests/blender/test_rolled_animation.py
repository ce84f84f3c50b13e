"""After a new roll, the skin and all else play as before, or nothing changes."""

import bpy
import numpy as np
import pytest
from mathutils import Euler, Matrix
from rigs import chain
from support import (
    MODES,
    action_curves,
    animate,
    assign,
    curves,
    empty,
    frames,
    key_times,
    load,
    push_down,
    select,
    state,
)

from rotation_tools import api

POINTS = [(0, 0, 0), (0.1, 0.2, 1), (0.4, 0.3, 1.9), (0.9, 0.2, 2.5)]
POSES = {1: (10, 20, -30), 8: (50, -10, 20), 15: (70, 35, 40), 24: (-20, 10, 5)}
FRAMES = frames(-3, 40)
# The default tolerance of 0.1°, across the rig.
FITTED, EXACT = 5e-3, 2e-5


def skinned(mode="QUATERNION", rolls=(10, 70, -40)):
    """Three bones, each with vertices around it."""
    chain(POINTS, rolls)
    rig = bpy.context.object
    bpy.ops.object.mode_set(mode="OBJECT")
    skin = bpy.data.objects.new("Skin", bpy.data.meshes.new("Skin"))
    bpy.context.scene.collection.objects.link(skin)
    around = np.random.default_rng(1).uniform(-0.4, 0.4, (6, 3))
    skin.data.from_pydata([around[i] + bone.center[:] for bone in rig.pose.bones for i in range(6)], [], [])
    for index, bone in enumerate(rig.pose.bones):
        skin.vertex_groups.new(name=bone.name).add(range(6 * index, 6 * index + 6), 1.0, "REPLACE")
        bone.rotation_mode = mode
    skin.modifiers.new("Armature", "ARMATURE").object = rig
    return rig


def key(holder, name, keys, index=-1, interpolation="BEZIER"):
    for frame, value in keys.items():
        setattr(holder, name, value) if index < 0 else getattr(holder, name).__setitem__(index, value)
        holder.keyframe_insert(name, frame=frame, index=index)
    for curve in (each for each in curves(holder, name) if index in (-1, each.array_index)):
        for point in curve.keyframe_points:
            point.interpolation = interpolation


def animated(mode="QUATERNION", rolls=(10, 70, -40)):
    rig = skinned(mode, rolls)
    for bone in rig.pose.bones:
        animate(bone, POSES)
    key(rig.pose.bones[0], "location", {1: (0, 0, 0), 10: (1, 0.5, -0.3), 24: (2, 0, 1)})
    return rig


def now():
    """The vertices of every mesh and the axes of every empty, in the world."""
    depsgraph, points = bpy.context.evaluated_depsgraph_get(), [np.empty((0, 3))]
    for each in (each.evaluated_get(depsgraph) for each in bpy.data.objects if each.type in ("MESH", "EMPTY")):
        local = np.eye(4, 3)
        if each.type == "MESH":
            local = np.empty((len(each.data.vertices), 3), np.float32)
            each.data.vertices.foreach_get("co", local.ravel())
        world = np.array(each.matrix_world)
        points.append(local @ world[:3, :3].T + world[:3, 3])
    return np.concatenate(points)


def played(times=FRAMES):
    result = []
    for time in times:
        bpy.context.scene.frame_set(int(np.floor(time)), subframe=float(time % 1))
        result.append(now())
    bpy.context.scene.frame_set(1)
    return np.array(result)


def in_every_action(rig, times=FRAMES):
    original, result = rig.animation_data.action, []
    for action in [*bpy.data.actions] * 2:  # the second time, what an action leaves unkeyed comes from the others
        assign(rig.animation_data, action)
        result.append(played(times))
    assign(rig.animation_data, original)
    return np.array(result[len(result) // 2 :])


def roll(rig, names="ABC", towards=None, **options):
    """Average the rolls of `names`, or give them that of the bone `towards`."""
    bpy.context.view_layer.objects.active = rig
    bpy.ops.object.mode_set(mode="EDIT")
    bones = [rig.data.edit_bones[name] for name in names]
    before = [bone.roll for bone in bones]
    report = api.apply_average([rig.data.edit_bones[towards]] if towards else bones, bones, part="ROLL", **options)
    assert ([bone.roll for bone in bones] != before) == bool(report.having("changed"))
    bpy.ops.object.mode_set(mode="OBJECT")
    return report


def follows(rig, within, look=played, **options):
    before = look()
    report = roll(rig, **options)
    assert [each.messages[0] for each in report.having("skipped")] == []
    assert max(each.max_change_deg for each in report.targets) > 5
    assert np.abs(look() - before).max() < within
    return report


@pytest.mark.parametrize("mode", MODES)
def test_the_skin_plays_as_before_in_every_action(mode):
    rig = animated(mode)
    push_down(rig, 1).mute = True
    for pose in ({3: (0, 40, 0), 12: (100, -30, 60)}, {1: (5, 5, 80)}):
        for bone in rig.pose.bones:
            animate(bone, pose, "LINEAR")
        key(rig.pose.bones[0], "location", {2: (0, 0, 1), 9: (1, 0, 0)})
        rig.animation_data.action.use_fake_user = True
        rig.animation_data.action = None
    report = follows(rig, FITTED if len(mode) == 3 else EXACT, lambda: in_every_action(rig, frames(0, 26)))
    assert "3 actions" in report.summary()
    assert max(each.max_error_deg for each in report.targets) <= 0.1
    assert [len(each) for each in (bpy.data.objects, bpy.data.armatures, bpy.data.scenes)] == [2, 1, 1]


def test_quaternion_keys_stay_where_they_are_and_flat_handles_automatic():
    rig = animated()
    follows(rig, EXACT, lambda: played(frames(1, 24, 0.3)))
    for curve in curves(rig.pose.bones[1]):
        assert [point.co.x for point in curve.keyframe_points] == list(POSES)
        assert curve.keyframe_points[0].handle_right_type == "AUTO_CLAMPED"


def test_a_location_on_one_axis_keeps_its_automatic_handles():
    rig = skinned()
    key(rig.pose.bones[0], "location", {1: 0.0, 6: 0.3, 14: 1.0, 24: 1.2}, 2)
    follows(rig, EXACT)
    points = [point for curve in curves(rig.pose.bones[0], "location") for point in curve.keyframe_points]
    assert [point.handle_left_type for point in points] == ["AUTO_CLAMPED"] * 8


@pytest.mark.parametrize("mode", ["QUATERNION", "ZYX"])
def test_added_keys_are_still_known_as_ours(mode):
    rig = animated("XYZ")
    bone = rig.pose.bones[1]
    api.convert([bone], mode)
    follows(rig, FITTED)
    assert len(key_times(bone)) > len(POSES)
    api.rebake([bone], keys="ORIGINAL")
    assert key_times(bone) == list(POSES)


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
def test_removing_added_keys_after_a_roll_gives_back_the_motion_from_before_the_rebake(mode):
    rig = animated(mode)
    before = played()
    api.rebake(rig.pose.bones, timing="LINEAR")
    rebaked = np.abs(played() - before).max()
    follows(rig, FITTED)
    api.remove_added_keys(rig.pose.bones)
    assert key_times(rig.pose.bones[1]) == list(POSES)
    # Euler curves in other axes cannot hold the motion without added keys.
    assert np.abs(played() - before).max() < (FITTED if mode == "QUATERNION" else rebaked / 4)


def test_half_a_turn_of_roll_only_changes_signs_of_euler_curves():
    rig = skinned("ZXY")
    bone = animate(rig.pose.bones[1], POSES)
    bpy.ops.object.mode_set(mode="EDIT")
    model = rig.data.edit_bones.new("Model")
    model.head, model.tail, model.roll = POINTS[1], POINTS[2], np.radians(70 - 180)
    bpy.ops.object.mode_set(mode="OBJECT")
    follows(rig, EXACT, names="B", towards="Model")
    assert key_times(bone) == list(POSES)


@pytest.mark.parametrize("seed", range(8))
def test_channels_with_keys_of_their_own(seed):
    random = np.random.default_rng(seed)
    rig = skinned(["QUATERNION", "XYZ", "AXIS_ANGLE", "YZX"][seed % 4])
    kinds = ["BEZIER", "BEZIER", "LINEAR", "CONSTANT", "ELASTIC", "BOUNCE", "SINE"]
    for bone in rig.pose.bones:
        bone.location, names = random.uniform(-0.3, 0.3, 3), {"QUATERNION": "quaternion", "AXIS_ANGLE": "axis_angle"}
        for name in ("location", f"rotation_{names.get(bone.rotation_mode, 'euler')}"):
            for index in (each for each in (-3, -1) if random.random() < 0.8):
                times = random.choice(np.arange(1, 30), random.integers(1, 5), replace=False).tolist()
                values = dict(zip(times, random.uniform(-0.5, 0.5, 4), strict=False))
                key(bone, name, values, index % len(getattr(bone, name)), random.choice(kinds))
        if bone.rotation_mode == "AXIS_ANGLE":
            bone.rotation_axis_angle[0] = 1.0
    follows(rig, FITTED)


@pytest.mark.parametrize("mode", ["QUATERNION", "XYZ"])
@pytest.mark.parametrize("beyond", ["loop", "offset", "linear", "one channel"])
def test_loops_and_extrapolation(mode, beyond):
    rig = animated(mode)
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 0, 60
    for curve in action_curves(rig.animation_data.action):
        if beyond == "linear":
            curve.extrapolation = "LINEAR"
        elif beyond != "one channel" or curve.array_index == len(curves(rig.pose.bones[0])) - 3:
            curve.modifiers.new("CYCLES").mode_after = "REPEAT_OFFSET" if beyond == "offset" else "REPEAT"
        curve.update()
    follows(rig, FITTED, lambda: played(frames(0, 60)))
    if mode == "QUATERNION" and beyond != "one channel":
        assert key_times(rig.pose.bones[0]) == list(POSES)


@pytest.mark.parametrize("blend", ["REPLACE", "COMBINE", "ADD"])
def test_blended_quaternion_strips(blend):
    rig = animated()
    push_down(rig)
    for bone in rig.pose.bones:
        animate(bone, {1: (0, 30, 10), 20: (-40, 0, 25)})
    push_down(rig, 5, blend_in=8, blend_type=blend, scale=1.3)
    follows(rig, EXACT)


@pytest.mark.parametrize("mode", ["QUATERNION", "YXZ", "AXIS_ANGLE"])
def test_poses_that_are_not_keyed(mode):
    rig = skinned(mode)
    first, second, _ = rig.pose.bones
    animate(first, POSES)
    bpy.context.scene.frame_set(5)

    def pose():
        for bone in (first, second):
            bone.matrix_basis = Matrix.LocRotScale((0.3, 0.1, 0), Euler((0.5, 0.2, -0.9)), None)

    pose()
    before = now()
    bpy.ops.object.mode_set(mode="EDIT")
    pose()  # entering Edit Mode has played the keys again
    assert len(roll(rig).having("changed")) == 3
    assert np.abs(now() - before).max() < EXACT
    assert bpy.context.scene.frame_current == 5


def test_children_that_move_along_their_parents_axes():
    rig = animated()
    bpy.ops.object.mode_set(mode="EDIT")
    for bone in rig.data.edit_bones:
        bone.use_connect = bone.use_local_location = False
    rig.data.edit_bones["B"].use_inherit_rotation = False
    bpy.ops.object.mode_set(mode="OBJECT")
    key(rig.pose.bones["B"], "location", {1: (1, 0, 0), 20: (0, 0.5, 1)})
    rig.pose.bones["C"].location = (0.4, 0, 0.2)
    follows(rig, EXACT, names="AB")


def test_what_hangs_on_a_bone_stays():
    rig = animated()
    for name in "AB":
        child = empty(parent=rig, parent_type="BONE", parent_bone=name, location=(0.5, 0, 0.2))
        key(child, "rotation_euler", {1: (0, 0, 0), 9: (1, 1, 0)})
    empty(parent=child, location=(1, 0, 0))
    rig.data.bones["A"].use_relative_parent = True
    held = empty(location=(1, 1, 0)).constraints.new("CHILD_OF")
    held.target, held.subtarget = rig, "C"
    hook = bpy.data.objects["Skin"].modifiers.new("Hook", "HOOK")
    hook.object, hook.subtarget = rig, "B"
    hook.vertex_indices_set([0, 1])
    follows(rig, EXACT)


def test_an_ik_chain_keeps_its_pole():
    rig = skinned()
    goal, solver = empty(), rig.pose.bones["B"].constraints.new("IK")
    key(goal, "location", {1: (0.5, 0.5, 1.2), 24: (-0.6, 0.8, 0.7)})
    solver.target, solver.pole_target, solver.chain_count, solver.pole_angle = goal, empty(location=(3, 0, 1)), 2, 3.0
    rig.pose.bones["C"].constraints.new("DAMPED_TRACK").target = empty(location=(2, 2, 4))
    follows(rig, 1e-3)


def test_b_bones():
    rig = animated()
    for bone in rig.data.bones:
        bone.bbone_segments, bone.bbone_curveinx = 6, 0.2
    rig.pose.bones["A"].bbone_curveoutz = 0.3
    key(rig.pose.bones["B"], "bbone_curveinz", {1: 0.0, 12: 0.5})
    follows(rig, 1e-3)


def test_rigs_that_share_the_armature_or_the_action():
    rig = animated()
    same, other = rig.copy(), rig.copy()
    other.data = rig.data.copy()
    for each in (same, other):
        skin = bpy.data.objects["Skin"].copy()
        skin.modifiers[0].object = each
        for made in (each, skin):
            bpy.context.scene.collection.objects.link(made)
    follows(rig, EXACT)
    assert rig.animation_data.action == same.animation_data.action != other.animation_data.action


def test_two_rigs_in_edit_mode_that_share_an_action():
    first, second = animated(), skinned(rolls=(-60, 0, 100))
    assign(second.animation_data_create(), first.animation_data.action)
    empty(parent=second, parent_type="BONE", parent_bone="C")
    second.parent, second.parent_type, second.parent_bone = first, "BONE", "B"
    before = played()
    select(first, second)
    bpy.ops.object.mode_set(mode="EDIT")
    bones = [*first.data.edit_bones, *second.data.edit_bones]
    assert len(api.apply_average(bones, bones, part="ROLL").having("changed")) == 6
    bpy.ops.object.mode_set(mode="OBJECT")
    assert np.abs(played() - before).max() < EXACT


def test_a_spin_and_a_curl_on_one_euler_channel():
    rig = skinned("XYZ")
    for bone, (index, end) in zip(rig.pose.bones, ((1, 720), (0, 720), (0, 85)), strict=True):
        animate(bone, {1: 0, 30: end}, index=index)
    follows(rig, FITTED)
    assert [len(curve.keyframe_points) for curve in curves(rig.pose.bones[0])] == [2]


def test_mirrored_twins_follow_too():
    rig = animated()
    for bone, name in zip(rig.data.bones, ("A", "B.L", "B.R"), strict=True):
        bone.name = name
    rig.data.use_mirror_x = True
    follows(rig, EXACT, names=["A", "B.L"])


def scale_in_a_spare_action(rig):
    action, rig.animation_data.action = rig.animation_data.action, None
    key(rig.pose.bones["B"], "scale", {1: (1, 1, 1), 2: (2, 1, 1), 3: (1, 1, 1), 90: (1, 1, 1)})
    assign(rig.animation_data, action)


def limit(rig):
    constraint = rig.pose.bones["B"].constraints.new("LIMIT_ROTATION")
    constraint.use_limit_x, constraint.max_x, constraint.owner_space = True, 0.4, "LOCAL"


def copied_by_an_object(rig):
    constraint = empty().constraints.new("COPY_ROTATION")
    constraint.target, constraint.subtarget = rig, "B"


def locked_track(rig):
    constraint = rig.pose.bones["B"].constraints.new("LOCKED_TRACK")
    constraint.target, constraint.lock_axis = empty(location=(4, 4, 0)), "LOCK_X"


def hinged_ik(rig):
    rig.pose.bones["C"].constraints.new("IK").target = empty(location=(1, 1, 1))
    rig.pose.bones["B"].lock_ik_z = True


def corrective_shape(rig):
    skin = bpy.data.objects["Skin"]
    shape = [skin.shape_key_add() for _ in range(2)][1]
    variable = shape.driver_add("value").driver.variables.new()
    variable.type, source = "TRANSFORMS", variable.targets[0]
    source.id, source.bone_target, source.transform_type, source.transform_space = rig, "B", "ROT_X", "LOCAL_SPACE"


def driven(rig):
    rig.pose.bones["A"].driver_add("location", 0).driver.expression = "0"


def flattened_b_bone(rig):
    rig.data.bones["B"].bbone_segments, rig.pose.bones["B"].bbone_scalein = 4, (2, 1, 1)


def euler_blend(rig):
    for bone in rig.pose.bones:
        bone.rotation_mode = "XYZ"
        animate(bone, POSES)
    push_down(rig)
    animate(rig.pose.bones["B"], {1: (60, 30, 10), 20: (-40, 50, 25)})
    push_down(rig, blend_type="ADD")


def split_location(rig):
    push_down(rig)
    key(rig.pose.bones["A"], "location", {1: 0.0, 20: 2.0}, 2)


def driven_scale(rig):
    rig.pose.bones["B"].driver_add("scale", 0).driver.expression = "2"


def switched_mode(rig):
    rig.pose.bones["B"].rotation_mode = "XYZ"


def noise(rig):
    curves(rig.pose.bones["B"])[1].modifiers.new("NOISE")


@pytest.mark.parametrize(
    ("obstacle", "cause"),
    [
        (scale_in_a_spare_action, "B has non-uniform scale in 'RigAction.001'"),
        (limit, "constraint 'Limit Rotation' on B"),
        (copied_by_an_object, "constraint 'Copy Rotation' on Empty"),
        (locked_track, "constraint 'Locked Track' on B"),
        (hinged_ik, "IK locks, limits or stiffness of B"),
        (corrective_shape, "driver of Key"),
        (driven, "driver sets location of A"),
        (flattened_b_bone, "B-bone B"),
        (euler_blend, "NLA"),
        (split_location, "NLA mixes the location of A"),
        (driven_scale, "non-uniform scale"),
        (switched_mode, "B has only rotation_quaternion curves"),
        (noise, "Noise modifier"),
    ],
)
def test_what_cannot_follow_is_named_and_nothing_changes_unless_forced(obstacle, cause):
    rig = animated()
    empty("Prop", parent=rig, parent_type="BONE", parent_bone="A")
    obstacle(rig)
    before, data = played(), state()
    report = roll(rig)
    assert [each.status for each in report.targets] == ["skipped"] * 3
    assert cause in report.targets[0].messages[0]
    assert state() == data
    np.testing.assert_allclose(played(), before, atol=EXACT)
    forced = roll(rig, force=True)
    assert len(forced.having("changed")) == 3
    assert any("Forced" in each and cause in each for each in forced.targets[1].messages)


def test_stretch_and_twist_are_no_obstacles():
    rig = animated()
    key(rig.pose.bones["B"], "scale", {1: (1, 1, 1), 9: (0.7, 2, 0.7)})
    corrective_shape(rig)
    source = bpy.data.shape_keys[0].animation_data.drivers[0].driver.variables[0].targets[0]
    source.transform_type, source.rotation_mode = "ROT_Y", "SWING_TWIST_Y"
    limit(rig)
    rig.pose.bones["B"].constraints[0].enabled = False
    follows(rig, EXACT)


@pytest.mark.usefixtures("addon")
def test_one_undo_step_holds_the_rolls_and_the_curves():
    def everything():
        return state(), [bone.roll for bone in bpy.data.armatures[0].edit_bones], bpy.context.mode

    animated()
    bpy.context.scene.frame_set(1)
    bpy.ops.ed.undo_push()
    bpy.ops.object.mode_set("EXEC_DEFAULT", True, mode="EDIT")
    bpy.ops.armature.select_all("EXEC_DEFAULT", True, action="SELECT")
    before = everything()
    bpy.ops.rotation_tools.average("EXEC_DEFAULT", True, part="ROLL")
    after = everything()
    assert (before[0] != after[0], before[1] != after[1]) == (True, True)
    bpy.ops.ed.undo()
    assert everything() == before
    bpy.ops.ed.redo()
    assert everything() == after


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("quaternius_robot.blend", ["Arm.L", "Palm1.L", "Index"]),
        ("cmu_12_01_walk.bvh", ["Left"]),
    ],
)
def test_real_rigs(name, words):
    bones = load(name)
    rig = bones[0].id_data
    if rig.mode != "OBJECT":
        bpy.ops.object.mode_set(mode="OBJECT")

    def look():
        result = []
        for action in (each for each in [*bpy.data.actions] * 2 if "pose" in action_curves(each)[-1].data_path):
            assign(rig.animation_data, action)
            for frame in np.linspace(*action.frame_range, 6).round():
                bpy.context.scene.frame_set(int(frame))
                result.append([bone.matrix @ bone.bone.matrix_local.inverted() for bone in rig.pose.bones])
        return np.array(result[len(result) // 2 :])[..., :3, :3]

    follows(rig, np.radians(0.1), look, names=[bone.name for bone in bones if any(word in bone.name for word in words)])
