"""From one format to another, judged by importing the result and by reading its takes."""

import json
import os
import stat
import struct

import bpy
import numpy as np
import pytest
from fbx_support import CLAMPED, Node, build, curves_of, degrees_between, imported, objects, world_matrices
from scipy.spatial.transform import Rotation
from support import SLOTTED, animate, bake, empty, rig, shared

TURN = {1: (0, 0, 0), 11: (40, -20, 70), 21: (10, 30, -40)}


def saved(cli, name="shot.blend"):
    bpy.ops.wm.save_as_mainfile(filepath=str(cli.folder / name), copy=True)
    return name


def takes(path):
    if path.suffix == ".fbx":
        return [each.props[1].partition(b"\0")[0].decode() for each in objects(path, "AnimationStack")]
    data = path.read_bytes()
    clips = json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])["animations"]
    for clip in clips:
        targets = [(each["target"]["node"], each["target"]["path"]) for each in clip["channels"]]
        assert len(targets) == len(set(targets))
    return [clip["name"] for clip in clips]


def named_action(item, name, keys=TURN):
    action = animate(item, keys).id_data.animation_data.action
    action.name, action.use_fake_user = name, True
    return action


@pytest.mark.parametrize("extension", ["fbx", "glb"])
def test_each_action_becomes_one_take(cli, extension):
    for index in range(3):
        named_action(empty(f"Prop{index}"), f"Spin{index}")
    named_action(empty("Still"), "Hold", {1: (5, 5, 5), 9: (5, 5, 5)})
    body = rig(("Hip", "Knee"))
    data = body.animation_data_create()
    for name, bone, strips in (("Walk", "Hip", 2), ("Kick", "Knee", 0), ("Wave", "Hip", 0)):
        data.action = None
        action = named_action(body.pose.bones[bone], name)
        for _ in range(strips):
            data.nla_tracks.new().strips.new(name, 1, action)
    assert cli("convert", saved(cli), "--mode", "ZYX", "-o", "out", "--format", extension, "--json") == 0
    expected = ["Hold", "Kick", "Spin0", "Spin1", "Spin2", "Walk", "Wave"]
    export = cli.json["files"][0]["export"]
    assert sorted(takes(cli.folder / f"out/shot.{extension}")) == export["takes"] == expected
    assert export["max_error_deg"] < 0.01
    assert any("NLA" in each for each in export["lost"])


def test_a_take_bakes_those_that_follow_its_players_and_no_others(cli):
    for name in ("Left", "Right"):
        leader = empty(name)
        named_action(leader, f"{name} turn")
        empty(f"{name} follower").constraints.new("COPY_ROTATION").target = leader
    assert cli("fix", saved(cli), "-o", "out", "--format", "fbx") == 0
    imported(cli.folder / "out/shot.fbx")
    expected = {f"{name}{suffix}|{name} turn" for name in ("Left", "Right") for suffix in ("", " follower")}
    assert set(bpy.data.actions.keys()) == expected


@pytest.mark.skipif(not SLOTTED, reason="slots came with Blender 4.4")
def test_an_action_for_several_objects_is_one_take_that_moves_them_all(cli):
    action = named_action(empty("Door"), "Open")
    handle = empty("Handle")
    handle.animation_data_create().action = action
    handle.animation_data.action_slot = action.slots.new("OBJECT", "Handle")
    animate(handle, {1: (0, 0, 0), 21: (0, 45, 0)})
    before = world_matrices(range(1, 22))
    assert cli("fix", saved(cli), "-o", "out", "--format", "fbx") == 0
    assert takes(cli.folder / "out/shot.fbx") == ["Open"]
    imported(cli.folder / "out/shot.fbx")
    assert all(
        degrees_between(before[name], after).max() < 0.01 for name, after in world_matrices(range(1, 22)).items()
    )


@pytest.mark.parametrize("extension", ["fbx", "glb", "bvh"])
def test_every_error_figure_includes_the_export(cli, extension):
    bone = animate(rig().pose.bones[0], {1: (0, 0, 0), 4.37: (0, 0, 60), 9: (0, 0, 0)}, "LINEAR")
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 1, 9
    peak = 60 - np.interp(4.37, [4, 5], np.interp([4, 5], [1, 4.37, 9], [0, 60, 0]))
    command = "convert", saved(cli), "--mode", "YXZ", "-o", "out", "--format", extension
    assert cli(*command, "--json") == 0
    file, (target,) = cli.json["files"][0], cli.json["targets"]
    figures = file["export"]["max_error_deg"], target["max_error_deg"], target["actions"][0]["max_error_deg"]
    assert figures == pytest.approx([peak] * 3, abs=0.01)
    assert file["export"]["worst"]["bone"] == bone.name
    assert f"largest error {peak:.2f}°" in file["summary"]
    assert any(f"{peak:.2f}° off" in each for each in file["warnings"])
    (cli.folder / f"out/shot.{extension}").unlink()
    assert cli(*command, "--dry-run") == 0
    assert f"off by at most {peak:.2f}°" in cli.stdout
    assert cli.files() == ["shot.blend"]


def test_gltf_counts_true_seconds_at_an_ntsc_rate(cli):
    animate(empty(), {0: (0, 0, 0), 300: (0, 0, 90)})
    bpy.context.scene.render.fps, bpy.context.scene.render.fps_base = 30, 1.001
    assert cli("fix", saved(cli), "-o", "out", "--format", "gltf") == 0
    root = json.loads((cli.folder / "out/shot.gltf").read_text())
    assert root["accessors"][root["animations"][0]["samplers"][0]["input"]]["max"] == pytest.approx([10.01])
    assert cli("fix", "out/shot.gltf", "-o", "back") == 0
    bpy.ops.wm.open_mainfile(filepath=str(cli.folder / "back/shot.blend"))
    render = bpy.context.scene.render
    assert (render.fps, render.fps_base, bpy.context.scene.frame_end) == (30, pytest.approx(1.001), 300)


def test_what_is_lost_is_named(cli):
    body = rig()
    named_action(body.pose.bones[0], "Spare")
    body.animation_data.action = None
    named_action(body.pose.bones[0], "Played")
    bpy.ops.object.camera_add()
    bpy.context.object.name, bpy.context.object["lens_kit"] = "Shot", 3
    bpy.context.scene.frame_end = 15
    lost = {}
    for extension in ("bvh", "glb"):
        assert cli("fix", saved(cli), "-o", "out", "--format", extension, "--json") == 0
        lost[extension] = "\n".join(cli.json["files"][0]["export"]["lost"])
        assert all(each in lost[extension] for each in ("the camera Shot", "lens_kit", "sparse keys", "rotation mode"))
    assert "the action Spare" in lost["bvh"]
    assert "outside the scene's frames" in lost["bvh"]
    assert "Spare" not in lost["glb"]


@pytest.mark.parametrize("extension", ["fbx", "bvh"])
def test_the_exporters_own_angles_are_fixed_too(cli, extension):
    bone = rig(("Root", "Arm"), "QUATERNION").pose.bones["Arm"]
    rest = Rotation.from_matrix(bone.bone.matrix_local.to_3x3())
    below = Rotation.from_matrix(bone.parent.bone.matrix_local.to_3x3()).inv() * rest
    angles = [(5 - frame / 4, 60 + 1.5 * frame, frame - 22) for frame in range(1, 41)]
    if extension == "fbx":
        poses = below.inv() * Rotation.from_euler("xyz", angles, degrees=True)
    else:
        poses = rest.inv() * Rotation.from_euler("XYZ", angles, degrees=True) * rest
    bake(bone, range(1, 41), poses.as_quat(scalar_first=True))
    command = "fix", saved(cli), "--format", extension, "--json"
    assert cli(*command, "-o", "plain", "--as-imported") == 0
    assert "harmful lock on 1 target" in cli.stderr
    assert cli("inspect", "plain", "--check") == 1
    assert cli(*command, "-o", "fixed") == 0
    assert cli.json["files"][0]["export"]["max_error_deg"] < 0.01
    assert cli("inspect", "fixed", "--check") == 0
    assert cli.files("fixed") == [f"shot.{extension}"]


def test_known_misreadings_are_warned_of_and_clean_files_are_not(cli, bvh):
    dense = {frame: (frame, 0, 0) for frame in range(1, 22)}
    build(cli.folder / "dense.fbx", [Node("Box")], {"Take": {"Box": curves_of(dense, CLAMPED)}})
    build(cli.folder / "loop.fbx", [Node("Box")], {"Take": {"Box": curves_of(dense, beyond=b"R")}})
    cli.write("plain.bvh", bvh)
    cli.write("scaled.bvh", bvh.replace("Xposition", "Xscale"))
    expected = {
        "dense.fbx": None,
        "plain.bvh": None,
        "loop.fbx": "drops the loops",
        "scaled.bvh": "scale channels of Hips",
        shared("data/maya_transform_animation.fbx"): "ignores tangents",
        shared("data/maya_anim_interpolation_7700_binary.fbx"): "tangents and steps of the location",
        shared("data/maya_anim_layers_7500_binary.fbx"): "animation layer",
        shared("data/interpolation_test.gltf"): "CUBICSPLINE",
    }
    assert cli("inspect", *expected, "--as-imported", "--json") == 0
    for file, phrase in zip(cli.json["files"], expected.values(), strict=True):
        assert any(phrase in each for each in file["warnings"]) if phrase else not file["warnings"]


@pytest.mark.skipif(os.name != "posix", reason="sets permissions")
@pytest.mark.parametrize("route", [("shot.blend",), ("shot.fbx",), ("shot.fbx", "--as-imported")], ids=" ".join)
def test_in_place_keeps_permissions_and_respects_a_read_only_file(cli, route):
    animate(empty(), TURN)
    saved(cli)
    build(cli.folder / "shot.fbx", [Node("Box")], {"Take": {"Box": curves_of(TURN)}})
    path = cli.folder / route[0]
    original, command = path.read_bytes(), ("convert", *route, "--mode", "ZYX", "--in-place")
    path.chmod(0o444)
    assert cli(*command) == 3
    assert "read-only" in cli.stdout
    assert (path.read_bytes(), cli.files()) == (original, ["shot.blend", "shot.fbx"])
    path.chmod(0o640)
    assert cli(*command) == 0
    assert path.read_bytes() != original == (cli.folder / f"{route[0]}.bak").read_bytes()
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


def test_ten_props_in_one_take_come_back_as_they_were(cli):
    source = shared("cases/files/props_10.fbx")
    assert cli("smooth", source, "-o", "out", "--format", "fbx") == 0
    assert takes(cli.folder / "out/props_10.fbx") == ["Scene"]
    assert cli("fix", shared("data/maya_anim_layers_7500_binary.fbx"), "-o", "out", "--format", "fbx") == 0
    name = "maya_anim_layers_7500_binary.fbx"
    assert (cli.folder / "out" / name).read_bytes() == shared(f"data/{name}").read_bytes()
