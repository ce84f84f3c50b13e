from math import radians

import numpy as np
import pytest
from bodies import TIMES, all_curves, capture, captured, chain, key_densely, moved, places, waves
from support import animate, apart, curves, frames, key_times, kinds, load, play_local, state

from rotation_tools import api


def pose_frames():
    """The frames of the keys, which must be the same on every curve."""
    (shared,) = {tuple(key.co.x for key in curve.keyframe_points) for curve in all_curves()}
    return shared


def test_a_walk_keeps_an_eighth_of_its_frames_and_can_be_retimed():
    bones, distance = load("cmu_12_01_walk.bvh"), 0.01 / 0.056444
    times = np.array(key_times(bones[0]))
    before, turns = places(bones, times), play_local(bones, times)
    api.reduce(bones, distance=distance, tolerance=radians(5), location=True, key_poses=True)
    assert len(pose_frames()) <= 0.12 * len(times)
    assert all(frame == round(frame) for frame in pose_frames())
    assert apart(play_local(bones, times), turns) <= 5
    for curve in all_curves():
        for key in curve.keyframe_points:
            assert (
                (key.interpolation, key.handle_left_type) == ("BEZIER", "ALIGNED")
                or np.ptp(curve.range()) == 0
                or key.co.x == times[-1]
            )
            key.co.x, key.handle_left.x, key.handle_right.x = (
                2 * key.co.x,
                2 * key.handle_left.x,
                2 * key.handle_right.x,
            )
        curve.update()
    assert moved(before, places(bones, 2 * times)).max() <= distance


@pytest.mark.parametrize("mode", ["XYZ", "QUATERNION"])
def test_short_and_still_tracks_get_the_poses_too(mode):
    rig, generator = chain(4, mode=mode), np.random.default_rng(0)
    bones = list(rig.pose.bones)
    capture(bones[0], generator)
    capture(bones[1], generator, frames(20, 60))
    animate(bones[2], {5: (10, 0, 0)})
    animate(bones[3], {1: (0, 0, 0), 80: (40, 20, 0)})
    turns = play_local(bones, TIMES)
    api.reduce(bones, tolerance=radians(1), key_poses=True)
    assert {1, 20, 60, 80} <= set(pose_frames())
    assert len(pose_frames()) <= 12
    assert apart(play_local(bones, TIMES), turns) <= 1


def test_protected_keys_and_holds_become_poses_and_the_range_is_kept():
    rig, generator = chain(3), np.random.default_rng(0)
    bones = list(rig.pose.bones)
    for bone in bones:
        turns = waves(generator, 0.5)
        turns[39:] = np.concatenate([[turns[39]] * 10, turns[39:-10]])
        key_densely(bone, "rotation_euler", turns)
    curves(bones[1])[0].keyframe_points[24].type = "EXTREME"
    kept = np.concatenate([frames(1, 10), frames(40, 50, 0.5), frames(70, 80)])
    before = places(bones, kept)
    api.reduce(
        bones, distance=0.01, tolerance=radians(3), key_poses=True, protect_types=["EXTREME"], frame_range=(10, 70)
    )
    assert {*range(1, 11), 25, 40, 50, *range(70, 81)} <= set(pose_frames())
    assert len(pose_frames()) < 35
    assert moved(before, places(bones, kept)).max() < 1e-5
    assert [key.co.x for key in curves(bones[1])[0].keyframe_points if key.type == "EXTREME"] == [25]


def test_a_spin_keeps_enough_poses_not_to_look_like_a_flip():
    bones = list(chain(2).pose.bones)
    key_densely(bones[0], "rotation_euler", np.outer(TIMES, [0, 0, radians(4.4)]))
    key_densely(bones[1], "rotation_euler", np.outer(TIMES, [0.01, 0, 0]))
    turns = play_local(bones, TIMES)
    api.reduce(bones, key_poses=True)
    assert len(pose_frames()) < 6
    assert "flip" not in kinds(api.inspect(bones))
    assert apart(play_local(bones, TIMES), turns) <= 0.5


def test_nothing_changes_where_poses_would_save_no_keys():
    bones = captured(chain(3), noise=0.2)
    before = state()
    report = api.reduce(bones, key_poses=True, tolerance=radians(0.01))
    assert str(report).count("key poses would not lower the count of keys") == 1
    assert state() == before
