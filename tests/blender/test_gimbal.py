import numpy as np
import pytest
from scipy.spatial.transform import Slerp
from support import (
    ORDERS,
    animate,
    apart,
    channel_values,
    curves,
    empty,
    frames,
    key_count,
    kinds,
    load,
    only,
    play,
    play_local,
    state,
    steps,
)

from rotation_tools import api

STRATEGIES = ["FILTER", "ORDER", "QUATERNION", "AUTO"]
THROUGH_LOCK = {1: (0, 60, 0), 21: (40, 120, -30)}


def harmful(items):
    return [(each.label, found) for each in api.inspect(items).targets for found in each.findings if found.harmful]


def margins_by_scipy(rotations):
    matrix = rotations.as_matrix()
    heights = {order: matrix[:, "XYZ".index(order[2]), "XYZ".index(order[0])] for order in ORDERS}
    return {order: np.degrees(np.arccos(min(np.abs(height).max(), 1))) for order, height in heights.items()}


def assert_settled(items, **options):
    before = state()
    assert {target.status for target in api.fix_gimbal(items, **options).targets} == {"unchanged"}
    assert state() == before


def test_a_lock_between_keys_and_the_six_margins():
    item = animate(empty(), THROUGH_LOCK)
    before = state()
    report = only(api.inspect([item]))
    assert state() == before
    (lock,) = [finding for finding in report["findings"] if finding["kind"] == "lock"]
    assert (lock["severity"], lock["action"], lock["angle_deg"]) == ("error", "EmptyAction", 0)
    assert 8.5 < lock["start"] < 11 < lock["end"] < 13.5
    expected = margins_by_scipy(play(item, frames(1, 21, 0.02)))
    assert report["margins_deg"] == pytest.approx(expected, abs=0.1)
    assert list(report["margins_deg"].values()) == sorted(report["margins_deg"].values(), reverse=True)
    assert next(iter(report["margins_deg"])) in report["recommendation"]
    assert report["actions"][0]["margins_deg"] == report["margins_deg"]
    assert only(api.convert([item], "BEST_EULER"))["mode_after"] == max(expected, key=expected.get)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({1: (0, 0, 0), 20: (10, 20, 15)}, []),
        ({1: (0, 0, 170), 20: (0, 0, -170)}, ["flip"]),
        ({1: (0, 0, 376), 20: (0, 0, 132)}, ["spin"]),
        ({1: (0, 0, 0), 20: (120, 30, 120)}, ["detour"]),
        ({1: (0, 0, 0), 10: (5, 0, 0), 11: (90, 0, 0), 20: (95, 0, 0)}, ["pop"]),
    ],
)
def test_each_kind_of_finding(keys, expected):
    assert kinds(api.inspect([animate(empty(), keys)])) == expected


def test_an_unanimated_pose_in_lock():
    item = empty(rotation_euler=np.radians((20, 88, 5)))
    report = only(api.inspect([item]))
    assert [(each["kind"], each["action"]) for each in report["findings"]] == [("lock", None)]
    pose = play(item, [1])
    assert report["margins_deg"] == pytest.approx(margins_by_scipy(pose), abs=1e-3)
    api.fix_gimbal([item], strategy="ORDER")
    assert item.rotation_mode == next(iter(report["margins_deg"]))
    assert apart(play(item, [1]), pose) < 0.001


@pytest.mark.parametrize("strategy", STRATEGIES)
@pytest.mark.parametrize(
    "keys",
    [
        {1: (0, 0, 0), 40: (0, 720, 0)},
        {1: (25, 0, 40), 10: (25, 90, 40), 20: (25, 180, 40)},
        {1: (0, 0, 0), 40: (0, 0, 720)},
        {1: (0, 0, 0), 20: (120, 30, 120)},
    ],
)
def test_healthy_targets_and_wheels_keep_every_value(strategy, keys):
    item = animate(empty(), keys)
    assert not harmful([item])
    assert_settled([item], strategy=strategy)


@pytest.mark.parametrize("order", ORDERS)
def test_the_second_solution_in_every_order(order):
    item = animate(empty(mode=order), {1: (0, 0, 0), 20: (170, 150, 160)})
    poses = play(item, [1, 20])
    assert only(api.fix_gimbal([item]))["strategy"] == "FILTER"
    assert apart(play(item, [1, 20]), poses) < 0.01
    assert max(abs(key.co.y) for curve in curves(item) for key in curve.keyframe_points) <= np.radians(30.001)
    assert (item.rotation_mode, key_count(item)) == (order, 6)


@pytest.mark.parametrize("mode", ["QUATERNION", "AXIS_ANGLE"])
def test_opposite_signs(mode):
    values = [channel_values(pose, mode) for pose in [(20, 0, 5), (30, 10, 0), (40, 20, 10)]]
    item = animate(empty(mode=mode), {1: values[0], 10: -values[1], 20: values[2]}, raw=True)
    assert kinds(api.inspect([item])) == ["flip", "flip"]
    api.fix_gimbal([item])
    np.testing.assert_allclose([curve.evaluate(10) for curve in curves(item)], values[1], atol=1e-6)
    assert steps(play(item, frames(1, 20))).sum() < 40


def test_quaternions_end_up_on_the_side_of_the_rest_pose():
    values = np.array([channel_values((10 * index, 5, 0), "QUATERNION") for index in range(5)])
    item = animate(empty(mode="QUATERNION"), {9 * i: q * (-1) ** (i > 1) for i, q in enumerate(values)}, raw=True)
    api.fix_gimbal([item])
    np.testing.assert_allclose([key.co.y for key in curves(item)[0].keyframe_points], values[:, 0], atol=1e-6)


def test_the_freedom_inside_a_lock_is_used():
    item = animate(empty(), {1: (0, 60, 0), 10: (70, 90, 70), 20: (0, 120, 0)})
    api.fix_gimbal([item], strategy="FILTER")
    np.testing.assert_allclose(np.degrees([curve.evaluate(10) for curve in curves(item)]), (0, 90, 0), atol=1e-3)
    assert not harmful([item])


def test_handles_travel_with_their_keys():
    item = animate(empty(), {1: (0, 0, 0), 10: (170, 150, 160), 20: (175, 140, 150), 30: (0, 0, 0), 40: (5, 0, 0)})
    key = curves(item)[1].keyframe_points[1]
    key.handle_left_type = key.handle_right_type = "FREE"
    key.handle_left, key.handle_right = (8, key.co.y - 0.1), (14, key.co.y + 0.3)
    api.fix_gimbal([item], strategy="FILTER")
    key = curves(item)[1].keyframe_points[1]
    assert (*(key.handle_left - key.co), *(key.handle_right - key.co)) == pytest.approx((-2, 0.1, 4, -0.3), abs=1e-5)


@pytest.mark.parametrize("strategy", STRATEGIES)
def test_healthy_segments_and_spins_beside_a_flip_stay(strategy):
    keys = {1: (0, 5, 60), 9: (10, 20, 120), 20: (20, 10, 170), 30: (25, 0, -170), 38: (30, 5, -90), 70: (30, 5, 630)}
    item = animate(empty(), keys)
    healthy = [*frames(1, 20), *frames(30, 70)]
    before, poses = play(item, healthy), play(item, keys)
    assert only(api.fix_gimbal([item], strategy=strategy))["status"] == "changed"
    assert apart(play(item, healthy), before) <= 0.1
    assert apart(play(item, keys), poses) <= 0.01
    assert steps(play(item, frames(20, 30))).sum() < 30
    assert_settled([item], strategy=strategy)


@pytest.mark.parametrize("strategy", STRATEGIES[1:])
def test_a_wobble_through_lock_gets_the_shortest_arc(strategy):
    item = animate(empty(), {**THROUGH_LOCK, 40: (10, 150, 20)}, "LINEAR")
    arc, healthy = Slerp([1, 21], play(item, [1, 21]))(frames(1, 21)), play(item, frames(21, 40))
    report = only(api.fix_gimbal([item], strategy=strategy))
    assert apart(play(item, frames(1, 21)), arc) <= 0.1
    assert apart(play(item, frames(21, 40)), healthy) <= 0.1
    assert (item.rotation_mode == "QUATERNION") == (strategy == "QUATERNION")
    assert report["strategy"] == strategy.replace("AUTO", "ORDER")
    assert not harmful([item])
    assert_settled([item], strategy=strategy)


def test_filter_says_when_a_lock_remains():
    item = animate(empty(), THROUGH_LOCK)
    assert "harmful lock remains" in only(api.fix_gimbal([item], strategy="FILTER"))["messages"][0]
    assert key_count(item) == 6


def test_auto_takes_quaternions_when_no_order_is_clear():
    item = animate(empty(), THROUGH_LOCK)
    report = only(api.fix_gimbal([item], threshold=np.radians(80)))
    assert item.rotation_mode == "QUATERNION"
    assert "no Euler order stays 80° clear" in report["messages"][0]


def test_a_flip_where_channels_are_keyed_apart():
    item = animate(empty(), {1: (0, 0, 0), 20: (170, 150, 160)})
    animate(item, {30: 190}, index=0)
    poses = play(item, [1, 20, 25, 30])
    api.fix_gimbal([item], strategy="FILTER")
    assert apart(play(item, [1, 20, 25, 30]), poses) <= 0.01
    assert not harmful([item])


def test_a_flip_that_other_keys_pin_is_reported_and_left():
    item = animate(animate(empty(), {1: 170, 21: -170}, index=2), {1: 0, 11: 30, 21: 0}, index=0)
    assert "flip" in kinds(api.inspect([item]))
    assert "A flip remains" in only(api.fix_gimbal([item]))["messages"][0]
    assert_settled([item])


@pytest.mark.parametrize("seed", range(24))
def test_random_keys_keep_their_poses_and_settle(seed):
    generator, strategy = np.random.default_rng(seed), STRATEGIES[seed % 4]
    times = np.cumsum(generator.integers(1, 15, 6))
    poses = generator.uniform(-180, 180, (6, 3)) if seed % 3 else 45.0 * generator.integers(-4, 5, (6, 3))
    item = animate(empty(mode=ORDERS[seed % 6]), dict(zip(times, poses, strict=True)))
    before = play(item, times)
    assert only(api.fix_gimbal([item], strategy=strategy))["status"] != "skipped"
    assert apart(play(item, times), before) <= 0.01
    assert strategy != "FILTER" or key_count(item) == 18
    assert not [each for _, each in harmful([item]) if each.kind == "flip" or strategy in ("AUTO", "QUATERNION")]
    assert_settled([item], strategy=strategy)


@pytest.mark.parametrize("seed", [7, 45, 66, 85, 93, 122, 263, 390])
def test_order_settles_where_every_order_locks(seed):
    generator = np.random.default_rng(seed)
    times = np.cumsum(generator.integers(2, 12, generator.integers(2, 25)))
    poses = np.degrees(generator.uniform(-3.1, 3.1, (len(times), 3)))
    item = animate(empty(mode=ORDERS[seed % 6]), dict(zip(times, poses, strict=True)))
    before = play(item, times)
    api.fix_gimbal([item], strategy="ORDER")
    assert apart(play(item, times), before) <= 0.01
    assert "flip" not in kinds(api.inspect([item]))
    assert_settled([item], strategy="ORDER")


def test_the_walk_is_clean():
    assert not {"lock", "flip"} & set(kinds(api.inspect(load("cmu_12_01_walk.bvh"))))


def test_the_big_jumps_of_the_cartwheels_are_pops():
    jumps = 0
    bones = load("cmu_144_01_cartwheels.bvh")
    for bone, report in zip(bones, api.inspect(bones).targets, strict=True):
        values = np.array([[key.co.y for key in curve.keyframe_points] for curve in curves(bone)])
        starts = set(np.flatnonzero(np.abs(np.diff(values)).max(axis=0) > np.pi / 2) + 1)
        assert starts <= {finding.start for finding in report.findings if finding.kind == "pop"}
        assert "flip" not in {finding.kind for finding in report.findings}
        jumps += len(starts)
    assert jumps == 37


@pytest.mark.parametrize(
    ("name", "margin", "target"),
    [
        ("cmu_90_02_cartwheel.bvh", 72, "ARMATURE"),
        ("cmu_124_01_baseball_pitch.bvh", 72, "ARMATURE"),
        ("cmu_144_01_cartwheels.bvh", 59, "ARMATURE"),
        ("cmu_90_02_cartwheel.bvh", None, "OBJECT"),
    ],
)
def test_the_cmu_clips_come_out_clean(name, margin, target):
    items = load(name, target=target)
    times = frames(1, 600)
    before = play_local(items, times)
    assert {each.kind for _, each in harmful(items)} == ({"lock"} if margin else {"lock", "flip"})
    report = api.fix_gimbal(items)
    assert apart(play_local(items, times), before) <= 0.01
    assert not harmful(items)
    assert not api.fix_gimbal(items).having("changed")
    if margin:
        assert report.targets[0].margin_after_deg == pytest.approx(margin, abs=1)


def test_the_printed_report_of_a_fix_counts_the_pops_that_inspect_lists():
    keys = {1: (0, 0, 0), 10: (5, 0, 0), 11: (90, 0, 0), 20: (95, 0, 170), 30: (95, 0, -170)}
    item = animate(empty(), keys)
    assert "pop in 'EmptyAction' at 10–11" in str(api.inspect([item]))
    printed = str(api.fix_gimbal([item]))
    assert "fixed flip in 'EmptyAction' at 20–30" in printed
    assert "pop in" not in printed
    assert "Inspect lists 1 lesser finding" in printed


@pytest.mark.parametrize("tool", [api.fix_gimbal, api.rebake, api.smooth, lambda x: api.rebake(x, timing="SMOOTH")])
@pytest.mark.parametrize("turn", [270, 360, -720])
@pytest.mark.parametrize("others", [[8], [24], [41], [3, 5, 8], [8, 30, 44], [3, 6, 19, 25, 42, 44]])
def test_keys_of_another_channel_do_not_turn_a_spin_into_a_flip(tool, turn, others):
    item = animate(empty(), {1: 0, 48: turn}, index=2)
    animate(item, {1: 0, 48: 0} | {frame: 5 + frame % 4 for frame in others}, index=0)
    long_ways = [each for each in api.inspect([item]).targets[0].findings if each.kind in ("flip", "spin")]
    assert [(each.kind, each.start, each.end) for each in long_ways] == [("spin", 1, 48)]
    assert only(tool([item]))["status"] != "skipped"
    assert "flip" not in kinds(api.inspect([item]))
    played = play(item, frames(1, 48, 0.25))
    assert (played[1:] * played[:-1].inv()).as_rotvec(degrees=True)[:, 2].sum() == pytest.approx(turn, abs=15)


@pytest.mark.parametrize("frame", [5, 10, 11, 15])
def test_keys_of_another_channel_do_not_turn_a_flip_into_a_spin(frame):
    item = animate(animate(empty(), {1: 170, 20: -170}, index=2), {frame: 0}, index=0)
    assert kinds(api.inspect([item])) == ["flip"]


def test_what_a_range_leaves_of_a_spin_is_no_flip():
    item = animate(empty(), {1: (0, 0, 0), 48: (0, 0, 360)})
    assert only(api.rebake([item], timing="LINEAR", frame_range=(1, 10)))["status"] == "changed"
    assert_settled([item])
