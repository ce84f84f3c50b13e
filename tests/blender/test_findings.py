import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support import ORDERS, animate, bake, curves, empty, frames, kinds, load, only, play, rig, state

from rotation_tools import api


def pops(report):
    return [(target.bone, each.start) for target in report.targets for each in target.findings if each.kind == "pop"]


def about(axis, degrees):
    return np.outer(np.radians(degrees), np.eye(3)[axis])


def turned(item, first, last, axis=2):
    played = play(item, frames(first, last, 0.25))
    return (played[1:] * played[:-1].inv()).as_rotvec(degrees=True)[:, axis].sum()


def quaternion_keys(degrees, spacing=10):
    halves = np.radians(degrees) / 2
    keys = {1 + spacing * index: (np.cos(half), np.sin(half), 0, 0) for index, half in enumerate(halves)}
    return animate(empty(mode="QUATERNION"), keys, raw=True)


@pytest.mark.parametrize(("name", "most"), [("kaykit_knight.glb", 60), ("Fox.glb", 4)])
def test_finished_characters_have_few_pops(name, most):
    assert len(pops(api.inspect(load(name)))) <= most


@pytest.mark.parametrize("target", ["ARMATURE", "OBJECT"])
def test_the_t_pose_is_one_note_and_the_toe_is_found(target):
    report = api.inspect(load("cmu_12_01_walk.bvh", target=target))
    found = [(each.kind, each.start) for one in report.targets for each in one.findings if each.kind != "flip"]
    assert sorted(found) == [("pop", 414 if target == "ARMATURE" else 415), ("t-pose", 1)]


def test_the_true_pops_of_the_cartwheel():
    found = set(pops(api.inspect(load("cmu_90_02_cartwheel.bvh"))))
    assert {("RThumb", 441), ("RThumb", 482), ("LeftUpLeg", 399), ("LeftFoot", 400)} <= found
    assert len(found) < 20


EASES = {
    "both": lambda u: u * u * (3 - 2 * u),
    "in": lambda u: u**3,
    "out": lambda u: 1 - (1 - u) ** 3,
    "even": lambda u: u,
}


@pytest.mark.parametrize("ease", EASES)
@pytest.mark.parametrize("length", [3, 4, 6, 10])
@pytest.mark.parametrize("degrees", [60, 170])
def test_a_fast_move_that_was_baked_is_no_pop(ease, length, degrees):
    times = frames(1, 60)
    there, back = (EASES[ease](np.clip((times - start) / length, 0, 1)) for start in (15, 40))
    assert kinds(api.inspect([bake(empty(), times, about(0, degrees * (there - back)))])) == []


def test_a_quick_key_that_the_keys_around_it_ease_into_is_no_pop():
    item = animate(empty(), {1: (0, 0, 0), 15: (50, 0, 0), 16: (75, 0, 0), 30: (125, 0, 0)}, "EXPO")
    for key, easing in zip(curves(item)[0].keyframe_points, ("EASE_IN", "AUTO", "EASE_OUT"), strict=False):
        key.easing = easing
    assert kinds(api.inspect([item])) == []


@pytest.mark.parametrize("spacing", [1, 2, 6, 20])
@pytest.mark.parametrize("is_baked", [False, True])
def test_stepped_keys_are_no_pops(spacing, is_baked):
    poses = np.random.default_rng(spacing).uniform(-0.9, 0.9, (6, 3))
    if is_baked:
        item = bake(empty(), frames(1, 6 * spacing), poses.repeat(spacing, axis=0))
    else:
        item = bake(empty(), 1 + spacing * np.arange(6), poses, "CONSTANT")
    assert "pop" not in kinds(api.inspect([item]))


def test_the_keys_that_convert_adds_make_no_pops():
    bones = load("quaternius_robot.blend")
    before = pops(api.inspect(bones))
    api.convert(bones, "XYZ")
    assert set(pops(api.inspect(bones))) <= set(before)


@pytest.mark.parametrize("axis", range(3))
@pytest.mark.parametrize("how", ["LINEAR", "BEZIER", "baked"])
def test_a_propeller_is_one_note(axis, how):
    times = frames(1, 101) if how == "baked" else np.array([1, 101])
    item = bake(empty(), times, about(axis, (times - 1) * 676.8), how.replace("baked", "LINEAR"))
    assert kinds(api.inspect([item])) == ["spin"]


@pytest.mark.parametrize("step", [20, 90, 120, 150, 179, -100, -170])
@pytest.mark.parametrize("lowest", [-180, 0])
def test_a_steady_turn_stored_wrapped_goes_on_forward(step, lowest):
    count = max(5, 400 // abs(step))
    item = bake(empty(), 1 + 10 * np.arange(count), about(2, (20 + step * np.arange(count) - lowest) % 360 + lowest))
    api.fix_gimbal([item])
    assert turned(item, 1, 10 * count - 9) == pytest.approx(step * (count - 1), abs=0.1)


@pytest.mark.parametrize("step", [100, 140, 175])
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_steady_turn_stored_as_the_nearest_values_goes_on_forward(step, mode):
    poses = Rotation.from_rotvec(about(1, 20 + step * np.arange(6)))
    values = poses.as_euler("xyz") if mode == "XYZ" else poses.as_quat(canonical=True, scalar_first=True)
    item = bake(empty(mode=mode), 1 + 10 * np.arange(6), values)
    api.fix_gimbal([item])
    assert turned(item, 1, 51, axis=1) == pytest.approx(5 * step, abs=0.1)


@pytest.mark.parametrize("tool", [api.fix_gimbal, api.rebake, api.smooth, lambda items: api.convert(items, "XYZ")])
def test_an_overhead_swing_is_meant(tool):
    item = quaternion_keys([-40, 0, 210, 250])
    (finding,) = api.inspect([item]).targets[0].findings
    assert (finding.kind, finding.severity, round(finding.angle_deg)) == ("spin", "info", 210)
    assert only(tool([item]))["status"] != "skipped"
    assert turned(item, 11, 21, axis=0) == pytest.approx(210, abs=0.5)


@pytest.mark.parametrize("degrees", [[0, 210], [0, 0, 210, 210], [20, 0, 210, 195]])
def test_a_long_way_that_the_context_does_not_decide_is_reported_and_left(degrees):
    item = quaternion_keys(degrees)
    (finding,) = api.inspect([item]).targets[0].findings
    assert (finding.kind, finding.severity) == ("spin", "warning")
    before = state()
    api.fix_gimbal([item])
    assert state() == before
    getattr(api, finding.cure)([item], frame_range=(finding.start, finding.end), **finding.cure_options)
    assert turned(item, finding.start, finding.end, axis=0) == pytest.approx(-150, abs=0.5)


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "AXIS_ANGLE"])
@pytest.mark.parametrize(
    "degrees",
    [(0, 95, 0), (0, 170, 20), (-80, 80, -80), (0, 120, -120, 120, 0), (0, 200), (0, 300), (0, 350), (0, 1000)],
)
def test_a_knee_or_a_wheel_stays_untouched(mode, degrees):
    for axis in np.eye(3):
        values = [angle * axis if mode in ORDERS else [angle, *axis] for angle in np.radians(degrees)]
        item = bake(empty(mode=mode), 1 + 12 * np.arange(len(degrees)), values, "BEZIER")
        assert not any(each.harmful for each in api.inspect([item]).targets[0].findings)
        assert only(api.fix_gimbal([item]))["status"] == "unchanged"


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.parametrize("names", [["Bone"], ["Arm.L", "Arm.R"]])
def test_the_advice_on_a_lock_is_what_fix_does(seed, names):
    generator, bones = np.random.default_rng(seed), list(rig(names).pose.bones)
    for bone in bones:
        poses = generator.uniform(-50, 50, (4, 3)) + np.outer([50, 70, 110, 60], [0, 1, 0])
        animate(bone, dict(zip((1, 11, 21, 31), poses, strict=True)))
    report = api.inspect(bones[:1]).targets[0]
    api.fix_gimbal(bones[:1])
    mode = bones[0].rotation_mode
    if not any(each.harmful for each in report.findings):
        assert mode == "XYZ"
        assert "with Fix" not in report.recommendation
        return
    assert {"QUATERNION": "quaternions"}.get(mode, mode) in report.recommendation
    if report.recommendation.startswith("Change the order") and len(bones) == 1:
        assert f"{mode} stays {max(report.margins_deg.values()):.0f}°" in report.recommendation
