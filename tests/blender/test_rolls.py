"""Average's parts, and evening out. The animation that follows a new roll has its own file."""

from itertools import pairwise

import bpy
import numpy as np
import pytest
from mathutils import Vector
from rigs import chain, joints
from scipy.spatial.transform import Rotation
from support import animate, apart, empty, frames, matrices, rotations_of, select

from rotation_tools import api
from rotation_tools.ui.average import moved_joints

STRAIGHT = [(0, y, 0) for y in range(8)]


def rolls(bones):
    return np.degrees([bone.roll for bone in bones])


def axes(bones, name):
    return np.array([getattr(bone, f"{name}_axis") for bone in bones])


def messages(report):
    return " ".join(message for target in report.targets for message in target.messages)


def twist_between(first, second):
    """Degrees, by mathutils, once the first is swung onto the second."""
    carried = first.y_axis.rotation_difference(second.y_axis) @ first.x_axis
    return np.degrees(np.arctan2(carried.cross(second.x_axis).dot(second.y_axis), carried.dot(second.x_axis)))


def helix(count):
    return [(np.cos(0.9 * i), np.sin(0.9 * i), 0.3 * i * (1 + 0.1 * i)) for i in range(count + 1)]


@pytest.mark.parametrize("method", ["KARCHER", "MEDIAN", "CHORDAL"])
def test_rolls_are_averaged_across_the_wrap(method):
    bones = chain(STRAIGHT, [170, -170, 180])
    report = api.apply_average(bones, bones, part="ROLL", method=method)
    np.testing.assert_allclose(rolls(bones), 180, atol=1e-3)
    assert ([each.status for each in report.targets], messages(report)) == (["changed", "changed", "unchanged"], "")


@pytest.mark.parametrize("parented", [True, False])
@pytest.mark.parametrize("tilt", [(0, 0, 0), (0.4, 1.0, -0.7)])
def test_a_curled_tail_ends_with_its_x_axes_on_one_line(tilt, parented):
    plane, angles = Rotation.from_rotvec(tilt), np.radians(np.linspace(0, 200, 9))
    points = plane.apply(np.cumsum([(0, 0, 0), *((0, np.cos(a), np.sin(a)) for a in angles)], axis=0))
    bones, normal = chain(points, [0] * 9, parented=parented), plane.apply((1, 0, 0))
    for bone, off in zip(bones, [4, -3, 5, -6, 0, 2, -4, 3, -1], strict=True):
        bone.align_roll(Vector(normal).cross(bone.y_axis))
        bone.roll += np.radians(off)
    before = joints(bones)
    api.apply_average(bones[::-1], bones, part="ROLL")
    np.testing.assert_allclose(axes(bones, "x"), [normal] * 9, atol=1e-4)
    assert joints(bones) == before


def test_a_helix_loses_its_twist_also_across_bones_that_are_left_out():
    bones = chain(helix(7), [10, 50, -20, 0, 30, 15, 70])
    left_out = rolls(bones[1::2])
    api.apply_average(bones[::2], bones[::2], part="ROLL")
    twists = np.array([twist_between(*pair) for pair in pairwise(bones)])
    np.testing.assert_allclose(np.sin(np.radians(twists[::2] + twists[1::2]) / 2), 0, atol=1e-4)
    assert list(rolls(bones[1::2])) == list(left_out)


def test_parallel_bones_on_different_branches_get_the_same_axes():
    root, *_ = chain([(0, 0, 0), (0, 0, 1)], [0])
    legs = []
    for side, roll in ((1, 0.3), (-1, 1.0)):
        hip, leg = (root.id_data.edit_bones.new(name) for name in ("Hip", "Leg"))
        hip.head, hip.tail, hip.parent = (0, 0, 0), (side, 0.5, 0), root
        leg.head, leg.tail, leg.parent, leg.roll = hip.tail, (side, 0.5, -1), hip, roll
        legs.append(leg)
    api.apply_average(legs, legs, part="ROLL")
    np.testing.assert_allclose(rolls(legs), np.degrees(0.65), atol=1e-3)


def test_methods_weights_and_influence():
    for options, expected in [
        ({"method": "MEDIAN"}, [20, 20, 20]),
        ({"weights": [3, 0, 1]}, [30, 30, 30]),
        ({"influence": 0.5}, [25, 30, 65]),
    ]:
        bones = chain(STRAIGHT, [10, 20, 90])
        assert api.average(bones, part="ROLL").outlier == (bones[2].name, pytest.approx(np.radians(50), abs=1e-5))
        api.apply_average(bones, bones, part="ROLL", **options)
        np.testing.assert_allclose(rolls(bones), expected, atol=1e-3)


def test_x_axis_mirror_rolls_the_twins_and_moves_none_of_their_joints():
    left = chain([(1, 0, 0), (2, 1, 0), (3, 1, 1)], [10, 50], names=["A.L", "B.L"])
    right = [left[0].id_data.edit_bones.new(name) for name in ("A.R", "B.R")]
    for bone, twin in zip(left, right, strict=True):
        twin.head, twin.tail = (Vector((-1, 1, 1.01)) * end for end in (bone.head, bone.tail))
    left[0].id_data.use_mirror_x = True
    before = joints(left + right)
    api.apply_average(left, left, part="ROLL")
    assert abs(twist_between(*left)) < 0.01
    assert (list(rolls(right)), joints(left + right)) == (list(-rolls(left)), before)


def test_direction_aims_and_adds_no_twist():
    bones = chain([(0, 0, 0), (0, 1, 0), (1, 2, 0), (1, 3, 1)], [10, 100, -70])
    before, lengths = rotations_of(np.array([bone.matrix for bone in bones])), [bone.length for bone in bones]
    aim = axes(bones, "y").sum(axis=0)
    api.apply_average(bones, bones, part="DIRECTION", method="CHORDAL")
    np.testing.assert_allclose(axes(bones, "y"), [aim / np.linalg.norm(aim)] * 3, atol=1e-5)
    turns = (before.inv() * rotations_of(np.array([bone.matrix for bone in bones]))).as_rotvec()
    np.testing.assert_allclose(turns[:, 1], 0, atol=1e-5)
    assert [bone.length for bone in bones] == pytest.approx(lengths)


@pytest.mark.parametrize("axis", "XYZ")
@pytest.mark.parametrize("parent_scale", [(1, 1, 1), (1, -1, 1)])
def test_objects_roll_and_aim_about_the_chosen_axis(axis, parent_scale):
    along, across = np.roll(np.eye(3), -"XYZ".index(axis), axis=0)[:2]

    def turned(swing, twist):
        return Rotation.from_rotvec(across * swing) * Rotation.from_rotvec(along * twist)

    parent, parts = empty(scale=parent_scale), [(0.2, 0.1), (0.8, 0.7)]
    for part, expected in (("ROLL", [(0.2, 0.4), (0.8, 0.4)]), ("DIRECTION", [(0.5, 0.1), (0.5, 0.7)])):
        items = [empty(rotation_euler=turned(*each).as_euler("xyz"), parent=parent) for each in parts]
        api.apply_average(items, items, part=part, axis=axis)
        for item, each in zip(items, expected, strict=True):
            assert apart(Rotation.from_euler("xyz", item.rotation_euler), turned(*each)) < 1e-3


@pytest.mark.parametrize("frame_range", [None, (1, 9)])
def test_a_posed_chain_rolls_with_its_joints_in_place(frame_range):
    chain(helix(3), [0, 40, -30])
    bpy.ops.object.mode_set(mode="POSE")
    bones = list(bpy.context.object.pose.bones)
    for bone in bones:
        animate(bone, {1: (10, 0, 5), 9: (20, 30, -10)})
    before = matrices(bones, frames(1, 9))
    api.apply_average(bones, bones, part="ROLL", frame_range=frame_range)
    for frame in range(1, 10 if frame_range else 2):
        bpy.context.scene.frame_set(frame) if frame_range else bpy.context.view_layer.update()
        np.testing.assert_allclose(
            np.array([each.matrix for each in bones])[..., 1::2], before[frame - 1][..., 1::2], atol=5e-3
        )
        assert max(abs(twist_between(*pair)) for pair in (bones[:2], bones[1:])) < 0.25


def test_local_space_averages_the_twist_of_each_pose():
    chain(helix(2), [0, 90])
    bpy.ops.object.mode_set(mode="POSE")
    bones, swings = list(bpy.context.object.pose.bones), [(0.9, 0, 0), (0, 0, 0.7)]
    for bone, swing, twist in zip(bones, swings, (0.2, 0.6), strict=True):
        turn = Rotation.from_rotvec(swing) * Rotation.from_rotvec((0, twist, 0))
        bone.rotation_quaternion = turn.as_quat(scalar_first=True)
    api.apply_average(bones, bones, part="ROLL", space="LOCAL")
    assert [bone.rotation_quaternion.to_swing_twist("Y")[1] for bone in bones] == pytest.approx([0.4] * 2, abs=1e-5)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([0, 80, -50, 10, 60], [0, 15, 30, 45, 60]),
        ([170, 0, -170], [170, 180, -170]),
        ([0, 50, 140, -150, -80], [0, 70, 140, -150, -80]),  # it winds steadily through 280°
    ],
)
def test_evening_out_a_straight_chain(given, expected):
    bones = chain(STRAIGHT, given)
    report = api.even_out(bones[::-1])
    np.testing.assert_allclose(rolls(bones), expected, atol=1e-3)
    assert [report.targets[end].status for end in (0, -1)] == ["unchanged"] * 2


def test_evening_out_goes_by_length_round_bends():
    bones = chain(helix(5), [0, 40, -30, 20, 10])
    before, ends = joints(bones), rolls(bones)[[0, -1]]
    api.even_out(bones)
    pairs = list(pairwise(bones))
    rates = [twist_between(first, second) / (first.length + second.length) for first, second in pairs]
    assert rates == pytest.approx([rates[0]] * 4, abs=1e-3)
    assert (list(rolls(bones)[[0, -1]]), joints(bones)) == (list(ends), before)


def test_evening_out_a_posed_chain_over_a_range_as_its_end_twists_past_half_a_turn():
    chain(STRAIGHT, [0, 0, 0], parented=False)
    bpy.ops.object.mode_set(mode="POSE")
    bones = list(bpy.context.object.pose.bones)
    bones[2].rotation_mode = "XYZ"
    animate(bones[2], {1: 0, 31: 300}, "LINEAR", index=1)
    api.even_out(bones, frame_range=(1, 31))
    expected = Rotation.from_rotvec(np.outer(np.linspace(0, 150, 31), (0, 1, 0)), degrees=True)
    assert apart(rotations_of(matrices(bones[1:2], frames(1, 31))), expected) <= 0.1


def test_a_fork_ends_a_chain_and_loose_objects_make_one():
    bones = chain(STRAIGHT, [0, 50, 20, 0, 60])
    branch = bones[0].id_data.edit_bones.new("Branch")
    branch.head, branch.tail, branch.parent = (0, 3, 0), (1, 4, 0), bones[2]
    api.even_out([*bones, branch])
    np.testing.assert_allclose(rolls(bones), [0, 10, 20, 40, 60], atol=1e-3)
    posts = [empty(location=(x, 0, 0), rotation_euler=(0, 0, z)) for x, z in ((0, 0), (1, -1), (4, 0.8))]
    api.even_out(posts, axis="Z")
    assert [each.rotation_euler.z for each in posts] == pytest.approx([0, 0.2, 0.8], abs=1e-5)


@pytest.mark.parametrize(
    ("points", "given", "warning"),
    [
        (STRAIGHT, [0, 120, -120], "no clear mean"),
        (STRAIGHT, [0, 175], "no clear mean"),
        ([(0, 0, 0), (0, 0, 1), (0, 0, 0.2)], [0, 20], "doubles straight back"),
        ([(0, 0, 0), (0, 0, 1), (0.02, 0, 0.2)], [0, 20], "doubles straight back"),
    ],
)
def test_warnings(points, given, warning):
    bones = chain(points, given)
    before = joints(bones)
    assert warning in " ".join(api.average(bones, part="ROLL").warnings)
    assert warning in messages(api.apply_average(bones, bones, part="ROLL"))
    assert not api.apply_average(bones, bones, part="ROLL").having("changed")
    assert joints(bones) == before


def test_what_cannot_be_done_is_said():
    bones = chain(STRAIGHT, [0, 30, 180])
    assert "at least three" in messages(api.even_out(bones[:2]))
    assert "either way round" in messages(api.even_out(bones))
    for options, message in [
        ({"part": "TWIST"}, "ROLL"),
        ({"part": "ROLL", "axis": "X"}, "axis Y"),
        ({"axis": "W"}, "X"),
    ]:
        with pytest.raises(ValueError, match=message):
            api.apply_average(bones, bones, **options)
    bones[2].tail = bones[2].head
    with pytest.raises(ValueError, match="no length"):
        api.even_out(bones)


@pytest.mark.usefixtures("addon")
def test_the_panel_starts_on_roll_in_edit_mode_and_a_script_on_all():
    settings = bpy.context.scene.rotation_tools.average
    assert settings.part == "ALL"
    bones = chain(helix(3), [0, 80, 20])
    before = joints(bones)
    assert settings.part == "ROLL"
    bpy.ops.rotation_tools.average(apply_to="EVEN_OUT")
    assert rolls(bones)[1] != pytest.approx(80, abs=1)
    bpy.ops.rotation_tools.average("EXEC_DEFAULT", True, part="ROLL")
    assert (joints(bones), twist_between(*bones[:2])) == (before, pytest.approx(0, abs=0.01))
    bpy.ops.rotation_tools.average("EXEC_DEFAULT", True)
    assert joints(bones) != before
    settings.part = "DIRECTION"
    bpy.ops.object.mode_set(mode="OBJECT")
    select(empty())
    assert settings.part == "ALL"


@pytest.mark.usefixtures("addon")
@pytest.mark.parametrize("part", ["ALL", "ROLL", "DIRECTION"])
def test_the_panel_counts_the_connected_joints_that_will_move(part):
    bones, settings = chain(helix(4), [0, 80, 20, 0]), bpy.context.scene.rotation_tools.average
    settings.part, bones[1].use_connect = part, False
    expected, before = moved_joints(bpy.context, settings), joints(bones)
    bpy.ops.rotation_tools.average(part=part)
    assert expected == sum(old[0] != new[0] for old, new in zip(before, joints(bones), strict=True))
    assert expected == (0 if part == "ROLL" else 2)
