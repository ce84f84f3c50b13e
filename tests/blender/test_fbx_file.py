"""Binary FBX edited as it is, judged by Blender's two importers and its tree reader."""

from math import radians

import bpy
import numpy as np
import pytest
from fbx_support import (
    BROKEN,
    CLAMPED,
    ORDERS,
    PLAIN_AUTO,
    STEP,
    STEP_NEXT,
    STRAIGHT,
    TCB,
    USER,
    WEIGHTED,
    Curve,
    Node,
    build,
    by_tangents,
    child,
    curves_of,
    degrees_between,
    differing,
    imported,
    needs_second_reader,
    objects,
    played,
    properties,
    sampled,
    tree,
    weights,
)
from scipy.spatial.transform import Rotation
from support import shared

from rotation_tools.formats.document import FileDocument
from rotation_tools.formats.fbx import FbxFile
from rotation_tools.tools.convert import Convert
from rotation_tools.tools.fix import Fix
from rotation_tools.tools.inspect import Inspect
from rotation_tools.tools.rebake import Rebake
from rotation_tools.tools.reduce import Reduce
from rotation_tools.tools.run import run
from rotation_tools.tools.smooth import Smooth

FRAMES = range(1, 41)
LOCKED = {frame: (5 - frame / 4, 60 + 1.5 * frame, frame - 22) for frame in FRAMES}
WRAPPED = {frame: (10, 20, (150 + 3 * frame + 180) % 360 - 180) for frame in FRAMES}
POSES = {1: (0, 10, -20), 9: (40, -25, 10), 22: (55, 30, 70), 30: (55, 45, 20), 40: (-15, 5, 0)}
BOX = ("Box", None)
REAL_FILES = [
    "data/cmu_49_08_cartwheel.fbx",
    "data/maya_anim_interpolation_7700_binary.fbx",
    "data/maya_anim_layers_7500_binary.fbx",
    "data/maya_rotation_order_7500_binary.fbx",
    "data/maya_transform_animation.fbx",
    "cases/files/props_10.fbx",
]
TANGENTS = {
    "clamped": {"flags": CLAMPED},
    "automatic": {"flags": PLAIN_AUTO},
    "biased": {"flags": PLAIN_AUTO, "extras": (40.0, -40.0, 0, 0)},
    "flat beside equal keys": {"flags": 0x3108},
    "user": {"flags": USER, "extras": (50.0, 50.0, 0, 0)},
    "broken and weighted": {"flags": BROKEN | WEIGHTED, "extras": (80.0, -30.0, weights(0.7, 0.15), 0)},
    "tcb": {"flags": TCB, "extras": (0.3, -0.4, 0.5, 0)},
    "mixed": {"flags": [CLAMPED, STRAIGHT, STEP, USER, CLAMPED], "extras": (0.0, 20.0, 0, 0)},
}
# The X curve of POSES on frames 4, 14, 26 and 36, from ufbx 0.21.1.
BY_UFBX = {
    "clamped": [10.815, 49.909, 55.0, 9.64],
    "automatic": [16.352, 50.093, 59.077, 16.36],
    "biased": [16.893, 48.91, 60.246, 15.016],
    "flat beside equal keys": [16.674, 49.909, 55.0, 19.72],
    "user": [13.633, 46.429, 55.0, 8.64],
    "broken and weighted": [12.112, 54.217, 63.531, 42.109],
    "tcb": [12.858, 47.464, 56.098, 22.811],
    "mixed": [12.07, 45.769, 55.0, 9.64],
}


@pytest.fixture
def edit(tmp_path):
    def edited(tool, path, actions=None, everything=False):
        file, result = FbxFile(path, pytest.fail), tmp_path / f"edited {path.name}"
        nodes = [node for node in file.nodes if node.is_animated or everything]
        return run(tool, FileDocument(file, nodes, actions, lambda: result)), result

    return edited


@pytest.fixture
def box(tmp_path):
    """One object whose rotation both importers work out on every frame."""

    def built(channels, properties=None, **more):
        nodes = [Node("Box", properties=properties or {})]
        return build(tmp_path / "box.fbx", nodes, {"Take": {"Box": channels} | sampled("Box", 40)}, **more)

    return built


def moved(before, after, frames=FRAMES, **how):
    return degrees_between(played(before, frames, **how)[BOX], played(after, frames, **how)[BOX]).max()


@pytest.mark.parametrize("name", REAL_FILES)
def test_a_file_written_without_replacements_is_the_same_bytes(name, tmp_path):
    FbxFile(shared(name), pytest.fail).write(tmp_path / "copy.fbx", {})
    assert (tmp_path / "copy.fbx").read_bytes() == shared(name).read_bytes()


def assert_named_as_imported(path):
    file = FbxFile(path, pytest.fail)
    imported(path)
    bones = {(each.name, bone.name) for each in bpy.data.objects if each.pose for bone in each.pose.bones}
    assert {(node.object, node.bone) for node in file.nodes if node.bone} == bones
    assert {node.object for node in file.nodes} == set(bpy.data.objects.keys())
    assert sorted(file.actions) == sorted(bpy.data.actions.keys())
    return file


@pytest.mark.parametrize("name", REAL_FILES)
def test_real_files_have_the_importers_names(name):
    assert_named_as_imported(shared(name))


def test_awkward_names_are_the_importers(tmp_path):
    long, offset = "é" * 40, {"Lcl Translation": (0, 1, 0)}
    nodes = [
        Node("Hips", "LimbNode"),
        *[
            Node(name, kind, parent, offset)
            for name, kind, parent in [
                ("Arm#1", "LimbNode", "Hips"),
                ("Arm#2", "LimbNode", "Hips"),
                ("Group", "Null", "Arm#1"),
                (long, "LimbNode", "Group"),
                ("Sword", "Null", "Arm#2"),
                ("Box#1", "Null", None),
                ("Box#2", "Null", None),
                ("Tail", "LimbNode", "Box#2"),
                (f"{long}s", "Null", None),
            ]
        ],
    ]
    motion = {name: curves_of(POSES) for name in ("Arm#2", "Sword", "Box#1", "Tail")}
    path = build(
        tmp_path / "names.fbx", nodes, {"Walk": motion | {f"{long}s": curves_of(POSES)}, ("Run", "Base"): motion}
    )
    assert assert_named_as_imported(path).nodes[0].object == "Armature"


@pytest.mark.parametrize("version", [7400, 7500])
@pytest.mark.parametrize("order", ORDERS)
def test_fix_changes_the_order_and_nothing_else(box, edit, order, version):
    keys = {frame: [angles[order.index(axis)] for axis in "XYZ"] for frame, angles in LOCKED.items()}
    fixed = {
        "RotationActive": True,
        "PreRotation": (20, -30, 40),
        "PostRotation": (5, 15, 25),
        "RotationPivot": (1, 2, 3),
    }
    own = {"RotationOrder": ORDERS.index(order), "Lcl Rotation": (10, 20, 30)}
    path = box(curves_of(keys), fixed | own, version=version, vertices=np.arange(300.0))
    report, result = edit(Fix(), path)
    (target,) = report.targets
    assert (target.status, target.mode_before) == ("changed", order)
    assert differing(path, result) == {"Model", "Lcl Rotation"}
    before, after = (properties(objects(each, "Model")[0]) for each in (path, result))
    assert {name for name in after if after[name] != before[name]} == set(own)
    assert ORDERS[after["RotationOrder"][0]] == target.mode_after != order
    assert np.allclose(played(path, FRAMES)[BOX], played(result, FRAMES)[BOX], atol=2e-4)
    assert not edit(Inspect(), result)[0].targets[0].findings
    assert result.stat().st_size % 16 == path.stat().st_size % 16
    assert result.read_bytes()[-140:] == path.read_bytes()[-140:]


def test_a_new_order_reaches_every_take_and_every_still_value(tmp_path, edit):
    takes = {
        "Locked": {"Box": curves_of(LOCKED)},
        "Hinge": {"Box": [25.0, Curve([1, 40], [0, 30]), -40.0]} | sampled("Box", 40),
        "Still": {"Box": [12.0, 34.0, 56.0]},
    }
    path = build(tmp_path / "takes.fbx", [Node("Box", properties={"Lcl Rotation": (25, 50, -40)})], takes)
    report, result = edit(Fix(), path)
    assert report.targets[0].status == "changed"
    for take in ("Locked", "Hinge"):
        assert moved(path, result, take=take) <= 0.101
    order = report.targets[0].mode_after
    model, still = properties(objects(result, "Model")[0]), properties(objects(result, "AnimationCurveNode")[-1])
    assert model["RotationActive"] == [1]
    for old, new in (((25, 50, -40), model["Lcl Rotation"]), ((12, 34, 56), [still[f"d|{a}"][0] for a in "XYZ"])):
        turned = Rotation.from_euler(order.lower(), [new["XYZ".index(axis)] for axis in order], degrees=True)
        assert turned.approx_equal(Rotation.from_euler("xyz", old, degrees=True), atol=1e-6)
    count = child(child(child(tree(result), "Definitions"), "ObjectType"), "Count").props[0]
    assert count == len(objects(result, "AnimationCurve")) == len(objects(path, "AnimationCurve")) + 2

    report, _ = edit(Convert("ZXY"), path, ["Box|Locked"])
    assert report.targets[0].status == "skipped"


def test_removing_a_wrap_touches_one_curve(box, edit):
    path = box(curves_of(WRAPPED))
    _, result = edit(Fix(), path)
    before, after = (objects(each, "AnimationCurve") for each in (path, result))
    assert [one == other for one, other in zip(before, after, strict=True)] == [True, True, False, True]
    assert np.allclose(np.diff(child(after[2], "KeyValueFloat").props[0]), 3)
    assert child(after[2], "KeyTime") == child(before[2], "KeyTime")
    assert differing(path, result) == {"Lcl Rotation"}


def test_a_curve_that_others_play_stays_for_them(tmp_path, edit):
    wrapped = curves_of(WRAPPED)
    takes = {"Take": {"Box": wrapped, ("Box", "Lcl Translation"): [wrapped[2], 0.0, 0.0]}}
    path = build(tmp_path / "shared.fbx", [Node("Box")], takes)
    _, result = edit(Fix(), path)
    assert np.allclose(played(path, FRAMES)[BOX], played(result, FRAMES)[BOX], atol=1e-4)
    assert not edit(Inspect(), result)[0].targets[0].findings


def first_track(path):
    file = FbxFile(path, pytest.fail)
    return file.tracks(file.nodes[0])[0]


def degrees_off(source, result, frames):
    """The source as it is read, which a test of its own checks, against the tangents that stand in the result."""
    before = Rotation.from_quat(first_track(source).orientations(np.array(frames, float)).T, scalar_first=True)
    return np.degrees((before.inv() * by_tangents(result, frames)).magnitude()).max()


@pytest.mark.parametrize("kind", TANGENTS)
def test_tangents_are_read_as_ufbx_plays_them(box, kind):
    track = first_track(box(curves_of(POSES, **TANGENTS[kind])))
    assert np.degrees(track.values(np.array([4.0, 14, 26, 36]))[0]) == pytest.approx(BY_UFBX[kind], abs=1e-3)


@pytest.mark.parametrize("kind", TANGENTS)
def test_another_order_keeps_the_motion_that_tangents_give(box, edit, kind):
    path = box(curves_of(POSES, **TANGENTS[kind]))
    report, result = edit(Convert("ZXY"), path)
    error = degrees_off(path, result, FRAMES)
    assert error <= 0.1
    assert report.targets[0].max_error_deg == pytest.approx(error, abs=0.005)
    assert report.targets[0].keys_after < 3 * 20


@pytest.mark.parametrize("kind", [each for each in TANGENTS if each != "mixed"])
def test_removing_a_flip_keeps_the_keys_and_the_tangents_elsewhere(box, edit, kind):
    path = box(curves_of(POSES | {30: (55, 45, 170), 40: (50, 40, -175)}, **TANGENTS[kind]))
    report, result = edit(Fix(), path)
    assert (report.targets[0].status, report.targets[0].keys_after) == ("changed", 15)
    before, after = (objects(each, "AnimationCurve") for each in (path, result))
    assert before[:2] == after[:2]
    assert list(child(after[2], "KeyValueFloat").props[0]) == pytest.approx([-20, 10, 70, 170, 185])
    frames = np.arange(1.0, 30, 0.5)
    assert np.allclose(first_track(path).values(frames), first_track(result).values(frames), atol=1e-5)
    if kind == "clamped":
        assert child(after[2], "KeyAttrFlags").props[0][0] == CLAMPED


def test_rebake_takes_the_shortest_arc_in_the_file(box, edit):
    _, result = edit(Rebake(timing="LINEAR"), box(curves_of({1: (0, 0, 0), 40: (100, 60, -80)}, CLAMPED)))
    after = by_tangents(result, FRAMES)
    arc = Rotation.from_rotvec(np.linspace(0, 1, 40)[:, None] * after[-1].as_rotvec())
    assert np.degrees((arc.inv() * after).magnitude()).max() <= 0.101


@pytest.mark.parametrize("flags", [STRAIGHT, CLAMPED])
def test_smooth_keeps_the_times_and_the_kind_of_keys(box, edit, flags):
    noise = np.random.default_rng(1).normal(0, 0.3, (41, 3))
    path = box(curves_of({frame: (frame, 10, -frame) + noise[frame] for frame in FRAMES}, flags))
    _, result = edit(Smooth(), path)
    for before, after in zip(*(objects(each, "AnimationCurve")[:3] for each in (path, result)), strict=True):
        assert child(after, "KeyTime") == child(before, "KeyTime")
        assert {each & 0xE for each in child(after, "KeyAttrFlags").props[0]} == {flags & 0xE}
        jitter = [np.abs(np.diff(child(each, "KeyValueFloat").props[0], 2)).mean() for each in (before, after)]
        assert jitter[1] < jitter[0] / 4


def test_a_loop_goes_on_looping(box, edit):
    path = box(curves_of(POSES | {40: POSES[1]}, CLAMPED, beyond=b"R"))
    report, result = edit(Convert("YZX"), path)
    assert report.targets[0].status == "changed"
    for curve in objects(result, "AnimationCurve")[:3]:
        assert child(child(curve, "Post-Extrapolation"), "Type").props == [b"R"]


@pytest.mark.parametrize(
    ("more", "own", "reason"),
    [
        ({"flags": STEP_NEXT}, {}, "stepped-next"),
        ({"flags": USER | 0x10000000, "extras": (0, 0, 0, weights(0.2, 0))}, {}, "velocity"),
        ({}, {"QuaternionInterpolate": 1}, "quaternion interpolation"),
        ({}, {"RotationActive": True, "RotationMaxZ": True, "RotationMax": (0, 0, 90)}, "limits"),
        ({}, {"PreRotation": (90, 0, 0)}, "pre-rotation"),
    ],
)
def test_what_cannot_be_kept_is_skipped_with_its_reason(box, edit, more, own, reason):
    report, result = edit(Convert("ZYX"), box(curves_of(POSES, **more), own))
    assert report.targets[0].status == "skipped"
    assert reason in report.targets[0].messages[0]
    assert not result.exists()


@pytest.mark.parametrize(
    ("upper", "changed"),
    [
        ({"RotationAccumulationMode": 0}, {"fix", "smooth"}),
        ({"RotationAccumulationMode": 1}, {"fix"}),
        ({"RotationAccumulationMode": 1, "BlendMode": 2, "Weight": 50.0}, set()),
    ],
)
def test_a_layer_gets_only_edits_that_leave_the_blend_right(tmp_path, edit, upper, changed):
    base = {frame: (x + frame % 2, y, z) for frame, (x, y, z) in WRAPPED.items()}
    takes = {("Take", "Base"): {"Box": curves_of(base)}, ("Take", "Upper"): {"Box": [15.0, 30.0, 0.0]}}
    path = build(tmp_path / "layers.fbx", [Node("Box")], takes, layers={"Upper": upper})
    for tool in (Fix(), Smooth(), Convert("ZYX")):
        (target,) = edit(tool, path)[0].targets
        assert target.status == ("changed" if tool.command in changed else "skipped")
        assert target.status == "changed" or "layer" in target.messages[0]


def test_an_empty_upper_layer_stands_in_no_ones_way(tmp_path, edit):
    takes = {("Take", "Base"): {"Box": curves_of(LOCKED)}, ("Take", "Upper"): {"Box": [0.0, 0.0, 0.0]}}
    path = build(tmp_path / "layers.fbx", [Node("Box")], takes, layers={"Upper": {"RotationAccumulationMode": 1}})
    report, result = edit(Fix(), path)
    assert report.targets[0].strategy == "ORDER"
    assert moved(path, result) < 0.01


def test_mayas_layers_are_inspected_and_not_converted(edit):
    path = shared("data/maya_anim_layers_7500_binary.fbx")
    assert [each.action for each in edit(Inspect(), path)[0].targets[0].actions] == [
        "pCube1|Take 001|Y",
        "pCube1|Take 001|X",
    ]
    assert edit(Fix(), path)[0].targets[0].status == "unchanged"
    assert "other layers" in edit(Convert("ZYX"), path)[0].targets[0].messages[0]


def test_mayas_six_orders_keep_their_poses_in_one_order(edit):
    path = shared("data/maya_rotation_order_7500_binary.fbx")
    report, result = edit(Convert("YXZ"), path, everything=True)
    assert [each.mode_before for each in report.targets] == [each.object for each in report.targets]
    assert differing(path, result) == {"Model"}
    before, after = played(path, [1]), played(result, [1])
    assert all(np.allclose(before[name], after[name], atol=1e-6) for name in before)


@needs_second_reader
def test_a_maya_file_keeps_its_poses_its_id_and_all_else(edit):
    path = shared("data/maya_transform_animation.fbx")
    _, result = edit(Convert("ZYX"), path)
    assert differing(path, result) == {"Model", "Lcl Rotation"}
    before, after = (played(each, [2, 15, 25], second_reader=True)["pCube1", None] for each in (path, result))
    assert np.allclose(before, after, atol=1e-5)


def local_turns(worlds):
    parents = {bone.name: bone.parent and bone.parent.name for bone in bpy.data.objects["49_08"].pose.bones}
    return {name: np.linalg.inv(worlds["49_08", parent]) @ worlds["49_08", name] for name, parent in parents.items()}


@pytest.mark.parametrize("second_reader", [False, pytest.param(True, marks=needs_second_reader)])
@pytest.mark.parametrize("tool", [Fix(), Reduce(radians(0.5))], ids=["fix", "reduce"])
def test_a_capture_holds_the_tolerance_in_both_importers(edit, tool, second_reader):
    path, frames = shared("data/cmu_49_08_cartwheel.fbx"), range(1, 577)
    report, result = edit(tool, path)
    assert report.having("changed") and not report.having("skipped")
    assert differing(path, result) <= {"Model", "Lcl Rotation"}
    before, after = (local_turns(played(each, frames, second_reader=second_reader)) for each in (path, result))
    errors = {name: degrees_between(before[name], after[name]).max() for name in before}
    assert max(errors.values()) <= np.degrees(tool.tolerance) + 0.005
    assert all(errors[each.bone] <= each.max_error_deg + 0.01 for each in report.targets if each.bone)
    if isinstance(tool, Reduce):
        assert result.stat().st_size < path.stat().st_size


def test_the_skeleton_is_where_the_importer_puts_it(tmp_path):
    pivots = {
        "RotationPivot": (1, 2, 3),
        "RotationOffset": (0, 1, 0),
        "ScalingPivot": (2, 0, 1),
        "ScalingOffset": (1, 0, 0),
    }
    turned = {"RotationActive": True, "RotationOrder": 4, "PreRotation": (20, 0, 40), "PostRotation": (5, 15, 25)}
    nodes = [
        Node("Box", properties=pivots | turned | {"Lcl Scaling": (2, 2, 2)}),
        Node("Lid", parent="Box", properties={"Lcl Translation": (0, 3, 1), "Lcl Rotation": (10, 20, 30)}),
        Node("Knob", parent="Lid", properties={"Lcl Translation": (1, 1, 1)}),
    ]
    takes = {"Take": {"Box": curves_of(LOCKED), ("Lid", "Lcl Scaling"): curves_of({1: (1, 1, 1), 40: (3, 3, 3)})}}
    path = build(tmp_path / "pivots.fbx", nodes, takes, settings={"UnitScaleFactor": 2.54})
    ours = FbxFile(path, pytest.fail).skeleton("Box|Take", {}).world_matrices(np.arange(1.0, 41))
    assert np.allclose(ours[2][:, :3, 3], played(path, FRAMES)["Knob", None][:, :3, 3], atol=1e-5)
