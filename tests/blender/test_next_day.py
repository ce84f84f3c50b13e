"""After a change of mode the animator goes on working."""

import bpy
import numpy as np
import pytest
import rigify_rig
from ingredients import twin_of
from support import (
    animate,
    apart,
    as_override,
    assert_same_world,
    curves,
    empty,
    everything,
    frames,
    load,
    matrices,
    only,
    play_local,
    rig,
    select,
)

from rotation_tools import api

KEYS = {1: (0, 0, 0), 12: (40, 25, -30), 24: (10, -35, 60)}
LOCKED = {1: (10, 60, 0), 12: (40, 88, -30), 24: (10, 110, 20)}


def pair(left=LOCKED, right=KEYS):
    bones = rig(("Arm.L", "Arm.R")).pose.bones
    return animate(bones[0], left), animate(bones[1], right)


@pytest.mark.parametrize("tool", [api.fix_gimbal, lambda bones: api.convert(bones, "BEST_EULER")])
@pytest.mark.parametrize("both_asked_for", [True, False])
def test_the_healthy_twin_follows_and_paste_flipped_still_mirrors(tool, both_asked_for):
    left, right = pair()
    before = play_local([right], frames(1, 24))
    report = tool([left, right][: 1 + both_asked_for])
    assert left.rotation_mode == right.rotation_mode != "XYZ"
    assert [each.bone for each in report.having("changed")] == ["Arm.L", "Arm.R"]
    assert "twin Arm.L" in report.targets[1].messages[-1]
    assert apart(play_local([right], frames(1, 24)), before) <= 0.1
    select(left)
    bpy.ops.pose.copy()
    bpy.ops.pose.paste(flipped=True)
    mirror = np.diag([-1, 1, 1, 1])
    np.testing.assert_allclose(right.matrix_basis, mirror @ np.array(left.matrix_basis) @ mirror, atol=1e-5)


def test_a_twin_that_was_not_asked_for_is_not_fixed_on_its_own_account():
    left, right = pair(KEYS, LOCKED)
    assert only(api.fix_gimbal([left]))["status"] == "unchanged"
    assert right.rotation_mode == "XYZ"


def test_a_pair_that_no_order_suits_gets_quaternions():
    def turning_about(axes):
        quarter_turns = [np.eye(3)[axis] * angle for axis in axes for angle in (0, 45, 89, 45, 0)]
        return {5 * index: angles + (angles.max() == 89) for index, angles in enumerate(quarter_turns)}

    left, right = pair(turning_about([0, 1]), turning_about([1, 2]))
    report = api.convert([left, right], "BEST_EULER")
    assert all(max(each.margins_deg.values()) > 10 for each in report.targets)
    assert left.rotation_mode == right.rotation_mode == "QUATERNION"


def test_a_pair_stays_together_when_one_is_skipped():
    left, right = pair()
    curves(right)[0].modifiers.new("NOISE")
    report = api.fix_gimbal([left, right])
    assert (left.rotation_mode, right.rotation_mode) == ("XYZ", "XYZ")
    assert "Its twin Arm.R was skipped" in report.targets[0].messages[0]


def test_the_robots_pairs_each_get_one_order():
    bones = load("quaternius_robot.blend")
    assert not api.convert(bones, "BEST_EULER").having("skipped")
    modes = {bone.name: bone.rotation_mode for bone in bones}
    assert all(mode == modes[bpy.utils.flip_name(name)] for name, mode in modes.items())


def test_a_posed_rigify_rig_converts_but_for_the_controls_that_snapping_sets_back():
    armature = rigify_rig.generate()
    rigify_rig.pose(armature)
    before = matrices(everything(), frames(1, 25))
    report = api.convert(armature.pose.bones, "QUATERNION")
    controls = [each for each in report.having("skipped") if not each.bone.startswith(("MCH", "DEF", "ORG"))]
    assert {each.bone[:-2] for each in controls} == {"upper_arm_ik", "thigh_ik", "foot_heel_ik"}
    assert all("snapping" in each.messages[0] for each in controls)
    assert all("driver" in each.messages[0] for each in report.having("skipped") if each not in controls)
    assert_same_world(matrices(everything(), frames(1, 25)), before, 1.0)
    assert only(api.convert([armature.pose.bones["thigh_ik.L"]], "QUATERNION", force=True))["status"] == "changed"


@pytest.mark.parametrize("index", [-1, 2])
def test_a_keying_set_keys_the_new_mode(index):
    bone = animate(rig().pose.bones[0], KEYS)
    keying_set = bpy.context.scene.keying_sets.new(idname="Body", name="Body")
    keying_set.paths.add(bone.id_data, bone.path_from_id("rotation_euler"), index=index)
    api.convert([bone], "QUATERNION")
    bpy.context.scene.frame_set(40)
    window = bpy.context.window_manager.windows[0]
    with bpy.context.temp_override(window=window, area=window.screen.areas[0]):
        bpy.ops.anim.keyframe_insert_by_name(type="Body")
    assert [curve.keyframe_points[-1].co.x for curve in curves(bone)] == [40] * 4
    assert curves(bone, "rotation_euler") == []


def test_a_pose_asset_in_the_file_still_applies_and_libraries_are_warned_about():
    armature = rig()
    bone = animate(armature.pose.bones[0], {1: (30, 40, 50)})
    asset, wanted = armature.animation_data.action, play_local([bone], [1])
    asset.asset_mark()
    armature.animation_data.action = None
    animate(bone, KEYS)
    report = only(api.convert([bone], "QUATERNION"))
    assert any("asset libraries" in each for each in report["messages"]) == (bpy.app.version < (5, 2))
    armature.animation_data.action = None
    armature.pose.apply_pose_from_action(asset, evaluation_time=1)
    assert apart(play_local([bone], [1]), wanted) < 0.01


@pytest.mark.parametrize("in_group", [False, True])
def test_an_attribute_node_counts_as_a_driver(in_group):
    bpy.ops.mesh.primitive_cube_add()
    cube, other, material = animate(bpy.context.object, KEYS), animate(empty(), KEYS), bpy.data.materials.new("Paint")
    if material.node_tree is None:
        material.use_nodes = True
    tree = material.node_tree
    if in_group:
        tree.nodes.new("ShaderNodeGroup").node_tree = tree = bpy.data.node_groups.new("Parts", "ShaderNodeTree")
    node = tree.nodes.new("ShaderNodeAttribute")
    node.attribute_type, node.attribute_name = "OBJECT", "rotation_euler"
    cube.data.materials.append(material)
    report = api.convert([cube, other], "QUATERNION")
    assert [each.status for each in report.targets] == ["skipped", "changed"]
    assert "Attribute node" in report.targets[0].messages[0]


@pytest.mark.parametrize(
    "route",
    [
        ("XYZ", "ZYX", "QUATERNION"),
        ("QUATERNION", "AXIS_ANGLE", "YXZ"),
        ("XYZ", "QUATERNION", "ZXY"),
        ("ZYX", "XYZ", "AXIS_ANGLE"),
    ],
)
def test_an_unkeyed_pose_on_a_library_override_survives_reopening(route, tmp_path):
    shot = str(tmp_path / "shot.blend")
    (bone,) = as_override(rig(mode=route[0]), tmp_path).pose.bones
    bone.rotation_euler, bone.rotation_quaternion = (0.5, -0.4, 0.7), (0.8, 0.2, 0.4, 0.4)
    before = play_local([bone], [1])
    for mode in route[1:]:
        assert only(api.convert([bone], mode))["status"] == "changed"
    bpy.ops.wm.save_as_mainfile(filepath=shot)
    bpy.ops.wm.open_mainfile(filepath=shot)
    (bone,) = bpy.context.scene.objects[0].pose.bones
    assert bone.rotation_mode == route[-1]
    assert apart(play_local([bone], [1]), before) < 0.01


def test_twins_follow_on_every_rig_that_shares_the_action():
    left, _ = pair()
    rigs = [left.id_data, twin_of(left)]
    report = api.fix_gimbal([each.pose.bones["Arm.L"] for each in rigs])
    assert len({bone.rotation_mode for each in rigs for bone in each.pose.bones} - {"XYZ"}) == 1
    assert (len(report.having("changed")), len(bpy.data.actions)) == (4, 1)


def test_the_copy_of_a_shared_pose_asset_is_an_asset_too():
    first = animate(rig().pose.bones[0], {1: (30, 40, 50)}).id_data
    asset = first.animation_data.action
    asset.asset_mark()
    asset.asset_data.tags.new("Hands")
    twin_of(first)
    api.convert(first.pose.bones, "QUATERNION")
    assert first.animation_data.action != asset
    assert first.animation_data.action.asset_data.tags.keys() == ["Hands"]
