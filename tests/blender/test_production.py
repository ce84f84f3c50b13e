"""The scene plays the same, or nothing changes."""

import itertools
import os
from math import radians

import bpy
import ingredients
import numpy as np
import pytest
from ingredients import FINAL, MAY_SKIP, MUST_WORK, flipped, target
from support import (
    MODES,
    animate,
    apart,
    assign,
    clear,
    curve_state,
    curves,
    empty,
    everything,
    frames,
    load,
    matrices,
    only,
    play_local,
    push_down,
    rig,
    rotations_of,
    select,
    shared,
    state,
)

from rotation_tools import api
from rotation_tools.scene import keys as key_access
from rotation_tools.scene.journal import Journal

KEYS = {1: (10, 0, 20), 9: (40, 25, -30), 16: (10, -35, 50), 24: (-20, 20, 35)}
FRAMES = frames(0, 60)
SWITCHES = [("XYZ", "QUATERNION"), ("QUATERNION", "ZXY"), ("YZX", "XZY"), ("ZYX", "AXIS_ANGLE"), ("AXIS_ANGLE", "XYZ")]
TOOLS = {
    "convert": lambda items, **options: api.convert(items, "YZX", **options),
    "fix": api.fix_gimbal,
    "rebake": api.rebake,
    "reduce": api.reduce,
    "smooth": api.smooth,
}


def scene_motion(times=FRAMES):
    matrices(everything(), [1])  # some constraints settle on their first evaluation
    return matrices(everything(), times)


def assert_plays_the_same(before, tolerance=0.1, times=FRAMES):
    after = matrices(everything(), times)
    assert apart(rotations_of(after), rotations_of(before)) <= tolerance
    np.testing.assert_allclose(after[..., 3], before[..., 3], atol=4 * radians(tolerance))


def run_and_judge(tool, item, tolerance):
    """Return the report, having seen that the rule in the title holds."""
    before, stored = scene_motion(), state()
    report = only(tool([item]))
    if report["status"] != "changed":
        assert state() == stored
        assert report["messages"] or report["status"] == "unchanged"
    elif tolerance is not None:
        assert_plays_the_same(before, tolerance)
    return report


@pytest.mark.parametrize("name", MUST_WORK)
@pytest.mark.parametrize(("old", "new"), SWITCHES)
@pytest.mark.parametrize("bone", [False, True])
def test_convert_works(name, old, new, bone):
    item = target(old, bone, KEYS, "LINEAR" if name == "linear_extrapolation" else "BEZIER")
    MUST_WORK[name](item)
    tolerance = 0.2 if "constraints" in name else 0.1  # a constraint can magnify an error
    report = run_and_judge(lambda items: api.convert(items, new), item, tolerance)
    if name == "action_constraint" and not bone and "QUATERNION" in (old, new):
        assert "half turn" in report["messages"][0]
        return
    assert (report["status"], item.rotation_mode) == ("changed", new), report["messages"]


@pytest.mark.parametrize("name", MAY_SKIP)
@pytest.mark.parametrize(("old", "new"), SWITCHES[:3])
@pytest.mark.parametrize("bone", [False, True])
def test_convert_carries_over_or_skips_and_force_warns(name, old, new, bone):
    item = target(old, bone, KEYS)
    MAY_SKIP[name](item)
    if run_and_judge(lambda items: api.convert(items, new), item, 0.1)["status"] == "skipped":
        forced = only(api.convert([item], new, force=True))
        assert forced["status"] == ("skipped" if name == "switching_mode" else "changed"), forced["messages"]
        assert name == "switching_mode" or forced["messages"][0].startswith("Forced")


@pytest.mark.parametrize("name", [*MUST_WORK, *MAY_SKIP])
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
@pytest.mark.parametrize("tool", ["fix", "rebake", "reduce", "smooth"])
def test_the_other_tools_on_dense_keys_with_a_flip(name, mode, tool):
    keys = {frame: (10 + frame, 20 * np.sin(frame / 9), 20) for frame in range(1, 25)}
    item = flipped(target(mode, mode == "QUATERNION", keys, "LINEAR"))
    (MUST_WORK | MAY_SKIP)[name](item)
    # These play what lies between the keys or beyond the flipped one, which mending the flip is meant to change.
    follows_the_flip = name in {"linear_extrapolation", "action_constraint", "long_quaternions"} or "strip_" in name
    has_sparse_keys = name in {"keyed_delta", "keyed_delta_alone", "stashed", "muted_strip", "partial_influence"}
    moves = {"fix": follows_the_flip, "rebake": follows_the_flip or has_sparse_keys, "reduce": False, "smooth": True}
    tolerance = (1.0 if "constraints" in name else 0.5) if tool == "reduce" else 0.1
    report = run_and_judge(TOOLS[tool], item, None if moves[tool] else tolerance)
    if name in ("repeat_with_offset", "one_channel_repeats") and tool != "reduce":
        assert "would repeat other poses" in report["messages"][0]
    else:
        assert name in MAY_SKIP or report["status"] != "skipped", report["messages"]


@pytest.mark.parametrize("name", MUST_WORK)
@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_rebake_of_sparse_keys_keeps_the_poses(name, mode):
    item = target(mode, False, KEYS)
    MUST_WORK[name](item)
    times = [2, 11, 19] if name in ("stashed", "muted_strip", "keyed_delta_alone") else [*KEYS]
    before = scene_motion(times)
    report = only(api.rebake([item], timing="LINEAR"))
    assert report["status"] != "skipped", report["messages"]
    if name not in {"keyed_delta", *FINAL}:
        assert_plays_the_same(before, 0.02, times)


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_SCENES", 80))))
def test_random_scenes(seed):
    generator = np.random.default_rng(seed)
    old, new = generator.choice(MODES, 2, replace=False).tolist()
    times = np.cumsum(generator.choice([1, 2.5, 5, 7, 9], 4))
    keys = dict(zip(times, generator.uniform(-60, 60, (4, 3)), strict=True))
    item = target(
        old, generator.random() < 0.5, keys, generator.choice(["BEZIER", "BEZIER", "LINEAR", "CONSTANT", "BACK"])
    )
    pool = [*MUST_WORK, *MUST_WORK, *MAY_SKIP]
    names = sorted(dict.fromkeys(generator.choice(pool, 3).tolist()), key=FINAL.__contains__)
    for name in names:
        (MUST_WORK | MAY_SKIP)[name](item)
        if name in FINAL:
            break
    print(old, new, names)
    magnified = 4 if any("constraints" in name for name in names) else 1
    if seed % 4:
        run_and_judge(lambda items: api.convert(items, new), item, 0.1 * magnified)
    else:
        run_and_judge(api.reduce, item, 0.5 * magnified)


@pytest.mark.parametrize(
    ("ingredient", "turn", "kept"),
    [
        ("repeat", 90, True),
        ("repeat_mirrored", 90, True),
        ("repeat_with_offset", 360, True),
        ("repeat_with_offset", 90, False),
    ],
)
def test_loops_stay_loops_where_that_is_exact(ingredient, turn, kept):
    item = target("XYZ", False, {1: (10, 20, 0), 21: (10, 20, turn)}, "LINEAR")
    MUST_WORK[ingredient](item)
    times = frames(400, 440) + 0.5 if kept else FRAMES
    before = scene_motion(times)
    report = only(api.convert([item], "QUATERNION"))
    assert_plays_the_same(before, 0.12, times)
    assert [len(curve.modifiers) for curve in curves(item)] == [kept] * 4
    assert kept != any("0 to 60 were baked" in message for message in report["messages"])


@pytest.mark.parametrize(("mode", "kept"), [("AXIS_ANGLE", True), ("ZYX", True), ("QUATERNION", False)])
def test_extrapolation_stays_where_that_is_exact(mode, kept):
    item = target("XYZ", False, {1: (0, 0, 10), 21: (0, 0, 90)}, "LINEAR")
    ingredients.linear_extrapolation(item)
    times = [-300, 500] if kept else FRAMES
    before = scene_motion(times)
    report = only(api.convert([item], mode))
    assert_plays_the_same(before, 0.1, times)
    assert kept == (not report["messages"])


@pytest.mark.parametrize("new_length", [40, 170])
@pytest.mark.parametrize("ingredient", ["negative_scale", "repeat_with_offset", "repeat", "strip"])
def test_time_stretching(new_length, ingredient):
    item = target("XYZ", False, {frame: (10 + frame, 30 * np.sin(frame / 2), 25 * frame) for frame in range(1, 25)})
    MUST_WORK.get(ingredient, push_down)(item)
    bpy.context.scene.render.frame_map_new = new_length
    assert run_and_judge(lambda items: api.convert(items, "QUATERNION"), item, 0.1)["status"] == "changed"


def test_targets_that_share_an_action_go_on_sharing_it():
    item = target("XYZ", False, KEYS)
    twin, outsider = ingredients.twin_of(item), ingredients.twin_of(item)
    action, before, stored = item.animation_data.action, scene_motion(), state()
    report = api.convert([item, twin], "ZYX")
    assert_plays_the_same(before)
    assert item.animation_data.action == twin.animation_data.action != action == outsider.animation_data.action
    assert state()[action.name] == stored[action.name]
    assert "shared with Target.002" in report.targets[1].messages[0]


def test_one_skipped_bone_does_not_stop_the_others():
    bones = rig(("A", "B", "C")).pose.bones
    for bone in bones:
        animate(bone, KEYS)
    curves(bones[1])[2].keyframe_points[1].co.y = float("nan")
    report = api.convert(bones, "QUATERNION", force=True)
    assert [each.status for each in report.targets] == ["changed", "skipped", "changed"]
    assert "NaN or infinity in the key on frame 9" in report.targets[1].messages[0]


def test_axis_locks_are_warned_about():
    assert "locks" in only(api.convert([empty(lock_rotation=(True, False, False))], "ZYX"))["messages"][0]


def test_linked_data_is_skipped(tmp_path):
    path = str(tmp_path / "library.blend")
    bpy.data.libraries.write(path, {target("XYZ", False, KEYS)})
    clear()
    with bpy.data.libraries.load(path, link=True) as (_, linked):
        linked.objects = ["Target"]
    bpy.context.scene.collection.objects.link(linked.objects[0])
    local = empty()
    assign(local.animation_data_create(), bpy.data.actions[0])
    before = scene_motion()
    assert [each.status for each in api.convert([linked.objects[0], local], "ZYX").targets] == ["skipped"] * 2
    assert [each.status for each in api.convert([linked.objects[0], local], "ZYX", force=True).targets] == [
        "skipped",
        "changed",
    ]
    assert_plays_the_same(before)


def test_a_library_override_keeps_its_conversion_when_reopened(tmp_path):
    load("mesh2motion_backflip.blend")
    bpy.data.libraries[0].filepath = str(shared("data/rig-human.blend"))
    path = str(tmp_path / "shot.blend")
    bpy.ops.wm.save_as_mainfile(filepath=path)
    bpy.ops.wm.open_mainfile(filepath=path)
    (obj,) = [each for each in bpy.context.scene.objects if each.pose]
    before = play_local(obj.pose.bones, frames(1, 60))
    assert not api.convert(obj.pose.bones, "XYZ").having("skipped")
    bpy.ops.wm.save_mainfile()
    bpy.ops.wm.open_mainfile(filepath=path)
    (obj,) = [each for each in bpy.context.scene.objects if each.pose]
    assert {bone.rotation_mode for bone in obj.pose.bones} == {"XYZ"}
    assert apart(play_local(obj.pose.bones, frames(1, 60)), before) <= 0.1


def busy_scene():
    item = flipped(target("XYZ", False, {frame: (frame**1.5, 20, frame % 3) for frame in range(1, 20)}))
    for ingredient in ("keyed_delta", "stale_curves", "keyed_but_constant_mode", "stashed", "sampled_curves"):
        MUST_WORK[ingredient](item)
    ingredients.constraints_in_auto_order(item)
    ingredients.shared_action(item)
    scene_motion([1])
    return item


@pytest.mark.parametrize("tool", [*TOOLS, "to quaternions"])
@pytest.mark.parametrize("error", [RuntimeError, KeyboardInterrupt])
def test_a_failure_at_any_write_restores_everything(tool, error, monkeypatch):
    item, write = busy_scene(), Journal.write
    stored, run = state(), TOOLS.get(tool, lambda items: api.convert(items, "QUATERNION"))
    for failing in itertools.count():
        calls = itertools.count()

        def sabotaged(journal, change, undo, calls=calls, failing=failing):
            write(journal, change, undo)
            if next(calls) == failing:
                raise error("injected")

        monkeypatch.setattr(Journal, "write", sabotaged)
        try:
            report = only(run([item]))
        except KeyboardInterrupt:
            report = {"status": "skipped", "messages": ["injected"]}
        if report["status"] == "changed":
            break
        assert "injected" in report["messages"][0]
        assert state() == stored
    assert failing >= 5


def test_curves_that_come_out_wrong_are_caught_and_undone(monkeypatch):
    item, write_keys = target("XYZ", True, KEYS), key_access.write_keys

    def slightly_off(fcurve, curve):
        write_keys(fcurve, curve)
        fcurve.keyframe_points[1].co.y += 0.01

    monkeypatch.setattr(key_access, "write_keys", slightly_off)
    report = run_and_judge(TOOLS["convert"], item, 0.1)
    assert report["status"] == "skipped"
    assert "put back" in report["messages"][0]


def test_cancelling_leaves_each_target_done_or_untouched():
    items = [animate(empty(), KEYS) for _ in range(3)]
    before = scene_motion()

    def progress(done, total):
        if done == total - 1:
            raise api.Cancelled

    report = api.convert(items, "ZYX", progress=progress)
    assert report.cancelled
    assert [(each.status, each.mode_after) for each in report.targets] == [("changed", "ZYX")] * 2 + [
        ("skipped", "XYZ")
    ]
    assert_plays_the_same(before)


@pytest.mark.parametrize("tool", TOOLS)
def test_all_else_stays(tool):
    bones = [flipped(animate(rig(name=name).pose.bones[0], {f: (f, f % 2, 0) for f in range(20)})) for name in "AB"]
    bones[0].keyframe_insert("location", frame=3)
    select(*bones)
    bpy.context.scene.frame_set(7, subframe=0.5)

    def context():
        scene = bpy.context.scene
        location = [curve_state(curve) for curve in curves(bones[0], "location")]
        actions = [bone.id_data.animation_data.action for bone in bones]
        return bpy.context.mode, bpy.context.selected_pose_bones, scene.frame_float, location, actions

    before = context()
    assert len(TOOLS[tool](bones).having("changed")) == 2
    assert context() == before


def test_absurd_work_is_refused_by_name():
    item = animate(empty(), {1: (0, 0, 0), 1_000_000: (10, 20, 30)})
    for tool in (TOOLS["convert"], api.rebake):
        report = run_and_judge(lambda items, tool=tool: tool(items, step=0.001), item, 0)
        assert "limit of 2,000,000" in report["messages"][0]
