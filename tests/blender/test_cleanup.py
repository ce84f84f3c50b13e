from math import radians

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
    key_count,
    key_times,
    kinds,
    load,
    only,
    play,
    play_local,
    state,
    steps,
)

from rotation_tools import api

TIMES = frames(1, 200)


def slow(times=TIMES):
    return Rotation.from_rotvec(np.column_stack([0.5 * np.sin(times / 30), 0.4 * np.cos(times / 41), times / 40]))


def noisy(rotations, degrees=1.0):
    return (
        Rotation.from_rotvec(np.radians(np.random.default_rng(0).normal(size=(len(rotations), 3)) * degrees))
        * rotations
    )


def baked(rotations, mode="XYZ", times=TIMES, interpolation="LINEAR"):
    """With wraps and sign changes, as values computed frame by frame have them."""
    if mode in ORDERS:
        values = rotations.as_euler(mode.lower())[:, [mode.index(axis) for axis in "XYZ"]]
    elif mode == "QUATERNION":
        values = rotations.as_quat(canonical=True, scalar_first=True)
    else:
        angles = rotations.magnitude()[:, None]
        values = np.hstack([angles, rotations.as_rotvec() / angles])
    return bake(empty(mode=mode), times, values, interpolation)


def changed(report):
    assert only(report)["status"] == "changed", only(report)["messages"]
    return only(report)


@pytest.mark.parametrize("mode", ["XYZ", "ZXY", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("shared_frames", [False, True])
def test_reduce_holds_the_angle_and_flips_cost_nothing(mode, shared_frames):
    item = baked(slow(), mode)
    count = key_count(item)
    report = changed(api.reduce([item], shared_frames=shared_frames))
    error = apart(play(item, TIMES), slow())
    assert report["max_change_deg"] == pytest.approx(error, abs=1e-3)
    assert error <= 0.5
    assert (report["keys_before"], report["keys_after"]) == (count, key_count(item))
    assert max(len(curve.keyframe_points) for curve in curves(item)) <= 12
    assert all(tuple(curve.range()) == (1, 200) for curve in curves(item))
    assert not shared_frames or key_count(item) == len(key_times(item)) * len(curves(item))
    assert "flip" not in kinds(api.inspect([item]))


def test_reduce_keeps_holds_pops_and_corners_sharp():
    turn = np.interp(TIMES, [1, 40, 70, 100, 101, 150, 200], [0, 60, 60, 90, 10, 50, 20])
    item = bake(empty(), TIMES, np.radians(np.column_stack([0 * turn + 5, 0 * turn, turn])))
    changed(api.reduce([item]))
    x, y, z = curves(item)
    assert [key.co.x for key in z.keyframe_points] == [1, 40, 70, 100, 101, 150, 200]
    assert len(x.keyframe_points) == len(y.keyframe_points) == 2
    assert steps(play(item, frames(40, 70, 0.5))).max() == 0
    fine = frames(1, 200, 0.5)
    np.testing.assert_allclose(np.degrees([z.evaluate(time) for time in fine]), np.interp(fine, TIMES, turn), atol=0.01)


def test_reduce_of_stepped_keys_keeps_one_for_each_step():
    values = np.radians(np.repeat([[0, 0, 0], [20, 5, 0], [21, 5, 30]], 10, axis=0))
    item = bake(empty(), frames(1, 30), values, "CONSTANT")
    before = play(item, frames(1, 30, 0.5))
    changed(api.reduce([item]))
    assert apart(play(item, frames(1, 30, 0.5)), before) < 1e-4
    assert key_times(item) == [1, 11, 21, 30]


def test_reduce_protects_keys():
    item = baked(slow())
    for curve in curves(item):
        for key in curve.keyframe_points:
            key.select_control_point = key.co.x == 77 and curve.array_index == 0
            key.type = "EXTREME" if key.co.x == 33 else "KEYFRAME"
    wanted = curves(item)[0].evaluate(77), play(item, [33])
    changed(api.reduce([item], protect_selected=True, protect_types=["EXTREME"]))
    keys = [{key.co.x: key for key in curve.keyframe_points} for curve in curves(item)]
    assert (keys[0][77].co.y, keys[0][77].select_control_point) == (wanted[0], True)
    assert [each[33].type for each in keys] == ["EXTREME"] * 3
    assert apart(play(item, [33]), wanted[1]) < 1e-4


def test_reduce_never_adds_keys():
    sparse = animate(empty(), {1: (0, 0, 0), 9: (50, 20, 0), 30: (0, 70, 40), 37: (60, -10, 0)})
    noise = baked(noisy(slow(), 5))
    before = state()[sparse.animation_data.action.name]
    api.reduce([sparse, noise], tolerance=radians(0.01))
    assert state()[sparse.animation_data.action.name] == before
    assert key_count(noise) <= 600


@pytest.mark.parametrize("tool", [api.reduce, api.smooth])
@pytest.mark.parametrize("interpolation", ["LINEAR", "BEZIER"])
def test_keys_outside_the_range_stay(tool, interpolation):
    item = baked(noisy(slow(), 0.1), interpolation=interpolation)
    outside = [*frames(1, 50), *frames(150, 200)]
    before = play(item, outside)
    changed(tool([item], frame_range=(50, 150)))
    assert apart(play(item, outside), before) < 1e-3
    assert all(set(outside) <= {key.co.x for key in curve.keyframe_points} for curve in curves(item))


@pytest.mark.parametrize(
    ("name", "tolerance", "decimate"), [("cmu_90_02_cartwheel.bvh", 0.45, 8043), ("cmu_12_01_walk.bvh", 0.42, 4533)]
)
def test_reduce_leaves_fewer_keys_than_decimate(name, tolerance, decimate):
    bones = load(name)
    times = key_times(bones[0])
    before = play_local(bones, times)
    api.reduce(bones, tolerance=radians(tolerance))
    assert apart(play_local(bones, times), before) <= tolerance
    assert sum(map(key_count, bones)) <= 0.7 * decimate


def test_smooth_halves_the_noise_whatever_the_mode():
    source, results = noisy(slow()), []
    for mode in ("XYZ", "YZX", "QUATERNION", "AXIS_ANGLE"):
        item = baked(source, mode)
        report = changed(api.smooth([item]))
        results.append(play(item, TIMES))
        assert report["max_change_deg"] == pytest.approx(apart(results[-1], source), abs=1e-3)
        assert key_times(item) == list(TIMES)
    assert max(apart(result, results[0]) for result in results) < 0.001
    assert errors(results[0], slow()).mean() < 0.5 * errors(source, slow()).mean()


@pytest.mark.parametrize("speed", [3, 50])
@pytest.mark.parametrize("times", [TIMES, np.cumsum(np.random.default_rng(0).choice([0.5, 1, 1, 2, 3], 80))])
def test_smooth_leaves_a_steady_turn(speed, times):
    item = baked(Rotation.from_rotvec(np.outer(times, [0.6, 0, 0.8]) * radians(speed)) * slow()[50], times=times)
    before = state()
    assert only(api.smooth([item]))["status"] == "unchanged"
    assert state() == before


def test_smooth_has_no_lag():
    bump = Rotation.from_euler("z", np.exp(-(((TIMES - 100) / 6) ** 2))[:, None] + 0.1)
    item = baked(bump)
    changed(api.smooth([item], sigma=3))
    angles = play(item, frames(60, 140)).magnitude()
    np.testing.assert_allclose(angles, angles[::-1], atol=1e-6)


def test_smooth_keeps_a_loop_seamless():
    phase = 2 * np.pi * frames(0, 39) / 40
    cycle = noisy(Rotation.from_rotvec(0.4 * np.column_stack([np.sin(phase), np.cos(phase), 0 * phase])))
    loop = baked(cycle[np.arange(41) % 40], times=frames(0, 40))
    unrolled = baked(cycle[np.arange(121) % 40], times=frames(-40, 80))
    for curve in curves(loop):
        curve.modifiers.new("CYCLES")
    api.smooth([loop, unrolled])
    assert apart(play(loop, frames(-10, 50)), play(unrolled, frames(-10, 50))) < 0.001


def test_smooth_keeps_pops_unless_told_to_bridge_them():
    glitch = Rotation.from_euler("x", np.where((TIMES >= 60) & (TIMES < 63), 2.0, 0.0)[:, None])
    cut = Rotation.from_euler("y", np.where(TIMES >= 150, 1.0, 0.0)[:, None])
    item = baked(glitch * cut * slow())
    api.smooth([item])
    assert apart(play(item, TIMES), glitch * cut * slow()) < 0.5
    report = changed(api.smooth([item], remove_pops=True))
    assert apart(play(item, TIMES), cut * slow()) < 0.5
    assert [(each["kind"], each["start"], each["end"], each["fixed"]) for each in report["findings"]] == [
        ("pop", 59, 63, True)
    ]


def test_smooth_does_not_smear_the_t_pose():
    bones = load("cmu_12_01_walk.bvh")
    before = [play_local(bones, [frame]) for frame in (1, 2)]
    api.smooth(bones, remove_pops=True)
    jumped = errors(*before) > 10
    assert jumped.sum() > 10
    assert errors(play_local(bones, [1]), before[0])[jumped].max() < 0.001
    assert errors(play_local(bones, [2]), before[1]).max() < 3


@pytest.mark.parametrize("ends", [(-150, 150), (0, 340), (10, 350)])
@pytest.mark.parametrize("mode", ["XYZ", "AXIS_ANGLE"])
@pytest.mark.parametrize("shared_frames", [False, True])
@pytest.mark.parametrize("sway", [0, 20])
def test_reduce_leaves_nothing_that_fix_would_reverse(ends, mode, shared_frames, sway):
    turn, zero = np.radians(np.linspace(*ends, len(TIMES))), 0 * TIMES
    other = radians(sway) * np.sin(TIMES / 15)
    item = bake(
        empty(mode=mode),
        TIMES,
        np.column_stack([other, zero, turn] if mode == "XYZ" else [turn, other, zero, zero + 1]),
    )
    before = play(item, TIMES)
    changed(api.reduce([item], shared_frames=shared_frames))
    assert "flip" not in kinds(api.inspect([item]))
    api.fix_gimbal([item])
    assert apart(play(item, TIMES), before) <= 0.5


@pytest.mark.parametrize("spacing", [1.25, 2])
def test_pops_are_seen_in_a_retimed_capture(spacing):
    times = TIMES * spacing
    glitch = Rotation.from_euler("x", np.where((TIMES >= 60) & (TIMES < 62), 1.0, 0.0)[:, None])
    item = baked(glitch * slow(), times=times)
    assert kinds(api.inspect([item])).count("pop") == 2
    api.smooth([item])
    assert apart(play(item, times), glitch * slow()) < 0.5
    changed(api.smooth([item], remove_pops=True))
    assert apart(play(item, times), slow()) < 0.5
