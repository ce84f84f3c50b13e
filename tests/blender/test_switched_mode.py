import bpy
import pytest
from support import (
    MODES,
    ORDERS,
    action_curves,
    animate,
    apart,
    curves,
    empty,
    frames,
    key_times,
    kinds,
    only,
    play,
    push_down,
    rig,
    state,
)

from rotation_tools import api

KEYS = {1: (0, 0, 0), 12: (40, 25, -30), 20: (10, -35, 80), 33: (-50, 20, 120)}
FRAMES = frames(1, 33)
SWITCHES = [
    (old, new)
    for old in MODES
    for new in ("YZX", "QUATERNION", "AXIS_ANGLE")
    if old != new and not {old, new} <= set(ORDERS)
]


def switched(item, mode, frame=16):
    """Its motion, before the mode is switched as the dropdown does it."""
    before = play(item, FRAMES)
    bpy.context.scene.frame_set(frame)
    item.rotation_mode = mode
    bpy.context.scene.frame_set(3)
    return before


@pytest.mark.parametrize(("old", "new"), SWITCHES)
def test_inspect_finds_the_curves_and_convert_brings_them_back(old, new):
    item = animate(rig(mode=old).pose.bones[0] if MODES.index(old) % 2 else empty(mode=old), KEYS)
    before = switched(item, new)
    still = play(item, FRAMES)
    (finding,) = (each for each in only(api.inspect([item]))["findings"] if each["kind"] == "stale")
    assert (finding["start"], finding["end"], finding["severity"]) == (1, 33, "error")
    assert item in api.animated_targets()
    report = only(api.convert([item], new))
    assert (report["status"], item.rotation_mode) == ("changed", new)
    assert apart(play(item, FRAMES), before) <= 0.1
    assert report["max_change_deg"] == pytest.approx(apart(play(item, FRAMES), still), abs=0.01)
    assert not any("taken as" in each for each in report["messages"])
    assert action_curves(item.id_data.animation_data.action) == curves(item)
    assert "stale" not in kinds(api.inspect([item]))
    assert only(api.convert([item], new))["status"] == "unchanged"


def test_an_order_that_cannot_be_told_is_said_to_be_a_guess():
    item = animate(empty(), KEYS)
    before = switched(item, "QUATERNION", frame=1)
    report = only(api.convert([item], "QUATERNION", keys="ORIGINAL"))
    assert any("taken as XYZ" in each for each in report["messages"])
    assert key_times(item) == list(KEYS)
    assert apart(play(item, KEYS), before[[0, 11, 19, 32]]) <= 0.01


def test_curves_that_play_are_never_replaced():
    item = animate(empty(), KEYS)
    item.rotation_mode = "QUATERNION"
    animate(item, {5: 0.3}, index=1, raw=True)
    before = state()
    assert "stale" not in kinds(api.inspect([item]))
    assert only(api.convert([item], "QUATERNION"))["status"] == "unchanged"
    assert state() == before


def test_nor_are_they_covered_in_the_nla():
    item = animate(empty(mode="QUATERNION"), KEYS)
    push_down(item)
    item.rotation_mode = "XYZ"
    animate(item, {1: (0, 0, 0), 20: (0, 0, 90)})
    item.rotation_mode = "QUATERNION"
    before = state()
    assert only(api.convert([item], "QUATERNION"))["status"] == "skipped"
    assert state() == before


def test_an_action_that_a_conversion_left_out_is_brought_along():
    bone = rig(mode="QUATERNION").pose.bones[0]
    data = animate(bone, KEYS).id_data.animation_data
    before, first = play(bone, FRAMES), data.action
    first.use_fake_user, data.action = True, None
    animate(bone, {1: (0, 0, 0), 9: (10, 20, 30)})
    api.convert([bone], "XYZ", actions=[data.action])
    second = state()[data.action.name]
    assert only(api.convert([bone], "XYZ"))["status"] == "changed"
    assert state()[data.action.name] == second
    data.action = first
    assert apart(play(bone, FRAMES), before) <= 0.1


def test_muted_curves_are_left_muted():
    item = animate(empty(), KEYS)
    for curve in curves(item):
        curve.mute = True
    item.rotation_mode = "QUATERNION"
    assert "stale" not in kinds(api.inspect([item]))
    assert only(api.convert([item], "QUATERNION"))["status"] == "unchanged"
