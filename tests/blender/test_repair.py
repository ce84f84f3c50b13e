import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import (
    ORDERS,
    animate,
    apart,
    bake,
    curves,
    empty,
    errors,
    frames,
    key_times,
    kinds,
    load,
    only,
    play,
    play_local,
    rig,
    select,
    steps,
)

from rotation_tools import api

TIMES = frames(1, 200)
MODES = ["XYZ", "ZYX", "QUATERNION", "AXIS_ANGLE"]


def motion(phase=0.0):
    waves = [0.5 * np.sin(TIMES / 11 + phase), 0.4 * np.cos(TIMES / 17 + phase), 0.3 + 0.6 * np.sin(TIMES / 23)]
    return Rotation.from_rotvec(np.column_stack(waves))


def during(first, last, degrees, times=TIMES):
    """A rotation vector's turn on those frames, and none on the others."""
    return Rotation.from_rotvec(((times >= first) & (times <= last))[:, None] * np.array(degrees), degrees=True)


def written(rotations, mode):
    """Channel values that follow on from each other, as an importer leaves them."""
    if mode in ORDERS:
        return np.unwrap(rotations.as_euler(mode.lower())[:, [mode.index(axis) for axis in "XYZ"]], axis=0)
    if mode == "AXIS_ANGLE":
        angles = rotations.magnitude()[:, None]
        return np.hstack([angles, rotations.as_rotvec() / angles])
    values = rotations.as_quat(scalar_first=True)
    return values * np.cumprod([1, *np.where(np.sum(values[1:] * values[:-1], axis=1) < 0, -1, 1)])[:, None]


def baked(rotations, mode="XYZ", interpolation="LINEAR", item=None):
    return bake(item or empty(mode=mode), TIMES, written(rotations, mode), interpolation)


def repairs(report):
    return [(each.start, each.end) for target in report.targets for each in target.findings if each.fixed]


def values_of(item):
    return np.array([[key.co.y for key in curve.keyframe_points] for curve in curves(item)])


def assert_settled(items, **options):
    before = [values_of(item) for item in items]
    assert {target.status for target in api.repair_pops(items, **options).targets} == {"unchanged"}
    assert all(map(np.array_equal, map(values_of, items), before))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("interpolation", ["LINEAR", "BEZIER"])
def test_a_glitch_goes_and_no_other_key_changes(mode, interpolation):
    item = baked(motion() * during(60, 63, (40, 0, 30)), mode, interpolation)
    before = values_of(item)
    report = api.repair_pops([item])
    assert repairs(report) == [(59, 64)]
    assert report.targets[0].findings[0].angle_deg == pytest.approx(50, abs=1)
    assert only(report)["max_change_deg"] == pytest.approx(50, abs=1)
    assert apart(play(item, TIMES), motion()) < 0.1
    assert steps(play(item, frames(55, 68, 0.25))).max() < 1.3
    np.testing.assert_array_equal(*(np.delete(each, range(59, 63), axis=1) for each in (values_of(item), before)))
    assert kinds(api.inspect([item])) == []
    assert_settled([item])


@pytest.mark.parametrize("seed", range(8))
def test_a_ragged_glitch_is_bridged_with_pose_and_speed_matching(seed):
    generator, turns = np.random.default_rng(seed), np.zeros((len(TIMES), 3))
    first, count = generator.integers(10, 180), generator.integers(2, 7)
    axes = Rotation.random(count, random_state=seed).apply([1, 0, 0])
    turns[first : first + count] = axes * generator.uniform(25, 90, (count, 1))
    item = baked(motion() * Rotation.from_rotvec(turns, degrees=True), MODES[seed % 4])
    assert repairs(api.repair_pops([item])) == [(first, first + count + 1)]
    played = play(item, TIMES)
    assert apart(played, motion()) < 0.2
    np.testing.assert_allclose(steps(played), steps(motion()), atol=0.1)


def test_a_fast_wheel_is_bridged_the_way_it_turns():
    wheel = Rotation.from_rotvec(np.outer(TIMES, [0, 0, 50]), degrees=True)
    held = wheel[np.where((TIMES >= 60) & (TIMES <= 64), 59, np.arange(len(TIMES)))]
    item = baked(held * during(60, 64, (70, 0, 0)), "QUATERNION")
    api.repair_pops([item])
    assert apart(play(item, TIMES), wheel) < 0.1


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("degrees", [(0, 180, 0), (108, 0, 144), (0, 60, 20)])
@pytest.mark.parametrize("about_own_axes", [True, False])
def test_a_stretch_is_turned_back_with_its_motion(mode, degrees, about_own_axes):
    twist = during(70, 119, degrees)
    item = baked(motion() * twist if about_own_axes else twist * motion(), mode)
    assert {each.cure for each in api.inspect([item]).targets[0].findings if each.kind == "pop"} == {"repair_pops"}
    assert repairs(api.repair_pops([item])) == [(69, 120)]
    assert apart(play(item, TIMES), motion()) < 0.1
    assert steps(play(item, frames(1, 200, 0.5))).max() < 2.5
    assert_settled([item])


def test_two_twists_and_a_glitch_inside_one():
    faults = during(20, 79, (0, 180, 0)) * during(40, 42, (50, 0, 0)) * during(90, 160, (0, 180, 0))
    item = baked(motion() * faults, "QUATERNION")
    api.repair_pops([item])
    assert apart(play(item, TIMES), motion()) < 0.2


def test_a_cut_is_reported_and_blended_only_on_request():
    source = motion() * during(100, 200, (0, 70, 0))
    item = baked(source)
    (finding,) = api.repair_pops([item]).targets[0].findings
    assert (finding.start, finding.end, finding.fixed, finding.cure_options) == (99, 100, False, {"blend_cuts": True})
    assert_settled([item])
    assert repairs(api.repair_pops([item], blend_cuts=True, blend_frames=20)) == [(89, 110)]
    played = play(item, TIMES)
    assert list(TIMES[errors(played, source) > 1e-3]) == list(frames(90, 109))
    assert steps(played).max() < 9
    assert_settled([item], blend_cuts=True)


def test_a_cut_between_sparse_keys_is_blended():
    item = animate(empty(), {1: (0, 0, 0), 20: (5, 0, 0), 21: (90, 0, 0), 40: (95, 0, 0)})
    outside = [*frames(1, 14, 0.5), *frames(27, 40, 0.5)]
    before = play(item, outside)
    assert only(api.repair_pops([item], blend_cuts=True))["status"] == "changed"
    assert apart(play(item, outside), before) < 0.01
    assert steps(play(item, frames(1, 40))).max() < 12


def test_two_cuts_of_a_whole_body_are_no_stretch():
    bones = list(rig([f"Bone{index}" for index in range(6)]).pose.bones)
    for index, bone in enumerate(bones):
        baked(motion(index) * during(60, 130, (40 + 5 * index, 0, 0)), item=bone)
    assert kinds(api.inspect(bones)) == ["pop"] * 12
    assert_settled(bones)


@pytest.mark.parametrize("count", [1, 3])
def test_a_glitch_of_the_whole_body(count):
    bones = list(rig([f"Bone{index}" for index in range(6)]).pose.bones)
    for index, bone in enumerate(bones):
        baked(motion(index) * during(60, 59 + count, (30 + 10 * index, 0, 0)), item=bone)
    assert repairs(api.repair_pops(bones)) == [(59, 60 + count)] * 6


@pytest.mark.parametrize("frame_range", [(69, 70), (119, 120), (90, 95)])
def test_a_range_repairs_the_one_fault_that_it_touches(frame_range):
    others = during(30, 31, (50, 0, 0)) * during(150, 150, (0, 0, 50))
    item = baked(motion() * others * during(70, 119, (0, 180, 0)), "QUATERNION")
    assert repairs(api.repair_pops([item], frame_range=frame_range)) == [(69, 120)]
    assert apart(play(item, TIMES), motion() * others) < 0.1


def test_the_t_pose_is_replaced_only_on_request():
    bones = load("cmu_12_01_walk.bvh")
    assert sorted(each.kind for target in api.repair_pops(bones).targets for each in target.findings) == [
        "pop",
        "t-pose",
    ]
    assert_settled(bones)
    before = play_local(bones, [2, 2, 3, 414, 415])
    report = api.repair_pops(bones, replace_t_pose=True)
    assert "replaced the T-pose" in report.summary()
    assert apart(play_local(bones, [1, 2, 3, 414, 415]), before) < 1e-3
    assert kinds(api.inspect(bones)) == ["pop"]
    assert_settled(bones, replace_t_pose=True)


def test_a_t_pose_that_is_held_and_stands_elsewhere():
    bones = list(rig([f"Bone{index}" for index in range(4)], "QUATERNION").pose.bones)
    for index, bone in enumerate(bones):
        poses = Rotation.concatenate([Rotation.identity(3), motion(index)[3:]])
        baked(poses, "QUATERNION", item=bone)
    for frame, height in ((1, 0), (3, 0), (4, 2), (200, 3)):
        bones[0].location.y = height
        bones[0].keyframe_insert("location", frame=frame)
    assert kinds(api.inspect(bones)) == ["t-pose"]
    api.repair_pops(bones, replace_t_pose=True)
    assert apart(play_local(bones, [1, 2, 3]), play_local(bones, [4, 4, 4])) < 1e-3
    assert [curves(bones[0], "location")[1].evaluate(frame) for frame in (1, 2, 200)] == pytest.approx([2, 2, 3])


def put(bone, rotations):
    for curve, column in zip(curves(bone), written(rotations, bone.rotation_mode).T, strict=True):
        curve.keyframe_points.foreach_set("co", np.column_stack([frames(1, len(column)), column]).ravel())
        curve.update()


@pytest.mark.parametrize("name", ["cmu_12_01_walk.bvh", "cmu_124_01_baseball_pitch.bvh"])
def test_faults_put_into_a_real_capture(name):
    bones = [bone for bone in load(name) if bone.name != "LeftToeBase"]
    assert_settled(bones)
    times, generator = np.array(key_times(bones[0])), np.random.default_rng(0)
    truth, wanted = play_local(bones, times), []
    for index, bone in enumerate(bones):
        glitch, twist = generator.integers(10, 150), generator.integers(200, 330)
        spans = (glitch, glitch + index % 6), (twist, twist + generator.integers(19, 80))
        size = Rotation.random(random_state=index).apply([generator.uniform(25, 90), 0, 0])
        put(bone, truth[index :: len(bones)] * during(*spans[0], size, times) * during(*spans[1], (0, 180, 0), times))
        wanted += [(first - 1, last + 1) for first, last in spans]
    assert repairs(api.repair_pops(bones)) == wanted
    assert apart(play_local(bones, times), truth) < 5
    assert_settled(bones)


def test_the_cartwheels_lose_their_half_turns():
    bones = load("cmu_144_01_cartwheels.bvh")
    report = api.repair_pops(bones)
    assert not report.having("skipped")
    for name in ("RightUpLeg", "LThumb"):
        assert steps(play_local([bones[0].id_data.pose.bones[name]], frames(2, 1300))).max() < 30
    assert "flip" not in kinds(api.inspect(bones))
    assert_settled(bones)


@pytest.mark.parametrize("name", ["Fox.glb", "quaternius_robot.blend", "makehuman_walk.bvh"])
def test_finished_animation_is_not_changed(name):
    assert not api.repair_pops(load(name)).having("changed")


def test_the_operator(addon):
    item = baked(motion() * during(60, 63, (40, 0, 30)))
    select(item)
    assert bpy.ops.rotation_tools.repair_pops() == {"FINISHED"}
    assert apart(play(item, TIMES), motion()) < 0.1


@pytest.mark.parametrize("options", [{"blend_frames": 0}, {"longest_glitch": -1}, {"frame_range": (9, 1)}])
def test_bad_options_are_refused(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        api.repair_pops([empty()], **options)


def test_a_rig_that_is_judged_in_parts_has_one_t_pose():
    bones = list(rig([f"Bone{index}" for index in range(140)], "QUATERNION").pose.bones)
    for index, bone in enumerate(bones):
        bake(bone, TIMES[:30], written(Rotation.concatenate([Rotation.identity(), motion(index)[1:30]]), "QUATERNION"))
    assert kinds(api.inspect(bones)) == ["t-pose"]
    api.repair_pops(bones, replace_t_pose=True)
    assert apart(play_local(bones, [1]), play_local(bones, [2])) < 1e-3
