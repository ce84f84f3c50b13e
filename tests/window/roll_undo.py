"""Runs inside a real Blender window: a rigger evens rolls, undoes, redoes and adjusts the last operation."""

import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.insert(0, str(Path(__file__).parent))
from rigs import chain
from window_driver import area_of, click, click_button, inside, open_tab, press, run, wait


def rig():
    return bpy.data.objects["Rig"]


def state():
    """The rolls in degrees, and the keys."""
    assert bpy.context.mode == "EDIT_ARMATURE"
    rolls = [round(np.degrees(bone.roll), 2) for bone in rig().data.edit_bones]
    keys = [round(key.co.y, 4) for curve in rig().animation_data.action.fcurves for key in curve.keyframe_points]
    return rolls, keys


def deformation():
    bpy.context.scene.frame_set(10)
    return np.array([bone.matrix @ bone.bone.matrix_local.inverted() for bone in rig().pose.bones])


def key(name, **modifiers):
    yield from press(name, 500, 500, **modifiers)


def adjust(view, **properties):
    for name, value in properties.items():
        setattr(bpy.context.window_manager.operators[-1], name, value)
    with inside(view):
        assert bpy.ops.ed.undo_redo("EXEC_DEFAULT", True) == {"FINISHED"}
    yield from wait()


def show_only_average():
    for panel in bpy.types.Panel.__subclasses__():
        if getattr(panel, "bl_category", "") == "Rotation":
            bpy.utils.unregister_class(panel)
            if panel.bl_label == "Average":
                panel.bl_options = set()
                bpy.utils.register_class(panel)


def session(archive):
    view = area_of("VIEW_3D")
    with inside(view):
        bpy.ops.extensions.package_install_files(filepath=archive, repo="user_default", enable_on_install=True)
    show_only_average()
    yield from click(400, 500)
    with inside(view):
        bpy.data.batch_remove(bpy.data.objects)
        chain([(0, y, 0) for y in range(4)], [0, 30, 90])
        bpy.ops.object.mode_set(mode="OBJECT")
        for bone in rig().pose.bones:
            for frame, value in ((1, (1, 0, 0, 0)), (10, (1, 0.5, 0.1, 0.2))):
                bone.rotation_quaternion = value
                bone.keyframe_insert("rotation_quaternion", frame=frame)
        played = deformation()
        bpy.ops.ed.undo_push()
    yield from open_tab(view)
    yield from key("TAB")
    yield from key("A", alt=True)
    yield from key("A")
    before = state()

    button = yield from click_button(view, "rotation_tools.average")
    after = state()
    assert (after[0], after[1] == before[1]) == ([40, 40, 40], False), after
    yield from adjust(view, influence=0.5)
    assert state()[0] == [20, 35, 65], state()
    yield from adjust(view, influence=1.0)
    assert state() == after
    yield from key("Z", ctrl=True)
    assert state() == before
    yield from key("Z", ctrl=True)
    assert not bpy.context.selected_bones, "the step before it was the selection"
    for _ in range(2):
        yield from key("Z", ctrl=True, shift=True)
    assert state() == after
    yield from key("Z", ctrl=True)

    # Edit Mode's own steps hold none of these.
    rig().data.edit_bones["B"].name, rig().data.show_axes = "Renamed", True
    bpy.context.scene.rotation_tools.average.method = "MEDIAN"
    renamed = state()
    yield from click(*button)
    assert state()[0] == [30, 30, 30], state()
    yield from adjust(view, method="KARCHER")
    assert (state(), rig().data.show_axes) == (after, True)
    yield from key("Z", ctrl=True)
    assert (state(), bpy.context.scene.rotation_tools.average.method) == (renamed, "MEDIAN")
    assert any("Renamed" in curve.data_path for curve in rig().animation_data.action.fcurves)
    yield from key("Z", ctrl=True, shift=True)
    yield from key("TAB")
    np.testing.assert_allclose(deformation(), played, atol=1e-5)
    yield from key("Z", ctrl=True)
    assert state() == after
    print("SESSION COMPLETE")


run(session(sys.argv[-2]))
