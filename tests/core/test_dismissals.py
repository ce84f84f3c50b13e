from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from rotation_tools.core.animation.curves.curve import LINEAR, Curve
from rotation_tools.core.animation.track import Track
from rotation_tools.core.diagnosis.clips import Clip
from rotation_tools.core.diagnosis.troubles import Diagnosis
from rotation_tools.core.edits.plan import carry_out
from rotation_tools.core.edits.repairing.repair import repairs
from rotation_tools.core.edits.unflip import unflipped
from rotation_tools.tools.document import Target
from rotation_tools.tools.rebake import Rebake
from rotation_tools.tools.report import TargetReport


def track(times, values, mode="XYZ"):
    rows = np.array(values, float).T if mode == "QUATERNION" else np.radians(values).T
    return Track(mode, tuple(Curve.through(np.array(times, float), row, LINEAR) for row in rows), 0 * rows[:, 0])


def troubles(source):
    return Diagnosis(source, np.radians(10)).troubles()


def dismissing(source, trouble):
    return replace(source, dismissed=((trouble.kind, trouble.start, trouble.end),))


FLIPPED = {
    "wrap": track([1, 11, 21], [(0, 0, 170), (0, 0, -170), (0, 0, 170)]),
    "second solution": track([1, 11, 21], [(0, 0, 0), (170, 150, 160), (0, 0, 0)]),
    "sign": track([1, 11, 21], [(1, 0, 0, 0), (-0.99, 0.14, 0, 0), (1, 0, 0, 0)], "QUATERNION"),
}


@pytest.mark.parametrize("name", FLIPPED)
def test_a_dismissed_flip_is_a_spin_and_its_neighbour_is_still_a_flip(name):
    first, second = (each for each in troubles(FLIPPED[name]) if each.kind == "flip")
    source = dismissing(FLIPPED[name], first)
    assert [each for each in troubles(source) if each.kind in ("flip", "spin", "detour")] == [second]
    assert list(unflipped(source, source.segments_within())[1]) == [False, True]

    target = Target([TargetReport("Empty", None, source.mode, source.mode)], source.mode, [source])
    (edit,) = carry_out(Rebake(timing="LINEAR").plan(target)).edits.values()
    played = Rotation.from_quat(edit.track.orientations(np.arange(1, 21.1, 0.25)).T, scalar_first=True)
    turned = np.degrees((played[1:] * played[:-1].inv()).magnitude())
    assert turned[:40].sum() > 150 > 60 > turned[40:].sum()


def test_a_dismissed_lock_is_not_harmful():
    source = track([1, 21], [(0, 60, 0), (40, 120, -30)])
    (lock,) = (each for each in troubles(source) if each.kind == "lock")
    assert lock.harmful
    source = dismissing(source, lock)
    assert "lock" not in [each.kind for each in troubles(source)]
    assert not Diagnosis(source, np.radians(10)).has_harmful_lock


def test_dismissing_one_jump_leaves_its_whole_glitch_and_no_other():
    times = np.arange(1, 101)
    values = np.outer(20 * np.sin(times / 9) + 50 * np.isin(times, [30, 31, 70]), [1, 0, 0])
    source = dismissing(track(times, values), troubles(track(times, values))[1])
    assert [each.start for each in troubles(source)] == [69, 70]
    assert [(each.start, each.end) for each in repairs(Clip([source]), source, ["glitch"]).made] == [(69, 71)]


@pytest.mark.parametrize("timing", ["KEEP", "LINEAR"])
def test_rebake_leaves_a_dismissed_detour_and_straightens_the_next(timing):
    source = track([1, 21, 41], [(0, 0, 0), (120, 30, 120), (0, 0, 0)])
    first, _ = (each for each in troubles(source) if each.kind == "detour")
    source = dismissing(source, first)
    target = Target([TargetReport("Empty", None, source.mode, source.mode)], source.mode, [source])
    (edit,) = carry_out(Rebake(timing=timing).plan(target)).edits.values()
    before, after = (
        Rotation.from_quat(each.orientations(np.arange(1.0, 42)).T, scalar_first=True) for each in (source, edit.track)
    )
    moved = np.degrees((before * after.inv()).magnitude())
    assert moved[:21].max() <= 0.1
    assert moved[21:].max() > 10


def test_a_smooth_rebake_keeps_the_poses_around_a_meant_segment_whose_keys_are_equal():
    times = np.array([1.0, 21, 41, 61])
    source = track(times, [(0, 0, 0), (40, 30, 0), (40, 30, 0), (0, 60, 50)])
    source = replace(source, dismissed=(("detour", 21.0, 41.0),))
    target = Target([TargetReport("Empty", None, source.mode, source.mode)], source.mode, [source])
    (edit,) = carry_out(Rebake(timing="SMOOTH").plan(target)).edits.values()
    poses = Rotation.from_euler("xyz", source.key_values.T)
    played = Rotation.from_quat(edit.track.orientations(times).T, scalar_first=True)
    assert np.degrees((played * poses.inv()).magnitude()).max() <= 0.01
