"""Only my keys, and taking ours out again, on every kind of scene that must work."""

import bpy
import pytest
from ingredients import MUST_WORK, target
from support import action_curves, apart, frames, only, play_local

from rotation_tools import api

KEYS = {1: (0, 0, 0), 9: (50, 35, -40), 16: (10, -45, 60), 24: (-30, 20, 90)}
FRAMES = frames(1, 60)


def scene(name):
    item = target("XYZ", False, KEYS)
    bpy.context.scene.frame_start, bpy.context.scene.frame_end = 1, 60
    MUST_WORK[name](item)
    return item


def key_frames():
    curves = (curve for action in bpy.data.actions for curve in action_curves(action))
    return {point.co.x for curve in curves for point in (*curve.keyframe_points, *curve.sampled_points)}


@pytest.mark.parametrize("name", MUST_WORK)
def test_only_my_keys_adds_none_and_reports_the_drift(name):
    item = scene(name)
    before, keyed = play_local([item], FRAMES), key_frames()
    report = only(api.convert([item], "ZYX", keys="ORIGINAL"))
    assert report["status"] == "changed" or "without adding keys" in report["messages"][0], report["messages"]
    assert key_frames() <= keyed
    assert apart(play_local([item], FRAMES), before) <= report["max_change_deg"] + 0.01


@pytest.mark.parametrize("name", MUST_WORK)
def test_rebakes_are_taken_back(name):
    item = scene(name)
    before, keyed = play_local([item], FRAMES), key_frames()
    for timing in ("SMOOTH", "LINEAR"):
        assert only(api.rebake([item], timing=timing, force=name == "locked_curves"))["status"] != "skipped"
    assert only(api.remove_added_keys([item], force=name == "locked_curves"))["status"] != "skipped"
    assert key_frames() == keyed
    assert apart(play_local([item], FRAMES), before) <= 0.01
