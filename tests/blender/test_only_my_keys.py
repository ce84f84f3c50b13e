import re

import bpy
import numpy as np
import pytest
from scipy.spatial.transform import Slerp
from support import (
    MODES,
    action_curves,
    animate,
    apart,
    assign,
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
    state,
    steps,
)

from rotation_tools import api

KEYS = {1: (0, 0, 0), 12: (40, 25, -30), 20: (10, -35, 80), 33: (-50, 20, 120), 40: (-20, 0, 60)}
FRAMES = frames(1, 40)


def handle_types(item):
    return {
        each
        for curve in curves(item)
        for key in curve.keyframe_points
        for each in (key.handle_left_type, key.handle_right_type)
    }


@pytest.mark.parametrize("kind", ["BEZIER", "LINEAR", "BACK"])
@pytest.mark.parametrize(("old", "new"), list(zip(MODES, MODES[3:] + MODES[:3], strict=True)))
def test_poses_stay_and_the_drift_is_reported(old, new, kind):
    drift = {}
    for handles in ("FITTED", "AUTO"):
        item = animate(empty(mode=old), KEYS, kind)
        before = play(item, FRAMES)
        report = api.convert([item], new, keys="ORIGINAL", handles=handles)
        error = errors(play(item, FRAMES), before)
        drift[handles] = error.max()
        assert key_times(item) == list(KEYS)
        assert error[np.array(list(KEYS)) - 1].max() <= 0.01
        assert only(report)["max_change_deg"] == pytest.approx(error.max(), abs=0.005)
        named = re.search(rf"most drift: {item.name} (\S+)° on frame (\d+)", report.summary())
        assert bool(named) == (error.max() > 0.1)
        assert not named or (float(named[1]), error[int(named[2]) - 1]) == pytest.approx([error.max()] * 2, abs=0.01)
        assert kind != "BEZIER" or handle_types(item) == {"AUTO_CLAMPED" if handles == "AUTO" else "ALIGNED"}
    assert drift["FITTED"] <= drift["AUTO"] * (1 if kind == "BACK" else 0.5)


def test_automatic_handles_are_as_if_keyed_in_that_mode():
    item = animate(empty(mode="QUATERNION"), KEYS)
    keyed = animate(empty(), KEYS)
    api.convert([item], "XYZ", keys="ORIGINAL", handles="AUTO")
    for each in (item, keyed):
        animate(each, {20: (30, -10, 50)})
    assert apart(play(item, FRAMES), play(keyed, FRAMES)) < 1e-3


def test_holds_stay_still():
    item = animate(empty(), {1: (0, 0, 0), 10: (40, 25, -30), 18: (40, 25, -30), 30: (10, -35, 80), 36: (0, 0, 0)})
    for curve in curves(item):
        curve.keyframe_points[3].interpolation = "CONSTANT"
    api.convert([item], "QUATERNION", keys="ORIGINAL")
    assert steps(play(item, frames(10, 18, 0.5))).max() < 1e-4
    assert steps(play(item, frames(30, 35.5, 0.5))).max() < 1e-4
    assert steps(play(item, [9.99, 10]))[0] < 1e-3


@pytest.mark.parametrize("handles", ["FITTED", "AUTO"])
def test_a_spin_that_needs_a_key_is_named(handles):
    item = animate(empty(), {1: (10, 0, 0), 30: (10, 0, 720), 40: (0, 20, 740)})
    before = play(item, FRAMES)
    report = only(api.convert([item], "QUATERNION", keys="ORIGINAL", handles=handles))
    assert key_times(item) == [1, 30, 40]
    assert report["max_change_deg"] == pytest.approx(apart(play(item, FRAMES), before), abs=0.01)
    assert sum("spin on frames 1–30 cannot be held without a key" in each for each in report["messages"]) == 1

    wheel = animate(empty(), {1: (0, 0, 0), 30: (0, 0, 720)})
    assert only(api.convert([wheel], "AXIS_ANGLE", keys="ORIGINAL", handles=handles))["messages"] == []
    assert steps(play(wheel, frames(1, 30))).sum() == pytest.approx(720, abs=0.1)


@pytest.mark.parametrize("handles", ["FITTED", "AUTO"])
@pytest.mark.parametrize("outside", ["CYCLES", "LINEAR"])
def test_drift_outside_the_keys_counts(outside, handles):
    bpy.context.scene.frame_end = 90
    item = animate(empty(), KEYS | {40: KEYS[1]})
    for curve in curves(item):
        curve.modifiers.new("CYCLES") if outside == "CYCLES" else setattr(curve, "extrapolation", outside)
        curve.update()
    before = play(item, frames(1, 90))
    report = only(api.convert([item], "QUATERNION", keys="ORIGINAL", handles=handles))
    assert (report["status"], key_times(item)) == ("changed", list(KEYS))
    assert report["max_change_deg"] == pytest.approx(apart(play(item, frames(1, 90)), before), abs=0.01)


def test_a_loop_that_needs_keys_is_skipped():
    item = animate(empty(), {1: (0, 0, 0), 20: (20, 30, 50)})
    for curve in curves(item):
        curve.modifiers.new("CYCLES").mode_after = "REPEAT_OFFSET"
    before = state()
    assert "without adding keys" in only(api.convert([item], "QUATERNION", keys="ORIGINAL"))["messages"][0]
    assert state() == before


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_rebake_comes_near_the_arcs(mode):
    item = animate(empty(mode=mode), KEYS)
    before = play(item, FRAMES)
    arcs = Slerp(list(KEYS), play(item, KEYS))(FRAMES)
    report = only(api.rebake([item], timing="LINEAR", keys="ORIGINAL"))
    assert key_times(item) == list(KEYS)
    assert report["max_error_deg"] == pytest.approx(apart(play(item, FRAMES), arcs), abs=0.005)
    assert report["max_error_deg"] < 0.05 * apart(before, arcs)
    assert report["max_change_deg"] == pytest.approx(apart(play(item, FRAMES), before), abs=0.005)


@pytest.mark.parametrize("handles", ["FITTED", "AUTO"])
def test_rebake_in_a_range_adds_no_key_at_its_ends(handles):
    item = animate(empty(), KEYS)
    outside = [*frames(1, 12), *frames(33, 40)]
    before = play(item, outside)
    report = only(api.rebake([item], timing="SMOOTH", keys="ORIGINAL", handles=handles, frame_range=(8, 36)))
    assert (report["status"], key_times(item)) == ("changed", list(KEYS))
    assert apart(play(item, outside), before) < 0.001


@pytest.mark.parametrize("handles", ["FITTED", "AUTO"])
@pytest.mark.parametrize("strategy", ["AUTO", "ORDER", "QUATERNION"])
def test_fix(strategy, handles):
    keys = {1: (0, 10, 170), 12: (60, 88, -170), 24: (-40, 85, -100), 40: (10, 20, -90)}
    item = animate(empty(), keys)
    poses = play(item, keys)
    report = api.fix_gimbal([item], strategy=strategy, keys="ORIGINAL", handles=handles)
    assert (only(report)["status"], key_times(item)) == ("changed", list(keys))
    assert apart(play(item, keys), poses) <= 0.01
    assert not [each for each in only(api.inspect([item]))["findings"] if each["harmful"]]
    assert handles == "FITTED" or handle_types(item) == {"AUTO_CLAMPED"}


@pytest.mark.parametrize("tool", [api.fix_gimbal, api.rebake])
def test_a_flip_beside_an_easing_that_would_be_cut(tool):
    item = animate(animate(empty(), {1: 0, 30: 40}, "SINE", index=0), {1: 100, 10: 170, 20: -170, 30: -100}, index=2)
    tool([item], keys="ORIGINAL")
    assert key_times(item) == [1, 10, 20, 30]
    assert "flip" not in kinds(api.inspect([item]))


def test_the_robot_drifts_under_a_third_of_what_converted_keys_do():
    """5.1° is what Blender 5.3's converter drifts; the benchmark measures it."""
    bones = load("quaternius_robot.blend")

    def played():
        for action in bpy.data.actions:
            assign(bones[0].id_data.animation_data, action)
            yield play_local(bones, frames(*action.frame_range))

    def columns():
        return {
            (a.name, c.data_path.rpartition(".")[0], k.co.x)
            for a in bpy.data.actions
            for c in action_curves(a)
            for k in c.keyframe_points
        }

    before, old_columns = list(played()), columns()
    api.convert(bones, "XYZ", keys="ORIGINAL")
    drifts = []
    for old, new in zip(before, played(), strict=True):
        moving = errors(old[len(bones) :], old[: -len(bones)]).reshape(-1, len(bones)).max(axis=0) > 0.01
        drifts += list(errors(old, new).reshape(-1, len(bones)).max(axis=0)[moving])
    assert columns() == old_columns
    assert np.mean(drifts) < 5.1 / 3


def test_bad_choices():
    item = animate(empty(), KEYS)
    with pytest.raises(ValueError, match="keys to be one of ADAPTIVE, ORIGINAL"):
        api.convert([item], "ZYX", keys="MINE")
    with pytest.raises(ValueError, match="handles to be one of FITTED, AUTO"):
        api.rebake([item], keys="ORIGINAL", handles="FREE")
