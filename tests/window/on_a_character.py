"""Runs inside a real Blender window: from finding to cure on a real character."""

import sys
from math import tau
from pathlib import Path

import bpy

sys.path.insert(0, str(Path(__file__).parent))
import character
from looking import ADDON, install, look, marked_frames, rows, undo
from window_driver import (
    area_of,
    click_button,
    click_first_row,
    inside,
    open_tab,
    run,
    wait,
    window,
)


def session_state():
    return sys.modules[f"{ADDON}.ui.session"].current


def keys():
    return {
        (action.name, curve.data_path, curve.array_index): [key.co[:] for key in curve.keyframe_points]
        for action in bpy.data.actions
        for curve in action.fcurves
    }


def changed(before):
    """The actions and bones whose curves differ."""
    after = keys()
    return {(key[0], key[1].split('"')[1]) for key in {*before, *after} if before.get(key) != after.get(key)}


def until_idle():
    while window().modal_operators:
        yield
    yield from wait()


def row_of(kind, bone, action="Robot_Dance"):
    listed = [row.name.split() for row in bpy.context.window_manager.rotation_tools.rows]
    return listed.index([kind, bone, action]) if [kind, bone, action] in listed else None


def from_finding_to_cure(view, rig):
    x, y = yield from click_button(view, "rotation_tools.inspect")
    yield from until_idle()
    yield from click_first_row(x, y)
    state, found = bpy.context.window_manager.rotation_tools, rows()
    state.active = row_of("lock", "LowerArm.R", "Robot_Death")
    assert (rig.animation_data.action.name, bpy.context.active_pose_bone.name) == ("Robot_Death", "LowerArm.R")
    assert 13 <= bpy.context.scene.frame_current <= 15
    yield from wait(20)
    assert not session_state().is_stale

    state.active = row_of("flip", "Head")
    yield from look("finding")
    before = keys()
    yield from click_button(view, f"cure_finding(index={state.active})")
    yield from until_idle()
    assert changed(before) == {("Robot_Dance", "Head")}
    assert row_of("flip", "Head") is None
    assert [row for row in rows() if row[1] != "Head"] == [row for row in found if row[1] != "Head"]
    yield from look("cured")
    yield from undo()
    assert keys() == before
    assert session_state().is_stale or rows() == found


def dismissing(view):
    character.select(bpy.context.object)
    yield from click_button(view, "rotation_tools.inspect")
    yield from until_idle()
    state, count = bpy.context.window_manager.rotation_tools, len(rows())
    state.active = row_of("lock", "LowerArm.R", "Robot_Death")
    yield from click_button(view, f"dismiss_finding(index={state.active})", across=0.7)
    assert ["lock", "LowerArm.R"] not in rows()
    yield from click_button(view, "restore_findings")
    assert len(rows()) == count


def marks_belong_to_the_curves_on_show(view, editor, rig):
    yellow = sys.modules[f"{ADDON}.ui.time_marks"].COLORS["flip"]
    character.play(rig, "Robot_Dance")
    character.select(rig, "Head", "Neck")
    yield from click_button(view, "rotation_tools.inspect")
    flip = session_state().rows[row_of("flip", "Head")].finding
    for kind in ("DOPESHEET", "FCURVES"):
        editor.ui_type = kind
        for bone in ("Neck", "Head"):
            character.select(rig, bone)
            editor.tag_redraw()
            marked = marked_frames((yield from look(f"{kind}_{bone}")), editor, yellow)
            assert (marked and [round(frame) for frame in marked]) == (
                [flip.start, flip.end] if bone == "Head" else None
            ), marked

    later = [key for key in character.fcurves(rig, "Head")[2].keyframe_points if key.co.x >= flip.end]
    for key in later:
        key.co_ui.y -= tau
    bpy.context.view_layer.update()
    assert session_state().is_stale
    yield from wait(30)
    assert not session_state().is_stale
    assert row_of("flip", "Head") is None
    assert marked_frames((yield from look("edited")), editor, yellow) is None


def selected_keys(editor, rig):
    character.select(rig)
    for curve in rig.animation_data.action.fcurves:
        curve.hide = "UpperArm.L" in curve.data_path
        for key in curve.keyframe_points:
            key.select_control_point = curve.hide or ('"LowerArm.R"' in curve.data_path and key.co.x < 30)
    before = keys()
    with inside(editor):
        bpy.ops.rotation_tools.rebake("INVOKE_DEFAULT", scope="KEYS", keys="EVERY_STEP")
    yield from until_idle()
    assert changed(before) == {("Robot_Dance", "LowerArm.R")}


def a_long_run(view, data):
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.ops.object.select_all(action="DESELECT")
    bpy.ops.import_anim.bvh(filepath=str(data / "cmu_144_01_cartwheels.bvh"))
    bpy.ops.object.mode_set(mode="POSE")
    bpy.ops.pose.select_all(action="SELECT")
    bpy.ops.ed.undo_push()

    def count():
        return sum(len(curve.keyframe_points) for curve in bpy.context.object.animation_data.action.fcurves)

    def start():
        with inside(view):
            assert bpy.ops.rotation_tools.reduce("INVOKE_DEFAULT", True, scope="ACTION") == {"RUNNING_MODAL"}

    dense = count()
    start()
    assert session_state().progress[0] == "reduce"
    window().event_simulate("ESC", "PRESS", x=400, y=500)
    yield from until_idle()
    assert (count(), session_state().progress) == (dense, None)

    start()
    yield from until_idle()
    thin = count()
    assert thin < dense / 2
    bpy.context.window_manager.operators[-1].properties.tolerance = 0.1
    with inside(view):
        bpy.ops.ed.undo_redo("EXEC_DEFAULT", True)  # what Adjust Last Operation calls
    yield from wait()
    assert count() < thin
    yield from undo()
    assert count() == dense


def session(archive, data):
    view, editor = area_of("VIEW_3D"), area_of("DOPESHEET_EDITOR")
    yield from install(archive)
    character.robot(data)
    bpy.ops.ed.undo_push()
    yield from open_tab(view)
    yield from from_finding_to_cure(view, bpy.context.object)
    yield from dismissing(view)
    yield from marks_belong_to_the_curves_on_show(view, editor, bpy.context.object)
    yield from selected_keys(editor, bpy.context.object)
    yield from a_long_run(view, data)
    print("SESSION COMPLETE")


run(session(sys.argv[-2], Path(sys.argv[-1])))
