"""The panel does what was selected, and leads from finding to cure."""

import bpy
import numpy as np
import pytest
from support import (
    animate,
    apart,
    assert_same_world,
    bake,
    clear,
    curve_state,
    curves,
    empty,
    frames,
    key_times,
    matrices,
    play,
    push_down,
    rig,
    select,
    state,
    steps,
)

from rotation_tools import api
from rotation_tools.api.running import Run
from rotation_tools.tools.rebake import Rebake
from rotation_tools.ui import session

pytestmark = pytest.mark.usefixtures("addon")
tools = bpy.ops.rotation_tools
SWING = {1: (0, 0, 0), 10: (90, 90, 90), 20: (0, 40, 0), 30: (80, -60, 70)}
FLIP = {5: (0, 0, 170), 10: (0, 0, -170)}


def rows():
    return [(row.finding.kind, row.finding.start) for row in session.current.rows]


def click(index=0):
    bpy.context.window_manager.rotation_tools.active = index


def test_selected_keys_changes_only_targets_that_have_some_each_over_its_own():
    bones = [animate(bone, SWING) for bone in rig(("Early", "Late", "None", "Hidden")).pose.bones]
    for bone, chosen in zip(bones, [(1, 10), (20, 30), (), (1, 30)], strict=True):
        for curve in curves(bone):
            curve.hide = bone.name == "Hidden"
            for key in curve.keyframe_points:
                key.select_control_point = key.co.x in chosen
    select(*bones)
    untouched = [curve_state(curve) for bone in bones[2:] for curve in curves(bone)]
    tools.rebake(scope="KEYS", keys="EVERY_STEP")
    assert (key_times(bones[0]), key_times(bones[1])) == ([*range(1, 11), 20, 30], [1, 10, *range(20, 31)])
    assert [curve_state(curve) for bone in bones[2:] for curve in curves(bone)] == untouched


@pytest.mark.parametrize("tool", ["rebake", "smooth", "reduce"])
def test_the_panel_starts_on_the_assigned_action_and_a_saved_scope_stays(tool, tmp_path):
    settings = getattr(bpy.context.scene.rotation_tools, tool)
    assert (settings.scope, getattr(tools, tool).get_rna_type().properties["scope"].default) == ("ACTION", "ALL")
    settings.scope = "ALL"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    clear()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    assert getattr(bpy.context.scene.rotation_tools, tool).scope == "ALL"


def test_a_summary_counts_actions_and_leads_with_the_change():
    item = animate(empty(), SWING)
    push_down(item, mute=True)
    before = play(animate(item, SWING), frames(1, 30))
    assert "in 2 actions" in api.inspect([item]).summary()
    summary = api.rebake([item]).summary()
    moved = apart(play(item, frames(1, 30)), before)
    assert summary.startswith(f"Rebaked 1 object in 2 actions: motion changed by up to {moved:.2f}°, largest error")


def test_a_cure_leaves_the_other_findings_alone():
    item = animate(empty(), {1: (0, 0, 0), 10: (70, 70, 70), 20: (0, 0, 0), 30: (-70, 60, 70)})
    select(item)
    tools.inspect()
    assert sorted(rows()) == [("detour", 1), ("detour", 10), ("detour", 20)]
    before = play(item, [*range(1, 11), *range(20, 31)])
    tools.cure_finding(index=rows().index(("detour", 10)))
    assert sorted(rows()) == [("detour", 1), ("detour", 20)]
    assert apart(play(item, [*range(1, 11), *range(20, 31)]), before) < 0.01


def test_one_flip_is_cured_alone_unless_that_would_hide_another():
    quaternion = animate(empty(mode="QUATERNION"), {frame: (0, 0, frame) for frame in (1, 10, 20, 30)})
    for curve in curves(quaternion):
        for key in curve.keyframe_points[1:3]:
            key.co_ui.y *= -1
    wrapped = animate(empty(), {1: (0, 0, 10), 10: (0, 0, 350), 20: (0, 0, 20)})
    for item, left in ((quaternion, [("flip", 20)]), (wrapped, [])):
        select(item)
        tools.inspect()
        tools.cure_finding(index=rows().index(("flip", 1)))
        assert rows() == left
    assert steps(play(wrapped, frames(1, 20))).sum() < 60


def test_a_pop_is_repaired_alone():
    times = frames(1, 120)
    values = np.radians(np.column_stack([20 * np.sin(times / 15), times / 4, 0 * times]))
    values[[30, 31, 80], 2] += 0.9
    item = bake(empty(), times, values)
    select(item)
    tools.inspect()
    tools.cure_finding(index=min(range(len(rows())), key=lambda index: rows()[index][1]))
    assert rows()
    assert all(start > 70 for _, start in rows())


def test_a_dismissed_flip_is_saved_and_respected_until_it_is_restored(tmp_path):
    bone = animate(rig().pose.bones[0], FLIP)
    select(bone)
    tools.inspect()
    tools.dismiss_finding(index=0)
    assert rows() == []
    bone.id_data.animation_data.action.name = "Renamed"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    bones = list(bpy.data.objects[0].pose.bones)
    assert api.inspect(bones).targets[0].findings == []
    assert not api.fix_gimbal(bones).having("changed")
    api.rebake(bones)
    assert steps(play(bones[0], frames(5, 10))).sum() == pytest.approx(340, abs=0.1)
    tools.inspect()
    tools.restore_findings()
    assert rows() == [("flip", 5)]


def test_a_pose_in_lock_can_be_dismissed():
    select(empty(rotation_euler=(0, np.pi / 2, 0)))
    tools.inspect()
    assert rows() == [("lock", 1)]
    tools.dismiss_finding(index=0)
    assert rows() == []


@pytest.mark.parametrize("where", ["unassigned", "muted strip", "covered strip"])
def test_a_click_assigns_an_action_that_is_not_playing_and_keeps_the_old_one(where):
    item = animate(empty(), FLIP)
    faulty = item.animation_data.action
    if where == "unassigned":
        item.animation_data.action = None
    else:
        push_down(item, 101, mute=where == "muted strip")
    other = animate(item, {1: (0, 0, 0), 200: (0, 0, 10)}).animation_data.action
    select(item)
    tools.inspect()
    click()
    assert (item.animation_data.action, bpy.context.scene.frame_current) == (faulty, 5)
    assert other.users
    assert not session.current.is_stale


def test_a_click_follows_the_nla_and_time_stretching():
    item = animate(empty(), FLIP)
    push_down(item, 50, scale=2)
    bpy.context.scene.render.frame_map_new = 200
    select(item)
    tools.inspect()
    click()
    assert (item.animation_data.action, bpy.context.scene.frame_current) == (None, 100)


@pytest.mark.parametrize("edit", ["key", "mode", "deletion"])
def test_an_edit_puts_the_list_out_of_date_and_posing_does_not(edit):
    item = animate(empty(), FLIP)
    select(item)
    tools.inspect()
    item.location.x = 2
    bpy.context.scene.frame_set(7)
    bpy.context.view_layer.update()
    assert not session.current.is_stale
    if edit == "key":
        curves(item)[2].keyframe_points[1].co_ui.y = np.radians(190)
    elif edit == "mode":
        item.rotation_mode = "QUATERNION"
    else:
        bpy.data.objects.remove(item)
    bpy.context.view_layer.update()
    assert session.current.is_stale
    assert not tools.cure_finding.poll()
    tools.refresh_findings()
    assert "flip" not in dict(rows())


def sliced_rebake():
    armature = rig(tuple("ABC"))
    for bone in armature.pose.bones:
        animate(bone, SWING)
    push_down(armature, mute=True)
    animate(armature.pose.bones[0], SWING)
    bpy.context.scene.frame_set(5)
    return list(armature.pose.bones)


def test_a_run_in_slices_gives_what_one_call_gives_though_blender_plays_in_between():
    bones = sliced_rebake()
    api.rebake(bones)
    expected = matrices(bones, frames(1, 30))
    clear()
    bones = sliced_rebake()
    run, slices = Run(Rebake(), bones), 0
    while (report := run.advance(0)) is None:
        bpy.context.view_layer.update()
        slices += 1
    assert (len(report.having("changed")), slices > 3) == (3, True)
    assert_same_world(matrices(bones, frames(1, 30)), expected, 1e-4)


def test_cancelling_a_run_in_slices_changes_nothing():
    bones = sliced_rebake()
    before, run = state(), Run(Rebake(), bones)
    while run.fraction < 0.8:
        run.advance(0)
        bpy.context.view_layer.update()
    assert state() != before
    assert not run.cancel().having("changed")
    bpy.context.view_layer.update()
    assert state() == before
