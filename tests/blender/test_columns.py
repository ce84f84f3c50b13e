import re

import bpy
import numpy as np
import pytest
from support import (
    action_curves,
    animate,
    apart,
    curves,
    empty,
    frames,
    key_times,
    kinds,
    load,
    only,
    play,
    play_local,
    rig,
)

from rotation_tools import api


def columns(bones):
    return sorted({time for bone in bones for time in key_times(bone)})


def posed_rig(times_of, seed=0, count=40, degrees=30):
    generator, bones = (
        np.random.default_rng(seed),
        list(rig([f"Bone{i}" for i in range(count)], "QUATERNION").pose.bones),
    )
    for index, bone in enumerate(bones):
        animate(bone, {time: generator.normal(0, degrees / np.sqrt(3), 3) for time in times_of(index)})
    return bones


@pytest.mark.parametrize("mode", ["XYZ", "BEST_EULER"])
def test_bones_posed_together_share_their_added_frames(mode):
    bones = posed_rig(lambda _: (1, 9, 17, 25), count=100, degrees=36)
    before = play_local(bones, frames(1, 25))
    api.convert(bones, mode)
    assert apart(play_local(bones, frames(1, 25)), before) <= 0.1
    assert 4 < len(columns(bones)) <= 13


def test_bones_whose_poses_are_offset_share_frames_too():
    def offset(index):
        return 1 + index % 3, 30 + index % 4, 60 + index % 3

    together, one_by_one = posed_rig(offset, count=12), posed_rig(offset, count=12)
    poses = len(columns(together))
    api.convert(together, "XYZ")
    for bone in one_by_one:
        api.convert([bone], "XYZ")
    assert len(columns(together)) - poses <= 0.7 * (len(columns(one_by_one)) - poses)


def test_the_robot_gets_keys_on_whole_frames_alone():
    bones = load("quaternius_robot.blend")
    api.convert(bones, "XYZ")
    assert "flip" not in kinds(api.inspect(bones))
    keys = [key for action in bpy.data.actions for curve in action_curves(action) for key in curve.keyframe_points]
    added = [key.co.x for key in keys if key.type == "GENERATED"]
    assert added
    assert all(time.is_integer() for time in added)


@pytest.mark.parametrize("step", [1, 2, 3])
@pytest.mark.parametrize(("kind", "mode"), [("BEZIER", "XYZ"), ("BOUNCE", "QUATERNION")])
def test_fast_turns_get_keys_on_whole_frames(kind, mode, step):
    keys = {0.5: (0, 0, 0), 4: (80, 65, -70), 7.25: (10, -35, 80), 9: (100, 70, 0), 30: (0, 20, 0)}
    item = animate(empty(mode="ZXY"), keys, kind)
    before = play(item, frames(0, 30, step))
    assert only(api.convert([item], mode, step=step))["status"] == "changed"
    assert apart(play(item, frames(0, 30, step)), before) <= 0.1
    assert {time for time in key_times(item) if not time.is_integer()} <= set(keys)
    assert {key.type for curve in curves(item) for key in curve.keyframe_points if key.co.x not in keys} == {
        "GENERATED"
    }


def test_what_whole_frames_cannot_hold_is_reported():
    def fast():
        return animate(empty(mode="ZXY"), {1: (0, 0, 0), 3: (80, 50, -70), 5: (10, -35, 80)}, "BOUNCE")

    item, times = fast(), frames(1, 5, 0.25)
    before = play(item, times)
    (message,) = only(api.convert([item], "QUATERNION"))["messages"]
    reported = float(re.search(r"up to (\S+)° off between frames", message)[1])
    assert reported == pytest.approx(apart(play(item, times), before), rel=0.25)
    item = fast()
    api.convert([item], "QUATERNION", step=0.25)
    assert apart(play(item, times), before) <= 0.1
