import bpy
import numpy as np
import pytest
from rigs import chain
from support import animate, empty, frames, matrices, shared


def saved_rig(cli, mode="OBJECT", hidden=False):
    """The file, and where the bones take the skin in it."""
    chain([(0, y, 0) for y in range(5)], [0, 80, 10, 30])
    rig = bpy.context.object
    bpy.ops.object.mode_set(mode=mode)
    for bone in rig.pose.bones:
        animate(bone, {1: (0, 0, 0), 10: (40, 10, -20)})
    played = deformation(rig)
    if hidden:
        bpy.context.view_layer.objects.active = empty()
        rig.hide_set(True)
        rig.hide_viewport = True
    bpy.ops.wm.save_as_mainfile(filepath=str(cli.folder / "rig.blend"))
    return played


def deformation(rig):
    rests = np.array([bone.bone.matrix_local.inverted() for bone in rig.pose.bones])
    return matrices(rig.pose.bones, frames(1, 10)) @ rests


@pytest.mark.parametrize(
    ("flags", "mode", "hidden", "expected"),
    [
        (["--part", "roll", "--apply-to", "selected"], "POSE", False, [30, 30, 30, 30]),
        (["--apply-to", "even-out"], "OBJECT", True, [0, 10, 20, 30]),
    ],
)
def test_the_rest_bones_rolls(cli, flags, mode, hidden, expected):
    before = saved_rig(cli, mode, hidden)
    assert cli("average", "rig.blend", "--bone", "*", "--rest", *flags, "-o", "out", "--json") == 0, cli.stdout
    assert cli.json["files"][0]["average"]["part"] == "ROLL"
    bpy.ops.wm.open_mainfile(filepath=str(cli.folder / "out/rig.blend"))
    rig = bpy.data.objects["Rig"]
    assert (rig.mode, rig.hide_viewport, rig.hide_get(), bpy.context.object != rig) == (mode, hidden, hidden, hidden)
    rolls = [bpy.types.Bone.AxisRollFromMatrix(bone.matrix_local.to_3x3())[1] for bone in rig.data.bones]
    np.testing.assert_allclose(np.degrees(rolls), expected, atol=1e-3)
    rig.hide_viewport = False
    np.testing.assert_allclose(deformation(rig), before, atol=1e-5)


def test_a_constraint_that_stops_it_is_named(cli):
    robot = shared("data/quaternius_robot.blend")
    command = "average", robot, "--bone", "*.L", "--part", "ROLL", "--apply-to", "SELECTED", "--dry-run"
    assert cli(*command, "--rest") == 3
    assert "IK locks" in cli.stdout
    assert cli(*command) == 3
    assert "add --rest" in cli.stdout


@pytest.mark.parametrize(
    ("flags", "complaint"),
    [
        (["--rest"], "needs --bone"),
        (["--axis", "Z"], "needs --part"),
        (["--apply-to", "even-out", "--part", "direction", "--dry-run"], "leave out"),
        (["--rest", "--bone", "A", "--apply-to", "selected", "--frame-range", 1, 2, "--dry-run"], "cannot be keyed"),
    ],
)
def test_flags_that_contradict_each_other(cli, flags, complaint):
    assert cli("average", "rig.blend", *flags) == 2
    assert complaint in cli.stderr
