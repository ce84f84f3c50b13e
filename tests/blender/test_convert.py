import itertools
import json
from math import radians

import bpy
import numpy as np
import pytest
from support import (
    MODES,
    action_curves,
    animate,
    apart,
    assign,
    bake,
    channel_values,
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
    property_of,
    push_down,
    rig,
    state,
    steps,
)

from rotation_tools import api

KEYS = {1: (0, 0, 0), 12: (40, 25, -30), 20: (10, -35, 80), 33: (-50, 20, 120), 40: (-20, 0, 60)}


def converted(item, mode, times, **options):
    """Convert, and return the errors that Blender plays at `times`, and the report."""
    before = play(item, times)
    report = only(api.convert([item], mode, **options))
    assert (report["status"], item.rotation_mode) == ("changed", mode), report["messages"]
    return errors(play(item, times), before), report


@pytest.mark.parametrize(("old", "new"), list(itertools.permutations(MODES, 2)))
def test_every_mode_to_every_other(old, new):
    item = animate(rig(mode=old).pose.bones[0] if MODES.index(new) % 2 else empty(mode=old), KEYS)
    error, report = converted(item, new, frames(-2, 43, 0.25))
    assert error[::4].max() <= 0.1
    assert error.max() <= 1
    assert report["max_error_deg"] == pytest.approx(error[::4].max(), abs=1e-3)
    assert set(KEYS) <= set(key_times(item))
    assert report["key_times_after"] == len(key_times(item)) <= 22
    assert action_curves(item.id_data.animation_data.action) == curves(item)
    assert {curve.group.name for curve in curves(item)} == {item.name}


@pytest.mark.parametrize("old", MODES)
def test_unanimated_poses(old):
    for new, pose in itertools.product(set(MODES) - {old}, [(0, 0, 0), (30, 90, 10), (200, -20, 75)]):
        item = empty(mode=old, **{property_of(old): channel_values(pose, old)})
        assert converted(item, new, [1])[0].max() < 1e-3
        assert item.animation_data is None


def test_a_quarter_step_holds_the_tolerance_between_frames():
    item = animate(empty(), {1: (0, 0, 0), 4: (80, 50, -70), 6: (10, -35, 80)})
    assert converted(item, "QUATERNION", frames(1, 6, 0.25), step=0.25)[0].max() <= 0.1


@pytest.mark.parametrize("mode", ["QUATERNION", "AXIS_ANGLE", "ZXY"])
@pytest.mark.parametrize(("turn", "length"), [(359, 24), (720, 24), (3600, 100), (3600, 10)])
def test_spins_keep_their_turns(mode, turn, length):
    item = animate(empty(), {0: (20, 10, 0), length: (20, 10, turn)})
    error, _ = converted(item, mode, frames(0, length, 0.25))
    assert error[::4].max() <= 0.1
    assert steps(play(item, frames(0, length, 1 / 16))).sum() == pytest.approx(turn, rel=0.01)
    assert "flip" not in kinds(api.inspect([item]))


def test_holds_key_types_and_odd_frames():
    keys = {-10.5: (0, 0, 0), -2: (40, 25, -30), 7.25: (40, 25, -30), 15: (10, -35, 80), 22: (0, 10, 0)}
    item = animate(empty(), keys)
    types = ["EXTREME", "BREAKDOWN", "MOVING_HOLD", "JITTER", "KEYFRAME"]
    for curve in curves(item):
        curve.keyframe_points[3].interpolation = "CONSTANT"
        for key, kind in zip(curve.keyframe_points, types, strict=True):
            key.type = kind
    assert converted(item, "QUATERNION", [*frames(-12, 24), *keys])[0].max() <= 0.1
    assert steps(play(item, frames(-2, 7.25, 0.25))).max() < 1e-4
    for curve in curves(item):
        found = {key.co.x: key for key in curve.keyframe_points}
        assert [found[time].type for time in keys] == types
        assert found[15].interpolation == "CONSTANT"
        assert not [time for time in found if 15 < time < 22 or -2 < time < 7.25]


@pytest.mark.parametrize("kind", ["LINEAR", "SINE", "BACK", "BOUNCE", "ELASTIC"])
def test_easing_stays(kind):
    item = animate(empty(), {1: (0, 0, 0), 30: (50, 20, 70)}, kind)
    error, _ = converted(item, "QUATERNION", frames(1, 30, 0.25))
    assert error[::4].max() <= 0.1
    assert error.max() <= 1
    wheel = animate(empty(), {1: 0, 30: 70}, kind, index=2)
    assert converted(wheel, "ZYX" if kind == "ELASTIC" else "AXIS_ANGLE", frames(1, 30))[0].max() < 1e-3
    assert [key.interpolation for key in curves(wheel)[0].keyframe_points] == [kind, kind]


def test_channels_keyed_apart_or_not_at_all():
    item = empty(rotation_euler=(0, 0.4, 0))
    animate(item, {1: 0, 9: 60, 30: -20}, "CONSTANT", index=0)
    animate(item, {5: 10, 17: 120, 24: 0}, index=2)
    error, _ = converted(item, "QUATERNION", frames(-3, 33, 0.25))
    assert error[::4].max() <= 0.1
    assert error.max() <= 1
    assert {1, 5, 9, 17, 24, 30} <= set(key_times(item))
    assert len(key_times(item)) <= 14


@pytest.mark.parametrize("interpolation", ["LINEAR", "BEZIER"])
@pytest.mark.parametrize("mode", ["QUATERNION", "YZX", "AXIS_ANGLE"])
def test_a_key_per_frame_gains_none(interpolation, mode):
    values = np.cumsum(np.random.default_rng(0).normal(size=(60, 3)) * 0.4, axis=0)
    item = bake(empty(), frames(1, 60), values, interpolation)
    assert converted(item, mode, frames(1, 60))[0].max() < 0.01
    assert key_times(item) == list(frames(1, 60))


def test_into_an_order_that_passes_through_lock():
    item = animate(empty(mode="YXZ"), {1: (10, 0, 0), 25: (-10, 180, 0)})
    assert converted(item, "XYZ", frames(1, 25))[0].max() <= 0.1


def three_actions():
    obj, actions = rig(("A", "B"), "QUATERNION"), []
    for index in range(3):
        animate(obj.pose.bones[0], {1: (0, 0, 0), 10: (30 * index, 40, 20)})
        actions.append(obj.animation_data.action)
        actions[-1].use_fake_user = True
        obj.animation_data.action = None
    assign(obj.animation_data, actions[0])
    push_down(obj).mute = True
    assign(obj.animation_data, actions[1])
    return obj, actions


def each_action(obj, actions):
    result = []
    for action in actions:
        assign(obj.animation_data, action)
        result.append(play_local(obj.pose.bones, frames(*action.frame_range)))
    return result


def test_every_action_of_the_rig_and_no_other():
    obj, actions = three_actions()
    other = rig(("C",), "QUATERNION", "Other")
    animate(other.pose.bones[0], KEYS)
    foreign = other.animation_data.action
    other.animation_data.action = None
    before, untouched = each_action(obj, actions), state()[foreign.name]
    assign(obj.animation_data, actions[1])
    api.convert(obj.pose.bones, "ZXY")
    assert obj.animation_data.action == actions[1]
    assert max(map(apart, before, each_action(obj, actions))) <= 0.1
    assert state()[foreign.name] == untouched
    assert len(bpy.data.actions) == 4


def test_actions_narrows_and_names_what_is_left():
    obj, actions = three_actions()
    report = only(api.convert(obj.pose.bones[:1], "XYZ", actions=[actions[1]]))
    paths = [{curve.data_path.rpartition("_")[2] for curve in action_curves(action)} for action in actions]
    assert paths == [{"quaternion"}, {"euler"}, {"quaternion"}]
    assert actions[2].name in report["messages"][-1]


def test_the_robot():
    bones = load("quaternius_robot.blend")
    obj, actions = bones[0].id_data, list(bpy.data.actions)
    before = each_action(obj, actions)
    obj.animation_data.action = None
    report = json.loads(json.dumps(api.convert(bones, "XYZ").to_dict()))
    assert len(actions) == len(bpy.data.actions) == 14
    assert {target["status"] for target in report["targets"]} == {"changed"}
    assert max(map(apart, before, each_action(obj, actions))) <= 0.1
    before, after = (sum(target[f"key_times_{when}"] for target in report["targets"]) for when in ("before", "after"))
    written = {
        (a.name, c.data_path, k.co.x)
        for a in actions
        for c in action_curves(a)
        if not c.mute
        for k in c.keyframe_points
    }
    assert after == sum("rotation" in path for _, path, _ in written) <= 1.5 * before


def test_the_same_mode_changes_nothing():
    item = animate(empty(), KEYS)
    before = state()
    assert only(api.convert([item], "XYZ"))["status"] == "unchanged"
    assert state() == before


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda items: api.convert(items, "xyz"), "mode to be one of"),
        (lambda items: api.convert(items, "ZYX", tolerance=0), "tolerance"),
        (lambda items: api.convert(items, "ZYX", step=float("nan")), "step"),
        (lambda items: api.convert(items, "ZYX", actions=["Run"]), "the file has: EmptyAction"),
        (lambda items: api.convert([*items, "Cube"], "ZYX"), "objects or pose bones, got str"),
        (lambda items: api.convert(None, "ZYX"), "iterable"),
        (lambda items: api.rebake(items, timing="FAST"), "timing"),
        (lambda items: api.rebake(items, frame_range=(9, 2)), "frame_range"),
        (lambda items: api.fix_gimbal(items, strategy="BEST"), "strategy"),
        (lambda items: api.inspect(items, threshold=10), "threshold"),
        (lambda items: api.reduce(items, tolerance=radians(-1)), "tolerance"),
        (lambda items: api.reduce(items, protect_types=["RED"]), "protect_types"),
        (lambda items: api.smooth(items, sigma=0), "sigma"),
    ],
)
def test_bad_arguments_change_nothing(call, message):
    item = animate(empty(), KEYS)
    before = state()
    with pytest.raises(ValueError, match=message):
        call([item])
    assert state() == before
