import bpy
import numpy as np
import pytest
from support import animate, apart, assign, empty, frames, kinds, only, play, push_down, rig, select, state, steps

from rotation_tools import api

MODES = ["XYZ", "QUATERNION", "AXIS_ANGLE"]


def clip(item, start, degrees, **settings):
    """A strip of 20 frames that turns about Z, with the angles written as given."""

    def written(angle):
        half = np.radians(angle) / 2
        return {"QUATERNION": (np.cos(half), 0, 0, np.sin(half)), "AXIS_ANGLE": (2 * half, 0, 0, 1)}.get(
            item.rotation_mode, (0, 0, 2 * half)
        )

    animate(item, {1: written(degrees[0]), 21: written(degrees[1])}, "LINEAR", raw=True)
    return push_down(item.id_data, start, **{"extrapolation": "HOLD_FORWARD", **settings})


def cross_fade(item, later=(-170, -150)):
    return clip(item, 1, (150, 170)), clip(item, 15, later, blend_in=6)


def found(item):
    return api.inspect([item]).targets[0].findings


def assert_cured(item, fade, end=60):
    """Only the fade plays differently, and it no longer whips."""
    times = frames(1, end, 0.5)
    outside = times[(times <= fade[0]) | (times >= fade[1])]
    before = play(item, outside)
    assert steps(play(item, frames(*fade, 0.25))).sum() > 170
    (finding,) = found(item)
    assert (finding.kind, finding.harmful, finding.cure) == ("flip", True, "fix_gimbal")
    assert f"{fade[0]}–{fade[1]}" in finding.message
    report = only(api.fix_gimbal([item]))
    assert report["status"] == "changed", report["messages"]
    assert [each["fixed"] for each in report["findings"]] == [True]
    assert [each["action"] for each in report["actions"] if each["changed"]] == [finding.action]
    assert steps(play(item, frames(*fade, 0.25))).sum() < 60
    assert apart(play(item, outside), before) < 0.01
    assert not found(item)
    settled = state()
    api.fix_gimbal([item])
    assert state() == settled


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("bone", [False, True])
def test_a_blend_in_across_the_seam(mode, bone):
    item = rig(mode=mode).pose.bones[0] if bone else empty(mode=mode)
    cross_fade(item)
    assert_cured(item, (15, 21))


@pytest.mark.parametrize("mode", MODES)
def test_a_short_blend_is_no_finding(mode):
    item = empty(mode=mode)
    cross_fade(item, later=(190, 210))
    assert not found(item)


def test_a_blend_that_unwinds_whole_turns():
    item = empty()
    cross_fade(item, later=(890, 900))
    assert_cured(item, (15, 21))


def test_a_blend_into_the_second_euler_solution():
    item = empty()
    push_down(animate(item, {1: (0, 10, 0), 21: (10, 20, 5)}))
    push_down(animate(item, {1: (190, 155, 185), 21: (200, 150, 190)}), 15, blend_in=6, extrapolation="NOTHING")
    assert_cured(item, (15, 21))


def test_a_blend_out():
    item = empty()
    clip(item, 1, (150, 170))
    clip(item, 1, (-190, -170), blend_out=8)
    assert_cured(item, (13, 21))


def test_keyed_influence_on_a_reversed_and_scaled_strip():
    item = empty()
    clip(item, 1, (150, 170))
    strip = clip(item, 10, (-100, -170), use_reverse=True, scale=2, use_animated_influence=True)
    curve = strip.fcurves.find("influence")
    curve.keyframe_points.clear()
    for frame, value in ((14, 0), (20, 1)):
        curve.keyframe_points.insert(frame, value)
    assert_cured(item, (14, 20))


def test_a_quaternion_layer_that_combines_from_the_far_side():
    item = empty(mode="QUATERNION")
    clip(item, 1, (0, 20))
    clip(item, 15, (370, 380), blend_in=6, blend_type="COMBINE")
    assert_cured(item, (15, 21))


def test_the_action_that_is_respelled_is_the_one_whose_other_blends_allow_it():
    item = empty()
    cross_fade(item)
    clip(item, 30, (-150, -120), blend_in=5)
    assert found(item)[0].action == item.animation_data.nla_tracks[0].strips[0].action.name
    assert_cured(item, (15, 21))


def test_where_either_respelling_would_spoil_another_blend_nothing_changes():
    item = empty()
    clip(item, -13, (130, 150))
    cross_fade(item)[0].blend_in = 5
    clip(item, 30, (-150, -120), blend_in=5)
    (finding,) = found(item)
    assert (finding.kind, finding.cure) == ("flip", None)
    before = state()
    report = only(api.fix_gimbal([item]))
    assert [each["fixed"] for each in report["findings"]] == [False]
    assert state() == before


def test_another_player_of_the_action_plays_as_before():
    item, other = empty(), empty("Other")
    _, later = cross_fade(item)
    assign(other.animation_data_create(), later.action)
    other.animation_data.nla_tracks.new()
    before, count = play(other, frames(1, 30)), len(bpy.data.actions)
    assert_cured(item, (15, 21))
    assert apart(play(other, frames(1, 30)), before) < 1e-4
    assert len(bpy.data.actions) == count


def test_the_cure_works_on_the_action_that_the_finding_names():
    item = empty()
    cross_fade(item)
    (finding,) = found(item)
    getattr(api, finding.cure)([item], actions=[finding.action], **finding.cure_options)
    assert steps(play(item, frames(15, 21))).sum() < 60


@pytest.mark.parametrize("how", ["muted", "covered"])
def test_a_blend_that_is_not_seen_is_no_finding(how):
    item = empty()
    _, later = cross_fade(item)
    if how == "muted":
        later.mute = True
    else:
        animate(item, {1: (0, 0, 0), 40: (0, 0, 30)})
    assert steps(play(item, frames(1, 40))).max() < 5
    assert kinds(api.inspect([item])) == []


def test_a_flip_inside_an_action_and_its_blend_are_fixed_together():
    item = empty()
    clip(item, 1, (150, 170))
    animate(item, {1: (0, 0, -170), 11: (0, 0, -175), 21: (0, 0, 175)}, "LINEAR")
    push_down(item, 15, blend_in=6, extrapolation="HOLD_FORWARD")
    assert kinds(api.inspect([item])) == ["flip", "flip"]
    assert only(api.fix_gimbal([item]))["status"] == "changed"
    assert steps(play(item, frames(1, 40))).max() < 8


def test_a_transition():
    item = empty()
    first = clip(item, 1, (150, 170))
    track = item.animation_data.nla_tracks[0]
    animate(item, {1: (0, 0, -170), 21: (0, 0, -150)}, "LINEAR")
    first.select = push_down(item, 29, track).select = True
    select(item)
    window = bpy.context.window_manager.windows[0]
    area = window.screen.areas[0]
    area.type = "NLA_EDITOR"
    with bpy.context.temp_override(window=window, area=area, region=area.regions[-1]):
        bpy.ops.nla.transition_add()
    assert_cured(item, (21, 29))
