"""Channels keyed apart, with every interpolation, on fractional and high frames."""

import os

import ingredients
import numpy as np
import pytest
from support import (
    MODES,
    ORDERS,
    animate,
    apart,
    curves,
    empty,
    frames,
    key_times,
    only,
    play,
    property_of,
    push_down,
    state,
    steps,
)

from rotation_tools import api

INTERPOLATIONS = ["BEZIER", "BEZIER", "BEZIER", "LINEAR", "CONSTANT", "SINE", "BACK", "BOUNCE"]


def awkward(generator):
    item = empty(mode=str(generator.choice([*ORDERS, "QUATERNION"])))
    start = generator.choice([-20, 1, 1.5, 1001])
    for index in range(len(getattr(item, property_of(item.rotation_mode)))):
        times = start + np.cumsum(generator.choice([1, 2.5, 4, 7, 12], generator.integers(1, 5)))
        values = generator.uniform(-3, 3, len(times))
        if item.rotation_mode == "QUATERNION":
            values = values / 6 + (index == 0)
        animate(
            item, dict(zip(times, values, strict=True)), str(generator.choice(INTERPOLATIONS)), index=index, raw=True
        )
    return item


# With 295, only one of the new channels would need a key halfway along a long way.
@pytest.mark.parametrize("seed", sorted({295, *range(int(os.environ.get("RANDOM_SCENES", 30)))}))
@pytest.mark.parametrize("tool", ["convert", "fix_gimbal", "rebake", "reduce"])
def test_each_tool_keeps_what_it_promises(tool, seed):
    generator = np.random.default_rng(seed)
    item = awkward(generator)
    poses = key_times(item)
    samples = np.union1d(poses, np.arange(np.ceil(poses[0]), poses[-1]))
    times, limit = {"convert": (samples, 0.1), "reduce": (samples, 0.5)}.get(tool, (poses, 0.01))
    before = play(item, times)
    arguments = [str(generator.choice(MODES))] * (tool == "convert")
    report = only(getattr(api, tool)([item], *arguments))
    assert report["status"] != "skipped", report["messages"]
    assert apart(play(item, times), before) <= limit


def test_a_flip_beside_another_channels_easing():
    item = animate(animate(empty(), {1: 0, 30: 60}, "BOUNCE", index=0), {1: 0, 10: 5, 11: 170, 12: -170}, index=2)
    times = [*frames(1, 11), *frames(12, 30)]
    before = play(item, times)
    assert only(api.fix_gimbal([item], strategy="FILTER"))["status"] == "changed"
    assert apart(play(item, times), before) <= 0.01
    assert steps(play(item, frames(11, 12, 0.1))).sum() < 30


def test_elastic_easing_is_not_turned_upside_down():
    item = animate(empty(), {1: (0, 0, 0), 10: (170, 150, 160), 20: (175, 140, 150), 30: (0, 0, 0), 40: (5, 0, 0)})
    curves(item)[1].keyframe_points[1].interpolation = "ELASTIC"
    before = state()
    assert "Elastic" in only(api.fix_gimbal([item]))["messages"][0]
    assert state() == before


def test_fast_motion_on_high_frames():
    item = animate(empty(), {5001: (0, 0, 0), 5007: (50, 30, 150), 5012: (-40, 10, 20)})
    times = frames(5001, 5012)
    before = play(item, times)
    assert only(api.convert([item], "QUATERNION"))["status"] == "changed"
    assert apart(play(item, times), before) <= 0.1


def test_forcing_tweak_mode_converts_the_action_that_waits():
    item = animate(empty(), {1: (0, 0, 0), 20: (30, 20, 10)})
    data = item.animation_data
    push_down(item).select = True
    animate(item, ingredients.OTHER_KEYS)
    before = play(item, frames(1, 20))
    data.nla_tracks.active = data.nla_tracks[0]
    data.use_tweak_mode = True
    assert only(api.convert([item], "QUATERNION", force=True))["status"] == "changed"
    data.use_tweak_mode = False
    assert apart(play(item, frames(1, 20)), before) <= 0.1
