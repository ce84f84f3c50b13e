import json

import bpy
import numpy as np
import pytest
from support import (
    MODES,
    action_curves,
    animate,
    apart,
    assign,
    channel_values,
    curves,
    empty,
    frames,
    key_times,
    load,
    only,
    play,
    play_local,
    property_of,
    rig,
    select,
    state,
)

from rotation_tools import api
from rotation_tools.scene.added_keys import PROPERTY
from rotation_tools.scene.writing import Writer

KEYS = {1: (0, 0, 0), 15: (70, 40, -60), 24: (10, -50, 60), 45: (-80, 20, 120)}
FRAMES = frames(-3, 55)


def added(item):
    return sorted({key.co.x for curve in curves(item) for key in curve.keyframe_points if key.type == "GENERATED"})


def keys_on(item, frame):
    return [(curve, key) for curve in curves(item) for key in curve.keyframe_points if key.co.x == frame]


def shape(item):
    """Keys and handles, as numbers and as names."""
    points = [key for curve in curves(item) for key in curve.keyframe_points]
    names = [(key.interpolation, key.type, key.handle_left_type, key.handle_right_type) for key in points]
    return pytest.approx(
        [each for key in points for each in (*key.co, *key.handle_left, *key.handle_right)], abs=1e-5
    ), names


def same_shape(item, earlier):
    numbers, names = shape(item)
    return numbers.expected == earlier[0] and names == earlier[1]


def repose(item, frame, degrees):
    name = property_of(item.rotation_mode)
    setattr(item, name, channel_values(degrees, item.rotation_mode))
    item.keyframe_insert(name, frame=frame)


def move(item, frame, to):
    for curve, key in keys_on(item, to):
        curve.keyframe_points.remove(key)
    for curve, key in keys_on(item, frame):
        for point in (key.handle_left, key.handle_right, key.co):
            point.x += to - frame
        curve.update()


def delete(item, frame):
    item.keyframe_delete(property_of(item.rotation_mode), frame=frame)


def restyle(item, frame, **settings):
    for curve, key in keys_on(item, frame):
        for name, value in settings.items():
            setattr(key, name, value)
        curve.update()


EDITS = {
    "changed": lambda item: repose(item, 15, (20, 60, -10)),
    "moved": lambda item: move(item, 15, 10),
    "moved and changed": lambda item: (move(item, 24, 31), repose(item, 31, (40, -20, 10))),
    "added": lambda item: repose(item, 33, (10, 30, 40)),
    "added on a key of ours": lambda item: repose(item, 34, (10, 30, 40)),
    "added at the end": lambda item: repose(item, 52, (-40, 0, 90)),
    "deleted": lambda item: delete(item, 24),
    "last deleted": lambda item: delete(item, 45),
    "held": lambda item: restyle(item, 15, interpolation="CONSTANT"),
}


@pytest.mark.parametrize("timing", ["KEEP", "LINEAR", "SMOOTH"])
@pytest.mark.parametrize("edit", EDITS)
def test_a_second_rebake_equals_a_fresh_one(edit, timing):
    for mode in ("XYZ", "QUATERNION", "AXIS_ANGLE"):
        item, fresh = (animate(empty(mode=mode), KEYS) for _ in range(2))
        api.rebake([item], timing=timing)
        assert added(item) == sorted(set(key_times(item)) - set(KEYS))
        for each in (item, fresh):
            EDITS[edit](each)
            api.rebake([each], timing=timing)
        assert apart(play(item, FRAMES), play(fresh, FRAMES)) <= 0.01
        assert (key_times(item), added(item)) == (key_times(fresh), added(fresh))


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_a_pose_that_a_script_moved_without_its_handles(mode):
    item, fresh = (animate(empty(mode=mode), KEYS) for _ in range(2))
    api.rebake([item])
    for each in (item, fresh):
        for curve, key in keys_on(each, 24):
            key.co = key.co.x + 2.5, key.co.y + 0.1
            curve.update()
        api.rebake([each])
    assert apart(play(item, FRAMES), play(fresh, FRAMES)) <= 0.01


@pytest.mark.parametrize("seed", range(18))
def test_random_poses_styles_and_edits(seed):
    generator = np.random.default_rng(seed)
    keys = dict(zip(KEYS, generator.uniform(-170, 170, (4, 3)), strict=True))
    kind = generator.choice(["BEZIER", "BEZIER", "LINEAR", "SINE"])
    item, fresh = (animate(empty(mode=MODES[seed % 8]), keys, kind) for _ in range(2))
    for each in (item, fresh) if seed % 3 == 0 else ():
        restyle(each, 15, handle_left_type="FREE", handle_right_type="FREE")
    api.rebake([item], timing=generator.choice(["KEEP", "LINEAR", "SMOOTH"]), keep_spins=False)
    edit = list(EDITS.values())[seed % len(EDITS)]
    for each in (item, fresh):
        edit(each)
        api.rebake([each], keep_spins=False)
    assert apart(play(item, FRAMES), play(fresh, FRAMES)) <= 0.1


@pytest.mark.parametrize("span", [None, (15, 24), (8, 30)])
@pytest.mark.parametrize("first", [{"timing": "LINEAR"}, {"timing": "SMOOTH"}, {"keys": "EVERY_STEP"}])
def test_another_timing_needs_no_undo(first, span):
    item, fresh = (animate(empty(), KEYS) for _ in range(2))
    api.rebake([item], frame_range=span, **first)
    api.rebake([item, fresh], frame_range=span)
    assert same_shape(item, shape(fresh))
    before = state()
    assert only(api.rebake([item], frame_range=span))["status"] == "unchanged"
    assert state() == before


@pytest.mark.parametrize("span", [(15, 24), (8, 30)])
def test_a_second_rebake_in_a_range_leaves_the_first_outside_it(span):
    item = animate(empty(), KEYS)
    original = shape(item)
    api.rebake([item], timing="SMOOTH")
    outside = [frame for frame in FRAMES if not span[0] < frame < span[1]]
    before = play(item, outside)
    api.rebake([item], timing="LINEAR", frame_range=span)
    assert apart(play(item, outside), before) <= 0.01
    inside = play(item, frames(15, 24))
    assert np.ptp(np.degrees((inside[1:] * inside[:-1].inv()).magnitude())) < 0.3
    api.remove_added_keys([item])
    assert same_shape(item, original)


def awkward_items():
    yield animate(empty(), KEYS)
    yield animate(empty(mode="YZX"), KEYS, "SINE")
    yield animate(empty(), {1: (10, 20, 170), 12: (50, -30, -170), 30: (0, 60, -100)})
    yield animate(empty(), {1: (0, 0, 0), 25: (90, 90, 90)})
    yield animate(
        animate(empty(rotation_euler=(0, 0.4, 0)), {1: 0, 9: 60, 30: -20}, index=0), {5: 10, 17: 120}, index=2
    )
    item = animate(empty(), KEYS)
    restyle(item, 15, handle_left_type="FREE", handle_right_type="VECTOR", type="EXTREME")
    yield item
    item = animate(empty(), KEYS | {45: KEYS[1]})
    for curve in curves(item):
        curve.modifiers.new("CYCLES")
    yield item


@pytest.mark.parametrize("options", [{}, {"timing": "SMOOTH"}, {"keys": "EVERY_STEP"}, {"keys": "ORIGINAL"}])
def test_removing_gives_back_the_curves_from_before_a_rebake(options):
    for item in awkward_items():
        earlier, motion, times = shape(item), play(item, FRAMES), key_times(item)
        had_unkeyed_channels = len(curves(item)) < 3
        assert only(api.rebake([item], **options))["status"] == "changed"
        rebaked = play(item, FRAMES)
        report = only(api.remove_added_keys([item]))
        assert same_shape(item, earlier) or had_unkeyed_channels
        assert key_times(item) == times
        assert apart(play(item, FRAMES), motion) < 1e-3
        assert report["max_change_deg"] == pytest.approx(apart(rebaked, motion), abs=0.01)
        assert PROPERTY not in item.animation_data.action
        assert only(api.remove_added_keys([item]))["status"] == "unchanged"


@pytest.mark.parametrize("mode", ["ZXY", "AXIS_ANGLE"])
def test_removing_after_convert_leaves_what_only_my_keys_would(mode):
    for item, twin in zip(awkward_items(), awkward_items(), strict=True):
        api.convert([item], mode)
        api.convert([twin], mode, keys="ORIGINAL")
        api.remove_added_keys([item])
        assert key_times(item) == key_times(twin)
        assert apart(play(item, FRAMES), play(twin, FRAMES)) <= 0.1


def test_our_keys_stay_ours_through_further_conversions():
    item = animate(empty(), KEYS)
    poses = play(item, KEYS)
    api.rebake([item])
    for mode in ("QUATERNION", "YZX"):
        api.convert([item], mode)
    assert added(item) == sorted(set(key_times(item)) - set(KEYS)) != []
    api.remove_added_keys([item])
    assert key_times(item) == list(KEYS)
    assert apart(play(item, KEYS), poses) <= 0.01


@pytest.mark.parametrize("how", ["re-keyed", "one channel", "moved", "retyped"])
def test_a_key_of_ours_that_the_animator_touched_is_a_pose(how):
    item = animate(empty(), KEYS)
    api.rebake([item])
    frame = added(item)[0]
    if how == "re-keyed":
        repose(item, frame, (5, 5, 5))
    elif how == "one channel":
        keys_on(item, frame)[1][1].co.y += 0.1
    elif how == "moved":
        move(item, frame, frame := frame + 1)
    else:
        restyle(item, frame, type="BREAKDOWN")
    pose = play(item, [frame])
    api.rebake([item], timing="SMOOTH")
    api.remove_added_keys([item])
    assert (key_times(item), added(item)) == (sorted([*KEYS, frame]), [])
    assert apart(play(item, [frame]), pose) <= 0.01


@pytest.mark.parametrize("tool", [api.remove_added_keys, api.rebake])
def test_a_pose_that_was_keyed_on_one_channel_stays_as_the_animator_saw_it(tool):
    item = animate(empty(), KEYS)
    api.rebake([item], timing="LINEAR")
    frame = next(each for each in range(30, 45) if each not in key_times(item))
    curves(item)[0].keyframe_points.insert(frame, curves(item)[0].evaluate(frame) + 0.3)
    poses = sorted([*KEYS, frame])
    before = play(item, poses)
    assert only(tool([item]))["status"] == "changed"
    assert apart(play(item, poses), before) <= 0.01
    assert sorted(set(key_times(item)) - set(added(item))) == poses


def test_a_handle_that_the_animator_set_afterwards_keeps_its_slope():
    item = animate(empty(), KEYS)
    api.rebake([item])
    curve, key = keys_on(item, 15)[0]
    key.handle_left_type = key.handle_right_type = "FREE"
    key.handle_right = key.co.x + 1, key.co.y + 0.2
    api.remove_added_keys([item])
    reach, rise = curve.keyframe_points[1].handle_right - curve.keyframe_points[1].co
    assert rise / reach == pytest.approx(0.2, abs=1e-4)


@pytest.mark.parametrize("kind", ["GENERATED", "BREAKDOWN"])
def test_keys_of_other_tools_and_of_older_versions_are_poses(kind):
    item = animate(empty(), KEYS)
    restyle(item, 15, type=kind)
    assert only(api.remove_added_keys([item]))["status"] == "unchanged"
    api.rebake([item])
    api.convert([item], "QUATERNION")
    api.remove_added_keys([item])
    assert key_times(item) == list(KEYS)
    assert {key.type for _, key in keys_on(item, 15)} == {kind}


def test_the_marks_survive_saving_renaming_and_copying(tmp_path):
    obj = rig(("A", "B"))
    for bone, keys in zip(obj.pose.bones, (KEYS, {1: (0, 0, 0), 30: (60, 50, 40)}), strict=True):
        animate(bone, keys)
    before = play_local(obj.pose.bones, FRAMES)
    api.rebake(obj.pose.bones, timing="SMOOTH")
    original = obj.animation_data.action
    json.dumps(original[PROPERTY].to_dict())  # as exporters do
    assign(obj.animation_data, original.copy())
    bpy.data.actions.remove(original)
    obj.animation_data.action.name, obj.name, obj.pose.bones[0].name = "Take 2", "Hero", "Arm"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "scene.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "scene.blend"))
    bones = bpy.data.objects["Hero"].pose.bones
    api.remove_added_keys(bones)
    assert apart(play_local(bones, FRAMES), before) < 1e-3
    assert PROPERTY not in bpy.data.actions["Take 2"]


@pytest.mark.parametrize("damage", [{"version": 99}, {"curves": "AAAA"}, {"curves": 3}])
def test_marks_that_cannot_be_read_leave_the_keys_as_poses(damage):
    item = animate(empty(), KEYS)
    api.rebake([item])
    for entry in item.animation_data.action[PROPERTY].values():
        entry.update(damage)
    before = state()
    assert only(api.remove_added_keys([item]))["status"] == "unchanged"
    assert state() == before


def test_our_keys_stay_ours_when_the_order_is_switched_in_the_dropdown():
    item = animate(empty(), KEYS)
    api.rebake([item])
    item.rotation_mode = "ZYX"
    poses = play(item, KEYS)
    api.remove_added_keys([item])
    assert key_times(item) == list(KEYS)
    assert apart(play(item, KEYS), poses) <= 0.01


def test_keys_that_reduce_leans_on_are_poses():
    item = animate(empty(), KEYS)
    api.rebake([item], timing="SMOOTH", keys="EVERY_STEP")
    assert only(api.reduce([item]))["status"] == "changed"
    before = state()
    assert only(api.remove_added_keys([item]))["status"] == "unchanged"
    assert state() == before


def test_a_change_that_fails_leaves_the_marks_as_they_were(monkeypatch):
    marked, plain = (animate(empty(), KEYS) for _ in range(2))
    api.rebake([marked])
    marks = marked.animation_data.action[PROPERTY].to_dict()

    def failing(*_):
        raise RuntimeError("injected")

    monkeypatch.setattr(Writer, "write", failing)
    assert len(api.convert([marked, plain], "QUATERNION").having("skipped")) == 2
    assert marked.animation_data.action[PROPERTY].to_dict() == marks
    assert PROPERTY not in plain.animation_data.action


def test_the_robot_goes_there_and_back():
    def played(bones):
        for action in bpy.data.actions:
            assign(bones[0].id_data.animation_data, action)
            yield play_local(bones, frames(*action.frame_range))

    bones = load("quaternius_robot.blend")
    for curve in (curve for action in bpy.data.actions for curve in action_curves(action)):
        curve.update()  # an old Blender placed the file's automatic handles, and any edit moves them a little
    original = list(played(bones))
    api.rebake(bones, timing="SMOOTH", force=True)
    api.remove_added_keys(bones, force=True)
    assert max(map(apart, played(bones), original)) <= 0.01

    bones = load("quaternius_robot.blend")
    api.convert(bones, "XYZ", keys="ORIGINAL")
    only_my_keys = list(played(bones))
    bones = load("quaternius_robot.blend")
    api.convert(bones, "XYZ")
    api.remove_added_keys(bones)
    assert max(map(apart, played(bones), only_my_keys)) <= 0.3  # handles fitted to two paths 0.1° apart


def test_the_operators(addon):
    item = animate(empty(), KEYS)
    select(item)
    bpy.ops.rotation_tools.convert(mode="QUATERNION")
    assert added(item)
    bpy.ops.rotation_tools.remove_added_keys()
    assert key_times(item) == list(KEYS)
    bpy.ops.rotation_tools.convert(mode="ZYX", keys="ORIGINAL", handles="AUTO")
    assert {name[2] for name in shape(item)[1]} == {"AUTO_CLAMPED"}
