"""Blender's own playback judges every edit: what it rejects, what it must let through, and that it leaves no trace."""

from math import radians

import bpy
import numpy as np
import pytest
from ingredients import add_driver, linear_extrapolation, twin_of
from support import (
    action_curves,
    animate,
    assert_same_world,
    assign,
    channelbag,
    curves,
    empty,
    everything,
    frames,
    matrices,
    only,
    push_down,
    rig,
    select,
    state,
)

from rotation_tools import api

KEYS = {1: (0, 0, 0), 12: (40, 25, -30), 24: (10, -35, 60)}
OTHER = {1: (0, 0, 0), 24: (-70, 40, 50)}
FRAMES = frames(1, 55)


def played(times=FRAMES):
    matrices(everything(), times)
    return matrices(everything(), times)


def key_x(item, keys):
    for frame, x in keys.items():
        item.location.x = x
        item.keyframe_insert("location", index=0, frame=frame)


def converts(items, mode, tolerance=0.1):
    before = played()
    report = api.convert(items, mode)
    assert {each.status for each in report.targets} == {"changed"}, str(report)
    assert_same_world(played(), before, tolerance)
    return report


def refuses(items, mode):
    """The message, having seen that nothing changed."""
    played()
    stored = state()
    report = only(api.convert(items, mode))
    assert report["status"] == "skipped"
    assert (report["mode_after"], report["keys_after"]) == (report["mode_before"], report["keys_before"])
    assert state() == stored
    return report["messages"][0]


def test_a_mode_keyed_in_one_strip_only():
    thing = animate(empty(), KEYS)
    thing.keyframe_insert("rotation_mode", frame=1)
    push_down(thing)
    push_down(animate(thing, OTHER), 30, thing.animation_data.nla_tracks[0])
    assert "° off on frame" in refuses([thing], "QUATERNION")


@pytest.mark.parametrize("assigned", [True, False])
def test_two_curves_on_one_channel_are_a_misreading(assigned):
    armature = rig(("Old", "New"))
    animate(armature.pose.bones["Old"], KEYS)
    for curve in curves(animate(armature.pose.bones["New"], OTHER)):
        curve.data_path = curve.data_path.replace("New", "Old")
    if not assigned:
        armature.animation_data.action = None
    message = refuses([armature.pose.bones["Old"]], "QUATERNION")
    assert "misread" in message
    assert ("of 'RigAction'" in message) != assigned


@pytest.mark.parametrize("tool", [api.fix_gimbal, api.rebake, api.reduce, api.smooth])
def test_a_curve_under_an_odd_path_is_a_misreading_for_every_tool(tool):
    bone = animate(rig().pose.bones[0], KEYS)
    curves(bone)[1].data_path = "pose.bones[0].rotation_euler"
    assert "misread" in only(tool([bone]))["messages"][0]


def test_only_the_target_that_moves_another_is_put_back():
    """Nothing lists a Python expression that finds its bone by number."""
    armature = rig(tuple("ABCDEF"))
    for bone in armature.pose.bones:
        animate(bone, KEYS)
    driver = empty("Needle").driver_add("location", 0).driver
    variable = driver.variables.new()
    variable.targets[0].id, variable.targets[0].data_path = armature, "pose.bones[3]"
    driver.expression = "getattr(var, 'rotation_' + 'euler')[2]"
    bpy.context.preferences.filepaths.use_scripts_auto_execute = True
    before = played()
    assert np.ptp(before[:, everything().index(bpy.data.objects["Needle"]), 0, 3]) > 1
    report = api.convert(armature.pose.bones, "QUATERNION")
    assert [each.bone for each in report.having("skipped")] == ["D"]
    assert "Needle is 0° and " in report.targets[3].messages[0]
    assert_same_world(played(), before, 0.5)


def test_a_bake_that_covers_the_layer_below_does_not_take_other_bones_with_it():
    armature = rig(("Baked", "Plain", "Still"))
    baked, plain, _ = armature.pose.bones
    for bone in (baked, plain):
        animate(bone, {1: (0, 0, 0), 60: (0, 0, 90)})
    push_down(armature)
    for bone in (baked, plain):
        animate(bone, {20: (10, 20, 30), 30: (40, -20, 10), 40: (50, 30, 60)}, "LINEAR")
    linear_extrapolation(baked)
    armature.animation_data.action_extrapolation = "HOLD_FORWARD"
    before = played()
    report = api.convert(armature.pose.bones, "QUATERNION")
    assert [each.status for each in report.targets] == ["skipped", "changed", "changed"]
    assert_same_world(played(), before, 0.1)


def test_a_layer_that_plays_nothing_beyond_its_keys_is_not_baked_longer():
    thing = animate(empty(), {1: (0, 0, 0), 60: (0, 0, 90)})
    key_x(thing, {1: 0, 60: 5})
    push_down(thing)
    linear_extrapolation(animate(thing, {20: (10, 20, 30), 30: (40, -20, 10), 40: (50, 30, 60)}, "LINEAR"))
    key_x(thing, {30: -3})
    thing.animation_data.action_extrapolation = "NOTHING"
    converts([thing], "QUATERNION")


def test_an_error_that_a_constraint_magnifies_is_not_explained():
    thing, gear = animate(empty(), KEYS), empty("Gear").constraints.new("TRANSFORM")
    gear.target, gear.map_from, gear.map_to, gear.from_rotation_mode = thing, "ROTATION", "ROTATION", "XYZ"
    gear.use_motion_extrapolate, gear.from_max_x_rot, gear.to_max_x_rot = True, 0.01, 5
    assert "Gear is" in refuses([thing], "QUATERNION")


def test_errors_that_add_up_down_a_chain_are_explained_and_reported():
    bones = rig([f"B{index}" for index in range(20)]).pose.bones
    for bone in bones:
        animate(bone, KEYS)
    bones[-1].constraints.new("DAMPED_TRACK").target = empty("Goal", location=(9, 9, 9))
    assert "down the chain" in converts(bones, "QUATERNION", 2.0).summary()


def test_the_change_that_rebake_was_asked_for_is_explained():
    thing = animate(empty(), {1: (0, 0, 0), 24: (90, 90, 90)})
    add_driver(empty("Reader"), "location", 0, thing, "TRANSFORMS")
    empty("Watcher", location=(0, 0.1, 0)).constraints.new("TRACK_TO").target = empty(parent=thing, location=(1, 0, 0))
    assert only(api.rebake([thing]))["max_change_deg"] > 10


def test_an_nla_blend_that_the_new_order_plays_alike_is_no_reason_to_skip():
    thing = animate(empty(), {1: (0, 0, 0), 24: (0, 0, 60)})
    push_down(thing)
    push_down(animate(thing, {1: (0, 0, 30), 24: (0, 0, -50)}), 5, blend_in=10)
    converts([thing], "ZYX")
    animate(thing, {30: (40, 0, 0), 40: (10, 50, 0)})
    thing.animation_data.action_blend_type = "ADD"
    assert "The NLA mixes" in refuses([thing], "XYZ")


@pytest.mark.parametrize(("old", "new"), [("QUATERNION", "XYZ"), ("ZXY", "QUATERNION"), ("XYZ", "YZX")])
def test_a_driver_in_auto_order_goes_on_reading_the_same(old, new):
    bone = animate(rig(mode=old).pose.bones[0], KEYS)
    add_driver(empty("Reader"), "location", 0, bone, "TRANSFORMS")
    converts([bone], new)


def test_a_driver_of_something_without_a_matrix_is_watched_too():
    thing = animate(empty(), {1: (0, 0, 0), 24: (0, 0, 340)})
    add_driver(bpy.data.materials.new("Paint"), "diffuse_color", 0, thing, "TRANSFORMS")
    assert "the driver of Paint > diffuse_color reads an angle" in refuses([thing], "QUATERNION")


def test_an_action_constraint_whose_action_has_no_groups():
    armature = rig()
    bone = animate(armature.pose.bones[0], KEYS)
    key_x(bone, {1: 0, 24: 2})
    groups, action = channelbag(armature).groups, armature.animation_data.action
    for group in list(groups):
        groups.remove(group)
    armature.animation_data.action = None
    bone.matrix_basis.identity()
    constraint = bone.constraints.new("ACTION")
    assign(constraint, action)
    constraint.frame_start, constraint.frame_end = 1, 24
    constraint.target, constraint.transform_channel, constraint.max = empty("Slider"), "LOCATION_X", 1
    key_x(constraint.target, {1: 0, 60: 1})
    converts([bone], "QUATERNION")


def test_extrapolation_in_an_action_that_runs_past_the_scenes_end():
    bpy.context.scene.frame_end = 21
    body, arm = rig(("Body", "Arm"), "QUATERNION").pose.bones
    linear_extrapolation(animate(body, {0: (0, 0, 0), 39: (40, 0, 20)}, "LINEAR"))
    animate(arm, {0: (0, 0, 0), 55: (10, 0, 0)})
    converts([body], "XYZ")


@pytest.mark.parametrize("also_assigned", [False, True])
def test_a_strip_with_sync_length_keeps_its_length(also_assigned):
    thing = animate(empty(), KEYS, "LINEAR")
    linear_extrapolation(thing)
    strip = push_down(thing, use_sync_length=True)
    if also_assigned:
        assign(thing.animation_data, strip.action)
    converts([thing], "QUATERNION")
    data = thing.animation_data
    data.nla_tracks.active, strip.select = data.nla_tracks[0], True
    data.use_tweak_mode = True
    data.use_tweak_mode = False  # leaving it syncs the length
    assert (strip.frame_start, strip.frame_end, strip.action.frame_range[:]) == (1, 24, (1, 24))


def test_a_rigs_action_that_is_assigned_to_its_mesh():
    armature = rig()
    bone = animate(armature.pose.bones[0], KEYS)
    action, before = armature.animation_data.action, matrices([bone], FRAMES)
    assign(empty("Mesh").animation_data_create(), action)
    armature.animation_data.action = None
    api.convert([bone], "QUATERNION")
    assign(armature.animation_data, action)
    assert_same_world(matrices([bone], FRAMES), before, 0.1)
    assert (bone.rotation_mode, len(bpy.data.actions)) == ("QUATERNION", 1)


@pytest.mark.parametrize("mode", ["QUATERNION", "BEST_EULER"])
def test_two_like_rigs_go_on_sharing_their_actions(mode):
    first = rig(("A", "B"))
    for bone in first.pose.bones:
        animate(bone, {1: (0, 0, 0), 24: (20, 85, 10)})
    second, shared = twin_of(first), first.animation_data.action
    push_down(second, 5)
    animate(second.pose.bones[0], {1: (85, 0, 0), 9: (0, 10, 0)})
    second.animation_data.action.name = "Own"
    report = converts([*first.pose.bones, *second.pose.bones], mode, 0.2)
    assert set(bpy.data.actions) == {shared, second.animation_data.action}
    assert [len(each.actions) for each in report.targets] == [1, 1, 2, 1]


@pytest.mark.parametrize("mode", ["QUATERNION", "ZYX"])
def test_a_muted_channel_keeps_its_keys(mode):
    thing = animate(empty(), KEYS)
    curves(thing)[1].mute = True
    keys = [(key.co[:], key.handle_left[:]) for key in curves(thing)[1].keyframe_points]
    converts([thing], mode)
    thing.keyframe_insert("rotation_euler" if mode == "ZYX" else "rotation_quaternion", frame=40)
    (muted,) = [curve for curve in action_curves(thing.animation_data.action) if curve.mute]
    assert (muted.data_path, muted.array_index) == ("rotation_euler", 1)
    assert [(key.co[:], key.handle_left[:]) for key in muted.keyframe_points] == keys
    converts([thing], "YXZ")
    assert sum(curve.mute for curve in action_curves(thing.animation_data.action)) == 1


@pytest.mark.parametrize("tool", [lambda bones: api.convert(bones, "QUATERNION"), api.rebake, api.reduce])
def test_the_check_leaves_no_trace(tool):
    armature = rig(("Posed", "Moved"))
    posed, moved = (animate(bone, KEYS) for bone in armature.pose.bones)
    animate(moved, {frame: (frame, 0, 0) for frame in range(30, 50)})
    key_x(moved, {1: 0, 24: 1})
    moved["switch"] = 0.0
    moved.keyframe_insert('["switch"]', frame=1)
    prop = animate(empty("Prop", parent=armature), OTHER)
    bpy.ops.mesh.primitive_grid_add(x_subdivisions=2, y_subdivisions=2)
    cloth = bpy.context.object
    cache = cloth.modifiers.new("Cloth", "CLOTH").point_cache
    select(posed)
    scene, seen = bpy.context.scene, []
    for frame in range(1, 8):
        scene.frame_set(frame)
    posed.rotation_euler, moved.location.x, prop.rotation_euler.x, moved["switch"] = (1, 0.2, -1), 7, radians(99), 1.0
    bpy.context.view_layer.update()

    def trace():
        bpy.context.view_layer.update()
        names = [block.name for blocks in (bpy.data.scenes, bpy.data.objects, bpy.data.actions) for block in blocks]
        values = moved.location.x, moved["switch"], prop.rotation_euler.x, np.round(posed.matrix_basis, 4).tolist()
        return names, values, scene.frame_float, bpy.context.selected_pose_bones, cache.info, cache.is_outdated

    before = trace()
    assert "7 frames" in cache.info
    bpy.app.handlers.frame_change_post.append(lambda *_: seen.append(True))
    try:
        assert tool([posed, moved]).having("changed")
        assert (trace(), seen, len(bpy.app.handlers.frame_change_post)) == (before, [], 1)
    finally:
        bpy.app.handlers.frame_change_post.clear()


def test_a_long_run_is_judged_in_stages(monkeypatch):
    monkeypatch.setattr("rotation_tools.scene.check.scene_check._MOST_WAITING_KEYS", 1)
    bones = [animate(bone, KEYS) for bone in rig(tuple("ABC")).pose.bones]
    child = empty("Child").constraints.new("COPY_ROTATION")
    child.target, child.subtarget = bones[0].id_data, "C"
    converts(bones, "QUATERNION", 0.3)


def test_unkeyed_values_in_another_slot_of_the_action_stay():
    camera = bpy.data.objects.new("Camera", bpy.data.cameras.new("Camera"))
    bpy.context.scene.collection.objects.link(camera)
    animate(camera, KEYS).data.keyframe_insert("lens", frame=1)
    bpy.context.scene.frame_set(5)
    camera.data.lens = 85
    api.convert([camera], "QUATERNION")
    bpy.context.view_layer.update()
    assert camera.data.lens == 85


def test_a_camera_shake_is_not_blamed_on_the_rig():
    bpy.context.preferences.filepaths.use_scripts_auto_execute = True
    bone, camera = animate(rig().pose.bones[0], KEYS), empty("Camera", location=(5, 5, 5))
    camera.constraints.new("TRACK_TO").target = bone.id_data
    camera.driver_add("location", 0).driver.expression = "noise.random() + 0 * frame"
    assert np.ptp(matrices([camera], [1, 1, 2, 1])[:, 0, 0, 3]) > 0.01
    report = api.convert([bone], "QUATERNION")
    assert only(report)["status"] == "changed"
    assert "Camera never played the same twice" in report.summary()


@pytest.mark.parametrize("blend", ["COMBINE", "REPLACE"])
def test_a_switched_off_layer_that_would_be_blended_is_warned_about(blend):
    thing = animate(empty(), KEYS)
    push_down(thing)
    push_down(animate(thing, OTHER), blend_type=blend, mute=True)
    messages = only(converts([thing], "QUATERNION"))["messages"]
    assert any("switched off" in each for each in messages) == (blend == "COMBINE")


def test_an_action_that_fits_no_one_is_named():
    door = animate(empty("Door"), KEYS)
    door.animation_data.action.name = "Open"
    door.animation_data.action = None
    door.name = "Gate"
    animate(empty("Other"), KEYS)
    assert "'Open'" in only(api.convert([animate(door, OTHER)], "QUATERNION"))["messages"][0]
