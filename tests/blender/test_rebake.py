import numpy as np
import pytest
from scipy.spatial.transform import Rotation, Slerp
from support import MODES, animate, apart, curves, empty, frames, from_euler, key_times, kinds, only, play, state, steps

from rotation_tools import api

KEYS = {1: (0, 0, 0), 15: (70, 40, -60), 24: (10, -50, 60), 45: (-80, 20, 120)}


def eased(start, end):
    fraction = (frames(start, end) - start) / (end - start)
    return fraction**2 * (3 - 2 * fraction)


def rebaked(item, **options):
    report = only(api.rebake([item], **options))
    assert report["status"] == "changed", report["messages"]
    return report


def test_a_turn_through_lock_becomes_a_plain_turn_about_y():
    item = animate(empty(), {1: (0, 0, 0), 25: (90, 90, 90)})
    rebaked(item)
    assert apart(play(item, frames(1, 25)), from_euler(np.outer(eased(1, 25), (0, 90, 0)))) < 0.01
    assert key_times(item) == [1, 25]
    np.testing.assert_allclose([curve.evaluate(25) for curve in curves(item)], (0, np.pi / 2, 0), atol=1e-4)


@pytest.mark.parametrize("timing", ["KEEP", "LINEAR", "SMOOTH"])
def test_a_wrap_goes_the_short_way(timing):
    item = animate(empty(), {1: (0, 0, 170), 20: (0, 0, -170)})
    report = rebaked(item, timing=timing)
    assert steps(play(item, frames(1, 20))).sum() == pytest.approx(20, abs=0.01)
    assert [(each["kind"], each["start"], each["end"]) for each in report["findings"]] == [("flip", 1, 20)]


@pytest.mark.parametrize("timing", ["KEEP", "LINEAR", "SMOOTH"])
@pytest.mark.parametrize(("turn", "shortest"), [(270, 90), (360, 0), (720, 0)])
def test_spins_stay_unless_told_otherwise(timing, turn, shortest):
    item = animate(empty(), {1: (0, 0, 0), 40: (0, 0, turn)})
    assert kinds(api.rebake([item], timing=timing)) == ["spin"]
    assert steps(play(item, frames(1, 40))).sum() == pytest.approx(turn, abs=0.1)
    rebaked(item, timing=timing, keep_spins=False)
    assert steps(play(item, frames(1, 40))).sum() == pytest.approx(shortest, abs=0.1)


@pytest.mark.parametrize("mode", MODES)
def test_linear_is_slerp(mode):
    item = animate(empty(mode=mode), KEYS)
    expected = Slerp(list(KEYS), play(item, KEYS))(frames(1, 45))
    rebaked(item, timing="LINEAR")
    assert apart(play(item, frames(1, 45)), expected) <= 0.1
    assert apart(play(item, KEYS), expected[np.array(list(KEYS)) - 1]) <= 0.01
    assert item.rotation_mode == mode
    assert len(key_times(item)) <= 20
    before = state()
    assert only(api.rebake([item], timing="LINEAR"))["status"] == "unchanged"
    assert state() == before


def test_keep_has_the_easing_and_the_holds():
    item = animate(empty(), {1: (0, 0, 0), 21: (70, 40, -60), 30: (0, 0, 0), 40: (20, 0, 0)})
    for curve in curves(item):
        curve.keyframe_points[1].interpolation = "CONSTANT"
    expected = Slerp([0, 1], play(item, [1, 21]))(eased(1, 21))
    rebaked(item)
    assert apart(play(item, frames(1, 21)), expected) <= 0.1
    assert steps(play(item, frames(21, 29.75, 0.25))).max() == 0


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_smooth_has_continuous_angular_velocity(mode):
    item = animate(empty(mode=mode), KEYS, "LINEAR")
    poses = play(item, KEYS)
    rebaked(item, timing="SMOOTH")
    assert apart(play(item, KEYS), poses) <= 0.01
    for time in (15, 24):
        around = play(item, [time - 0.02, time, time + 0.02])
        arriving, leaving = (around[1:] * around[:-1].inv()).as_rotvec()
        assert np.linalg.norm(arriving - leaving) < 0.05 * np.linalg.norm(arriving)


@pytest.mark.parametrize(("step", "count"), [(1, 45), (2, 24), (0.5, 89)])
def test_every_step(step, count):
    item = animate(empty(), KEYS)
    arcs = Slerp(list(KEYS), play(item, KEYS))
    rebaked(item, timing="LINEAR", keys="EVERY_STEP", step=step)
    assert len(key_times(item)) == count
    assert apart(play(item, key_times(item)), arcs(key_times(item))) < 0.01


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION", "AXIS_ANGLE"])
@pytest.mark.parametrize("kind", ["BEZIER", "LINEAR", "SINE"])
@pytest.mark.parametrize("span", [(15, 24), (8, 30), (-5, 15)])
def test_motion_outside_the_range_stays(mode, kind, span):
    item = animate(empty(mode=mode), KEYS, kind)
    outside = [frame for frame in frames(-3, 50) if not span[0] < frame < span[1]]
    inside = frames(15, 24) if span[1] > 15 else frames(1, 15)
    before, ends = play(item, outside), play(item, inside[[0, -1]])
    rebaked(item, timing="LINEAR", frame_range=span)
    assert apart(play(item, outside), before) <= (0.1 if kind == "SINE" else 0.001)
    assert apart(play(item, inside), Slerp(inside[[0, -1]], ends)(inside)) <= 0.1


def test_keys_after_a_flip_in_the_range_follow_on():
    item = animate(empty(), {1: (0, 0, 100), 10: (30, 0, 170), 20: (-30, 40, -170), 30: (0, 0, -100), 40: (0, 9, 0)})
    outside = [*frames(1, 10, 0.5), *frames(20, 40, 0.5)]
    before = play(item, outside)
    rebaked(item, frame_range=(10, 20))
    assert apart(play(item, outside), before) < 0.001
    assert steps(play(item, frames(10, 20))).sum() < 85


@pytest.mark.parametrize("seed", range(12))
def test_random_keys_end_on_their_arcs(seed):
    generator = np.random.default_rng(seed)
    times = np.cumsum(generator.integers(3, 15, 5))
    item = animate(empty(mode=MODES[seed % 8]), dict(zip(times, generator.uniform(-180, 180, (5, 3)), strict=True)))
    poses = play(item, times)
    rebaked(item, keep_spins=False)
    assert apart(play(item, times), poses) <= 0.01
    for i in range(4):
        axis = (poses[i + 1] * poses[i].inv()).as_rotvec()
        axis /= np.linalg.norm(axis)
        vectors = (play(item, frames(times[i], times[i + 1])) * poses[i].inv()).as_rotvec()
        assert apart(Rotation.from_rotvec(vectors), Rotation.from_rotvec(np.outer(vectors @ axis, axis))) <= 0.16
