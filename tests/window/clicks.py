"""Runs inside a real Blender window: an animator's session, by mouse and keyboard."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
import demo_scene
from looking import ADDON, install, look, marked_frames, rows, undo
from window_driver import (
    area_of,
    click,
    click_button,
    click_first_row,
    find_button,
    inside,
    open_tab,
    press,
    region_of,
    run,
    wait,
)

FROM_FIX_TO_ORDERS = 112
HANDLERS = ("undo_post", "redo_post", "load_post", "depsgraph_update_post")


def select_all():
    for each in bpy.data.objects:
        each.select_set(True)
    bpy.context.view_layer.objects.active = bpy.data.objects["Glider"]
    bpy.ops.ed.undo_push()


def inspect_fix_undo(view):
    x, y = yield from click_button(view, "rotation_tools.inspect")
    assert rows()[:2] == [["lock", "Glider"], ["flip", "Turret"]], rows()
    found = rows()
    yield from click_first_row(x, y)
    assert [each.name for each in bpy.context.selected_objects] == ["Glider"]
    assert bpy.context.scene.frame_current == 20

    yield from click_button(view, "rotation_tools.fix_gimbal")
    assert bpy.data.objects["Glider"].rotation_mode == "XZY"
    assert ["lock", "Glider"] not in rows()
    assert ["flip", "Turret"] in rows()
    yield from look("fixed")
    yield from undo()
    assert bpy.data.objects["Glider"].rotation_mode == "XYZ"
    assert rows() == found

    _, y = yield from find_button(view, "rotation_tools.fix_gimbal")
    yield from click(region_of(view, "UI").x + 60, y + FROM_FIX_TO_ORDERS)
    yield from click_button(view, "mode='XZY'")
    assert bpy.data.objects["Glider"].rotation_mode == "XZY"
    bpy.context.window_manager.operators[-1].properties.mode = "QUATERNION"
    with inside(view):
        bpy.ops.ed.undo_redo("EXEC_DEFAULT", True)  # what Adjust Last Operation calls
    yield from wait()
    assert bpy.data.objects["Glider"].rotation_mode == "QUATERNION"
    yield from undo()
    assert bpy.data.objects["Glider"].rotation_mode == "XYZ"
    assert rows() == found


def marks_follow_the_nla(timeline):
    yellow = sys.modules[f"{ADDON}.ui.time_marks"].COLORS["flip"]
    data = bpy.data.objects["Turret"].animation_data
    bpy.data.objects["Turret"].select_set(True)
    for editor in ("FCURVES", "DOPESHEET", "TIMELINE"):
        timeline.ui_type = editor
        yield from wait()
        np.testing.assert_allclose(marked_frames((yield from look(editor)), timeline, yellow), (8, 18), atol=0.5)
    strip = data.nla_tracks.new().strips.new("Turret", 31, data.action)
    strip.scale, data.action = 2, None
    np.testing.assert_allclose(marked_frames((yield from look("nla")), timeline, yellow), (45, 65), atol=0.5)
    bpy.context.scene.rotation_tools.show_marks = False
    assert marked_frames((yield from look("no_marks")), timeline, yellow) is None


def path_preview(view):
    counts = []
    bpy.context.scene.rotation_tools.path_axis = "Z"
    for shown in (True, False):
        bpy.context.scene.rotation_tools.show_path = shown
        yield from wait(15)
        pixels = yield from look(f"path_{shown}")
        region = region_of(view)
        part = pixels[region.y : region.y + region.height, region.x : region.x + region.width - 400]
        counts.append(np.sum((part[..., 1] > 0.85) & (part[..., 0] < 0.6) & (part[..., 2] < 0.7)))
    assert counts[0] > counts[1] + 50, counts


def every_panel_draws(area):
    """Open each closed header of the sidebar, bottom first, so that all drawing code runs."""
    yield from open_tab(area)
    region = region_of(area, "UI")
    _, y = yield from find_button(area, "rotation_tools.fix_gimbal")
    for below in range(197, 28, -28):
        yield from click(region.x + 60, y - below)
    for _ in range(60):
        yield from press("WHEELDOWNMOUSE", region.x + 12, region.y + 200)
    yield from find_button(area, "rotation_tools.average")
    yield from look(f"panels_{area.type}")


def session(archive):
    view, timeline = area_of("VIEW_3D"), area_of("DOPESHEET_EDITOR")
    yield from install(archive)
    demo_scene.build()
    select_all()
    yield from open_tab(view)
    yield from inspect_fix_undo(view)
    yield from path_preview(view)
    yield from marks_follow_the_nla(timeline)

    bpy.context.scene.rotation_tools.show_marks = bpy.context.scene.rotation_tools.show_path = True
    bpy.data.objects["Turret"].name = "Renamed"
    bpy.data.objects.remove(bpy.data.objects["Glider"])
    state = bpy.context.window_manager.rotation_tools
    state.active = 0
    state.active = 1
    assert bpy.context.active_object.name == "Renamed"
    assert bpy.context.scene.frame_current == 45
    yield from every_panel_draws(view)
    for editor in ("FCURVES", "DOPESHEET"):
        view.ui_type = editor
        yield from every_panel_draws(view)

    bpy.ops.wm.read_homefile()
    yield from wait(10)
    assert rows() == []
    with inside(area_of("VIEW_3D")):
        bpy.ops.preferences.addon_disable(module=ADDON)
    yield from look("disabled")
    ours = [each for name in HANDLERS for each in getattr(bpy.app.handlers, name) if ADDON in each.__module__]
    assert not ours
    print("SESSION COMPLETE")


run(session(sys.argv[-2]))
