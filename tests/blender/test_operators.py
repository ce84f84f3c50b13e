import os
import subprocess
import sys
from math import radians
from pathlib import Path

import bpy
import numpy as np
import pytest
from support import ROOT, animate, clear, curves, empty, frames, key_times, play, push_down, rig, select, state, steps

import rotation_tools

pytestmark = pytest.mark.usefixtures("addon")
FLIP = {1: (0, 0, 170), 10: (20, 0, -170), 20: (70, 50, -90), 30: (0, 0, -20)}
DENSE = {frame: (frame + frame % 2 * 0.4, 0, 0) for frame in range(1, 30)}
tools = bpy.ops.rotation_tools


def rows():
    return [row.name.split()[0] for row in bpy.context.window_manager.rotation_tools.rows]


@pytest.mark.parametrize(
    ("tool", "keys", "options"),
    [
        ("convert", FLIP, {"mode": "ZXY", "tolerance": radians(0.2), "step": 0.5}),
        ("fix_gimbal", FLIP, {"strategy": "QUATERNION", "threshold": radians(5), "keep_spins": False}),
        ("rebake", FLIP, {"timing": "LINEAR", "keys": "EVERY_STEP"}),
        ("reduce", DENSE, {"tolerance": radians(1), "protect_types": {"EXTREME"}}),
        ("smooth", DENSE, {"sigma": 3, "remove_pops": True}),
    ],
)
def test_each_operator_acts_on_the_selection_in_one_undo_step(tool, keys, options):
    chosen, _ = animate(empty("Chosen"), keys), animate(empty("Other"), keys)
    select(chosen)
    bpy.context.scene.frame_set(1)
    bpy.ops.ed.undo_push()
    before = state()
    assert getattr(tools, tool)("EXEC_DEFAULT", True, **options) == {"FINISHED"}
    assert state()["ChosenAction"] != before["ChosenAction"]
    assert state()["OtherAction"] == before["OtherAction"]
    bpy.ops.ed.undo()
    assert state() == before


def test_pose_mode_takes_the_selected_bones_of_every_armature():
    first, second = (rig(("A", "B"), name=name).pose.bones for name in ("First", "Second"))
    select(first[0], second[1])
    tools.convert(mode="QUATERNION")
    assert [bone.rotation_mode for bone in (*first, *second)] == ["QUATERNION", "XYZ", "XYZ", "QUATERNION"]


@pytest.mark.parametrize("scope", ["PREVIEW", "KEYS", None])
def test_scopes_limit_the_range(scope):
    item, scene = animate(empty(), FLIP), bpy.context.scene
    select(item)
    scene.use_preview_range, scene.frame_preview_start, scene.frame_preview_end = True, 10, 20
    for key in (key for curve in curves(item) for key in curve.keyframe_points):
        key.select_control_point = key.co.x in (10, 20)
    tools.rebake(keys="EVERY_STEP", **({"scope": scope} if scope else {"frame_range": (10, 20)}))
    assert key_times(item) == [1, *range(10, 21), 30]


def test_operators_say_why_they_cannot_run():
    with pytest.raises(RuntimeError, match="Select at least one object"):
        tools.rebake()
    select(animate(empty(), FLIP))
    with pytest.raises(RuntimeError, match="no preview range"):
        tools.rebake(scope="PREVIEW")
    with pytest.raises(RuntimeError, match="the one to turn last"):
        tools.average(apply_to="ACTIVE")


def test_every_option_has_a_tooltip():
    for name in dir(tools):
        rna = getattr(tools, name).get_rna_type()
        assert rna.description
        for option in rna.properties[1:]:
            assert option.description, (name, option.identifier)
            assert all(item.description for item in getattr(option, "enum_items", ()))


@pytest.mark.parametrize("apply_to", ["SELECTED", "ACTIVE", "CURSOR", "EMPTY"])
def test_average_applies_to(apply_to):
    items = [empty(rotation_euler=(0, 0, radians(angle)), location=(angle, 0, 0)) for angle in (10, 30, 80)]
    select(*items)
    tools.average(apply_to=apply_to)
    turned = {"CURSOR": bpy.context.scene.cursor, "EMPTY": bpy.data.objects.get("Average")}.get(apply_to, items[2])
    assert np.degrees(turned.rotation_euler.z) == pytest.approx(20 if apply_to == "ACTIVE" else 40, abs=1e-3)
    assert np.degrees(items[0].rotation_euler.z) == pytest.approx(40 if apply_to == "SELECTED" else 10, abs=1e-3)
    assert turned.location.x == pytest.approx({"CURSOR": 0, "EMPTY": 40}.get(apply_to, 80))


def test_the_findings_list_follows_a_fix_and_leads_to_a_bone():
    bones = rig(("A", "B")).pose.bones
    animate(bones[1], {5: (0, 0, 170), 10: (0, 0, -170)})
    push_down(bones[1].id_data, 105)
    select(*bones)
    tools.inspect()
    assert rows() == ["flip"]
    bpy.ops.object.mode_set(mode="OBJECT")
    bpy.context.window_manager.rotation_tools.active = 0
    assert (bpy.context.selected_pose_bones, bpy.context.scene.frame_current) == ([bones[1]], 105)
    tools.fix_gimbal()
    assert rows() == []


def test_panel_settings_are_saved_with_the_file(tmp_path):
    bpy.context.scene.rotation_tools.rebake.keys = "EVERY_STEP"
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "saved.blend"))
    clear()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "saved.blend"))
    assert bpy.context.scene.rotation_tools.rebake.keys == "EVERY_STEP"


def test_disabling_leaves_nothing_behind():
    rotation_tools.unregister()
    try:
        lists = [each for each in bpy.app.handlers if isinstance(each, list)]
        assert not [each for handlers in lists for each in handlers if "rotation_tools" in each.__module__]
        assert not hasattr(bpy.context.scene, "rotation_tools")
        assert not [name for name in dir(bpy.types) if name.startswith("ROTATION_TOOLS")]
    finally:
        rotation_tools.register()


EDIT_LOAD_AND_LEAVE = """
import sys, bpy, rotation_tools
rotation_tools.register()
bpy.ops.wm.save_as_mainfile(filepath=sys.argv[1])
bpy.ops.rotation_tools.inspect()
bpy.context.object.keyframe_insert("rotation_euler")
bpy.context.object.rotation_mode = "ZYX"
bpy.context.view_layer.update()
bpy.ops.wm.save_mainfile()
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
rotation_tools.unregister()
"""


@pytest.mark.skipif(bpy.app.version < (4, 3), reason="4.2 crashes on its way out after any property with a callback")
def test_a_script_that_loads_a_file_while_the_findings_are_out_of_date_can_end(tmp_path):
    command = [sys.executable, "-c", EDIT_LOAD_AND_LEAVE, tmp_path / "shot.blend"]
    assert subprocess.run(command, cwd=ROOT, timeout=120, check=False).returncode == 0


INSTALL_AND_RUN = """
import os, sys, bpy
bpy.ops.extensions.package_install_files(filepath=sys.argv[1], repo="user_default", enable_on_install=True)
from bl_ext.user_default.rotation_tools import api
bpy.ops.rotation_tools.convert(mode="ZYX")
print("RESULT", api.inspect([bpy.context.object]).targets[0].mode_before, "rotation_tools" in sys.modules, flush=True)
os._exit(0)
"""


def test_the_zip_validates_installs_into_a_clean_profile_and_runs(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/build_extension.py", "--output", tmp_path], check=True)
    (archive,) = tmp_path.glob("*.zip")
    validator = Path(bpy.utils.system_resource("SCRIPTS"), "addons_core/bl_pkg/cli/blender_ext.py")
    subprocess.run([sys.executable, validator, "validate", archive], check=True)
    (tmp_path / "profile").mkdir()
    environment = os.environ | {"BLENDER_USER_RESOURCES": str(tmp_path / "profile")}
    command = [sys.executable, "-c", INSTALL_AND_RUN, archive]
    result = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, check=False)
    assert "RESULT ZYX False" in result.stdout, result.stdout + result.stderr
    assert (tmp_path / "profile/extensions/user_default/rotation_tools/blender_manifest.toml").exists()


def test_the_demo(tmp_path):
    command = [sys.executable, ROOT / "scripts/demo.py", "--output", tmp_path / "demo.blend"]
    before, after = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split("After")
    assert "flip" in before
    assert "flip" not in after
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "demo.blend"))
    assert steps(play(bpy.data.objects["Turret"], frames(8, 18))).sum() < 40
